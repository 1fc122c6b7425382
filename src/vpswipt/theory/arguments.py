"""The checks on the arguments that the closed forms share."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError, check_integer, check_number
from vpswipt.modulation import QAM, as_constellation
from vpswipt.precoding import MAX_ANTENNAS, MAX_USERS


def check_size(users: int, antennas: int) -> tuple[int, int]:
    """K and M, with 1 ≤ K ≤ M."""
    K = check_integer("users", users, 1, MAX_USERS)
    M = check_integer("antennas", antennas, 1, MAX_ANTENNAS)
    if K > M:
        raise InputError(
            f"users is {K} but antennas is {M}; give at most as many users as antennas"
        )
    return K, M


def amplitude_levels(qam: QAM | int) -> NDArray[np.int64]:
    """The odd integers that the real part of a square QAM takes."""
    if not (found := as_constellation(qam))._is_square:
        raise InputError(f"qam is {found._title}, but this formula is for square QAM; simulate it")
    side = math.isqrt(found.order)
    return np.arange(1 - side, side, 2)


def check_nonnegative(name: str, values: ArrayLike, remedy: str) -> RealArray:
    """`values` as an array of finite floats, none below zero."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is ragged; {remedy}") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} is {values!r:.60}; {remedy}")
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        raise InputError(f"{name} holds {array[bad][0]:g}; {remedy}")
    return array.astype(np.float64)


def check_power(power: ArrayLike) -> RealArray:
    """Transmit powers in watts."""
    return check_nonnegative("power", power, "give finite watts, 0 or more (10 ** (dB / 10))")


def signal_to_noise(power: ArrayLike, noise_power: float) -> RealArray:
    """P/σ², which is infinite without noise."""
    P = check_power(power)
    noise = check_number("noise_power", noise_power, 0)
    if noise == 0 and not P.all():
        raise InputError("power and noise_power are both 0; give one of them a positive value")
    with np.errstate(divide="ignore", over="ignore"):
        return P / noise


def elementwise(function: Callable[[float], float], values: RealArray) -> RealArray:
    """`function` of each value, in the shape of `values`: a scalar for a scalar."""
    return np.reshape([function(float(value)) for value in np.ravel(values)], np.shape(values))[()]
