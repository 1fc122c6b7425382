"""Polynomials, exp and log on all lanes at once, to fourteen digits."""

import math

from vpswipt.simd import Real, inline, nearest, power_of_two, rough_log2, splat

_LOG_2 = (0.693147180369123816490, 1.90821492927058770002e-10)  # In two parts; n·first is exact.
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_LESS_ONE = tuple(1 / math.factorial(n) for n in range(12, 0, -1))
_ARTANH = tuple(1 / (2 * n + 1) for n in range(11, -1, -1))


@inline
def exponential(x: Real) -> Real:
    """eˣ for x from −700 to 700."""
    n = nearest(x * (1.0 / math.log(2.0)))
    return polynomial(_EXPONENTIAL, x - n * _LOG_2[0] - n * _LOG_2[1]) * power_of_two(n)


@inline
def exponential_less_one(x: Real) -> Real:
    """eˣ − 1 for x from −700 to 700, with all its digits near 0."""
    n = nearest(x * (1.0 / math.log(2.0)))
    rest, whole = x - n * _LOG_2[0] - n * _LOG_2[1], power_of_two(n)
    return polynomial(_LESS_ONE, rest) * rest * whole + (whole - 1.0)


@inline
def logarithm(x: Real) -> Real:
    """ln x for x from 1e-300 to 1e300."""
    n = nearest(rough_log2(x))
    rest = x * power_of_two(-n)
    ratio = (rest - 1.0) / (rest + 1.0)
    return n * math.log(2.0) + 2.0 * ratio * polynomial(_ARTANH, ratio * ratio)


@inline
def polynomial(coefficients: tuple[float, ...], x: Real) -> Real:
    """Horner's rule in x⁴, as four chains that do not wait for each other. The length is 4n."""
    a, b = splat(coefficients[0]), splat(coefficients[1])
    c, d = splat(coefficients[2]), splat(coefficients[3])
    square = x * x
    fourth = square * square
    for index in range(4, len(coefficients), 4):
        a, b = a * fourth + coefficients[index], b * fourth + coefficients[index + 1]
        c, d = c * fourth + coefficients[index + 2], d * fourth + coefficients[index + 3]
    return (a * x + b) * square + (c * x + d)
