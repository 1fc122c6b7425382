"""The geometry of a set of points, and the checks on one that a user gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import ComplexArray, as_numbers, check_finite
from vpswipt.errors import InputError, check_number

MAX_POINTS = 1024
LARGEST_PART = 1e6
"""The largest real or imaginary part lies between its inverse and this."""
FINEST = 1e-4
"""The least distance between points, also across the modulo's edge, over the largest part."""
WIDEST = 1e4
"""The largest τ over the largest part."""


def gray(numbers: NDArray[Any]) -> NDArray[Any]:
    """The Gray code of each."""
    return np.asarray(numbers ^ (numbers >> 1))


def square_grid(side: int) -> ComplexArray:
    """The points of square QAM with so many levels, indexed by label."""
    level = 2.0 * np.argsort(gray(np.arange(side))) - (side - 1)
    return np.asarray((level[:, None] - 1j * level).ravel())


def largest_part(points: ComplexArray) -> float:
    """In magnitude, of all real and imaginary parts."""
    return float(max(abs(points.real).max(), abs(points.imag).max()))


def least_distance(points: ComplexArray, tau: float = 0.0) -> float:
    """Between two of the points, or with a τ between any of their images too."""
    steps = (points[:, None] - points)[np.triu_indices(len(points), 1)]
    if tau:
        steps = np.append(steps - tau * np.round(steps / tau), tau)
    return float(abs(steps).min())


def checked_points(given: ArrayLike) -> ComplexArray:
    """(N,), from complex numbers or from pairs of real ones."""
    array = as_numbers("constellation", given)
    check_finite("constellation", array)
    if array.ndim == 2 and array.shape[1] == 2 and len(array) > 1 and array.dtype.kind != "c":
        array = array[:, 0] + 1j * array[:, 1].astype(np.float64)
    if array.size != max(array.shape, default=0):
        raise InputError(
            f"constellation has shape {array.shape}; give a list of complex points, or a row of "
            "(real, imaginary) for each"
        )
    points, count = array.astype(np.complex128).ravel() + 0.0, array.size
    if not 2 <= count <= MAX_POINTS or count & (count - 1):
        raise InputError(
            f"constellation has {count} point{'s' * (count != 1)}; give a power of two, from 2 to "
            f"{MAX_POINTS}, so that each carries whole bits"
        )
    largest = largest_part(points)
    if largest and not 1 / LARGEST_PART <= largest <= LARGEST_PART:
        raise InputError(
            f"constellation reaches to {largest:g}; scale it to between {1 / LARGEST_PART:g} and "
            f"{LARGEST_PART:g}, which changes no error rate"
        )
    distances = abs(points[:, None] - points) + np.diag(np.full(count, np.inf))
    first, second = divmod(int(distances.argmin()), count)
    if (distance := distances[first, second]) <= FINEST * largest:
        how = f"only {distance:.3g} apart" if distance else f"both {points[first]:g}"
        raise InputError(
            f"constellation has the points {first} and {second} (counting from 0), which are "
            f"{how}; keep all more than {FINEST:g} of its largest part apart"
        )
    return points


def checked_tau(given: object, points: ComplexArray) -> float:
    """A τ that keeps the points inside the modulo square."""
    tau, largest = check_number("tau", given), largest_part(points)
    if tau < (2 + FINEST) * largest:
        raise InputError(
            f"tau is {tau:g}, but the constellation reaches to ±{largest:.6g}, and must lie inside "
            f"the square of side tau; give at least {(2 + 1.1 * FINEST) * largest:.6g}"
        )
    if tau > WIDEST * largest:
        raise InputError(
            f"tau is {tau:g}; give at most {WIDEST * largest:g}, or use a scheme without the modulo"
        )
    return tau
