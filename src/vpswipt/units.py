"""Decibels, and per cent."""

import math

DBM = 30.0
"""A power in dBm less the same power in dB over 1 W."""

MAX_DB = 400.0
"""The largest level in dB of either sign. Squares of products of such powers stay finite."""

LIGHT_SPEED = 299_792_458


def from_db(level: float) -> float:
    """The power ratio that `level` in dB stands for."""
    return math.pow(10.0, level / 10)


def per_cent(share: float, digits: int = 3) -> str:
    """A share in per cent, to at most so many digits.

    >>> per_cent(0.1), per_cent(0.99949), per_cent(1, 2), per_cent(2.5e-7)
    ('10%', '99.9%', '100%', '0.000025%')
    """
    rounded = float(f"{100 * share:.{digits}g}")
    return (f"{rounded:.12f}".rstrip("0").rstrip(".") if rounded >= 1e-6 else f"{rounded:g}") + "%"
