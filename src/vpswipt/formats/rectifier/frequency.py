"""The frequency at which a curve was taken, where its file says so."""

import math
import re

from vpswipt.errors import InputError
from vpswipt.formats.rectifier.quantities import Column
from vpswipt.formats.tables.splitting import Row
from vpswipt.formats.tables.units import hertz_in
from vpswipt.formats.tables.words import words

_UNIT = re.compile(r"(?i)[gmk]?hz(?![a-z])")
_STATED = re.compile(
    r"(?i)((?:\b\d\d? (?=\d{3}))?\d[\d.,_p/–-]{0,30}(?:e\+?\d+)?)[\s_]*([gmk]?hz)(?![a-z])"
)
# These could be read in two ways: 2_4GHz, 902-928 MHz, 2,450 MHz, 2 450 MHz.
_PLAIN = re.compile(r"(?i)(\d+(?:\.\d+|,\d{1,2})?(?:e\+?\d{1,2})?)_?")
_NOT_THE_CARRIER = re.compile(r"(?i)band|bw|span|offset|spacing|sampl|step|modulation|switch")
_ONLY_HERTZ = 1e7  # No rectifier works at so many kHz, MHz or GHz.


def of_curve(
    columns: list[Column], source: Column, result: Column, rows: list[Row], sweep: object
) -> float | None:
    """Return the one frequency, in hertz, at which `result` was taken against `source`.

    What is nearest to the curve counts: its own headings, then the cells of its rows, then the
    name by which it was picked, its sheet and its titles. Where that gives several, there is none.
    """
    table = result.table
    beside = [x for x in columns if not x.role and x.group in ("", result.group)]
    in_cells = {_in_cell(x, cell) for x in beside for cell in set(map(x.cell, rows))}
    # A title cannot speak for one of several sweeps.
    is_alone = sweep is None and not result.group
    titles = [table.delimiter.join(cells) for cells in table.titles()] if is_alone else []
    for found in (
        _stated(f"{result.group} {result.name}"),
        _stated(source.name),
        in_cells - {None},
        _stated(str(sweep)),
        _stated(table.sheet),
        {hertz for title in titles for hertz in _stated(title)},
    ):
        if found:
            hertz = found.pop()
            return hertz if not found and hertz and 0 < hertz < math.inf else None
    return None


def _stated(label: str) -> set[float | None]:
    """Return each number with a unit of frequency in a label. One that is unclear gives 0.

    >>> _stated("PCE at 2,45 GHz"), _stated("eff_915mhz"), _stated("902-928 MHz"), _stated("915")
    ({2450000000.0}, {915000000.0}, {0.0}, set())
    """
    if _NOT_THE_CARRIER.search(label):
        return set()
    found: set[float | None] = set()
    for number, unit in _STATED.findall(label):
        plain = _PLAIN.fullmatch(number)
        found.add(float(plain[1].replace(",", ".")) * hertz_in(unit) if plain else 0.0)
    return found


def _in_cell(column: Column, cell: str) -> float | None:
    """Return the frequency in a cell: None if it holds none, and 0 if it holds an unclear one."""
    if not cell or _NOT_THE_CARRIER.search(column.name):
        return None
    if stated := _stated(cell):
        return stated.pop() if len(stated) == 1 else 0.0
    unit = None if _stated(column.name) else _UNIT.search(column.name)
    if not unit and not any(word.startswith("freq") for word in words(column.name)):
        return None
    try:
        value = column.table.numerals.parse_real(cell, 0)
    except InputError:
        return 0.0
    if unit:
        return value * hertz_in(unit[0])
    return value if value >= _ONLY_HERTZ else None
