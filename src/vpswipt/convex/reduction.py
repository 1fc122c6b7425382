"""`maxmin`'s program for many rows, from programs with few. The solver's cost is cubic in them.

A mean over any number of rows is one over the M rows of a triangle. A minimum is settled by the few
rows that attain it, which an active set finds: solve for some rows, add those that the answer
leaves short, and solve again. Leaving rows out can only raise the optimum, so the bound that is
proved for some rows holds for all.
"""

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.convex.maxmin import Ceilings, Optimum, Ratios, heard_by, maximise_whole, value_of

_FEW_ROWS = 64  # Up to so many, one solve for all is quicker than several for some.
_FIRST_ROWS = 48
_GROWTH = 1.2  # From round to round. It ends with all rows, should nothing less do.
_NEARLY_BINDING = 1.02  # A row that gets under so many times the minimum stays in the set.


def maximise(
    rows: ComplexArray,
    weights: RealArray,
    stop: NDArray[np.uint8],
    ratios: Ratios | None = None,
    pooled: bool = False,
    ceilings: Ceilings | None = None,
    reduced: bool = False,
) -> Optimum:
    """Solve for rows (N, n, M), and weights (n,) or (N, n).

    `pooled` takes the mean over j, not the minimum. `reduced` gives the solver few rows at a time.
    That finds another point within the same tolerance, and far sooner if there are many rows.

    A row of zeros makes the minimum 0 for every X. The other rows are then served without it.
    A row of weight 0 has no part in the minimum, or in the mean.
    """
    ratios = ratios or Ratios(np.empty(0), np.empty(0))
    others = rows.shape[1] - ratios.least.shape[-1]
    if not reduced or not len(rows) or others <= (rows.shape[2] if pooled else _FEW_ROWS):
        return maximise_whole(rows, weights, stop, ratios, pooled, ceilings)
    solver = _by_triangle if pooled else _by_active_set
    return solver(rows, np.broadcast_to(weights, rows.shape[:2]), stop, ratios, ceilings)


def _by_triangle(
    rows: ComplexArray,
    weights: RealArray,
    stop: NDArray[np.uint8],
    ratios: Ratios,
    ceilings: Ceilings | None,
) -> Optimum:
    """The mean. The rows with a ratio stay for its sake, but count only through the triangle."""
    users, columns = ratios.least.shape[-1], rows.shape[2]
    divisors = np.where(weights > 0, weights, np.inf)
    least = divisors.min(axis=1, keepdims=True, initial=np.finfo(float).max)
    triangle = np.linalg.qr(rows * np.sqrt(least / divisors)[..., None], mode="r")
    few, own = np.concatenate([rows[:, :users], triangle], axis=1), np.ones(users + columns)
    own[:users] = 0.0
    found = maximise_whole(few, own, stop, ratios, True, ceilings)
    heard = _heard(rows, found)
    enough = found.enough * columns / least[:, 0] / np.maximum((weights > 0).sum(axis=1), 1)
    return found._replace(heard=heard, value=value_of(heard, weights, True), enough=enough)


def _by_active_set(
    rows: ComplexArray,
    weights: RealArray,
    stop: NDArray[np.uint8],
    ratios: Ratios,
    ceilings: Ceilings | None,
) -> Optimum:
    """The minimum. The sets grow alike for all problems, so that none depends on the others."""
    (count, many, _), users = rows.shape, ratios.least.shape[-1]
    gains = power_of(rows).sum(axis=2)
    counts = (weights > 0) & (gains > 0)
    some, size, result = np.arange(count), _FIRST_ROWS, None
    priority = _relative(gains, weights, counts)
    while True:
        priority[:, :users] = -np.inf
        chosen = np.sort(np.argsort(priority, axis=1, kind="stable")[:, : users + size], axis=1)
        places, limits = (some[:, None], chosen), ceilings and ceilings.of(some)
        found = maximise_whole(rows[places], weights[places], stop, ratios.of(some), False, limits)
        heard = _heard(rows[some], found)
        relative = _relative(heard, weights[some], counts[some])
        inside = np.zeros(relative.shape, np.bool_)
        np.put_along_axis(inside, chosen, True, axis=1)
        least = relative.min(axis=1, where=inside, initial=np.inf, keepdims=True)
        short = found.feasible & (relative < np.fmin(least, found.enough[:, None])).any(axis=1)
        value = value_of(heard, weights[some], False)
        found = found._replace(heard=heard, value=value, certified=found.certified & ~short)
        result = found if result is None else result.updated(some, found)
        if stop[0] or not short.any():
            return result
        relative[inside & (relative < _NEARLY_BINDING * least)] = -1.0
        some, priority, size = some[short], relative[short], min(int(_GROWTH * size), many)


def _heard(rows: ComplexArray, found: Optimum) -> RealArray:
    return heard_by(rows, np.concatenate([found.beams, found.modes], axis=1))


def _relative(heard: RealArray, weights: RealArray, counts: BoolArray) -> RealArray:
    """What each row hears over its weight. One that does not count is never short."""
    return np.asarray(np.divide(heard, weights, out=np.full(heard.shape, np.inf), where=counts))
