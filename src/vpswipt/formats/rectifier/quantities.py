"""The units of a rectifier's table, and the values of its columns in watts, volts and ohms."""

import itertools
import re
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.tables.numerals import is_number
from vpswipt.formats.tables.rows import Row, Table, split_unit
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.words import has_factor, words

Role = Literal["input", "output", "power", "efficiency", "voltage", "load", ""]
"""A "power" is one whose heading does not say whether it goes in or comes out."""

WATTS = {"W": 1.0, "mW": 1e-3, "µW": 1e-6, "nW": 1e-9, "pW": 1e-12, "dBm": 1e-3, "dBW": 1.0}
SHARES = {"%": 1e-2, "fraction": 1.0}
VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6}
OHMS = {"Ω": 1.0, "kΩ": 1e3, "MΩ": 1e6}
HERTZ = {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}
SCALES: dict[Role, dict[str, float]] = {
    "output": WATTS,
    "efficiency": SHARES,
    "voltage": VOLTS,
    "input": WATTS,
    "power": WATTS,
    "load": OHMS,
}
_MICRO = r"([uµμ]|\\?mu|mi[ck]ro)"
# The first pattern that matches gives the unit; letters may not touch it.
_UNITS = {
    "%": r"per ?cent(age)?|pct|prozent|pourcent",
    "dBm": r"dbmw?",
    "dBW": r"dbw",
    "mW": r"(m|milli) ?w(atts?)?",
    "µW": rf"{_MICRO} ?w(atts?)?",
    "nW": r"(n|nano) ?w(atts?)?",
    "pW": r"(p|pico) ?w(atts?)?",
    "W": r"(?<![^ (\[/,])w(atts?)?",
    "fraction": r"frac(tion)?|ratio|p\.?u|0 ?(-|\.\.|to) ?1",
    "mV": r"(m|milli) ?v(olts?)?",
    "µV": rf"{_MICRO} ?v(olts?)?",
    "V": r"volts?|v(?=\s*([)\]]|$|at\b|@|across\b|\d))",
    "kΩ": r"k(ilo?)? ?(ohms?|ω)|(?<=[(\[])k(?=[)\]])",
    "MΩ": r"m(ega?)? ?(ohms?|ω)",
    "Ω": r"ohms?|ω",
}

EXPONENTIATE: ContextVar[np.ufunc] = ContextVar("exponentiate", default=np.float_power)
"""`np.power` has other last bits with AVX-512, and a checkpoint knows a curve by its bits."""


@dataclass(frozen=True)
class Column:
    """`unit` is "" where none is given. `group` names the sweep that it stands under.

    `named` says that the user gave its role; `unit_given`, that its unit is beyond doubt.
    """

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
        """Its text in a row, which may end before it."""
        return row[1][self.index].strip() if self.index < len(row[1]) else ""


def unit_in(name: str) -> str:
    """
    >>> [unit_in(name) for name in ("Pin (dBm)", "pout_uw", "PoutmW", "eff %", "Pout (kW)")]
    ['dBm', 'µW', 'mW', '%', '']
    >>> [unit_in(name) for name in ("Vout [mV]", "V_out", "vout_v", "RL (kΩ)")]
    ['mV', '', 'V', 'kΩ']
    """
    if "%" in name:
        return "%"
    spaced = re.sub(r"(?<=[^\W_])(?<!dB)(?=dB[mW]|Dbm|[mµμu][WV]\b|[MU][wv]\b|Percent)", " ", name)
    spaced = spaced.replace("_", " ").lower()
    found = (unit for unit, form in _UNITS.items() if re.search(rf"(?<!\w)({form})(?!\w)", spaced))
    return next(found, "")


def _values(table: Table, column: Column, rows: list[Row]) -> tuple[RealArray, list[str]]:
    """The numbers of a column, and the unit of each."""
    cells = [split_unit(column.cell(row)) for row in rows]
    lines = [line for line, _ in rows]
    values = table.numerals.parse_all([number for number, _ in cells], lines, real=True).real
    for (_, unit), line in zip(cells, lines, strict=True):
        if unit and unit_in(unit) not in SCALES[column.role]:
            raise InputError(f"line {line}: {shown(unit)} is not a unit of {column.role} here")
    return values, [unit_in(unit) if unit else column.unit for _, unit in cells]


def _linear(values: RealArray, units: list[str], role: Role) -> RealArray:
    in_db = _in_db(units)
    linear = np.where(in_db, EXPONENTIATE.get()(10, np.where(in_db, values, 0) / 10), values)
    return np.asarray(linear * [SCALES[role][unit] for unit in units])


def _in_db(units: list[str]) -> NDArray[np.bool_]:
    return np.array([unit.startswith("dB") for unit in units], bool)


def _place(table: Table, column: Column) -> str:
    return f"line {table.header_line}: {column}" if column.name else str(column)


def _powers(
    table: Table, column: Column, rows: list[Row], doubts: list[str]
) -> tuple[RealArray, list[str]]:
    values, units = _values(table, column, rows)
    key = "result_unit" if column.role == "output" else "input_unit"
    name = "" if column.unit_given else column.name
    # Such as µW/cm², dBµW or 10^-6 W: each holds the name of a unit that it is not.
    per_area = re.search(r"(?i)densit|[wm][\s_]*(/|per)[\s_]*(sq|[cm]?m(?![a-z]))", name)
    relative = re.search(r"(?i)db(?![mw])", name)
    if per_area or has_factor(name) or (relative and "W" in column.unit):
        raise InputError(
            f"{_place(table, column)} is not in a plain unit of power; "
            "convert it to dBm, dBW, W, mW, uW or nW"
        )
    if not set(units) <= set(WATTS):
        bracketed = re.search(r"[(\[]", name) and "db" not in name.lower()
        if any(units) or bracketed or column.role == "output" or values.min(initial=0) >= 0:
            raise InputError(
                f"{_place(table, column)} has no known unit of power; "
                f"add dBm, dBW, W, mW, uW or nW to its heading, or give it as {key}"
            )
        doubts.append(f"{column} has negative values and no unit, so it was taken as dBm")
        units = ["dBm"] * len(values)
    # Noise may take an output below zero, and a power whose role is open may be the output.
    wrong = np.where(_in_db(units), values > 300, (values < 0) & (column.role == "input"))
    if wrong.any():
        at = int(np.argmax(wrong))
        raise InputError(
            f"line {rows[at][0]}: {values[at]:g} {units[at]} is no power; check its unit"
        )
    return values, units


def watts(
    table: Table, column: Column, rows: list[Row], doubts: list[str]
) -> tuple[RealArray, str]:
    """A column of powers in watts, and the unit that it was in."""
    values, units = _powers(table, column, rows, doubts)
    return _linear(values, units, column.role), " and ".join(dict.fromkeys(units))


def efficiency(
    table: Table, column: Column, rows: list[Row], doubts: list[str]
) -> tuple[RealArray, str]:
    """A column of efficiencies as fractions, and the unit that it was in."""
    values, _ = _values(table, column, rows)
    highest = values.max(initial=0)
    in_db = "db" in words(column.name.lower()) and not column.unit_given
    if column.unit in WATTS or in_db:
        raise InputError(f"line {table.header_line}: give {column} in per cent")
    unit = column.unit if column.unit in SHARES else ""
    percent = unit == "%" or (not unit and highest > 1)
    if highest <= 1 and not unit:
        doubts.append(
            f"{column} has no unit and stays below 1, so it was taken as a fraction; "
            "head it efficiency_fraction or efficiency_percent"
        )
    elif highest <= 1 and percent and len(values) and not column.unit_given:
        if table.sheet and unit == unit_in(column.name):
            raise InputError(
                f"{column} peaks at {highest:g}, and a cell that shows 50 % holds 0.5; say which "
                "these are with result_unit=fraction or result_unit=percent"
            )
        doubts.append(
            f"the efficiency peaks at {highest:g} %; for 0 to 1, head it efficiency_fraction"
        )
    return (values / 100, "per cent") if percent else (values, "fractions")


def electrical(
    table: Table, column: Column, rows: list[Row], doubts: list[str]
) -> tuple[RealArray, str]:
    """A column of voltages in volts or of loads in ohms, and the unit that it was in."""
    values, units = _values(table, column, rows)
    plain, *others = SCALES[column.role]
    name = "" if column.unit_given else column.name
    known = set(units) <= {plain, *others}
    if has_factor(name) or (not known and (any(units) or re.search(r"(?i)[(\[]|db", name))):
        raise InputError(
            f"{_place(table, column)} has no plain unit of {column.role}; "
            f"give it in {plain}, {' or '.join(others)}"
        )
    if not known:
        doubts.append(f"{column} has no unit, so it was taken as {plain}; add one to its heading")
        units = [plain] * len(values)
    return _linear(values, units, column.role), " and ".join(dict.fromkeys(units))


def bounds(table: Table, column: Column, rows: list[Row]) -> RealArray:
    """(2, rows): the least and the most that round to each cell, in watts or as a fraction.

    They are NaN for a cell that is no number, and for a column that cannot be read.
    """
    found = np.full((2, len(rows)), np.nan)
    numbers = (split_unit(column.cell(row))[0] for row in rows)
    filled = [is_number(x) and any(map(str.isdigit, x)) for x in numbers]
    rows = list(itertools.compress(rows, filled))
    try:
        if column.role == "efficiency":
            values, _ = _values(table, column, rows)
            units = [column.unit] * len(rows)
        else:
            values, units = _powers(table, column, rows, [])
    except InputError:
        return found
    slack = np.array([_last_digit(column.cell(row), table.numerals.mark) for row in rows]) / 2
    with np.errstate(over="ignore"):
        found[:, filled] = [_linear(values + side * slack, units, column.role) for side in (-1, 1)]
    return found


def _last_digit(cell: str, mark: str) -> float:
    """
    >>> [_last_digit(cell, ".") for cell in ("20", "0.50 mW", "1.5e-3")]
    [1.0, 0.01, 0.0001]
    """
    decimals = re.search(rf"[{mark or '.,'}](\d*)", cell)
    exponent = re.search(r"(?i)[\d.,]e([-+]?\d{1,3})", cell.replace("−", "-"))
    power = (int(exponent[1]) if exponent else 0) - (len(decimals[1]) if decimals else 0)
    return float(f"1e{min(power, 300)}")
