"""Lattice reduction over the Gaussian integers, on the factor of the rows.

A unimodular U changes the rows to UH and the vector to Us, and leaves sᴴ(HHᴴ)⁻¹s as it is.
Short first rows of UH mean small d at the top of the search tree, and so few branches there.
"""

from vpswipt.lattice.basis import Basis, copy_of, is_full, keep_copy, record
from vpswipt.simd import (
    Complex,
    LaneMask,
    conj,
    inline,
    maximum,
    nearest,
    norm,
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


@step
def reduce(basis: Basis) -> None:
    """LLL, in sweeps over neighbouring rows, until dₖ + |μₖ,ₖ₋₁|²·dₖ₋₁ ≥ 0.99·dₖ₋₁ for all k."""
    mu, d = basis.mu, basis.d
    for _ in range(_MAX_SWEEPS):
        swapped = False
        for k in range(1, d.rows):
            m = mu[k, k - 1]
            shorter = d[k] < (_LOVASZ - norm(m - nearest(m))) * d[k - 1]
            if some(shorter):
                _exchange(basis, k, shorter, nearest(m))
                _tighten(basis, k - 1, shorter)
                swapped = True
        if not swapped or is_full(basis):
            break
    for k in range(1, d.rows):
        _tighten(basis, k, d[k] > 0.0)


@inline
def reduce_for_search(basis: Basis, wide: object) -> None:
    """LLL and then, where the search would cost more than they do, deep insertions.

    `wide` is that of the search's `Limits`.
    """
    reduce(basis)
    if wide is not None:  # noqa: SIM102, as Numba prunes only a plain test for None.
        if basis.d.rows > _SHALLOW:
            _deepen(basis)


@inline
def plain(basis: Basis) -> Basis:
    """The basis as LLL left it, which `reduce_for_search` keeps for the wide searches."""
    return copy_of(basis) if basis.d.rows > _SHALLOW else basis


@step
def _deepen(basis: Basis) -> None:
    keep_copy(basis)
    for _ in range(min(basis.d.rows - _SHALLOW, _DEEP_SWEEPS)):
        moved = _insert_deep(basis)
        reduce(basis)
        if not moved:
            break


@step
def _insert_deep(basis: Basis) -> bool:
    """Move each row up to the first place where it is shorter than the row that stands there."""
    mu, d = basis.mu, basis.d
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
    mu = basis.mu
    times = where(lanes, nearest(mu[k, j]), 0.0)
    if some(norm(times) > 0.0):
        mu[k, j] -= times
        for i in range(j):
            mu[k, i] -= times * mu[j, i]
        record(basis, k, j, times, lanes & ~lanes)


@inline
def swap(basis: Basis, k: int, lanes: LaneMask) -> None:
    """Exchange rows k − 1 and k in these lanes."""
    _exchange(basis, k, lanes, splat(0j))


@inline
def _exchange(basis: Basis, k: int, lanes: LaneMask, times: Complex) -> None:
    """Take `times` row k − 1 from row k, and `swap` them: a plane rotation, without its square
    roots. The other lanes stay as they are."""
    mu, d = basis.mu, basis.d
    old = mu[k, k - 1]
    m, upper, lower = old - times, d[k - 1], d[k]
    length = lower + norm(m) * upper
    inverse = 1.0 / length
    kept, turned = lower * inverse, conj(m) * (upper * inverse)
    mu[k, k - 1] = where(lanes, turned, old)
    d[k - 1], d[k] = where(lanes, length, upper), where(lanes, upper * kept, lower)
    for i in range(k + 1, d.rows):
        a, b = mu[i, k - 1], mu[i, k]
        mu[i, k - 1], mu[i, k] = where(lanes, turned * a + kept * b, a), where(lanes, a - m * b, b)
    for j in range(k - 1):
        a, b = mu[k - 1, j], mu[k, j]
        mu[k - 1, j], mu[k, j] = where(lanes, b - times * a, a), where(lanes, a, b)
    record(basis, k, k - 1, where(lanes, times, 0.0), lanes)
