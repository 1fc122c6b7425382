"""The random numbers of a run, and what a chunk of trials draws from them."""

import functools
import hashlib
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.link.devices import Devices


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


class Streams(NamedTuple):
    """The random numbers of one chunk. They depend on the seed and its index alone."""

    seed: int
    chunk: int = 0

    def __call__(self, purpose: Purpose) -> np.random.Generator:
        seed = np.random.SeedSequence(self.seed, spawn_key=(int(purpose), self.chunk))
        return np.random.Generator(np.random.SFC64(seed))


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


class Draws(NamedTuple):
    """One block of N trials, which every scheme and power shares.

    Under a serving policy, the data is for the most users that a block may have, and not for K.
    """

    estimate: ComplexArray
    """(N, K + J, M): the channel that the transmitter knows."""
    channel: ComplexArray
    weights: RealArray
    """(N,): the channel's own density over the one that it was drawn from."""
    unweighted: BoolArray
    """(N,): which channels were drawn from their own law."""
    labels: NDArray[np.int64]
    """(N, T, K): the bits sent, as symbol labels."""
    noise: ComplexArray
    """(N, T, K), of variance 1; it has no entries but for counting, a code or pilots."""
    ill_conditioned: BoolArray | None
    """(N,); None where that is found out block by block."""
    message: NDArray[np.uint8]
    """(N, K, k): the bits that the code carries, if there is one."""
    scrambling: NDArray[np.uint8]
    """(N, K, n): the codewords' difference from the labels, if they fill the block."""
    devices: Devices
    """As they are in these trials."""

    def for_served(self, served: NDArray[np.intp] | None) -> "Draws":
        """With the data and the detectors of these users (N, S) alone."""
        if served is None:
            return self
        count = served.shape[1]
        return self._replace(
            labels=self.labels[..., :count],
            noise=self.noise[..., :count],
            message=self.message[:, :count],
            scrambling=self.scrambling[:, :count],
            devices=self.devices.served(served),
        )
