"""Where the devices are, and what that makes of their channels.

The array lies along y, centred on the origin, and faces +x.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.link.units import LIGHT_SPEED
from vpswipt.specs import Spec, build, check_key

FARTHEST_M = 1e9


@dataclass(frozen=True)
class Disc(Spec):
    """Anywhere between two circles about the array, evenly by area."""

    name: ClassVar[str] = "disc"
    inner_m: float = 1.0
    outer_m: float = 8.0

    def __post_init__(self) -> None:
        check_key(self, "inner_m", 0, FARTHEST_M, "(]")
        check_key(self, "outer_m", self.inner_m, FARTHEST_M)

    def radius(self, share: RealArray) -> RealArray:
        """That within which this share of the area lies."""
        return np.sqrt(self.inner_m**2 + share * (self.outer_m**2 - self.inner_m**2))

    def draw(self, rng: np.random.Generator, count: int, devices: int) -> RealArray:
        """Positions (count, devices, 3)."""
        share, turn = rng.random((2, count, devices))
        place = self.radius(share) * np.exp(2j * np.pi * turn)
        return np.stack([place.real, place.imag, np.zeros(place.shape)], axis=-1)


PLACEMENTS = (Disc,)


def as_placement(given: object) -> Disc:
    """A placement, from itself or from its string."""
    return build(given, PLACEMENTS, "placement")


class Array(NamedTuple):
    """The access point's antennas."""

    antennas: int
    frequency_hz: float
    spacing: float
    """In wavelengths."""

    @property
    def wavelength(self) -> float:
        """Metres."""
        return LIGHT_SPEED / self.frequency_hz

    @property
    def reach(self) -> float:
        """The radius of the array with its reactive near field, within which no formula holds."""
        return ((self.antennas - 1) * self.spacing / 2 + 1 / (2 * math.pi)) * self.wavelength

    def check_outside(self, what: str, distance: float) -> None:
        """Refuse a device that is no further than that from the origin."""
        if distance <= self.reach:
            raise InputError(
                f"{what} is {distance:.3g} m from the origin, inside the array, whose "
                f"{self.antennas} antennas reach {self.reach:.3g} m at {self.frequency_hz:g} Hz; "
                "positions are in metres from the array's centre"
            )

    def sight(self, positions: RealArray) -> ComplexArray:
        """(..., M): the line of sight's phase, from the true distance to each antenna."""
        x, y, z = np.moveaxis(positions[..., None] / self.wavelength, -2, 0)
        along = (np.arange(self.antennas) - (self.antennas - 1) / 2) * self.spacing
        distance = np.sqrt(x**2 + y**2 + z**2)
        # The difference from the centre's distance keeps its digits however far the device is.
        longer = along * (along - 2 * y) / (np.sqrt(x**2 + (y - along) ** 2 + z**2) + distance)
        return np.asarray(np.exp(-2j * np.pi * (distance % 1 + longer)))


class Spots(NamedTuple):
    """What the positions of N trials give. None leaves that as it is."""

    gains: RealArray | None = None
    """(N, K + J)."""
    sight: ComplexArray | None = None
    """(N or 1, K + J, M)."""


@dataclass(frozen=True)
class Places:
    """Fixed positions (K + J, 3), or a placement that draws them for each trial."""

    array: Array
    where: RealArray | Disc
    has_sight: bool
    """Whether the channel model has a line of sight."""
    exponent: float

    def draw(self, rng: np.random.Generator, count: int, nearest_gains: RealArray) -> Spots:
        """`nearest_gains` are the devices' path gains at a placement's inner radius."""
        if not isinstance(self.where, Disc):
            return Spots(None, self.array.sight(self.where[None]) if self.has_sight else None)
        positions = self.where.draw(rng, count, len(nearest_gains))
        gains = nearest_gains * self.falling(np.linalg.norm(positions, axis=-1))
        return Spots(gains, self.array.sight(positions) if self.has_sight else None)

    def radius(self, share: RealArray) -> RealArray:
        """That within which a placement puts a device with this chance."""
        assert isinstance(self.where, Disc)
        return self.where.radius(share)

    def falling(self, distances: RealArray) -> RealArray:
        """A placement's path gains over that at its inner radius: as `path_loss_db` has them."""
        assert isinstance(self.where, Disc)
        near, far = min(self.where.inner_m, 1), max(self.where.inner_m, 1)
        free, beyond = near / np.minimum(distances, 1), far / np.maximum(distances, 1)
        return np.asarray(free**2 * beyond**self.exponent)
