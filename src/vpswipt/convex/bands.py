"""`maxmin`'s program over F bands, each with rows and a covariance of its own, with a certificate.

    maximise minⱼ Σ_f a_fⱼX_f a_fⱼᴴ/wⱼ  over  X_f ⪰ 0  with  Σ tr X_f = 1.

Any μ ≥ 0 with Σ μⱼwⱼ = 1 bounds this by the greatest λ_max(Σ μⱼa_fⱼᴴa_fⱼ) of any band. Few bands
get any power, and few of many rows bind, so the solver is given some of each. The bands that its μ
favours are added, and the rows that its answer leaves short, until the answer meets the bound.
The sets grow alike for all problems, so that none depends on the others.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt import simd
from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.convex import banded
from vpswipt.convex.maxmin import TOLERANCE_DB, value_of
from vpswipt.convex.rank import reduce_rank
from vpswipt.simd.memory import scalar_workspace

_ENOUGH = 10 ** (-TOLERANCE_DB / 10)
_SPARE = 1 + 1e-6  # Modes are dropped with so much to spare, so that rounding cannot undo it.
_FIRST_BANDS, _FIRST_ROWS = 4, 48
_MORE_BANDS, _MORE_ROWS = (
    1.5,
    1.2,
)  # From round to round, until all are in, if nothing less will do.
_NEARLY_BINDING = 1.02  # A row that gets under so many times the minimum stays in the set.
_FAINTEST = 1e-200  # A row with less than this share of its best gain counts as zeros.
_UNBOUNDED = 1e200  # In place of infinity, which a demand of 0 would turn into NaN.
_ENTRIES_AT_ONCE = 2**18


class BandOptimum(NamedTuple):
    """N answers over the bands."""

    modes: ComplexArray
    """(N, F, R, M), with R² ≤ n: orthogonal in each band, strongest first, and then zeros."""
    multipliers: RealArray
    """(N, n): the μ that proves the bound, scaled so that the largest is 1, or else all 0."""
    value: RealArray
    certified: BoolArray
    """Whether it is proved that no covariances are better by `TOLERANCE_DB`."""


def maximise_over_bands(
    rows: ComplexArray, weights: RealArray, stop: NDArray[np.uint8]
) -> BandOptimum:
    """Solve for rows (N, F, n, M), and weights (n,) or (N or 1, n).

    A row that is zeros in every band makes the minimum 0, and the others are served without it.
    A row of weight 0 has no part in the minimum. If all bands are equal, the first serves alone.
    """
    count, bands, many, columns = rows.shape
    weights = np.broadcast_to(weights, (count, many))
    modes = np.zeros((count, bands, min(columns, math.isqrt(many)), columns), np.complex128)
    found = BandOptimum(modes, np.zeros((count, many)), np.zeros(count), np.zeros(count, np.bool_))
    flat = (rows[:, 1:] == rows[:, :1]).all(axis=(1, 2, 3))
    for group, width in (np.flatnonzero(flat), 1), (np.flatnonzero(~flat), bands):
        step = simd.LANES * max(1, _ENTRIES_AT_ONCE // (simd.LANES * width * many * columns))
        for first in range(0, len(group), step):
            some = group[first : first + step]
            _by_active_sets(rows[some, :width], weights[some], stop, found, some)
    return found


def _by_active_sets(
    rows: ComplexArray,
    weights: RealArray,
    stop: NDArray[np.uint8],
    found: BandOptimum,
    places: NDArray[np.intp],
) -> None:
    """Write the answers to these problems into their `places`. It scales `rows` where they lie."""
    count, bands, many, _ = rows.shape
    gains = _gains(rows).max(axis=1)
    counts = (weights > 0) & (gains > 0)
    rows *= (counts / np.sqrt(np.where(counts, gains, 1.0)))[:, None, :, None]
    demands = _at_most_one(np.divide(weights, gains, out=np.zeros(gains.shape), where=counts))
    bound, rank = np.full(count, _UNBOUNDED), found.modes.shape[2]
    band_count, row_count = min(bands, _FIRST_BANDS), min(many, _FIRST_ROWS)
    chosen, shortest = np.zeros((count, 0), np.intp), _first(-demands, row_count)
    in_set = (np.arange(count)[:, None], shortest)
    scores = _eigenvalues(rows, shortest, demands[in_set] ** 2, stop)
    while True:
        each = np.arange(len(rows))[:, None]
        chosen, in_set = _with_best(chosen, scores, band_count), (each, shortest)
        own = rows[each, chosen]
        modes, mu = _solve(_of_rows(own, shortest), demands[in_set], stop)
        scores, spent = _eigenvalues(rows, shortest, mu, stop), (mu * demands[in_set]).sum(axis=1)
        proved = np.divide(scores.max(axis=1), spent, out=np.zeros(len(mu)), where=spent > 0)
        lower = proved < bound
        bound[lower], found.multipliers[places[lower]] = proved[lower], 0.0
        found.multipliers[places[lower, None], shortest[lower]] = _at_most_one(
            np.divide(mu, gains[in_set], out=np.zeros(mu.shape), where=counts[in_set])
        )[lower]

        modes = _fewest(own, demands, modes, _SPARE * _ENOUGH * bound)
        heard = power_of(modes @ own.mT).sum(axis=(1, 2))
        reached = value_of(heard, demands, False) >= _SPARE * _ENOUGH * bound
        done = reached | bool(stop[0] or (band_count, row_count) == (bands, many))
        modes = _of_low_rank(own[done], modes[done], rank)
        heard[done] = power_of(modes @ own[done].mT).sum(axis=(1, 2))
        found.modes[places[done, None], chosen[done], : modes.shape[2]] = modes
        found.value[places] = value_of(heard * gains, weights, False)
        found.certified[places] = value_of(heard, demands, False) >= _ENOUGH * bound
        if done.all():
            return

        relative = np.divide(heard, demands, out=np.full(heard.shape, np.inf), where=demands > 0)
        inside = relative[in_set]
        binds = inside < _NEARLY_BINDING * inside.min(axis=1, keepdims=True)
        relative[in_set] = np.where(binds, -1.0, inside)
        band_count = min(bands, math.ceil(_MORE_BANDS * band_count))
        row_count = min(many, math.ceil(_MORE_ROWS * row_count))
        shortest = _first(relative[~done], row_count)
        rows, weights, gains, counts, demands, bound, chosen, scores, places = (
            x[~done] for x in (rows, weights, gains, counts, demands, bound, chosen, scores, places)
        )


def _gains(rows: ComplexArray) -> RealArray:
    parts = np.ascontiguousarray(rows).view(np.float64)
    return np.asarray(np.einsum("nfjm,nfjm->nfj", parts, parts))


def _at_most_one(values: RealArray) -> RealArray:
    largest = values.max(axis=1, keepdims=True)
    return np.asarray(values / np.where(largest > 0, largest, 1.0))


def _first(keys: RealArray, count: int) -> NDArray[np.intp]:
    """The places of so many of the least keys of each problem, in rising order."""
    return np.sort(np.argsort(keys, axis=1, kind="stable")[:, :count], axis=1)


def _of_rows(rows: ComplexArray, some: NDArray[np.intp]) -> ComplexArray:
    if some.shape[1] == rows.shape[2]:
        return rows
    return np.take_along_axis(rows, some[:, None, :, None], axis=2)


def _with_best(chosen: NDArray[np.intp], scores: RealArray, count: int) -> NDArray[np.intp]:
    """So many bands: those chosen, then the peaks that beat them, then the best of the rest.

    Neighbouring bands tend to be alike, so the best alone would all lie on one peak.
    """
    each, keys = np.arange(len(scores))[:, None], -_at_most_one(np.minimum(scores, _UNBOUNDED))
    beside = np.pad(keys, ((0, 0), (1, 1)))
    level = keys[each, chosen].min(axis=1, keepdims=True, initial=0.0)
    keys -= (keys < beside[:, :-2]) & (keys <= beside[:, 2:]) & (keys < level)
    keys[each, chosen] = -np.inf
    return _first(keys, count)


def _eigenvalues(
    rows: ComplexArray, some: NDArray[np.intp], mu: RealArray, stop: NDArray[np.uint8]
) -> RealArray:
    """(N, F): no less than each band's λ_max, for the μ of some rows. It is inf after a `stop`."""
    scaled = _of_rows(rows, some) * np.sqrt(mu)[:, None, :, None]
    scaled = scaled.mT if scaled.shape[2] < scaled.shape[3] else scaled
    count, bands, many, size = scaled.shape
    norms = np.full((count * bands, 1), np.inf)
    memory = scalar_workspace(2 * simd.LANES * ((many + 2 * size) * (size + 1) + 8))
    banded.squared_norms(simd.rows(scaled.reshape(-1, many * size)), size, stop, memory, norms)
    return norms.reshape(count, bands)


def _solve(
    rows: ComplexArray, demands: RealArray, stop: NDArray[np.uint8]
) -> tuple[ComplexArray, RealArray]:
    """The modes (N, F, R, M), on any scale, and μ, with all these bands and rows in the solver."""
    count, bands, many, columns = rows.shape
    gains = _gains(rows).max(axis=1)
    is_heard, basis = gains > _FAINTEST, None
    inverse = is_heard / np.where(is_heard, gains, 1.0)
    unit, own = rows * np.sqrt(inverse)[:, None, :, None], _at_most_one(demands * inverse)
    unit[:, 0, :, 0] += ~is_heard  # Any direction stands in for zeros, with no demand.
    own[~own.any(axis=1)] = 1.0
    if columns > many:  # All of it lives in the span of the rows.
        basis, triangle = np.linalg.qr(unit.conj().mT)
        unit = triangle.conj().mT
    size = unit.shape[3]
    vectors = np.ascontiguousarray(unit.swapaxes(0, 1)).reshape(bands, count, many * size)
    found, mu = np.empty((bands, count, size * size), np.complex128), np.empty((count, many))
    entries = (bands + 4) * (many + size) * size + 2 * (many + 8) ** 2 + 16 * size
    memory = scalar_workspace(2 * simd.LANES * entries)
    banded.solve(vectors, simd.rows(own), size, stop, memory, found, mu)
    modes = np.ascontiguousarray(found.swapaxes(0, 1)).reshape(count, bands, size, size)
    broken = ~np.isfinite(modes.sum(axis=(1, 2, 3)) + mu.sum(axis=1))
    modes[broken], mu[broken] = np.eye(size), 1.0
    # If these bands leave a row with nothing, its own best bands are the ones to add.
    missed = (demands > 0) & ~is_heard
    mu = np.where(missed.any(axis=1, keepdims=True), missed, _at_most_one(mu * inverse))
    return modes if basis is None else modes @ basis.mT, mu


def _fewest(
    rows: ComplexArray, demands: RealArray, modes: ComplexArray, wanted: RealArray
) -> ComplexArray:
    """The modes at trace 1, without the weak ones that `wanted` does not need."""
    count, each = len(modes), np.arange(len(modes))[:, None]
    traces = _gains(modes).reshape(count, -1)
    order = np.argsort(-traces, axis=1, kind="stable")
    heard = power_of(modes @ rows.mT).reshape(count, -1, rows.shape[2])[each, order].cumsum(axis=1)
    least = (wanted[:, None] * traces[each, order].cumsum(axis=1))[..., None] * demands[:, None]
    needed = np.ones(traces.shape, np.bool_)
    needed[each, order[:, 1:]] = ~np.logical_or.accumulate((heard >= least).all(axis=2), 1)[:, :-1]
    return _at_trace_one(modes * needed.reshape(*modes.shape[:3], 1))


def _of_low_rank(rows: ComplexArray, modes: ComplexArray, rank: int) -> ComplexArray:
    """At most so many modes in each band, which give no row less."""
    if (crowded := modes[:, :, rank:].any(axis=(2, 3))).any():
        modes[crowded, :rank] = reduce_rank(rows[crowded], modes[crowded])
    return _at_trace_one(modes[:, :, :rank])


def _at_trace_one(modes: ComplexArray) -> ComplexArray:
    return np.asarray(modes / np.sqrt(_gains(modes).sum(axis=(1, 2)))[:, None, None, None])
