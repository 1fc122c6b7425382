"""From the symbols to what arrives: precode, radiate and propagate."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.link.propagate import cross
from vpswipt.link.radiate.radiator import Radiator, with_common_scale, with_one_scale
from vpswipt.memo import once
from vpswipt.modulation import Constellation
from vpswipt.powers import row_powers
from vpswipt.precoding import Precoder, Transmission
from vpswipt.precoding.batches import concatenate
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme, send_compiled
from vpswipt.precoding.transmission import amplified

MAX_WHOLE_BLOCK = 2**23
"""The most entries in a block's x, where a scheme or a metric needs all of it at once."""

_ENTRIES_AT_ONCE = 2**22


class Stopped(Exception):
    """The run was told to stop, and the chunk's work is to be discarded."""


def check_stop(stop: NDArray[np.uint8] | None) -> None:
    """Leave the chunk if the run is ending."""
    if stop is not None and stop[0]:
        raise Stopped


class Transmitted(NamedTuple):
    """A block's signal, from its symbols to what arrives."""

    symbols: ComplexArray
    into_amplifier: ComplexArray
    sent: Transmission
    """What left the antennas."""
    radiated_power: RealArray
    """Each trial's mean over the block."""
    data_power: RealArray | None
    """The mean power (N, S) of the vectors that carry each user's data, if some may not."""
    received: ComplexArray
    """What each of the rows hears without noise, as (N, T, rows)."""


def transmit(
    radiator: Radiator,
    precoder: Precoder,
    briefing: Briefing,
    *,
    keeps_x: bool,
    common_scale: bool,
    estimate: ComplexArray,
    rows: ComplexArray,
    symbols: ComplexArray,
) -> Transmitted:
    """Precode on the estimate, radiate, and cross the `rows` of the true channel.

    Unless the scheme or the link needs it whole, a long block goes in slices, and x is not kept.
    Subcarriers, and a radiator that is not ideal, need it whole.
    """

    def precode(u: ComplexArray) -> Transmission:
        tx = _send(precoder, estimate, np.ascontiguousarray(u), briefing)
        check_stop(briefing.stop)
        return tx

    trials, length, _ = symbols.shape
    whole = keeps_x or precoder.whole_blocks
    step = length if whole else max(1, _ENTRIES_AT_ONCE // (trials * rows.shape[2]))
    slices = [symbols[:, start : start + step] for start in range(0, length, step)]
    sent, energy, received = [], np.zeros(trials), []
    data_energy = np.zeros((trials, symbols.shape[2]))
    for scaled in with_one_scale(precode, slices, briefing):
        common = with_common_scale(scaled, precode, briefing) if common_scale else scaled
        tx, into_amplifier = radiator.send(common, briefing)
        arrived, spent = cross(rows, tx.x)
        energy += spent
        if tx.carries is None:
            data_energy += spent[:, None]
        else:
            data_energy += np.einsum("nt,ntk->nk", row_powers(tx.x), tx.carries)
        received.append(arrived)
        sent.append(tx if step >= length else replace(tx, x=tx.x[..., :0].copy()))
    arrived = received[0] if len(received) == 1 else np.concatenate(received, axis=1)
    tx = concatenate(sent, axis=1)
    data_power = None if tx.carries is None else data_energy / np.maximum(tx.carries.sum(axis=1), 1)
    return Transmitted(
        symbols=symbols,
        into_amplifier=into_amplifier,
        sent=tx,
        radiated_power=energy / length,
        data_power=data_power,
        received=arrived,
    )


def _send(precoder: Precoder, H: ComplexArray, u: ComplexArray, briefing: Briefing) -> Transmission:
    """Our schemes that look only at H and u search once, even if a later stage does not commute."""
    if not precoder.shares_search or briefing.power == 1:
        return precoder.send(H, u, briefing, None)
    assert briefing.stop is not None
    tx = once(
        _at_unit_power, precoder.base, H, u, briefing.qam, briefing.max_nodes, stop=briefing.stop
    )
    return amplified(tx, np.full((1, 1), math.sqrt(briefing.power)))


def _at_unit_power(
    scheme: CompiledScheme,
    H: ComplexArray,
    u: ComplexArray,
    qam: Constellation,
    max_nodes: int,
    stop: NDArray[np.uint8],
) -> Transmission:
    return send_compiled(scheme, H, u, Briefing(qam=qam, max_nodes=max_nodes, stop=stop), None)
