"""Channel inversion, with the offsets that make γ small: none, nearly the best, or the best."""

from dataclasses import dataclass
from typing import ClassVar

from vpswipt.lattice.basis import new_basis, with_list
from vpswipt.lattice.conditioning import ILL_CONDITIONED, condition_bound
from vpswipt.lattice.factor import factorise, load_rows, new_factor
from vpswipt.lattice.search import Limits
from vpswipt.lattice.tree import new_tree
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme, Searching
from vpswipt.precoding.kernel_steps import Job, find_basis, new_vectors, send_closest
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import LANES, kernel, some


@dataclass(frozen=True)
class ZF(CompiledScheme):
    r"""Zero forcing, with no offsets and no modulo: `zf`.

    Notes
    -----
    .. math::

        x = \sqrt{P/\gamma}\; Fu, \qquad \gamma = \|Fu\|^2

        F = H^H (HH^H)^{-1}

    References
    ----------
    [Krikidis 2022], where it is the baseline.

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> round(float(vp.precode(H, u, vp.ZF(), 4).gamma), 6)
    42.0
    """

    name: ClassVar[str] = "zf"
    linear: ClassVar[bool] = True
    modulo: ClassVar[bool] = False
    _can_check: ClassVar[bool] = True

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        invert(job, False)


@dataclass(frozen=True)
class VP(Searching):
    r"""Vector perturbation, with the offsets that minimise γ, exactly: `vp`.

    Parameters
    ----------
    width : int, optional
        Search with a fixed effort: so many partial points, 1 to 16384, go on from each level.
        None is the exact search.

    Notes
    -----
    With F = Hᴴ(HHᴴ)⁻¹, `precode` sends F(u + τl), scaled to P, for

    .. math::

        l = \arg\min_{l \in \mathbb{Z}[j]^K} \|F(u + \tau l)\|^2

    References
    ----------
    [Hochwald 2005].

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> round(float(vp.precode(H, u, vp.VP(), 4).gamma), 6)  # ZF has 42
    10.0
    """

    name: ClassVar[str] = "vp"
    _can_check: ClassVar[bool] = True

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        invert(job, True)


@dataclass(frozen=True)
class LRVP(CompiledScheme):
    r"""VP without the search, by LLL reduction and then Babai's nearest plane: `lr-vp`.

    It is quick up to K = 64. It has no search to cut short, so `exact` does not say that γ is the
    smallest.

    Notes
    -----
    Let FU = QR be the reduced basis, with U unimodular, and c = −U⁻¹u/τ. Then l = Uz, where from k
    = K down to 1

    .. math::

        z_k = \mathrm{round}\left(c_k + \sum_{i > k} \frac{R_{ki}}{R_{kk}} (c_i - z_i)\right)

    References
    ----------
    [Taherzadeh 2006], for precoding on an LLL-reduced basis. The nearest plane is [Standard].

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> tx = vp.precode(H, u, vp.LRVP(), 4)
    >>> round(float(tx.gamma), 6), vp.Status(tx.status).name
    (10.0, 'APPROXIMATE')
    """

    name: ClassVar[str] = "lr-vp"
    approximate: ClassVar[bool] = True
    _can_check: ClassVar[bool] = True

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        invert(job._replace(limits=Limits(0.0, job.limits.stop, None)), True)


@kernel
def invert(job: Job, perturb: bool) -> None:
    """Send the job's vectors by channel inversion, with the closest offsets if `perturb`."""
    factor = new_factor(job.memory, job.users, job.antennas)
    basis = with_list(new_basis(job.memory, job.users), job.memory)
    tree, vectors = new_tree(job.memory, job.users, False), new_vectors(job, job.antennas)
    for first in range(0, len(job.H), LANES):
        load_rows(factor, job.H, first)
        factorise(factor)
        if job.unchecked and some(condition_bound(factor) > ILL_CONDITIONED):
            job.limits.stop[0] = 1
            return
        if perturb:
            find_basis(job, first, factor, basis, vectors)
        if not send_closest(job, first, factor, basis, tree, vectors, perturb):
            return
