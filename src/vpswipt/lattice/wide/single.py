"""The exact search in single precision, for a form of two parts: twice the lanes, half the memory.

Only the pruning is in single precision. Its radius has a margin that rounding cannot cross, and
each leaf is costed again in double.

The margin. Let u = 2⁻²⁴, K be the tiers, m the most siblings along one part, hₖ the rows of the
reduced basis, and c the cost at the origin, which no radius exceeds. The rounded residuals of a
path are exact for a target that has moved by ρ. By Cauchy-Schwarz, the terms that are summed into a
centre come to at most 2‖hₖ‖√c, so |ρₖ| ≤ 3(2K + 2 + m)·u·‖hₖ‖√c. That moves the root of any partial
cost by at most Σ |ρₖ|/δₖ, where δₖ is the distance of hₖ from the other rows. Summing the costs
adds (2 + 5m)·K·u·√c. With the basis's `skew` S = Σ ‖hₖ‖/δₖ ≥ K, both stay below

    8·(K + m + 1)·S·u·√c.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.lattice.wide.form import TIE, Form, zeros
from vpswipt.simd import (
    LANES,
    LaneArray,
    as_lanes,
    copysign,
    inline,
    integer_array,
    is_set,
    nearest,
    section,
    step,
)
from vpswipt.simd.lists import (
    bits_of,
    count_lanes,
    first_lanes,
    indices_from,
    load,
    load_singles,
    look_up_pairs,
    pack,
    put,
)
from vpswipt.simd.memory import index_array, single_array
from vpswipt.simd.numbers import SINGLE_LANES as WIDTH

_CHUNK = 1024  # The most nodes of a tier that are opened at once.
_CHILDREN = 8  # Room for so many for each of those, as a mean over the tiers.
_WIDEST_MARGIN = 0.01  # As a share of √c. A wider one would let in too many nodes.
_STEEPEST = 1e12  # A weight over c. Up to here, nothing overflows, and underflow is lost in u.
_MAX_LEAVES = 256  # So many are ties, which only double precision can prune.

_COST, _RESIDUAL = 0, 1
_SHIFT = WIDTH.bit_length() - 1


class Stack(NamedTuple):
    """The lists of nodes, one after another from the root, and each tier's opened nodes.

    The root has a tier of its own, and its centres stand in the tier above that.
    """

    nodes: LaneArray  # The cost over c, and from `_RESIDUAL` on each part's e.
    parents: LaneArray  # A place among the opened nodes of the tier above.
    opened: LaneArray  # [level, place]: e.
    origins: LaneArray  # [tier, place]: the parent.
    centres: LaneArray  # A row for each tier and vector of levels, with a vector at each place.
    pull: LaneArray
    # A pass first finds which lanes go on, and then packs them. In one loop, the address of each
    # store would wait for the mask before it, and the next loads for that store.
    masks: LaneArray
    pending: LaneArray  # What the first loop has for the second.


def scalars_for(tiers: int) -> int:
    """Enough of a workspace for a search."""
    words = 5 * _CHILDREN + 4 + 2 * tiers + WIDTH  # For each place in each tier.
    return (tiers + 4) * (_CHUNK + 4 * WIDTH) * words // 2


@step
def margin_for(form: Form, skew: float, cost: float) -> float:
    """What rounding can add to the root of a cost, over the root of this one at the origin.

    It is inf where single precision will not do.
    """
    least, most = math.inf, 0.0
    for i in range(form.pull.rows):
        least, most = min(least, form.weight[i]), max(most, form.weight[i])
    siblings = 2.0 * math.sqrt(cost / least) + 1.0
    margin = 2.0**-21 * (form.pull.rows // 2 + siblings + 1.0) * skew
    fits = form.parts == 2 and margin < _WIDEST_MARGIN and most < _STEEPEST * cost
    return margin if fits else math.inf


@step
def _new_stack(memory: NDArray[Any], form: Form) -> Stack:
    """Room for searches of this form."""
    size = form.pull.rows
    tiers, vectors, places = size // 2, -(-size // WIDTH), _CHUNK + 2 * WIDTH
    room = tiers * _CHUNK * _CHILDREN + 26 * WIDTH  # Rows should not share sets of the cache.
    stack = Stack(
        single_array(memory, 3, room),
        index_array(memory, 1, room),
        single_array(memory, size + 2, places),
        index_array(memory, tiers + 1, places),
        single_array(memory, (tiers + 2) * vectors, places * WIDTH),
        single_array(memory, size + 2, vectors * WIDTH),
        integer_array(memory, 1, room // WIDTH),
        single_array(memory, 3, places),
    )
    for j in range(0, size, WIDTH):  # What lies past a row's end goes to levels that nothing reads.
        for i in range(size):
            put(stack.pull, i, j, load_singles(form.pull, i, j))
        for i in range(size, size + 2):  # The root pulls no level, and neither does the last.
            put(stack.pull, i, j, load_singles(form.pull, 0, 0))
        put(_centres(stack, tiers + 1, j // WIDTH), 0, 0, load_singles(form.centre, 0, j))
    return stack


@step
def search_single(
    memory: NDArray[Any],
    form: Form,
    origin: float,
    margin: float,
    radius: float,
    slack: float,
    left: float,
    stop: NDArray[Any],
    best: LaneArray,
) -> tuple[float, float, bool]:
    """As `search_all`, and whether it got through. `origin` is c, and `margin` is `margin_for` it.

    With a `slack` below 1 it is no longer exact: a node is kept only if its share of the radius is
    below its share of the tiers plus the slack.
    """
    taken, tiers, leaves = memory[0], form.pull.rows // 2, 0
    stack = _new_stack(memory, form)
    ranges, trial = integer_array(memory, tiers + 1, 2), zeros(memory, 2, 2 * tiers)
    tier, reach = tiers, (math.sqrt(radius / origin) + margin) ** 2
    ranges[tier, 0], ranges[tier, 1] = 0, 1
    stack.nodes[_COST, 0] = stack.nodes[_RESIDUAL, 0] = np.float32(0.0)
    stack.nodes[_RESIDUAL + 1, 0] = np.float32(0.0)
    put(stack.parents, 0, 0, indices_from(0))
    while tier <= tiers and left >= 0.0 and leaves < _MAX_LEAVES:
        start, end = ranges[tier, 0], ranges[tier, 1]
        if start >= end:
            tier += 1
        elif tier == 0:
            ranges[0, 0] = start + 1
            if stack.nodes[_COST, start] < reach:
                cost, leaves = _cost_in_double(form, stack, start, trial), leaves + 1
                if cost < radius:
                    radius = cost * (1.0 - TIE)
                    reach = (math.sqrt(radius / origin) + margin) ** 2
                    for i in range(2 * tiers):
                        best[i] = trial[i]
        else:
            count = end - start
            ranges[tier, 0] = last = start + min(count if count <= _CHUNK else count // 2, _CHUNK)
            first, weight = end + WIDTH, form.weight[2 * tier - 2] / origin
            limit = reach * min(slack + (tiers - tier + 1) / tiers, 1.0)
            end = _children(stack, tier, start, last, first, weight, limit)
            if end < 0:
                leaves = _MAX_LEAVES
            left = -1.0 if is_set(stop) else left - (end - first)
            tier -= 1
            ranges[tier, 0], ranges[tier, 1] = first, end
    memory[0] = taken
    return radius, left, leaves < _MAX_LEAVES


@inline
def _centres(stack: Stack, tier: int, vector: int) -> LaneArray:
    return section(stack.centres, tier * (stack.pull.columns // WIDTH) + vector, WIDTH)


@inline
def _children(
    stack: Stack, tier: int, start: int, end: int, first: int, weight: float, limit: float
) -> int:
    """List the children of these nodes from `first` on. Returns their end, or −1 if it is full."""
    room = stack.nodes.columns - 4 * WIDTH - _CHUNK
    opened = _nearest_children(stack, tier, start, end, first, weight, limit)
    _open(stack, tier, opened)
    count = first + opened
    for part in range(2):
        rank, start = 1, first
        while start < count:
            if 2 * count - start > room:
                return -1
            start, count = count, _siblings(stack, part, rank, start, count, weight, limit)
            rank += 1
    put(stack.parents, 0, count, indices_from(0))  # The last vector must lead somewhere.
    return count


@step
def _nearest_children(
    stack: Stack, tier: int, start: int, end: int, first: int, weight: float, limit: float
) -> int:
    """List each node's nearest child, if it has one, and give those nodes places. Returns how many.

    Nearly half have none, and so need no centres but the next.
    """
    nodes, parents, opened, origins, _, pull, masks, pending = stack
    i, j, count = 2 * tier, 2 * tier - 2, 0
    above = _centres(stack, tier + 1, j // WIDTH)
    p, q, r, s = pull[i, j], pull[i + 1, j], pull[i, j + 1], pull[i + 1, j + 1]
    for node in range(start, end, WIDTH):
        a, b = load(nodes, _RESIDUAL, node), load(nodes, _RESIDUAL + 1, node)
        x, y = look_up_pairs(above, parents, node, j % WIDTH)
        x, y = x + a * p + b * q, y + a * r + b * s
        x, y = x - nearest(x), y - nearest(y)
        cost = load(nodes, _COST, node) + (x * x + y * y) * weight
        masks[(node - start) >> _SHIFT] = bits_of((cost < limit) & first_lanes(end - node))
        put(pending, 0, node - start, cost)
        put(pending, 1, node - start, x)
        put(pending, 2, node - start, y)
    for node in range(start, end, WIDTH):
        lanes, parent = masks[(node - start) >> _SHIFT], load(parents, 0, node)
        a, b = load(nodes, _RESIDUAL, node), load(nodes, _RESIDUAL + 1, node)
        cost = load(pending, 0, node - start)
        x, y = load(pending, 1, node - start), load(pending, 2, node - start)
        pack(nodes, _COST, first + count, cost, lanes)
        pack(nodes, _RESIDUAL, first + count, x, lanes)
        pack(nodes, _RESIDUAL + 1, first + count, y, lanes)
        put(parents, 0, first + count, indices_from(count))
        pack(opened, i, count, a, lanes)
        pack(opened, i + 1, count, b, lanes)
        pack(origins, tier, count, parent, lanes)
        count += count_lanes(lanes)
    return count


@step
def _open(stack: Stack, tier: int, count: int) -> None:
    """Give the opened nodes the centres of all levels below their children's."""
    _, _, opened, origins, _, pull, _, _ = stack
    i = 2 * tier
    for vector in range((i - 2 + WIDTH - 1) // WIDTH):
        above, into = _centres(stack, tier + 1, vector), _centres(stack, tier, vector)
        p, q = load(pull, i, vector * WIDTH), load(pull, i + 1, vector * WIDTH)
        for node in range(count):
            centre = load(above, origins[tier, node], 0)
            put(into, node, 0, centre + p * opened[i, node] + q * opened[i + 1, node])


@inline
def _siblings(
    stack: Stack, part: int, rank: int, start: int, end: int, weight: float, limit: float
) -> int:
    """List the next sibling along this part of each of the last nodes. Returns the new end."""
    nodes, parents, count = stack.nodes, stack.parents, end
    any_lanes = 0
    for node in range(start, end, WIDTH):
        e = load(nodes, _RESIDUAL + part, node)
        cost = load(nodes, _COST, node) + (0.5 * rank - abs(e)) * (2.0 * weight * rank)
        lanes = bits_of((cost < limit) & first_lanes(end - node))
        stack.masks[(node - start) >> _SHIFT], any_lanes = lanes, any_lanes | lanes
    if not any_lanes:
        return end
    for node in range(start, end, WIDTH):
        e, other = load(nodes, _RESIDUAL + part, node), load(nodes, _RESIDUAL + 1 - part, node)
        cost = load(nodes, _COST, node) + (0.5 * rank - abs(e)) * (2.0 * weight * rank)
        lanes, parent = stack.masks[(node - start) >> _SHIFT], load(parents, 0, node)
        pack(nodes, _COST, count, cost, lanes)
        pack(nodes, _RESIDUAL + part, count, e - copysign(rank, e), lanes)
        pack(nodes, _RESIDUAL + 1 - part, count, other, lanes)
        pack(parents, 0, count, parent, lanes)
        count += count_lanes(lanes)
    return count


@step
def _cost_in_double(form: Form, stack: Stack, leaf: int, z: LaneArray) -> float:
    """Put a leaf's z in the first row of `z`, and return its cost."""
    size, place, cost = form.pull.rows, np.intp(stack.parents[leaf]), 0.0
    for part in range(2):
        z[part] = np.float64(stack.nodes[_RESIDUAL + part, leaf])
    for i in range(2, size, 2):
        z[i], z[i + 1] = np.float64(stack.opened[i, place]), np.float64(stack.opened[i + 1, place])
        place = np.intp(stack.origins[i // 2, place])
    for i in range(size):
        z[1, i] = form.centre[i]
    centres, pull = as_lanes(section(z, 1, z.columns)), as_lanes(form.pull)
    for i in range(size - 2, -1, -2):
        x, y = z[1, i + 1], z[1, i]
        z[i + 1], z[i] = np.rint(z[i + 1] - x), np.rint(z[i] - y)
        x, y = x + z[i + 1], y + z[i]
        cost = cost + form.weight[i] * x * x + form.weight[i] * y * y
        for block in range((i + LANES - 1) // LANES):
            centres[block] = centres[block] + pull[i + 1, block] * x + pull[i, block] * y
    return cost
