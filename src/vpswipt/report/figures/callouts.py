"""Words on a floor map, placed so that none lies on another or, if it can be helped, on a mark."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation, Text

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.report.figures.crowd import Crowd
from vpswipt.report.figures.lettering import LITERAL

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_REACHES = np.array([3.5, 6, 9, 14, 20, 27, 35, 45, 57, 72, 90])  # In points, as all lengths here.
_PADDING = 1.0
_COVERING = 150.0
"""A name goes this much further away rather than cover a device, where the devices are few."""
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center", **LITERAL}


class Callouts(Artist):
    """Names for the devices of a `crowd` and for other marks, and then the levels of contours.

    The most important come first. They are placed whenever the axes are drawn, since only then is
    the axes' size known.
    """

    def __init__(self, ax: Axes, crowd: Crowd) -> None:
        super().__init__()
        self._ax, self._crowd = ax, crowd
        self._marks = np.empty((0, 4))  # x, y, radius and weight
        self._names: dict[int, Annotation] = {}
        self._levels: list[tuple[Text, RealArray]] = []
        self.set(zorder=9, in_layout=False)  # So it is drawn, and has moved the names, before them.
        ax.add_artist(self)

    def avoid(self, points: RealArray, radius: float, weight: float) -> int:
        """Keep marks (N, 2) in view, each as much as `weight` devices. Gives the first's number."""
        first = len(self._crowd.places) + len(self._marks)
        more = np.column_stack([points, np.tile([radius, weight], (len(points), 1))])
        self._marks = np.vstack([self._marks, more])
        return first

    def name(self, number: int, text: str, color: str = "black", **look: Any) -> None:
        """Name the device or the other mark with this number."""
        point = np.vstack([self._crowd.places, self._marks[:, :2]])[number]
        self._names[number] = self._ax.annotate(
            text,
            tuple(point),
            (0, 0),
            textcoords="offset points",
            color=color,
            zorder=10,
            in_layout=False,
            bbox={"boxstyle": "square,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.7},
            arrowprops={"arrowstyle": "-", "lw": 0.5, "color": color, "shrinkA": 0, "shrinkB": 3},
            **{"fontsize": 6, **_CENTRED, **look},
        )

    def level(self, text: str, spots: RealArray, ground: str) -> None:
        """Write on a colour `ground` at the clearest of the `spots` (N, 2), if any is clear."""
        box = {"boxstyle": "round,pad=0.1", "fc": ground, "ec": "none"}
        label = Text(text=text, fontsize=5.5, color="0.3", style="italic", bbox=box, **_CENTRED)
        label.set(figure=self._ax.figure, transform=self._ax.transData)
        self._levels.append((label, spots))

    def get_children(self) -> list[Artist]:
        return [label for label, _ in self._levels]

    def draw(self, renderer: RendererBase) -> None:
        scale, crowd = float(np.asarray(renderer.points_to_pixels(1.0))), self._crowd

        def size(label: Text) -> RealArray:
            label.set_visible(True)
            return np.divide(Text.get_window_extent(label, renderer).size, scale)

        weights = crowd.weights * min(1.0, 100 / len(crowd.weights))
        marks = np.vstack([np.column_stack([crowd.shown, crowd.sizes / 2, weights]), self._marks])
        for number, name in self._names.items():
            name.xy = tuple(marks[number, :2])
        marks[:, :2] = self._ax.transData.transform(marks[:, :2]) / scale
        sheet = _Sheet(marks, list(self._names), self._ax.bbox.get_points() / scale)
        for number, name in self._names.items():
            centre = sheet.beside(number, size(name))
            name.set_visible(centre is not None)
            if centre is not None:
                name.xyann = tuple(centre - marks[number, :2])
        for label, spots in self._levels:
            best = sheet.among(self._ax.transData.transform(spots) / scale, size(label))
            label.set_visible(best is not None)
            if best is not None:
                label.set_position(tuple(spots[best]))
                label.draw(renderer)


class _Sheet:
    """The room that is left within `frame`, among marks (N, 4) as `Callouts` holds them."""

    def __init__(self, marks: RealArray, named: Sequence[int], frame: RealArray) -> None:
        self._marks, self._named, self._frame = marks, marks[list(named)], frame
        self._taken: list[tuple[RealArray, RealArray]] = []
        self._lines = np.empty((0, 4))

    def beside(self, number: int, size: RealArray) -> RealArray | None:
        """The centre of a mark's name, or None where there is no room for it.

        It lies on no other name or named mark. It is as near to its own as it can be while it
        covers few others, and while no line from a mark to its name runs through a name.
        """
        half, own, radius = size / 2 + _PADDING, self._marks[number, :2], self._marks[number, 2]
        ways = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_REACHES), 1))
        reaches = np.repeat(_REACHES + radius, len(_ANGLES))
        centres = own + ways * reaches[:, None] + np.clip(2 * ways, -1, 1) * size / 2
        centres = np.clip(centres, self._frame[0] + half + 1, self._frame[1] - half - 1)
        free = self._is_free(centres, half) & ~_covers(centres, half, self._named).any(axis=1)
        if not free.any():
            return None
        paths = own + np.linspace(0, 1, 32)[:, None, None] * (centres - own)
        crosses = _covers(centres, half, self._lines).any(axis=1)
        for centre, other in self._taken:
            crosses |= (np.abs(paths - centre) < other).all(axis=-1).any(axis=0)
        gaps = np.linalg.norm(np.maximum(np.abs(centres - own) - half, 0), axis=1)
        cost = gaps + 0.2 * np.linalg.norm(centres - own, axis=1) + 1000 * crosses
        cost += _COVERING * _covers(centres, half, self._marks) @ self._marks[:, 3]
        best = int(np.argmin(np.where(free, cost, np.inf)))
        self._taken.append((centres[best], half))
        self._lines = np.vstack([self._lines, np.pad(paths[:, best], ((0, 0), (0, 2)))])
        return np.asarray(centres[best])

    def among(self, centres: RealArray, size: RealArray) -> int | None:
        """The one of these centres with the most room around a word, if any covers nothing."""
        half, marks = size / 2 + _PADDING, np.vstack([self._marks, self._lines])
        gaps = (np.abs(centres[:, None] - marks[:, :2]) - half).max(axis=-1) - marks[:, 2]
        edges = np.minimum(centres - self._frame[0], self._frame[1] - centres) - half
        room = np.minimum(gaps.min(axis=1), edges.min(axis=1)) * self._is_free(centres, half + 2)
        if not (room > 0).any():
            return None
        self._taken.append((centres[room.argmax()], half))
        return int(room.argmax())

    def _is_free(self, centres: RealArray, half: RealArray) -> BoolArray:
        free = np.full(len(centres), (2 * half < self._frame[1] - self._frame[0]).all())
        for centre, other in self._taken:
            free &= (np.abs(centres - centre) >= half + other).any(axis=1)
        return free


def _covers(centres: RealArray, half: RealArray, marks: RealArray) -> BoolArray:
    """(centres, marks): whether the box about each centre reaches each mark."""
    across, up = (np.abs(centres[:, [k]] - marks[:, k]) < half[k] + marks[:, 2] for k in (0, 1))
    return np.asarray(across & up)
