"""The random part of a chunk of trials."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray
from vpswipt.errors import InputError
from vpswipt.lattice.conditioning import ILL_CONDITIONED, SINGULAR
from vpswipt.link.channels.normals import complex_normal
from vpswipt.link.channels.spectrum import folded, for_each, in_order, unfolded
from vpswipt.link.knowledge.learner import Estimated, Learner
from vpswipt.link.surface.reflector import Incoming
from vpswipt.precoding.blind import random_phases
from vpswipt.scene.layout import Layout
from vpswipt.simulation.randomness import Data, Draws, Purpose, Streams
from vpswipt.simulation.trials.link import Link

_MOST_EPISODES = 64  # Side by side, so many spread the cost of each block's calls well enough.


def chunk_size(
    users: int,
    antennas: int,
    block_length: int,
    energy_users: int = 0,
    blocks: int = 1,
    subcarriers: int = 1,
    elements: int = 0,
) -> int:
    """Trials in a chunk: few enough to be quick and small. Part of the results' format.

    `users` are those of one block, and all other devices count as `energy_users`.
    `elements` are those of a surface.

    >>> chunk_size(4, 4, 1), chunk_size(16, 16, 1), chunk_size(4, 4, 100)
    (4096, 64, 40)
    """
    vectors = 4096 >> (max(0, users - 4) // 2)
    quick = 8 * max(1, vectors // (8 * block_length))  # kernels take channels eight at a time
    small = 2**18 // ((users + energy_users) * max(antennas, block_length))
    most = min(quick, small) // subcarriers
    if elements:
        most = min(most, 2**18 // (elements * (users + energy_users + antennas)))
    return max(1, min(most, _MOST_EPISODES) if blocks > 1 else most)


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """Draws any chunk of a run: its scene, and then each block's truth, knowledge and data."""

    link: Link
    layout: Layout
    learner: Learner
    block_length: int
    seed: int
    chunk_size: int
    skip_singular: bool

    def draw(self, chunk: int, count: int) -> tuple[Iterator[Draws], int]:
        """Each block of a chunk's first `count` trials, and how many singular ones were left out.

        Those of no weight are left out too. The whole chunk is drawn, so that a trial is the same
        however many follow it.
        """
        size, streams, operation = self.chunk_size, Streams(self.seed, chunk), self.link.operation
        scene = self.layout.scene(streams(Purpose.PLACES), streams(Purpose.SHADOWING), size)
        fadings, weights, unweighted = self.link.estimator.draw_fading(
            chunk * size, size, streams, scene
        )
        errors, hops = streams(Purpose.CSI), self._incoming(streams)
        if reflector := self.link.reflector:
            scene = reflector.beside(scene, streams(Purpose.SURFACE_SHADOWING), size)
            fadings = reflector.with_outgoing(fadings, size, streams(Purpose.OUTGOING), scene)
        if self.learner.draws_ahead:
            unknown = self.link.estimator.source.episode(chunk * size, size, errors, None)
            drawn: Iterator[Estimated] = map(self.learner.ahead, fadings, unknown)
        else:
            drawn = self.learner.after(fadings, errors)
        turns = self.learner.turns(streams(Purpose.PHASE_ERRORS), size, self.link.radiator.antennas)
        channels = self.learner.episode(drawn, scene, errors, turns)

        first, ill, F = next(channels), None, self.link.subcarriers
        keep, singular = (np.arange(size) < count) & (weights > 0), np.zeros(size, bool)
        if operation.blocks == 1 and self.link.serves_all_at_once and self.link.knows_channels:
            condition = self.link.conditioning(
                folded(first.knowledge.estimate)[:, : operation.devices.users]
            )
            # A tilt seeks out singular channels, and gives them next to no weight.
            singular = keep & unweighted & ~unfolded(condition <= SINGULAR, F).all(axis=1)
            ill = condition > ILL_CONDITIONED
            self._check_skipped(chunk, count, singular)
        keep &= ~singular
        kept: Any = slice(None) if keep.all() else keep
        rows = kept if keep.all() else for_each(keep, F)
        blocks = zip(
            range(operation.blocks),
            itertools.chain([first], channels),
            self._data(streams),
            self._phases(streams),
            strict=False,
        )
        chances = self._random_phases(streams)
        each = (
            Draws(
                block=block,
                truth=truth.of_trials(kept),
                knowledge=known.of_trials(kept),
                prior=prior and prior.of_trials(kept),
                incoming=hop and Incoming._make(array[kept] for array in hop),
                streams=streams,
                random_phases=None if chance is None else chance[rows],
                data=Data(
                    data.labels[rows], data.noise[rows], data.message[kept], data.scrambling[kept]
                ),
                phases=phases[kept],
                weights=weights[kept],
                unweighted=unweighted[kept],
                ill_conditioned=None if ill is None else ill[rows],
            )
            for (block, (truth, known, prior), data, phases), chance, hop in zip(
                blocks, chances, hops, strict=False
            )
        )
        return each, int(singular.sum())

    def _data(self, streams: Streams) -> Iterator[Data]:
        """That of one block after another."""
        size, coder, users = self.chunk_size, self.link.coder, self.link.served_at_once
        F = self.link.subcarriers
        shape, symbols = (size * F, self.block_length, users), streams(Purpose.SYMBOLS)
        adds_noise = self.link.estimator.needs_noise or coder or self.link.receivers.pilots
        noises = streams(Purpose.NOISE) if adds_noise else None
        messages = streams(Purpose.MESSAGES) if coder else None
        noise, message = np.empty((*shape[:2], 0), complex), np.empty((size, users, 0), np.uint8)
        scrambling = message
        while True:
            labels = symbols.integers(self.link.qam.order, size=shape)
            if noises:
                noise = complex_normal(noises, shape)
            if coder and messages:
                message = messages.integers(2, size=(size, users, coder.k), dtype=np.uint8)
                if coder.length == self.block_length * F:
                    scrambling = coder.scrambling(message, in_order(labels, F))
            yield Data(labels=labels, noise=noise, message=message, scrambling=scrambling)

    def _phases(self, streams: Streams) -> Iterator[ComplexArray]:
        """Those of one block after another."""
        shape = self.chunk_size, self.block_length, len(self.link.cells)
        if self.link.is_coherent:
            yield from itertools.repeat(np.empty((*shape[:2], 0), complex))
        rng = streams(Purpose.PHASES)
        while True:
            yield np.exp(2j * np.pi * rng.random(shape))

    def _incoming(self, streams: Streams) -> Iterator[Incoming | None]:
        if not self.link.reflector:
            return itertools.repeat(None)
        rngs = streams(Purpose.INCOMING), streams(Purpose.SURFACE_STARTS)
        return self.link.reflector.incoming_hops(self.chunk_size, *rngs)

    def _random_phases(self, streams: Streams) -> Iterator[ComplexArray | None]:
        if not self.link.has_random_schemes:
            yield from itertools.repeat(None)
        rng, rows = streams(Purpose.SCHEMES), self.chunk_size * self.link.subcarriers
        while True:
            yield random_phases(rng, rows, self.link.radiator.antennas)

    def _check_skipped(self, chunk: int, count: int, singular: BoolArray) -> None:
        if singular.any() and not self.skip_singular:
            trials = chunk * self.chunk_size + np.flatnonzero(singular)
            where, indices = self.link.estimator.source.locate(trials)
            raise InputError(
                f"{singular.sum()} of {count} channels drawn are singular, so their users cannot "
                f"be separated ({first_singular(indices, where)}); leave such draws out with "
                "skip_singular (--skip-singular), or give fewer users or a smaller spread of "
                "path losses"
            )


def first_singular(indices: NDArray[np.integer], what: str = "indices") -> str:
    """The start of a list of singular channels, for a message."""
    shown = ", ".join(map(str, indices[:5])) + (", …" if len(indices) > 5 else "")
    return f"condition number above 1e12; {what} {shown}, counting from 0"
