"""The default estimator, whose methods are what the simulator asks of any."""

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.link.channels.sources import Fading, Source
from vpswipt.link.receive.reception import Reception
from vpswipt.metrics import Metric
from vpswipt.metrics.intervals import Interval, Moments, choose, ratio
from vpswipt.modulation import Detection
from vpswipt.scene.layout import Scene
from vpswipt.simulation.randomness import Data, Draws, Purpose, Streams
from vpswipt.simulation.sums import Sums, key, sum_and_squares


class Conditional:
    """Each trial gives its exact error probabilities, given its channel and its symbols.

    No sum goes through BLAS or depends on which other points are active, so a point's bits are the
    same on any worker and in any company.
    """

    DEGREES: ClassVar[dict[str, int]] = {
        **{"sum": 1, "squares": 2, "negatives": 0},
        **{"idle": 0, "idle_squares": 0, "idle_products": 1},
    }
    """How each statistic grows with a factor on the samples."""
    needs_noise: ClassVar[bool] = False
    tilts: ClassVar[bool] = False
    """Whether it draws from another law, and so refuses the fields that do not bear that."""

    def __init__(self, source: Source):
        self.source, self.population = source, source.population()

    def reaching(self, gains: RealArray, noise: RealArray, powers: RealArray) -> "Conditional":
        """The estimator for users with these path gains and noises, at these powers."""
        return self

    @staticmethod
    def refusal(channel: object, users: int | None) -> str | None:
        """Why it cannot serve this channel model or so many users, though it bears their fields."""
        return None

    def draw_fading(
        self, first: int, count: int, streams: Streams, scene: Scene
    ) -> tuple[Iterator[Fading], RealArray, BoolArray]:
        """Each block's fading, the trials' weights, and which trials come from their own law."""
        fadings = self.source.episode(first, count, streams(Purpose.CHANNEL), scene.sight)
        return fadings, np.ones(count), np.ones(count, bool)

    def detect(
        self, reception: Reception, data: Data, power_ratios: RealArray, outage_rate: float
    ) -> Detection:
        """Each served user's error rates, rate outage and rate in each trial."""
        return reception.expected(power_ratios, outage_rate)

    def summarise(
        self, metric: Metric, samples: RealArray, idle: RealArray | None, draws: Draws
    ) -> dict[str, RealArray]:
        """The statistics of samples (P, users, N) that are added up over the chunks."""
        total, squares = sum_and_squares(samples)
        found = {"sum": total, "squares": squares}
        if metric.signed:
            found["negatives"] = (samples < 0).sum(axis=-1, dtype=np.float64)
        if idle is not None:
            found["idle"], found["idle_squares"] = sum_and_squares(idle[None])
            found["idle_products"] = sum_and_squares(samples * idle)[0]
        return found

    def count_inexact(self, inexact: BoolArray, draws: Draws) -> dict[str, float]:
        """The counts that follow from which vectors (N, T) are inexact."""
        return {"inexact": float(np.count_nonzero(inexact))}

    def inexact_is_negligible(self, sums: Sums) -> bool:
        """Whether the inexact vectors are too unlikely to be worth a warning."""
        return False

    def estimate(self, metric: Metric, sums: "VariableSums", sought: BoolArray) -> Interval:
        """A variable at every point; NaN without trials. Where `sought`, bad channels cause it."""
        values, idle = self._moments(sums, "sum", "squares"), self._idle(sums)
        values = values._replace(negative=sums["negatives"] > 0, unseen=sums.unseen)
        found = metric.interval(self._widened(values))
        if not (idle.mean > 0).any():
            return found
        products = sums["idle_products"] / np.maximum(sums.count("plain"), 1)
        over_data = metric.interval(self._widened(ratio(values, idle, products)))
        found = choose(idle.mean > 0, over_data, found)
        unknown = Interval._make(np.full(idle.mean.shape, x) for x in (np.nan, 0.0, 1.0, 0.0))
        return choose(idle.mean == 1, unknown, found)

    def pooled(self, found: Interval, each: Callable[[], Interval], shares: RealArray) -> Interval:
        """A probability's mean over the users, given its interval for `each` and their `shares`."""
        return found

    def _widened(self, moments: Moments) -> Moments:
        """With the recording's own chance, where every trial averages over many realisations.

        Trials of B blocks vary B times less than single ones do, but R realisations leave their
        mean as unsure as that of R single ones, however many trials there are.
        """
        if not (self.population and self.population.reuse):
            return moments
        mean, square, trials = moments.mean, moments.square, moments.trials
        further = np.maximum(square - mean**2, 0.0) * trials * self.population.reuse
        return moments._replace(square=square + further)

    def _idle(self, sums: "VariableSums") -> Moments:
        return self._moments(sums, "idle", "idle_squares")

    def _moments(self, sums: "VariableSums", total: str, squares: str) -> Moments:
        count = sums.count("plain")
        with np.errstate(all="ignore"):
            mean, square = sums[total] / count, sums[squares] / count
        return Moments(mean, square, self.population.worth(count) if self.population else count)


class VariableSums:
    """The sums of one variable, by their statistic, for samples in units of `unit`."""

    def __init__(
        self,
        sums: Sums,
        name: str,
        users: int,
        degrees: dict[str, int],
        unit: RealArray,
        unseen: RealArray | float,
    ) -> None:
        """`unseen` is a large sample that is known to be possible, or 0."""
        self.unseen = unseen
        self._sums, self._name, self._degrees, self._unit = sums, name, degrees, unit
        self._users = (users,) if users else ()

    def __getitem__(self, statistic: str) -> RealArray:
        values = self._sums.get(key(self._name, statistic), self._users)
        return values / self._unit ** self._degrees[statistic]

    def count(self, name: str) -> RealArray:
        """One of `COUNTS`, in the shape of the variable."""
        return np.multiply.outer(self._sums[name], np.ones(self._users))
