"""The strongest mode of a channel: the largest eigenvalue λ₁ of HHᴴ, and its eigenvector v₁."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.simd import (
    LANES,
    LaneArray,
    Real,
    complex_array,
    conj,
    gather,
    inline,
    kernel,
    norm,
    rows,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
    workspace,
)

_MAX_SQUARINGS = 60  # Eigenvalues that this does not separate are equal in float64.
_SETTLED = 1e-8  # Squaring once more leaves other modes at the square of this.


class Mode(NamedTuple):
    """v₁, of unit length and with its largest entry real, and the room to find it."""

    v: LaneArray
    power: LaneArray
    square: LaneArray


def strongest_beam(H: ComplexArray) -> ComplexArray:
    """The unit vectors (N, M) that maximise ‖Hx‖ for H (N, K, M): Hᴴv₁, scaled."""
    count, size, columns = H.shape
    if size > columns:  # The triangle has the same beam, and the smaller Gram matrix.
        H, size = np.linalg.qr(H).R, columns
    beams = np.empty((count, columns), np.complex128)
    _beams(rows(H), workspace(size, columns), beams)
    return beams


@kernel
def _beams(matrices: ComplexArray, memory: NDArray[Any], beams: ComplexArray) -> None:
    columns = beams.shape[1]
    size = matrices.shape[1] // columns
    H, mode = complex_array(memory, size, columns), new_mode(memory, size)
    for first in range(0, len(matrices), LANES):
        for index in range(size * columns):
            H[index] = gather(matrices, first, index)
        eigenvalue = find_mode(mode, H)
        for m in range(columns):
            entry = splat(0j)
            for k in range(size):
                entry += conj(H[k, m]) * mode.v[k]
            otherwise = 1.0 if m == 0 else 0.0
            scatter(beams, first, m, where(eigenvalue > 0.0, entry / sqrt(eigenvalue), otherwise))


@step
def new_mode(memory: NDArray[Any], size: int) -> Mode:
    """Room for the mode of `size` rows."""
    return Mode(
        complex_array(memory, size, 1),
        complex_array(memory, size, size),
        complex_array(memory, size, size),
    )


@step
def find_mode(mode: Mode, H: LaneArray) -> Real:
    """Set v₁ and return λ₁."""
    set_dominant(mode, gram_of(H, mode.power))
    eigenvalue = splat(0.0)
    for m in range(H.columns):
        entry = splat(0j)
        for k in range(H.rows):
            entry += conj(H[k, m]) * mode.v[k]
        eigenvalue += norm(entry)
    return eigenvalue


@inline
def set_dominant(mode: Mode, trace: Real) -> None:
    """Set v₁ from the Gram matrix in `mode.power`, which has this trace.

    Squaring it again and again, at unit trace, leads to v₁v₁ᴴ. The trace of the square says how
    near it is, and the number of steps grows only with the logarithm of the eigenvalues' gap.
    """
    v, power, square = mode
    size = power.rows
    for index in range(size * size):
        power[index] *= 1.0 / trace
    busy = trace > 0.0
    for _ in range(_MAX_SQUARINGS):
        trace = gram_of(power, square)
        inverse = 1.0 / trace
        for index in range(size * size):
            power[index] = where(busy, square[index] * inverse, power[index])
        busy &= trace < 1.0 - _SETTLED
        if not some(busy):
            break
    largest = splat(-1.0)
    for j in range(size):
        larger = power[j, j].real > largest
        largest = where(larger, power[j, j].real, largest)
        for k in range(size):
            v[k] = where(larger, power[k, j], v[k])
    length = splat(0.0)
    for k in range(size):
        length += norm(v[k])
    for k in range(size):
        v[k] *= 1.0 / sqrt(length)


@step
def gram_of(matrix: LaneArray, gram: LaneArray) -> Real:
    """Set gram = matrix·matrixᴴ, and return its trace."""
    trace = splat(0.0)
    for k in range(matrix.rows):
        for j in range(k):
            total = splat(0j)
            for m in range(matrix.columns):
                total += matrix[k, m] * conj(matrix[j, m])
            gram[k, j], gram[j, k] = total, conj(total)
        length = splat(0.0)
        for m in range(matrix.columns):
            length += norm(matrix[k, m])
        gram[k, k] = length + 0j
        trace += length
    return trace
