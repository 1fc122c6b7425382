"""Symbol-level precoding: channel inversion that may push the outermost symbols further out."""

from dataclasses import dataclass
from typing import ClassVar

from vpswipt.arrays import ComplexArray
from vpswipt.convex.nonnegative import Program, descend, minimise, new_program
from vpswipt.lattice.factor import Factor, factorise, load_rows, new_factor, quadratic_form, solve
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme
from vpswipt.precoding.kernel_steps import Job, Vectors, load_symbols, new_vectors, write
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import (
    LANES,
    LaneArray,
    complex_array,
    conj,
    copysign,
    inline,
    is_set,
    kernel,
    maximum,
    pair,
    real_array,
    scatter,
    splat,
    step,
    where,
)


@dataclass(frozen=True)
class SLP(CompiledScheme):
    r"""Symbol-level precoding by constructive interference, exactly: `slp`.

    Receivers need nothing. The move, s − u, is the transmission's `harmless`.

    Notes
    -----
    It sends Fs, scaled to P. Only the outermost parts of u may move, and only outward. Over the 2K
    real parts i, for N-QAM:

    .. math::

        \min_s \|Fs\|^2 \quad \text{subject to}

        s_i / u_i \ge 1 \ \text{ if } |u_i| = \sqrt{N} - 1, \quad \text{else } s_i = u_i

    References
    ----------
    Constructive interference is [Standard]. Here it is a non-negative least-squares problem.

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> round(float(vp.precode(H, u, vp.SLP(), 4).gamma), 6)  # ZF has 42
    38.0
    """

    name: ClassVar[str] = "slp"
    modulo: ClassVar[bool] = False
    _reports: ClassVar[tuple[str, ...]] = ("harmless",)
    inexact_reason: ClassVar[str] = "rounding kept the solver from proving its optimum"

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        assert out.harmless is not None
        _push(job, out.harmless.reshape(len(job.H), -1))


@kernel
def _push(job: Job, moves: ComplexArray) -> None:
    users = job.users
    factor, vectors = new_factor(job.memory, users, job.antennas), new_vectors(job, job.antennas)
    program, inverse = new_program(job.memory, 2 * users), complex_array(job.memory, users, users)
    signs, slope = real_array(job.memory, 1, 2 * users), real_array(job.memory, 1, 2 * users)
    for first in range(0, len(job.H), LANES):
        load_rows(factor, job.H, first)
        factorise(factor)
        _invert_gram(factor, inverse)
        for t in range(job.repeats):
            if is_set(job.limits.stop):
                return
            load_symbols(job, first, t, vectors)
            _pose(program, inverse, vectors.a, 0.5 - 1.5 / job.tau, signs)
            _set_slope(factor, vectors.s, signs, program.g)
            exact = minimise(program, job.limits.stop)
            # G squares the condition number. One more step, from the factor, wins the digits back.
            _move(program.delta, signs, vectors)
            _set_slope(factor, vectors.s, signs, slope)
            descend(program, slope)
            for i in range(2 * users):
                program.delta[i] = where(exact, program.delta[i] + slope[i], 0.0)
            _move(program.delta, signs, vectors)
            solve(factor, vectors.s, vectors.x)
            for k in range(users):
                scatter(moves, first, t * users + k, (vectors.s[k] - vectors.a[k]) * job.tau)
                vectors.s[k] = vectors.a[k]
            write(job, first, t, vectors, exact)


@step
def _invert_gram(factor: Factor, inverse: LaneArray) -> None:
    """The lower triangle of (HHᴴ)⁻¹ = μ⁻ᴴD⁻¹μ⁻¹."""
    mu, d, _, column = factor
    for j in range(d.rows):
        column[j] = splat(1 + 0j)
        for k in range(j + 1, d.rows):
            entry = splat(0j)
            for i in range(j, k):
                entry -= mu[k, i] * column[i]
            column[k] = entry
        _finish_solve(factor, j)
        for k in range(j, d.rows):
            inverse[k, j] = column[k]


@inline
def _finish_solve(factor: Factor, start: int) -> None:
    """From e = μ⁻¹s in the scratch, (HHᴴ)⁻¹s, from entry `start` on."""
    mu, d, _, e = factor
    for k in range(d.rows - 1, start - 1, -1):
        entry = e[k] * (1.0 / d[k])
        for i in range(k + 1, d.rows):
            entry -= conj(mu[i, k]) * e[i]
        e[k] = entry


@step
def _pose(
    program: Program, inverse: LaneArray, a: LaneArray, edge: float, signs: LaneArray
) -> None:
    """Entries 2k and 2k + 1 are the outward moves of the two parts of symbol k."""
    G = program.G
    for k in range(a.rows):
        for i, part in ((2 * k, a[k].real), (2 * k + 1, a[k].imag)):
            signs[i], program.allowed[i] = copysign(1.0, part), where(abs(part) > edge, 1.0, 0.0)
        for j in range(k + 1):
            entry, i, l = inverse[k, j], 2 * k, 2 * j
            G[i, l] = G[l, i] = entry.real * (signs[i] * signs[l])
            G[i + 1, l + 1] = G[l + 1, i + 1] = entry.real * (signs[i + 1] * signs[l + 1])
            G[i, l + 1] = G[l + 1, i] = -entry.imag * (signs[i] * signs[l + 1])
            G[i + 1, l] = G[l, i + 1] = entry.imag * (signs[i + 1] * signs[l])


@step
def _set_slope(factor: Factor, s: LaneArray, signs: LaneArray, slope: LaneArray) -> None:
    """Half the gradient of ‖Fs‖² along each outward move."""
    quadratic_form(factor.mu, factor.d, s, factor.scratch)
    _finish_solve(factor, 0)
    for k in range(s.rows):
        slope[2 * k] = factor.scratch[k].real * signs[2 * k]
        slope[2 * k + 1] = factor.scratch[k].imag * signs[2 * k + 1]


@inline
def _move(delta: LaneArray, signs: LaneArray, vectors: Vectors) -> None:
    for k in range(vectors.s.rows):
        across = maximum(delta[2 * k], 0.0) * signs[2 * k]
        along = maximum(delta[2 * k + 1], 0.0) * signs[2 * k + 1]
        vectors.s[k] = vectors.a[k] + pair(across, along)
