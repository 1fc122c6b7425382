"""The answer for one scheme: the least power over its settings, its interval, and any cap."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vpswipt.search.answer import Answer
from vpswipt.search.judgement import NEVER_ON, Reading
from vpswipt.search.limits import FAR
from vpswipt.search.power.candidate import Candidate
from vpswipt.search.power.curve import STEPS_PER_DB, Curve
from vpswipt.search.power.evidence import Seen, fences, undecided, worst
from vpswipt.search.power.reasons import highest_allowed, shortfall, why_not
from vpswipt.search.power.walk import STRIDE, Walk

_SCOUTED_DB = (10, 30, 60)  # Above the answer, for a cap; and then on, while a metric gets worse.
_WORSE = 0.5  # The growth of an excess that counts as that.
_WIDE_DB = 1.0


class Outcome(NamedTuple):
    """The answer, the number of the candidate that gave it or came closest, and what to show."""

    answer: Answer
    candidate: int
    powers: list[int]
    """The powers that the answer rests on."""


class _Certified(NamedTuple):
    """About the estimate's edge, and the lowest power at which the cautious ends hold."""

    guess: int
    high: int


def solve(candidates: Sequence[Candidate], describe: Callable[[int], str]) -> Outcome:
    """The least power of any candidate. `describe` gives one's setting in words, if it has any."""
    if (least := _least(candidates)) is None:
        outcome = _failure(candidates)
        if not (setting := describe(outcome.candidate)):
            return outcome
        reason = f"at the best setting ({setting}), {outcome.answer.reason}"
        return outcome._replace(answer=outcome.answer._replace(reason=reason))
    winner, found = least
    answer, powers = _answer(candidates[winner], found)
    for number, other in enumerate(candidates):
        if number != winner and _might_do_with(other.curve, answer.required_power_db_low):
            doubt = f"with more trials, {describe(number)} might need less"
            answer = answer._replace(reason="; ".join(filter(None, [answer.reason, doubt])))
            break
    return Outcome(answer, winner, powers)


def _failure(candidates: Sequence[Candidate]) -> Outcome:
    """Why no power will do. Where a cap is why, a search without it finds what is lacking."""
    nearest = min(range(len(candidates)), key=lambda i: shortfall(candidates[i]))
    needed, amount = None, "{:.1f} dB of transmit power (without the cap it would take {})"
    if allowed := highest_allowed(candidates[nearest]):
        free = [x.of_limits(_needs(x)) for x in candidates]
        if least := _least(free):
            nearest, needed = least[0], least[1].high
        else:
            seen = free[nearest].curve.settled(free[nearest].curve.last_level)
            too_low = fences(seen)[0] if undecided(seen) else None
            needed = too_low.power if too_low else None
            amount = "over {:.1f} dB of transmit power (without the cap it still fails at {})"
        allowed = highest_allowed(candidates[nearest])
    answer, power = why_not(candidates[nearest], allowed)
    if not allowed or needed is None or needed <= power:
        return Outcome(answer, nearest, [power])
    lack = amount.format(_in_db(needed - power), candidates[nearest].level(needed))
    answer = answer._replace(reason=f"it lacks {lack}; {answer.reason}")
    return Outcome(answer, nearest, [power, needed])


def _needs(candidate: Candidate) -> Sequence[int]:
    """The numbers of the limits that are no caps, or of all if there are only caps."""
    limits = candidate.limits
    return [k for k, x in enumerate(limits) if not x.is_cap] or range(len(limits))


def _least(candidates: Sequence[Candidate]) -> tuple[int, _Certified] | None:
    """The most promising candidate goes first. Each of the others need only be shown no better."""
    walks = [Walk(x.curve, x.bottom, x.top) for x in candidates]
    guesses: list[int | None] = []
    for walk, candidate in zip(walks, candidates, strict=True):
        # Settings of one scheme need like powers, so each starts where the last one ended.
        start = next((x for x in reversed(guesses) if x is not None), candidate.start)
        if candidate.curve.in_pairs:
            _open(candidate, start, is_near=any(x is not None for x in guesses))
        guesses.append(walk.approach(start, range(1)))
    least: tuple[int, _Certified] | None = None
    for guess, number in sorted((x, i) for i, x in enumerate(guesses) if x is not None):
        walk = walks[number]
        if least is not None:
            walk.top, walk.seeks_dips = min(walk.top, least[1].high - 1), False
        if walk.top >= walk.bottom and (better := _certify(walk, guess, both_ends=least is None)):
            # A wide interval's end is only rough, so the leader may do with that power too.
            if least and _holds(candidates[least[0]].curve, better.high):
                number, better = least[0], _Certified(min(least[1].guess, better.high), better.high)
            least = number, better
    return least


def _holds(curve: Curve, power: int) -> bool:
    return worst(curve.look(power, curve.last_level), "cautious") <= 0


def _open(candidate: Candidate, start: int, is_near: bool) -> None:
    """The first round. A look past the cap is wanted anyway, and else one that gives a slope."""
    cap, other = candidate.past_cap, start - (3 if is_near else STRIDE // 2)
    other = cap if not is_near and cap is not None and 0 < abs(cap - start) <= STRIDE else other
    first, second = (min(max(x, candidate.bottom), candidate.top) for x in (start, other))
    candidate.curve.look(first, 0, [second])


def _certify(walk: Walk, start: int, both_ends: bool = False) -> _Certified | None:
    if (guess := walk.approach(start, range(walk.curve.last_level))) is None:
        return None
    if both_ends and walk.curve.in_pairs and walk.curve.last_level:
        walk.survey(guess)
    high = walk.bracket("cautious", guess, both_ends).passing
    return None if high is None else _Certified(min(guess, high), high)


def _might_do_with(curve: Curve, power_db: float) -> bool:
    """Whether its estimates met the limits below this power, with all the trials."""
    settled = curve.settled(curve.last_level).items()
    return any(p < power_db * STEPS_PER_DB and x.estimate.max() <= 0 for p, x in settled)


def _answer(candidate: Candidate, found: _Certified) -> tuple[Answer, list[int]]:
    """The answer of a candidate that meets the limits, and the powers that it rests on."""
    curve, high = candidate.curve, found.high
    walk = Walk(curve, candidate.bottom, high)
    low, greatest = walk.bracket("hopeful", found.guess).failing, _greatest(candidate, high)
    powers = [high] if greatest is None else [high, greatest]
    if high == candidate.bottom:
        reason = f"every limit is met down to {candidate.level(high)}, so none calls for power"
        return Answer(reason=reason, greatest_power_db=_in_db(greatest)), powers[-1:]
    seen = {p: x for p, x in walk.seen(curve.last_level).items() if low is None or p >= low}
    (power, reading), reason = _crossing(seen, high), ""
    if low is None or high - low > _WIDE_DB * STEPS_PER_DB:
        # A cap may be nearer to failing, but less power would keep it too.
        doubt = seen[high].of_limits(_needs(candidate)).nearest_to_failing
        what = candidate.name(doubt)
        width = "has no lower end" if low is None else f"is {_in_db(high - low):.1f} dB wide"
        reason = f"the interval {width}, since {what} stays near its limit; run more trials"
        below = [x.nearest_to_failing for power, x in seen.items() if power < high]
        if below and math.isinf(below[-1].cautious):
            reason = (
                f"less power may do, but {candidate.name(below[-1])} is unknown there, {NEVER_ON}"
            )
        elif not doubt.is_resolved:
            power, reading = high, doubt
            reason = (
                f"{what} is unresolved, so the answer is the upper end of its interval; run more "
                "trials"
            )
    ends = _in_db(power), _in_db(low), _in_db(high)
    return Answer(*ends, reading.limit.metric, reading.device, reason, _in_db(greatest)), powers


def _in_db(power: float | None) -> float:
    return math.nan if power is None else power / STEPS_PER_DB


def _crossing(seen: Seen, high: int) -> tuple[float, Reading]:
    """Where the estimates last enter their limits, and the reading of the one that does so."""
    failing = [power for power, verdict in seen.items() if verdict.estimate.max() > 0]
    if not failing:
        return high, seen[high].nearest_to_failing
    start = failing[-1]
    end = min(power for power in seen if power > start)
    before, after = seen[start], seen[end]
    with np.errstate(all="ignore"):
        shares = before.estimate / (before.estimate - after.estimate)
    # Where a curve jumps, only the step's upper end is safe.
    shares = np.where(before.is_flat | (after.estimate <= -FAR), 1.0, shares)
    number = int(np.where(before.estimate > 0, shares, -1.0).argmax())
    return start + (end - start) * float(shares[number]), before.readings[number]


def _greatest(candidate: Candidate, high: int) -> int | None:
    """The upper end of the range that meets every limit, if a higher power is found to fail."""
    curve, past = candidate.curve, candidate.past_cap
    if past is not None and past > high:
        curve.look(past, 0)
        excess, doubted = curve.verdicts[past][0].estimate, _doubted(curve, high, past)
        if excess.max() > 0 and all(candidate.allowed[k] >= past - 1 for k in doubted):
            return past - 1
    if (failing := _failing_above(candidate, high)) is None:
        return None
    own = curve.of_limits(_doubted(curve, high, failing))
    own.look(high, own.last_level)
    found = _certify(Walk(own, -candidate.top, -high, sign=-1), -failing)
    return -found.high if found else high


def _doubted(curve: Curve, high: int, above: int) -> list[int]:
    """The limits that may fail between the answer and a higher power.

    The others hold up there, or are there so little worse, on the same trials, that they still do.
    """
    here, there = list(zip(curve.verdicts[high], curve.verdicts[above], strict=False))[-1]
    worse = np.maximum(there.estimate - here.estimate, 0.0)
    last = curve.verdicts[above][-1]
    seems_to_hold = (last.estimate <= 0) & (curve.verdicts[high][-1].cautious + worse <= 0)
    return [int(k) for k in np.flatnonzero(~(seems_to_hold | (last.cautious <= 0)))]


def _failing_above(candidate: Candidate, high: int) -> int | None:
    """The lowest power above the answer at which a limit is found to fail surely."""
    curve, before = candidate.curve, candidate.curve.verdicts[high][0]

    def lowest() -> int | None:
        settled = curve.settled(0).items()
        return next((power for power, x in settled if power > high and x.hopeful.max() > 0), None)

    last = _SCOUTED_DB[-1]
    for rise in itertools.chain(_SCOUTED_DB, itertools.count(2 * last, last)):
        if lowest() is not None:
            break
        power, level = min(high + rise * STEPS_PER_DB, candidate.top), 0
        while curve.look(power, level).estimate.max() > 0 and level < curve.last_level:
            level += 1
        now = curve.verdicts[power][0]
        worsens, before = (now.estimate - before.estimate > _WORSE).any(), now
        if power == candidate.top or (rise >= last and not worsens):
            break
    return lowest()
