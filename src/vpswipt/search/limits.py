"""Limits on metrics, and the values in results that each applies to."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.metrics import Display, per_user_name
from vpswipt.metrics.selection import OURS
from vpswipt.simulation.results.view import View
from vpswipt.units import per_cent

FAR = 30.0
"""The largest excess of either sign. A value of 0 has it."""

_NAMES = {"outage": "rate outage", "energy_margin": "harvest over need"}
_NAMES |= {name: name.upper() for name in ("ser", "ber", "bler", "eirp", "papr")}


class Limit(NamedTuple):
    """The most for a metric of which less is better, or else the least."""

    metric: str
    value: float
    display: Display

    @classmethod
    def of(cls, metric: str, value: object, display: Display) -> "Limit":
        """A limit that is checked to be one that the metric could meet, and could fail."""
        return cls(metric, display.check_limit(metric, value), display)

    @property
    def name(self) -> str:
        """The metric within a reason: ours in words, and a user's own by its name."""
        pooled = self.metric.removeprefix("user_")
        return _NAMES.get(pooled, pooled.replace("_", " ")) if pooled in OURS else self.metric

    @property
    def is_cap(self) -> bool:
        """Whether it limits the watts that the transmitter sends."""
        return self.metric in OURS and self.display.unit == "W" and self.sign > 0

    def text(self, value: float, digits: int = 6) -> str:
        """A value of the metric, within a reason."""
        if self.metric == "energy_margin" and value > 0:
            return f"{10 * math.log10(value):+z.1f} dB"
        if self.metric == "start_time" and self.display.unit == "s":
            return f"{value:.{max(digits, 3)}g} s"
        return per_cent(value, digits) if self.display.is_time_off else f"{value:.{digits}g}"

    def subject(self, device: float, name_of: Callable[[float], str]) -> str:
        """Such as "SER of user 0". The `device` is NaN if the metric is not one for each."""
        return self.name + (f" of {name_of(device)}" if device >= 0 else "")

    @property
    def sign(self) -> float:
        """1 if lower is better, else −1."""
        return 1.0 if self.display.better == "lower" else -1.0

    @property
    def is_in_db(self) -> bool:
        """Whether the metric's own values are levels."""
        return "db" in self.display.unit.lower() and self.display.axis != "db"

    def ends(self, low: RealArray, high: RealArray) -> tuple[RealArray, RealArray]:
        """The hopeful end of an interval, and the cautious end."""
        return (low, high) if self.sign > 0 else (high, low)

    def excess(self, values: ArrayLike) -> RealArray:
        """How far values are past the limit: the logarithm of their ratio, where there is one."""
        if self.is_in_db or self.value <= 0:
            excess = np.subtract(values, self.value) * (math.log(10) / 10 if self.is_in_db else 1)
        else:
            excess = np.log(np.maximum(np.divide(values, self.value), 1e-300))
        return np.asarray(np.clip(self.sign * excess, -FAR, FAR))


def written(limits: Mapping[str, Any]) -> str:
    """The limits as the text of the attribute `limits`."""
    texts = (f"{x:g}" if float(f"{x:g}") == x else repr(float(x)) for x in limits.values())
    return ",".join(map("=".join, zip(limits, texts, strict=True)))


def limit_in(results: View, metric: str, value: object, notes: list[str]) -> tuple[Limit, str]:
    """A limit, and the variable that must meet it: each device's, if the results have that."""
    limit = Limit.of(metric, value, results.display(metric))
    name = per_user_name(metric) if per_user_name(metric) in results else metric
    if name != metric and results[name].isnull().all() and results[metric].notnull().any():
        notes.append(f"These results have no {name}, so the limit is on the users' mean {metric}.")
        name = metric
    return limit, name


def check_free(names: Iterable[str], taken: Iterable[str]) -> None:
    """Refuse a metric of a user's own that has the name of a variable which we are to add."""
    if clash := sorted(set(names) & set(taken)):
        raise InputError(f"the metric {clash[0]!r} has the name of a part of the answer; rename it")
