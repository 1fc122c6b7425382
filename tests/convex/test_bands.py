"""The weakest device's bound over all subcarriers."""

import math
import threading

import numpy as np
import pytest
from plain_taps import tgn_e
from programs import OverSubcarriers

import vpswipt as vp
from vpswipt.convex import maximise_over_bands
from vpswipt.simd.threads import new_flag

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WITHIN = 10**0.001 - 1  # 0.01 dB.


def solve(rows, needs=None):
    rows = np.asarray(rows, complex)
    needs = np.ones(rows.shape[2]) if needs is None else np.asarray(needs, float)
    return maximise_over_bands(rows, needs, new_flag())


def received(rows, modes):
    return (abs(np.einsum("nfdm,nfrm->nfrd", rows, modes)) ** 2).sum(axis=(1, 2))


def assert_proved(rows, needs, found):
    """The answer is feasible, and LAPACK's eigenvalues confirm the bound of its multipliers."""
    mu, needs = found.multipliers, np.broadcast_to(needs, found.multipliers.shape)
    np.testing.assert_allclose((abs(found.modes) ** 2).sum(axis=(1, 2, 3)), 1, rtol=1e-12)
    least = (received(rows, found.modes) / needs).min(axis=1)
    np.testing.assert_allclose(found.value, least, rtol=1e-9)
    grams = rows.conj().mT @ (mu[:, None, :, None] * rows)
    bound = np.linalg.eigvalsh(grams).max(axis=(1, 2)) / (mu * needs).sum(axis=1)
    assert found.certified.all() and (mu >= 0).all()
    assert (least <= bound).all() and (bound <= least * (1 + WITHIN)).all()


@pytest.mark.parametrize("shape", [(16, 4, 4), (1, 5, 3), (6, 2, 5), (8, 6, 2), (5, 60, 2)])
@pytest.mark.parametrize("spread_db", [0, 40])
def test_against_cvxpy(shape, spread_db):
    rng, devices = np.random.default_rng(1), shape[1]
    rows = tgn_e(3, *shape) * 10 ** (-rng.uniform(0, spread_db, (devices, 1)) / 20)
    needs, program = rng.uniform(0.5, 2, (3, devices)), OverSubcarriers(*shape)
    found = solve(rows, needs)
    expected = [program.solve(*problem) for problem in zip(rows, needs, strict=True)]
    np.testing.assert_allclose(found.value, expected, rtol=WITHIN)
    assert_proved(rows, needs, found)


@pytest.mark.parametrize(
    "shape",
    [
        (200, 16, 4, 4),
        (9, 8, 6, 1),
        (2, 4096, 4, 4),
        (2, 32, 8, 36),
        (2, 64, 24, 6),
        (1, 4, 1024, 2),
    ],
)
def test_the_certificate_holds_at_any_size(shape):
    rows = tgn_e(*shape)
    found = solve(rows)
    assert_proved(rows, 1.0, found)
    powers = (abs(found.modes) ** 2).sum(axis=3)
    assert powers.shape[2] <= math.isqrt(shape[2]) and (np.diff(powers) <= 1e-12).all()
    overlaps = abs(found.modes @ found.modes.conj().mT)
    np.testing.assert_allclose(overlaps, powers[..., None] * np.eye(powers.shape[2]), atol=1e-9)


def test_the_reference_values():
    """They are good to 0.1 dB, and the standard error of 4000 trials is below 0.03 dB."""
    rows = tgn_e(4000, 16, 4, 4)
    each = vp.energy_covariance(rows, threads=1)[1]
    means = [solve(rows[:, :1]).value.mean(), each.max(axis=1).mean(), solve(rows).value.mean()]
    np.testing.assert_allclose(10 * np.log10(means), [1.92, 4.11, 4.82], atol=0.1)


def test_one_device_gets_all_on_its_best_subcarrier():
    rows = tgn_e(20, 64, 1, 3)
    gains, found = (abs(rows) ** 2).sum(axis=(2, 3)), solve(rows)
    np.testing.assert_allclose(found.value, gains.max(axis=1), rtol=WITHIN)
    assert (found.modes.any(axis=(2, 3)).sum(axis=1) == 1).all()


def test_devices_that_each_hear_one_subcarrier_share_the_power():
    gains, needs = np.geomspace(1, 1e-3, 12), np.linspace(1, 2, 12)
    rows = np.zeros((1, 40, 12, 2), complex)
    rows[0, 3 * np.arange(12), np.arange(12), 1] = np.sqrt(gains)
    found = solve(rows, needs)
    np.testing.assert_allclose(found.value, 1 / (needs / gains).sum(), rtol=WITHIN)
    assert_proved(rows, needs, found)


def test_a_flat_channel_uses_one_subcarrier_and_few_modes():
    rows = np.tile(np.eye(4, dtype=complex), (1, 32, 1, 1))
    found = solve(rows)
    np.testing.assert_allclose(found.value, 1 / 4, rtol=WITHIN)
    assert_proved(rows, 1.0, found)
    assert not found.modes[:, 1:].any()


def test_a_delay_alone_changes_nothing():
    flat = tgn_e(10, 1, 4, 4)
    rows = flat * np.exp(0.3j * np.arange(64))[:, None, None]
    found = solve(rows)
    np.testing.assert_allclose(found.value, vp.energy_covariance(flat[:, 0])[1], rtol=WITHIN)
    assert_proved(rows, 1.0, found)


def test_twins_and_devices_without_a_need_or_a_channel_leave_the_others_as_they_are():
    rows = tgn_e(10, 8, 4, 3)
    expected = solve(rows[:, :, :3]).value
    np.testing.assert_allclose(solve(rows[:, :, [0, 1, 2, 2, 0]]).value, expected, rtol=WITHIN)
    np.testing.assert_allclose(solve(rows, [1, 1, 1, 0]).value, expected, rtol=WITHIN)
    rows[:, :, 3] = 0
    found = solve(rows)
    assert found.certified.all() and not found.value.any() and not found.multipliers[:, 3].any()
    least = received(rows, found.modes)[:, :3].min(axis=1)
    np.testing.assert_allclose(least, expected, rtol=WITHIN)


@pytest.mark.parametrize(("scale", "need"), [(0.0, 1.0), (1.0, 0.0)])
def test_with_nobody_to_serve_the_power_is_still_1(scale, need):
    found = solve(scale * tgn_e(2, 8, 3, 2), [need] * 3)
    np.testing.assert_allclose((abs(found.modes) ** 2).sum(axis=(1, 2, 3)), 1)
    assert found.certified.all() and not found.value.any()


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_the_scale_does_not_matter(scale):
    rows = tgn_e(5, 16, 4, 4)
    assert_proved(rows * scale, 1.0, solve(rows * scale))


@pytest.mark.parametrize("shape", [(21, 32, 4, 4), (11, 8, 3, 6), (10, 8, 70, 2)])
def test_a_channel_keeps_its_bits_in_any_batch(shape):
    rows = tgn_e(*shape)
    rows[2], rows[4] = rows[2, :1], 0
    before, together = rows.copy(), solve(rows)
    for n in range(len(rows)):
        for whole, alone in zip(together, solve(rows[n : n + 1]), strict=True):
            np.testing.assert_array_equal(whole[n], alone[0])
    np.testing.assert_array_equal(rows, before)


@pytest.mark.parametrize("delay", [None, 0.05])
def test_the_flag_ends_it_with_an_answer_that_is_feasible_but_not_certified(delay):
    rows, stop = tgn_e(1, 16, 1024, 8), new_flag()  # Unstopped, this takes several seconds.
    solve(rows[:, :, :2])  # So that the kernels are loaded.
    if delay is None:
        stop[0] = 1
    else:
        threading.Timer(delay, stop.fill, [1]).start()
    found = maximise_over_bands(rows, np.arange(1024.0), stop)
    assert not found.certified.any()
    np.testing.assert_allclose((abs(found.modes) ** 2).sum(), 1)
