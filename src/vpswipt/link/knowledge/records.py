"""The records of a block's channel: as it is, as it is known, and as it is before any is learnt."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.link.channels.models import Law
from vpswipt.link.channels.normals import complex_normal
from vpswipt.link.channels.spectrum import Spectrum, for_each


class Truth(NamedTuple):
    """The channel that a block's signal crosses in N trials."""

    channel: ComplexArray
    """It is (N, F, devices, antennas), for F subcarriers, and has the scene's gains in it."""
    turns: ComplexArray | None = None
    """The error in each antenna's phase, as a factor (N, antennas)."""

    def turned(self) -> "Truth":
        """With those errors put into the channel."""
        if self.turns is None:
            return self
        return self._replace(channel=self.channel * self.turns[:, None, None])

    def of_trials(self, kept: BoolArray | slice) -> "Truth":
        """That of some of the trials."""
        return Truth._make(None if array is None else array[kept] for array in self)


class Knowledge(NamedTuple):
    """What the transmitter has of that channel."""

    estimate: ComplexArray
    """It has the shape of the true channel."""
    error_variance: RealArray
    """The variance of each entry's error, as (N or 1, devices)."""
    largest_variance: RealArray | None
    """Where that differs between trials, the most that it may be in the run, as (devices,).

    Where the run sets no such limit, as under shadowing, it is the most in these trials.
    """
    guesses: ComplexArray | None = None
    """With a surface, the part of the estimate that is only a draw, and not yet in the variance.

    A design puts that part in step too, so it adds far more error than its mean power says.
    """

    @classmethod
    def of(cls, estimate: ComplexArray, variance: RealArray) -> "Knowledge":
        """With no limit on the variance but the most in these trials."""
        return cls(estimate, variance, variance.max(axis=0) if len(variance) > 1 else None)

    def of_trials(self, kept: BoolArray | slice) -> "Knowledge":
        """That of some of the trials."""
        variance = (
            self.error_variance if self.largest_variance is None else self.error_variance[kept]
        )
        guesses = None if self.guesses is None else self.guesses[kept]
        return self._replace(estimate=self.estimate[kept], error_variance=variance, guesses=guesses)

    @property
    def folded_variance(self) -> RealArray:
        """The error's variance on each subcarrier, as (N·F or 1, devices)."""
        variance = self.error_variance
        return variance if len(variance) == 1 else for_each(variance, self.estimate.shape[1])

    def of_paths(self, devices: NDArray[np.intp], antennas: slice) -> "Knowledge":
        """That of the paths from some antennas to some devices."""
        largest = self.largest_variance
        return Knowledge(
            estimate=self.estimate[..., antennas][:, :, devices],
            error_variance=self.error_variance[:, devices],
            largest_variance=None if largest is None else largest[devices],
        )


class Prior(NamedTuple):
    """What is known of N trials' channels from the start. A first axis of 1 stands for all."""

    sight: ComplexArray | None
    """The line of sight with its gains, as (N, 1, devices, antennas), if there is one."""
    spread: RealArray
    """The r.m.s. size of each path's scattered part, as (N, devices, antennas or 1)."""
    scattered: RealArray
    """The mean power of that part, as each device's mean (N, devices) over its paths."""
    gain: RealArray
    """The same for the whole channel."""
    law: Law | None
    """The law of the scattering, if it is one of ours. Any other is taken to be white."""
    spectrum: Spectrum
    drift: float
    """The mean of |e^(jφ) − 1|², over the error φ in an antenna's phase."""
    has_surface: bool

    def of_trials(self, kept: BoolArray | slice) -> "Prior":
        """That of some of the trials."""
        return Prior._make(x[kept] if isinstance(x, np.ndarray) and len(x) > 1 else x for x in self)

    def told(self, variance: RealArray) -> RealArray:
        """An error's variance (N, devices), with what the antennas' phases add to it.

        Through a surface that depends on its phases, and is added once they are chosen.
        """
        drift = 0.0 if self.has_surface else self.drift
        return variance + drift * np.maximum(self.gain - variance, 0.0)

    def with_guesses(
        self,
        estimate: ComplexArray,
        variance: RealArray,
        lost: BoolArray,
        share: RealArray,
        rng: Callable[[], np.random.Generator],
    ) -> Knowledge:
        """The knowledge in which each `lost` device's estimate has a fresh draw of its error added.

        That has the `share` (N, devices) of the scattered power. It sweeps beams over where the
        device may be, and doubles the error's variance. The estimate is changed where it lies.
        """
        if not lost.any():
            return Knowledge.of(estimate, variance)
        trials, devices = np.nonzero(lost)
        draws = complex_normal(rng(), self.spectrum.drawn_shape(len(trials), 1, estimate.shape[3]))
        draws = self.spectrum.spread(self.law.correlated(draws) if self.law else draws)[:, :, 0]
        spread = np.broadcast_to(self.spread, (*lost.shape, self.spread.shape[2]))[lost]
        draws = draws * (spread * np.sqrt(share[lost])[:, None])[:, None]
        estimate[trials, :, devices] += draws
        if not self.has_surface:
            return Knowledge.of(estimate, variance + lost * (share * self.scattered))
        guesses = np.zeros_like(estimate)
        guesses[trials, :, devices] = draws
        return Knowledge.of(estimate, variance)._replace(guesses=guesses)
