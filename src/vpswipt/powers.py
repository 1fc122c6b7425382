"""Sums of |z|² over the short axes of a batch, where NumPy's `sum` is several times slower."""

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray, read_only
from vpswipt.simd import kernel, rows


def row_powers(z: ComplexArray) -> RealArray:
    """(N, T): Σₘ|z|², for z (N, T, M)."""
    parts = np.ascontiguousarray(z, np.complex128).view(np.float64)
    return np.asarray(np.einsum("ntm,ntm->nt", parts, parts))


def column_powers(z: ComplexArray) -> RealArray:
    """(N, M): Σₜ|z|², for z (N, T, M)."""
    sums = np.empty(z.shape[::2])
    _down_columns(read_only(np.ascontiguousarray(z, np.complex128)), sums)
    return sums


def peak_powers(z: ComplexArray) -> RealArray:
    """(N,): the largest |z|², for z (N, ...). It is NaN if any is."""
    peaks = np.empty(len(z))
    _largest(rows(np.asarray(z, np.complex128)), peaks)
    return peaks


@kernel
def _largest(z: ComplexArray, peaks: RealArray) -> None:
    for n in range(len(z)):
        most = 0.0
        for index in range(z.shape[1]):
            power = z[n, index].real * z[n, index].real + z[n, index].imag * z[n, index].imag
            most = power if power > most or power != power else most
        peaks[n] = most


@kernel
def _down_columns(z: ComplexArray, sums: RealArray) -> None:
    for n in range(z.shape[0]):
        for m in range(z.shape[2]):
            real = imag = 0.0
            for t in range(z.shape[1]):
                real += z[n, t, m].real * z[n, t, m].real
                imag += z[n, t, m].imag * z[n, t, m].imag
            sums[n, m] = real + imag
