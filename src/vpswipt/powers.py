"""Sums of |z|² over the short axes of a batch, where NumPy's `sum` is several times slower."""

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray


def row_powers(z: ComplexArray) -> RealArray:
    """(N, T): Σₘ|z|², for z (N, T, M)."""
    parts = np.ascontiguousarray(z, np.complex128).view(np.float64)
    return np.asarray(np.einsum("ntm,ntm->nt", parts, parts))


def column_powers(z: ComplexArray) -> RealArray:
    """(N, M): Σₜ|z|², for z (N, T, M)."""
    parts = np.ascontiguousarray(z, np.complex128).view(np.float64)
    sums = np.einsum("ntm,ntm->nm", parts, parts)
    return np.asarray(sums[:, ::2] + sums[:, 1::2])
