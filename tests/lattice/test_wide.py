"""The searches of large problems: exact by a bound, or of a fixed effort."""

import numpy as np
import pytest
from oracles import draw, fplll_closest, gaussian, squared

import vpswipt as vp

QAM16 = vp.QAM(16)
pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")


@pytest.mark.parametrize(("size", "length"), [(17, 17), (17, 34), (18, 72), (20, 400)])
@pytest.mark.parametrize("spread", [1, 1e3])
def test_equals_fplll(size, length, spread):
    rng = np.random.default_rng(size)
    basis = gaussian(rng, 4, length, size) * np.geomspace(1, spread, size)
    target = (basis @ (9 * gaussian(rng, 4, size, 1)))[..., 0] + gaussian(rng, 4, length)
    found = vp.closest_point(basis, target)
    assert found.exact.all() and not found.status.any()
    for z, own, goal in zip(found.coefficients, basis, target, strict=True):
        assert np.array_equal(z, fplll_closest(own, goal))


@pytest.mark.parametrize("length", [31, 200])
def test_a_real_problem_equals_fplll(length):
    rng = np.random.default_rng(length)
    basis, target = rng.standard_normal((length, 31)), 20 * rng.standard_normal(length)
    found = vp.closest_point(basis, target)
    assert found.exact
    assert np.array_equal(found.coefficients, fplll_closest(basis + 0j, target + 0j).real)


def test_past_fplll_the_optimum_of_separate_blocks_is_that_of_each():
    """Eight problems, side by side in orthogonal spaces and then shuffled, are one of K = 64."""
    H, u = draw(0, 8, 8, 64, QAM16)
    whole, order = np.zeros((8, 8, 8, 64), complex), np.random.default_rng(0).permutation(64)
    whole[range(8), :, range(8)] = H
    tx = vp.precode(whole.reshape(64, 512)[order], u.ravel()[order], "vp", QAM16)
    parts = [fplll_closest(8 * F, -F @ v) for F, v in zip(np.linalg.pinv(H), u, strict=True)]
    assert tx.exact and np.any(parts)
    assert np.array_equal(tx.offsets, np.ravel(parts)[order])


def test_the_identity_is_exact_for_any_symbols_and_with_ties():
    for order in (4, 16, 1024):
        qam = vp.QAM(order)
        u = np.vstack([np.full(64, qam.points[0]), qam.random_symbols((3, 64), 0)])
        tx = vp.precode(np.eye(64), u, "vp", qam)
        assert tx.exact.all() and not tx.offsets.any()
    found = vp.closest_point(np.eye(40), np.full(40, 0.5 + 7.5j))
    assert found.exact and found.squared_distance == pytest.approx(20)


@pytest.mark.parametrize("scheme", ["vp", "mmse-vp", "vp-pareto:theta=0.2", "vp-swipt", "vp-beam"])
def test_every_scheme_that_rests_on_the_search_is_exact_on_many_antennas(scheme):
    H, u = draw(0, 3, 28, 512, QAM16)
    assert vp.precode(H, u, scheme, QAM16, 1e3).exact.all()


def test_vp_swipt_breaks_ties_towards_the_smaller_gamma_on_many_users():
    """Halfway between two points, each point has a mirror image that is as near."""
    H, u = draw(0, 10, 13, 16, QAM16)
    ends = [vp.precode(H, u, name, QAM16).offsets for name in ("vp", "vp-eh:max_offset=1")]
    tx = vp.precode(H, u, "vp-swipt:eta=0.5,max_offset=1", QAM16)
    for F, v, l, middle in zip(np.linalg.pinv(H), u, tx.offsets, sum(ends) / 2, strict=True):
        nearest = fplll_closest(F, F @ middle)
        assert squared(F @ (l - middle)) == pytest.approx(squared(F @ (nearest - middle)))
        assert squared(F @ (v + 8 * l)) <= squared(F @ (v + 8 * (2 * middle - l)))


def breadth_first(R, target, width):
    """The least ‖target − Rz‖² that survives when each level keeps `width` partial points."""
    rest, cost, moves = target[None], np.zeros(1), np.arange(-4, 5)
    if np.iscomplexobj(R):
        moves = (moves + 1j * moves[:, None]).ravel()
    for k in reversed(range(len(R))):
        z = np.round(rest[:, k, None] / R[k, k]) + moves
        rest = (rest[:, None] - z[..., None] * R[:, k]).reshape(-1, len(R))
        cost = np.repeat(cost, len(moves)) + abs(rest[:, k]) ** 2
        keep = np.argsort(cost)[:width]
        rest, cost = rest[keep], cost[keep]
    return cost[0]


@pytest.mark.parametrize("unit", [0, 1j], ids=["real", "complex"])
@pytest.mark.parametrize("width", [1, 2, 5, 70])
def test_width_keeps_so_many_of_each_level(width, unit):
    """On a basis that is reduced already, since its diagonal grows."""
    rng = np.random.default_rng(0)
    R = np.triu(rng.uniform(-0.5, 0.5, (9, 9, 2)) @ [1, unit], 1) + np.diag(1.02 ** np.arange(9))
    targets = 5 * rng.standard_normal((200, 9, 2)) @ [1, unit]
    found = vp.closest_point(R, targets, width=width)
    assert found.exact.all() and (found.status == vp.Status.APPROXIMATE).all()
    nearest_plane = np.array([breadth_first(R, target, 1) for target in targets])
    expected = np.minimum(nearest_plane, [breadth_first(R, target, width) for target in targets])
    assert found.squared_distance == pytest.approx(expected)


def test_a_width_on_levels_with_thousands_of_children_finds_the_optimum():
    rng = np.random.default_rng(3)
    basis, target = gaussian(rng, 12, 12) * np.repeat([3e-5, 1], 6), 5 * gaussian(rng, 12)
    found = vp.closest_point(basis, target, width=16384)
    assert found.squared_distance == pytest.approx(
        squared(target - basis @ fplll_closest(basis, target)), rel=1e-6
    )


@pytest.mark.parametrize("corner", [0.5, 0.5 + 0.5j])
@pytest.mark.parametrize("width", [3, 256, 16384])
def test_the_corners_of_a_cube_all_tie_and_fit_in_the_room_of_the_largest_search(width, corner):
    found = vp.closest_point(np.eye(128), np.full(128, corner), width=width)
    assert found.squared_distance == pytest.approx(128 * abs(corner) ** 2)


@pytest.mark.parametrize("users", [1, 3, 12, 24])
def test_width_lies_between_lr_vp_and_the_optimum_and_a_search_cut_short_is_no_worse(users):
    H, u = draw(1, 30, users, users, QAM16)
    names = ("lr-vp", "vp:width=1", "vp:width=256")
    quick, narrow, wide = (vp.precode(H, u, name, QAM16) for name in names)
    assert (np.maximum(narrow.gamma, wide.gamma) <= quick.gamma * (1 + 1e-9)).all()
    assert wide.exact.all() and (wide.status == quick.status).all() and quick.status.all()
    if users <= 12:
        assert wide.gamma.mean() == pytest.approx(
            vp.precode(H, u, "vp", QAM16).gamma.mean(), rel=0.002
        )
    if users >= 12:
        with pytest.warns(vp.ResultWarning, match="stopped at max_nodes=200"):
            cut = vp.precode(H, u, "vp", QAM16, max_nodes=200)
        assert (cut.status[~cut.exact] == vp.Status.CUT_SHORT).all()
        assert (cut.gamma <= wide.gamma * (1 + 1e-9)).all()


def test_results_count_each_reason_and_labels_keep_their_form():
    scenario = vp.Scenario(
        users=12, antennas=12, schemes=["vp", vp.VP(width=4)], power_db=20, trials=9
    )
    with pytest.warns(vp.ResultWarning, match=r"\(9 of vp\): the search reached max_nodes"):
        results = vp.simulate(scenario.replace(max_nodes=1)).squeeze()
    assert results.scheme.values.tolist() == ["vp", "vp:width=4"]
    found = results[["inexact", "cut_short", "approximate", "ill_conditioned"]].to_dataarray()
    assert found.values.tolist() == [[9, 0], [9, 0], [0, 9], [0, 0]]
    assert str(vp.VPPareto(0.5, width=8)) == "vp-pareto:theta=0.5,width=8"


@pytest.mark.parametrize("width", [0, 2.5, 16385, "wide"])
def test_a_bad_width(width):
    for name in ("vp:", "mmse-vp:", "vp-pareto:", "vp-beam:"):
        with pytest.raises(vp.InputError, match="width is"):
            vp.precode(np.eye(2), [1 + 1j] * 2, f"{name}width={width}", 4)
