"""Outage and rate of any constellation, and the error rates of BPSK and of QAM at any τ.

Those are sums of steps times Gaussian tails, as in `even`. But the gap across the modulo's edge is
not that between two levels, so each level has its own distances to the boundaries.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.modulation.boundaries import NEGLIGIBLE, UNIFORM
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.gaussian import END, gaussian_tail
from vpswipt.modulation.information import rate, rate_table
from vpswipt.modulation.nearest import wrapped
from vpswipt.modulation.noiseless import Points, load_bias
from vpswipt.modulation.points import gray
from vpswipt.simd import (
    LANES,
    Complex,
    Real,
    clip,
    gather,
    kernel,
    lookup,
    maximum,
    minimum,
    real_array,
    some,
    splat,
    sqrt,
    step,
    store,
    where,
    workspace,
)


def evaluate(
    qam: Constellation,
    modulo: bool,
    points: Points,
    scales: RealArray,
    threshold: float,
    out: RealArray,
) -> int:
    """Fill a row of `out` for each user, metric and scale, and return how many users it holds."""
    tau, (rates, unit) = qam.tau * modulo, rate_table(qam, modulo)
    boundaries = _boundaries(qam._levels[0], tau) if qam._levels else np.empty((0, 0), complex)
    given = points, scales, tau, qam.bits_per_symbol, threshold, boundaries, rates, unit
    _evaluate(*given, workspace(0, 2 * len(scales)), out)
    return points.users


@functools.lru_cache(maxsize=64)
def _boundaries(levels: int, tau: float) -> ComplexArray:
    """[level, 2n]: how symbol errors (real part) and bit errors change at the (n + 1)-th boundary
    to the right of a level. [level, 2n + 1]: how far that is. To the left, read the mirrored level.
    """
    sent, moved = np.ogrid[:levels, : levels + 1]
    turns, reached = np.divmod(sent + moved, levels)
    decided = reached if tau else np.minimum(sent + moved, levels - 1)
    steps = np.diff((decided != sent) + 1j * np.bitwise_count(gray(sent) ^ gray(decided)), axis=1)
    away = 2.0 * (reached - sent) + (tau or 2.0 * levels) * turns
    return np.stack([steps, (away[:, 1:] + away[:, :-1]) / 2], axis=2).reshape(levels, -1)


@kernel
def _evaluate(
    points: Points,
    scales: RealArray,
    tau: float,
    bits: int,
    threshold: float,
    boundaries: ComplexArray,
    rates: ComplexArray,
    unit: float,
    memory: NDArray[Any],
    out: RealArray,
) -> None:
    """A τ of 0 stands for no modulo. Without boundaries, the error rates are NaN."""
    count, guess = len(scales), 1.0 - 1.0 / (1 << bits)
    sums = real_array(memory, 4, count)
    for first in range(0, len(points.symbols), LANES):
        for k in range(points.users):
            for index in range(4 * count):
                sums[index] = splat(0.0 if len(boundaries) or index >= 2 * count else math.nan)
            for column in range(k, points.length * points.users, points.users):
                shift, interference = load_bias(points, first, column)
                variance, weight = gather(points.noise, first, column), splat(1.0)
                if points.carries.shape[1]:
                    weight = gather(points.carries, first, column)
                heard, symbol = variance < math.inf, gather(points.symbols, first, column)
                shift = where(heard, wrapped(shift, tau), 0.0)
                sharpness = where(heard, sqrt(2.0 / variance), math.inf)
                for j in range(count):
                    total = variance * scales[j] + interference
                    sums[2, j] += weight * where(heard & (total <= threshold), 0.0, 1.0)
                    sums[3, j] += weight * where(heard, rate(rates, total * unit), 0.0)
                    if len(boundaries):
                        slope = sharpness * (1.0 / math.sqrt(scales[j]))
                        slope = clip(slope, 1.0 / (UNIFORM * tau) if tau else 0.0, 1e100)
                        across = _errors(boundaries, symbol.real, shift.real, slope, tau)
                        along = splat(0j)
                        if bits > 1:
                            along = _errors(boundaries, symbol.imag, shift.imag, slope, tau)
                        ser = across.real + along.real - across.real * along.real
                        ber = (across.imag + along.imag) * (1.0 / bits)
                        sums[0, j] += weight * where(heard, clip(ser, 0.0, 1.0), guess)
                        sums[1, j] += weight * where(heard, clip(ber, 0.0, 1.0), 0.5)
            for index in range(4 * count):
                store(out, 4 * count * k + index, first, sums[index] / points.length)


@step
def _errors(boundaries: ComplexArray, part: Real, shift: Real, slope: Real, tau: float) -> Complex:
    """The mean symbol errors (real part) and bit errors of one axis, in noise of 1/`slope`."""
    levels, total = len(boundaries), splat(0j)
    for side in (1.0, -1.0):
        level, own = 0.5 * (levels - 1.0) + (0.5 * side) * part, side * shift
        nearest_boundary = maximum((lookup(boundaries, level, 1).real - own) * slope, 0.0)
        enough = minimum(nearest_boundary * nearest_boundary + NEGLIGIBLE, END**2)
        n = 0
        while tau or n < levels - 1:
            place = 2 * (n & (levels - 1))
            x = (lookup(boundaries, level, place + 1).real + (n // levels) * tau - own) * slope
            needed = (x < 0.0) | (x * x < enough)
            if not some(needed):
                break
            total += lookup(boundaries, level, place) * where(needed, gaussian_tail(x), 0.0)
            n += 1
    return total
