"""Slow and obvious statements of what the kernels compute, and the draws to try them on."""

import functools
import itertools

import mpmath
import numpy as np
from fpylll import GSO, LLL, Enumeration, IntegerMatrix

from vpswipt.precoding import SCHEMES

FOR_ANY_BLOCK = [x.name + (":share=0.6" if x.name == "time-share" else "") for x in SCHEMES]
"""Each of our schemes, with keys that a block of one vector allows."""


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def draw(seed, count, users, antennas, qam):
    """Rayleigh channels and symbols."""
    rng = np.random.default_rng(seed)
    return gaussian(rng, count, users, antennas), qam.random_symbols((count, users), rng)


def with_singular_values(rng, values, antennas):
    left = np.linalg.qr(gaussian(rng, len(values), len(values)))[0]
    right = np.linalg.qr(gaussian(rng, antennas, len(values)))[0]
    return left * values @ right.conj().T


def received(H, tx):
    return np.einsum("...km,...m->...k", H, tx.x)


def squared(vectors):
    return (np.abs(vectors) ** 2).sum(axis=-1)


def gamma(H, s):
    """‖H⁺s‖² for one channel and any number of vectors."""
    return squared(s @ np.linalg.pinv(H).T)


def precise_inverse(H):
    """Hᴴ(HHᴴ)⁻¹, in the working precision of mpmath."""
    H = mpmath.matrix(H.tolist())
    return np.array((H.H * (H * H.H) ** -1).tolist())


def fplll_closest(basis, target):
    """The Gaussian integers z that minimise ‖target − basis @ z‖, for floats or mpmath numbers."""
    scale = 2**90 / max(abs(entry) for entry in basis.flat)

    def integers(vector):
        return [int(x.real * scale) for x in vector] + [int(x.imag * scale) for x in vector]

    size = basis.shape[1]
    rows = [integers(unit * column) for unit in (1, 1j) for column in basis.T]
    reduced, change = IntegerMatrix.from_matrix(rows), IntegerMatrix.identity(2 * size)
    LLL.reduction(reduced, change)
    # Not CVP.closest_vector, which does not return on some ill-conditioned cases.
    gso, goal = GSO.Mat(reduced), integers(target)
    gso.update_gso()
    near = gso.babai(goal)
    rest = gso.from_canonical(
        [a - b for a, b in zip(goal, reduced.multiply_left(near), strict=True)]
    )
    ((_, step),) = Enumeration(gso).enumerate(0, 2 * size, sum(gso.r()), 0, rest)
    own = [a + round(b) for a, b in zip(near, step, strict=True)]
    z = np.array(change.multiply_left(own), float)
    return z[:size] + 1j * z[size:]


@functools.cache
def box(size, bound):
    """Every vector of Gaussian integers whose parts are within ±bound."""
    parts = np.array(list(itertools.product(range(-bound, bound + 1), repeat=2 * size)))
    return parts[:, :size] + 1j * parts[:, size:]


def ellipsoid(form, u, tau, limit, bound=np.inf):
    """Every s = u + τl with sᴴ·form·s ≤ limit and l within ±bound, listed breadth first."""
    R = np.linalg.cholesky(form).conj().T
    points, used = np.zeros((1, len(u)), complex), np.zeros(1)
    for k in reversed(range(len(u))):
        diagonal = R[k, k].real
        centre = (-(points @ R[k]) / diagonal - u[k]) / tau
        reach = int(np.sqrt(limit) / diagonal / tau + 1.5)
        if reach < bound:
            l = np.round(centre)[:, None] + box(1, reach)[:, 0]
        else:
            l = np.zeros((len(centre), 1)) + box(1, bound)[:, 0]
        total = used[:, None] + np.abs(diagonal * tau * (l - centre[:, None])) ** 2
        inside = (total <= limit) & (np.maximum(np.abs(l.real), np.abs(l.imag)) <= bound)
        points, used = points[np.nonzero(inside)[0]], total[inside]
        points[:, k] = u[k] + tau * l[inside]
    return points


def strongest_mode(H):
    left, values, _ = np.linalg.svd(H)
    return values[0] ** 2, left[:, 0]


def misfit(v, s):
    """‖Zs‖², the squared distance of s from the line through v."""
    return squared(s - (s @ v.conj())[..., None] * v)
