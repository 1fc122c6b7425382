"""Each device's harvest from a steady received power, as a table that kernels can read.

Every octave of input is cut into equal cells. The output is linear in watts within a cell, which
makes a linear harvester exact to rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray
from vpswipt.simd import Real, clip, inline, maximum, minimum, where
from vpswipt.simd.tables import CELL_BITS, cell_ends, first_cell, place_in_cell

_LOWEST_OCTAVE, _OCTAVES = -104, 156  # From 5e-32 W to 4e15 W.
_CELLS = 2**CELL_BITS  # In each octave, so that none spans more than 0.8 % of its input.
_POINTS = _OCTAVES * _CELLS + 2  # The highest input starts a cell too, which needs an end.
_FIRST_CELL = first_cell(_LOWEST_OCTAVE)
_ENTRIES_AT_ONCE = 2**18

LOWEST_INPUT = 2.0**_LOWEST_OCTAVE
_HIGHEST_INPUT = 2.0 ** (_LOWEST_OCTAVE + _OCTAVES)


class Curves(NamedTuple):
    """The curves of D devices. Beyond either end of the table, the efficiency stays as it is."""

    table: RealArray
    """One column: the outputs of each distinct curve, one curve after another."""
    starts: NDArray[np.intp]
    """(D,): where each device's curve starts."""

    @classmethod
    def of(cls, steady: Callable[[RealArray], RealArray], devices: int) -> "Curves":
        """Tabulate `steady`, which turns received watts (n, D) into harvested watts (n, D).

        The table reaches far beyond where a fitted curve means anything, so an output that is
        negative or not finite counts as 0.
        """
        octave, cell = np.divmod(np.arange(_POINTS), _CELLS)
        inputs = np.ldexp(1 + cell / _CELLS, octave + _LOWEST_OCTAVE)
        pieces, kinds, step = [], [], max(1, _ENTRIES_AT_ONCE // devices)
        for start in range(0, _POINTS, step):
            with np.errstate(all="ignore"):
                outputs = steady(np.repeat(inputs[start : start + step, None], devices, axis=1))
            outputs = np.where(np.isfinite(outputs) & (outputs > 0), outputs, 0.0).T
            firsts, kind = _distinct(outputs)
            pieces.append(outputs[firsts])
            kinds.append(kind)
        firsts, curve = _distinct(np.transpose(kinds))
        table = np.hstack([piece[kind[firsts]] for piece, kind in zip(pieces, kinds, strict=True)])
        return cls(np.ascontiguousarray(table, float).reshape(-1, 1), curve * _POINTS)


def _distinct(rows: NDArray[np.generic]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each distinct row first stands, and for every row the number of its kind."""
    numbers: dict[bytes, int] = {}
    kinds = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], np.intp)
    return np.unique(kinds, return_index=True)[1], kinds


@inline
def harvest(curves: Curves, device: int, received: Real) -> Real:
    """A device's output. A cell that starts at 0 gives 0, so no jump is promised too early."""
    within = clip(received, LOWEST_INPUT, _HIGHEST_INPUT)
    ends = cell_ends(curves.table, curves.starts[device] - _FIRST_CELL, within)
    low, high = ends.real, ends.imag
    below = minimum(received * (1.0 / LOWEST_INPUT), 1.0)
    above = maximum(received * (1.0 / _HIGHEST_INPUT), 1.0)
    return where(low > 0.0, (low + place_in_cell(within) * (high - low)) * (below * above), 0.0)
