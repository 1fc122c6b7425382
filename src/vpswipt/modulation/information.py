"""The mutual information of a constellation in Gaussian noise, as a table that kernels read."""

import functools
import math
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.points import least_distance
from vpswipt.simd import Real, clip, floor, inline, lookup, maximum, rough_log2

# The table covers noise variances from 2^_LOW, where no symbol is ever mistaken, to where the
# rate is proportional to the SNR, or under the modulo 0. For QAM that is 2^_HIGH.
_LOW, _HIGH = -7, 26
_NODES = 12  # Integrals per octave.
_DENSE = 50  # On a grid of fewer patches, a dense product is quicker than a sparse one.
_STEPS = 256  # Entries per octave, between which the rate is linear to a few millionths of a bit.


class Rates(NamedTuple):
    """A constellation's rate at every variance of the noise."""

    table: ComplexArray
    """Each entry's rate in bits (real part), and the step to the next (imaginary part)."""
    unit: float
    """What a variance is multiplied by, so that the nearest points are 2 apart."""


@functools.lru_cache(maxsize=64)
def rate_table(qam: Constellation, modulo: bool) -> Rates:
    """For square QAM, twice the rate of one axis."""
    side, tau, unit, high, each = math.isqrt(qam.order), qam.tau * modulo, 1.0, _HIGH, _NODES
    if qam._is_periodic or (qam._is_square and not modulo):
        nats_at = functools.partial(_wrapped_information if modulo else _information, side)
    else:
        points = qam._one_axis_or_all
        stretch = 2 / least_distance(points, tau)
        nats_at = functools.partial(_information_of_any, stretch * points, stretch * tau)
        unit, each = stretch**2, _NODES // 3  # Integrals in the plane are slow.
        high = math.ceil(math.log2(8 * tau**2 * unit if modulo else 1e5 * qam.energy * unit))
    nodes = np.linspace(_LOW, high, (high - _LOW) * each + 1)
    nats = np.array([nats_at(math.sqrt(2.0**node / 2)) for node in nodes])
    octave, share = np.divmod(np.arange((high - _LOW) * _STEPS + 1) / _STEPS, 1)
    bits = _spline(nats, (octave + np.log2(1 + share)) * each) * (1 + qam._is_square)
    bits = np.clip(bits / math.log(2), 0, qam.bits_per_symbol)
    bits[bits > qam.bits_per_symbol - 1e-12] = qam.bits_per_symbol
    return Rates(np.asarray(bits + 1j * np.diff(bits, append=bits[-1]))[:, None], unit)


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
    """Bits per symbol at this variance of complex noise, which is in the table's unit."""
    high = _LOW + len(table) // _STEPS
    place = (clip(rough_log2(variance), _LOW, high) - _LOW) * _STEPS
    entry = lookup(table, floor(place), 0)
    bits = entry.real + entry.imag * (place - floor(place))
    return bits / maximum(variance * (2.0**-_LOW / (1 << (high - _LOW))), 1.0)


def _information(levels: int, sigma: float) -> float:
    """h(Y) − h(N) in nats for one axis, by the trapezoid rule."""
    spacing = 1 / 8
    y = np.arange(0, (levels - 1) / sigma + 9, spacing) + spacing / 2
    centres = np.arange(1 - levels, levels, 2) / sigma
    density = np.exp(-0.5 * (y[:, None] - centres) ** 2).mean(axis=1) / math.sqrt(2 * math.pi)
    entropy = -2 * spacing * (density * np.log(density)).sum()
    return float(entropy) - 0.5 * math.log(2 * math.pi * math.e)


def _information_of_any(points: ComplexArray, tau: float, sigma: float) -> float:
    """The same for any points, on the torus of side τ, or for a τ of 0 in the plane."""
    if tau and sigma > 1.5 * tau:
        return 0.0
    if sigma < 1 / 9:  # No point is ever taken for another.
        return math.log(len(points))
    return _entropy(points, tau, sigma) - _entropy(np.zeros(1, complex), tau, sigma)


def _entropy(points: ComplexArray, tau: float, sigma: float) -> float:
    """That of noise around the points, on a grid of which only the nodes near them are kept."""
    from scipy.sparse import csr_array  # Slow to import, and QAM at its own τ never needs it.

    around = max(math.ceil(3 * tau / sigma), 16)
    spacing = tau / around if tau else sigma / 3
    reach = math.ceil(8.5 * sigma / spacing)
    masses = []
    for part in points.real[:, None], points.imag[:, None]:
        nodes = np.round(part / spacing) + np.arange(-reach, reach + 1)
        mass = np.exp(-0.5 * ((nodes * spacing - part) / sigma) ** 2)
        _, columns = np.unique(nodes % around if tau else nodes, return_inverse=True)
        places = np.repeat(np.arange(len(points)), nodes.shape[1]), columns.ravel()
        masses.append(csr_array(((mass / mass.sum(axis=1, keepdims=True)).ravel(), places)))
    across, along = masses
    if across.shape[1] * along.shape[1] < _DENSE * (2 * reach + 1) ** 2:
        joint = across.toarray().T @ along.toarray()
    else:
        joint = (across.T @ along).data
    joint = joint[joint > 0] / len(points)
    return -float((joint * np.log(joint)).sum())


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
