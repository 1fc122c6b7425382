"""BFGS with a short memory on the lanes, for the smooth goal of `received`.

The phases and the beams move together, since taking turns would stall where two devices are equally
weak. Each round tries one point in every lane. A lane takes it only if its goal rises, and
otherwise tries a shorter step in the next round, so that no lane waits for another's line search.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.convex.dense import inner
from vpswipt.link.surface.designs.received import Received, differentiate, evaluate, move
from vpswipt.simd import (
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    is_set,
    minimum,
    real_array,
    some,
    splat,
    step,
    where,
)

MEMORY = 5
"""The number of earlier steps from which the curvature is estimated."""

_WINDOW = 6


class Ascent(NamedTuple):
    """One search in each lane."""

    point: LaneArray
    trial: LaneArray
    slope: LaneArray
    new_slope: LaneArray
    bend: LaneArray
    ease: LaneArray  # The diagonal from which the inverse of the curvature is built up.
    change: LaneArray
    steps: LaneArray  # The last changes that were tried,
    falls: LaneArray  # and by how much the slope fell along each.
    inverses: LaneArray  # 1 over the product of those two, or 0 for a pair that is of no use.
    parts: LaneArray


@step
def new_ascent(memory: NDArray[Any], elements: int, entries: int) -> Ascent:
    """Room for so many elements, and for beams with so many entries in all."""
    size = elements + 2 * entries
    return Ascent(
        complex_array(memory, 1, elements + entries),
        complex_array(memory, 1, elements + entries),
        real_array(memory, 1, size),
        real_array(memory, 1, size),
        real_array(memory, 1, elements),
        real_array(memory, 1, size),
        real_array(memory, 1, size),
        real_array(memory, MEMORY, size),
        real_array(memory, MEMORY, size),
        real_array(memory, 1, MEMORY),
        real_array(memory, 1, MEMORY),
    )


@step
def ascend(
    search: Ascent,
    state: Received,
    sharpness: int,
    settled: float,
    held: bool,
    rounds: int,
    busy: LaneMask,
    stop: NDArray[np.uint8],
) -> None:
    """Improve the point in the busy lanes, until a few rounds gain less than the share `settled`.

    If `held`, only the beams move.
    """
    point, trial, elements = search.point, search.trial, search.bend.columns
    value = earlier = evaluate(state, point, sharpness)
    differentiate(state, point, search.slope, search.bend)
    _set_ease(search, held)
    length, scale = splat(1.0), splat(1.0)
    for done in range(rounds):
        if not some(busy) or is_set(stop):
            break
        _set_change(search, done, scale, length)
        move(point, search.change, elements, trial)
        new = evaluate(state, trial, sharpness)
        differentiate(state, trial, search.new_slope, search.bend)
        gains = busy & (new > value)
        scale = _remember(search, done % MEMORY, gains, scale)
        for index in range(point.columns):
            point[index] = where(gains, trial[index], point[index])
        value = where(gains, new, value)
        length = where(gains, minimum(4.0 * length, 1.0), 0.25 * length)
        if done % _WINDOW == _WINDOW - 1:
            busy, earlier = busy & (value > (1.0 + settled) * earlier), value


@step
def _set_ease(search: Ascent, held: bool) -> None:
    """Scale the first step to about that which would be best for each variable alone."""
    bend, floor = search.bend, splat(1e-100)
    for l in range(bend.columns):
        floor += bend[l] * (0.5 / bend.columns)
    for index in range(search.ease.columns):
        search.ease[index] = splat(0.5)
    for l in range(bend.columns):
        search.ease[l] = splat(0.0) if held else 1.0 / (bend[l] + floor)


@step
def _set_change(search: Ascent, done: int, scale: Real, length: Real) -> None:
    """Multiply the slope by the estimated inverse of the curvature, and by the length."""
    change, steps, falls, kept = search.change, search.steps, search.falls, min(done, MEMORY)
    for index in range(change.columns):
        change[index] = length * search.slope[index]
    for age in range(kept):
        j = (done - 1 - age) % MEMORY
        search.parts[j] = part = search.inverses[j] * inner(steps, j, change, 0)
        for index in range(change.columns):
            change[index] -= part * falls[j, index]
    for index in range(change.columns):
        change[index] *= scale * search.ease[index]
    for age in range(kept - 1, -1, -1):
        j = (done - 1 - age) % MEMORY
        part = search.parts[j] - search.inverses[j] * inner(falls, j, change, 0)
        for index in range(change.columns):
            change[index] += part * steps[j, index]


@step
def _remember(search: Ascent, j: int, gains: LaneMask, scale: Real) -> Real:
    """Keep the step that was tried as pair j, and take its slope where it gains.

    Returns the scale of `ease` that fits this step.
    """
    product, square = splat(0.0), splat(0.0)
    for index in range(search.change.columns):
        old, new = search.slope[index], search.new_slope[index]
        search.steps[j, index], search.falls[j, index] = search.change[index], old - new
        product += search.change[index] * (old - new)
        square += search.ease[index] * (old - new) * (old - new)
        search.slope[index] = where(gains, new, old)
    useful = (product > 1e-100) & (square > 1e-100)
    search.inverses[j] = where(useful, 1.0 / product, 0.0)
    return where(useful, product / square, scale)
