"""Why a search has no answer: a limit that surely fails, or trials too few to tell."""

import math

import numpy as np

from vpswipt.link.channels.sources import Population
from vpswipt.search.answer import Answer
from vpswipt.search.judgement import NEVER_ON, Reading
from vpswipt.search.power.candidate import Candidate
from vpswipt.search.power.curve import Curve, Verdict
from vpswipt.search.power.evidence import CLEARLY, Fence, Seen, fences, nearest_miss, undecided
from vpswipt.search.power.walk import STRIDE

_UNSEEN = 3.7  # Over the trials, the upper end of a probability's interval where no event is seen.
_MARGIN = 1.5  # The trials that are advised, over those that would just do.
_AT_THE_LIMIT = 1e-6  # Of the interval's reach: a value so near, as a rate at its ceiling is.
_QUOTABLE = 0.2  # The widest spread of the excess at which a value is quoted.


def shortfall(candidate: Candidate) -> tuple[bool, float]:
    """How far it is from an answer. One that only lacks trials is nearer than any that fails."""
    verdicts = [own[-1] for own in candidate.curve.verdicts.values()]
    return min((bool(x.hopeful.max() > 0), float(x.estimate.max())) for x in verdicts)


def highest_allowed(candidate: Candidate) -> tuple[int, int] | None:
    """If a cap on the watts sent stops the search: the highest power within it, and its number."""
    seen = candidate.curve.settled(candidate.curve.last_level)
    if undecided(seen) or not (fence := fences(seen)[1]):
        return None
    failing = np.flatnonzero(seen[fence.power].estimate > 0).tolist()
    caps = [number for number in failing if candidate.limits[number].is_cap]
    tops = [(_highest_within(candidate, Fence(fence.power, x)), x) for x in caps]
    return min(((power, x) for power, x in tops if power is not None), default=None)


def why_not(candidate: Candidate, allowed: tuple[int, int] | None = None) -> tuple[Answer, int]:
    """The reason, and the power that came closest. `allowed` is from `highest_allowed`."""
    seen = candidate.curve.settled(candidate.curve.last_level)
    if unsure := undecided(seen):
        return _undecided(candidate, unsure)
    cap = fences(seen)[1]
    power = cap and _highest_within(candidate, cap) if allowed is None else allowed[0]
    if cap and power is not None:
        cap = cap._replace(limit=allowed[1]) if allowed else cap
        verdict = candidate.curve.look(power, candidate.curve.last_level)
        number = int(np.where(verdict.hopeful > 0, verdict.estimate, -np.inf).argmax())
    else:
        cap, (power, number) = None, _never_met(seen, candidate.start)
    reading = _sharpened(candidate.curve, power, number).readings[number]
    limit = reading.limit
    reason = (
        f"{candidate.name(reading)} is about {limit.text(reading.value, 2)} at best, at "
        f"{candidate.level(power)}, against a limit of {limit.text(limit.value)}"
    )
    if cap and cap.limit != number:
        reason += f"; above that power, {candidate.limits[cap.limit].name} fails"
    elif power == candidate.top:
        reason += "; the search goes no higher"
    return Answer(binding=limit.metric, binding_user=reading.device, reason=reason), power


def _highest_within(candidate: Candidate, cap: Fence) -> int | None:
    """The highest power at which a limit holds that fails further up, if it holds anywhere."""
    curve = candidate.curve

    def excess(power: int) -> float:
        return float(curve.look(power, 0).estimate[cap.limit])

    # The search may have ended before it came down to the cap, once another limit had failed.
    lowest, above = sorted(curve.verdicts)[:2]
    while 0 < excess(lowest) < excess(above) and lowest > candidate.bottom:
        lowest, above = max(lowest - STRIDE, candidate.bottom), lowest
    powers = sorted(curve.verdicts)
    low = max((power for power in powers if power < cap.power and excess(power) <= 0), default=None)
    if low is None:
        return None
    high = powers[powers.index(low) + 1]
    while high - low > 1:
        allowed = candidate.allowed[cap.limit]  # P says where to look first.
        middle = next((int(x) for x in (allowed, allowed + 1) if low < x < high), (low + high) // 2)
        low, high = (middle, high) if excess(middle) <= 0 else (low, middle)
    return low


def _never_met(seen: Seen, usual: int) -> tuple[int, int]:
    """The limit that stays furthest from being met: the power where it does best, and its number.

    That power is one at which it surely fails, since a few lucky trials can flatter it elsewhere.
    """
    fails = np.any([verdict.hopeful > 0 for verdict in seen.values()], axis=0)
    least = np.min([verdict.estimate for verdict in seen.values()], axis=0)
    number = int(np.where(fails, least, -np.inf).argmax())
    own = {
        power: x._replace(estimate=x.estimate[number : number + 1])
        for power, x in seen.items()
        if x.hopeful[number] > 0
    }
    return nearest_miss(own, "estimate", usual), number


def _sharpened(curve: Curve, power: int, number: int) -> Verdict:
    """The verdict at a power, with enough trials for a limit's value to be worth quoting."""
    verdict = curve.look(power, curve.last_level)
    while verdict.spread[number] > _QUOTABLE and verdict.trials < curve.levels[-1]:
        verdict = curve.deepen(power)
    return verdict


def _undecided(candidate: Candidate, unsure: Seen) -> tuple[Answer, int]:
    """Why trials leave the nearest miss undecided. Powers whose estimates pass come first."""
    unsure = {power: x for power, x in unsure.items() if x.estimate.max() <= 0} or unsure
    least = unsure[nearest_miss(unsure, "cautious")].cautious.max()
    equals = {power: x for power, x in unsure.items() if x.cautious.max() <= least + CLEARLY}
    power = nearest_miss(equals, "estimate")
    reading, trials = unsure[power].nearest_to_failing, float(unsure[power].trials)
    what, where, limit = candidate.name(reading), candidate.level(power), reading.limit
    text, wanted = limit.text, limit.text(limit.value)
    if math.isinf(reading.cautious):
        reason = f"{what} is only a lower limit at {where}, {NEVER_ON}"
    elif reading.obstacle == "unknown" or math.isnan(reading.cautious):
        reason = f"{what} is unknown at {where}, from too few trials or no data"
    elif abs(limit.value - reading.value) <= _AT_THE_LIMIT * abs(reading.cautious - reading.value):
        reason = (
            f"{what} is at its limit of {wanted} at best, at {where}, which no number of "
            "trials can confirm; loosen the limit"
        )
    elif reading.obstacle == "estimate":
        reason = (
            f"{what} is {text(reading.value, 3)} at best, at {where}, too near {wanted} to tell; "
            f"{_shortage(candidate.population, reading, trials)} would tell"
        )
    else:
        reason = (
            f"{what} is {text(reading.value, 2)} at {where}, but its interval reaches "
            f"{text(reading.cautious, 3)}, past the limit of {wanted}; "
            f"{_shortage(candidate.population, reading, trials)} would do"
        )
    return Answer(binding=limit.metric, binding_user=reading.device, reason=reason), power


def _shortage(population: Population | None, reading: Reading, trials: float) -> str:
    """What ran out, and how many of them it takes to decide a limit."""
    worth = float(population.worth(np.array(trials))) if population else trials
    needed = float(f"{max(_MARGIN * _needed(reading, worth), 2 * worth):.1e}")
    if population and 1 < population.independent < needed:
        return (
            f"the recording's {population.independent} independent channels are too few, and "
            f"about {needed:,.0f}"
        )
    return f"the trials ran out, and about {max(needed, 2 * trials):,.0f}"


def _needed(reading: Reading, worth: float) -> float:
    """The independent trials at which an interval, now from `worth`, would end at its limit.

    Its reach has a part for events not yet seen, which falls as 1/n, and one for the spread of the
    others, which falls as 1/√n.
    """
    limit, reach = reading.limit, abs(reading.cautious - reading.value)
    unseen = _UNSEEN / worth if limit.display.resolved_by else 0.0
    if reading.cautious < 0.5:  # A longer interval is cut short by the end of the scale.
        unseen = min(unseen, reach)
    spread, room = max(reach - unseen, 0.0), abs(limit.value - reading.value)
    return worth * ((spread + math.sqrt(spread**2 + 4 * room * unseen)) / (2 * room)) ** 2
