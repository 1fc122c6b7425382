"""The beams and splitting ratios that meet every SINR and need with the least power."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vpswipt import convex
from vpswipt.arrays import BoolArray, ComplexArray, RealArray, as_numbers
from vpswipt.errors import InputError, warn
from vpswipt.lattice.broadcast import Broadcast
from vpswipt.lattice.conditioning import check_scale
from vpswipt.precoding.arguments import (
    LARGEST_POWER,
    MAX_ENERGY_USERS,
    MAX_USERS,
    device_channels,
    per_entry,
    tag_channels,
)
from vpswipt.precoding.beams.designs import check_room, quick_count, warn_uncertified
from vpswipt.simd.threads import count_threads, new_flag, spread


@dataclass(frozen=True)
class LeastPower:
    """What `least_power` found. Where it is not `feasible`, the numbers are NaN.

    Attributes
    ----------
    power : (...) float, watts
        Of the beams and the energy signal together.
    beams : (..., M, K) complex
        Column k carries user k's symbols, of mean power 1. hₖwₖ is positive.
    energy_covariance : (..., M, M) complex, watts
        Of the energy signal. It is 0 where the beams do well enough without one.
    harvest_fraction : (..., K) float
        ρₖ, the share of user k's received power that goes into its harvester. It is 0 without a
        need. With one, it is the least share that meets it, or 1 without conversion noise.
    sinr_db : (..., K) float, dB
        What this design gives.
    received_power : (..., K + J) float, watts
        At each device, before its splitter and without noise.
    feasible : (...) bool
        Whether this design meets every SINR and need.
    certified : (...) bool
        Whether it is proved that no design takes 0.01 dB less power, or else that none exists.

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> design = vp.least_power(np.eye(2, 3), sinr_db=0)
    >>> design.beams.shape, bool(design.feasible), bool(design.certified)
    ((3, 2), True, True)
    """

    power: RealArray
    beams: ComplexArray
    energy_covariance: ComplexArray
    harvest_fraction: RealArray
    sinr_db: RealArray
    received_power: RealArray
    feasible: BoolArray
    certified: BoolArray


def least_power(
    H: ArrayLike,
    sinr_db: ArrayLike,
    noise_power: ArrayLike = 1.0,
    needs: ArrayLike | None = None,
    conversion_noise_power: ArrayLike = 0.0,
    energy_channels: ArrayLike | None = None,
    *,
    threads: int | None = None,
) -> LeastPower:
    r"""The beams wₖ, energy covariance E and splitting ratios ρₖ that take the least power.

    Parameters
    ----------
    H : (..., K, M) complex
        A row hₖ for each of up to 64 users. K may pass M, but then only low targets can be met.
    sinr_db : float or (K,), dB
        The target Γₖ, from −60 to 60: one value, or one per user.
    noise_power : float or (K,), watts
        σₖ², which is added before the splitter: one value, or one per user.
    needs : float or (K + J,), watts, optional
        The power that must go into each device's harvester: one value, or one per device, users
        first. Noise is not harvested. 0 is no need, and by default no device has one.
    conversion_noise_power : float or (K,), watts
        The noise that is added after the splitter: one value, or one per user. For each user,
        this or `noise_power` is above 0.
    energy_channels : (..., J, M) complex, optional
        Those of up to 64 devices that only harvest, with ρ = 1.
    threads : int, optional
        By default, every core. It does not change the result.

    Returns
    -------
    LeastPower
        The design. A `ResultWarning` tells of channels on which no power is enough, and of answers
        that could not be certified.

    Notes
    -----
    With the row a of each device, user or not, the trace of R is minimised subject to

    .. math::

        R = \sum_k w_k w_k^H + E, \qquad \rho_j\, a_j R a_j^H \ge \mathrm{need}_j

        \frac{|h_k w_k|^2}
        {h_k R h_k^H - |h_k w_k|^2 + \sigma_k^2 + \sigma_{c,k}^2 / (1 - \rho_k)} \ge \Gamma_k

    Each of these is checked on the design that is returned. Without conversion noise, its term
    is 0 even at ρ = 1.

    References
    ----------
    The problem is that of [Shi 2014], with tags and an energy signal that no receiver cancels.
    Its solver is from [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> design = vp.least_power([[1.0]], 10, noise_power=0, needs=30, conversion_noise_power=1)
    >>> round(float(design.power), 1), design.harvest_fraction.round(2)
    (40.0, array([0.75]))
    """
    H = device_channels(H, MAX_USERS, "users")
    check_scale("H", H)
    users, antennas = H.shape[-2:]
    G = tag_channels(energy_channels, H.shape, MAX_ENERGY_USERS)
    batch = Broadcast({"H": H.shape[:-2], "energy_channels": G.shape[:-2]}, {})
    count, devices = math.prod(batch.shape), users + G.shape[-2]
    check_room(count, antennas)
    demands = _demands(users, devices, sinr_db, noise_power, needs, conversion_noise_power)
    rows = np.concatenate([batch.matrices(H), batch.matrices(G)], axis=1)
    beams = np.empty((count, antennas, users), np.complex128)
    E = np.empty((count, antennas, antennas), np.complex128)
    power, received = np.empty(count), np.empty((count, devices))
    fractions, sinr = np.empty((count, users)), np.empty((count, users))
    feasible, certified, stop = np.empty(count, np.bool_), np.empty(count, np.bool_), new_flag()

    def work(part: slice) -> None:
        found = convex.minimise(rows[part], demands, stop)
        power[part], beams[part], E[part] = found.trace, found.beams.mT, found.rest
        fractions[part], sinr[part], received[part] = found.shares, found.ratios, found.heard
        feasible[part], certified[part] = found.feasible, found.certified

    spread(work, count, quick_count(devices + users, antennas), count_threads(threads), stop)
    _warn_unmet(feasible, certified, users, antennas)
    sinr = 10 * np.log10(sinr)
    arrays: tuple[Any, ...] = (power, beams, E, fractions, sinr, received, feasible, certified)
    return LeastPower(*(array.reshape(batch.shape + array.shape[1:]) for array in arrays))


def _demands(
    users: int,
    devices: int,
    sinr_db: ArrayLike,
    noise_power: ArrayLike,
    needs: ArrayLike | None,
    conversion_noise_power: ArrayLike,
) -> convex.Demands:
    targets = 10 ** (per_entry("sinr_db", sinr_db, users, "user", -60, 60) / 10)
    before = _watts("noise_power", noise_power, users, "user")
    after = _watts("conversion_noise_power", conversion_noise_power, users, "user")
    if len(noiseless := np.flatnonzero(before + after == 0)):
        raise InputError(
            f"noise_power and conversion_noise_power are both 0 for user {noiseless[0]}, whose "
            "SINR then sets no least power; give one of them a value above 0"
        )
    wanted = _watts("needs", 0.0 if needs is None else needs, devices, "device")
    return convex.Demands(targets, before, after, wanted)


def _watts(name: str, values: ArrayLike, count: int, each: str) -> RealArray:
    array = as_numbers(name, values)
    if array.dtype.kind != "c" and (array < 0).any():
        raise InputError(f"{name} is {array.min():g}; give watts, not dBm, and at least 0")
    watts = per_entry(name, values, count, each, 0)
    if (least := watts.min(where=watts > 0, initial=np.inf)) < 1 / LARGEST_POWER:
        raise InputError(f"{name} is {least:g}; give 0, or at least {1 / LARGEST_POWER:g}")
    return watts


def _warn_unmet(feasible: BoolArray, certified: BoolArray, users: int, antennas: int) -> None:
    if impossible := np.count_nonzero(certified & ~feasible):
        cause = "some users' rows are linearly dependent, or a device's row is 0"
        if users > antennas:
            cause = f"H has {users} users (rows) for {antennas} antennas, or " + cause
        warn(
            f"no power meets the targets on {impossible} of {len(feasible)} channels (`feasible` "
            f"is false there), since {cause}; lower sinr_db, or serve fewer devices"
        )
    if len(undecided := np.flatnonzero(~certified & ~feasible)):
        warn(
            f"on {len(undecided)} of {len(feasible)} channels no design was found, nor a proof "
            f"that none exists (flat indices from {', '.join(map(str, undecided[:5]))}); they are "
            "within rounding of being infeasible, so lower sinr_db, or serve fewer devices"
        )
    warn_uncertified(certified | ~feasible)
