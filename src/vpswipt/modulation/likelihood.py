"""Log-likelihood ratios: of square QAM one axis at a time, and of other points all at once.

A likelihood is held as weight·exp(−cost), with a weight from 1 to a few hundred. So none
underflows, however far its point is, and the costs alone are the max-log approximation.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import ComplexArray, RealArray, as_numbers, element
from vpswipt.errors import InputError
from vpswipt.modulation.elementary import exponential, logarithm
from vpswipt.modulation.nearest import closest_of, image, wrapped
from vpswipt.modulation.points import gray
from vpswipt.simd import (
    LANES,
    LaneArray,
    Real,
    clip,
    floor,
    gather,
    inline,
    kernel,
    maximum,
    minimum,
    nearest,
    real_array,
    rows,
    scatter,
    some,
    splat,
    where,
    workspace,
)

LARGEST = 1e30  # Finite in single precision too.
_FLAT = 4.0  # From a variance of 4τ², the wrapped Gaussian is uniform to 2·exp(−4π²) = 1e-17.


class Alphabet(NamedTuple):
    """What the ratios need of a constellation."""

    bits: int
    tau: float
    points: ComplexArray | None
    """Indexed by label. None stands for Gray-labelled square QAM."""


def log_likelihood_ratios(
    z: ComplexArray, noise_variance: ArrayLike, alphabet: Alphabet, modulo: bool, max_log: bool
) -> RealArray:
    """The ratios (..., n·bits) of z (..., n)."""
    (bits, tau, points), variance = alphabet, rows(_variances(noise_variance, z.shape))
    z = np.atleast_1d(z)
    found, given = np.empty((z.size, bits)), (rows(z.reshape(-1)), variance, tau * modulo, max_log)
    if points is None:
        _ratios(*given, workspace(1), found)
    else:
        in_order = rows(points[gray(np.arange(len(points)))])
        _ratios_of_any(*given, in_order, workspace(0, len(points)), found)
    return found.reshape(*z.shape[:-1], z.shape[-1] * bits)


def _variances(values: ArrayLike, shape: tuple[int, ...]) -> RealArray:
    """One variance for all the symbols, or one for each."""
    given = as_numbers("noise_variance", values)
    if given.dtype.kind == "c":
        raise InputError("noise_variance is complex; give the real number E|noise|²")
    variance = given.astype(np.float64, copy=False)
    if not (valid := variance >= 0).all():
        first = int(np.argmin(valid))
        raise InputError(
            f"{element('noise_variance', first, variance.shape)} is {variance.flat[first]:g}; "
            "give a variance from 0 to inf, not in dB"
        )
    try:
        each = np.broadcast_to(variance, shape or (1,))
    except ValueError:
        raise InputError(
            f"noise_variance has shape {variance.shape}; "
            f"give one number, or an array that broadcasts to z's shape {shape}"
        ) from None
    return (variance if variance.size == 1 else each).reshape(-1)


@kernel
def _ratios(
    z: ComplexArray,
    variances: RealArray,
    tau: float,
    max_log: bool,
    memory: NDArray[Any],
    found: RealArray,
) -> None:
    """A τ of 0 stands for no modulo."""
    bits = found.shape[1] // 2
    levels = 1 << bits
    costs, weights = real_array(memory, levels, 1), real_array(memory, levels, 1)
    for first in range(0, len(z), LANES):
        point = gather(z, first, 0)
        precision = _precision(gather(variances, first, 0), tau, max_log)
        for axis in range(2):
            x = -point.imag if axis else point.real
            _likelihoods(x, precision, tau, max_log, costs, weights)
            for bit in range(bits):
                ratio = _leading_bit(costs, weights, levels >> bit, max_log)
                scatter(found, first, axis * bits + bit, clip(ratio, -LARGEST, LARGEST))


@kernel
def _ratios_of_any(
    z: ComplexArray,
    variances: RealArray,
    tau: float,
    max_log: bool,
    points: ComplexArray,
    memory: NDArray[Any],
    found: RealArray,
) -> None:
    """The n-th point is the one whose label is the Gray code of n, as `_leading_bit` takes them."""
    costs, weights = real_array(memory, len(points), 1), real_array(memory, len(points), 1)
    for first in range(0, len(z), LANES):
        point = wrapped(gather(z, first, 0), tau)
        precision = _precision(gather(variances, first, 0), tau, max_log)
        _, best = closest_of(point, points, tau)
        for index in range(len(points)):
            own, weight = image(points[index, 0], point, tau), splat(1.0)
            if tau and not max_log:
                away = point - own
                weight = _images(away.real, tau, precision) * _images(away.imag, tau, precision)
            step, middle = own - best, 0.5 * (own + best) - point
            excess = maximum(step.real * middle.real + step.imag * middle.imag, 0.0)
            costs[index], weights[index] = 2.0 * minimum(excess * precision, 1e100), weight
        for bit in range(found.shape[1]):
            ratio = _leading_bit(costs, weights, len(points) >> bit, max_log)
            scatter(found, first, bit, clip(ratio, -LARGEST, LARGEST))


@inline
def _precision(variance: Real, tau: float, max_log: bool) -> Real:
    """The inverse of the variance, or 0 where the wrapped noise is uniform."""
    precision = 1.0 / maximum(variance, 1e-300)
    return where(variance < _FLAT * tau**2, precision, 0.0) if tau and not max_log else precision


@inline
def _likelihoods(
    x: Real, precision: Real, tau: float, max_log: bool, costs: LaneArray, weights: LaneArray
) -> None:
    """Of each level, from left to right. The nearest costs 0."""
    modulo, edge = tau > 0.0, costs.rows - 1.0
    if modulo:
        x = x - tau * nearest(x * (1.0 / tau))
    best = clip(2.0 * floor(0.5 * x) + 1.0, -edge, edge)
    for index in range(costs.rows):
        level, weight = splat(2.0 * index - edge), splat(1.0)
        if modulo:
            level = level + tau * nearest((x - level) * (1.0 / tau))
            if not max_log:
                weight = _images(x - level, tau, precision)
        # A difference of two squares, as a product that neither cancels nor overflows.
        slope = clip((0.5 * (level + best) - x) * precision, -1e100, 1e100)
        costs[index], weights[index] = 2.0 * (level - best) * slope, weight


@inline
def _images(distance: Real, tau: float, precision: Real) -> Real:
    """The likelihood of all of a level's images, over that of the nearest; 1 at precision 0."""
    up = where(precision > 0.0, _decay(tau * (tau + 2.0 * distance) * precision), 0.0)
    down = where(precision > 0.0, _decay(tau * (tau - 2.0 * distance) * precision), 0.0)
    # Along a Gaussian, the ratio of neighbouring terms falls by the same factor at each step.
    factor, above, below, total = up * down, up, down, splat(1.0)
    while some(above + below > 1e-17):  # Smaller terms leave a lane's total as it is.
        total = total + (above + below)
        up, down = up * factor, down * factor
        above, below = above * up, below * down
    return total


@inline
def _leading_bit(costs: LaneArray, weights: LaneArray, count: int, max_log: bool) -> Real:
    """The ratio of the left half of `count` levels to the right, which is then folded onto it.

    A Gray code is symmetric but for its leading bit, so the fold leaves the code of the others.
    """
    last = count - 1
    zero, one = (costs[0], weights[0]), (costs[last], weights[last])
    if count > 2:
        costs[0], weights[0] = _add(zero, one, max_log)
    for index in range(1, count // 2):
        left, right = (costs[index], weights[index]), (costs[last - index], weights[last - index])
        zero, one = _add(zero, left, max_log), _add(one, right, max_log)
        costs[index], weights[index] = _add(left, right, max_log)
    return one[0] - zero[0] if max_log else one[0] - zero[0] + logarithm(zero[1] / one[1])


@inline
def _add(a: tuple[Real, Real], b: tuple[Real, Real], max_log: bool) -> tuple[Real, Real]:
    """The sum of two likelihoods, each a cost and a weight."""
    if max_log:
        return minimum(a[0], b[0]), a[1]
    share = _decay(abs(a[0] - b[0]))
    return minimum(a[0], b[0]), where(a[0] < b[0], a[1] + share * b[1], b[1] + share * a[1])


@inline
def _decay(x: Real) -> Real:
    """exp(−x), or 0 where that is nothing beside 1."""
    return where(x < 50.0, exponential(-minimum(x, 50.0)), 0.0)
