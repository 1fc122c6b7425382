"""The level that scales a linear scheme to P in the mean over all symbols."""

from collections.abc import Callable

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.modulation import Constellation
from vpswipt.precoding.transmission import Transmission


def mean_gamma(
    send: Callable[[ComplexArray], Transmission], count: int, users: int, qam: Constellation
) -> RealArray:
    """The mean γ (N, 1) of a linear scheme over all symbols, on each of N channels.

    Over K vectors whose entries are a DFT's, the cross terms cancel as they do in the mean. The
    first is all ones, and so also stands for the mean of the symbols, which they all share.
    """
    shared = abs(qam._mean) ** 2
    energies = np.full((users, 1), qam.energy - shared)
    energies[0] += users * shared
    probes = np.fft.fft(np.eye(users)) * np.sqrt(energies)
    return np.asarray(send(np.tile(probes, (count, 1, 1))).gamma.mean(axis=1, keepdims=True))
