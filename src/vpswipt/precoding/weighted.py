"""The unit vector x that maximises Σ wₖ|aₖx|², for any number of rows aₖ.

It is the strongest eigenvector of Σ wₖaₖᴴaₖ. That matrix is M × M, so the time grows only in
proportion to the rows. With fewer rows than columns, the rows' own Gram matrix is the smaller.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.precoding.eigenmode import Mode, gram_of, new_mode, set_dominant
from vpswipt.simd import (
    LANES,
    LaneArray,
    Real,
    complex_array,
    conj,
    gather,
    kernel,
    norm,
    real_array,
    rows,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
)
from vpswipt.simd.memory import scalar_workspace

_FAINTEST = 1e-300  # A trace below this counts as 0, since its inverse could overflow.


class Weighted(NamedTuple):
    """One problem in each lane, and the room to solve it."""

    rows: LaneArray
    weights: LaneArray
    beam: LaneArray
    mode: Mode
    scaled: LaneArray  # The rows times the roots of their weights, if they are the fewer.


def weighted_beam(channel: ComplexArray, weights: RealArray) -> ComplexArray:
    """(N, M), for rows (N, D, M) and weights (N, D) or (D,), from 0 to 1.

    Where every x gives 0, it is the first antenna alone.
    """
    count, devices, antennas = channel.shape
    beams = np.empty((count, antennas), np.complex128)
    channel, weights = np.asarray(channel, np.complex128), np.atleast_2d(np.asarray(weights, float))
    _beams(rows(channel), rows(weights), weighted_workspace(devices, antennas), beams)
    return beams


def weighted_workspace(devices: int, antennas: int, vectors: int = 0) -> NDArray[np.int64]:
    """Room for a `Weighted`, and for so many more real vectors with an entry for each row."""
    size = min(devices, antennas)
    entries = 2 * (2 * devices * antennas + 2 * size**2 + size + antennas) + (1 + vectors) * devices
    return scalar_workspace(LANES * (entries + vectors + 16))


@kernel
def _beams(
    channel: ComplexArray, weights: RealArray, memory: NDArray[Any], beams: ComplexArray
) -> None:
    devices, antennas = weights.shape[1], beams.shape[1]
    problem = new_weighted(memory, devices, antennas)
    for first in range(0, len(channel), LANES):
        for k in range(devices):
            problem.weights[k] = gather(weights, first, k)
        for index in range(devices * antennas):
            problem.rows[index] = gather(channel, first, index)
        set_beam(problem)
        for m in range(antennas):
            scatter(beams, first, m, problem.beam[m])


@step
def new_weighted(memory: NDArray[Any], devices: int, antennas: int) -> Weighted:
    """Room for so many rows and columns."""
    return Weighted(
        complex_array(memory, devices, antennas),
        real_array(memory, devices, 1),
        complex_array(memory, antennas, 1),
        new_mode(memory, min(devices, antennas)),
        complex_array(memory, devices if devices < antennas else 0, antennas),
    )


@step
def set_beam(problem: Weighted) -> None:
    """Set the beam for the rows and weights."""
    beam, mode, scaled = problem.beam, problem.mode, problem.scaled
    trace = _gram_of_rows(problem) if scaled.rows else _gram_of_columns(problem)
    set_dominant(mode, trace)
    length = splat(0.0)
    for m in range(beam.rows):
        beam[m] = splat(0j) if scaled.rows else mode.v[m]
        for k in range(scaled.rows):
            beam[m] += conj(scaled[k, m]) * mode.v[k]
        length += norm(beam[m])
    scale = 1.0 / sqrt(length)
    for m in range(beam.rows):
        beam[m] = where(trace > _FAINTEST, beam[m] * scale, 1.0 if m == 0 else 0.0)


@step
def _gram_of_rows(problem: Weighted) -> Real:
    """Set `scaled` and its Gram matrix, and return the trace."""
    for k in range(problem.rows.rows):
        root = sqrt(problem.weights[k])
        for m in range(problem.rows.columns):
            problem.scaled[k, m] = root * problem.rows[k, m]
    return gram_of(problem.scaled, problem.mode.power)


@step
def _gram_of_columns(problem: Weighted) -> Real:
    """Set Σ wₖaₖᴴaₖ, and return its trace."""
    a, gram, size = problem.rows, problem.mode.power, problem.rows.columns
    for index in range(size * size):
        gram[index] = splat(0j)
    for k in range(a.rows):
        if some(problem.weights[k] > 0.0):
            for i in range(size):
                entry = problem.weights[k] * conj(a[k, i])
                for j in range(i + 1):
                    gram[i, j] += entry * a[k, j]
    trace = splat(0.0)
    for i in range(size):
        for j in range(i):
            gram[j, i] = conj(gram[i, j])
        gram[i, i] = gram[i, i].real + 0j
        trace += gram[i, i].real
    return trace
