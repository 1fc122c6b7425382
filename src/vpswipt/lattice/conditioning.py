"""Condition numbers of a batch: a cheap bound for all, and singular values only where it fails."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, check_finite, element
from vpswipt.errors import InputError
from vpswipt.lattice.factor import (
    Factor,
    factorise,
    inverse_diagonal,
    load_rows,
    new_factor,
    row_length,
)
from vpswipt.simd import (
    LANES,
    Real,
    kernel,
    rows,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
    workspace,
)
from vpswipt.simd.threads import spread

ILL_CONDITIONED = 1e8  # Above this, rounding may hide the optimum.
SINGULAR = 1e12
_LARGEST = 1e50  # Within 1e±50, no square or product that the kernels form leaves float64.


def conditioning(matrices: ComplexArray, threads: int = 1) -> RealArray:
    """Upper bounds on the condition numbers of (N, K, M) matrices, K ≤ M; exact above 1e8."""
    bounds = _bounds(matrices, threads)[0].ravel()
    doubtful = bounds > ILL_CONDITIONED
    bounds[doubtful] = _exact(matrices[doubtful])
    return bounds


def check_matrices(
    name: str, matrices: ComplexArray, threads: int, remedy: str | None
) -> NDArray[np.bool_]:
    """Which of the (..., K, M) matrices are ill-conditioned.

    Refuses NaN, inf, absurd scales and, unless `remedy` is None, singular matrices.
    """
    batch = matrices.shape[:-2]
    flat, ill = matrices.reshape(-1, *matrices.shape[-2:]), np.zeros(batch, bool)
    bounds, any_doubtful = _bounds(flat, threads)
    if any_doubtful:
        doubtful = np.flatnonzero(bounds > ILL_CONDITIONED)
        check_scale(name, matrices)
        numbers = _exact(flat[doubtful])
        singular = numbers > SINGULAR
        if remedy is not None and singular.any():
            others = f", as are {singular.sum() - 1} more" if singular.sum() > 1 else ""
            raise InputError(
                f"{element(name, doubtful[singular][0], batch)} is singular (condition number "
                f"{numbers[singular][0]:.1e}, above 1e12){others}; {remedy}"
            )
        ill.flat[doubtful] = numbers > ILL_CONDITIONED
    return ill


def check_scale(name: str, matrices: ComplexArray) -> None:
    """Refuse (..., K, M) matrices with NaN, inf, or entries whose squares could leave float64."""
    check_finite(name, matrices)
    sizes = np.abs(matrices).max(axis=(-2, -1), initial=0.0).ravel()
    absurd = np.flatnonzero((sizes > _LARGEST) | ((sizes < 1 / _LARGEST) & (sizes > 0)))
    if absurd.size:
        raise InputError(
            f"{element(name, absurd[0], matrices.shape[:-2])} has entries of size "
            f"{sizes[absurd[0]]:.1e}; rescale it to between 1e-50 and 1e50"
        )


def _exact(matrices: ComplexArray) -> RealArray:
    numbers = np.full(len(matrices), np.inf)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    if finite.any():
        numbers[finite] = np.linalg.cond(matrices[finite])
    return numbers


def _bounds(matrices: ComplexArray, threads: int) -> tuple[RealArray, bool]:
    """(N, 1) bounds, and whether any is above 1e8."""
    count, size, columns = matrices.shape
    bounds, flat = np.empty((count, 1)), rows(matrices)

    def work(part: slice) -> bool:
        return _bound(flat[part], size, workspace(size, columns), bounds[part])

    return bounds, any(spread(work, count, 4_000_000 // (size * size * columns + 40), threads))


@kernel
def _bound(matrices: ComplexArray, size: int, memory: NDArray[Any], bounds: RealArray) -> bool:
    factor, doubtful = new_factor(memory, size, matrices.shape[1] // size), False
    for first in range(0, len(matrices), LANES):
        load_rows(factor, matrices, first)
        factorise(factor)
        bound = condition_bound(factor)
        scatter(bounds, first, 0, bound)
        doubtful |= some(bound > ILL_CONDITIONED)
    return doubtful


@step
def condition_bound(factor: Factor) -> Real:
    """‖H‖·‖H⁺‖ in Frobenius norms, at most K times the condition number; else inf, never NaN."""
    mu, d, _, scratch = factor
    forward, backward = splat(0.0), splat(0.0)
    for k in range(d.rows):
        forward += row_length(mu, d, k)
        backward += inverse_diagonal(mu, d, k, d.rows, scratch)
    usual = (forward < _LARGEST**2) & (backward < _LARGEST**2)
    return where(usual, sqrt(forward * backward), math.inf)
