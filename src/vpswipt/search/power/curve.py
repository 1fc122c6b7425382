"""The curve of one scheme and setting: verdicts on its limits, from as few trials as will do.

Powers are whole *steps* of 0.1 dB. Trials come in *levels*, each four times the last, up to the
scenario's `trials`. Every power sees the same channels, so the curves that a search follows are
smooth, however few the trials.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.metrics.intervals import Interval
from vpswipt.search.judgement import Reading, judge
from vpswipt.search.limits import FAR, Limit
from vpswipt.simulation.results.values import Values

STEPS_PER_DB = 10

_GROWTH = 4
_NEAR = 5 * STEPS_PER_DB  # Within this, a slope from more trials beats one from a nearer power.
_TAIL, _EARLY_TAIL = 0.025, 0.0015
"""The chance of a wrong verdict with all the trials, and at each look before that."""


class Verdict(NamedTuple):
    """The trials at one power. Arrays have the worst device's excess over each limit."""

    trials: int
    hopeful: RealArray
    """Above 0, the limit surely fails."""
    estimate: RealArray
    cautious: RealArray
    """At or below 0, the limit surely holds."""
    spread: RealArray
    """About how far the estimate may be off."""
    is_flat: BoolArray
    """Where a probability is next to 0 or to 1, so that it says nothing of the distance."""
    readings: tuple[Reading, ...]
    """Each limit's reading for the device that is worst by its estimate."""
    doubts: tuple[Reading, ...]
    """Each limit's reading for the device that is worst at the cautious end."""

    @property
    def nearest_to_failing(self) -> Reading:
        """The reading of the limit that does worst at the cautious end."""
        return self.doubts[int(self.cautious.argmax())]

    @property
    def is_sure(self) -> bool:
        """Whether more trials would decide nothing."""
        return bool(self.hopeful.max() > 0 or self.cautious.max() <= 0)

    def of_limits(self, kept: Sequence[int]) -> "Verdict":
        """That on the limits with these numbers."""
        trials, *arrays, readings, doubts = self
        some = (tuple(x[k] for k in kept) for x in (readings, doubts))
        return Verdict._make([trials, *(np.take(x, kept) for x in arrays), *some])


def levels_up_to(trials: int, chunk_size: int, blocks: int = 1) -> list[int]:
    """The numbers of trials at which a power is looked at. All but the last are whole chunks."""
    levels = [chunk_size * min(4, math.ceil(max(256 / blocks, 16) / chunk_size))]
    while 2 * levels[-1] <= trials:
        levels.append(_GROWTH * levels[-1])
    return [*levels[:-1], trials]


def verdict_from(
    limits: Sequence[Limit], found: Sequence[Interval], order: RealArray, trials: int, is_last: bool
) -> Verdict:
    """The verdict at one power, from each limit's interval, which is (devices,) or a scalar.

    Looking several times gives chance several tries, so the earlier looks need a wider margin. So
    does failing, which any one of many devices can do. `order` ranks devices that are equally bad.
    """
    judged = []
    for limit, own in zip(limits, found, strict=True):
        unresolved = ~own.resolved() & bool(limit.display.resolved_by)
        values = Values(own.mean, own.low, own.high, unresolved)
        judged.append(judge(limit, values, np.arange(own.mean.size) if own.mean.ndim else None))
    contenders = max(1, sum(np.count_nonzero(x.excess(x.cautious) > 0) for x in judged))
    tail = _TAIL if is_last else _EARLY_TAIL
    to_fail, to_hold = ndtri([tail / contenders, tail]) / ndtri(_TAIL)
    arrays, readings = [], []
    for x in judged:
        estimate = x.excess(x.value)
        k = int(np.lexsort((np.resize(order, len(estimate)), estimate))[-1])
        wider = x._replace(
            hopeful=x.hopeful + (to_fail - 1) * (x.hopeful - x.value),
            cautious=x.cautious if is_last else x.cautious + (to_hold - 1) * (x.cautious - x.value),
        )
        reaches = estimate[k] - x.limit.excess(x.hopeful[k]), x.excess(x.cautious)[k] - estimate[k]
        is_flat = abs(estimate[k]) >= FAR or bool(x.limit.display.resolved_by and x.value[k] > 0.7)
        arrays.append([wider.failure, estimate[k], wider.doubt, min(reaches), is_flat])
        readings.append(x.reading(k))
    fails, estimate, holds, spread, flat = np.array(arrays, float).T
    spread, doubts = np.nan_to_num(spread), tuple(x.reading() for x in judged)
    return Verdict(trials, fails, estimate, holds, spread, flat > 0, tuple(readings), doubts)


Measure = Callable[[Sequence[int], int], Sequence[Verdict]]
"""The verdicts of one *round*: at some powers, from so many trials."""


class Curve:
    """The verdicts so far. They depend only on what was asked, never on what a checkpoint holds."""

    def __init__(self, levels: Sequence[int], measure: Measure, in_pairs: bool = False) -> None:
        self.levels, self._measure = levels, measure
        self.in_pairs = in_pairs
        """Whether two first looks take little longer than one."""
        self.verdicts: dict[int, list[Verdict]] = {}
        """For each power, the verdict at each level so far."""

    @property
    def last_level(self) -> int:
        """The level that has all the trials."""
        return len(self.levels) - 1

    def look(self, power: int, level: int, beside: Sequence[int] = ()) -> Verdict:
        """The verdict at a power with the trials of this level, or with fewer if those are sure.

        The powers `beside` it are looked at in the same rounds.
        """
        for now in range(level + 1):
            own = {x: self.verdicts.get(x, []) for x in (power, *beside)}
            due = [x for x, v in own.items() if len(v) == now and not (v and v[-1].is_sure)]
            if due:
                for x, found in zip(due, self._measure(due, self.levels[now]), strict=True):
                    self.verdicts[x] = [*own[x], found]
        return self.verdicts[power][-1]

    def deepen(self, power: int) -> Verdict:
        """The verdict at a power with the trials of the next level, if there is one."""
        own = self.verdicts.get(power, [])
        if len(own) < len(self.levels):
            own = self.verdicts[power] = [*own, *self._measure([power], self.levels[len(own)])]
        return own[-1]

    def of_limits(self, kept: Sequence[int]) -> "Curve":
        """The curve for some of the limits, on the same trials."""

        def measure(powers: Sequence[int], trials: int) -> list[Verdict]:
            level = self.levels.index(trials)
            self.look(powers[0], level, powers[1:])
            for power in powers:
                while len(self.verdicts[power]) <= level:
                    self.deepen(power)
            return [self.verdicts[power][level].of_limits(kept) for power in powers]

        return Curve(self.levels, measure, self.in_pairs)

    def settled(self, level: int) -> dict[int, Verdict]:
        """The verdicts to which a look at this level would add nothing, by their powers."""
        return {
            power: own[-1]
            for power, own in sorted(self.verdicts.items())
            if len(own) > level or own[-1].is_sure
        }

    def slopes(self, power: int, side: int = 0) -> RealArray:
        """How each excess grows with a step, from the same trials at a power nearby; else NaN.

        Curves bend, so one above (1) or below (−1) may be asked for.
        """
        own = self.verdicts[power]

        def unfitness(other: int) -> tuple[float, ...]:
            distance = abs(other - power)
            shared = min(len(own), len(self.verdicts[other])) if distance <= _NEAR else 0
            return distance < 3, -shared, distance * (1 if side * (other - power) >= 0 else 2)

        other = min(self.verdicts.keys() - {power}, key=lambda x: (unfitness(x), x), default=None)
        if other is None:
            return np.full(len(own[0].estimate), np.nan)
        here, there = list(zip(own, self.verdicts[other], strict=False))[-1]
        slopes = (here.estimate - there.estimate) / (power - other)
        return np.where(here.is_flat | (abs(there.estimate) >= FAR), np.nan, slopes)
