"""The steps of Newton's method along a central path, which `barrier` and `splitting` both take.

For unit vectors cⱼ and ratios Γₖ, the variables ν and μ, λ ≥ 0 must keep the K + 1 blocks

    S = νI − Σ μⱼcⱼcⱼᴴ + Σ λₖcₖcₖᴴ  and  Sₖ = S − (1 + 1/Γₖ)·λₖcₖcₖᴴ

positive semidefinite. A linear *cost* falls along the path, while a linear *demand* stays as it is.

Each Sₖ is S less one outer product, so a single factorisation serves all the blocks. After it the
vectors are whitened, which makes S = I and keeps their digits however ill-conditioned S becomes. In
place of ν, variable 0 scales the whole point: the barrier is homogeneous, so its derivatives come
for nothing.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.convex.dense import backward, cholesky, forward, inner, outer_sum, squared_norm
from vpswipt.simd import (
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    conj,
    gather,
    inline,
    is_set,
    maximum,
    minimum,
    norm,
    real_array,
    some,
    splat,
    sqrt,
    step,
    where,
)

GAP = 4e-4
"""The relative gap at which the path is left. The rest of the tolerance pays for a low rank."""

_CENTRED = 0.8  # Below a Newton decrement of 1, the step gives a feasible primal point.
_STRIDE = 12.0  # The most by which the cost's weight grows at once,
_FARTHEST = 20.0  # and the decrement that this may cause. From further away, the way back is slow.
MAX_STEPS = 1000  # 4 vectors take about 10; with as many ratios, 20; and 32 of each, 80.
_BISECTIONS = 4


class Path(NamedTuple):
    """A batch of problems on their way. The variables are ν, then μ, κ or t, and λ.

    A *term* is an outer product with its variable: one for each vector, then one for each ratio.
    """

    vectors: LaneArray  # The n vectors c, then the unit vectors: all whitened.
    share: LaneArray  # [j]: the factor of μ in demand j's term; −1 for a ceiling.
    demand: LaneArray  # For each variable, its factor in the demand.
    floor: LaneArray  # For each variable but ν, minus its factor in the cost.
    excess: LaneArray  # [k]: 1/Γₖ.
    point: LaneArray
    change: LaneArray  # The Newton step.
    shift: LaneArray  # The change in S that it makes.
    slack: LaneArray  # [k]: det Sₖ/det S.
    weights: LaneArray
    gram: LaneArray
    matrix: LaneArray
    spare: LaneArray
    hessian: LaneArray
    sides: LaneArray  # The Newton system's right-hand sides: descent, cost and demand.
    ceilings: int  # How many of the vectors, at their end, are those of ceilings.
    merged: int  # How many of the vectors share the first one's μ.


@step
def new_path(
    memory: NDArray[Any],
    count: int,
    size: int,
    ratios: int,
    pooled: bool,
    ceilings: int,
    pairs: int,
) -> Path:
    """Room for `count` vectors of `size` entries. If `pooled`, all their demands share one μ.

    There are `pairs` variables t, which have no part in the blocks.
    """
    merged = count - ceilings - 1 if pooled else 0
    variables = 1 + count - merged + pairs + ratios
    return Path(
        complex_array(memory, count + size, size),
        real_array(memory, count, 1),
        real_array(memory, variables, 1),
        real_array(memory, variables, 1),
        real_array(memory, ratios, 1),
        real_array(memory, variables, 1),
        real_array(memory, variables, 1),
        complex_array(memory, size, size),
        real_array(memory, ratios, 1),
        real_array(memory, count + size + ratios, 1),
        complex_array(memory, count, count),
        complex_array(memory, size, size),
        complex_array(memory, 2, size),
        real_array(memory, variables, variables),
        real_array(memory, 3, variables),
        ceilings,
        merged,
    )


@inline
def variable_of(path: Path, j: int) -> int:
    """Vector j's μ or κ."""
    return max(1, 1 + j - path.merged)


@inline
def first_ratio(path: Path) -> int:
    """Where λ starts among the variables."""
    return int(path.point.rows - path.excess.rows)


@inline
def load_vectors(path: Path, vectors: ComplexArray, first: int) -> None:
    """The vectors c of the problems from `first` on, and after them the unit vectors."""
    count, size = path.share.rows, path.matrix.rows
    for index in range(count * size):
        path.vectors[index] = gather(vectors, first, index)
    for i in range(size):
        for j in range(size):
            path.vectors[count + i, j] = splat(1 + 0j if i == j else 0j)


@step
def raise_ratios(path: Path, most: float, stop: NDArray[Any]) -> None:
    """Move each λ to 0.8 of its limit given the others, or to `most`, until none grows much.

    The limits grow with the other λ, so the point stays feasible. Newton's method would crawl here.
    """
    busy = path.point[0] > 0.0
    for _ in range(MAX_STEPS if path.excess.rows else 0):
        busy &= whiten(path, busy)
        growth = splat(0.0)
        for k in range(path.excess.rows):
            a = first_ratio(path) + k
            raised = 0.8 * (1.0 / path.gram[k, k].real - path.point[a]) / path.excess[k]
            raised = minimum(most, raised)
            growth = maximum(growth, raised / path.point[a])
            path.point[a] = where(busy, raised, path.point[a])
        busy &= growth > 1.1
        if not some(busy) or is_set(stop):
            break


@inline
def _set_weights(path: Path, values: LaneArray) -> None:
    """Each vector's factor in S, for these values of the variables."""
    first = first_ratio(path)
    for j in range(path.share.rows):
        path.weights[j] = -path.share[j] * values[variable_of(path, j)]
    for k in range(path.excess.rows):
        path.weights[k] += values[first + k]


@step
def whiten(path: Path, lanes: LaneMask) -> LaneMask:
    """Make S = I in these lanes, and return those in which the point is feasible."""
    vectors, count = path.vectors, path.share.rows
    _set_weights(path, path.point)
    for j in range(count, vectors.rows):
        path.weights[j] = path.point[0]
    outer_sum(vectors, path.weights, vectors.rows, path.matrix)
    feasible = cholesky(path.matrix)
    for j in range(vectors.rows):
        forward(path.matrix, vectors, j, path.spare, 0)
        for i in range(vectors.columns):
            vectors[j, i] = where(lanes & feasible, path.spare[0, i], vectors[j, i])
    for j in range(count):
        for i in range(j + 1):
            overlap = inner(vectors, j, vectors, i)
            path.gram[i, j], path.gram[j, i] = conj(overlap), overlap
    for k in range(path.excess.rows):
        multiplier = (1.0 + path.excess[k]) * path.point[first_ratio(path) + k]
        path.slack[k] = 1.0 - multiplier * path.gram[k, k].real
        feasible &= path.slack[k] > 0.0
    return feasible


@step
def differentiate(path: Path, order: float, cost: Real) -> None:
    """Set the lower triangle of the barrier's Hessian, whose column 0 is minus its gradient.

    The barrier is that of the blocks, and −log of each variable but ν. `order` is its degree.
    """
    hessian, sides, point = path.hessian, path.sides, path.point
    hessian[0, 0], sides[1, 0], sides[2, 0] = splat(order), cost, splat(0.0)
    for a in range(1, point.rows):
        for b in range(1, a):
            hessian[a, b] = splat(0.0)
        hessian[a, 0] = 1.0 / point[a]
        hessian[a, a] = hessian[a, 0] * hessian[a, 0]
        sides[1, a], sides[2, a] = -path.floor[a], path.demand[a]
        sides[2, 0] += path.demand[a] * point[a]
    for block in range(-1, path.excess.rows):
        add_block(path, block)


@step
def factorise(path: Path) -> None:
    """Factorise the Hessian, and leave the right-hand sides half solved.

    Descent and cost are then projected, so that any step keeps the demand.
    """
    hessian, sides, point = path.hessian, path.sides, path.point
    for a in range(point.rows):
        sides[0, a] = hessian[a, 0]
    cholesky(hessian)
    for side in range(3):
        forward(hessian, sides, side, sides, side)
    inverse = 1.0 / inner(sides, 2, sides, 2)
    for side in range(2):
        along = inner(sides, 2, sides, side) * inverse
        for a in range(point.rows):
            sides[side, a] -= along * sides[2, a]


@inline
def add_block(path: Path, k: int) -> None:
    """Add the derivatives of −log det Sₖ, or for k = −1 of S; the gradient goes in column 0.

    With Qᵢⱼ = cᵢᴴSₖ⁻¹cⱼ, terms with the factors f give fᵢQᵢᵢ and fᵢfⱼ|Qᵢⱼ|².
    """
    gram, count = path.gram, path.share.rows
    terms, factors = count + path.excess.rows, path.weights
    for term in range(terms):
        factors[term] = -path.share[term] if term < count else splat(1.0)
    if k >= 0:
        factors[count + k] = -path.excess[k]
    lift = splat(0.0) if k < 0 else lifted(path, k)
    for term in range(terms):
        i, a = _place(path, term)
        through = lift * gram[i, max(k, 0)]
        for other in range(term + 1):
            j, b = _place(path, other)
            overlap = gram[i, j] + through * gram[max(k, 0), j]
            twice = 2.0 if a == b and other < term else 1.0
            path.hessian[a, b] += (twice * factors[term]) * factors[other] * norm(overlap)
        path.hessian[a, 0] += factors[term] * overlap.real


@inline
def _place(path: Path, term: int) -> tuple[int, int]:
    """A term's vector and its variable."""
    k = term - path.share.rows
    return (term, variable_of(path, term)) if k < 0 else (k, first_ratio(path) + k)


@inline
def lifted(path: Path, k: int) -> Real:
    """β, for which Sₖ⁻¹ = I + β·cₖcₖᴴ."""
    return (1.0 + path.excess[k]) * path.point[first_ratio(path) + k] / path.slack[k]


@inline
def next_weight(
    path: Path, order: float, cost: Real, weight: Real, busy: LaneMask
) -> tuple[Real, LaneMask]:
    """The cost's weight τ, raised where the point is centred, and the lanes that must go on."""
    enough = (order + order**0.5) / (GAP * cost)
    centred = busy & (_decrement(path, weight) < _CENTRED)
    busy &= (cost > 0.0) & ~(centred & (weight >= enough))
    reach = weight + _FARTHEST / sqrt(inner(path.sides, 1, path.sides, 1))
    raised = minimum(minimum(_STRIDE * weight, reach), 1.2 * enough)
    return where(busy & centred, raised, weight), busy


@inline
def _decrement(path: Path, weight: Real) -> Real:
    """The length of the Newton step in the Hessian's norm. Leaves it half solved in `change`."""
    total = splat(0.0)
    for a in range(path.point.rows):
        path.change[a] = path.sides[0, a] - weight * path.sides[1, a]
        total += path.change[a] * path.change[a]
    return sqrt(total)


@step
def newton_step(path: Path, weight: Real) -> Real:
    """Set `change` and `shift`, and return the decrement."""
    change, decrement = path.change, _decrement(path, weight)
    backward(path.hessian, change)
    scaling = change[0]
    _set_weights(path, change)
    outer_sum(path.vectors, path.weights, path.share.rows, path.shift)
    for i in range(path.shift.rows):
        path.shift[i, i] += scaling
    change[0] = splat(0.0)
    for a in range(change.rows):
        change[a] += scaling * path.point[a]
    return decrement


@step
def advance(path: Path, decrement: Real, low: Real, lanes: LaneMask) -> None:
    """Go 1/(1 + ρ) of the step, if 1/ρ would reach the boundary. That always lowers the barrier.

    `low` is the least that 1 + ρ may be: 1, unless the caller has boundaries of its own.
    """
    for a in range(0 if path.ceilings else 1, path.point.rows):
        low = maximum(low, 1.0 - path.change[a] / path.point[a])
    high = maximum(low, 1.0 + decrement)
    for _ in range(_BISECTIONS):
        middle = sqrt(low * high)
        inside = stays_inside(path, 1.0 / (middle - 1.0))
        low, high = where(inside, low, middle), where(inside, middle, high)
    length, point = 1.0 / high, path.point
    for a in range(point.rows):
        point[a] = where(lanes, point[a] + length * path.change[a], point[a])


@inline
def stays_inside(path: Path, length: Real) -> LaneMask:
    """The lanes in which so many times the step leaves the blocks positive definite."""
    matrix = path.matrix
    for i in range(matrix.rows):
        for j in range(i + 1):
            matrix[i, j] = length * path.shift[i, j]
        matrix[i, i] += 1.0
    inside = cholesky(matrix)
    for k in range(path.excess.rows):
        a = first_ratio(path) + k
        forward(matrix, path.vectors, k, path.spare, 0)
        multiplier = (1.0 + path.excess[k]) * (path.point[a] + length * path.change[a])
        inside &= multiplier * squared_norm(path.spare, 0) < 1.0
    return inside
