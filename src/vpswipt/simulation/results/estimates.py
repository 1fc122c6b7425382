"""From sums to each variable's estimate, and the rule that stops a point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.link.devices import Devices
from vpswipt.metrics import Display, Metric, per_user_name
from vpswipt.metrics.catalogue import SHARE_SENT
from vpswipt.metrics.intervals import Interval
from vpswipt.metrics.selection import OURS
from vpswipt.modulation import Constellation
from vpswipt.precoding.checked import POWER_TOLERANCE
from vpswipt.simulation.estimators.conditional import Conditional, VariableSums
from vpswipt.simulation.results.nearest import Nearest
from vpswipt.simulation.sums import Sums, key


class Variable(NamedTuple):
    """A metric's mean over the users, or else its value for each."""

    metric: Metric
    per_user: bool = False

    @property
    def name(self) -> str:
        """In the results, and in the keys of its sums."""
        return per_user_name(self.metric.name) if self.per_user else self.metric.name

    @property
    def display(self) -> Display:
        """How it is shown."""
        assert self.metric.display is not None
        return self.metric.display.for_one_user() if self.per_user else self.metric.display


@dataclass(frozen=True)
class Estimation:
    """How a run's sums are read."""

    estimator: Conditional
    metrics: Mapping[str, Metric]
    devices: Devices
    qam: Constellation
    goals: Mapping[str, float]
    """The precision at which a point stops, by the name of each variable that is watched."""
    power_varies: bool
    """Whether P is the mean over all symbols, and not that of each block."""
    ours: BoolArray
    """Which of the schemes are ours."""
    trusted: BoolArray
    """Which of them send just what one of ours does."""
    has_stores: bool
    bounds: Mapping[str, RealArray]
    """For some metrics, the value at each power that no sample can pass."""
    nearest: Nearest | None

    def variables(self, sums: Sums) -> Iterator[Variable]:
        """Those that the results hold."""
        for metric in self.metrics.values():
            if metric.display is not None:
                yield Variable(metric)
                each = Variable(metric, per_user=True)
                if metric.per_user or key(each.name, "sum") in sums.arrays:
                    yield each

    def interval(self, sums: Sums, variable: Variable) -> Interval:
        """The estimate, over (scheme, power) or (scheme, power, user)."""
        metric, users, top = variable.metric, 0, np.ones(1)
        if variable.per_user:
            count = self.devices.users if metric.of_data else self.devices.count
            users = sums.get(key(variable.name, "sum"), (count,)).shape[-1]
            if not users:
                return Interval._make(np.empty((4, *sums.shape, 0)))
        if metric.ceiling is not None and self.devices.users:
            top = np.asarray(metric.ceiling(self.devices, self.qam), float)
            top = top if variable.per_user else top.mean(keepdims=True)
        unit = np.where(top > 0, top, 1.0)
        nearest = self.nearest
        unseen = nearest.unseen(metric.name, variable.per_user, sums["plain"]) if nearest else 0.0
        own = VariableSums(sums, variable.name, users, self.estimator.DEGREES, unit, unseen)
        sought = self.trusted[:, None] if metric.set_by_scheme else np.True_
        found = self.estimator.estimate(metric, own, np.asarray(sought & metric.follows_channel))
        each = Variable(metric, per_user=True)
        if metric.follows_channel and metric.per_user and not variable.per_user:
            counted = sums["plain"][..., None] - sums.get(
                key(each.name, "idle"), (self.devices.users,)
            )
            shares = counted / np.maximum(counted.sum(axis=-1, keepdims=True), 1e-300)
            found = self.estimator.pooled(found, lambda: self.interval(sums, each), shares)
        mean, low, high, events = found
        if (bound := self.bounds.get(metric.name)) is not None:
            mean, low, high = np.minimum([mean, low, high], bound)
        if metric.cut_short_by:
            is_cut = sums[key(metric.cut_short_by, "sum")] > 0
            high, events = np.where(is_cut, np.inf, high), np.where(is_cut, 0.0, events)
        population = self.estimator.population
        if self.has_stores and population and population.reuse:
            if metric is OURS["energy_outage"]:
                unpaid = self._shortfall(sums)
                high = np.maximum(high, unpaid if variable.per_user else unpaid.mean(axis=-1))
            if metric is OURS["site_outage"]:
                unpaid = self._shortfall(sums).max(axis=-1)
                high = np.maximum(high, unpaid > self.devices.tolerated_outage)
        return Interval(top * mean, top * low, top * high, events)

    def _shortfall(self, sums: Sums) -> RealArray:
        """The share of each device's need that the lower end of its harvest would leave unpaid.

        Long episodes on a recording that is a little too good all have no outage. Their spread is
        then 0, and only the harvest shows that the recording's own chance may hide a deficit.
        """
        needs = self.devices.needs
        assert needs is not None
        harvest = self.interval(sums, Variable(self.metrics["harvested_power"], per_user=True))
        return np.asarray(np.maximum(needs - harvest.low, 0.0) / np.where(needs > 0, needs, 1.0))

    def share_sent(self, sums: Sums) -> RealArray:
        """The mean share of P that is radiated, where it is clearly below 1; elsewhere 1."""
        if SHARE_SENT.name not in self.metrics:
            return np.ones(sums.shape)
        count = np.maximum(sums["plain"], 1)
        mean, square = (sums[key(SHARE_SENT.name, x)] / count for x in ("sum", "squares"))
        # Under scaling by the mean, a block's power varies about P.
        chance = 5 * np.sqrt(np.maximum(square - mean**2, 0.0) / count) if self.power_varies else 0
        is_below = (sums["plain"] > 0) & (mean + chance < 1 - 10 * POWER_TOLERANCE)
        return np.where(is_below, mean, 1.0)

    def precise(self, sums: Sums) -> BoolArray:
        """The points at which every variable that is watched has reached its precision."""
        reached = np.full(sums.shape, bool(self.goals) and sums["evaluated"].any())
        if not reached.any():
            return reached
        known = {variable.name: variable for variable in self.variables(sums)}
        for name, share in self.goals.items():
            if name not in known:
                raise InputError(f"precision names {name}, but that metric is not one per user")
            within = self.interval(sums, known[name]).within(share)
            reached &= within.all(axis=-1) if known[name].per_user else within
        return reached
