"""One scheme with one setting, looked at wherever a search asks, with as few trials as will do.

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
from vpswipt.search.limits import FAR, Limit

STEPS_PER_DB = 10

_GROWTH = 4
_NEAR = 5 * STEPS_PER_DB  # Within this, a slope from more trials beats one from a nearer power.
_TAIL, _EARLY_TAIL = 0.025, 0.0015
"""The chance of a wrong verdict with all the trials, and at each look before that."""


class Reading(NamedTuple):
    """One limit at one power, for the device that is worst by its estimate."""

    device: float
    """NaN if the metric is not one for each."""
    value: float
    hopeful: float
    cautious: float
    """The ends of its interval."""
    is_resolved: bool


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
    doubts: tuple[Reading, ...]
    """For the device that is worst at the cautious end of its plain interval."""

    @property
    def is_sure(self) -> bool:
        """Whether more trials would decide nothing."""
        return bool(self.hopeful.max() > 0 or self.cautious.max() <= 0)


def levels_up_to(trials: int, chunk_size: int, blocks: int = 1) -> list[int]:
    """The numbers of trials at which a power is looked at. All but the last are whole chunks."""
    levels = [chunk_size * min(4, math.ceil(max(256 / blocks, 16) / chunk_size))]
    while 2 * levels[-1] <= trials:
        levels.append(_GROWTH * levels[-1])
    return [*levels[:-1], trials]


def judge(
    limits: Sequence[Limit], found: Sequence[Interval], order: RealArray, trials: int, is_last: bool
) -> Verdict:
    """From each limit's interval, which is (devices,) or of no dimension.

    Looking several times gives chance several tries, so the earlier looks need a wider margin. So
    does failing, which any one of many devices can do. `order` ranks devices that are equally bad.
    """
    arrays = []
    readings: list[Reading] = []
    doubts: list[Reading] = []
    excesses = [
        _excess(x, x.ends(own.low, own.high)[1]) for x, own in zip(limits, found, strict=True)
    ]
    contenders = max(1, sum(np.count_nonzero(excess > 0) for excess in excesses))
    tail = _TAIL if is_last else _EARLY_TAIL
    to_fail, to_hold = ndtri([tail / contenders, tail]) / ndtri(_TAIL)
    for limit, own, doubt in zip(limits, found, excesses, strict=True):
        value, low, high = (np.atleast_1d(x) for x in own[:3])
        hopeful, cautious = limit.ends(low, high)
        estimate = _excess(limit, value)
        k = int(np.lexsort((np.resize(order, len(value)), estimate))[-1])
        fails = limit.excess(hopeful + (to_fail - 1) * (hopeful - value))
        holds = _excess(limit, cautious + (to_hold - 1) * (cautious - value))
        spread = min(estimate[k] - limit.excess(hopeful[k]), doubt[k] - estimate[k])
        is_flat = abs(estimate[k]) >= FAR or (bool(limit.display.resolved_by) and value[k] > 0.7)
        arrays.append(
            [np.nan_to_num(fails, nan=-FAR).max(), estimate[k], holds.max(), spread, is_flat]
        )
        resolved = np.atleast_1d(own.resolved()) | (not limit.display.resolved_by)
        for listed, j in (readings, k), (doubts, int(doubt.argmax())):
            device = float(j) if np.ndim(own.mean) else math.nan
            listed.append(Reading(device, value[j], hopeful[j], cautious[j], bool(resolved[j])))
    fails, estimate, holds, spread, flat = np.array(arrays, float).T
    spread = np.nan_to_num(spread)
    return Verdict(trials, fails, estimate, holds, spread, flat > 0, (*readings,), (*doubts,))


def _excess(limit: Limit, values: RealArray) -> RealArray:
    """What is unknown meets no limit."""
    return np.atleast_1d(np.nan_to_num(limit.excess(values), nan=FAR))


class Line:
    """The verdicts so far. They depend only on what was asked, never on what a checkpoint holds."""

    def __init__(self, levels: Sequence[int], measure: Callable[[int, int], Verdict]) -> None:
        """`measure` takes a power and a number of trials."""
        self.levels, self._measure = levels, measure
        self.verdicts: dict[int, list[Verdict]] = {}
        """For each power, those of the levels so far."""

    @property
    def last_level(self) -> int:
        """That of all the trials."""
        return len(self.levels) - 1

    def look(self, power: int, level: int) -> Verdict:
        """With the trials of this level, or with fewer if those are sure."""
        while not (own := self.verdicts.get(power)) or (len(own) <= level and not own[-1].is_sure):
            self.deepen(power)
        return own[-1]

    def deepen(self, power: int) -> Verdict:
        """With the trials of the next level, if there is one."""
        own = self.verdicts.get(power, [])
        if len(own) < len(self.levels):
            own = self.verdicts[power] = [*own, self._measure(power, self.levels[len(own)])]
        return own[-1]

    def settled(self, level: int) -> dict[int, Verdict]:
        """Those to which a look at this level would add nothing."""
        return {
            power: own[-1]
            for power, own in sorted(self.verdicts.items())
            if len(own) > level or own[-1].is_sure
        }

    def slopes(self, power: int) -> RealArray:
        """How each excess grows with a step, from the same trials at a power nearby; else NaN."""
        own = self.verdicts[power]

        def unfitness(other: int) -> tuple[float, ...]:
            distance = abs(other - power)
            shared = min(len(own), len(self.verdicts[other])) if distance <= _NEAR else 0
            return distance < 3, -shared, distance

        other = min(self.verdicts.keys() - {power}, key=lambda x: (unfitness(x), x), default=None)
        if other is None:
            return np.full(len(own[0].estimate), np.nan)
        here, there = list(zip(own, self.verdicts[other], strict=False))[-1]
        slopes = (here.estimate - there.estimate) / (power - other)
        return np.where(here.is_flat | (abs(there.estimate) >= FAR), np.nan, slopes)
