"""The one record that our schemes read, and its conversions to and from the public `Context`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex import Ceilings
from vpswipt.errors import InputError
from vpswipt.lattice import MAX_NODES
from vpswipt.modulation import Constellation
from vpswipt.precoding.arguments import MAX_ENERGY_USERS
from vpswipt.precoding.contract import Context
from vpswipt.precoding.waveforms import Harvesters

_OF_TRIALS = ("noise", "interference", "tag_channels", "needs", "weights", "random_phases")
_AS_THEY_ARE = (
    *("qam", "power", "max_nodes", "stop", "scaling"),
    *("transmit_evm", "receive_evm", "pilots", "saturation_power", "random_phases"),
)


class _EarlierContext(Context):
    """That of a run without `least_gamma`, which a user's scheme may pass on to ours."""


class Band(NamedTuple):
    """What holds for all the subcarriers of a trial together, which are rows of the batch in turn.

    Only our schemes with a waveform read it. Any other takes each row for a trial of its own.
    """

    subcarriers: int
    ceilings: Ceilings | None
    saturation_power: float | None
    harvesters: Harvesters | None


class Briefing(NamedTuple):
    """What a scheme knows beside H and u. `Context` explains the fields that have no note here.

    The arrays from `noise` to `random_phases` begin with an axis of trials, which broadcasts: its
    length is N, or 1 where all trials are alike. Devices are in the order of H's rows and then the
    tags'.
    """

    qam: Constellation
    power: float = 1.0
    max_nodes: int = MAX_NODES
    stop: NDArray[np.uint8] | None = None
    scaling: str = "block"
    transmit_evm: float = 0.0
    receive_evm: float = 0.0
    pilots: int = 0
    saturation_power: float | None = None
    ceilings: Ceilings | None = None
    """The rows (L, M) of the ceilings, and their limits (L,) in watts."""
    noise: RealArray = np.ones((1, 1))
    """(N, K): the watts of noise at each user's detector."""
    interference: RealArray = np.zeros((1, 1))
    """(N, K): the watts that errors in the estimate add to that noise, if all of P is sent."""
    tag_channels: ComplexArray = np.empty((1, 0, 0), complex)
    """(N, J, M): the estimated channels of the devices that get no data."""
    needs: RealArray = np.ones((1, 1))
    """(N, K + J): the received power that each device needs, on any scale, with 0 for no need."""
    weights: RealArray | None = None
    """(N, K + J): a charging policy's weights, which take the place of the scheme's aim."""
    random_phases: ComplexArray | None = None
    many_devices: bool = False
    """Whether to use the methods for many devices. They agree with the others, but not in bits."""
    noise_bound: RealArray | None = None
    """(K,): the most noise in any trial of the run, if users are served in turn."""
    interference_bound: RealArray | None = None
    """(K,): the most interference in any trial of the run, if it differs between trials."""
    least_gamma: bool = True
    """Whether `vp-budget` takes the least γ among equal harvests. Older checkpoints do not."""
    band: Band | None = None
    """Every run has one. With several subcarriers, all else here is that of one, with no limits."""

    @property
    def subcarriers(self) -> int:
        """How many rows of the batch make one trial."""
        return self.band.subcarriers if self.band else 1

    @property
    def is_limited(self) -> bool:
        """Whether a scheme with an aim has more to keep than P."""
        return self.ceilings is not None or self.saturation_power is not None

    def of_some(self, some: slice | NDArray[np.intp]) -> "Briefing":
        """The briefing for some of the trials."""
        arrays = {name: getattr(self, name) for name in _OF_TRIALS}
        return self._replace(**{name: of_trials(x, some) for name, x in arrays.items()})

    def as_context(self) -> Context:
        """The view that a user's scheme gets."""
        in_turn = self.noise_bound is not None
        noise = self.noise[0] if self.noise_bound is None else self.noise_bound
        bound = self.interference_bound
        interference = self.interference[0] if bound is None else bound
        return (Context if self.least_gamma else _EarlierContext)(
            **{name: getattr(self, name) for name in _AS_THEY_ARE},
            noise_power=float(noise.max(initial=0.0)),
            user_noise_power=noise,
            trial_noise_power=self.noise if in_turn else None,
            interference_power=float(interference.max(initial=0.0)),
            user_interference_power=interference,
            trial_interference_power=None if bound is None else self.interference,
            energy_channels=self.tag_channels,
            energy_needs=self.needs[0],
            trial_energy_needs=self.needs if in_turn else None,
            energy_weights=self.weights,
            ceiling_channels=self.ceilings.rows if self.ceilings else None,
            ceilings=self.ceilings.limits if self.ceilings else None,
        )

    @classmethod
    def of(cls, context: Context, H: ComplexArray, *, has_aim: bool, by_worst: bool) -> "Briefing":
        """The briefing for a direct call of one of our schemes, with a context from anywhere.

        A caller may have changed one form of the noise and not the others. A scheme that goes
        `by_worst` user reads `noise_power`, and any other `user_noise_power`. Only a scheme with
        an aim reads the devices' arrays, so only for that must they fit H.
        """
        c, (count, users, antennas) = context, H.shape
        given: dict[str, Any] = {name: getattr(c, name) for name in _AS_THEY_ARE}
        given["least_gamma"] = not isinstance(c, _EarlierContext)
        if c.ceiling_channels is not None and c.ceilings is not None:
            given["ceilings"] = Ceilings(c.ceiling_channels, c.ceilings)
        for name in "noise", "interference":
            worst, of_user, each = (getattr(c, f"{x}{name}_power") for x in ("", "user_", "trial_"))
            given[name] = np.atleast_2d(worst if by_worst or of_user is None else of_user)
            # A caller may pass on some of its channels with the context of all. The bound holds
            # for whichever they are.
            if each is not None and len(each) == count:
                given |= {name: each, f"{name}_bound": given[name][0]}
        if c.random_phases is not None and c.random_phases.shape != (count, antennas):
            given["random_phases"] = None  # They are those of other channels.
        if not has_aim:
            return cls(**given)
        if tags := 0 if c.energy_channels is None else c.energy_channels.shape[1]:
            given["tag_channels"] = _fitting(c, "energy_channels", (count, tags, antennas))
        shape = count, users + tags
        if (needs := _fitting(c, "trial_energy_needs", shape)) is None:
            needs = np.ones((1, users + tags)) if c.energy_needs is None else c.energy_needs[None]
        weights = _fitting(c, "energy_weights", shape)
        is_site = any(x is not None for x in (c.trial_energy_needs, c.trial_noise_power, weights))
        many = is_site or are_many(users, tags)
        return cls(**given, needs=needs, weights=weights, many_devices=many)


def are_many(users: int, tags: int) -> bool:
    """Whether these devices take the methods for many, even where no policy is at work."""
    return not users or tags > MAX_ENERGY_USERS


def of_trials(array: Any, some: slice | NDArray[np.intp]) -> Any:
    """Some trials of an array whose first axis broadcasts. None stays None."""
    return array if array is None or len(array) == 1 else array[some]


def _fitting(context: Context, name: str, shape: tuple[int, ...]) -> Any:
    """The context's array of this name, or None. No other channel's devices can stand in."""
    if (array := getattr(context, name)) is not None and array.shape != shape:
        raise InputError(
            f"the context's {name} has shape {array.shape}; give {shape}, with a row for each "
            "channel in H (to pass on some of the channels, take the same rows of it)"
        )
    return array
