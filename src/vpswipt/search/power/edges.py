"""The lowest power at which a line meets every limit, if there is one.

Each limit is taken to hold over one range of powers, towards which its metric gets better from
either side. So a power at which a limit is clearly worse than at another rules out all beyond it.
Slopes only suggest where to look next; what is returned rests on the powers that were simulated.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from vpswipt.search.power.line import STEPS_PER_DB, Line, Verdict

End = Literal["hopeful", "estimate", "cautious"]
Seen = dict[int, Verdict]

_STRIDE = 10 * STEPS_PER_DB  # The longest move that costs little. A longer one could miss a range.
_COARSEST = 5  # Steps. The slopes are trusted no further.
_CLEARLY = 0.02  # A smaller difference in the excess counts as none.
_MOST_LOOKS = 100  # At one level. Crossing the whole range and narrowing a dip takes about 50.


class Bracket(NamedTuple):
    """The lowest power found to pass, and the next below it. Either may be lacking."""

    failing: int | None
    passing: int | None


class Fence(NamedTuple):
    """A power that rules out all beyond it, and the number of the limit that does so."""

    power: int
    limit: int


@dataclass
class Edge:
    """The lower end of the range from `bottom` to `top`.

    With a `sign` of −1 all its powers are negated, so that it seeks the upper end.
    """

    line: Line
    bottom: int
    top: int
    sign: int = 1
    seeks_dips: bool = True
    """Whether to look between two powers that fail, where the limits may dip."""

    def seen(self, level: int) -> Seen:
        """The verdicts that hold at a level, from the lowest power up."""
        found = {self.sign * power: x for power, x in self.line.settled(level).items()}
        return {power: found[power] for power in sorted(found) if power <= self.top}

    def approach(self, start: int, levels: range) -> int | None:
        """Follow the estimate's edge through these levels. None if every power surely fails."""
        start = self._within(start)
        for level in levels:
            if (guess := self._walk(level, "estimate", start)) is None:
                unsure = {p: x for p, x in self.seen(level).items() if x.hopeful.max() <= 0}
                if not unsure:
                    return None
                guess = nearest_miss(unsure, "estimate")
            start = guess
        return start

    def bracket(self, end: End, start: int) -> Bracket:
        """With all the trials, for one end of the intervals, from about the estimate's edge."""
        self._walk(self.line.last_level, end, start)
        return _bracket(self.seen(self.line.last_level), end)

    def _walk(self, level: int, end: End, start: int) -> int | None:
        """Look at one power after another. Returns a guess at the edge, unless none is in sight."""
        power, move, least = start, 0, 0
        for _ in range(_MOST_LOOKS):
            self.line.look(self.sign * power, level)
            seen = self.seen(level)
            origin, direction, far = self._heading(seen, end, power)
            if origin is None:
                return None
            distance, width = self._newton(origin, seen[origin], end)
            if end == "estimate" and abs(distance) <= min(max(1, width / 2), 20):
                return self._within(origin + round(distance))
            failing, passing = _bracket(seen, end)
            if passing == self.bottom:
                return passing
            if failing is not None and passing is not None:
                outer = failing if end == "hopeful" else passing
                is_next = origin == outer and abs(distance) < 1
                if passing - failing <= self._enough(end, start, outer, is_next, width):
                    return passing
            # Moves that keep their direction grow, whatever the slopes say.
            least, aim = 2 * least if direction * move > 0 else 1, math.inf
            if math.isfinite(distance) and direction * distance >= 0:
                aim = max(1, abs(math.floor(distance) if end == "hopeful" else math.ceil(distance)))
            if far is None:
                is_cheap = len(self.line.verdicts[self.sign * origin]) == 1
                size = min(max(aim, least), _STRIDE if is_cheap else max(8 * abs(move), 10))
            else:
                gap = abs(far - origin)
                size = max(min(aim, gap - 1), min(least, gap // 2)) if aim <= gap else gap // 2
            move = direction * int(size)
            power = self._within(origin + move)
        return _bracket(self.seen(level), end).passing

    def _enough(self, end: End, start: int, outer: int, is_next: bool, width: float) -> float:
        """The widest bracket for an interval's `outer` end. Each look there takes all the trials.

        None is spent on confirming that the edge `is_next` to that end, as the slopes say. And the
        wider chance makes an interval, the less care its ends need.
        """
        if end == "estimate" or width <= 0.5:
            return 1
        reach = max(abs(outer - start), (self.top - outer) / 2 if end == "hopeful" else 0)
        return max(_COARSEST if is_next else 1, reach / 2)

    def _within(self, power: int) -> int:
        return min(max(power, self.bottom), self.top)

    def _heading(self, seen: Seen, end: End, last: int) -> tuple[int | None, int, int | None]:
        """The power from which to move, in which direction, and the next one that way if any."""
        failing, passing = _bracket(seen, end)
        if passing is not None:
            return (failing, 1, passing) if last == failing else (passing, -1, failing)
        below, above = fences(seen)
        low, high = below.power if below else -math.inf, above.power if above else math.inf
        inside = {power: x for power, x in seen.items() if low <= power <= high}
        if not above and max(seen) < self.top:
            return max(seen), 1, None
        if not below and min(seen) > self.bottom:
            return min(seen), -1, None
        if len(inside) < 2 or not (above or self.seeks_dips):
            return None, 0, None
        best, powers = nearest_miss(inside, end), list(inside)
        worst = {power: getattr(x, end).max() for power, x in inside.items()}
        place = powers.index(best)
        beside = [x for x in powers[max(place - 1, 0) : place + 2] if x != best]
        rise = max(worst[x] - worst[best] for x in beside)
        # A dip is sought to within 1 dB, and further if it could reach the limit.
        finest = 1 if worst[best] < 2 * rise or _take_turns(inside, best, beside) else STEPS_PER_DB
        gaps = [x for x in beside if abs(x - best) > finest]
        if not gaps or (rise < _CLEARLY and not _take_turns(inside, best, beside)):
            return None, 0, None
        downhill = self._newton(best, seen[best], end)[0]
        far = max(gaps, key=lambda x: (0 < downhill < x - best, abs(x - best)))
        return best, 1 if far > best else -1, far

    def _newton(self, power: int, verdict: Verdict, end: End) -> tuple[float, float]:
        """The steps up to the edge by the slopes, or infinity, and by how many chance moves it."""
        excess, falling = getattr(verdict, end), -self.sign * self.line.slopes(self.sign * power)
        with np.errstate(all="ignore"):
            distances = np.where(
                falling > 0, excess / falling, np.where(excess > 0, 1, -1) * np.inf
            )
            binding = distances.argmax()
            width = verdict.spread[binding] / falling[binding] if falling[binding] > 0 else 0.0
        return float(distances[binding]), float(min(width, _STRIDE))


def _bracket(seen: Seen, end: End) -> Bracket:
    failing = None
    for power, verdict in seen.items():
        if getattr(verdict, end).max() <= 0:
            return Bracket(failing, power)
        failing = power
    return Bracket(None, None)


def _take_turns(seen: Seen, power: int, others: list[int]) -> bool:
    """Whether the limits that fail at a power hold at another, so that all may hold between."""
    own = seen[power].estimate
    return any(((own <= 0) | (seen[x].estimate <= 0)).all() and own.max() > 0 for x in others)


def nearest_miss(seen: Seen, end: End, usual: float = -math.inf) -> int:
    """The power least far from its limits. Of equals, the first from `usual` that fails fewest."""
    worst = {power: getattr(verdict, end).max() for power, verdict in seen.items()}
    equals = [power for power in seen if worst[power] <= min(worst.values()) + _CLEARLY]
    return min(equals, key=lambda power: (np.count_nonzero(seen[power].hopeful > 0), power < usual))


def fences(seen: Seen) -> tuple[Fence | None, Fence | None]:
    """The highest power that is surely too low, and the lowest that is surely too high."""
    powers = list(seen)
    hopeful = np.array([verdict.hopeful for verdict in seen.values()])
    cautious = np.array([verdict.cautious for verdict in seen.values()])
    # [p, q, limit]: it fails at p, and does clearly better at q.
    worse = (hopeful[:, None] > 0) & ((cautious <= 0) | (hopeful[:, None] > cautious + _CLEARLY))
    is_higher = np.triu(np.ones((len(powers),) * 2, bool))[..., None]
    low, high = (np.argwhere((worse & side).any(axis=1)) for side in (is_higher, ~is_higher))
    return (
        Fence(powers[low[-1, 0]], int(low[-1, 1])) if len(low) else None,
        Fence(powers[high[0, 0]], int(high[0, 1])) if len(high) else None,
    )
