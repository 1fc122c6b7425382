"""The rate of an input that is uniform over the modulo square, in Gaussian noise."""

import functools
import math

import numpy as np

from vpswipt.arrays import RealArray

# The variances of one axis, in units of τ², between which neither closed form will do.
_NARROW, _WIDE = 1 / 16**2, 0.6**2
_ENTRIES = 4096


def uniform_rate(variance: RealArray, tau: float) -> RealArray:
    """log₂τ² less the entropy of complex noise that is wrapped into the square, to 1e-6 bit.

    Narrow noise does not wrap. Wide noise leaves a density of 1 + 2q·cos(2πy/τ) on each axis, whose
    entropy falls short of the uniform law's by q².
    """
    v = variance / (2 * tau**2)
    with np.errstate(divide="ignore"):
        level = np.log(v)
    wrapped = np.exp(np.where(v < _WIDE, np.interp(level, *_table()), -4 * math.pi**2 * v))
    nats = np.where(v > _NARROW, wrapped, -0.5 * (level + math.log(2 * math.pi * math.e)))
    return np.asarray(nats * (2 / math.log(2)))


@functools.cache
def _table() -> tuple[RealArray, RealArray]:
    """The logarithms of one axis's variances, and of its rates in nats, by the midpoint rule."""
    levels = np.linspace(math.log(_NARROW), math.log(_WIDE), _ENTRIES)
    v, y = np.exp(levels)[:, None], (np.arange(24) + 0.5) / 48
    density = sum(np.exp(-((y + n) ** 2) / (2 * v)) for n in range(-5, 5)) / np.sqrt(2 * np.pi * v)
    return levels, np.log((density * np.log(density)).mean(axis=1))
