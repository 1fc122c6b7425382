"""The kernel for `mintrace`'s program: the central path of its dual, and the point read off it.

Give row k's ratio the multiplier λ, and its need the multiplier μ. The share ρ then enters the
Lagrangian as λs/(1 − ρ) + μw/ρ, whose least value is (√(λs) + √(μw))². So any point that keeps
`newton`'s blocks semidefinite, with ν > 0, proves that the trace is at least D/ν, where

    D = Σ λₖ(σₖ + sₖ) + Σ μⱼwⱼ + Σ 2√(sₖwₖ)·tₖ  and  0 ≤ tₖ ≤ √(λₖμₖ).

D is linear, so it is the demand, and ν is the cost. Each *pair* λₖ, μₖ adds −log(λμ − t²) to the
barrier.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.newton import (
    MAX_STEPS,
    Path,
    advance,
    differentiate,
    factorise,
    first_ratio,
    load_vectors,
    new_path,
    newton_step,
    next_weight,
    raise_ratios,
    whiten,
)
from vpswipt.convex.primal import read_off
from vpswipt.simd import (
    LANES,
    Real,
    complex_array,
    gather,
    inline,
    is_set,
    kernel,
    maximum,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
)

_HOPELESS = 1e26  # A λ/ν near 1e32 would tell equal vectors apart by their rounding.


class Problems(NamedTuple):
    """A row for each problem."""

    vectors: ComplexArray
    ratios: RealArray
    demands: RealArray  # The factors in D: of each μ, then of each t or of none, then of each λ.
    many: int  # The number of vectors.


@kernel
def solve(
    problems: Problems,
    stop: NDArray[Any],
    memory: NDArray[Any],
    beams: ComplexArray,
    modes: ComplexArray,
    bounds: RealArray,
    multipliers: RealArray,
) -> None:
    """Fill in each problem's beams and modes at some common scale, its bound, and its last λ."""
    count, ratios = problems.many, problems.ratios.shape[1]
    size, pairs = problems.vectors.shape[1] // count, problems.demands.shape[1] - count - ratios
    path = new_path(memory, count, size, ratios, False, 0, pairs)
    found = complex_array(memory, size, size)
    for first in range(0, len(bounds), LANES):
        if is_set(stop):
            break
        _start(problems, first, path, stop)
        bound, weight = _follow(path, stop)
        scatter(bounds, first, 0, bound)
        for k in range(ratios):
            scatter(multipliers, first, k, path.point[first_ratio(path) + k])
        read_off(path, weight, found, first, beams, modes)


@inline
def _pairs(path: Path) -> int:
    return int(first_ratio(path) - 1 - path.share.rows)


@inline
def _pair(path: Path, k: int) -> tuple[int, int, int]:
    """Where μₖ, tₖ and λₖ are among the variables, which is in rising order."""
    return 1 + k, 1 + path.share.rows + k, first_ratio(path) + k


@step
def _start(problems: Problems, first: int, path: Path, stop: NDArray[Any]) -> None:
    """Load the problems, and take a point well inside: ν = 1, S ⪰ I/2, and λ near its most."""
    point, count = path.point, path.share.rows
    load_vectors(path, problems.vectors, first)
    point[0] = splat(1.0)
    for a in range(1, point.rows):
        path.demand[a], path.floor[a] = gather(problems.demands, first, a - 1), splat(0.0)
    for j in range(count):
        path.share[j], point[1 + j] = splat(1.0), splat(0.5 / count)
    for k in range(path.excess.rows):
        ratio = gather(problems.ratios, first, k)
        path.excess[k], point[first_ratio(path) + k] = 1.0 / ratio, 0.25 * ratio
    raise_ratios(path, _HOPELESS, stop)
    for k in range(_pairs(path)):
        need, root, own = _pair(path, k)
        point[root] = 0.6 * sqrt(point[need] * point[own])


@step
def _follow(path: Path, stop: NDArray[Any]) -> tuple[Real, Real]:
    """Go along the path. Returns the greatest bound proved, and the cost's weight τ at the end.

    Where the ratios cannot be met there is no end, and some λ/ν grow until the path is given up.
    """
    point, ratios = path.point, path.excess.rows
    order = float((ratios + 1) * path.matrix.rows + point.rows - 1 + 2 * _pairs(path))
    bound, weight, busy = splat(0.0), splat(order), point[0] > 0.0
    for remaining in range(MAX_STEPS, -1, -1):
        busy &= whiten(path, busy)
        for a in range(first_ratio(path), point.rows):
            busy &= point[a] < _HOPELESS * point[0]
        bound = where(busy, maximum(_bound(path), bound), bound)
        differentiate(path, order, point[0])
        _add_pairs(path)
        factorise(path)
        weight, busy = next_weight(path, order, point[0], weight, busy)
        decrement = newton_step(path, weight)
        busy &= decrement >= 0.0
        if not (some(busy) and remaining) or is_set(stop):
            break
        advance(path, decrement, 1.0 + _nearest_pair(path), busy)
    return bound, weight


@inline
def _bound(path: Path) -> Real:
    """D/ν with each t at its best, so that the proof rests on λ and μ alone."""
    point, total = path.point, splat(0.0)
    for j in range(path.share.rows):
        total += path.demand[1 + j] * point[1 + j]
    for a in range(first_ratio(path), point.rows):
        total += path.demand[a] * point[a]
    for k in range(_pairs(path)):
        need, root, own = _pair(path, k)
        total += path.demand[root] * sqrt(point[need] * point[own])
    return total / point[0]


@inline
def _add_pairs(path: Path) -> None:
    """Add the derivatives of each −log(λμ − t²)."""
    point, hessian = path.point, path.hessian
    for k in range(_pairs(path)):
        need, root, own = _pair(path, k)
        inverse = 1.0 / (point[need] * point[own] - point[root] * point[root])
        mu, t, lam = point[need] * inverse, point[root] * inverse, point[own] * inverse
        hessian[need, 0] += lam
        hessian[root, 0] -= 2.0 * t
        hessian[own, 0] += mu
        hessian[need, need] += lam * lam
        hessian[root, need] -= 2.0 * t * lam
        hessian[root, root] += 4.0 * t * t + 2.0 * inverse
        hessian[own, need] += t * t
        hessian[own, root] -= 2.0 * t * mu
        hessian[own, own] += mu * mu


@inline
def _nearest_pair(path: Path) -> Real:
    """The largest ρ, or 0, for which 1/ρ of the step makes some λμ − t² vanish."""
    point, change, largest = path.point, path.change, splat(0.0)
    for k in range(_pairs(path)):
        need, root, own = _pair(path, k)
        now = point[need] * point[own] - point[root] * point[root]
        slope = 0.5 * (point[need] * change[own] + change[need] * point[own])
        slope -= point[root] * change[root]
        curve = change[need] * change[own] - change[root] * change[root]
        spread = sqrt(maximum(slope * slope - now * curve, 0.0))
        largest = maximum(largest, (spread - slope) / now)
    return largest
