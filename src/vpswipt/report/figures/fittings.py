"""What is fixed on a floor map: the walls, and the access points with the way that they face."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from vpswipt.arrays import RealArray
from vpswipt.report.figures.callouts import Callouts
from vpswipt.report.figures.lettering import in_font
from vpswipt.report.findings.standings import Standing
from vpswipt.report.text_table import shortened
from vpswipt.scene.access_points import AccessPoint, AccessPoints
from vpswipt.scene.panel import Panel
from vpswipt.scene.place import Place
from vpswipt.scene.walls import Walls
from vpswipt.simulation.results.fields import varied_keys
from vpswipt.simulation.results.roster import PLACE, one_line
from vpswipt.units import LIGHT_SPEED

_MOST_NAMED = 12
_LONGEST_NAME = 20
_FAINT = "0.62"
_WALL = "#4d4438"
_SURFACE, _PANEL = "reflecting surface", "#0a7d3b"


def _polygon(*corners: tuple[float, float]) -> Path:
    return Path([*corners, corners[0]], closed=True)


# The pieces of an access point's sign, in points, for one that faces +x. Each sign is wider than
# a device's marker, and so shows around one that stands below it.
_BODY = _polygon((-2.2, -2.2), (2.2, -2.2), (2.2, 2.2), (-2.2, 2.2))
_ARROW = _polygon((0, -0.6), (5.5, -0.6), (5.5, -2.3), (10, 0), (5.5, 2.3), (5.5, 0.6), (0, 0.6))
_BACK = _ARROW.transformed(Affine2D().scale(-1))
_RING = Path.make_compound_path(
    Path.circle(radius=5.2), Path.circle(radius=4.3).transformed(Affine2D().scale(1, -1))
)
_BOX = Path.make_compound_path(
    *(_BODY.transformed(Affine2D().scale(2 * x, 2 * abs(x))) for x in (1.1, -0.9))
)
_RAY = _polygon((0, -0.4), (6.5, -0.4), (6.5, 0.4), (0, 0.4))
_SIGNS = {
    "access point, isotropic": [
        _BODY,
        *(_RAY.transformed(Affine2D().rotate_deg(45 * k)) for k in range(8)),
    ],
    "array, radiates both ways": [_BODY, _ARROW, _BACK],
    "access point, level": [_BODY, _ARROW],
    "access point, tilted down": [_BODY, _RING, _ARROW],
    "access point, facing down": [_BODY, _RING],
    "access point, tilted up": [_BODY, _BOX, _ARROW],
    "access point, facing up": [_BODY, _BOX],
    _SURFACE: [_polygon((-1.2, -4.5), (1.2, -4.5), (1.2, 4.5), (-1.2, 4.5)), _ARROW],
}


@dataclass(frozen=True, eq=False)
class Fittings:
    """One panel's place. Of one that is not known, it has at most the linear array."""

    standing: Standing
    place: Place | None
    is_coherent: bool | None
    used: tuple[AccessPoint, ...]
    spare: tuple[AccessPoint, ...]
    """Candidate mounts that were not chosen."""
    array_m: RealArray
    """The two ends (2, 2) of the linear array, or none."""

    @classmethod
    def of(cls, standing: Standing) -> "Fittings":
        """At the standing's power, or the two around it, since tuning may move things with it."""
        powers, at = standing.results["power_db"].values, standing.power_db
        around = {np.searchsorted(powers, at + 1e-6) - 1, np.searchsorted(powers, at - 1e-6)}
        view = standing.results.isel(power_db=sorted(around))
        place, (known, varying, _) = view.site, view.here
        used = spare = AccessPoints(()).each
        if place and isinstance(place.antennas, AccessPoints):
            used = place.antennas.each
        if used and view.has_mounts:
            # A swept or tuned key is the same for every mount, and blank among the candidates.
            keys, names = varied_keys(view.data).values(), {x.name for x in used}
            own = {
                k: x for k, x in known["access_points"][0].items() if f"access_points.{k}" in keys
            }
            rows = (row | own for row in view.scenario["access_points"])
            spare = AccessPoints.of(row for row in rows if row["name"] not in names).each
        array = np.empty((0, 2))
        # Where positions only map the devices, nothing says that the array stands at their origin.
        is_placed = place is None or place.path_loss is not None
        if is_placed and "access_points" not in varying and not known.get("access_points"):
            antennas = place.antennas_m if place else np.zeros((1, 3))
            array = (view.antennas_m if known.get("antennas_m") else antennas)[[0, -1], :2]
        is_coherent = None if "coherent" in varying else bool(known.get("coherent", True))
        return cls(standing, place, is_coherent, used, spare, array)

    @property
    def devices_m(self) -> RealArray:
        """The devices' positions (D, 3)."""
        held = self.standing.results.devices.coordinates
        return np.column_stack([held.get(name, 0 * held["x_m"]) for name in PLACE])

    @property
    def walls(self) -> Walls:
        return self.place.walls if self.place else Walls.of(())

    @property
    def segments(self) -> RealArray:
        """The walls' ends, as (W, 2, 2)."""
        ends = np.column_stack([self.walls.starts, self.walls.ends])
        return np.stack([ends.real, ends.imag], axis=-1)

    @property
    def outlines(self) -> list[RealArray]:
        """The corners (4, 2) of each array in use, from above."""
        wavelength = LIGHT_SPEED / ((self.place and self.place.frequency_hz) or math.inf)
        return [
            (x.position_m + wavelength * x.offsets()[[0, x.columns - 1, -1, -x.columns]])[:, :2]
            for x in self.used
        ]

    @property
    def panel(self) -> Panel | None:
        """The surface, if it has one position here."""
        return Panel.of_label(self.standing.results.here.known.get("surface"), self.place)

    @property
    def panel_m(self) -> RealArray:
        """Its two ends (2, 2), or none."""
        return self.panel.elements_m[[0, -1], :2] if self.panel else np.empty((0, 2))

    def draw_panel(self, ax: Axes) -> list[Line2D]:
        """To scale, with an arrow for where it faces."""
        if not (panel := self.panel):
            return []
        ax.plot(*self.panel_m.T, color=_PANEL, lw=3, solid_capstyle="projecting", zorder=3)
        look = _look(_SURFACE, panel.array.azimuth_deg, _PANEL, 1.0)
        ax.plot(*panel.array.position_m[:2], zorder=3, **look)
        return [Line2D([], [], label=_SURFACE, **_look(_SURFACE, 0, _PANEL, 0.75))]

    def draw_access_points(self, ax: Axes) -> list[Line2D]:
        """Each array to scale, under a sign for where it faces. Gives the legend's entries."""
        size = 1.0 if len(self.used) + len(self.spare) <= 2 * _MOST_NAMED else 0.6
        signs = [(x.position_m[:2], _kind(x), x.azimuth_deg, _FAINT) for x in self.spare]
        signs += [(x.position_m[:2], _kind(x), x.azimuth_deg, "black") for x in self.used]
        if len(self.array_m):
            ax.plot(*self.array_m.T, color="black", lw=2.5, solid_capstyle="projecting", zorder=3)
            signs.append((self.array_m.mean(axis=0), "array, radiates both ways", 0, "black"))
        handles = []
        for centre, kind, azimuth, colour in signs:
            ax.plot(*centre, zorder=3, **_look(kind, azimuth, colour, size))
            label = "mount not chosen" if colour == _FAINT else kind
            handles.append(Line2D([], [], label=label, **_look(kind, 0, colour, 0.75)))
        return handles[::-1]

    def draw_walls(self, ax: Axes, heaviest_db: float) -> list[Line2D]:
        """Their weight rises with their loss, and the arrays' outlines come with them."""
        ax.add_collection(PolyCollection(self.outlines, color="black", lw=1.5, zorder=3))
        losses, thin = self.walls.losses_db, 1.0 if len(self.segments) <= 100 else 0.4

        def width(loss: Any) -> Any:
            return thin * (0.4 + 2.0 * loss / (heaviest_db or 1))

        lines = LineCollection(list(self.segments), color=_WALL, lw=width(losses), zorder=2)
        ax.add_collection(lines)
        shown = np.unique(losses)
        if len(shown) > 3:
            shown = shown[[0, len(shown) // 2, -1]]
        return [Line2D([], [], color=_WALL, lw=width(x), label=f"wall, {x:.3g} dB") for x in shown]

    def call_out(self, callouts: Callouts) -> None:
        """Keep words off these things, and name the access points if they are few."""
        along = np.linspace(0, 1, max(min(40, 2000 // max(len(self.segments), 1)), 3))[:, None]
        for start, end in self.segments:
            callouts.avoid(start + along * (end - start), 1, 0.01)
        for corners in self.outlines:
            callouts.avoid(corners, 1, 2)
        if len(self.array_m):
            callouts.avoid(np.linspace(self.array_m[0], self.array_m[1], 9), 2, 20)
            callouts.avoid(self.array_m.mean(axis=0)[None], 9, 20)
        if len(self.panel_m):
            callouts.avoid(np.linspace(self.panel_m[0], self.panel_m[1], 9), 3, 20)
        for points, weight, most, look in (
            (self.used, 20, len(self.used), {"weight": "bold"}),
            (self.spare, 2, len(self.used + self.spare), {"color": "0.45", "fontsize": 5.5}),
        ):
            for x in points:
                radius = 8 if _ARROW in _SIGNS[_kind(x)] else 5
                number = callouts.avoid(np.array([x.position_m[:2]]), radius, weight)
                if most <= _MOST_NAMED:
                    callouts.name(number, _name(x, with_tilt=points is self.used), **look)


def frame_of(panels: Sequence[Fittings]) -> RealArray:
    """The least and the greatest x and y (2, 2) of a map. A wall that runs far out is cut off."""
    parts = [x for own in panels for x in (own.devices_m[:, :2], own.array_m, *own.outlines)]
    parts += [own.panel_m for own in panels]
    points = np.vstack([*parts, *(x.position_m[:2] for own in panels for x in own.spare)])
    reach = 0.25 * np.ptp(points, axis=0).max()
    ends = np.vstack([own.segments.reshape(-1, 2) for own in panels])
    is_near = (ends >= points.min(axis=0) - reach) & (ends <= points.max(axis=0) + reach)
    points = np.vstack([points, ends[is_near.all(axis=1)]])
    size = np.ptp(points, axis=0)
    size = size + max(0.14 * size.max(), 0.5)
    size = np.maximum(size, size[::-1] * [1 / 1.2, 0.5])
    return np.asarray((points.min(axis=0) + points.max(axis=0) + np.outer([-1, 1], size)) / 2)


def _kind(point: AccessPoint) -> str:
    if point.gain_dbi is None:
        is_row = point.columns > 1 and point.tilt_deg == 0
        return "array, radiates both ways" if is_row else "access point, isotropic"
    if point.tilt_deg == 0:
        return "access point, level"
    how = "facing" if abs(point.tilt_deg) == 90 else "tilted"
    return f"access point, {how} {'down' if point.tilt_deg > 0 else 'up'}"


def _look(kind: str, azimuth_deg: float, colour: str, size: float) -> dict[str, Any]:
    sign = Path.make_compound_path(*_SIGNS[kind]).transformed(Affine2D().rotate_deg(azimuth_deg))
    # Matplotlib scales a marker to fit a square, which would shrink one that is turned.
    ms = 2 * size * np.abs(np.asarray(sign.vertices)).max()
    return {"ls": "", "marker": sign, "ms": ms, "mew": 0, "color": colour}


def _name(point: AccessPoint, with_tilt: bool) -> str:
    name = in_font(shortened(one_line(point.name), _LONGEST_NAME))
    name = f"AP {name}" if name.isdigit() else name
    if with_tilt and "tilted" in (kind := _kind(point)):
        return f"{name}, {abs(point.tilt_deg):.3g}° {kind.split()[-1]}"
    return name
