"""Chunks on a Dask cluster. Only a run with a scheduler imports this module."""

import asyncio
import concurrent.futures
import contextlib
import functools
import itertools
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import distributed
import numpy as np

from vpswipt import _version
from vpswipt.arrays import BoolArray
from vpswipt.errors import InputError, warn
from vpswipt.simulation.execute import plugins
from vpswipt.simulation.execute.executors import Outcome, run_task
from vpswipt.simulation.randomness import StreamSample, sample_streams
from vpswipt.simulation.trials.experiment import Experiment
from vpswipt.simulation.trials.transmit import Stopped

CONNECT_SECONDS = 10.0
_ATTEMPTS = 5

cloudpickle.register_pickle_by_value(plugins)


@contextlib.contextmanager
def clusters(scheduler: Any) -> Iterator[Callable[[Experiment], "Cluster"]]:
    """A `Cluster` for each experiment of a job, from an address or from a `distributed.Client`.

    An address is connected to once, and only if there is something to run.
    """
    opened: list[Any] = []

    def make(experiment: Experiment) -> Cluster:
        if isinstance(scheduler, distributed.Client):
            return Cluster(experiment, scheduler)
        if not opened:
            opened.append(_connect(scheduler))
        return Cluster(experiment, opened[0])

    try:
        yield make
    finally:
        for client in opened:
            with contextlib.suppress(Exception):
                client.close(timeout=0.25)


class Cluster:
    """A scheduler's workers."""

    task_seconds = 0.4

    def __init__(self, experiment: Experiment, client: Any):
        self._name, self._client = f"vpswipt-{uuid.uuid4().hex}", client
        self.workers, self._counted_at, self._numbers = 1, -np.inf, itertools.count()
        self._fetch: concurrent.futures.Future[Outcome | str] | None = None  # of the oldest task
        try:
            self._check_workers()
            self._hand_over(experiment)
        except BaseException:
            self.close([])
            raise

    def slots(self) -> int:
        if time.monotonic() - self._counted_at > 2:  # workers come and go
            with contextlib.suppress(OSError, TimeoutError):
                self.workers = max(1, sum(self._ask(self._client.nthreads).values()))
            self._counted_at = time.monotonic()
        return 3 * self.workers

    def submit(self, chunks: range, active: BoolArray) -> Any:
        self._check_connection()

        def task(name: str, *args: object) -> object:  # local, so that it travels by value
            holder: Any = distributed.get_worker().plugins.get(name)
            if holder is None:  # the run has ended, and the scheduler is about to forget the task
                raise distributed.Reschedule
            return holder.run(*args)

        key = f"{self._name}-{next(self._numbers)}"
        return self._client.submit(
            task, self._name, chunks.start, chunks.stop, active, key=key, priority=-chunks.start
        )

    def wait(self, handle: Any, seconds: float) -> Outcome | None:
        self._check_connection()

        async def fetch() -> Outcome | str:
            outcome: Outcome | str = await handle
            return outcome

        # One fetch runs to its end: a timeout that cancels one half-way breaks the client's next.
        if self._fetch is None:
            self._fetch = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        concurrent.futures.wait([self._fetch], seconds)
        if not self._fetch.done():
            return None
        done, self._fetch = self._fetch, None
        try:
            outcome = done.result()
        except distributed.KilledWorker:
            raise _lost("workers died again and again on the same chunk") from None
        except (concurrent.futures.CancelledError, asyncio.CancelledError):
            raise _lost("the scheduler went away or cancelled the work") from None
        if isinstance(outcome, str):
            raise InputError(outcome)
        return outcome

    def close(self, handles: list[Any]) -> None:
        if self._fetch is not None:
            self._fetch.cancel()
        for handle in handles:
            handle.release()
        with contextlib.suppress(Exception):  # the scheduler may be gone, and the run must be saved
            self._ask(self._client.run_on_scheduler, plugins.release, self._name)

    def _ask(self, request: Any, *args: object) -> Any:
        """Make a request of the client, but do not wait long for the answer."""

        async def call() -> Any:
            return await request(*args)

        return self._client.sync(call, callback_timeout=0.5)

    def _insist(self, request: Any, *args: object, **options: object) -> Any:
        """Make a request of all workers. Dask fails it if one dies, so the rest are asked again."""
        for _ in range(_ATTEMPTS):
            try:
                return request(*args, **options)
            except OSError as error:
                self._check_connection()
                cause = error
        raise _lost(f"the run could not be handed to the workers ({cause})")

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise _lost("the connection to the scheduler broke")

    def _check_workers(self) -> None:
        if self._client.status != "running":
            raise InputError(f"the Dask client is {self._client.status}; give a running one")
        faults = self._insist(self._client.run, plugins.version_fault, _version.__version__)
        for worker, fault in faults.items():
            if fault:
                raise InputError(f"worker {worker} {fault}")
        if not faults:
            warn("the scheduler has no workers yet; the run waits for them")

    def _hand_over(self, experiment: Experiment) -> None:
        """Send the experiment, with any recording, once to each worker, present or future."""
        name, register = self._name, functools.partial(self._insist, self._client.register_plugin)
        register(plugins.Keeper(name, self._client.id))
        register(plugins.Holder(name, _version.__version__))
        try:
            plugins.send(functools.partial(_work, experiment, sample_streams()), name, register)
        except MemoryError:
            raise InputError(
                "there is too little memory to send this run to the cluster, where the scheduler "
                "and each worker hold a copy of any recording; allow more memory, use fewer "
                "realisations, or run on threads, without --scheduler"
            ) from None


def _work(
    experiment: Experiment,
    streams: StreamSample,
    stop: bytearray,
    first: int,
    end: int,
    active: BoolArray,
) -> Outcome:
    """On a worker: run the chunks from `first` to `end`."""
    if (here := sample_streams()).differs_from(streams):
        raise InputError(
            f"worker {distributed.get_worker().address} has NumPy {here.numpy}, which draws other "
            f"random numbers than this run's NumPy {streams.numpy}; install the same NumPy on all"
        )
    try:
        return run_task(experiment, range(first, end), active, np.frombuffer(stop, np.uint8))
    except Stopped:  # the run has ended, or this worker is closing and another must do the work
        raise distributed.Reschedule from None


def _connect(address: Any) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"scheduler is {address!r}; give an address such as tcp://host:8786, "
            "or a distributed.Client"
        )
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}); start one with "
            "`dask scheduler`, and give the address that it prints"
        ) from None


def _lost(cause: str) -> ConnectionError:
    return ConnectionError(f"{cause}; mend the cluster, then continue with --resume (resume=True)")
