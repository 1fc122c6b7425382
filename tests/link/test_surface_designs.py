"""The designs for a surface, against closed forms, brute force and general optimisers."""

import threading
import time
from functools import partial

import numpy as np
import pytest
from surface_oracles import (
    brute_force_db,
    by_lbfgs,
    by_slsqp,
    channel,
    goal_db,
    rayleigh_hops,
)

import vpswipt as vp
from vpswipt.link.surface.designs import DESIGNS, choose_phases
from vpswipt.link.surface.designs.data import DataSearch
from vpswipt.link.surface.designs.energy import EnergySearch
from vpswipt.link.surface.designs.hops import Hops
from vpswipt.simd.threads import new_flag

SEEKING = DESIGNS[:4]
each_design = pytest.mark.parametrize("design", SEEKING)
each_alphabet = pytest.mark.parametrize("bits", [None, 1, 3])
CERTAIN_DB = 0.01  # How well the bound for the weakest is known.


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def random_start(hops):
    return np.random.default_rng(1).uniform(0, 2 * np.pi, hops[1].shape[:2])


def choose(design, hops, bits=None, weights=None, start=None, stop=None):
    return choose_phases(
        design,
        *hops,
        weights=np.ones((1, hops[0].shape[1])) if weights is None else weights,
        bits=bits,
        start=random_start(hops) if start is None else start,
        stop=new_flag() if stop is None else stop,
    )


@each_design
def test_one_link_has_all_its_paths_in_phase(rng, design):
    direct, incoming, outgoing = hops = rayleigh_hops(rng, 50, 1, 1, 16, 10)
    best = abs(direct) + abs(outgoing) @ abs(incoming)
    found = goal_db(design, hops, choose(design, hops))
    np.testing.assert_allclose(found, 20 * np.log10(best.ravel()), atol=CERTAIN_DB, rtol=0)


@each_design
def test_the_mean_gain_without_a_direct_path(rng, design):
    direct, *others = rayleigh_hops(rng, 2000, 1, 1, L := 32, 0)
    hops = 0 * direct, *others
    gains = abs(channel(*hops, choose(design, hops))) ** 2
    error = gains.std() / np.sqrt(gains.size)
    assert abs(gains.mean() - (L + L * (L - 1) * np.pi**2 / 16)) < 4 * error


@pytest.mark.parametrize(
    ("design", "reference"),
    [("determinant", -4.25), ("inverse", -4.45), ("mean", 11.59), ("weakest", 11.11)],
)
def test_each_design_reaches_its_reference_value(rng, design, reference):
    """The references are L-BFGS's, for K = M = 4 and 64 elements behind a loss of 22 dB."""
    hops, qam = rayleigh_hops(rng, 2000), vp.QAM(16)
    phases = choose(design, hops)
    if scheme := {"determinant": "vp", "inverse": "zf"}.get(design):
        H, u = channel(*hops, phases)[:, None], qam.random_symbols((2000, 64, 4), rng)
        values = 1 / vp.precode(H, u, scheme, qam).gamma.mean(axis=1)
    else:
        values = 10 ** (goal_db(design, hops, phases) / 10)
    assert 10 * np.log10(values.mean()) == pytest.approx(reference, abs=0.1)


@pytest.mark.parametrize("design", SEEKING[:3])
@pytest.mark.parametrize(("users", "antennas"), [(3, 3), (2, 5)])
def test_as_good_as_lbfgs_with_unequal_users(rng, design, users, antennas):
    direct, incoming, outgoing = rayleigh_hops(rng, 60, users, antennas, 24, 15)
    gains = np.geomspace(1, 0.1, users)[:, None]
    hops = gains * direct, incoming, gains * outgoing
    theirs = [by_lbfgs(design, *one) for one in zip(*hops, random_start(hops), strict=True)]
    lead = goal_db(design, hops, choose(design, hops)) - goal_db(design, hops, np.array(theirs))
    assert lead.mean() > -0.05


def test_weakest_is_as_good_as_slsqp(rng):
    hops = rayleigh_hops(rng, 24, 4, 3, 12, 12)
    theirs = np.array([by_slsqp(*x, rng) for x in zip(*hops, random_start(hops), strict=True)])
    lead = goal_db("weakest", hops, choose("weakest", hops)) - goal_db("weakest", hops, theirs)
    assert lead.mean() > -0.05


@each_design
@pytest.mark.parametrize(("elements", "bits"), [(3, 1), (10, 1), (4, 2)])
def test_near_brute_force(rng, design, elements, bits):
    hops = rayleigh_hops(rng, 40, elements=elements, loss_db=10)
    gap = brute_force_db(design, hops, bits) - goal_db(design, hops, choose(design, hops, bits))
    assert gap.min() > -CERTAIN_DB and gap.mean() < 0.1 and np.median(gap) < 1e-9


@pytest.mark.parametrize("design", SEEKING[:2])
@pytest.mark.parametrize("bits", [1, 2, 5])
def test_one_step_finds_the_best_allowed_phase(rng, design, bits):
    hops = rayleigh_hops(rng, 40, elements=1, loss_db=0)
    found = DataSearch(Hops(*hops), design == "inverse", new_flag()).climb(
        np.zeros((40, 1)), bits, 1
    )
    np.testing.assert_allclose(goal_db(design, hops, found), brute_force_db(design, hops, bits))


@pytest.mark.parametrize("design", SEEKING[:2])
@each_alphabet
def test_no_step_for_data_is_worse(rng, design, bits):
    """After a pass, its k-th step is seen by taking the first k phases from it."""
    hops = rayleigh_hops(rng, 20, elements=12, loss_db=8)
    search = DataSearch(Hops(*hops), design == "inverse", new_flag())
    phases, values = np.zeros((20, 12)), []
    for _ in range(4):
        after = search.climb(phases, bits, 1)
        steps = (np.where(np.arange(12) < k, after, phases) for k in range(13))
        values, phases = values + [goal_db(design, hops, x) for x in steps], after
    assert np.diff(values, axis=0).min() > -1e-9 and np.mean(values[-1] - values[0]) > 1


@each_design
@each_alphabet
def test_the_answer_is_never_worse_than_the_start(rng, design, bits):
    hops = rayleigh_hops(rng, 40, elements=20, loss_db=12)
    phases = choose("random", hops, bits)
    for _ in range(3):  # Later starts are peaks, which a search could well leave.
        earlier, phases = phases, choose(design, hops, bits, start=phases)
        assert (goal_db(design, hops, phases) > goal_db(design, hops, earlier) - 1e-6).all()


@each_design
def test_going_on_among_the_allowed_phases_beats_rounding(rng, design):
    hops = rayleigh_hops(rng, 100)
    rounded = np.pi * np.rint(choose(design, hops) / np.pi)
    lead = goal_db(design, hops, choose(design, hops, 1)) - goal_db(design, hops, rounded)
    assert lead.min() > -1e-6 and lead.mean() > 0.05


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("bits", [1, 2, 16])
def test_the_phases_are_exactly_the_allowed_ones(rng, design, bits):
    phases = choose(design, rayleigh_hops(rng, 9, elements=20), bits)
    assert np.isin(phases, np.arange(2**bits) * (2 * np.pi / 2**bits)).all()


def test_random_gives_the_start(rng):
    hops = rayleigh_hops(rng, 5)
    assert np.array_equal(choose("random", hops), random_start(hops))
    turns = np.exp(1j * (choose("random", hops, 2) - random_start(hops)))
    assert abs(np.angle(turns)).max() <= np.pi / 4


@pytest.mark.parametrize("design", SEEKING[2:])
def test_weights_scale_the_powers_and_0_is_no_need(rng, design):
    direct, incoming, outgoing = hops = rayleigh_hops(rng, 100, 5, 3, 32, 15)
    weights = 10 ** rng.uniform(4, 6, (100, 5)) * [1, 1, 1, 1, 0]
    roots = np.sqrt(weights[:, :4, None])
    scaled = roots * direct[:, :4], incoming, roots * outgoing[:, :4]
    found = goal_db(design, scaled, choose(design, hops, weights=weights))
    assert np.mean(found - goal_db(design, scaled, choose(design, scaled))) > -0.05
    assert np.mean(found - goal_db(design, scaled, choose(design, hops))) > 0.5


@pytest.mark.parametrize("design", SEEKING[2:])
def test_without_any_need_the_start_stays(rng, design):
    hops = rayleigh_hops(rng, 3)
    assert np.array_equal(choose(design, hops, weights=np.zeros((1, 4))), random_start(hops))


@each_design
@each_alphabet
def test_a_channel_has_the_same_bits_in_any_batch(rng, design, bits):
    hops = rayleigh_hops(rng, 21, elements=13, loss_db=10)
    for part in hops:
        part[5] = 0
    start = random_start(hops)
    whole = choose(design, hops, bits, start=start)
    for some in [7], [20, 3, 11], rng.permutation(21):
        found = choose(design, [part[some] for part in hops], bits, start=start[some])
        assert np.array_equal(found, whole[some])


@each_design
@pytest.mark.parametrize(("first", "second"), [(1e-2, 1e-6), (1e-25, 1e-25), (1e40, 1e-3)])
def test_the_scale_does_not_matter(rng, design, first, second):
    direct, incoming, outgoing = hops = rayleigh_hops(rng, 20, elements=32)
    found = choose(design, (first * second * direct, first * incoming, second * outgoing))
    lead = goal_db(design, hops, found) - goal_db(design, hops, choose(design, hops))
    assert abs(np.median(lead)) < 0.01


@each_design
@each_alphabet
def test_rows_of_zeros_and_dead_elements_do_not_count(rng, design, bits):
    direct, incoming, outgoing = hops = rayleigh_hops(rng, 100, elements=32, loss_db=15)
    direct[:, 3] = outgoing[:, 3] = incoming[:, 30] = outgoing[..., 31] = 0
    live = direct[:, :3], incoming[:, :30], outgoing[:, :3, :30]
    found = goal_db(design, live, choose(design, hops, bits)[:, :30])
    assert np.mean(found - goal_db(design, live, choose(design, live, bits))) > -0.1


@each_design
@each_alphabet
def test_a_start_at_which_the_paths_cancel(rng, design, bits):
    _, incoming, outgoing = rayleigh_hops(rng, 20, 2, 2, 20, 0)
    hops = np.zeros((20, 2, 2)), np.tile(incoming, (1, 2, 1)), np.dstack([outgoing, -outgoing])
    found = goal_db(design, hops, choose(design, hops, bits, start=np.zeros((20, 40))))
    assert np.mean(found - goal_db(design, hops, choose(design, hops, bits))) > -0.5


@each_design
def test_lines_of_sight_of_rank_one_are_brought_into_phase(rng, design):
    a, b, c, d = (np.exp(2j * np.pi * rng.random((10, n, 1))) for n in (64, 4, 4, 64))
    hops = np.zeros((10, 4, 4)), 1e-3 * a * b.mT, 1e-4 * c * d.mT
    H = channel(*hops, choose(design, hops))
    assert np.isfinite(H).all()
    if design != "inverse":  # Its trace is infinite, and says nothing of the one mode.
        np.testing.assert_allclose(abs(H), 64e-7, rtol=0.01)


@each_design
@each_alphabet
@pytest.mark.parametrize("case", ["few elements", "twins", "nothing"])
def test_a_channel_that_is_always_singular(rng, design, bits, case):
    direct, incoming, outgoing = rayleigh_hops(rng, 20, elements=2 if "few" in case else 16)
    direct[:, 1], outgoing[:, 1] = direct[:, 0], outgoing[:, 0]
    hops = direct * (case == "twins"), incoming * (case != "nothing"), outgoing
    phases = choose(design, hops, bits)
    assert ((phases >= 0) & (phases < 2 * np.pi)).all()
    if case == "twins" and design in SEEKING[2:]:
        lead = goal_db(design, hops, phases) - goal_db(design, hops, choose("random", hops, bits))
        assert lead.mean() > 1


def test_weakest_among_many_devices_beats_mean(rng):
    hops = rayleigh_hops(rng, 4, 100, 4, 64, 10)
    found, other = (goal_db("weakest", hops, choose(x, hops)) for x in ("weakest", "mean"))
    assert (found > other + 3).all()


@pytest.mark.parametrize("design", SEEKING[2:])
def test_many_devices_have_the_same_bits_in_any_batch(rng, design):
    hops, weights = rayleigh_hops(rng, 5, 80, 4, 6, 10), rng.uniform(-0.1, 1, (5, 80)).clip(0)
    whole = choose(design, hops, 2, weights, start := random_start(hops))
    alone = choose(design, [part[3:4] for part in hops], 2, weights[3:4], start[3:4])
    assert np.array_equal(alone[0], whole[3])


@each_design
@each_alphabet
def test_a_flag_that_is_set_leaves_the_start(rng, design, bits):
    hops = rayleigh_hops(rng, 9)
    found = choose(design, hops, bits, stop=np.ones(1, np.uint8))
    assert np.array_equal(found, choose("random", hops, bits))


@pytest.mark.parametrize("design", ["inverse", "weakest"])
def test_the_flag_ends_a_long_search(rng, design):
    choose(design, rayleigh_hops(rng, 1))
    hops, stop = Hops(*rayleigh_hops(rng, 8, 48, 48, 512)), new_flag()
    weakest = partial(EnergySearch, hops, np.ones((1, 48)))
    search = (weakest if design == "weakest" else partial(DataSearch, hops))(True, stop)
    times = []
    for delay in 0.02, None:
        stop[0], timer = 0, threading.Timer(delay, stop.fill, [1])
        timer.start()
        start = time.perf_counter()
        search.climb(random_start(hops), None, 40)
        times.append(time.perf_counter() - start)
        timer.cancel()
    assert times[0] < times[1] / 2
