"""One scheme's way through the episodes of a chunk, each of which becomes one sample."""

from collections.abc import Iterator, Sequence

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.status import Status, StatusArray
from vpswipt.metrics import Arrivals, Metric, Samples
from vpswipt.metrics.distributions import count_levels
from vpswipt.precoding import Precoder
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.sums import REASONS
from vpswipt.simulation.trials.block import Link, Stop
from vpswipt.site.episode import Episodes


class Totals:
    """What the blocks so far add up to, at some powers."""

    def __init__(self) -> None:
        self.counts: dict[str, float] = {}
        self.levels: dict[str, RealArray] = {}
        self._samples: dict[str, Samples] = {}
        self.blocks = 0

    def add(self, name: str, samples: Samples) -> None:
        """A metric's samples of one block."""
        if (total := self._samples.get(name)) is not None:
            idle = total.idle if samples.idle is None else samples.idle
            if not (total.idle is None or samples.idle is None):
                idle = total.idle + samples.idle
            if total.users != samples.users:
                raise InputError(f"metric {name!r} returned another shape for another block")
            samples = Samples(total.values + samples.values, total.users, total.factor, idle)
        self._samples[name] = samples

    def mean(self, name: str) -> Samples:
        """Each episode's sample."""
        values, users, factor, idle = samples = self._samples[name]
        if self.blocks == 1:
            return samples
        idle = None if idle is None else idle / self.blocks
        return Samples(values / self.blocks, users, factor, idle)


class Strand:
    """It is precoded at one power, and scaled from there to its `powers`."""

    def __init__(
        self,
        link: Link,
        precoder: Precoder,
        power: float,
        powers: RealArray,
        metrics: Sequence[Metric],
        distributions: Sequence[str],
        first: Draws,
    ) -> None:
        self._link, self._precoder, self._power, self._powers = link, precoder, power, powers
        self._operation, self._distributions = link.sampler.operation, distributions
        self._episodes = Episodes(self._operation, link.sampler.devices, len(first.channel), power)
        self._has_stores = self._operation.storage is not None
        self._of_episodes = {
            metric.name: rule
            for metric in metrics
            if (rule := metric.of_episode) and (self._has_stores or not rule.needs_stores)
        }
        self._metrics = [metric for metric in metrics if metric.name not in self._of_episodes]
        self._charges = bool(precoder.aim) or not precoder.ours
        self._ceilings = link.radiator.shares(power) if self._operation.charger else None
        self._totals: list[Totals] = []

    def step(self, block: int, draws: Draws, stop: Stop) -> Iterator[Totals]:
        """Go through a block, and give the totals for each group of its powers in turn."""
        turn = self._episodes.plan(block, draws.estimate, self._charges, self._ceilings)
        counts = block >= self._operation.first_counted
        if not (counts or self._has_stores):
            return
        ill, each = self._link.arrivals(
            self._precoder, draws, turn, self._power, self._powers, stop
        )
        for group, arrivals in enumerate(each):
            if self._has_stores:
                arrivals.is_on = self._episodes.store(arrivals.harvest.multiplied_out()[0].T)
            if not counts:
                continue
            totals = self._totals[group] if group < len(self._totals) else Totals()
            if group == len(self._totals) and self._operation.counted > 1:
                self._totals.append(totals)
            self._count(totals, self._precoder.status(arrivals.sent, ill[:, None]), draws)
            self._measure(totals, arrivals, draws)
            yield totals

    def _count(self, totals: Totals, status: StatusArray, draws: Draws) -> None:
        counts = self._link.sampler.estimator.count_inexact(status > Status.APPROXIMATE, draws)
        each = np.bincount(status.ravel(), minlength=len(Status))
        for name, count in (counts | {x: each[code] for code, x in REASONS.items()}).items():
            totals.counts[name] = totals.counts.get(name, 0) + count

    def _measure(self, totals: Totals, arrivals: Arrivals, draws: Draws) -> None:
        totals.blocks += 1
        for metric in self._metrics:
            assert metric.samples is not None
            totals.add(metric.name, metric.samples(arrivals))
        for name in self._distributions:
            levels = count_levels(name, arrivals, draws.unweighted)
            totals.levels[name] = totals.levels.get(name, 0.0) + levels

    def samples(self, totals: Totals, metric: Metric) -> Samples:
        """A metric's, for whole episodes. Devices with stores live on their mean harvest."""
        if rule := self._of_episodes.get(metric.name):
            return rule.samples(totals.mean(rule.source), self._link.sampler.devices)
        return totals.mean(metric.name)
