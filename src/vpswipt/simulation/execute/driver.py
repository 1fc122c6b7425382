"""The loop that hands out chunks and merges their sums in chunk order."""

import collections
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray
from vpswipt.simulation.execute.executors import Executor
from vpswipt.simulation.sums import Sums, Tally
from vpswipt.simulation.trials.experiment import Experiment

_POLL_SECONDS = 0.1
_TASK_BYTES = 2**22
_WORTH_A_TASK = 0.01


class _Task(NamedTuple):
    handle: Any
    active: BoolArray
    parts: int
    """Into how many tasks its chunk is split."""


def advance(
    tally: Tally,
    experiment: Experiment,
    precise: Callable[[Sums], BoolArray],
    executor: Executor,
) -> Generator[Tally, None, None]:
    """Yield the run's state after each chunk, and ten times a second while none arrives.

    A point stops at the first whole chunk that makes it precise. Workers may have run further by
    then, but that work is dropped: the sums depend on neither their number nor their speed.
    """
    whole_chunks, remainder = divmod(experiment.trials, experiment.sampler.chunk_size)
    end = whole_chunks + bool(remainder)
    active = ~precise(tally.whole)
    merged = submitted = tally.chunks
    size, first = 1, merged
    pending: collections.deque[_Task] = collections.deque()
    pieces: list[tuple[Sums, BoolArray]] = []
    try:
        while merged < end and active.any():
            slots = executor.slots()
            while submitted < end and len(pending) < slots:
                count = min(size, max(1, (end - submitted) // slots))
                chunks = range(submitted, submitted + count)
                spare = (end - first) % executor.workers
                ways = executor.workers // spare if end - submitted <= spare else 1
                for part in (parts := _split(experiment, active, ways)):
                    pending.append(_Task(executor.submit(chunks, part), part, len(parts)))
                submitted += count
            outcome = executor.wait(pending[0].handle, _POLL_SECONDS)
            if outcome is None:
                yield tally
                continue
            if (task := pending.popleft()).parts > 1:
                pieces.append((outcome.sums[0], task.active))
                if len(pieces) < task.parts:
                    continue
                outcome, pieces = outcome._replace(sums=[Sums.pieced(pieces)]), []
            fitting = len(outcome.sums) * executor.task_seconds / max(outcome.seconds, 1e-6)
            largest = _TASK_BYTES // sum(x.nbytes for x in outcome.sums[0].arrays.values())
            size = max(1, min(int(fitting), 2 * size, largest))
            for sums in outcome.sums:
                total = tally.whole.merged(sums, active)
                merged += 1
                if merged > whole_chunks:
                    tally = tally._replace(total=total)
                    break
                tally, active = Tally(merged, total, total), ~precise(total)
                if not active.any():
                    break
                yield tally
        yield tally._replace(total=tally.total if remainder else tally.whole, finished=True)
    finally:
        executor.close([task.handle for task in pending])


def _split(experiment: Experiment, active: BoolArray, ways: int) -> list[BoolArray]:
    """The points of one of the last chunks, for workers that would be idle. Each draws it all."""
    solves = experiment.solves(active) if ways > 1 else []
    ways = min(ways, len(solves), int(len(solves) * experiment.least_seconds / _WORTH_A_TASK))
    if ways < 2:
        return [active]
    parts = np.zeros((ways, *active.shape), bool)
    for number, (row, points) in enumerate(solves):
        parts[number % ways, row, points] = True
    return list(parts)
