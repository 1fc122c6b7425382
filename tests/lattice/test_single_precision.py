"""Where single precision could go wrong, the exact search still gives the optimum."""

import mpmath
import numba
import numpy as np
import pytest
from oracles import draw, fplll_closest, gaussian, precise_inverse, squared, with_singular_values

import vpswipt as vp
from vpswipt.lattice.wide import single
from vpswipt.lattice.wide.form import new_form
from vpswipt.simd.memory import scalar_workspace

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")


def tie(rng, basis):
    """Two points, and a target to which they are equally near, and nearer than all others.

    They mirror each other about half a lattice vector. A small step along the plane between them
    keeps the search from meeting the better one first.
    """
    half = (rng.integers(0, 2, (len(basis), 2)) @ [1, 1j]) / 2
    z = fplll_closest(basis, basis @ half)
    across, step = basis @ (z - half), 1e-5 * gaussian(rng, len(basis))
    step -= across * np.vdot(across, step).real / squared(across)
    return z, 2 * half - z, basis @ half + step


@pytest.mark.parametrize("size", [11, 12, 13, 16])
@pytest.mark.parametrize("spread", [1, 30])
def test_a_lead_far_below_single_precision_decides(size, spread):
    rng = np.random.default_rng(size)
    leads = np.array([1e-7, 1e-8, 1e-9, 1e-10, 0, -1e-10, -1e-9, -1e-8, -1e-7])[:, None]
    for basis in gaussian(rng, 12, size, size) * np.geomspace(1, spread, size):
        one, other, target = tie(rng, basis)
        found = vp.closest_point(basis, target + leads * (basis @ (one - other)))
        assert found.exact.all()
        assert (found.coefficients[:4] == one).all() and (found.coefficients[5:] == other).all()
        assert any(np.array_equal(found.coefficients[4], z) for z in (one, other))


@pytest.mark.parametrize("condition", [1e2, 1e4, 1e6, 9e7])
@pytest.mark.parametrize("shape", ["graded", "one weak", "one strong"])
def test_exact_up_to_a_condition_number_of_1e8(condition, shape):
    rng, users, qam = np.random.default_rng(0), 12, vp.QAM(16)
    values = {
        "graded": np.geomspace(1, 1 / condition, users),
        "one weak": [1] * (users - 1) + [1 / condition],
        "one strong": [1] + [1 / condition] * (users - 1),
    }[shape]
    H, u = with_singular_values(rng, values, users), qam.random_symbols((3, users), 0)
    with mpmath.workdps(50):
        F = precise_inverse(H)
        wanted = [fplll_closest(qam.tau * F, -F @ v) for v in u]
    for scale in (1, 2.0**-100, 2.0**100):
        tx = vp.precode(H * scale, u, "vp", qam)
        assert tx.exact.all() and np.array_equal(tx.offsets, wanted)


def test_thousands_of_points_that_single_precision_cannot_part():
    """Near a cube's centre, all corners are nearly as near. Seven levels of the rest are hard."""
    rng = np.random.default_rng(1)
    hard, basis = gaussian(rng, 7, 7), np.eye(14, dtype=complex)
    basis[7:, 7:] = hard
    corners, goals = rng.integers(0, 2, (20, 7, 2)) @ [1, 1j], 5 * gaussian(rng, 20, 7)
    centre = 0.5 + 0.5j
    targets = np.hstack([centre + 2e-8 * (corners - centre), goals])
    turn = np.linalg.qr(gaussian(rng, 14, 14))[0]
    found = vp.closest_point(turn @ basis, targets @ turn.T)
    wanted = np.hstack([corners, [fplll_closest(hard, goal) for goal in goals]])
    assert found.exact.all() and np.array_equal(found.coefficients, wanted)


def test_a_level_with_hundreds_of_siblings():
    rng = np.random.default_rng(2)
    for weak in (1e-1, 1e-2, 1e-3):
        basis = gaussian(rng, 14, 14) * np.repeat([weak, 1], [2, 12])
        targets = 5 * gaussian(rng, 6, 14)
        found = vp.closest_point(basis, targets)
        assert found.exact.all()
        for z, target in zip(found.coefficients, targets, strict=True):
            assert np.array_equal(z, fplll_closest(basis, target))


def test_the_search_keeps_within_the_room_that_it_asks_for():
    @numba.njit
    def taken(memory, tiers):
        form = new_form(memory, 2 * tiers, 2)
        before = memory[0]
        single._new_stack(memory, form)
        return memory[0] - before

    memory = scalar_workspace(2 * single.scalars_for(128))
    for tiers in range(1, 129):
        memory[0] = 8
        assert taken(memory, tiers) < 8 * single.scalars_for(tiers)


def test_a_search_that_is_cut_short_says_so_and_the_others_are_right():
    qam = vp.QAM(16)
    H, u = draw(0, 40, 20, 20, qam)
    with pytest.warns(vp.ResultWarning, match="stopped at max_nodes"):
        cut = vp.precode(H, u, "vp", qam, max_nodes=150_000)
    assert 5 < cut.exact.sum() < 35
    assert (cut.gamma <= vp.precode(H, u, "vp:width=256", qam).gamma * (1 + 1e-9)).all()
    for n in np.flatnonzero(cut.exact)[:5]:
        F = np.linalg.inv(H[n])
        assert np.array_equal(cut.offsets[n], fplll_closest(qam.tau * F, -F @ u[n]))
