"""One block of one scheme, from its plan to what arrives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.link.devices import Devices
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.pilots import check_sent_pilots
from vpswipt.link.receive.reception import Receivers, Reception, Signals
from vpswipt.metrics import Arrivals
from vpswipt.precoding import Precoder
from vpswipt.precoding.checked import POWER_TOLERANCE
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.trials.briefing import brief
from vpswipt.simulation.trials.chain import check_stop, propagate
from vpswipt.simulation.trials.decoding import decode
from vpswipt.simulation.trials.draws import Sampler
from vpswipt.site.episode import Turn
from vpswipt.site.state import Indices

Stop = NDArray[np.uint8]

POWERS_AT_ONCE = 32


@dataclass(frozen=True)
class Link:
    """The stages from the plan to the receivers, which every scheme goes through."""

    sampler: Sampler
    outage_rate: float
    max_nodes: int
    scaling: str
    radiator: Radiator
    receivers: Receivers
    keeps_x: bool
    """Whether a stage or a metric needs the x of whole blocks."""

    @property
    def commutes(self) -> bool:
        """With √P."""
        return self.radiator.commutes and self.receivers.commutes

    def arrivals(
        self,
        precoder: Precoder,
        draws: Draws,
        turn: Turn,
        power: float,
        powers: RealArray,
        stop: Stop,
    ) -> tuple[BoolArray, Iterator[Arrivals]]:
        """Precode at `power`, and scale from there to some of the `powers` at a time.

        The first result says which channels (N,) of the served users are ill-conditioned.
        """
        devices, coder, served = draws.devices, self.sampler.coder, turn.served
        briefing = brief(
            draws,
            turn,
            power,
            devices=self.sampler.devices,
            radiator=self.radiator,
            receivers=self.receivers,
            scaling=self.scaling,
            max_nodes=self.max_nodes,
            stop=stop,
        )
        own = draws.for_served(served)
        estimate = np.ascontiguousarray(_of_users(draws.estimate, devices, served))
        if (ill := draws.ill_conditioned) is None:
            ill = self.sampler.check_served(estimate)
        symbols = self.sampler.qam.points[own.labels]
        rows = np.concatenate([draws.channel, estimate], axis=1) if coder else draws.channel
        sent, radiated, into_amplifier, arrived, data_power = propagate(
            precoder, self.radiator, estimate, rows, symbols, briefing, self.keeps_x
        )
        check_sent_pilots(self.receivers.pilots, precoder.label, sent)

        def receive() -> Reception:
            at_users = _of_users(arrived.mT, devices, served).mT
            channel = _of_users(draws.channel, devices, served)
            on_estimate = arrived[..., devices.count :] if coder else None
            signals = Signals(sent, symbols, channel, at_users, on_estimate, own.noise)
            leaking = self._sent(power, radiated)[:, None] if data_power is None else data_power
            return self.receivers.receive(signals, own.devices, leaking)

        def each() -> Iterator[Arrivals]:
            for start in range(0, len(powers), POWERS_AT_ONCE):
                yield Arrivals(
                    sent,
                    radiated,
                    into_amplifier,
                    self.radiator,
                    arrived[..., : devices.count],
                    receive,
                    draws.channel,
                    power,
                    powers[start : start + POWERS_AT_ONCE],
                    devices,
                    self.outage_rate,
                    partial(self.sampler.estimator.detect, own),
                    partial(decode, coder, precoder.label, own),
                    served,
                )
                check_stop(briefing)

        return ill, each()

    def _sent(self, power: float, radiated: RealArray) -> RealArray:
        """The power that receivers reckon with: P, or a block's own where less than that is sent.

        Under scaling by the mean, a block's power varies about P by chance, which they cannot know.
        """
        if self.scaling == "mean" and self.radiator.is_ideal:
            return np.full(1, power)
        return np.where(radiated < (1 - 10 * POWER_TOLERANCE) * power, radiated, power)


def _of_users(array: ComplexArray, devices: Devices, served: Indices | None) -> ComplexArray:
    """From (N, K + J or more, ...), the rows of the users that get data."""
    if served is None:
        return array[:, : devices.users]
    return array[np.arange(len(served))[:, None], served]
