"""What an energy signal is to maximise: a scheme's `aim`, or else a charging policy's weights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt import convex
from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.maxmin import heard_by, value_of
from vpswipt.errors import InputError
from vpswipt.precoding.briefing import Briefing, of_trials
from vpswipt.precoding.compiled import channels_of
from vpswipt.precoding.eigenmode import strongest_beam
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.weighted import weighted_beam

_LEAST_WEIGHT = 1e-200  # As a share of the largest. Dividing by less could overflow.


class Goal(NamedTuple):
    """The least or the sum of the devices' received powers, each over its need."""

    rows: ComplexArray
    """(N, K + J, M): the channels of the users, and then of the tags."""
    needs: RealArray
    """(N or 1, K + J): each device's need, with 0 for none."""
    weights: RealArray | None
    """(N, K + J): a policy's, which take the place of 1/need. The largest of each channel is 1."""
    pooled: bool
    """Whether the goal is the sum, and not the least."""
    many_devices: bool

    @classmethod
    def of(cls, job: Job, briefing: Briefing, aim: str) -> "Goal":
        """The goal of a scheme with this aim."""
        rows, tags, needs = channels_of(job), briefing.tag_channels, briefing.needs
        if tags.shape[1]:
            rows = np.concatenate([rows, tags], axis=1) if job.users else tags
        if not rows.shape[1]:
            raise InputError("there are no users and no energy_channels; give at least one device")
        weights = None if briefing.weights is None else _normalised(briefing.weights, needs)
        pooled = aim == "mean" or weights is not None
        return cls(rows, needs, weights, pooled, briefing.many_devices)

    def of_some(self, some: NDArray[np.intp]) -> "Goal":
        """The goal on some of the channels."""
        needs, weights = of_trials(self.needs, some), of_trials(self.weights, some)
        return self._replace(rows=self.rows[some], needs=needs, weights=weights)

    def beam(self) -> ComplexArray:
        """The unit vectors (N, M) that make the sum largest."""
        weights = _inverse(self.needs) if self.weights is None else self.weights
        if self.many_devices:
            return weighted_beam(self.rows, weights)
        return strongest_beam(self.rows * np.sqrt(weights)[..., None])

    def maximise(
        self,
        stop: NDArray[np.uint8],
        ratios: convex.Ratios | None,
        ceilings: convex.Ceilings | None,
    ) -> convex.Optimum:
        """Solve for the best design that meets the users' SINRs and the ceilings, if any."""
        divisors = self._divisors()
        return convex.maximise(
            self.rows, divisors, stop, ratios, self.pooled, ceilings, self.many_devices
        )

    def value(self, x: ComplexArray) -> RealArray:
        """How well each block of a signal (N, T, M) serves the goal, on a scale of its own."""
        return value_of(heard_by(self.rows, x), self._divisors(), self.pooled)

    def _divisors(self) -> RealArray:
        if self.weights is None:
            return self.needs[0] if len(self.needs) == 1 else self.needs  # As the solver takes it.
        return 1 / np.where(self.weights > _LEAST_WEIGHT, self.weights, np.inf)


def _normalised(weights: RealArray, needs: RealArray) -> RealArray:
    """Scale each channel's largest weight to 1. Where all are 0, take those of the aim "mean"."""
    largest = weights.max(axis=1, keepdims=True)
    if not (weights.min() >= 0 and largest.max() < np.inf):
        raise InputError("the context's energy_weights must be finite, and at least 0")
    if largest.all():
        return np.asarray(weights / largest)
    return np.where(largest > 0, weights / np.where(largest > 0, largest, 1.0), _inverse(needs))


def _inverse(needs: RealArray) -> RealArray:
    """Weights in proportion to 1/need and at most 1, with 0 for no need."""
    needs = np.where(needs > 0, needs, np.inf)
    return np.asarray(needs.min(axis=-1, keepdims=True, initial=np.finfo(float).max) / needs)
