"""How a receiver shares its signal between the detector and the harvester."""

import math
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.errors import InputError, check_number
from vpswipt.specs import Spec, as_part, check_key
from vpswipt.units import DBM, MAX_DB, from_db


class Shares(NamedTuple):
    """All that the simulator needs to know of a receiver. Each is one value, or one per user."""

    detector_noise: ArrayLike
    """Watts, referred to the antenna; infinite if the detector gets no signal."""
    harvest_power: ArrayLike = 1.0
    harvest_time: ArrayLike = 1.0
    decode_time: ArrayLike = 1.0


class Receiver(Spec):
    """The front end that every user has. One of a user's own needs only `name` and `shares`."""

    def shares(self, antenna_noise: float) -> Shares:
        """What the detector and the harvester get.

        Parameters
        ----------
        antenna_noise : float, watts
            σ².

        Returns
        -------
        named tuple
            `detector_noise` in watts, referred to the antenna, and the shares `harvest_power`,
            `harvest_time` and `decode_time`. Each is one value, or one per user.

        Examples
        --------
        >>> import vpswipt as vp
        >>> shares = vp.PowerSplit(harvest_fraction=0.75, conversion_noise_db=0).shares(1.0)
        >>> float(shares.detector_noise[0]), shares.harvest_power
        (5.0, 0.75)
        >>> shares = vp.TimeSwitch(harvest_fraction=0.75).shares(1.0)
        >>> shares.detector_noise, shares.harvest_time, float(shares.decode_time)
        (1.0, 0.75, 0.25)
        """
        raise NotImplementedError


@dataclass(frozen=True)
class IdealReceiver(Receiver):
    r"""The detector and the harvester both get the whole signal, all the time: `ideal`.

    Notes
    -----
    For the received power p and the antenna noise σ²,

    .. math::

        p_{\text{harvester}} = p, \qquad \sigma_{\text{detector}}^2 = \sigma^2

    References
    ----------
    [Krikidis 2022].

    Examples
    --------
    >>> import vpswipt as vp
    >>> vp.Scenario().receiver == vp.IdealReceiver()
    True
    """

    name: ClassVar[str] = "ideal"

    def shares(self, antenna_noise: float) -> Shares:
        return Shares(antenna_noise)


@dataclass(frozen=True)
class _Dividing(Receiver):
    """A receiver whose harvester gets a fraction of the power or of the time."""

    harvest_fraction: float | tuple[float, ...] = field(default=0.5, metadata={"per": "user"})

    def __post_init__(self) -> None:
        given = np.asarray(self.harvest_fraction, dtype=object).ravel()
        each = tuple(check_number("harvest_fraction", value, 0, 1) for value in given)
        object.__setattr__(self, "harvest_fraction", each[0] if given.size == 1 else each)


@dataclass(frozen=True)
class PowerSplit(_Dividing):
    r"""The harvester gets a share of the power, and the detector the rest: `power-split`.

    Parameters
    ----------
    harvest_fraction : float or (K,)
        ρ, from 0 to 1: one value, or one per user.
    conversion_noise_db : float, dB over 1 W, optional
        The noise σ_c² that is added after the split; none by default.
    conversion_noise_dbm : float, dBm, optional
        The same. Give at most one of the two.

    Notes
    -----
    The antenna noise σ² is split with the signal. For the received power p, and with the detector's
    noise referred to the antenna,

    .. math::

        p_{\text{harvester}} = \rho\, p, \qquad
        \sigma_{\text{detector}}^2 = \sigma^2 + \frac{\sigma_c^2}{1 - \rho}

    References
    ----------
    [Zhang 2013].

    Examples
    --------
    >>> import vpswipt as vp
    >>> str(vp.PowerSplit(harvest_fraction=0.9, conversion_noise_dbm=-60))
    'power-split:harvest_fraction=0.9,conversion_noise_dbm=-60.0'
    """

    name: ClassVar[str] = "power-split"
    conversion_noise_db: float | None = None
    conversion_noise_dbm: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        keys = ("conversion_noise_db", "conversion_noise_dbm")
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"power-split has both {keys[0]} and {keys[1]}; give one of them")
        for key in given:
            check_key(self, key, -MAX_DB, MAX_DB)

    def shares(self, antenna_noise: float) -> Shares:
        conversion = 0.0
        if self.conversion_noise_db is not None:
            conversion = from_db(self.conversion_noise_db)
        if self.conversion_noise_dbm is not None:
            conversion = from_db(self.conversion_noise_dbm - DBM)
        rests = 1 - np.atleast_1d(self.harvest_fraction)
        noises = [antenna_noise + conversion / rest if rest else math.inf for rest in rests]
        return Shares(noises, harvest_power=self.harvest_fraction)


@dataclass(frozen=True)
class TimeSwitch(_Dividing):
    r"""The harvester gets the whole signal for a share of the time: `time-switch`.

    Parameters
    ----------
    harvest_fraction : float or (K,)
        α, from 0 to 1: one value, or one per user.

    Notes
    -----
    The harvested power E and the rate R are means over all the time:

    .. math::

        E = \alpha\, E_{\text{ideal}}, \qquad R = (1 - \alpha)\, R_{\text{ideal}}

    SER, BER and outage describe the link while it decodes, so they are the ideal receiver's.

    References
    ----------
    [Zhang 2013].

    Examples
    --------
    >>> import vpswipt as vp
    >>> vp.TimeSwitch(harvest_fraction=[0.2, 0.8]).harvest_fraction
    (0.2, 0.8)
    """

    name: ClassVar[str] = "time-switch"

    def shares(self, antenna_noise: float) -> Shares:
        rest = 1 - np.asarray(self.harvest_fraction)
        return Shares(antenna_noise, harvest_time=self.harvest_fraction, decode_time=rest)


RECEIVERS = (IdealReceiver, PowerSplit, TimeSwitch)


def as_receiver(given: object) -> Receiver:
    """A receiver, from itself or from its string."""
    return cast(Receiver, as_part(given, RECEIVERS, "receiver", ["shares(antenna_noise)"]))
