"""What a policy knows when a block begins."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import ComplexArray, RealArray

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class State:
    """N episodes, side by side, of K users and then J tags. The arrays are read-only."""

    channel: ComplexArray
    """(N, K + J, M): the transmitter's estimate, with path loss, on the strongest subcarrier."""
    stored: RealArray
    """(N, K + J): joules. They begin `startup_j` below 0. Without storage they are 0."""
    capacity: RealArray
    """(K + J,): joules."""
    needs: RealArray
    """(K + J,): watts. 0 is no need."""
    waited: Indices
    """(N, K): the blocks that each user has gone without data, since it last got any."""
    turns: Indices
    """(N, K): the blocks in which it got data so far."""
    block: int
    """Counting from 0."""
    power: float
    """P, in watts."""
    harvest: Callable[[ArrayLike], RealArray]
    """From steady received powers (..., K + J) to the watts that each device harvests."""

    @property
    def charge(self) -> RealArray:
        """(N, K + J): each store as a share of its capacity. One of no capacity is empty."""
        return self.stored / np.where(self.capacity > 0, self.capacity, 1.0)
