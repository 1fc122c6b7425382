"""The triangular factor of a matrix's rows, and the systems that it solves.

Rows H (K × M) are written as H = μ·S, with μ unit lower triangular and the rows of S orthogonal,
of squared lengths d. Then the shortest x with Hx = s has

    ‖x‖² = sᴴ(HHᴴ)⁻¹s = Σ |eₖ|²/dₖ,   where eₖ = sₖ − Σ_{j<k} μₖⱼ·eⱼ.

Everything in this package minimises that form, so neither HHᴴ nor an inverse is ever formed.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.simd import (
    LANES,
    LaneArray,
    Real,
    complex_array,
    conj,
    gather,
    inline,
    norm,
    real_array,
    splat,
    sqrt,
    step,
)
from vpswipt.simd.memory import prefetch


class Factor(NamedTuple):
    """H = μ·S. Only the part of μ below the diagonal is kept."""

    mu: LaneArray
    d: LaneArray
    star: LaneArray
    scratch: LaneArray


@step
def new_factor(memory: NDArray[Any], size: int, columns: int) -> Factor:
    """Room for the factor of `size` rows."""
    return Factor(
        complex_array(memory, size, size),
        real_array(memory, size, 1),
        complex_array(memory, size, columns),
        complex_array(memory, size, 1),
    )


@inline
def load_rows(factor: Factor, matrices: NDArray[Any], first: int) -> None:
    """Put matrices[first + lane], each flattened, where `factorise` takes its rows from."""
    for index in range(matrices.shape[1]):
        factor.star[index] = gather(matrices, first, index)
        for part in range(0, LANES, 4):  # The next lanes' matrices, a line of the cache at a time.
            prefetch(matrices, (first + LANES) * matrices.shape[1] + index * LANES + part)


@step
def factorise(factor: Factor) -> None:
    """Turn the rows in `star` into S by modified Gram-Schmidt, whose μ and d are as accurate as
    Householder's."""
    mu, d, star, _ = factor
    for k in range(star.rows):
        length = splat(0.0)
        for m in range(star.columns):
            length += norm(star[k, m])
        d[k] = length
        inverse = 1.0 / length
        for i in range(k + 1, star.rows):
            overlap = splat(0j)
            for m in range(star.columns):
                overlap += star[i, m] * conj(star[k, m])
            overlap *= inverse
            mu[i, k] = overlap
            for m in range(star.columns):
                star[i, m] -= overlap * star[k, m]


@inline
def quadratic_form(mu: LaneArray, d: LaneArray, s: LaneArray, e: LaneArray) -> Real:
    """Σ |eₖ|²/dₖ for the vector s. Leaves e = μ⁻¹s."""
    total = splat(0.0)
    for k in range(d.rows):
        residual = s[k]
        for j in range(k):
            residual -= mu[k, j] * e[j]
        e[k] = residual
        total += norm(residual) / d[k]
    return total


@inline
def solve(factor: Factor, s: LaneArray, x: LaneArray) -> None:
    """The shortest x with Hx = s.

    Going backward, and taking off what x already holds of each row of S, makes up for the
    orthogonality that Gram-Schmidt loses on ill-conditioned rows (Björck's form).
    """
    mu, d, star, e = factor
    quadratic_form(mu, d, s, e)
    for m in range(star.columns):
        x[m] = splat(0j)
    for k in range(star.rows - 1, -1, -1):
        missing = e[k]
        if k < star.rows - 1:
            for m in range(star.columns):
                missing -= star[k, m] * x[m]
        missing *= 1.0 / d[k]
        for m in range(star.columns):
            x[m] += missing * conj(star[k, m])


@inline
def inverse_diagonal(mu: LaneArray, d: LaneArray, k: int, size: int, e: LaneArray) -> Real:
    """[(HHᴴ)⁻¹]ₖₖ for the first `size` rows: one over row k's squared distance from the others."""
    total = 1.0 / d[k]
    for i in range(k + 1, size):
        residual = -mu[i, k]
        for j in range(k + 1, i):
            residual -= mu[i, j] * e[j]
        e[i] = residual
        total += norm(residual) / d[i]
    return total


@inline
def row_length(mu: LaneArray, d: LaneArray, k: int) -> Real:
    """Row k's, squared."""
    length = d[k]
    for j in range(k):
        length += norm(mu[k, j]) * d[j]
    return length


@step
def skew(mu: LaneArray, d: LaneArray, e: LaneArray) -> Real:
    """The sum over the rows of a row's length over its distance from the others. At least K."""
    total = splat(0.0)
    for k in range(d.rows):
        total += sqrt(row_length(mu, d, k) * inverse_diagonal(mu, d, k, d.rows, e))
    return total
