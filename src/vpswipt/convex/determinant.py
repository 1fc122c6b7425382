"""The greatest ln det S, for S = I + Σ pₖgₖgₖᴴ, over shares p ≥ 0 that add up to 1.

The slope along pₖ is dₖ = gₖᴴS⁻¹gₖ, and the function is concave. So no shares do better than p by
more than the *gap* max dₖ − Σ pₖdₖ, which is 0 at the optimum.

The vectors are kept whitened, as wₖ = S^(−½)gₖ, so that dₖ = ‖wₖ‖². Moving a share δ from j to k
multiplies the determinant by

    1 + δ(dₖ − dⱼ) − δ²(dₖdⱼ − |wₖᴴwⱼ|²),

whose peak is known. Each step makes the best such move to the k of the steepest slope. A step takes
one pass over the vectors and solves no system, so there may be many more vectors than entries.

Those steps only propose shares. The value and the gap come from a fresh factor of S, which is found
without forming S, since the I would drown in the rounding of long vectors' squares.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.convex.dense import forward, inner, squared_norm
from vpswipt.simd import (
    LANES,
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    gather,
    inline,
    is_set,
    kernel,
    maximum,
    minimum,
    norm,
    real_array,
    rows,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
)
from vpswipt.simd.memory import scalar_workspace
from vpswipt.simd.threads import spread

TOLERANCE_BITS = 1e-5
"""A certified value lies within this of the optimum."""

_GAP = 1e-6  # In nats. Below one nat it is a share of the value.
_ROUNDS = 200
_EPSILON = 2.0**-52


class Determinants(NamedTuple):
    """The answer to each problem."""

    bits: RealArray
    """log₂det S at the shares that were found."""
    certified: BoolArray


def greatest_determinant(
    vectors: ComplexArray, scales: RealArray, threads: int | None, stop: NDArray[np.uint8]
) -> Determinants:
    """The answers (P, N), where gₖ is row k of `vectors` (N, K, M) times `scales` (P, K)."""
    count, size, length = vectors.shape
    rank, flat, scales = min(size, length), rows(vectors), rows(scales)
    bits, doubts = np.empty((2, len(scales), count))
    entries = size * length + 3 * (size + rank + 2) * (rank + 1) + 64

    def work(part: slice) -> None:
        own, memory = flat[part], scalar_workspace(2 * LANES * entries)
        pivots, doubt = np.zeros((len(own), rank)), np.full((len(own), 1), np.inf)
        for j in range(len(scales)):
            memory[0] = 8
            _solve(own, scales[j], memory, pivots, doubt, stop)
            bits[j, part], doubts[j, part] = np.log1p(pivots).sum(axis=1), doubt[:, 0]

    spread(work, count, 100_000 // (len(scales) * size * size * length + 20), threads, stop)
    return Determinants(bits / math.log(2), doubts <= TOLERANCE_BITS * math.log(2))


class _State(NamedTuple):
    """One problem in each lane, with K vectors of R = min(K, M) entries."""

    vectors: LaneArray
    whitened: LaneArray
    shares: LaneArray
    slopes: LaneArray
    chosen: LaneArray  # One of the whitened vectors, which may be another in each lane.
    stacked: LaneArray  # The R rows of [√p₁·g₁, …, √p_K·g_K, I], whose Gram matrix is S.
    factor: LaneArray  # As `cholesky` would leave it.
    pivots: LaneArray  # The squares of that factor's diagonal, less 1.


@kernel
def _solve(
    given: ComplexArray,
    scales: RealArray,
    memory: NDArray[Any],
    pivots: RealArray,
    doubts: RealArray,
    stop: NDArray[np.uint8],
) -> None:
    size, rank = len(scales), pivots.shape[1]
    length = given.shape[1] // size
    loaded = complex_array(memory, size, length)
    state = _State(
        loaded if rank == length else complex_array(memory, size, rank),
        complex_array(memory, size, rank),
        real_array(memory, 1, size),
        real_array(memory, 1, size),
        complex_array(memory, 1, rank),
        complex_array(memory, rank, size + rank),
        complex_array(memory, rank, rank),
        real_array(memory, 1, rank),
    )
    for first in range(0, len(given), LANES):
        for k in range(size):
            for m in range(length):
                loaded[k, m] = gather(given, first, k * length + m) * scales[k]
        if rank < length:
            _shorten(loaded, state.vectors)
        _start(state, stop)
        doubt = _climb(state, stop)
        if is_set(stop):
            return
        scatter(doubts, first, 0, doubt)
        for i in range(rank):
            scatter(pivots, first, i, state.pivots[i])


@step
def _shorten(long: LaneArray, short: LaneArray) -> None:
    """K vectors of K entries that have the inner products of the `long` ones, which are used up."""
    for j in range(long.rows):
        square = squared_norm(long, j)
        _project_out(long, j, square, short)
        short[j, j] = splat(1 + 0j) * sqrt(square)
        for k in range(j):
            short[k, j] = splat(0j)


@step
def _project_out(vectors: LaneArray, j: int, square: Real, parts: LaneArray) -> None:
    """A step of Gram-Schmidt: row j gets unit length, and leaves the later rows for `parts`."""
    inverse = where(square > 1e-290, 1.0 / sqrt(square), 0.0)
    for m in range(vectors.columns):
        vectors[j, m] *= inverse
    for k in range(j + 1, vectors.rows):
        parts[k, j] = part = inner(vectors, j, vectors, k)
        for m in range(vectors.columns):
            vectors[k, m] -= part * vectors[j, m]


@step
def _start(state: _State, stop: NDArray[np.uint8]) -> None:
    """Hand out R equal shares, each to the steepest slope.

    Very short vectors then have their optimum, and very long ones span all that they can.
    """
    rank = state.vectors.columns
    for k in range(state.vectors.rows):
        state.shares[k], state.slopes[k] = splat(0.0), squared_norm(state.vectors, k)
        for m in range(rank):
            state.whitened[k, m] = state.vectors[k, m]
    for _ in range(rank):
        if is_set(stop):
            return
        place = _steepest(state)[0]
        _choose(state, place)
        _add(state, place, splat(1.0 / rank))


@step
def _climb(state: _State, stop: NDArray[np.uint8]) -> Real:
    """Improve the shares, and return how far from the optimum the value in `pivots` may be."""
    steps = 64 + 16 * state.vectors.rows
    for rounds in range(_ROUNDS + 1):
        rounding = _refresh(state)
        place, gap, aim = _steepest(state)
        # No step can close a gap that rounding makes.
        is_open = gap > maximum(aim, rounding)
        if rounds == _ROUNDS or not some(is_open) or is_set(stop):
            break
        for _ in range(steps):
            _exchange(state, place, is_open)
            place, gap, aim = _steepest(state)
            is_open &= gap > 0.5 * aim
            if not some(is_open) or is_set(stop):
                break
    return gap + rounding


@step
def _refresh(state: _State) -> Real:
    """Factorise S and whiten the vectors anew. Returns an allowance for rounding, in nats.

    Rounding acts as a change of each vector by a few ε of its length. Whitening magnifies that by
    the norm of the factor's inverse, into which Gram-Schmidt turns the I of `stacked`.
    """
    vectors, stacked, factor = state.vectors, state.stacked, state.factor
    size, rank = vectors.rows, vectors.columns
    longest, inverse = splat(0.0), splat(0.0)
    for k in range(size):
        root, longest = sqrt(state.shares[k]), maximum(longest, squared_norm(vectors, k))
        for i in range(rank):
            stacked[i, k] = vectors[k, i] * root
    for i in range(rank):
        for j in range(rank):
            stacked[i, size + j] = splat(0j)
    for i in range(rank):
        state.pivots[i] = squared_norm(stacked, i)  # No earlier row has touched its own 1.
        stacked[i, size + i] = splat(1 + 0j)
        _project_out(stacked, i, state.pivots[i] + 1.0, factor)
        factor[i, i] = stacked[i, size + i]
        for j in range(i + 1):
            inverse += norm(stacked[i, size + j])
    for k in range(size):
        forward(factor, vectors, k, state.whitened, k)
        state.slopes[k] = squared_norm(state.whitened, k)
    return (8 * rank * _EPSILON) * sqrt(longest) * sqrt(inverse)


@inline
def _steepest(state: _State) -> tuple[Real, Real, Real]:
    """The place of the greatest slope, the gap, and the gap that is aimed for."""
    place, top, mean = splat(0.0), state.slopes[0], splat(0.0)
    for k in range(state.slopes.columns):
        slope = state.slopes[k]
        place, top = where(slope > top, k, place), maximum(slope, top)
        mean += state.shares[k] * slope
    return place, top - mean, _GAP * minimum(mean, 1.0)


@step
def _exchange(state: _State, taker: Real, is_open: LaneMask) -> None:
    """In the open lanes, make the move to the `taker` that gains most."""
    _choose(state, taker)
    top = squared_norm(state.chosen, 0)
    giver, amount, most = splat(0.0), splat(0.0), splat(0.0)
    for j in range(state.whitened.rows):
        if not some(is_open & (state.shares[j] > 0.0)):
            continue
        rise = top - state.slopes[j]
        bend = top * state.slopes[j] - norm(inner(state.chosen, 0, state.whitened, j))
        bend = maximum(bend, 1e-300)
        move = minimum(0.5 * rise / bend, state.shares[j])
        gain = move * (rise - move * bend)
        is_best = is_open & (rise > 0.0) & (gain > most)
        giver, amount = where(is_best, j, giver), where(is_best, move, amount)
        most = where(is_best, gain, most)
    _add(state, taker, amount)
    _choose(state, giver)
    _add(state, giver, -amount)


@step
def _choose(state: _State, place: Real) -> None:
    """Copy the whitened vector at each lane's `place` to `chosen`."""
    for k in range(state.whitened.rows):
        here = place == k
        if some(here):
            for m in range(state.chosen.columns):
                state.chosen[m] = where(here, state.whitened[k, m], state.chosen[m])


@step
def _add(state: _State, place: Real, amount: Real) -> None:
    """Add to the share of the `chosen` vector v, and whiten by (I + amount·vvᴴ)^(−½)."""
    chosen, whitened = state.chosen, state.whitened
    root = sqrt(1.0 + amount * squared_norm(chosen, 0))
    shrink = amount / (root * (1.0 + root))
    for k in range(whitened.rows):
        part = inner(chosen, 0, whitened, k) * shrink
        for m in range(whitened.columns):
            whitened[k, m] -= part * chosen[m]
        state.slopes[k] = squared_norm(whitened, k)
        state.shares[k] += where(place == k, amount, 0.0)
