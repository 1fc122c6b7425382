"""Lattice reduction over the Gaussian integers, on the factor of the rows.

A unimodular U changes the rows to UH and the vector to Us, and leaves sᴴ(HHᴴ)⁻¹s as it is.
Short first rows of UH mean small d at the top of the search tree, and so few branches there.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.lattice.factor import Factor
from vpswipt.simd import (
    LaneArray,
    LaneMask,
    complex_array,
    conj,
    following,
    inline,
    maximum,
    nearest,
    norm,
    real_array,
    some,
    splat,
    step,
    where,
)

_LOVASZ = 0.99
_LOOSE = 16.0  # A row is size-reduced in full once some |μ|² passes this, to keep its digits.
_MAX_SWEEPS = 10_000  # Far more than a regular matrix needs. The search is exact on any basis.
_SHALLOW = 13  # Each row past so many pays for one sweep of deep insertions,
_DEEP_SWEEPS = 4  # and more than so many gain little.


class Basis(NamedTuple):
    """The factor (μ, d) of the rows UH, with U and its inverse V."""

    mu: LaneArray
    d: LaneArray
    U: LaneArray
    V: LaneArray


@step
def new_basis(memory: NDArray[Any], size: int) -> Basis:
    """Room for a basis of `size` rows, and for its `plain` one."""
    mu, _ = complex_array(memory, size, size), complex_array(memory, size, size)
    d, _ = real_array(memory, size, 1), real_array(memory, size, 1)
    U, _ = complex_array(memory, size, size), complex_array(memory, size, size)
    V, _ = complex_array(memory, size, size), complex_array(memory, size, size)
    return Basis(mu, d, U, V)


@inline
def plain(basis: Basis) -> Basis:
    """The basis as LLL left it, which `reduce_for_search` keeps for the wide searches."""
    return Basis(following(basis.mu), following(basis.d), following(basis.U), following(basis.V))


@step
def start_basis(basis: Basis, factor: Factor) -> None:
    """Begin with the rows as they are."""
    for k in range(factor.d.rows):
        basis.d[k] = factor.d[k]
        for j in range(k):
            basis.mu[k, j] = factor.mu[k, j]
    reset_transform(basis)


@step
def reset_transform(basis: Basis) -> None:
    """U = V = I."""
    for k in range(basis.d.rows):
        for j in range(basis.d.rows):
            basis.U[k, j] = basis.V[k, j] = splat(1 + 0j if j == k else 0j)


@step
def reduce(basis: Basis) -> None:
    """LLL, in sweeps over neighbouring rows, until dₖ + |μₖ,ₖ₋₁|²·dₖ₋₁ ≥ 0.99·dₖ₋₁ for all k."""
    mu, d, _, _ = basis
    for _ in range(_MAX_SWEEPS):
        swapped = False
        for k in range(1, d.rows):
            m = mu[k, k - 1]
            shorter = d[k] < (_LOVASZ - norm(m - nearest(m))) * d[k - 1]
            if some(shorter):
                _subtract(basis, k, k - 1, shorter)
                _tighten(basis, k, shorter)
                swap(basis, k, shorter)
                swapped = True
        if not swapped:
            break
    for k in range(1, d.rows):
        _tighten(basis, k, d[k] > 0.0)


@inline
def reduce_for_search(basis: Basis, wide: object) -> None:
    """LLL and then, where the search would cost more than they do, deep insertions.

    `wide` is that of the search's `Limits`.
    """
    reduce(basis)
    if wide is not None:
        _deepen(basis)


@step
def _deepen(basis: Basis) -> None:
    kept = plain(basis)
    for k in range(basis.d.rows):
        kept.d[k] = basis.d[k]
    for i in range(basis.d.rows**2):
        kept.mu[i], kept.U[i], kept.V[i] = basis.mu[i], basis.U[i], basis.V[i]
    for _ in range(min(basis.d.rows - _SHALLOW, _DEEP_SWEEPS)):
        moved = _insert_deep(basis)
        reduce(basis)
        if not moved:
            break


@step
def _insert_deep(basis: Basis) -> bool:
    """Move each row up to the first place where it is shorter than the row that stands there."""
    mu, d, _, _ = basis
    moved = False
    for k in range(1, d.rows):
        length, place = d[k], splat(k)
        for j in range(k - 1, -1, -1):
            _subtract(basis, k, j, length > 0.0)
            length += norm(mu[k, j]) * d[j]
            place = where(length < _LOVASZ * d[j], j, place)
        for j in range(k, 0, -1):
            if not some(place < j):
                break
            swap(basis, j, place < j)
            moved = True
    return moved


@inline
def _tighten(basis: Basis, k: int, lanes: LaneMask) -> None:
    """Size-reduce row k, in those of the lanes where it has grown long."""
    largest = splat(0.0)
    for j in range(k):
        largest = maximum(largest, norm(basis.mu[k, j]))
    loose = lanes & (largest > _LOOSE)
    if some(loose):
        for j in range(k - 1, -1, -1):
            _subtract(basis, k, j, loose)


@inline
def _subtract(basis: Basis, k: int, j: int, lanes: LaneMask) -> None:
    """Take from row k the multiple of row j that brings both parts of μₖⱼ within ±1/2."""
    mu, d, U, V = basis
    times = where(lanes, nearest(mu[k, j]), 0.0)
    if some(norm(times) > 0.0):
        mu[k, j] -= times
        for i in range(j):
            mu[k, i] -= times * mu[j, i]
        for i in range(d.rows):
            U[k, i] -= times * U[j, i]
            V[i, j] += times * V[i, k]


@inline
def swap(basis: Basis, k: int, lanes: LaneMask) -> None:
    """Exchange rows k − 1 and k in these lanes: a plane rotation, without its square roots."""
    mu, d, U, V = basis
    m, upper, lower = mu[k, k - 1], d[k - 1], d[k]
    length = lower + norm(m) * upper
    inverse = 1.0 / length
    kept, turned = lower * inverse, conj(m) * (upper * inverse)
    mu[k, k - 1] = where(lanes, turned, m)
    d[k - 1], d[k] = where(lanes, length, upper), where(lanes, upper * kept, lower)
    for i in range(k + 1, d.rows):
        a, b = mu[i, k - 1], mu[i, k]
        mu[i, k - 1], mu[i, k] = where(lanes, turned * a + kept * b, a), where(lanes, a - m * b, b)
    for j in range(k - 1):
        a, b = mu[k - 1, j], mu[k, j]
        mu[k - 1, j], mu[k, j] = where(lanes, b, a), where(lanes, a, b)
    for j in range(d.rows):
        a, b = U[k - 1, j], U[k, j]
        U[k - 1, j], U[k, j] = where(lanes, b, a), where(lanes, a, b)
        a, b = V[j, k - 1], V[j, k]
        V[j, k - 1], V[j, k] = where(lanes, b, a), where(lanes, a, b)


@inline
def multiply(matrix: LaneArray, vector: LaneArray, product: LaneArray) -> None:
    """product = matrix·vector. With U or V and a vector of dyadic fractions, this is exact."""
    for k in range(matrix.rows):
        total = splat(0j)
        for j in range(matrix.columns):
            total += matrix[k, j] * vector[j]
        product[k] = total
