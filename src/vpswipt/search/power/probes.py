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
from vpswipt.search.power.line import STEPS_PER_DB, Line, Verdict, judge, levels_up_to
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
    """Those of one scheme with one setting."""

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
        sampler = plan.experiment.sampler
        levels = levels_up_to(
            plan.experiment.trials, sampler.chunk_size, sampler.link.operation.blocks
        )
        self.line = Line(levels, self._measure)

    def candidate(self) -> Candidate:
        """What the search needs to know."""
        hints, most = self._hints(), (MAX_DB - DBM) * STEPS_PER_DB
        start, bottom, top = (
            int(np.clip(round(level) * STEPS_PER_DB, -most, most))
            for level in (max(hints), min(hints) - _BELOW_DB, max(hints) + _ABOVE_DB)
        )
        offset = DBM * (self._unit == "dBm")
        return Candidate(
            self.line,
            self.limits,
            start,
            bottom,
            top,
            self._plan.estimation.estimator.population,
            self._device_name,
            lambda power: f"{power / STEPS_PER_DB + offset:.1f} {self._unit}",
        )

    def _device_name(self, k: float) -> str:
        if named := self._plan.header.coordinates.get("device"):
            return str(named[1][int(k)])
        return f"{'user' if k < self._plan.estimation.devices.users else 'tag'} {k:g}"

    def _hints(self) -> list[float]:
        """Powers in dB at which the weakest device would about decode, or harvest enough."""
        devices, source = self._plan.estimation.devices, self._plan.estimation.estimator.source
        gains = self._plan.experiment.sampler.layout.largest_gains * source.mean_gain
        powers = [100 * (devices.noise / gains[: devices.users]).max()] if devices.users else []
        for limit in self.limits:
            if limit.metric.removeprefix("user_") in _OF_NEEDS:
                alone = devices.weights / gains
                # Devices that are charged in turn each get the array's gain, several at a time.
                in_turn = self._plan.experiment.sampler.link.operation.charger is not None
                powers.append(alone.sum() / source.antennas**2 if in_turn else alone.max())
            elif limit.metric.endswith("harvested_power"):
                powers.append(limit.value / gains.min())
        return [10 * math.log10(power) for power in powers or [1.0]]

    def total_trials(self) -> int:
        """At all the powers together."""
        return sum(verdicts[-1].trials for verdicts in self.line.verdicts.values())

    def results(self, power: int, notes: bool) -> tuple[xr.Dataset, list[str]]:
        """Those at one power, and what they call for a warning of, if they are to have `notes`."""
        trials = self.line.verdicts[power][-1].trials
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
        needs = 1.0 if estimation.devices.needs is None else estimation.devices.needs
        starving = np.nan_to_num(needs / np.maximum(harvest.mean[0, 0], 1e-200))
        return judge(self.limits, found, starving, trials, trials == self.line.levels[-1])

    def _tally(self, power: int, trials: int) -> Tally:
        """It goes on from the longest that is stored for this power, which gives the same bits."""
        plan, own = self._plans[power], probe_key(self._point, power, trials)
        experiment, nothing = replace(plan.experiment, trials=trials), Sums((1, 1))
        size, prefix = experiment.sampler.chunk_size, probe_key(self._point, power, 0)[:-1]
        stored = {
            name: tally
            for name, (tally, _) in self._state.items()
            if name.startswith(prefix) and self._is_whole(tally)
        }
        if own in stored and stored[own].finished:
            return stored[own]
        start = max(
            (x for x in stored.values() if x.chunks * size <= trials),
            key=lambda tally: tally.chunks,
            default=Tally(0, nothing, nothing),
        )
        tally = start._replace(total=start.whole, finished=False)
        steps = advance(tally, trials, size, plan.estimation.precise, self._executors(experiment))
        with contextlib.closing(steps):
            for now in steps:
                self._state[own] = SavedPoint(now, trials)
                added, tally = now.total["trials"].item() - tally.total["trials"].item(), now
                self._ran(int(added))
        return tally

    def _is_whole(self, tally: Tally) -> bool:
        """One from before a metric was added lacks its sums."""
        lacking = (
            key(name, "sum") not in tally.total.arrays for name in self._plan.estimation.metrics
        )
        return not (tally.total["evaluated"].any() and any(lacking))


def results_of(plan: Plan, tally: Tally, notes: bool) -> tuple[xr.Dataset, list[str]]:
    """A plan's results, and its warnings. Without `notes`, it has only those known beforehand."""
    reservations = list(plan.findings.reservations(tally.total)) if notes else []
    lines = [*plan.notes.facts, *plan.notes.reservations]
    lines += [*plan.findings.remarks(tally), *reservations] if notes else []
    warnings = [*plan.notes.reservations, *reservations]
    return build(plan.header, plan.estimation, tally, lines, warnings), reservations
