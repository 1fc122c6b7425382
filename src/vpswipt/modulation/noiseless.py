"""What a detector would see without noise, in the form that kernels read."""

from typing import NamedTuple

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.simd import Complex, Real, gather, inline, norm, where

ROUNDING = 1e-11
"""A bias this small is rounding in Hx, and counts as none."""


class Points(NamedTuple):
    """A row for each trial, with user k's t-th symbol in column t·users + k."""

    symbols: ComplexArray
    bias: ComplexArray
    harmless: ComplexArray  # It has no columns if no bias is harmless.
    noise: RealArray
    carries: RealArray  # Ones and zeros. It has no columns if every symbol carries data.
    length: int
    users: int


@inline
def load_bias(points: Points, first: int, column: int) -> tuple[Complex, Real]:
    """A symbol's bias, and the power of the part of it that counts as noise."""
    shift = harmful = gather(points.bias, first, column)
    if points.harmless.shape[1]:
        harmful = shift - gather(points.harmless, first, column)
    interference = where(norm(harmful) < ROUNDING**2, 0.0, norm(harmful))
    return where(norm(shift) < ROUNDING**2, 0.0, shift), interference
