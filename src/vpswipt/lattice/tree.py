"""Schnorr-Euchner search for the integer z that minimises the form of `factor` at t + z.

Level k chooses zₖ, and so the residual eₖ, given the levels above. Its children are tried by
rank: the nearest integer first, then alternately on either side, for each part of zₖ. All lanes
walk one tree of ranks, each with its own numbers, and a branch is left once it lies outside the
radius in every lane. Distance grows with rank, so no lane misses a point within its radius.

Mispredicted branches are most of the cost. So a node works out its next siblings on the way down,
and those within the radius wait on a stack, with no branch on whether they are.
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
    centre: LaneArray  # [k, i]: eᵢ if zᵢ were 0, as far as the levels above k move it
    residual: LaneArray  # eₖ
    distance: LaneArray  # [k]: the sum over the levels above k
    across: LaneArray  # [k]: 1 where the real part is the first to step, else 0
    sibling: LaneArray  # [2k] and [2k + 1]: eₖ after a step of the first part, and of the second
    total: LaneArray  # The sum through level k for each of those
    waiting: LaneArray  # Rows of a sibling's place and both its ranks. [0, 0] is the top.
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
        complex_array(memory, size, size),
        complex_array(memory, size, 1),
        real_array(memory, size, 1),
        real_array(memory, size, 1),
        complex_array(memory, 2 * size, 1),
        real_array(memory, 2 * size, 1),
        integer_array(memory, 2 * size + 1, 3),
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
        tree.best[k] = tree.centre[0, k] = tree.target[k]
    e = tree.target[0] - nearest(tree.target[0])
    tree.distance[0], tree.across[0] = splat(0.0), _first_part(e)
    tree.waiting[0, 0] = _offer(tree, 0, (0, 0, 0), e, splat(0.0), splat(math.inf))


@inline
def next_leaf(
    tree: Tree, mu: LaneArray, radius: Real, siblings: bool, stop: NDArray[Any]
) -> tuple[LaneMask, Real]:
    """Go on to the next leaf within the radius: its lanes (none at the end) and its distance.

    Without `siblings`, only the nearest leaf of each parent comes up. A node that was outside
    an earlier radius stays out.
    """
    centre, waiting, last = tree.centre, tree.waiting, tree.target.rows - 1
    left, top, found = tree.nodes[0], 0, splat(math.inf)
    for row in range(1, waiting[0, 0] + 1):
        place, first, second = waiting[row, 0], waiting[row, 1], waiting[row, 2]
        waiting[top + 1, 0], waiting[top + 1, 1], waiting[top + 1, 2] = place, first, second
        top += some(tree.total[place] < radius)
    while top and not is_set(stop):
        place, first, second = waiting[top, 0], waiting[top, 1], waiting[top, 2]
        k, e, total, top = place >> 1, tree.sibling[place], tree.total[place], top - 1
        above, across = tree.distance[k], tree.across[k]
        reach = where(left >= 0.0, radius, -math.inf)
        inside = total < reach
        while True:
            left, total = where(inside, left - 1.0, left), where(inside, total, math.inf)
            tree.residual[k] = e
            if k == last:
                break
            centre[k + 1, k + 1] = c = centre[k, k + 1] - mu[k + 1, k] * e
            child = c - nearest(c)
            further = total + tree.weight[k + 1] * norm(child)
            inside = further < where(left >= 0.0, radius, -math.inf)
            top = _offer_siblings(tree, top, (k, first, second), e, across, above, reach)
            if not some(inside):
                break
            for i in range(k + 2, last + 1):
                centre[k + 1, i] = centre[k, i] - mu[i, k] * e
            k, first, second, e, above, total = k + 1, 0, 0, child, total, further
            tree.distance[k] = above
            tree.across[k] = across = _first_part(e)
        if k == last and some(inside):
            if siblings:
                top = _offer_siblings(tree, top, (k, first, second), e, across, above, reach)
            found = total
            break
    tree.nodes[0], waiting[0, 0] = left, top
    return found < math.inf, found


@inline
def _first_part(e: Complex) -> Real:
    """Of a nearest child, the part that is further from an integer is the first to step."""
    return where(abs(e.real) >= abs(e.imag), 1.0, 0.0)


@inline
def _offer_siblings(
    tree: Tree,
    top: int,
    node: tuple[int, int, int],
    e: Complex,
    across: Real,
    above: Real,
    reach: Real,
) -> int:
    """`_offer` those that follow a node, which is its level and its ranks."""
    k, first, second = node
    if first == 0 and not tree.real:
        other = _zigzag(e, second + 1, 1.0 - across)
        top = _offer(tree, top, (2 * k + 1, 0, second + 1), other, above, reach)
    other = _zigzag(e, first + 1, across)
    return _offer(tree, top, (2 * k, first + 1, second), other, above, reach)


@inline
def _offer(
    tree: Tree, top: int, row: tuple[int, int, int], e: Complex, above: Real, reach: Real
) -> int:
    """Put a node on the stack, and return the new top, which leaves it out if no lane needs it."""
    place, waiting = row[0], tree.waiting
    tree.sibling[place] = e
    tree.total[place] = total = above + tree.weight[place >> 1] * norm(e)
    waiting[top + 1, 0], waiting[top + 1, 1], waiting[top + 1, 2] = row
    needed: bool = some(total < reach)
    return top + needed


@inline
def _zigzag(e: Complex, rank: int, across: Real) -> Complex:
    """e with its real part (or, where `across` is 0, its imaginary part) moved on to this rank,
    which lies on the other side of 0."""
    return e - pair(copysign(rank * across, e.real), copysign(rank * (1.0 - across), e.imag))


@inline
def keep_leaf(tree: Tree, lanes: LaneMask, point: LaneArray) -> None:
    """In these lanes, set point = t + z of the present leaf."""
    for k in range(point.rows):
        z = nearest(tree.residual[k] - tree.centre[k, k])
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
        if first_only:
            break
    from_basis(basis, tree.best, point)
    return radius
