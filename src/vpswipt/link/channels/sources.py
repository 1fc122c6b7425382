"""Where a trial's channel comes from, with the transmitter's estimate of it."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, power_of, returned_array
from vpswipt.link.channels.models import ChannelModel, complex_normal, scattering_of


class Channels(NamedTuple):
    """Ĥ and H of N trials, each (N, devices, antennas)."""

    estimate: ComplexArray
    channel: ComplexArray
    error_variance: RealArray | None = None
    """(N, devices): ε·gₖ, where it differs from trial to trial."""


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
    """Channels before path loss, with a row for each device."""

    devices: int
    antennas: int
    mean_gain: float

    @property
    def scattered_gain(self) -> float | RealArray:
        """The largest gₖ, of which the estimate's error has the share ε: of all, or for each."""

    def population(self) -> Population | None:
        """What the trials share; None if each has a channel of its own."""

    def draw(
        self, first: int, count: int, rng: np.random.Generator, csi_rng: np.random.Generator
    ) -> Channels:
        """Those of the trials from `first` on."""

    def episode(
        self,
        first: int,
        count: int,
        rng: np.random.Generator,
        csi_rng: np.random.Generator,
        memory: float,
        sight: ComplexArray | None,
    ) -> Iterator[Channels]:
        """Those trials' channels for one block after another, each with an estimate of its own.

        `memory` is the correlation from block to block, and `sight` any line of sight's phases.
        """

    def locate(self, trials: NDArray[np.intp]) -> tuple[str, NDArray[np.intp]]:
        """Where a user finds the channels of these trials: a plural noun, and the indices."""


def estimate_of(
    H: ComplexArray, error: float, gains: RealArray, rng: np.random.Generator
) -> ComplexArray:
    """Ĥ = (1−ε)·H + √(ε(1−ε)·gₖ)·W, whose error has variance ε·gₖ and is uncorrelated with it."""
    if not error:
        return H
    count, devices, antennas = H.shape
    W = complex_normal(rng, (count, devices, antennas), error * (1 - error))
    return np.asarray((1 - error) * H + np.sqrt(gains)[..., None] * W)


class ModelSource:
    """Draws of a channel model.

    If the model has a scattered part S, then Ĥ = the rest + √(1−ε)·S₁ and H = Ĥ + √ε·S₂, for two
    independent draws. So H has the same law for every ε, and the error is independent of Ĥ.
    """

    mean_gain = 1.0

    def __init__(self, model: ChannelModel, devices: int, antennas: int, csi_error: float):
        self.devices, self.antennas, self.csi_error = devices, antennas, csi_error
        self._who, self._draw = f"channel {model.name!r}", model.draw
        self._draw_parts: Any = getattr(model, "draw_parts", None)
        self.scattered_gain = float(getattr(model, "scattered_gain", 1.0))
        self._scatter = scattering_of(model)

    def draw(
        self, first: int, count: int, rng: np.random.Generator, csi_rng: np.random.Generator
    ) -> Channels:
        shape, error = (count, self.devices, self.antennas), self.csi_error
        checked = partial(self._checked, shape)
        if not (error and self._draw_parts):
            H = checked(self._draw(rng, *shape))
            return Channels(estimate_of(H, error, np.ones(1), csi_rng), H)
        rest, scattered = map(checked, self._draw_parts(rng, *shape))
        estimate = rest + math.sqrt(1 - error) * scattered
        unknown = checked(self._draw_parts(csi_rng, *shape)[1])
        return Channels(estimate, estimate + math.sqrt(error) * unknown)

    def episode(
        self,
        first: int,
        count: int,
        rng: np.random.Generator,
        csi_rng: np.random.Generator,
        memory: float,
        sight: ComplexArray | None,
    ) -> Iterator[Channels]:
        """Sₙ = ρ·Sₙ₋₁ + √(1 − ρ²)·Wₙ. A user's own model has ρ = 1, or is drawn afresh."""
        while not (self._scatter or memory):
            yield self.draw(first, count, rng, csi_rng)
        shape, error = (count, self.devices, self.antennas), self.csi_error
        rest: Any
        if self._scatter and sight is not None:
            rest, S = math.sqrt(1 - self.scattered_gain) * sight, self._scatter(rng, shape)
        elif self._draw_parts and (self._scatter or error):
            rest, S = (self._checked(shape, part) for part in self._draw_parts(rng, *shape))
        else:
            rest, S = 0.0, self._checked(shape, self._draw(rng, *shape))
        gain = np.full(1, self.scattered_gain if self._draw_parts else 1.0)
        while True:
            H = rest + S
            yield Channels(rest + estimate_of(S, error, gain, csi_rng) if error else H, H)
            if self._scatter and memory < 1:
                fresh = self._scatter(rng, shape)
                S = memory * S + math.sqrt(1 - memory**2) * fresh if memory else fresh

    @property
    def has_parts(self) -> bool:
        """Whether the model gives its scattered part apart."""
        return self._draw_parts is not None

    def erring_powers(self, rng: np.random.Generator, count: int) -> RealArray:
        """(count, devices): in new draws, each row's mean power in the part that has the error."""
        shape = count, self.devices, self.antennas
        part = self._draw_parts(rng, *shape)[1] if self.has_parts else self._draw(rng, *shape)
        return np.asarray(power_of(self._checked(shape, part)).mean(axis=2))

    def _checked(self, shape: tuple[int, ...], H: object) -> ComplexArray:
        return np.ascontiguousarray(returned_array(self._who, "H", H, complex, [shape]))

    def population(self) -> None:
        return None

    def locate(self, trials: NDArray[np.intp]) -> tuple[str, NDArray[np.intp]]:
        return "trials", trials
