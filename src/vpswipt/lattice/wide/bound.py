"""A form that counts, from the root on, the cost that the open levels are sure to add.

A plain search takes that cost for 0, and so stalls on nearly orthogonal bases, where it is almost
all. Move the origin to a point that no single step improves, with each axis pointing downhill:
f(z) = f₀ + 2gᵀz + zᵀGz. For p ≥ 0 and whole z, no pᵢzᵢ(zᵢ − 1) is negative. Take these out of f.
While G − diag(p) is positive definite, the rest is a convex quadratic, whose least value f₀ − gap
bounds f (the relaxation of Park and Boyd). Newton's method on p makes the gap small, and only the
gap is left to search.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.lattice.wide.form import TIE, Form, add_row, invert_pull, new_form, zeros
from vpswipt.simd import LaneArray, as_lanes, inline, integer_array, is_set, step

_MAX_STEPS = 80
_SLOW = 0.85  # Newton's method ends once a full step leaves this share of the gap.


class Relaxed(NamedTuple):
    """Level i of `form` is signs[i] times the move of level order[i] from the origin."""

    form: Form
    order: LaneArray
    signs: LaneArray
    gap: float


@step
def relax(
    memory: NDArray[Any], plain: Form, origin: LaneArray, cost: float, stop: NDArray[Any]
) -> tuple[Relaxed, float]:
    """Improve `origin`, of this cost, by single steps, and relax there. Returns its cost too.

    The gap is infinite if the basis is too far from orthogonal.
    """
    size = plain.pull.rows
    G, g, signs = zeros(memory, size, size), zeros(memory, 1, size), zeros(memory, 1, size)
    _expand(memory, plain, origin, G, g)
    cost = _descend(G, g, origin, cost)
    for i in range(size):
        signs[i] = 1.0 if g[i] <= 0.0 else -1.0
        g[i] = -abs(g[i])
        for j in range(i):
            G[i, j] = G[j, i] = G[i, j] * signs[i] * signs[j]
    form, order = new_form(memory, size, 1), integer_array(memory, 1, size)
    p, y, pull = zeros(memory, 1, size), zeros(memory, 1, size), zeros(memory, size, size)
    gap = _narrow(memory, G, g, cost, stop, p, y)
    if gap < math.inf:
        _factorise(G, p, y, pull, signs, order)
        _merge_penalties(G, p, y, pull, form)
    return Relaxed(form, order, signs, gap), cost


@step
def _expand(
    memory: NDArray[Any], plain: Form, origin: LaneArray, G: LaneArray, g: LaneArray
) -> None:
    """G and g at the origin. Only G's lower triangle is right."""
    size = G.rows
    pull, room = zeros(memory, size, size), zeros(memory, 2, size)
    invert_pull(plain.pull, 1.0, pull)
    for i in range(size):
        room[0, i] = origin[i] + plain.centre[i]
        add_row(room, 0, room[0, i], pull, i, i)
    for l in range(size):
        for j in range(size):
            room[1, j] = pull[j, l] if j > l else 1.0 if j == l else 0.0
        add_row(g, 0, plain.weight[l] * room[0, l], room, 1, size)
        for j in range(l, size):
            add_row(G, j, plain.weight[l] * room[1, j], room, 1, j + 1)


@step
def _descend(G: LaneArray, g: LaneArray, origin: LaneArray, cost: float) -> float:
    tie, gained = TIE * cost, 0.0
    for _ in range(_MAX_STEPS):
        before = gained
        for i in range(G.rows):
            gain = 2.0 * abs(g[i]) - G[i, i]
            if gain > tie:
                move = -math.copysign(1.0, g[i])
                origin[i] += move
                gained += gain
                for j in range(G.rows):
                    g[j] += move * G[max(i, j), min(i, j)]
        if gained == before:
            break
    return cost - gained


@step
def _invert(A: LaneArray, column: LaneArray) -> float:
    """Invert a symmetric matrix in place. Returns log det, or −inf if it is not definite."""
    size, whole, logarithm = A.rows, as_lanes(A), 0.0
    for k in range(size):
        if not A[k, k] > 0.0:
            return -math.inf
        inverse, logarithm = 1.0 / A[k, k], logarithm + math.log(A[k, k])
        for block in range(whole.columns):
            whole[k, block] *= inverse
        for i in range(size):
            column[i], A[i, k] = (0.0, inverse) if i == k else (A[i, k], 0.0)
        for block in range(0, whole.columns, 2):
            other = min(block + 1, whole.columns - 1)
            a, b = whole[k, block], whole[k, other]
            for i in range(size):
                first, second = whole[i, block] - a * column[i], whole[i, other] - b * column[i]
                whole[i, block], whole[i, other] = first, second
    return logarithm


@step
def _evaluate(
    G: LaneArray, g: LaneArray, p: LaneArray, A: LaneArray, y: LaneArray
) -> tuple[float, float]:
    """The gap and the barrier at p. Leaves A = (G − diag p)⁻¹, and the quadratic's minimiser y."""
    size, barrier, gap = G.rows, 0.0, 0.0
    for i in range(size):
        for j in range(size):
            A[i, j] = G[i, j]
        A[i, i] = G[i, i] - p[i]
        barrier -= 0.25 * math.log(p[i]) if p[i] > 0.0 else -math.inf
    if barrier < math.inf:
        barrier -= _invert(A, y)
    for i in range(size):
        y[i] = 0.0
    for i in range(size):
        add_row(y, 0, -(g[i] + 0.5 * p[i]), A, i, size)
    for i in range(size):
        gap -= (g[i] + 0.5 * p[i]) * y[i]
    return (gap if barrier < math.inf else math.inf), barrier


@step
def _narrow(
    memory: NDArray[Any],
    G: LaneArray,
    g: LaneArray,
    cost: float,
    stop: NDArray[Any],
    p: LaneArray,
    y: LaneArray,
) -> float:
    """Choose p, and return the gap. Leaves the quadratic's minimiser in y.

    The barrier −log det(G − diag p) keeps the rest of the quadratic steep, which prunes too.
    """
    size, gap, barrier = G.rows, math.inf, math.inf
    A, hessian = zeros(memory, size, size), zeros(memory, size, size)
    change, start = zeros(memory, 1, size), zeros(memory, 1, size)
    for share in (0.8, 0.4, 0.15):
        if gap == math.inf:
            for i in range(size):
                p[i] = share * max(-2.0 * g[i], 0.02 * G[i, i])
            gap, barrier = _evaluate(G, g, p, A, y)
    for _ in range(_MAX_STEPS):
        if not TIE * cost < gap < math.inf or is_set(stop):
            break
        flatness = 0.0
        for i in range(size):
            flatness += A[i, i] / size
        if gap * flatness < 3.0:  # So few levels can leave their best that the tree is small.
            break
        weight = 0.4 * gap / size
        _newton_step(A, y, p, weight, hessian, change)
        before, merit, length = gap, gap + weight * barrier, 1.0
        for i in range(size):
            start[i], length = p[i], min(length, -0.9 * p[i] / change[i] if change[i] < 0 else 1.0)
        while True:
            for i in range(size):
                p[i] = start[i] + length * change[i] if length else start[i]
            gap, barrier = _evaluate(G, g, p, A, y)
            if gap + weight * barrier < merit or length == 0.0:
                break
            length = 0.5 * length if length > 1e-3 else 0.0
        if length == 0.0 or (length == 1.0 and gap > _SLOW * before):
            break
    return gap


@inline
def _newton_step(
    A: LaneArray, y: LaneArray, p: LaneArray, weight: float, hessian: LaneArray, change: LaneArray
) -> None:
    size = A.rows
    for i in range(size):
        for j in range(size):
            hessian[i, j] = A[i, j] * (2.0 * (y[i] - 0.5) * (y[j] - 0.5) + weight * A[i, j])
        hessian[i, i] += 0.25 * weight / (p[i] * p[i])
    _invert(hessian, change)
    for i in range(size):
        change[i] = 0.0
    for i in range(size):
        slope = y[i] * (y[i] - 1.0) + weight * (A[i, i] - 0.25 / p[i])
        add_row(change, 0, -slope, hessian, i, size)


@step
def _factorise(
    G: LaneArray, p: LaneArray, y: LaneArray, pull: LaneArray, signs: LaneArray, order: LaneArray
) -> None:
    """Write (z − y)ᵀ(G − diag p)(z − y) as Σ Gᵢᵢ·(zᵢ − yᵢ + Σ_{j>i} pullⱼᵢ·(zⱼ − yⱼ))².

    The flattest levels come last in the search.
    """
    size = G.rows
    for i in range(size):
        G[i, i], order[i] = G[i, i] - p[i], i
    for k in range(size):
        least = k
        for i in range(k + 1, size):
            least = i if G[i, i] < G[least, least] else least
        for i in range(size):
            G[k, i], G[least, i] = G[least, i], G[k, i]
        for i in range(size):
            G[i, k], G[i, least] = G[i, least], G[i, k]
        for i in range(k):
            pull[k, i], pull[least, i] = pull[least, i], pull[k, i]
        p[k], p[least], y[k], y[least] = p[least], p[k], y[least], y[k]
        signs[k], signs[least], order[k], order[least] = (
            signs[least],
            signs[k],
            order[least],
            order[k],
        )
        for i in range(k + 1, size):
            pull[i, k] = G[k, i] / G[k, k]
            add_row(G, i, -pull[i, k], G, k, size)


@step
def _merge_penalties(G: LaneArray, p: LaneArray, y: LaneArray, pull: LaneArray, form: Form) -> None:
    """Add pᵢzᵢ(zᵢ − 1) to each level, and complete its square."""
    size, centre = G.rows, form.centre
    for i in range(size):
        form.weight[i], form.rebate[i] = G[i, i] + p[i], 0.25 * p[i]
        share, own = G[i, i] / form.weight[i], 0.5 - y[i]
        for j in range(i + 1, size):
            own -= pull[j, i] * y[j]
            pull[j, i] *= share
        form.bend[i], y[i] = p[i] / share, share * own - 0.5
    invert_pull(pull, -1.0, form.pull)
    for i in range(size):
        centre[i] = y[i]
        add_row(centre, 0, -y[i], form.pull, i, i)
