"""Walls: segments of the floor plan, of full height, each of which costs what crosses it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray

MAX_WALLS = 1000
TOUCHING_M = 1e-6
"""What is nearer to a line than this lies on it, so that rounding decides no crossing."""

_PAIRS_AT_ONCE = 2**18


class Walls(NamedTuple):
    """W walls, whose ends are x + jy in metres."""

    starts: ComplexArray
    ends: ComplexArray
    losses_db: RealArray

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]] | None) -> "Walls":
        """From a scenario's field, or from that of stored results."""
        rows = list(rows or ())
        ends = (np.array([complex(*x[key]) for x in rows], complex) for key in ("from_m", "to_m"))
        return cls(*ends, np.array([x["loss_db"] for x in rows], float))  # type: ignore[call-arg]

    def loss_db(self, centres: RealArray, points: RealArray) -> RealArray:
        """The loss (..., A) on the straight lines from the centres (A, 3) to points (..., 3).

        A line that only touches a wall does not cross it. But where two walls join, it cannot slip
        between them: it takes the lesser of the losses just to its left and just to its right.
        """
        spots = (points[..., 0] + 1j * points[..., 1]).reshape(-1, 1)
        found = np.zeros((len(spots), len(centres)))
        step = _PAIRS_AT_ONCE // max(len(self.starts), 1)
        for column, centre in enumerate(centres[:, 0] + 1j * centres[:, 1]):
            for start in range(0, len(spots) if len(self.starts) else 0, step):
                found[start : start + step, column] = self._from(
                    centre, spots[start : start + step]
                )
        return found.reshape(*points.shape[:-1], len(centres))

    def _from(self, centre: complex, spots: ComplexArray) -> RealArray:
        a, b, rays = self.starts - centre, self.ends - centre, spots - centre
        along = (b - a).conj() / abs(b - a)
        near, far = (-a * along).imag, ((rays - a) * along).imag
        parted = (abs(near) > TOUCHING_M) & (far * np.sign(near) < -TOUCHING_M)
        turn = rays.conj() / np.maximum(abs(rays), 1e-300)
        first, second = (a * turn).imag, (b * turn).imag
        losses = [
            np.einsum("pw,w", parted & ((first > side) != (second > side)), self.losses_db)
            for side in (-TOUCHING_M, TOUCHING_M)
        ]
        return np.asarray(np.minimum(*losses))
