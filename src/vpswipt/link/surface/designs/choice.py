"""Choose a surface's phases: search from a few starts, and keep the best that is found."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.link.surface.designs.data import DataSearch
from vpswipt.link.surface.designs.energy import EnergySearch
from vpswipt.link.surface.designs.hops import Hops, scattered_phases

DESIGNS = ("determinant", "inverse", "mean", "weakest", "random")
DATA_DESIGNS = DESIGNS[:2]
"""These take the served users alone, who must be no more than the antennas."""
MAX_ELEMENTS = 4096
MAX_BITS = 16

_BETTER = 1 + 1e-9  # So that rounding does not decide between equals.


def choose_phases(
    design: str,
    direct: ComplexArray,
    incoming: ComplexArray,
    outgoing: ComplexArray,
    *,
    weights: RealArray,
    bits: int | None,
    start: RealArray,
    stop: NDArray[np.uint8],
) -> RealArray:
    """Phases (N, L) from 0 to below 2π, for H = direct + outgoing·diag(e^(jθ))·incoming.

    `direct` is (N, D, M), `incoming` (N, L, M) and `outgoing` (N, D, L). Only `mean` and `weakest`
    read the `weights` (N or 1, D), which multiply the received powers. `random` gives the `start`
    (N, L), on the allowed phases if there are `bits`, and no other design does worse than that by
    its own goal, which for `weakest` is known to within `convex.TOLERANCE_DB`. Nothing is checked
    here. Once `stop` is set, the answer means nothing.
    """
    best = _allowed(start, bits)
    if design == "random" or not direct.size:
        return best
    hops = Hops(*(np.ascontiguousarray(x, np.complex128) for x in (direct, incoming, outgoing)))
    search = (
        DataSearch(hops, design == "inverse", stop)
        if design in DATA_DESIGNS
        else EnergySearch(hops, weights, design == "weakest", stop)
    )
    most = search.merits(best)
    for phases in _candidates(search, np.ascontiguousarray(start, np.float64), bits):
        if stop[0]:
            break
        merits = search.merits(phases)
        better = merits > _BETTER * most
        best, most = np.where(better[:, None], phases, best), np.where(better, merits, most)
    return best


def _candidates(
    search: DataSearch | EnergySearch, start: RealArray, bits: int | None
) -> Iterator[RealArray]:
    """Where the searches end. With `bits`, the first goes on from the continuous answer.

    None begins at the start itself, where the paths might cancel and leave no slope.
    """
    elements = start.shape[1]
    first, *others = scattered_phases(1 + _more_starts(elements, bits), elements)
    found = _allowed(search.climb(start + first, None), bits)
    yield found if bits is None else _allowed(search.climb(found, bits), bits)
    for offsets in others:
        yield _allowed(search.climb(_allowed(start + offsets, bits), bits), bits)


def _more_starts(elements: int, bits: int | None) -> int:
    """Local peaks differ most where the elements and phases are few, and a search is then cheap."""
    return min(24 // elements, 2) if bits is None else min(128 // (elements * bits), 12)


def _allowed(phases: RealArray, bits: int | None) -> RealArray:
    """The nearest allowed phases, from 0 to below 2π."""
    if bits is None:
        wrapped = np.mod(phases, 2 * np.pi, order="C")
        return np.where(wrapped < 2 * np.pi, wrapped, 0.0)
    spacing = 2 * np.pi / 2**bits
    return np.asarray(np.mod(np.rint(phases / spacing), 2**bits, order="C") * spacing)
