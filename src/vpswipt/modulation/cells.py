"""The SER of any points in Gaussian noise, from the polygons in which each is decided for.

Seen from the point that was sent, an edge at the distance h, which reaches from t₁ to t₂ along its
line, hides the mass T(h/σ, t₂/h) − T(h/σ, t₁/h) behind it. T is Owen's function. Over a point's own
polygon those add up to its chance of an error. Over an image of that polygon, with the far edges
counting against the near ones, they give the mass inside, which the modulo decides rightly too.
"""

import math

import numpy as np

from vpswipt.arrays import ComplexArray, power_of
from vpswipt.modulation.points import largest_part

_FENCE = 1e6  # Without the modulo, polygons end this many times the constellation's size away.
_WIDEST = 1e5  # Noise wider than this many times that size is a guess, to five digits.
_RARE = 1e-8  # The images hold about the square of the SER, and their sums cancel to 1e-16.


class Cells:
    """The polygons of these points, on the torus of side τ, or for a τ of 0 in the plane."""

    def __init__(self, points: ComplexArray, tau: float) -> None:
        from scipy.spatial import ConvexHull  # Slow to import, and QAM at its own τ never needs it.

        self._count, self._tau, self._size = len(points), tau, largest_part(points)
        fence = (tau or _FENCE * self._size) * np.array([1, 1j, -1, -1j])
        shifts = tau * _around(1) if tau else np.empty(0)
        starts, ends = [], []
        for index, point in enumerate(points):
            others = np.delete(points, index) - point
            rivals = np.concatenate([others, (others[:, None] + shifts).ravel(), fence])
            # Inverted in the unit circle, the rivals that give an edge are the corners of a hull.
            inverted = rivals / power_of(rivals)
            a = rivals[ConvexHull(np.c_[inverted.real, inverted.imag]).vertices]
            b = np.roll(a, -1)
            corners = 1j * (a * power_of(b) - b * power_of(a)) / (2 * (a.conj() * b).imag)
            starts.append(np.roll(corners, 1))
            ends.append(corners)
        self._starts, self._ends = np.concatenate(starts), np.concatenate(ends)

    def ser(self, variance: float) -> float:
        """The mean over the points, in complex noise of this variance."""
        sigma = min(math.sqrt(variance / 2), _WIDEST * self._size)
        found = self._hidden(np.zeros(1, complex), sigma)
        if self._tau and found > _RARE:
            found += self._hidden(self._tau * _around(int(0.5 + 8 * sigma / self._tau) or 1), sigma)
        return found

    def _hidden(self, shifts: ComplexArray, sigma: float) -> float:
        """The signed mass behind all edges at these shifts, for each point."""
        from scipy.special import owens_t

        along = (self._ends - self._starts).conj() / np.maximum(
            abs(self._ends - self._starts), 1e-300
        )
        start, end = ((x + shifts[:, None]) * along for x in (self._starts, self._ends))
        height = np.where(start.imag == 0, 1e-100, -start.imag)
        mass = owens_t(height / sigma, end.real / height) - owens_t(
            height / sigma, start.real / height
        )
        return float(mass.sum()) / self._count


def _around(reach: int) -> ComplexArray:
    """The Gaussian integers but 0 whose parts are at most `reach`."""
    steps = np.arange(-reach, reach + 1)
    grid = (steps[:, None] + 1j * steps).ravel()
    return np.asarray(grid[grid != 0])
