"""The estimator for deep tails: channels drawn to be bad, each with a weight."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.link.channels.models import Rayleigh, complex_normal
from vpswipt.link.channels.sources import Channels, Source
from vpswipt.link.devices import Devices
from vpswipt.metrics import Metric
from vpswipt.metrics.intervals import (
    RESOLVED_EVENTS,
    Interval,
    Moments,
    choose,
    fraction,
    gamma_interval,
)
from vpswipt.simulation.estimators.conditional import Conditional, VariableSums
from vpswipt.simulation.estimators.tilts import TiltedRayleigh
from vpswipt.simulation.randomness import Draws, Purpose, Streams
from vpswipt.simulation.sums import Sums, key, sum_and_squares
from vpswipt.specs import label

# No tilt aims at a scheme's own rare events, such as VP-SWIPT's largest offsets, so the weighted
# trials can still be heavy-tailed.
_UNSEEN_OVER_PEAK = 4.0


class Importance(Conditional):
    """Probabilities come from all the trials, weighted; other metrics from the plain ones."""

    DEGREES: ClassVar[dict[str, int]] = Conditional.DEGREES | {
        "weighted_sum": 1,
        "weighted_squares": 2,
        "weighted_peak": 1,
    }

    def __init__(self, source: Source, devices: Devices, highest_power: float):
        super().__init__(source, devices, highest_power)
        self._tilts = TiltedRayleigh(
            devices.path_gains[: devices.users],
            source.antennas,
            highest_power / devices.noise.max(),
        )

    @staticmethod
    def refusal(channel: object, fields: Mapping[str, Any]) -> str | None:
        for field, cause in ("pilots", "a bad fit"), ("amplifier", "a rare peak"):
            if fields[field] not in (None, 0):
                return (
                    f"does not cover {field}: it seeks bad channels, and {cause} makes errors on "
                    "good ones; use estimator 'conditional'"
                )
        if fields["blocks"] > 1 or fields["users"] == 0:
            cause = "several blocks in a trial" if fields["blocks"] > 1 else "a run without users"
            return f"does not cover {cause}: it tilts one channel of the users; use 'conditional'"
        for field in "serving", "storage_j", "placement":
            if fields[field] is not None:
                return (
                    f"does not cover {field}: it tilts the channel of the same users, always on "
                    "and at the same places, in every trial; use estimator 'conditional'"
                )
        if channel is None:
            cause = "recorded channels"
        elif channel != Rayleigh():
            cause = f"the channel {label(channel)}"
        elif fields["csi_error"]:
            cause = f"a csi_error of {fields['csi_error']:g}"
        else:
            return None
        return (
            f"does not cover {cause}: it needs uncorrelated Rayleigh channels that the transmitter "
            "knows; use estimator 'conditional'"
        )

    def draw_channels(
        self, first: int, count: int, streams: Streams
    ) -> tuple[Channels, RealArray, BoolArray]:
        H, weights, unweighted = self._tilts.draw(count, streams(Purpose.CHANNEL))
        if others := self.source.devices - self._tilts.users:
            shape = (count, others, self.source.antennas)
            H = np.concatenate([H, complex_normal(streams(Purpose.UNTILTED), shape)], axis=1)
        return Channels(H, H), weights, unweighted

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
