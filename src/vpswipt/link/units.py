"""Decibels."""

import math

DBM = 30.0
"""A power in dBm less the same power in dB over 1 W."""

MAX_DB = 400.0
"""The largest level in dB of either sign. Squares of products of such powers stay finite."""

LIGHT_SPEED = 299_792_458


def from_db(level: float) -> float:
    """The power ratio that `level` in dB stands for."""
    return math.pow(10.0, level / 10)


def path_loss_db(distance: float, frequency: float, exponent: float) -> float:
    """Between isotropic antennas, for metres and hertz: free space to 1 m, then the exponent.

    >>> round(path_loss_db(2, 915e6, 2), 1)
    37.7
    """
    free = 20 * math.log10(4 * math.pi * min(distance, 1) * frequency / LIGHT_SPEED)
    return free + 10 * exponent * math.log10(max(distance, 1))
