"""The check that symbols lie on the constellation's grid."""

from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, check_finite, element
from vpswipt.errors import InputError
from vpswipt.modulation.qam import QAM
from vpswipt.simd import kernel
from vpswipt.simd.threads import spread

_QUICK = 1_000_000


class Wording(NamedTuple):
    """How an error names a stray symbol's place and its remedies. `{}` is an index or a factor."""

    place: str | None = None
    rounding: str = "pass qam.detect(u)"
    scaling: str = "pass qam.detect(u * {:.6g})"
    making: str = "make them with qam.modulate(bits)"


_FOR_PYTHON = Wording()


def check_symbols(
    name: str, u: ComplexArray, qam: QAM, threads: int = 1, wording: Wording = _FOR_PYTHON
) -> None:
    """Refuse a contiguous array unless all its entries are points of `qam`."""
    flat, limit = u.ravel(), qam.tau / 2
    flat.setflags(write=False)  # One compiled form serves all.
    if not any(spread(lambda part: _count_strays(flat[part], limit), len(flat), _QUICK, threads)):
        return
    finite = np.where(np.isfinite(u), u, 0)
    first = int(np.argmax(u != qam.detect(finite)))
    scale = np.sqrt(2 * (qam.order - 1) / 3)
    if np.allclose(u, qam.detect(finite), rtol=1e-5, atol=0):
        remedy = f"these are off it by rounding only: {wording.rounding}"
    elif np.allclose(finite * scale, qam.detect(finite * scale), rtol=1e-2, atol=0):
        remedy = f"these are unit-energy symbols: {wording.scaling.format(scale)}"
    else:
        remedy = f"check the QAM order, or {wording.making}"
    place = element(name, first, u.shape)
    if wording.place:
        place = f"{name}: {wording.place.format(*np.unravel_index(first, u.shape))}"
    check_finite(place, np.asarray(u.flat[first]))
    raise InputError(
        f"{place} is {u.flat[first]:.6g}, which is not on the grid of "
        f"{qam.order}-QAM (odd real and imaginary parts up to ±{qam.tau / 2 - 1:g}); {remedy}"
    )


@kernel
def _count_strays(symbols: ComplexArray, limit: float) -> int:
    count = 0
    for index in range(len(symbols)):
        for x in symbols[index].real, symbols[index].imag:
            count += not ((2.0 * np.floor(0.5 * x) + 1.0 == x) & (abs(x) < limit))
    return count
