"""The designs behind the block schemes, for users who want them without symbols."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vpswipt import convex
from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError, suggest, warn
from vpswipt.lattice.broadcast import Broadcast
from vpswipt.lattice.conditioning import check_scale
from vpswipt.precoding.arguments import (
    MAX_DEVICES,
    MAX_ENERGY_USERS,
    MAX_USERS,
    ceilings_of,
    check_channels,
    check_power,
    contiguous,
    device_channels,
    lopsided,
    per_entry,
    tag_channels,
    weights_of,
)
from vpswipt.precoding.beams.modes import AIMS
from vpswipt.precoding.ceilings import check_design
from vpswipt.simd.threads import count_threads, new_flag, spread

_MOST_ENTRIES = 2**28  # Of the covariances of one call: 4 GiB.


def energy_covariance(
    H: ArrayLike,
    needs: ArrayLike | None = None,
    *,
    threads: int | None = None,
    ceiling_channels: ArrayLike | None = None,
    ceilings: ArrayLike | None = None,
) -> tuple[ComplexArray, RealArray]:
    r"""The transmit covariance that serves the weakest device best, and what that device gets.

    Parameters
    ----------
    H : (..., K, M) complex
        A row hₖ for each of up to 1024 devices.
    needs : (K,) float, optional
        wₖ: the received power that each needs, on any scale. By default all are 1. A device
        with 0 has no part in the minimum.
    threads : int, optional
        By default, every core. It does not change the result.
    ceiling_channels : (..., L, M) complex, optional
        A row b for each of up to 1024 ceilings, on up to 64 antennas. The identity's rows limit
        each antenna.
    ceilings : float or (..., L), optional
        c, the most for each bXbᴴ. It is above 0.

    Returns
    -------
    X : (..., M, M) complex
        Of trace 1, or less under ceilings. Its rank r has r² ≤ K, plus the ceilings that bind.
    value : (...) float
        The minimum below. No signal of mean power P gives every device more than P·value times its
        need, to within 0.01 dB.

    Notes
    -----
    .. math::

        \max_{X \succeq 0,\ \mathrm{tr}\, X \le 1}\; \min_k\; \frac{h_k X h_k^H}{w_k}
        \quad \text{with} \quad b_l X b_l^H \le c_l

    Each answer is certified by its duality gap, and a `ResultWarning` names any that is not.

    References
    ----------
    The semidefinite program is [Standard]; its solver is from [This project].

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> X, value = vp.energy_covariance(np.eye(2), needs=[1, 3])
    >>> X.diagonal().real.round(2), round(float(value), 2)
    (array([0.25, 0.75]), 0.25)
    """
    H = device_channels(H, MAX_DEVICES, "devices")
    *batch, devices, antennas = H.shape
    if limits := ceilings_of(ceiling_channels, ceilings, antennas):
        check_design("energy_covariance", antennas, limits.rows.shape[-2])
        shapes = {"ceiling_channels": limits.rows.shape[:-2], "ceilings": limits.limits.shape[:-1]}
        batch = list(Broadcast({"H": H.shape[:-2], **shapes}, {}).shape)
    check_room(math.prod(batch), antennas)
    check_scale("H", H)
    weights = weights_of("needs", needs, devices)

    def in_a_row(array: Any, axes: int) -> Any:
        own = array.shape[-axes:]
        return np.broadcast_to(array, (*batch, *own)).reshape(-1, *own)

    flat = in_a_row(H, 2)
    B, c = (in_a_row(limits.rows, 2), in_a_row(limits.limits, 1)) if limits else (flat[:, :0], flat)
    X, value = np.empty((len(flat), antennas, antennas), np.complex128), np.empty(len(flat))
    certified, stop = np.empty(len(flat), np.bool_), new_flag()
    is_large = devices > MAX_USERS + MAX_ENERGY_USERS

    def work(part: slice) -> None:
        own = convex.Ceilings(B[part], c[part]) if limits else None
        optimum = convex.maximise(flat[part], weights, stop, ceilings=own, reduced=is_large)
        np.matmul(optimum.modes.mT, optimum.modes.conj(), out=X[part])
        value[part], certified[part] = optimum.value, optimum.certified

    quick = quick_count(devices + B.shape[1], antennas)
    spread(work, len(flat), quick, count_threads(threads), stop)
    warn_uncertified(certified.reshape(batch))
    return X.reshape(*batch, antennas, antennas), value.reshape(batch)


@dataclass(frozen=True)
class LinearBeams:
    """What `linear_beams` found. Where it is not `feasible`, the numbers are NaN.

    Attributes
    ----------
    beams : (..., M, K) complex
        Column k carries user k's symbols, of mean power 1. hₖwₖ is positive.
    energy_covariance : (..., M, M) complex, watts
        Of the energy signal. With the beams, its power adds up to P.
    sinr_db : (..., K) float, dB
        What these beams give.
    received_power : (..., K + J) float, watts
        At each device.
    value : (...) float
        The aim, which is the least or the mean of the received powers over their needs.
    feasible : (...) bool
        Whether the beams meet every target.
    certified : (...) bool
        Whether it is proved that no design is 0.01 dB better, or else that none exists.

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> design = vp.linear_beams(np.eye(2, 3), sinr_db=0, power=10.0)
    >>> design.beams.shape, bool(design.feasible), bool(design.certified)
    ((3, 2), True, True)
    """

    beams: ComplexArray
    energy_covariance: ComplexArray
    sinr_db: RealArray
    received_power: RealArray
    value: RealArray
    feasible: BoolArray
    certified: BoolArray


def linear_beams(
    H: ArrayLike,
    sinr_db: ArrayLike,
    power: float = 1.0,
    noise_power: ArrayLike = 1.0,
    *,
    energy_channels: ArrayLike | None = None,
    energy_needs: ArrayLike | None = None,
    aim: str = "weakest",
    threads: int | None = None,
) -> LinearBeams:
    r"""The beams wₖ and energy covariance E that serve `aim` best, at given SINRs and power.

    Parameters
    ----------
    H : (..., K, M) complex
        A row hₖ for each user.
    sinr_db : float or (K,), dB
        The target Γₖ, from −60 to 60: one value, or one per user.
    power : float, watts
        The transmit power P.
    noise_power : float or (K,), watts
        σₖ²: one value, or one per user.
    energy_channels : (..., J, M) complex, optional
        Those of the devices that only harvest. K + J is at most 1024, and K at most 64.
    energy_needs : (K + J,) float, optional
        The relative received power that each device needs, users first.
    aim : "weakest" or "mean"
        Whether to maximise the least or the mean, over all devices' rows a, of aXaᴴ/need.
    threads : int, optional
        By default, every core. It does not change the result.

    Returns
    -------
    LinearBeams
        The design. A `ResultWarning` tells of channels that cannot meet the targets, and of answers
        that could not be certified.

    Notes
    -----
    The aim is maximised subject to

    .. math::

        X = \sum_k w_k w_k^H + E, \qquad \mathrm{tr}\, X = P

        \frac{|h_k w_k|^2}{h_k X h_k^H - |h_k w_k|^2 + \sigma_k^2} \ge \Gamma_k

    References
    ----------
    [Xu 2014], for receivers that do not cancel the energy signal.

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> design = vp.linear_beams(np.eye(2), sinr_db=[10, 0], power=12.0)
    >>> design.received_power.round(1)
    array([10.,  2.])
    """
    H, power = contiguous("H", H), check_power(power)
    check_channels(H.shape)
    check_scale("H", H)
    users, antennas = H.shape[-2:]
    if aim not in AIMS:
        raise InputError(f"aim is {aim!r}; {suggest(str(aim), AIMS)}")
    G = tag_channels(energy_channels, H.shape, MAX_DEVICES - users)
    batch = Broadcast({"H": H.shape[:-2], "energy_channels": G.shape[:-2]}, {})
    check_room(math.prod(batch.shape), antennas)
    rows = np.concatenate([batch.matrices(H), batch.matrices(G)], axis=1)
    count, devices, _ = rows.shape
    weights = weights_of("energy_needs", energy_needs, devices)
    if aim == "mean" and (doubt := lopsided(weights, "the design")):
        warn(doubt)
    noises = per_entry("noise_power", noise_power, users, "user", 0)
    targets = 10 ** (per_entry("sinr_db", sinr_db, users, "user", -60, 60) / 10)
    beams = np.empty((count, antennas, users), np.complex128)
    E = np.empty((count, antennas, antennas), np.complex128)
    sinr, received, value = np.empty((count, users)), np.empty((count, devices)), np.empty(count)
    feasible, certified, stop = np.empty(count, np.bool_), np.empty(count, np.bool_), new_flag()

    def work(part: slice) -> None:
        ratios = convex.Ratios(targets, noises / power)
        is_large = devices - users > MAX_ENERGY_USERS
        found = convex.maximise(rows[part], weights, stop, ratios, aim == "mean", reduced=is_large)
        scale = np.where(found.feasible, power, np.nan)
        root = np.sqrt(scale)[:, None, None]
        modes = root * found.modes
        beams[part], E[part] = root * found.beams.mT, modes.mT @ modes.conj()
        sinr[part], received[part] = found.ratios, scale[:, None] * found.heard
        value[part] = scale * found.value
        feasible[part], certified[part] = found.feasible, found.certified

    spread(work, count, quick_count(devices + users, antennas), count_threads(threads), stop)
    if impossible := np.count_nonzero(certified & ~feasible):
        warn(
            f"no beams meet the targets on {impossible} of {count} channels (`feasible` is false "
            "there); raise the power, or ask for less"
        )
    warn_uncertified(certified)
    sinr = 10 * np.log10(np.where(feasible[:, None], sinr, np.nan))
    arrays: tuple[Any, ...] = (beams, E, sinr, received, value, feasible, certified)
    return LinearBeams(*(array.reshape(batch.shape + array.shape[1:]) for array in arrays))


def quick_count(devices: int, antennas: int) -> int:
    """How many designs take about a millisecond."""
    return 50_000 // (devices**3 + antennas**2 // 16 + 20)


def check_room(count: int, antennas: int) -> None:
    """Refuse a batch whose covariances are too large to hold."""
    if count * antennas**2 > _MOST_ENTRIES:
        raise InputError(
            f"H holds {count} channels of {antennas} antennas, whose covariances would take over "
            f"4 GiB; give at most {_MOST_ENTRIES // antennas**2} in one call"
        )


def warn_uncertified(certified: BoolArray) -> None:
    """Name the answers that have no proof, if there are any."""
    if not certified.all():
        first = ", ".join(map(str, np.flatnonzero(~certified)[:5]))
        warn(
            f"{np.sum(~certified)} of {certified.size} answers could not be certified to "
            f"{convex.TOLERANCE_DB} dB, and may be short of the optimum (flat indices from {first})"
        )
