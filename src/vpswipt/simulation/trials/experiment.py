"""One chunk of trials, from draws to sums."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.memo import remembering
from vpswipt.metrics import Metric, Samples, per_user_name
from vpswipt.metrics.catalogue import CAPACITY
from vpswipt.precoding import Precoder
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.sums import Sums, key
from vpswipt.simulation.trials.block import POWERS_AT_ONCE, Case
from vpswipt.simulation.trials.draws import Sampler
from vpswipt.simulation.trials.episodes import Episodes, Totals
from vpswipt.simulation.trials.transmit import check_stop

Points = NDArray[np.intp]

_BLOCK_SECONDS = 5e-4


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """All that a worker needs to run any chunk."""

    sampler: Sampler
    precoders: tuple[Precoder, ...]
    powers: RealArray
    metrics: tuple[Metric, ...]
    trials: int
    distributions: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, int]:
        """Schemes × powers."""
        return len(self.precoders), len(self.powers)

    @property
    def least_seconds(self) -> float:
        """About the least that a chunk takes for one solve, however small its arrays are."""
        return _BLOCK_SECONDS * self.sampler.link.operation.blocks

    def solves(self, active: BoolArray) -> list[tuple[int, Points]]:
        """The schemes' rows with the points of each of their `cases`."""
        rows = range(len(self.precoders))
        return [(row, points) for row in rows for _, points in self._solves(row, active[row])]

    def _solves(self, row: int, active: BoolArray) -> list[tuple[float, Points]]:
        """The powers at which a scheme is precoded: one for all its points, or one for each."""
        link, wanted = self.sampler.link, np.flatnonzero(active)
        if wanted.size and link.scales_with_power(self.precoders[row]):
            return [(float(link.subcarriers), wanted)]  # A watt on each is quickest.
        return [(float(self.powers[j]), np.array([j])) for j in wanted]

    def run(self, chunk: int, active: BoolArray, stop: NDArray[np.uint8]) -> Sums:
        """The sums of one chunk at the `active` points. All of them share each block's draws."""
        size = self.sampler.chunk_size
        count = min(size, self.trials - chunk * size)
        blocks, skipped = self.sampler.draw(chunk, count)
        sums, first = Sums(self.shape), next(blocks)
        sums["skipped"][:], sums["trials"][:] = skipped, count - skipped
        sums["evaluated"][:], sums["plain"][:] = len(first.weights), np.sum(first.unweighted)
        in_use = np.sort(self.powers[active.any(axis=0)])
        capacity_powers = in_use if CAPACITY in self.metrics else None
        episodes = [
            [
                Episodes(self.sampler.link, case, len(first.weights))
                for case in self.cases(row, active[row], capacity_powers)
            ]
            for row in range(len(self.precoders) if len(first.weights) else 0)
        ]
        for draws in itertools.chain([first], blocks):
            check_stop(stop)
            with remembering():
                for row, own in enumerate(episodes):
                    ended = (totals for each in own for totals in each.step(draws, stop))
                    for batch in _in_batches(ended):
                        self._put(sums, row, batch, draws)
        return sums

    def cases(
        self, row: int, active: BoolArray, capacity_powers: RealArray | None = None
    ) -> list[Case]:
        """A scheme has one for each power at which it is precoded."""
        link, precoder = self.sampler.link, self.precoders[row]
        # Devices with stores live on their mean harvest, and not on that of any one block.
        metrics = tuple(x for x in self.metrics if not (x.of_episode and link.operation.storage))
        return [
            Case(
                precoder=precoder,
                power=power,
                powers=self.powers[points],
                points=points,
                ceilings=tuple(
                    cell.radiator.shares(cell.share * power) if cell.operation.charger else None
                    for cell in link.cells
                ),
                metrics=metrics,
                distributions=self.distributions,
                capacity_powers=capacity_powers,
            )
            for power, points in self._solves(row, active)
        ]

    def _put(self, sums: Sums, row: int, ended: list[Totals], draws: Draws) -> None:
        for totals in ended:
            for name, count in totals.counts.items():
                sums.put(name, row, totals.points, count)
        for metric in self.metrics:
            for points, samples in _joined([(x.points, x.samples(metric)) for x in ended]):
                self._add(sums, row, points, metric, samples, draws)
        for totals in ended:
            for name, levels in totals.levels.items():
                sums.put(name, row, totals.points, levels / totals.blocks, levels.shape[1])

    def _add(
        self, sums: Sums, row: int, points: Points, metric: Metric, samples: Samples, draws: Draws
    ) -> None:
        """Put in the statistics of each user's samples, and of their mean over the users."""
        estimator = self.sampler.link.estimator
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


def _in_batches(ended: Iterator[Totals]) -> Iterator[list[Totals]]:
    """As many powers at a time as one case would give."""
    batch: list[Totals] = []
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
