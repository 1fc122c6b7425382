"""The matched filter, which leaves interference to look after itself."""

from dataclasses import dataclass
from typing import ClassVar

from vpswipt.convex.dense import squared_norm
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme
from vpswipt.precoding.kernel_steps import Job, everywhere, load_symbols, new_vectors, write
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import LANES, complex_array, conj, gather, kernel, splat, where


@dataclass(frozen=True)
class MRT(CompiledScheme):
    r"""Maximum-ratio transmission: `mrt`. Each receiver divides by its own gain.

    Notes
    -----
    With hₖ for row k of H, and aₖ for that user's gain,

    .. math::

        x = \sqrt{P/\gamma}\; H^H u, \qquad a_k = \frac{\sqrt{\gamma/P}}{\|h_k\|^2}

    References
    ----------
    [Nossek 2004], as the transmit matched filter.

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> round(float(vp.precode(H, u, vp.MRT(), 4).gamma), 6)
    10.5
    """

    name: ClassVar[str] = "mrt"
    linear: ClassVar[bool] = True
    modulo: ClassVar[bool] = False
    accepts_singular: ClassVar[bool] = True

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        _match(job)


@kernel
def _match(job: Job) -> None:
    H, vectors = complex_array(job.memory, job.users, job.antennas), new_vectors(job, job.antennas)
    for first in range(0, len(job.H), LANES):
        for index in range(job.H.shape[1]):
            H[index] = gather(job.H, first, index)
        for k in range(job.users):
            own = squared_norm(H, k)
            vectors.gain[k] = where(own > 0.0, 1.0 / own, 0.0)
        for t in range(job.repeats):
            load_symbols(job, first, t, vectors)
            for m in range(job.antennas):
                entry = splat(0j)
                for k in range(job.users):
                    entry += conj(H[k, m]) * vectors.a[k]
                vectors.x[m] = entry
            write(job, first, t, vectors, everywhere())
