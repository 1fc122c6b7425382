"""Delay profiles: the taps of a wideband channel, each with a delay and a share of the power."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError, check_number
from vpswipt.specs import Spec, build, check_key

MAX_TAPS = 4096
_LONGEST_NS = 1e9
_TAIL = 6.5  # In r.m.s. delays. Beyond it lies 0.15 % of an exponential profile's power.
_CLOSE = 0.008  # To the exponential profile's correlation.

# Delays, and then powers in dB. TDL is from 3GPP TR 38.901, Tables 7.7.2-1 to 7.7.2-3, in r.m.s.
# delays. Model E is from IEEE 802.11-03/940r4, in ns, with its clusters summed.
_TABLES = {
    "tdl-a": (
        "0 0.3819 0.4025 0.461 0.5375 0.575 0.5868 0.6708 0.7618 1.5375 1.8978 2.1718 2.2242 "
        "2.4942 2.5119 3.0582 4.081 4.4579 4.5695 4.7966 5.0066 5.3043 9.6586",
        "-13.4 0 -2.2 -6 -8.2 -10.5 -4 -9.9 -7.5 -15.9 -6.6 -12.4 -16.7 -15.2 -10.8 -11.3 -12.7 "
        "-16.2 -18.3 -18.9 -16.6 -19.9 -29.7",
    ),
    "tdl-b": (
        "0 0.1072 0.2095 0.2155 0.287 0.2986 0.3681 0.3697 0.3752 0.5055 0.5283 0.57 1.1021 "
        "1.2756 1.5474 1.7842 2.0169 2.8294 3.0219 3.6187 4.1067 4.279 4.7834",
        "0 -2.2 -3.2 -4 -9.8 -1.2 -7.6 -3 -3.4 -5.2 -9 -8.9 -4.8 -5.7 -7.5 -1.9 -7.6 -12.2 -9.8 "
        "-11.4 -14.9 -9.2 -11.3",
    ),
    "tdl-c": (
        "0 0.2099 0.2176 0.2219 0.2329 0.6366 0.6448 0.656 0.6584 0.7935 0.8213 0.9336 1.2285 "
        "1.3083 2.1704 2.7105 4.2589 4.6003 5.4902 5.6077 6.3065 6.6374 7.0427 8.6523",
        "-4.4 -1.2 -2.5 -3.5 -5.2 0 -2.2 -3.9 -7.4 -7.1 -10.7 -11.1 -5.1 -6.8 -8.7 -13.2 -13.9 "
        "-13.9 -15.8 -17.1 -16 -15.7 -21.6 -22.8",
    ),
    "tgn-e": (
        "0 10 20 30 50 80 110 140 180 230 280 330 380 430 490 560 640 730",
        "-2.6 -3 -3.5 -3.9 0.1 -1.2 -2.5 -3.8 -3.4 -5.5 -7.6 -9.9 -12 -14.2 -15.3 -18.3 -20.7 "
        "-24.6",
    ),
}


def _table(name: str) -> tuple[RealArray, RealArray]:
    delays, levels = (np.array(row.split(), float) for row in _TABLES[name])
    return delays, 10 ** (levels / 10)


@dataclass(frozen=True)
class _Scaled(Spec):
    """A profile of one shape, stretched to an r.m.s. delay spread."""

    rms_ns: float

    def __post_init__(self) -> None:
        check_key(self, "rms_ns", 0, _LONGEST_NS)

    def taps(self, bandwidth_hz: float) -> tuple[RealArray, RealArray]:
        """The delays in ns, and the powers on any scale."""
        delays, powers = _table(self.name)
        return self.rms_ns * delays, powers


@dataclass(frozen=True)
class Exponential(_Scaled):
    """Subcarriers Δ apart have the correlation 1/(1 + 2πj·Δ·rms), to within 0.01."""

    name: ClassVar[str] = "exponential"

    def taps(self, bandwidth_hz: float) -> tuple[RealArray, RealArray]:
        """Equal bins, each with a tap at its centre of mass, and as few of them as will do."""
        widest = 2 * math.pi * bandwidth_hz * self.rms_ns * 1e-9
        count = max(1, math.ceil(_TAIL * widest / (2 * math.pi)))
        while count <= MAX_TAPS:
            edges = np.arange(count) * (_TAIL / count)
            masses = -np.diff(np.exp(-edges), append=0.0)
            delays = -np.diff((1 + edges) * np.exp(-edges), append=0.0) / masses
            apart = widest * np.r_[np.linspace(0, 1, 257), np.geomspace(1e-4, 1, 64)]
            correlation = np.exp(-1j * np.outer(apart, delays)) @ masses
            if abs(correlation - 1 / (1 + 1j * apart)).max() < _CLOSE:
                return self.rms_ns * delays, masses
            count += 1 + count // 8
        raise InputError(
            f"delay_profile is {str(self)!r}, which over a bandwidth_hz of {bandwidth_hz:g} takes "
            f"more than {MAX_TAPS} taps; check that rms_ns is in ns, or give less bandwidth"
        )


@dataclass(frozen=True)
class TDLA(_Scaled):
    """3GPP's tapped delay line A."""

    name: ClassVar[str] = "tdl-a"


@dataclass(frozen=True)
class TDLB(_Scaled):
    """3GPP's tapped delay line B."""

    name: ClassVar[str] = "tdl-b"


@dataclass(frozen=True)
class TDLC(_Scaled):
    """3GPP's tapped delay line C."""

    name: ClassVar[str] = "tdl-c"


@dataclass(frozen=True)
class TGnE(Spec):
    """The IEEE's model E, of a large open space."""

    name: ClassVar[str] = "tgn-e"

    def taps(self, bandwidth_hz: float) -> tuple[RealArray, RealArray]:
        """The delays in ns, and the powers on any scale."""
        return _table(self.name)


@dataclass(frozen=True)
class Taps(Spec):
    """A user's own taps."""

    name: ClassVar[str] = "taps"
    delays_ns: tuple[float, ...]
    powers_db: tuple[float, ...]

    def __post_init__(self) -> None:
        for key, low, high in ("delays_ns", 0, _LONGEST_NS), ("powers_db", -300, 300):
            given = np.atleast_1d(np.asarray(getattr(self, key), dtype=object))
            checked = tuple(check_number(f"{key} of delay_profile", x, low, high) for x in given)
            object.__setattr__(self, key, checked)
        if not 0 < len(self.delays_ns) == len(self.powers_db) <= MAX_TAPS:
            raise InputError(
                f"delay_profile has {len(self.delays_ns)} delays_ns and {len(self.powers_db)} "
                f"powers_db; give one of each for every tap, and 1 to {MAX_TAPS} taps"
            )

    def taps(self, bandwidth_hz: float) -> tuple[RealArray, RealArray]:
        """The delays in ns, and the powers on any scale."""
        return np.array(self.delays_ns), 10 ** (np.array(self.powers_db) / 10)


PROFILES = (Exponential, TDLA, TDLB, TDLC, TGnE, Taps)


def as_profile(given: object) -> Any:
    """A delay profile, from itself or from its string. A flat channel has none."""
    if isinstance(given, str) and given.strip().lower() == "flat":
        return None
    return build(given, PROFILES, "delay_profile")
