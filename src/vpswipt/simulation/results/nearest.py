"""The largest powers under a placement or shadowing, which the trials may not have drawn yet."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from vpswipt.arrays import RealArray
from vpswipt.link.devices import Devices
from vpswipt.scene.layout import Layout

_UNSEEN_CHANCE = 0.1  # Over the trials. Scenes that are rarer still add little to a mean.


@dataclass(frozen=True)
class Nearest:
    """The powers of devices that a placement puts near an antenna, or that shadowing favours.

    Those few trials make much of the mean, and a short run may have none of them.
    """

    layout: Layout
    devices: Devices
    powers: RealArray
    """Each power, times the mean gain of the fading."""

    def unseen(self, name: str, per_user: bool, trials: RealArray) -> RealArray | float:
        """The sample of such a trial at each point, or 0 for a metric that has no such tail."""
        count, antennas = self.devices.count, self.layout.place.antennas.count
        chance = _UNSEEN_CHANCE / np.maximum(trials, 1)
        if name in ("harvested_power", "received_power"):
            most = antennas * self.powers * self._shadowed(chance)
            found = most[..., None] * self.layout.largest_gains
            found = self.devices.steady_harvest(found) if name == "harvested_power" else found
            return found if per_user else np.asarray(found.max(axis=-1) / count)
        if name not in ("weakest_harvested_power", "energy_margin"):
            return 0.0
        # For the weakest to do well all must be favoured, and they share the strongest mode's gain.
        share, layout = chance ** (1 / count), self.layout
        gain = min(antennas, (math.sqrt(antennas) + math.sqrt(count)) ** 2 / count)
        gains = layout.gains_within(share) if layout.placement else layout.largest_gains
        # Shadowing need only favour the few that are weakest without it: one, two, four and so on.
        found, received = np.zeros(1), (gain * self.powers)[..., None] * gains
        order = self._over_needs(name, received).argsort(axis=-1).argsort(axis=-1)
        for few in {min(2**n, count) for n in range(count.bit_length() + 1)}:
            lucky = self._shadowed(np.minimum(chance ** (1 / few), 0.5))[..., None]
            each = self._over_needs(name, received * np.where(order < few, lucky, 1.0))
            found = np.maximum(found, each.min(axis=-1))
        return found

    def _over_needs(self, name: str, received: RealArray) -> RealArray:
        """Each device's harvest, or for the margin its ratio to the need."""
        harvests, needs = self.devices.steady_harvest(received), self.devices.needs
        if name != "energy_margin" or needs is None:
            return harvests
        ratios = np.full(harvests.shape, np.inf)
        np.divide(harvests, needs, out=ratios, where=needs > 0)
        return ratios

    def _shadowed(self, chance: RealArray) -> RealArray:
        """The factor on a gain that shadowing exceeds with this chance."""
        return np.asarray(10 ** (-ndtri(chance) * self.layout.place.shadowing_db / 10))
