"""`energy-beam`: the energy signal alone."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

from vpswipt.precoding.beams.band import Mix, send_mix
from vpswipt.precoding.beams.keys import Bursting
from vpswipt.precoding.beams.modes import AIMS, UNCERTIFIED, send_energy
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.contract import NeedsLongBlocks
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import Transmission
from vpswipt.specs import check_word


@dataclass(frozen=True)
class EnergyBeam(Bursting, NeedsLongBlocks):
    r"""The energy signal alone, the limit on received power for any scheme: `energy-beam`.

    It carries no data.

    Parameters
    ----------
    aim : "mean" or "weakest"
        Whether to maximise the mean or the least of the devices' received powers, each over its
        need.
    waveform : "tone", "uniform" or "shaped"
        The energy signal across the subcarriers: the best for received power, equal tones that
        arrive in step, or a multisine for the devices' own harvesters.
    duty : float
        Above 0, and at most 1. The energy signal is sent in the first round(duty·T) vectors alone,
        and so much stronger.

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
        super().__post_init__()

    @property
    def depends_on_power(self) -> bool:  # type: ignore[override]
        """A harvester's curve makes the best shape depend on the power."""
        return self.waveform == "shaped"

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
        if self.aim == "mean" or self._burst_length(length) >= math.isqrt(devices):
            return None
        return (
            f"may fall short of the bound, which can take {math.isqrt(devices)} beams, and as many "
            "vectors"
        )

    @property
    def _whole_blocks(self) -> bool:
        return self.aim == "weakest" or not self._is_steady

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        if self._spans_band(briefing):
            send_mix(Mix(self.aim, self.waveform, self._burst(job.repeats)), job, briefing, out)
            out.gamma[:] = math.nan
            return
        send_energy(job, briefing, self.aim, out)
