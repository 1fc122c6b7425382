"""A run's layout, and the scene that it gives each trial."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.scene.access_points import AccessPoints
from vpswipt.scene.place import Place
from vpswipt.scene.placements import Disc

_RINGS, _TURNS = 48, 96  # The spots that stand for a placement among access points.


class Scene(NamedTuple):
    """The paths from M antennas to D devices in N trials. An axis of length 1 stands for all."""

    gains: RealArray
    """The mean power gain of each path, as (N, D, M)."""
    device_gains: RealArray
    """Each device's mean over the antennas that serve it, as (N, D)."""
    sight: ComplexArray | None
    """The phase of each line of sight, as (N, D, M), if the positions set it."""
    positions_m: RealArray | None = None
    """The devices' positions, as (N, D, 3), if they have any."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Where the antennas and the devices are, as far as the scenario says."""

    place: Place
    gains: RealArray
    """The mean power gains before shadowing, as (D, M or 1). Under a placement, the largest."""
    device_db: RealArray
    """The part of those that is each device's own: its antenna's gain, less its extra loss."""
    positions_m: RealArray | None = None
    """The devices' x, y and z, as (D, 3), if they are fixed."""
    placement: Disc | None = None
    has_sight: bool = False
    """Whether positions set the phases of the channel's line of sight."""
    owners: NDArray[np.intp] | None = None
    """The access point that serves each device, if they share no phase."""
    reflected: RealArray | None = None
    """The amplitude (D,) that a surface brings each device, with all its elements in step."""
    is_direct: bool = True
    """False if the surface is the only way."""

    @property
    def largest_gains(self) -> RealArray:
        """The most that a device's mean gain may be before shadowing, as (D,)."""
        direct = self._of_devices(self.gains)
        if self.reflected is None:
            return direct
        return np.asarray((np.sqrt(direct) * self.is_direct + self.reflected) ** 2)

    @property
    def antennas_m(self) -> RealArray | None:
        """The antennas' positions (M, 3), where the devices have positions too."""
        has_places = self.positions_m is not None or self.placement is not None
        return self.place.antennas_m if has_places else None

    def gains_within(self, share: RealArray) -> RealArray:
        """The `device_gains` (..., D) that the placement exceeds in this share of the trials."""
        assert self.place.path_loss and self.placement
        if not isinstance(self.place.antennas, AccessPoints):
            radius = self.placement.radius(share)
            falling = self.place.path_loss.falling(radius, self.placement.inner_m)
            return np.multiply.outer(falling, self.largest_gains)
        return np.multiply.outer(np.quantile(self._spots, 1 - share), 10 ** (self.device_db / 10))

    def scene(self, places: np.random.Generator, shadows: np.random.Generator, count: int) -> Scene:
        """That of so many trials. A placement and shadowing each take their own random numbers."""
        place, gains, positions = self.place, self.gains[None], self.positions_m
        if self.placement:
            positions = self.placement.draw(places, count, len(self.gains))
            gains = self._placed(positions)
        if place.shadowing_db:
            normal = shadows.standard_normal((count, len(self.gains), len(place.antennas.sizes)))
            gains = gains * place.per_antenna(10 ** (normal * (place.shadowing_db / 10)))
        sight = None
        positions = None if positions is None else positions.reshape(-1, *positions.shape[-2:])
        if self.has_sight:
            assert positions is not None and place.frequency_hz
            sight = place.antennas.sight(positions, place.frequency_hz)
        return Scene(gains, self._of_devices(gains), sight, positions)

    def _placed(self, positions: RealArray) -> RealArray:
        """The gains (N, D, M or 1) at positions (N, D, 3)."""
        place = self.place
        assert place.path_loss and self.placement
        if isinstance(place.antennas, AccessPoints):
            return np.asarray(place.paths(positions).gains * 10 ** (self.device_db[:, None] / 10))
        metres = np.linalg.norm(positions, axis=-1, keepdims=True)
        gains = self.gains[None] * place.path_loss.falling(metres, self.placement.inner_m)
        return np.asarray(gains * 10 ** (-place.walls.loss_db(np.zeros((1, 3)), positions) / 10))

    def _of_devices(self, gains: RealArray) -> RealArray:
        if self.owners is None:
            return np.asarray(gains.mean(axis=-1))
        sizes = self.place.antennas.sizes
        serves = self.owners[:, None] == np.arange(len(sizes)).repeat(sizes)
        return np.asarray((gains * serves).sum(axis=-1) / serves.sum(axis=-1))

    @cached_property
    def _spots(self) -> RealArray:
        """The mean gains at spots of equal area, and at those nearest to each access point."""
        assert self.placement
        turns = np.exp(2j * np.pi * np.arange(_TURNS) / _TURNS)
        spots = np.outer(self.placement.radius((np.arange(_RINGS) + 0.5) / _RINGS), turns).ravel()
        points = np.column_stack([spots.real, spots.imag, 0 * spots.real])
        nearest = self.placement.nearest(self.place.antennas.centres_m)
        return np.asarray(self.place.paths(np.vstack([points, nearest])).gains.mean(axis=-1))
