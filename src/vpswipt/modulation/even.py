"""Error rates, outage and rate of square QAM, at its own τ or without the modulo.

Along one axis, noise that carries the point past the n-th decision boundary on one side changes
the number of errors by a known step. So the mean number of errors is Σₙ stepₙ·Q(distanceₙ/σ)
over both sides. Under the modulo the steps repeat with period √order; without it they end at the
edge of the constellation. With no bias both sides are alike, and `boundaries` has a table of them.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.modulation.boundaries import NEGLIGIBLE, UNIFORM, boundary_table, set_chances
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.gaussian import END, gaussian_tail
from vpswipt.modulation.information import rate, rate_table
from vpswipt.modulation.noiseless import ROUNDING, Points, load_bias
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    LaneMask,
    Real,
    clip,
    complex_array,
    gather,
    inline,
    integer_array,
    kernel,
    lookup,
    maximum,
    minimum,
    nearest,
    norm,
    real_array,
    some,
    splat,
    sqrt,
    step,
    store,
    where,
    workspace,
)

_SAME_NOISE = 1e-14


def evaluate(
    qam: Constellation,
    modulo: bool,
    points: Points,
    scales: RealArray,
    threshold: float,
    out: RealArray,
) -> int:
    """Fill a row of `out` for each user, metric and scale, and return how many users it holds."""
    steps = _error_steps(qam.order, modulo)
    return _evaluate(
        points,
        scales,
        modulo,
        bool((steps == steps[0]).all()),
        threshold,
        steps,
        boundary_table(qam.order, modulo),
        rate_table(qam, modulo).table,
        workspace(0, (len(steps) + 3) * (len(scales) + 1)),
        out,
    )


@functools.cache
def _error_steps(order: int, modulo: bool) -> ComplexArray:
    """[level, n]: how symbol errors (real part) and bit errors (imaginary part) change at the
    (n + 1)-th boundary to the right of a level. To the left, read the mirrored level."""
    count = math.isqrt(order)
    sent, moved = np.ogrid[:count, : count + 1]
    decided = (sent + moved) % count if modulo else np.minimum(sent + moved, count - 1)
    wrong_bits = np.bitwise_count(sent ^ (sent >> 1) ^ decided ^ (decided >> 1))
    return np.asarray(np.diff((decided != sent) + 1j * wrong_bits, axis=1))


class _Noise(NamedTuple):
    """What one bias and noise give at each scale j, whichever symbol was sent."""

    tails: LaneArray  # [j, 4n + side], or with no bias [j, n]: of the boundaries with the n-th step
    terms: LaneArray  # [j]: how many n matter
    biased: LaneArray  # [j]: 1 if the bias matters
    outage: LaneArray
    rate: LaneArray


@kernel
def _evaluate(
    points: Points,
    scales: RealArray,
    modulo: bool,
    symmetric: bool,
    threshold: float,
    steps: ComplexArray,
    boundaries: ComplexArray,
    rates: ComplexArray,
    memory: NDArray[Any],
    out: RealArray,
) -> int:
    """Fill `out`, and return how many users it holds. `symmetric` symbols all have equal steps."""
    levels, count, bits = len(steps), len(scales), 2.0 * math.log2(len(steps))
    own, sums = complex_array(memory, 4, levels), real_array(memory, 4, count)
    effect = _Noise(
        real_array(memory, count, 4 * levels),
        integer_array(memory, count, 1),
        integer_array(memory, count, 1),
        real_array(memory, count, 1),
        real_array(memory, count, 1),
    )
    merges = modulo and points.harmless.shape[1] == 0 and points.carries.shape[1] == 0
    users = 1 if merges and symmetric and _users_are_alike(points) else points.users
    terms = loaded = 0  # How many steps matter, and how many of those in `own` suit any symbol.
    for first in range(0, len(points.symbols), LANES):
        held = splat(math.nan)  # The variance that `effect` is for, if it is for no bias.
        for k in range(users):
            for index in range(4 * count):
                sums[index] = splat(0.0)
            t = 0
            while t < points.length:
                column, alike = t * points.users + k, 1
                shift, interference = load_bias(points, first, column)
                variance = gather(points.noise, first, column)
                biased, heard = some(norm(shift) + interference > 0.0), variance < math.inf
                if merges and not biased and t + 1 < points.length:
                    alike = _count_alike(points, first, column, points.users, points.length - t)
                    alike = max(alike, 1)
                if biased or some(~_is_same(variance, held)):
                    terms = _set_errors(effect, shift, variance, scales, modulo, boundaries)
                    for j in range(count):
                        total = variance * scales[j] + interference
                        effect.outage[j] = where(heard & (total <= threshold), 0.0, 1.0)
                        effect.rate[j] = where(heard, rate(rates, total), 0.0)
                    held = splat(math.nan) if biased else variance
                if terms > loaded:
                    _load_steps(steps, points, first, column, alike, terms, own)
                    loaded = terms if symmetric else 0
                t += alike
                weight = splat(float(alike))
                if points.carries.shape[1]:
                    weight = gather(points.carries, first, column)
                for j in range(count):
                    across, along = _errors(own, effect, j)
                    ser = across.real + along.real - across.real * along.real
                    ber = (across.imag + along.imag) * (1.0 / bits)
                    sums[0, j] += weight * where(heard, clip(ser, 0.0, 1.0), 1.0 - 1.0 / levels**2)
                    sums[1, j] += weight * where(heard, clip(ber, 0.0, 1.0), 0.5)
                    sums[2, j] += weight * effect.outage[j]
                    sums[3, j] += weight * effect.rate[j]
            for index in range(4 * count if points.length > 1 else 0):
                sums[index] /= points.length
            for index in range(4 * count):
                store(out, 4 * count * k + index, first, sums[index])
    return users


@inline
def _is_same(a: Real, b: Real) -> LaneMask:
    return abs(a - b) <= _SAME_NOISE * minimum(a, b)


@step
def _users_are_alike(points: Points) -> bool:
    for first in range(0, len(points.noise), LANES):
        for t in range(points.length):
            if _count_alike(points, first, t * points.users, 1, points.users) < points.users:
                return False
    return True


@step
def _count_alike(points: Points, first: int, start: int, stride: int, most: int) -> int:
    """How many symbols from `start` have no bias and the same noise, as under channel inversion.

    With the modulo they share their SER, and their BER is linear in their steps. So one evaluation
    with the mean of their steps serves them all.
    """
    variance = gather(points.noise, first, start)
    for count in range(most):
        column = start + count * stride
        same = _is_same(gather(points.noise, first, column), variance)
        if some(~(same & (norm(gather(points.bias, first, column)) < ROUNDING**2))):
            return count
    return most


@inline
def _load_steps(
    steps: ComplexArray,
    points: Points,
    first: int,
    start: int,
    count: int,
    terms: int,
    own: LaneArray,
) -> None:
    """The mean steps of a user's next symbols: right and left of the real part, then the other."""
    middle = 0.5 * (len(steps) - 1)
    for t in range(count):
        symbol = gather(points.symbols, first, start + t * points.users)
        for side in range(4):
            part = symbol.real if side < 2 else symbol.imag
            level = middle + (-0.5 if side % 2 else 0.5) * part
            for n in range(terms):
                change = lookup(steps, level, n)
                own[side, n] = own[side, n] + change if t else change
    for side in range(4 if count > 1 else 0):
        for n in range(terms):
            own[side, n] /= count


@inline
def _set_errors(
    effect: _Noise,
    shift: Complex,
    variance: Real,
    scales: RealArray,
    modulo: bool,
    boundaries: ComplexArray,
) -> int:
    """Set the tails at every scale, and return the most terms that any has.

    A bias changes nothing where the noise is infinite, or so wide that the modulo makes it uniform.
    That is where the sums would be longest.
    """
    levels, terms, is_plain = effect.tails.columns // 4, 0, False
    tau, heard = 2.0 * levels, variance < math.inf
    uniform = 2.0 * (UNIFORM * tau) ** 2 if modulo else math.inf
    moved = where(norm(shift) > 0.0, variance, math.inf)
    for j in range(len(scales)):
        effect.biased[j] = 1 if some(moved * scales[j] < uniform) else 0
        effect.terms[j], is_plain = 0, is_plain or not effect.biased[j]
    if is_plain and some(heard):
        set_chances(boundaries, variance, scales, effect.tails, effect.terms)
    if modulo:
        shift -= tau * nearest(shift * (1.0 / tau))
    shift, sharpness = where(heard, shift, 0.0), where(heard, sqrt(2.0 / variance), math.inf)
    for j in range(len(scales)):
        if effect.biased[j]:
            _set_tails(effect, j, shift, sharpness * (1.0 / math.sqrt(scales[j])), modulo)
        terms = max(terms, effect.terms[j])
    return terms


@inline
def _set_tails(effect: _Noise, j: int, shift: Complex, slope: Real, modulo: bool) -> None:
    """The chance that the noise passes each boundary, summed over those with the same step."""
    levels, reach = effect.tails.columns // 4, maximum(abs(shift.real), abs(shift.imag))
    slope = clip(slope, 1.0 / (UNIFORM * 2.0 * levels) if modulo else 0.0, 1e100)
    # Without the modulo, the nearest boundary that counts may be on the far side.
    nearest_boundary = (1.0 + reach) * slope
    enough = minimum(nearest_boundary * nearest_boundary + NEGLIGIBLE, END**2)
    n = 0
    while modulo or n < levels - 1:
        distance = 2.0 * n + 1.0
        closest = maximum((distance - reach) * slope, 0.0)
        needed = closest * closest < enough
        if not some(needed):
            break
        for side in range(4):
            part = shift.real if side < 2 else shift.imag
            tail = gaussian_tail((distance + part if side % 2 else distance - part) * slope)
            tail, place = where(needed, tail, 0.0), 4 * (n & (levels - 1)) + side
            effect.tails[j, place] = tail if n < levels else effect.tails[j, place] + tail
        n += 1
    effect.terms[j] = min(n, levels)


@inline
def _errors(own: LaneArray, effect: _Noise, j: int) -> tuple[Complex, Complex]:
    """The mean symbol and bit errors of each axis."""
    tails, across, along = effect.tails, splat(0j), splat(0j)
    for n in range(effect.terms[j]):
        if effect.biased[j]:
            across += own[0, n] * tails[j, 4 * n] + own[1, n] * tails[j, 4 * n + 1]
            along += own[2, n] * tails[j, 4 * n + 2] + own[3, n] * tails[j, 4 * n + 3]
        else:
            across += (own[0, n] + own[1, n]) * tails[j, n]
            along += (own[2, n] + own[3, n]) * tails[j, n]
    return across, along
