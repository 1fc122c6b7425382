"""The check that symbols are points of the constellation."""

import math
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, check_finite, element
from vpswipt.errors import InputError
from vpswipt.modulation.constellation import Constellation
from vpswipt.simd import LANES, gather, kernel, maximum, minimum, norm, pair, rows, some, splat
from vpswipt.simd.threads import spread

_QUICK = 1_000_000
_ROUNDING = 1e-6  # Of the r.m.s. symbol. Only integers survive single precision, or a text file.


class Wording(NamedTuple):
    """How an error names a stray symbol's place and its remedies. `{}` is an index or a factor."""

    place: str | None = None
    rounding: str = "pass qam.detect(u)"
    scaling: str = "pass qam.detect(u * {:.6g})"
    making: str = "make them with qam.modulate(bits)"


_FOR_PYTHON = Wording()


def check_symbols(
    name: str, u: ComplexArray, qam: Constellation, threads: int = 1, wording: Wording = _FOR_PYTHON
) -> None:
    """Refuse a contiguous array unless all its entries are points of `qam`."""
    flat, scale = u.ravel(), math.sqrt(qam.energy)
    flat.setflags(write=False)  # One compiled form serves all.
    side, room = math.isqrt(qam.order), 0.0 if qam._is_square else _ROUNDING * scale
    points, folds = qam.points, qam._half_angle is not None and qam.order > 2
    if folds:  # PSK is its own mirror image in both axes and both diagonals.
        points = points[(points.imag >= 0) & (points.imag <= points.real + room)]

    def has_strays(part: slice) -> bool:
        if qam._is_square:
            return _count_off_the_grid(flat[part], float(side)) > 0
        return _has_strays(rows(flat[part]), rows(points), folds, room)

    if not any(spread(has_strays, len(flat), _QUICK, threads)):
        return
    finite = np.where(np.isfinite(u), u, 0)
    first = int(np.argmax(~(abs(u - qam.detect(finite)) <= room)))
    if np.allclose(u, qam.detect(finite), rtol=1e-3 if room else 1e-5, atol=room):
        remedy = f"these are off it by rounding only: {wording.rounding}"
    elif np.allclose(finite * scale, qam.detect(finite * scale), rtol=1e-2, atol=room):
        remedy = f"these are unit-energy symbols: {wording.scaling.format(scale)}"
    else:
        remedy = f"check the {'constellation' if room else 'QAM order'}, or {wording.making}"
    place = element(name, first, u.shape)
    if wording.place:
        place = f"{name}: {wording.place.format(*np.unravel_index(first, u.shape))}"
    check_finite(place, np.asarray(u.flat[first]))
    what = f"on the grid of {qam.order}-QAM (odd real and imaginary parts up to ±{side - 1})"
    if room:
        what = f"in {qam._title} (the nearest point is {qam.detect(u.flat[first]):.8g})"
    raise InputError(f"{place} is {u.flat[first]:.6g}, which is not {what}; {remedy}")


@kernel
def _count_off_the_grid(symbols: ComplexArray, limit: float) -> int:
    count = 0
    for index in range(len(symbols)):
        for x in symbols[index].real, symbols[index].imag:
            count += not ((2.0 * np.floor(0.5 * x) + 1.0 == x) & (abs(x) < limit))
    return count


@kernel
def _has_strays(symbols: ComplexArray, points: ComplexArray, folds: bool, room: float) -> bool:
    """If it `folds`, each symbol is first mirrored into the octant that has the `points`."""
    for first in range(0, len(symbols), LANES):
        symbol, least = gather(symbols, first, 0), splat(math.inf)
        is_finite = norm(symbol) < math.inf
        if folds:
            across, along = abs(symbol.real), abs(symbol.imag)
            symbol = pair(maximum(across, along), minimum(across, along))
        for index in range(len(points)):
            least = minimum(least, norm(symbol - splat(points[index, 0])))
        if some(~(is_finite & (least <= room * room))):
            return True
    return False
