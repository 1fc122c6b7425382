"""How much noise a target SER allows, and the SER that some noise gives."""

import functools
import math

from vpswipt.errors import InputError


@functools.lru_cache(maxsize=256)
def variance_for_ser(order: int, ser: float, name: str = "ser", modulo: bool = True) -> float:
    """The variance of complex noise at which the mean SER over the symbols is `ser`, from below."""
    guess = 1 - 1 / order
    if not 0 < ser < guess:
        raise InputError(
            f"{name} is {ser:g}; give a number above 0 and below {guess:g}, "
            f"which is the SER of guessing at {order}-QAM"
        )
    tau = 2 * math.isqrt(order)
    law, low, high = (_wrapped_ser, 1e-4, 4.0 * tau**2) if modulo else (_plain_ser, 1e-4, 1e30)
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if law(tau, middle) <= ser else (low, middle)
    return low


def ser_at_variance(order: int, variance: float, modulo: bool) -> float:
    """The mean SER over the symbols, in complex noise of this variance."""
    tau = 2 * math.isqrt(order)
    # Wider noise is uniform over the period, and would need more images.
    return _wrapped_ser(tau, min(variance, 4.0 * tau**2)) if modulo else _plain_ser(tau, variance)


def _wrapped_ser(tau: float, variance: float) -> float:
    scale = math.sqrt(variance)
    axis = sum(
        math.erfc((n * tau + 1) / scale) - math.erfc(((n + 1) * tau - 1) / scale) for n in range(16)
    )
    return axis * (2 - axis)


def _plain_ser(tau: float, variance: float) -> float:
    axis = (1 - 2 / tau) * math.erfc(1 / math.sqrt(variance))
    return axis * (2 - axis)
