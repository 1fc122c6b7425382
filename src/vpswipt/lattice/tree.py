"""Schnorr-Euchner search for the integer z that minimises the form of `factor` at t + z.

Level k chooses zₖ, and so the residual eₖ, given the levels above. Its children are tried by
rank: the nearest integer first, then alternately on either side, for each part of zₖ. All lanes
walk one tree of ranks, each with its own numbers, and a branch is left once it lies outside the
radius in every lane. Distance grows with rank, so no lane misses a point within its radius.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.lattice.basis import Basis, from_basis, to_basis
from vpswipt.simd import (
    Complex,
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    copysign,
    inline,
    integer_array,
    is_set,
    maximum,
    nearest,
    norm,
    pair,
    real_array,
    some,
    splat,
    step,
    where,
)


class Tree(NamedTuple):
    """A search in progress, in the coordinates of a reduced basis."""

    target: LaneArray  # t
    best: LaneArray  # t + z at the best leaf so far
    weight: LaneArray  # 1/d
    centre: LaneArray  # eₖ if zₖ were 0
    residual: LaneArray  # eₖ
    distance: LaneArray  # [k]: the sum over the levels above k
    escape: LaneArray  # [k]: the least sum through level k for any child but the nearest
    rank: LaneArray  # [k, 0] and [k, 1]: the ranks of zₖ's two parts
    nodes: LaneArray  # [0]: nodes that each lane may still visit
    spare: LaneArray
    real: bool  # Whether z is real.


@step
def new_tree(memory: NDArray[Any], size: int, real: bool) -> Tree:
    """Room for a search over `size` levels."""
    return Tree(
        complex_array(memory, size, 1),
        complex_array(memory, size, 1),
        real_array(memory, size, 1),
        complex_array(memory, size, 1),
        complex_array(memory, size, 1),
        real_array(memory, size + 1, 1),
        real_array(memory, size, 1),
        integer_array(memory, size, 2),
        real_array(memory, 1, 1),
        complex_array(memory, size, 1),
        real,
    )


@inline
def allow_nodes(tree: Tree, max_nodes: float) -> None:
    """Begin a vector. Its searches share the limit, which the first descent does not count to."""
    tree.nodes[0] = splat(max_nodes + tree.target.rows)


@inline
def is_complete(tree: Tree) -> LaneMask:
    """The lanes that the limit has not cut short since `allow_nodes`."""
    return tree.nodes[0] >= 0.0


@inline
def aim(tree: Tree, basis: Basis, vector: LaneArray) -> None:
    """Begin a search of vector + (all integer vectors)."""
    to_basis(basis, vector, tree.target)
    for k in range(basis.d.rows):
        tree.weight[k] = 1.0 / basis.d[k]
        tree.best[k] = tree.target[k]
    tree.distance[0] = splat(0.0)
    tree.rank[0, 0] = -1


@inline
def next_leaf(
    tree: Tree, mu: LaneArray, radius: Real, siblings: bool, stop: NDArray[Any]
) -> tuple[LaneMask, Real]:
    """Go on to the next leaf within the radius: its lanes (none at the end) and its distance.

    Without `siblings`, only the nearest leaf of each parent comes up. That needs two levels.
    """
    target, _, weight, centre, residual, distance, escape, rank, nodes, _, real = tree
    last = target.rows - 1
    left = nodes[0]
    k, descending = (0, True) if rank[0, 0] < 0 else (last if siblings else last - 1, False)
    while True:
        reach = where(left >= 0.0, radius, -math.inf)
        if descending:
            c = target[k]
            for j in range(k):
                c -= mu[k, j] * residual[j]
            centre[k] = c
            e = c - nearest(c)
            rank[k, 0] = rank[k, 1] = 0
            total = distance[k] + weight[k] * norm(e)
            second = total + weight[k] * (1.0 - 2.0 * maximum(abs(e.real), abs(e.imag)))
            escape[k] = second * (1.0 - 1e-14)  # Rounding must not hide a child that ties.
        else:
            while k >= 0 and not some(escape[k] < reach):
                k -= 1
            if k < 0 or is_set(stop):
                total = splat(math.inf)
                break
            # Step the part that was further from an integer; failing that, step the other.
            e, start = residual[k], centre[k] - nearest(centre[k])
            across = abs(start.real) >= abs(start.imag)
            rank[k, 1] += 1
            e = _zigzag(e, rank[k, 1], across, e)
            total = distance[k] + weight[k] * norm(e)
            if not (real or some(total < reach)):
                rank[k, 0] += 1
                rank[k, 1] = 0
                e = _zigzag(e, rank[k, 0], ~across, start)
                total = distance[k] + weight[k] * norm(e)
        inside = total < reach
        left, total = where(inside, left - 1.0, left), where(inside, total, math.inf)
        residual[k], distance[k + 1], descending = e, total, some(inside)
        if descending and k == last:
            break
        k += 1 if descending else -1
    nodes[0] = left
    return total < math.inf, total


@inline
def _zigzag(e: Complex, rank: int, across: LaneMask, other: Complex) -> Complex:
    """e with its real part (or, outside `across`, its imaginary part) moved on to this rank, which
    lies on the other side of 0. The other part comes from `other`."""
    return pair(
        where(across, e.real - copysign(rank, e.real), other.real),
        where(across, other.imag, e.imag - copysign(rank, e.imag)),
    )


@inline
def keep_leaf(tree: Tree, lanes: LaneMask, point: LaneArray) -> None:
    """In these lanes, set point = t + z of the present leaf."""
    for k in range(point.rows):
        z = nearest(tree.residual[k] - tree.centre[k])
        point[k] = where(lanes, tree.target[k] + z, point[k])


@step
def walk(
    tree: Tree,
    basis: Basis,
    vector: LaneArray,
    first_only: bool,
    stop: NDArray[Any],
    point: LaneArray,
) -> Real:
    """Search in the lanes, and return the form at the point found."""
    aim(tree, basis, vector)
    radius = splat(math.inf)
    while True:
        lanes, distance = next_leaf(tree, basis.mu, radius, False, stop)
        if not some(lanes):
            break
        keep_leaf(tree, lanes, tree.best)
        radius = where(lanes, distance, radius)
        if first_only or point.rows == 1 or is_set(stop):
            break
    from_basis(basis, tree.best, point)
    return radius
