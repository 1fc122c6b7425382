"""One chunk of trials, from draws to sums."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.metrics import Metric, Samples, per_user_name
from vpswipt.precoding import Precoder
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.sums import Sums, key
from vpswipt.simulation.trials.block import POWERS_AT_ONCE, Link, Stop
from vpswipt.simulation.trials.chain import Stopped
from vpswipt.simulation.trials.draws import Sampler
from vpswipt.simulation.trials.strand import Strand, Totals

Points = NDArray[np.intp]


@dataclass(frozen=True)
class Experiment:
    """All that a worker needs to run any chunk."""

    link: Link
    precoders: tuple[Precoder, ...]
    powers: RealArray
    metrics: tuple[Metric, ...]
    trials: int
    distributions: tuple[str, ...]

    @property
    def sampler(self) -> Sampler:
        """What draws its chunks."""
        return self.link.sampler

    @property
    def shape(self) -> tuple[int, int]:
        """Schemes × powers."""
        return len(self.precoders), len(self.powers)

    def run(self, chunk: int, active: BoolArray, stop: Stop) -> Sums:
        """The sums of one chunk at the `active` points. All of them share each block's draws."""
        size, last = self.sampler.chunk_size, self.sampler.operation.blocks - 1
        count = min(size, self.trials - chunk * size)
        blocks, skipped = self.sampler.draw(chunk, count)
        sums, first = Sums(self.shape), next(blocks)
        sums["skipped"][:], sums["trials"][:] = skipped, count - skipped
        sums["evaluated"][:], sums["plain"][:] = len(first.channel), np.sum(first.unweighted)
        strands = list(self._strands(active, first)) if len(first.channel) else []
        for block, draws in enumerate(itertools.chain([first], blocks)):
            if stop[0]:
                raise Stopped
            for row, points, strand in strands:
                for group, totals in enumerate(strand.step(block, draws, stop)):
                    if block == last:
                        some = points[group * POWERS_AT_ONCE :][:POWERS_AT_ONCE]
                        self._put(sums, row, some, strand, totals, draws)
        return sums

    def _strands(self, active: BoolArray, first: Draws) -> Iterator[tuple[int, Points, Strand]]:
        """One for each scheme and power, or for all the powers if every stage commutes with √P."""
        commutes = self.link.commutes and self.sampler.operation.commutes
        for row, precoder in enumerate(self.precoders):
            wanted = np.flatnonzero(active[row])
            solves = [(1.0, wanted)] if len(wanted) else []
            if precoder.depends_on_power or not commutes:
                solves = [(float(self.powers[j]), np.array([j])) for j in wanted]
            for power, points in solves:
                kept = self.powers[points], self.metrics, self.distributions
                yield row, points, Strand(self.link, precoder, power, *kept, first)

    def _put(
        self, sums: Sums, row: int, points: Points, strand: Strand, totals: Totals, draws: Draws
    ) -> None:
        for name, count in totals.counts.items():
            sums.put(name, row, points, count)
        for metric in self.metrics:
            self._add(sums, row, points, metric, strand.samples(totals, metric), draws)
        for name, levels in totals.levels.items():
            sums.put(name, row, points, levels / totals.blocks, levels.shape[1])

    def _add(
        self, sums: Sums, row: int, points: Points, metric: Metric, samples: Samples, draws: Draws
    ) -> None:
        """Put in the statistics of each user's samples, and of their mean over the users."""
        estimator = self.sampler.estimator
        values, users, factor, idle = samples
        each = pooled = estimator.summarise(metric, values, idle, draws)
        if values.shape[1] > 1:
            idle = None if idle is None else idle.mean(axis=0, keepdims=True)
            pooled = estimator.summarise(metric, values.mean(axis=1, keepdims=True), idle, draws)
        for statistic, total in pooled.items():
            scale = 1.0 if factor is None else factor[:, None] ** estimator.DEGREES[statistic]
            sums.put(key(metric.name, statistic), row, points, (total * scale)[:, 0])
            if users:
                name = key(per_user_name(metric.name), statistic)
                sums.put(name, row, points, each[statistic] * scale, users)
        if not np.isfinite(each["squares"]).all():
            raise InputError(
                f"metric {metric.name!r} has samples too large to square; rescale what gives them"
            )
