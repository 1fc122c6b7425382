"""What is known beforehand of a metric's largest samples, which trials may not have drawn yet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.link.devices import Devices
from vpswipt.site.places import Places

_UNSEEN_CHANCE = 0.1  # Over the trials. Placements that are rarer still add little to a mean.


@dataclass(frozen=True)
class Nearest:
    """The harvests of devices that a placement puts near the array, where the gain is largest.

    Those few trials make much of the mean, and a short run may have none of them.
    """

    places: Places
    devices: Devices
    received: RealArray
    """(P, K + J): the mean watts that one antenna with all of P brings to the inner radius."""

    def unseen(self, name: str, per_user: bool, trials: RealArray) -> RealArray | float:
        """The sample of such a trial at each point, or 0 for a metric that has no such tail."""
        count, antennas = self.devices.count, self.places.array.antennas
        if name == "harvested_power":
            harvests = self.devices.steady_harvest(antennas * self.received)
            return harvests if per_user else np.asarray(harvests.max(axis=-1) / count)
        if name not in ("weakest_harvested_power", "energy_margin"):
            return 0.0
        # For the weakest to do well all must be near, and they share the strongest mode's gain.
        share = (_UNSEEN_CHANCE / np.maximum(trials, 1)) ** (1 / count)
        gain = min(antennas, (math.sqrt(antennas) + math.sqrt(count)) ** 2 / count)
        gains = gain * self.places.falling(self.places.radius(share))
        harvests = self.devices.steady_harvest(gains[..., None] * self.received)
        if name == "energy_margin":
            assert self.devices.needs is not None
            needy = self.devices.needs > 0
            harvests = harvests[..., needy] / self.devices.needs[needy]
        return np.asarray(harvests.min(axis=-1))


@dataclass(frozen=True)
class Extremes:
    """Those of one run."""

    bounds: Mapping[str, RealArray]
    """For some metrics, the value at each power that no sample can pass."""
    nearest: Nearest | None
