"""From what a source draws to the channel on each subcarrier."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray


class Spectrum(NamedTuple):
    """A model draws one matrix for each tap. A recording has its subcarriers side by side."""

    subcarriers: int = 1
    response: ComplexArray | None = None
    """What each tap adds to each subcarrier, as (F, taps), unless the channel is flat."""
    is_recorded: bool = False

    @classmethod
    def of_profile(
        cls, subcarriers: int, bandwidth_hz: float, delays_ns: RealArray, powers: RealArray
    ) -> "Spectrum":
        """H_f = Σ aₗ·exp(−2πj·ν_f·τₗ), where ν_f is the distance from the carrier."""
        offsets = (np.arange(subcarriers) - (subcarriers - 1) / 2) * (bandwidth_hz / subcarriers)
        turns = np.exp(-2j * np.pi * np.outer(offsets, delays_ns * 1e-9))
        return cls(subcarriers, turns * np.sqrt(powers / powers.sum()))

    @property
    def taps(self) -> int:
        """How many matrices a model draws for each trial."""
        return 1 if self.response is None else self.response.shape[1]

    def drawn_shape(self, count: int, devices: int, antennas: int) -> tuple[int, int, int]:
        """The shape of what a source gives for so many trials."""
        return count * self.taps, devices, antennas * (self.subcarriers if self.is_recorded else 1)

    def spread(self, drawn: ComplexArray) -> ComplexArray:
        """From that shape to (N, F, devices, antennas)."""
        F, (_, devices, columns) = self.subcarriers, drawn.shape
        if self.response is not None:
            each = self.response @ drawn.reshape(-1, self.taps, devices * columns)
            return each.reshape(-1, F, devices, columns)
        if F > 1 and self.is_recorded:
            return np.ascontiguousarray(drawn.reshape(-1, devices, F, columns // F).swapaxes(1, 2))
        return drawn[:, None] if F == 1 else drawn[:, None].repeat(F, axis=1)


def folded(array: NDArray[Any]) -> NDArray[Any]:
    """From (N, F, ...) to (N·F, ...): the subcarriers as part of the batch, for the kernels."""
    return array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])


def unfolded(array: NDArray[Any], subcarriers: int) -> NDArray[Any]:
    """From (N·F, ...) back to (N, F, ...)."""
    return array.reshape(len(array) // subcarriers, subcarriers, *array.shape[1:])


def for_each(array: Any, subcarriers: int) -> Any:
    """From (N, ...) to (N·F, ...), with a trial's row for each of its subcarriers. None stays."""
    return array if array is None or subcarriers == 1 else array.repeat(subcarriers, axis=0)


def in_order(array: NDArray[Any], subcarriers: int) -> NDArray[Any]:
    """From (N·F, T, ...) to (N, T·F, ...): across the band, one OFDM symbol after another."""
    each = unfolded(array, subcarriers).swapaxes(1, 2)
    return each.reshape(len(each), each.shape[1] * subcarriers, *array.shape[2:])
