"""Climb many functions of complex arrays side by side, by BFGS with a short memory.

A step that does not gain is taken back and tried again shorter. No problem depends on the others.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray

Function = Callable[[ComplexArray], tuple[RealArray, ComplexArray]]
"""From the points of some problems to their values and gradients."""

_MEMORY = 3
_MAX_STEPS = 60
_SETTLED = 1e-4  # A problem is left once its next step promises less than this.
_TINY = 1e-300

_Pair = tuple[RealArray, RealArray, RealArray]
"""A step, the gradient's fall over it, and the step over their product, or 0 if that is no use."""


def climb(
    function_of: Callable[[NDArray[np.intp]], Function],
    starts: ComplexArray,
    length: float,
    stop: NDArray[np.uint8],
) -> ComplexArray:
    """The best points found from `starts` (N, …), with a first step of this length.

    `function_of` gives the function for some of the problems. No step is longer than 1.
    """
    found, busy = np.array(starts, order="C"), np.arange(len(starts))
    points, function = found.reshape(len(found), -1).view(np.float64), function_of(busy)
    x = points.copy()
    value, gradient = _at(function, x, starts.shape)
    scale, share = length / np.sqrt(_dot(gradient, gradient) + 1e-20), np.ones((len(x), 1))
    pairs: list[_Pair] = []
    for _ in range(_MAX_STEPS):
        step = _direction(gradient, pairs, scale)
        step *= share / np.sqrt(np.maximum(_dot(step, step), 1.0))
        going = np.vecdot(step, gradient) > _SETTLED
        if stop[0] or not (count := np.count_nonzero(going)):
            break
        if count < len(x):
            points[busy], state = x, (busy, x, value, gradient, scale, step, share)
            busy, x, value, gradient, scale, step, share = (part[going] for part in state)
            pairs, function = (
                [(a[going], b[going], c[going]) for a, b, c in pairs],
                function_of(busy),
            )
        reached, slope = _at(function, tried := x + step, starts.shape)
        gains, fall = reached > value, gradient - slope
        curvature = _dot(step, fall)
        bends = gains & (curvature > 1e-12)
        pairs = [*pairs[1 - _MEMORY :], (step, fall, step / np.where(bends, curvature, np.inf))]
        np.multiply(scale, 3.0, out=scale, where=gains)
        np.divide(curvature, _dot(fall, fall) + _TINY, out=scale, where=bends)
        share = np.minimum(share * np.where(gains, 4.0, 0.25), 1.0)
        for old, new in (x, tried), (value, reached), (gradient, slope):
            np.copyto(old, new, where=gains)
    points[busy] = x
    return found


def _at(function: Function, x: RealArray, shape: tuple[int, ...]) -> tuple[RealArray, RealArray]:
    """The function, with each point and gradient as a row of real numbers."""
    value, gradient = function(x.view(np.complex128).reshape(-1, *shape[1:]))
    return value[:, None], np.ascontiguousarray(gradient).reshape(len(x), -1).view(np.float64)


def _direction(gradient: RealArray, pairs: list[_Pair], scale: RealArray) -> RealArray:
    """The gradient times the inverse curvature that the pairs suggest, or else `scale`."""
    direction, shares = gradient, []
    for _, fall, scaled in reversed(pairs):
        shares.append(_dot(scaled, direction))
        direction = direction - shares[-1] * fall
    direction = scale * direction
    for step, fall, scaled in pairs:
        direction += shares.pop() * step - _dot(fall, direction) * scaled
    return direction


def _dot(a: RealArray, b: RealArray) -> RealArray:
    products: RealArray = np.vecdot(a, b)
    return products[:, None]
