"""From a scheme's vectors to those that leave the antennas: one scale, ceilings, amplifier."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.maxmin import Ceilings, heard_by
from vpswipt.link.radiate.amplifiers import Amplifier
from vpswipt.modulation import QAM
from vpswipt.precoding import Transmission
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import PowerLimits, design_ceilings, within_ceilings
from vpswipt.precoding.scaling import mean_gamma
from vpswipt.precoding.transmission import amplified, rescaled
from vpswipt.scene.access_points import spans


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
        tx = within_ceilings(tx, briefing)
        if self.scales_down:
            excess = np.maximum(self.eirp(tx.x) / self.eirp_limit, 1.0)[:, None]
            missed = None if tx.missed is None else tx.missed | (excess > 1)
            tx = amplified(tx, 1 / np.sqrt(excess), missed=missed)
        if self.amplifier is None:
            return tx, tx.x
        return replace(tx, x=self.amplifier.amplify(tx.x, briefing.power / self.antennas)), tx.x

    def eirp(self, x: ComplexArray) -> RealArray:
        """(N,): each block's mean, of the access point and in the direction where that is most."""
        pairs = zip(self.directions, spans(self.sizes), strict=True)
        most = np.max([heard_by(rows, x[..., span]).max(axis=1) for rows, span in pairs], axis=0)
        return np.asarray(most * (self.gain / x.shape[1]))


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
