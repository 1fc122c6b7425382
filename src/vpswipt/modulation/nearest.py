"""The nearest of any set of points, in the plane or on the modulo's torus."""

import math

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.simd import (
    LANES,
    Complex,
    Real,
    gather,
    inline,
    kernel,
    nearest,
    norm,
    rows,
    scatter,
    splat,
    where,
)


def nearest_labels(y: ComplexArray, points: ComplexArray, tau: float) -> NDArray[np.int64]:
    """The index of the point nearest to each y. A τ of 0 stands for no modulo."""
    found = np.empty((y.size, 1))
    _label(rows(y.reshape(-1)), rows(points), tau, found)
    return found.astype(np.int64).reshape(y.shape)[()]


@kernel
def _label(y: ComplexArray, points: ComplexArray, tau: float, found: RealArray) -> None:
    for first in range(0, len(y), LANES):
        label, _ = closest_of(wrapped(gather(y, first, 0), tau), points, tau)
        scatter(found, first, 0, label)


@inline
def wrapped(z: Complex, tau: float) -> Complex:
    """z in the modulo square, or as it is for a τ of 0."""
    return z - tau * nearest(z * (1.0 / tau)) if tau else z


@inline
def image(point: complex, z: Complex, tau: float) -> Complex:
    """That of a point's images which is nearest to z."""
    own = splat(point)
    return own + tau * nearest((z - own) * (1.0 / tau)) if tau else own


@inline
def closest_of(z: Complex, points: ComplexArray, tau: float) -> tuple[Real, Complex]:
    """The label and the image that are nearest to z. |z|² is left out, so a huge z does no harm."""
    least, label, best = splat(math.inf), splat(0.0), splat(0j)
    for index in range(len(points)):
        own = image(points[index, 0], z, tau)
        cost = norm(own) - 2.0 * (z.real * own.real + z.imag * own.imag)
        better = cost < least
        least, label = where(better, cost, least), where(better, index, label)
        best = where(better, own, best)
    return label, best
