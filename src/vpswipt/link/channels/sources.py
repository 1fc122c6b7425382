"""Where a trial's fading comes from. A source knows nothing of path loss, nor of any estimate."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, returned_array
from vpswipt.link.channels.models import Law


class Fading(NamedTuple):
    """One block of N trials before the scene's gains. Its channels are (N, devices, antennas)."""

    scattered: ComplexArray
    """On a wideband link it has the `drawn_shape` of the `Spectrum`."""
    scattered_gain: RealArray
    """The mean power of that part's entries, as (N or 1, devices or 1)."""
    fixed: ComplexArray | None = None
    """The rest, such as a line of sight, which the transmitter knows without error."""


class Population(NamedTuple):
    """The channels that a recording holds."""

    channels: int
    independent: int
    """How many are left if each drop counts once. A single one counts as fixed."""
    kin: int = 0
    """The ordered pairs of two channels that belong to one drop."""
    reuse: float = 0.0
    """Where each block of a trial draws another realisation: their number, over that of drops."""

    def worth(self, trials: RealArray) -> RealArray:
        """n²/Σcounts² over the independent channels, for n trials that go round all of them.

        >>> Population(40, 40).worth(np.array([10.0, 4000.0]))
        array([10., 40.])
        """
        if self.independent <= 1:
            return trials
        rounds, extra = np.divmod(trials, self.channels)
        same = self.channels * rounds**2 + extra * (2 * rounds + 1)
        related = (trials**2 - same) * (self.kin / (self.channels * (self.channels - 1)))
        return np.asarray(trials**2 / np.maximum(same + related, 1))


class Source(Protocol):
    """A channel model or a recording, with a row for each device."""

    devices: int
    antennas: int
    mean_gain: float
    is_pool: bool
    """Whether each trial draws its devices from more rows than that."""
    in_parts: bool
    """Whether it gives a fixed part apart from the scattered one."""
    law: Law | None
    """The law of ours that it follows, if any."""

    @property
    def scattered_gain(self) -> float | RealArray:
        """The largest mean power that the scattered part may have, for all devices or for each."""

    def population(self) -> Population | None:
        """What the trials share; None if each has a channel of its own."""

    def episode(
        self, first: int, count: int, rng: np.random.Generator, sight: ComplexArray | None
    ) -> Iterator[Fading]:
        """One block after another, for the trials from `first` on, under the scene's `sight`."""

    def locate(self, trials: NDArray[np.intp]) -> tuple[str, NDArray[np.intp]]:
        """Where a user finds the channels of these trials: a plural noun, and the indices."""


class ModelSource:
    """The draws of a channel model, whose scattering has the correlation `memory` between blocks.

    With `in_parts` it gives the scattered part apart, which takes a model that has `draw_parts`.
    Each trial has so many independent `taps` of that part.
    """

    mean_gain, is_pool = 1.0, False

    def __init__(
        self,
        model: Any,
        law: Law | None,
        shape: tuple[int, int],
        memory: float = 0.0,
        in_parts: bool = False,
        taps: int = 1,
    ) -> None:
        self._model, self.law, self._memory, self.in_parts = model, law, memory, in_parts
        (self.devices, self.antennas), self.taps = shape, taps
        self.scattered_gain = float(getattr(model, "scattered_gain", 1.0))

    def of_shape(self, shape: tuple[int, int]) -> "ModelSource":
        """A source of the same model for so many rows and columns, as a surface's hop is."""
        return ModelSource(self._model, self.law, shape, self._memory, self.in_parts)

    def draw(self, rng: np.random.Generator, count: int) -> Fading:
        """Independent blocks."""
        shape = count * self.taps, self.devices, self.antennas
        who = f"channel {self._model.name!r}"

        def checked(H: object) -> ComplexArray:
            return np.ascontiguousarray(returned_array(who, "H", H, complex, [shape]))

        if not self.in_parts:
            return Fading(checked(self._model.draw(rng, *shape)), np.ones((1, 1)))
        fixed, scattered = map(checked, self._model.draw_parts(rng, *shape))
        return Fading(scattered, np.full((1, 1), self.scattered_gain), fixed[:: self.taps])

    def episode(
        self, first: int, count: int, rng: np.random.Generator, sight: ComplexArray | None
    ) -> Iterator[Fading]:
        """Sₙ = ρ·Sₙ₋₁ + √(1 − ρ²)·Wₙ, where ρ is the memory.

        The fixed part stays as it is, but a user's own model is drawn wholly afresh if ρ is 0.
        """
        law, memory = self.law, self._memory
        shape = count * self.taps, self.devices, self.antennas
        while not (law or memory):
            yield self.draw(rng, count)
        gain = np.full((1, 1), self.scattered_gain)
        if law is None:
            fading = self.draw(rng, count)
        elif sight is None:
            fixed, scattered = law.parts(rng, shape)
            fading = Fading(scattered, gain, None if fixed is None else fixed[:: self.taps])
        else:
            fixed = math.sqrt(1 - law.scattered_gain) * sight
            fading = Fading(law.scattered(rng, shape), gain, fixed)
        while True:
            yield fading
            if memory < 1:
                fresh = law.scattered(rng, shape) if law else self.draw(rng, count).scattered
                if memory:
                    fresh = memory * fading.scattered + math.sqrt(1 - memory**2) * fresh
                fading = fading._replace(scattered=fresh)

    def population(self) -> None:
        return None

    def locate(self, trials: NDArray[np.intp]) -> tuple[str, NDArray[np.intp]]:
        return "trials", trials
