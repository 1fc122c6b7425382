"""The values in the columns of a table of devices."""

import itertools
import math
import re

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.devices.grid import Grid
from vpswipt.formats.tables.numerals import Numerals, is_complex, is_number
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.units import UNITS, unit_spelt
from vpswipt.formats.tables.vocabulary import Column

_YES = {"yes", "y", "true", "1", "ja", "wahr", "oui", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "falsch", "non", "faux"}
_NO_NEED = re.compile(r"none|[-−](inf(inity)?|∞)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_]+)")


def are_users(grid: Grid) -> list[bool]:
    """Return whether each row says yes in the column `data`."""
    for line, cell in grid.cells("data"):
        if cell.lower() not in _YES | _NO:
            raise InputError(
                f"line {line}: {grid.columns['data']} is {shown(cell) if cell else 'blank'}; "
                "give yes for a user, or no for a tag"
            )
    return [cell.lower() in _YES for _, cell in grid.cells("data")]


def numbers(grid: Grid) -> dict[str, RealArray]:
    """Read each column of numbers, in metres, dBm, joules or dB. A blank cell is NaN."""
    written = {
        name: [(line, _without_unit(column, cell)) for line, cell in grid.cells(name)]
        for name, column in grid.columns.items()
        if column.unit
    }
    # Names have no say in the decimal mark, however much they look like numbers.
    numerals = Numerals.detect(sorted(itertools.chain(*written.values())), grid.header.delimiter)
    return {
        name: np.array([_value(grid.columns[name], line, cell, numerals) for line, cell in cells])
        for name, cells in written.items()
    }


def _without_unit(column: Column, cell: str) -> str:
    """Take off a unit that repeats the heading's. With any other, the cell is no number."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 100 else None
    return match[1] if match and unit_spelt(match[2], [column.unit]) else cell


def _value(column: Column, line: int, cell: str, numerals: Numerals) -> float:
    name = column.quantity.name
    if not cell:
        if name in ("x", "y"):
            raise InputError(f"line {line}: {column} is blank; give every device a position")
        return math.nan
    if name == "need" and _NO_NEED.fullmatch(cell):
        return -math.inf
    is_real = is_number(cell) and not is_complex(cell)
    value = numerals.parse_real(cell, line) if is_real else math.nan
    scaled = value * (UNITS[column.unit].scale / (UNITS["mW"].scale if name == "need" else 1))
    if not math.isfinite(scaled):
        blank = "" if name in ("x", "y") else ", or leave the cell blank"
        raise InputError(
            f"line {line}: {column} is {shown(cell)}, which is not a finite number; "
            f"give one in {column.unit}{blank}"
        )
    if column.unit.startswith("dB"):
        return value
    if name in ("need", "storage") and value < 0:
        in_dbm = ", or head the column need_dbm if it is in dBm" if name == "need" else ""
        raise InputError(f"line {line}: {column} is {shown(cell)}; give 0 or more{in_dbm}")
    if name == "need":
        return 10 * math.log10(scaled) if scaled else -math.inf
    return scaled
