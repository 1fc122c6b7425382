"""A run's layout, and the scene that it gives each trial."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.scene.antennas import LinearArray
from vpswipt.scene.losses import PathLoss
from vpswipt.scene.placements import Disc


class Scene(NamedTuple):
    """The paths from M antennas to D devices in N trials. An axis of length 1 stands for all."""

    gains: RealArray
    """The mean power gain of each path, as (N, D, M)."""
    sight: ComplexArray | None
    """The phase of each line of sight, as (N, D, M), if the positions set it."""

    @property
    def device_gains(self) -> RealArray:
        """Each device's mean over the antennas, as (N, D)."""
        return np.asarray(self.gains.mean(axis=2))


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Where the antennas and the devices are, as far as the scenario says."""

    array: LinearArray
    gains: RealArray
    """The mean power gains, as (D, M or 1). Under a placement, those at its inner radius."""
    path_loss: PathLoss | None = None
    """What gave them, if distances did."""
    positions_m: RealArray | None = None
    """The devices' x, y and z, as (D, 3), if they are fixed."""
    placement: Disc | None = None
    has_sight: bool = False
    """Whether the channel has a line of sight that positions can set."""

    @property
    def largest_gains(self) -> RealArray:
        """The most that each device's mean over the antennas may be in any trial, as (D,)."""
        return np.asarray(self.gains.mean(axis=1))

    @property
    def antennas_m(self) -> RealArray | None:
        """The antennas' positions (M, 3), where the devices have positions too."""
        if self.path_loss is None or (self.positions_m is None and self.placement is None):
            return None
        return self.array.positions_m(self.path_loss.frequency_hz)

    def gains_within(self, share: RealArray) -> RealArray:
        """The gains (..., D) at the distance within which the placement puts this share."""
        assert self.path_loss and self.placement
        falling = self.path_loss.falling(self.placement.radius(share), self.placement.inner_m)
        return np.multiply.outer(falling, self.largest_gains)

    def scene(self, rng: np.random.Generator, count: int) -> Scene:
        """That of so many trials. Only a placement takes random numbers."""
        gains, positions = self.gains[None], self.positions_m
        if self.placement:
            assert self.path_loss
            positions = self.placement.draw(rng, count, len(self.gains))
            metres = np.linalg.norm(positions, axis=-1, keepdims=True)
            gains = gains * self.path_loss.falling(metres, self.placement.inner_m)
        if not (self.has_sight and self.path_loss) or positions is None:
            return Scene(gains=gains, sight=None)
        positions = positions.reshape(-1, *positions.shape[-2:])
        return Scene(gains=gains, sight=self.array.sight(positions, self.path_loss.frequency_hz))
