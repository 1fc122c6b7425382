"""What the schemes share that give each user just the target asked for, and the rest to an aim."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError, check_number
from vpswipt.modulation import Constellation, variance_for_ser
from vpswipt.modulation.budget import ser_at_variance
from vpswipt.powers import row_powers
from vpswipt.precoding.beams.band import Mix, send_mix
from vpswipt.precoding.beams.modes import (
    AIMS,
    MARGIN,
    UNCERTIFIED,
    Energy,
    above_rounding,
    send_energy,
)
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import load_of
from vpswipt.precoding.compiled import CompiledScheme, channels_of, part_of, put_back
from vpswipt.precoding.distortion import distortion_by
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import Transmission
from vpswipt.specs import check_key, check_word

# The default is known by its identity, so that the same number, if it is given, counts as given.
_DEFAULT_SER = 1e-4
_LEAST_SER = 1e-100
_MOST_SINR_DB = 60.0

_ATTEMPTS = 7
_HEADROOM = 0.01  # Distortion changes a little with each design, so the next allows for more.
_WASTEFUL = 0.9  # A first guess that the real noise is below this share of is worth mending.

Signal = Callable[[], Energy]
"""A call that gives the energy signal. It waits, since not every scheme needs that."""


@dataclass(frozen=True)
class Targeted(CompiledScheme):
    """A block scheme with a target, as an SER or an SINR, and an `aim`, which reports `missed`.

    Behind a real radio the noise depends on what is sent. It is first taken from the energy signal
    at full power. Each block is then checked against the noise that it really causes, and designed
    again for that, until it meets the target or is `missed`.
    """

    depends_on_power: ClassVar[bool] = True
    whole_blocks: ClassVar[bool] = True
    inexact_reason: ClassVar[str] = UNCERTIFIED
    _whole_blocks: ClassVar[bool] = True
    _reports: ClassVar[tuple[str, ...]] = ("missed",)
    _has_aim: ClassVar[bool] = True
    ser_target: float | None = _DEFAULT_SER
    """None if the target is an SINR."""
    aim: str = "weakest"
    sinr_target_db: float | tuple[float, ...] | None = field(
        default=None, kw_only=True, metadata={"per": "user"}
    )

    def __post_init__(self) -> None:
        check_word(self, "aim", AIMS)
        if self.sinr_target_db is None:
            check_key(self, "ser_target", _LEAST_SER, 1, "[)")
        elif self.ser_target is not None and self.ser_target is not _DEFAULT_SER:
            raise InputError(
                f"scheme {self.name} has both ser_target and sinr_target_db; give one of them"
            )
        else:
            object.__setattr__(self, "ser_target", None)
            object.__setattr__(self, "sinr_target_db", _checked_sinr(self.sinr_target_db))
        super().__post_init__()

    def _allocate(self, H: ComplexArray, u: ComplexArray, briefing: Briefing) -> Transmission:
        if isinstance(self.sinr_target_db, tuple) and len(self.sinr_target_db) != H.shape[1]:
            raise InputError(
                f"sinr_target_db is {list(self.sinr_target_db)} for {H.shape[1]} users; give one "
                "value per user"
            )
        return super()._allocate(H, u, briefing)

    def _variance(self, qam: Constellation) -> RealArray | float:
        """v*: the noise at the slicer that gives the target, for all users or (K,) for each."""
        if self.ser_target is not None:
            return variance_for_ser(qam, self.ser_target, "ser_target", self.modulo)
        return np.asarray(qam.energy / 10 ** (np.array(self.sinr_target_db) / 10))

    def _promised_ser(self, qam: Constellation) -> RealArray:
        each = [ser_at_variance(qam, v, self.modulo) for v in np.ravel(self._variance(qam))]
        return np.maximum(each, _LEAST_SER)

    def _send(
        self, job: Job, briefing: Briefing, noises: RealArray, signal: Signal, out: Transmission
    ) -> RealArray:
        """Fill in `out` for these noises (N, K), and return the levels of `scale_blocks`.

        A block is `missed` if there is no design for it.
        """
        raise NotImplementedError

    def _mix(self, job: Job) -> Mix:
        """What it sends in which symbols, if it is one that may span the band."""
        raise NotImplementedError

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        if self._spans_band(briefing):
            variance = self._variance(briefing.qam) if job.users else 1.0
            return send_mix(self._mix(job)._replace(variance=variance), job, briefing, out)
        if not job.users:
            send_energy(job, briefing, self.aim, out)
            out.gamma[:] = row_powers(out.x)
            return
        signal = functools.cache(lambda: Energy.of(job, briefing, self.aim))
        if briefing.transmit_evm or briefing.receive_evm or briefing.is_limited:
            self._send_until_met(job, briefing, signal, out)
        else:
            noises = briefing.noise + briefing.interference
            self._send(job, briefing, above_rounding(noises, job), signal, out)

    def _send_until_met(
        self, job: Job, briefing: Briefing, signal: Signal, out: Transmission
    ) -> None:
        """Design each block again for the noise that it causes. One that met its target stays."""
        assumed, theirs = _noises(job, briefing, signal().full, job.power), signal
        some, is_met = np.arange(len(job.H)), np.zeros(len(job.H), bool)
        part, own, own_briefing = job, out, briefing
        for attempt in range(_ATTEMPTS):
            if attempt:
                (part, own), own_briefing = part_of(job, out, some), briefing.of_some(some)
                theirs = functools.partial(signal().of_some, some)
            level = self._send(part, own_briefing, assumed, theirs, own)
            if job.limits.stop[0]:
                return
            assert own.missed is not None
            has_design, gain = ~own.missed[:, 0], (briefing.power / level)[:, None]
            needed = _noises(part, own_briefing, own.x, 1 / job.repeats)
            short = np.asarray((needed > assumed * gain * (1 + MARGIN / 2)).any(axis=1))
            own.missed[:] = short[:, None]
            if attempt:
                put_back(out, some, own, ~(short & is_met[some]))
            is_met[some] |= ~short
            wanted = needed / np.where(has_design[:, None], np.minimum(gain, 1.0), 1.0)
            again, assumed = _next_guess(attempt, assumed, wanted, short & has_design)
            if not len(some := some[again]):
                return


def _checked_sinr(given: Any) -> float | tuple[float, ...]:
    """Check `sinr_target_db`, and return it as one value or a tuple of them."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    is_list = isinstance(given, list | tuple) and len(given) > 0
    values = tuple(
        check_number("sinr_target_db", value, -_MOST_SINR_DB, _MOST_SINR_DB)
        for value in (given if is_list else [given])
    )
    return values if is_list else values[0]


def _next_guess(
    attempt: int, assumed: RealArray, wanted: RealArray, mendable: BoolArray
) -> tuple[BoolArray, RealArray]:
    """Which blocks to design again, and their noises, given those that this attempt `wanted`.

    The first guess may also have been too high. After that, the noises only rise, ever faster.
    """
    if attempt:
        again, wanted = mendable, np.maximum(assumed, wanted * (wanted / assumed) ** (attempt / 2))
    else:
        again = mendable | (wanted < _WASTEFUL * assumed).any(axis=1)
    return again, wanted[again] * (1 + _HEADROOM * 2**attempt)


def _noises(job: Job, briefing: Briefing, vectors: ComplexArray, factor: float) -> RealArray:
    """Each user's whole noise (N, K), for a covariance of `factor` times that of vectors (N, R, M).

    It is the user's own, what CSI error adds at the power that is sent, and the distortion.
    """
    evms = briefing.transmit_evm, briefing.receive_evm
    distorted, sent = distortion_by(channels_of(job), vectors, *evms)
    added = briefing.interference * (sent / briefing.power) + distorted
    return above_rounding(briefing.noise + factor * added, job)


def scale_blocks(
    out: Transmission,
    amplitudes: RealArray,
    briefing: Briefing,
    level: RealArray,
    missed: BoolArray | None = None,
) -> RealArray:
    """Bring each block from the power `level` to P, given what a unit symbol gave each user.

    The level, which is returned, counts as higher where a ceiling or a peak allows less than P.
    Unless `missed` (N,) says otherwise, a block is missed if it has to be scaled down.
    """
    if briefing.is_limited:
        level = np.maximum(level, briefing.power * load_of(out.x, briefing, True))
    assert out.missed is not None
    out.missed[:] = (level > briefing.power if missed is None else missed)[:, None]
    scale = np.sqrt(briefing.power / level)[:, None]
    parts = out.x.view(np.float64)
    parts *= scale[..., None]
    out.receiver_gain[:] = (1 / (scale * amplitudes))[:, None]
    if out.known is not None:
        out.known[:] *= scale[..., None]
    return level
