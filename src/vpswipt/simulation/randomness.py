"""The random numbers of a run, and what a chunk of trials draws from them."""

import functools
import hashlib
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.link.knowledge.records import Knowledge, Prior, Truth
from vpswipt.link.surface.reflector import Incoming


class Purpose(IntEnum):
    """Each purpose has its own random numbers, so that none disturbs another."""

    CHANNEL = 0
    CSI = 1
    SYMBOLS = 2
    NOISE = 3
    SHUFFLE = 4
    UNTILTED = 5
    MESSAGES = 6
    PLACES = 7
    SHADOWING = 8
    PHASES = 9
    PHASE_ERRORS = 10
    GUESSES = 11
    SCHEMES = 12
    INCOMING = 13
    OUTGOING = 14
    SURFACE_SHADOWING = 15
    SURFACE_STARTS = 16


class Streams(NamedTuple):
    """The random numbers of one chunk. They depend on the seed and its index alone."""

    seed: int
    chunk: int = 0

    def __call__(self, purpose: Purpose, *block: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self.seed, spawn_key=(int(purpose), self.chunk, *block))
        return np.random.Generator(np.random.SFC64(seed))

    def anew(self, purpose: Purpose, block: int) -> Callable[[], np.random.Generator]:
        """For draws whose number differs between schemes or powers: each starts a block anew."""
        return lambda: self(purpose, block)


class StreamSample(NamedTuple):
    """What a NumPy draws from a fixed seed. NumPy does not promise to keep that across versions."""

    numpy: str
    digests: dict[str, str]
    """For each method of the generator."""

    def differs_from(self, other: "StreamSample") -> bool:
        """Whether any method that both have tried gave other numbers."""
        shared = self.digests.keys() & other.digests.keys()
        return any(self.digests[method] != other.digests[method] for method in shared)


# Every method that a run draws with, and the gamma law, behind most channel models of a user's own.
# Checkpoints hold the digests, so a probe that changes needs a new name.
_PROBES: dict[str, Callable[[np.random.Generator], Any]] = {
    "standard_normal": lambda rng: rng.standard_normal(4096),
    "standard_exponential": lambda rng: rng.standard_exponential(4096),
    "standard_gamma": lambda rng: rng.standard_gamma([0.5, 2.0], (256, 2)),
    "random": lambda rng: rng.random(256),
    "uniform": lambda rng: rng.uniform(-90, 90, 256),
    "integers": lambda rng: [rng.integers(top, size=256) for top in (4, 1024, 3, 100_003)],
    "choice": lambda rng: rng.choice(3, 256, p=[0.2, 0.3, 0.5]),
    "permutation": lambda rng: rng.permutation(1000),
    "permuted": lambda rng: rng.permuted(np.arange(256).reshape(64, 4), axis=1),
}


@functools.cache
def sample_streams() -> StreamSample:
    """Of the NumPy in this process. Single precision hides the last bits of the system's libm."""
    digests = {}
    for method, probe in _PROBES.items():
        drawn = np.asarray(probe(Streams(1, 1)(Purpose.CHANNEL)), "<f4")
        digests[method] = hashlib.sha256(drawn.tobytes()).hexdigest()[:16]
    return StreamSample(np.__version__, digests)


class Data(NamedTuple):
    """What the users are sent in one block of N trials, and their noise.

    Under a serving policy, it is for the most users that a block may have, and not for all K.
    """

    labels: NDArray[np.int64]
    """The bits sent, as the labels (N·F, T, K) of their symbols."""
    noise: ComplexArray
    """It has that shape and the variance 1, but has no entries unless a stage adds noise."""
    message: NDArray[np.uint8]
    """The bits (N, K, k) that the code carries, if there is one."""
    scrambling: NDArray[np.uint8]
    """The codewords' difference (N, K, n) from the labels, if they fill the block."""

    def of_first(self, users: int) -> "Data":
        """That of so many users."""
        if users == self.labels.shape[2]:
            return self
        return Data(
            labels=self.labels[..., :users],
            noise=self.noise[..., :users],
            message=self.message[:, :users],
            scrambling=self.scrambling[:, :users],
        )


class Draws(NamedTuple):
    """One block of N trials, which every scheme and power shares."""

    block: int
    """Its place in its episode."""
    truth: Truth
    knowledge: Knowledge
    """Under sounding, it is what the transmitter would have if every device sounded."""
    prior: Prior | None
    incoming: Incoming | None
    """With a surface, the `truth` and the `knowledge` have its outgoing hop as further columns."""
    streams: Streams
    data: Data
    random_phases: ComplexArray | None
    """Those of `Context`, as (N·F, M), if any scheme may read them."""
    phases: ComplexArray
    """What turns each cell's vectors, as (N, T, cells). It has no entries if all share a phase."""
    weights: RealArray
    """Each channel's own density over the one that it was drawn from."""
    unweighted: BoolArray
    """Which channels were drawn from their own law."""
    ill_conditioned: BoolArray | None
    """Which of the users' channels are so; None where that is found out block by block."""
