"""What each column of a table of devices holds, and in which unit, as its heading says."""

import difflib
import re
from dataclasses import dataclass

from vpswipt.errors import InputError
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.words import words


@dataclass(frozen=True)
class Unit:
    """`scale` turns a value into metres, milliwatts or joules. A level in dB has none."""

    symbol: str
    spellings: str
    scale: float | None = None


@dataclass(frozen=True)
class Quantity:
    """`stem` matches a heading's words up to its unit. Text has no `units`."""

    heading: str
    stem: str
    units: tuple[Unit, ...] = ()

    def unit(self, text: str) -> Unit | None:
        """The unit that `text` spells, perhaps twice, as the end of "x_m (m)" does."""
        plain = _plain(text)
        for unit in self.units:
            if re.fullmatch(f"(in )?({unit.spellings})( ({unit.spellings}))?", plain):
                return unit
        return None


def _plain(text: str) -> str:
    """The words, with a space between. The case goes first, so that mW stays one word."""
    return " ".join(words(text[:200].lower()))


def _prefixed(symbol: str, word: str, scales: dict[str, float]) -> tuple[Unit, ...]:
    prefixes = {
        "k": "kilo",
        "c": "centi",
        "m": "milli ?",
        "µ": "u|μ|mu|micro ?",
        "n": "nano",
        "": "",
    }
    return tuple(
        Unit(prefix + symbol, f"({prefix}|{prefixes[prefix]})({symbol.lower()}|{word})", scale)
        for prefix, scale in scales.items()
    )


_LENGTHS = (
    *_prefixed("m", "meters?|metres?", {"": 1, "c": 1e-2, "m": 1e-3, "k": 1e3}),
    Unit("ft", "ft|feet|foot", 0.3048),
    Unit("in", "in|inch|inches", 0.0254),
)
_POWERS = (Unit("dBm", "dbmw?"), *_prefixed("W", "watts?", {"": 1e3, "m": 1, "µ": 1e-3, "n": 1e-6}))
_ENERGIES = _prefixed("J", "joules?", {"": 1, "m": 1e-3, "µ": 1e-6, "n": 1e-9})
_POSITION = "position|pos|coordinate|coord"
QUANTITIES = {
    "name": Quantity("name", "(device ?)?names?"),
    **{x: Quantity(f"{x}_m", f"(({_POSITION}) ?)?{x}( ?({_POSITION}))?", _LENGTHS) for x in "xyz"},
    "data": Quantity("data", "data( yes no| y n)?"),
    "need": Quantity("need_uw", "(energy ?|power ?)?needs?", _POWERS),
    "storage": Quantity("storage_j", "(energy ?)?storage", _ENERGIES),
    "gain": Quantity("gain_db", "gain", (Unit("dB", "dbi?"),)),
    "harvester": Quantity("harvester", "harvesters?"),
}
# People may well mean one of our columns by these words, but that is not sure enough to act on.
_RELATED = {
    "name": "label device id tag",
    "z": "height",
    "data": "user type kind role",
    "need": "power consumption demand",
    "storage": "store capacity capacitor capacitance battery",
    "gain": "gain loss",
    "harvester": "rectifier rectenna",
}
_LONGEST_UNIT = 4


@dataclass(frozen=True)
class Column:
    """A column that is understood. Those of text have no `unit`."""

    index: int
    heading: str
    unit: Unit | None

    def __str__(self) -> str:
        return shown(self.heading)


def meaning(heading: str) -> tuple[str, Unit | None]:
    """The quantity that a heading names, or "", and its unit if that is a known one.

    >>> [(name, unit and unit.symbol) for name, unit in map(meaning, ("Need [µW]", "X", "aisle"))]
    [('need', 'µW'), ('x', None), ('', None)]
    """
    plain = _plain(heading)
    for name, quantity in QUANTITIES.items():
        if not (stem := re.match(quantity.stem, plain)):
            continue
        rest = plain[stem.end() :]
        if unit := quantity.unit(rest):
            return name, unit
        like_a_unit = len(rest.strip()) <= _LONGEST_UNIT or re.search(r"[(\[/\d]", heading)
        two_units = all(map(quantity.unit, rest.split()))
        if not rest or (quantity.units and rest.startswith(" ") and (like_a_unit or two_units)):
            return name, None
    return "", None


def columns_of(header: list[str], line: int) -> dict[str, Column]:
    """The columns that are understood, by their quantity. Among them are x and y."""
    columns: dict[str, Column] = {}
    unitless: dict[str, str] = {}
    for index, heading in enumerate(header):
        name, unit = meaning(heading)
        if name and QUANTITIES[name].units and not unit:
            unitless.setdefault(name, heading)
        elif name in columns:
            raise InputError(
                f"line {line}: columns {columns[name].index + 1} and {index + 1}, {columns[name]} "
                f"and {shown(heading)}, both give {name}; keep one"
            )
        elif name:
            columns[name] = Column(index, heading, unit)
    for name, heading in unitless.items():
        if name not in columns:
            quantity = QUANTITIES[name]
            raise InputError(
                f"line {line}: the column {shown(heading)} has no known unit; state one, as in "
                f"{quantity.heading} (known: {', '.join(x.symbol for x in quantity.units)}), or "
                "rename the column if it holds something else"
            )
    for name in "xy":
        if name not in columns:
            near = [x for x in header if not meaning(x)[0] and _likely(x, columns) == name]
            remedy = f"is {shown(near[0])} meant?" if near else "give positions in x_m and y_m"
            raise InputError(f"line {line} names no column {name}_m; {remedy}")
    return columns


def not_understood(heading: str, index: int, columns: dict[str, Column]) -> str:
    """The remark on a column that is left out."""
    if not heading:
        return f"column {index + 1} has no heading, and is ignored"
    remark = f"the column {shown(heading)} is not understood, and is ignored"
    if not (name := _likely(heading, columns)):
        return remark
    meant = "need_dbm" if name == "need" and "db" in heading.lower() else QUANTITIES[name].heading
    return f"{remark}; did you mean {meant!r}?"


def _likely(heading: str, columns: dict[str, Column]) -> str:
    """The quantity, of those that the table lacks, for which a heading may be a slip."""
    found = words(heading[:200])
    lacking = [name for name in QUANTITIES if name not in columns]
    spellings = {QUANTITIES[name].heading: name for name in lacking}
    spellings |= {"need_dbm": "need"} if "need" in lacking else {}
    spellings |= {name: name for name in lacking if len(name) > 1}
    for attempt in ("_".join(found), *found[:1]):
        if near := difflib.get_close_matches(attempt, spellings, n=1, cutoff=0.75):
            return spellings[near[0]]
    return next((x for x in lacking if set(found) & set(_RELATED.get(x, x).split())), "")
