"""One block of one scheme, from its plan to what arrives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, read_only
from vpswipt.link.devices import Devices
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.pilots import check_sent_pilots
from vpswipt.link.receive.reception import Receivers, Reception, Signals
from vpswipt.metrics import Arrivals
from vpswipt.precoding import Context, Precoder
from vpswipt.precoding.checked import POWER_TOLERANCE
from vpswipt.simulation.randomness import Draws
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
        context, own = self._context(power, draws, turn, stop), draws.for_served(served)
        estimate = np.ascontiguousarray(_of_users(draws.estimate, devices, served))
        if (ill := draws.ill_conditioned) is None:
            ill = self.sampler.check_served(estimate)
        symbols = self.sampler.qam.points[own.labels]
        rows = np.concatenate([draws.channel, estimate], axis=1) if coder else draws.channel
        sent, radiated, into_amplifier, arrived, data_power = propagate(
            precoder, self.radiator, estimate, rows, symbols, context, self.keeps_x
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
                check_stop(context)

        return ill, each()

    def _sent(self, power: float, radiated: RealArray) -> RealArray:
        """The power that receivers reckon with: P, or a block's own where less than that is sent.

        Under scaling by the mean, a block's power varies about P by chance, which they cannot know.
        """
        if self.scaling == "mean" and self.radiator.is_ideal:
            return np.full(1, power)
        return np.where(radiated < (1 - 10 * POWER_TOLERANCE) * power, radiated, power)

    def _context(self, power: float, draws: Draws, turn: Turn, stop: Stop) -> Context:
        devices, errors = self.sampler.devices, draws.devices.error_variance
        noise, interference = read_only(devices.noise), devices.error_variance * power
        known: dict[str, Any] = {
            "user_noise_power": noise,
            "user_interference_power": interference,
            "energy_channels": read_only(draws.estimate[:, devices.users :]),
            "energy_needs": read_only(devices.weights),
            "trial_interference_power": errors * power if errors.ndim == 2 else None,
            "energy_weights": None if turn.weights is None else read_only(turn.weights),
        }
        if turn.served is not None:
            known |= _for_served(draws, turn.served, turn.weights, power)
            for name in "user_noise_power", "user_interference_power":
                known[name] = read_only(np.full(turn.served.shape[1], known[name].max()))
        return Context(
            self.sampler.qam,
            power,
            float(noise.max(initial=0.0)),
            float(interference.max(initial=0.0)),
            self.max_nodes,
            stop,
            scaling=self.scaling,
            transmit_evm=self.receivers.transmit_evm,
            receive_evm=self.receivers.receive_evm,
            pilots=self.receivers.pilots,
            **known,
            **self.radiator.told(power),
        )


def _of_users(array: ComplexArray, devices: Devices, served: Indices | None) -> ComplexArray:
    """From (N, K + J or more, ...), the rows of the users that get data."""
    if served is None:
        return array[:, : devices.users]
    return array[np.arange(len(served))[:, None], served]


def _for_served(
    draws: Draws, served: Indices, weights: RealArray | None, power: float
) -> dict[str, Any]:
    """A scheme sees the served users first, and then every other device as a tag."""
    devices, trials = draws.devices, np.arange(len(served))[:, None]
    is_other = np.ones((len(served), devices.count), bool)
    is_other[trials, served] = False
    others = np.nonzero(is_other)[1].reshape(len(served), -1)
    order, own = np.concatenate([served, others], axis=1), devices.served(served)
    needs = read_only(devices.weights[order])
    return {
        "energy_channels": read_only(draws.estimate[trials, others]),
        "energy_needs": needs[0],
        "trial_energy_needs": needs,
        "trial_noise_power": read_only(own.noise),
        "trial_interference_power": own.error_variance * power,
        "energy_weights": None if weights is None else read_only(weights[trials, order]),
    }
