"""What the verdicts at some powers say of the powers between and beyond them.

Each limit is taken to hold over one range of powers, towards which its metric gets better from
either side. So a power at which a limit is clearly worse than at another rules out all beyond it.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from vpswipt.search.power.curve import STEPS_PER_DB, Verdict

End = Literal["hopeful", "estimate", "cautious"]
Seen = dict[int, Verdict]
"""Verdicts by their powers, from the lowest up."""

CLEARLY = 0.02
"""A smaller difference in the excess counts as none."""


class Bracket(NamedTuple):
    """The lowest power found to pass, and the next below it. Either may be lacking."""

    failing: int | None
    passing: int | None


class Fence(NamedTuple):
    """A power that rules out all beyond it, and the number of the limit that does so."""

    power: int
    limit: int


def worst(verdict: Verdict, end: End) -> float:
    """The largest excess over any limit, at this end of the intervals."""
    return float(getattr(verdict, end).max())


def bracket_in(seen: Seen, end: End) -> Bracket:
    """The bracket about the lowest power that passes at this end of the intervals."""
    failing = None
    for power, verdict in seen.items():
        if worst(verdict, end) <= 0:
            return Bracket(failing, power)
        failing = power
    return Bracket(None, None)


def undecided(seen: Seen) -> Seen:
    """The verdicts in which no limit surely fails."""
    return {power: x for power, x in seen.items() if worst(x, "hopeful") <= 0}


def nearest_miss(seen: Seen, end: End, usual: float = -math.inf) -> int:
    """The power least far from its limits. Of equals, the first from `usual` that fails fewest."""
    least = min(worst(verdict, end) for verdict in seen.values())
    equals = [power for power, x in seen.items() if worst(x, end) <= least + CLEARLY]
    return min(equals, key=lambda power: (np.count_nonzero(seen[power].hopeful > 0), power < usual))


def fences(seen: Seen) -> tuple[Fence | None, Fence | None]:
    """The highest power that is surely too low, and the lowest that is surely too high."""
    powers = list(seen)
    hopeful = np.array([verdict.hopeful for verdict in seen.values()])
    cautious = np.array([verdict.cautious for verdict in seen.values()])
    # At [p, q, limit], the limit fails at p, and does clearly better at q.
    worse = (hopeful[:, None] > 0) & ((cautious <= 0) | (hopeful[:, None] > cautious + CLEARLY))
    is_higher = np.triu(np.ones((len(powers),) * 2, bool))[..., None]
    low, high = (np.argwhere((worse & side).any(axis=1)) for side in (is_higher, ~is_higher))
    return (
        Fence(powers[low[-1, 0]], int(low[-1, 1])) if len(low) else None,
        Fence(powers[high[0, 0]], int(high[0, 1])) if len(high) else None,
    )


def cap_in(seen: Seen) -> Fence | None:
    """The lowest power at which even all the trials leave a cap unsure, as more power would too."""
    for power, verdict in seen.items():
        for number, reading in enumerate(verdict.readings):
            if reading.limit.is_cap and verdict.cautious[number] > 0 and not verdict.is_sure:
                return Fence(power, number)
    return None


def room_in(verdict: Verdict) -> float:
    """The steps up to which the caps would surely hold, if their metrics grow as P does."""
    pairs = zip(verdict.readings, verdict.cautious, strict=True)
    excess = max((x for reading, x in pairs if reading.limit.is_cap), default=-math.inf)
    return float(-excess * 10 * STEPS_PER_DB / math.log(10))


def dip_in(seen: Seen, end: End) -> tuple[int, list[int]]:
    """Of powers that all fail: the nearest miss, and its neighbours towards which one may pass.

    A dip is sought to within 1 dB, and further if it could reach the limits.
    """
    best, powers = nearest_miss(seen, end), list(seen)
    place, miss = powers.index(best), worst(seen[best], end)
    beside = [x for x in powers[max(place - 1, 0) : place + 2] if x != best]
    rise = max((worst(seen[x], end) - miss for x in beside), default=0.0)
    take_turns = any(_take_turns(seen[best], seen[x]) for x in beside)
    if rise < CLEARLY and not take_turns:
        return best, []
    finest = 1 if take_turns or miss < 2 * rise else STEPS_PER_DB
    return best, [x for x in beside if abs(x - best) > finest]


def _take_turns(one: Verdict, other: Verdict) -> bool:
    """Whether the limits that fail at one power hold at the other, so that all may hold between."""
    return bool(((one.estimate <= 0) | (other.estimate <= 0)).all() and one.estimate.max() > 0)
