"""The cost that the wide searches minimise, over n real levels, from the last to the first.

    cost(z) = Σᵢ weightᵢ·eᵢ² + bendᵢ·(cᵢ + ½)² − rebateᵢ
    eᵢ = cᵢ + zᵢ,   cᵢ = centreᵢ + Σ_{j>i} pullⱼᵢ·eⱼ

No term is negative for whole z. Only a relaxed form has a bend and a rebate.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.simd import LANES, LaneArray, as_lanes, inline, scalar_array, splat, step

TIE = 1e-11
"""Points whose costs differ by less than this share are ties."""


class Form(NamedTuple):
    """Arrays of scalars, with rows padded to whole lanes."""

    pull: LaneArray
    weight: LaneArray
    bend: LaneArray
    rebate: LaneArray
    centre: LaneArray
    parts: int
    """The levels in a tier. Two are a complex number's parts: of one weight, and independent."""


@step
def zeros(memory: NDArray[Any], rows: int, size: int) -> LaneArray:
    """Rows of at least `size` scalars."""
    array = scalar_array(memory, rows, padded(size))
    whole = as_lanes(array)
    for index in range(rows * whole.columns):
        whole[index] = splat(0.0)
    return array


@inline
def padded(size: int) -> int:
    """An odd number of vectors, so that a column does not crowd one set of the cache."""
    return ((size + LANES - 1) // LANES | 1) * LANES


@step
def new_form(memory: NDArray[Any], size: int, parts: int) -> Form:
    """A form of zeros."""
    return Form(
        zeros(memory, size, size),
        zeros(memory, 1, size),
        zeros(memory, 1, size),
        zeros(memory, 1, size),
        zeros(memory, 1, size),
        parts,
    )


@inline
def add_row(target: LaneArray, i: int, factor: float, source: LaneArray, j: int, size: int) -> None:
    """target[i] += factor·source[j], in the first `size` columns and the rest of their lanes."""
    into, rows = as_lanes(target), as_lanes(source)
    for block in range((size + LANES - 1) // LANES):
        into[i, block] += rows[j, block] * factor


@step
def invert_pull(pull: LaneArray, sign: float, inverse: LaneArray) -> None:
    """Fill zeros so that (I − sign·pull)⁻¹ = I + sign·inverse.

    With the sign 1, this turns the pull of each eⱼ on the later centres into that of each zⱼ. With
    −1, it turns it back.
    """
    for j in range(pull.rows):
        add_row(inverse, j, 1.0, pull, j, j)
        for i in range(1, j):
            add_row(inverse, j, sign * pull[j, i], inverse, i, i)


@step
def expected_nodes(form: Form, radius: float) -> float:
    """The size of the tree within this radius, if lattice points fell evenly."""
    total, scale, ball, earlier = 0.0, 1.0, 2.0, 1.0
    for depth in range(1, form.pull.rows + 1):
        i = form.pull.rows - depth
        scale *= math.sqrt(max(radius, 0.0) / (form.weight[i] - 4.0 * form.rebate[i]))
        total += min(ball * scale, 1e100)
        ball, earlier = earlier * (2.0 * math.pi / (depth + 1)), ball
    return total


@step
def radius_holding(form: Form, points: float) -> float:
    """The cost below which so many points are expected, in a form of two parts."""
    tiers, logarithm = form.pull.rows // 2, math.log(points)
    for tier in range(tiers):
        logarithm += math.log(form.weight[2 * tier] * (tier + 1))
    return math.exp(logarithm / tiers) / math.pi
