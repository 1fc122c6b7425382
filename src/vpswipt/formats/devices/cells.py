"""The values in the columns of a table of devices."""

import math
import re

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.devices.grid import Grid
from vpswipt.formats.devices.headings import QUANTITIES
from vpswipt.formats.tables.numerals import Numerals, is_complex, is_number
from vpswipt.formats.tables.text import shown

_YES = {"yes", "y", "true", "1", "ja", "wahr", "oui", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "falsch", "non", "faux"}
_NO_NEED = re.compile(r"none|[-−](inf(inity)?|∞)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_]+)")


def texts(grid: Grid, name: str) -> list[str]:
    """The cells of one quantity's column."""
    return [cells[grid.columns[name].index] for _, cells in grid.rows]


def are_users(grid: Grid) -> list[bool]:
    """Whether each row says yes in the column `data`."""
    answers = []
    for (line, _), cell in zip(grid.rows, texts(grid, "data"), strict=True):
        if cell.lower() not in _YES | _NO:
            raise InputError(
                f"line {line}: {grid.columns['data']} is {shown(cell) if cell else 'blank'}; "
                "give yes for a user, or no for a tag"
            )
        answers.append(cell.lower() in _YES)
    return answers


def numbers(grid: Grid) -> dict[str, RealArray]:
    """Each column of numbers, in metres, dBm, joules or dB. A blank cell is NaN."""
    lines = [line for line, _ in grid.rows]
    written = {
        name: [_without_unit(grid, name, cell) for cell in texts(grid, name)]
        for name, column in grid.columns.items()
        if column.unit
    }
    # Names have no say in the decimal mark, however much they look like numbers.
    every = sorted(pair for cells in written.values() for pair in zip(lines, cells, strict=True))
    numerals = Numerals.detect(every, grid.delimiter)
    if not numerals.mark and grid.delimiter == ",":
        numerals = Numerals()
    return {
        name: np.array(
            [_value(grid, name, *pair, numerals) for pair in zip(lines, cells, strict=True)]
        )
        for name, cells in written.items()
    }


def _without_unit(grid: Grid, name: str, cell: str) -> str:
    """A cell may repeat the unit of its heading. With any other, it is no number."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 100 else None
    repeats = match and QUANTITIES[name].unit(match[2]) == grid.columns[name].unit
    return match[1] if match and repeats else cell


def _value(grid: Grid, name: str, line: int, cell: str, numerals: Numerals) -> float:
    column = grid.columns[name]
    assert column.unit is not None
    if not cell:
        if name in ("x", "y"):
            raise InputError(f"line {line}: {column} is blank; give every device a position")
        return math.nan
    if name == "need" and _NO_NEED.fullmatch(cell):
        return -math.inf
    value = (
        numerals.parse_real(cell, line) if is_number(cell) and not is_complex(cell) else math.nan
    )
    scaled = value * (column.unit.scale or 1)
    if not math.isfinite(scaled):
        blank = "" if name in ("x", "y") else ", or leave the cell blank"
        raise InputError(
            f"line {line}: {column} is {shown(cell)}, which is not a finite number; "
            f"give one in {column.unit.symbol}{blank}"
        )
    if column.unit.scale is None:
        return value
    if name in ("need", "storage") and value < 0:
        in_dbm = ", or head the column need_dbm if it is in dBm" if name == "need" else ""
        raise InputError(f"line {line}: {column} is {shown(cell)}; give 0 or more{in_dbm}")
    if name == "need":
        return 10 * math.log10(scaled) if scaled else -math.inf
    return scaled
