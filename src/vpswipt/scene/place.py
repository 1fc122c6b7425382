"""A place without its devices: the antennas, the walls, and what a path between them loses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.scene.access_points import AccessPoints
from vpswipt.scene.antennas import LinearArray
from vpswipt.scene.losses import Lines, PathLoss, as_loss_model
from vpswipt.scene.walls import Walls
from vpswipt.units import LIGHT_SPEED


class Paths(NamedTuple):
    """Those from the antennas to some points. Each array is (..., M), or (..., 1) if all agree."""

    metres: RealArray
    element_db: RealArray
    """The gain of the transmitting element, along the path."""
    distance_db: RealArray
    """The loss between isotropic antennas."""
    walls_db: RealArray

    @property
    def gains(self) -> RealArray:
        """The mean power gain of each path, to an isotropic antenna and without shadowing."""
        return np.asarray(10 ** ((self.element_db - self.distance_db - self.walls_db) / 10))


@dataclass(frozen=True, kw_only=True)
class Place:
    """The simulator and the floor map both take their gains from this."""

    antennas: LinearArray | AccessPoints
    walls: Walls
    frequency_hz: float | None
    path_loss: PathLoss | Lines | None
    """None where positions give no loss."""
    transmit_gain_db: float = 0.0
    shadowing_db: float = 0.0

    @classmethod
    def of(cls, fields: Mapping[str, Any], antennas: int, spacing: float = 0.5) -> "Place":
        """From a scenario's fields, or from those of stored results.

        Without access points, it has the linear array of so many antennas and that spacing.
        """
        hertz, model = fields.get("frequency_hz"), fields.get("path_loss_model")
        path_loss: Any = hertz and PathLoss(hertz, fields.get("path_loss_exponent", 2.0))
        if model is not None:
            path_loss = as_loss_model(model).at(hertz)
        rows = fields.get("access_points")
        return cls(
            antennas=AccessPoints.of(rows) if rows else LinearArray(antennas, spacing),
            walls=Walls.of(fields.get("walls")),
            frequency_hz=hertz,
            path_loss=path_loss,
            transmit_gain_db=fields.get("transmit_gain_db") or 0.0,
            shadowing_db=shadowing_of(fields),
        )

    @property
    def antennas_m(self) -> RealArray:
        """The antennas' positions (M, 3). Without a frequency, those of their access points."""
        return self.antennas.positions_m(self.frequency_hz or math.inf)

    @property
    def near_field_m(self) -> float:
        """λ/2π, within which of an antenna no formula holds."""
        return LIGHT_SPEED / (2 * math.pi * (self.frequency_hz or math.inf))

    def paths(self, points: RealArray) -> Paths:
        """Those to points (..., 3). The linear array's all count as that from its centre."""
        assert self.path_loss
        if isinstance(self.antennas, AccessPoints):
            metres, element = self.antennas.paths(points, self.frequency_hz or math.inf)
        else:
            metres, element = np.linalg.norm(points, axis=-1, keepdims=True), np.ones(1)
        return Paths(
            metres=metres,
            element_db=10 * np.log10(element) + self.transmit_gain_db + 0 * metres,
            distance_db=self.path_loss.db(np.maximum(metres, max(self.near_field_m, 1e-12))),
            walls_db=self.per_antenna(self.walls.loss_db(self.antennas.centres_m, points)),
        )

    def per_antenna(self, values: RealArray) -> RealArray:
        """From a value for each access point (..., A) to (..., M), or (..., 1) if there is one."""
        sizes = self.antennas.sizes
        return values.repeat(sizes, axis=-1) if len(sizes) > 1 else values


def shadowing_of(fields: Mapping[str, Any]) -> float:
    """The standard deviation in dB that these fields give, or else their path loss model."""
    if (given := fields.get("shadowing_db")) is not None:
        return float(given)
    model = fields.get("path_loss_model")
    return 0.0 if model is None else as_loss_model(model).shadowing_db
