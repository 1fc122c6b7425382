"""A curve through measured points, read as `numpy.interp` would, and several times as fast."""

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray, read_only
from vpswipt.simd import kernel

_CELLS = 1024


def piecewise(x: RealArray, inputs: RealArray, outputs: RealArray) -> RealArray:
    """Linear between the points, 0 below the first, and held above the last.

    The `inputs` rise from 0 or more. The result lies in memory as x does.
    """
    if x.size < _CELLS:
        return np.asarray(np.interp(x, inputs, outputs, left=0.0))
    points = np.zeros((len(inputs) + 2, 3))  # Where each piece starts, its level and its slope.
    points[1:-1, 0], points[-1, 0], points[1:-1, 1] = inputs, np.nan, outputs
    points[1:-2, 2] = np.diff(outputs) / np.diff(inputs)
    x = x if x.flags.forc else x.copy()
    flat, found, firsts = read_only(x.ravel("K")), np.empty_like(x), np.empty(_CELLS + 1, np.uint32)
    _read(flat, flat.view(np.int64), points, points.view(np.int64), firsts, found.ravel("K"))
    return found


@kernel
def _read(
    x: RealArray,
    bits: NDArray[np.int64],
    points: RealArray,
    edges: NDArray[np.int64],
    firsts: NDArray[np.uint32],
    found: RealArray,
) -> None:
    """A float's bits rise with it, about as its logarithm, so they name a cell of few pieces."""
    last = len(points) - 2
    low, shift, piece = edges[1 if points[1, 0] > 0 else min(2, last), 0] - 1, 0, 0
    while (edges[last, 0] - low) >> shift >= _CELLS:
        shift += 1
    for cell in range(_CELLS + 1):
        while cell and piece < last and edges[piece + 1, 0] <= low + (cell << shift):
            piece += 1
        firsts[cell] = piece
    top = points[last, 0]
    for n in range(len(x)):
        own = np.uint64(firsts[np.uint64(min((max(bits[n], low) - low) >> shift, _CELLS))])
        value = -1.0 if x[n] < -1.0 else top if x[n] > top else x[n]
        while value >= points[own + np.uint64(1), 0]:
            own += np.uint64(1)
        found[n] = points[own, 2] * (value - points[own, 0]) + points[own, 1]
