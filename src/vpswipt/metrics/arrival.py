"""What reaches the devices, from which every metric takes its samples."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of, read_only
from vpswipt.link.devices import Devices
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.reception import Reception
from vpswipt.modulation import Detection
from vpswipt.precoding import Transmission

T = TypeVar("T")


@dataclass(frozen=True)
class Arrival:
    """A block of N trials of one scheme at one power, as a metric of your own gets it.

    Arrays are read-only. The J devices that only harvest come after the K users, in `received` and
    in `channel`.

    Attributes
    ----------
    x : (N, T, M) complex
        What left the antennas, in √W.
    received : (N, T, K + J) complex
        Hx, without noise, in √W.
    symbols : (N, T, K) complex
        The symbols u. They are 0 for a user that is not served in this block.
    channel : (N, K + J, M) complex
        The true channel, with path loss.
    power : float, watts
        The transmit power P.
    noise_power : float or (K,), watts
        What the detectors see beside distortion: one number, or one for each if they differ.
    sinr : (N, T, K) float
        The symbols' mean energy over the noise and interference at each slicer. It is 0 where a
        symbol carries no data.

    Examples
    --------
    >>> import vpswipt as vp
    >>> class Sent:
    ...     name, unit = "sent", "W"
    ...     def __call__(self, arrival):
    ...         return (abs(arrival.x) ** 2).sum(axis=2).mean(axis=1)
    >>> scenario = vp.Scenario(schemes=["zf"], power_db=[10], trials=1000, metrics=[Sent()])
    >>> round(vp.simulate(scenario).sent.item(), 6)
    10.0
    """

    x: ComplexArray
    received: ComplexArray
    symbols: ComplexArray
    channel: ComplexArray
    power: float
    noise_power: float | RealArray
    sinr: RealArray | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():  # Pickle forgets that an array was read-only.
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value


class Samples(NamedTuple):
    """A metric's samples at P powers in N trials. An axis of length 1 stands for equal entries."""

    values: RealArray
    """(P, users, N)."""
    users: int = 0
    """How many users or devices have samples of their own; 0 if there is one for each trial."""
    factor: RealArray | None = None
    """(P,): what the values are yet to be multiplied by, which spares doing so for each trial."""
    idle: RealArray | None = None
    """(users, N): the share of each block that does not count, and adds 0 to the values.

    The metric is then a ratio: the sum of the values over the sum of the shares that count.
    """

    def multiplied_out(self) -> RealArray:
        """The values, with the factor in them."""
        return self.values if self.factor is None else self.values * self.factor[:, None, None]


class _once(Generic[T]):
    """`cached_property`, whose lock in Python 3.11 would make the threads take turns."""

    def __init__(self, compute: Callable[[Any], T]):
        self._compute = compute

    def __get__(self, instance: object, owner: type) -> T:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value


class Decoded(NamedTuple):
    """What the decoders made of their blocks."""

    wrong: RealArray
    """(P, K, N): the share of each message's bits that are wrong."""
    size: RealArray | None
    """(K, N): each message's length over that in a block full of data; None if all blocks are."""


@dataclass
class Arrivals:
    """N trials of one scheme, precoded at `power`, and scaled from there to each of `powers`.

    What several metrics share is worked out once, on first use, and for all the powers together.
    """

    sent: Transmission
    """Its x has no columns where that is too large to keep, and no metric needs it."""
    radiated_power: RealArray
    """(N,): each block's mean."""
    into_amplifier: ComplexArray
    radiator: Radiator
    received: ComplexArray
    receive: Callable[[], Reception]
    channel: ComplexArray
    power: float
    powers: RealArray
    devices: Devices
    outage_rate: float
    detect: Callable[["Arrivals"], Detection]
    decode: Callable[["Arrivals"], Decoded]
    served: NDArray[np.intp] | None = None
    """(N, S): the users that get data, unless all do. `sent` and `reception` have only those."""
    is_on: BoolArray | None = None
    """(N, K + J), where there are stores. It follows from `harvest`, and is set before the rest."""

    def __post_init__(self) -> None:
        self.power_ratios: RealArray = self.powers / self.power

    def __iter__(self) -> Iterator[Arrival]:
        noise, users = self.devices.noise, self.devices.users
        level = float(noise[0]) if users and not np.ptp(noise) else read_only(noise)
        symbols = read_only(
            self.by_user(self.reception.symbols) if users else self.received[..., :0]
        )
        for power, ratio in zip(self.powers, self.power_ratios, strict=True):
            x, received = (math.sqrt(ratio) * z for z in (self.sent.x, self.received))
            x, received, sinr = read_only(x), read_only(received), read_only(self.sinr(ratio))
            yield Arrival(x, received, symbols, read_only(self.channel), float(power), level, sinr)

    def by_user(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (N, T, served users) to (N, T, K), with 0 for the others."""
        return self._spread(values.transpose(1, 2, 0)).transpose(2, 0, 1)

    def _spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (..., served users or 1, N) to (..., K, N), with 0 for the others."""
        if self.served is None:
            return values
        spread = np.zeros((*values.shape[:-2], self.devices.users, len(self.served)), values.dtype)
        spread[..., self.served.T, np.arange(len(self.served))] = values
        return spread

    @_once
    def reception(self) -> Reception:
        """That of the served users. One that is off decodes nothing."""
        found = self.receive()
        if self.is_on is None:
            return found
        is_on = self.is_on[:, : self.devices.users]
        is_on = is_on if self.served is None else np.take_along_axis(is_on, self.served, axis=1)
        if is_on.all():
            return found
        carries = np.ones(found.symbols.shape, bool) if found.carries is None else found.carries
        return found._replace(carries=carries & is_on[:, None])

    @_once
    def detection(self) -> Detection:
        """Each user's error rates, outage and rate. Without users, they are 0."""
        if not self.devices.users:
            return Detection._make(np.zeros((4, 1, 1, len(self.channel))))
        return Detection._make(map(self._spread, self.detect(self)))

    @_once
    def idle(self) -> RealArray | None:
        """(K, N): the share of the block without data for each user, unless all of it has."""
        if not self.devices.users:
            return np.ones((1, len(self.channel)))
        idle = self.reception.idle()
        if self.served is None:
            return idle
        return np.asarray(1 - self._spread(np.ones((1, 1)) - (0.0 if idle is None else idle)))

    @_once
    def gets_data(self) -> RealArray:
        """(K, N): 1 for each user to which the block sends data, whether or not it is on."""
        if not self.devices.users:
            return np.zeros((1, len(self.channel)))
        is_data = self.sent.receiver_gain != 0
        is_data = is_data if self.sent.carries is None else is_data & self.sent.carries
        return self._spread(is_data.any(axis=1).T.astype(float))

    def sinr(self, power_ratio: float) -> RealArray:
        """(N, T, K). It is 0 where no data is carried."""
        if not self.devices.users:
            return self.received.real[..., :0]
        return self.by_user(self.reception.sinr(power_ratio))

    @_once
    def decoded(self) -> Decoded:
        """Each user's messages."""
        wrong, size = found = self.decode(self)
        if self.served is None:
            return found
        return Decoded(self._spread(wrong), self._spread(np.ones((1, 1)) if size is None else size))

    @_once
    def eirp(self) -> RealArray:
        """(N,), at `power`."""
        return self.radiator.eirp(self.sent.x)

    @_once
    def harvester_inputs(self) -> RealArray:
        """(N, T, K + J), at `power`. Trials lie side by side in memory, as samples do."""
        shares = self.devices.harvest_power[:, None, None]
        return np.asarray(np.multiply(power_of(self.received).T, shares, order="C").T)

    @_once
    def harvest(self) -> Samples:
        """The watts that each device harvests, as a mean over the block and over all the time."""
        devices, rectify = self.devices, self.devices.rectifier
        ratios = np.ones(1) if rectify.proportional else self.power_ratios
        outputs = np.stack([rectify(self.harvester_inputs * ratio).T for ratio in ratios])
        values = np.multiply(outputs, devices.harvest_time[:, None], order="C")
        return Samples(values, devices.count, self.power_ratios if rectify.proportional else None)
