import numpy as np
import pytest
from oracles import gaussian
from programs import Relaxation

import vpswipt as vp
from vpswipt import convex
from vpswipt.convex.rank import reduce_rank

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning", "error::RuntimeWarning")


def checked(H, needs=None):
    """The value, once X is seen to be a covariance of low rank that gives it."""
    X, value = vp.energy_covariance(H, needs)
    spectrum = np.linalg.eigvalsh(X)
    assert spectrum.min() > -1e-12
    assert spectrum.sum(axis=-1) == pytest.approx(1)
    assert ((spectrum > 1e-12).sum(axis=-1) ** 2 <= np.shape(H)[-2]).all()
    heard = np.einsum("...km,...mn,...kn->...k", H, X, np.conj(H)).real
    assert (heard / (1 if needs is None else needs)).min(axis=-1) == pytest.approx(value, rel=1e-6)
    return value


def assert_optimal(value, optimum):
    loss = 10 * np.log10(optimum / value)
    assert np.min(loss) > -1e-4 and np.max(loss) <= 0.01, loss


@pytest.mark.parametrize(("devices", "antennas"), [(2, 2), (4, 4), (3, 6), (9, 3), (66, 4)])
@pytest.mark.parametrize("kind", ["equal", "twins", "needs 60 dB apart"])
def test_against_cvxpy(devices, antennas, kind):
    H = gaussian(np.random.default_rng(devices), 8, devices, antennas)
    needs = np.geomspace(1, 1e6 if "needs" in kind else 1, devices)
    if kind == "twins":
        H[:, 1] = 1j * H[:, 0]
    oracle = Relaxation(devices, antennas)
    assert_optimal(checked(H, needs), np.array([oracle.solve(rows, needs) for rows in H]))


@pytest.mark.parametrize("devices", [1, 2, 3, 4, 9, 30])
def test_orthogonal_devices_share_the_power_by_their_needs(devices):
    needs = np.geomspace(1, 1e6, devices)
    assert_optimal(checked(np.eye(devices), needs), 1 / needs.sum())
    assert_optimal(checked(np.eye(devices)), 1 / devices)


def test_one_device_and_one_antenna():
    H = gaussian(np.random.default_rng(0), 5, 7, 1)
    assert_optimal(checked(H), (abs(H) ** 2).min(axis=(1, 2)))
    assert_optimal(checked(H.mT), (abs(H) ** 2).sum(axis=(1, 2)))


def test_the_largest_sizes_are_the_small_problem_in_a_large_space():
    rng = np.random.default_rng(0)
    small = gaussian(rng, 128, 4)
    H = small @ np.linalg.qr(gaussian(rng, 4096, 4)).Q.T
    found = convex.maximise(H[None], np.ones(128), np.zeros(1, np.uint8))
    assert found.certified.all()
    assert np.linalg.norm(found.modes) == pytest.approx(1)
    value = np.sum(abs(H @ found.modes[0].T) ** 2, axis=1).min()
    assert_optimal(value, Relaxation(128, 4).solve(small, np.ones(128)))


def test_a_deaf_device_gets_nothing_and_spoils_nothing():
    X, value = vp.energy_covariance([[1, 0], [0, 0], [0, 2]])
    assert value == 0
    assert X.diagonal().real == pytest.approx([0.8, 0.2], rel=0.01)
    assert np.trace(vp.energy_covariance(np.zeros((2, 2)))[0]) == pytest.approx(1)


def test_an_answer_depends_on_neither_scale_nor_company():
    H = gaussian(np.random.default_rng(0), 3, 7, 5, 4)
    X, value = vp.energy_covariance(H, threads=2)
    alone = vp.energy_covariance(H[2, 3])
    assert (alone[0] == X[2, 3]).all() and alone[1] == value[2, 3]
    assert checked(1e-30 * H, np.full(5, 1e20)) == pytest.approx(value * 1e-80, rel=1e-6, abs=0)
    assert vp.energy_covariance(H[:0])[0].shape == (0, 7, 4, 4)


def test_a_solver_that_is_stopped_says_so(monkeypatch):
    monkeypatch.setattr("vpswipt.precoding.beams.designs.new_flag", lambda: np.ones(1, np.uint8))
    with pytest.warns(vp.ResultWarning, match="5 of 5 answers could not be certified"):
        X, _ = vp.energy_covariance(gaussian(np.random.default_rng(0), 5, 4, 4))
    assert np.trace(X, axis1=1, axis2=2) == pytest.approx(np.ones(5))


def test_rank_reduction_keeps_every_power_at_no_more_cost():
    rng = np.random.default_rng(0)
    rows, modes = gaussian(rng, 20, 5, 6), gaussian(rng, 20, 6, 6)
    fewer = reduce_rank(rows, modes.copy())
    assert fewer.shape == (20, 2, 6)
    before, after = (np.sum(abs(rows @ V.mT) ** 2, axis=2) for V in (modes, fewer))
    assert after == pytest.approx(before)
    assert (np.linalg.norm(fewer, axis=(1, 2)) <= np.linalg.norm(modes, axis=(1, 2))).all()


@pytest.mark.parametrize(
    ("H", "needs", "message"),
    [
        ([1, 2], None, "H has shape"),
        (np.ones((1025, 2)), None, "1 to 1024 devices"),
        ([[np.nan]], None, "is NaN"),
        (np.eye(2), [1, 2, 3], "needs has shape"),
        (np.eye(2), [0, 0], "needs is 0"),
        (np.ones((17, 1, 4096)), None, "at most 16 in one call"),
    ],
)
def test_bad_input(H, needs, message):
    with pytest.raises(vp.InputError, match=message):
        vp.energy_covariance(H, needs)
