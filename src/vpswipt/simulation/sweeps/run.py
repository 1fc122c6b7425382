"""A sweep's points, each checked before any runs."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import xarray as xr

from vpswipt.errors import InputError, collected_warnings, warn
from vpswipt.precoding import as_precoder
from vpswipt.simulation.execute.progress import Work
from vpswipt.simulation.resolve.plan import Plan, resolve
from vpswipt.simulation.resolve.recordings import Recordings
from vpswipt.simulation.store.checkpoint import search_key
from vpswipt.simulation.store.file import stored_fingerprints
from vpswipt.simulation.store.fingerprint import Fingerprint
from vpswipt.simulation.sweeps.assembly import assemble, at_points, covered
from vpswipt.simulation.sweeps.grid import Grid, Index, Point

MAX_CELLS = 2_000_000
"""Points × schemes × powers × devices."""

MAX_HELD_BYTES = 2**30
"""For recordings beyond the first point's. Past it, a point reads its file again when it runs."""


class Checked(NamedTuple):
    """The points that can run, by the keys under which they are stored."""

    grid: Grid
    schemes: list[str]
    points: dict[str, Point]
    plans: dict[str, Callable[[], Plan]]
    skipped: dict[Index, str]
    facts: list[str]
    """The notes that hold for all of them."""

    def fingerprints(self) -> dict[str, Fingerprint]:
        """Of each point."""
        return {key: plan().fingerprint() for key, plan in self.plans.items()}

    def locate(self, message: str, keys: Sequence[str]) -> str:
        """A message, with the points that it is about."""
        some, every = (
            covered(self.grid, (self.points[key] for key in x), self.skipped)
            for x in (keys, self.points)
        )
        return at_points(self.grid, message, some, len(every))

    def join(self, results: Mapping[str, xr.Dataset], unfinished: int) -> xr.Dataset:
        """The sweep's results, from those of the points so far."""
        pieces = [(point, results[key]) for key, point in self.points.items() if key in results]
        return assemble(self.grid, self.schemes, pieces, self.skipped, unfinished)

    def work(self) -> Work:
        """That of running each point in turn."""
        first = next(iter(self.plans.values()))()
        trials, may_stop = first.experiment.trials, bool(first.estimation.goals)
        return Work(
            self.plans, self.fingerprints, self.facts, trials, may_stop, self.join, self.locate
        )


class Checker:
    """Resolves the points of a sweep, which may continue the one in the folder `resumed`.

    A scheme is simulated once for all the values of a key that it lacks. In a `search` for the
    power, each scheme has points of its own. The results will have so many `places`.
    """

    def __init__(self, grid: Grid, places: int, resumed: object, search: bool) -> None:
        self.found = Checked(grid, grid.scheme_labels(), {}, {}, {}, [])
        self.warned: dict[str, list[str]] = {}
        """The keys of the points that call for each warning, which is not yet given."""
        self._grid, self._places, self._search = grid, places, search
        self._begun = begun = stored_fingerprints(resumed)
        self._every = tuple(range(len(self.found.schemes)))
        # Checkpoints of commit 8ef6221 have every scheme at every point.
        self._together = not search and any(
            len(x["schemes"]) == len(self._every) for x in begun.values()
        )
        # All schemes are compared on the same channels, so all go without the singular ones.
        inverts = not all(as_precoder(scheme).accepts_singular for scheme in grid.schemes)
        beside = next(iter(begun.values()), None)
        self._resolve = partial(
            resolve, files=Recordings(), inverts=inverts, is_probed=search, beside=beside
        )
        self._facts: Counter[str] = Counter()
        self._held: dict[int, int] = {}
        self._room = 0

    def points_at(self, index: Index) -> dict[str, Point]:
        """Those at a place, by their keys."""
        grid, search, points = self._grid, self._search, {}
        for point in [Point(self._every, index)] if self._together else grid.points(index, search):
            key = grid.key(point.place)
            points[search_key(self.found.schemes[point.rows[0]], key) if search else key] = point
        return points

    def add(self, index: Index) -> str | None:
        """Take in the points at a place, or else say why one of them cannot run."""
        found, new = self.found, {}
        try:
            for key, point in self.points_at(index).items():
                if key not in found.points:
                    with collected_warnings() as messages:
                        scenario = self._grid.scenario(point)
                        make = partial(self._resolve, scenario, begun=self._begun.get(key))
                        new[key] = point, make, make(), messages
        except InputError as error:
            return str(error)
        for key, (point, make, plan, messages) in new.items():
            _check_cells(plan.cells // len(point.rows) * len(self._every) * self._places)
            if not found.points:
                self._room = sum(plan.memory.values()) + MAX_HELD_BYTES
            if fits := sum({**self._held, **plan.memory}.values()) <= self._room:
                self._held |= plan.memory
            found.plans[key] = partial(_plan, plan if fits else None, make)
            found.points[key] = point
            self._facts.update(plan.notes.facts)
            for message in messages:
                self.warned.setdefault(message, []).append(key)
        return None

    def checked(self) -> Checked:
        """The points so far, with the notes that they share."""
        count = len(self.found.points)
        return self.found._replace(facts=[x for x, times in self._facts.items() if times == count])


def check_points(grid: Grid, skip: bool, resumed: object = None, search: bool = False) -> Checked:
    """Resolve every point of a sweep, and warn of what they call for."""
    places = list(grid.indices())
    checker = Checker(grid, len(places), resumed, search)
    found = checker.found
    found.skipped.update({x: why for x in places if (why := checker.add(x)) is not None})
    report_skipped(grid, found.skipped, len(places) - len(found.skipped), skip)
    for message, keys in checker.warned.items():
        warn(found.locate(message, keys))
    return checker.checked()


def _check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"the sweep has {cells} cells (points × schemes × powers × devices, and 40 times that "
            f"with cdf); give at most {MAX_CELLS}"
        )


def _plan(held: Plan | None, make: Callable[[], Plan]) -> Plan:
    """A point's plan. One that was too large to hold is made again, without its warnings."""
    if held is not None:
        return held
    with collected_warnings():
        return make()


def report_skipped(grid: Grid, skipped: Mapping[Index, str], others: int, skip: bool) -> None:
    """Refuse the points that cannot run, or with `skip` and some `others`, warn of them."""
    if not skipped:
        return
    index, why = next(iter(skipped.items()))
    first = f"at {grid.describe(index)}, {why}"
    if not others:
        raise InputError(first if grid.at(index) else why)
    share = f"{len(skipped)} of the sweep's {len(skipped) + others} points"
    if not skip:
        raise InputError(
            f"{share} cannot run: {first}. To leave such points out, give --skip-impossible "
            "(skip_impossible=True)"
        )
    warn(f"{share} cannot run, and are NaN: {first}")
