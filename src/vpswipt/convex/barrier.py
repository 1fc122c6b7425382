"""Newton's method along the central path of the dual of `maxmin`'s program.

For unit vectors cⱼ, demands wⱼ, ratios Γₖ and floors σₖ, that dual is

    minimise ν − Σ λₖσₖ  over  μ, λ ≥ 0  with  Σ μⱼwⱼ = 1,  such that the K + 1 blocks
    S = νI − Σ μⱼcⱼcⱼᴴ + Σ λₖcₖcₖᴴ  and  Sₖ = S − (1 + 1/Γₖ)·λₖcₖcₖᴴ  are positive semidefinite.

A ceiling cᴴXc ≤ ℓ adds κ ≥ 0, with κℓ in the cost and κccᴴ in S: it is a demand with the opposite
sign and no share in Σ μw. The trace may then be below 1, so ν ≥ 0 gets a barrier of its own.

Every feasible point bounds the optimum, and a negative bound proves that there is none.
"""

import math
from typing import Any

from numpy.typing import NDArray

from vpswipt.convex.newton import (
    MAX_STEPS,
    Path,
    advance,
    differentiate,
    factorise,
    first_ratio,
    newton_step,
    next_weight,
    raise_ratios,
    whiten,
)
from vpswipt.simd import Real, inline, is_set, minimum, some, splat, step, where


@step
def follow(path: Path, stop: NDArray[Any]) -> tuple[Real, Real]:
    """Go along the path. Returns the least bound proved, and the weight τ of the cost at the end.

    The point is then near the path's centre for τ, unless rounding or `stop` came in between.
    """
    point, ratios = path.point, path.excess.rows
    order = float((ratios + 1) * path.matrix.rows + point.rows - 1 + min(path.ceilings, 1))
    start(path)
    raise_ratios(path, math.inf, stop)
    bound, busy = _cost(path, first_ratio(path)), point[0] > 0.0
    weight = order / bound
    for remaining in range(MAX_STEPS, -1, -1):
        busy &= whiten(path, busy)
        cost = _cost(path, point.rows)
        bound = where(busy, minimum(bound, cost), bound)
        differentiate(path, order, cost)
        factorise(path)
        weight, busy = next_weight(path, order, cost, weight, busy)
        decrement = newton_step(path, weight)
        busy &= decrement >= 0.0
        if not (some(busy) and remaining) or is_set(stop):
            break
        advance(path, decrement, splat(1.0), busy)
    return bound, weight


@inline
def _cost(path: Path, end: int) -> Real:
    """Of the variables before `end`."""
    cost = path.point[0]
    for a in range(first_ratio(path) - path.ceilings, end):
        cost -= path.point[a] * path.floor[a]
    return cost


@inline
def start(path: Path) -> None:
    """A point well inside: S ⪰ νI/2, each κ costs as much as ν, and λ is half its most."""
    count, first = path.share.rows, first_ratio(path)
    demands, shares = splat(0.0), splat(0.0)
    for a in range(1, first):
        demands += path.demand[a]
    for j in range(count - path.ceilings):
        shares += path.share[j]
    path.point[0] = 2.0 * shares / demands
    for a in range(1, path.point.rows):
        path.point[a] = (
            1.0 / demands if a < first else 0.25 * path.point[0] / path.excess[a - first]
        )
    for a in range(first - path.ceilings, first):
        path.point[a] = -path.point[0] / path.floor[a]
