"""Tomlinson-Harashima precoding."""

import math
from dataclasses import dataclass
from typing import ClassVar

from vpswipt.lattice.basis import Basis, multiply, new_basis, start_basis
from vpswipt.lattice.factor import factorise, inverse_diagonal, load_rows, new_factor, solve
from vpswipt.lattice.reduction import swap
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme
from vpswipt.precoding.kernel_steps import Job, everywhere, load_symbols, new_vectors, write
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import (
    LANES,
    LaneArray,
    complex_array,
    is_set,
    kernel,
    nearest,
    real_array,
    splat,
    sqrt,
    step,
    where,
)


@dataclass(frozen=True)
class THP(CompiledScheme):
    r"""Tomlinson-Harashima precoding in V-BLAST order: `thp`.

    Notes
    -----
    With the ordered rows H = LQ, where L is lower triangular, x ∝ Qᴴw for

    .. math::

        w_k = \left(u_k - \sum_{i < k} \frac{L_{ki}}{L_{kk}}\, w_i\right) \bmod \tau

    User k multiplies by √(γ/P)/Lₖₖ.

    References
    ----------
    [Nossek 2004] derives THP and its ordering for several antennas.

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> tx = vp.precode(H, u, vp.THP(), 4)
    >>> vp.QAM(4).wrap(tx.receiver_gain * (H @ tx.x)).round(6)
    array([ 1.+1.j, -1.+1.j])
    """

    name: ClassVar[str] = "thp"

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        _cancel(job)


@kernel
def _cancel(job: Job) -> None:
    users = job.users
    factor, basis = new_factor(job.memory, users, job.antennas), new_basis(job.memory, users)
    vectors, diagonal = new_vectors(job, job.antennas), real_array(job.memory, users, 1)
    ordered, sent = complex_array(job.memory, users, 1), complex_array(job.memory, users, 1)
    for first in range(0, len(job.H), LANES):
        load_rows(factor, job.H, first)
        factorise(factor)
        start_basis(basis, factor)
        _order(basis, sent)
        for k in range(users):
            diagonal[k] = sqrt(basis.d[k])
        for k in range(users):
            own = splat(0.0)
            for j in range(users):
                own += basis.V[k, j].real * diagonal[j]
            vectors.gain[k] = 1.0 / own
        for t in range(job.repeats):
            if is_set(job.limits.stop):
                return
            load_symbols(job, first, t, vectors)
            multiply(basis.U, vectors.a, ordered)
            for k in range(users):
                interference = splat(0j)
                for j in range(k):
                    interference += basis.mu[k, j] * sent[j]
                w = ordered[k] - interference / diagonal[k]
                ordered[k] -= nearest(w)
                sent[k] = (w - nearest(w)) * diagonal[k]
            multiply(basis.V, ordered, vectors.s)
            for k in range(users):
                ordered[k] = vectors.s[k] / vectors.gain[k]
            solve(factor, ordered, vectors.x)
            write(job, first, t, vectors, everywhere())


@step
def _order(basis: Basis, scratch: LaneArray) -> None:
    """V-BLAST: of the rows that are left, the one farthest from the others' span goes last."""
    for size in range(basis.d.rows, 1, -1):
        least, chosen = splat(math.inf), splat(0.0)
        for k in range(size):
            value = inverse_diagonal(basis.mu, basis.d, k, size, scratch)
            chosen = where(value <= least, k, chosen)
            least = where(value <= least, value, least)
        for k in range(1, size):
            swap(basis, k, chosen < k)
