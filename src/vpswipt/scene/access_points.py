"""Access points: planar arrays that hang anywhere, face any way, and have a pattern."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, read_only
from vpswipt.scene.antennas import LinearArray
from vpswipt.units import LIGHT_SPEED, from_db

FLOOR = 0.01
"""An element's gain behind it, and its least in front, as a share of that on its boresight."""

_ALIKE = 1e-9  # Of gains so close, the first access point's wins, and not rounding.
_BETWEEN = 0.018  # The share by which a pattern may rise between its directions: 0.08 dB.


@dataclass(frozen=True, kw_only=True)
class AccessPoint:
    """Its fields are the keys that a scenario gives it."""

    name: str
    position_m: tuple[float, ...]
    columns: int = 1
    rows: int = 1
    spacing: float = 0.5
    azimuth_deg: float = 0.0
    tilt_deg: float = 0.0
    gain_dbi: float | None = None
    """That of each element on its boresight. None is isotropic."""

    @property
    def count(self) -> int:
        """Its antennas."""
        return self.columns * self.rows

    @property
    def frame(self) -> RealArray:
        """Three unit vectors (3, 3): its boresight, and the steps between columns and rows."""
        azimuth, tilt = math.radians(self.azimuth_deg), math.radians(self.tilt_deg)
        cos, sin = math.cos(azimuth), math.sin(azimuth)
        facing = [cos * math.cos(tilt), sin * math.cos(tilt), -math.sin(tilt)]
        return np.array([facing, [-sin, cos, 0.0], np.cross(facing, [-sin, cos, 0.0])])

    def offsets(self) -> RealArray:
        """Its antennas (M, 3) from its centre, in wavelengths, along each row in turn."""
        return _grid(self.columns, self.rows, self.spacing) @ self.frame[1:]

    def pattern(self, cosines: RealArray) -> RealArray:
        """An element's gain at these cosines of the angle from its boresight."""
        return _pattern(self.gain_dbi, cosines)

    def directions(self) -> ComplexArray:
        """The rows b (L, M) for which |bx|² is the EIRP of x in some direction."""
        return _directions(self.columns, self.rows, self.spacing, self.gain_dbi)

    def direction_count(self) -> int:
        """About how many those are, which is quick to say however many."""
        across, up = _steps(self.columns, self.rows, self.spacing, self.gain_dbi)
        return math.ceil((math.pi / across + 1) * (2 / up + 1))


@dataclass(frozen=True)
class AccessPoints:
    """All of a site's. Their antennas are counted one access point after another."""

    each: tuple[AccessPoint, ...]

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]]) -> "AccessPoints":
        """From a scenario's field, or from that of stored results."""
        return cls(tuple(AccessPoint(**{**x, "position_m": tuple(x["position_m"])}) for x in rows))

    @property
    def count(self) -> int:
        """All the antennas."""
        return sum(self.sizes)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The antennas of each access point."""
        return tuple(point.count for point in self.each)

    @property
    def centres_m(self) -> RealArray:
        """Their positions, as (A, 3)."""
        return np.array([point.position_m for point in self.each])

    def positions_m(self, frequency_hz: float) -> RealArray:
        """Each antenna's x, y and z, as (M, 3)."""
        wavelength = LIGHT_SPEED / frequency_hz
        return np.concatenate([x.position_m + wavelength * x.offsets() for x in self.each])

    def paths(self, points: RealArray, frequency_hz: float) -> tuple[RealArray, RealArray]:
        """The length of each path (..., M) to points (..., 3), and its element's gain along it."""
        lengths, gains = [], []
        for own in self.each:
            steps = (points - own.position_m)[..., None, :] - own.offsets() * (
                LIGHT_SPEED / frequency_hz
            )
            lengths.append(np.sqrt(np.einsum("...i,...i", steps, steps)))
            ahead = np.einsum("...i,i", steps, own.frame[0])
            gains.append(own.pattern(ahead / np.maximum(lengths[-1], 1e-300)))
        return np.concatenate(lengths, axis=-1), np.concatenate(gains, axis=-1)

    def sight(self, positions_m: RealArray, frequency_hz: float) -> ComplexArray:
        """The phases (..., M) of the lines of sight to points (..., 3), by their true lengths."""
        turns = self.paths(positions_m, frequency_hz)[0] * (frequency_hz / LIGHT_SPEED)
        return np.asarray(np.exp(-2j * np.pi * (turns % 1)))


def spans(sizes: Iterable[int]) -> list[slice]:
    """Where the antennas of each access point lie among all."""
    ends = np.cumsum([0, *sizes]).tolist()
    return [slice(*pair) for pair in itertools.pairwise(ends)]


def totals_of(gains: RealArray, sizes: Iterable[int]) -> RealArray:
    """From the gains (D, M) of all antennas, those (D, A) of each access point's together."""
    return np.stack([gains[:, span].sum(axis=1) for span in spans(sizes)], axis=1)


def strongest(totals: RealArray) -> NDArray[np.intp]:
    """The access point that each device belongs to, from the gains of `totals_of`."""
    return np.asarray((totals >= (1 - _ALIKE) * totals.max(axis=1, keepdims=True)).argmax(axis=1))


def _grid(columns: int, rows: int, spacing: float) -> RealArray:
    """The antennas (M, 2) in the array's own plane, in wavelengths from its centre."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    return np.asarray(spacing * np.column_stack([column - (columns - 1) / 2, row - (rows - 1) / 2]))


def _pattern(gain_dbi: float | None, cosines: NDArray[Any]) -> RealArray:
    """G·cos^(G/2 − 1) θ in front radiates just what it is fed. The floor comes on top of that."""
    if gain_dbi is None:
        return np.ones(cosines.shape)
    gain = from_db(gain_dbi)
    # A device in the array's own plane is behind it, whatever rounding makes of its cosine.
    ahead = np.where(cosines > 1e-9, cosines, 0.0)
    return np.asarray(gain * np.maximum(ahead ** (gain / 2 - 1), FLOOR))


def _steps(columns: int, rows: int, spacing: float, gain_dbi: float | None) -> list[float]:
    """The angles between directions along each axis. With one antenna on it, it needs just one.

    By Bernstein's inequality, n antennas fall from a peak by at most ((n − 1)·π·d·angle)².
    """
    element = 0.0 if gain_dbi is None else from_db(gain_dbi) / 2
    allowed = _BETWEEN / max((columns > 1) + (rows > 1), 1)
    bends = [((n - 1) * math.pi * spacing) ** 2 + element + 0.5 for n in (columns, rows)]
    pairs = zip((columns, rows), bends, strict=True)
    return [2 * math.sqrt(allowed / bend) if n > 1 else math.inf for n, bend in pairs]


@functools.lru_cache(maxsize=16)
def _directions(columns: int, rows: int, spacing: float, gain_dbi: float | None) -> ComplexArray:
    """They cover the half of the sphere in front. The other half mirrors it, or is weaker."""
    if gain_dbi is None and min(columns, rows) == 1 < columns * rows:
        return read_only(LinearArray(columns * rows, spacing).directions())
    across, up = _steps(columns, rows, spacing, gain_dbi)

    def angles(step: float) -> RealArray:
        half = math.ceil(math.pi / 2 / step)
        return np.linspace(-math.pi / 2, math.pi / 2, 2 * half + 1) if half else np.zeros(1)

    rings = [(a, angles(up / max(math.cos(a), 1e-9))) for a in angles(across)]
    u, v, ahead = np.concatenate(
        [[math.sin(a) + 0 * b, math.cos(a) * np.sin(b), math.cos(a) * np.cos(b)] for a, b in rings],
        axis=1,
    )
    phases = np.exp(2j * np.pi * np.column_stack([u, v]) @ _grid(columns, rows, spacing).T)
    return read_only(np.sqrt(_pattern(gain_dbi, ahead))[:, None] * phases)
