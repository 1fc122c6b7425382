"""`time-share`: data in the first part of each block, and the energy signal in the rest."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.powers import row_powers
from vpswipt.precoding.beams.amplitudes import invert_at
from vpswipt.precoding.beams.band import Mix
from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.precoding.beams.keys import Shaping
from vpswipt.precoding.beams.leftover import Leftover
from vpswipt.precoding.beams.modes import MARGIN, mark_uncertified
from vpswipt.precoding.beams.targeted import Signal, Targeted, scale_blocks
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import load_of
from vpswipt.precoding.compiled import Searching, part_of
from vpswipt.precoding.contract import NeedsLongBlocks
from vpswipt.precoding.inversion import VP, ZF
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import Transmission
from vpswipt.specs import check_key, check_word

_NOTABLE_ROUNDING = 0.05  # As a fraction of the share.


@dataclass(frozen=True)
class _Split:
    """The keys that come before those of `Targeted`, as they do when this is the last base."""

    share: float = 0.5
    data: str = "zf"


@dataclass(frozen=True)
class TimeShare(Shaping, Targeted, Searching, _Split, NeedsLongBlocks):
    r"""Data at just the power for a target, and then the energy signal alone: `time-share`.

    `carries` marks the data. Error rates are over those symbols and rates over all, so compare it
    at a larger constellation. A block whose data alone passes P or a limit is `missed`.

    Parameters
    ----------
    share : float
        Above 0, and at most 1. The first round(share·T) vectors carry the pilots and the data, and
        there must be one for data. If that is all of them, they are scaled up to P.
    data : "zf" or "vp"
        How the data is precoded. With "vp", receivers use the modulo.
    ser_target : float
        The SER that each user is to get.
    aim : "weakest" or "mean"
        Whether the other power goes to the least or the mean of the devices' received powers, each
        over its need.
    sinr_target_db : float or (K,), dB, optional
        In place of `ser_target`: the SINR that each user is to get, or one for each.
    width : int, optional
        With "vp", search with a fixed effort: so many partial points, 1 to 16384, go on from each
        level. None is the exact search.
    waveform : "tone", "uniform" or "shaped"
        The energy signal across the subcarriers: the best for received power, equal tones that
        arrive in step, or a multisine for the devices' own harvesters.

    Notes
    -----
    The diagonal D holds the amplitudes at which the receivers have the target, and lₜ is 0 or that
    of `VP` on FD. eₜ is the signal of `EnergyBeam` for a block of the other T′ vectors.

    .. math::

        x_t = \begin{cases} F D (u_t + \tau l_t) & t < T - T' \\ \alpha e_t & t \ge T - T'
        \end{cases}

    α brings the block's mean power to P. Under ceilings, e is designed within what the data leaves
    of each, and behind an amplifier that clips, within its saturation.

    References
    ----------
    [Standard], as a rival to `VPBeam`. [Zhang 2013] has time switching at the receiver.

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> H, u = np.array([[1, 0.2j], [0.3, 1]]), vp.QAM(16).random_symbols((16, 2), seed=0)
    >>> tx = vp.precode(H, u, vp.TimeShare(share=0.25, ser_target=1e-3), 16, power=1000.0)
    >>> int(tx.carries[:, 0].sum()), np.allclose((tx.receiver_gain * (tx.x @ H.T))[:4], u[:4])
    (4, True)
    """

    name: ClassVar[str] = "time-share"
    _reports: ClassVar[tuple[str, ...]] = ("missed", "carries")

    def __post_init__(self) -> None:
        check_key(self, "share", 0, 1, "(]")
        check_word(self, "data", ("zf", "vp"))
        super().__post_init__()
        if self.width is not None and not self.modulo:
            raise InputError(
                f"width is {self.width}, but data=zf has no search; give data=vp, or no width"
            )

    @property
    def modulo(self) -> bool:  # type: ignore[override]
        """Whether receivers reduce modulo τ."""
        return self.data == "vp"

    @property
    def linear(self) -> bool:
        """Without offsets, the data's mean power over all symbols is known."""
        return self.data == "zf"

    def short_block(self, length: int, devices: int) -> str | None:
        count, costs = self._count(length), []
        if count == length and self.share < 1:
            return "has no vector left for the energy signal"
        if abs(count / length - self.share) > _NOTABLE_ROUNDING * self.share:
            share = count / length
            costs.append(
                f"sends data on {count} of {length} vectors, which is a share of {share:.3g}"
            )
        if (rest := length - count) and (cost := EnergyBeam(self.aim).short_block(rest, devices)):
            costs.append(f"has {rest} for the energy signal, so it {cost}")
        return ", and ".join(costs) or None

    def _count(self, length: int) -> int:
        """How many vectors of such a block carry pilots or data."""
        return round(self.share * length)

    def _data_length(self, length: int, pilots: int) -> int:
        if (count := self._count(length)) > pilots:
            return count - pilots
        after = f" after {pilots} pilots" if pilots else ""
        raise InputError(
            f"time-share with share={self.share:g} gives the data {count} of a block's {length} "
            f"vectors, which leaves none{after}; give a larger share, or longer blocks "
            "(block_length, or in precode T vectors for each channel)"
        )

    def _allocate(self, H: ComplexArray, u: ComplexArray, briefing: Briefing) -> Transmission:
        out = super()._allocate(H, u, briefing)
        assert out.carries is not None
        if H.shape[1] and (length := u.shape[1]):
            out.carries[:, : briefing.pilots + self._data_length(length, briefing.pilots)] = True
        return out

    def _mix(self, job: Job) -> Mix:
        count = self._count(job.repeats) if job.users else 0
        inverse = VP(width=self.width) if self.modulo else ZF()
        return Mix(self.aim, self.waveform, slice(count, None), slice(count), inverse)

    def _send(
        self, job: Job, briefing: Briefing, noises: RealArray, signal: Signal, out: Transmission
    ) -> RealArray:
        amplitudes, count = np.sqrt(noises / self._variance(briefing.qam)), self._count(job.repeats)
        part, data = part_of(job, out, np.arange(len(job.H)), count)
        power = invert_at(part, briefing, amplitudes, data) * (count / job.repeats)
        out.x[:], out.offsets[:], out.exact[:] = 0, 0, True
        out.x[:, :count], out.offsets[:, :count] = data.x, data.offsets
        out.exact[:, :count], out.gamma[:, :count] = data.exact, data.gamma
        level = power
        if count < job.repeats:
            # The data is never scaled up. It leaves a little of each ceiling, since the solver
            # needs limits above 0 to steer the energy signal around those that are used up.
            limited = job.power * load_of(out.x, briefing, True) * (1 + MARGIN)
            level = np.maximum(np.maximum(power, limited), job.power)
        level = scale_blocks(out, amplitudes, briefing, level)
        if count < job.repeats and not job.limits.stop[0]:
            left = Leftover.after(out.x[:, :count], power / level, job, briefing)
            out.x[:, count:], certified = left.signal(job, briefing, self.aim, signal)
            sent = row_powers(out.x[:, count:])
            out.gamma[:, count:] = sent * (level / job.power)[:, None]
            mark_uncertified(out, certified)
        return level
