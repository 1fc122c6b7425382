"""The stage from the antennas to the devices: Hx. It commutes with √P."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.simd import LANES, complex_array, gather, kernel, norm, rows, scatter, splat, workspace


def cross(H: ComplexArray, x: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Hx (N, T, K) and Σₜ‖xₜ‖² (N,), for H (N, K, M) and x (N, T, M).

    BLAS would be slower on matrices so small, and its bits would differ between its builds.
    """
    count, devices, antennas = H.shape
    arrived, energy = np.empty((*x.shape[:2], devices), complex), np.empty((count, 1))
    _multiply(rows(H), rows(x), antennas, workspace(0, (devices + 1) * antennas), arrived, energy)
    return arrived, energy[:, 0]


@kernel
def _multiply(
    channels: ComplexArray,
    vectors: ComplexArray,
    antennas: int,
    memory: NDArray[Any],
    arrived: ComplexArray,
    energy: RealArray,
) -> None:
    count, length, devices = arrived.shape
    H, x = complex_array(memory, devices, antennas), complex_array(memory, antennas, 1)
    for first in range(0, count, LANES):
        for index in range(devices * antennas):
            H[index] = gather(channels, first, index)
        total = splat(0.0)
        for t in range(length):
            for m in range(antennas):
                x[m] = gather(vectors, first, t * antennas + m)
                total += norm(x[m])
            for k in range(devices):
                heard = splat(0j)
                for m in range(antennas):
                    heard += H[k, m] * x[m]
                scatter(arrived, first, t * devices + k, heard)
        scatter(energy, first, 0, total)
