"""A block as a user's own metric gets it."""

from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray, read_only


@dataclass(frozen=True)
class Arrival:
    """A block of N trials of one scheme at one power, as a metric of your own gets it.

    Arrays are read-only. The J devices that only harvest come after the K users, in `received` and
    in `channel`. With F subcarriers, each is a trial of its own here, with 1/F of the power and
    of the noise, and the metric is the mean over them.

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
