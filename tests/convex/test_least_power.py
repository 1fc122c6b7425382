import os
import signal
import threading

import numpy as np
import programs
import pytest
from oracles import gaussian

import vpswipt as vp
from vpswipt.convex import mintrace

pytestmark = pytest.mark.filterwarnings(
    "error::vpswipt.ResultWarning", "ignore:no power meets", "error::RuntimeWarning"
)
NUMBERS = ("power", "beams", "energy_covariance", "harvest_fraction", "sinr_db", "received_power")


def design(rows, users, sinr_db, noise, needs, conversion):
    """Certified designs for rows (..., K + J, M), each held to the problem's own definition."""
    rows = np.asarray(rows, complex)
    H, G = rows[..., :users, :], rows[..., users:, :]
    found = vp.least_power(H, sinr_db, noise, needs, conversion, G)
    assert found.certified.all()
    for name in NUMBERS:
        assert np.isnan(getattr(found, name)[~found.feasible]).all()
    power, W, E, rho, told_sinr, told_received = (
        getattr(found, x)[found.feasible] for x in NUMBERS
    )
    rows = rows[found.feasible]
    assert (np.linalg.eigvalsh(E)[:, 0] >= -1e-12 * power).all()
    np.testing.assert_allclose(np.einsum("nmm->n", E).real + np.sum(abs(W) ** 2, (1, 2)), power)
    gains, energy = abs(rows @ W) ** 2, np.einsum("nkm,nml,nkl->nk", rows, E, rows.conj()).real
    own, received = np.einsum("nkm,nmk->nk", rows[:, :users], W), gains.sum(axis=2) + energy
    others = (gains[:, :users] * (1 - np.eye(users))).sum(axis=2) + energy[:, :users]
    after = conversion / np.where(np.asarray(conversion) > 0, 1 - rho, 1)
    reached = 10 * np.log10(abs(own) ** 2 / (others + noise + after))
    assert (reached >= sinr_db).all() and (abs(np.angle(own)) < 1e-4).all()
    assert ((rho >= 0) & (rho <= 1)).all()
    assert (np.hstack([rho, np.ones(received[:, users:].shape)]) * received >= needs).all()
    np.testing.assert_allclose(told_sinr, reached, atol=1e-5)
    np.testing.assert_allclose(told_received, received, rtol=1e-6)
    return found


def assert_optimal(power, optimum, slack_db=1e-6):
    excess = 10 * np.log10(power / optimum)
    assert (-slack_db < excess).all() and (excess <= 0.01).all()


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("users", "tags", "antennas", "spread_db"),
    [
        *((1, 0, 2, 0), (1, 3, 2, 40), (2, 2, 4, 40), (3, 0, 3, 40), (2, 1, 5, 10)),
        *((4, 0, 4, 0), (4, 1, 4, 40), (3, 1, 2, 10)),
    ],
)
def test_against_cvxpy(users, tags, antennas, spread_db):
    """Eight kinds of 40 problems each. Of those with several users, every fifth has twins."""
    rng, devices = np.random.default_rng([users, tags]), users + tags
    oracle, outcomes = programs.PowerSplitting(devices, antennas, users), set()
    for index in range(40):
        rows = gaussian(rng, devices, antennas)
        sinr_db = rng.uniform(-5, 20 if users <= antennas else 8, users)
        if users > 1 and index % 5 == 0:
            rows[1], sinr_db[:2] = 1j * rows[0], rng.uniform(1, 5, 2) * (1 if index % 10 else -1)
        rows *= 10 ** (-rng.permutation(np.linspace(0, spread_db, devices))[:, None] / 20)
        noise, conversion = rng.uniform(0.1, 2, (2, users))
        noise, conversion = noise * (index % 7 != 1), conversion * (index % 7 != 2)
        needs = (
            10 ** rng.uniform(-1, 3) * rng.uniform(0.1, 1, devices) * (rng.random(devices) < 0.8)
        )
        found = design(rows, users, sinr_db, noise, needs, conversion)
        optimum = oracle.solve(rows, 10 ** (sinr_db / 10), noise, needs, conversion)
        assert found.feasible == np.isfinite(optimum)
        outcomes.add(bool(found.feasible))
        if found.feasible:
            assert_optimal(found.power, optimum, slack_db=1e-3)
    assert outcomes == ({True} if users == 1 else {True, False})


def alone(sinr, noise, need, conversion):
    """The received power r for one user: r = need/ρ = SINR·(noise + conversion/(1 − ρ))."""
    middle = (sinr * (noise + conversion) + need) / 2
    return middle + np.sqrt(middle**2 - sinr * noise * need)


@pytest.mark.parametrize("sinr_db", [-60, 0, 13, 60])
@pytest.mark.parametrize("need", [0, 1e-12, 3, 1e14])
@pytest.mark.parametrize(("noise", "conversion"), [(1, 0), (0, 1), (0.3, 2)])
def test_one_user_has_a_closed_form(sinr_db, need, noise, conversion):
    h = gaussian(np.random.default_rng(0), 1, 3)
    received = alone(10 ** (sinr_db / 10), noise, need, conversion)
    found = design(h, 1, sinr_db, noise, need, conversion)
    assert_optimal(found.power, received / np.linalg.norm(h) ** 2)
    fraction = need / received if conversion else float(need > 0)
    assert found.harvest_fraction == pytest.approx(fraction, rel=0.0024, abs=0)


def test_orthogonal_devices_add_up_and_the_tag_gets_an_energy_signal():
    gains, sinr_db = np.array([1, 0.1, 4, 0.5]), np.array([3, 10, 20])
    noise, conversion, needs = np.array([1, 0, 2]), np.array([0, 1, 3]), np.array([5, 40, 0, 200])
    found = design(np.diag(np.sqrt(gains)), 3, sinr_db, noise, needs, conversion)
    received = np.append(alone(10 ** (sinr_db / 10), noise, needs[:3], conversion), needs[3])
    assert_optimal(found.power, np.sum(received / gains))
    assert found.harvest_fraction[[0, 2]].tolist() == [1, 0]
    assert found.energy_covariance[3, 3].real == pytest.approx(400, rel=0.01)


@pytest.mark.parametrize("users", [1, 4, 12])
@pytest.mark.parametrize("sinr_db", [-20, 15, 50])
def test_without_needs_it_is_classic_beamforming(users, sinr_db):
    rng, ones = np.random.default_rng(users), np.ones(users)
    H = gaussian(rng, users, users) * np.logspace(0, -3, users)[:, None]
    found = design(H, users, sinr_db, 1.0, 0.0, 0.5)
    assert_optimal(found.power, programs.least_power(H, ones * 10 ** (sinr_db / 10), 1.5 * ones))
    assert found.sinr_db == pytest.approx(sinr_db * ones, abs=1e-6)
    assert not found.harvest_fraction.any() and not found.energy_covariance.any()
    assert vp.least_power(H, sinr_db, 1.5).power == found.power


def test_the_mean_power_on_rayleigh_channels():
    found = design(gaussian(np.random.default_rng(0), 2000, 4, 4), 4, 10.35, 1e-5, 1.0, 1e-3)
    assert np.mean(10 * np.log10(found.power)) == pytest.approx(6.2, abs=0.5)


@pytest.mark.parametrize(("gain", "watt"), [(1e-6, 1e-13), (1e-90, 1e30), (1e90, 1e-38)])
def test_the_power_follows_the_scales(gain, watt):
    rows = gaussian(np.random.default_rng(0), 50, 5, 4) * np.logspace(0, -2, 5)[:, None]
    plain = design(rows, 3, 20, 1, 1e8, 100)
    scaled = design(rows * np.sqrt(gain), 3, 20, watt, 1e8 * watt, 100 * watt)
    assert_optimal(scaled.power, plain.power * watt / gain, slack_db=0.01)


@pytest.mark.parametrize("sinr_db", [-60, 0, 60])
@pytest.mark.parametrize("need", [1e-12, 1, 1e14])
def test_extremes_are_certified(sinr_db, need):
    rows = gaussian(np.random.default_rng(0), 100, 6, 4) * np.logspace(0, -5, 6)[:, None]
    assert design(rows, 4, sinr_db, 1, need * np.array([1, 0, 1, 1, 0, 1]), 1).feasible.all()


def test_more_antennas_that_reach_nobody_change_nothing():
    rng = np.random.default_rng(0)
    rows, basis = gaussian(rng, 4, 3), np.linalg.qr(gaussian(rng, 300, 3)).Q
    few, many = (design(x, 2, 10, 1, 50, 1) for x in (rows, rows @ basis.T))
    assert_optimal(many.power, few.power, slack_db=0.01)


@pytest.mark.parametrize("need", [0, 1e6])
@pytest.mark.parametrize("above_db", [-1, -1e-3, 0, 1e-3, 30])
def test_feasibility_ends_where_some_users_fill_their_span(need, above_db):
    """n users in general position within r dimensions can share any SINR below r/(n − r)."""
    rng = np.random.default_rng(0)
    crowd, rows = gaussian(rng, 20, 5, 2), gaussian(rng, 20, 6, 6)
    rows[:, 3] = rows[:, 1] + 0.3j * rows[:, 2]
    three = 10 * np.log10(2) + above_db
    for found in (
        design(crowd, 5, 10 * np.log10(2 / 3) + above_db, 1, need, 1),
        design(rows, 5, np.array([40, three, three, three, -10]), 1, need, 1),
    ):
        assert (found.feasible == (above_db < 0)).all()


@pytest.mark.parametrize("apart", [1e-3, 1e-9])
def test_nearly_parallel_users_are_served(apart):
    """Zero forcing is the optimum as the SINR grows, and never takes less."""
    H = np.array([[1, 0], [1, apart]])
    found = design(H, 2, 40, 1, 0, 0)
    assert_optimal(found.power, 1e4 * (1 + 2 / apart**2), slack_db=0.01)


def test_rows_of_zeros_are_infeasible_unless_they_need_nothing():
    rows = np.array([np.diag(x) for x in ([1, 1, 1], [1, 0, 1], [1, 1, 0], [0, 0, 0])])
    assert design(rows, 2, 0, 1, 2, 0).feasible.tolist() == [True, False, False, False]
    found = design(rows, 2, 0, 1, np.array([2, 2, 0]), 0)
    assert found.feasible.tolist() == [True, False, True, False]
    assert_optimal(found.power[[0, 2]], 4)


def test_infeasible_channels_are_counted_in_a_warning():
    with pytest.warns(vp.ResultWarning, match="on 1 of 2 channels.*linearly dependent"):
        vp.least_power([[[1, 1], [1, 1]], [[1, 0], [0, 1]]], 3)
    with pytest.warns(vp.ResultWarning, match=r"3 users \(rows\) for 2 antennas"):
        vp.least_power([[1, 0], [0, 1], [1, 1]], 10)


def test_a_wrong_proposal_is_not_passed_off(monkeypatch):
    H, solve = np.array([[1, 0.5], [0.2, 1]]), mintrace.solve

    def proposing(directions):
        def spoilt(problems, stop, memory, beams, *others):
            solve(problems, stop, memory, beams, *others)
            beams[:] = directions.T.ravel()

        monkeypatch.setattr(mintrace, "solve", spoilt)
        return vp.least_power(H, 0, needs=1, conversion_noise_power=1)

    with pytest.warns(vp.ResultWarning, match="1 of 1 answers could not be certified"):
        found = proposing(np.linalg.inv(H))
    assert found.feasible and not found.certified
    with pytest.warns(vp.ResultWarning, match="no design was found, nor a proof"):
        found = proposing(np.ones((2, 2)))
    assert not found.feasible and not found.certified and np.isnan(found.power)


@pytest.mark.parametrize("needs", [None, 30])
def test_the_same_bits_alone_and_on_any_threads(needs):
    rng = np.random.default_rng(0)
    H, G = gaussian(rng, 101, 1, 3, 9), gaussian(rng, 3, 6, 9)
    H[::7, :, 1] = H[::7, :, 0]
    one, three = (vp.least_power(H, 5, 1, needs, 1, G, threads=n) for n in (1, 3))
    single = vp.least_power(H[8, 0], 5, 1, needs, 1, G[2])
    assert one.beams.shape == (101, 3, 9, 3) and one.received_power.shape == (101, 3, 9)
    for name, array in vars(one).items():
        np.testing.assert_array_equal(getattr(three, name), array)
        np.testing.assert_array_equal(getattr(single, name), array[8, 2])


def test_an_empty_batch():
    found = vp.least_power(np.empty((2, 0, 3, 4)), 0, needs=1, energy_channels=np.ones((1, 4)))
    assert found.power.shape == found.feasible.shape == (2, 0)
    assert (found.beams.shape, found.received_power.shape) == ((2, 0, 4, 3), (2, 0, 4))


@pytest.mark.skipif(os.name != "posix", reason="needs a signal")
def test_ctrl_c_stops_the_kernel(monkeypatch):
    solve, finished = mintrace.solve, []

    def interrupted(problems, stop, memory, beams, modes, bounds, multipliers):
        bounds[:] = -1
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        solve(problems, stop, memory, beams, modes, bounds, multipliers)
        finished.append(np.mean(bounds != -1))

    vp.least_power(np.eye(2), 0)  # So that the kernel is compiled.
    monkeypatch.setattr(mintrace, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        vp.least_power(gaussian(np.random.default_rng(0), 400, 32, 32), 10, 1, 99, 1, threads=1)
    assert finished[0] < 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"H": np.ones(3)}, r"H has shape \(3,\)"),
        ({"H": np.ones((65, 2))}, "1 to 64 users"),
        ({"H": np.ones((0, 2))}, "1 to 64 users"),
        ({"H": np.ones((17, 1, 4096))}, "at most 16 in one call"),
        ({"H": [[1, np.nan]]}, r"H\[0, 1\] is NaN"),
        ({"sinr_db": 70}, "sinr_db is 70"),
        ({"sinr_db": [1, 2, 3]}, "one per user"),
        ({"noise_power": -90}, "noise_power is -90; give watts, not dBm"),
        ({"noise_power": [1, 0]}, "both 0 for user 1"),
        ({"noise_power": 1e-50}, "noise_power is 1e-50; give 0, or at least"),
        ({"conversion_noise_power": np.inf}, "conversion_noise_power is inf"),
        ({"needs": [1, np.nan]}, "needs is nan"),
        ({"needs": 1j}, "needs is 1j"),
        ({"needs": "1 mW"}, "needs holds"),
        ({"needs": [1, 1], "energy_channels": np.ones((1, 2))}, "needs .* for 3 devices"),
        ({"energy_channels": np.ones((1, 3))}, "energy_channels has shape"),
        ({"H": np.ones((2, 1, 2)), "energy_channels": np.ones((3, 1, 2))}, "do not broadcast"),
        ({"threads": 0}, "threads is 0"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(vp.InputError, match=message):
        vp.least_power(**{"H": np.eye(2), "sinr_db": 0} | keys)
