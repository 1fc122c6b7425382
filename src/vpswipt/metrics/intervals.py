"""95 % intervals for the mean of skewed, non-negative samples, from their first two moments.

The interval is the gamma interval of Fay and Feuer: quantiles of the gamma law that has the
estimate's mean and variance, with one more trial, not yet drawn, added for the upper end.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, stdtrit

from vpswipt.arrays import BoolArray, RealArray

RESOLVED_EVENTS = 25.0
STOP_EVENTS = 100.0


class Moments(NamedTuple):
    """What is kept of the samples at each point."""

    mean: RealArray
    square: RealArray
    """The mean of the squares."""
    trials: RealArray
    """How many independent samples these are worth."""
    negative: BoolArray | bool = False
    """Where a sample was below zero."""
    unseen: RealArray | float = 0.0
    """A sample that is known to be possible, though the trials may have drawn none like it."""


class Interval(NamedTuple):
    """A mean, its interval and its effective number of events, (Σx)²/Σx²."""

    mean: RealArray
    low: RealArray
    high: RealArray
    events: RealArray

    def resolved(self) -> BoolArray:
        """Does the mean rest on enough events, so that no unseen one could double it?"""
        return (self.events >= RESOLVED_EVENTS) & (self.high <= 2 * self.mean)

    def within(self, precision: float) -> BoolArray:
        """Is the interval within ± `precision` of the mean, on enough events to stop at?"""
        width = np.maximum(self.high - self.mean, self.mean - self.low)
        return (self.events >= STOP_EVENTS) & (width <= precision * abs(self.mean))


def gamma_interval(moments: Moments, unseen: RealArray | float) -> Interval:
    """The interval whose upper end allows for one more sample, of size `unseen`.

    With few events the variance is itself unsure, so the lower end's tail shrinks from 2.5 % at
    100 events to 0.01 % at 25.
    """
    mean, square, n = moments.mean, moments.square, moments.trials
    with np.errstate(all="ignore"):
        events = np.where(square > 1e-300, n * mean**2 / square, 0.0)
        # Dividing by n + 1 leaves a spread when all the samples so far are equal.
        variance = np.maximum(square - mean**2 * (n / (n + 1)), 0.0) / n
        tail = 10 ** np.interp(events, [RESOLVED_EVENTS, STOP_EVENTS], np.log10([1e-4, 0.025]))
        low = np.where(events > 0, _gamma_quantile(tail, mean, variance), 0.0 * mean)
        high = _gamma_quantile(0.975, mean + unseen / n, variance + (unseen / n) ** 2)
    low, high = (np.where(np.isnan(square), np.nan, end) for end in (low, high))
    return Interval(mean, np.minimum(low, mean), np.maximum(high, mean), events)


def non_negative(moments: Moments) -> Interval:
    """For samples with no upper limit. The trial not yet drawn is at least a typical large one."""
    with np.errstate(all="ignore"):
        typical = np.where(moments.mean > 0, moments.square / moments.mean, 0.0)
    return gamma_interval(moments, np.maximum(typical, moments.unseen))


def any_sign(moments: Moments) -> Interval:
    """As `non_negative`, but Student's interval wherever a sample was negative."""
    mean, square, n, negative, _ = moments
    with np.errstate(all="ignore"):
        half = stdtrit(n - 1, 0.975) * np.sqrt(np.maximum(square - mean**2, 0.0) / (n - 1))
    student = Interval(mean, mean - half, mean + half, n + 0 * mean)
    return choose(negative, student, non_negative(moments))


def choose(where: BoolArray | bool, one: Interval, other: Interval) -> Interval:
    """`one` at the points `where`, and `other` at the rest."""
    return Interval(*(np.where(where, *pair) for pair in zip(one, other, strict=True)))


def fraction(moments: Moments) -> Interval:
    """For samples in [0, 1]. The trial not yet drawn is at the far end."""
    mean, square, n = np.clip(moments.mean, 0.0, 1.0), moments.square, moments.trials
    direct = gamma_interval(Moments(mean, square, n), 1.0)
    complement = Moments(1 - mean, np.maximum(1 - 2 * mean + square, (1 - mean) ** 2), n)
    mirror = gamma_interval(complement, 1.0)
    low = np.where(mean > 0.5, 1 - mirror.high, direct.low)
    high = np.where(mean > 0.5, 1 - mirror.low, direct.high)
    return Interval(mean, np.clip(low, 0.0, mean), np.clip(high, mean, 1.0), direct.events)


def ratio(values: Moments, idle: Moments, products: RealArray) -> Moments:
    """The moments that give Σe/Σc its variance by the delta method, where c = 1 − idle.

    `products` is the mean of e·idle. Trials count by their c, so there are (Σc)²/Σc² of them.
    """
    with np.errstate(all="ignore"):
        counted = 1 - idle.mean
        square = np.maximum(1 - 2 * idle.mean + idle.square, counted**2)
        mean = values.mean / counted
        spread = values.square - 2 * mean * (values.mean - products) + mean**2 * square
        trials = values.trials * counted**2 / square
        return Moments(mean, mean**2 + np.maximum(spread, 0.0) / square, trials)


def _gamma_quantile(level: RealArray | float, mean: RealArray, variance: RealArray) -> RealArray:
    shape = np.minimum(mean**2 / variance, 1e24)
    return np.where(variance > 0, mean * (gammaincinv(shape, level) / shape), mean)
