"""VP-EH's problem: the s = a + l nearest to the line c·v₁, with each part of l within ±B.

A first pass tries each offset of the strongest entry, and rounds the other entries in turn. For
few users it nearly always proves its own answer. The rest is settled by a search over c.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.precoding.eigenmode import find_mode, new_mode
from vpswipt.precoding.steering.coefficient_search import (
    TIE,
    CoefficientSearch,
    best_coefficient,
    new_coefficient_search,
)
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    Real,
    clip,
    complex_array,
    conj,
    gather,
    inline,
    is_set,
    kernel,
    lane,
    lane_numbers,
    minimum,
    nearest,
    norm,
    pair,
    real_array,
    rows,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
    workspace,
)

MAX_OFFSET = 256  # The time grows with its square.
_NOISE = 1e-24  # Misfits closer than this differ by rounding alone.


class Line(NamedTuple):
    """The line of each lane, with its entries sorted by falling |vₖ|."""

    v: LaneArray
    place: LaneArray  # Where each user's entry went.
    a: LaneArray
    weight: LaneArray  # Sₖ₋₁/Sₖ, where Sₖ = Σ_{j≤k} |vⱼ|²
    update: LaneArray  # conj(vₖ)/Sₖ
    l: LaneArray
    c: LaneArray  # For a row of pivots,
    misfit: LaneArray  # which go side by side so that none waits for its own last step.
    search: CoefficientSearch


def nearest_to_mode(
    H: ComplexArray, u: ComplexArray, tau: float, bound: int, stop: NDArray[np.uint8]
) -> ComplexArray:
    """The points s (N, T·K), in units of τ, for channels (N, K, M) and symbols (N, T·K)."""
    found, (_, users, antennas) = np.zeros(u.shape, complex), H.shape
    memory = workspace(users, antennas + users)
    _align_all(rows(H), rows(u), users, tau, float(bound), stop, memory, found)
    return found


@kernel
def _align_all(
    matrices: ComplexArray,
    u: ComplexArray,
    users: int,
    tau: float,
    bound: float,
    stop: NDArray[Any],
    memory: NDArray[Any],
    found: ComplexArray,
) -> None:
    H, mode = complex_array(memory, users, matrices.shape[1] // users), new_mode(memory, users)
    a, s = complex_array(memory, users, 1), complex_array(memory, users, 1)
    line = new_line(memory, users, bound)
    for first in range(0, len(matrices), LANES):
        for index in range(matrices.shape[1]):
            H[index] = gather(matrices, first, index)
        find_mode(mode, H)
        set_line(line, mode.v)
        for start in range(0, u.shape[1], users):
            if is_set(stop):
                return
            for k in range(users):
                a[k] = gather(u, first, start + k) * (1.0 / tau)
            align(line, a, bound, stop, s)
            for k in range(users):
                scatter(found, first, start + k, s[k])


@step
def new_line(memory: NDArray[Any], size: int, bound: float) -> Line:
    """Room for a line in `size` dimensions."""
    return Line(
        complex_array(memory, size, 1),
        real_array(memory, size, 1),
        complex_array(memory, size, 1),
        real_array(memory, size, 1),
        complex_array(memory, size, 1),
        complex_array(memory, size, 1),
        complex_array(memory, 2 * int(bound) + 1, 1),
        real_array(memory, 2 * int(bound) + 1, 1),
        new_coefficient_search(memory, size),
    )


@step
def set_line(line: Line, v: LaneArray) -> None:
    """Take the unit vector v, turned so that its largest entry is real."""
    for k in range(v.rows):
        place = splat(0.0)
        for j in range(v.rows):
            ahead = norm(v[j]) >= norm(v[k]) if j < k else norm(v[j]) > norm(v[k])
            place += where(ahead, 1.0, 0.0)
        line.place[k] = place
    _sort(line, v, line.v)
    turn = conj(line.v[0]) / sqrt(norm(line.v[0]))
    total = splat(0.0)
    for k in range(v.rows):
        line.v[k] *= turn
        before, total = total, total + norm(line.v[k])
        line.weight[k], line.update[k] = before / total, conj(line.v[k]) / total


@step
def align(line: Line, a: LaneArray, bound: float, stop: NDArray[Any], s: LaneArray) -> None:
    """Set s to the optimum. Of equally good points, it favours those with small offsets."""
    size = a.rows
    _sort(line, a, line.a)
    line.l[0], best = _try_pivots(line, bound, stop)
    c = (line.a[0] + line.l[0]) * line.update[0].real
    # An entry that is not rounded to its nearest value costs at least a quarter of its weight.
    # A misfit below all these costs is therefore the smallest.
    doubtful = splat(0.0) > 0.0
    for k in range(1, size):
        line.l[k], c, _ = _round_entry(line, k, c, bound)
        doubtful |= best > 0.25 * line.weight[k]
    if some(doubtful):
        for index in range(LANES):
            if lane(doubtful, index):
                _settle(line, index, lane(best, index), bound, stop)
    for k in range(size):
        s[k] = a[k]
        for j in range(size):
            s[k] += where(line.place[k] == j, line.l[j], 0.0)


@step
def _sort(line: Line, vector: LaneArray, ordered: LaneArray) -> None:
    for j in range(vector.rows):
        entry = splat(0j)
        for k in range(vector.rows):
            entry = where(line.place[k] == j, vector[k], entry)
        ordered[j] = entry


@step
def _try_pivots(line: Line, bound: float, stop: NDArray[Any]) -> tuple[Complex, Real]:
    """The offset of the strongest entry that rounds best, from 0 outward, and its misfit."""
    c, misfit, scale = line.c, line.misfit, line.update[0].real
    pivot, best = splat(0j), splat(math.inf)
    for row in range(c.rows):
        for j in range(c.rows):
            c[j], misfit[j] = (line.a[0] + pair(_zigzag(row), _zigzag(j))) * scale, splat(0.0)
        least = splat(0.0)
        for k in range(1, line.v.rows):
            least = splat(math.inf)
            for j in range(c.rows):
                _, c[j], cost = _round_entry(line, k, c[j], bound)
                misfit[j] += cost
                least = minimum(misfit[j], least)
            if not some(least < best):  # Misfits only grow, so this row holds nothing better.
                break
        for j in range(c.rows if some(least < best) else 0):
            better = misfit[j] < best
            pivot = where(better, pair(_zigzag(row), _zigzag(j)), pivot)
            best = where(better, misfit[j] * (1.0 - TIE) - _NOISE, best)
        if is_set(stop):
            break
    return pivot, best


@inline
def _zigzag(rank: int) -> int:
    """0, −1, 1, −2, 2, …"""
    return (rank >> 1) ^ -(rank & 1)


@inline
def _round_entry(line: Line, k: int, c: Complex, bound: float) -> tuple[Complex, Complex, Real]:
    """Round entry k to the line fitted so far: its offset, the new c, and the added misfit.

    This is recursive least squares for c, so ‖s‖² − |vᴴs|² comes as a sum with no cancellation.
    """
    wanted = c * line.v[k] - line.a[k]
    offset = clip(nearest(wanted), -bound, bound)
    error = offset - wanted
    return offset, c + line.update[k] * error, line.weight[k] * norm(error)


@step
def _settle(line: Line, index: int, seed: float, bound: float, stop: NDArray[Any]) -> None:
    """Replace one lane's offsets, if any point beats their misfit."""
    search = line.search
    for k in range(line.v.rows):
        search.v[k], search.a[k] = splat(lane(line.v[k], index)), splat(lane(line.a[k], index))
    best, c = best_coefficient(search, bound, seed, stop)
    if best < seed:
        for k in range(line.v.rows):
            offset = clip(nearest(c * search.v[k] - search.a[k]), -bound, bound)
            line.l[k] = where(lane_numbers() == index, offset, line.l[k])
