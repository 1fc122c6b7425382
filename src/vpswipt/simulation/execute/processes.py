"""Chunks in copies of this process, since threads wait for each other wherever Python runs."""

import collections
import contextlib
import math
import queue
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

import numpy as np

from vpswipt.arrays import BoolArray
from vpswipt.precoding import as_precoder
from vpswipt.simd.ahead import compiling_ahead
from vpswipt.simd.forks import Copy, copies_of, may_fork
from vpswipt.simd.threads import new_flag
from vpswipt.simulation.execute.executors import Outcome, Threads, run_task
from vpswipt.simulation.trials.experiment import Experiment

_WORTH_A_COPY = 0.1
"""The seconds of work that repay a fork, and the pages of memory that it then has to copy."""

Paces = dict[tuple[type, ...], float]
"""The seconds that a chunk of these kinds of scheme last took, for each solve."""


class _Lanes(Threads):
    """Threads, some of which hand their tasks to a copy. They do themselves what it fails to."""

    def __init__(self, experiment: Experiment, workers: int, copies: int) -> None:
        super().__init__(experiment, workers)
        self._stack = contextlib.ExitStack()
        work = partial(run_task, experiment, stop=new_flag())
        made = self._stack.enter_context(copies_of(work, copies))
        self._idle: queue.SimpleQueue[Copy[Outcome] | None] = queue.SimpleQueue()
        # The first task stays here, so that later copies find its kernels loaded.
        for lane in [None, *made, *[None] * (workers - len(made) - 1)]:
            self._idle.put(lane)

    def _run(self, chunks: range, active: BoolArray) -> Outcome:
        copy, outcome = self._idle.get(), None
        try:
            if copy:
                copy.ask(chunks, active)
                outcome = copy.answer()
            return outcome or super()._run(chunks, active)
        finally:
            self._idle.put(copy)

    def close(self, handles: list[Future[Outcome]]) -> None:
        self._stop[0] = 1
        self._stack.close()
        super().close(handles)


class Processes:
    """Runs an experiment on as many copies as its work repays, and on threads beside them.

    Unless that is plainly all of them, schemes that are new to the job first get one round on
    threads alone, which times them.
    """

    task_seconds = 0.05

    def __init__(self, experiment: Experiment, workers: int, paces: Paces) -> None:
        self._experiment, self.workers, self._paces = experiment, workers, paces
        self._kind = tuple(type(precoder) for precoder in experiment.precoders)
        self._solves = len(experiment.solves(np.ones(experiment.shape, bool)))
        self._stack, self._shared = contextlib.ExitStack(), False
        if self._kind not in paces:
            self._stack.enter_context(compiling_ahead(rehearsals(experiment), workers))
        self._threads = Threads(experiment, workers)
        self._waiting: collections.deque[int] = collections.deque()
        """The solves of each task."""

    def slots(self) -> int:
        if not self._shared:
            if self._waiting:
                return 0
            experiment = self._experiment
            tasks = self._solves * math.ceil(experiment.trials / experiment.sampler.chunk_size)
            pace = self._paces.get(self._kind, experiment.least_seconds)
            repaid = int(tasks * pace / _WORTH_A_COPY)
            most = min(self.workers, tasks) - 1
            if self._kind not in self._paces and repaid < most:
                return self.workers
            self._threads.close([])
            copies = min(most, repaid) if may_fork() else 0
            self._threads, self._shared = _Lanes(experiment, self.workers, copies), True
        return self._threads.slots()

    def submit(self, chunks: range, active: BoolArray) -> Future[Outcome]:
        self._waiting.append(len(chunks) * len(self._experiment.solves(active)))
        return self._threads.submit(chunks, active)

    def wait(self, handle: Future[Outcome], seconds: float) -> Outcome | None:
        if outcome := self._threads.wait(handle, seconds):
            self._paces[self._kind] = outcome.seconds / self._waiting.popleft()
        return outcome

    def close(self, handles: list[Future[Outcome]]) -> None:
        with self._stack:
            self._threads.close(handles)


def rehearsals(experiment: Experiment) -> list[Callable[[], object]]:
    """One trial of each of our schemes, and one that gets to the receivers with no precoder."""
    ours = {type(x.scheme): x for x in experiment.precoders if x.ours}
    each = (
        replace(experiment, precoders=(precoder,), powers=experiment.powers[-1:], trials=1)
        for precoder in (*ours.values(), as_precoder("blind"))
    )
    return [partial(x.run, 0, np.ones((1, 1), bool), new_flag()) for x in each]
