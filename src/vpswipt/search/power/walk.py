"""The walk along a curve to its *edge*, the lowest power at which it meets every limit.

Slopes only suggest where to look next; what is returned rests on the powers that were simulated.
"""

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from vpswipt.search.power.curve import STEPS_PER_DB, Curve, Verdict
from vpswipt.search.power.evidence import (
    Bracket,
    End,
    Seen,
    bracket_in,
    cap_in,
    dip_in,
    fences,
    nearest_miss,
    room_in,
    undecided,
    worst,
)

STRIDE = 10 * STEPS_PER_DB
"""The longest move while looks take few trials. A longer one could miss a range."""

_COARSEST = 5  # Steps. The slopes are trusted no further.
_MOST_LOOKS = 100  # At one level. Crossing the whole range and narrowing a dip takes about 50.


class _Heading(NamedTuple):
    """The power from which to move, up (1) or down (−1), and the next one seen that way if any."""

    origin: int
    direction: int
    far: int | None = None


class _Forecast(NamedTuple):
    """What the slopes say, in steps."""

    distance: float
    """How far up the edge lies. It is infinite if the slopes do not lead there."""
    spread: float
    """By how much chance moves the edge."""


@dataclass
class Walk:
    """The search for the edge among the powers from `bottom` to `top`.

    With a `sign` of −1 all its powers are negated, so that it seeks the highest that passes.
    """

    curve: Curve
    bottom: int
    top: int
    sign: int = 1
    seeks_dips: bool = True
    """Whether to look between two powers that fail, where the limits may dip."""

    def seen(self, level: int) -> Seen:
        """The verdicts that hold at a level."""
        found = {self.sign * power: x for power, x in self.curve.settled(level).items()}
        return {power: found[power] for power in sorted(found) if power <= self.top}

    def approach(self, start: int, levels: range) -> int | None:
        """Follow the estimate's edge through these levels. None if every power surely fails."""
        start = self._within(start)
        for level in levels:
            if (guess := self._walk(level, "estimate", start)) is None:
                if not (unsure := undecided(self.seen(level))):
                    return None
                guess = nearest_miss(unsure, "estimate")
            start = guess
        return start

    def survey(self, guess: int) -> None:
        """Take first looks to both sides of the edge. The dear looks then go by slopes near it."""
        nearest = min(seen := self.seen(0), key=lambda power: abs(power - guess))
        reach = max(3, round(self._forecast(nearest, seen[nearest], "estimate").spread / 2))
        first, second = (self.sign * self._within(guess + x) for x in (-reach, reach))
        self.curve.look(first, 0, [second])

    def bracket(self, end: End, start: int, both_ends: bool = False) -> Bracket:
        """Bracket the edge of one end of the intervals, with all the trials, from `start` on.

        With `both_ends`, each round also takes the look that the hopeful end will want.
        """
        self._walk(self.curve.last_level, end, start, both_ends)
        return bracket_in(self.seen(self.curve.last_level), end)

    def _walk(self, level: int, end: End, start: int, both_ends: bool = False) -> int | None:
        """Go through one round after another. Returns a guess at the edge, if one is in sight."""
        rounds = self._rounds(level, end, start)
        try:
            while True:
                power, *beside = next(rounds)
                if both_ends and power != start and start in self.seen(level):
                    lower = replace(self, top=max(power, start))._rounds(level, "hopeful", start)
                    beside += next(itertools.islice(lower, 1, None), [])
                self.curve.look(self.sign * power, level, [self.sign * x for x in beside])
        except StopIteration as done:
            return cast(int | None, done.value)

    def _rounds(self, level: int, end: End, start: int) -> Generator[list[int], None, int | None]:
        """The powers to look at, each chosen once those before it have been."""
        powers, move, least = [start], 0, 0
        for _ in range(_MOST_LOOKS):
            yield powers
            seen = self.seen(level)
            if (heading := self._heading(seen, end, powers)) is None:
                return None
            origin, found = heading.origin, bracket_in(seen, end)
            forecast = self._forecast(origin, seen[origin], end)
            if end == "estimate" and abs(forecast.distance) <= np.clip(forecast.spread / 2, 1, 20):
                return self._within(origin + round(forecast.distance))
            if found.passing == self.bottom or self._enough(seen, end, start, forecast):
                return found.passing
            # Moves that keep their direction grow, whatever the slopes say.
            least = 2 * least if heading.direction * move > 0 else 1
            move = self._move(heading, end, forecast.distance, move, least)
            if end == "cautious" and self.sign > 0 and move > 0 and not seen[origin].is_sure:
                move = int(min(move, max(1, room_in(seen[origin]))))
            in_pairs = self.curve.in_pairs and end == "estimate" and not level
            moves = _pair(heading, move, forecast.distance) if in_pairs else [move]
            powers = [self._within(origin + x) for x in moves]
        return bracket_in(self.seen(level), end).passing

    def _heading(self, seen: Seen, end: End, last: list[int]) -> _Heading | None:
        """Head into a bracket; else outwards, as far as any power may pass; else into a dip."""
        failing, passing = bracket_in(seen, end)
        if passing is not None:
            ends = [x for x in (passing, failing) if x in last] or [passing]
            origin = min(ends, key=lambda power: abs(worst(seen[power], end)))
            return (
                _Heading(origin, 1, passing)
                if origin == failing
                else _Heading(passing, -1, failing)
            )
        below, above = fences(seen)
        if end == "cautious" and self.sign > 0:
            above = min(filter(None, [above, cap_in(seen)]), default=None)
        if not above and max(seen) < self.top:
            return _Heading(max(seen), 1)
        if not below and min(seen) > self.bottom:
            return _Heading(min(seen), -1)
        low, high = below.power if below else -math.inf, above.power if above else math.inf
        inside = {power: x for power, x in seen.items() if low <= power <= high}
        if not inside or not (above or self.seeks_dips):
            return None
        best, sides = dip_in(inside, end)
        if not sides:
            return None
        distance = self._forecast(best, seen[best], end).distance
        far = max(sides, key=lambda x: (0 < distance < x - best, abs(x - best)))
        return _Heading(best, 1 if far > best else -1, far)

    def _forecast(self, power: int, verdict: Verdict, end: End) -> _Forecast:
        """Forecast the edge by Newton's method, for the limit that is met last."""
        excess = getattr(verdict, end)
        side = 0 if end == "estimate" else self.sign if excess.max() > 0 else -self.sign
        falling = -self.sign * self.curve.slopes(self.sign * power, side)
        with np.errstate(all="ignore"):
            # The interval of a probability keeps its width as a square root, not as a logarithm.
            reach = np.exp(excess / 2) - np.exp(verdict.estimate / 2)
            is_share = np.array([bool(x.limit.display.resolved_by) for x in verdict.readings])
            rooted = verdict.estimate - 2 * np.log1p(-reach)
            excess = np.where(is_share & (abs(reach) < 0.5), rooted, excess)
            never = np.where(excess > 0, np.inf, -np.inf)
            distances = np.where(falling > 0, excess / falling, never)
            binding = distances.argmax()
            spread = verdict.spread[binding] / falling[binding] if falling[binding] > 0 else 0.0
        return _Forecast(float(distances[binding]), float(min(spread, STRIDE)))

    def _enough(self, seen: Seen, end: End, start: int, forecast: _Forecast) -> bool:
        """Whether a bracket is narrow enough. At an interval's end, looks take all the trials.

        So none is spent on confirming that the edge is next to the bracket's outer end, where the
        slopes say so. And the wider chance makes an interval, the less care its ends need.
        """
        found = bracket_in(seen, end)
        if found.failing is None or found.passing is None:
            return False
        gap = found.passing - found.failing
        if end == "estimate" or forecast.spread <= 0.5:
            return gap <= 1
        outer = found.failing if end == "hopeful" else found.passing
        near = 1.0 if end == "hopeful" else 0.5  # The upper end is the power to use.
        is_next = abs(self._forecast(outer, seen[outer], end).distance) < near
        # For the lower end, `top` is the upper one.
        share = (self.top - outer) / 3 if end == "hopeful" else 0
        return gap <= max(_COARSEST if is_next else 1, abs(outer - start) / 2, share)

    def _move(self, heading: _Heading, end: End, distance: float, last: int, least: int) -> int:
        """The steps from the heading's origin to the next power, after a move of `last`."""
        origin, direction, far = heading
        aim = math.inf
        if math.isfinite(distance) and direction * distance >= 0:
            aim = max(1, abs(math.floor(distance) if end == "hopeful" else math.ceil(distance)))
        if far is not None:
            gap = abs(far - origin)
            size = max(min(aim, gap - 1), min(least, gap // 2)) if aim <= gap else gap // 2
        elif len(self.curve.verdicts[self.sign * origin]) == 1:
            size = min(max(aim, least), STRIDE)
        elif aim == math.inf:
            # Looks that take many trials are near the limits, and dear. So a blind move starts
            # small, and then grows fast.
            size = max(8 * abs(last), STEPS_PER_DB)
        else:
            # Slopes that fell short once are those of a curve that flattens, and would again.
            aim = 2 * aim - 1 if direction * last > 0 else aim
            size = min(max(aim, least), max(8 * abs(last), STRIDE))
        return direction * int(size)

    def _within(self, power: int) -> int:
        return min(max(power, self.bottom), self.top)


def _pair(heading: _Heading, move: int, distance: float) -> list[int]:
    """Two moves in place of one. Where the slopes say nothing, they divide the way evenly."""
    origin, direction, far = heading
    size, gap = abs(move), math.inf if far is None else abs(far - origin)
    if 0 <= direction * distance <= min(gap, STRIDE):
        apart = max(3, size // 4)
        sizes = [size, size + apart if 2 * size <= gap else size - apart]
    else:
        sizes = [size, size // 2] if far is None else [round(gap / 3), round(2 * gap / 3)]
    return [direction * x for x in sizes if 0 < x < gap] or [move]
