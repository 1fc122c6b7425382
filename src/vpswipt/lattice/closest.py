"""The closest point of a lattice, for users' own bases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import ComplexArray, RealArray, as_numbers, check_finite
from vpswipt.errors import InputError, check_integer, warn
from vpswipt.lattice.basis import Basis, new_basis, reset_transform
from vpswipt.lattice.broadcast import Broadcast, quick_count
from vpswipt.lattice.conditioning import ILL_CONDITIONED, check_matrices, conditioning
from vpswipt.lattice.factor import Factor, factorise, load_rows, new_factor
from vpswipt.lattice.reduction import reduce_for_search
from vpswipt.lattice.search import MAX_NODES, Limits, closest, new_limits
from vpswipt.lattice.status import Status, StatusArray, warn_cut_short, warn_ill_conditioned
from vpswipt.lattice.tree import allow_nodes, is_complete, new_tree
from vpswipt.lattice.wide.strategy import check_width
from vpswipt.simd import (
    LANES,
    LaneArray,
    complex_array,
    conj,
    gather,
    kernel,
    nearest,
    rows,
    scatter,
    splat,
    step,
    workspace,
)
from vpswipt.simd.threads import count_threads, new_flag, spread

_MAX_COLUMNS = 128
_MAX_COEFFICIENT = 2.0**52  # Beyond this, float64 does not tell neighbouring points apart.
_BLUR = 1e-3 * 2.0**52  # Condition number times |z| at which rounding moves z by a thousandth.


@dataclass(frozen=True)
class ClosestPoint:
    """What `closest_point` found.

    Attributes
    ----------
    coefficients : (..., n) array
        z: int64 for a real problem, else complex with whole parts.
    squared_distance : (...) float
        ‖target − basis @ z‖².
    exact : (...) bool
        False where the search was cut short, the condition number is above 1e8, or the target lies
        so far out that rounding may hide the optimum.
    status : (...) uint8
        A `Status`, which says why a point is not proved the closest.

    Examples
    --------
    >>> import vpswipt as vp
    >>> found = vp.closest_point([[2, 1], [0, 2]], [5, 2.5])
    >>> float(found.squared_distance), bool(found.exact)
    (0.25, True)
    """

    coefficients: NDArray[Any]
    squared_distance: RealArray
    exact: NDArray[np.bool_]
    status: StatusArray | None = None


def closest_point(
    basis: ArrayLike,
    target: ArrayLike,
    *,
    threads: int | None = None,
    max_nodes: int = MAX_NODES,
    width: int | None = None,
) -> ClosestPoint:
    r"""The integer z that minimises ‖target − basis @ z‖, by reduction and exact search.

    Parameters
    ----------
    basis : (..., m, n) real or complex
        B, with n ≤ m independent columns, and at most 128.
    target : (..., m) real or complex
        The point t. Its leading axes broadcast with those of `basis`.
    threads : int, optional
        By default, every core. It does not change the result.
    max_nodes : int
        A search that passes this gives the best point so far, with `exact` false and a warning.
    width : int, optional
        Search with a fixed effort instead: so many partial points, 1 to 16384, go on from each
        level. The `status` is then approximate.

    Returns
    -------
    ClosestPoint
        z, its squared distance, and whether it is proved the closest.

    Notes
    -----
    .. math::

        \hat z = \arg\min_{z \in \mathbb{Z}^n} \|t - Bz\|^2

    If either array is complex, z is a vector of Gaussian integers.

    References
    ----------
    [Agrell 2002], for the Schnorr-Euchner search on a reduced basis.

    Examples
    --------
    >>> import vpswipt as vp
    >>> vp.closest_point([[2, 1], [0, 2]], [4.9, 2.2]).coefficients
    array([2, 1])
    """
    basis, target = as_numbers("basis", basis), as_numbers("target", target)
    _check_shapes(basis.shape, target.shape)
    for name, array in ("basis", basis), ("target", target):
        check_finite(name, array)
        if array.dtype.kind in "iu" and (np.abs(array.astype(float)) >= 2.0**53).any():
            raise InputError(f"{name} holds integers of 2^53 or more, which float64 would round")
    real = basis.dtype.kind != "c" and target.dtype.kind != "c"
    max_nodes, width, stop = (
        check_integer("max_nodes", max_nodes, 1),
        check_width(width),
        new_flag(),
    )
    threads = count_threads(threads)
    batch = Broadcast({"basis": basis.shape[:-2]}, {"target": target.shape[:-1]})
    length, size = basis.shape[-2:]
    vectors = np.ascontiguousarray(basis.swapaxes(-1, -2), np.complex128)
    ill = check_matrices("basis", vectors, threads, "give independent columns")

    bases, targets = batch.matrices(vectors), batch.vectors(target.astype(np.complex128))
    z = np.empty((*targets.shape[:2], size), np.complex128)
    complete = np.empty(targets.shape[:2], np.bool_)

    def work(part: slice) -> None:
        found = z[part].reshape(len(z[part]), -1)
        memory, limits = workspace(size, length), new_limits(size, max_nodes, width, stop)
        _find(rows(bases[part]), rows(targets[part]), real, limits, memory, found, complete[part])

    spread(work, len(z), 0 if width else quick_count(size, length, z.shape[1]), threads, stop)
    z, complete = batch.restore(z), batch.restore(complete)
    largest = np.abs(z).max(axis=-1)
    if not (largest < _MAX_COEFFICIENT).all():
        raise InputError(
            "target lies more than 2^52 basis vectors from the origin, where float64 cannot "
            "tell lattice points apart; subtract a lattice point near it first"
        )
    status = np.where(
        complete, Status.APPROXIMATE if width else Status.OPTIMAL, Status.CUT_SHORT
    ).astype(np.uint8)
    status[np.broadcast_to(ill, status.shape)] = Status.ILL_CONDITIONED
    warn_cut_short(status, max_nodes)
    warn_ill_conditioned(ill)
    if (largest > _BLUR / ILL_CONDITIONED).any():
        condition = conditioning(vectors.reshape(-1, size, length), threads).reshape(ill.shape)
        if (blurred := (status <= Status.APPROXIMATE) & (condition * largest > _BLUR)).any():
            warn(
                f"{blurred.sum()} of {blurred.size} targets lie so far out that rounding may hide "
                "the optimum (`exact` is false there); subtract the point found, and search again"
            )
            status[blurred] = Status.ILL_CONDITIONED
    error = target - np.einsum("...n,...nm->...m", z, vectors)
    return ClosestPoint(
        z.real.astype(np.int64) if real else z,
        np.asarray((error.real**2 + error.imag**2).sum(axis=-1)),
        np.asarray(status <= Status.APPROXIMATE),
        status,
    )


def _check_shapes(basis: tuple[int, ...], target: tuple[int, ...]) -> None:
    if len(basis) < 2 or 0 in basis[-2:]:
        raise InputError(f"basis has shape {basis}; give (..., m, n), a basis vector per column")
    if basis[-1] > basis[-2]:
        raise InputError(
            f"basis has {basis[-1]} columns of length {basis[-2]}, which cannot be independent; "
            "if its rows are the basis vectors, transpose it"
        )
    if basis[-1] > _MAX_COLUMNS:
        raise InputError(f"basis has {basis[-1]} columns; give at most {_MAX_COLUMNS}")
    if target[-1:] != basis[-2:-1]:
        raise InputError(
            f"target has shape {target}, but basis has columns of length {basis[-2]}; "
            f"give (..., {basis[-2]})"
        )


@kernel
def _find(
    bases: ComplexArray,
    targets: ComplexArray,
    real: bool,
    limits: Limits,
    memory: NDArray[Any],
    found: ComplexArray,
    complete: NDArray[np.bool_],
) -> None:
    repeats = complete.shape[1]
    size, length = found.shape[1] // repeats, targets.shape[1] // repeats
    factor, basis = new_factor(memory, size, length), new_basis(memory, size)
    tree, rest = new_tree(memory, size, real), complex_array(memory, length, 1)
    coordinates = complex_array(memory, size, 1)
    fraction, point = complex_array(memory, size, 1), complex_array(memory, size, 1)
    for first in range(0, len(bases), LANES):
        load_rows(factor, bases, first)
        factorise(factor)
        _dual(factor, basis)
        reduce_for_search(basis, limits.wide)
        for t in range(repeats):
            for m in range(length):
                rest[m] = gather(targets, first, t * length + m)
            _coordinates(factor, rest, coordinates)
            for k in range(size):
                fraction[size - 1 - k] = nearest(coordinates[k]) - coordinates[k]
            allow_nodes(tree, limits.max_nodes)
            closest(tree, basis, fraction, limits, point)
            for k in range(size):
                shift = nearest(point[size - 1 - k] - fraction[size - 1 - k])
                scatter(found, first, t * size + k, nearest(coordinates[k]) + shift + 0j)
            scatter(complete, first, t, is_complete(tree))


@step
def _dual(factor: Factor, basis: Basis) -> None:
    """The form that the search minimises, from the factor of the basis vectors.

    ‖Σ wₖbₖ‖² = Σ dₖ·|(μᵀw)ₖ|². With the order reversed, that is the search's form for the unit
    triangular matrix (μᵀ)⁻¹ and the lengths 1/d.
    """
    last = factor.d.rows - 1
    for k in range(last + 1):
        basis.d[k] = 1.0 / factor.d[last - k]
        for j in range(k):
            entry = -factor.mu[last - j, last - k]
            for i in range(j + 1, k):
                entry -= factor.mu[last - i, last - k] * basis.mu[i, j]
            basis.mu[k, j] = entry
    reset_transform(basis)


@step
def _coordinates(factor: Factor, rest: LaneArray, w: LaneArray) -> None:
    """The least-squares coordinates w of the vector in `rest`, which this uses up."""
    mu, d, star, _ = factor
    for k in range(star.rows):
        overlap = splat(0j)
        for m in range(star.columns):
            overlap += rest[m] * conj(star[k, m])
        w[k] = overlap / d[k]
        for m in range(star.columns):
            rest[m] -= w[k] * star[k, m]
    for k in range(star.rows - 1, -1, -1):
        for i in range(k + 1, star.rows):
            w[k] -= mu[i, k] * w[i]
