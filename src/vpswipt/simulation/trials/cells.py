"""What each cell plans and sends in a block, and what all of them come to together.

A run has one cell, unless its access points share no phase. Each of those then has a radio channel
of its own, so a user's detector hears only its own cell, while every rectifier takes the sum.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, read_only
from vpswipt.convex import Ceilings
from vpswipt.errors import InputError
from vpswipt.lattice.status import StatusArray
from vpswipt.link.channels.spectrum import folded, for_each
from vpswipt.link.knowledge.records import Knowledge
from vpswipt.link.receive.pilots import check_sent_pilots
from vpswipt.metrics.block import Served
from vpswipt.powers import row_powers
from vpswipt.precoding import Precoder, Transmission
from vpswipt.precoding.batches import assemble
from vpswipt.precoding.checked import POWER_TOLERANCE
from vpswipt.precoding.transmission import ARRAYS
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.trials.briefing import brief
from vpswipt.simulation.trials.link import Cell, Link
from vpswipt.simulation.trials.transmit import Transmitted, transmit
from vpswipt.site.episode import Ledger, Schedule

_OVER_CELLS: dict[str, Any] = {"gamma": np.sum, "exact": np.all, "missed": np.any}


class Turn(NamedTuple):
    """One cell's part in a block. Its devices are counted among its own."""

    cell: Cell
    power: float
    knowledge: Knowledge
    schedule: Schedule


class Signal(NamedTuple):
    """A block's signal, which carries data to S users. N counts each trial's subcarriers too."""

    served: Served
    symbols: ComplexArray
    into_amplifier: ComplexArray
    sent: Transmission
    """What left the antennas."""
    status: StatusArray
    radiated_power: RealArray
    """Each trial's mean over the block."""
    received: ComplexArray
    """What every device's antenna takes in, without noise, as (N, T, K + J)."""
    arrived: ComplexArray
    """What each served user's detector hears of that, as (N, T, S)."""
    on_estimate: ComplexArray | None
    """What it would have heard over the channel's estimate, if there is a decoder."""
    channel: ComplexArray
    """The true paths (N, S, M) over which it hears."""
    power_reckoned: RealArray
    """The power (N or 1, S or 1) at which its receiver takes the data to be sent."""


def plan(
    link: Link,
    precoder: Precoder,
    power: float,
    ceilings: Sequence[Ceilings | None],
    draws: Draws,
    ledger: Ledger,
) -> tuple[list[Turn], Ledger]:
    """Let each cell's policies choose, on its own paths and stores."""
    turns, charges = [], link.is_charged(precoder)
    if not link.is_coherent:
        ledger = ledger._replace(waited=ledger.waited.copy(), turns=ledger.turns.copy())
    for cell, own_ceilings in zip(link.cells, ceilings, strict=True):
        knowledge, own, members = draws.knowledge, ledger, cell.members
        if members is not None:
            knowledge, users = knowledge.of_paths(members, cell.antennas), _users_of(cell)
            own = own._replace(
                stored=own.stored[:, members],
                waited=own.waited[:, users],
                turns=own.turns[:, users],
            )
        operation = cell.operation
        charger = operation.shaper if precoder.shapes_for_harvesters else operation.charger
        schedule, own = operation.plan(
            own,
            block=draws.block,
            estimate=knowledge.estimate,
            power=cell.share * power,
            charger=charger if charges else None,
            ceilings=own_ceilings,
        )
        if members is None:
            ledger = own
        else:
            ledger.waited[:, users], ledger.turns[:, users] = own.waited, own.turns
        if not cell.is_silent(precoder):
            schedule = Schedule._make(for_each(x, link.subcarriers) for x in schedule)
            turns.append(Turn(cell, cell.share * power, knowledge, schedule))
    return turns, ledger


def send(
    link: Link, precoder: Precoder, turns: Sequence[Turn], draws: Draws, stop: NDArray[np.uint8]
) -> Signal:
    """Precode, radiate and propagate. The cells' users take the block's data one after another."""
    signals, first = [], 0
    for turn in turns:
        signals.append(_send_one(link, precoder, turn, draws, first, stop))
        first += signals[-1].symbols.shape[2]
    if link.is_coherent:
        return signals[0]
    return _together(link, turns, signals, for_each(draws.phases, link.subcarriers))


def _send_one(
    link: Link, precoder: Precoder, turn: Turn, draws: Draws, first: int, stop: NDArray[np.uint8]
) -> Signal:
    """Its `served` are counted among all the users, and its antennas among its own."""
    cell, power, knowledge, schedule = turn
    devices, channel = link.operation.devices, folded(draws.truth.channel)[..., cell.antennas]
    served = Served(indices=schedule.served, users=cell.operation.devices.users)
    H = np.ascontiguousarray(served.rows_of(folded(knowledge.estimate)))
    if cell.members is not None:
        indices = served.rows_of(np.broadcast_to(cell.members, (len(H), len(cell.members))))
        served = Served(indices=indices, users=devices.users)
    if (ill := draws.ill_conditioned) is None:
        H, ill = link.check_served(H, precoder)
    briefing = brief(link, cell, knowledge, schedule, power, precoder.shapes_for_harvesters, stop)
    if draws.random_phases is not None:
        briefing = briefing._replace(random_phases=read_only(draws.random_phases[:, cell.antennas]))
    signal = transmit(
        cell.radiator,
        precoder,
        briefing,
        keeps_x=link.keeps_x,
        common_scale=link.common_scale and not precoder.allocates,
        estimate=H,
        rows=np.concatenate([channel, H], axis=1) if link.coder else channel,
        symbols=link.qam.points[draws.data.labels[..., first : first + H.shape[1]]],
    )
    check_sent_pilots(link.receivers.pilots, precoder.label, signal.sent)
    return Signal(
        served=served,
        symbols=signal.symbols,
        into_amplifier=signal.into_amplifier,
        sent=signal.sent,
        status=precoder.status(signal.sent, ill[:, None]),
        radiated_power=signal.radiated_power,
        received=signal.received[..., : devices.count],
        arrived=served.rows_of(signal.received.mT).mT,
        on_estimate=signal.received[..., devices.count :] if link.coder else None,
        channel=served.rows_of(channel),
        power_reckoned=_power_reckoned(link, precoder, turn, signal),
    )


def _power_reckoned(link: Link, precoder: Precoder, turn: Turn, signal: Transmitted) -> RealArray:
    """The power that receivers reckon with: P, or their data's own where less than that is sent.

    Under scaling by the mean, a block's power varies about P by chance, which they cannot know.
    Where a burst or a subcarrier has a power of its own, they reckon with that.
    """
    if signal.data_power is not None:
        return signal.data_power
    x, radiated = signal.sent.x, signal.radiated_power[:, None]
    if (burst := precoder.burst_length(x.shape[1])) < x.shape[1]:
        return np.asarray(row_powers(x)[:, :burst].mean(axis=1, keepdims=True))
    if link.subcarriers > 1 and (link.common_scale or precoder.aim):
        return radiated
    power = turn.power / link.subcarriers
    if link.scaling == "mean" and turn.cell.radiator.is_ideal:
        return np.full((1, 1), power)
    return np.where(radiated < (1 - 10 * POWER_TOLERANCE) * power, radiated, power)


def _together(
    link: Link, turns: Sequence[Turn], each: Sequence[Signal], phases: ComplexArray
) -> Signal:
    """The cells' signals as one, in which each vector of each cell is turned by its own phase."""

    def side_by_side(arrays: Any) -> Any:
        return np.concatenate(list(arrays), axis=-1)

    served = side_by_side(x.served.indices for x in each)
    shape = (*phases.shape[:2], link.radiator.antennas)
    x, into_amplifier = np.zeros((2, *shape), complex)
    channel = np.zeros((*served.shape, shape[2]), complex)
    received, reckoned, first = np.zeros(each[0].received.shape, complex), np.empty(served.shape), 0
    for number, (turn, own) in enumerate(zip(turns, each, strict=True)):
        antennas, phase = turn.cell.antennas, phases[..., number, None]
        users = slice(first, first := first + own.symbols.shape[2])
        x[..., antennas], into_amplifier[..., antennas] = phase * own.sent.x, own.into_amplifier
        channel[:, users, antennas], reckoned[:, users] = own.channel, own.power_reckoned
        received += phase * own.received
    return Signal(
        served=each[0].served._replace(indices=served),
        symbols=side_by_side(x.symbols for x in each),
        into_amplifier=into_amplifier,
        sent=_joined([own.sent for own in each], x),
        status=np.max([own.status for own in each], axis=0),
        radiated_power=np.sum([own.radiated_power for own in each], axis=0),
        received=received,
        arrived=side_by_side(x.arrived for x in each),
        on_estimate=side_by_side(x.on_estimate for x in each) if link.coder else None,
        channel=channel,
        power_reckoned=reckoned,
    )


def _joined(parts: Sequence[Transmission], x: ComplexArray) -> Transmission:
    """One transmission for all the cells' users. A vector is missed if any cell missed it."""
    modulo = {part.modulo for part in parts if part.offsets.shape[2]}
    if len(modulo) > 1:
        raise InputError(
            "a scheme had some access points' receivers take the modulo, and not the others'; "
            "return offsets for all, or for none"
        )
    given: dict[str, Any] = {"x": x, "modulo": any(modulo), "block_scaled": True}
    for name, declared in ARRAYS.items():
        arrays = [getattr(part, name) for part in parts]
        if name in ("x", "status") or all(array is None for array in arrays):
            continue
        like = [part.offsets if declared.last_axis else part.gamma for part in parts]
        arrays = [
            np.full(other.shape, declared.absent, declared.kind) if array is None else array
            for array, other in zip(arrays, like, strict=True)
        ]
        if declared.last_axis:
            given[name] = np.concatenate(arrays, axis=-1)
        else:
            given[name] = _OVER_CELLS[name](arrays, axis=0)
    return assemble(given)


def _users_of(cell: Cell) -> NDArray[np.intp]:
    assert cell.members is not None
    return cell.members[: cell.operation.devices.users]
