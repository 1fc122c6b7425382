"""Where chunks run. The default is a pool of threads in this process."""

import concurrent.futures
import time
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray
from vpswipt.simd.threads import new_flag
from vpswipt.simulation.sums import Sums
from vpswipt.simulation.trials.experiment import Experiment


class Outcome(NamedTuple):
    """The sums of consecutive chunks, each apart, and the time that they took."""

    sums: list[Sums]
    seconds: float


def run_task(
    experiment: Experiment, chunks: range, active: BoolArray, stop: NDArray[np.uint8]
) -> Outcome:
    """Run some chunks, one after another."""
    start = time.perf_counter()
    with np.errstate(under="ignore"):
        sums = [experiment.run(chunk, active, stop) for chunk in chunks]
    return Outcome(sums, time.perf_counter() - start)


class Executor(Protocol):
    """Runs an experiment's chunks, several to a task."""

    task_seconds: float
    """How long a task should take, to make the cost of handing it over small."""
    workers: int
    """How many tasks run at once, as of the last call of `slots`."""

    def slots(self) -> int:
        """How many tasks may be under way or waiting."""

    def submit(self, chunks: range, active: BoolArray) -> Any:
        """Start a task, and return a handle for `wait`."""

    def wait(self, handle: Any, seconds: float) -> Outcome | None:
        """The task's outcome, or None if it is not done within `seconds`."""

    def close(self, handles: list[Any]) -> None:
        """Abandon these tasks and let go of the workers, without waiting for long."""


class Threads:
    """Local threads. They end with the run, so a process may fork between runs."""

    task_seconds = 0.02

    def __init__(self, experiment: Experiment, workers: int):
        self._experiment, self.workers = experiment, workers
        self._stop = new_flag()
        self._pool = concurrent.futures.ThreadPoolExecutor(workers, "vpswipt")

    def slots(self) -> int:
        return 3 * self.workers

    def submit(self, chunks: range, active: BoolArray) -> concurrent.futures.Future[Outcome]:
        return self._pool.submit(self._run, chunks, active)

    def _run(self, chunks: range, active: BoolArray) -> Outcome:
        return run_task(self._experiment, chunks, active, self._stop)

    def wait(self, handle: concurrent.futures.Future[Outcome], seconds: float) -> Outcome | None:
        done, _ = concurrent.futures.wait([handle], seconds)
        return handle.result() if done else None

    def close(self, handles: list[concurrent.futures.Future[Outcome]]) -> None:
        self._stop[0] = 1
        running = [handle for handle in handles if not handle.cancel()]
        # A user's own scheme, or the compiler, may not heed the flag.
        _, stuck = concurrent.futures.wait(running, 0.5)
        self._pool.shutdown(wait=not stuck)
