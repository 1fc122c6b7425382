"""The largest harvests under a placement, which the trials may not have drawn yet."""

import math
from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.link.devices import Devices
from vpswipt.scene.layout import Layout

_UNSEEN_CHANCE = 0.1  # Over the trials. Placements that are rarer still add little to a mean.


@dataclass(frozen=True)
class Nearest:
    """The harvests of devices that a placement puts near the array, where the gain is largest.

    Those few trials make much of the mean, and a short run may have none of them.
    """

    layout: Layout
    devices: Devices
    powers: RealArray
    """Each power, times the mean gain of the fading."""

    def unseen(self, name: str, per_user: bool, trials: RealArray) -> RealArray | float:
        """The sample of such a trial at each point, or 0 for a metric that has no such tail."""
        count, antennas = self.devices.count, self.layout.array.count
        if name == "harvested_power":
            received = np.outer(antennas * self.powers, self.layout.largest_gains)
            harvests = self.devices.steady_harvest(received)
            return harvests if per_user else np.asarray(harvests.max(axis=-1) / count)
        if name not in ("weakest_harvested_power", "energy_margin"):
            return 0.0
        # For the weakest to do well all must be near, and they share the strongest mode's gain.
        share = (_UNSEEN_CHANCE / np.maximum(trials, 1)) ** (1 / count)
        gain = min(antennas, (math.sqrt(antennas) + math.sqrt(count)) ** 2 / count)
        received = gain * self.powers[:, None] * self.layout.gains_within(share)
        harvests = self.devices.steady_harvest(received)
        if name == "energy_margin":
            assert self.devices.needs is not None
            needy = self.devices.needs > 0
            harvests = harvests[..., needy] / self.devices.needs[needy]
        return np.asarray(harvests.min(axis=-1))
