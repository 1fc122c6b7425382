"""The energy signal: its covariance for either aim, its tones, and the scheme that sends it."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from vpswipt import convex
from vpswipt.arrays import BoolArray, ComplexArray, power_of
from vpswipt.convex.maxmin import with_modes
from vpswipt.lattice.status import Status
from vpswipt.precoding.beams.goal import Goal
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import design_ceilings, load_of
from vpswipt.precoding.compiled import CompiledScheme
from vpswipt.precoding.contract import NeedsLongBlocks
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import Transmission
from vpswipt.specs import check_word

AIMS = ("weakest", "mean")
UNCERTIFIED = f"the solver could not certify its answer to {convex.TOLERANCE_DB} dB"

_FIRST_TONE = 0.618  # Cycles per symbol. So odd a frequency varies what arrives over the block.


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
    t = np.arange(length)[:, None]
    cycles = (t * np.arange(rank) % length) / length + t * _FIRST_TONE % 1
    return np.exp(2j * np.pi * cycles), modes[:, :rank]


def mark_uncertified(out: Transmission, certified: BoolArray) -> None:
    """Set `exact` and `status` of the blocks whose design is not certified."""
    assert out.status is not None
    out.exact[~certified], out.status[~certified] = False, Status.UNCERTIFIED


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


@dataclass(frozen=True)
class EnergyBeam(CompiledScheme, NeedsLongBlocks):
    r"""The energy signal alone, the limit on received power for any scheme: `energy-beam`.

    It carries no data.

    Parameters
    ----------
    aim : "mean" or "weakest"
        Whether to maximise the mean or the least of the devices' received powers, each over its
        need.

    Notes
    -----
    With "mean", all power goes along the strongest mode of the devices' rows aₖ, each over the root
    of its need wₖ:

    .. math::

        x = \sqrt{P}\, \arg\max_{\|e\| = 1} \sum_k \frac{|a_k e|^2}{w_k}

    For equal needs that is along Hᴴv₁, which delivers Pλ₁. With "weakest", the block's covariance
    is P times that of `energy_covariance`.

    References
    ----------
    [Krikidis 2022], for equal needs and "mean". The rest is from [This project].

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> H = np.diag([2.0, 1.0])
    >>> tx = vp.precode(H, [1 + 1j, 1 + 1j], vp.EnergyBeam(), 4)
    >>> (abs(H @ tx.x) ** 2).round(6)
    array([4., 0.])
    """

    name: ClassVar[str] = "energy-beam"
    linear: ClassVar[bool] = True
    modulo: ClassVar[bool] = False
    _has_aim: ClassVar[bool] = True
    aim: str = field(default="mean", metadata={"quiet": True})

    def __post_init__(self) -> None:
        check_word(self, "aim", AIMS)

    @property
    def whole_blocks(self) -> bool:
        """Tones need the whole block."""
        return self._whole_blocks

    @property
    def accepts_singular(self) -> bool:
        """Twin devices are no obstacle to the solver."""
        return self.aim == "weakest"

    @property
    def inexact_reason(self) -> str | None:
        """Why `exact` may be false."""
        return UNCERTIFIED

    def short_block(self, length: int, devices: int) -> str | None:
        if self.aim == "mean" or length >= math.isqrt(devices):
            return None
        return (
            f"may fall short of the bound, which can take {math.isqrt(devices)} beams, and as many "
            "vectors"
        )

    @property
    def _whole_blocks(self) -> bool:
        return self.aim == "weakest"

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        send_energy(job, briefing, self.aim, out)
