"""One interface to the searches: exact in the lanes, exact one by one, or of a fixed effort."""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.lattice.basis import Basis, from_basis
from vpswipt.lattice.factor import skew
from vpswipt.lattice.reduction import plain
from vpswipt.lattice.tree import Tree, is_complete, walk
from vpswipt.lattice.wide.strategy import FALLBACK_WIDTH, Wide, finish, new_wide
from vpswipt.simd import (
    LANES,
    LaneArray,
    LaneMask,
    Real,
    inline,
    is_set,
    lane,
    lane_numbers,
    maximum,
    minimum,
    some,
    splat,
    step,
    where,
)

MAX_NODES = 20_000_000

_SMALL = 10  # Up to so many levels, no search gets near the default limit.
_FEW_NODES = 3.0  # For each level of a larger problem: enough where one descent nearly settles it.


class Limits(NamedTuple):
    """What ends a search early: a number of nodes per vector, or a flag set by another thread."""

    max_nodes: float
    stop: NDArray[Any]
    wide: Wide | None
    """None where the lanes alone will do. Kernels are compiled apart for that, which is quicker."""


def new_limits(size: int, max_nodes: int, width: int | None, stop: NDArray[Any]) -> Limits:
    """For one thread's searches over `size` levels."""
    small = size <= _SMALL and max_nodes >= MAX_NODES // 20 and width is None
    return Limits(float(max_nodes), stop, None if small else new_wide(size, width))


@inline
def closest(tree: Tree, basis: Basis, vector: LaneArray, limits: Limits, point: LaneArray) -> None:
    """The point of vector + (all integer vectors) with the smallest form.

    With `max_nodes` 0 this is the first leaf: Babai's nearest plane.
    """
    _closest(tree, basis, vector, limits.max_nodes == 0, limits.stop, limits.wide, point)


@inline
def _closest(
    tree: Tree,
    basis: Basis,
    vector: LaneArray,
    first_only: bool,
    stop: NDArray[Any],
    wide: Wide | None,
    point: LaneArray,
) -> None:
    if wide is not None:  # noqa: SIM102, as Numba prunes only a plain test for None.
        if not first_only:
            _go_wide(tree, basis, vector, stop, wide, point)
            return
    walk(tree, basis, vector, first_only, stop, point)


@step
def _go_wide(
    tree: Tree, basis: Basis, vector: LaneArray, stop: NDArray[Any], wide: Wide, point: LaneArray
) -> None:
    """Let the lanes settle what is easy, and finish each other problem by itself."""
    left, size = tree.nodes[0], point.rows
    asked, cost = left >= 0.0, splat(math.inf)
    if wide.width == 0:
        allowance = minimum(left, _FEW_NODES * size)
        tree.nodes[0] = allowance = where(asked, maximum(allowance, size), -1.0)
        cost = walk(tree, basis, vector, False, stop, point)
        hard, left = asked & ~is_complete(tree), left - allowance + tree.nodes[0]
        cost, left = _finish_lanes(tree, basis, hard & (left >= 0.0), cost, left, stop, wide)
        from_basis(basis, tree.best, point)
        asked &= left < 0.0
        wide = Wide(FALLBACK_WIDTH, wide.memory, wide.address)
    if some(asked) and not is_set(stop):
        _fixed_effort(tree, basis, vector, asked, cost, stop, wide, point)
    tree.nodes[0] = left


@step
def _fixed_effort(
    tree: Tree,
    basis: Basis,
    vector: LaneArray,
    lanes: LaneMask,
    cost: Real,
    stop: NDArray[Any],
    wide: Wide,
    point: LaneArray,
) -> None:
    """In these lanes, replace a point of this cost by any better one that a fixed effort finds.

    The nearest plane of the plain basis comes first, so that none is worse than that.
    """
    found, radius = tree.spare, splat(math.inf)
    tree.nodes[0] = splat(math.inf)
    for own in (plain(basis), basis):
        first = walk(tree, own, vector, True, stop, found)
        _replace(point, found, lanes & (first < cost))
        cost, radius = minimum(first, cost), minimum(first, radius)
    radius, _ = _finish_lanes(tree, basis, lanes, radius, radius, stop, wide)
    from_basis(basis, tree.best, found)
    _replace(point, found, lanes & (radius < cost))


@step
def _finish_lanes(
    tree: Tree,
    basis: Basis,
    lanes: LaneMask,
    cost: Real,
    left: Real,
    stop: NDArray[Any],
    wide: Wide,
) -> tuple[Real, Real]:
    """`finish` the tree's best point in each of these lanes."""
    problem = (basis.mu, tree.weight, tree.best)
    skews = skew(basis.mu, basis.d, tree.residual)
    for which in range(LANES):
        if lane(lanes, which) and not is_set(stop):
            asked = (wide.memory, wide.width, problem, 1 if tree.real else 2, which)
            rest = (lane(skews, which), lane(cost, which), lane(left, which), stop, tree.best)
            found, nodes = finish(wide.address, asked + rest)
            mine = lane_numbers() == which
            cost, left = where(mine, found, cost), where(mine, nodes, left)
    return cost, left


@inline
def _replace(point: LaneArray, other: LaneArray, lanes: LaneMask) -> None:
    for k in range(point.rows):
        point[k] = where(lanes, other[k], point[k])
