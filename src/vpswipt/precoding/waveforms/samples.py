"""From the subcarriers of an OFDM symbol to its samples in time, and back."""

import numpy as np

from vpswipt.arrays import ComplexArray

OVERSAMPLING = 4
"""The samples for each subcarrier, where there is more than one."""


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
