"""`vp-beam`: data at just the power that it needs, on an energy signal that the modulo hides.

With each user's row divided by its amplitude, x = α·e + F(s − α·He) gives Hx = s whatever α is.
Its power is α²‖e⊥‖² + ‖Fs‖², where e⊥ is the part of e that no user hears. The offsets minimise
‖Fs‖² − 2α·Re⟨Fs, e⟩, so that power never falls as α grows, and a bracket finds the largest α.
Under ceilings or behind an amplifier that clips, the largest share of any limit takes its place.

The lanes hold the vectors of one block, so that no block waits for another's bracket.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.lattice.basis import Basis, new_basis, start_basis
from vpswipt.lattice.factor import Factor, factorise, load_rows, new_factor, quadratic_form, solve
from vpswipt.lattice.reduction import reduce_for_search
from vpswipt.lattice.search import closest
from vpswipt.lattice.tree import Tree, allow_nodes, is_complete, new_tree
from vpswipt.precoding.beams.band import Mix
from vpswipt.precoding.beams.keys import Bursting
from vpswipt.precoding.beams.modes import MARGIN, at_full_power, mark_uncertified, tones_for
from vpswipt.precoding.beams.targeted import Signal, Targeted, scale_blocks
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import sparing, weighted_rows
from vpswipt.precoding.compiled import Searching, channels_of
from vpswipt.precoding.contract import NeedsLongBlocks
from vpswipt.precoding.inversion import VP
from vpswipt.precoding.kernel_steps import Job, new_vectors, squared_length
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    Real,
    complex_array,
    conj,
    gather,
    inline,
    is_set,
    kernel,
    lane,
    lane_numbers,
    maximum,
    nearest,
    norm,
    rows,
    scatter,
    splat,
    step,
    where,
    workspace,
)

_UNUSED = 0.01  # The share of the power that may be left for the common scaling.
_SEARCHES = 10
_LONG_BLOCK = 16


@dataclass(frozen=True)
class VPBeam(Bursting, Targeted, Searching, NeedsLongBlocks):
    r"""VP at just the power for a target SER, on an energy beam that takes the rest: `vp-beam`.

    The transmitter takes the energy signal out of the data beforehand, and the offsets absorb it,
    so receivers are those of plain VP. A block whose data alone needs more than P is `missed`.

    Parameters
    ----------
    ser_target : float
        The SER that each user is to get.
    aim : "weakest" or "mean"
        Whether the other power goes to the least or the mean of the devices' received powers, each
        over its need.
    sinr_target_db : float or (K,), dB, optional
        In place of `ser_target`: the SINR that each user is to get, or one for each.
    width : int, optional
        Search with a fixed effort: so many partial points, 1 to 16384, go on from each level.
        None is the exact search.
    waveform : "tone", "uniform" or "shaped"
        The energy signal across the subcarriers: the best for received power, equal tones that
        arrive in step, or a multisine for the devices' own harvesters.
    duty : float
        Above 0, and at most 1. The energy signal is sent in the first round(duty·T) vectors alone,
        and so much stronger.

    Notes
    -----
    eₜ is the signal of `EnergyBeam` for this aim. The diagonal D holds the amplitudes at which the
    modulo receivers have the target.

    .. math::

        x_t = \alpha e_t + F\left(D(u_t + \tau l_t) - \alpha H e_t\right)

    Each lₜ minimises the norm of the second term. α is the largest at which the block's mean power
    is at most P, sought until under 1 % is unused or for ten tries. The block is then scaled to P.

    References
    ----------
    [This project]. In [Luo 2015] it is the receivers that cancel the energy signal.

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> H, u = np.array([[1, 0.2j], [0.3, 1]]), vp.QAM(4).random_symbols((16, 2), seed=0)
    >>> tx = vp.precode(H, u, vp.VPBeam(ser_target=1e-3), 4, power=1000.0)
    >>> bool((vp.QAM(4).detect(tx.receiver_gain * (tx.x @ H.T), modulo=True) == u).all())
    True
    """

    name: ClassVar[str] = "vp-beam"

    def short_block(self, length: int, devices: int) -> str | None:
        if length >= _LONG_BLOCK:
            return None
        return f"loses harvested power on blocks shorter than {_LONG_BLOCK}, about 1 dB at 1"

    @property
    def _rides_on_tones(self) -> bool:
        return self.aim == "weakest"

    def _mix(self, job: Job) -> Mix:
        burst, inverse = self._burst(job.repeats), VP(width=self.width)
        return Mix(self.aim, self.waveform, burst, slice(None), inverse)

    def _send(
        self, job: Job, briefing: Briefing, noises: RealArray, signal: Signal, out: Transmission
    ) -> RealArray:
        amplitudes, energy = np.sqrt(noises / self._variance(briefing.qam)), signal()
        tones, modes = tones_for(energy.modes, job.repeats)
        modes = energy.full if modes.shape == energy.full.shape else at_full_power(modes, briefing)
        ceilings, size = np.empty((0, job.antennas), complex), job.users + modes.shape[1]
        if briefing.ceilings:
            ceilings = weighted_rows(briefing.ceilings, job.power)
            size += job.antennas
        peak = job.power / (briefing.saturation_power or math.inf)
        H = channels_of(job) * (1 / amplitudes)[..., None]
        if (A := sparing(briefing)) is not None:
            H, modes = H @ A, modes @ np.linalg.inv(A).T
        job = job._replace(
            H=rows(H),
            u=job.u.reshape(job.offsets.shape),
            gamma=job.gamma[..., None],
            exact=job.exact[..., None],
            power=job.power * (1 - MARGIN),
            memory=workspace(size, job.antennas),
        )
        limits = _Limits(rows(ceilings), peak, rows(ceilings[:0] if A is None else A))
        _send(job, rows(modes), rows(tones), limits)
        if job.limits.stop[0]:
            return np.ones(len(amplitudes))
        level = scale_blocks(out, amplitudes, briefing, out.gamma.mean(axis=1))
        mark_uncertified(out, energy.certified)
        return level


class _Limits(NamedTuple):
    """What is to be kept beside P, each scaled so that its limit is P."""

    ceilings: ComplexArray  # A row for each.
    peak: float  # The factor on a sample's power; 0 without an amplifier that clips.
    sparing: ComplexArray  # A, which turns the coordinates of H and the modes into x; or no rows.


class _Block(NamedTuple):
    """One block. Its arrays have a row for each vector, and every lane holds its channel."""

    u: ComplexArray
    offsets: ComplexArray
    tones: ComplexArray
    factor: Factor
    basis: Basis
    tree: Tree
    modes: LaneArray
    heard: LaneArray  # [i, k]: what user k hears of mode i.
    tone: LaneArray  # [i]: mode i's, times α.
    a: LaneArray  # u/τ
    fraction: LaneArray
    point: LaneArray
    s: LaneArray
    x: LaneArray
    covariance: LaneArray  # It has no entries without ceilings.


@kernel
def _send(job: Job, modes: ComplexArray, tones: ComplexArray, limits: _Limits) -> None:
    """Write the unscaled x, γ and the offsets. The job's arrays, but for H, are (N, T, ·)."""
    users, antennas, rank = job.users, job.antennas, tones.shape[1]
    factor, basis = new_factor(job.memory, users, antennas), new_basis(job.memory, users)
    tree, vectors = new_tree(job.memory, users, False), new_vectors(job, antennas)
    own, heard = complex_array(job.memory, rank, antennas), complex_array(job.memory, rank, users)
    fraction, point = complex_array(job.memory, users, 1), complex_array(job.memory, users, 1)
    tone = complex_array(job.memory, rank, 1)
    covariance = complex_array(job.memory, antennas if len(limits.ceilings) else 0, antennas)
    room = own, heard, tone, vectors.a, fraction, point, vectors.s, vectors.x, covariance
    for n in range(len(job.H)):
        block = _Block(job.u[n], job.offsets[n], tones, factor, basis, tree, *room)
        load_rows(factor, job.H[n : n + 1], 0)
        for i in range(rank):
            for m in range(antennas):
                own[i, m] = splat(modes[n, i * antennas + m])
            for k in range(users):
                heard[i, k] = splat(0j)
                for m in range(antennas):
                    heard[i, k] += factor.star[k, m] * own[i, m]
        factorise(factor)
        start_basis(basis, factor)
        reduce_for_search(basis, job.limits.wide)
        size = _largest_size(job, block, limits, job.exact[n])
        if is_set(job.limits.stop):
            return
        for t in range(0, job.repeats, LANES):
            _set_x(job, block, limits, t, size)
            for m in range(antennas):
                scatter(job.x[n], t, m, block.x[m] * job.tau)
            scatter(job.gamma[n], t, 0, squared_length(block.x, antennas) * (job.tau * job.tau))


@step
def _largest_size(job: Job, block: _Block, limits: _Limits, exact: BoolArray) -> float:
    """α, in units of τ, whose offsets are left in the block. If none fits, it is 0.

    The power is near α² plus a constant, so each guess makes up for what the last one missed by.
    Where that would leave the bracket, the guess is interpolated between its ends.
    """
    limit = job.power / (job.tau * job.tau)
    goal, unheard, data = (1.0 - 0.4 * _UNUSED) * limit, 1.0, 0.0
    for i in range(block.heard.rows):
        for k in range(job.users):
            block.s[k] = block.heard[i, k]
        unheard -= lane(quadratic_form(block.factor.mu, block.factor.d, block.s, block.point), 0)
    for k in range(job.users):
        data += (1.0 / 6.5) / lane(block.basis.d[k], 0)  # Rounding alone would cost a sixth.
    low, high, low_power, high_power = 0.0, math.inf, data, math.inf
    square, fitted = goal - data if goal > data else 0.0, False
    for left in range(_SEARCHES, -1, -1):
        power = square * max(unheard, 0.0) + _search(job, block, math.sqrt(square), exact)
        if len(limits.ceilings) or limits.peak:
            power = _load(job, block, limits, math.sqrt(square))
        fits = power <= limit
        if not (left and (power < (1.0 - _UNUSED) * limit if fits else square > 0.0)):
            break
        if fits:
            low, low_power, fitted = square, power, True
        else:
            high, high_power = square, power
        square += (goal - power) * 1.5 ** max(_SEARCHES - left - 1, 0)
        if left == 1 or not (fitted or low < square < high):
            square = low
        elif not low < square < high:
            share = (goal - low_power) / (high_power - low_power)
            square = low + (high - low) * (min(share, 0.9) if share > 0.1 else 0.1)
    return math.sqrt(square)


@inline
def _load_target(job: Job, block: _Block, t: int, size: float) -> None:
    """Set s = u/τ − α·He for the vectors from t on, and with it `a` and `tone`."""
    for k in range(job.users):
        block.a[k] = block.s[k] = gather(block.u, t, k) * (1.0 / job.tau)
    for i in range(block.heard.rows):
        block.tone[i] = gather(block.tones, t, i) * size
        for k in range(job.users):
            block.s[k] -= block.heard[i, k] * block.tone[i]


@inline
def _counted(job: Job, t: int, value: Complex) -> Complex:
    """With 0 in the lanes that are past the block's end, and repeat its last vector."""
    return where(lane_numbers() < job.repeats - t, value, 0.0)


@inline
def _sum(value: Real) -> float:
    total = 0.0
    for index in range(LANES):
        total += lane(value, index)
    return total


@step
def _search(job: Job, block: _Block, size: float, exact: BoolArray) -> float:
    """Write the block's offsets for α = `size`, and return its mean ‖Fs‖²."""
    tree, fraction, point, s, total = block.tree, block.fraction, block.point, block.s, splat(0.0)
    for t in range(0, job.repeats, LANES):
        if is_set(job.limits.stop):
            break
        _load_target(job, block, t, size)
        for k in range(job.users):
            s[k], fraction[k] = nearest(s[k]), s[k] - nearest(s[k])
        allow_nodes(tree, job.limits.max_nodes)
        closest(tree, block.basis, fraction, job.limits, point)
        for k in range(job.users):
            offset = nearest(point[k] - fraction[k]) - s[k]
            scatter(block.offsets, t, k, offset)
            s[k] = block.a[k] + offset
        scatter(exact, t, 0, is_complete(tree))
        total += _counted(job, t, quadratic_form(block.factor.mu, block.factor.d, s, point))
    return _sum(total) / job.repeats


@step
def _set_x(job: Job, block: _Block, limits: _Limits, t: int, size: float) -> None:
    """x/τ for the vectors from t on, with the offsets in the block."""
    _load_target(job, block, t, size)
    for k in range(job.users):
        block.s[k] += gather(block.offsets, t, k)
    solve(block.factor, block.s, block.x)
    for m in range(job.antennas):
        for i in range(block.modes.rows):
            block.x[m] += block.modes[i, m] * block.tone[i]
    for m in range(len(limits.sparing) - 1, -1, -1):
        block.x[m] *= limits.sparing[m, m]
        for j in range(m):
            block.x[m] += block.x[j] * limits.sparing[m, j]


@step
def _load(job: Job, block: _Block, limits: _Limits, size: float) -> float:
    """The most of the block's power, of what a ceiling hears, and of a sample's power."""
    x, covariance, total, peak = block.x, block.covariance, splat(0.0), splat(0.0)
    for index in range(covariance.rows * job.antennas):
        covariance[index] = splat(0j)
    for t in range(0, job.repeats, LANES):
        if is_set(job.limits.stop):
            break
        _set_x(job, block, limits, t, size)
        for m in range(job.antennas):
            x[m] = _counted(job, t, x[m])
            total, peak = total + norm(x[m]), maximum(peak, norm(x[m]))
        for m in range(covariance.rows):
            for j in range(m + 1):
                covariance[m, j] += x[m] * conj(x[j])
    most = _sum(total)
    for b in range(len(limits.ceilings)):
        heard = splat(0.0)
        for m in range(job.antennas):
            row = 0.5 * covariance[m, m] * limits.ceilings[b, m].conjugate()
            for j in range(m):
                row += covariance[m, j] * limits.ceilings[b, j].conjugate()
            heard += 2.0 * (row * limits.ceilings[b, m]).real
        most = max(most, _sum(heard))
    most /= job.repeats
    for index in range(LANES):
        most = max(most, limits.peak * lane(peak, index))
    return most
