"""The phrases of a conclusion: names, limits, powers and values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vpswipt.metrics import selection
from vpswipt.report.quantities import cell, in_watts, watt_unit
from vpswipt.report.text_table import shortened
from vpswipt.search.limits import Limit
from vpswipt.simulation.describe.scenario import DECLARATIONS, written_defaults
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import OURS, View

_LONGEST_NAME = 120
_NOUNS = {
    "ser": "SER",
    "ber": "BER",
    "rate": "rate",
    "harvested_power": "mean harvest",
    "weakest_harvested_power": "harvest at the weakest device",
    "energy_margin": "harvest over need at the weakest device",
    "received_power": "received power",
    "eirp": "EIRP",
    "least power": "least transmit power",
    "shannon_rate": "Shannon rate",
}


def noun(results: View, metric: str) -> str:
    """A metric within a sentence. A user's own keeps its label as it was written."""
    pooled = metric.removeprefix("user_")
    label = one_line(results.display(metric).label)
    ours = selection.OURS.get(pooled)
    if pooled in OURS or (ours and ours.display and ours.display.label.startswith(label)):
        label = label[0].lower() + label[1:]
    return _NOUNS.get(pooled, label)


def scheme(results: View, row: int) -> str:
    return shortened(one_line(results.labels[row]), _LONGEST_NAME)


def listed(names: Sequence[str], most: int = 3) -> str:
    """Names within a sentence, of which those past the `most` are only counted.

    >>> listed(["a", "b"]), listed(["a", "b", "c", "d"])
    ('a and b', 'a, b and 2 others')
    """
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def schemes(results: View, rows: Iterable[int]) -> str:
    return listed([scheme(results, row) for row in rows])


def limit(results: View, metric: str, value: float) -> str:
    """Such as "SER ≤ 0.01" or "radiated power ≤ 314 mW"."""
    display = results.display(metric)
    size, unit = watt_unit(value) if display.unit == "W" else (1.0, display.unit)
    sign = "≤" if display.better == "lower" else "≥"
    tolerated = results.fields.get("tolerated_outage")
    if display == selection.OURS["site_outage"].display and tolerated is not None:
        unit = f"(any device off over {100 * tolerated:g}% of the time)"
    amount = f"{value / size:g}"
    if display.is_time_off or metric == "energy_margin":
        amount = Limit(metric, value, display).text(value)
    return one_line(f"{noun(results, metric)} {sign} {amount} {unit}").rstrip()


def limits(results: View, given: Mapping[str, Any]) -> str:
    return listed([limit(results, *item) for item in given.items()], len(given))


def power(results: View, power_db: float) -> str:
    """A power in watts and dBm, and in dB too if the run's powers are."""
    own = f", or {power_db:z.1f} dB" if results.unit == "dB" else ""
    return f"{watts(power_db)} ({power_db + 30:z.1f} dBm{own})"


def watts(power_db: float) -> str:
    return in_watts(10 ** (power_db / 10), 3)


def value(results: View, metric: str, point: Values, below: str = "below ") -> str:
    """One estimate, or the word for `below` and its upper limit."""
    if point.high == 0:
        return "0"
    display, unit = results.display(metric), results.unit
    if np.isnan(point.position):
        return "unknown"
    text = cell(point, display, unit, interval=False, short=True)
    if display.axis == "linear" and display.unit:
        text += f" {one_line(display.unit)}"
    return text.replace("<", below)


def setting(chosen: object, key: str) -> str:
    """The value of a tuned key; a dash for a scheme that has none."""
    if key in DECLARATIONS and isinstance(written_defaults()[key], bool) and chosen in (0, 1):
        # Results hold a switch as a number, so that it can be NaN.
        return "true" if chosen else "false"
    if isinstance(chosen, float):
        return "-" if math.isnan(chosen) else f"{chosen:.10g}"
    return one_line(chosen) or "-"


def competitor(point: View, row: int, handicaps: Mapping[int, str]) -> str:
    """A scheme, with the values tuned for it and what it lacks, in results along `scheme` alone."""
    chosen = {key: setting(point[x].values.item(row), key) for x, key in point.tuned.items()}
    asides = [f"{key} = {text}" for key, text in chosen.items() if text != "-"]
    asides += [f"which carries {handicaps[row]}"] if row in handicaps else []
    return scheme(point, row) + (f" ({', '.join(asides)})" if asides else "")


def not_ranked(results: View, aside: Mapping[int, str]) -> list[str]:
    """The clause, if one is needed, on the schemes that were left out for carrying less."""
    parts = [f"{scheme(results, row)} ({aside[row]})" for row in sorted(aside)]
    return [f"{listed(parts)} {'is' if len(aside) == 1 else 'are'} not ranked"] if aside else []
