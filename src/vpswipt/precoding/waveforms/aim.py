"""What a waveform is to raise, and what it knows of the devices' harvesters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray


class Aim(NamedTuple):
    """The least or the sum of what the devices get, each over its need."""

    rows: ComplexArray
    """The estimated channels, as (N, F, D, M)."""
    needs: RealArray
    """The received power that each device needs, as (N or 1, D), with 0 for no need."""
    weights: RealArray | None
    """A policy's weights (N, D), which take the place of 1/need. The aim is then a sum."""
    pooled: bool
    """Whether the aim is the sum, and not the least."""

    @property
    def is_sum(self) -> bool:
        """Whether the aim is a sum, as it always is under a policy."""
        return self.pooled or self.weights is not None

    def factors(self, needs: RealArray) -> RealArray:
        """The weights (N, D), or 1/need where a trial has none. The largest of each trial is 1."""
        needs = np.where(needs > 0, needs, np.inf)
        inverse = needs.min(axis=-1, keepdims=True, initial=np.finfo(float).max) / needs
        if self.weights is None:
            return np.broadcast_to(inverse, self.rows.shape[::2])
        largest = self.weights.max(axis=1, keepdims=True)
        return np.where(largest > 0, self.weights / np.where(largest > 0, largest, 1.0), inverse)


class Harvesters(NamedTuple):
    """Each device's harvester, as `link.harvest.response` describes it. Its arrays are (D,)."""

    outputs: Callable[[RealArray], RealArray]
    """The mean outputs (N, D) of blocks of inputs (N, T, D), in watts."""
    slopes: Callable[[RealArray, RealArray, float], RealArray]
    """From inputs, their outputs and a span: T times each output's derivative by each input.

    Where that is not known, it is the steady curve's slope from input/span to input·span.
    """
    smooth: bool
    """Whether all the slopes are derivatives, so that the span does not matter."""
    power_shares: RealArray
    """The share of the received power that reaches each harvester."""
    time_shares: RealArray
    """The share of the time in which each device harvests."""
    needs: RealArray
    """The harvested power that each device needs, on any scale, with 0 for no need."""
    order: NDArray[np.intp] | None = None
    """The device of each row of an `Aim`, as (N or 1, rows), unless all are in turn."""

    def taken(self, order: NDArray[np.intp]) -> "Harvesters":
        """For rows that are these of the present ones, (N or 1, rows). None may stand twice."""
        if self.order is not None:
            order = np.take_along_axis(self.order, order, axis=1)
        return self._replace(order=order)

    def of_trials(self, some: slice | NDArray[np.intp]) -> "Harvesters":
        """For some of the N trials."""
        if self.order is None or len(self.order) == 1:
            return self
        return self._replace(order=self.order[some])

    def in_turn(self, aim: Aim) -> Aim:
        """The aim with a row for each harvester in turn. A device that it lacks hears nothing."""
        if self.order is None:
            return aim
        count, subcarriers, _, antennas = aim.rows.shape
        each, devices = np.arange(count)[:, None], len(self.needs)
        rows = np.zeros((count, subcarriers, devices, antennas), np.complex128)
        needs, weights = np.zeros((2, count, devices))
        rows[each, :, self.order], needs[each, self.order] = aim.rows.swapaxes(1, 2), aim.needs
        if aim.weights is None:
            return Aim(rows, needs, None, aim.pooled)
        weights[each, self.order] = aim.weights
        return Aim(rows, needs, weights, aim.pooled)
