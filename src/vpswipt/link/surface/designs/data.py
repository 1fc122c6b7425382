"""The designs for data, which set one element at a time by a step that is best in closed form.

Let S = HHᴴ and P = S⁻¹. An element adds r·g to H, where the column r includes its present factor.
Turning it by 1 + δ adds δ·ruᴴ + δ*·urᴴ to S, for u = (H − rg)gᴴ. With x = Pr and y = Pu, and with
a = rᴴx, b = uᴴy and c = uᴴx, Woodbury's identity and |δ|² = −2·Re δ give

    det S′/det S = 1 + 2·Re(δβ),                        β = c + ab − |c|²,
    tr P − tr P′ = 2·Re(δα)/(1 + 2·Re(δβ)),             α = yᴴx + b‖x‖² + a‖y‖² − 2·Re(c*·yᴴx).

Each has one peak on the circle. So halving the angle finds the best of the allowed turns.

The rows of H are scaled to a length of at most 1, which the trace makes up for by weights. S has a
small ridge, so that it always has an inverse. P is made anew after each pass, and a pass that
rounding has spoilt is taken back.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex.dense import backward, cholesky, forward, inner, squared_norm
from vpswipt.link.surface.designs.hops import Hops, LaneHops, allowed_turns, load, new_hops, unit
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    conj,
    gather,
    inline,
    is_set,
    kernel,
    norm,
    real_array,
    rows,
    scatter,
    section,
    some,
    splat,
    sqrt,
    step,
    where,
)

_RIDGE = 1e-13
_SETTLED = 2e-5  # A pass that gains a smaller share of γ is the last.
_MAX_PASSES = 400


class DataSearch:
    """Raises det(HHᴴ), or if `inverse` lowers the trace of (HHᴴ)⁻¹. Rows of zeros do not count."""

    def __init__(self, hops: Hops, inverse: bool, stop: NDArray[np.uint8]):
        reach = hops.reach()
        scales = 1 / np.where(reach > 0, reach, np.inf)
        largest = scales.max(axis=1, keepdims=True)
        self._weights = rows(np.square(scales / np.where(largest > 0, largest, 1.0)))
        self._hops, self._flat, self._inverse, self._stop = hops, hops.flat(scales), inverse, stop

    def climb(self, phases: RealArray, bits: int | None, passes: int = _MAX_PASSES) -> RealArray:
        """Phases (N, L) that are no worse than these."""
        return np.angle(self._run(phases, bits, passes)[0])

    def merits(self, phases: RealArray) -> RealArray:
        """(N,): numbers that rise as the goal gets better, on a scale of each channel's own."""
        return self._run(phases, None, 0)[1]

    def _run(
        self, phases: RealArray, bits: int | None, passes: int
    ) -> tuple[ComplexArray, RealArray]:
        (count, users, antennas), elements = self._hops.direct.shape, phases.shape[1]
        memory = self._hops.workspace(2 * (users * (antennas + 2 * users + 5) + elements))
        factors, merits = np.exp(1j * phases), np.zeros((count, 1))
        settings = self._inverse, allowed_turns(bits), passes
        _search(self._flat, self._weights, *settings, memory, factors, merits, self._stop)
        return factors, merits[:, 0]


class _State(NamedTuple):
    """One search in each lane."""

    hops: LaneHops
    factors: LaneArray
    weights: LaneArray  # Those of the diagonal of P in the trace.
    channel: LaneArray
    triangle: LaneArray
    inverse: LaneArray  # Row k is the conjugate of P's row k, and so is P's column k.
    vectors: LaneArray  # The rows r, u, x and y.
    seeks_trace: bool


@kernel
def _search(
    given: tuple[NDArray[Any], ...],
    weights: RealArray,
    seeks_trace: bool,
    turns: ComplexArray,
    passes: int,
    memory: NDArray[Any],
    factors: ComplexArray,
    merits: RealArray,
    stop: NDArray[np.uint8],
) -> None:
    users, elements = weights.shape[1], factors.shape[1]
    antennas = given[0].shape[1] // users
    state = _State(
        new_hops(memory, users, elements, antennas),
        complex_array(memory, 1, elements),
        real_array(memory, 1, users),
        complex_array(memory, users, antennas),
        complex_array(memory, users, users),
        complex_array(memory, users, users),
        complex_array(memory, 4, users),
        seeks_trace,
    )
    enough = 1.0 + _SETTLED * (1.0 if seeks_trace else users / 4)
    for first in range(0, len(factors), LANES):
        load(state.hops, given, first)
        for k in range(users):
            state.weights[k] = gather(weights, first, k)
        for l in range(elements):
            state.factors[l] = gather(factors, first, l)
        merit = _refresh(state)
        busy = merit > 0.0
        for _ in range(passes):
            for l in range(elements):
                if is_set(stop):
                    return
                _set_element(state, l, turns, busy)
            new = _refresh(state)
            better = busy & (new > merit)
            for l in range(elements):
                kept = where(better, state.factors[l], gather(factors, first, l))
                scatter(factors, first, l, kept)
            busy, merit = better & (new > enough * merit), where(better, new, merit)
            if not some(busy):
                break
        scatter(merits, first, 0, merit)


@step
def _refresh(state: _State) -> Real:
    """Make H and P from the factors. Returns the merit: (det S)^¼, or 1 over the trace."""
    hops, channel, triangle, inverse = state.hops, state.channel, state.triangle, state.inverse
    users, antennas = channel.rows, channel.columns
    for index in range(users * antennas):
        channel[index] = hops.direct[index]
    for l in range(hops.incoming.rows):
        for k in range(users):
            entry = state.factors[l] * hops.outgoing[l, k]
            for m in range(antennas):
                channel[k, m] += entry * hops.incoming[l, m]
    for k in range(users):
        for j in range(k + 1):
            triangle[k, j] = inner(channel, j, channel, k)
        triangle[k, k] += _RIDGE
    definite = cholesky(triangle)
    product, trace = splat(1.0), splat(1e-300)
    for k in range(users):
        for j in range(users):
            inverse[k, j] = splat(1 + 0j if j == k else 0j)
        forward(triangle, inverse, k, inverse, k)
        backward(triangle, section(inverse, k, users))
        product *= sqrt(triangle[k, k].real)
        trace += state.weights[k] * inverse[k, k].real
    return where(definite, 1.0 / (trace if state.seeks_trace else product), 0.0)


@inline
def _set_element(state: _State, l: int, turns: ComplexArray, busy: LaneMask) -> None:
    """In the busy lanes, turn element l if that gains, and bring H and P up to date."""
    vectors, incoming, users = state.vectors, state.hops.incoming, state.channel.rows
    square = squared_norm(incoming, l)
    for k in range(users):
        vectors[0, k] = r = state.factors[l] * state.hops.outgoing[l, k]
        vectors[1, k] = inner(incoming, l, state.channel, k) - square * r
    for k in range(users):
        x, y = splat(0j), splat(0j)
        for j in range(users):
            entry = conj(state.inverse[k, j])
            x, y = x + entry * vectors[0, j], y + entry * vectors[1, j]
        vectors[2, k], vectors[3, k] = x, y
    a, b = inner(vectors, 0, vectors, 2).real, inner(vectors, 1, vectors, 3).real
    c = inner(vectors, 1, vectors, 2)
    beta = c + (a * b - norm(c))
    alpha, below = (_alpha(state, a, b, c), beta) if state.seeks_trace else (beta, splat(0j))
    turn = _allowed_turn(alpha, below, turns) if len(turns) else _free_turn(alpha, below)
    moves = busy & (_gain(alpha, below, turn) > 0.0)
    if not some(moves):
        return
    delta = where(moves, turn - 1.0, 0.0)
    state.factors[l] += state.factors[l] * delta
    scale = 1.0 / (1.0 + 2.0 * (delta * beta).real)
    size = scale * norm(delta)
    mixed = scale * delta + size * conj(c)
    for k in range(users):
        x, y, entry = conj(vectors[2, k]), conj(vectors[3, k]), delta * vectors[0, k]
        of_x, of_y = (size * b) * x - mixed * y, (size * a) * y - conj(mixed) * x
        for j in range(users):
            state.inverse[k, j] += of_x * vectors[2, j] + of_y * vectors[3, j]
        for m in range(incoming.columns):
            state.channel[k, m] += entry * incoming[l, m]


@inline
def _alpha(state: _State, a: Real, b: Real, c: Complex) -> Complex:
    """α, for the weighted trace."""
    overlap, squares = splat(0j), splat(0.0)
    for k in range(state.channel.rows):
        x, y = state.vectors[2, k], state.vectors[3, k]
        overlap += state.weights[k] * (conj(y) * x)
        squares += state.weights[k] * (b * norm(x) + a * norm(y))
    return overlap + (squares - 2.0 * (conj(c) * overlap).real)


@inline
def _gain(alpha: Complex, beta: Complex, turn: Complex) -> Real:
    """Re(δα)/(1 + 2·Re(δβ)), or 0 where rounding has left the divisor below 0."""
    delta = turn - 1.0
    divisor = 1.0 + 2.0 * (delta * beta).real
    return where(divisor > 0.0, (delta * alpha).real / divisor, 0.0)


@inline
def _free_turn(alpha: Complex, beta: Complex) -> Complex:
    """The best turn, or half as much again where that still gains: it takes far fewer passes.

    The greatest gain λ/2 has 2|α − λβ| − 2·Re(α − λβ) = λ, which is a quadratic equation.
    """
    bend = 1.0 - 4.0 * (beta.real + beta.imag * beta.imag)
    half, rise = alpha.real + 2.0 * alpha.imag * beta.imag, alpha.imag * alpha.imag
    total = abs(half) + sqrt(half * half + bend * rise)
    most = 2.0 * where(half > 0.0, rise, total) / where(half > 0.0, total, bend)
    best = unit(conj(alpha - most * beta))
    beyond = best * unit(best + 1.0)
    return where(_gain(alpha, beta, beyond) > 0.0, beyond, best)


@inline
def _allowed_turn(alpha: Complex, beta: Complex, turns: ComplexArray) -> Complex:
    """The best of the turns that lead to an allowed phase."""
    best, most = splat(1 + 0j), splat(0.0)
    for index in range(len(turns)):
        for turn in (best * turns[index], best * conj(splat(turns[index]))):
            gain = _gain(alpha, beta, turn)
            best, most = where(gain > most, turn, best), where(gain > most, gain, most)
    return best
