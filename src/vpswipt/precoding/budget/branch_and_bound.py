"""`vp-budget` on channels whose users differ so much that its ellipsoid is too full to list.

A strong user's offsets then lie so close together that millions of points have nearly the same q.
This branch and bound passes over them. At each node it lets the remaining offsets be any complex
numbers, which is a trust-region problem with an exact answer. That bounds the whole subtree, and
where offsets are dense, rounding it gives a point within the slack of the bound. Few vectors come
here, so the kernel takes one at a time.

Everything is scaled so that λ₁ = 1 and the limit on γ is 1. A point is s = Vp for a reduced basis
V, and r = Rp are its coordinates in which γ = ‖r‖² and ‖s‖² = rᴴNr. A node fixes the tail of p.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.lattice.search import Limits
from vpswipt.lattice.transforms import reduce_rows
from vpswipt.precoding.budget.ties import TIE
from vpswipt.simd import inline, is_set, kernel, step

_BLOCK = 20_000  # Children at a time.
_NEWTON_STEPS = 5
_NODES_PER_BOUND = 5  # What relaxing a node costs, in the nodes of a plain search.

_GOAL, _NODES, _SLACK, _SHIFT, _TIE = range(5)
_ROW, _COUNT = range(2)


class _Search(NamedTuple):
    """One vector's problem, and the state of its search."""

    R: ComplexArray
    N: ComplexArray
    C: ComplexArray  # The ellipsoid of `ellipsoids` is ‖Cp‖² ≤ 1 − shift·goal.
    values: RealArray  # [free]: the eigenvalues of N's first `free` rows and columns,
    modes: ComplexArray  # and its eigenvectors.
    origin: ComplexArray  # p is this plus whole numbers.
    best: ComplexArray
    state: RealArray
    p: ComplexArray
    room: ComplexArray  # Rows for r, for g, and for the relaxed optimum.
    children: ComplexArray  # [level]: the values of p[level] that are yet to be tried.
    promises: RealArray
    judged: RealArray  # [level]: the goal that those promises are for, and the disc of children.
    progress: NDArray[np.int64]
    stop: NDArray[Any]


def improve(
    H: ComplexArray,
    start: ComplexArray,
    limit: RealArray,
    slack: float,
    limits: Limits,
    tie: float = TIE,
) -> tuple[ComplexArray, BoolArray]:
    """From points a + l, (N, K), within their limits on γ, those that no other beats by `slack`.

    Also returns where the search was complete. Which of those points it finds depends on the order
    of its nodes, and those whose tails of p differ only in phase promise the same. So promises and
    leaves within `tie` of each other go by their place, and not by their rounding.
    """
    count, size = start.shape
    W, sigma, _ = np.linalg.svd(H, full_matrices=False)
    gains = (sigma / sigma[:, :1]) ** 2
    whiten = W.conj().mT / (sigma * np.sqrt(limit)[..., None])[..., None]
    power = power_of(whiten @ start[..., None])[..., 0]
    goals = slack * (gains * power).sum(axis=1) / power.sum(axis=1)
    shifts = (size - 1) / (size - np.minimum(goals, 1 - 1e-6))
    U, V = reduce_rows(W / np.sqrt(1 / gains - shifts[:, None])[:, None])
    V, origins = V[..., ::-1], np.ascontiguousarray((U @ start[..., None])[:, ::-1, 0])
    Q, R = np.linalg.qr(whiten @ V)
    N = (Q.conj().mT * gains[:, None]) @ Q
    C = np.linalg.cholesky(np.eye(size) - shifts[:, None, None] * N).conj().mT @ R
    values, modes = np.zeros((count, size, size)), np.zeros((count, size, size, size), complex)
    for free in range(1, size):
        values[:, free, :free], modes[:, free, :free, :free] = np.linalg.eigh(N[:, :free, :free])
    best, states = origins.copy(), np.empty((count, 5))
    states[:, _GOAL], states[:, _NODES] = goals, limits.max_nodes
    states[:, _SLACK], states[:, _SHIFT], states[:, _TIE] = slack, shifts, tie
    scratch = (
        np.empty(size, complex),
        np.empty((3, size), complex),
        np.empty((size, _BLOCK), complex),
        np.empty((size, _BLOCK)),
        np.empty((size, 4)),
        np.empty((size, 2), np.int64),
    )
    for own in zip(R, N, C, values, modes, origins, best, states, strict=True):
        _search(_Search._make((*map(np.ascontiguousarray, own), *scratch, limits.stop)))
    return (V @ best[..., None])[..., 0], (states[:, _NODES] >= 0) & (not limits.stop[0])


@kernel
def _search(s: _Search) -> None:
    """Visit the children that may hold a better point, the most promising first."""
    size = level = len(s.p)
    descending = True
    while s.state[_NODES] >= 0 and s.state[_GOAL] < 1 and not is_set(s.stop):
        if descending:
            level, descending = level - 1, False
            _open(s, level)
        if s.progress[level, _COUNT] == 0 and not _next_block(s, level):
            level += 1
            if level == size:
                return
        elif level == 0:
            _offer(s, s.progress[0, _COUNT])
            s.progress[0, _COUNT] = 0
        elif _most_promising(s, level):
            last, goal = s.progress[level, _COUNT] - 1, s.state[_GOAL]
            s.p[level] = s.children[level, last]
            _dive(s, level)
            if s.state[_GOAL] == goal:
                s.progress[level, _COUNT], descending = last, True


@inline
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def _tail(matrix: ComplexArray, row: int, vector: ComplexArray, start: int) -> complex:
    total = 0j
    for j in range(start, len(vector)):
        total += matrix[row, j] * vector[j]
    return total


@step
def _open(s: _Search, level: int) -> None:
    """Find the disc of whole numbers that keep p within the ellipsoid."""
    left = 1 - s.state[_SHIFT] * s.state[_GOAL]
    for i in range(level + 1, len(s.p)):
        left -= _squared(_tail(s.C, i, s.p, i))
    diagonal = s.C[level, level]
    centre = -_tail(s.C, level, s.p, level + 1) * diagonal.conjugate() * (1 / _squared(diagonal))
    centre -= s.origin[level]
    s.judged[level, 1], s.judged[level, 2] = centre.real, centre.imag
    s.judged[level, 3] = math.sqrt(max(left, 0.0) / _squared(diagonal))
    s.progress[level, _ROW] = s.progress[level, _COUNT] = 0


@step
def _next_block(s: _Search, level: int) -> bool:
    """List the next children in the disc, if the square around it has any left."""
    centre, reach = complex(s.judged[level, 1], s.judged[level, 2]), s.judged[level, 3]
    left, bottom = np.ceil(centre.real - reach), np.ceil(centre.imag - reach)
    width = int(min(np.floor(centre.real + reach) + 1 - left, 2.0**31))
    height = int(min(np.floor(centre.imag + reach) + 1 - bottom, 2.0**31))
    start, count = s.progress[level, _ROW], 0
    end = min(start + _BLOCK, width * height)
    for index in range(start, end):
        z = complex(left + index // height, bottom + index % height)
        if _squared(z - centre) <= reach * reach:
            s.children[level, count], count = s.origin[level] + z, count + 1
    s.progress[level, _ROW], s.progress[level, _COUNT], s.judged[level, 0] = end, count, -1.0
    s.state[_NODES] -= end - start
    return bool(end > start)


@step
def _most_promising(s: _Search, level: int) -> bool:
    """Drop the children that cannot reach the goal, and put the best of the others last."""
    children, promises, count = s.children, s.promises, s.progress[level, _COUNT]
    if s.judged[level, 0] != s.state[_GOAL]:
        s.judged[level, 0], listed, count = s.state[_GOAL], count, 0
        for index in range(listed):
            s.p[level] = children[level, count] = children[level, index]
            promises[level, count] = _relax(s, level)
            count += promises[level, count] > 0
        s.progress[level, _COUNT] = count
    last = count - 1
    for index in range(last):
        if promises[level, index] > promises[level, last] + s.state[_TIE]:
            promises[level, index], promises[level, last] = (
                promises[level, last],
                promises[level, index],
            )
            children[level, index], children[level, last] = (
                children[level, last],
                children[level, index],
            )
    return bool(count > 0)


@step
def _dive(s: _Search, top: int) -> None:
    """Round the relaxed optimum below a node, one level at a time, trying 5 × 5 neighbours."""
    _relax(s, top)
    for level in range(top - 1, -1, -1):
        diagonal = s.R[level, level]
        ideal = s.room[2, level] - _tail(s.R, level, s.p, level + 1)
        ideal = ideal * diagonal.conjugate() * (1 / _squared(diagonal)) - s.origin[level]
        corner = s.origin[level] + complex(np.rint(ideal.real) - 2, np.rint(ideal.imag) - 2)
        promise, chosen = -math.inf, corner
        for index in range(25):
            s.p[level] = s.children[0, index] = corner + complex(index // 5, index % 5)
            own = _relax(s, level) if level else -math.inf
            if own > promise + s.state[_TIE]:
                promise, chosen = own, s.p[level]
        if level == 0:
            _offer(s, 25)
        elif promise == -math.inf:
            return
        else:
            s.p[level] = chosen
            _relax(s, level)


@step
def _offer(s: _Search, count: int) -> None:
    """Keep the best of the first `count` leaves if it is affordable, and better."""
    size, needed, r = len(s.p), s.state[_GOAL] * (1 + 1e-6), s.room[0]
    for index in range(count):
        s.p[0], gamma, length = s.children[0, index], 0.0, 0.0
        for i in range(size):
            r[i] = _tail(s.R, i, s.p, i)
            gamma += _squared(r[i])
        for i in range(size if gamma <= 1 else 0):
            length += (r[i].conjugate() * _tail(s.N, i, r, 0)).real
        if s.state[_SLACK] * length > needed * gamma:
            s.state[_GOAL] = s.state[_SLACK] * length / gamma
            needed = s.state[_GOAL] * (1 + s.state[_TIE])
            for i in range(size):
                s.best[i] = s.p[i]


@step
def _relax(s: _Search, free: int) -> float:
    """A bound on ‖s‖² − goal·γ below a node. Leaves the free part of r that attains it in room[2].

    In the eigenvectors of N's free block, with eigenvalues m, the optimum is g/(t − m) for
    the least t ≥ goal that keeps γ ≤ 1. Any larger or smaller t above m gives a bound too.
    """
    r, g, optimum, m, modes = s.room[0], s.room[1], s.room[2], s.values[free], s.modes[free]
    goal, left, promise = s.state[_GOAL], 1.0, 0.0
    s.state[_NODES] -= _NODES_PER_BOUND
    for i in range(free, len(r)):
        r[i] = _tail(s.R, i, s.p, i)
        left -= _squared(r[i])
    if left < 0:
        return -math.inf
    for i in range(len(r)):
        optimum[i] = _tail(s.N, i, r, free)
        promise += (r[i].conjugate() * optimum[i]).real if i >= free else 0.0
    room, t = math.sqrt(max(left, 1e-30)), goal
    for j in range(free):
        g[j] = 0j
        for i in range(free):
            g[j] += modes[i, j].conjugate() * optimum[i]
        t = max(t, m[j] + (math.sqrt(_squared(g[j])) + 1e-30) / room + 1e-12)
    for _ in range(_NEWTON_STEPS):
        length = slope = 0.0
        for j in range(free):
            square = (_squared(g[j]) + 1e-60) / (t - m[j]) ** 2
            length, slope = length + square, slope + square / (t - m[j])
        if length <= left:
            break
        t += (math.sqrt(length) / room - 1) * length / slope
    rest = left
    for j in range(free):
        promise += _squared(g[j]) / (t - m[j])
        if j == free - 1 and t > goal:  # The rest of the budget goes to the strongest mode anyway.
            size = math.sqrt(_squared(g[j]))
            g[j] = (g[j] * (1 / size) if size else 1 + 0j) * math.sqrt(max(rest, 0.0))
        else:
            g[j] *= 1 / (t - m[j])
            rest -= _squared(g[j])
    for i in range(free):
        optimum[i] = 0j
        for j in range(free):
            optimum[i] += modes[i, j] * g[j]
    return float(promise + t * left - goal)
