"""Chunks in copies of this process, since threads wait for each other wherever Python runs."""

import contextlib
import math
import queue
from concurrent.futures import Future
from functools import partial

from vpswipt.arrays import BoolArray
from vpswipt.simd.forks import Copy, copies_of, may_fork
from vpswipt.simd.threads import new_flag
from vpswipt.simulation.execute.executors import Outcome, Threads, run_task
from vpswipt.simulation.trials.experiment import Experiment

_WORTH_A_COPY = 0.1
"""The seconds of work that repay a fork, and the pages of memory that it then has to copy."""

Paces = dict[tuple[type, ...], float]
"""The seconds that a trial of these kinds of scheme last took."""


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

    Schemes that are new to the job first get one round on threads alone. That times them, and
    compiles their kernels once for all the copies.
    """

    task_seconds = 0.05

    def __init__(self, experiment: Experiment, workers: int, paces: Paces) -> None:
        self._experiment, self._workers, self._paces = experiment, workers, paces
        self._kind = tuple(type(precoder) for precoder in experiment.precoders)
        self._threads = Threads(experiment, workers)
        self._shared = False
        self._waiting = 0

    def slots(self) -> int:
        if not self._shared:
            if self._waiting:
                return 0
            if self._kind not in self._paces:
                return self._workers
            self._share()
        return self._threads.slots()

    def _share(self) -> None:
        self._threads.close([])
        experiment = self._experiment
        chunks = math.ceil(experiment.trials / experiment.sampler.chunk_size)
        repaid = int(self._paces[self._kind] * experiment.trials / _WORTH_A_COPY)
        copies = min(self._workers - 1, chunks - 1, repaid) if may_fork() else 0
        self._threads, self._shared = _Lanes(experiment, self._workers, copies), True

    def submit(self, chunks: range, active: BoolArray) -> Future[Outcome]:
        self._waiting += 1
        return self._threads.submit(chunks, active)

    def wait(self, handle: Future[Outcome], seconds: float) -> Outcome | None:
        if outcome := self._threads.wait(handle, seconds):
            self._waiting -= 1
            trials = len(outcome.sums) * self._experiment.sampler.chunk_size
            self._paces[self._kind] = outcome.seconds / min(trials, self._experiment.trials)
        return outcome

    def close(self, handles: list[Future[Outcome]]) -> None:
        self._threads.close(handles)
