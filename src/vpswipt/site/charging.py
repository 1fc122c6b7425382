"""Where a block's energy goes: the weights of the sum of powers that its signal maximises."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from vpswipt.arrays import RealArray, returned_array
from vpswipt.convex import Ceilings
from vpswipt.errors import InputError
from vpswipt.link.devices import Devices
from vpswipt.site.greedy import Curves, greedy_weights
from vpswipt.site.state import State
from vpswipt.specs import Spec, as_part

_URGENCY = 10.0  # An empty store counts e¹⁰ times as much as a full one.

Charger = Callable[[State, Ceilings | None], RealArray]
"""The one form in which any policy is called. The ceilings' limits are shares of P."""


@dataclass(frozen=True)
class InTurn(Spec):
    """One device in each block, in turn."""

    name: ClassVar[str] = "round-robin"

    def weights(self, state: State) -> RealArray:
        needy, weights = np.flatnonzero(state.needs), np.zeros(state.stored.shape)
        weights[:, needy[state.block % len(needy)]] = 1.0
        return weights


@dataclass(frozen=True)
class Neediest(Spec):
    """The device with the emptiest store, as a share of its capacity."""

    name: ClassVar[str] = "neediest"

    def weights(self, state: State) -> RealArray:
        emptiest = np.where(state.needs > 0, state.charge, np.inf).argmin(axis=1, keepdims=True)
        return np.asarray(np.arange(len(state.needs)) == emptiest, float)


@dataclass(frozen=True)
class Greedy(Spec):
    """The beam that raises most the sum of the harvests, each times its device's urgency."""

    name: ClassVar[str] = "greedy"

    def _charger(self, devices: Devices) -> Charger:
        return partial(_greedy, Curves.of(devices.steady_harvest, devices.count))


CHARGINGS = (Greedy, Neediest, InTurn)


def as_charging(given: object) -> Any:
    """A charging policy, from itself or from its string."""
    if hasattr(given, "_charger") and not isinstance(given, type):
        return given
    return as_part(given, CHARGINGS, "charging", ["weights(state)"])


def charger_of(given: Any, devices: Devices) -> Charger:
    """From what `as_charging` returns."""
    return partial(_checked, given) if hasattr(given, "weights") else given._charger(devices)


def shaper_of(given: Any, charger: Charger) -> Charger:
    """The policy's weights on harvests, and not on received powers. They differ for `greedy`."""
    return charger if hasattr(given, "weights") else _urgency


def _greedy(curves: Curves, state: State, ceilings: Ceilings | None) -> RealArray:
    return greedy_weights(state.channel, state.power, _urgency(state, None), curves, ceilings)


def _urgency(state: State, _: Ceilings | None) -> RealArray:
    charge = state.charge
    charge = charge - charge.min(axis=1, keepdims=True, initial=0.0)  # Far below 0, exp overflows.
    return np.asarray(np.exp(-_URGENCY * charge) / np.where(state.needs > 0, state.needs, np.inf))


def _checked(policy: Any, state: State, _: Ceilings | None) -> RealArray:
    who = f"charging {policy.name!r}"
    weights = returned_array(who, "weights", policy.weights(state), float, [state.stored.shape])
    if weights.min() < 0:
        raise InputError(f"{who} returned a weight of {weights.min():g}; return none below 0")
    return np.asarray(weights * (state.needs > 0))
