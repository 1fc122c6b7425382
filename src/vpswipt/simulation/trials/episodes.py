"""One scheme's way through the episodes of a chunk, each of which becomes one sample."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.status import Status
from vpswipt.metrics import Metric, Samples
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.sums import REASONS
from vpswipt.simulation.trials.block import POWERS_AT_ONCE, Case, Measured, run_block
from vpswipt.simulation.trials.link import Link


class Totals:
    """What the counted blocks so far add up to, at some of the run's powers."""

    def __init__(self, link: Link, points: NDArray[np.intp]) -> None:
        """`points` are the places of those powers in the results."""
        self._link, self.points, self.blocks = link, points, 0
        self.counts: dict[str, float] = {}
        self.levels: dict[str, RealArray] = {}
        self._samples: dict[str, Samples] = {}
        self._last: dict[str, Samples] = {}

    def add(self, measured: Measured, draws: Draws) -> None:
        """Add one block."""
        self.blocks, self._last = self.blocks + 1, measured.samples
        counts = self._link.estimator.count_inexact(measured.status > Status.APPROXIMATE, draws)
        each = np.bincount(measured.status.ravel(), minlength=len(Status))
        for name, count in (counts | {x: each[code] for code, x in REASONS.items()}).items():
            self.counts[name] = self.counts.get(name, 0) + count
        for name, levels in measured.levels.items():
            self.levels[name] = self.levels.get(name, 0.0) + levels
        for name, samples in measured.samples.items():
            if (total := self._samples.get(name)) is not None:
                if total.users != samples.users:
                    raise InputError(f"metric {name!r} returned another shape for another block")
                idle = total.idle if samples.idle is None else samples.idle
                if not (total.idle is None or samples.idle is None):
                    idle = total.idle + samples.idle
                samples = total._replace(values=total.values + samples.values, idle=idle)
            self._samples[name] = samples

    def samples(self, metric: Metric) -> Samples:
        """Each episode's sample: the mean of its blocks', or a function of another such mean."""
        if metric.at_end:
            return self._last[metric.name]
        if metric.name in self._samples:
            return self._mean(metric.name)
        rule = metric.of_episode
        assert rule is not None
        return rule.samples(self._mean(rule.source), self._link.operation.devices)

    def _mean(self, name: str) -> Samples:
        total = self._samples[name]
        if self.blocks == 1:
            return total
        idle = None if total.idle is None else total.idle / self.blocks
        return total._replace(values=total.values / self.blocks, idle=idle)


class Episodes:
    """Those of one case, side by side, with what they carry from block to block."""

    def __init__(self, link: Link, case: Case, count: int) -> None:
        self._link, self._case = link, case
        self._ledger = link.operation.start(count)
        self._totals: dict[int, Totals] = {}

    def step(self, draws: Draws, stop: NDArray[np.uint8]) -> Iterator[Totals]:
        """Go through a block. After the last, give the totals of each group of powers in turn."""
        results = run_block(self._link, self._case, draws, self._ledger, stop)
        for group, (ledger, measured) in enumerate(results):
            self._ledger = ledger
            if measured is None:
                continue
            points = self._case.points[group * POWERS_AT_ONCE :][:POWERS_AT_ONCE]
            totals = self._totals.pop(group, None) or Totals(self._link, points)
            totals.add(measured, draws)
            if draws.block == self._link.operation.blocks - 1:
                yield totals
            else:
                self._totals[group] = totals
