"""The ways in which a transmitter may come by its channels."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError, check_integer
from vpswipt.specs import Spec, as_part, check_key


@dataclass(frozen=True)
class Perfect(Spec):
    """Every device's channel in every block, but for `csi_error`."""

    name: ClassVar[str] = "perfect"


@dataclass(frozen=True)
class Positions(Spec):
    """The line of sight alone."""

    name: ClassVar[str] = "positions"


@dataclass(frozen=True)
class Sounding(Spec):
    """A device that is on pays `cost_j` to be heard, at most once in `every` blocks."""

    name: ClassVar[str] = "sounding"
    every: int = 1
    cost_j: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "every", check_integer("every of sounding", self.every, 1, 10**7))
        check_key(self, "cost_j", 0, 1e30)


KNOWLEDGES = (Perfect, Positions, Sounding)


def as_knowledge(given: object) -> Any:
    """One of those, from itself or from its string, or a user's own."""
    if type(given) in KNOWLEDGES:
        return given
    return as_part(given, KNOWLEDGES, "knowledge", ["estimate(H, rng)"])


def stated_variance(own: Any, devices: int) -> RealArray | None:
    """The error over the mean gain that a user's own part says it has, as (devices,), if any."""
    if (given := getattr(own, "error_variance", None)) is None:
        return None
    try:
        variance = np.broadcast_to(np.asarray(given, float), devices)
    except (TypeError, ValueError):
        variance = np.full(1, np.nan)
    if not ((variance >= 0) & (variance < np.inf)).all():
        raise InputError(
            f"the error_variance of knowledge {own.name!r} is {given!r}; give a share of the mean "
            f"gain, at least 0: one for all devices, or one for each of the {devices}"
        )
    return variance
