"""The placements, which put the devices somewhere else in each trial."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.specs import Spec, build, check_key

FARTHEST_M = 1e9


@dataclass(frozen=True)
class Disc(Spec):
    """Anywhere between two circles about the origin, evenly by area."""

    name: ClassVar[str] = "disc"
    inner_m: float = 1.0
    outer_m: float = 8.0

    def __post_init__(self) -> None:
        check_key(self, "inner_m", 0, FARTHEST_M, "(]")
        check_key(self, "outer_m", self.inner_m, FARTHEST_M)

    def radius(self, share: RealArray) -> RealArray:
        """The distance within which this share of the devices lies."""
        return np.sqrt(self.inner_m**2 + share * (self.outer_m**2 - self.inner_m**2))

    def nearest(self, points: RealArray) -> RealArray:
        """For each of the points (A, 3), the nearest at which it may put a device."""
        spots = points[:, 0] + 1j * points[:, 1]
        spots = np.clip(abs(spots), self.inner_m, self.outer_m) * np.exp(1j * np.angle(spots))
        return np.column_stack([spots.real, spots.imag, np.zeros(len(spots))])

    def draw(self, rng: np.random.Generator, count: int, devices: int) -> RealArray:
        """The positions (count, devices, 3) of so many trials."""
        share, turn = rng.random((2, count, devices))
        place = self.radius(share) * np.exp(2j * np.pi * turn)
        return np.stack([place.real, place.imag, np.zeros(place.shape)], axis=-1)


PLACEMENTS = (Disc,)


def as_placement(given: Any) -> Any:
    """A placement, from itself or from its string."""
    return given if hasattr(given, "radius") else build(given, PLACEMENTS, "placement")
