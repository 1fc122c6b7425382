"""The loss of a path, from its length."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import RealArray
from vpswipt.specs import Spec, build, check_key
from vpswipt.units import LIGHT_SPEED, MAX_DB

_log10 = np.vectorize(math.log10)  # NumPy's own has other last bits on some processors.


class PathLoss(NamedTuple):
    """That between isotropic antennas: of free space up to 1 m, and then of another exponent."""

    frequency_hz: float
    exponent: float

    def db(self, metres: ArrayLike) -> RealArray:
        """The losses at these distances. Those of a list are the same on every processor.

        >>> PathLoss(915e6, 2).db([2]).round(1)
        array([37.7])
        """
        near, far = _stretches(metres)
        log10: Any = _log10 if near.ndim < 2 else np.log10
        free = 20 * log10(4 * math.pi * near * self.frequency_hz / LIGHT_SPEED)
        return np.asarray(free + 10 * self.exponent * log10(far))

    def falling(self, metres: ArrayLike, reference: float) -> RealArray:
        """The gains at many distances, as shares of that at a `reference` distance."""
        near, far = map(np.divide, _stretches(reference), _stretches(metres))
        return np.asarray(near**2 * far**self.exponent)


def _stretches(metres: ArrayLike) -> tuple[Any, Any]:
    """Two factors of a distance: the one that free space acts on, and the one beyond 1 m."""
    return np.minimum(metres, 1), np.maximum(metres, 1)


class Lines(NamedTuple):
    """A loss that is the greatest of some straight lines in the logarithm of the distance."""

    at_1m_db: tuple[float, ...]
    db_per_decade: tuple[float, ...]

    def db(self, metres: ArrayLike) -> RealArray:
        """The losses at these distances."""
        decades, pairs = np.log10(metres), zip(self.at_1m_db, self.db_per_decade, strict=True)
        return np.asarray(np.max([level + slope * decades for level, slope in pairs], axis=0))

    def falling(self, metres: ArrayLike, reference: float) -> RealArray:
        """The gains at these distances, as shares of that at a `reference` distance."""
        return np.asarray(10 ** ((self.db(reference) - self.db(metres)) / 10))


@dataclass(frozen=True)
class LossModel(Spec):
    """A `path_loss_model`."""

    needs_frequency: ClassVar[bool] = False
    shadowing_db: ClassVar[float] = 0.0
    farthest_m: ClassVar[float | None] = None
    """The distance up to which a standard says that it holds, from 1 m and 0.5 to 100 GHz."""

    def at(self, frequency_hz: float | None) -> Lines | None:
        """Its losses at a frequency, or None if distances are to cost nothing."""
        raise NotImplementedError


@dataclass(frozen=True)
class NoLoss(LossModel):
    """Positions only name and map the devices."""

    name: ClassVar[str] = "none"

    def at(self, frequency_hz: float | None) -> None:
        return None


@dataclass(frozen=True)
class LogDistance(LossModel):
    """A loss at 1 m, and an exponent, as measurements give them."""

    name: ClassVar[str] = "log-distance"
    at_1m_db: float
    exponent: float

    def __post_init__(self) -> None:
        check_key(self, "at_1m_db", 0, MAX_DB)
        check_key(self, "exponent", 0, 10)

    def at(self, frequency_hz: float | None) -> Lines:
        return Lines((self.at_1m_db,), (10 * self.exponent,))


# From 3GPP TR 38.901, for offices and factories: a + b·log₁₀d + c·log₁₀f in metres and GHz, the
# shadowing, and the model than which it is never less.
_STANDARD = {
    "inh-los": (32.4, 17.3, 20.0, 3.0, ""),
    "inh-nlos": (17.3, 38.3, 24.9, 8.03, "inh-los"),
    "inf-los": (31.84, 21.5, 19.0, 4.3, ""),
    "inf-sl": (33.0, 25.5, 20.0, 5.7, "inf-los"),
    "inf-dl": (18.6, 35.7, 20.0, 7.2, "inf-sl"),
    "inf-sh": (32.4, 23.0, 20.0, 5.9, "inf-los"),
    "inf-dh": (33.63, 21.9, 20.0, 4.0, "inf-los"),
}


@dataclass(frozen=True)
class _Standard(LossModel):
    needs_frequency: ClassVar[bool] = True

    def __reduce__(self) -> tuple[Any, ...]:
        return as_loss_model, (self.name,)  # Its class is no attribute of this module.

    def at(self, frequency_hz: float | None) -> Lines:
        assert frequency_hz
        name, lines = self.name, []
        while name:
            a, b, c, _, name = _STANDARD[name]
            lines.append((a + c * math.log10(frequency_hz / 1e9), b))
        return Lines._make(zip(*lines, strict=True))


def _standard(name: str) -> type[LossModel]:
    own = {"name": name, "shadowing_db": _STANDARD[name][3], "__module__": __name__}
    return type(name, (_Standard,), own | {"farthest_m": 150.0 if "inh" in name else 600.0})


LOSS_MODELS: tuple[type[LossModel], ...] = (LogDistance, *map(_standard, _STANDARD), NoLoss)


def as_loss_model(given: object) -> LossModel:
    """A model, from itself or from its string."""
    return build(given, LOSS_MODELS, "path_loss_model")
