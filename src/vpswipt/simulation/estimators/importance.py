"""The estimator for deep tails: channels drawn to be bad, each with a weight."""

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.link.channels.models import Rayleigh, offered_law
from vpswipt.link.channels.normals import complex_normal
from vpswipt.link.channels.sources import Fading
from vpswipt.metrics import Metric
from vpswipt.metrics.intervals import (
    RESOLVED_EVENTS,
    Interval,
    Moments,
    choose,
    fraction,
    gamma_interval,
)
from vpswipt.scene.layout import Scene
from vpswipt.simulation.estimators.conditional import Conditional, VariableSums
from vpswipt.simulation.estimators.tilts import TiltedRayleigh
from vpswipt.simulation.randomness import Draws, Purpose, Streams
from vpswipt.simulation.sums import Sums, key, sum_and_squares
from vpswipt.specs import label

# No tilt aims at a scheme's own rare events, such as VP-SWIPT's largest offsets, so the weighted
# trials can still be heavy-tailed.
_UNSEEN_OVER_PEAK = 4.0

NEEDS_RAYLEIGH = "it needs uncorrelated Rayleigh channels that the transmitter knows"


class Importance(Conditional):
    """Probabilities come from all the trials, weighted; other metrics from the plain ones."""

    DEGREES: ClassVar[dict[str, int]] = Conditional.DEGREES | {
        "weighted_sum": 1,
        "weighted_squares": 2,
        "weighted_peak": 1,
    }
    tilts: ClassVar[bool] = True

    _tilts: TiltedRayleigh

    def reaching(self, gains: RealArray, noise: RealArray, powers: RealArray) -> "Importance":
        if self.source.law is None:
            raise InputError(
                f"estimator 'importance' does not cover a model that overrides rayleigh's draws: "
                f"{NEEDS_RAYLEIGH}; use 'conditional'"
            )
        own = Importance(self.source)
        own._tilts = TiltedRayleigh(gains, self.source.antennas, float(powers.max()) / noise.max())
        return own

    @staticmethod
    def refusal(channel: object, users: int | None) -> str | None:
        if users == 0:
            return "a run without users: it tilts the channel of the users"
        if offered_law(channel) == offered_law(Rayleigh()):
            return None
        cause = "recorded channels" if channel is None else f"the channel {label(channel)}"
        return f"{cause}: {NEEDS_RAYLEIGH}"

    def draw_fading(
        self, first: int, count: int, streams: Streams, scene: Scene
    ) -> tuple[Iterator[Fading], RealArray, BoolArray]:
        H, weights, unweighted = self._tilts.draw(count, streams(Purpose.CHANNEL))
        if others := self.source.devices - self._tilts.users:
            shape = (count, others, self.source.antennas)
            H = np.concatenate([H, complex_normal(streams(Purpose.UNTILTED), shape)], axis=1)
        return iter([Fading(H, np.ones((1, 1)))]), weights, unweighted

    def summarise(
        self, metric: Metric, samples: RealArray, idle: RealArray | None, draws: Draws
    ) -> dict[str, RealArray]:
        own = np.compress(draws.unweighted, samples, axis=-1)
        idle = None if idle is None else idle[:, draws.unweighted]
        found = super().summarise(metric, own, idle, draws)
        if metric.is_probability:
            weighted = samples * draws.weights
            found["weighted_sum"], found["weighted_squares"] = sum_and_squares(weighted)
            found["weighted_peak"] = weighted.max(axis=-1)
        return found

    def count_inexact(self, inexact: BoolArray, draws: Draws) -> dict[str, float]:
        weight = float(draws.weights[inexact.any(axis=1)].sum())
        return super().count_inexact(inexact, draws) | {"weighted_inexact": weight}

    def inexact_is_negligible(self, sums: Sums) -> bool:
        return bool((sums["weighted_inexact"] <= 0.01 * sums[key("ser", "weighted_sum")]).all())

    def estimate(self, metric: Metric, sums: VariableSums, sought: BoolArray) -> Interval:
        unweighted = super().estimate(metric, sums, sought)
        if not metric.is_probability:
            return unweighted
        weighted, idle = self._weighted(sums, sought), self._idle(sums)
        if (idle.mean > 0).any():
            # The share that carries data has no tail, so the unweighted trials give it best.
            shares = 1 - np.array(fraction(idle)[:3])
            with np.errstate(all="ignore"):
                mean, low, high = np.minimum(np.array(weighted[:3]) / shares, 1.0)
            weighted = choose(idle.mean > 0, Interval(mean, low, high, weighted.events), weighted)
        # Where errors are the rule, weights only add noise.
        return choose((unweighted.mean > 0.5) | (idle.mean == 1), unweighted, weighted)

    def pooled(self, found: Interval, each: Callable[[], Interval], shares: RealArray) -> Interval:
        """A user whose own tail was not found keeps its share of that doubt in the mean."""
        mean, _, high, events = each()
        doubt = np.where(events < RESOLVED_EVENTS, np.nan_to_num((high - mean) * shares), 0.0)
        return found._replace(high=np.maximum(found.high, found.mean + doubt.sum(axis=-1)))

    def _weighted(self, sums: VariableSums, sought: BoolArray) -> Interval:
        """The trial not yet drawn is several times the largest so far, if the tilts `sought` it."""
        n = sums.count("trials")
        with np.errstate(all="ignore"):
            moments = Moments(sums["weighted_sum"] / n, sums["weighted_squares"] / n, n)
        found = gamma_interval(moments, _UNSEEN_OVER_PEAK * sums["weighted_peak"])
        # An event that the tilts have not found may have the largest weight, that of a plain trial.
        bound = gamma_interval(moments, n / np.maximum(sums.count("plain"), 1)).high
        is_found = sought & (found.events >= RESOLVED_EVENTS)
        high = np.where(is_found, found.high, np.maximum(found.high, bound))
        mean, low, high = np.minimum(
            [found.mean, found.low, high + self._tilts.unvisited_mass], 1.0
        )
        return Interval(mean, low, high, found.events)
