"""Work that holds the GIL, shared among copies of this process."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

T = TypeVar("T")

_MOST_PROCESSES = 8
_MOST_SHARED = 256  # A job's number is one byte, which a pipe gives to exactly one reader.


def may_fork() -> bool:
    """A fork is safe only on Linux, with no other thread."""
    return sys.platform == "linux" and threading.active_count() == 1


def count_processes(jobs: int, most: int) -> int:
    """How many would share so many jobs."""
    return min(most, jobs, _MOST_PROCESSES) if may_fork() else 1


class Copy(Generic[T]):
    """A copy of this process, which answers requests one at a time.

    It ends, without a word, at its first error or warning. Whoever asked then does the work itself.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def ask(self, *request: Any) -> None:
        """Have it call its function with these arguments."""
        with contextlib.suppress(OSError):
            self._connection.send(request)

    def answer(self) -> T | None:
        """Wait for what that gave. None if the copy has ended."""
        with contextlib.suppress(EOFError, OSError):
            found: T = self._connection.recv()
            return found
        return None


@contextlib.contextmanager
def copies_of(work: Callable[..., T], count: int) -> Iterator[list[Copy[T]]]:
    """So many, or as many as the system allows. They end with this block, or with this process."""
    with contextlib.ExitStack() as stack:
        copies = []
        with contextlib.suppress(OSError):
            for _ in range(count):
                copies.append(stack.enter_context(_copy(work)))
        yield copies


def in_forks(jobs: Sequence[Callable[[], T]], processes: int) -> list[T]:
    """What each job gives. Up to so many processes, this one among them, take the jobs in turn.

    This one also does whatever a copy fails to deliver, so errors and warnings come from it alone.
    """
    copies = count_processes(len(jobs), processes) - 1
    done = _share(jobs[:_MOST_SHARED], copies) if copies > 0 else {}
    return [done[k] if k in done else job() for k, job in enumerate(jobs)]


def _share(jobs: Sequence[Callable[[], T]], count: int) -> dict[int, T]:
    def take_jobs() -> dict[int, T]:
        done = {}
        while number := os.read(queue, 1):
            done[number[0]] = jobs[number[0]]()
        return done

    with contextlib.ExitStack() as stack:
        queue, entrance = os.pipe()
        stack.callback(os.close, queue)
        os.write(entrance, bytes(range(len(jobs))))
        os.close(entrance)
        copies = stack.enter_context(copies_of(take_jobs, count))
        for copy in copies:
            copy.ask()
        done = take_jobs()
        for copy in copies:
            done |= copy.answer() or {}
        return done


@contextlib.contextmanager
def _copy(work: Callable[..., T]) -> Iterator[Copy[T]]:
    here, there = multiprocessing.Pipe()

    def serve() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        here.close()
        sys.stderr = None  # The command itself says what is being compiled.
        warnings.showwarning = lambda *_, **__: os._exit(1)
        with contextlib.suppress(Exception):
            while True:
                there.send(work(*there.recv()))

    process = multiprocessing.get_context("fork").Process(target=serve)
    with here:
        with there:
            process.start()
        try:
            yield Copy(here)
        finally:
            process.kill()
            process.join()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
