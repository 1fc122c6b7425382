"""The points of a run, and how far each has come. One scenario is a run of one point."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import xarray as xr

from vpswipt._version import __version__
from vpswipt.errors import InputError, warn
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.execute.driver import advance
from vpswipt.simulation.execute.executors import Executor
from vpswipt.simulation.execute.terminal import Standing
from vpswipt.simulation.resolve.plan import Plan, resolve
from vpswipt.simulation.results.dataset import build
from vpswipt.simulation.results.lookup import forgiving
from vpswipt.simulation.store.checkpoint import ALONE, SavedPoint, State
from vpswipt.simulation.store.file import Store, stored_fingerprints
from vpswipt.simulation.store.fingerprint import Fingerprint
from vpswipt.simulation.sums import Sums, Tally
from vpswipt.simulation.trials.experiment import Experiment

Executors = Callable[[Experiment], Executor]
Tick = Callable[[Standing], None]
"""To be called after each chunk, and while none arrives. It saves, and raises to stop the run."""


class Course(Protocol):
    """A job that has begun."""

    points: State
    advanced: bool
    """Whether any chunk has been added."""

    def advance(self, executors: Executors, tick: Tick) -> None:
        """Do all that is left."""

    def is_finished(self) -> bool:
        """Whether nothing is left."""

    def results(self) -> xr.Dataset:
        """Those so far."""

    def reservations(self) -> Iterable[str]:
        """What the results so far call for a warning of."""


class Job(Protocol):
    """Anything that is simulated with checkpoints: a run, a sweep or a search."""

    @property
    def facts(self) -> Sequence[str]:
        """The notes that hold for all its points."""

    @property
    def fingerprints(self) -> Callable[[], dict[str, Fingerprint]]:
        """Of each point."""

    def begin(self, store: Store | None) -> Course:
        """From where the store has it."""


class Work(NamedTuple):
    """Points that have been checked, by the keys under which they are stored."""

    plans: Mapping[str, Callable[[], Plan]]
    fingerprints: Callable[[], dict[str, Fingerprint]]
    facts: Sequence[str]
    trials: int
    may_stop: bool
    join: Callable[[Mapping[str, xr.Dataset], int], xr.Dataset]
    """The results, from those of the points so far and the number that are unfinished."""
    locate: Callable[[str, Sequence[str]], str]
    """A message, with the points that it is about."""

    def begin(self, store: Store | None) -> "Progress":
        """From where the store has it."""
        return Progress(self, store)


def single(
    scenario: Scenario, resumed: object = None, coordinates: Mapping[str, Any] | None = None
) -> Work:
    """That of one scenario, which may continue the run in the folder `resumed`."""
    plan = resolve(scenario, coordinates, stored_fingerprints(resumed).get(ALONE))
    return Work(
        {ALONE: lambda: plan},
        lambda: {ALONE: plan.fingerprint()},
        plan.notes.facts,
        plan.experiment.trials,
        bool(plan.estimation.goals),
        lambda results, _: results[ALONE],
        lambda message, _: message,
    )


class Progress:
    """The tallies and the results of the points so far."""

    def __init__(self, work: Work, store: Store | None) -> None:
        self._work, self._caveats = work, caveats_of(store)
        self.points: State = {}
        self.advanced = False
        self._results: dict[str, xr.Dataset] = {}
        self._reservations: dict[str, list[str]] = {}
        self._running: tuple[str, Plan] | None = None
        messages = self._caveats + (store.doubts if store else [])
        for key, (tally, trials) in store.resumed.items() if store else ():
            plan = work.plans[key]()
            if (done := tally.chunks * plan.experiment.sampler.chunk_size) > work.trials:
                raise InputError(
                    f"cannot resume {store and store.path}: trials is {work.trials}, "
                    f"but it already holds {done}; give at least that many"
                )
            messages += plan.findings.gaps(tally.whole)
            self._note(key, plan, tally._replace(finished=tally.finished and trials == work.trials))
            self._publish()
        for message in dict.fromkeys(messages):
            warn(message)

    def waiting(self) -> list[str]:
        """The points that are not finished."""
        finished = {key for key, point in self.points.items() if point.tally.finished}
        return [key for key in self._work.plans if key not in finished]

    def is_finished(self) -> bool:
        """Whether all are."""
        return not self.waiting()

    def advance(self, executors: Executors, tick: Tick) -> None:
        """Run the others in turn."""
        waiting, trials = self.waiting(), self._work.trials
        total, limit = trials * len(self._work.plans), "at most " if self._work.may_stop else ""
        for finished, key in enumerate(waiting, len(self._work.plans) - len(waiting)):
            plan = self._work.plans[key]()
            experiment, nothing = plan.experiment, Sums(plan.experiment.shape)
            start = self.points[key].tally if key in self.points else Tally(0, nothing, nothing)
            steps = advance(start, experiment, plan.estimation.precise, executors(experiment))
            with contextlib.closing(steps):
                for tally in steps:
                    self.advanced |= tally.total is not start.total
                    self._note(key, plan, tally)
                    done = finished * trials + int(tally.total["trials"].max())
                    tick(Standing(done / total, f"{done:,} of {limit}{total:,} trials"))
            self._publish()

    def results(self) -> xr.Dataset:
        """Those so far."""
        self._publish()
        return forgiving(self._work.join(self._results, len(self.waiting())))

    def reservations(self) -> Iterator[str]:
        """What the results so far call for a warning of."""
        found: dict[str, list[str]] = {}
        for key in self._work.plans:
            for message in self._reservations.get(key, ()):
                found.setdefault(message, []).append(key)
        return (self._work.locate(message, keys) for message, keys in found.items())

    def _note(self, key: str, plan: Plan, tally: Tally) -> None:
        self.points[key], self._running = SavedPoint(tally, self._work.trials), (key, plan)

    def _publish(self) -> None:
        """Bring the results of the point that was last noted up to date, and let go of its plan."""
        if self._running is None:
            return
        key, plan = self._running
        tally, findings = self.points[key].tally, plan.findings
        self._reservations[key] = list(findings.reservations(tally.total))
        early = [*plan.notes.reservations, *self._caveats, *findings.gaps(tally.total)]
        late = self._reservations[key]
        notes = [*plan.notes.facts, *early, *findings.remarks(tally), *late]
        self._results[key] = build(plan.header, plan.estimation, tally, notes, early + late)
        self._running = None


def caveats_of(store: Store | None) -> list[str]:
    """Why a resumed run may differ from an unbroken one."""
    if not (store and store.resumed):
        return []
    caveats = list(store.doubts)
    if store.begun_with != __version__:
        caveats.append(
            f"The run was begun with vpswipt {store.begun_with} and resumed with {__version__}, "
            "so its numbers may differ from those of an unbroken run."
        )
    if len(store.streams) > 1:
        now, *earlier = (sample.numpy for sample in store.streams)
        caveats.append(
            f"Part of the run was drawn with NumPy {' and '.join(earlier)}, and NumPy {now} draws "
            "other random numbers from the same seed. The results are as valid, but no unbroken "
            "run gives the same numbers."
        )
    return caveats
