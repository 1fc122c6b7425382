"""Recorded channels as a source of trials."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.conditioning import SINGULAR, conditioning
from vpswipt.link.channels.models import Law
from vpswipt.link.channels.sources import Fading, Population
from vpswipt.link.channels.spectrum import Spectrum, folded

_BLOCK = 2**20  # entries looked at in one go, so that a large file is never copied


class _Usable:
    """The rows that may be drawn from each realisation: none, where there are too few."""

    def __init__(self, mask: BoolArray, devices: int):
        self._mask = mask & (mask.sum(axis=1) >= devices)[:, None]
        self.counts: NDArray[np.int64] = self._mask.sum(axis=1)
        self._starts = np.cumsum(self.counts) - self.counts
        self._flat = np.flatnonzero(self._mask)

    def rows(self, realisations: NDArray[np.int64], places: NDArray[np.int64]) -> NDArray[np.int64]:
        """The rows that have these places among the usable ones of each realisation."""
        flat = self._flat[self._starts[realisations, None] + places]
        return np.asarray(flat % self._mask.shape[1])

    def means(self, values: RealArray) -> tuple[RealArray, float]:
        """The mean of (N, K′) values over the usable rows: for each user, and for all."""
        sums = values.sum(axis=0, where=self._mask)
        return sums / np.maximum(self._mask.sum(axis=0), 1), float(sums.sum() / len(self._flat))


class RecordedSource:
    """Trials that go round the realisations `channels` (N, K′, M) in a shuffled order.

    With K′ above `devices` the rows are a pool, and each trial draws `devices` of them. A trial
    keeps its rows, and with a `memory` of 1 its realisation; with 0, each block draws another.

    Rows that `left_out` (N, K′) marks are never drawn and count in no mean. Nor does a realisation
    that is left with too few. Realisations of one of the `drops` (N,) are not independent.
    A row may hold so many `subcarriers` of M entries, side by side.
    """

    law: Law | None = None
    in_parts = False

    def __init__(
        self,
        channels: ComplexArray,
        devices: int,
        normalize: bool,
        rng: np.random.Generator,
        left_out: BoolArray | None = None,
        drops: NDArray[np.int64] | None = None,
        memory: float = 0.0,
        subcarriers: int = 1,
    ):
        self.channels, self.devices, self._memory = channels, devices, memory
        self._drops = drops
        realisations, self.pool, columns = channels.shape
        self.antennas, self._spectrum = columns // subcarriers, Spectrum(subcarriers, None, True)
        self._order = rng.permutation(realisations)
        self._usable = None if left_out is None else _Usable(~left_out, devices)
        if self._usable is None:
            gains = np.zeros(self.pool)
            for block in self._blocks():
                gains += (np.abs(block) ** 2).sum(axis=(0, 2)) / (realisations * columns)
            self.recorded_gain = float(gains.mean())
        else:
            self.skip(np.flatnonzero(self._usable.counts == 0))
            by_row = np.concatenate([(np.abs(x) ** 2).mean(axis=2) for x in self._blocks()])
            gains, self.recorded_gain = self._usable.means(by_row)
        if not 1e-80 < self.recorded_gain < 1e80:
            raise InputError(
                f"the recorded channels have a mean gain of {self.recorded_gain:g}; "
                "check that this is the right array, and its scale"
            )
        self.mean_gain = 1.0 if normalize else self.recorded_gain
        self._gains = gains * (self.mean_gain / self.recorded_gain)
        self.is_pool = self.pool > devices
        self.realisations_each = 1
        """How many realisations the counted blocks of one trial draw."""

    @property
    def nbytes(self) -> int:
        """About the memory that it takes beside the recording."""
        return self._order.nbytes * (1 if self._usable is None else 3 + 2 * self.pool)

    @property
    def skipped(self) -> int:
        """How many realisations are left out of all trials."""
        return len(self.channels) - len(self._order)

    @property
    def scattered_gain(self) -> float | RealArray:
        """gₖ for each user; for a pool, where any row may be drawn, the largest."""
        return float(self._gains.max()) if self.is_pool else self._gains

    def population(self) -> Population:
        """Each realisation holds as many channels as share no row. Those of one drop are kin."""
        drops = len(self._order if self._drops is None else np.unique(self._drops[self._order]))
        reuse = self.realisations_each / drops if min(self.realisations_each, drops) > 1 else 0.0
        return self._population()._replace(reuse=reuse)

    def _population(self) -> Population:
        each = np.full(len(self._order), self.pool // self.devices)
        if self._usable is not None:
            each = self._usable.counts[self._order] // self.devices
        if self._drops is None or not len(each):
            return Population(int(each.sum()), int(each.sum()))
        # A drop's j-th family has the j-th channel of each of its realisations that has so many.
        drops = self._drops[self._order]
        order = np.lexsort((-each, drops))
        drops, each = drops[order], each[order]
        rank = np.arange(len(drops)) - np.searchsorted(drops, drops)
        return Population(int(each.sum()), int(each[rank == 0].sum()), 2 * int(rank @ each))

    def singular(self, users: int) -> NDArray[np.intp]:
        """The realisations whose first rows are singular. A pool has none until they are drawn."""
        if self.is_pool:
            return np.empty(0, np.intp)
        each = (folded(self._spectrum.spread(block[:, :users])) for block in self._blocks())
        condition = np.concatenate(list(map(conditioning, each))).reshape(len(self.channels), -1)
        return np.flatnonzero(~(condition <= SINGULAR).all(axis=1))

    def skip(self, indices: NDArray[np.intp]) -> None:
        """Leave these realisations out of all trials."""
        self._order = self._order[~np.isin(self._order, indices)]

    def locate(self, trials: NDArray[np.intp]) -> tuple[str, NDArray[np.intp]]:
        """The realisations that these trials use."""
        return "realisations", np.unique(self._realisations(trials))

    def _realisations(self, trials: NDArray[np.intp]) -> NDArray[np.int64]:
        return self._order[trials % len(self._order)]

    def episode(
        self, first: int, count: int, rng: np.random.Generator, sight: ComplexArray | None
    ) -> Iterator[Fading]:
        """All of a recorded channel counts as scattered, with its row's mean gain."""
        realisations = self._realisations(np.arange(first, first + count))
        if self._usable is None:
            rows = self._rows(self.pool, count, rng)
        else:
            places = self._rows(self._usable.counts[realisations], count, rng)
            rows = self._usable.rows(realisations, places)
        gains = self._gains[rows]
        while True:
            H = self.channels[realisations[:, None], rows]
            H *= math.sqrt(self.mean_gain / self.recorded_gain)
            yield Fading(H, gains)
            if not self._memory:
                realisations = self._order[rng.integers(len(self._order), size=count)]

    def _rows(
        self, pool: int | NDArray[np.int64], count: int, rng: np.random.Generator
    ) -> NDArray[np.int64]:
        """Each trial's users among `pool`: distinct, in random order, at one cost for any pool."""
        rows = np.tile(np.arange(self.devices, dtype=np.int64), (count, 1))
        if not self.is_pool:
            return rows
        for k in range(self.devices):  # Floyd's algorithm
            top = pool - self.devices + k
            pick = rng.integers(top + 1, size=count)
            rows[:, k] = np.where((rows[:, :k] == pick[:, None]).any(axis=1), top, pick)
        return rng.permuted(rows, axis=1)

    def _blocks(self) -> list[ComplexArray]:
        step = max(1, _BLOCK // self.channels[0].size)
        return [self.channels[i : i + step] for i in range(0, len(self.channels), step)]
