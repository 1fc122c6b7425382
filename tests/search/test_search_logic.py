"""The search on made-up curves, against brute force over every step of 0.1 dB."""

import math

import numpy as np
import pytest

from vpswipt.metrics.intervals import Interval, Moments, fraction
from vpswipt.metrics.selection import OURS
from vpswipt.search.limits import Limit
from vpswipt.search.power.curve import Curve, levels_up_to, verdict_from
from vpswipt.search.power.outcome import Candidate, solve

BOTTOM, TOP = -1000, 1500
STEPS = np.arange(BOTTOM, TOP + 1)
TRIALS = 16_384
CASES = 25
IN_PAIRS = False


@pytest.fixture(autouse=True, params=[False, True], ids=["singly", "in pairs"])
def first_looks(request, monkeypatch):
    monkeypatch.setitem(globals(), "IN_PAIRS", request.param)


def falling(rng, edge):
    """The logarithm of a metric over its limit, at each step. It is 0 just below `edge`."""
    x, slope = (STEPS - edge + rng.uniform(0.1, 0.9)) / 10, 10 ** rng.uniform(-1.2, 0.7)
    floor, plateau = -rng.uniform(0.5, 5), rng.uniform(0.5, 7)
    shapes = [
        -slope * x,
        np.minimum(-slope * x, plateau),
        np.maximum(-slope * x, floor),
        np.clip(-slope * x, floor, plateau),
        plateau * (1 - 10 ** np.minimum(x / 10, 3)),  # A waterfall.
        np.where(x < 0, plateau, -40.0),  # A jump.
    ]
    return np.clip(shapes[rng.integers(len(shapes))], -40, 40)


def rising(rng, edge):
    """That of a cap in watts, whose last step is `edge`."""
    return np.clip((STEPS - edge - rng.uniform(0.1, 0.9)) * math.log(10) / 100, -40, 40)


def candidate(curves, start=0, spread=0.0, allowed=None):
    """Each curve is a limit's. With all the trials, its interval reaches `spread` either way."""
    limits = [Limit(f"m{i}", 1.0, OURS["eirp"].display) for i in range(len(curves))]

    def measure(power, trials):
        reach = spread * math.sqrt(TRIALS / trials)
        values = [np.exp(x[power - BOTTOM] + np.array([0, -reach, reach])) for x in curves]
        found = [Interval(*x, np.array(1e3)) for x in values]
        return verdict_from(limits, found, np.zeros(1), trials, trials == TRIALS)

    def each(powers, trials):
        return [measure(power, trials) for power in powers]

    curve = Curve(levels_up_to(TRIALS, 256), each, IN_PAIRS)
    rest = str, lambda p: f"{p / 10} dB", allowed or [-math.inf] * len(curves)
    return Candidate(curve, limits, int(start), BOTTOM, TOP, None, *rest)


def passing(curves, margin=0.0):
    """In dB."""
    return STEPS[np.max(curves, axis=0) + margin <= 0] / 10


def scenes(seed):
    for case in range(CASES):
        rng = np.random.default_rng([seed, case])
        yield rng, int(rng.integers(-700, 800)), rng.integers(-300, 300)


def answer_for(curves, start, spread=0.0):
    own = candidate(curves, start, spread)
    answer = solve([own], lambda _: "").answer
    assert len(own.curve.verdicts) <= 90  # Of the 2,501.
    return answer


def test_exact_curves_give_the_least_step_that_meets_them_all():
    for rng, edge, start in scenes(0):
        edges = edge - rng.permutation([0, *rng.integers(1, 150, rng.integers(3))])
        curves = [falling(rng, x) for x in edges]
        answer = answer_for(curves, start)
        assert answer.required_power_db_high == passing(curves)[0] == edge / 10
        assert answer.required_power_db_low == (edge - 1) / 10
        assert (edge - 1) / 10 <= answer.required_power_db <= edge / 10
        assert answer.binding == f"m{edges.argmax()}"
        assert math.isnan(answer.greatest_power_db) and not answer.reason


def test_a_cap_leaves_a_window_which_is_found_however_narrow():
    for rng, edge, start in scenes(1):
        width = rng.choice([0, 1, 2, 5, 30, 200, 650])
        curves = [falling(rng, edge), rising(rng, edge + width)]
        answer = answer_for(curves, start)
        assert [answer.required_power_db_high, answer.greatest_power_db] == [
            *passing(curves)[[0, -1]]
        ]


def test_a_cap_below_the_need_gives_no_answer_and_names_both_limits():
    for rng, edge, start in scenes(2):
        cap = edge - rng.choice([1, 2, 10, 100, 250])
        answer = answer_for([falling(rng, edge), rising(rng, cap)], start)
        assert math.isnan(answer.required_power_db) and answer.binding == "m0"
        assert f"at {cap / 10} dB" in answer.reason and "m1 fails" in answer.reason


def vee(rng, middle, depth):
    down, up = 10 ** rng.uniform(-2, -0.7, 2)
    return np.minimum(np.maximum(down * (middle - STEPS), up * (STEPS - middle)) - depth, 25)


def test_one_metric_that_falls_and_rises_again():
    for rng, middle, start in scenes(3):
        curves = [vee(rng, middle, 10 ** rng.uniform(-2, 0.5))]
        answer = answer_for(curves, start)
        assert [answer.required_power_db_high, answer.greatest_power_db] == [
            *passing(curves)[[0, -1]]
        ]


def test_a_dip_or_a_floor_above_the_limit_is_quoted():
    for rng, edge, start in scenes(4):
        least = rng.uniform(0.3, 3)
        floor = np.maximum(falling(rng, edge) + least, least)
        curve = floor if rng.random() < 0.5 else vee(rng, edge, -least)
        answer = answer_for([curve], start)
        assert math.isnan(answer.required_power_db) and answer.binding == "m0"
        value, power = (float(answer.reason.split()[i]) for i in (3, 7))
        assert value == pytest.approx(math.exp(curve[round(10 * power) - BOTTOM]), rel=0.05)
        assert curve[abs(STEPS / 10 - power) <= 1].min() <= least + 0.02


def test_the_limit_that_no_power_meets_is_named_whatever_the_others_do():
    for rng, edge, start in scenes(8):
        least = rng.uniform(0.3, 3)
        curves = [falling(rng, edge), np.full(len(STEPS), least)]
        answer = answer_for(curves, start, spread=0.2)
        assert answer.binding == "m1" and f"about {math.exp(least):.2g} at best" in answer.reason


def test_with_intervals_the_ends_hold_and_are_not_much_wider_than_they_must_be():
    for rng, edge, start in scenes(5):
        curves = [falling(rng, edge - x) for x in (0, *rng.integers(0, 40, rng.integers(2)))]
        curves += [rising(rng, edge + 400)] * rng.integers(2)
        spread = rng.choice([0.01, 0.05, 0.2])
        answer = answer_for(curves, start, spread)
        low, high = answer.required_power_db_low, answer.required_power_db_high
        assert high in passing(curves, spread) and low < passing(curves, -spread)[0]
        assert abs(answer.required_power_db - edge / 10) <= 0.1 + 0.1 * (high - low)
        tightest = passing(curves, spread)[0] - passing(curves, -spread)[0] + 0.1
        assert high - low <= 2 * tightest + 0.2
        if not math.isnan(answer.greatest_power_db):
            assert answer.greatest_power_db in passing(curves, spread)


def test_the_least_of_several_candidates_wins():
    for rng, edge, start in scenes(6):
        every = []
        for own in edge + rng.choice(rng.choice([6, 60, 300]), 4, replace=False):
            cap = [rising(rng, own + rng.integers(-20, 40))] * rng.integers(2)
            every.append([falling(rng, own), *cap])
        least = [min(passing(curves), default=math.inf) for curves in every]
        outcome = solve([candidate(curves, start) for curves in every], str)
        assert np.nan_to_num(outcome.answer.required_power_db_high, nan=math.inf) == min(least)
        assert outcome.candidate == np.argmin(least) or min(least) == math.inf


def test_with_intervals_no_other_candidate_is_certified_much_lower():
    for rng, edge, start in scenes(7):
        every = [[falling(rng, edge + x)] for x in rng.integers(0, 30, 3)]
        outcome = solve([candidate(curves, start, 0.05) for curves in every], str)
        answer = outcome.answer
        assert answer.required_power_db_high in passing(every[outcome.candidate], 0.05)
        least = min(passing(curves, 0.05)[0] for curves in every)
        assert answer.required_power_db_low < least + 1e-9


def test_a_rough_end_does_not_let_a_worse_candidate_win():
    """On stairs, as few trials make them, the slopes say little of where an interval ends."""
    for rng, edge, start in scenes(12):
        tread, behind = rng.integers(20, 120), rng.integers(5, 80)
        every = [[np.clip((edge + x - STEPS) // tread * 0.25, -30, 1)] for x in (behind, 0)]
        assert solve([candidate(curves, start, 0.8) for curves in every], str).candidate == 1


def test_limits_that_hold_everywhere_or_nowhere():
    met = answer_for([np.full(len(STEPS), -1.0)], 0)
    assert math.isnan(met.required_power_db) and "met down to -100.0 dB" in met.reason
    capped = answer_for([rising(np.random.default_rng(0), 333)], 0)
    assert math.isnan(capped.required_power_db) and capped.greatest_power_db == 33.3
    assert "2.7 at best" in answer_for([np.ones(len(STEPS))], 0).reason


@pytest.mark.parametrize("chunk", [1, 7, 64, 256, 8192])
@pytest.mark.parametrize("trials", [1, 255, 256, 1000, 20_000, 10**9])
def test_levels_are_whole_chunks_that_grow_up_to_the_trials(chunk, trials):
    *early, last = levels = levels_up_to(trials, chunk)
    assert last == trials and not any(level % chunk for level in early)
    assert (np.divide(levels[1:], early) >= 2).all()


def test_an_early_verdict_needs_a_wider_margin_than_the_last():
    limit = Limit("ser", 0.1, OURS["ser"].display)
    for share, end in (0.075, "cautious"), (0.125, "hopeful"):
        found = [fraction(Moments(*np.array([share, share, 1000.0])))]
        assert not found[0].low <= 0.1 <= found[0].high
        early, last = (verdict_from([limit], found, np.zeros(1), 1000, x) for x in (False, True))
        assert last.is_sure and not early.is_sure
        assert getattr(early, end) * getattr(last, end) < 0


def capped(curves, start, cap, spread=0.0):
    """The answer under a last curve that P keeps up to `cap`, and the looks above the answer."""
    own = candidate(curves, start, spread, [*[-math.inf] * (len(curves) - 1), cap])
    answer = solve([own], lambda _: "").answer
    near = {p: len(x) for p, x in own.curve.verdicts.items() if p - cap in range(-3, 4)}
    return answer, near


def test_a_cap_that_the_power_settles_takes_one_first_look():
    for rng, edge, start in scenes(9):
        cap = edge + rng.integers(200, 400) // 2 * 2
        curves = [np.clip((edge - 0.5 - STEPS) / 50, -40, 40), rising(rng, cap)]
        answer, near = capped(curves, min(start, edge), cap, 0.05)
        assert answer.greatest_power_db == cap / 10
        assert near[cap + 1] == 1 and set(near.values()) == {1}


def test_a_cap_is_sought_where_less_is_sent_than_the_power_allows():
    for rng, edge, start in scenes(10):
        curves = [falling(rng, edge), rising(rng, edge + 50 + rng.integers(1, 80))]
        assert capped(curves, start, edge + 50)[0].greatest_power_db == passing(curves)[-1]


def test_a_limit_that_fails_again_below_such_a_cap_sets_the_greatest_power():
    for rng, middle, start in scenes(11):
        own = vee(rng, middle, rng.uniform(0.3, 2))
        cap = round(10 * passing([own])[-1]) + rng.integers(0, 30)
        answer, _ = capped([own, rising(rng, cap)], start, cap, 0.05)
        assert answer.greatest_power_db in passing([own], 0.05)
