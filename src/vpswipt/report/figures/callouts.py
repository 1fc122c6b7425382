"""Names beside points of a figure, placed so that none lies on another."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text

from vpswipt.arrays import BoolArray, RealArray

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_REACHES = np.array([7, 12, 18, 26, 36, 48, 62, 80, 100])  # In points, as all lengths here are.
_PADDING = 2.0
_MARKER = 3.0
_COVERING = 25.0
"""A name goes this much further away rather than cover a point, where the points are few."""


class Callouts(Artist):
    """Names for the points `named`, the most important first, among all the `points` (N, 2).

    `weights` says how much it matters that each point stays in view. The names are placed whenever
    the axes are drawn, since only then is the axes' size known.
    """

    def __init__(
        self, ax: Axes, points: RealArray, weights: RealArray, named: dict[int, str]
    ) -> None:
        super().__init__()
        self._ax, self._points, self._weights, self._named = ax, points, weights, list(named)
        self._labels = [
            ax.annotate(
                name,
                tuple(points[index]),
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=6.5,
                parse_math=False,
                usetex=False,
                zorder=10,
                in_layout=False,
                bbox={"boxstyle": "square,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.9},
                arrowprops={"arrowstyle": "-", "lw": 0.6, "shrinkA": 0, "shrinkB": 3},
            )
            for index, name in named.items()
        ]
        self.set(zorder=9, in_layout=False)  # So it is drawn, and has moved the names, before them.
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        scale = float(np.asarray(renderer.points_to_pixels(1.0)))
        points = self._ax.transData.transform(self._points) / scale
        sizes = []
        for label in self._labels:
            label.set_visible(True)
            sizes.append(np.divide(Text.get_window_extent(label, renderer).size, scale))
        frame = self._ax.bbox.get_points() / scale
        centres = place(points, self._weights, self._named, sizes, frame)
        for label, index, centre in zip(self._labels, self._named, centres, strict=True):
            label.set_visible(centre is not None)
            if centre is not None:
                label.xyann = tuple(centre - points[index])


def place(
    points: RealArray,
    weights: RealArray,
    named: Sequence[int],
    sizes: Sequence[RealArray],
    frame: RealArray,
) -> list[RealArray | None]:
    """The centre of each name in turn, within `frame`, or None where there is no room for it.

    No name lies on another, or on a named point. Each is as near to its own point as it can be
    while it covers few others, and while no line from a point to its name runs through a name.
    """
    directions = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_REACHES), 1))
    reaches = np.repeat(_REACHES, len(_ANGLES))
    along = np.linspace(0, 1, 24)[:, None]
    covering = _COVERING * min(1.0, 60 / len(points))
    taken: list[tuple[RealArray, RealArray]] = []
    lines = np.empty((0, 2))
    found: list[RealArray | None] = []
    for index, size in zip(named, sizes, strict=True):
        half, own = size / 2 + _PADDING, points[index]
        outwards = np.clip(2 * directions, -1, 1) * size / 2
        centres = own + directions * reaches[:, None] + outwards
        centres = np.clip(centres, frame[0] + half, frame[1] - half)
        paths = own + along[:, None] * (centres - own)
        free = ~_covers(centres, half + _MARKER, points[list(named)]).any(axis=1)
        free &= bool((2 * half < frame[1] - frame[0]).all())
        crosses = _covers(centres, half, lines).any(axis=1)
        for centre, other in taken:
            free &= ~_covers(centres, half + other, centre[None])[:, 0]
            crosses |= (np.abs(paths - centre) < other).all(axis=-1).any(axis=0)
        if not free.any():
            found.append(None)
            continue
        gaps = np.linalg.norm(np.maximum(np.abs(centres - own) - half, 0), axis=1)
        cost = gaps + 0.1 * np.linalg.norm(centres - own, axis=1) + 1000 * crosses
        cost += covering * _covers(centres, half + _MARKER, points) @ weights
        best = int(np.argmin(np.where(free, cost, np.inf)))
        found.append(centres[best])
        taken.append((centres[best], half))
        lines = np.concatenate([lines, paths[:, best]])
    return found


def _covers(centres: RealArray, half: RealArray, points: RealArray) -> BoolArray:
    """(centres, points): whether the box about each centre holds each point."""
    return np.asarray((np.abs(centres[:, None] - points) < half).all(axis=-1))
