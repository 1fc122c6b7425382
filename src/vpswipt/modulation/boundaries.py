"""The chance that noise carries a point of the constellation past each decision boundary.

For the (n + 1)-th boundary on either side that is Q(d/σ), with d = 2n + 1. Under the modulo it is
the sum over that boundary's copies, less that of the boundary at τ − d, which undoes its step. So
only those within τ/2 count.

In units of exp(−1/2σ²) each chance is a smooth function of log σ, which a table of polynomials
gives to twelve digits of the first. That costs the same at any σ, where the sums grow with it.
"""

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.modulation.elementary import exponential
from vpswipt.modulation.gaussian import END
from vpswipt.simd import (
    LaneArray,
    Real,
    clip,
    floor,
    inline,
    lookup,
    power_of_two,
    rough_log2,
    some,
    where,
)

UNIFORM = 1.2
"""From σ = 1.2τ, wrapped noise is uniform to twelve digits."""

NEGLIGIBLE = 60.0
"""A tail whose x² is this far past the first one's is 1e-13 of it."""

_LOW, _HIGH = -10, 94  # Octaves of the complex variance 2σ². Above, every tail is a half.
_STEPS = 32  # Pieces per octave,
_PAIRS = 3  # and pairs of coefficients in each.


@functools.cache
def boundary_table(order: int, modulo: bool) -> ComplexArray:
    """[piece, 3n + i]: the coefficients of t^2i (real part) and t^(2i + 1), for t in [0, 1)."""
    levels = math.isqrt(order)
    high = math.ceil(math.log2(2 * (UNIFORM * 2 * levels) ** 2)) if modulo else _HIGH
    octave, step = np.divmod(np.arange((high - _LOW) * _STEPS + 1)[:, None], _STEPS)
    t = (chebyshev.chebpts1(2 * _PAIRS) + 1) / 2
    variance = 2.0 ** (_LOW + octave) * (1 + (step + t) / _STEPS)
    distances = np.arange(1, levels if modulo else 2 * levels - 2, 2)
    values = _tails(distances, variance)
    for shift in 2 * levels * np.arange(1, 16 if modulo else 0):
        values += _tails(shift + distances, variance) - _tails(shift - distances, variance)
    pieces = np.linalg.solve(polynomial.polyvander(t, len(t) - 1), values).transpose(0, 2, 1)
    pieces[distances**2 > 1 + NEGLIGIBLE * variance[:, -1:] / 2] = 0
    return np.ascontiguousarray(pieces).view(complex).reshape(len(pieces), -1)


def _tails(distances: NDArray[np.int_], variance: RealArray) -> RealArray:
    """Q(d/σ)·exp(1/2σ²), with the distances on a new last axis."""
    from scipy.special import erfcx  # Slow to import, and `precode` never needs it.

    inverse = 1 / variance[..., None]
    exponent = np.maximum((1 - distances**2) * inverse, -600)
    return np.asarray(erfcx(distances * np.sqrt(inverse)) / 2 * np.exp(exponent))


@inline
def set_chances(
    table: ComplexArray, variance: Real, scales: RealArray, chances: LaneArray, terms: LaneArray
) -> None:
    """Fill row j for the complex variance·scales[j], with the terms[j] boundaries that matter.

    The last two columns are used up. Short loops let the processor work on several j at once.
    """
    last, place, unit = len(table) - 1, chances.columns - 1, chances.columns - 2
    least, most, inverse = power_of_two(-_LOW - last // _STEPS), 0.5 * END**2, 1.0 / variance
    for j in range(len(scales)):
        chances[j, place] = clip((rough_log2(variance * scales[j]) - _LOW) * _STEPS, 0.0, last)
        chances[j, unit], terms[j] = clip(inverse * (1.0 / scales[j]), least, most), 0
    for j in range(len(scales)):
        chances[j, unit] = where(chances[j, unit] < most, exponential(-chances[j, unit]), 0.0)
    for n in range(table.shape[1] // _PAIRS):
        # Below `needed` the table holds 0, so no lane's result depends on whether another needs it.
        first, needed = _PAIRS * n, 4.0 * n * (n + 1.0) / (0.6 * NEGLIGIBLE)
        for j in range(len(scales)):
            if some(variance * scales[j] >= needed):
                piece = floor(chances[j, place])
                t = chances[j, place] - piece
                both = lookup(table, piece, first + 2) * (t * t) + lookup(table, piece, first + 1)
                both = both * (t * t) + lookup(table, piece, first)
                chances[j, n], terms[j] = (both.real + both.imag * t) * chances[j, unit], n + 1
