"""The nodes of a tree, in a list for each tier, and the steps that make many of them at once.

No step branches on a node. Children come in passes: every parent's nearest integer, then the next
nearest, and so on. Each pass is made from the one before, and holds those still inside the radius.
A tier of two parts takes the nearest of both, then all passes of the first, then all of the second.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.lattice.wide.form import Form, add_row, padded
from vpswipt.simd import (
    LANES,
    LaneArray,
    LaneMask,
    Real,
    as_lanes,
    copysign,
    inline,
    lane_numbers,
    nearest,
    norm,
    scalar_array,
    section,
    splat,
    step,
)
from vpswipt.simd.lists import count_lanes, load, load_pairs, pack

COST, PARENT, RESIDUAL = range(3)
"""A list's rows. PARENT is a place in the list above, and each part has a row from RESIDUAL on."""


class Nodes(NamedTuple):
    """Room for a search."""

    lists: LaneArray
    centres: LaneArray  # For each node, a row with the centres of the levels that are still open.
    mask: int  # Tiers with the same number & mask share their room in `centres`.


@step
def plant(memory: NDArray[Any], form: Form, longest: int, mask: int) -> Nodes:
    """Room for lists up to the `longest`. The root stands above the last tier."""
    size, tiers = form.pull.rows, form.pull.rows // form.parts
    nodes = Nodes(
        scalar_array(memory, 4 * (tiers + 1), padded(longest + LANES)),
        scalar_array(memory, min(tiers, mask) + 1, (longest + LANES) * padded(size + 1)),
        mask,
    )
    centres, root = _centres(form, nodes, tiers), list_of(nodes, tiers)
    for node in range(LANES):
        root[COST, node] = 0.0
        for i in range(size):
            centres[node, i] = form.centre[i]
    return nodes


@inline
def list_of(nodes: Nodes, tier: int) -> LaneArray:
    """The nodes that have just fixed this tier."""
    return section(nodes.lists, 4 * tier, nodes.lists.columns)


@inline
def _centres(form: Form, nodes: Nodes, tier: int) -> LaneArray:
    return section(nodes.centres, tier & nodes.mask, (tier * form.parts + LANES - 1) & -LANES)


@inline
def append(
    into: LaneArray,
    count: int,
    lanes: LaneMask,
    part: int,
    cost: Real,
    e: Real,
    other: Real,
    parent: Real,
) -> int:
    """Add the nodes in these lanes to a list of `count`, and return its new length."""
    pack(into, COST, count, cost, lanes)
    pack(into, PARENT, count, parent, lanes)
    pack(into, RESIDUAL + part, count, e, lanes)
    pack(into, RESIDUAL + 1 - part, count, other, lanes)
    added: int = count_lanes(lanes)
    return count + added


@inline
def first_pass(form: Form, nodes: Nodes, tier: int, start: int, end: int, radius: float) -> int:
    """List the nearest child of each parent from `start` to `end`. Returns the length."""
    above, into, i = list_of(nodes, tier + 1), list_of(nodes, tier), tier * form.parts
    weight, bend, rebate = form.weight[i], form.bend[i], form.rebate[i]
    centres, parent, count = _centres(form, nodes, tier + 1), lane_numbers() + start, 0
    for first in range(start, end, LANES):
        c, cost = load_pairs(centres, first, i), load(above, COST, first)
        e = c - nearest(c)
        if form.parts == 2:
            cost += norm(e) * weight
        else:
            cost += e.real * e.real * weight + ((c.real + 0.5) * (c.real + 0.5) * bend - rebate)
        count = append(
            into, count, (cost < radius) & (parent < end), 0, cost, e.real, e.imag, parent
        )
        parent += LANES
    return count


@inline
def next_pass(
    own: LaneArray,
    part: int,
    weight: float,
    rank: int,
    start: int,
    end: int,
    count: int,
    radius: float,
) -> int:
    """Write the next siblings of the nodes from `start` to `end`, from `count` on.

    That is `end` or later, or else `start` or earlier. Returns where they end.
    """
    left, move = lane_numbers() + (start - end), splat(rank)
    for first in range(start, end, LANES):
        e, other = load(own, RESIDUAL + part, first), load(own, RESIDUAL + 1 - part, first)
        cost = load(own, COST, first) + (0.5 * move - abs(e)) * (2.0 * weight * move)
        inside, parent = (cost < radius) & (left < 0.0), load(own, PARENT, first)
        count = append(own, count, inside, part, cost, e - copysign(move, e), other, parent)
        left += LANES
    return count


@step
def open_tier(form: Form, nodes: Nodes, tier: int, start: int, end: int) -> None:
    """Give the nodes from `start` to `end` their centres."""
    own, pull, i = list_of(nodes, tier), as_lanes(form.pull), tier * form.parts
    above, into = as_lanes(_centres(form, nodes, tier + 1)), as_lanes(_centres(form, nodes, tier))
    last = form.parts - 1
    for node in range(start, end):
        parent = int(own[PARENT, node])
        e, other = own[RESIDUAL, node], own[RESIDUAL + last, node] * last
        for b in range(into.columns):
            into[node, b] = above[parent, b] + pull[i, b] * e + pull[i + last, b] * other
    for node in range(end, end + LANES):  # What lies there could be denormal, and slow.
        into[node, into.columns - 1] = splat(0.0)


@step
def keep_best_leaf(form: Form, nodes: Nodes, count: int, best: LaneArray) -> float:
    """Put in `best` the z of the cheapest leaf, and return its cost."""
    leaves, size, node = list_of(nodes, 0), form.pull.rows, 0
    for other in range(1, count):
        if leaves[COST, other] < leaves[COST, node]:
            node = other
    cost: float = leaves[COST, node]
    for tier in range(size // form.parts):
        own = list_of(nodes, tier)
        for part in range(form.parts):
            best[tier * form.parts + part] = own[RESIDUAL + part, node]
        node = int(own[PARENT, node])
    for i in range(size):
        e = best[i]
        best[i] = e - form.centre[i]
        add_row(best, 0, -e, form.pull, i, i)
    whole = as_lanes(best)
    for block in range(whole.columns):
        whole[block] = nearest(whole[block])
    return cost
