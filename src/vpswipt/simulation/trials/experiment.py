"""One chunk of trials, from draws to sums."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.memo import remembering
from vpswipt.metrics import Metric, Samples, per_user_name
from vpswipt.precoding import Precoder
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.sums import Sums, key
from vpswipt.simulation.trials.block import POWERS_AT_ONCE, Link, Stop
from vpswipt.simulation.trials.chain import Stopped
from vpswipt.simulation.trials.draws import Sampler
from vpswipt.simulation.trials.strand import Strand, Totals

Points = NDArray[np.intp]


class _Ended(NamedTuple):
    """What a strand's episodes add up to, at some of the run's powers."""

    points: Points
    strand: Strand
    totals: Totals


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
        size = self.sampler.chunk_size
        count = min(size, self.trials - chunk * size)
        blocks, skipped = self.sampler.draw(chunk, count)
        sums, first = Sums(self.shape), next(blocks)
        sums["skipped"][:], sums["trials"][:] = skipped, count - skipped
        sums["evaluated"][:], sums["plain"][:] = len(first.channel), np.sum(first.unweighted)
        rows = range(len(self.precoders) if len(first.channel) else 0)
        strands = [self._strands(row, active, first) for row in rows]
        for block, draws in enumerate(itertools.chain([first], blocks)):
            if stop[0]:
                raise Stopped
            with remembering():
                for row, own in enumerate(strands):
                    for ended in _in_batches(self._step(own, block, draws, stop)):
                        self._put(sums, row, ended, draws)
        return sums

    def _step(
        self, strands: list[tuple[Points, Strand]], block: int, draws: Draws, stop: Stop
    ) -> Iterator[_Ended]:
        """Take a scheme's strands through a block. After the last, give what they add up to."""
        for points, strand in strands:
            for group, totals in enumerate(strand.step(block, draws, stop)):
                if block == self.sampler.operation.blocks - 1:
                    yield _Ended(points[group * POWERS_AT_ONCE :][:POWERS_AT_ONCE], strand, totals)

    def _strands(self, row: int, active: BoolArray, first: Draws) -> list[tuple[Points, Strand]]:
        """A scheme's: one for each power, or one for all if every stage commutes with √P."""
        precoder, wanted = self.precoders[row], np.flatnonzero(active[row])
        solves = [(1.0, wanted)] if len(wanted) else []
        if precoder.depends_on_power or not (
            self.link.commutes and self.sampler.operation.commutes
        ):
            solves = [(float(self.powers[j]), np.array([j])) for j in wanted]
        kept = self.metrics, self.distributions, first
        return [
            (points, Strand(self.link, precoder, power, self.powers[points], *kept))
            for power, points in solves
        ]

    def _put(self, sums: Sums, row: int, ended: list[_Ended], draws: Draws) -> None:
        for points, _, totals in ended:
            for name, count in totals.counts.items():
                sums.put(name, row, points, count)
        for metric in self.metrics:
            each = [(points, strand.samples(totals, metric)) for points, strand, totals in ended]
            for points, samples in _joined(each):
                self._add(sums, row, points, metric, samples, draws)
        for points, _, totals in ended:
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


def _in_batches(ended: Iterator[_Ended]) -> Iterator[list[_Ended]]:
    """As many powers at a time as one strand would give."""
    batch: list[_Ended] = []
    for one in ended:
        batch.append(one)
        if len(batch) * len(one.points) >= POWERS_AT_ONCE:
            yield batch
            batch = []
    if batch:
        yield batch


def _joined(each: list[tuple[Points, Samples]]) -> Iterator[tuple[Points, Samples]]:
    """The samples of single powers, side by side where they are alike in all but their values.

    Summarising a few trials costs as much as summarising many, and gives each power the same bits.
    """
    alike: dict[object, list[tuple[Points, Samples]]] = {}
    for points, samples in each:
        values, users, factor, idle = samples
        extras = [None if x is None else (x.shape, x.tobytes()) for x in (factor, idle)]
        alike.setdefault((values.shape, users, *extras), []).append((points, samples))
    for first, *others in alike.values():
        if not others:
            yield first
            continue
        places, parts = zip(first, *others, strict=True)
        values = np.concatenate([part.values for part in parts])
        yield np.concatenate(places), parts[0]._replace(values=values)
