"""Which point `vp-budget` takes, of several that harvest alike.

It takes the one with the least γ, and of those the greatest in the order of Re l₁, Im l₁, Re l₂
and so on.

Two points harvest alike on every channel just if one is a multiple of the other. Their difference
is then a vector of Gaussian integers on the same line. So s = t·p for such a vector p with no
common factor, and the multiples that can be sent are (t + n)·p for all Gaussian integers n. Their
γ is in proportion to |t + n|², which rounding t makes least. None of this involves the channel.

A channel with a symmetry, such as a real one, has further ties. `is_preferred` settles those among
the points that the search meets.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.precoding.kernel_steps import everywhere
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    conj,
    gather,
    inline,
    kernel,
    nearest,
    norm,
    rows,
    scatter,
    some,
    splat,
    step,
    where,
    workspace,
)

TIE = 1e-9
"""Harvests or γs that differ by less than this share are equal."""

_LEAST_FACTOR = 0.24  # With |t|² below 1/4, no other multiple is as short.
_NOTHING = 1e-6  # A remainder's squared size, if rounding alone may have left it.
_ON_THE_LINE = 1e-26  # The squared sine of an angle that rounding alone may have opened.


def least_multiples(a: ComplexArray, offsets: ComplexArray) -> ComplexArray:
    """The offsets (N, K) of the shortest multiple of each a + offsets."""
    least = np.empty(a.shape, np.complex128)
    _least_multiples(rows(a), rows(a + offsets), workspace(a.shape[1]), least)
    return least


@kernel
def _least_multiples(
    symbols: ComplexArray, points: ComplexArray, memory: NDArray[Any], offsets: ComplexArray
) -> None:
    size = symbols.shape[1]
    a, s = complex_array(memory, size, 1), complex_array(memory, size, 1)
    room = complex_array(memory, size, 1)
    for first in range(0, len(symbols), LANES):
        for k in range(size):
            a[k], s[k] = gather(symbols, first, k), gather(points, first, k)
        shorten(a, s, room)
        for k in range(size):
            scatter(offsets, first, k, nearest(s[k] - a[k]))


@inline
def shorten(a: LaneArray, s: LaneArray, room: LaneArray) -> None:
    """Replace s = a + l by its shortest multiple of that form.

    Euclid's algorithm finds t as the common factor of the entries. It is no larger than any
    remainder but 0, so a small one ends the work, and for most vectors that comes at once.
    """
    t, lanes = splat(0j), everywhere()
    for k in range(s.rows):
        rest = s[k]
        while True:
            size = norm(rest)
            lanes &= (size > _LEAST_FACTOR) | (size < _NOTHING)
            busy = lanes & (size > _LEAST_FACTOR)
            if not some(busy):
                break
            remainder = t - nearest(t * conj(rest) * (1.0 / size)) * rest
            t, rest = where(busy, rest, t), where(busy, remainder, rest)
        if not some(lanes):
            return
    _divide(a, s, t, lanes, room)


@step
def _divide(a: LaneArray, s: LaneArray, t: Complex, lanes: LaneMask, p: LaneArray) -> None:
    """`shorten`, in those of the lanes where t proves to be the entries' common factor."""
    inverse, first = conj(t) * (1.0 / norm(t)), splat(0j)
    overlap, length = splat(0j), splat(0.0)
    for k in range(s.rows):
        s[k], p[k] = a[k] + nearest(s[k] - a[k]), nearest(s[k] * inverse)
        first = where(norm(first) > 0.0, first, p[k])
        overlap, length = overlap + conj(p[k]) * s[k], length + norm(p[k])
    t, miss = overlap * (1.0 / length), splat(0.0)
    for k in range(s.rows):
        miss += norm(s[k] - t * p[k])
    lanes &= miss < _ON_THE_LINE * norm(t) * length
    # Where a part of t ends on 1/2, two multiples are as short. So lean towards the greater.
    lean = where(_is_positive(first), TIE, -TIE) + 1j * where(_is_positive(1j * first), TIE, -TIE)
    times = nearest(t - lean)
    for k in range(s.rows):
        s[k] = where(lanes, s[k] - times * p[k], s[k])


@inline
def _is_positive(z: Complex) -> LaneMask:
    """Whether a Gaussian integer comes after 0, by its real part and then its imaginary part."""
    return (z.real > 0.0) | ((z.real == 0.0) & (z.imag > 0.0))


@step
def is_preferred(s: LaneArray, gamma: Real, other: LaneArray, other_gamma: Real) -> LaneMask:
    """Whether s is to be taken in place of another point that harvests as much."""
    first = splat(0j)
    for k in range(s.rows):
        first = where(norm(first) > 0.0, first, nearest(s[k] - other[k]))
    return gamma < other_gamma * where(_is_positive(first), 1.0 + TIE, 1.0 - TIE)
