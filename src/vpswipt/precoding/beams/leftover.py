"""The energy signal for the end of a block, within what the data has left of every limit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vpswipt import convex
from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.convex.maxmin import heard_by
from vpswipt.powers import peak_powers
from vpswipt.precoding.beams.goal import Goal
from vpswipt.precoding.beams.modes import modes_within, tones_for
from vpswipt.precoding.beams.targeted import Signal
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import design_ceilings
from vpswipt.precoding.kernel_steps import Job

# In amplitude: how hard the tones are driven before they are clipped. Each is tried.
_DRIVES = (1.0, 1.12, 1.25, 1.6, 2.5, 10.0)
_ROUNDS = 50  # Twice as many gain under 0.05 dB.


class Leftover(NamedTuple):
    """The watts that the last `length` vectors of each block may have as their own mean."""

    length: int
    power: RealArray
    """(N,): what is left of the transmit power."""
    ceilings: RealArray
    """(N, L): what is left of each ceiling, which is always above 0."""

    @classmethod
    def after(
        cls, data: ComplexArray, spent: RealArray, job: Job, briefing: Briefing
    ) -> "Leftover":
        """What the data (N, T − T′, M) leaves, if it takes this share (N,) of a block's energy."""
        length, ceilings = job.repeats - data.shape[1], np.empty((len(data), 0))
        if whole := briefing.ceilings:
            ceilings = job.repeats * whole.limits - heard_by(whole.rows, data)
        return cls(length, (1 - spent) * (job.power * job.repeats / length), ceilings / length)

    def signal(
        self, job: Job, briefing: Briefing, aim: str, free: Signal
    ) -> tuple[ComplexArray, BoolArray]:
        """The vectors (N, T′, M), and where their covariance is certified."""
        if whole := design_ceilings(briefing, job.antennas):
            peaks = len(whole.rows) - self.ceilings.shape[1]
            each = np.full((len(self.power), peaks), briefing.saturation_power or 0.0)
            watts, has_power = np.hstack([self.ceilings, each]), self.power[:, None] > 0
            shares = np.divide(
                watts, self.power[:, None], out=np.full(watts.shape, np.inf), where=has_power
            )
            modes, certified = modes_within(job, briefing, aim, convex.Ceilings(whole.rows, shares))
        else:
            modes, certified, _ = free()
        tones, modes = tones_for(modes, self.length)
        signal = self._largest(tones @ modes, briefing)
        if briefing.saturation_power is not None and self.length > 1:
            self._use_peaks(signal, tones, modes, Goal.of(job, briefing, aim).value, briefing)
        return signal, certified | (self.power == 0)

    def _use_peaks(
        self,
        best: ComplexArray,
        tones: ComplexArray,
        modes: ComplexArray,
        value: Callable[[ComplexArray], RealArray],
        briefing: Briefing,
    ) -> None:
        """Replace the tones in `best`, which are backed off, where a flatter signal serves better.

        Several tones beat, so their peaks pass a saturation that their mean keeps. They carry no
        data, so reshaping and clipping them does no harm.
        """
        assert briefing.saturation_power is not None
        # The signal is measured in units of the saturation from here on.
        modes = modes * np.sqrt(self.power / briefing.saturation_power)[:, None, None]
        flat, ranks = tones @ modes, power_of(modes).any(axis=2).sum(axis=1)
        beats = (ranks > 1) & (peak_powers(flat) > 1)
        for rank in np.unique(ranks[beats]):
            some = beats & (ranks == rank)
            flat[some] = _flattened(flat[some], modes[some, :rank])
        flat[self.power == 0], most = 1, value(best)  # Any signal will do to be scaled to nothing.
        for drive in _DRIVES:
            clipped = self._largest(_clipped(flat, drive), briefing)
            better = (found := value(clipped)) > most * (1 + 1e-9)
            best[better], most[better] = clipped[better], found[better]

    def _largest(self, x: ComplexArray, briefing: Briefing) -> ComplexArray:
        """x, scaled until it reaches a limit."""
        samples = power_of(x)
        room = self.power * self.length / samples.sum(axis=(1, 2))
        if briefing.ceilings:
            load = (heard_by(briefing.ceilings.rows, x) / self.ceilings).max(axis=1)
            with np.errstate(divide="ignore"):
                room = np.minimum(room, self.length / load)
        if briefing.saturation_power is not None:
            room = np.minimum(room, briefing.saturation_power / samples.max(axis=(1, 2)))
        return np.asarray(x * np.sqrt(room)[:, None, None])


def _clipped(x: ComplexArray, drive: float = 1.0) -> ComplexArray:
    """x times the drive, with each sample's modulus limited to 1."""
    return np.asarray(x / np.sqrt(np.maximum(power_of(x), drive**-2)))


def _flattened(x: ComplexArray, modes: ComplexArray) -> ComplexArray:
    """A signal (N, T′, M) with the covariance of x, whose samples pass 1 by less.

    Any orthonormal sequences on the modes have that covariance. Each round clips the signal, and
    takes the sequences that come nearest to the result.
    """
    for _ in range(_ROUNDS):
        left, _, right = np.linalg.svd(_clipped(x) @ modes.conj().mT, full_matrices=False)
        x = math.sqrt(x.shape[1]) * left @ right @ modes
    return x
