"""A smooth goal for the received powers, with its slopes and a pass among the allowed phases.

The covariance is X = Σ vvᴴ over a few *beams* v, and has trace 1. Device k receives the *power*
eₖ = Σ|hₖv|². The goal is Σ eₖ, or else the *soft minimum* (Σ eₖ^(−p))^(−1/p), which nears the least
power as p grows. Here p = 2^sharpness, so that squares and square roots suffice.

A *point* is a vector of the L factors, and then the beams. A *slope* is that of the goal's
logarithm: along each phase, and then along the real and imaginary part of each entry of a beam.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.link.surface.designs.hops import LaneHops, new_hops, unit
from vpswipt.simd import (
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    conj,
    inline,
    maximum,
    minimum,
    norm,
    pair,
    real_array,
    some,
    splat,
    sqrt,
    step,
    where,
)

SUM = -1
"""In place of a sharpness, it makes the goal the sum."""

_FAINTEST = 1e-200  # No power counts as less.
_GAIN = 1 + 1e-9  # A turn must gain more than rounding could.


class Received(NamedTuple):
    """One channel in each lane, and what its devices receive at the last point."""

    hops: LaneHops
    absent: LaneArray  # [k]: what the soft minimum adds to eₖ, which is huge if k does not count.
    lit: LaneArray  # [l, beam]: what element l reflects, with its factor.
    heard: LaneArray  # [beam, k]: hₖv.
    powers: LaneArray
    shares: LaneArray  # [k]: the slope along eₖ.
    pulls: LaneArray  # [beam, k]: that share times the conjugate of hₖv.
    swings: LaneArray  # [k]: turning one element by 1 + δ adds Re(δ·swing) to eₖ.
    tried: LaneArray  # The powers after such a turn.


@step
def new_received(
    memory: NDArray[Any], devices: int, elements: int, antennas: int, beams: int
) -> Received:
    """Room for channels of this size."""
    return Received(
        new_hops(memory, devices, elements, antennas),
        real_array(memory, 1, devices),
        complex_array(memory, elements, beams),
        complex_array(memory, beams, devices),
        real_array(memory, 1, devices),
        real_array(memory, 1, devices),
        complex_array(memory, beams, devices),
        complex_array(memory, 1, devices),
        real_array(memory, 1, devices),
    )


@step
def evaluate(state: Received, point: LaneArray, sharpness: int) -> Real:
    """Set what the devices receive at a point, and return the goal."""
    hops, heard = state.hops, state.heard
    elements, antennas, devices = hops.incoming.rows, hops.incoming.columns, heard.columns
    for beam in range(heard.rows):
        for k in range(devices):
            heard[beam, k] = _times(hops.direct, k, point, elements + beam * antennas)
    for l in range(elements):  # Outermost, so that a large surface is read only once.
        for beam in range(heard.rows):
            lit = point[l] * _times(hops.incoming, l, point, elements + beam * antennas)
            state.lit[l, beam] = lit
            for k in range(devices):
                heard[beam, k] += lit * hops.outgoing[l, k]
    for k in range(devices):
        state.powers[k] = splat(0.0)
        for beam in range(heard.rows):
            state.powers[k] += norm(heard[beam, k])
    return _goal(state, state.powers, sharpness)


@inline
def _times(matrix: LaneArray, row: int, vector: LaneArray, place: int) -> Any:
    """A row of the matrix times the entries of the vector from `place` on."""
    total = splat(0j)
    for m in range(matrix.columns):
        total += matrix[row, m] * vector[place + m]
    return total


@step
def _goal(state: Received, powers: LaneArray, sharpness: int) -> Real:
    """The goal for these powers. It sets the shares."""
    shares, total, least = state.shares, splat(0.0), splat(1e300)
    if sharpness == SUM:
        for k in range(powers.columns):
            total += powers[k]
        share = 1.0 / maximum(total, _FAINTEST)
        for k in range(powers.columns):
            shares[k] = share
        return total
    for k in range(powers.columns):
        shares[k] = maximum(powers[k] + state.absent[k], _FAINTEST)
        least = minimum(least, shares[k])
    for k in range(powers.columns):
        term = ratio = least / shares[k]
        for _ in range(sharpness):
            term = where(term > 1e-20, term * term, 0.0)  # Subnormal numbers are slow.
        shares[k], total = term * ratio, total + term
    scale = 1.0 / (total * least)
    for k in range(powers.columns):
        shares[k] *= scale
    for _ in range(sharpness):
        total = sqrt(total)
    return least / total


@step
def differentiate(state: Received, point: LaneArray, slope: LaneArray, bend: LaneArray) -> None:
    """Set the slope at the point last evaluated, and about how fast it falls along each phase."""
    hops, pulls = state.hops, state.pulls
    elements, antennas = hops.incoming.rows, hops.incoming.columns
    for index in range(elements, point.columns):  # The trace stays 1.
        slope[2 * index - elements] = -2.0 * point[index].real
        slope[2 * index - elements + 1] = -2.0 * point[index].imag
    for beam in range(pulls.rows):
        for k in range(pulls.columns):
            pulls[beam, k] = pull = (2.0 * state.shares[k]) * conj(state.heard[beam, k])
            _add_row(slope, elements + 2 * beam * antennas, pull, hops.direct, k)
    for l in range(elements):
        total = splat(0j)
        for beam in range(pulls.rows):
            pull = _times(hops.outgoing, l, pulls, beam * pulls.columns)
            total += pull * state.lit[l, beam]
            _add_row(slope, elements + 2 * beam * antennas, pull * point[l], hops.incoming, l)
        slope[l], bend[l] = -total.imag, sqrt(norm(total))


@inline
def _add_row(slope: LaneArray, place: int, factor: Any, matrix: LaneArray, row: int) -> None:
    """Add the parts of the conjugate of factor·matrix[row] to the slope, from `place` on."""
    for m in range(matrix.columns):
        term = factor * matrix[row, m]
        slope[place + 2 * m] += term.real
        slope[place + 2 * m + 1] -= term.imag


@step
def move(point: LaneArray, change: LaneArray, elements: int, target: LaneArray) -> None:
    """Set the point that a change leads to, with factors of length 1 and a trace of 1."""
    for l in range(elements):
        target[l] = unit(point[l] * pair(1.0, change[l]))
    trace = splat(0.0)
    for index in range(elements, point.columns):
        place = 2 * index - elements
        target[index] = point[index] + pair(change[place], change[place + 1])
        trace += norm(target[index])
    scale = 1.0 / sqrt(trace)
    for index in range(elements, point.columns):
        target[index] *= scale


@step
def turn_elements(
    state: Received, point: LaneArray, sharpness: int, turns: ComplexArray, busy: LaneMask
) -> LaneMask:
    """With the beams fixed, give each element in turn an allowed phase that gains, if one is found.

    Returns those of the busy lanes in which any has changed.
    """
    outgoing, heard, powers = state.hops.outgoing, state.heard, state.powers
    value, changed = evaluate(state, point, sharpness), busy & ~busy
    for l in range(outgoing.rows):
        for k in range(outgoing.columns):
            swing = splat(0j)
            for beam in range(heard.rows):
                own = state.lit[l, beam] * outgoing[l, k]
                swing += own * conj(heard[beam, k] - own)
            state.swings[k] = 2.0 * swing
        best = splat(1 + 0j)
        for index in range(len(turns)):
            for turn in (best * turns[index], best * conj(splat(turns[index]))):
                for k in range(outgoing.columns):
                    state.tried[k] = powers[k] + ((turn - 1.0) * state.swings[k]).real
                new = _goal(state, state.tried, sharpness)
                gains = busy & (new > _GAIN * value)
                best, value = where(gains, turn, best), where(gains, new, value)
                changed |= gains
        delta = best - 1.0
        if some(norm(delta) > 0.0):
            point[l] *= best
            for k in range(outgoing.columns):
                powers[k] += (delta * state.swings[k]).real
                for beam in range(heard.rows):
                    heard[beam, k] += delta * state.lit[l, beam] * outgoing[l, k]
    return changed
