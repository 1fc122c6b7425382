"""Whether a limit is met, and why not. `best`, `required_power`, `size` and reports ask here."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.search.limits import FAR, Limit, limit_in
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View

NEVER_ON = "where in some episodes a device never came on; give more blocks, or more power"
"""Why a value is only a lower limit, which has no upper end and can meet no limit."""


class Reading(NamedTuple):
    """A limit at one point, for one device. That is NaN if the metric is not one for each."""

    limit: Limit
    device: float
    value: float
    hopeful: float
    cautious: float
    is_resolved: bool

    @property
    def obstacle(self) -> Literal["unknown", "estimate", "interval"]:
        """Why the limit is not met: there is no value, or what of it lies past the limit."""
        if math.isnan(self.value):
            return "unknown"
        return "estimate" if self.limit.excess(self.value) > 0 else "interval"


class Judgement(NamedTuple):
    """A limit at some points. The arrays' last axis is for the `devices`."""

    limit: Limit
    devices: NDArray[Any]
    value: RealArray
    hopeful: RealArray
    cautious: RealArray
    unresolved: BoolArray
    exempt: BoolArray

    def excess(self, values: RealArray) -> RealArray:
        """How far each device's value is past the limit. What is unknown meets no limit."""
        return np.where(self.exempt, -np.inf, np.nan_to_num(self.limit.excess(values), nan=FAR))

    @property
    def doubt(self) -> RealArray:
        """The worst device's excess at the cautious end. At or below 0, the limit is met."""
        return np.asarray(self.excess(self.cautious).max(axis=-1))

    @property
    def failure(self) -> RealArray:
        """The worst device's excess at the hopeful end. Above 0, the limit surely fails."""
        return np.asarray(np.nan_to_num(self.limit.excess(self.hopeful), nan=-FAR).max(axis=-1))

    def at(self, point: Any) -> "Judgement":
        """The judgement at the point with this index."""
        return Judgement(self.limit, self.devices, *(array[point] for array in self[2:]))

    def reading(self, k: int | None = None) -> Reading:
        """At one point, that of the k-th device, or else of the worst at the cautious end."""
        k = int(self.excess(self.cautious).argmax()) if k is None else k
        ends = self.value[k], self.hopeful[k], self.cautious[k]
        return Reading(self.limit, float(self.devices[k]), *ends, not self.unresolved[k])


def judge(limit: Limit, found: Values, devices: NDArray[Any] | None = None) -> Judgement:
    """Hold estimates against a limit. With the numbers of `devices`, those are their last axis."""
    if devices is None:
        found, devices = found[..., None], np.full(1, np.nan)
    ends, exempt = limit.ends(found.low, found.high), np.zeros_like(found.unresolved)
    value = np.where(np.isinf(found.high) & (limit.excess(found.value) <= 0), np.nan, found.value)
    return Judgement(limit, devices, value, *ends, found.unresolved, exempt)


def judge_results(results: View, metric: str, value: object, notes: list[str]) -> Judgement:
    """A limit at every point. A device that lacks the metric, as a tag lacks an SER, is exempt."""
    limit, name = limit_in(results, metric, value, notes)
    devices = results.devices.numbers if results.is_per_user(name) else None
    found = judge(limit, results.estimates(name), devices)
    absent = np.isnan(found.value) & np.isnan(found.cautious)
    return found._replace(exempt=absent & ~absent.all(axis=-1, keepdims=True))
