"""Spread a batch over ordinary threads, which are safe after a fork and obey Ctrl-C."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import check_integer
from vpswipt.simd import LANES
from vpswipt.simd.quota import cpu_quota

T = TypeVar("T")

ALL_CORES = 0
"""As `threads`, leaves them to be counted once there is work for them."""

_PIECES_PER_THREAD = 16  # Enough to even out searches of unequal length.


def count_threads(threads: int | None, name: str = "threads") -> int:
    """The number of threads asked for, or else of the cores that this process may use."""
    if threads is not None:
        return check_integer(name, threads, 1, 4096)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, cpu_quota() or 4096)


def new_flag() -> NDArray[np.uint8]:
    """A flag that ends the searches that watch it, once its one element is set."""
    return np.zeros(1, np.uint8)


def spread(
    work: Callable[[slice], T],
    count: int,
    quick: int,
    threads: int | None,
    stop: NDArray[np.uint8] | None = None,
) -> list[T]:
    """What `work` gives for slices that cover range(count); with `threads` None, here and now.

    `quick` is how many items take about a millisecond, or 0 if one alone may take long. So few
    are not worth a thread. Longer work leaves the calling thread free, to set `stop` on Ctrl-C.
    """
    if threads is None or count <= quick:
        return [work(slice(0, count))] if count else []
    threads = threads or count_threads(None)
    size = count if threads == 1 else max(quick, count // (threads * _PIECES_PER_THREAD), 1)
    size += -size % LANES
    with ThreadPoolExecutor(threads) as pool:
        try:
            tasks = [pool.submit(work, slice(i, i + size)) for i in range(0, count, size)]
            while wait(tasks, timeout=0.1).not_done:  # A wait without end is deaf on Windows.
                pass
            return [task.result() for task in tasks]
        except BaseException:
            if stop is not None:
                stop[0] = 1
            pool.shutdown(cancel_futures=True)
            raise
