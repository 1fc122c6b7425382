"""The subsets of the candidates that rank best: of all, or of those met by swapping."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray

Subset = tuple[int, ...]
"""The numbers of some candidates, in rising order."""

_MOST_WORK = 2**23  # Subsets × mounts × devices, up to which all are ranked.
_LEAST_DEVICES = 32  # A subset costs at least as much as with so many.
_BATCH = 2**17  # Of the same.
_MOST_PASSES = 3


class Ranked(NamedTuple):
    """Subsets, the most promising first, and how many were looked at."""

    best: list[Subset]
    looked_at: int
    is_complete: bool


class Ranker:
    """`figures` gives (S, F) for subsets (S, n) of the `usable` candidates. Less is better."""

    def __init__(
        self, figures: Callable[[NDArray[np.intp]], RealArray], usable: Sequence[int], devices: int
    ) -> None:
        self._figures, self._usable = figures, usable
        self._devices = max(devices, _LEAST_DEVICES)
        self._known: dict[int, dict[Subset, list[float]]] = {}

    def rank(self, count: int, most: int) -> Ranked:
        """The best by each figure in turn, then the second best by each, and so on."""
        if count > len(self._usable):
            return Ranked([], 0, True)
        known = self._known[count] = {}  # So that the other counts asked for change nothing.
        total = math.comb(len(self._usable), count)
        if total <= most or total * count * self._devices <= _MOST_WORK:
            self._learn(itertools.combinations(self._usable, count))
        else:
            start = self._added(count)
            for figure in range(len(known[start])):
                start = self._swapped(start, figure)
        subsets = sorted(known)
        orders = np.argsort([known[x] for x in subsets], axis=0, kind="stable")[:most]
        best = [subsets[i] for i in dict.fromkeys(orders.ravel())][:most]
        return Ranked(best, len(subsets), len(subsets) == total)

    def _learn(self, subsets: Iterable[Subset]) -> None:
        new = [x for x in subsets if x not in self._known.setdefault(len(x), {})]
        step = max(1, _BATCH // (len(new[0]) * self._devices)) if new else 1
        for start in range(0, len(new), step):
            batch = new[start : start + step]
            # Mirror images are to tie, and not be put in order by rounding.
            figures = self._figures(np.array(batch)).round(6).tolist()
            self._known[len(batch[0])].update(zip(batch, figures, strict=True))

    def _with_one_more(self, others: Subset, figure: int) -> Subset:
        subsets = [tuple(sorted((*others, k))) for k in self._usable if k not in others]
        self._learn(subsets)
        return min(subsets, key=lambda x: (self._known[len(x)][x][figure], x))

    def _added(self, count: int) -> Subset:
        subset: Subset = ()
        while len(subset) < count:
            subset = self._with_one_more(subset, 0)
        return subset

    def _swapped(self, subset: Subset, figure: int) -> Subset:
        """Each mount in turn gives way to the best in its place, until none does."""
        for _ in range(_MOST_PASSES):
            before = subset
            for leaving in before:
                subset = self._with_one_more(tuple(k for k in subset if k != leaving), figure)
            if subset == before:
                break
        return subset
