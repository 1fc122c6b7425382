"""Which of the wide searches a problem gets."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from vpswipt.errors import check_integer
from vpswipt.lattice.wide.bound import relax
from vpswipt.lattice.wide.form import TIE, Form, expected_nodes, new_form, radius_holding, zeros
from vpswipt.lattice.wide.levels import BLOCK, search_all, search_best
from vpswipt.lattice.wide.single import margin_for, scalars_for, search_single
from vpswipt.simd import LANES, LaneArray, kernel, lane, lane_numbers, pair, step, where
from vpswipt.simd.linking import by_address
from vpswipt.simd.memory import ArrayType, scalar_workspace
from vpswipt.simd.numbers import COMPLEX, REAL

MAX_WIDTH = 16384
FALLBACK_WIDTH = 256
"""A search that is cut short is never worse than one of this width."""

# The first, pruned search is of a ball that should hold so many points, and has this `slack`.
_POINTS, _SLACK = 4.0, 0.2
_AMPLE_NODES = 1e5  # Single precision spends nodes more freely, which a low limit would feel.
_NODES_PER_WIDTH = 80.0  # The fixed effort is about one over this of the tree that it prunes.
# `expected_nodes` leaves out the penalties, and so takes a relaxed tree for so many times its size.
_RELAXED_OVERESTIMATE = 10.0


class Wide(NamedTuple):
    """The room for these searches, and the `width` of a fixed effort: 0 for an exact search."""

    width: int
    memory: NDArray[np.int64]
    address: int  # Of `_finish`.


def check_width(width: object) -> int | None:
    """A user's `width`."""
    return None if width is None else check_integer("width", width, 1, MAX_WIDTH)


def new_wide(size: int, width: int | None) -> Wide:
    """For one thread, and problems of `size` complex levels."""
    levels, kept = 2 * size + 3 * LANES, (width or FALLBACK_WIDTH) + 3 * LANES
    tiers = max(12 * kept, (BLOCK + 3 * LANES) * (levels + 8))
    scalars = levels * (tiers + 8 * levels + 64) + (0 if width else scalars_for(size))
    return Wide(width or 0, scalar_workspace(scalars), _address())


@kernel
def _finish(
    memory: NDArray[Any],
    width: int,
    problem: tuple[LaneArray, LaneArray, LaneArray],
    parts: int,
    which: int,
    skew: float,
    radius: float,
    nodes: float,
    stop: NDArray[Any],
    point: LaneArray,
) -> tuple[float, float]:
    """Improve one lane of `point`. Returns the cost of that, and the nodes that are left.

    `problem` is μ, the weights and the point, and each z has 1 or 2 real `parts`. A fixed effort
    gives inf unless it gets below `radius`. For an exact search that is the point's cost, and a z
    counts as one of `nodes`.
    """
    taken = memory[0]
    form = _form_of(memory, problem, which, parts)
    size = form.pull.rows
    best = zeros(memory, 1, size)
    if width:
        found = search_best(memory, form, radius * (1.0 - TIE), width, best)
        cost = found if found < radius * (1.0 - TIE) else math.inf
    else:
        cost, nodes = _prove(memory, form, skew, radius, nodes, stop, best)
    mine = lane_numbers() == which
    for k in range(point.rows):
        i = size - 1 - parts * k
        point[k] += where(mine, pair(best[i], best[i - 1] if parts == 2 else 0.0), 0.0)
    memory[0] = taken
    return cost, nodes


_COMPLEX, _REAL = ArrayType(COMPLEX), ArrayType(REAL)
_address, finish = by_address(
    _finish,
    types.UniTuple(types.float64, 2)(
        *(types.int64[::1], types.intp, types.Tuple([_COMPLEX, _REAL, _COMPLEX]), types.intp),
        *(types.intp, types.float64, types.float64, types.float64, types.uint8[::1], _COMPLEX),
    ),
)


@step
def _form_of(
    memory: NDArray[Any],
    problem: tuple[LaneArray, LaneArray, LaneArray],
    which: int,
    parts: int,
) -> Form:
    """One lane's problem in real levels, last first, with its origin at the point."""
    mu, weight, point = problem
    count = weight.rows
    form = new_form(memory, parts * count, parts)
    pull, last = form.pull, form.pull.rows - 1
    for k in range(count):
        i, centre = last - parts * k, lane(point[k], which)
        if parts == 2:
            form.weight[i - 1], form.centre[i - 1] = lane(weight[k], which), centre.imag
        form.weight[i], form.centre[i] = lane(weight[k], which), centre.real
        for j in range(k + 1, count):
            l, entry = last - parts * j, lane(mu[j, k], which)
            pull[i, l] = -entry.real
            if parts == 2:
                pull[i, l - 1], pull[i - 1, l], pull[i - 1, l - 1] = (
                    -entry.imag,
                    entry.imag,
                    -entry.real,
                )
    return form


@step
def _prove(
    memory: NDArray[Any],
    form: Form,
    skew: float,
    cost: float,
    nodes: float,
    stop: NDArray[Any],
    best: LaneArray,
) -> tuple[float, float]:
    """A good point first, by pruning or a fixed effort; then all of the smaller of two trees.

    Single precision does what it can, and leaves the rest to double.
    """
    size, origin, margin = form.pull.rows, cost, margin_for(form, skew, cost)
    likely = min(radius_holding(form, _POINTS), cost * (1.0 - TIE))
    expected = expected_nodes(form, likely)
    single = margin < math.inf and max(expected, _AMPLE_NODES) < nodes
    if single:
        found, nodes, single = search_single(
            memory, form, origin, margin, likely, _SLACK, nodes, stop, best
        )
        cost = found if found < likely else cost
    if cost == origin:
        width = int(min(expected_nodes(form, cost) / (_NODES_PER_WIDTH * size), FALLBACK_WIDTH))
        if width > 1:
            cost = search_best(memory, form, cost, width, best)
    surely_small = cost <= likely and expected <= size**3
    unrelaxed = 0.0 if surely_small else expected_nodes(form, cost)
    if unrelaxed > size**3:
        relaxed, cost = relax(memory, form, best, cost, stop)
        gap = relaxed.gap - TIE * cost
        if gap < math.inf and expected_nodes(relaxed.form, gap) < _RELAXED_OVERESTIMATE * unrelaxed:
            move = zeros(memory, 1, size)
            found, nodes = search_all(memory, relaxed.form, gap, form.parts * nodes, stop, move)
            for i in range(size):
                best[relaxed.order[i]] += relaxed.signs[i] * move[i]
            return cost - (gap - found), nodes / form.parts
    cost *= 1.0 - TIE
    if single:
        cost, nodes, single = search_single(
            memory, form, origin, margin, cost, 1.0, nodes, stop, best
        )
    return (cost, nodes) if single else search_all(memory, form, cost, nodes, stop, best)
