"""The trials behind a search's verdicts: run a chunk at a time, or taken from a checkpoint."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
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

_MOST_STEPS = (MAX_DB - DBM) * STEPS_PER_DB
_LONG_EPISODE = 20
"""From so many blocks on, a first look is one slow chunk, beside which a second core is idle."""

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
        self.curve = Curve(levels, self._measure, in_pairs=blocks >= _LONG_EPISODE)

    def candidate(self) -> Candidate:
        """What the search needs to know."""
        hints = self._hints()
        start, bottom, top = (
            int(np.clip(round(level) * STEPS_PER_DB, -_MOST_STEPS, _MOST_STEPS))
            for level in (max(hints), min(hints) - _BELOW_DB, max(hints) + _ABOVE_DB)
        )
        rest = self._device_name, self._in_words, [self._allowed(x) for x in self.limits]
        return Candidate(self.curve, self.limits, start, bottom, top, self._population, *rest)

    def _allowed(self, limit: Limit) -> float:
        """The last step at which P bounds the metric within its limit. Bounds rise with P."""
        bound = self._plan.estimation.bounds.get(limit.metric)
        if bound is None or not limit.is_cap or limit.value <= 0:
            return -math.inf
        watts = limit.value * self._plan.experiment.powers.item() / bound.item()
        step = math.floor(10 * STEPS_PER_DB * math.log10(watts) + 1e-9)
        steps = (step, step - 1) if abs(step) < _MOST_STEPS else ()
        sure = (x for x in steps if self._at(x).estimation.bounds[limit.metric] <= limit.value)
        return next(sure, -math.inf)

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

    def _at(self, *powers: int) -> Plan:
        levels = [power / STEPS_PER_DB for power in powers]
        in_dbm = {"power_dbm": [round(level + DBM, 1) for level in levels]}
        with collected_warnings():  # They were given when the point was checked.
            return self._plan.at(**(in_dbm if self._unit == "dBm" else {"power_db": levels}))

    def _measure(self, powers: Sequence[int], trials: int) -> list[Verdict]:
        """Powers share their draws, unless their trials stand apart, or are tilted for each."""
        rounds: dict[object, dict[int, Tally]] = {}
        for power in powers:
            plan = self._plans[power] = self._plans.get(power) or self._at(power)
            if not (start := self._stored(power, trials)).finished:
                rounds.setdefault((start.chunks, id(plan.estimation.estimator)), {})[power] = start
        for starts in rounds.values():
            self._run(starts, trials)
        return [self._verdict(power, trials) for power in powers]

    def _verdict(self, power: int, trials: int) -> Verdict:
        estimation = self._plans[power].estimation
        sums = self._state[probe_key(self._point, power, trials)].tally.total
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

    def _stored(self, power: int, trials: int) -> Tally:
        """The tally of so many trials, or else the longest to go on from, for the same bits."""
        own, prefix = probe_key(self._point, power, trials), probe_key(self._point, power, 0)[:-1]
        stored = {
            name: tally
            for name, (tally, _) in self._state.items()
            if name.startswith(prefix) and self._is_whole(tally)
        }
        if own in stored and stored[own].finished:
            return stored[own]
        shorter = (x for x in stored.values() if x.chunks * self._chunk_size <= trials)
        start = max(shorter, key=lambda tally: tally.chunks, default=no_trials())
        return start._replace(total=start.whole, finished=False)

    def _run(self, starts: Mapping[int, Tally], trials: int) -> None:
        """Take the tallies of some powers, which are equally long, to so many trials."""
        first, *others = powers = sorted(starts)
        plan = self._at(*powers) if others else self._plans[first]
        experiment = replace(plan.experiment, trials=trials)
        sums = Sums.side_by_side([starts[power].whole for power in powers])
        tally = Tally(starts[first].chunks, sums, sums)
        steps = advance(tally, experiment, plan.estimation.precise, self._executors(experiment))
        with contextlib.closing(steps):
            for now in steps:
                for k, power in enumerate(powers):
                    whole = now.whole.column(k)
                    total = whole if now.total is now.whole else now.total.column(k)
                    own = SavedPoint(now._replace(whole=whole, total=total), trials)
                    self._state[probe_key(self._point, power, trials)] = own
                added, tally = now.total["trials"].sum() - tally.total["trials"].sum(), now
                self._ran(int(added))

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
