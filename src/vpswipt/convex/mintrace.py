"""The covariance of least trace that meets given ratios and needs, with a certificate.

    minimise trace X  over  X = Σ bₖbₖᴴ + E  with E ⪰ 0,  and shares 0 ≤ ρₖ ≤ 1.

Each of the first K rows has a *beam* b, and splits what it hears between its need and its ratio:

    ρₖ·aₖXaₖᴴ ≥ wₖ  and  |aₖbₖ|² ≥ Γₖ·(aₖXaₖᴴ − |aₖbₖ|² + σₖ + sₖ/(1 − ρₖ)).

Any further row has only a need, with ρ = 1. E is the sum of the outer products of the *modes*.

The kernel proposes directions and proves a bound. Here they get the least scale that will do, in
closed form. The answer is then checked against all of the above, from the rows as they were given.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt import simd
from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.convex.maxmin import TOLERANCE_DB, unit_rows
from vpswipt.convex.splitting import Problems, solve

_ALLOWED = 10 ** (TOLERANCE_DB / 10)
_MARGIN = 1 + 1e-10  # Ratios and needs are met with so much to spare, for the sake of rounding.
_ROUNDING = 4 * np.finfo(float).eps  # The error in a·b, over ‖a‖‖b‖.
_NEGLIGIBLE = 1e-12  # Rows count as dependent from a condition number of 1e12, as elsewhere.


class Demands(NamedTuple):
    """What all the problems of a call ask for. σ + s is above 0, and σ, s and w are at least 0."""

    ratios: RealArray
    """(K,): Γ."""
    floors: RealArray
    """(K,): σ."""
    split_floors: RealArray
    """(K,): s."""
    needs: RealArray
    """(n,): w."""


class Minimum(NamedTuple):
    """N answers. Where one is not `feasible`, its numbers are NaN."""

    trace: RealArray
    beams: ComplexArray
    """(N, K, M)."""
    rest: ComplexArray
    """(N, M, M): E."""
    shares: RealArray
    """(N, K): 0 without a need, else 1 if s = 0, and else the least that meets the need."""
    ratios: RealArray
    """(N, K): how far each beam stands out."""
    heard: RealArray
    """(N, n): aXaᴴ."""
    feasible: BoolArray
    """Whether every ratio and need is met."""
    certified: BoolArray
    """Whether it is proved that no trace is lower by `TOLERANCE_DB`, or that no X is feasible."""


def minimise(rows: ComplexArray, demands: Demands, stop: NDArray[np.uint8]) -> Minimum:
    """Solve for rows (N, n, M)."""
    users = len(demands.ratios)
    asking = (demands.needs > 0) | (np.arange(len(demands.needs)) < users)
    active, asked = rows[:, asking], demands._replace(needs=demands.needs[asking])
    # A problem with no answer runs into inf and NaN, which then fail the check.
    with np.errstate(all="ignore"):
        unit, gains = unit_rows(active)
        beams, modes, bound, multipliers = _propose(unit, gains, asked, stop)
        if asked.needs.any():
            beams, modes = _scaled(active, gains, asked, beams, modes, _ALLOWED * bound)
            rest = modes.mT @ modes.conj()
        else:
            beams = _balanced(active, gains, asked, beams)
            rest = np.zeros((len(rows), rows.shape[2], rows.shape[2]), np.complex128)
        found = _checked(rows, demands, beams, rest, bound)
    impossible = np.asarray((np.count_nonzero(active, axis=2) == 0).any(axis=1))
    if len(doubtful := np.flatnonzero(~found.certified & gains.all(axis=1))) and not stop[0]:
        impossible[doubtful] = _crowded(unit[doubtful, :users], asked.ratios, multipliers[doubtful])
    feasible = found.feasible & ~impossible
    for numbers in (found.trace, found.beams, found.rest, found.shares, found.ratios, found.heard):
        numbers[~feasible] = np.nan
    return found._replace(feasible=feasible, certified=found.certified | impossible)


def _propose(
    unit: ComplexArray, gains: RealArray, demands: Demands, stop: NDArray[np.uint8]
) -> tuple[ComplexArray, ComplexArray, RealArray, RealArray]:
    """The kernel's beams and modes, the bound on the trace, and the λ of each ratio."""
    (count, many, columns), users, basis = unit.shape, len(demands.ratios), None
    if columns > many:  # All of it lives in the span of the rows.
        basis, triangle = np.linalg.qr(unit.conj().mT)
        unit = triangle.conj().mT
    size, gains = unit.shape[2], np.where(gains > 0, gains, 1.0)
    factors = [demands.needs / gains, (demands.floors + demands.split_floors) / gains[:, :users]]
    if (roots := np.sqrt(demands.split_floors * demands.needs[:users])).any():
        factors.insert(1, 2 * roots / gains[:, :users])
    demand = np.concatenate(factors, axis=1)
    scale = demand.max(axis=1, keepdims=True)
    beams, modes = (np.empty((count, n, size), np.complex128) for n in (users, size))
    bounds, multipliers = np.empty((count, 1)), np.empty((count, users))
    ratios = np.full((count, users), demands.ratios)
    solve(
        Problems(simd.rows(unit), simd.rows(ratios), simd.rows(demand / scale), many),
        stop,
        simd.workspace(many + users // 2),
        beams.reshape(count, users * size),
        modes.reshape(count, size * size),
        bounds,
        multipliers,
    )
    if basis is not None:
        beams, modes = beams @ basis.mT, modes @ basis.mT
    return beams, modes, (bounds * scale)[:, 0], multipliers


def _sure_of(
    rows: ComplexArray, gains: RealArray, vectors: ComplexArray, lengths: RealArray
) -> tuple[RealArray, RealArray]:
    """(N, R, n): the least and the most that |av|² may come to, once v is scaled and rounded."""
    size = np.sqrt(power_of(vectors @ rows.mT))
    error = _ROUNDING * np.sqrt(lengths)[..., None] * np.sqrt(gains)[:, None]
    return np.square(np.maximum(size - error, 0.0)), np.square(size + error)


def _scaled(
    rows: ComplexArray,
    gains: RealArray,
    demands: Demands,
    beams: ComplexArray,
    modes: ComplexArray,
    allowed: RealArray,
) -> tuple[ComplexArray, ComplexArray]:
    """The beams and the fewest modes whose trace is `allowed`, at the least factor p that will do.

    Let a row hear h in all, and its beam over Γ exceed the rest by g. Some share meets both
    pg ≥ σ + s/(1 − ρ) and ρph ≥ w from the larger root of (p − σ/g)(p − w/h) = ps/g on.
    """
    users, each = len(demands.ratios), np.arange(len(demands.ratios))
    vectors = np.concatenate([beams, modes], axis=1)
    lengths = power_of(vectors).sum(axis=2)
    least, most = _sure_of(rows, gains, vectors, lengths)
    most[:, each, each] = 0.0
    # Summed into a matrix, a mode is heard with an error in proportion to its whole power.
    blur = _ROUNDING * lengths[:, users:, None] * gains[:, None]
    most[:, users:] += blur
    least[:, users:] = np.maximum(least[:, users:] - blur, 0.0)
    # From here on, axis 1 is the number of modes that are kept.
    heard, others, trace = (x.cumsum(axis=1)[:, users - 1 :] for x in (least, most, lengths))
    own = least[:, each, each] / (_MARGIN * demands.ratios)
    lead = np.maximum(own[:, None] - others[..., :users], 0.0)
    factors = demands.needs / heard
    need, floor, split = factors[..., :users], demands.floors / lead, demands.split_floors / lead
    root = np.hypot(floor + split - need, 2 * np.sqrt(split) * np.sqrt(need))
    factors[..., :users] = (floor + split + need + root) / 2
    factor = _MARGIN**2 * factors.max(axis=2)
    totals = np.where(factor < np.inf, factor * trace, np.inf)
    # The first that is allowed, with some to spare for rounding, or else the least.
    kept = np.fmax(totals, allowed[:, None] / _MARGIN).argmin(axis=1)
    amplitude = np.sqrt(factor[np.arange(len(kept)), kept])[:, None, None]
    keep = np.arange(modes.shape[1]) < kept[:, None]
    return amplitude * beams, np.where(keep[..., None], amplitude * modes, 0.0)


def _balanced(
    rows: ComplexArray, gains: RealArray, demands: Demands, beams: ComplexArray
) -> ComplexArray:
    """Without needs: each beam at the factor of its own that meets all the ratios exactly."""
    each = np.arange(len(demands.ratios))
    least, most = _sure_of(rows, gains, beams, power_of(beams).sum(axis=2))
    own = least[:, each, each] / (_MARGIN * demands.ratios)
    system = -most.mT / own[..., None]
    system[:, each, each] = 1.0
    # Where every beam already stands out, the system is diagonally dominant, and its root positive.
    sound = (system.sum(axis=2) > _NEGLIGIBLE).all(axis=1)
    floors = (demands.floors + demands.split_floors) / own
    factors = np.full(own.shape, np.nan)
    factors[sound] = np.linalg.solve(system[sound], floors[sound, :, None])[..., 0]
    return np.asarray(np.sqrt(factors)[..., None] * beams)


def _checked(
    rows: ComplexArray, demands: Demands, beams: ComplexArray, rest: ComplexArray, bound: RealArray
) -> Minimum:
    """Choose the shares, and hold the beams and E to the program as it was given."""
    users, each = len(demands.ratios), np.arange(len(demands.ratios))
    parts = power_of(rows @ beams.mT)
    own = parts[:, each, each]
    parts[:, each, each] = 0.0
    others = parts.sum(axis=2) + np.maximum(((rows @ rest) * rows.conj()).real.sum(axis=2), 0.0)
    heard = others.copy()
    heard[:, :users] += own
    needs, splits = demands.needs[:users], demands.split_floors > 0
    shares = np.where(splits, _MARGIN * needs / heard[:, :users], needs > 0)
    floors = demands.floors + np.where(splits, demands.split_floors / (1 - shares), 0.0)
    ratios = own / (others[:, :users] + floors)
    trace = power_of(beams).sum(axis=2).sum(axis=1) + np.trace(rest, axis1=1, axis2=2).real
    met = (ratios >= demands.ratios) & (shares <= 1) & (shares * heard[:, :users] >= needs)
    feasible = met.all(axis=1) & (heard >= demands.needs).all(axis=1) & (trace < np.inf)
    # A trace well below the bound would show that rounding has spoilt the proof.
    certified = feasible & (trace <= _ALLOWED * bound) & (_ALLOWED * trace >= bound)
    return Minimum(trace, beams, rest, shares, ratios, heard, feasible, certified)


def _crowded(unit: ComplexArray, ratios: RealArray, multipliers: RealArray) -> BoolArray:
    """Whether some of the rows (N, K, M) are proved to ask for more than their span can hold.

    At any trace, the Γ/(1 + Γ) of a set of rows add up to less than its rank: each is below
    |ab|²/aXaᴴ, and those add up to at most that. The sets to try are those of the greatest λ.
    """
    order = np.argsort(-multipliers, axis=1, kind="stable")
    unit = np.take_along_axis(unit, order[..., None], axis=1)
    loads = (ratios / (1 + ratios))[order].cumsum(axis=1) * (1 + _NEGLIGIBLE)
    crowded = np.zeros(len(unit), np.bool_)
    for number in range(len(ratios), 1, -1):
        if len(left := np.flatnonzero(~crowded)):
            ranks = np.linalg.matrix_rank(unit[left, :number], rtol=_NEGLIGIBLE)
            crowded[left] = loads[left, number - 1] >= ranks
    return crowded
