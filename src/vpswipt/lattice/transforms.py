"""LLL reduction of a batch of matrices' rows, for callers outside the kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.lattice.basis import new_basis, start_basis
from vpswipt.lattice.factor import factorise, load_rows, new_factor
from vpswipt.lattice.reduction import reduce
from vpswipt.simd import LANES, kernel, rows, scatter, workspace


def reduce_rows(H: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """For H (N, K, M), the unimodular U (N, K, K) for which UH is reduced, and its inverse."""
    count, size, columns = H.shape
    U, V = np.empty((2, count, size * size), np.complex128)
    if count:
        _transform(rows(H), size, workspace(size, columns), U, V)
    return U.reshape(count, size, size), V.reshape(count, size, size)


def short_combination(H: ComplexArray) -> ComplexArray:
    """For H (N, K, M), the Gaussian integers a (N, K) whose Σ aₖ·H[k] is LLL's first row."""
    return np.ascontiguousarray(reduce_rows(H)[0][:, 0])


@kernel
def _transform(
    H: ComplexArray, size: int, memory: NDArray[Any], U: ComplexArray, V: ComplexArray
) -> None:
    factor, basis = new_factor(memory, size, H.shape[1] // size), new_basis(memory, size)
    for first in range(0, len(H), LANES):
        load_rows(factor, H, first)
        factorise(factor)
        start_basis(basis, factor)
        reduce(basis)
        for index in range(size * size):
            scatter(U, first, index, basis.U[index])
            scatter(V, first, index, basis.V[index])
