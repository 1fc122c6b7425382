"""One block of one scheme, from what the transmitter knows to each metric's samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.convex import Ceilings
from vpswipt.convex.determinant import Determinants
from vpswipt.lattice.status import StatusArray
from vpswipt.link.channels.spectrum import folded, for_each, unfolded
from vpswipt.link.harvest.intake import harvest
from vpswipt.link.receive.reception import Reception, Signals
from vpswipt.memo import once
from vpswipt.metrics import Block, Metric, Samples
from vpswipt.metrics.block import Decoded, Served
from vpswipt.metrics.capacity import capacity_of_users
from vpswipt.metrics.distributions import count_levels
from vpswipt.modulation import Detection
from vpswipt.precoding import Precoder
from vpswipt.simulation.randomness import Data, Draws, Purpose
from vpswipt.simulation.trials.cells import Signal, plan, send
from vpswipt.simulation.trials.decoding import decode
from vpswipt.simulation.trials.link import Link
from vpswipt.simulation.trials.reflect import as_last_set, reflect
from vpswipt.simulation.trials.transmit import check_stop
from vpswipt.site.episode import Ledger

POWERS_AT_ONCE = 32
"""The samples of so many powers are held in memory together."""


@dataclass(frozen=True, kw_only=True)
class Case:
    """One scheme, which is precoded at `power` and scaled from there to each of `powers`."""

    precoder: Precoder
    power: float
    powers: RealArray
    points: NDArray[np.intp]
    """The places of those in the results."""
    ceilings: tuple[Ceilings | None, ...]
    """Those that each cell's charging policy is to keep, as shares of its power."""
    metrics: tuple[Metric, ...]
    """Those that take samples of each block."""
    distributions: tuple[str, ...]
    capacity_powers: RealArray | None
    """Those of all the chunk's cases, in rising order, if a metric needs the sum capacity."""


class Measured(NamedTuple):
    """What a block that counts gives at some of the powers."""

    block: Block
    status: StatusArray
    samples: dict[str, Samples]
    levels: dict[str, RealArray]


def run_block(
    link: Link, case: Case, draws: Draws, ledger: Ledger, stop: NDArray[np.uint8]
) -> Iterator[tuple[Ledger, Measured | None]]:
    """Take N episodes through a block.

    For each group of the case's powers, it gives the ledger after the block, and what was measured
    if the block counts. Between the plan and the metrics, each subcarrier is a row of the batch.
    """
    operation, devices, precoder = link.operation, link.operation.devices, case.precoder
    counts, F = draws.block >= operation.first_counted, link.subcarriers

    # Learn. Knowledge that depends on the truth alone came with the draws.
    if operation.sounder and draws.prior and link.uses_channels(precoder):
        guesses = draws.streams.anew(Purpose.GUESSES, draws.block)
        knowledge, ledger = operation.learn(ledger, draws.knowledge.estimate, draws.prior, guesses)
        draws = draws._replace(knowledge=knowledge)

    # Plan.
    seen = as_last_set(link, draws, ledger)
    turns, ledger = plan(link, precoder, case.power, case.ceilings, seen, ledger)

    # Reflect. A block that does not count still sets the phases that the next one's policies see.
    if link.reflector and (counts or operation.storage or seen is not draws):
        draws, phases = reflect(link, precoder, turns[0].schedule, draws, stop)
        turns, ledger = (
            [turns[0]._replace(knowledge=draws.knowledge)],
            ledger._replace(phases=phases),
        )
        check_stop(stop)
    channel = folded(draws.truth.channel)
    if not (counts or operation.storage):
        yield ledger, None
        return

    # Precode, radiate and propagate.
    signal = send(link, precoder, turns, draws, stop)
    served, received = signal.served, signal.received
    data, burst = (
        draws.data.of_first(signal.symbols.shape[2]),
        precoder.burst_length(received.shape[1]),
    )

    for start in range(0, len(case.powers), POWERS_AT_ONCE):
        powers = case.powers[start : start + POWERS_AT_ONCE]
        ratios = powers / case.power

        # Harvest.
        harvested = harvest(devices, received, ratios)

        # Store. Stores do not scale with the power, so their case has just the one.
        is_on = None
        if operation.storage:
            ledger = operation.store(ledger, draws.block, harvested.watts[0].T)
            is_on = ledger.was_on
        if not counts:
            yield ledger, None
            return

        # Receive.
        reception, decoded = None, None
        detection = Detection._make(np.zeros((4, 1, 1, len(channel))))
        if devices.users:
            reception = _receive(link, draws, data, signal, burst, for_each(is_on, F))
            found = link.estimator.detect(reception, data, ratios, link.outage_rate)
            detection = Detection._make(map(served.spread, found))
        if link.coder and reception:
            decoded = _of_all(
                served, F, decode(link.coder, precoder.label, reception, data, ratios)
            )

        # Take the metrics' samples.
        block = Block(
            power=case.power,
            powers=powers,
            devices=devices,
            served=served,
            channel=channel,
            knowledge=draws.knowledge,
            prior=draws.prior,
            radiator=link.radiator,
            sent=signal.sent,
            into_amplifier=signal.into_amplifier,
            burst=burst,
            radiated_power=unfolded(signal.radiated_power, F).sum(axis=1),
            eirp=_eirp(link, signal, draws),
            received=received,
            harvest=harvested,
            is_on=is_on,
            first_on=ledger.first_on,
            seconds=(draws.block + 1) * operation.storage.block_s if operation.storage else 0.0,
            reception=reception,
            detection=detection,
            idle=_idle(served, reception) if reception else np.ones((1, len(channel))),
            decoded=decoded,
            capacity=_capacity(link, case, draws.truth.channel, powers, stop),
            rate_under_modulo=link.rate_under_modulo,
        )
        measured = Measured(
            block=block,
            status=signal.status,
            samples={x.name: block.over_band(x.samples(block)) for x in case.metrics if x.samples},
            levels={x: count_levels(x, block, draws.unweighted) for x in case.distributions},
        )
        yield ledger, measured
        check_stop(stop)


def _eirp(link: Link, signal: Signal, draws: Draws) -> RealArray | None:
    """Errors in the antennas' phases change the pattern, though the transmitter does not see it."""
    if not link.radiator.directions:
        return None
    x, turns = signal.sent.x, draws.truth.turns
    return link.radiator.eirp(
        x if turns is None else x * for_each(turns, link.subcarriers)[:, None]
    )


def _capacity(
    link: Link, case: Case, channel: ComplexArray, powers: RealArray, stop: NDArray[np.uint8]
) -> Determinants | None:
    """The sum capacity at these powers. Every case asks for it at all, so it is solved once."""
    if case.capacity_powers is None:
        return None
    places = case.capacity_powers.searchsorted(powers)
    bits, certified = np.zeros((1, 1)), np.ones((1, 1), bool)
    for cell in link.cells:  # Each has a radio channel of its own, so their capacities add.
        devices = cell.operation.devices
        own = channel if cell.members is None else channel[:, :, cell.members, cell.antennas]
        times = devices.decode_time * devices.decodes
        given = own, cell.share * case.capacity_powers, devices.noise, times
        found = once(capacity_of_users, *given, stop=stop)
        check_stop(stop)
        bits, certified = bits + found.bits[places], certified & found.certified[places]
    return Determinants(bits, certified)


def _receive(
    link: Link, draws: Draws, data: Data, signal: Signal, burst: int, is_on: BoolArray | None
) -> Reception:
    """What each served user makes of the signal. One that is off decodes nothing."""
    served = signal.served
    signals = Signals(
        sent=signal.sent,
        symbols=signal.symbols,
        channel=signal.channel,
        arrived=signal.arrived,
        on_estimate=signal.on_estimate,
        noise=data.noise,
        burst=burst,
    )
    detectors = link.operation.devices.detectors(served.indices, draws.knowledge.folded_variance)
    reception = link.receivers.receive(signals, detectors, signal.power_reckoned)
    if is_on is None or (is_on := served.rows_of(is_on)).all():
        return reception
    carries = (
        np.ones(signal.symbols.shape, bool) if reception.carries is None else reception.carries
    )
    return reception._replace(carries=carries & is_on[:, None])


def _idle(served: Served, reception: Reception) -> RealArray | None:
    """A user that is not served is idle for the whole block."""
    idle = reception.idle()
    if served.indices is None:
        return idle
    return np.asarray(1 - served.spread(np.ones((1, 1)) - (0.0 if idle is None else idle)))


def _of_all(served: Served, subcarriers: int, decoded: Decoded) -> Decoded:
    """A user that is not served has a message of no length."""
    if served.indices is None:
        return decoded
    served = served._replace(indices=served.indices[::subcarriers])
    size = np.ones((1, 1)) if decoded.size is None else decoded.size
    return Decoded(wrong=served.spread(decoded.wrong), size=served.spread(size))
