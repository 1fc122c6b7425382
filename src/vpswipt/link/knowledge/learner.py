"""From a source's fading to each block's truth, and to the knowledge that depends on it alone."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray, read_only, returned_array
from vpswipt.lattice.conditioning import check_scale
from vpswipt.link.channels.models import Law
from vpswipt.link.channels.normals import complex_normal
from vpswipt.link.channels.sources import Fading
from vpswipt.link.channels.spectrum import Spectrum, folded
from vpswipt.link.knowledge.kinds import Perfect, Positions, stated_variance
from vpswipt.link.knowledge.records import Knowledge, Prior, Truth
from vpswipt.scene.layout import Scene


class Estimated(NamedTuple):
    """A block's fading as it is and as it is estimated, both (N, F, devices, antennas)."""

    actual: ComplexArray
    estimate: ComplexArray
    scattered_gain: RealArray
    fixed: ComplexArray | None
    """The part of both that is known without error, which is the same on every subcarrier."""


class Learnt(NamedTuple):
    """One block's channels. Under sounding, the knowledge is what a sounding of all would give."""

    truth: Truth
    knowledge: Knowledge
    prior: Prior | None
    """None in a run whose estimates have no fault but the `csi_error`."""


@dataclass(frozen=True, kw_only=True)
class Learner:
    """Estimates that miss the share ε of the scattered power, or else those of its `kind`."""

    kind: Any
    """One of `KNOWLEDGES`, or a user's own."""
    error: float
    """ε."""
    phase_error: float
    """The standard deviation of each antenna's phase, in radians."""
    law: Law | None
    spectrum: Spectrum
    largest_gain: RealArray | float
    """The most that the scattered part's mean power may be, for all devices or for each."""
    largest_variance: RealArray | None
    draws_ahead: bool
    """Whether blocks come from `ahead`, which only suits those that depend on no other block."""
    follows_rows: bool
    """Whether each trial is told the error of the rows that it drew from a pool."""
    is_shadowed: bool = False
    hops: tuple[slice, ...] = ()
    """With a surface, the columns of each hop that is learnt. They then make the channel later."""

    def after(self, fadings: Iterable[Fading], rng: np.random.Generator) -> Iterator[Estimated]:
        """Estimate blocks that have been drawn, as Ŝ = (1−ε)·S + √(ε(1−ε)·g)·W."""
        error, last = self.error, None
        for fading in fadings:
            if fading is not last:  # In a still room, it is the same for the whole episode.
                actual = estimate = self._whole(fading, fading.scattered)
                kept, last = (1 - error) * fading.scattered if error else None, fading
            if kept is not None:
                known = complex_normal(rng, kept.shape, error * (1 - error))
                parts = known.view(np.float64)
                parts *= np.sqrt(fading.scattered_gain)[..., None]
                known += kept
                estimate = self._whole(fading, known)
            yield Estimated(actual, estimate, fading.scattered_gain, fading.fixed)

    def ahead(self, known: Fading, unknown: Fading) -> Estimated:
        """Make a block of two independent draws, as Ŝ = √(1−ε)·S₁ and S = Ŝ + √ε·S₂.

        The pair has the same law as from `after`, but the error keeps the model's correlation.
        """
        estimate = self._whole(known, math.sqrt(1 - self.error) * known.scattered)
        actual = estimate + math.sqrt(self.error) * self.spectrum.spread(unknown.scattered)
        return Estimated(actual, estimate, known.scattered_gain, known.fixed)

    def _whole(self, fading: Fading, scattered: ComplexArray) -> ComplexArray:
        """The channel on each subcarrier that has these taps. A line of sight has no delay."""
        each = self.spectrum.spread(scattered)
        return each if fading.fixed is None else fading.fixed[:, None] + each

    def episode(
        self,
        blocks: Iterator[Estimated],
        scene: Scene,
        errors: np.random.Generator,
        turns: ComplexArray | None,
    ) -> Iterator[Learnt]:
        """One block after another, in a scene. The antennas' `turns` stay through an episode."""
        is_plain = isinstance(self.kind, Perfect) and not (self.phase_error or self.hops)
        prior, fixed = None, None
        for drawn, truth, knowledge in self._in_scene(blocks, scene):
            if is_plain:
                yield Learnt(truth, knowledge, None)
                continue
            if prior is None or drawn.fixed is not fixed:
                prior, fixed = self._prior(drawn, scene), drawn.fixed
            knowledge = self._of_kind(truth, knowledge, prior, errors)
            truth = truth._replace(turns=turns)
            yield Learnt(truth if self.hops else truth.turned(), knowledge, prior)

    def turns(self, rng: np.random.Generator, count: int, antennas: int) -> ComplexArray | None:
        """The error in each antenna's phase in so many trials, as a factor, if there is any."""
        if not self.phase_error:
            return None
        return np.asarray(np.exp(1j * (rng.standard_normal((count, antennas)) * self.phase_error)))

    def _in_scene(
        self, blocks: Iterator[Estimated], scene: Scene
    ) -> Iterator[tuple[Estimated, Truth, Knowledge]]:
        """Give each path its mean gain, which scales the estimate and its error alike."""
        amplitudes = np.sqrt(scene.gains)[:, None].astype(complex)
        has_gains, last = (scene.gains != 1).any(), None
        for drawn in blocks:
            if drawn.actual is not last:
                channel = drawn.actual * amplitudes if has_gains else drawn.actual
                gain = drawn.scattered_gain if self.follows_rows else self.largest_gain
                variance, last = self.error * gain * scene.device_gains, drawn.actual
                largest = variance.max(axis=0) if self.is_shadowed else self.largest_variance
            estimate = drawn.estimate
            if has_gains:
                estimate = estimate * amplitudes if self.error else channel
            yield drawn, Truth(channel=channel), Knowledge(estimate, variance, largest)

    def _prior(self, drawn: Estimated, scene: Scene) -> Prior:
        share, fixed = drawn.scattered_gain, drawn.fixed
        scattered = share * scene.device_gains
        return Prior(
            sight=None if fixed is None else (fixed * np.sqrt(scene.gains))[:, None],
            spread=np.sqrt(share[..., None] * scene.gains),
            scattered=scattered,
            gain=scattered if fixed is None else scene.device_gains,
            law=self.law,
            spectrum=self.spectrum,
            drift=-2 * math.expm1(-(self.phase_error**2) / 2),
            has_surface=bool(self.hops),
        )

    def _of_kind(
        self, truth: Truth, heard: Knowledge, prior: Prior, rng: np.random.Generator
    ) -> Knowledge:
        """The knowledge, given that whose only fault is the `csi_error`."""
        H = truth.channel
        if isinstance(self.kind, Positions):
            assert prior.sight is not None
            return Knowledge.of(np.broadcast_to(prior.sight, H.shape), prior.told(prior.scattered))
        if not hasattr(self.kind, "estimate"):
            return Knowledge.of(heard.estimate, prior.told(heard.error_variance))
        who, estimate = f"knowledge {self.kind.name!r}", np.zeros(H.shape, complex)
        for columns in self.hops or [slice(None)]:
            given = read_only(np.ascontiguousarray(folded(H)[..., columns]))
            found = self.kind.estimate(given, rng)
            found = returned_array(who, "an estimate", found, complex, [given.shape])
            check_scale(f"the estimate of {who}", found)
            folded(estimate)[..., columns] = found
        stated = stated_variance(self.kind, H.shape[2])
        variance = prior.told(prior.gain * (0.0 if stated is None else stated))
        lost = np.asarray(~estimate.any(axis=(1, 3)))  # Zeros are no estimate at all.
        variance = np.where(lost, prior.gain, variance) if lost.any() else variance
        share = prior.gain / np.where(prior.scattered > 0, prior.scattered, 1.0)
        return prior.with_guesses(
            estimate, variance, lost, np.broadcast_to(share, lost.shape), lambda: rng
        )
