"""The far end of the link: each device's path, detector and harvester, in watts."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.link.receive.receivers import Receiver


@dataclass(frozen=True)
class Devices:
    """K users, and after them J devices that only harvest. Arrays are (K,), or (K + J,) if said.

    In the devices of a chunk's draws, `noise` and `error_variance` may be (N, K), a row for each
    trial. Those of the whole run have the largest.
    """

    path_gains: RealArray
    """(K + J,)."""
    decodes: BoolArray
    noise: RealArray
    """At the detector, referred to the antenna. Without a detector, the antenna's own."""
    error_variance: RealArray
    """Of each entry of a user's estimate. So many watts of each that is sent add to its noise."""
    decode_time: RealArray
    harvest_power: RealArray
    """(K + J,): the share of the received power that reaches the harvester."""
    harvest_time: RealArray
    """(K + J,)."""
    rectifier: Rectifier
    weights: RealArray
    """(K + J,): the steady received power at which each device harvests its need, or else 1."""
    needs: RealArray | None = None
    """(K + J,): the harvested power that each device needs. With 0, its weight is 0 too."""
    code_rate: float = 1.0
    tolerated_outage: float = 0.0
    """The share of an episode's blocks in which a device may go without its need."""

    @classmethod
    def of(
        cls,
        users: int,
        path_gains: RealArray,
        error_gains: float | RealArray,
        antenna_noise: float,
        receiver: Receiver,
        rectifier: Rectifier,
    ) -> "Devices":
        """`error_gains` is the variance of the channel estimate's error, before path loss."""
        noise, power, time, decode_time = (
            np.full(users, share, float) for share in receiver.shares(antenna_noise)
        )
        decodes, everything = np.isfinite(noise), np.ones(len(path_gains) - users)
        return cls(
            path_gains,
            decodes,
            np.where(decodes, noise, antenna_noise),
            (path_gains * error_gains)[:users],
            decode_time,
            np.concatenate([power, everything]),
            np.concatenate([time, everything]),
            rectifier,
            np.ones(len(path_gains)),
        )

    def needing(self, needs: RealArray) -> "Devices":
        """These devices with needs. A weight is infinite where no input meets the need."""
        with np.errstate(divide="ignore"):
            weights = self.rectifier.input_for(needs, self.harvest_time) / self.harvest_power
        return replace(self, weights=np.where(needs > 0, weights, 0.0), needs=needs)

    def served(self, users: NDArray[np.intp]) -> "Devices":
        """With the detectors of these users (N, S) alone. That is all that a receiver looks at."""
        errors = np.broadcast_to(self.error_variance, (len(users), self.users))
        errors = np.take_along_axis(errors, users, axis=1)
        return replace(
            self, decodes=self.decodes[users], noise=self.noise[users], error_variance=errors
        )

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
        """K."""
        return int(self.decodes.shape[-1])

    @property
    def count(self) -> int:
        """K + J."""
        return len(self.path_gains)
