"""The covariance of trace 1 that gives the worst of n rows the most, with a certificate.

    maximise minⱼ aⱼXaⱼᴴ/wⱼ  over  X = Σ bₖbₖᴴ + Σ vᵢvᵢᴴ  with trace 1.

The v are *modes*. Each of the first K rows may have a *beam* b of its own, which must stand out:
|aₖbₖ|² ≥ Γₖ·(aₖXaₖᴴ − |aₖbₖ|² + σₖ). Under *ceilings* bXbᴴ ≤ c, the trace is at most 1.

The kernel proposes a point and proves a bound. Here the point is made simple, and then checked
against the ratios, the ceilings and the bound from the rows as they were given.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt import simd
from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.convex.primal import Problems, solve
from vpswipt.convex.rank import reduce_rank, reduce_rank_within
from vpswipt.memo import once
from vpswipt.powers import column_powers

TOLERANCE_DB = 0.01
_ENOUGH = 10 ** (-TOLERANCE_DB / 10)
_SPARE = 1 + 1e-6  # Modes are dropped with so much to spare, so that rounding cannot undo it.
_BINDING = (
    2e-3  # A ceiling with less than this share to spare binds, as far as the solver can tell.
)
_ENTRIES_AT_ONCE = 2**20

MAX_CEILINGS, MAX_COLUMNS = 1024, 64
"""Under ceilings. The time grows with the cube of their number, to seconds for each problem."""


class Ratios(NamedTuple):
    """Γ and σ for the first K rows, each (K,) or (N, K)."""

    least: RealArray
    floors: RealArray

    def of(self, some: NDArray[np.intp]) -> "Ratios":
        """Those of some of the problems."""
        return Ratios(_part_of(self.least, 1, some), _part_of(self.floors, 1, some))


class Ceilings(NamedTuple):
    """The rows b, (L, M) or (N, L, M), and their limits c, (L,) or (N, L), which are above 0."""

    rows: ComplexArray
    limits: RealArray

    def of(self, some: NDArray[np.intp]) -> "Ceilings":
        """Those of some of the problems."""
        return Ceilings(_part_of(self.rows, 2, some), _part_of(self.limits, 1, some))

    def load(self, vectors: ComplexArray) -> RealArray:
        """(N,): the largest bXbᴴ/c, where X is the sum of the outer products of (N, R, M)."""
        return np.asarray((heard_by(self.rows, vectors) / self.limits).max(axis=1, initial=0.0))


def _part_of(array: NDArray[Any], axes: int, some: NDArray[np.intp]) -> NDArray[Any]:
    """For some of the problems, an array of so many axes, which all may share."""
    if array.ndim > axes and len(array) > 1:
        return array[some]
    return np.broadcast_to(array, (len(some), *array.shape[-axes:])).copy()


def heard_by(rows: ComplexArray, vectors: ComplexArray) -> RealArray:
    """(N, L): Σ|bv|² over vectors (N, R, M), for rows (L, M) or (N, L, M), in little memory."""
    count, rank, columns = vectors.shape
    found = np.empty((count, rows.shape[-2]))
    # A triangle has the same outer products in fewer vectors, which pays if there are many rows.
    reduces = rank > columns and rows.shape[-2] > 2 * columns
    step = max(1, _ENTRIES_AT_ONCE // max(1, rows.shape[-2] * (columns if reduces else rank)))
    for start in range(0, count, step):
        part = slice(start, start + step)
        own = np.linalg.qr(vectors[part], mode="r") if reduces else vectors[part]
        found[part] = column_powers(own @ (rows if rows.ndim == 2 else rows[part]).mT)
    return found


class Optimum(NamedTuple):
    """N answers. Where one is not `feasible`, its vectors and its value mean nothing."""

    beams: ComplexArray
    """(N, K, M)."""
    modes: ComplexArray
    """(N, R, M): orthogonal, strongest first, and filled up with zeros.

    The square of their number is at most n, plus the number of ceilings that bind.
    """
    heard: RealArray
    """(N, n): aXaᴴ."""
    ratios: RealArray
    """(N, K): how far each beam stands out."""
    value: RealArray
    feasible: BoolArray
    """Whether the beams meet their ratios."""
    certified: BoolArray
    """Whether it is proved that no X is better by `TOLERANCE_DB`, or that none is feasible."""
    enough: RealArray
    """The least value that the proof covers. It leaves out rows of zeros."""

    def updated(self, some: NDArray[np.intp], others: "Optimum") -> "Optimum":
        """With other answers to some of the problems. It writes into its own arrays."""
        for name in set(self._fields) - {"modes"}:
            getattr(self, name)[some] = getattr(others, name)
        return self._replace(modes=with_modes(self.modes, some, others.modes))


def maximise_whole(
    rows: ComplexArray,
    weights: RealArray,
    stop: NDArray[np.uint8],
    ratios: Ratios | None = None,
    pooled: bool = False,
    ceilings: Ceilings | None = None,
) -> Optimum:
    """`maximise`, with every row in the solver.

    Where the answer without the ceilings keeps them, it stands.
    """
    count, many, columns = rows.shape
    ratios = ratios or Ratios(np.empty(0), np.empty(0))
    none = Ceilings(np.empty((count, 0, columns), complex), np.empty((count, 0)))
    # The floors of ratios change with the power, so such a problem does not come again.
    answer = _solve if ratios.least.size else partial(once, _solve)
    found = answer(rows, weights, ratios, pooled, none, stop=stop)
    if ceilings is None:
        return found
    load = ceilings.load(np.concatenate([found.beams, found.modes], axis=1))
    over, number = np.flatnonzero(found.feasible & (load > 1)), ceilings.rows.shape[-2]
    step = max(simd.LANES, _ENTRIES_AT_ONCE // ((many + number) * columns))
    for some in np.split(over, range(step, len(over), step)) if len(over) else ():
        own, theirs = weights if weights.ndim == 1 else weights[some], ratios.of(some)
        found = found.updated(
            some, answer(rows[some], own, theirs, pooled, ceilings.of(some), stop=stop)
        )
    return found


def with_modes(modes: ComplexArray, some: NDArray[np.intp], others: ComplexArray) -> ComplexArray:
    """The modes (N, R, M), with `others` of any rank for some of the problems."""
    if (more := others.shape[1] - modes.shape[1]) > 0:
        modes = np.pad(modes, ((0, 0), (0, more), (0, 0)))
    modes[some] = 0
    modes[some, : others.shape[1]] = others
    return modes


def _solve(
    rows: ComplexArray,
    weights: RealArray,
    ratios: Ratios,
    pooled: bool,
    ceilings: Ceilings,
    stop: NDArray[np.uint8],
) -> Optimum:
    (count, _, columns), (least, floors) = rows.shape, ratios
    users = least.shape[-1]
    unit, gains = unit_rows(rows)
    if pooled:
        demands = gains / np.where(weights > 0, weights, np.inf)
    else:
        demands = np.divide(weights, gains, out=np.zeros(gains.shape), where=gains > 0)
    scale = demands.sum(axis=1) if pooled else demands.max(axis=1)
    demands = np.divide(demands, scale[:, None], out=np.ones(gains.shape), where=scale[:, None] > 0)
    caps, strengths = unit_rows(ceilings.rows)
    with np.errstate(divide="ignore", over="ignore"):  # Any limit above 1 is slack.
        limits = np.minimum(ceilings.limits / strengths, 2.0)
    unit, basis = np.concatenate([unit, caps], axis=1), None
    many = unit.shape[1]
    if columns > many:  # All of it lives in the span of the rows.
        basis, triangle = np.linalg.qr(unit.conj().mT)
        unit = triangle.conj().mT
    size = unit.shape[2]

    least, relative = np.full((count, users), least), floors / np.maximum(gains[:, :users], 1e-200)
    beams, modes = (np.empty((count, n, size), np.complex128) for n in (users, size))
    bounds = np.empty((count, 1))
    solve(
        Problems(
            simd.rows(unit),
            simd.rows(np.concatenate([demands, limits], axis=1)),
            simd.rows(least),
            simd.rows(relative),
            pooled,
            limits.shape[1],
        ),
        stop,
        simd.workspace(many + users // 2),
        beams.reshape(count, users * size),
        modes.reshape(count, size * size),
        bounds,
    )
    broken = ~np.isfinite(modes.sum(axis=(1, 2)) + beams.sum(axis=(1, 2)))
    beams[broken], modes[broken] = 0.0, np.eye(size)

    goal = _Goal(unit, demands, pooled, beams, _ENOUGH * bounds[:, 0], limits)
    modes = _simplify_within(goal, modes) if limits.shape[1] else _simplify(goal, modes)
    value, load = goal.values(modes)
    shrink = 1 / np.sqrt(load[:, -1, None, None])
    beams, modes = beams * shrink, modes * shrink
    if basis is not None:
        beams, modes = beams @ basis.mT, modes @ basis.mT
    parts = power_of(rows @ np.concatenate([beams, modes], axis=1).mT)
    reached, heard = _ratios(parts[:, :users], floors), parts.sum(axis=2)
    feasible = np.asarray((reached >= least).all(axis=1))
    certified = np.where(feasible, value[:, -1] >= goal.wanted, bounds[:, 0] <= 0)
    certified |= (gains[:, :users] == 0).any(axis=1)
    if pooled:
        enough = goal.wanted * scale / np.maximum(np.count_nonzero(weights, axis=-1), 1)
    else:
        enough = np.divide(goal.wanted, scale, out=np.zeros(count), where=scale > 0)
    value = value_of(heard, weights, pooled)
    return Optimum(beams, modes, heard, reached, value, feasible, certified, enough)


def value_of(heard: RealArray, weights: RealArray, pooled: bool) -> RealArray:
    """(N,): the least or the mean of `heard` over `weights`, among those above 0; or else 0."""
    if weights.ndim == 1 and weights.any():
        relative = heard[:, weights > 0] / weights[weights > 0]
        return np.asarray(relative.mean(axis=1) if pooled else relative.min(axis=1))
    counts = np.broadcast_to(weights > 0, heard.shape)
    relative = np.divide(heard, weights, out=np.zeros(heard.shape), where=counts)
    if pooled:
        return np.asarray(relative.sum(axis=1) / np.maximum(counts.sum(axis=1), 1))
    return np.where(counts.any(axis=1), relative.min(axis=1, where=counts, initial=np.inf), 0.0)


def unit_rows(rows: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """The rows at length 1, any direction standing in for zeros, and their squared lengths."""
    gains = power_of(rows).sum(axis=2)
    unit = rows * (1 / np.sqrt(np.where(gains > 0, gains, 1.0)))[..., None]
    unit[gains == 0, 0] = 1.0
    return unit, gains


class _Goal(NamedTuple):
    """The program as the kernel has it, with the beams fixed, and the value that certifies."""

    rows: ComplexArray
    demands: RealArray
    pooled: bool
    beams: ComplexArray
    wanted: RealArray
    limits: RealArray
    """Of the ceilings, whose rows come last."""

    def of(self, some: NDArray[np.intp]) -> "_Goal":
        """That of some of the problems."""
        return _Goal._make(x[some] if isinstance(x, np.ndarray) else x for x in self)

    def values(self, modes: ComplexArray) -> tuple[RealArray, RealArray]:
        """(N, R + 1): with the first 0, 1, … R modes, the value at a load of 1, and the load.

        The load is the trace, or the largest share of a ceiling if that is more.
        """
        users = self.beams.shape[1]
        vectors = np.concatenate([0 * modes[:, :1], self.beams, modes], axis=1)
        heard = power_of(vectors @ self.rows.mT).cumsum(axis=1)[:, users:]
        trace = power_of(vectors).sum(axis=2).cumsum(axis=1)[:, users:]
        heard, capped = np.split(heard, [self.demands.shape[1]], axis=2)
        load = np.maximum(trace, (capped / self.limits[:, None]).max(axis=2, initial=0.0))
        with np.errstate(all="ignore"):
            if self.pooled:
                return (heard * self.demands[:, None]).sum(axis=2) / load, load
            return np.fmin.reduce(heard / self.demands[:, None], axis=2) / load, load

    def fewest(self, modes: ComplexArray) -> ComplexArray:
        """The modes, with zeros in place of the weak ones that the certificate does not need."""
        enough = self.values(modes)[0] >= _SPARE * self.wanted[:, None]
        needed = ~np.logical_or.accumulate(enough[:, :-1], axis=1)
        needed[:, 0] |= ~self.beams.any(axis=(1, 2))
        return np.asarray(modes * needed[..., None])


def _simplify(goal: _Goal, modes: ComplexArray) -> ComplexArray:
    modes, most = goal.fewest(modes), math.isqrt(goal.rows.shape[1])
    if (crowded := np.flatnonzero(modes[:, most:].any(axis=(1, 2)))).size:
        some = goal.of(crowded)
        modes[crowded, :most] = some.fewest(reduce_rank(some.rows, modes[crowded]))
    return modes[:, :most]


def _simplify_within(goal: _Goal, modes: ComplexArray) -> ComplexArray:
    """As `_simplify`, where each ceiling that binds counts as a row, and all must be kept."""
    modes, many = goal.fewest(modes), goal.demands.shape[1]
    modes = modes[:, : max(1, np.count_nonzero(modes.any(axis=(0, 2))))]
    vectors = np.concatenate([goal.beams, modes], axis=1)
    heard = heard_by(goal.rows[:, many:], vectors)
    load = np.maximum(power_of(vectors).sum(axis=(1, 2)), (heard / goal.limits).max(axis=1))
    limits = goal.limits * load[:, None]
    spare = limits - heard
    spare[spare < _BINDING * limits] = 0.0
    crowded = np.flatnonzero(modes.any(axis=2).sum(axis=1) ** 2 > many + (spare == 0).sum(axis=1))
    for n in crowded:
        modes[n] = reduce_rank_within(goal.rows[n, :many], modes[n], goal.rows[n, many:], spare[n])
    modes[crowded] = goal.of(crowded).fewest(modes[crowded])
    return modes


def _ratios(parts: RealArray, floors: RealArray) -> RealArray:
    """From what each of the first K rows hears of each beam and mode."""
    own = np.eye(*parts.shape[1:], dtype=np.bool_)
    with np.errstate(all="ignore"):
        return np.asarray(parts[:, own] / (np.where(own, 0.0, parts).sum(axis=2) + floors))
