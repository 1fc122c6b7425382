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
from vpswipt.precoding.transmission import rescaled


@dataclass(frozen=True)
class Radiator:
    """The transmitter's hardware. The defaults are ideal."""

    antennas: int
    limits: PowerLimits | None = None
    amplifier: Amplifier | None = None
    directions: ComplexArray | None = None
    """(L, M): the array's steering vectors, if the run has the EIRP."""
    gain: float = 1.0
    """The gain of one antenna, as a ratio."""
    eirp_limit: float = math.inf

    @property
    def is_ideal(self) -> bool:
        """Whether it leaves every block as it is."""
        return self.limits is None and self.amplifier is None

    @property
    def commutes(self) -> bool:
        """Whether its output grows with √P, as it does if no limit is in watts."""
        has_watts = self.limits is not None and bool(self.limits.watts.any())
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
        if self.amplifier is None:
            return tx, tx.x
        return replace(tx, x=self.amplifier.amplify(tx.x, briefing.power / self.antennas)), tx.x

    def eirp(self, x: ComplexArray) -> RealArray:
        """(N,): each block's mean, in the direction in which that is largest."""
        assert self.directions is not None
        return np.asarray(heard_by(self.directions, x).max(axis=1) * (self.gain / x.shape[1]))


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
