"""A metric's value and its interval, as the text of a table's cell."""

import math

import numpy as np

from vpswipt.metrics import Display
from vpswipt.simulation.results import reading
from vpswipt.simulation.results.variables import Values


def cells(
    values: Values, display: Display, unit: str, interval: bool, short: bool = False
) -> list[list[str]]:
    """The text of each point, [scheme][power]. `short` gives watts in one form only."""
    rows, columns = values.value.shape
    return [
        [cell(values[i, j], display, unit, interval, short) for j in range(columns)]
        for i in range(rows)
    ]


def cell(point: Values, display: Display, unit: str, interval: bool, short: bool) -> str:
    """The text of one point."""
    value = float(point.value)
    if point.unresolved:
        return f"<{point.high:.1e}"
    if math.isnan(value):
        return "-"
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
        return f"0 {reading.one_line(display.unit)}".strip()
    if display.unit != "W":
        return f"{reading.decibels(value):z.2f} dB{percent}"
    linear, level = reading.watts(value, 4), f"{reading.decibels(value, unit):z.2f} {unit}"
    if interval and not short:
        return f"{level} = {linear}{percent}"
    return (linear if unit == "dBm" else level) + percent


def _percent(value: float, reach: float) -> str:
    if not (value and math.isfinite(reach)):
        return ""
    share = max(100 * reach / abs(value), 0.1)  # never rounded to nothing
    return f" ±{share:.1f}%" if share < 9.95 else f" ±{share:.0f}%"
