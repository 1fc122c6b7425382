"""The linear rivals of `vp-beam`: the optimal design, and zero forcing beside an energy beam."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vpswipt import convex
from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.convex.maxmin import heard_by
from vpswipt.powers import row_powers
from vpswipt.precoding.beams.amplitudes import invert_at
from vpswipt.precoding.beams.band import Mix
from vpswipt.precoding.beams.goal import Goal
from vpswipt.precoding.beams.keys import Bursting
from vpswipt.precoding.beams.modes import MARGIN, mark_uncertified, tones_for
from vpswipt.precoding.beams.targeted import Signal, Targeted, scale_blocks
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import design_ceilings
from vpswipt.precoding.compiled import channels_of, part_of, put_back
from vpswipt.precoding.inversion import ZF
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import Transmission


@dataclass(frozen=True)
class LinearOptimum(Targeted):
    r"""The best linear beams and energy signal that meet a target SER: `linear-optimum`.

    Receivers need nothing. Where no design exists, it sends ZF, and the block is `missed`.

    Parameters
    ----------
    ser_target : float
        The SER that each user is to get.
    aim : "weakest" or "mean"
        Whether the other power goes to the least or the mean of the devices' received powers, each
        over its need.
    sinr_target_db : float or (K,), dB, optional
        In place of `ser_target`: the SINR that each user is to get, or one for each.

    Notes
    -----
    The beams wₖ, and the covariance of the energy signal eₜ, are those of `linear_beams`, at the
    SINR for which the constellation, of mean energy Eₛ, has the target in Gaussian noise. The block
    is scaled to a mean power of P.

    .. math::

        x_t \propto \sum_k \frac{w_k u_{k,t}}{\sqrt{E_s}} + e_t

    References
    ----------
    [Xu 2014].

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> H, u = np.array([[1, 0.2j], [0.3, 1]]), vp.QAM(4).random_symbols((16, 2), seed=0)
    >>> tx = vp.precode(H, u, vp.LinearOptimum(ser_target=1e-3), 4, power=1000.0)
    >>> round(float((abs(tx.x) ** 2).sum(axis=1).mean())), bool(tx.missed.any())
    (1000, False)
    """

    name: ClassVar[str] = "linear-optimum"
    linear: ClassVar[bool] = True
    modulo: ClassVar[bool] = False

    def _send(
        self, job: Job, briefing: Briefing, noises: RealArray, signal: Signal, out: Transmission
    ) -> RealArray:
        variance, ceilings = self._variance(briefing.qam), design_ceilings(briefing, job.antennas)
        energy = briefing.qam.energy
        ratios = convex.Ratios(np.full(job.users, energy / variance), noises / job.power)
        design = Goal.of(job, briefing, self.aim).maximise(job.limits.stop, ratios, ceilings)
        amplitudes, met = np.sqrt(noises / variance), design.feasible
        level, out.offsets[:], out.exact[:] = np.empty(len(met)), 0, True
        if (others := np.flatnonzero(~met)).size:
            part, own = part_of(job, out, others)
            level[others] = invert_at(part, briefing, amplitudes[others], own)
            put_back(out, others, own, slice(None))
        beams = design.beams[met] * math.sqrt(job.power / energy)
        tones, modes = tones_for(design.modes[met] * math.sqrt(job.power), job.repeats)
        out.x[met] = job.u.reshape(out.offsets.shape)[met] @ beams + tones @ modes
        out.gamma[:] = row_powers(out.x)
        amplitudes[met] = (channels_of(job)[met] * beams).sum(axis=2).real
        level[met] = energy * power_of(beams).sum(axis=(1, 2)) + power_of(modes).sum(axis=(1, 2))
        mark_uncertified(out, design.certified)
        level = level if briefing.scaling == "mean" else out.gamma.mean(axis=1)
        return scale_blocks(out, amplitudes, briefing, level, missed=~met)


@dataclass(frozen=True)
class ZFBeam(Bursting, Targeted):
    r"""Zero forcing at just the power for a target SER, beside an energy signal: `zf-beam`.

    Each receiver must know what reaches it of the energy signal, and subtract it: that is `known`.
    A block whose data alone needs more than P is `missed`.

    Parameters
    ----------
    ser_target : float
        The SER that each user is to get.
    aim : "weakest" or "mean"
        Whether the other power goes to the least or the mean of the devices' received powers, each
        over its need.
    sinr_target_db : float or (K,), dB, optional
        In place of `ser_target`: the SINR that each user is to get, or one for each.
    waveform : "tone", "uniform" or "shaped"
        The energy signal across the subcarriers: the best for received power, equal tones that
        arrive in step, or a multisine for the devices' own harvesters.
    duty : float
        Above 0, and at most 1. The energy signal is sent in the first round(duty·T) vectors alone,
        and so much stronger.

    Notes
    -----
    eₜ is the signal of `EnergyBeam` for this aim. The diagonal D holds the amplitudes at which
    the constellation has the target, and α brings the block's mean power to P.

    .. math::

        x_t = F D u_t + \alpha e_t

    References
    ----------
    [This project], as a rival to `VPBeam`. [Xu 2014] has receivers that cancel the energy signal.

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> H, u = np.array([[1, 0.2j], [0.3, 1]]), vp.QAM(4).random_symbols((16, 2), seed=0)
    >>> tx = vp.precode(H, u, vp.ZFBeam(ser_target=1e-3), 4, power=1000.0)
    >>> np.allclose(tx.receiver_gain * (tx.x @ H.T - tx.known), u)
    True
    """

    name: ClassVar[str] = "zf-beam"
    linear: ClassVar[bool] = True
    modulo: ClassVar[bool] = False
    _reports: ClassVar[tuple[str, ...]] = ("missed", "known")

    @property
    def _rides_on_tones(self) -> bool:
        return self.aim == "weakest"

    def _mix(self, job: Job) -> Mix:
        return Mix(self.aim, self.waveform, self._burst(job.repeats), slice(None), ZF())

    def _send(
        self, job: Job, briefing: Briefing, noises: RealArray, signal: Signal, out: Transmission
    ) -> RealArray:
        amplitudes = np.sqrt(noises / self._variance(briefing.qam))
        data = invert_at(job, briefing, amplitudes, out)
        modes, certified, _ = signal()
        tones, modes = tones_for(modes, job.repeats)
        energy = tones @ modes
        # The block's power is data + 2·cross·α + own·α².
        own = power_of(modes).sum(axis=(1, 2))
        cross = np.einsum("ntm,ntm->n", out.x.view(np.float64), energy.view(np.float64))
        cross *= (briefing.scaling != "mean") / job.repeats
        spare = np.maximum(job.power * (1 - MARGIN) - data, 0.0)
        size = (np.sqrt(cross**2 + own * spare) - cross) / own * (spare > 0)
        if briefing.is_limited:
            size = np.minimum(size, _largest_size(out.x, energy, briefing))
        energy *= size[:, None, None]
        out.x[:] += energy
        out.gamma[:] = row_powers(out.x)
        assert out.known is not None
        out.known[:] = energy @ channels_of(job).mT
        level = scale_blocks(out, amplitudes, briefing, data + size * (2 * cross + own * size))
        mark_uncertified(out, certified)
        return level


def _largest_size(data: ComplexArray, energy: ComplexArray, briefing: Briefing) -> RealArray:
    """(N,): the α up to which data + α·energy keeps every ceiling and peak. Each is a quadratic."""
    unit = math.sqrt(briefing.power)  # At this size, the three powers below keep their digits.
    parts, size = (data, unit * energy, data + unit * energy), np.full(len(data), np.inf)
    terms: list[Any] = []
    if ceilings := briefing.ceilings:
        terms.append([*(heard_by(ceilings.rows, x) / x.shape[1] for x in parts), ceilings.limits])
    if briefing.saturation_power is not None:
        terms.append([*(power_of(x).reshape(len(x), -1) for x in parts), briefing.saturation_power])
    for alone, own, both, limit in terms:
        cross, spare = (both - alone - own) / 2, np.maximum(limit * (1 - MARGIN) - alone, 0.0)
        with np.errstate(all="ignore"):
            roots = np.where(spare > 0, spare / (np.sqrt(cross**2 + own * spare) + cross), 0.0)
        size = np.minimum(size, unit * roots.min(axis=1))
    return size
