"""The greys behind a floor map: the power that a beam could put at each spot."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from vpswipt.arrays import RealArray
from vpswipt.report.figures.callouts import Callouts
from vpswipt.report.figures.fittings import Fittings, frame_of
from vpswipt.scene.place import Place

_MOST_SPOTS, _LEAST_SPOTS = 60_000, 900
_WORK = 3.2e7  # Tests of a line against a wall, for all panels together: about half a second.
_PER_ANTENNA = 6  # A path costs as much as so many of those.
_MOST_LEVELS = 6
_DARKEST = 0.83


def beam_gain_db(place: Place, is_coherent: bool, points: RealArray) -> RealArray:
    """The most that isotropic antennas at points (N, 3) could get, over P, in the mean channel.

    Access points that share no phase each beam an equal share of P, and their powers add.
    """
    antennas = place.antennas
    pieces = np.array_split(points, 1 + len(points) * antennas.count // 2**18)
    means = np.concatenate([place.paths(piece).gains.mean(axis=-1) for piece in pieces])
    shares = 1 if is_coherent else len(antennas.sizes)
    return np.asarray(10 * np.log10(np.maximum(means * antennas.count / shares, 1e-300)))


class Coverage:
    """That of each panel of a figure, with one frame and one set of levels for all."""

    def __init__(self, panels: Sequence[Fittings]) -> None:
        self.frame, self._panels = frame_of(panels), panels
        heights = np.sort(panels[0].devices_m[:, 2])
        self._height = float(heights[(len(heights) - 1) // 2])
        self._places = {
            _key(x): (x.place, x.is_coherent)
            for x in panels
            if x.place and x.place.path_loss and x.is_coherent is not None
        }
        work = sum(
            len(x.antennas.sizes) * len(x.walls.starts) + _PER_ANTENNA * x.antennas.count
            for x, _ in self._places.values()
        )
        self._spots = min(_WORK / max(work, 1), _MOST_SPOTS / math.sqrt(len(panels)))

    def sentences(self) -> list[str]:
        """For a caption: what the greys are, or why there are none."""
        found = []
        if any(x.place is None for x in self._panels):
            found.append(
                "Walls, access points and a beam's power are left out where the results do not "
                "say what they were. To see them at a point of a sweep, run that point alone."
            )
        if self._places and self._spots < _LEAST_SPOTS:
            found.append("A beam's power is not drawn, since the walls and antennas are too many.")
        elif self._places:
            apart = any(not is_coherent for _, is_coherent in self._places.values())
            shares = ", with equal shares from access points that share no phase" * apart
            step = np.ptp(self.frame, axis=0).prod() ** 0.5 / self._spots**0.5
            found.append(
                f"The greys are the power that a beam could put at each spot, in "
                f"{self._panels[0].standing.results.unit}{shares}: at a height of "
                f"{self._height:g} m, for an isotropic antenna, before fading, shadowing and extra "
                f"losses{f', on a coarse grid of {step:.2g} m' * (self._spots < 5000)}."
            )
        return found

    @cached_property
    def _axes(self) -> list[RealArray]:
        size = np.ptp(self.frame, axis=0)
        counts = np.ceil(size * math.sqrt(self._spots / size.prod())).astype(int)
        return [np.linspace(low, high, n) for low, high, n in zip(*self.frame, counts, strict=True)]

    @cached_property
    def _powers(self) -> dict[int, RealArray]:
        """On the grid, as (y, x), by the number of each panel that has them."""
        if self._spots < _LEAST_SPOTS:
            return {}
        x, y = np.meshgrid(*self._axes)
        points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, self._height)])
        gains = {key: beam_gain_db(*own, points) for key, own in self._places.items()}
        return {
            k: gains[key].reshape(x.shape) + own.standing.power_db + own.standing.results.offset_db
            for k, own in enumerate(self._panels)
            if (key := _key(own)) in gains
        }

    @cached_property
    def _levels(self) -> RealArray:
        """Round ones, which leave out the peaks at the antennas and the deepest shadows."""
        low, high = np.quantile(list(self._powers.values()), [0.03, 0.99])
        steps = (x for x in (1, 2, 3, 5, 10, 20, 50) if high // x - low // x <= _MOST_LEVELS)
        step = next(steps, 500)
        return np.asarray(step * np.arange(min(low // step + 1, high // step), high // step + 1))

    def draw(self, panel: int, ax: Axes, callouts: Callouts) -> list[Patch]:
        """Bands that are darker where there is less, with labels. Gives the legend's entry."""
        if (powers := self._powers.get(panel)) is None:
            return []
        levels, (x, y) = self._levels, self._axes
        greys = [f"{grey:.3f}" for grey in np.linspace(_DARKEST, 1, len(levels) + 1)]
        bands = ax.contourf(x, y, powers, [-1e4, *levels, 1e4], colors=greys, zorder=0)
        bands.set(edgecolor="0.62", linewidth=0.25, antialiased=True)
        slopes = np.hypot(*np.gradient(powers))
        lines = ax.contour(x, y, powers, levels)
        lines.remove()  # They only guide the labels. The bands' edges show them in fewer bytes.
        unit = self._panels[panel].standing.results.unit
        for level, path, grey in zip(levels, lines.get_paths(), greys[1:], strict=True):
            spots = np.asarray(path.vertices)[:: 1 + len(path) // 300]
            # At the edge of a wall's shadow several levels run together, so no label goes there.
            row, column = (np.searchsorted(own[:-1], spots[:, k]) for k, own in ((1, y), (0, x)))
            spots = spots[slopes[row, column] < 40 / len(x) + 0.3]
            if len(spots):
                callouts.level(f"{level:g} {unit}".replace("-", "−"), spots, grey)
        step = f"\n{levels[1] - levels[0]:g} dB a shade" if len(levels) > 1 else ""
        return [Patch(fc="0.88", ec="0.62", lw=0.25, label=f"a beam's power{step}")]


def _key(panel: Fittings) -> str:
    """The same for panels whose gains are."""
    if (place := panel.place) is None:
        return ""
    walls = [x.tolist() for x in place.walls]
    losses = place.path_loss, place.frequency_hz, place.transmit_gain_db
    return repr((place.antennas, walls, losses, panel.is_coherent))
