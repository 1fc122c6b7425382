"""Estimates that devices pay for, and that go stale. They depend on the stores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.link.knowledge.records import Knowledge, Prior

_NEXT_TO_NOTHING = 1e-6  # An estimate with less than this share of the mean gain counts as none.


class Heard(NamedTuple):
    """What the transmitter has of each device's last sounding, in N episodes."""

    scattered: ComplexArray
    """Its estimate (N, F, devices, antennas) of the scattered part, as it has aged."""
    share: RealArray
    """The share (N, devices) of that part's power which the estimate still holds."""
    age: RealArray
    """The blocks (N, devices) since the sounding, or infinity."""


class Sounder(NamedTuple):
    """How often devices sound and at what cost, how well, and how fast that goes stale."""

    every: int
    cost_j: float
    error: float
    memory: float

    def learn(
        self,
        heard: Heard | None,
        is_able: BoolArray,
        fresh: ComplexArray,
        prior: Prior,
        rng: Callable[[], np.random.Generator],
    ) -> tuple[Knowledge, Heard, BoolArray]:
        """Start a block: the knowledge in it, what is kept for the next, and who sounded.

        A device that is due sounds if it `is_able` (N, devices). `fresh` is the estimate that each
        would give if it did.
        """
        if heard is None:
            never = np.full(is_able.shape, np.inf)
            heard = Heard(np.zeros(fresh.shape, complex), np.zeros(never.shape), never)
        age, sight = heard.age + 1, prior.sight
        sounds = is_able & (is_due := age >= self.every)
        age[sounds] = 0
        share = np.where(sounds, 1 - self.error, self.memory**2 * heard.share)
        scattered, rows = self.memory * heard.scattered, np.nonzero(sounds)
        new = fresh[rows[0], :, rows[1]]
        if sight is not None:
            new = new - sight[rows[0] % len(sight), :, rows[1]]
        scattered[rows[0], :, rows[1]] = new
        estimate = scattered.copy() if sight is None else scattered + sight

        # An overdue device may be dead in a fade, and a beam on its estimate would keep it so.
        variance = (1 - share) * prior.scattered
        lost = (is_due & ~sounds) | (prior.gain - variance < _NEXT_TO_NOTHING * prior.gain)
        knowledge = prior.with_guesses(estimate, prior.told(variance), lost, 1 - share, rng)
        return knowledge, Heard(scattered, share, age), sounds
