"""Two searches that grow a tree level by level: all of it, or only its cheapest nodes."""

import math
from typing import Any

from numpy.typing import NDArray

from vpswipt.lattice.wide.form import Form
from vpswipt.lattice.wide.nodes import (
    COST,
    PARENT,
    RESIDUAL,
    append,
    first_pass,
    keep_best_leaf,
    list_of,
    next_pass,
    open_tier,
    plant,
)
from vpswipt.simd import (
    LANES,
    LaneArray,
    inline,
    integer_array,
    is_set,
    lane,
    lane_numbers,
    maximum,
    minimum,
    splat,
    step,
)
from vpswipt.simd.lists import count_lanes, load

BLOCK = 256
"""The nodes that the exact search holds in each tier."""

_MAX_CUTS = 60  # Costs that so many cuts do not part are ties.


@step
def search_all(
    memory: NDArray[Any],
    form: Form,
    radius: float,
    left: float,
    stop: NDArray[Any],
    best: LaneArray,
) -> tuple[float, float]:
    """Put in `best` the cheapest z below `radius`, if there is one. Depth first, a block at a time.

    Returns its cost, or else the radius, and how many nodes are `left`: below 0 if cut short.
    """
    taken, size, parts = memory[0], form.pull.rows, form.parts
    nodes = plant(memory, form, parts * BLOCK, 2**30 - 1)
    passes = integer_array(memory, size, 4)
    i, first, count = size - 1, 0, 1
    while i < size and left >= 0.0:
        tier, part = i >> (parts - 1), ~i & (parts - 1)
        if first == count:  # Back from below: write over the nodes that have been there.
            rank, start, end, first = passes[i, 0], passes[i, 1], passes[i, 2], passes[i, 3]
            count = first
        else:
            if part == 0:
                first, count = 0, first_pass(form, nodes, tier, first, count, radius)
            rank, start, end, passes[i, 3] = 1, 0, count, part * count
        while tier and start < end and count - first + end - start <= BLOCK:
            own, weight = list_of(nodes, tier), form.weight[i]
            longer = next_pass(own, part, weight, rank, start, end, count, radius)
            rank, start, end, count = rank + 1, count, longer, longer
        passes[i, 0], passes[i, 1], passes[i, 2] = rank, start, end
        if first < count and part == parts - 1:
            left = -1.0 if is_set(stop) else left - (count - first)
            if tier == 0:
                radius, count = keep_best_leaf(form, nodes, count, best), 0
            else:
                open_tier(form, nodes, tier, first, count)
        i += -1 if first < count else 1
    memory[0] = taken
    return radius, left


@step
def search_best(
    memory: NDArray[Any], form: Form, radius: float, width: int, best: LaneArray
) -> float:
    """As `search_all`, but only the `width` cheapest nodes of each tier go on."""
    taken, count = memory[0], 1
    nodes = plant(memory, form, 2 * width, 1)
    for tier in range(form.pull.rows // form.parts - 1, -1, -1):
        own, weight, limit = list_of(nodes, tier), form.weight[tier * form.parts], radius
        count = first_pass(form, nodes, tier, 0, count, radius)
        for part in range(form.parts if tier else 0):
            rank, start = 1, 0
            while start < count:
                start, count = count, next_pass(own, part, weight, rank, start, count, count, limit)
                # Thin at the end, or where the next pass might not fit.
                if count > width and (start == count or 2 * count - start > 2 * width):
                    limit = _threshold(own, count, width)
                    start, count = _thin(own, start, count, limit)
                rank += 1
        if count and tier == 0:
            radius = keep_best_leaf(form, nodes, count, best)
        elif count:
            open_tier(form, nodes, tier, 0, count)
    memory[0] = taken
    return radius


@inline
def _threshold(own: LaneArray, count: int, width: int) -> float:
    """A cost with `width` nodes below it. Of nodes that tie there, the first get below."""
    least, most = splat(math.inf), splat(0.0)
    for node in range(count, count + LANES):
        own[COST, node] = math.nan
    for first in range(0, count, LANES):
        cost = load(own, COST, first)
        least, most = minimum(cost, least), maximum(cost, most)
    low, high, below, above = math.inf, 0.0, 0, count
    for index in range(LANES):
        low, high = min(low, lane(least, index)), max(high, lane(most, index))
    for cut in range(_MAX_CUTS):
        share = 0.5 if cut > 8 else (width - below) / (above - below)
        middle, found = low + (high - low) * share, 0
        for first in range(0, count, LANES):
            found += count_lanes(load(own, COST, first) < middle)
        if found == width:
            return middle
        if found > width:
            high, above = middle, found
        else:
            low, below = middle, found
    for node in range(count):
        if below < width and low <= own[COST, node] <= high:
            own[COST, node], below = low - 1e-15 * abs(low) - 1e-300, below + 1
    return low


@inline
def _thin(own: LaneArray, start: int, count: int, limit: float) -> tuple[int, int]:
    """Keep the nodes below the limit, in order. Returns the new places of `start` and `count`."""
    kept, earlier, place = 0, 0, lane_numbers()
    for first in range(0, count, LANES):
        cost, e = load(own, COST, first), load(own, RESIDUAL, first)
        other, parent = load(own, RESIDUAL + 1, first), load(own, PARENT, first)
        lanes = cost < limit
        earlier += count_lanes(lanes & (place < start))
        kept = append(own, kept, lanes, 0, cost, e, other, parent)
        place += LANES
    return earlier, kept
