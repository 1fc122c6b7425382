"""A basis of the lattice, and the change that leads to it: a unimodular U, with its inverse V.

Keeping U and V up to date is most of a reduction's work, and a single vector needs neither. It
takes each move in U's place, and comes back along a list of the moves, from the last to the first.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.lattice.factor import Factor
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    LaneMask,
    complex_array,
    following,
    inline,
    integer_array,
    nearest,
    norm,
    pair,
    real_array,
    some,
    splat,
    step,
    where,
)

_MOVES = 6  # Room for so many times K². Rayleigh channels take 1, or 3 with deep insertions.
_GRID = 64.0  # Every QAM's symbols are whole multiples of its own τ over this.

_LISTED, _CARRIED = 0, 1


class Basis(NamedTuple):
    """The factor (μ, d) of the rows UH. After `start_for_vector`, U and V serve only through
    `to_basis` and `from_basis`."""

    mu: LaneArray
    d: LaneArray
    U: LaneArray
    V: LaneArray
    counts: LaneArray  # The moves listed, or −1 less the moves if V is kept; 1 if U is a vector.
    moves: LaneArray  # A row for each: both parts of the multiple, and 1 for an exchange.
    moved: LaneArray  # Its k and j.


@step
def new_basis(memory: NDArray[Any], size: int) -> Basis:
    """Room for a basis of `size` rows, and for a `copy_of` it."""
    mu, _ = complex_array(memory, size, size), complex_array(memory, size, size)
    d, _ = real_array(memory, size, 1), real_array(memory, size, 1)
    U, _ = complex_array(memory, size, size), complex_array(memory, size, size)
    V, _ = complex_array(memory, size, size), complex_array(memory, size, size)
    counts, _ = integer_array(memory, LANES, 1), integer_array(memory, LANES, 1)  # Whole vectors.
    return Basis(mu, d, U, V, counts, real_array(memory, 0, 3), integer_array(memory, 0, 2))


@inline
def with_list(basis: Basis, memory: NDArray[Any]) -> Basis:
    """The basis, with the room that `start_for_vector` needs."""
    mu, d, U, V, counts, _, _ = basis
    room, counts[_LISTED] = _MOVES * d.rows * d.rows, 0
    return Basis(mu, d, U, V, counts, real_array(memory, room, 3), integer_array(memory, room, 2))


@inline
def copy_of(basis: Basis) -> Basis:
    """The basis as `keep_copy` found it. Later moves only add to the list that the two share."""
    mu, d, U, V, counts, moves, moved = basis
    return Basis(
        following(mu), following(d), following(U), following(V), following(counts), moves, moved
    )


@inline
def keep_copy(basis: Basis) -> None:
    """Fill in the `copy_of` the basis."""
    kept = copy_of(basis)
    kept.counts[_LISTED], kept.counts[_CARRIED] = basis.counts[_LISTED], basis.counts[_CARRIED]
    for k in range(basis.d.rows):
        kept.d[k] = basis.d[k]
    for i in range(basis.d.rows**2):
        kept.mu[i], kept.U[i], kept.V[i] = basis.mu[i], basis.U[i], basis.V[i]


@step
def start_basis(basis: Basis, factor: Factor) -> None:
    """Begin with the rows as they are."""
    _copy_factor(basis, factor)
    reset_transform(basis)


@step
def start_for_vector(basis: Basis, factor: Factor, vector: LaneArray) -> None:
    """As `start_basis`, for a search of this vector alone. It holds unless the list `is_full`.

    Only a vector on the grid is carried, since its moves are exact. Any other would be rounded
    otherwise than U·vector is, and that decides between points that tie.
    """
    _copy_factor(basis, factor)
    off_grid = splat(0.0)
    for k in range(vector.rows):
        basis.U[k, 0], steps = vector[k], vector[k] * _GRID
        off_grid += norm(steps - nearest(steps))
    basis.counts[_CARRIED] = 1
    if some(off_grid > 0.0):
        reset_transform(basis)
    basis.counts[_LISTED] = 0


@inline
def _copy_factor(basis: Basis, factor: Factor) -> None:
    for k in range(factor.d.rows):
        basis.d[k] = factor.d[k]
        for j in range(k):
            basis.mu[k, j] = factor.mu[k, j]


@step
def reset_transform(basis: Basis) -> None:
    """U = V = I."""
    basis.counts[_LISTED], basis.counts[_CARRIED] = -1, 0
    for k in range(basis.d.rows):
        for j in range(basis.d.rows):
            basis.U[k, j] = basis.V[k, j] = splat(1 + 0j if j == k else 0j)


@inline
def was_short(basis: Basis) -> bool:
    """Whether the last reduction would have fitted the list, as the next then likely will."""
    short: bool = -basis.counts[_LISTED] <= basis.moves.rows
    return short


@inline
def is_full(basis: Basis) -> bool:
    """Whether a move may have been left off the list."""
    full: bool = basis.counts[_LISTED] == basis.moves.rows
    return full


@inline
def record(basis: Basis, k: int, j: int, times: Complex, exchanged: LaneMask) -> None:
    """Row k has lost `times` row j, and in these lanes the two have then changed places."""
    _, _, U, V, counts, moves, moved = basis
    for i in range(1 if counts[_CARRIED] else U.columns):
        a = U[j, i]
        b = U[k, i] - times * a
        U[j, i], U[k, i] = where(exchanged, b, a), where(exchanged, a, b)
    n = counts[_LISTED]
    if n < 0:
        for i in range(V.rows):
            b = V[i, k]
            a = V[i, j] + times * b
            V[i, j], V[i, k] = where(exchanged, b, a), where(exchanged, a, b)
        counts[_LISTED] = n - 1
    elif n < moves.rows:
        moves[n, 0], moves[n, 1], moves[n, 2] = times.real, times.imag, where(exchanged, 1.0, 0.0)
        moved[n, 0], moved[n, 1], counts[_LISTED] = k, j, n + 1


@inline
def to_basis(basis: Basis, vector: LaneArray, product: LaneArray) -> None:
    """product = U·vector."""
    if basis.counts[_CARRIED]:
        for k in range(product.rows):
            product[k] = basis.U[k, 0]
    else:
        multiply(basis.U, vector, product)


@step
def from_basis(basis: Basis, vector: LaneArray, product: LaneArray) -> None:
    """product = V·vector."""
    _, _, _, V, counts, moves, moved = basis
    if counts[_LISTED] < 0:
        multiply(V, vector, product)
        return
    for k in range(product.rows):
        product[k] = vector[k]
    for n in range(counts[_LISTED] - 1, -1, -1):
        k, j, exchanged = moved[n, 0], moved[n, 1], moves[n, 2] > 0.0
        a, b = product[j], product[k]
        product[j] = upper = where(exchanged, b, a)
        product[k] = where(exchanged, a, b) + pair(moves[n, 0], moves[n, 1]) * upper


@inline
def multiply(matrix: LaneArray, vector: LaneArray, product: LaneArray) -> None:
    """product = matrix·vector. With U or V and a vector of dyadic fractions, this is exact."""
    for k in range(matrix.rows):
        total = splat(0j)
        for j in range(matrix.columns):
            total += matrix[k, j] * vector[j]
        product[k] = total
