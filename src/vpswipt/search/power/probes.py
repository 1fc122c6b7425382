"""The trials behind a search's verdicts: run a chunk at a time, or taken from a checkpoint."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.errors import InputError, collected_warnings
from vpswipt.metrics import per_user_name
from vpswipt.metrics.intervals import Interval
from vpswipt.search.limits import Limit
from vpswipt.search.power.candidate import Candidate
from vpswipt.search.power.curve import STEPS_PER_DB, Curve, Verdict, levels_up_to, verdict_from
from vpswipt.simulation.execute.driver import advance
from vpswipt.simulation.execute.progress import Executors
from vpswipt.simulation.resolve.plan import Plan
from vpswipt.simulation.results.dataset import build
from vpswipt.simulation.results.estimates import Variable
from vpswipt.simulation.store.checkpoint import SavedPoint, State, probe_key
from vpswipt.simulation.sums import Sums, Tally, key
from vpswipt.units import DBM, MAX_DB

_BELOW_DB, _ABOVE_DB = 100, 150
"""How far the search goes past the powers that the link's budget suggests."""

_OF_NEEDS = ("energy_outage", "energy_margin", "site_outage")


class Probes:
    """The trials of one scheme with one setting, at each power that its search asks for."""

    def __init__(
        self,
        point: str,
        plan: Plan,
        limits: Mapping[str, Any],
        state: State,
        executors: Executors,
        ran: Callable[[int], None],
    ) -> None:
        """New tallies go into `state`. `ran` is told of the new trials in each chunk, or of 0."""
        self._point, self._plan, self._state = point, plan, state
        self._executors, self._ran = executors, ran
        self._plans: dict[int, Plan] = {}
        self._unit, metrics = plan.header.power_unit, plan.estimation.metrics
        self.limits = []
        for name, value in limits.items():
            display = metrics[name.removeprefix("user_")].display
            assert display is not None
            self.limits.append(Limit.of(name, value, display))
        # All that a search must know of the link.
        sampler, estimator = plan.experiment.sampler, plan.estimation.estimator
        self._devices, self._population = plan.estimation.devices, estimator.population
        self._gains = sampler.layout.largest_gains * estimator.source.mean_gain
        self._antennas, self._chunk_size = estimator.source.antennas, sampler.chunk_size
        self._in_turn = sampler.link.charges
        blocks = sampler.link.operation.blocks
        levels = levels_up_to(plan.experiment.trials, self._chunk_size, blocks)
        self.curve = Curve(levels, self._measure)

    def candidate(self) -> Candidate:
        """What the search needs to know."""
        hints, most = self._hints(), (MAX_DB - DBM) * STEPS_PER_DB
        start, bottom, top = (
            int(np.clip(round(level) * STEPS_PER_DB, -most, most))
            for level in (max(hints), min(hints) - _BELOW_DB, max(hints) + _ABOVE_DB)
        )
        naming = self._device_name, self._in_words
        return Candidate(self.curve, self.limits, start, bottom, top, self._population, *naming)

    def _in_words(self, power: float) -> str:
        return f"{power / STEPS_PER_DB + DBM * (self._unit == 'dBm'):.1f} {self._unit}"

    def _device_name(self, k: float) -> str:
        if named := self._plan.header.coordinates.get("device"):
            return str(named[1][int(k)])
        return f"{'user' if k < self._devices.users else 'tag'} {k:g}"

    def _hints(self) -> list[float]:
        """Powers in dB at which the weakest device would about decode, or harvest enough."""
        devices, gains = self._devices, self._gains
        powers = [100 * (devices.noise / gains[: devices.users]).max()] if devices.users else []
        for limit in self.limits:
            if limit.metric.removeprefix("user_") in _OF_NEEDS:
                alone = devices.weights / gains
                # Devices that are charged in turn each get the array's gain, several at a time.
                powers.append(alone.sum() / self._antennas**2 if self._in_turn else alone.max())
            elif limit.metric.endswith("harvested_power"):
                powers.append(limit.value / gains.min())
        return [10 * math.log10(power) for power in powers or [1.0]]

    def total_trials(self) -> int:
        """The number of trials at all the powers together."""
        return sum(verdicts[-1].trials for verdicts in self.curve.verdicts.values())

    def results(self, power: int, notes: bool) -> tuple[xr.Dataset, list[str]]:
        """The results at one power, and their warnings if they are to have `notes`."""
        trials = self.curve.verdicts[power][-1].trials
        plan, tally = self._plans[power], self._state[probe_key(self._point, power, trials)].tally
        return results_of(plan, tally, notes)

    def _measure(self, power: int, trials: int) -> Verdict:
        if power not in self._plans:
            level = power / STEPS_PER_DB
            field = (
                {"power_dbm": round(level + DBM, 1)} if self._unit == "dBm" else {"power_db": level}
            )
            with collected_warnings():  # They were given when the point was checked.
                self._plans[power] = self._plan.at(**field)
        estimation, sums = self._plans[power].estimation, self._tally(power, trials).total
        known = {variable.name: variable for variable in estimation.variables(sums)}
        found = []
        for limit in self.limits:
            variable = known.get(per_user_name(limit.metric), known.get(limit.metric))
            if variable is None:
                raise InputError(f"there is a limit on {limit.metric}, but it is not one per user")
            found.append(Interval._make(x[0, 0] for x in estimation.interval(sums, variable)))
        harvest = estimation.interval(sums, Variable(estimation.metrics["harvested_power"], True))
        needs = 1.0 if self._devices.needs is None else self._devices.needs
        starving = np.nan_to_num(needs / np.maximum(harvest.mean[0, 0], 1e-200))
        return verdict_from(self.limits, found, starving, trials, trials == self.curve.levels[-1])

    def _tally(self, power: int, trials: int) -> Tally:
        """The sums of so many trials. Going on from the longest stored gives the same bits."""
        plan, own = self._plans[power], probe_key(self._point, power, trials)
        experiment = replace(plan.experiment, trials=trials)
        size, prefix = self._chunk_size, probe_key(self._point, power, 0)[:-1]
        stored = {
            name: tally
            for name, (tally, _) in self._state.items()
            if name.startswith(prefix) and self._is_whole(tally)
        }
        if own in stored and stored[own].finished:
            return stored[own]
        shorter = (x for x in stored.values() if x.chunks * size <= trials)
        start = max(shorter, key=lambda tally: tally.chunks, default=no_trials())
        tally = start._replace(total=start.whole, finished=False)
        steps = advance(tally, trials, size, plan.estimation.precise, self._executors(experiment))
        with contextlib.closing(steps):
            for now in steps:
                self._state[own] = SavedPoint(now, trials)
                added, tally = now.total["trials"].item() - tally.total["trials"].item(), now
                self._ran(int(added))
        return tally

    def _is_whole(self, tally: Tally) -> bool:
        """Whether a tally has every metric. One from before a metric was added does not."""
        lacking = (
            key(name, "sum") not in tally.total.arrays for name in self._plan.estimation.metrics
        )
        return not (tally.total["evaluated"].any() and any(lacking))


def no_trials() -> Tally:
    """The tally of one scheme at one power, before its first chunk."""
    nothing = Sums((1, 1))
    return Tally(0, nothing, nothing)


def results_of(plan: Plan, tally: Tally, notes: bool) -> tuple[xr.Dataset, list[str]]:
    """A plan's results, and its warnings. Without `notes`, it has only those known beforehand."""
    reservations = list(plan.findings.reservations(tally.total)) if notes else []
    lines = [*plan.notes.facts, *plan.notes.reservations]
    lines += [*plan.findings.remarks(tally), *reservations] if notes else []
    warnings = [*plan.notes.reservations, *reservations]
    return build(plan.header, plan.estimation, tally, lines, warnings), reservations
