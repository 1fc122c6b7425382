"""The energy signal for the end of a block, within what the data has left of every limit."""

from typing import NamedTuple

import numpy as np

from vpswipt import convex
from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.convex.maxmin import heard_by
from vpswipt.precoding.beams.energy import devices_of, modes_within, tones_for
from vpswipt.precoding.beams.targeted import Signal
from vpswipt.precoding.ceilings import design_ceilings
from vpswipt.precoding.contract import Context
from vpswipt.precoding.kernel_steps import Job

# In amplitude: how hard the tones are driven before they are clipped. Each is tried.
_DRIVES = (1.0, 1.12, 1.25, 1.6, 2.5, 10.0)


class Leftover(NamedTuple):
    """The watts that the last `length` vectors of each block may have as their own mean."""

    length: int
    power: RealArray
    """(N,)."""
    ceilings: RealArray
    """(N, L), each above 0."""

    @classmethod
    def after(cls, data: ComplexArray, spent: RealArray, job: Job, context: Context) -> "Leftover":
        """Given the data (N, T − T′, M), and the share (N,) of the block's energy that it takes."""
        length, ceilings = job.repeats - data.shape[1], np.empty((len(data), 0))
        if context.ceiling_channels is not None and context.ceilings is not None:
            ceilings = job.repeats * context.ceilings - heard_by(context.ceiling_channels, data)
        return cls(length, (1 - spent) * (job.power * job.repeats / length), ceilings / length)

    def signal(
        self, job: Job, context: Context, aim: str, free: Signal
    ) -> tuple[ComplexArray, BoolArray]:
        """The vectors (N, T′, M), and where their covariance is certified."""
        if whole := design_ceilings(context, job.antennas):
            peaks = len(whole.rows) - self.ceilings.shape[1]
            each = np.full((len(self.power), peaks), context.saturation_power or 0.0)
            watts, has_power = np.hstack([self.ceilings, each]), self.power[:, None] > 0
            shares = np.divide(
                watts, self.power[:, None], out=np.full(watts.shape, np.inf), where=has_power
            )
            modes, certified = modes_within(job, context, aim, convex.Ceilings(whole.rows, shares))
        else:
            modes, certified = free()
        tones, modes = tones_for(modes, self.length)
        return self._fitted(tones @ modes, job, context, aim), certified | (self.power == 0)

    def _fitted(self, tones: ComplexArray, job: Job, context: Context, aim: str) -> ComplexArray:
        """The tones at the largest size that keeps every limit, or clipped if that serves better.

        Several tones beat, so their peaks pass a saturation that their mean keeps. They carry no
        data, so cutting off those peaks does no harm, and costs less than backing off.
        """
        best = self._largest(tones, context)
        if (saturation := context.saturation_power) is None or tones.shape[1] == 1:
            return best
        rows, weights = devices_of(job, context)

        def value(x: ComplexArray) -> RealArray:
            served = heard_by(rows[:, weights > 0], x) / weights[weights > 0]
            return np.asarray(served.min(axis=1) if aim == "weakest" else served.sum(axis=1))

        designed, most = tones * np.sqrt(self.power)[:, None, None], value(best)
        for drive in _DRIVES:
            excess = np.maximum(drive**2 * power_of(designed) / saturation, 1.0)
            clipped = self._largest(tones / np.sqrt(excess), context)
            better = (found := value(clipped)) > most * (1 + 1e-9)
            best[better], most[better] = clipped[better], found[better]
        return best

    def _largest(self, x: ComplexArray, context: Context) -> ComplexArray:
        """x, scaled until it reaches a limit."""
        samples = power_of(x)
        room = self.power * self.length / samples.sum(axis=(1, 2))
        if context.ceiling_channels is not None:
            load = (heard_by(context.ceiling_channels, x) / self.ceilings).max(axis=1)
            with np.errstate(divide="ignore"):
                room = np.minimum(room, self.length / load)
        if context.saturation_power is not None:
            room = np.minimum(room, context.saturation_power / samples.max(axis=(1, 2)))
        return np.asarray(x * np.sqrt(room)[:, None, None])
