"""Compiling on several cores. Numba compiles one kernel at a time, so that takes processes.

Copies of a command sleep until it misses a kernel in the cache. They then rehearse small jobs, and
so put into the cache what it will need next. Whoever compiles a kernel first locks it.
"""

import collections
import contextlib
import sys
import tempfile
import time
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO

from vpswipt.simd.forks import Copy, copies_of, count_processes

if sys.platform == "linux":
    import fcntl

_RETRY_SECONDS = 0.05


class _Taken(BaseException):
    """Another process is compiling the kernel. Numba would wrap an ordinary exception."""


@dataclass
class _Team:
    locks: IO[bytes]
    """It has a byte for each kernel. The system frees those of a process that ends."""
    asleep: list[Copy[None]] = field(default_factory=list)
    is_rehearsing: bool = False


_teams: list[_Team] = []


@contextlib.contextmanager
def compiling_ahead(jobs: Sequence[Callable[[], object]], cores: int) -> Iterator[None]:
    """Within this, copies may do the `jobs`, the last first, for the sake of their kernels."""
    with contextlib.ExitStack() as stack:
        if (count := count_processes(len(jobs) + 1, cores) - 1) > 0:
            with contextlib.suppress(OSError):
                _teams.append(team := _Team(stack.enter_context(tempfile.TemporaryFile())))
                stack.callback(_teams.pop)
                team.asleep = stack.enter_context(copies_of(lambda: _rehearse(jobs), count))
        yield


def claim(kernel: str) -> bool:
    """Wait until no other process is compiling a kernel, and say whether any could have."""
    for team in _teams[-1:]:
        while team.asleep:
            team.asleep.pop().ask()
        how = fcntl.LOCK_EX | (fcntl.LOCK_NB if team.is_rehearsing else 0)
        try:
            fcntl.lockf(team.locks, how, 1, zlib.crc32(kernel.encode()))
        except (OSError, ValueError):
            if team.is_rehearsing:
                raise _Taken from None
    return bool(_teams)


def release() -> None:
    """Free the kernels that this process has claimed."""
    for team in _teams[-1:]:
        with contextlib.suppress(OSError, ValueError):
            fcntl.lockf(team.locks, fcntl.LOCK_UN)


def _rehearse(jobs: Sequence[Callable[[], object]]) -> None:
    """A job whose kernel is taken waits its turn again. One that fails is left to the command."""
    _teams[-1].is_rehearsing, waiting = True, collections.deque(reversed(jobs))
    warnings.simplefilter("ignore")
    while waiting:
        job = waiting.popleft()
        try:
            with contextlib.suppress(Exception):
                job()
        except _Taken:
            waiting.append(job)
            time.sleep(_RETRY_SECONDS / len(waiting))
        release()
