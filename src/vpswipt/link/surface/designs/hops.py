"""The three parts of H = direct + outgoing·diag(z)·incoming, as arrays and on the lanes.

An element's *factor* z is e^(jθ). A search multiplies it by a *turn*, which also has length 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    complex_array,
    gather,
    inline,
    norm,
    rows,
    sqrt,
    step,
    where,
)
from vpswipt.simd.memory import scalar_workspace


class Hops(NamedTuple):
    """The parts of N channels, each contiguous."""

    direct: ComplexArray
    """(N, D, M)."""
    incoming: ComplexArray
    """(N, L, M)."""
    outgoing: ComplexArray
    """(N, D, L)."""

    def channel(self, phases: RealArray) -> ComplexArray:
        """H (N, D, M), for phases (N, L)."""
        reflected = np.exp(1j * phases)[..., None] * self.incoming
        return np.asarray(self.direct + self.outgoing @ reflected)

    def reach(self) -> RealArray:
        """(N, D): a length that each row of H cannot exceed, whatever the phases."""
        lengths = np.sqrt(power_of(self.incoming).sum(axis=2))
        reflected = (np.sqrt(power_of(self.outgoing)) * lengths[:, None]).sum(axis=2)
        return np.asarray(np.sqrt(power_of(self.direct).sum(axis=2)) + reflected)

    def flat(self, scales: RealArray) -> tuple[NDArray[Any], ...]:
        """What `load` takes, to multiply each row of H by its scale (N, D)."""
        return tuple(rows(part) for part in (*self, scales))

    def workspace(self, vectors: int) -> NDArray[np.int64]:
        """Room for the `LaneHops`, and for so many more real lane numbers."""
        (_, devices, antennas), elements = self.direct.shape, self.incoming.shape[1]
        own = devices * antennas + elements * (devices + antennas)
        return scalar_workspace(LANES * (2 * own + vectors + 64))


class LaneHops(NamedTuple):
    """One channel in each lane. Here `outgoing` has a row for each element, as `incoming` does."""

    direct: LaneArray
    incoming: LaneArray
    outgoing: LaneArray


def allowed_turns(bits: int | None) -> ComplexArray:
    """The turns by π, π/2, … down to the step between allowed phases; none if all are allowed."""
    return np.exp(1j * np.pi / 2.0 ** np.arange(bits or 0))


def scattered_phases(count: int, length: int) -> RealArray:
    """(count, length): fixed phases that follow no pattern that a channel is likely to have."""
    places = np.arange(1.0, count * length + 1).reshape(count, length)
    return np.asarray(2 * np.pi * (places * places * np.sqrt(2) % 1))


@step
def new_hops(memory: NDArray[Any], devices: int, elements: int, antennas: int) -> LaneHops:
    """Room for channels of this size."""
    return LaneHops(
        complex_array(memory, devices, antennas),
        complex_array(memory, elements, antennas),
        complex_array(memory, elements, devices),
    )


@step
def load(hops: LaneHops, given: tuple[NDArray[Any], ...], first: int) -> None:
    """Take the channels from `first` on, out of what `Hops.flat` gives."""
    direct, incoming, outgoing, scales = given
    elements, antennas = hops.incoming.rows, hops.incoming.columns
    for index in range(elements * antennas):
        hops.incoming[index] = gather(incoming, first, index)
    for k in range(hops.direct.rows):
        scale = gather(scales, first, k)
        for m in range(antennas):
            hops.direct[k, m] = scale * gather(direct, first, k * antennas + m)
        for l in range(elements):
            hops.outgoing[l, k] = scale * gather(outgoing, first, k * elements + l)


@inline
def unit(z: Complex) -> Complex:
    """z at length 1, or 1 where it has no direction."""
    square = norm(z)
    return where(square > 1e-290, z * (1.0 / sqrt(square)), 1.0)
