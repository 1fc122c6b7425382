"""Symbol-level precoding: channel inversion that may push symbols away from the boundaries."""

import cmath
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from vpswipt.arrays import ComplexArray
from vpswipt.convex.nonnegative import Program, descend, minimise, new_program
from vpswipt.errors import InputError
from vpswipt.lattice.factor import Factor, factorise, load_rows, new_factor, quadratic_form, solve
from vpswipt.modulation import Constellation
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme
from vpswipt.precoding.kernel_steps import Job, Vectors, load_symbols, new_vectors, write
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    Real,
    complex_array,
    conj,
    copysign,
    inline,
    is_set,
    kernel,
    maximum,
    norm,
    pair,
    real_array,
    scatter,
    splat,
    sqrt,
    step,
    where,
)


@dataclass(frozen=True)
class SLP(CompiledScheme):
    r"""Symbol-level precoding by constructive interference, exactly: `slp`.

    Receivers need nothing. The move, s − u, is the transmission's `harmless`.

    Notes
    -----
    It sends Fs, scaled to P, for the s that stays at least as far from every decision boundary as u
    is. Under N-QAM only the outermost parts may move, and only outward. Over the 2K real parts i:

    .. math::

        \min_s \|Fs\|^2 \quad \text{subject to}

        s_i / u_i \ge 1 \ \text{ if } |u_i| = \sqrt{N} - 1, \quad \text{else } s_i = u_i

    Under N-PSK each symbol may move anywhere between the two edges of its sector:

    .. math::

        \left|\angle \frac{s_k - u_k}{u_k}\right| \le \frac{\pi}{N}

    It refuses other constellations.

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

    def _check_constellation(self, qam: Constellation, scaling: str) -> None:
        if not (qam._levels or qam._half_angle):
            raise InputError(
                f"slp does not know where the points of {qam._title} may move; leave it out, or "
                "give qam, or the constellation psk"
            )

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        assert out.harmless is not None
        qam = briefing.qam
        edge, turn = 0.0, cmath.rect(1.0, qam._half_angle or 0.0)
        if qam._levels:
            edge, turn = (qam._levels[0] - 1.5) / qam.tau, 0j
        _push(job, _Rule(edge, turn, float(qam.order == 2)), out.harmless.reshape(len(job.H), -1))


class _Rule(NamedTuple):
    """Where a constellation's symbols may move."""

    edge: float  # On a grid, the parts beyond this may move outward.
    turn: complex  # Under PSK, what turns a symbol onto an edge of its sector; on a grid, 0.
    is_real: (
        float  # 1 under BPSK, where no one reads the imaginary part, so it may move either way.
    )


@kernel
def _push(job: Job, rule: _Rule, moves: ComplexArray) -> None:
    users = job.users
    factor, vectors = new_factor(job.memory, users, job.antennas), new_vectors(job, job.antennas)
    program, inverse = new_program(job.memory, 2 * users), complex_array(job.memory, users, users)
    directions, slope = (
        complex_array(job.memory, 1, 2 * users),
        real_array(job.memory, 1, 2 * users),
    )
    for first in range(0, len(job.H), LANES):
        load_rows(factor, job.H, first)
        factorise(factor)
        _invert_gram(factor, inverse)
        for t in range(job.repeats):
            if is_set(job.limits.stop):
                return
            load_symbols(job, first, t, vectors)
            _set_directions(program, vectors.a, rule, directions)
            _set_curvature(program.G, inverse, directions)
            _set_slope(factor, vectors.s, directions, program.g)
            exact = minimise(program, job.limits.stop)
            # G squares the condition number. One more step, from the factor, wins the digits back.
            _move(program, directions, vectors)
            _set_slope(factor, vectors.s, directions, slope)
            descend(program, slope)
            for i in range(2 * users):
                program.delta[i] = where(exact, program.delta[i] + slope[i], 0.0)
            _move(program, directions, vectors)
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
def _set_directions(program: Program, a: LaneArray, rule: _Rule, directions: LaneArray) -> None:
    """Entries 2k and 2k + 1 are the two ways in which symbol k may move."""
    for k in range(a.rows):
        i, zero = 2 * k, splat(0.0)
        if rule.turn:
            outward = a[k] * (1.0 / sqrt(norm(a[k])))
            directions[i] = outward * splat(rule.turn)
            directions[i + 1] = outward * conj(splat(rule.turn))
            program.allowed[i] = program.allowed[i + 1] = splat(1.0)
        else:
            directions[i] = pair(copysign(1.0, a[k].real), zero)
            directions[i + 1] = pair(zero, copysign(1.0, a[k].imag))
            program.allowed[i] = where(abs(a[k].real) > rule.edge, 1.0, 0.0)
            program.allowed[i + 1] = where(abs(a[k].imag) > rule.edge, 1.0, rule.is_real)
        program.signed[i], program.signed[i + 1] = zero, splat(rule.is_real)


@step
def _set_curvature(G: LaneArray, inverse: LaneArray, directions: LaneArray) -> None:
    """Half the Hessian of ‖Fs‖² along the moves."""
    for l in range(G.rows):
        for k in range(l // 2, inverse.rows):
            moved = inverse[k, l // 2] * directions[l]
            for i in range(max(2 * k, l), 2 * k + 2):
                G[i, l] = G[l, i] = _along(directions[i], moved)


@step
def _set_slope(factor: Factor, s: LaneArray, directions: LaneArray, slope: LaneArray) -> None:
    """Half the gradient of ‖Fs‖² along each move."""
    quadratic_form(factor.mu, factor.d, s, factor.scratch)
    _finish_solve(factor, 0)
    for i in range(2 * s.rows):
        slope[i] = _along(directions[i], factor.scratch[i // 2])


@inline
def _along(direction: Complex, z: Complex) -> Real:
    return direction.real * z.real + direction.imag * z.imag


@inline
def _move(program: Program, directions: LaneArray, vectors: Vectors) -> None:
    for k in range(vectors.s.rows):
        move = splat(0j)
        for i in range(2 * k, 2 * k + 2):
            size = program.delta[i]
            move += directions[i] * where(program.signed[i] > 0.0, size, maximum(size, 0.0))
        vectors.s[k] = vectors.a[k] + move
