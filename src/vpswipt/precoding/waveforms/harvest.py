"""What a waveform yields by the devices' own harvesters, and a smooth form of that to climb.

The smooth form is a logarithm, and does not change with the waveform's scale: each waveform is
taken at the power that the budget and the antennas' saturation allow it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.precoding.waveforms.aim import Harvesters
from vpswipt.precoding.waveforms.samples import OVERSAMPLING, to_samples, to_subcarriers

_DEAD = -2000.0  # Added to the logarithm that stands in for no output, to put it below any other.
_SPAN = 4.0  # Over the sharpness, it is the share each way over which a curve's slope is taken.
_TINY = 1e-300


class Yield(NamedTuple):
    """The sum or the least of the devices' weighted outputs, in N trials."""

    rows: ComplexArray
    """(N, F, D, M), scaled so that modes of power 1 give the harvesters' inputs in √W."""
    factors: RealArray
    """The weight of each device's output, as (N, D). With 0 it has no part in the least."""
    is_sum: bool
    drive: RealArray | None
    """The power over the antennas' saturation, as (N,), if they have one."""
    harvesters: Harvesters

    def of_some(self, some: NDArray[np.intp]) -> "Yield":
        """That of some of the trials."""
        drive = None if self.drive is None else self.drive[some]
        return Yield(self.rows[some], self.factors[some], self.is_sum, drive, self.harvesters)

    def fitted(self, modes: ComplexArray) -> ComplexArray:
        """Modes (N, F, R, M), as strong as they may be, whatever the phases of their tones."""
        load = power_of(modes).reshape(len(modes), -1).sum(axis=1)
        if self.drive is not None:
            peaks = abs(to_samples(modes, 1)).sum(axis=2).max(axis=(1, 2))
            load = np.maximum(load, self.drive * peaks**2)
        return np.asarray(modes / np.sqrt(load)[:, None, None, None])

    def value(self, modes: ComplexArray) -> RealArray:
        """The true aim (N,). Several modes go out on orthogonal tones, with 4 symbols for each."""
        samples = to_samples(np.einsum("nfdm,nfrm->nfrd", self.rows, modes), 1)
        if (rank := modes.shape[2]) > 1:
            samples = np.fft.ifft(samples, OVERSAMPLING * rank, 2, "forward")
        inputs = power_of(samples).reshape(len(modes), -1, self.rows.shape[2])
        weighted = self.harvesters.outputs(inputs) * self.factors
        if self.is_sum:
            return np.asarray(weighted.sum(axis=1))
        return np.asarray(weighted.min(axis=1, where=self.factors > 0, initial=np.inf))

    def matched(self) -> ComplexArray:
        """The filter (N, F, M) matched to the device that yields most with its own filter."""
        gains = power_of(self.rows).sum(axis=3)
        arriving = gains / np.sqrt(gains.sum(axis=1, keepdims=True) + _TINY)
        outputs = self.harvesters.outputs(power_of(to_samples(arriving + 0j, 1)))
        return self.rows[np.arange(len(gains)), :, (outputs * self.factors).argmax(axis=1)].conj()

    def smooth(self, x: ComplexArray, sharpness: float) -> tuple[RealArray, ComplexArray]:
        """The smooth aim (N,) of waveforms (N, F, M), and its gradient.

        The least of the outputs, and the greatest of the loads, are norms of the order `sharpness`.
        """
        load, growth = self._load(x, sharpness)
        samples = to_samples(np.einsum("nfdm,nfm->nfd", self.rows, x), 1)
        inputs = power_of(samples) / load
        logarithms, slopes = self._logarithms(inputs, 1 + _SPAN / sharpness)
        value, slopes = self._pooled(logarithms, slopes, 1.0 if self.is_sum else -sharpness)
        pull = np.einsum("nfdm,nfd->nfm", self.rows, to_subcarriers(slopes * samples, 1).conj())
        degree = np.einsum("ntd,ntd->n", slopes, inputs)[:, None, None] / inputs.shape[1]
        return value, (pull.conj() - degree * growth) * (2 / load)

    def _pooled(
        self, logarithms: RealArray, slopes: RealArray, order: float
    ) -> tuple[RealArray, RealArray]:
        """The logarithm of the weighted outputs' norm of this order, and its slopes."""
        if logarithms.shape[1] == 1:
            return logarithms[:, 0], slopes
        counts = self.factors > 0
        terms = np.where(counts, order * (logarithms + np.log(self.factors + _TINY)), -1e300)
        top = terms.max(axis=1, keepdims=True)
        shares = np.exp(terms - top)
        total = shares.sum(axis=1, keepdims=True)
        return (top + np.log(total))[:, 0] / order, slopes * (counts * shares / total)[:, None]

    def _load(self, x: ComplexArray, sharpness: float) -> tuple[RealArray, ComplexArray]:
        """By how much the power (N, 1, 1) is to be divided, and half the gradient of that."""
        flat = x.reshape(len(x), 1, 1, -1)
        power = np.vecdot(flat, flat).real
        if self.drive is None:
            return power, x
        samples, drive = to_samples(x, 1), self.drive[:, None, None]
        loads = drive * power_of(samples)
        top = np.maximum(power, loads.max(axis=(1, 2), keepdims=True))
        # The floor keeps the powers clear of subnormal numbers, which are slow.
        own, each = power / top, np.maximum(loads / top, 1e-30 ** (1 / sharpness))
        own_share, shares = own ** (sharpness - 1), each ** (sharpness - 1)
        total = own_share * own + (shares * each).mean(axis=1).sum(axis=1)[:, None, None]
        growth = own_share * x + drive * to_subcarriers(shares * samples, 1)
        return top * total ** (1 / sharpness), growth * total ** (1 / sharpness - 1)

    def _logarithms(self, inputs: RealArray, span: float) -> tuple[RealArray, RealArray]:
        """Those of the outputs (N, D), and T times their slopes (N, T, D).

        No slope leads out of a dead zone. So where the output is 0, the mean of the inputs' fourth
        power stands in for it, which raises the peaks until they count.
        """
        outputs = self.harvesters.outputs(inputs)
        slopes, dead = self.harvesters.slopes(inputs, outputs, span), outputs < _TINY
        if not dead.any():
            return np.log(outputs), slopes / outputs[:, None]
        peaks = inputs.max(axis=1) + _TINY
        relative = inputs / peaks[:, None]
        cubes = relative * relative * relative
        outputs = np.where(dead, (cubes * relative).mean(axis=1) + _TINY, outputs)
        slopes = np.where(dead[:, None], 4 * cubes / peaks[:, None], slopes)
        return np.log(outputs) + dead * (_DEAD + 4 * np.log(peaks)), slopes / outputs[:, None]
