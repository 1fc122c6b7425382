"""The energy signal on one subcarrier: its covariance for either aim, and its tones."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt import convex
from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of, read_only
from vpswipt.convex.maxmin import with_modes
from vpswipt.lattice.status import Status
from vpswipt.powers import row_powers
from vpswipt.precoding.beams.goal import Goal
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import design_ceilings, load_of
from vpswipt.precoding.compiled import channels_of
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import Transmission

AIMS = ("weakest", "mean")
UNCERTIFIED = f"the solver could not certify its answer to {convex.TOLERANCE_DB} dB"

MARGIN = 1e-6
"""The share of the power that is planned to stay unused, so that rounding cannot cost a target."""

# No user's noise counts as less than this share of what it could receive. Past that SNR of 180 dB,
# rounding in Hx would reach the slicer.
_LEAST_NOISE = 1e-18

_FIRST_TONE = 0.618  # Cycles per symbol. So odd a frequency varies what arrives over the block.


class Energy(NamedTuple):
    """The energy signal of N blocks."""

    modes: ComplexArray
    """(N, R, M): those of the best covariance."""
    certified: BoolArray
    full: ComplexArray
    """Those modes `at_full_power`."""

    @classmethod
    def of(cls, job: Job, briefing: Briefing, aim: str) -> "Energy":
        """That for an aim."""
        modes, certified = energy_modes(job, briefing, aim)
        return cls(modes, certified, at_full_power(modes, briefing))

    def of_some(self, some: NDArray[np.intp]) -> "Energy":
        """That of some of the blocks."""
        return Energy._make(array[some] for array in self)


def energy_modes(job: Job, briefing: Briefing, aim: str) -> tuple[ComplexArray, BoolArray]:
    """The modes (N, R, M) of the best covariance for an aim, and where it is certified."""
    return modes_within(job, briefing, aim, design_ceilings(briefing, job.antennas))


def modes_within(
    job: Job, briefing: Briefing, aim: str, ceilings: convex.Ceilings | None
) -> tuple[ComplexArray, BoolArray]:
    """`energy_modes` under these ceilings, whose limits may differ from channel to channel."""
    goal, stop = Goal.of(job, briefing, aim), job.limits.stop
    if not goal.pooled:
        optimum = goal.maximise(stop, None, ceilings)
        return optimum.modes, optimum.certified
    modes, certified = goal.beam()[:, None], np.ones(len(job.H), np.bool_)
    if ceilings and (over := np.flatnonzero(ceilings.load(modes) > 1)).size:
        limits = np.broadcast_to(ceilings.limits, (len(modes), len(ceilings.rows)))[over]
        optimum = goal.of_some(over).maximise(stop, None, ceilings._replace(limits=limits))
        modes, certified[over] = with_modes(modes, over, optimum.modes), optimum.certified
    return modes, certified


def at_full_power(modes: ComplexArray, briefing: Briefing) -> ComplexArray:
    """The modes, scaled until their power is 1 or they reach a ceiling, as a share of P."""
    load = power_of(modes).sum(axis=(1, 2), keepdims=True)
    if ceilings := design_ceilings(briefing, modes.shape[2]):
        load = np.maximum(load, ceilings.load(modes)[:, None, None])
    return np.asarray(modes / np.sqrt(load))


def tones_for(modes: ComplexArray, length: int) -> tuple[ComplexArray, ComplexArray]:
    """Tones (T, R) that are orthogonal over the block, and the strongest modes that have one.

    Their product is the energy signal, whose mean covariance is that of those modes.
    """
    rank = min(modes.shape[1], length)
    return _tones(length, rank), modes[:, :rank]


@functools.lru_cache(4)
def _tones(length: int, rank: int) -> ComplexArray:
    t = np.arange(length)[:, None]
    cycles = (t * np.arange(rank) % length) / length + t * _FIRST_TONE % 1
    return read_only(np.exp(2j * np.pi * cycles))


def mark_uncertified(out: Transmission, certified: BoolArray) -> None:
    """Set `exact` and `status` of the blocks whose design is not certified."""
    assert out.status is not None
    if not certified.all():
        out.exact[~certified], out.status[~certified] = False, Status.UNCERTIFIED


def above_rounding(noises: RealArray, job: Job) -> RealArray:
    """The noises (N, K), raised to the least that any user's counts as."""
    return np.asarray(np.maximum(noises, _LEAST_NOISE * job.power * row_powers(channels_of(job))))


def send_energy(job: Job, briefing: Briefing, aim: str, out: Transmission) -> None:
    """Fill in `out` with the energy signal alone, as strong as the limits allow."""
    modes, certified = energy_modes(job, briefing, aim)
    if out.block_scaled:
        tones, modes = tones_for(modes, job.repeats)
        modes = tones @ at_full_power(modes, briefing)
    np.multiply(modes, math.sqrt(job.power), out=out.x)
    if briefing.saturation_power is not None:
        out.x[:] /= np.sqrt(np.maximum(load_of(out.x, briefing, True), 1.0))[:, None, None]
    out.offsets[:], out.gamma[:], out.exact[:], out.receiver_gain[:] = 0, math.nan, True, 0
    if out.block_scaled:
        mark_uncertified(out, certified)
