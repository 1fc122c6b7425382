"""What an energy signal is to maximise: a scheme's `aim`, or else a charging policy's weights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt import convex
from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.maxmin import heard_by, value_of
from vpswipt.errors import InputError
from vpswipt.precoding.arguments import MAX_ENERGY_USERS
from vpswipt.precoding.compiled import channels_of
from vpswipt.precoding.contract import Context
from vpswipt.precoding.eigenmode import strongest_beam
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.weighted import weighted_beam

_LEAST_WEIGHT = 1e-200  # As a share of the largest. Dividing by less could overflow.


class Goal(NamedTuple):
    """The least or the sum of the devices' received powers, each over its need."""

    rows: ComplexArray
    """(N, K + J, M)."""
    needs: RealArray
    """(K + J,) or (N, K + J), with 0 for no need."""
    weights: RealArray | None
    """(N, K + J): a policy's, which take the place of 1/need. The largest of each channel is 1."""
    pooled: bool
    """Whether it is the sum."""
    is_site: bool
    """Whether to use the methods for many devices. They agree with the others, but not in bits."""

    @classmethod
    def of(cls, job: Job, context: Context, aim: str) -> "Goal":
        """That of a scheme with this aim."""
        rows, others = channels_of(job), context.energy_channels
        if others is not None and others.shape[1]:
            _check_shape("energy_channels", others, (len(rows), others.shape[1], job.antennas))
            rows = np.concatenate([rows, others], axis=1) if job.users else others
        if not rows.shape[1]:
            raise InputError("there are no users and no energy_channels; give at least one device")
        needs, weights = context.trial_energy_needs, context.energy_weights
        is_site = any(x is not None for x in (needs, weights, context.trial_noise_power))
        is_site |= not job.users or rows.shape[1] - job.users > MAX_ENERGY_USERS
        if needs is None:
            needs = np.ones(rows.shape[1]) if context.energy_needs is None else context.energy_needs
        else:
            _check_shape("trial_energy_needs", needs, rows.shape[:2])
        if weights is not None:
            _check_shape("energy_weights", weights, rows.shape[:2])
            weights = _normalised(weights, needs)
        return cls(rows, needs, weights, aim == "mean" or weights is not None, is_site)

    def of_some(self, some: NDArray[np.intp]) -> "Goal":
        """That of some of the channels."""
        needs = self.needs if self.needs.ndim == 1 else self.needs[some]
        weights = None if self.weights is None else self.weights[some]
        return self._replace(rows=self.rows[some], needs=needs, weights=weights)

    def beam(self) -> ComplexArray:
        """(N, M): the unit vectors that make the sum largest."""
        weights = _inverse(self.needs) if self.weights is None else self.weights
        if self.is_site:
            return weighted_beam(self.rows, weights)
        return strongest_beam(self.rows * np.sqrt(weights)[:, None])

    def maximise(
        self,
        stop: NDArray[np.uint8],
        ratios: convex.Ratios | None,
        ceilings: convex.Ceilings | None,
    ) -> convex.Optimum:
        """The solver's answer."""
        divisors = self._divisors()
        return convex.maximise(
            self.rows, divisors, stop, ratios, self.pooled, ceilings, self.is_site
        )

    def value(self, x: ComplexArray) -> RealArray:
        """(N,): how well each block of a signal (N, T, M) serves it, on a scale of its own."""
        return value_of(heard_by(self.rows, x), self._divisors(), self.pooled)

    def _divisors(self) -> RealArray:
        if self.weights is None:
            return self.needs
        return 1 / np.where(self.weights > _LEAST_WEIGHT, self.weights, np.inf)


def _check_shape(name: str, array: ComplexArray | RealArray, shape: tuple[int, ...]) -> None:
    """No other channel's devices can stand in for a channel's own."""
    if array.shape != shape:
        raise InputError(
            f"the context's {name} has shape {array.shape}; give {shape}, with a row for each "
            "channel in H (to pass on some of the channels, take the same rows of it)"
        )


def _normalised(weights: RealArray, needs: RealArray) -> RealArray:
    """With a largest weight of 1 for each channel, and those of the aim "mean" where all are 0."""
    largest = weights.max(axis=1, keepdims=True)
    if not (weights.min() >= 0 and largest.max() < np.inf):
        raise InputError("the context's energy_weights must be finite, and at least 0")
    if largest.all():
        return np.asarray(weights / largest)
    return np.where(largest > 0, weights / np.where(largest > 0, largest, 1.0), _inverse(needs))


def _inverse(needs: RealArray) -> RealArray:
    """In proportion to 1/need and at most 1, with 0 for no need."""
    needs = np.where(needs > 0, needs, np.inf)
    return np.asarray(needs.min(axis=-1, keepdims=True, initial=np.finfo(float).max) / needs)
