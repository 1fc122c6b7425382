"""The walk in the lanes meets every point within its radius, once."""

import numba
import numpy as np
import pytest
from oracles import ellipsoid, gaussian

from vpswipt.lattice.basis import new_basis, start_basis
from vpswipt.lattice.factor import factorise, load_rows, new_factor
from vpswipt.lattice.tree import aim, allow_nodes, is_complete, keep_leaf, new_tree, next_leaf
from vpswipt.simd import LANES, complex_array, gather, lane, rows, some, workspace
from vpswipt.simd.threads import new_flag


@numba.njit
def _list_leaves(H, vectors, radii, real, max_nodes, memory, stop, points, counts, complete):
    size = vectors.shape[1]
    factor, basis = new_factor(memory, size, size), new_basis(memory, size)
    tree, vector = new_tree(memory, size, real), complex_array(memory, size, 1)
    load_rows(factor, H, 0)
    factorise(factor)
    start_basis(basis, factor)
    for k in range(size):
        vector[k] = gather(vectors, 0, k)
    allow_nodes(tree, max_nodes)
    aim(tree, basis, vector)
    while True:
        lanes, _ = next_leaf(tree, basis.mu, gather(radii, 0, 0), True, stop)
        if not some(lanes):
            break
        keep_leaf(tree, lanes, vector)
        for n in range(LANES):
            if lane(lanes, n):
                for k in range(size):
                    points[n, counts[n], k] = lane(vector[k], n)
                counts[n] += 1
    for n in range(LANES):
        complete[n] = lane(is_complete(tree), n)


def leaves(H, vectors, radii, real=False, max_nodes=50_000):
    """Each lane's offsets, and whether its walk got through."""
    size, counts, complete = H.shape[1], np.zeros(LANES, int), np.empty(LANES, bool)
    points = np.empty((LANES, max_nodes + size + 1, size), complex)
    given = rows(H + 0j), rows(vectors + 0j), rows(radii), real, float(max_nodes)
    _list_leaves(*given, workspace(size, size), new_flag(), points, counts, complete)
    return [in_order(points[n, : counts[n]] - vectors[n]) for n in range(LANES)], complete


def in_order(offsets):
    return sorted(np.round(offsets).view(float).tolist())


def problems(size, real):
    """With radii that hold from next to no points to hundreds."""
    rng = np.random.default_rng(size)
    H, vectors = gaussian(rng, LANES, size, size) + 2 * np.eye(size), gaussian(rng, LANES, size)
    H, vectors = (H.real, vectors.real) if real else (H, vectors)
    radii = (np.geomspace(0.1, 300, LANES) / abs(np.linalg.det(H)) ** 2) ** (1 / size)
    return H, vectors, radii


@pytest.mark.parametrize("size", [1, 2, 3, 5])
@pytest.mark.parametrize("real", [False, True])
def test_the_leaves_are_the_points_of_the_ellipsoid(size, real):
    H, vectors, radii = problems(size, real)
    found, complete = leaves(H, vectors, radii, real)
    assert complete.all() and len(found[-1]) > 20
    for n in range(LANES):
        form = np.linalg.inv(H[n] @ H[n].conj().T)
        wanted = ellipsoid(form, vectors[n], 1.0, radii[n]) - vectors[n]
        assert found[n] == in_order(wanted[~wanted.imag.any(axis=1)] if real else wanted)


def test_a_limit_cuts_short_only_the_lanes_that_pass_it():
    given = problems(4, False)
    whole, (found, complete) = leaves(*given)[0], leaves(*given, max_nodes=100)
    assert complete.any() and not complete.all()
    for n in range(LANES):
        assert found[n] == whole[n] if complete[n] else len(found[n]) < len(whole[n])
