"""The far end of the link: each device's detector and harvester, in watts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.link.receive.receivers import Receiver


class Detectors(NamedTuple):
    """Those of the S users that get data in one block. Each array is (N or 1, S)."""

    decodes: BoolArray
    noise: RealArray
    error_variance: RealArray
    """That of the user's estimate. So many watts of each that is sent add to its noise."""


@dataclass(frozen=True, kw_only=True)
class Devices:
    """K users, and after them J tags, which only harvest. The first three arrays are (K,)."""

    decodes: BoolArray
    """Whether any of the signal reaches a user's detector."""
    noise: RealArray
    """The noise at the detector, referred to the antenna. Without a detector, the antenna's own."""
    decode_time: RealArray
    harvest_power: RealArray
    """The share of the received power that reaches each device's harvester."""
    harvest_time: RealArray
    rectifier: Rectifier
    weights: RealArray
    """The steady received power at which each device harvests its need, or else 1."""
    needs: RealArray | None = None
    """The harvested power that each device needs. With 0, its weight is 0 too."""
    code_rate: float = 1.0
    tolerated_outage: float = 0.0
    """The share of an episode's blocks in which a device may go without its need."""
    subcarriers: int = 1
    """So many share the noise."""

    @classmethod
    def of(
        cls, users: int, tags: int, antenna_noise: float, receiver: Receiver, rectifier: Rectifier
    ) -> "Devices":
        """Devices without needs."""
        noise, power, time, decode_time = (
            np.full(users, share, float) for share in receiver.shares(antenna_noise)
        )
        return cls(
            decodes=np.isfinite(noise),
            noise=np.where(np.isfinite(noise), noise, antenna_noise),
            decode_time=decode_time,
            harvest_power=np.concatenate([power, np.ones(tags)]),
            harvest_time=np.concatenate([time, np.ones(tags)]),
            rectifier=rectifier,
            weights=np.ones(users + tags),
        )

    def needing(self, needs: RealArray) -> "Devices":
        """These devices with needs. A weight is infinite where no input meets the need."""
        with np.errstate(divide="ignore"):
            weights = self.rectifier.input_for(needs, self.harvest_time) / self.harvest_power
        return replace(self, weights=np.where(needs > 0, weights, 0.0), needs=needs)

    def some(self, members: NDArray[np.intp]) -> "Devices":
        """Those with these indices, in rising order. If none has a need, all weigh alike."""
        users, weights = members[members < self.users], self.weights[members]
        return replace(
            self,
            decodes=self.decodes[users],
            noise=self.noise[users],
            decode_time=self.decode_time[users],
            harvest_power=self.harvest_power[members],
            harvest_time=self.harvest_time[members],
            rectifier=self.rectifier.of_some(members, self.count),
            weights=weights if weights.any() else np.ones(len(members)),
            needs=None if self.needs is None else self.needs[members],
        )

    def detectors(self, served: NDArray[np.intp] | None, error_variance: RealArray) -> Detectors:
        """Those of the users `served` (N, S), or of all, given every device's error (N, K + J).

        Their noise is that of one subcarrier.
        """
        noise = self.noise / self.subcarriers
        if served is None:
            return Detectors(self.decodes[None], noise[None], error_variance[:, : self.users])
        errors = np.take_along_axis(error_variance, served, axis=1)
        return Detectors(self.decodes[served], noise[served], errors)

    def steady_harvest(self, received: ArrayLike) -> RealArray:
        """The watts that each device harvests from steady received powers (..., K + J)."""
        try:
            inputs = np.multiply(received, self.harvest_power, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"harvest takes real watts, with the {self.count} devices on the last axis"
            ) from None
        outputs = self.rectifier(inputs.reshape(-1, 1, self.count))
        return outputs.reshape(inputs.shape) * self.harvest_time

    @property
    def users(self) -> int:
        """The number K of the devices that get data."""
        return len(self.decodes)

    @property
    def count(self) -> int:
        """The number of users and tags together."""
        return len(self.weights)
