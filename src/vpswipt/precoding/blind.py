"""`blind`: power without any knowledge of the channel."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vpswipt.arrays import ComplexArray
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import Transmission


def random_phases(rng: np.random.Generator, count: int, antennas: int) -> ComplexArray:
    """Numbers (count, antennas) of modulus 1, with independent uniform phases."""
    return np.asarray(np.exp(2j * np.pi * rng.random((count, antennas))))


@dataclass(frozen=True)
class Blind(CompiledScheme):
    r"""Equal power on each antenna, with a new random phase in each block: `blind`.

    It carries no data, and knows nothing of the channel, so no device sounds for it. It shows what
    knowledge is worth.

    Notes
    -----
    Every vector of a block is the same, with independent and uniform phases θ:

    .. math::

        x_m = \sqrt{P/M}\, e^{j\theta_m}

    So a device receives on average P times its mean gain. The phases are the context's
    `random_phases`. In `precode` those differ from channel to channel, and not from call to call.

    References
    ----------
    [Standard].

    Examples
    --------
    >>> import vpswipt as vp
    >>> tx = vp.precode([[1, 0.5, 2, 0]], [1 + 1j], vp.Blind(), 4, power=8.0)
    >>> (abs(tx.x) ** 2).round(6)
    array([2., 2., 2., 2.])
    """

    name: ClassVar[str] = "blind"
    linear: ClassVar[bool] = True
    modulo: ClassVar[bool] = False
    accepts_singular: ClassVar[bool] = True
    _is_blind: ClassVar[bool] = True

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        phases = briefing.random_phases
        if phases is None:
            phases = random_phases(np.random.default_rng(0), len(job.H), job.antennas)
        out.x[:] = math.sqrt(job.power / job.antennas) * phases[:, None]
        out.offsets[:], out.gamma[:], out.exact[:], out.receiver_gain[:] = 0, math.nan, True, 0
