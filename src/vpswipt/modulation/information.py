"""The mutual information of QAM in Gaussian noise, as a table that kernels read."""

import functools
import math

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.simd import Real, clip, floor, inline, lookup, maximum, rough_log2

# The table covers noise variances from 2^_LOW, where no symbol is ever mistaken, to 2^_HIGH, where
# the rate is proportional to the SNR.
_LOW, _HIGH = -7, 26
_NODES = 12  # Integrals per octave.
_STEPS = 256  # Entries per octave, between which the rate is linear to a few millionths of a bit.


@functools.cache
def rate_table(order: int, modulo: bool) -> ComplexArray:
    """Each entry's rate in bits (real part), and the step to the next (imaginary part)."""
    levels = math.isqrt(order)
    nodes = np.linspace(_LOW, _HIGH, (_HIGH - _LOW) * _NODES + 1)
    axis = _wrapped_information if modulo else _information
    nats = np.array([axis(levels, math.sqrt(2.0**node / 2)) for node in nodes])
    octave, share = np.divmod(np.arange((_HIGH - _LOW) * _STEPS + 1) / _STEPS, 1)
    bits = _spline(nats, (octave + np.log2(1 + share)) * _NODES) * 2 / math.log(2)
    bits = np.clip(bits, 0, math.log2(order))
    bits[bits > math.log2(order) - 1e-12] = math.log2(order)
    return np.asarray(bits + 1j * np.diff(bits, append=bits[-1]))[:, None]


def _spline(values: RealArray, places: RealArray) -> RealArray:
    """The not-a-knot cubic spline through values at 0, 1, 2, …

    Importing SciPy's takes longer than a small run does.
    """
    count = len(values)
    system = 4 * np.eye(count) + np.eye(count, k=1) + np.eye(count, k=-1)
    system[0, :3] = system[-1, -3:] = 1, -2, 1
    bends = np.linalg.solve(system, np.pad(np.diff(values, 2), 1))  # A sixth of each y″.
    left = np.minimum(places.astype(int), count - 2)
    t = places - left
    bend = t * (1 - t) * ((2 - t) * bends[left] + (1 + t) * bends[left + 1])
    return np.asarray(values[left] + t * (values[left + 1] - values[left]) - bend)


@inline
def rate(table: ComplexArray, variance: Real) -> Real:
    """Bits per symbol at this variance of complex noise."""
    place = (clip(rough_log2(variance), _LOW, _HIGH) - _LOW) * _STEPS
    entry = lookup(table, floor(place), 0)
    bits = entry.real + entry.imag * (place - floor(place))
    return bits / maximum(variance * 2.0**-_HIGH, 1.0)


def _information(levels: int, sigma: float) -> float:
    """h(Y) − h(N) in nats for one axis, by the trapezoid rule."""
    spacing = 1 / 8
    y = np.arange(0, (levels - 1) / sigma + 9, spacing) + spacing / 2
    centres = np.arange(1 - levels, levels, 2) / sigma
    density = np.exp(-0.5 * (y[:, None] - centres) ** 2).mean(axis=1) / math.sqrt(2 * math.pi)
    entropy = -2 * spacing * (density * np.log(density)).sum()
    return float(entropy) - 0.5 * math.log(2 * math.pi * math.e)


def _wrapped_information(levels: int, sigma: float) -> float:
    """The same under the modulo. There Y has period 2, so h(Y) = log(levels) + h(N modulo 2)."""
    return _entropy_deficit(sigma / (2 * levels)) - _entropy_deficit(sigma / 2)


def _entropy_deficit(sigma: float) -> float:
    """How far the entropy of N(0, σ²) modulo 1 falls short of the uniform law's."""
    if sigma < 1 / 20:
        return -0.5 * math.log(2 * math.pi * math.e * sigma**2)
    if sigma > 1.5:
        return 0.0
    y: RealArray = (np.arange(128)[:, None] + 0.5) / 256 + np.arange(-14, 15)
    density = np.exp(-0.5 * (y / sigma) ** 2).sum(axis=1) / (math.sqrt(2 * math.pi) * sigma)
    return float((density * np.log(density)).mean())
