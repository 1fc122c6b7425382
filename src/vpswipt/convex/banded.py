"""The kernels of `bands`: `barrier`'s path with a block for each band, and the bound of any μ.

    minimise ν  over  μ ≥ 0  with  Σ μⱼwⱼ = 1,  such that every  S_f = νI − Σ μⱼc_fⱼc_fⱼᴴ ⪰ 0.

The blocks' barriers add up, and so do their derivatives. One `Path` therefore serves them all, and
is given each band's vectors in turn.
"""

from typing import Any

from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.barrier import start
from vpswipt.convex.dense import cholesky, outer_sum
from vpswipt.convex.newton import (
    MAX_STEPS,
    Path,
    add_block,
    differentiate,
    factorise,
    load_vectors,
    new_path,
    newton_step,
    next_weight,
    stays_inside,
    whiten,
)
from vpswipt.convex.primal import read_off
from vpswipt.simd import (
    LANES,
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    following,
    gather,
    inline,
    is_set,
    kernel,
    maximum,
    norm,
    real_array,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
)

_STEP_BISECTIONS = 4
_NORM_BISECTIONS = 14  # They leave under 0.001 dB, for up to 64 columns.


@kernel
def solve(
    vectors: ComplexArray,
    demands: RealArray,
    size: int,
    stop: NDArray[Any],
    memory: NDArray[Any],
    modes: ComplexArray,
    multipliers: RealArray,
) -> None:
    """Fill in the modes (F, N, size²) and μ (N, n), for vectors (F, N, n·size) of length ≤ 1."""
    bands, count = len(vectors), demands.shape[1]
    path = new_path(memory, count, size, 0, False, 0, 0)
    found = complex_array(memory, size, size)
    path = _with_vectors(path, complex_array(memory, count + size, size))
    complex_array(memory, (bands - 1) * (count + size), size)  # Those of the other bands follow.
    for first in range(0, len(demands), LANES):
        path.demand[0] = path.floor[0] = splat(0.0)
        for j in range(count):
            path.share[j], path.floor[1 + j] = splat(1.0), splat(0.0)
            path.demand[1 + j] = gather(demands, first, j)
        band = path
        for f in range(bands):
            load_vectors(band, vectors[f], first)
            band = _next(band)
        weight = _follow(path, bands, stop)
        for j in range(count):
            scatter(multipliers, first, j, path.point[1 + j])
        band = path
        for f in range(bands):
            _set_shift(band)
            read_off(band, weight, found, first, modes[f], modes[f])  # There are no beams to write.
            band = _next(band)


@inline
def _with_vectors(path: Path, vectors: LaneArray) -> Path:
    return Path(vectors, *path[1:])


@inline
def _next(band: Path) -> Path:
    return _with_vectors(band, following(band.vectors))


@step
def _follow(path: Path, bands: int, stop: NDArray[Any]) -> Real:
    """Go along the path, and return the weight τ of the cost at its end."""
    order = float(bands * path.matrix.rows + path.share.rows)
    start(path)
    weight, busy = order / path.point[0], path.point[0] > 0.0
    for remaining in range(MAX_STEPS, -1, -1):
        busy &= whiten(path, busy)
        differentiate(path, order, path.point[0])
        band = path
        for _ in range(1, bands):
            band = _next(band)
            busy &= whiten(band, busy)
            add_block(band, -1)
        factorise(path)
        weight, busy = next_weight(path, order, path.point[0], weight, busy)
        decrement = newton_step(path, weight)
        busy &= decrement >= 0.0
        if not (some(busy) and remaining) or is_set(stop):
            break
        _advance(path, bands, decrement, busy)
    return weight


@step
def _set_shift(band: Path) -> None:
    """Set the change that the Newton step makes in this band's block, which is I at present."""
    scaling, count = band.change[0] / band.point[0], band.share.rows
    for j in range(count):
        band.weights[j] = scaling * band.point[1 + j] - band.change[1 + j]
    outer_sum(band.vectors, band.weights, count, band.shift)
    for i in range(band.shift.rows):
        band.shift[i, i] += scaling


@step
def _advance(path: Path, bands: int, decrement: Real, lanes: LaneMask) -> None:
    """As `newton.advance`. Only a band that the step so far would take outside shortens it."""
    point, divisor, band = path.point, splat(1.02), path
    for a in range(1, point.rows):
        divisor = maximum(divisor, 1.0 - path.change[a] / point[a])
    for _ in range(bands):
        _set_shift(band)
        outside = lanes & ~stays_inside(band, 1.0 / (divisor - 1.0))
        low, high = divisor, maximum(divisor, 1.0 + decrement)
        for _ in range(_STEP_BISECTIONS if some(outside) else 0):
            middle = sqrt(low * high)
            inside = stays_inside(band, 1.0 / (middle - 1.0))
            low, high = where(inside, low, middle), where(inside, middle, high)
        divisor, band = where(outside, high, divisor), _next(band)
    for a in range(point.rows):
        point[a] = where(lanes, point[a] + path.change[a] / divisor, point[a])


@kernel
def squared_norms(
    matrices: ComplexArray, size: int, stop: NDArray[Any], memory: NDArray[Any], norms: RealArray
) -> None:
    """Fill in a close upper bound (N, 1) on λ_max(Σ vvᴴ), for vectors v (N, n·size).

    It lies between tr G²/tr G and √(tr G²), and is below ν where νI − G has a Cholesky factor.
    """
    count = matrices.shape[1] // size
    vectors, ones = complex_array(memory, count, size), real_array(memory, count, 1)
    gram, trial = complex_array(memory, size, size), complex_array(memory, size, size)
    for j in range(count):
        ones[j] = splat(1.0)
    for first in range(0, len(norms), LANES):
        if is_set(stop):
            break
        for index in range(count * size):
            vectors[index] = gather(matrices, first, index)
        outer_sum(vectors, ones, count, gram)
        trace, squares = splat(0.0), splat(0.0)
        for i in range(size):
            trace += gram[i, i].real
        for i in range(size):
            for j in range(i + 1):
                gram[i, j] *= -1.0 / trace
                squares += (1.0 if i == j else 2.0) * norm(gram[i, j])
        low, high = squares, sqrt(squares)
        for _ in range(_NORM_BISECTIONS):
            middle = sqrt(low * high)
            for i in range(size):
                for j in range(i + 1):
                    trial[i, j] = gram[i, j]
                trial[i, i] += middle
            above = cholesky(trial)
            low, high = where(above, low, middle), where(above, middle, high)
        scatter(norms, first, 0, where(trace > 1e-300, high * trace, trace))
