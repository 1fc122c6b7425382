import pickle

import numpy as np
import pytest
from oracles import gaussian

import vpswipt as vp
from vpswipt.convex import Ceilings
from vpswipt.simd import LANES, gather, kernel, scatter
from vpswipt.site.curves import harvest
from vpswipt.site.greedy import Curves, greedy_weights

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SENSITIVITY = 0.3


def linear(received):
    return 0.5 * received


def measured(received):
    """It jumps at its sensitivity, and falls again past its peak."""
    return np.interp(received, [SENSITIVITY, 1, 3, 9, 30], [0.01, 0.1, 1.2, 5, 3], left=0.0)


def logistic(received):
    return vp.LogisticHarvester(saturation=3.0, steepness=1.0, midpoint=5.0)(received)


def mixed(received):
    kinds = np.arange(received.shape[-1]) % 3
    return np.choose(kinds, [linear(received), measured(received), logistic(received)])


@kernel
def _read(curves, received, outputs):
    for first in range(0, len(received), LANES):
        for k in range(received.shape[1]):
            scatter(outputs, first, k, harvest(curves, k, gather(received, first, k)))


def read(curves, received):
    outputs = np.empty(received.shape)
    _read(curves, received, outputs)
    return outputs


def beam_of(rows, weights):
    return np.linalg.eigh(rows.conj().T * weights @ rows).eigenvectors[:, -1]


def judged(rows, power, urgency, steady, ceilings, weights):
    """Σ μf for the beam of these weights, and what each device receives of it."""
    beam = beam_of(rows, weights)
    if ceilings:
        power /= max(1, (abs(ceilings.rows @ beam) ** 2 / ceilings.limits).max())
    received = power * abs(rows @ beam) ** 2
    return urgency @ steady(received), received


def plain_greedy(rows, power, urgency, steady, ceilings):
    def judge(weights):
        return judged(rows, power, urgency, steady, ceilings, weights)

    best = max(np.eye(len(rows))[urgency > 0], key=lambda weights: judge(weights)[0])
    for _ in range(2):
        value, p = judge(best)
        slopes = np.maximum(steady(p * 1.2) - steady(p / 1.2), 0) / (p * 1.2 - p / 1.2)
        if (urgency * slopes).any() and judge(urgency * slopes)[0] > value * (1 + 1e-9):
            best = urgency * slopes
    return best / best.max()


def site(seed, count, devices, antennas):
    rng = np.random.default_rng(seed)
    channel = gaussian(rng, count, devices, antennas) * np.geomspace(1, 0.3, devices)[:, None]
    urgency = np.exp(-4 * rng.random((count, devices)))
    urgency[:, 1] = 0
    return channel, urgency


def test_a_linear_harvester_is_exact_at_any_level():
    received = np.append(np.geomspace(1e-60, 1e60, 5001), [0, 2.0**52, 2.0**-104])[:, None]
    found = read(Curves.of(linear, 1), received)
    assert found == pytest.approx(linear(received), rel=1e-13, abs=0)


def test_a_table_follows_each_devices_curve_and_promises_nothing_below_a_jump():
    curves = Curves.of(mixed, 7)
    received = np.repeat(np.geomspace(1e-3, 100, 20_001)[:, None], 7, axis=1)
    found, below = read(curves, received), received[:, 0] < SENSITIVITY
    assert not found[below, 1].any()
    # Only the cell that holds the jump, which spans under 1 % of its input, may be far off.
    clear = below | (received[:, 0] > 1.01 * SENSITIVITY)
    assert found[clear] == pytest.approx(mixed(received)[clear], rel=0.005, abs=0)


def test_identical_curves_are_kept_once_and_pickle():
    one, many = Curves.of(linear, 1), pickle.loads(pickle.dumps(Curves.of(mixed, 100)))
    assert many.table.size == 3 * one.table.size
    assert read(many, np.ones((1, 100))) == pytest.approx(mixed(np.ones((1, 100))))


def test_curves_that_differ_only_in_places_stay_apart():
    def steady(received):
        return np.minimum(received, np.tile([1e-20, 1, 1e9], 20))

    assert read(Curves.of(steady, 60), np.full((1, 60), 1e12))[0, :3] == pytest.approx(
        [1e-20, 1, 1e9], abs=0
    )


def test_a_fit_that_fails_far_from_its_range_yields_nothing_there():
    curves = Curves.of(lambda p: p - np.expm1(p) / 2, 1)
    found = read(curves, np.array([[1.0], [5.0], [1e9]]))
    assert found[:, 0] == pytest.approx([1 - np.expm1(1) / 2, 0, 0])


@pytest.mark.parametrize(("devices", "antennas"), [(20, 4), (3, 6), (5, 5)])
@pytest.mark.parametrize("steady", [linear, measured, logistic, mixed])
@pytest.mark.parametrize("is_limited", [False, True])
def test_against_plain_numpy(devices, antennas, steady, is_limited):
    channel, urgency = site(devices, 13, devices, antennas)
    rows = np.vstack([np.eye(antennas), gaussian(np.random.default_rng(0), 3, antennas)])
    ceilings = Ceilings(rows, np.linspace(0.4, 1.5, len(rows))) if is_limited else None
    curves = Curves.of(steady, devices)
    channel.setflags(write=False)
    found = greedy_weights(channel, 2.0, urgency, curves, ceilings)

    def tabulated(received):
        return read(curves, received[None])[0]

    for a, mu, weights in zip(channel, urgency, found, strict=True):
        assert weights == pytest.approx(plain_greedy(a, 2.0, mu, tabulated, ceilings), abs=1e-9)


@pytest.mark.parametrize("level", [1e-28, 1.0, 1e13])
def test_for_a_linear_harvester_it_reaches_the_largest_eigenvalue(level):
    channel, urgency = site(0, 9, 30, 4)
    found = greedy_weights(channel, level, urgency / level, Curves.of(linear, 30))
    for rows, mu, weights in zip(channel, urgency, found, strict=True):
        best = np.linalg.eigvalsh(rows.conj().T * mu @ rows)[-1]
        assert judged(rows, 1.0, mu, linear, None, weights)[0] == pytest.approx(best / 2)


def test_a_matched_beam_that_stays_best_has_one_weight():
    """No beam gives two orthogonal devices more than the better of them gets alone."""
    channel, urgency = np.eye(3, dtype=complex)[None], np.array([[1.0, 3.0, 2.0]])
    assert greedy_weights(channel, 1.0, urgency, Curves.of(linear, 3)).tolist() == [[0, 1, 0]]


def test_a_ceiling_turns_it_to_another_device():
    channel, urgency = np.eye(2, dtype=complex)[None], np.array([[2.0, 1.0]])
    ceilings = Ceilings(np.eye(1, 2), np.array([0.4]))
    found = greedy_weights(channel, 1.0, urgency, Curves.of(linear, 2), ceilings)
    assert found.tolist() == [[0, 1]]


def test_below_the_sensitivity_it_takes_the_most_urgency_times_power():
    channel, urgency = site(1, 9, 12, 4)
    found = greedy_weights(channel, 1e-6, urgency, Curves.of(measured, 12))
    chosen = (urgency * np.linalg.norm(channel, axis=2) ** 2).argmax(axis=1)
    assert (found == np.eye(12)[chosen]).all()


def test_a_row_of_zeros_has_no_weight_and_changes_nothing():
    channel, urgency = site(2, 6, 9, 3)
    channel[:, 0], urgency[:, 0], channel[4], urgency[5] = 0, 1e6, 0, 0
    found = greedy_weights(channel, 2.0, urgency, Curves.of(measured, 9))
    without = greedy_weights(channel[:, 1:], 2.0, urgency[:, 1:], Curves.of(measured, 8))
    assert not found[:, 0].any() and not found[4:].any()
    assert found[:, 1:] == pytest.approx(without) and (found[:4].max(axis=1) == 1).all()


def test_a_trial_does_not_depend_on_its_batch():
    channel, urgency = site(3, 19, 12, 4)
    channel *= np.geomspace(0.01, 3, 19)[:, None, None]
    urgency[np.random.default_rng(0).random(urgency.shape) < 0.5] = 0
    curves = Curves.of(mixed, 12)
    found = greedy_weights(channel, 1.0, urgency, curves)
    for n in range(19):
        assert (greedy_weights(channel[[n]], 1.0, urgency[[n]], curves) == found[n]).all()
    assert greedy_weights(channel[:0], 1.0, urgency[:0], curves).shape == (0, 12)


def test_shapes_that_do_not_match_are_refused():
    channel, urgency = site(0, 2, 5, 3)
    with pytest.raises(vp.InputError, match=r"curves \(4,\)"):
        greedy_weights(channel, 1.0, urgency, Curves.of(linear, 4))
