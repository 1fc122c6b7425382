"""The rate that coding could reach at each user's slicer, whatever the constellation."""

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.link.receive.reception import Reception
from vpswipt.modulation.entropy import uniform_rate

_SAME_GAIN = 1e-9  # Scaling a block leaves its one gain with differences of rounding.


def rates_under_modulo(reception: Reception, power_ratios: RealArray) -> RealArray:
    """(P, S, N): each served user's bits per symbol of the block, where receivers take a modulo.

    A receiver cannot know each symbol's own interference, so D is a mean over those that share a
    gain. The input is uniform over the square, and a wide square would credit power that is not
    sent, so the symbols' energy over D limits the rate too.
    """
    qam, noise, interference = reception.qam, reception.noise, reception.interference()
    if reception.carries is not None:
        noise = np.where(reception.carries, noise, np.inf)
    # Each user's symbols of each trial lie side by side, those that share a gain in one run.
    trials, length, users = interference.shape
    noise = np.broadcast_to(noise, interference.shape).transpose(2, 0, 1)
    order = noise.argsort(axis=-1, kind="stable")
    noise = np.take_along_axis(noise, order, -1)
    interference = np.take_along_axis(interference.transpose(2, 0, 1), order, -1)
    is_first = np.ones(noise.shape, bool)
    is_first[..., 1:] = noise[..., 1:] > (1 + _SAME_GAIN) * noise[..., :-1]
    starts = np.flatnonzero(is_first)
    counts = np.diff(starts, append=noise.size)
    noise, interference = (
        np.add.reduceat(x.ravel(), starts) / counts for x in (noise, interference)
    )
    rates = np.empty((len(power_ratios), users * trials))
    for j, ratio in enumerate(power_ratios):
        D = noise / ratio + interference
        with np.errstate(divide="ignore"):
            bits = np.clip(np.log2(qam.energy / D), 0.0, uniform_rate(D, qam.tau))
        rates[j] = np.bincount(starts // length, bits * (counts / length))
    return rates.reshape(-1, users, trials)
