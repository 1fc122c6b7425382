"""What a run keeps on a Dask cluster: its job on each worker, and a keeper on the scheduler.

This module travels by value and imports none of ours, so that a worker with another vpswipt, or
with none, can still say what is wrong with it.
"""

import asyncio
import io
import itertools
import pickle
import threading
from collections.abc import Callable
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import distributed

PIECE_BYTES = 2**25
_STRAGGLER_SECONDS = 10.0


class Keeper(distributed.SchedulerPlugin):
    """Removes a run's plugins once its client is gone. Dask itself would keep them for ever."""

    def __init__(self, name: str, client: str):
        self.name, self.client = name, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.loop.add_callback(release, self.name, scheduler)


async def release(name: str, dask_scheduler: Any) -> None:
    """On the scheduler: remove all that the run `name` has there and on the workers."""

    async def sweep() -> None:
        ours = [key for key in dask_scheduler.worker_plugins if key.startswith(name)]
        removals = (dask_scheduler.unregister_worker_plugin(None, name=key) for key in ours)
        await asyncio.gather(*removals, return_exceptions=True)  # a worker may be gone too

    if name in dask_scheduler.plugins:
        dask_scheduler.remove_plugin(name)
    dask_scheduler.loop.call_later(_STRAGGLER_SECONDS, sweep)  # a piece may still be on its way
    await sweep()


class Holder(distributed.WorkerPlugin):
    """Runs the job on a worker, present or future.

    The first task unpacks the job, because Dask only logs a failed set-up on a late worker.
    """

    def __init__(self, name: str, version: str):
        self.name, self.version = name, version

    def setup(self, worker: Any) -> None:
        self._worker, self._lock, self._stop = worker, threading.Lock(), bytearray(1)
        self._job: Callable[..., object] | str | None = None

    def teardown(self, worker: Any) -> None:
        self._stop[0] = 1

    def run(self, *args: object) -> object:
        """What the job returns for a stop flag and `args`, or a text if it cannot run here."""
        with self._lock:
            if self._job is None:
                self._job = version_fault(self.version) or self._unpack()
        if self._stop[0]:  # the run has ended, or this worker is closing
            raise distributed.Reschedule
        if isinstance(self._job, str):
            return f"worker {self._worker.address} {self._job}"
        return self._job(self._stop, *args)

    def _unpack(self) -> Any:
        try:
            return pickle.load(io.BufferedReader(_Reader(self._worker.plugins, self.name)))
        except MemoryError:
            return (
                "has too little memory for this run's recording; give each worker more, or use "
                "fewer realisations"
            )
        except Exception as error:  # A user's own part can fail to unpickle in any way.
            return (
                f"cannot load this run ({type(error).__name__}: {error}); install the modules of "
                "your own parts on all workers, or define those parts in the script itself"
            )


def version_fault(wanted: str) -> str | None:
    """On a worker: what is wrong with its vpswipt, if anything."""
    try:
        from vpswipt._version import __version__
    except ImportError:
        has = "no vpswipt"
    else:
        if __version__ == wanted:
            return None
        has = f"vpswipt {__version__}"
    return f"has {has}, and this run has {wanted}; install {wanted} on all workers"


def send(job: Callable[..., object], name: str, register: Callable[..., object]) -> None:
    """Give `job` to the holders of `name` in pieces, so that a recording is never copied whole."""
    writer = _Writer(register, name)
    cloudpickle.dump(job, writer, protocol=5)
    writer.flush()


class _Piece(distributed.WorkerPlugin):
    def __init__(self, content: bytes):
        self.content = content


class _Writer:
    """A file whose content goes to the workers."""

    def __init__(self, register: Callable[..., object], name: str):
        self._register, self._name = register, name
        self._numbers, self._waiting = itertools.count(), bytearray()

    def write(self, content: Any) -> None:
        view = pickle.PickleBuffer(content).raw()
        for start in range(0, len(view), PIECE_BYTES):
            self._waiting += view[start : start + PIECE_BYTES]
            if len(self._waiting) >= PIECE_BYTES:
                self.flush()

    def flush(self) -> None:
        piece, self._waiting = _Piece(bytes(self._waiting)), bytearray()
        self._register(piece, name=f"{self._name}/{next(self._numbers)}")


class _Reader(io.RawIOBase):
    """That content on a worker. Each piece is freed once it is read."""

    def __init__(self, plugins: dict[str, Any], name: str):
        self._plugins, self._name = plugins, name
        self._numbers, self._current = itertools.count(), io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._current.readinto(buffer)):
            piece = self._plugins.get(f"{self._name}/{next(self._numbers)}")
            if piece is None:
                break
            self._current, piece.content = io.BytesIO(piece.content), b""
        return count
