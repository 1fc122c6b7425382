"""A reflecting panel on a site: where its elements are, and what each hop loses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vpswipt import specs
from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.scene.access_points import AccessPoint, AccessPoints
from vpswipt.scene.place import Place
from vpswipt.units import LIGHT_SPEED

_IN_PLANE = 1e-9  # A cosine below this is behind the panel, whatever rounding makes of it.


class Hop(NamedTuple):
    """The paths between a panel's elements and the antennas, or the devices."""

    gains: RealArray
    sight: ComplexArray
    metres: RealArray


@dataclass(frozen=True)
class Panel:
    """Elements half a wavelength apart, on a vertical plane. Each has the gain π·cos θ."""

    array: AccessPoint
    place: Place

    @classmethod
    def of(cls, keys: Mapping[str, Any], place: Place) -> "Panel":
        """From the keys of a surface that has a position."""
        rows, position = keys.get("rows", 1), (*keys["position_m"], 0.0)[:3]
        shape = {"columns": keys["elements"] // rows, "rows": rows}
        azimuth = keys.get("azimuth_deg", 0.0)
        return cls(AccessPoint(name="", position_m=position, azimuth_deg=azimuth, **shape), place)

    @classmethod
    def of_label(cls, label: object, place: Place | None) -> "Panel | None":
        """That of the field `surface` in stored results, if it has a position."""
        keys = specs.parse(label)[1] if isinstance(label, str) else {}
        return cls.of(keys, place) if "position_m" in keys and place else None

    @property
    def elements_m(self) -> RealArray:
        """Their positions (L, 3), along each row in turn."""
        return AccessPoints((self.array,)).positions_m(self._hertz)

    def incoming(self) -> Hop:
        """From the antennas, as (L, M), with their own gains."""
        place, elements, centre = self.place, self.elements_m, np.array(self.array.position_m)
        paths, walls = place.paths(elements), place.paths(centre).walls_db
        metres, own = self._facing(place.antennas_m)
        gains = paths._replace(walls_db=walls).gains * own.T
        return Hop(gains, place.antennas.sight(elements, self._hertz), metres.T)

    def outgoing(self, points: RealArray) -> Hop:
        """To isotropic antennas at the points (..., 3), as (..., L)."""
        place, centre = self.place, np.array([self.array.position_m])
        assert place.path_loss
        metres, own = self._facing(points)
        loss_db = place.path_loss.db(np.maximum(metres, place.near_field_m))
        gains = own * 10 ** (-(loss_db + place.walls.loss_db(centre, points)) / 10)
        return Hop(gains, np.exp(-2j * np.pi * (metres * (self._hertz / LIGHT_SPEED) % 1)), metres)

    def _facing(self, points: RealArray) -> tuple[RealArray, RealArray]:
        """The distances (..., L) from the elements to points, and their gains that way."""
        metres, _ = AccessPoints((self.array,)).paths(points, self._hertz)
        ahead = ((points - self.array.position_m) * self.array.frame[0]).sum(axis=-1, keepdims=True)
        cosines = ahead / np.maximum(metres, 1e-300)
        return metres, np.where(cosines > _IN_PLANE, math.pi * cosines, 0.0)

    @property
    def _hertz(self) -> float:
        assert self.place.frequency_hz
        return self.place.frequency_hz
