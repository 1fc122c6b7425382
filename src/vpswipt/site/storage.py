"""The devices' stores of energy, which alone lead from one block to the next."""

from typing import NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, RealArray


class Storage(NamedTuple):
    """For each device, the joules that it can keep and those that a block costs it."""

    capacity: RealArray
    cost: RealArray
    block_s: float

    def after_block(self, stored: RealArray, harvest: RealArray) -> tuple[RealArray, BoolArray]:
        """The stores (N, K + J) after a block with these watts, and which devices could pay for it.

        One that cannot pay keeps what it has. What exceeds the capacity after paying is spilled.
        """
        level = stored + harvest * self.block_s
        is_on = level >= self.cost
        return np.minimum(level - self.cost * is_on, self.capacity), is_on
