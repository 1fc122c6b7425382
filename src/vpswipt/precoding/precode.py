"""`precode`: any scheme on any batch, with its input checked."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import BoolArray, ComplexArray, read_only
from vpswipt.errors import InputError, check_integer, check_number, warn
from vpswipt.lattice import MAX_NODES
from vpswipt.lattice.broadcast import Broadcast
from vpswipt.lattice.conditioning import check_matrices
from vpswipt.lattice.status import Status, StatusArray, warn_cut_short, warn_ill_conditioned
from vpswipt.modulation import FAMILIES, Constellation, as_constellation, check_symbols
from vpswipt.precoding.arguments import (
    MAX_DEVICES,
    ceilings_of,
    check_channels,
    check_power,
    contiguous,
    lopsided,
    per_entry,
    tag_channels,
    weights_of,
)
from vpswipt.precoding.batches import map_arrays
from vpswipt.precoding.blind import random_phases
from vpswipt.precoding.briefing import Briefing, are_many
from vpswipt.precoding.catalogue import SCHEMES, Precoder, as_precoder
from vpswipt.precoding.ceilings import PowerLimits, power_limits, within_ceilings
from vpswipt.precoding.compiled import send_unchecked
from vpswipt.precoding.contract import Scheme
from vpswipt.precoding.distortion import check_evm
from vpswipt.precoding.transmission import Transmission
from vpswipt.scene.antennas import LinearArray
from vpswipt.simd.threads import ALL_CORES, count_threads


def precode(
    H: ArrayLike,
    u: ArrayLike,
    scheme: str | Scheme,
    qam: Constellation | int | str,
    power: float = 1.0,
    noise_power: ArrayLike = 1.0,
    threads: int | None = None,
    *,
    max_nodes: int = MAX_NODES,
    energy_channels: ArrayLike | None = None,
    energy_needs: ArrayLike | None = None,
    transmit_evm: float = 0.0,
    receive_evm: float = 0.0,
    antenna_limit: float | None = None,
    eirp_limit_dbm: float | None = None,
    transmit_gain_db: float = 0.0,
    ceiling_channels: ArrayLike | None = None,
    ceilings: ArrayLike | None = None,
    saturation_power: float | None = None,
) -> Transmission:
    r"""The transmit vectors x, with ‖x‖² = `power`, that carry the symbols u over y = Hx + n.

    Parameters
    ----------
    H : (..., K, M) complex
        The channels, users by antennas.
    u : (..., K) complex
        The symbols, which are points of `qam`. Leading axes broadcast: H of (N, 1, K, M)
        with u of (N, T, K) factorises each channel once.
    scheme : str or Scheme
        Such as "vp", "vp-swipt:eta=0.5" or `VPSWIPT(eta=0.5)`.
    qam : Constellation, int or str
        Such as `PSK(8)`, "psk:order=8" or `QAM(16, tau=10)`. A number is the order of a QAM.
    power : float, watts
        The transmit power P. For a block scheme it is the block's mean ‖x‖². The last leading axis
        is the block if H is broadcast along it; otherwise each vector is one.
    noise_power : float or (K,), watts
        σ²: one value, or one per user.
    threads : int, optional
        By default, every core. It does not change the result.
    max_nodes : int
        A search that passes this gives the best point so far, with `exact` false and a warning.
    energy_channels : (..., J, M) complex, optional
        Those of the devices that only harvest. K + J is at most 1024, and K at most 64.
    energy_needs : (K + J,) float, optional
        The relative received power that each device needs, users first. 0 is no need.
    transmit_evm, receive_evm : float
        The r.m.s. distortion of each end, as a fraction. The schemes that use the noise count it.
    antenna_limit : float, optional
        A ceiling on each antenna's mean power over a block, in multiples of P/M. Under any ceiling,
        every scheme is a block scheme, and a block that would pass one is scaled down.
    eirp_limit_dbm : float, dBm, optional
        A ceiling in every direction of a linear array at half a wavelength.
    transmit_gain_db : float, dB
        The gain of one of its antennas.
    ceiling_channels : (L, M) complex, optional
        A row b for each further ceiling, such as the channel to a receiver that is to be spared.
    ceilings : float or (L,), watts, optional
        The most for the block's mean of ``|bx|²``.
    saturation_power : float, watts, optional
        Where the amplifiers clip. The schemes with an `aim` keep every sample within it.

    Returns
    -------
    Transmission
        x of (..., M), with its offsets, γ and the receivers' gains.

    Notes
    -----
    Each scheme's class gives its own rule. Those that invert the channel choose the offsets l, and
    send

    .. math::

        x = \sqrt{P/\gamma}\; Fs, \qquad s = u + \tau l

        F = H^H (HH^H)^{-1}, \qquad \gamma = \|Fs\|^2

    Only `energy-beam` and the other schemes with an `aim` look at `energy_channels` and
    `energy_needs`, and design within the ceilings.

    References
    ----------
    [Hochwald 2005], in the notation of [Krikidis 2022].

    Examples
    --------
    >>> import vpswipt as vp
    >>> tx = vp.precode([[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j], "vp", vp.QAM(4))
    >>> tx.offsets, round(float(tx.gamma), 6)
    (array([0.+0.j, 1.+0.j]), 10.0)
    """
    H, u = contiguous("H", H), contiguous("u", u)
    threads = ALL_CORES if threads is None else count_threads(threads)
    settings = (scheme, qam, power, noise_power, max_nodes, energy_channels, energy_needs)
    limits = (antenna_limit, eirp_limit_dbm, transmit_gain_db, ceiling_channels, ceilings)
    given = (*settings, transmit_evm, receive_evm, saturation_power, *limits)
    prepare = _prepare_once if _IMMUTABLE.issuperset(map(type, given)) else _prepare
    precoder, batch, briefing = prepare(H.shape, u.shape, *given)
    check_symbols("u", u, briefing.qam, threads)
    tx, ill = _check_and_send(precoder, H, u, batch, briefing, threads)
    if briefing.ceilings is not None and tx.x.size:
        tx = within_ceilings(tx.with_block_scaling(), briefing)
    tx = map_arrays(batch.restore, tx)
    if tx.missed is not None and tx.missed.any():
        warn(
            f"{precoder.label} could not meet its target for {tx.missed.sum()} of "
            f"{tx.missed.size} vectors (`missed` is true there); raise the power, or ask for less"
        )
    status = precoder.status(tx, ill)
    if np.count_nonzero(status):
        _warn_inexact(precoder, status, ill, briefing.max_nodes)
        tx = replace(tx, exact=np.asarray(status <= Status.APPROXIMATE))
    object.__setattr__(tx, "status", status)  # No one else has seen it, and a copy is slow.
    return tx


def _check_and_send(
    precoder: Precoder,
    H: ComplexArray,
    u: ComplexArray,
    batch: Broadcast,
    briefing: Briefing,
    threads: int,
) -> tuple[Transmission, BoolArray]:
    """What the scheme sends, and which channels are ill-conditioned."""
    matrices = batch.matrices(H)
    if precoder.may_be_random:
        phases = random_phases(np.random.default_rng(0), len(matrices), H.shape[-1])
        briefing = briefing._replace(random_phases=read_only(phases))
    given = matrices, batch.vectors(u), briefing, threads
    if precoder.base and precoder.trusted and (tx := send_unchecked(precoder.base, *given)):
        return tx, np.zeros(H.shape[:-2], bool)
    remedy = "its users cannot be separated: drop it, serve fewer users, or use rzf or mmse-vp"
    ill = check_matrices("H", H, threads, None if precoder.accepts_singular else remedy)
    return precoder.send(*given), ill


def _prepare(
    H: tuple[int, ...],
    u: tuple[int, ...],
    scheme: str | Scheme,
    qam: Constellation | int | str,
    power: float,
    noise_power: ArrayLike,
    max_nodes: int,
    energy_channels: ArrayLike | None,
    energy_needs: ArrayLike | None,
    transmit_evm: float,
    receive_evm: float,
    saturation_power: float | None,
    *limits: Any,
) -> tuple[Precoder, Broadcast, Briefing]:
    """All of a call that needs only the shapes of H and u."""
    precoder, qam = as_precoder(scheme), as_constellation(qam)
    power, max_nodes = check_power(power), check_integer("max_nodes", max_nodes, 1)
    check_channels(H)
    users, antennas = H[-2:]
    if u[-1:] != (users,):
        raise InputError(
            f"u has shape {u}, but H of shape {H} has {users} users; give u as "
            f"(..., {users}), with users on the last axis"
        )
    G, matrices = tag_channels(energy_channels, H, MAX_DEVICES - users), {"H": H[:-2]}
    if energy_channels is not None:
        matrices["energy_channels"] = G.shape[:-2]
    noises = per_entry("noise_power", noise_power, users, "user", 0)
    needs = weights_of("energy_needs", energy_needs, users + G.shape[-2])
    if precoder.aim == "mean" and (doubt := lopsided(needs, precoder.label)):
        warn(doubt)
    ceilings = _limits(antennas, *limits)
    if saturation_power is not None:
        saturation_power = check_power(saturation_power, "saturation_power")
    has_peaks = precoder.aim is not None and saturation_power is not None
    whole_blocks = precoder.whole_blocks or has_peaks or ceilings is not None
    batch = Broadcast(matrices, {"u": u[:-1]}, whole_blocks)
    briefing = Briefing(
        qam=qam,
        power=power,
        max_nodes=max_nodes,
        transmit_evm=check_evm("transmit_evm", transmit_evm),
        receive_evm=check_evm("receive_evm", receive_evm),
        saturation_power=saturation_power,
        ceilings=ceilings.at(power) if ceilings else None,
        noise=read_only(noises[None]),
        interference=read_only(np.zeros((1, users))),
        tag_channels=read_only(batch.matrices(G)),
        needs=read_only(needs[None]),
        many_devices=are_many(users, G.shape[-2]),
    )
    return precoder, batch, briefing


def _limits(
    antennas: int, each: Any, eirp: Any, gain: Any, channels: Any, watts: Any
) -> PowerLimits | None:
    others = ceilings_of(channels, watts, antennas)
    if others and (others.rows.ndim, others.limits.ndim) != (2, 1):
        raise InputError(
            f"ceiling_channels has shape {others.rows.shape}, and ceilings {others.limits.shape}; "
            f"give (L, {antennas}) and (L,), which hold for the whole batch"
        )
    each = None if each is None else check_number("antenna_limit", each, 1e-12, 1e12)
    eirp = None if eirp is None else check_number("eirp_limit_dbm", eirp, -400, 400)
    gain = check_number("transmit_gain_db", gain, -400, 400)
    return power_limits(LinearArray(antennas), each, eirp, gain, others=others)


# In a loop of small calls, preparing each would take as long as all the rest.
_prepare_once: Callable[..., Any] = lru_cache(maxsize=256, typed=True)(_prepare)
_IMMUTABLE = frozenset(
    {str, int, float, np.int64, np.float64, type(None), Constellation, *FAMILIES, *SCHEMES}
)


def _warn_inexact(precoder: Precoder, status: StatusArray, ill: BoolArray, max_nodes: int) -> None:
    """A warning for each reason why some vectors are not exact."""
    warn_cut_short(status, max_nodes)
    if count := np.count_nonzero(status == Status.UNCERTIFIED):
        warn(f"{precoder.inexact_reason} (`exact` is false for {count} of {status.size} vectors)")
    if not precoder.accepts_singular:
        warn_ill_conditioned(ill)
    # The regulariser keeps what is inverted well-conditioned, unless there is next to no noise.
    elif count := np.count_nonzero(status == Status.ILL_CONDITIONED):
        warn(
            f"{count} of {status.size} vectors are on channels too near singular for so "
            "little noise, and got a larger regulariser (`exact` is false there)"
        )
