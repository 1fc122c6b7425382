"""What the trials brought to light that a reader must be told."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.metrics.capacity import UNPROVED
from vpswipt.metrics.catalogue import (
    CAPACITY,
    ERROR_HAD,
    ERROR_TOLD,
    NEVER_ON,
    OVER_EIRP,
    UNPROVED_CAPACITY,
)
from vpswipt.metrics.selection import OURS
from vpswipt.precoding import Precoder
from vpswipt.simulation.results.estimates import Estimation, Variable
from vpswipt.simulation.results.targets import Remedies, off_target
from vpswipt.simulation.sums import Sums, Tally, key

_MANY_OUTSIDE = 0.1
_MISJUDGED = 0.5  # By this share of the lesser, an estimate's error may differ from what is told.
_SLACK = 0.01  # A rate may pass the capacity by this share of it, up to so many bits for each user.
_CUT_SHORT = "the search reached max_nodes (--max-nodes)"
_ILL_CONDITIONED = "the channel's condition number is above 1e8"


@dataclass(frozen=True)
class Findings:
    """The notes that follow from a run's sums."""

    estimation: Estimation
    precoders: tuple[Precoder, ...]
    trials: int
    capacity: RealArray
    """At each power, the rate that one user could get from all the antennas and all the power."""
    powers: RealArray
    remedies: Remedies

    def gaps(self, sums: Sums) -> list[str]:
        """The variables for which a resumed run has no sums of its earlier trials."""
        lacking = []
        for variable in self.estimation.variables(sums):
            if variable.per_user and variable.metric.of_data and not self.estimation.devices.users:
                continue
            if np.isnan(sums[key(variable.name, "sum")]).any():
                lacking.append(variable.name)
            elif np.isnan(sums[key(variable.name, "squares")]).any():
                lacking.append(f"the interval of {variable.name}")
        if not lacking:
            return []
        return [
            f"The run was begun without the sums for {', '.join(lacking)}, so these are NaN. "
            "To get them, start afresh."
        ]

    def reservations(self, sums: Sums) -> Iterator[str]:
        """What is worth a warning."""
        if skipped := int(sums["skipped"].max()):
            drawn = int((sums["trials"] + sums["skipped"]).max())
            yield f"{skipped} of the {drawn} channels drawn were singular and were skipped."
        if not self.estimation.estimator.inexact_is_negligible(sums):
            yield from self._inexact(sums)
        yield from self._past_the_capacity(sums)
        qam = self.estimation.qam
        has_target = any(precoder.promised_ser(qam) is not None for precoder in self.precoders)
        if has_target and self.estimation.devices.users:
            metrics, interval = self.estimation.metrics, self.estimation.interval
            each = interval(sums, Variable(metrics["ser"], True)).low
            ser = each * self.estimation.devices.decodes
            missed = interval(sums, Variable(metrics["missed"])).mean
            top = int(self.powers.argmax())
            yield from off_target(self.precoders, qam, ser, missed, top, self.remedies)
        if schemes := self._schemes((share := _mean(sums, OVER_EIRP.name)) > 0):
            cause, remedy = self.remedies.past_eirp
            yield (
                f"{cause} the EIRP of {schemes} past eirp_limit_dbm, in up to "
                f"{100 * share.max():.3g}% of the blocks. Give {remedy}a lower limit."
            )
        if schemes := self._schemes((never := _mean(sums, NEVER_ON.name)) > 0):
            yield (
                f"At some powers of {schemes}, a device never came on in up to "
                f"{100 * never.max():.3g}% of the episodes. There start_time is only a lower limit."
            )
        had, told = (_mean(sums, gauge.name).max() for gauge in (ERROR_HAD, ERROR_TOLD))
        if abs(had - told) > _MISJUDGED * max(min(had, told), 1e-9) + self._chance(sums):
            yield (
                f"The error of the knowledge's estimate was {had:.2g} of the mean gain, but "
                f"schemes and decoders were told {told:.2g}. Give it as the part's error_variance. "
                "An estimate must have the channel's own scale and phase, unless there are pilots."
            )
        if (share := _mean(sums, "off_the_curve")).max() > _MANY_OUTSIDE:
            yield (
                f"At {np.count_nonzero(share > _MANY_OUTSIDE)} of {share.size} points, over "
                f"{_MANY_OUTSIDE:.0%} of the harvester's inputs (up to {share.max():.0%}) fall "
                "outside its measured curve. Those below it give zero, and those above it the "
                "last output."
            )
        if (share := _mean(sums, "above_unity")).any():
            yield (
                f"At {np.count_nonzero(share)} of {share.size} points the harvester gives out more "
                f"than it takes in, in up to {100 * share.max():.3g}% of the blocks. Check its "
                "constants and their units (watts). The polynomial diode holds only for weak "
                "inputs."
            )

    def remarks(self, tally: Tally) -> Iterator[str]:
        """What is worth a note."""
        sums, estimator = tally.total, self.estimation.estimator
        done, population = int(sums["trials"].max()), estimator.population
        if population and population.independent > 1:
            worth = float(population.worth(np.array(float(done))))
            if population.reuse:
                yield (
                    "Each episode draws many of the recorded realisations, so the intervals allow "
                    "for the size of the recording, which more trials do not make up for."
                )
            elif population.kin and done > 1:
                yield (
                    f"Subcarriers and time steps of one drop are not independent, so the intervals "
                    f"of the {done} trials are those of {worth:.0f}."
                )
            elif done > population.channels:
                yield (
                    f"The {done} trials reuse {population.channels} recorded channels, "
                    f"so the intervals are those of {population.channels} trials."
                )
        if sums["inexact"].any() and estimator.inexact_is_negligible(sums):
            yield (
                "Importance sampling drew channels too ill-conditioned for an exact search. They "
                "are counted as inexact, but weigh less than a hundredth of any SER."
            )
        if schemes := self._schemes(_mean(sums, "missed") > 0):
            yield f"In some blocks {schemes} could not meet the target; see the metric missed."
        if schemes := self._schemes((sent := self.estimation.share_sent(sums)) < 1):
            yield (
                f"On average {schemes} sent less than the power P, down to "
                f"{min(100 * sent.min(), 99.9):.3g}% of it; "
                "the metric radiated_power shows how much."
            )
        idle = sums.get(key("user_ser", "idle"), (self.estimation.devices.users,))
        idle = idle.max(axis=-1, initial=0.0)
        if schemes := self._schemes((idle == sums["plain"]) & (idle > 0)):
            when = " while they were on" if self.estimation.has_stores else ""
            yield f"Some users got no data from {schemes}{when}, so their error rates are unknown."
        for name, metric in self.estimation.metrics.items():
            if metric.signed and ((sums[key(name, "squares")] == 0) & (sums["plain"] > 0)).any():
                yield (
                    f"At some points every sample of {name} was 0, and its interval says nothing "
                    "there. If it counts rare events, give it `probability = True`."
                )
        if not tally.finished:
            yield (
                f"The run is unfinished, at {done} of {self.trials} trials; "
                "continue it with --resume (resume=True)."
            )

    @staticmethod
    def _chance(sums: Sums) -> float:
        """Five standard errors of the estimate's measured error, where they are the most."""
        count = np.maximum(sums["plain"], 1)
        spread = np.nan_to_num(sums[key(ERROR_HAD.name, "squares")]) / count
        spread -= _mean(sums, ERROR_HAD.name) ** 2 * count / (count + 1)
        return float(5 * np.sqrt(np.maximum(spread, 0.0) / count).max())

    def _past_the_capacity(self, sums: Sums) -> Iterator[str]:
        """Any run knows a rough bound on `rate`. One with the gauge knows the sum capacity."""
        metrics = self.estimation.metrics
        rate = self.estimation.interval(sums, Variable(metrics["rate"]))
        is_past = (rate.low > self.capacity + 0.01) | self._passes(sums, "rate")
        if beyond := self._schemes(is_past):
            yield (
                f"The rate of {beyond} is above the channel's capacity at the lowest SNRs. It "
                "takes each vector's gain as known and all distortion as noise, which fails there."
            )
        if beyond := self._schemes(is_past := self._passes(sums, "shannon_rate")):
            yield (
                f"The shannon_rate of {beyond} adds up to more than the sum capacity, at "
                f"{np.count_nonzero(is_past.any(axis=0))} of {len(self.powers)} powers. It takes "
                "as known a gain and an interference that follow each block's own symbols, which "
                "flatters it at the lowest SNRs. A longer block_length lessens that."
            )
        if "sum_capacity" in metrics and (share := _mean(sums, UNPROVED_CAPACITY.name)).any():
            yield f"In up to {100 * share.max():.3g}% of the blocks, the sum capacity {UNPROVED}."

    def _passes(self, sums: Sums, name: str) -> BoolArray:
        """Where one of our rates, over all users, is above the capacity of the same trials."""
        metrics, users = self.estimation.metrics, self.estimation.devices.users
        if CAPACITY.name not in metrics or metrics.get(name) != OURS[name]:
            return np.zeros(sums.shape, bool)
        # A sum that was not kept from the start is NaN, and decides nothing.
        rate, capacity = sums[key(name, "sum")], sums[key(CAPACITY.name, "sum")]
        slack = np.minimum(_SLACK * capacity, _SLACK * users * sums["plain"])
        return np.asarray(users * rate > capacity + slack)

    def _inexact(self, sums: Sums) -> Iterator[str]:
        by_reason: dict[str, list[str]] = {}
        for row, precoder in enumerate(self.precoders):
            reasons = {
                "cut_short": _CUT_SHORT,
                "ill_conditioned": _ILL_CONDITIONED,
                "uncertified": precoder.inexact_reason or "",
            }
            if np.isnan(sums["cut_short"][row]).any():  # Format 1 did not tell them apart.
                reasons = {"inexact": f"{_CUT_SHORT}, or {_ILL_CONDITIONED}"}
            for name, reason in reasons.items():
                if count := sums[name][row].max():
                    by_reason.setdefault(reason, []).append(f"{count:.0f} of {precoder.label}")
        for reason, listed in by_reason.items():
            yield f"Some vectors may not be the optimum ({', '.join(listed)}): {reason}."

    def _schemes(self, points: BoolArray) -> str:
        pairs = zip(self.precoders, points, strict=True)
        return ", ".join(precoder.label for precoder, found in pairs if found.any())


def mean_over_sites(cause: str, limits: Collection[str]) -> str:
    """The warning, if one is due, for limits on trials that this `cause` makes different sites."""
    if not cause or "site_outage" in limits:
        return ""
    if "energy_outage" not in limits and "user_energy_outage" not in limits:
        return ""
    return (
        f"Each trial is another site, since {cause}, and the limit on energy_outage is on a mean "
        "over them. In many a site some device may be off far longer. Limit the share of such "
        "sites, as with site_outage=0.05."
    )


def _mean(sums: Sums, name: str) -> RealArray:
    """Over the plain trials; 0 where the run does not have it."""
    return np.nan_to_num(sums[key(name, "sum")] / np.maximum(sums["plain"], 1))
