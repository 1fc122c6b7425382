import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import box, fplll_closest, gaussian, squared

from vpswipt import InputError, ResultWarning, closest_point
from vpswipt.lattice import short_combination


@given(st.integers(0, 2**32), st.integers(1, 8), st.integers(0, 3), st.booleans())
def test_equals_fplll(seed, size, extra, real):
    rng = np.random.default_rng(seed)
    basis, target = gaussian(rng, size + extra, size), 20 * gaussian(rng, size + extra)
    if real:
        basis, target = basis.real, target.real
    found = closest_point(basis, target)
    assert np.array_equal(found.coefficients, fplll_closest(basis, target))
    assert found.coefficients.dtype == (np.int64 if real else np.complex128)
    assert found.squared_distance == pytest.approx(squared(target - basis @ found.coefficients))
    assert found.exact


@pytest.mark.parametrize(("case", "distance"), [(1, 8590), (2, 0), (3, 31880)])
def test_fplll_own_cases(data, case, distance):
    def read(name):
        text = (data / f"public/cvp/{case}-{name}.txt").read_text()
        return np.array([row.split() for row in re.findall(r"\[([^][]+)\]", text)], float)

    basis, target = read("basis").T, read("target")[0]
    found = closest_point(basis, target)
    assert squared(target - basis @ found.coefficients) == found.squared_distance == distance
    assert squared(target - read("closest")[0]) == distance
    assert found.exact


@pytest.mark.parametrize(
    ("bases", "targets"),
    [((), (5,)), ((5,), ()), ((3, 1), (3, 70)), ((1, 4), (9, 4)), ((2, 1, 3), (5, 1)), ((0,), ())],
)
def test_leading_axes_broadcast(bases, targets):
    rng = np.random.default_rng(1)
    basis, target = gaussian(rng, *bases, 3, 2), 5 * gaussian(rng, *targets, 3)
    found = closest_point(basis, target)
    shape = np.broadcast_shapes(bases, targets)
    assert found.coefficients.shape == (*shape, 2)
    assert found.exact.shape == found.squared_distance.shape == shape
    basis, target = np.broadcast_to(basis, (*shape, 3, 2)), np.broadcast_to(target, (*shape, 3))
    for index in np.ndindex(shape):
        single = closest_point(basis[index], target[index])
        assert np.array_equal(found.coefficients[index], single.coefficients)


def test_a_search_cut_short_says_so_and_keeps_its_best():
    rng = np.random.default_rng(2)
    basis, target = rng.standard_normal((20, 40, 40)), 9 * rng.standard_normal((20, 40))
    full = closest_point(basis, target)
    with pytest.warns(ResultWarning, match="stopped at max_nodes=30"):
        short = closest_point(basis, target, max_nodes=30)
    worse = short.squared_distance > full.squared_distance * (1 + 1e-9)
    assert worse.any() and not short.exact[worse].any()
    assert (short.squared_distance < 4 * full.squared_distance).all()


def test_a_target_so_far_out_that_rounding_matters_is_marked():
    basis, z = np.array([[1000, 999], [1001, 1000]]), np.array([[-281239947078, 98065846], [5, 9]])
    with pytest.warns(ResultWarning, match="1 of 2 targets lie so far out"):
        found = closest_point(basis, z @ basis.T)
    assert list(found.exact) == [False, True]
    rest = closest_point(basis, (z - found.coefficients) @ basis.T)
    assert np.array_equal(found.coefficients + rest.coefficients, z)


@pytest.mark.parametrize(
    ("basis", "target", "message"),
    [
        ([[1, 2], [2, 4]], [0, 0], "singular"),
        ([[1, 2, 3], [4, 5, 7]], [0, 0], "transpose"),
        ([[1, 0], [0, np.nan]], [0, 0], r"basis\[1, 1\] is NaN"),
        ([[1, np.inf], [0, 1]], [0, 0], r"basis\[0, 1\] is infinite"),
        (np.eye(2), [0, np.inf], r"target\[1\] is infinite"),
        (np.eye(2), [0, 0, 0], "length 2"),
        (np.eye(2), [1e20, 0], "2\\^52"),
        ([[1000]], [2**60 + 601], "would round"),
        ([1, 2], [0, 0], "shape"),
        (np.ones((2, 1, 1)), np.ones((3, 1)), "do not broadcast"),
        ([["a"]], [0], "give numbers"),
    ],
)
def test_bad_input(basis, target, message):
    with pytest.raises(InputError, match=message):
        closest_point(basis, target)


def test_short_combination_is_within_the_lll_bound_of_the_shortest():
    H = gaussian(np.random.default_rng(3), 50, 2, 3)
    a = short_combination(H)
    others = box(2, 4)[squared(box(2, 4)) > 0]
    assert (a == np.round(a)).all() and a.any(axis=1).all()
    for own, rows in zip(a, H, strict=True):
        assert 0.99 * squared(own @ rows) <= squared(others @ rows).min()


@pytest.mark.parametrize("size", [4, 7, 10])
def test_which_of_tied_points_is_found_does_not_depend_on_the_batch(size):
    basis = np.eye(size) + 1
    targets = np.random.default_rng(0).integers(-4, 5, (2000, size)) / 2
    targets[:2, :4] = [[-2, -1, 2, 2], [1, -0.5, -1.5, 0.5]]
    among_others = closest_point(basis, targets).coefficients
    alone = [closest_point(basis, target).coefficients for target in targets[:200]]
    assert np.array_equal(among_others[:200], alone)
    assert np.array_equal(among_others[1:], closest_point(basis, targets[1:]).coefficients)
