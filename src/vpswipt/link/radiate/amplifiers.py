"""Amplifiers: each acts on every antenna's samples, and has a gain of 1 for small ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, power_of, read_only, returned_array
from vpswipt.errors import InputError
from vpswipt.specs import Spec, as_part, check_key
from vpswipt.units import DBM, MAX_DB, from_db

_BACKOFF_DB = 6.0


@dataclass(frozen=True)
class _Saturating(Spec):
    """Its saturation A² is `backoff_db` above P/M, by default 6, or else `saturation_dbm`."""

    clips: ClassVar[bool] = False
    """Whether it leaves all that is below A as it is, so that a scheme can design within A."""
    backoff_db: float | None = None
    saturation_dbm: float | None = None

    def __post_init__(self) -> None:
        if self.backoff_db is not None and self.saturation_dbm is not None:
            raise InputError(
                f"amplifier {self.name} has both backoff_db and saturation_dbm; give one of them"
            )
        for key, most in ("backoff_db", 100.0), ("saturation_dbm", MAX_DB):
            if getattr(self, key) is not None:
                check_key(self, key, -most, most)

    def saturation(self, antenna_power: float) -> float:
        """A², in watts, given P/M."""
        if self.saturation_dbm is None:
            return antenna_power * from_db(
                _BACKOFF_DB if self.backoff_db is None else self.backoff_db
            )
        return from_db(self.saturation_dbm - DBM)

    def amplify(self, x: ComplexArray, antenna_power: float) -> ComplexArray:
        """The output for each sample, given P/M."""
        raise NotImplementedError


@dataclass(frozen=True)
class Clip(_Saturating):
    """|x| is limited to A, and its phase is kept. So is any amplifier with ideal predistortion."""

    name: ClassVar[str] = "clip"
    clips: ClassVar[bool] = True

    def amplify(self, x: ComplexArray, antenna_power: float) -> ComplexArray:
        drive = power_of(x) / self.saturation(antenna_power)
        return np.asarray(x * (1 / np.sqrt(np.maximum(drive, 1))))


@dataclass(frozen=True)
class Rapp(_Saturating):
    """x/(1 + (|x|/A)²ˢ)^(1/2s), for the smoothness s."""

    name: ClassVar[str] = "rapp"
    smoothness: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_key(self, "smoothness", 0.1, 1000)

    def amplify(self, x: ComplexArray, antenna_power: float) -> ComplexArray:
        with np.errstate(divide="ignore"):  # In logarithms, since the power 2s overflows.
            drive = self.smoothness * np.log(power_of(x) / self.saturation(antenna_power))
        return np.asarray(x * np.exp(np.logaddexp(0.0, drive) / (-2 * self.smoothness)))


AMPLIFIERS = (Clip, Rapp)


def _saturates(given: object) -> bool:
    """Whether it offers what ours do, as a subclass or a wrapper does, and no call of its own."""
    return not callable(given) and all(hasattr(given, key) for key in ("amplify", "clips"))


def as_amplifier(given: object) -> Any:
    """An amplifier, from itself or from its string."""
    if _saturates(given):
        return given
    return as_part(given, AMPLIFIERS, "amplifier", ["__call__(x)"])


class Amplifier(NamedTuple):
    """The one form in which any amplifier is called. Its functions take P/M too."""

    amplify: Callable[[ComplexArray, float], ComplexArray]
    known_saturation: Callable[[float], float] | None
    """The watts at which it clips, if schemes are to know them."""
    commutes: bool
    """Whether its output grows with √P, as it does at a fixed back-off."""
    compresses: bool
    """Whether it is known to make no sample stronger."""

    @classmethod
    def of(cls, given: Any) -> "Amplifier":
        """The amplifier for what `as_amplifier` returns."""
        if not _saturates(given):
            return cls(partial(_checked, given), None, commutes=False, compresses=False)
        known = given.saturation if given.clips else None
        is_ours = getattr(given.amplify, "__func__", None) in (Clip.amplify, Rapp.amplify)
        commutes = given.saturation_dbm is None
        return cls(given.amplify, known, commutes=commutes, compresses=is_ours)


def _checked(own: Any, x: ComplexArray, antenna_power: float) -> ComplexArray:
    who = f"amplifier {own.name!r}"
    return returned_array(who, "its output", own(read_only(x)), complex, [x.shape])
