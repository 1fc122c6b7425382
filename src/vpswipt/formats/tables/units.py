"""The one table of units, and the ways in which a heading or a cell gives a unit."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from vpswipt.formats.tables.words import plain_words


@dataclass(frozen=True)
class Unit:
    """A unit, and a pattern for its `spellings` in lower case.

    Multiplying by `scale` gives the SI unit. A level in dB is made linear first.
    """

    symbol: str
    kind: str
    scale: float
    spellings: str


_MICRO = r"([uµμ]|\\?mu|mi[ck]ro)"
_METRE = "(m|meters?|metres?)"
_TABLE = [
    Unit("W", "power", 1.0, r"(?<![^ (\[/,])w(atts?)?"),
    Unit("mW", "power", 1e-3, "(m|milli) ?w(atts?)?"),
    Unit("µW", "power", 1e-6, f"{_MICRO} ?w(atts?)?"),
    Unit("nW", "power", 1e-9, "(n|nano) ?w(atts?)?"),
    Unit("pW", "power", 1e-12, "(p|pico) ?w(atts?)?"),
    Unit("dBm", "power", 1e-3, "dbmw?"),
    Unit("dBW", "power", 1.0, "dbw"),
    Unit("%", "efficiency", 1e-2, "per ?cent(age)?|pct|prozent|pourcent"),
    Unit("fraction", "efficiency", 1.0, r"frac(tion)?|ratio|p\.?u|0 ?(-|\.\.|to) ?1"),
    Unit("V", "voltage", 1.0, r"volts?|v(?=\s*([)\]]|$|at\b|@|across\b|\d))"),
    Unit("mV", "voltage", 1e-3, "(m|milli) ?v(olts?)?"),
    Unit("µV", "voltage", 1e-6, f"{_MICRO} ?v(olts?)?"),
    Unit("Ω", "resistance", 1.0, "ohms?|ω"),
    Unit("kΩ", "resistance", 1e3, r"k(ilo?)? ?(ohms?|ω)|(?<=[(\[])k(?=[)\]])"),
    Unit("MΩ", "resistance", 1e6, "m(ega?)? ?(ohms?|ω)"),
    Unit("m", "length", 1.0, _METRE),
    Unit("cm", "length", 1e-2, f"(c|centi){_METRE}"),
    Unit("mm", "length", 1e-3, f"(m|milli ?){_METRE}"),
    Unit("km", "length", 1e3, f"(k|kilo){_METRE}"),
    Unit("ft", "length", 0.3048, "ft|feet|foot"),
    Unit("in", "length", 0.0254, "in|inch|inches"),
    Unit("λ", "electrical length", 1.0, "λ|lambdas?|wave ?lengths?|wl"),
    Unit("J", "energy", 1.0, "j(oules?)?"),
    Unit("mJ", "energy", 1e-3, "(m|milli ?)j(oules?)?"),
    Unit("µJ", "energy", 1e-6, "([uμ]|mu|micro ?)j(oules?)?"),
    Unit("nJ", "energy", 1e-9, "(n|nano)j(oules?)?"),
    Unit("dB", "gain", 1.0, "dbi?"),
    Unit("dBi", "gain", 1.0, "dbi?"),
    Unit("°", "angle", math.pi / 180, "deg(rees?)?|grad"),
    Unit("rad", "angle", 1.0, "rad(ians?)?"),
    Unit("GHz", "frequency", 1e9, "ghz"),
    Unit("MHz", "frequency", 1e6, "mhz"),
    Unit("kHz", "frequency", 1e3, "khz"),
    Unit("Hz", "frequency", 1.0, "hz"),
]
UNITS = {unit.symbol: unit for unit in _TABLE}
# Where a heading spells several, the first of these counts: "m W" is not W.
_PRECEDENCE = "% dBm dBW mW µW nW pW W fraction mV µV V kΩ MΩ Ω"

# These go by shape, so that a unit such as kW is refused by its name, and not as a faulty number.
_LIKE_POWER = r"[^\W\d_]?W|dB[mW]?|%"
LIKE_CIRCUIT_UNIT = re.compile(r"(?i:[muµμ]?V|[kM]?(?:ohms?|Ω))")
LIKE_LONE_UNIT = re.compile(rf"(?i)[(\[].*[^\dij)].*[)\]]|[(\[]?(?:{_LIKE_POWER}|-)[)\]]?")
_WITH_UNIT = re.compile(rf"(?i)(.*[\d.])\s*({_LIKE_POWER}|{LIKE_CIRCUIT_UNIT.pattern})")


def of_kind(kind: str) -> list[str]:
    """Return the symbols of the units of one kind, such as "length"."""
    return [unit.symbol for unit in _TABLE if unit.kind == kind]


def unit_spelt(text: str, symbols: Iterable[str]) -> str:
    """Return the one of `symbols` that the whole text spells, or "". It may be spelt twice.

    >>> [unit_spelt(text, of_kind("length")) for text in ("[mm]", "m (m)", "in feet", "m/s")]
    ['mm', 'm', 'ft', '']
    """
    plain = plain_words(text)
    patterns = ((x, f"(in )?({UNITS[x].spellings})( ({UNITS[x].spellings}))?") for x in symbols)
    return next((symbol for symbol, pattern in patterns if re.fullmatch(pattern, plain)), "")


def unit_in(name: str) -> str:
    """Return the unit of power, efficiency, voltage or resistance anywhere in a name, or "".

    >>> [unit_in(name) for name in ("Pin (dBm)", "pout_uw", "PoutmW", "eff %", "Pout (kW)")]
    ['dBm', 'µW', 'mW', '%', '']
    >>> [unit_in(name) for name in ("Vout [mV]", "V_out", "vout_v", "RL (kΩ)")]
    ['mV', '', 'V', 'kΩ']
    """
    if "%" in name:
        return "%"
    spaced = re.sub(r"(?<=[^\W_])(?<!dB)(?=dB[mW]|Dbm|[mµμu][WV]\b|[MU][wv]\b|Percent)", " ", name)
    spaced = spaced.replace("_", " ").lower()
    patterns = ((x, rf"(?<!\w)({UNITS[x].spellings})(?!\w)") for x in _PRECEDENCE.split())
    return next((symbol for symbol, pattern in patterns if re.search(pattern, spaced)), "")


def hertz_in(text: str) -> float:
    """Return the hertz of the unit of frequency that a text holds, or 0."""
    units = (UNITS[symbol] for symbol in of_kind("frequency"))
    return next((unit.scale for unit in units if unit.spellings in text.lower()), 0.0)


def split_unit(cell: str) -> tuple[str, str]:
    """Split a cell into its number and any unit of power, efficiency, voltage or resistance.

    >>> split_unit("-20 dBm"), split_unit("4,5%"), split_unit("7")
    (('-20', 'dBm'), ('4,5', '%'), ('7', ''))
    """
    match = _WITH_UNIT.fullmatch(cell.strip()) if len(cell) < 100 else None
    return (match[1], match[2]) if match else (cell, "")
