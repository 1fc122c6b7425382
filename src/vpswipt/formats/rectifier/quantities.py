"""The columns of a rectifier's table, and their values in watts, volts and ohms."""

import itertools
import re
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.tables.numerals import is_number
from vpswipt.formats.tables.rows import Table
from vpswipt.formats.tables.splitting import Row
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.units import UNITS, of_kind, split_unit, unit_in
from vpswipt.formats.tables.words import has_factor, words

Role = Literal["input", "output", "power", "efficiency", "voltage", "load", ""]
"""A "power" is one whose heading does not say whether it goes in or comes out."""

WATTS, SHARES, VOLTS, OHMS = map(of_kind, ("power", "efficiency", "voltage", "resistance"))
_LEVELS = ["dBm", "dBW"]
UNITS_OF = {"efficiency": SHARES, "voltage": VOLTS, "load": OHMS}
UNITS_OF |= dict.fromkeys(("input", "output", "power"), WATTS)

EXPONENTIATE: ContextVar[np.ufunc] = ContextVar("exponentiate", default=np.float_power)
"""`np.power` has other last bits with AVX-512, and a checkpoint knows a curve by its bits."""


@dataclass(frozen=True)
class Column:
    """A column of `table`, whose `unit` is "" if none is given.

    `group` names the sweep that it stands under. `named` says that the user gave its role, and
    `unit_given` that its unit is beyond doubt.
    """

    table: Table = field(compare=False, repr=False)
    index: int
    name: str
    role: Role
    unit: str
    group: str = ""
    named: bool = False
    unit_given: bool = False

    def __str__(self) -> str:
        return shown(self.name) if self.name else f"column {self.index + 1}"

    def cell(self, row: Row) -> str:
        """Return its text in a row, which may end before it."""
        return row[1][self.index].strip() if self.index < len(row[1]) else ""


def _values(column: Column, rows: list[Row]) -> tuple[RealArray, list[str]]:
    """Return the numbers of a column, and the unit of each."""
    cells = [split_unit(column.cell(row)) for row in rows]
    lines = [line for line, _ in rows]
    values = column.table.numerals.parse_all([number for number, _ in cells], lines, real=True).real
    for (_, unit), line in zip(cells, lines, strict=True):
        if unit and unit_in(unit) not in UNITS_OF[column.role]:
            raise InputError(f"line {line}: {shown(unit)} is not a unit of {column.role} here")
    return values, [unit_in(unit) if unit else column.unit for _, unit in cells]


def _linear(values: RealArray, units: list[str]) -> RealArray:
    in_db = np.isin(units, _LEVELS)
    linear = np.where(in_db, EXPONENTIATE.get()(10, np.where(in_db, values, 0) / 10), values)
    return np.asarray(linear * [UNITS[unit].scale for unit in units])


def _place(column: Column) -> str:
    return f"line {column.table.header_line}: {column}" if column.name else str(column)


def _powers(column: Column, rows: list[Row], doubts: list[str]) -> tuple[RealArray, list[str]]:
    values, units = _values(column, rows)
    key = "result_unit" if column.role == "output" else "input_unit"
    name = "" if column.unit_given else column.name
    # Such as µW/cm², dBµW or 10^-6 W: each holds the name of a unit that it is not.
    per_area = re.search(r"(?i)densit|[wm][\s_]*(/|per)[\s_]*(sq|[cm]?m(?![a-z]))", name)
    relative = re.search(r"(?i)db(?![mw])", name)
    if per_area or has_factor(name) or (relative and "W" in column.unit):
        raise InputError(
            f"{_place(column)} is not in a plain unit of power; "
            "convert it to dBm, dBW, W, mW, uW or nW"
        )
    if not set(units) <= set(WATTS):
        bracketed = re.search(r"[(\[]", name) and "db" not in name.lower()
        if any(units) or bracketed or column.role == "output" or values.min(initial=0) >= 0:
            raise InputError(
                f"{_place(column)} has no known unit of power; "
                f"add dBm, dBW, W, mW, uW or nW to its heading, or give it as {key}"
            )
        doubts.append(f"{column} has negative values and no unit, so it was taken as dBm")
        units = ["dBm"] * len(values)
    # Noise may take an output below zero, and a power whose role is open may be the output.
    wrong = np.where(np.isin(units, _LEVELS), values > 300, (values < 0) & (column.role == "input"))
    if wrong.any():
        at = int(np.argmax(wrong))
        raise InputError(
            f"line {rows[at][0]}: {values[at]:g} {units[at]} is no power; check its unit"
        )
    return values, units


def watts(column: Column, rows: list[Row], doubts: list[str]) -> tuple[RealArray, str]:
    """Read a column of powers in watts, and give the unit that it was in."""
    values, units = _powers(column, rows, doubts)
    return _linear(values, units), " and ".join(dict.fromkeys(units))


def efficiency(column: Column, rows: list[Row], doubts: list[str]) -> tuple[RealArray, str]:
    """Read a column of efficiencies as fractions, and give the unit that it was in."""
    values, _ = _values(column, rows)
    highest = values.max(initial=0)
    in_db = "db" in words(column.name.lower()) and not column.unit_given
    if column.unit in WATTS or in_db:
        raise InputError(f"line {column.table.header_line}: give {column} in per cent")
    unit = column.unit if column.unit in SHARES else ""
    percent = unit == "%" or (not unit and highest > 1)
    if highest <= 1 and not unit:
        doubts.append(
            f"{column} has no unit and stays below 1, so it was taken as a fraction; "
            "head it efficiency_fraction or efficiency_percent"
        )
    elif highest <= 1 and percent and len(values) and not column.unit_given:
        if column.table.sheet and unit == unit_in(column.name):
            raise InputError(
                f"{column} peaks at {highest:g}, and a cell that shows 50 % holds 0.5; say which "
                "these are with result_unit=fraction or result_unit=percent"
            )
        doubts.append(
            f"the efficiency peaks at {highest:g} %; for 0 to 1, head it efficiency_fraction"
        )
    return (values / 100, "per cent") if percent else (values, "fractions")


def electrical(column: Column, rows: list[Row], doubts: list[str]) -> tuple[RealArray, str]:
    """Read a column of voltages in volts or of loads in ohms, and give the unit that it was in."""
    values, units = _values(column, rows)
    plain, *others = UNITS_OF[column.role]
    name = "" if column.unit_given else column.name
    known = set(units) <= {plain, *others}
    if has_factor(name) or (not known and (any(units) or re.search(r"(?i)[(\[]|db", name))):
        raise InputError(
            f"{_place(column)} has no plain unit of {column.role}; "
            f"give it in {plain}, {' or '.join(others)}"
        )
    if not known:
        doubts.append(f"{column} has no unit, so it was taken as {plain}; add one to its heading")
        units = [plain] * len(values)
    return _linear(values, units), " and ".join(dict.fromkeys(units))


def bounds(column: Column, rows: list[Row]) -> RealArray:
    """Return the least and the most that round to each cell, in watts or as a fraction.

    The shape is (2, rows). A cell that is no number, or a column that cannot be read, gives NaN.
    """
    found = np.full((2, len(rows)), np.nan)
    numbers = (split_unit(column.cell(row))[0] for row in rows)
    filled = [is_number(x) and any(map(str.isdigit, x)) for x in numbers]
    rows = list(itertools.compress(rows, filled))
    try:
        if column.role == "efficiency":
            values, _ = _values(column, rows)
            units = [column.unit] * len(rows)
        else:
            values, units = _powers(column, rows, [])
    except InputError:
        return found
    mark = column.table.numerals.mark
    slack = np.array([_last_digit(column.cell(row), mark) for row in rows]) / 2
    with np.errstate(over="ignore"):
        found[:, filled] = [_linear(values + side * slack, units) for side in (-1, 1)]
    return found


def _last_digit(cell: str, mark: str) -> float:
    """Return the value of one step in the last digit of a number.

    >>> [_last_digit(cell, ".") for cell in ("20", "0.50 mW", "1.5e-3")]
    [1.0, 0.01, 0.0001]
    """
    decimals = re.search(rf"[{mark or '.,'}](\d*)", cell)
    exponent = re.search(r"(?i)[\d.,]e([-+]?\d{1,3})", cell.replace("−", "-"))
    power = (int(exponent[1]) if exponent else 0) - (len(decimals[1]) if decimals else 0)
    return float(f"1e{min(power, 300)}")
