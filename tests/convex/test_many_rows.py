import numpy as np
import pytest
from oracles import gaussian
from programs import Relaxation

import vpswipt as vp
from vpswipt import convex

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning", "error::RuntimeWarning")

GO_ON = np.zeros(1, np.uint8)


def assert_optimal(value, optimum):
    loss = 10 * np.log10(np.divide(optimum, value))
    assert np.min(loss) > -1e-4 and np.max(loss) <= 0.01, loss


def heard(rows, X):
    return np.einsum("...km,...mn,...kn->...k", rows, X, rows.conj()).real


@pytest.mark.parametrize(("devices", "antennas"), [(129, 6), (1024, 4)])
@pytest.mark.parametrize("limit", [None, 0.9])
def test_the_weakest_of_many_against_cvxpy(devices, antennas, limit):
    rng = np.random.default_rng(devices)
    H, needs = gaussian(rng, 2, devices, antennas), 10 ** rng.random(devices)
    H[:, 1] = 1j * H[:, 0]
    ceilings = limit and (np.eye(antennas), np.linspace(limit, 1.5, antennas) / antennas)
    given = {"ceiling_channels": ceilings[0], "ceilings": ceilings[1]} if limit else {}
    X, value = vp.energy_covariance(H, needs, **given)
    assert (heard(H, X) / needs).min(axis=1) == pytest.approx(value)
    assert np.linalg.eigvalsh(X).min() > -1e-12
    assert (np.trace(X, axis1=1, axis2=2).real <= 1 + 1e-12).all()
    assert not limit or (heard(ceilings[0], X) <= ceilings[1] * (1 + 1e-12)).all()
    oracle = Relaxation(devices, antennas, ceilings=antennas if limit else 0)
    assert_optimal(value, [oracle.solve(rows, needs, ceilings=ceilings) for rows in H])


@pytest.mark.parametrize("aim", ["weakest", "mean"])
def test_linear_beams_for_many_against_cvxpy(aim):
    rng = np.random.default_rng(0)
    rows, needs = gaussian(rng, 2, 1024, 4), 10 ** rng.random(1024)
    given = {"energy_channels": rows[:, 2:], "energy_needs": needs, "aim": aim}
    design = vp.linear_beams(rows[:, :2], 6, 1.0, 0.01, **given)
    X = design.beams @ design.beams.conj().mT + design.energy_covariance
    assert design.received_power == pytest.approx(heard(rows, X))
    assert design.certified.all() and (design.sinr_db >= 6).all()
    oracle = Relaxation(1024, 4, 2, aim)
    assert_optimal(design.value, [oracle.solve(a, needs, 10**0.6, 0.01) for a in rows])


def test_targets_out_of_reach_are_proved_so():
    rows = gaussian(np.random.default_rng(0), 200, 4)
    with pytest.warns(vp.ResultWarning, match="no beams meet"):
        design = vp.linear_beams(rows[:2], 30, energy_channels=rows[2:])
    assert design.certified and not design.feasible


def test_rows_that_all_bind_end_with_all_in_the_solver():
    needs = np.linspace(1, 2, 70)
    found = convex.maximise(np.eye(70, dtype=complex)[None], needs, GO_ON, reduced=True)
    assert found.certified.all() and found.modes.any(axis=2).sum() ** 2 <= 70
    assert_optimal(found.value, 1 / needs.sum())


def test_deaf_rows_and_rows_without_weight_are_left_out():
    rows, needs = gaussian(np.random.default_rng(0), 300, 4), np.ones(300)
    rows[:60], rows[60:120], needs[60:120] = 0, 1e-6 * rows[60:120], 0
    X, value = vp.energy_covariance(rows, needs)
    assert value == 0
    assert_optimal(heard(rows[120:], X).min(), Relaxation(180, 4).solve(rows[120:], needs[120:]))


def test_an_answer_does_not_depend_on_its_batch():
    H = gaussian(np.random.default_rng(0), 9, 400, 6)
    H[::2] *= np.geomspace(1, 100, 400)[:, None]  # These take fewer rounds.
    X, value = vp.energy_covariance(H)
    for n in range(9):
        alone = vp.energy_covariance(H[n])
        assert (alone[0] == X[n]).all() and alone[1] == value[n]


def test_an_active_set_that_is_stopped_is_not_certified():
    rows = gaussian(np.random.default_rng(0), 3, 400, 6)
    assert not convex.maximise(rows, np.ones(400), 1 + GO_ON, reduced=True).certified.any()


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("reduced", [False, True])
def test_each_problem_may_have_its_own_weights(pooled, reduced):
    rng = np.random.default_rng(0)
    rows, weights = gaussian(rng, 3, 80, 3), 100 ** rng.random((3, 80))
    weights[rng.random(weights.shape) < 0.2] = 0
    ceilings = convex.Ceilings(np.eye(3, dtype=complex), np.array([0.2, 0.4, 0.6]))
    found = convex.maximise(rows, weights, GO_ON, None, pooled, ceilings, reduced)
    assert found.certified.all()
    for n, kept in enumerate(weights > 0):
        oracle = Relaxation(kept.sum(), 3, 0, "mean" if pooled else "weakest", 3)
        optimum = oracle.solve(rows[n, kept], weights[n, kept], ceilings=ceilings)
        assert_optimal(found.value[n], optimum)
        assert optimum * 10**-0.001 <= found.enough[n] * (1 + 1e-6) <= found.value[n] * (1 + 1e-6)


def test_the_limits_on_devices():
    H, tags = np.eye(2), np.ones((1023, 2))
    with pytest.raises(vp.InputError, match="at most 1022 devices beside the users"):
        vp.linear_beams(H, 0, energy_channels=tags)
    with pytest.raises(vp.InputError, match="at most 64 devices beside the users"):
        vp.least_power(H, 0, energy_channels=tags[:65])
