"""The true channel of a block, and what the transmitter knows of it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.link.channels.models import complex_normal
from vpswipt.link.channels.sources import Fading
from vpswipt.scene.layout import Scene


class Truth(NamedTuple):
    """The channel that a block's signal crosses in N trials."""

    channel: ComplexArray
    """It is (N, F, devices, antennas), for F subcarriers, and has the scene's gains in it."""


class Knowledge(NamedTuple):
    """What the transmitter has of that channel."""

    estimate: ComplexArray
    """It has the shape of the true channel."""
    error_variance: RealArray
    """The variance of each entry's error, as (N or 1, devices)."""
    largest_variance: RealArray | None
    """Where that differs between trials, the most that it may be in the run, as (devices,).

    Shadowing sets no such limit, and then it is the most in these trials.
    """

    def of_trials(self, kept: BoolArray | slice) -> "Knowledge":
        """That of some of the trials."""
        variance = (
            self.error_variance if self.largest_variance is None else self.error_variance[kept]
        )
        return self._replace(estimate=self.estimate[kept], error_variance=variance)

    def of_paths(self, devices: NDArray[np.intp], antennas: slice) -> "Knowledge":
        """That of the paths from some antennas to some devices."""
        largest = self.largest_variance
        return Knowledge(
            estimate=self.estimate[..., antennas][:, :, devices],
            error_variance=self.error_variance[:, devices],
            largest_variance=None if largest is None else largest[devices],
        )


def folded(channel: ComplexArray) -> ComplexArray:
    """The subcarriers as part of the batch, (N·F, devices, antennas), which is how kernels work."""
    return channel.reshape(-1, *channel.shape[2:])


class Estimated(NamedTuple):
    """A block's fading as it is and as it is estimated, both (N, devices, antennas)."""

    actual: ComplexArray
    estimate: ComplexArray
    scattered_gain: RealArray


@dataclass(frozen=True, kw_only=True)
class Learner:
    """Estimates that miss the share ε of the scattered power, with an independent error."""

    error: float
    """ε."""
    largest_gain: RealArray | float
    """The most that the scattered part's mean power may be, for all devices or for each."""
    largest_variance: RealArray | None
    draws_ahead: bool
    """Whether blocks come from `ahead`, which only suits those that depend on no other block."""
    follows_rows: bool
    """Whether each trial is told the error of the rows that it drew from a pool."""
    is_shadowed: bool = False

    def after(self, fading: Fading, rng: np.random.Generator) -> Estimated:
        """Estimate a block that has been drawn, as Ŝ = (1−ε)·S + √(ε(1−ε)·g)·W."""
        actual, error = fading.plus_fixed(fading.scattered), self.error
        if not error:
            return Estimated(actual, actual, fading.scattered_gain)
        W = complex_normal(rng, actual.shape, error * (1 - error))
        known = (1 - error) * fading.scattered + np.sqrt(fading.scattered_gain)[..., None] * W
        return Estimated(actual, fading.plus_fixed(known), fading.scattered_gain)

    def ahead(self, known: Fading, unknown: Fading) -> Estimated:
        """Make a block of two independent draws, as Ŝ = √(1−ε)·S₁ and S = Ŝ + √ε·S₂.

        The pair has the same law as from `after`, but the error keeps the model's correlation.
        """
        estimate = known.plus_fixed(math.sqrt(1 - self.error) * known.scattered)
        actual = estimate + math.sqrt(self.error) * unknown.scattered
        return Estimated(actual, estimate, known.scattered_gain)

    def in_scene(self, drawn: Estimated, scene: Scene) -> tuple[Truth, Knowledge]:
        """Give each path its mean gain, which scales the estimate and its error alike."""
        channel, estimate = drawn.actual, drawn.estimate
        if (scene.gains != 1).any():
            amplitudes = np.sqrt(scene.gains)
            channel = channel * amplitudes
            estimate = estimate * amplitudes if self.error else channel
        gain = drawn.scattered_gain if self.follows_rows else self.largest_gain
        variance = self.error * gain * scene.device_gains
        return Truth(channel=channel[:, None]), Knowledge(
            estimate=estimate[:, None],
            error_variance=variance,
            largest_variance=variance.max(axis=0) if self.is_shadowed else self.largest_variance,
        )
