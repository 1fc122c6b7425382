"""The devices' markers on a floor map, moved aside where one would hide another."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection
from matplotlib.lines import Line2D

from vpswipt.arrays import RealArray
from vpswipt.scene.walls import Walls

_APART = 0.85  # Of two markers' mean size. So near, they overlap, but both colours show.
_RINGS = np.arange(1, 13) / 2
_STEPS = np.concatenate([r * np.exp(2j * np.pi * np.arange(12 * r) / (12 * r)) for r in _RINGS])
_MOST_CHECKED = 20_000  # Devices times walls.


class Crowd(Artist):
    """Markers for devices at `places` (N, 2), of `sizes` in points.

    They are moved whenever the axes are drawn, since only then is the scale known, and `shown` has
    where to. `weights` says how much it matters that each stays in view.
    """

    def __init__(self, ax: Axes, places: RealArray, walls: Walls) -> None:
        super().__init__()
        self.places = self.shown = places
        self.sizes = self.weights = np.ones(len(places))
        self._ax, self._scale = ax, 0.0
        self._walls = walls if len(places) * len(walls.starts) <= _MOST_CHECKED else Walls.of(())
        self._markers: list[tuple[Collection | Line2D, Sequence[int]]] = []
        self._stems = Line2D([], [], color="black", linewidth=0.4, transform=ax.transData)
        self.set(zorder=3.5, in_layout=False)  # So it has moved the markers before they are drawn.
        ax.add_artist(self)

    def add(self, markers: Collection | Line2D, devices: Sequence[int]) -> None:
        """The markers of these devices. Earlier calls, and later devices in one, move last."""
        self._markers.append((markers, devices))

    def draw(self, renderer: RendererBase) -> None:
        inches = self._ax.bbox.width / float(np.asarray(renderer.points_to_pixels(72.0)))
        metres = abs(np.diff(self._ax.get_xlim()).item()) / inches / 72
        if not np.isclose(metres, self._scale, rtol=1e-3, atol=0):
            order = [k for _, devices in self._markers for k in devices[::-1]]
            self._scale, self.shown = metres, self.places.copy()
            frame = np.sort(self._ax.viewLim.get_points(), axis=0)
            self.shown[order] = spread(
                self.places[order], self.sizes[order] * metres, self._walls, frame
            )
        for markers, devices in self._markers:
            if isinstance(markers, Line2D):
                markers.set_data(*self.shown[devices].T)
            else:
                markers.set_offsets(self.shown[devices])
        stems = np.stack([self.places, self.shown, np.full_like(self.places, np.nan)], axis=1)
        self._stems.set_data(*stems[(self.places != self.shown).any(axis=1)].reshape(-1, 2).T)
        self._stems.set_clip_box(self._ax.bbox)
        self._stems.draw(renderer)


def spread(places: RealArray, sizes: RealArray, walls: Walls, frame: RealArray) -> RealArray:
    """Where to draw markers (N, 2) of these diameters, of which the first matter most.

    Each that can keeps its place. The others take the nearest free spot within `frame`, on
    their own side of the walls if there is one, and stay where they are if none is near.
    """
    spots = places[:, 0] + 1j * places[:, 1]
    is_set = np.zeros(len(spots), bool)
    for k, spot in enumerate(spots):
        is_set[k] = (abs(spots - spot) >= _APART * (sizes + sizes[k]) / 2)[is_set].all()
    for k in np.flatnonzero(~is_set).tolist():
        gaps, tries = _APART * (sizes + sizes[k]) / 2, spots[k] + _APART * 1.01 * sizes[k] * _STEPS
        near = is_set & (abs(spots - spots[k]) < _RINGS[-1] * sizes[k] + gaps)
        tries = tries[(abs(tries[:, None] - spots[near]) >= gaps[near]).all(axis=1)]
        free = np.column_stack([tries.real, tries.imag])
        free = free[(np.minimum(free - frame[0], frame[1] - free) > sizes[k] / 2).all(axis=1)]
        if len(free):
            best = np.argmin(walls.loss_db(places[k : k + 1], free) > 0)
            spots[k], is_set[k] = complex(*free[best]), True
    return np.column_stack([spots.real, spots.imag])
