"""The level that scales a linear scheme to P in the mean over all symbols."""

from collections.abc import Callable

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.modulation import QAM
from vpswipt.precoding.transmission import Transmission


def mean_gamma(
    send: Callable[[ComplexArray], Transmission], count: int, users: int, qam: QAM
) -> RealArray:
    """The mean γ (N, 1) of a linear scheme over all symbols, on each of N channels.

    Over K vectors whose entries are a DFT's, the cross terms cancel as they do in the mean.
    """
    probes = np.fft.fft(np.eye(users)) * np.sqrt(2 * (qam.order - 1) / 3)
    return np.asarray(send(np.tile(probes, (count, 1, 1))).gamma.mean(axis=1, keepdims=True))
