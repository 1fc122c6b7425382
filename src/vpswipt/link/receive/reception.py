"""The one record of what each user's receiver has. Errors, rates, SINRs and decoders read it.

Where the stage commutes with √P, all that changes at `power_ratio` times the power that was
precoded is that the noise at the slicer is so many times weaker. Otherwise that ratio is 1.
"""

from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.link.devices import Detectors
from vpswipt.link.receive.pilots import fit
from vpswipt.modulation import Constellation, Detection, conditional_metrics
from vpswipt.powers import column_powers
from vpswipt.precoding import Transmission
from vpswipt.precoding.distortion import distortion

_NO_SCALE = 1e-40


class Reception(NamedTuple):
    """What the receivers have of a block. Arrays are (N, T, K), and lie after each user's gain."""

    qam: Constellation
    modulo: bool
    symbols: ComplexArray
    carries: BoolArray | None
    """Which symbols carry data; None if all do."""
    gain: RealArray
    """What each user multiplies by, which is 0 if it has no detector."""
    detector_noise: RealArray
    """(N or 1, 1, K): watts, before the gain, with the distortion of both ends."""
    noise: RealArray
    """The variance of that noise. It is infinite without a gain, where the slicer guesses."""
    point: ComplexArray
    """What the slicer sees without noise, once the receiver has subtracted what it knows."""
    bias: ComplexArray
    """`point`, less the point u + τl that was meant."""
    harmless: ComplexArray | None
    """The part of the bias that is no interference."""
    assumed_interference: RealArray | None
    """What a decoder takes the interference to be. Only a run with a code has it."""

    def expected(self, power_ratios: RealArray, outage_rate: float) -> Detection:
        """The means over the noise, in closed form."""
        link = self.qam, self.modulo, self.symbols, self.bias, self.noise
        return conditional_metrics(
            *link, 1 / power_ratios, outage_rate, self.harmless, self.carries
        )

    def at_slicer(self, noise: ComplexArray, power_ratio: float) -> ComplexArray:
        """What each user slices, given noise of variance 1."""
        scale = self.gain * np.sqrt(self.detector_noise / power_ratio)
        return np.asarray(self.point + scale * noise)

    def interference(self) -> RealArray:
        """The power of the bias that does harm."""
        return power_of(self.bias if self.harmless is None else self.bias - self.harmless)

    def sinr(self, power_ratio: float) -> RealArray:
        """The symbols' mean energy over noise and interference; 0 where no data is carried."""
        with np.errstate(divide="ignore"):
            sinr = self.qam.energy / (self.noise / power_ratio + self.interference())
        return sinr if self.carries is None else np.where(self.carries, sinr, 0.0)

    def llrs(self, noise: ComplexArray, power_ratio: float) -> RealArray:
        """(N, K, T·bits): what each decoder is given."""
        assert self.assumed_interference is not None
        variance = self.noise / power_ratio + self.assumed_interference
        return self.qam.llrs(self.at_slicer(noise, power_ratio).mT, variance.mT, self.modulo)

    def idle(self) -> RealArray | None:
        """(K, N): the share of each block that carries no data, unless all of it does."""
        if self.carries is None:
            return None
        return np.asarray(
            np.einsum("ntk->kn", (~self.carries).astype(float)) / self.carries.shape[1]
        )


class Signals(NamedTuple):
    """What a block of N trials comes to at the K users' antennas."""

    sent: Transmission
    symbols: ComplexArray
    channel: ComplexArray
    arrived: ComplexArray
    on_estimate: ComplexArray | None
    """What would have arrived over the channel's estimate. Only a decoder needs it."""
    noise: ComplexArray
    """(N, T, K), of variance 1. Only pilots need it."""
    burst: int
    """Distortion goes by the power of so many vectors at the block's start."""


class Receivers(NamedTuple):
    """What the users' receivers have in common. The defaults are ideal."""

    qam: Constellation
    transmit_evm: float = 0.0
    receive_evm: float = 0.0
    pilots: int = 0

    @property
    def commutes(self) -> bool:
        """Whether one power serves for all. Distortion and a fitted gain both depend on it."""
        return not (self.transmit_evm or self.receive_evm or self.pilots)

    def receive(self, signals: Signals, detectors: Detectors, power: RealArray) -> Reception:
        """What each user makes of the signals, whose data went at this `power` (N or 1, K or 1).

        A decoder that is told its gain also knows its noise, the mean power that errors in the
        estimate add, and the block's mean interference on the estimated channel. One that has
        pilots knows its noise, and takes any more that their residuals show for interference.
        """
        sent, symbols, _, arrived, on_estimate, *_ = signals
        gain: Any = sent.receiver_gain
        gain = gain if detectors.decodes.all() else gain * detectors.decodes[..., None, :]
        meant, known, carries = symbols + self.qam.tau * sent.offsets, sent.known, sent.carries
        detector_noise = self._noise(signals, detectors)
        if n := self.pilots:
            y = arrived[:, :n] + np.sqrt(detector_noise) * signals.noise[:, :n]
            s = meant[:, :n] if sent.harmless is None else meant[:, :n] + sent.harmless[:, :n]
            found = fit(y, s, None if known is None else known[:, :n])
            inverse = np.divide(1, found.g, out=np.zeros_like(found.g), where=found.g != 0)
            gain = np.where(gain != 0, inverse, 0.0)
            known = None if known is None else found.c * known
            carries = np.ones(symbols.shape, bool) if carries is None else carries.copy()
            carries[:, :n] = False
        if self.qam._has_zero:
            # A block of only zeros has no scale. Its gain of next to 0 is no SINR of 600 dB.
            gain = np.where(power_of(gain) * detector_noise < _NO_SCALE * self.qam.energy, 0, gain)
        amplification = power_of(gain)
        noise = amplification * detector_noise
        noise[amplification == 0] = np.inf

        def hearing(signal: ComplexArray, assumed: RealArray | None = None) -> Reception:
            point = gain * (signal if known is None else signal - known)
            given = self.qam, sent.modulo, symbols, carries, gain, detector_noise, noise
            return Reception(*given, point, point - meant, sent.harmless, assumed)

        if on_estimate is None:
            return hearing(arrived)
        if self.pilots:
            total = found.penalty * np.maximum(found.noise, detector_noise)
            return hearing(arrived, amplification * (total - detector_noise))
        counted = np.ones(symbols.shape, bool) if carries is None else carries
        total = hearing(on_estimate).interference().sum(axis=1, keepdims=True, where=counted)
        assumed = amplification * (power * detectors.error_variance)[:, None]
        assumed += total / np.maximum(counted.sum(axis=1, keepdims=True), 1)
        return hearing(arrived, assumed)

    def _noise(self, signals: Signals, detectors: Detectors) -> RealArray:
        noise = detectors.noise
        if self.transmit_evm or self.receive_evm:
            parts = (z[:, : signals.burst] for z in (signals.sent.x, signals.arrived))
            antennas, received = (column_powers(z) / z.shape[1] for z in parts)
            evms = self.transmit_evm, self.receive_evm
            noise = noise + distortion(signals.channel, antennas, received, *evms)
        return noise[:, None]
