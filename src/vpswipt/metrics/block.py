"""All that one block came to, from which every metric takes its samples."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.convex.determinant import Determinants
from vpswipt.link.channels.spectrum import unfolded
from vpswipt.link.devices import Devices
from vpswipt.link.harvest.intake import Harvest
from vpswipt.link.knowledge.records import Knowledge, Prior
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.reception import Reception
from vpswipt.modulation import Detection
from vpswipt.powers import column_powers
from vpswipt.precoding import Transmission


class Samples(NamedTuple):
    """A metric's samples at P powers in N trials. An axis of length 1 stands for equal entries."""

    values: RealArray
    """They are (P, users, N)."""
    users: int = 0
    """How many users or devices have samples of their own; 0 if there is one for each trial."""
    factor: RealArray | None = None
    """What each power's values are yet to be multiplied by, which spares that for each trial."""
    idle: RealArray | None = None
    """The share (users, N) of each block that does not count, and adds 0 to the values.

    The metric is then a ratio: the sum of the values over the sum of the shares that count.
    """

    def multiplied_out(self) -> RealArray:
        """The values, with the factor in them."""
        return self.values if self.factor is None else self.values * self.factor[:, None, None]


class Decoded(NamedTuple):
    """What the decoders made of their blocks."""

    wrong: RealArray
    """The share (P, K, N) of each message's bits that are wrong."""
    size: RealArray | None
    """Each message's length (K, N) over that in a block full of data; None if all blocks are."""


class Served(NamedTuple):
    """Which of the K users get data in each trial of a block."""

    indices: NDArray[np.intp] | None
    """They are (N, S), or None if all users do."""
    users: int

    def rows_of(self, array: NDArray[Any]) -> NDArray[Any]:
        """From (N, K or more, ...), the rows of those users."""
        if self.indices is None:
            return array[:, : self.users]
        return array[np.arange(len(self.indices))[:, None], self.indices]

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (..., S or 1, N) to (..., K, N), with 0 for the other users."""
        if self.indices is None:
            return values
        spread = np.zeros((*values.shape[:-2], self.users, len(self.indices)), values.dtype)
        spread[..., self.indices.T, np.arange(len(self.indices))] = values
        return spread

    def spread_symbols(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (N, T, S) to (N, T, K), with 0 for the other users."""
        return self.spread(values.transpose(1, 2, 0)).transpose(2, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Block:
    """N trials of one scheme, which were precoded at `power` and scaled from there to `powers`.

    The channel, the signals and what the receivers make of them have a row for each subcarrier of
    each trial, so N·F in all. A metric may give its samples for those rows, and gets their mean.
    """

    power: float
    powers: RealArray
    devices: Devices
    served: Served
    channel: ComplexArray
    """The true channel, as (N, K + J, M)."""
    knowledge: Knowledge
    prior: Prior | None
    radiator: Radiator
    sent: Transmission
    """Its x has no columns where that is too large to keep, and no metric needs it."""
    into_amplifier: ComplexArray
    burst: int
    """How many vectors at the block's start a `duty` covers."""
    radiated_power: RealArray
    """Each trial's mean over the block."""
    eirp: RealArray | None
    """The same in the strongest direction, if a metric needs it."""
    received: ComplexArray
    """Hx without noise, as (N, T, K + J)."""
    harvest: Harvest
    is_on: BoolArray | None
    """Which devices (N, K + J) could pay for the block, where there are stores."""
    first_on: RealArray
    """The seconds (N, K + J) after which each first could, or infinity."""
    seconds: float
    """The time at the block's end, where there are stores."""
    reception: Reception | None
    """That of the served users, unless there are only tags."""
    detection: Detection
    """Each user's error rates, rate outage and rate. Without users, they are 0."""
    idle: RealArray | None
    """The share (K, N) of the block that brought each user no data, unless all of it did."""
    decoded: Decoded | None
    """Each user's messages, if there is a code."""
    capacity: Determinants | None
    """The sum capacity (P, N) of all the users, if a metric needs it."""
    rate_under_modulo: bool
    """Whether `shannon_rate` allows for the modulo. In an older checkpoint it does not."""

    @property
    def power_ratios(self) -> RealArray:
        """Each of the powers over the one that was precoded."""
        return self.powers / self.power

    @property
    def harvested(self) -> Samples:
        """The watts that each device harvests."""
        return Samples(self.harvest.watts, self.devices.count, self.harvest.factor)

    @property
    def subcarriers(self) -> int:
        """F."""
        return self.devices.subcarriers

    def over_band(self, samples: Samples) -> Samples:
        """Samples for each trial, from those for each subcarrier if that is what they are."""
        trials, F = len(self.radiated_power), self.subcarriers
        if F == 1 or samples.values.shape[-1] == trials:
            return samples
        values, idle = (
            None if x is None else x.reshape(*x.shape[:-1], trials, F).mean(axis=-1)
            for x in (samples.values, samples.idle)
        )
        assert values is not None
        return samples._replace(values=values, idle=idle)

    def mean_powers(self, signal: ComplexArray) -> RealArray:
        """Each column's power (N, columns) on all subcarriers, as a mean over the block."""
        return np.asarray(
            unfolded(column_powers(signal), self.subcarriers).sum(axis=1) / signal.shape[1]
        )

    def sinr(self, power_ratio: float) -> RealArray:
        """Each symbol's (N, T, K), which is 0 where it carries no data."""
        if self.reception is None:
            return self.received.real[..., :0]
        return self.served.spread_symbols(self.reception.sinr(power_ratio))
