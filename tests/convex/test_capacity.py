"""`sum_capacity` against CVXPY, closed forms and reference values."""

import numpy as np
import pytest
from programs import SumCapacity
from scipy.optimize import brentq

import vpswipt as vp
from vpswipt.convex import determinant

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")


def rayleigh(*shape):
    return np.random.default_rng(shape).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def water_filling(gains):
    """For parallel channels, at power 1."""
    level = brentq(lambda x: np.maximum(x - 1 / gains, 0).sum() - 1, 0, 2 + 1 / gains.max())
    return np.log2(np.maximum(level * gains, 1)).sum()


@pytest.mark.parametrize(("users", "antennas"), [(2, 2), (4, 4), (3, 5), (7, 3), (40, 2)])
def test_it_agrees_with_cvxpy(users, antennas):
    H, program = rayleigh(4, users, antennas), SumCapacity(users, antennas)
    H[1, 0], H[2, 1], H[3, 1] = 0, 1j * H[2, 0], H[3, 0] + 0.01 * H[3, 1]
    noise = np.geomspace(0.3, 3, users)
    for power in (0.1, 3, 1000):
        wanted = [program.solve(rows * np.sqrt(power / noise)[:, None]) for rows in H]
        assert vp.sum_capacity(H, power, noise) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("power_db", [-390, -60, 0, 30, 100, 390])
def test_one_user_or_one_antenna_gives_the_best_users_rate(power_db):
    for H in rayleigh(9, 1, 4096), rayleigh(9, 1024, 1):
        snr = 10 ** (power_db / 10) * np.sum(abs(H) ** 2, axis=2).max(axis=1)
        found = vp.sum_capacity(H, 10 ** (power_db / 10))
        np.testing.assert_allclose(found, np.log1p(snr) / np.log(2), rtol=1e-6)


@pytest.mark.parametrize("power_db", [-60, -10, 0, 10, 40, 100, 300])
@pytest.mark.parametrize("users", [3, 64])
def test_orthogonal_rows_fill_water(users, power_db):
    sizes, noise = np.geomspace(0.1, 3, users), np.linspace(2, 1, users)
    H, power = sizes[:, None] * np.linalg.qr(rayleigh(70, users))[0].T, 10 ** (power_db / 10)
    wanted = water_filling(power * sizes**2 / noise)
    assert abs(vp.sum_capacity(H, power, noise) - wanted) <= 1e-5 * min(wanted, 1)


@pytest.mark.parametrize("power", [1e-6, 1, 1e10, 1e13])
def test_weaker_copies_and_rows_of_zeros_add_nothing(power):
    basis = np.linalg.qr(rayleigh(6, 2))[0].T
    H = np.array([[0.5, 0], [0, 0], [0, 0.3j], [1j, 0], [0, 0.3]]) @ basis
    wanted = water_filling(power * np.array([1, 0.09]))
    assert abs(vp.sum_capacity(H, power) - wanted) <= 1e-5 * min(wanted, 1)
    assert vp.sum_capacity(0 * H, power) == 0


@pytest.mark.parametrize(("power", "mean"), [(1, 3.62), (10, 11.06), (100, 22.16)])
def test_the_reference_means(power, mean):
    """They are given to ±0.03, which is taken as two standard errors."""
    found = vp.sum_capacity(rayleigh(20_000, 4, 4), power)
    assert abs(found.mean() - mean) < 3 * np.sqrt(found.var() / found.size + 0.015**2)


def test_a_channels_bits_depend_on_neither_threads_nor_neighbours():
    H = rayleigh(50, 61, 6, 3)
    found = vp.sum_capacity(H, 5, threads=1)
    assert found.shape == (50, 61)
    assert np.array_equal(found, vp.sum_capacity(H[::-1, ::-1], 5, threads=3)[::-1, ::-1])
    assert found[7, 9] == vp.sum_capacity(H[7, 9], 5)
    assert vp.sum_capacity(H[:0]).shape == (0, 61)


def test_what_rounding_hides_is_reported():
    H = rayleigh(3, 4, 4)
    H[1] = rayleigh(4, 2) @ rayleigh(2, 4)
    with pytest.warns(vp.ResultWarning, match=r"1 of 3 channels, first of H\[1\], could not be"):
        vp.sum_capacity(H, 1e36)


def test_a_solve_that_is_stopped_certifies_nothing():
    found = determinant.greatest_determinant(
        rayleigh(5, 3, 3), np.ones((2, 3)), None, np.ones(1, np.uint8)
    )
    assert not found.certified.any()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"H": [1, 2]}, "H has shape"),
        ({"H": np.ones((1025, 1))}, "1 to 1024 users"),
        ({"H": np.ones((1, 4097))}, "1 to 4096 antennas"),
        ({"H": [[1, np.nan]]}, r"H\[0, 1\] is NaN"),
        ({"H": [[1e60]]}, "rescale"),
        ({"power": 0}, "power is 0"),
        ({"noise_power": 0}, "noise_power is 0"),
        ({"noise_power": [1, np.inf]}, "noise_power is inf"),
        ({"noise_power": [1, 1, 1]}, "one per user"),
        ({"threads": 0}, "threads is 0"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(vp.InputError, match=message):
        vp.sum_capacity(**{"H": np.eye(2)} | given)
