"""The sum capacity of the broadcast channel: as a call, and for the users of a block."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import ComplexArray, RealArray, element
from vpswipt.convex.determinant import TOLERANCE_BITS, Determinants, greatest_determinant
from vpswipt.convex.waterfilling import greatest_determinants
from vpswipt.errors import warn
from vpswipt.lattice.conditioning import check_scale
from vpswipt.precoding.arguments import (
    LARGEST_POWER,
    MAX_DEVICES,
    check_power,
    device_channels,
    per_entry,
)
from vpswipt.simd.threads import ALL_CORES, count_threads, new_flag

UNPROVED = (
    f"could not be proved to within {TOLERANCE_BITS:g} bit, as happens where a channel is nearly "
    "singular and its SNR is above about 150 dB"
)


def sum_capacity(
    H: ArrayLike, power: float = 1.0, noise_power: ArrayLike = 1.0, threads: int | None = None
) -> RealArray:
    r"""The most bits per channel use that any scheme can bring all the users together.

    Each value is proved to lie within 0.00001 bit of the optimum, or else there is a warning.

    Parameters
    ----------
    H : (..., K, M) complex
        The channels, with up to 1024 users and 4096 antennas. There may be more users than
        antennas, and rows that are zero or depend on others.
    power : float, watts
        The transmit power P.
    noise_power : float or (K,), watts
        σ²: one value, or one per user, from 1e-40 to 1e40. For a user that hears nothing, give a
        row of zeros.
    threads : int, optional
        By default, every core. It does not change the result.

    Returns
    -------
    (...) float
        Bits per channel use, for each channel.

    Notes
    -----
    It is the sum capacity of y = Hx + n where both ends know H, which dirty-paper coding reaches.
    For the rows hₖ of H,

    .. math::

        C = \max_{p \ge 0,\ \sum_k p_k = P} \log_2 \det\Big(I + \sum_k
        \frac{p_k}{\sigma_k^2} h_k^H h_k\Big)

    Every channel gets the same P, so the mean over a batch moves no power between channels.

    References
    ----------
    [Viswanath 2003].

    Examples
    --------
    >>> import vpswipt as vp
    >>> round(float(vp.sum_capacity([[1, 0], [0, 1]], power=6)), 6)  # 2·log₂(1 + 3)
    4.0
    """
    H = device_channels(H, MAX_DEVICES, "users")
    check_scale("H", H)
    noise = per_entry("noise_power", noise_power, H.shape[-2], "user", 1 / LARGEST_POWER)
    scales = np.sqrt(check_power(power) / noise)[None]
    threads = ALL_CORES if threads is None else count_threads(threads)
    bits, certified = greatest_determinant(
        H.reshape(-1, *H.shape[-2:]), scales, threads, new_flag()
    )
    if not certified.all():
        first = element("H", int(certified.argmin()), H.shape[:-2])
        warn(
            f"the sum capacity of {np.count_nonzero(~certified)} of {certified.size} channels, "
            f"first of {first}, {UNPROVED}"
        )
    return bits.reshape(H.shape[:-2])


def capacity_of_users(
    channel: ComplexArray,
    powers: RealArray,
    noise: RealArray,
    decode_time: RealArray,
    stop: NDArray[np.uint8],
) -> Determinants:
    """(P, N): a bound on the sum of the rates of all K users, whichever of them are served.

    A user's rate counts for its share of the time, so the bound counts for the largest share. The
    `channel` is (N, F, devices, M), and the bound is for each subcarrier, which share P and σ².
    """
    listens = decode_time > 0
    if not listens.any():
        shape = len(powers), len(channel)
        return Determinants(np.zeros(shape), np.ones(shape, bool))
    scales = np.sqrt(powers[:, None] / noise[listens])
    rows, F = channel[:, :, np.flatnonzero(listens)], channel.shape[1]
    if F == 1:
        found = greatest_determinant(rows[:, 0], scales, None, stop)
    else:
        found = greatest_determinants(rows, scales * np.sqrt(F), stop)
    return found._replace(bits=found.bits * decode_time.max())
