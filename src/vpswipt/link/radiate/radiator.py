"""From a scheme's vectors to those that leave the antennas: one scale, ceilings, amplifier."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.maxmin import Ceilings, heard_by
from vpswipt.link.channels.spectrum import folded, for_each, unfolded
from vpswipt.link.radiate.amplifiers import Amplifier
from vpswipt.modulation import QAM
from vpswipt.precoding import Transmission
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import PowerLimits, design_ceilings, within_ceilings
from vpswipt.precoding.scaling import mean_gamma
from vpswipt.precoding.transmission import amplified, rescaled
from vpswipt.precoding.waveforms.samples import in_time, on_subcarriers
from vpswipt.scene.access_points import spans

_ROUNDING = 1e-12  # A scheme that scaled its block to a ceiling may pass it by this share.


@dataclass(frozen=True)
class Radiator:
    """The transmitter's hardware. The defaults are ideal."""

    sizes: tuple[int, ...]
    """The antennas of each access point."""
    limits: PowerLimits | None = None
    amplifier: Amplifier | None = None
    directions: tuple[ComplexArray, ...] = ()
    """Each access point's rows b (L, its antennas), if the run has the EIRP. That is gain·|bx|²."""
    gain: float = 1.0
    """The gain of one antenna, as a ratio."""
    eirp_limit: float = math.inf
    scales_down: bool = False
    """Whether that limit is kept only by scaling blocks down, since `limits` lacks it."""
    subcarriers: int = 1
    """Its blocks are (N·F, T, M), and its limits hold for the sum over the F subcarriers."""

    @property
    def antennas(self) -> int:
        """All of them."""
        return sum(self.sizes)

    @property
    def is_ideal(self) -> bool:
        """Whether it leaves every block as it is."""
        return self.limits is None and self.amplifier is None and not self.scales_down

    @property
    def commutes(self) -> bool:
        """Whether its output grows with √P, as it does if no limit is in watts."""
        has_watts = self.scales_down or (self.limits is not None and bool(self.limits.watts.any()))
        return not has_watts and (self.amplifier is None or self.amplifier.commutes)

    def saturation_power(self, power: float) -> float | None:
        """The watts at which each antenna clips at this transmit power, if schemes may know it."""
        known = self.amplifier.known_saturation if self.amplifier else None
        return known(power / self.antennas) if known else None

    def shares(self, power: float) -> Ceilings | None:
        """Its ceilings on a block's mean, with their limits as shares of P. Clipping is one."""
        ceilings = self.limits.at(power) if self.limits else None
        peak = self.saturation_power(power)
        briefing = Briefing(qam=QAM(4), power=power, ceilings=ceilings, saturation_power=peak)
        return design_ceilings(briefing, self.antennas)

    def send(self, tx: Transmission, briefing: Briefing) -> tuple[Transmission, ComplexArray]:
        """What leaves the antennas of whole blocks, and the x that went into the amplifier."""
        tx, band = within_ceilings(tx, briefing), briefing.band
        if band and band.subcarriers > 1 and band.ceilings:
            tx = self._scaled_down(tx, band.ceilings.load(self._whole(tx.x)) / tx.x.shape[1])
        if self.scales_down:
            tx = self._scaled_down(tx, self.eirp(tx.x) / self.eirp_limit)
        if self.amplifier is None:
            return tx, tx.x
        level = briefing.power * self.subcarriers / self.antennas
        if self.subcarriers == 1:
            return replace(tx, x=self.amplifier.amplify(tx.x, level)), tx.x
        samples = self.amplifier.amplify(in_time(unfolded(tx.x, self.subcarriers)), level)
        return replace(tx, x=folded(on_subcarriers(samples, tx.x.shape[1]))), tx.x

    def eirp(self, x: ComplexArray) -> RealArray:
        """(N,): each block's mean, of the access point and in the direction where that is most."""
        pairs, whole = zip(self.directions, spans(self.sizes), strict=True), self._whole(x)
        each = [heard_by(rows, whole[..., span]).max(axis=1) for rows, span in pairs]
        return np.asarray(np.max(each, axis=0) * (self.gain / x.shape[1]))

    def _whole(self, x: ComplexArray) -> ComplexArray:
        """All of each trial's vectors, as (N, F·T, M)."""
        return x.reshape(-1, self.subcarriers * x.shape[1], x.shape[2])

    def _scaled_down(self, tx: Transmission, load: RealArray) -> Transmission:
        """A block (N,) whose load is above 1 then misses its target."""
        excess = for_each(np.maximum(load, 1.0), self.subcarriers)[:, None]
        missed = None if tx.missed is None else tx.missed | (excess > 1 + _ROUNDING)
        return amplified(tx, 1 / np.sqrt(excess), missed=missed)


def with_one_scale(
    precode: Callable[[ComplexArray], Transmission],
    slices: Sequence[ComplexArray],
    briefing: Briefing,
) -> Iterable[Transmission]:
    """The transmission of each of a block's slices of symbols, with one scale factor for the block.

    That factor needs every γ. So a block of several slices, whose x is too large to keep, is
    precoded twice.
    """
    if len(slices) == 1:
        first = precode(slices[0])
        if first.block_scaled or (first.gamma.shape[1] == 1 and briefing.scaling == "block"):
            return [first]
    precoded = (lambda: [first]) if len(slices) == 1 else (lambda: map(precode, slices))
    if briefing.scaling == "mean":
        level = mean_gamma(precode, len(slices[0]), slices[0].shape[2], briefing.qam)
    else:
        level = np.concatenate([tx.gamma for tx in precoded()], axis=1).mean(axis=1, keepdims=True)
    return (rescaled(tx, level) for tx in precoded())


def with_common_scale(
    tx: Transmission, precode: Callable[[ComplexArray], Transmission], briefing: Briefing
) -> Transmission:
    """From a scale factor for each subcarrier's block, to one for all of a trial's subcarriers."""
    assert briefing.band
    if briefing.scaling == "mean":
        level = mean_gamma(precode, len(tx.x), tx.offsets.shape[2], briefing.qam)
    else:
        level = tx.gamma.mean(axis=1, keepdims=True)
    each = unfolded(level, briefing.band.subcarriers)
    mean = each.mean(axis=1, keepdims=True)
    return amplified(
        tx, np.sqrt(folded(np.divide(each, mean, np.ones(each.shape), where=mean > 0)))
    )
