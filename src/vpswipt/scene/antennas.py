"""The transmitter's antennas: where they stand, and the phases that this gives each path."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.units import LIGHT_SPEED

DIRECTIONS_PER_ANTENNA = 12  # The pattern then rises by under 0.08 dB between two of them.


@dataclass(frozen=True)
class LinearArray:
    """Antennas in a row along y, centred on the origin and facing +x."""

    count: int
    spacing: float = 0.5
    """Between neighbours, in wavelengths."""

    @property
    def sizes(self) -> tuple[int, ...]:
        """The antennas of each access point, of which it is the only one."""
        return (self.count,)

    @property
    def centres_m(self) -> RealArray:
        """Its position, as (1, 3)."""
        return np.zeros((1, 3))

    def positions_m(self, frequency_hz: float) -> RealArray:
        """Each antenna's x, y and z, as (M, 3)."""
        return self._offsets() * (LIGHT_SPEED / frequency_hz)

    def reach_m(self, frequency_hz: float) -> float:
        """The radius of the array with its reactive near field, within which no formula holds."""
        outermost = float(np.linalg.norm(self._offsets(), axis=1).max())
        return (outermost + 1 / (2 * math.pi)) * LIGHT_SPEED / frequency_hz

    def sight(self, positions_m: RealArray, frequency_hz: float) -> ComplexArray:
        """The phases (..., M) of the lines of sight to points (..., 3), by their true lengths."""
        x, y, z = np.moveaxis(positions_m[..., None] / (LIGHT_SPEED / frequency_hz), -2, 0)
        along, distance = self._offsets()[:, 1], np.sqrt(x**2 + y**2 + z**2)
        # The difference from the centre's distance keeps its digits however far the device is.
        longer = along * (along - 2 * y) / (np.sqrt(x**2 + (y - along) ** 2 + z**2) + distance)
        return np.asarray(np.exp(-2j * np.pi * (distance % 1 + longer)))

    def far_sight(self, degrees: ArrayLike) -> ComplexArray:
        """The same in the far field, at angles from broadside, with 0 at the first antenna."""
        return self._steering(2 * np.pi * self.spacing * np.sin(np.radians(degrees)))

    def directions(self) -> ComplexArray:
        """The steering vectors (L, M) of the directions in which an EIRP is taken.

        From half a wavelength on they are evenly spaced in sin θ, over one period of the pattern. A
        denser array can make far sharper lobes towards its ends, so there they lie closer together.
        """
        count = DIRECTIONS_PER_ANTENNA * self.count
        angles = np.pi * np.arange(count + (self.spacing < 0.5)) / count
        reach = math.sin(math.pi * min(self.spacing, 0.5))
        return self._steering(2 * np.arcsin(reach * np.cos(angles)))

    def _offsets(self) -> RealArray:
        """The antennas' positions (M, 3), in wavelengths."""
        return np.outer((np.arange(self.count) - (self.count - 1) / 2) * self.spacing, [0, 1, 0])

    def _steering(self, steps: RealArray) -> ComplexArray:
        """The phases (..., M) of waves that turn by these steps from one antenna to the next."""
        return np.asarray(np.exp(1j * steps[..., None] * np.arange(self.count)))
