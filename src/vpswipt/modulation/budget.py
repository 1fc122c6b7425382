"""How much noise a target SER allows, and the SER that some noise gives."""

import functools
import math

from vpswipt.errors import InputError
from vpswipt.modulation.cells import Cells
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.points import least_distance


@functools.lru_cache(maxsize=256)
def variance_for_ser(
    qam: Constellation, ser: float, name: str = "ser", modulo: bool = True
) -> float:
    """The variance of complex noise at which the mean SER over the symbols is `ser`, from below."""
    guess = 1 - 1 / qam.order
    if not 0 < ser < guess:
        raise InputError(
            f"{name} is {ser:g}; give a number above 0 and below {guess:g}, "
            f"which is the SER of guessing at {qam._title}"
        )
    gap = least_distance(qam.points, qam.tau) if modulo and qam._given_tau else qam._spacing
    low, high = 1e-4 * (gap / 2) ** 2, 4.0 * qam.tau**2 if modulo else 1e30
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if ser_at_variance(qam, middle, modulo) <= ser else (low, middle)
    return low


def ser_at_variance(qam: Constellation, variance: float, modulo: bool) -> float:
    """The mean SER over the symbols, in complex noise of this variance."""
    # Wider noise is uniform over the period, and would need more images.
    variance = min(variance, 4.0 * qam.tau**2) if modulo else variance
    if not qam._is_square or (modulo and not qam._is_periodic):
        found = _cells(qam, modulo).ser(variance)
    elif modulo:
        scale, tau = math.sqrt(variance), qam.tau
        found = sum(
            math.erfc((n * tau + 1) / scale) - math.erfc(((n + 1) * tau - 1) / scale)
            for n in range(16)
        )
    else:
        found = (1 - 1 / math.isqrt(qam.order)) * math.erfc(1 / math.sqrt(variance))
    return found * (2 - found) if qam._is_square else found


@functools.lru_cache(maxsize=64)
def _cells(qam: Constellation, modulo: bool) -> Cells:
    return Cells(qam._one_axis_or_all, qam.tau * modulo)
