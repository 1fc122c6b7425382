"""The paper's schemes that steer power along the channel's strongest mode."""

import math
from dataclasses import dataclass
from typing import ClassVar

from vpswipt.arrays import ComplexArray
from vpswipt.errors import check_integer
from vpswipt.lattice.basis import Basis, multiply, new_basis, start_basis
from vpswipt.lattice.factor import factorise, load_rows, new_factor, quadratic_form
from vpswipt.lattice.reduction import reduce_for_search
from vpswipt.lattice.search import Limits, closest
from vpswipt.lattice.tree import Tree, aim, allow_nodes, is_complete, keep_leaf, new_tree, next_leaf
from vpswipt.memo import once
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme, channels_of
from vpswipt.precoding.kernel_steps import Job, everywhere, load_symbols, new_vectors, send
from vpswipt.precoding.steering.alignment import MAX_OFFSET, nearest_to_mode
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import (
    LANES,
    LaneArray,
    complex_array,
    gather,
    is_set,
    kernel,
    minimum,
    nearest,
    rows,
    some,
    splat,
    step,
    where,
)
from vpswipt.specs import check_key

_TIE = 1e-9
_MOST_LISTED = 12  # Users. With more, listing the ties would take the plain search's time.
_MAX_TIES = 256  # Users 100 dB apart have millions, along the strongest one's offsets.


@dataclass(frozen=True)
class VPEH(CompiledScheme):
    r"""VP for energy harvesting, with s = u + τl nearest to the line through v₁, exactly: `vp-eh`.

    Parameters
    ----------
    max_offset : int
        L, from 0 to 256: the bound on each real and imaginary part of l. Without one, the distance
        has no minimum.

    Notes
    -----
    v₁ is the eigenvector of the largest eigenvalue of HHᴴ.

    .. math::

        l = \arg\min_l \|(I - v_1 v_1^H)(u + \tau l)\|

        |\mathrm{Re}\, l_k| \le L, \qquad |\mathrm{Im}\, l_k| \le L

    References
    ----------
    [Krikidis 2022]. The bound is from [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> vp.precode(H, u, vp.VPEH(max_offset=2), 4).offsets
    array([0.-1.j, 1.-2.j])
    """

    name: ClassVar[str] = "vp-eh"
    max_offset: int = 8

    def __post_init__(self) -> None:
        bound = check_integer("max_offset", self.max_offset, 0, MAX_OFFSET)
        object.__setattr__(self, "max_offset", bound)

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        _steer(job, _aligned(job, self.max_offset), 0.0)


@dataclass(frozen=True)
class VPSWIPT(CompiledScheme):
    r"""The offsets nearest to a point between those of VP and of VP-EH: `vp-swipt`.

    Parameters
    ----------
    eta : float
        η, from 0 to 1. η = 1 is VP, and η = 0 is VP-EH.
    max_offset : int
        That of `VPEH`. The search for l itself has no bound.

    Notes
    -----
    .. math::

        l = \arg\min_{l \in \mathbb{Z}[j]^K}
        \|F(l - \eta\, l_{\text{VP}} - (1 - \eta)\, l_{\text{EH}})\|

    Of ties, it takes that with the smaller γ.

    References
    ----------
    [Krikidis 2022], whose formula we follow; the sentence after it has η reversed.

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> vp.precode(H, u, vp.VPSWIPT(eta=1.0), 4).offsets  # those of VP
    array([0.+0.j, 1.+0.j])
    """

    name: ClassVar[str] = "vp-swipt"
    eta: float = 0.8
    max_offset: int = 8

    def __post_init__(self) -> None:
        check_key(self, "eta", 0, 1)
        object.__setattr__(self, "max_offset", VPEH(self.max_offset).max_offset)

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        _steer(job, _aligned(job, self.max_offset), self.eta)


def _aligned(job: Job, bound: int) -> ComplexArray:
    """VP-EH's points s, which `vp-eh` and `vp-swipt` at every η share."""
    return rows(
        once(nearest_to_mode, channels_of(job), job.u, job.tau, bound, stop=job.limits.stop)
    )


@kernel
def _steer(job: Job, aligned: ComplexArray, eta: float) -> None:
    users = job.users
    factor, basis = new_factor(job.memory, users, job.antennas), new_basis(job.memory, users)
    tree, vectors = new_tree(job.memory, users, False), new_vectors(job, job.antennas)
    start = complex_array(job.memory, users, 1)
    room = (
        complex_array(job.memory, users, 1),
        complex_array(job.memory, users, 1),
        factor.scratch,
    )
    for first in range(0, len(job.H), LANES):
        load_rows(factor, job.H, first)
        factorise(factor)
        if eta > 0.0:
            start_basis(basis, factor)
            reduce_for_search(basis, job.limits.wide)
        for t in range(job.repeats):
            if is_set(job.limits.stop):
                return
            load_symbols(job, first, t, vectors)
            allow_nodes(tree, job.limits.max_nodes)
            for k in range(users):
                vectors.s[k] = gather(aligned, first, t * users + k)
            complete = everywhere()
            if eta > 0.0:
                closest(tree, basis, vectors.a, job.limits, start)
                complete = is_complete(tree)
                allow_nodes(tree, job.limits.max_nodes)
                _between(
                    tree, basis, job.limits, job.limits.wide, start, 1.0 - eta, vectors.s, room
                )
                complete &= is_complete(tree)
            send(job, first, t, factor, vectors, complete)


@step
def _between(
    tree: Tree,
    basis: Basis,
    limits: Limits,
    wide: object,
    start: LaneArray,
    share: float,
    s: LaneArray,
    room: tuple[LaneArray, LaneArray, LaneArray],
) -> None:
    """Replace s by the point nearest to start + share·(s − start). Ties go to the smaller γ."""
    origin, leaf, scratch = room
    for k in range(s.rows):
        leaf[k] = share * (start[k] - s[k])
    if wide is not None:  # noqa: SIM102, as Numba prunes only a plain test for None.
        if s.rows > _MOST_LISTED:
            # Drawing the target a little towards 0 adds a little γ to the cost.
            for k in range(s.rows):
                leaf[k] += 0.3 * _TIE * (start[k] - leaf[k])
            closest(tree, basis, leaf, limits, origin)
            for k in range(s.rows):
                s[k] = start[k] + nearest(origin[k] - leaf[k])
            return
    aim(tree, basis, leaf)
    multiply(basis.U, start, origin)
    least, gamma, ties = splat(math.inf), splat(math.inf), splat(0.0)
    while not is_set(limits.stop):
        radius = least * where(ties < _MAX_TIES, 1.0 + _TIE, 1.0 - _TIE)
        lanes, distance = next_leaf(tree, basis.mu, radius, True, limits.stop)
        if not some(lanes):
            break
        keep_leaf(tree, lanes, leaf)
        for k in range(s.rows):
            leaf[k] = origin[k] + nearest(leaf[k] - tree.target[k])
        own = quadratic_form(basis.mu, basis.d, leaf, scratch)
        tied = lanes & (distance >= least * (1.0 - _TIE))
        better = lanes & (~tied | (own < gamma))
        ties += where(tied, 1.0, 0.0)
        for k in range(s.rows):
            tree.best[k] = where(better, leaf[k], tree.best[k])
        gamma = where(better, own, gamma)
        least = where(lanes, minimum(distance, least), least)
    multiply(basis.V, tree.best, s)
