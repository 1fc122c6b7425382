"""The devices' stores of energy, and when each is on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray


class Storage(NamedTuple):
    """Joules for each device. One that has no need has a supply of its own, and is always on."""

    capacity: RealArray
    cost: RealArray
    """What it takes to be on for a block."""
    wake: RealArray
    """What it must hold to come on once it is off. That is never less than the cost."""
    startup: RealArray
    """How far below empty its store begins."""
    block_s: float

    def some(self, members: NDArray[np.intp]) -> "Storage":
        """Those of the devices with these indices."""
        capacity, cost, wake, startup = (joules[members] for joules in self[:4])
        return Storage(capacity, cost, wake, startup, self.block_s)

    def after_block(
        self, stored: RealArray, was_on: BoolArray, harvest: RealArray
    ) -> tuple[RealArray, BoolArray]:
        """The stores (N, K + J) after a block with these watts, and which devices were on in it.

        One that is off keeps what it has. What exceeds the capacity after paying is spilled.
        """
        level = stored + harvest * self.block_s
        is_on = level >= np.where(was_on, self.cost, self.wake)
        return np.minimum(level - self.cost * is_on, self.capacity), is_on
