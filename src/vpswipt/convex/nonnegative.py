"""The least δᵀGδ + 2gᵀδ over δ ≥ 0, for a positive definite G, by block principal pivoting.

A guess says which entries are free of their bound. One solve then shows which of them are negative,
and which of the others would go downhill. All those change sides at once. If that stops lowering
their number, only the last one does (Murty's rule), which cannot cycle.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.convex.dense import backward, cholesky, forward
from vpswipt.simd import (
    LaneArray,
    LaneMask,
    inline,
    is_set,
    real_array,
    some,
    splat,
    step,
    where,
)

_PATIENCE = 3.0
_FLAT = 1e-13  # A slope below this share of its terms is rounding.


class Program(NamedTuple):
    """One program in each lane. The caller sets the first four."""

    G: LaneArray
    g: LaneArray
    allowed: LaneArray  # 1 where an entry may rise from 0, else 0.
    signed: LaneArray  # 1 where it may fall too, and so has no bound.
    free: LaneArray  # 1 where it does.
    delta: LaneArray
    factor: LaneArray
    wrong: LaneArray


@step
def new_program(memory: NDArray[Any], size: int) -> Program:
    """Room for `size` entries."""
    return Program(
        real_array(memory, size, size),
        real_array(memory, 1, size),
        real_array(memory, 1, size),
        real_array(memory, 1, size),
        real_array(memory, 1, size),
        real_array(memory, 1, size),
        real_array(memory, size, size),
        real_array(memory, 1, size),
    )


@step
def minimise(program: Program, stop: NDArray[Any]) -> LaneMask:
    """Set `delta`, and return the lanes in which it meets the conditions for the optimum."""
    G, g, allowed, signed, free, delta, factor, wrong = program
    size = G.rows
    for i in range(size):
        free[i] = where(g[i] < 0.0, allowed[i], signed[i])
    fewest, patience = splat(size + 1.0), splat(_PATIENCE)
    for _ in range(100 + 20 * size):
        for i in range(size):
            for j in range(i):
                factor[i, j] = G[i, j] * (free[i] * free[j])
            factor[i, i], delta[i] = G[i, i], g[i]
        definite = cholesky(factor)
        descend(program, delta)
        count, last = splat(0.0), splat(0.0)
        for i in range(size):
            wrong[i] = g[i]
        for j in range(size):
            if some(free[j] > 0.0):
                for i in range(size):
                    wrong[i] += G[j, i] * delta[j]
        for i in range(size):
            slope = wrong[i]
            downhill = where(slope < -_FLAT * abs(g[i]), allowed[i], 0.0)
            wrong[i] = where(free[i] > 0.0, where(delta[i] < 0.0, 1.0 - signed[i], 0.0), downhill)
            count, last = count + wrong[i], where(wrong[i] > 0.0, i, last)
        if not some(count > 0.0) or is_set(stop):
            break
        patience = where(count < fewest, _PATIENCE, patience - 1.0)
        fewest = where(count < fewest, count, fewest)
        for i in range(size):
            moves = (wrong[i] > 0.0) & ((patience > 0.0) | (last == i))
            free[i] = where(moves, 1.0 - free[i], free[i])
    return definite & (count == 0.0)


@inline
def descend(program: Program, slope: LaneArray) -> None:
    """Turn a gradient (1 × size) into the Newton step of the free entries."""
    for i in range(slope.columns):
        slope[i] *= -program.free[i]
    forward(program.factor, slope, 0, slope, 0)
    backward(program.factor, slope)
