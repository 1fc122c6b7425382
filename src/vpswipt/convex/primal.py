"""The solver's kernel: follow the dual's path, and read the primal point off the last Newton step.

That point has the blocks Wₖ = Sₖ⁻¹(Sₖ − ΔSₖ)Sₖ⁻¹/τ. Of each Wₖ, the beam Wₖcₖ/√(cₖᴴWₖcₖ) gives cₖ
all that Wₖ does. What remains of it is semidefinite, and joins the block of S in the modes.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.barrier import follow
from vpswipt.convex.dense import cholesky, inner, orthogonalise
from vpswipt.convex.newton import Path, first_ratio, lifted, load_vectors, new_path, variable_of
from vpswipt.simd import (
    LANES,
    LaneArray,
    Real,
    complex_array,
    conj,
    gather,
    kernel,
    scatter,
    splat,
    sqrt,
    step,
)


class Problems(NamedTuple):
    """A row for each problem, in the terms of `barrier`."""

    vectors: ComplexArray
    demands: RealArray  # If `pooled`, each vector's share in the one demand, which is 1.
    ratios: RealArray
    floors: RealArray
    pooled: bool
    ceilings: int  # So many vectors at the end are those of ceilings, and `demands` has their ℓ.


@kernel
def solve(
    problems: Problems,
    stop: NDArray[Any],
    memory: NDArray[Any],
    beams: ComplexArray,
    modes: ComplexArray,
    bounds: RealArray,
) -> None:
    """Fill in each problem's beams, its orthogonal modes (strongest first), and its bound."""
    count, ratios = problems.demands.shape[1], problems.ratios.shape[1]
    size = problems.vectors.shape[1] // count
    path = new_path(memory, count, size, ratios, problems.pooled, problems.ceilings, 0)
    found = complex_array(memory, size, size)
    for first in range(0, len(bounds), LANES):
        _load(problems, first, path)
        bound, weight = follow(path, stop)
        scatter(bounds, first, 0, bound)
        read_off(path, weight, found, first, beams, modes)


@step
def read_off(
    path: Path, weight: Real, found: LaneArray, first: int, beams: ComplexArray, modes: ComplexArray
) -> None:
    """Write the beams and modes of the problems from `first` on. `found` is room for the modes."""
    ratios, size = path.excess.rows, path.matrix.rows
    rest, scale = path.matrix, 1.0 / sqrt(weight)
    for i in range(size):
        for j in range(i + 1):
            rest[i, j] = (ratios + 1.0) * ((1.0 if i == j else 0.0) - path.shift[i, j])
    for k in range(ratios):
        _split_block(path, k)
        _unwhiten(path, scale, found, 0)
        for i in range(size):
            scatter(beams, first, k * size + i, found[0, i])
    cholesky(rest)
    for j in range(size):
        for i in range(size):
            path.spare[0, i] = rest[i, j] if i > j else splat(0j)
        path.spare[0, j] += 1.0 / rest[j, j].real
        _unwhiten(path, scale, found, j)
    orthogonalise(found)
    for index in range(size * size):
        scatter(modes, first, index, found[index])


@step
def _load(problems: Problems, first: int, path: Path) -> None:
    load_vectors(path, problems.vectors, first)
    for a in range(path.point.rows):
        path.demand[a] = path.floor[a] = splat(0.0)
    for j in range(path.share.rows):
        if j >= path.share.rows - path.ceilings:
            path.share[j] = splat(-1.0)
            path.floor[variable_of(path, j)] = -gather(problems.demands, first, j)
        elif problems.pooled:
            path.share[j], path.demand[1] = gather(problems.demands, first, j), splat(1.0)
        else:
            path.share[j], path.demand[1 + j] = splat(1.0), gather(problems.demands, first, j)
    for k in range(path.excess.rows):
        path.excess[k] = 1.0 / gather(problems.ratios, first, k)
        path.floor[first_ratio(path) + k] = gather(problems.floors, first, k)


@step
def _split_block(path: Path, k: int) -> None:
    """Put beam k in spare[0], and add τWₖ − (I − ΔS), less the beam, to `matrix`.

    With z = ΔS·c, τWₖ = I − ΔS + κ·ccᴴ − β(zcᴴ + czᴴ).
    """
    c, spare, shift, size = path.vectors, path.spare, path.shift, path.shift.rows
    for i in range(size):
        z = splat(0j)
        for j in range(size):
            z += (shift[i, j] if j <= i else conj(shift[j, i])) * c[k, j]
        spare[1, i] = z
    lift, length, along = lifted(path, k), path.gram[k, k].real, inner(c, k, spare, 1).real
    inverse = 1.0 / path.slack[k]
    pull = (1.0 + path.excess[k]) * path.change[first_ratio(path) + k]
    kappa = lift - lift * lift * along + pull * inverse * inverse
    own = 1.0 - lift * along + kappa * length
    scale = 1.0 / sqrt(own * length - along * inverse)
    for i in range(size):
        spare[0, i] = (own * c[k, i] - inverse * spare[1, i]) * scale
        for j in range(i + 1):
            path.matrix[i, j] += (
                (kappa * c[k, i] - lift * spare[1, i]) * conj(c[k, j])
                - lift * c[k, i] * conj(spare[1, j])
                - spare[0, i] * conj(spare[0, j])
            )


@step
def _unwhiten(path: Path, scale: Real, found: LaneArray, place: int) -> None:
    """spare[0] in the first coordinates, conjugated so that c acts on it as a row."""
    for i in range(found.columns):
        found[place, i] = scale * inner(path.spare, 0, path.vectors, path.share.rows + i)
