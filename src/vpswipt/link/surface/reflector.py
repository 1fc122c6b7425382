"""A surface in a run: its two hops, the choice of its phases, and the channel that they make.

The outgoing hop is learnt as the direct channel is. So it is drawn beside that, as L further
columns of each device's row, and the phases later turn those M + L columns into M.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, read_only, returned_array
from vpswipt.link.channels.sources import Fading, ModelSource
from vpswipt.link.surface.designs import DATA_DESIGNS, choose_phases
from vpswipt.link.surface.passive import PassiveSurface
from vpswipt.memo import once
from vpswipt.precoding import Precoder
from vpswipt.scene.layout import Scene
from vpswipt.scene.panel import Panel


class Incoming(NamedTuple):
    """What a block of N trials has of the surface, beside the devices' rows."""

    channel: ComplexArray
    """The incoming hop (N, L, M), which is known exactly."""
    start: RealArray
    """Random phases (N, L), for the design `random` and for the others to start from."""

    def composed(self, rows: ComplexArray, phases: RealArray) -> ComplexArray:
        """From rows (N, 1, devices, M + L), the channel (N, 1, devices, M) at these phases."""
        antennas = self.channel.shape[2]
        turned = rows[:, 0, :, antennas:] * np.exp(1j * phases)[:, None]
        return np.asarray(rows[..., :antennas] + (turned @ self.channel)[:, None])


@dataclass(frozen=True, kw_only=True)
class Reflector:
    """The surface, with the sources and the mean gains of its hops."""

    surface: PassiveSurface
    panel: Panel | None
    incoming: ModelSource
    outgoing: ModelSource
    incoming_gains: RealArray
    """They are (L or 1, M or 1)."""
    incoming_sight: ComplexArray | None
    device_gains: RealArray
    """Each device's factor (devices,) on the outgoing hop: its own, and the surface's losses."""
    shadowing_db: float

    def beside(self, scene: Scene, shadows: np.random.Generator, count: int) -> Scene:
        """The scene of so many trials with the outgoing hop's columns.

        A device's mean gain is then that through random phases, which is what an error scales with.
        """
        shape = self.outgoing.devices, self.outgoing.antennas
        gains, sight = self.device_gains[None, :, None] * np.ones(shape), scene.sight
        if self.panel:
            assert scene.positions_m is not None
            hop = self.panel.outgoing(scene.positions_m)
            gains, sight = gains * hop.gains, None if sight is None else _joined(sight, hop.sight)
        if self.shadowing_db:
            normal = shadows.standard_normal((count, shape[0], 1))
            gains = gains * 10 ** (normal * (self.shadowing_db / 10))
        direct = scene.gains * np.full(self.incoming.antennas, float(self.surface.direct))
        reflected = (gains * self.incoming_gains.mean(axis=1)).sum(axis=2)
        return scene._replace(
            gains=_joined(direct, gains), device_gains=direct.mean(axis=2) + reflected, sight=sight
        )

    def with_outgoing(
        self, direct: Iterator[Fading], count: int, rng: np.random.Generator, scene: Scene
    ) -> Iterator[Fading]:
        """Each block's fading with those columns, in the scene that has them."""
        sight = None if scene.sight is None else scene.sight[..., self.incoming.antennas :]
        fixed, before = None, None
        for own, hop in zip(direct, self.outgoing.episode(0, count, rng, sight), strict=False):
            if own.fixed is not before and own.fixed is not None and hop.fixed is not None:
                fixed, before = _joined(own.fixed, hop.fixed), own.fixed
            yield own._replace(scattered=_joined(own.scattered, hop.scattered), fixed=fixed)

    def incoming_hops(
        self, count: int, rng: np.random.Generator, starts: np.random.Generator
    ) -> Iterator[Incoming]:
        """That of one block after another."""
        for hop in self.incoming.episode(0, count, rng, self.incoming_sight):
            whole = hop.scattered if hop.fixed is None else hop.fixed + hop.scattered
            start = 2 * np.pi * starts.random(whole.shape[:2])
            yield Incoming(whole * np.sqrt(self.incoming_gains), start)

    def design_for(self, precoder: Precoder) -> str:
        """The name of our design that serves a scheme, or "" for a user's own."""
        if (design := self.surface.design) != "auto":
            return design if isinstance(design, str) else ""
        if precoder.is_blind:
            return "random"
        has_modulo = getattr(precoder.scheme, "modulo", False)
        return precoder.aim or ("determinant" if has_modulo else "inverse")

    def phases(
        self,
        design: str,
        rows: ComplexArray,
        served: int,
        weights: RealArray,
        incoming: Incoming,
        stop: NDArray[np.uint8],
    ) -> RealArray:
        """The phases (N, L), from the estimated rows (N, devices, M + L).

        The first `served` rows get data, and the `weights` (N or 1, devices) are for energy.
        """
        rows, bits = rows[:, :served] if design in DATA_DESIGNS else rows, self.surface.bits
        direct, outgoing = map(np.ascontiguousarray, np.split(rows, [self.incoming.antennas], 2))
        hops = direct, incoming.channel, outgoing
        if design:
            own = weights if design in ("mean", "weakest") else np.ones((1, 1))
            return once(_ours, design, hops, own, bits, incoming.start, stop=stop)
        mine = self.surface.design
        found = mine.phases(*map(read_only, hops))
        who, shape = f"the surface's design {mine.name!r}", incoming.start.shape
        found = returned_array(who, "phases", found, float, [shape])
        return _ours("random", hops, weights, bits, found, stop)  # The nearest that are allowed.


def _ours(
    design: str,
    hops: tuple[ComplexArray, ComplexArray, ComplexArray],
    weights: RealArray,
    bits: int | None,
    start: RealArray,
    stop: NDArray[np.uint8],
) -> RealArray:
    return choose_phases(design, *hops, weights=weights, bits=bits, start=start, stop=stop)


def _joined(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Side by side, for arrays (N or 1, devices, columns)."""
    count = max(len(first), len(second))
    parts = [np.broadcast_to(x, (count, *x.shape[1:])) for x in (first, second)]
    return np.concatenate(parts, axis=2)
