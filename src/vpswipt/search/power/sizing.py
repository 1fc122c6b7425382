"""A sizing under way: a search for each scheme and swept point, and their results together."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.errors import warn
from vpswipt.search.answer import Answer, as_variables
from vpswipt.search.choice import on_the_edge, value_or_blank
from vpswipt.search.doubts import doubts_about_power, with_warnings
from vpswipt.search.limits import written
from vpswipt.search.power.curve import STEPS_PER_DB
from vpswipt.search.power.outcome import Outcome, solve
from vpswipt.search.power.probes import Probes, no_trials, results_of
from vpswipt.simulation.execute.progress import Executors, Tick, caveats_of
from vpswipt.simulation.execute.terminal import Standing
from vpswipt.simulation.results.lookup import forgiving
from vpswipt.simulation.results.view import View
from vpswipt.simulation.store.checkpoint import State
from vpswipt.simulation.store.file import Store
from vpswipt.simulation.sweeps.assembly import assemble, skip_notes
from vpswipt.simulation.sweeps.grid import Index, Point
from vpswipt.simulation.sweeps.run import Checked

_SHOWN_DB = 10
"""The results keep the powers so near to an answer. The others only led the search there."""

_UNFINISHED = "the search is unfinished; continue it with --resume (resume=True)"


class _Found(NamedTuple):
    """What is kept of a finished search."""

    answer: Answer
    setting: Index
    """The place of the candidate that gave the answer, or came closest."""
    total_trials: int
    pieces: list[xr.Dataset]
    reservations: list[str]


class Sizing:
    """A resumed search asks the same questions again, and finds their trials in the checkpoint."""

    _recorded: tuple[str, ...] = ()
    """The fields that each point keeps, even if all agree."""

    def __init__(self, checked: Checked, limits: Mapping[str, Any], store: Store | None) -> None:
        self._checked, self._limits, self._caveats = checked, limits, caveats_of(store)
        self.points: State = dict(store.resumed) if store else {}
        self.advanced = False
        grid = checked.grid
        self._swept = grid._replace(dimensions=tuple(d for d in grid.dimensions if not d.is_tuned))
        self._searches: dict[Point, list[str]] = {}
        """The keys of the candidates, for each scheme and swept point."""
        for key, (rows, index) in checked.points.items():
            place = tuple(i for d, i in zip(grid.dimensions, index, strict=True) if not d.is_tuned)
            self._searches.setdefault(Point(rows, place), []).append(key)
        self._found: dict[Point, _Found] = {}
        self._doubts: list[str] = []
        self._trials = 0
        for message in dict.fromkeys(self._caveats + (store.doubts if store else [])):
            warn(message)

    def is_finished(self) -> bool:
        """Whether every search has its answer."""
        return len(self._found) == len(self._searches)

    def advance(self, executors: Executors, tick: Tick) -> None:
        """Search for one scheme after another."""
        checked, count = self._checked, len(self._searches)

        def ran(trials: int) -> None:
            self._trials, self.advanced = self._trials + trials, self.advanced or trials > 0
            done = len(self._found)
            tick(Standing(done / count, f"search {done + 1} of {count}, {self._trials:,} trials"))

        for search, keys in self._searches.items():
            each = [
                Probes(key, checked.plans[key](), self._limits, self.points, executors, ran)
                for key in keys
            ]
            outcome = solve([x.candidate() for x in each], partial(self._setting, keys))
            self._found[search] = self._keep(outcome, each, keys)

    def _setting(self, keys: Sequence[str], number: int) -> str:
        grid, index = self._checked.grid, self._checked.points[keys[number]].place
        return ", ".join(f"{d.key}={d.labels[i]}" for d, i in grid.at(index) if d.is_tuned)

    def _keep(self, outcome: Outcome, each: Sequence[Probes], keys: Sequence[str]) -> _Found:
        own, reach = each[outcome.candidate], _SHOWN_DB * STEPS_PER_DB
        low, high = min(outcome.powers) - reach, max(outcome.powers) + reach
        shown = [power for power in sorted(own.curve.verdicts) if low <= power <= high]
        pieces = [own.results(power, power == outcome.powers[0]) for power in shown]
        return _Found(
            outcome.answer,
            self._checked.points[keys[outcome.candidate]].place,
            sum(probes.total_trials() for probes in each),
            [piece for piece, _ in pieces],
            [message for _, messages in pieces for message in messages],
        )

    def results(self) -> xr.Dataset:
        """The answers so far, and each scheme's results at the powers near its own."""
        checked, grid = self._checked, self._swept
        pieces = [(point, x) for point, found in self._found.items() for x in found.pieces]
        if not pieces:
            point, keys = next(iter(self._searches.items()))
            pieces = [(point, results_of(checked.plans[keys[0]](), no_trials(), False)[0])]
        results = assemble(grid, checked.schemes, pieces, {}, 0, self._recorded).sortby("power_db")
        results["stop_reason"].values[results["trials"].values == 0] = "skipped"
        results = results.assign(self._answers())
        fields = json.loads(results.attrs["scenario"]) | {"power_db": None, "power_dbm": None}
        results = results.assign_attrs(
            scenario=json.dumps(fields, ensure_ascii=False),
            tuned=json.dumps({d.name: d.key for d in checked.grid.tuned}),
            limits=written(self._limits),
            finished=int(self.is_finished()),
        )
        doubts = doubts_about_power(View(results), self._limits, results["required_power_db_high"])
        self._doubts = [*self._on_the_edge(), *doubts]
        skipped = skip_notes(checked.grid, checked.skipped)
        results = with_warnings(results, [*self._caveats, *self._doubts, *skipped])
        if not self.is_finished():
            notes = [*results.attrs["notes"].splitlines(), f"For some schemes {_UNFINISHED}."]
            results.attrs["notes"] = "\n".join(notes)
        return forgiving(results)

    def _answers(self) -> dict[str, Any]:
        """The variables along the schemes and the swept dimensions."""
        grid, rows = self._swept, range(len(self._checked.schemes))
        sizes = {"scheme": len(rows)} | {d.name: len(d.values) for d in grid.dimensions}
        owners = {(x.rows[0], index): x for x in self._searches for index in grid.indices(x.place)}
        found = []
        for owner in (owners.get((row, index)) for row in rows for index in grid.indices()):
            blank = Answer(reason=_UNFINISHED if owner else "it was skipped")
            found.append((owner and self._found.get(owner)) or _Found(blank, (), 0, [], []))
        dims, shape = list(sizes), list(sizes.values())
        variables = as_variables([x.answer for x in found], sizes)
        variables["total_trials"] = dims, np.reshape([x.total_trials for x in found], shape)
        for number, d in enumerate(self._checked.grid.dimensions):
            if d.is_tuned:
                places = [_choice(x, number) for x in found]
                values = np.array(d.labels)[[place or 0 for place in places]]
                has = np.array([place is not None for place in places])
                variables[d.name] = dims, value_or_blank(values, has).reshape(shape)
        return variables

    def _on_the_edge(self) -> list[str]:
        """The warnings for settings at an end of their grid, even if they only came closest."""
        checked, messages = self._checked, []
        for number, d in enumerate(checked.grid.dimensions):
            choices = [
                (checked.schemes[point.rows[0]], d.labels[place])
                for point, found in self._found.items()
                if d.is_tuned and (place := found.setting[number]) is not None
            ]
            messages += on_the_edge(d.name, np.array(d.labels), choices)
        return messages

    def reservations(self) -> Iterator[str]:
        """What the trials at each answer call for a warning of, and doubts about the choices."""
        found: dict[str, list[str]] = {}
        for point, own in self._found.items():
            for message in own.reservations:
                found.setdefault(message, []).extend(self._searches[point])
        yield from (self._checked.locate(message, keys) for message, keys in found.items())
        yield from self._doubts


def _choice(found: _Found, dimension: int) -> int | None:
    """The place along a dimension, if the search has an answer and its scheme has that key."""
    return None if np.isnan(found.answer.required_power_db) else found.setting[dimension]
