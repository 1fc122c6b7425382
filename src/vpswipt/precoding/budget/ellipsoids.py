"""The most harvested power that a budget of symbol errors allows.

With q = ‖s‖²/γ, the power harvested per watt sent, the task is to maximise q subject to
γ ≤ `limit`. Cheap seeds find a good point. Every point that beats it by more than a small slack
then lies in a thin ellipsoid, which is listed in full, or else is left to `branch_and_bound`.
Among points of equal q, `ties` chooses.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray, power_of
from vpswipt.lattice.basis import Basis, multiply, new_basis, start_basis
from vpswipt.lattice.factor import Factor, factorise, load_rows, new_factor, quadratic_form
from vpswipt.lattice.reduction import reduce_for_search
from vpswipt.lattice.search import Limits, closest
from vpswipt.lattice.tree import Tree, aim, allow_nodes, is_complete, keep_leaf, new_tree, next_leaf
from vpswipt.modulation import variance_for_ser
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.budget.branch_and_bound import improve
from vpswipt.precoding.budget.ties import TIE, is_preferred, least_multiples, shorten
from vpswipt.precoding.compiled import (
    CompiledScheme,
    channels_of,
    cut_blocks,
    for_power_sent,
    send_compiled,
)
from vpswipt.precoding.eigenmode import find_mode, new_mode
from vpswipt.precoding.inversion import ZF
from vpswipt.precoding.kernel_steps import Job, load_symbols, new_vectors, send, squared_length
from vpswipt.precoding.pareto import shifted_basis
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import (
    LANES,
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    gather,
    inline,
    is_set,
    kernel,
    minimum,
    nearest,
    real_array,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
    workspace,
)
from vpswipt.specs import check_key

_SLACK = 10**0.0009  # 0.009 dB, which leaves room for rounding within the promised 0.01 dB.
_MARGIN = 1e-7  # Keeps rounding from taking γ past the limit.
_LADDER_GROWTH = 64.0  # Each rung of θ looks at about this many times more points.
_LADDER_END = 1e-12  # The smallest 1 − θ.
_RUNGS = math.ceil(-math.log2(_LADDER_END))  # The most, as each at least halves 1 − θ.
_REBUILD = 0.5  # A new ellipsoid pays once the gap to λ₁ has shrunk to this share.
_DENSE = 100.0  # Where one branch of the tree may have this many leaves,
_MOST_LISTED = 10_000.0  # listing stops after so many: `branch_and_bound` then costs less.
_LONG_BLOCK = 32

_GAMMA, _Q = range(2)


@dataclass(frozen=True)
class VPBudget(CompiledScheme):
    r"""The most received power Q that a budget of symbol errors allows, to 0.01 dB: `vp-budget`.

    Parameters
    ----------
    ser_budget : float
        What it may add to VP's SER; for N-QAM, 0 < budget < 1 − 1/N.

    Notes
    -----
    At γ* the conditional SER is `ser_budget`, for this power, noise and interference. With s = u +
    τl,

    .. math::

        \max_l\; Q = \frac{P \|s\|^2}{\gamma}
        \quad \text{subject to} \quad \gamma \le \max(\gamma_{\text{VP}}, \gamma^*)

    So each vector harvests at least what VP's does, and the SER is at most VP's plus the budget.
    That holds where each vector has its own scale factor and, under CSI error, for i.i.d. Rayleigh
    channels. A point and its multiples harvest alike, and of those it takes the one with the least
    γ.

    References
    ----------
    [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> for scheme in vp.VP(), vp.VPBudget(ser_budget=1e-5):
    ...     x = vp.precode(H, u, scheme, 4, power=1000.0).x
    ...     print(scheme.name, round(float((abs(H @ x) ** 2).sum())))  # Q, in watts
    vp 1200
    vp-budget 5122
    """

    name: ClassVar[str] = "vp-budget"
    depends_on_power: ClassVar[bool] = True
    _by_worst_user: ClassVar[bool] = True
    ser_budget: float = 1e-5

    def __post_init__(self) -> None:
        check_key(self, "ser_budget", 0, 1, "()")

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        for_power_sent(job, briefing, out, self._send)

    def _send(self, job: Job, briefing: Briefing, shares: RealArray, out: Transmission) -> None:
        interference = briefing.interference
        if briefing.interference_bound is None:  # It is fixed, and all are given the worst user's.
            interference = interference.max(axis=1, keepdims=True)
        if evm := briefing.transmit_evm**2 / job.antennas + briefing.receive_evm**2:
            # Each antenna is taken to carry P/M, and each user to get the most that it could.
            interference = interference + evm * job.power * power_of(channels_of(job)).sum(axis=2)
        own = briefing.noise.max(axis=1) / shares
        noise = own[:, None] + interference.max(axis=1, keepdims=True)
        variance = variance_for_ser(briefing.qam, self.ser_budget, "ser_budget")
        with np.errstate(divide="ignore"):
            limit = np.full((len(job.H), 1), variance * briefing.power / noise)
        limit *= (1.0 - _MARGIN) / job.tau**2
        unfinished = np.zeros(job.exact.shape, np.bool_)
        # The lanes wait for each other least if they share a channel, so a long block is cut up.
        parts = math.gcd(job.repeats, LANES) if job.repeats >= _LONG_BLOCK else 1
        ladder = workspace(job.users, 8 * job.users * _RUNGS)
        flags = unfinished.reshape(len(job.H) * parts, -1)
        tie = TIE if briefing.least_gamma else 0.0
        _maximise_harvest(cut_blocks(job, parts), limit.repeat(parts, axis=0), tie, ladder, flags)
        places, most = np.argwhere(unfinished), max(1, 2**20 // job.users**3)
        for start in range(0, len(places), most):
            if not job.limits.stop[0]:
                _finish(job, briefing, out, limit, tie, tuple(places[start : start + most].T))


def _finish(
    job: Job,
    briefing: Briefing,
    out: Transmission,
    limit: RealArray,
    tie: float,
    places: tuple[Any, ...],
) -> None:
    """Settle the vectors whose ellipsoids held too many points, and write them anew."""
    H, a = channels_of(job)[places[0]], job.u.reshape(out.offsets.shape)[places] / job.tau
    start, own = a + out.offsets[places], limit[places[0], 0]
    best, out.exact[places] = improve(H, start, own, _SLACK, job.limits, tie)
    offsets = np.round(best - a)
    out.offsets[places] = least_multiples(a, offsets) if tie else offsets
    tx = send_compiled(ZF(), H, job.tau * (a + out.offsets[places])[:, None], briefing, None)
    out.x[places], out.gamma[places] = tx.x[:, 0], tx.gamma[:, 0]
    out.receiver_gain[places] = tx.receiver_gain[:, 0]


class _BudgetSearch(NamedTuple):
    """One vector's state."""

    factor: Factor
    basis: Basis  # Of the ellipsoid that is being listed.
    tree: Tree
    limits: Limits
    strongest: Real  # λ₁
    limit: Real
    tie: float  # `TIE`, or 0 to leave ties to rounding.
    a: LaneArray
    best: LaneArray
    score: LaneArray  # γ and q of `best`
    candidate: LaneArray
    room: LaneArray


@kernel
def _maximise_harvest(
    job: Job,
    limits: RealArray,
    tie: float,
    ladder: NDArray[np.int64],
    unfinished: NDArray[np.bool_],
) -> None:
    users, memory = job.users, job.memory
    factor, mode = new_factor(memory, users, job.antennas), new_mode(memory, users)
    plain, basis = new_basis(memory, users), new_basis(memory, users)
    tree, vectors = new_tree(memory, users, False), new_vectors(job, job.antennas)
    score, candidate = real_array(memory, 2, 1), complex_array(memory, users, 1)
    room = complex_array(memory, users, users)
    for first in range(0, len(job.H), LANES):
        load_rows(factor, job.H, first)
        strongest = find_mode(mode, factor.star)
        factorise(factor)
        start_basis(plain, factor)
        reduce_for_search(plain, job.limits.wide)
        a, s, limit = vectors.a, vectors.s, gather(limits, first, 0)
        search = _BudgetSearch(
            factor, basis, tree, job.limits, strongest, limit, tie, a, s, score, candidate, room
        )
        rungs = 0
        for t in range(job.repeats):
            if is_set(job.limits.stop):
                return
            load_symbols(job, first, t, vectors)
            allow_nodes(tree, job.limits.max_nodes)
            closest(tree, plain, a, job.limits, s)
            score[_GAMMA] = quadratic_form(factor.mu, factor.d, s, factor.scratch)
            score[_Q] = squared_length(s, users) / score[_GAMMA]
            rungs = _climb(search, ladder, rungs)
            _follow_mode(search, plain, mode.v)
            scatter(unfinished, first, t, _list_ellipsoids(search))
            if tie:
                shorten(a, s, candidate)
            send(job, first, t, factor, vectors, is_complete(tree))


@inline
def _is_open(search: _BudgetSearch) -> LaneMask:
    """The lanes that have budget to spend, are not yet at λ₁, and may still search."""
    below = search.score[_Q] * _SLACK < search.strongest
    return below & (search.score[_GAMMA] <= search.limit) & is_complete(search.tree)


@step
def _consider(search: _BudgetSearch, lanes: LaneMask) -> LaneMask:
    """Keep the candidate where it is better. Returns those of the lanes where it is affordable."""
    factor, candidate, score = search.factor, search.candidate, search.score
    gamma = quadratic_form(factor.mu, factor.d, candidate, factor.scratch)
    q = squared_length(candidate, candidate.rows) / gamma
    affordable = lanes & (gamma <= search.limit)
    better = affordable & (q > score[_Q] * (1.0 - search.tie))
    if some(better):
        tied = better & (q <= score[_Q] * (1.0 + search.tie))
        if some(tied):
            better &= ~tied | is_preferred(candidate, gamma, search.best, score[_GAMMA])
        score[_GAMMA], score[_Q] = where(better, gamma, score[_GAMMA]), where(better, q, score[_Q])
        for k in range(candidate.rows):
            search.best[k] = where(better, candidate[k], search.best[k])
    return affordable


@inline
def _search_in(
    search: _BudgetSearch, lanes: LaneMask, basis: Basis, vector: LaneArray, limits: Limits
) -> None:
    """Set the candidate to the closest point, at no cost to the other lanes."""
    left = search.tree.nodes[0]
    search.tree.nodes[0] = where(lanes, left, -1.0)
    closest(search.tree, basis, vector, limits, search.candidate)
    search.tree.nodes[0] = where(lanes, search.tree.nodes[0], left)


@step
def _climb(search: _BudgetSearch, ladder: NDArray[np.int64], known: int) -> int:
    """Seed with `vp-pareto`'s points, raising θ for as long as they are affordable.

    A rung's basis depends on the channel alone. The workspace `ladder` holds the first `known`,
    and the result says how many it holds afterwards.
    """
    lanes, rest, rung, taken = _is_open(search), 1.0, 0, ladder[0]
    ratio = _LADDER_GROWTH ** (1.0 / max(search.a.rows - 1, 1))
    while some(lanes) and rest > _LADDER_END and not is_set(search.limits.stop):
        rest /= max(ratio, 2.0)
        basis, rung = new_basis(ladder, search.a.rows), rung + 1
        if rung > known:
            shifted_basis(basis, search.factor, (1.0 - rest) / search.strongest, search.room)
            reduce_for_search(basis, search.limits.wide)
        _search_in(search, lanes, basis, search.a, search.limits)
        lanes = _consider(search, lanes & is_complete(search.tree)) & _is_open(search)
    ladder[0] = taken  # The next climb is given the same memory for each rung.
    return max(known, rung)


@step
def _follow_mode(search: _BudgetSearch, plain: Basis, v: LaneArray) -> None:
    """Seed with points near c·v₁, for |c| just within the budget.

    Where v₁ lies along a lattice direction, as when one user is much the strongest, the best
    points are far out on that line, and no θ leads to them.
    """
    target, first_leaf = search.factor.scratch, Limits(0.0, search.limits.stop, search.limits.wide)
    ample = splat(0.0)  # So far above what rounding adds to γ that q is within the slack of λ₁.
    for k in range(v.rows):
        ample += 1e3 / plain.d[k]
    size = sqrt(minimum(ample, search.limit) * search.strongest)
    for share in (0.99, 0.9, 0.7):
        lanes = _is_open(search)
        if not some(lanes):
            break
        for k in range(v.rows):
            target[k] = search.a[k] - share * size * v[k]
        _search_in(search, lanes, plain, target, first_leaf)
        for k in range(v.rows):
            search.candidate[k] = search.a[k] + nearest(search.candidate[k] - target[k])
        _consider(search, lanes & is_complete(search.tree))


@step
def _list_ellipsoids(search: _BudgetSearch) -> LaneMask:
    """List every affordable point whose q is above the best by more than the slack.

    For any shift < 1/λ₁, such a point has sᴴ((HHᴴ)⁻¹ − shift·I)s = γ·(1 − shift·q), which is at
    most limit·(1 − shift·goal), where goal is the best q times the slack. The shift that makes
    this ellipsoid smallest depends on the goal, so it is chosen again when that has moved far.
    Returns the lanes that were given up for holding too many.
    """
    tree, basis, size = search.tree, search.basis, search.a.rows
    lanes, listed = _is_open(search), splat(0.0)
    while some(lanes) and not is_set(search.limits.stop):
        goal = search.score[_Q] * _SLACK
        gap = search.strongest - goal
        shift = where(lanes, (size - 1.0) / (size * search.strongest - goal), 0.0)
        shifted_basis(basis, search.factor, shift, search.room)
        reduce_for_search(basis, search.limits.wide)
        aim(tree, basis, search.a)
        listing = lanes
        dense = math.pi * search.limit * (1.0 - shift * goal) * basis.d[size - 1] > _DENSE
        while not is_set(search.limits.stop):
            radius = where(listing, search.limit * (1.0 - shift * goal), -math.inf)
            inside, _ = next_leaf(tree, basis.mu, radius, True, search.limits.stop)
            if not some(inside):
                break
            keep_leaf(tree, inside, tree.best)
            multiply(basis.V, tree.best, search.candidate)
            _consider(search, inside)
            goal = search.score[_Q] * _SLACK
            listed += where(inside & dense, 1.0, 0.0)
            listing &= (search.strongest - goal > _REBUILD * gap) & (listed < _MOST_LISTED)
        lanes &= ~listing & _is_open(search) & (listed < _MOST_LISTED)
    return (listed >= _MOST_LISTED) & _is_open(search)
