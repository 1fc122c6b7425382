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


def check_points(grid: Grid, skip: bool, resumed: object = None, search: bool = False) -> Checked:
    """Resolve each point of a sweep, which may continue the one in the folder `resumed`.

    A scheme is simulated once for all the values of a key that it lacks. In a `search` for the
    power, each scheme has points of its own.
    """
    begun, files, places = stored_fingerprints(resumed), Recordings(), list(grid.indices())
    found = Checked(grid, grid.scheme_labels(), {}, {}, {}, [])
    every = tuple(range(len(found.schemes)))
    # Checkpoints of commit 8ef6221 have every scheme at every point.
    together = not search and any(len(x["schemes"]) == len(every) for x in begun.values())
    # All schemes are compared on the same channels, so all go without the singular ones.
    inverts = not all(as_precoder(scheme).accepts_singular for scheme in grid.schemes)
    beside = next(iter(begun.values()), None)
    resolving = partial(resolve, files=files, inverts=inverts, is_probed=search, beside=beside)
    facts: Counter[str] = Counter()
    warned: dict[str, list[str]] = {}
    held: dict[int, int] = {}
    for index in places:
        new = {}
        try:
            for point in [Point(every, index)] if together else grid.points(index, search):
                key = grid.key(point.place)
                key = search_key(found.schemes[point.rows[0]], key) if search else key
                if key not in found.points:
                    with collected_warnings() as messages:
                        make = partial(resolving, grid.scenario(point), begun=begun.get(key))
                        new[key] = point, make, make(), messages
        except InputError as error:
            found.skipped[index] = str(error)
            continue
        for key, (point, make, plan, messages) in new.items():
            _check_cells(plan.cells // len(point.rows) * len(every) * len(places))
            if not found.points:
                room = sum(plan.memory.values()) + MAX_HELD_BYTES
            if fits := sum({**held, **plan.memory}.values()) <= room:
                held |= plan.memory
            found.plans[key] = partial(_plan, plan if fits else None, make)
            found.points[key] = point
            facts.update(plan.notes.facts)
            for message in messages:
                warned.setdefault(message, []).append(key)
    _report_skipped(grid, found.skipped, len(places) - len(found.skipped), skip)
    for message, keys in warned.items():
        warn(found.locate(message, keys))
    return found._replace(facts=[x for x, times in facts.items() if times == len(found.points)])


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


def _report_skipped(grid: Grid, skipped: Mapping[Index, str], others: int, skip: bool) -> None:
    if not skipped:
        return
    index, why = next(iter(skipped.items()))
    first = f"at {grid.describe(index)}, {why}"
    if not others:
        raise InputError(first if index else why)
    share = f"{len(skipped)} of the sweep's {len(skipped) + others} points"
    if not skip:
        raise InputError(
            f"{share} cannot run: {first}. To leave such points out, give --skip-impossible "
            "(skip_impossible=True)"
        )
    warn(f"{share} cannot run, and are NaN: {first}")
