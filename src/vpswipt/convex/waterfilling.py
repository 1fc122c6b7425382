"""The greatest mean of ln det S_f over F bands, whose shares p ≥ 0 add up to 1 over all of them.

S_f = I + Σ pₖgₖgₖᴴ is as in `determinant`, and so is the gap that certifies an answer. Each round
pours the shares over the gains that the vectors have beside the others as they stand, and moves
towards that. The whole step is taken for as long as it gains; a step of 1/K always does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.convex.determinant import TOLERANCE_BITS, Determinants

_ROUNDS = 2000


def greatest_determinants(
    vectors: ComplexArray, scales: RealArray, stop: NDArray[np.uint8]
) -> Determinants:
    """The answers (P, N), where gₖ is row k of `vectors` (N, F, K, M) times `scales` (P, K)."""
    if vectors.shape[3] > vectors.shape[2]:  # K entries have the same inner products.
        vectors = np.asarray(np.linalg.qr(vectors.mT, mode="r")).mT
    nats, gaps = np.array([_climb(vectors * own[:, None], stop) for own in scales]).swapaxes(0, 1)
    unit = vectors.shape[1] * math.log(2)
    return Determinants(nats / unit, gaps <= TOLERANCE_BITS * unit)


def _climb(g: ComplexArray, stop: NDArray[np.uint8]) -> tuple[RealArray, RealArray]:
    """The sum over the bands and its gap, each (N,)."""
    count, bands, size, _ = g.shape
    shares = np.full((count, bands, size), 1 / (bands * size))
    (nats, slopes), steps = _evaluate(g, shares), np.ones(count)
    for _ in range(_ROUNDS):
        gaps = slopes.max(axis=(1, 2)) - (shares * slopes).sum(axis=(1, 2))
        some = np.flatnonzero(gaps > TOLERANCE_BITS * math.log(2) * bands)
        if stop[0] or not len(some):
            break
        own = shares[some]
        poured = _poured(1 / np.maximum(slopes[some], 1e-300) - own)
        tried = own + steps[some, None, None] * (poured - own)
        value, slope = _evaluate(g[some], tried)
        gains = (value > nats[some]) | (steps[some] <= 1 / size)
        kept = some[gains]
        shares[kept], nats[kept], slopes[kept] = tried[gains], value[gains], slope[gains]
        steps[some] = np.clip(steps[some] * np.where(gains, 1.1, 0.5), 1 / size, 1)
    return nats, gaps


def _evaluate(g: ComplexArray, shares: RealArray) -> tuple[RealArray, RealArray]:
    """Σ ln det S_f, and the slopes gᴴS⁻¹g. S is not formed, since its I could drown in rounding."""
    length = g.shape[3]
    identity = np.broadcast_to(np.eye(length), (*g.shape[:2], length, length))
    stacked = np.concatenate([g * np.sqrt(shares)[..., None], identity], axis=2)
    R: ComplexArray = np.asarray(np.linalg.qr(stacked, mode="r"))
    nats = np.log(power_of(R.diagonal(axis1=2, axis2=3))).sum(axis=(1, 2))
    return nats, power_of(np.linalg.solve(R.mT, g.mT)).sum(axis=2)


def _poured(floors: RealArray) -> RealArray:
    """The shares (N, F, K) that fill up from these floors to one level, and add up to 1."""
    floors = floors - floors.min(axis=(1, 2), keepdims=True)
    ordered = np.sort(np.minimum(floors, 1.0).reshape(len(floors), -1), axis=1)
    level = ((1 + ordered.cumsum(axis=1)) / np.arange(1, ordered.shape[1] + 1)).min(axis=1)
    return np.asarray(np.maximum(level[:, None, None] - floors, 0.0))
