"""Numbers as a reader gets them: watts, decibels, and a table's cell with its interval."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import RealArray
from vpswipt.metrics import Display
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values
from vpswipt.units import per_cent

_PREFIXES = ("f", "p", "n", "µ", "m", "", "k", "M")
_WORTH_SAYING = 0.05  # A lower end of unresolved time off, above which "<" alone would flatter.


def decibels(watts: ArrayLike, unit: str = "dB") -> RealArray:
    """Watts in "dB" or "dBm". Zero, and an interval's end below it, become −inf."""
    with np.errstate(divide="ignore"):
        level: RealArray = 10 * np.log10(np.maximum(watts, 0.0))
    return level + (30 if unit == "dBm" else 0)


def watt_unit(watts: float) -> tuple[float, str]:
    """The unit in which `watts` reads between 1 and 1000: its size in watts, and its name.

    >>> watt_unit(2.5e-5)
    (1e-06, 'µW')
    """
    step = math.floor(math.log10(watts) / 3) if 0 < watts < math.inf else 0
    if not 0 <= step + 5 < len(_PREFIXES):
        step = 0
    return 10.0 ** (3 * step), f"{_PREFIXES[step + 5]}W"


def in_watts(power: float, digits: int) -> str:
    """A power with its prefix, to so many digits.

    >>> in_watts(2.5e-5, 3), in_watts(0.25, 3)
    ('25.0 µW', '250 mW')
    """
    if math.isnan(power):
        return "-"
    size, name = watt_unit(float(f"{power:.{digits}g}"))
    return f"{power / size:#.{digits}g}".removesuffix(".") + f" {name}"


def cells(
    values: Values, display: Display, unit: str, interval: bool, short: bool = False
) -> list[list[str]]:
    """The text of each point, [scheme][power]. `short` gives watts in one form only."""
    rows, columns = map(range, values.value.shape)
    return [[cell(values[i, j], display, unit, interval, short) for j in columns] for i in rows]


def cell(point: Values, display: Display, unit: str, interval: bool, short: bool) -> str:
    """The text of one point."""
    value = float(point.value)
    if display.is_time_off:
        return _time_off(point, interval)
    if point.unresolved:
        return f"<{point.high:.1e}"
    if math.isnan(value):
        return "-"
    if point.high == math.inf and display.unit == "s":
        return f">{value:.4g}"
    reach = float(np.maximum(point.high - value, value - point.low))
    if display.axis == "linear":
        digits = 3 - (math.floor(math.log10(abs(value))) if value else 0)
        digits = 3 if display.axis_unit else digits
        shown = f"{value:.{digits}f}" if 0 <= digits <= 6 else f"{value:.3e}"
        if not (interval and math.isfinite(reach)):
            return shown
        reach = max(reach, 10.0**-digits)  # never rounded to nothing
        return f"{shown} ±" + (f"{reach:.{digits}f}" if 0 <= digits <= 6 else f"{reach:.1e}")
    percent = _percent(value, reach) if interval else ""
    if display.axis == "log" or value < 0:
        return f"{value:.2e}{percent}"
    if value == 0:
        return f"0 {one_line(display.unit)}".strip()
    if display.unit != "W":
        return f"{decibels(value):z.2f} dB{percent}"
    linear, level = in_watts(value, 4), f"{decibels(value, unit):z.2f} {unit}"
    if interval and not short:
        return f"{level} = {linear}{percent}"
    return (linear if unit == "dBm" else level) + percent


def _time_off(point: Values, interval: bool) -> str:
    """In per cent. The interval is given by its ends, since ± a per cent reads two ways."""
    if point.unresolved:
        least, most = (per_cent(float(x), 2) for x in (point.low, point.high))
        return f"{least[:-1]} to {most}" if point.low > _WORTH_SAYING else f"<{most}"
    if math.isnan(point.value):
        return "-"
    value, low, high = (per_cent(float(x)) for x in (point.value, point.low, point.high))
    has_ends = interval and math.isfinite(point.high - point.low)
    return f"{value} ({low[:-1]} to {high[:-1]})" if has_ends else value


def _percent(value: float, reach: float) -> str:
    if not (value and math.isfinite(reach)):
        return ""
    share = max(100 * reach / abs(value), 0.1)  # never rounded to nothing
    return f" ±{share:.1f}%" if share < 9.95 else f" ±{share:.0f}%"
