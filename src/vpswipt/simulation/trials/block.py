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
from vpswipt.link.harvest.intake import harvest
from vpswipt.link.knowledge import folded
from vpswipt.link.receive.pilots import check_sent_pilots
from vpswipt.link.receive.reception import Reception, Signals
from vpswipt.memo import once
from vpswipt.metrics import Block, Metric, Samples
from vpswipt.metrics.block import Decoded, Served
from vpswipt.metrics.capacity import capacity_of_users
from vpswipt.metrics.distributions import count_levels
from vpswipt.modulation import Detection
from vpswipt.precoding import Precoder
from vpswipt.precoding.checked import POWER_TOLERANCE
from vpswipt.simulation.randomness import Data, Draws
from vpswipt.simulation.trials.briefing import brief
from vpswipt.simulation.trials.decoding import decode
from vpswipt.simulation.trials.link import Link
from vpswipt.simulation.trials.transmit import Transmitted, check_stop, transmit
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
    ceilings: Ceilings | None
    """Those that a charging policy is to keep, as shares of `power`."""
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
    if the block counts.
    """
    operation, devices, precoder = link.operation, link.operation.devices, case.precoder
    counts = draws.block >= operation.first_counted

    # Learn. What the transmitter knows depends on the truth alone, so it came with the draws.
    channel, estimate = folded(draws.truth.channel), folded(draws.knowledge.estimate)

    # Plan.
    schedule, ledger = operation.plan(
        ledger,
        block=draws.block,
        estimate=estimate,
        power=case.power,
        charges=bool(precoder.aim) or not precoder.trusted,
        ceilings=case.ceilings,
    )
    if not (counts or operation.storage):
        yield ledger, None
        return
    served = Served(indices=schedule.served, users=devices.users)
    data = draws.data if schedule.served is None else draws.data.of_first(schedule.served.shape[1])

    # Precode, radiate and propagate. A decoder also reckons with what the estimate would bring.
    H = np.ascontiguousarray(served.rows_of(estimate))
    ill = link.check_served(H) if draws.ill_conditioned is None else draws.ill_conditioned
    signal = transmit(
        link,
        precoder,
        brief(link, draws.knowledge, schedule, case.power, stop),
        estimate=H,
        rows=np.concatenate([channel, H], axis=1) if link.coder else channel,
        symbols=link.qam.points[data.labels],
    )
    check_sent_pilots(link.receivers.pilots, precoder.label, signal.sent)
    received = signal.received[..., : devices.count]

    for start in range(0, len(case.powers), POWERS_AT_ONCE):
        powers = case.powers[start : start + POWERS_AT_ONCE]
        ratios = powers / case.power

        # Harvest.
        harvested = harvest(devices, received, ratios)

        # Store. Stores do not scale with the power, so their case has just the one.
        is_on = None
        if operation.storage:
            stored, is_on = operation.storage.after_block(ledger.stored, harvested.watts[0].T)
            ledger = ledger._replace(stored=stored)
        if not counts:
            yield ledger, None
            return

        # Receive.
        reception, decoded = None, None
        detection = Detection._make(np.zeros((4, 1, 1, len(channel))))
        if devices.users:
            reception = _receive(link, case.power, draws, served, data, signal, is_on)
            found = link.estimator.detect(reception, data, ratios, link.outage_rate)
            detection = Detection._make(map(served.spread, found))
        if link.coder and reception:
            decoded = _of_all(served, decode(link.coder, precoder.label, reception, data, ratios))

        # Take the metrics' samples.
        block = Block(
            power=case.power,
            powers=powers,
            devices=devices,
            served=served,
            channel=channel,
            radiator=link.radiator,
            sent=signal.sent,
            into_amplifier=signal.into_amplifier,
            radiated_power=signal.radiated_power,
            eirp=None if link.radiator.directions is None else link.radiator.eirp(signal.sent.x),
            received=received,
            harvest=harvested,
            is_on=is_on,
            reception=reception,
            detection=detection,
            idle=_idle(served, reception) if reception else np.ones((1, len(channel))),
            decoded=decoded,
            capacity=_capacity(link, case, channel, powers, stop),
            rate_under_modulo=link.rate_under_modulo,
        )
        measured = Measured(
            block=block,
            status=precoder.status(signal.sent, ill[:, None]),
            samples={x.name: x.samples(block) for x in case.metrics if x.samples},
            levels={x: count_levels(x, block, draws.unweighted) for x in case.distributions},
        )
        yield ledger, measured
        check_stop(stop)


def _capacity(
    link: Link, case: Case, channel: ComplexArray, powers: RealArray, stop: NDArray[np.uint8]
) -> Determinants | None:
    """The sum capacity at these powers. Every case asks for it at all, so it is solved once."""
    if case.capacity_powers is None:
        return None
    devices = link.operation.devices
    given = channel, case.capacity_powers, devices.noise, devices.decode_time * devices.decodes
    found = once(capacity_of_users, *given, stop=stop)
    check_stop(stop)
    places = case.capacity_powers.searchsorted(powers)
    return Determinants(found.bits[places], found.certified[places])


def _receive(
    link: Link,
    power: float,
    draws: Draws,
    served: Served,
    data: Data,
    signal: Transmitted,
    is_on: BoolArray | None,
) -> Reception:
    """What each served user makes of the signal. One that is off decodes nothing."""
    devices = link.operation.devices
    signals = Signals(
        sent=signal.sent,
        symbols=signal.symbols,
        channel=served.rows_of(folded(draws.truth.channel)),
        arrived=served.rows_of(signal.received.mT).mT,
        on_estimate=signal.received[..., devices.count :] if link.coder else None,
        noise=data.noise,
    )
    detectors = devices.detectors(served.indices, draws.knowledge.error_variance)
    reception = link.receivers.receive(signals, detectors, _power_reckoned(link, power, signal))
    if is_on is None or (is_on := served.rows_of(is_on)).all():
        return reception
    carries = (
        np.ones(signal.symbols.shape, bool) if reception.carries is None else reception.carries
    )
    return reception._replace(carries=carries & is_on[:, None])


def _power_reckoned(link: Link, power: float, signal: Transmitted) -> RealArray:
    """The power that receivers reckon with: P, or their data's own where less than that is sent.

    Under scaling by the mean, a block's power varies about P by chance, which they cannot know.
    """
    if signal.data_power is not None:
        return signal.data_power
    if link.scaling == "mean" and link.radiator.is_ideal:
        return np.full((1, 1), power)
    radiated = signal.radiated_power[:, None]
    return np.where(radiated < (1 - 10 * POWER_TOLERANCE) * power, radiated, power)


def _idle(served: Served, reception: Reception) -> RealArray | None:
    """A user that is not served is idle for the whole block."""
    idle = reception.idle()
    if served.indices is None:
        return idle
    return np.asarray(1 - served.spread(np.ones((1, 1)) - (0.0 if idle is None else idle)))


def _of_all(served: Served, decoded: Decoded) -> Decoded:
    """A user that is not served has a message of no length."""
    if served.indices is None:
        return decoded
    size = np.ones((1, 1)) if decoded.size is None else decoded.size
    return Decoded(wrong=served.spread(decoded.wrong), size=served.spread(size))
