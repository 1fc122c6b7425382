"""The answer for one scheme: the least power over its settings, or why there is none."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vpswipt.link.channels.sources import Population
from vpswipt.search.answer import Answer
from vpswipt.search.limits import FAR, Limit
from vpswipt.search.power.edges import Edge, fences, nearest_miss
from vpswipt.search.power.line import STEPS_PER_DB, Line, Reading, Verdict

_SCOUTED_DB = (10, 30, 60)  # Above the answer, for a cap; and then on, while a metric gets worse.
_UNSEEN = 3.7  # Over the trials, the upper end of a probability's interval where no event is seen.
_WIDE_DB = 1.0


class Candidate(NamedTuple):
    """One setting of a scheme. Powers are in steps."""

    line: Line
    limits: Sequence[Limit]
    start: int
    bottom: int
    top: int
    population: Population | None
    device_name: Callable[[float], str]
    level: Callable[[float], str]
    """A power in words."""

    def name(self, number: int, reading: Reading) -> str:
        """Of a limit's metric, with the device that a reading is for."""
        whose = f" of {self.device_name(reading.device)}" if reading.device >= 0 else ""
        return self.limits[number].metric + whose


class Outcome(NamedTuple):
    """The answer, the number of the candidate that gave it or came closest, and what to show."""

    answer: Answer
    candidate: int
    powers: list[int]
    """Those that the answer rests on."""


def solve(candidates: Sequence[Candidate], describe: Callable[[int], str]) -> Outcome:
    """The most promising candidate goes first. Each of the others need only be shown no better."""
    guesses = [_edge(x).approach(x.start, range(1)) for x in candidates]
    hopeful = sorted((guess, i) for i, guess in enumerate(guesses) if guess is not None)
    winner, found = None, _Certified(0, 0)
    for guess, number in hopeful:
        edge = _edge(candidates[number])
        if winner is not None:
            edge.top, edge.seeks_dips = found.high - 1, False
        if edge.top >= edge.bottom and (better := _certify(edge, guess)):
            winner, found = number, better
    if winner is None:
        nearest = min(range(len(candidates)), key=lambda i: _shortfall(candidates[i]))
        answer, power = _why_not(candidates[nearest])
        if setting := describe(nearest):
            answer = answer._replace(reason=f"at the best setting ({setting}), {answer.reason}")
        return Outcome(answer, nearest, [power])
    answer, powers = _answer(candidates[winner], found)
    for number, other in enumerate(candidates):
        if number != winner and _might_do_with(other.line, answer.required_power_db_low):
            doubt = f"with more trials, {describe(number)} might need less"
            answer = answer._replace(reason="; ".join(filter(None, [answer.reason, doubt])))
            break
    return Outcome(answer, winner, powers)


class _Certified(NamedTuple):
    """About the estimate's edge, and the lowest power at which the cautious ends hold."""

    guess: int
    high: int


def _edge(candidate: Candidate) -> Edge:
    return Edge(candidate.line, candidate.bottom, candidate.top)


def _certify(edge: Edge, start: int) -> _Certified | None:
    if (guess := edge.approach(start, range(edge.line.last_level))) is None:
        return None
    high = edge.bracket("cautious", guess).passing
    return None if high is None else _Certified(min(guess, high), high)


def _might_do_with(line: Line, power_db: float) -> bool:
    """Whether its estimates met the limits below this power, with all the trials."""
    settled = line.settled(line.last_level).items()
    return any(p < power_db * STEPS_PER_DB and x.estimate.max() <= 0 for p, x in settled)


def _answer(candidate: Candidate, found: _Certified) -> tuple[Answer, list[int]]:
    line, edge, high = candidate.line, _edge(candidate), found.high
    edge.top = high
    low, greatest = edge.bracket("hopeful", found.guess).failing, _greatest(candidate, high)
    powers = [high] if greatest is None else [high, greatest]
    answer = Answer(greatest_power_db=_in_db(greatest))
    if high == candidate.bottom:
        reason = f"every limit is met down to {candidate.level(high)}, so none calls for power"
        return answer._replace(reason=reason), powers[-1:]
    seen = {p: x for p, x in edge.seen(line.last_level).items() if low is None or p >= low}
    power, number, reading = _crossing(seen, high)
    if not (width := _in_db(high) - _in_db(low)) <= _WIDE_DB + 1e-9:
        nearest = int(seen[high].cautious.argmax())
        doubt = seen[high].doubts[nearest]
        what = candidate.name(nearest, doubt)
        reason = f"the interval is {width:.1f} dB wide, since {what} stays near its limit"
        if not doubt.is_resolved:
            power, number, reading = high, nearest, doubt
            reason = f"{what} is unresolved, so the answer is the upper end of its interval"
        answer = answer._replace(reason=f"{reason}; run more trials")
    answer = answer._replace(
        required_power_db=_in_db(power),
        required_power_db_low=_in_db(low),
        required_power_db_high=_in_db(high),
    )
    return answer._replace(
        binding=candidate.limits[number].metric, binding_user=reading.device
    ), powers


def _in_db(power: float | None) -> float:
    return math.nan if power is None else power / STEPS_PER_DB


def _crossing(seen: dict[int, Verdict], high: int) -> tuple[float, int, Reading]:
    """Where the estimates last enter their limits, the limit that does so, and its worst device."""
    failing = [power for power, verdict in seen.items() if verdict.estimate.max() > 0]
    if not failing:
        number = int(seen[high].cautious.argmax())
        return high, number, seen[high].doubts[number]
    start = failing[-1]
    end = min(power for power in seen if power > start)
    before, after = seen[start], seen[end]
    with np.errstate(all="ignore"):
        shares = before.estimate / (before.estimate - after.estimate)
    # Where a curve jumps, only the step's upper end is safe.
    shares = np.where(before.is_flat | (after.estimate <= -FAR), 1.0, shares)
    number = int(np.where(before.estimate > 0, shares, -1.0).argmax())
    return start + (end - start) * float(shares[number]), number, before.readings[number]


def _greatest(candidate: Candidate, high: int) -> int | None:
    """The upper end of the range that meets every limit, if a higher power is found to fail."""
    line, before = candidate.line, candidate.line.verdicts[high][0]

    def failing() -> list[int]:
        return [p for p, x in line.settled(0).items() if p > high and x.hopeful.max() > 0]

    rises = [*_SCOUTED_DB, *range(2 * _SCOUTED_DB[-1], 800, _SCOUTED_DB[-1])]
    for count, rise in enumerate(rises, 1):
        if failing():
            break
        power, level = min(high + rise * STEPS_PER_DB, candidate.top), 0
        while line.look(power, level).estimate.max() > 0 and level < line.last_level:
            level += 1
        now = line.verdicts[power][0]
        worsens, before = (now.estimate - before.estimate > 0.5).any(), now
        if power == candidate.top or (count >= len(_SCOUTED_DB) and not worsens):
            break
    if not failing():
        return None
    found = _certify(Edge(line, -candidate.top, -high, sign=-1), -failing()[0])
    return -found.high if found else high


def _shortfall(candidate: Candidate) -> tuple[bool, float]:
    """A candidate that only lacks trials is nearer than any that surely fails."""
    verdicts = [own[-1] for own in candidate.line.verdicts.values()]
    return min((bool(x.hopeful.max() > 0), float(x.estimate.max())) for x in verdicts)


def _why_not(candidate: Candidate) -> tuple[Answer, int]:
    """The reason, and the power that came closest."""
    line = candidate.line
    seen = line.settled(line.last_level)
    if unsure := {power: x for power, x in seen.items() if x.hopeful.max() <= 0}:
        power = nearest_miss(unsure, "cautious")
        number = int(unsure[power].cautious.argmax())
        reading, what = unsure[power].doubts[number], _too_few(candidate, power, number)
    else:
        power, cap = _closest(candidate, seen)
        verdict = _sharpened(line, power)
        number = int(np.where(verdict.hopeful > 0, verdict.estimate, -np.inf).argmax())
        reading, limit = verdict.readings[number], candidate.limits[number]
        what = (
            f"{candidate.name(number, reading)} is about {reading.value:.2g} at best, at "
            f"{candidate.level(power)}, against a limit of {limit.value:g}"
        )
        if cap is not None and cap != number:
            what += f"; above that power, {candidate.limits[cap].metric} fails"
    metric = candidate.limits[number].metric
    return Answer(binding=metric, binding_user=reading.device, reason=what), power


def _closest(candidate: Candidate, seen: dict[int, Verdict]) -> tuple[int, int | None]:
    """The power that comes closest, and the limit that keeps it from being higher, if one does."""
    above = fences(seen)[1]
    within = [p for p, x in seen.items() if above and x.estimate[above.limit] <= 0]
    if not above or not (within := [power for power in within if power < above.power]):
        return nearest_miss(seen, "estimate", candidate.start), None
    low, high = within[-1], above.power
    while high - low > 1:
        middle = (low + high) // 2
        holds = candidate.line.look(middle, 0).estimate[above.limit] <= 0
        low, high = (middle, high) if holds else (low, middle)
    return low, above.limit


def _sharpened(line: Line, power: int) -> Verdict:
    """With enough trials for the worst limit's value to be worth quoting."""
    verdict = line.look(power, line.last_level)
    while verdict.spread[verdict.estimate.argmax()] > 0.2 and verdict.trials < line.levels[-1]:
        verdict = line.deepen(power)
    return verdict


def _too_few(candidate: Candidate, power: int, number: int) -> str:
    """Why the trials could not decide a limit, and how many would."""
    verdict, limit = candidate.line.verdicts[power][-1], candidate.limits[number]
    reading, trials = verdict.doubts[number], float(verdict.trials)
    what, where = candidate.name(number, reading), candidate.level(power)
    if math.isnan(reading.value + reading.cautious):
        return f"{what} is unknown at {where}, from too few trials or no data"
    fact = (
        f"{what} is {reading.value:.2g} at {where}, but its interval reaches "
        f"{reading.cautious:.3g}, past the limit of {limit.value:g}"
    )
    if limit.excess(reading.value) > 0:
        fact = (
            f"{what} is {reading.value:.3g} at best, at {where}, too near {limit.value:g} to tell"
        )
    population = candidate.population
    worth = float(population.worth(np.array(trials))) if population else trials
    # The interval's reach has a part for events not yet seen, and one for the spread of the others.
    reach, room = abs(reading.cautious - reading.value), abs(limit.value - reading.value)
    unseen = min(_UNSEEN / worth, reach) if limit.display.resolved_by else 0.0
    spread, room = reach - unseen, max(room, 1e-3 * reach)
    needed = 1.5 * worth * ((spread + math.sqrt(spread**2 + 4 * room * unseen)) / (2 * room)) ** 2
    needed = float(f"{max(needed, 2 * worth):.1e}")
    if population and 1 < population.independent < needed:
        return (
            f"{fact}; the recording's {population.independent} independent channels are too few, "
            f"and about {needed:,.0f} would do"
        )
    return f"{fact}; the trials ran out, and about {max(needed, 2 * trials):,.0f} would do"
