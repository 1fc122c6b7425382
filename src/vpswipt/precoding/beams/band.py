"""An energy signal with a waveform or a duty, and the data beside it, over all the subcarriers.

Each subcarrier's data gets just its amplitudes, and the energy signal e the rest, with one α for
the block. What e leaks into the data grows with α², so the amplitudes are part of the search for α.
What the data leaks into itself is known only afterwards, and is allowed for in another pass.
Arrays are (N, F, ...) here, with the subcarriers on an axis of their own.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.powers import column_powers, peak_powers, row_powers
from vpswipt.precoding.beams.goal import Goal
from vpswipt.precoding.beams.modes import (
    MARGIN,
    above_rounding,
    energy_modes,
    mark_uncertified,
    tones_for,
)
from vpswipt.precoding.briefing import Band, Briefing
from vpswipt.precoding.compiled import CompiledScheme, channels_of, send_compiled
from vpswipt.precoding.distortion import distortion
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.scaling import mean_gamma
from vpswipt.precoding.transmission import Transmission
from vpswipt.precoding.waveforms import Aim, design
from vpswipt.precoding.waveforms.samples import to_samples

_UNUSED = 0.01  # The share of a limit that may be left for the common scaling.
_SEARCHES, _PASSES = 10, 6
_HEADROOM = 0.01
_STEEPNESS = 8  # Errors grow with about this power of the noise, and a target is for their mean.
_MOST_BOOST = 10.0  # Data whose own leak takes more than this is limited by that, and not by power.


class Mix(NamedTuple):
    """What a scheme sends in which of a block's symbols."""

    aim: str
    waveform: str
    energy: slice
    data: slice = slice(0)
    inverse: CompiledScheme | None = None
    """`ZF`, or `VP`, whose modulo hides the energy signal."""
    variance: RealArray | float = 1.0
    """The noise at the slicer that gives the target, for all users or for each."""


class _Trials(NamedTuple):
    """Some of a job's trials."""

    H: ComplexArray
    u: ComplexArray
    energy: ComplexArray
    """The energy signal at the power P, as (N, F, T, M)."""
    noise: RealArray
    """Each user's own, as (N, F, K)."""
    error: RealArray
    """The variance of its estimate, likewise."""

    def of_some(self, some: Any) -> "_Trials":
        return _Trials._make(array[some] for array in self)


class _Sent(NamedTuple):
    """Their blocks, before they are scaled to the limits."""

    x: ComplexArray
    offsets: ComplexArray
    exact: BoolArray
    amplitudes: RealArray
    data_power: RealArray
    """Under scaling by the mean, that of each subcarrier's data, as (N, F)."""
    square: RealArray
    """α², as (N,)."""
    load: RealArray
    """The largest share (N,) of P or of a limit that the block takes."""

    def put(self, some: NDArray[np.intp], others: "_Sent", kept: BoolArray) -> None:
        for mine, theirs in zip(self, others, strict=True):
            mine[some[kept]] = theirs[kept]


def send_mix(mix: Mix, job: Job, briefing: Briefing, out: Transmission) -> None:
    """Fill in `out`, whose rows are the subcarriers of each trial in turn."""
    band = briefing.band or Band(1, briefing.ceilings, briefing.saturation_power, None)
    F, shape = band.subcarriers, (len(job.H), job.users)
    energy, certified = _energy_signal(mix, job, briefing, band)
    if job.limits.stop[0]:
        return
    if mix.inverse is None or not job.users:
        load = _load(energy, band, job.power * F)[:, None, None, None]
        out.x[:] = (energy / np.sqrt(load)).reshape(out.x.shape)
        out.offsets[:], out.exact[:], out.receiver_gain[:] = 0, True, 0
        out.gamma[:] = row_powers(out.x)
    else:
        noise = above_rounding(np.broadcast_to(briefing.noise, shape), job)
        error = np.broadcast_to(briefing.interference / briefing.power, shape)
        given: Any = channels_of(job), job.u.reshape(out.offsets.shape), noise, error
        H, u, noise, error = (x.reshape(len(energy), F, *x.shape[1:]) for x in given)
        trials = _Trials(H, u, energy, noise, error)
        _write(*_Designer(mix, briefing, band, job.limits.stop).design(trials), trials, out)
    mark_uncertified(out, certified.repeat(F))


def _energy_signal(
    mix: Mix, job: Job, briefing: Briefing, band: Band
) -> tuple[ComplexArray, BoolArray]:
    """The signal (N, F, T, M) whose mean power over the block is P, and where it is certified."""
    F, length = band.subcarriers, len(range(job.repeats)[mix.energy])
    signal = np.zeros((len(job.H) // F, F, job.repeats, job.antennas), complex)
    if not length:
        return signal, np.ones(len(signal), bool)
    duty, peak = length / job.repeats, band.saturation_power
    if F == 1 and mix.waveform == "tone":  # Designed within the ceilings, as a steady one is.
        limits = briefing._replace(saturation_power=peak and peak * duty)
        modes, certified = energy_modes(job, limits, mix.aim)
    else:
        goal = Goal.of(job, briefing, mix.aim)
        rows = goal.rows.reshape(len(signal), F, *goal.rows.shape[1:])
        weights = None if goal.weights is None else goal.weights[::F]
        aim, watts = Aim(rows, goal.needs[::F], weights, goal.pooled), job.power * F / duty
        modes, certified = design(mix.waveform, aim, watts, band.harvesters, peak, job.limits.stop)
        modes = modes.reshape(len(job.H), *modes.shape[2:])
    tones, modes = tones_for(modes, length)
    sent = power_of(modes).reshape(len(signal), -1).sum(axis=1)
    size = np.sqrt(job.power * F / (duty * sent))[:, None, None, None]
    signal[:, :, mix.energy] = (tones @ modes).reshape(len(signal), F, length, -1) * size
    return signal, certified


def _load(x: ComplexArray, band: Band, power: float, mean: RealArray | None = None) -> RealArray:
    """The largest share (N,) of P, a ceiling or the saturation. P may go by a `mean`."""
    vectors, length = x.reshape(len(x), -1, x.shape[3]), x.shape[2]
    load = (row_powers(vectors).sum(axis=1) / length if mean is None else mean) / power
    if band.ceilings:
        load = np.maximum(load, band.ceilings.load(vectors) / length)
    if band.saturation_power is not None:
        load = np.maximum(load, peak_powers(to_samples(x, 1)) / band.saturation_power)
    return load


class _Designer(NamedTuple):
    """The searches for α and for the amplitudes."""

    mix: Mix
    briefing: Briefing
    band: Band
    stop: NDArray[np.uint8]

    def design(self, trials: _Trials) -> tuple[_Sent, BoolArray]:
        """The blocks, and which of them leave some user short of the target."""
        briefing, some = self.briefing, np.arange(len(trials.H))
        if not (briefing.transmit_evm or briefing.receive_evm or trials.error.any()):
            return self._largest(trials, trials.noise, None), np.zeros(len(some), bool)
        leak, boost = self._leak(trials, trials.energy), np.full(trials.noise.shape, 1 + _HEADROOM)
        is_short = np.zeros(len(some), bool)
        for attempt in range(_PASSES):
            own = self._largest(trials, trials.noise * boost, leak * boost)
            if not attempt:
                sent = own
            else:
                sent.put(some, own, np.ones(len(some), bool))
            floor = trials.noise + own.square[:, None, None] * leak
            needed = (trials.noise + self._leak(trials, own.x)) / floor
            short = needed > boost
            is_short[some] = (((needed / boost) ** _STEEPNESS).mean(axis=1) > 1).any(axis=1)
            is_mendable = (short & (boost < _MOST_BOOST)).any(axis=(1, 2)) & (own.load <= 1)
            again = is_short[some] & is_mendable
            if self.stop[0] or not again.any():
                break
            # The data's own leak is in proportion to the noise that it was designed for.
            wanted = 1 / np.maximum(1 - (needed - 1) / boost, 1 / _MOST_BOOST)
            wanted = np.maximum(np.maximum(wanted, needed), boost) * (1 + _HEADROOM * 2**attempt)
            boost = np.where(short.any(axis=2, keepdims=True), wanted, boost)
            boost = np.minimum(boost, _MOST_BOOST)[again]
            some, trials, leak = some[again], trials.of_some(again), leak[again]
        return sent, is_short

    def _leak(self, trials: _Trials, x: ComplexArray) -> RealArray:
        """The noise (N, F, K) that a block adds through the estimate's error and distortion.

        It is that of the burst. Where data has a part of its own, the error leaks only that part,
        and the distortion goes by the whole block.
        """
        mix, (count, F, length, antennas) = self.mix, x.shape
        is_shared = mix.energy.start == 0
        H = trials.H.reshape(count * F, -1, antennas)
        x = x.reshape(count * F, length, antennas)
        distorted, leaking = (x[:, mix.energy],) * 2 if is_shared else (x, x[:, mix.data])
        driven, heard = (column_powers(z) / z.shape[1] for z in (distorted, distorted @ H.mT))
        evms = self.briefing.transmit_evm, self.briefing.receive_evm
        added = distortion(H, driven, heard, *evms).reshape(trials.noise.shape)
        sent = row_powers(np.ascontiguousarray(leaking)).mean(axis=1).reshape(count, F, 1)
        return np.asarray(added + trials.error * sent)

    def _largest(self, trials: _Trials, noise: RealArray, leak: RealArray | None) -> _Sent:
        """The blocks with the largest α that fits, where each user's noise is noise + α²·leak."""
        count, goal = len(noise), 1 - 0.4 * _UNUSED
        best = self._send(trials, noise, np.zeros(count), None, np.ones(noise.shape[:2], bool))
        has_energy = np.asarray(trials.energy.any(axis=(2, 3)))
        hides = self.mix.inverse and self.mix.inverse.modulo and self.mix.energy.start == 0
        changes = has_energy if hides or leak is not None else np.zeros_like(has_energy)
        alone = _Sent._make(array.copy() for array in best)
        some = np.flatnonzero((alone.load < 1 - MARGIN) & has_energy.any(axis=1))
        low, high = np.zeros(count), np.full(count, np.inf)
        square = np.maximum(goal - alone.load, _UNUSED / 10)
        for _ in range(_SEARCHES):
            if self.stop[0] or not len(some):
                break
            total = noise[some] + (0 if leak is None else square[some, None, None] * leak[some])
            start = _Sent._make(array[some] for array in alone)
            own = self._send(trials.of_some(some), total, square[some], start, changes[some])
            fits = own.load <= 1 - MARGIN
            best.put(some, own, fits)
            low[some[fits]], high[some[~fits]] = own.square[fits], own.square[~fits]
            # The load is near a straight line in α². A guess outside the bracket halves it.
            rise = np.maximum(own.load - start.load, _UNUSED * own.square)
            guess = own.square * (goal - start.load) / rise
            is_inside = (low[some] < guess) & (guess < high[some])
            square[some] = np.where(is_inside, guess, (low[some] + high[some]) / 2)
            some = some[~fits | (own.load < 1 - _UNUSED)]
        return best

    def _send(
        self,
        trials: _Trials,
        noise: RealArray,
        square: RealArray,
        alone: _Sent | None,
        changes: BoolArray,
    ) -> _Sent:
        """The blocks for this α², given those of the data `alone`, and where the data `changes`."""
        mix, qam, power = self.mix, self.briefing.qam, self.briefing.power * self.band.subcarriers
        assert mix.inverse
        if alone is None:
            x, offsets = np.zeros_like(trials.energy), np.zeros_like(trials.u)
            exact, data_power = np.ones(x.shape[:3], bool), np.zeros(changes.shape)
        else:
            x, offsets, exact, _, data_power = alone[:5]
        amplitudes = np.sqrt(noise / mix.variance)
        energy = trials.energy * np.sqrt(square)[:, None, None, None]
        if changes.any():
            place: Any = *np.nonzero(changes), mix.data
            H, u = trials.H[changes] / amplitudes[changes][..., None], trials.u[place]
            shift: Any = 0.0
            if alone is not None and mix.inverse.modulo:
                u = u - energy[place] @ H.mT
                shift = np.round(u / qam.tau)
            plain = Briefing(qam=qam, max_nodes=self.briefing.max_nodes, stop=self.stop)
            send = partial(send_compiled, mix.inverse, H, briefing=plain, threads=None)
            tx = send(u - qam.tau * shift)
            if self.stop[0]:  # Some vectors were never written.
                tx.x[:], tx.gamma[:], tx.offsets[:] = 1, 1, 0
            x[place], offsets[place] = tx.x * np.sqrt(tx.gamma)[..., None], tx.offsets - shift
            exact[place] = tx.exact
            if self.briefing.scaling == "mean":
                level = mean_gamma(send, len(H), H.shape[1], qam)[:, 0]
                data_power[changes] = level * (u.shape[1] / x.shape[2])
        x += energy
        mean = data_power.sum(axis=1) + square * power if self.briefing.scaling == "mean" else None
        load = _load(x, self.band, power, mean)
        return _Sent(x, offsets, exact, amplitudes, data_power, square, load)


def _write(sent: _Sent, is_short: BoolArray, trials: _Trials, out: Transmission) -> None:
    """Scale each block to its limits. It is missed if that is down, or if its noise is more."""
    scale, F = 1 / np.sqrt(sent.load)[:, None, None, None], sent.x.shape[1]
    out.gamma[:] = row_powers(sent.x.reshape(out.x.shape))
    out.x[:] = (sent.x * scale).reshape(out.x.shape)
    out.offsets[:] = sent.offsets.reshape(out.offsets.shape)
    out.exact[:] = sent.exact.reshape(out.exact.shape)
    out.receiver_gain[:] = (1 / (scale[..., 0] * sent.amplitudes)).reshape(len(out.x), 1, -1)
    assert out.missed is not None
    out.missed[:] = ((sent.load > 1) | is_short).repeat(F)[:, None]
    if out.known is not None:
        size = scale * np.sqrt(sent.square)[:, None, None, None]
        out.known[:] = (size * trials.energy @ trials.H.mT).reshape(out.known.shape)
