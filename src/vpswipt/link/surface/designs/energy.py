"""The designs for energy, which seek the phases and the transmit covariance together.

With continuous phases, `ascent` raises the sum of the powers, or a soft minimum that gets sharper
in stages. With few, passes over the elements take turns with an ascent of the beams alone.

The beams only guide the search. What it finds is judged by the bound itself.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt import convex
from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.link.surface.designs.ascent import MEMORY, ascend, new_ascent
from vpswipt.link.surface.designs.hops import Hops, allowed_turns, load, scattered_phases
from vpswipt.link.surface.designs.received import SUM, new_received, turn_elements
from vpswipt.precoding.weighted import weighted_beam
from vpswipt.simd import LANES, gather, is_set, kernel, scatter, some, splat, where

# Each stage has a sharpness, and the gain below which it ends.
_SUM_STAGES = ((SUM, 1e-4),)
_SOFT_STAGES = ((0, 2e-3), (3, 1e-3), (6, 5e-4), (8, 3e-4))
_FEW_DEVICES = 8  # Up to so many, the last stage gains next to nothing.
_MAX_ROUNDS = 400  # Of one ascent.
_MAX_PASSES = 40  # Among the allowed phases, at one sharpness.
_STRONGEST = 1e15  # A row that reaches further beyond the weakest is scaled down to this.


class EnergySearch:
    """Raises the bound on Σ wₖ·hₖXhₖᴴ, or if `weakest` on the least such term with wₖ > 0.

    A device that nothing can reach does not count.
    """

    def __init__(self, hops: Hops, weights: RealArray, weakest: bool, stop: NDArray[np.uint8]):
        reach = hops.reach()
        sizes = np.sqrt(weights) * reach
        counts = sizes > 0
        if weakest:
            unit = sizes.min(axis=1, keepdims=True, where=counts, initial=np.inf)
        else:
            unit = sizes.max(axis=1, keepdims=True)
        sizes = np.minimum(sizes, _STRONGEST * unit) / np.where(unit > 0, unit, 1.0)
        self._scales = sizes / np.where(counts, reach, 1.0)
        self._hops, self._weakest, self._stop = hops, weakest, stop

    def climb(self, phases: RealArray, bits: int | None, rounds: int = _MAX_ROUNDS) -> RealArray:
        """The phases (N, L) to which a search from these leads."""
        (_, devices, antennas), elements = self._hops.direct.shape, phases.shape[1]
        # Some best covariance has a rank whose square is at most the number of devices.
        rank = min(antennas, math.isqrt(devices - 1) + 1) if self._weakest else 1
        beams = np.exp(1j * scattered_phases(1, rank * antennas)[0]) / math.sqrt(rank * antennas)
        size = elements + 2 * len(beams)
        vectors = (2 * MEMORY + 9) * size + 2 * MEMORY + rank * (2 * elements + 4 * devices)
        memory = self._hops.workspace(vectors + 6 * devices)
        soft = _SOFT_STAGES if devices > _FEW_DEVICES else _SOFT_STAGES[:-1]
        factors, stages = np.exp(1j * phases), np.array(soft if self._weakest else _SUM_STAGES)
        given = self._hops.flat(self._scales)
        _search(given, beams, stages, allowed_turns(bits), rounds, memory, factors, self._stop)
        return np.asarray(np.angle(factors))

    def merits(self, phases: RealArray) -> RealArray:
        """(N,): the bound at these phases, on a scale of each channel's own."""
        channel, counts = self._hops.channel(phases) * self._scales[..., None], self._scales > 0
        if not self._weakest:
            beam = weighted_beam(channel, np.ones(channel.shape[1]))
            return np.asarray(power_of(channel @ beam[..., None])[..., 0].sum(axis=1))
        return convex.maximise(channel, counts.astype(float), self._stop, reduced=True).value


@kernel
def _search(
    given: tuple[NDArray[Any], ...],
    beams: ComplexArray,
    stages: RealArray,
    turns: ComplexArray,
    rounds: int,
    memory: NDArray[Any],
    factors: ComplexArray,
    stop: NDArray[np.uint8],
) -> None:
    scales, elements, held = given[3], factors.shape[1], len(turns) > 0
    devices = scales.shape[1]
    antennas = given[0].shape[1] // devices
    state = new_received(memory, devices, elements, antennas, len(beams) // antennas)
    search = new_ascent(memory, elements, len(beams))
    for first in range(0, len(factors), LANES):
        if is_set(stop):
            return
        load(state.hops, given, first)
        for k in range(devices):
            state.absent[k] = where(gather(scales, first, k) > 0.0, 0.0, 1e100)
        for l in range(elements):
            search.point[l] = gather(factors, first, l)
        for index in range(len(beams)):
            search.point[elements + index] = splat(beams[index])
        for stage in range(len(stages)):
            sharpness, settled, busy = int(stages[stage, 0]), stages[stage, 1], splat(1.0) > 0.0
            for _ in range(_MAX_PASSES):
                ascend(search, state, sharpness, settled, held, rounds, busy, stop)
                if not held or is_set(stop):
                    break
                busy = turn_elements(state, search.point, sharpness, turns, busy)
                if not some(busy):
                    break
        for l in range(elements):
            scatter(factors, first, l, search.point[l])
