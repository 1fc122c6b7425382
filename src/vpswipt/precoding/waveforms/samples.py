"""From the subcarriers of an OFDM symbol to its samples in time, and back."""

import numpy as np

from vpswipt.arrays import ComplexArray

OVERSAMPLING = 4
"""The samples for each subcarrier, where there is more than one."""


def samples_per_symbol(subcarriers: int) -> int:
    """How many samples in time stand for one symbol on each of so many subcarriers."""
    return OVERSAMPLING * subcarriers if subcarriers > 1 else 1


def to_samples(values: ComplexArray, axis: int) -> ComplexArray:
    """sₙ = Σ_f y_f·exp(2πj·f·n/(4F)) along an axis, so that the mean of |s|² is Σ|y|².

    One subcarrier is its own sample, and the same array is handed back.
    """
    subcarriers = values.shape[axis]
    if subcarriers == 1:
        return values
    return np.fft.ifft(values, OVERSAMPLING * subcarriers, axis, "forward")


def to_subcarriers(samples: ComplexArray, axis: int) -> ComplexArray:
    """The inverse of `to_samples`. What lies outside the band is dropped."""
    if (count := samples.shape[axis]) == 1:
        return samples
    band = (slice(None),) * (axis % samples.ndim) + (slice(count // OVERSAMPLING),)
    return np.fft.fft(samples, None, axis, "forward")[band]


def in_time(block: ComplexArray) -> ComplexArray:
    """From a block (N, F, T, columns) to all its samples (N, T·4F, columns), one after another."""
    samples = to_samples(block.swapaxes(1, 2), 2)
    return samples.reshape(len(block), samples.shape[1] * samples.shape[2], block.shape[3])


def on_subcarriers(samples: ComplexArray, length: int) -> ComplexArray:
    """The inverse of `in_time`, for a block of so many symbols, less what lies outside the band."""
    count, total, columns = samples.shape
    symbols = samples.reshape(count, length, total // length, columns)
    return np.ascontiguousarray(to_subcarriers(symbols, 2).swapaxes(1, 2))
