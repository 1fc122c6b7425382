"""Estimates with their intervals, as tables, figures and searches read them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import BoolArray, RealArray


@dataclass(frozen=True)
class Values:
    """Estimates with their intervals. NaN in `value` is a point that is not drawn.

    Where `unresolved` is true, `value` is NaN and `high` is all that is known.
    """

    value: RealArray
    low: RealArray
    high: RealArray
    unresolved: BoolArray

    @classmethod
    def of(cls, value: RealArray, low: RealArray, high: RealArray) -> "Values":
        """Estimates that are all resolved."""
        return cls(value, low, high, np.zeros(value.shape, dtype=bool))

    @classmethod
    def exact(cls, value: RealArray) -> "Values":
        return cls.of(value, value, value)

    @property
    def position(self) -> RealArray:
        """Where each marker goes."""
        return np.where(self.unresolved, self.high, self.value)

    def map(self, change: Callable[[RealArray], RealArray]) -> "Values":
        """The estimates and their intervals on another scale, which must rise with this one."""
        return Values(change(self.value), change(self.low), change(self.high), self.unresolved)

    def __getitem__(self, index: object) -> "Values":
        return Values(*(array[index] for array in vars(self).values()))
