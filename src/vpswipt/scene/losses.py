"""The loss of a path, from its length."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import RealArray
from vpswipt.units import LIGHT_SPEED

_log10 = np.vectorize(math.log10)  # NumPy's own has other last bits on some processors.


class PathLoss(NamedTuple):
    """That between isotropic antennas: of free space up to 1 m, and then of another exponent."""

    frequency_hz: float
    exponent: float

    def db(self, metres: ArrayLike) -> RealArray:
        """The losses at a few distances.

        >>> PathLoss(915e6, 2).db([2]).round(1)
        array([37.7])
        """
        near, far = _stretches(metres)
        free = 20 * _log10(4 * math.pi * near * self.frequency_hz / LIGHT_SPEED)
        return np.asarray(free + 10 * self.exponent * _log10(far))

    def falling(self, metres: ArrayLike, reference: float) -> RealArray:
        """The gains at many distances, as shares of that at a `reference` distance."""
        near, far = map(np.divide, _stretches(reference), _stretches(metres))
        return np.asarray(near**2 * far**self.exponent)


def _stretches(metres: ArrayLike) -> tuple[Any, Any]:
    """Two factors of a distance: the one that free space acts on, and the one beyond 1 m."""
    return np.minimum(metres, 1), np.maximum(metres, 1)
