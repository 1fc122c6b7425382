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
from typing import TypeVar

T = TypeVar("T")

_MOST_PROCESSES = 8
_MOST_SHARED = 256  # A job's number is one byte, which a pipe gives to exactly one reader.


def count_processes(jobs: int, most: int) -> int:
    """How many would share so many jobs. A fork is safe only on Linux, with no other thread."""
    safe = sys.platform == "linux" and threading.active_count() == 1
    return min(most, jobs, _MOST_PROCESSES) if safe else 1


def in_forks(jobs: Sequence[Callable[[], T]], processes: int) -> list[T]:
    """What each job gives. Up to so many processes, this one among them, take the jobs in turn.

    This one also does whatever a copy fails to deliver, so errors and warnings come from it alone.
    """
    copies = count_processes(len(jobs), processes) - 1
    done = _share(jobs[:_MOST_SHARED], copies) if copies > 0 else {}
    return [done[k] if k in done else job() for k, job in enumerate(jobs)]


def _share(jobs: Sequence[Callable[[], T]], copies: int) -> dict[int, T]:
    with contextlib.ExitStack() as stack:
        queue, entrance = os.pipe()
        stack.callback(os.close, queue)
        os.write(entrance, bytes(range(len(jobs))))
        os.close(entrance)
        receivers = []
        with contextlib.suppress(OSError):  # The system allows no more processes.
            for _ in range(copies):
                receivers.append(stack.enter_context(_copy(jobs, queue)))
        done = {k: jobs[k]() for k in _taken(queue)}
        for receiver in receivers:
            with contextlib.suppress(EOFError, OSError):
                done |= receiver.recv()
        return done


def _taken(queue: int) -> Iterator[int]:
    while number := os.read(queue, 1):
        yield number[0]


@contextlib.contextmanager
def _copy(jobs: Sequence[Callable[[], T]], queue: int) -> Iterator[Connection]:
    """A process that takes jobs, and sends what they gave. It ends with this block or process."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def work() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        receiver.close()
        done = {}
        with warnings.catch_warnings(record=True) as warned, contextlib.suppress(Exception):
            for k in _taken(queue):
                result = jobs[k]()
                if warned:
                    break
                done[k] = result
            sender.send(done)

    process = multiprocessing.get_context("fork").Process(target=work)
    with receiver:
        with sender:
            process.start()
        try:
            yield receiver
        finally:
            process.kill()
            process.join()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
