"""The waveforms `tone` and `uniform`, which depend on neither the power nor the harvesters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt import convex
from vpswipt.arrays import BoolArray, ComplexArray, power_of
from vpswipt.precoding.waveforms.aim import Aim
from vpswipt.precoding.weighted import weighted_beam


class Plain(NamedTuple):
    """Both waveforms, each as modes (N, F, R, M) of a total power of 1."""

    tone: ComplexArray
    uniform: ComplexArray
    certified: BoolArray
    """Whether the bound behind them is proved, as (N,). That of a sum needs no proof."""


def plain_waveforms(aim: Aim, stop: NDArray[np.uint8]) -> Plain:
    """The best covariance for received power, and equal tones that arrive in step at one device.

    That device is the one that gets the most weighted power from those tones.
    """
    count, subcarriers, devices, antennas = aim.rows.shape
    optimum = None if aim.is_sum else convex.maximise_over_bands(aim.rows, aim.needs, stop)
    weights = aim.factors(aim.needs) if optimum is None else optimum.multipliers
    beams = weighted_beam(
        aim.rows.reshape(-1, devices, antennas), np.repeat(weights, subcarriers, axis=0)
    ).reshape(count, subcarriers, antennas)
    arriving, each = np.einsum("nfdm,nfm->nfd", aim.rows, beams), np.arange(count)
    gains = power_of(arriving) * weights[:, None]
    beams *= np.exp(-1j * np.angle(arriving[each, :, gains.sum(axis=1).argmax(axis=1), None]))
    uniform = beams[:, :, None] / np.sqrt(subcarriers)
    if optimum is not None:
        return Plain(optimum.modes, uniform, optimum.certified)
    tone, best = np.zeros_like(uniform), gains.sum(axis=2).argmax(axis=1)
    tone[each, best, 0] = beams[each, best]
    return Plain(tone, uniform, np.ones(count, np.bool_))
