"""The random part of a chunk of trials."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.conditioning import ILL_CONDITIONED, SINGULAR, conditioning
from vpswipt.link.channels.models import complex_normal
from vpswipt.link.channels.sources import Channels
from vpswipt.link.devices import Devices
from vpswipt.link.receive.codes import Coder
from vpswipt.modulation import QAM
from vpswipt.simulation.estimators.conditional import Conditional
from vpswipt.simulation.randomness import Draws, Purpose, Streams
from vpswipt.site.episode import Operation
from vpswipt.site.places import Places, Spots

_MOST_EPISODES = 64  # Side by side, so many spread the cost of each block's calls well enough.


def chunk_size(
    users: int, antennas: int, block_length: int, energy_users: int = 0, blocks: int = 1
) -> int:
    """Trials in a chunk: few enough to be quick and small. Part of the results' format.

    `users` are those of one block, and all other devices count as `energy_users`.

    >>> chunk_size(4, 4, 1), chunk_size(16, 16, 1), chunk_size(4, 4, 100)
    (4096, 64, 40)
    """
    vectors = 4096 >> (max(0, users - 4) // 2)
    quick = 8 * max(1, vectors // (8 * block_length))  # kernels take channels eight at a time
    small = 2**18 // ((users + energy_users) * max(antennas, block_length))
    return max(1, min(quick, small, _MOST_EPISODES if blocks > 1 else quick))


@dataclass(frozen=True)
class Sampler:
    """Draws any chunk of a run."""

    estimator: Conditional
    devices: Devices
    qam: QAM
    block_length: int
    seed: int
    chunk_size: int
    inverts: bool
    """Whether any scheme needs the users' channel to have an inverse."""
    skip_singular: bool
    coder: Coder | None
    has_pilots: bool
    operation: Operation
    places: Places | None
    memory: float
    """The correlation of the scattering from one block to the next."""

    def draw(self, chunk: int, count: int) -> tuple[Iterator[Draws], int]:
        """Each block of a chunk's first `count` trials, and how many singular ones were left out.

        Those of no weight are left out too. The whole chunk is drawn, so that a trial is the same
        however many follow it.
        """
        size, streams, blocks = self.chunk_size, Streams(self.seed, chunk), self.operation.blocks
        spots = Spots()
        if self.places:
            spots = self.places.draw(streams(Purpose.PLACES), size, self.devices.path_gains)
        weights, unweighted = np.ones(size), np.ones(size, bool)
        if blocks == 1 and spots.sight is None:
            only, weights, unweighted = self.estimator.draw_channels(chunk * size, size, streams)
            drawn = iter([only])
        else:
            generators = streams(Purpose.CHANNEL), streams(Purpose.CSI)
            source = self.estimator.source
            drawn = source.episode(chunk * size, size, *generators, self.memory, spots.sight)
        channels = self._with_path_gains(itertools.islice(drawn, blocks), spots.gains)
        first, ill = next(channels), None
        keep, singular = (np.arange(size) < count) & (weights > 0), np.zeros(size, bool)
        if blocks == 1 and not self.operation.server:
            condition = self._conditioning(first.estimate[:, : self.devices.users])
            # A tilt seeks out singular channels, and gives them next to no weight.
            singular, ill = (
                keep & unweighted & ~(condition <= SINGULAR),
                condition > ILL_CONDITIONED,
            )
            self._check_skipped(chunk, count, singular)
        keep &= ~singular
        devices = self._of_trials(first.error_variance, spots.gains, keep)

        def each() -> Iterator[Draws]:
            for block, data in zip(
                itertools.chain([first], channels), self._data(streams), strict=False
            ):
                arrays: Any = (*block[:2], weights, unweighted, *data[:2], ill, *data[2:])
                kept = arrays if keep.all() else [x if x is None else x[keep] for x in arrays]
                yield Draws._make([*kept, devices])

        return each(), int(singular.sum())

    def _with_path_gains(
        self, drawn: Iterator[Channels], gains: RealArray | None
    ) -> Iterator[Channels]:
        amplitudes = np.sqrt(self.devices.path_gains if gains is None else gains)[..., None]
        for estimate, channel, errors in drawn:
            if (amplitudes != 1).any():
                is_known, channel = estimate is channel, channel * amplitudes
                estimate = channel if is_known else estimate * amplitudes
            yield Channels(estimate, channel, errors)

    def _of_trials(
        self, errors: RealArray | None, gains: RealArray | None, keep: BoolArray
    ) -> Devices:
        """The devices, with each trial's error of the estimate if a pool or a placement sets it."""
        devices, users = self.devices, self.devices.users
        if errors is None and gains is None:
            return devices
        gains = devices.path_gains if gains is None else gains
        if errors is None:
            each = devices.error_variance * (gains / devices.path_gains)[:, :users]
        else:
            each = (errors * gains)[:, :users]
        return replace(devices, error_variance=each[keep])

    def _data(self, streams: Streams) -> Iterator[tuple[NDArray[Any], ...]]:
        """For one block after another: the labels, the noise, the messages and their scrambling."""
        users = self.operation.server.most if self.operation.server else self.devices.users
        size, coder = self.chunk_size, self.coder
        shape, symbols = (size, self.block_length, users), streams(Purpose.SYMBOLS)
        has_noise = self.estimator.needs_noise or coder or self.has_pilots
        noises = streams(Purpose.NOISE) if has_noise else None
        messages = streams(Purpose.MESSAGES) if coder else None
        noise, message = np.empty((*shape[:2], 0), complex), np.empty((size, users, 0), np.uint8)
        scrambling = message
        while True:
            labels = symbols.integers(self.qam.order, size=shape)
            if noises:
                noise = complex_normal(noises, shape)
            if coder and messages:
                message = messages.integers(2, size=(size, users, coder.k), dtype=np.uint8)
                if coder.length == self.block_length:
                    scrambling = coder.scrambling(message, labels)
            yield labels, noise, message, scrambling

    def _conditioning(self, estimate: ComplexArray) -> RealArray:
        return conditioning(estimate) if self.inverts and estimate.size else np.ones(len(estimate))

    def _check_skipped(self, chunk: int, count: int, singular: BoolArray) -> None:
        if singular.any() and not self.skip_singular:
            trials = chunk * self.chunk_size + np.flatnonzero(singular)
            where, indices = self.estimator.source.locate(trials)
            raise InputError(
                f"{singular.sum()} of {count} channels drawn are singular, so their users cannot "
                f"be separated ({first_singular(indices, where)}); leave such draws out with "
                "skip_singular (--skip-singular), or give fewer users or a smaller spread of "
                "path losses"
            )

    def check_served(self, estimate: ComplexArray) -> BoolArray:
        """Which channels of a block's users are ill-conditioned. A singular one is refused."""
        condition = self._conditioning(estimate)
        if not (condition <= SINGULAR).all():
            raise InputError(
                "the channel of a block's users is singular (condition number above 1e12), so they "
                "cannot be separated, and with serving or several blocks none can be skipped; use "
                "serving 'orthogonal' or fewer users in a block, or only rzf and mmse-vp"
            )
        return condition > ILL_CONDITIONED


def first_singular(indices: NDArray[np.integer], what: str = "indices") -> str:
    """The start of a list of singular channels, for a message."""
    shown = ", ".join(map(str, indices[:5])) + (", …" if len(indices) > 5 else "")
    return f"condition number above 1e12; {what} {shown}, counting from 0"
