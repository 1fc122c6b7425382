"""Checks on the channels and powers that users give to the functions of this package."""

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import ComplexArray, RealArray, as_numbers
from vpswipt.convex import Ceilings
from vpswipt.errors import InputError, check_number
from vpswipt.lattice.conditioning import check_scale

MAX_USERS = 64
"""The most users that get data at once."""
MAX_DEVICES = 1024
"""The most users and tags together."""
MAX_ENERGY_USERS = 64
"""The most tags for `least_power`, and for any design that takes all devices at once."""
MAX_ANTENNAS = 4096
LARGEST_POWER = 1e40  # ±400 dB; beyond it a regularised γ could leave float64.
_LOPSIDED_DB = 30.0


def contiguous(name: str, values: ArrayLike) -> ComplexArray:
    """Numbers in the form that kernels take."""
    array = np.asarray(as_numbers(name, values), np.complex128, "C")
    return array if array.flags.aligned else array.copy()


def check_power(power: object, name: str = "power") -> float:
    """Check a power in watts, and return it as a float."""
    return check_number(name, power, 1 / LARGEST_POWER, LARGEST_POWER)


def per_entry(
    name: str, values: ArrayLike, count: int, each: str, least: float, most: float = LARGEST_POWER
) -> RealArray:
    """`count` numbers, from one for all or one for `each`."""
    if isinstance(values, float | str) or np.isscalar(values) or values is None:
        return np.full(count, check_number(name, values, least, most))
    array = as_numbers(name, values)
    if array.size not in (1, count) or array.squeeze().ndim > 1:
        raise InputError(
            f"{name} has shape {array.shape} for {count} {each}s; give one value, or one per {each}"
        )
    return np.full(count, [check_number(name, x, least, most) for x in array.ravel().tolist()])


def weights_of(name: str, needs: ArrayLike | None, count: int) -> RealArray:
    """The devices' needs, which are equal unless given. 0 is no need."""
    if needs is None:
        return np.ones(count)
    weights = per_entry(name, needs, count, "device", 0)
    if not weights.any():
        raise InputError(f"{name} is 0 for every device; give some of them a need, or leave it out")
    check_number(name, weights[weights > 0].min(), 1 / LARGEST_POWER, LARGEST_POWER)
    return weights


def lopsided(weights: RealArray, who: str) -> str | None:
    """The warning for needs so unequal that the mean of power over need follows one of them."""
    least = np.where(weights > 0, weights, np.inf).argmin()
    if (spread := 10 * np.log10(weights.max() / weights[least])) <= _LOPSIDED_DB:
        return None
    return (
        f"The needs lie {spread:.0f} dB apart, and {who} has aim=mean, under which the device that "
        f"needs least (number {least}) takes the whole beam. Use aim=weakest; or if it needs "
        "nothing, say so with an energy_need_dbm of -inf, or in energy_needs with 0."
    )


def check_channels(shape: tuple[int, ...]) -> None:
    """Refuse an H that no scheme takes."""
    if len(shape) < 2 or 0 in shape[-2:]:
        raise InputError(f"H has shape {shape}; give (..., K, M), with a row per user")
    users, antennas = shape[-2:]
    if users > antennas:
        raise InputError(
            f"H has {users} users and only {antennas} antennas; give no more users than antennas "
            "(rows are users: transpose H if yours are antennas)"
        )
    if users > MAX_USERS:
        raise InputError(f"H has {users} users; give at most {MAX_USERS}")
    if antennas > MAX_ANTENNAS:
        raise InputError(f"H has {antennas} antennas; give at most {MAX_ANTENNAS}")


def device_channels(values: ArrayLike, most: int, devices: str) -> ComplexArray:
    """Check an H (..., K, M) that may have more rows than antennas, and up to `most`."""
    H = contiguous("H", values)
    if H.ndim < 2 or not (0 < H.shape[-2] <= most and 0 < H.shape[-1] <= MAX_ANTENNAS):
        raise InputError(
            f"H has shape {H.shape}; give (..., K, M), with a row for each of 1 to {most} "
            f"{devices} and 1 to {MAX_ANTENNAS} antennas"
        )
    return H


def tag_channels(values: ArrayLike | None, shape: tuple[int, ...], most: int) -> ComplexArray:
    """Check `energy_channels` (..., J, M) beside an H of this shape. J is from 0 to `most`."""
    antennas = shape[-1]
    if values is None:
        return np.empty((*shape[:-2], 0, antennas), np.complex128)
    G = contiguous("energy_channels", values)
    if G.ndim < 2 or G.shape[-1] != antennas or G.shape[-2] > most:
        raise InputError(
            f"energy_channels has shape {G.shape}; give (..., J, {antennas}), with a row for each "
            f"of at most {most} devices beside the users"
        )
    check_scale("energy_channels", G)
    return G


def ceilings_of(
    channels: ArrayLike | None, limits: ArrayLike | None, antennas: int
) -> Ceilings | None:
    """`ceiling_channels` (..., L, M) and `ceilings` (..., L), if there are any."""
    if channels is None and limits is None:
        return None
    if channels is None or limits is None:
        raise InputError("only one of ceiling_channels and ceilings is given; give both")
    B = contiguous("ceiling_channels", channels)
    if B.ndim < 2 or B.shape[-1] != antennas:
        raise InputError(
            f"ceiling_channels has shape {B.shape}; give (..., L, {antennas}), with a row for each "
            "ceiling"
        )
    c = as_numbers("ceilings", limits)
    if c.dtype.kind == "c" or c.shape[-1:] not in ((), (1,), B.shape[-2:-1]):
        raise InputError(
            f"ceilings has shape {c.shape} and type {c.dtype}; give one real number, or one for "
            f"each of the {B.shape[-2]} rows of ceiling_channels"
        )
    if not B.shape[-2]:
        return None
    check_scale("ceiling_channels", B)
    for end in (c.min(), c.max()) if c.size else ():
        check_number("ceilings", float(end), 1 / LARGEST_POWER, LARGEST_POWER)
    return Ceilings(B, c.astype(float) * np.ones(B.shape[-2]))
