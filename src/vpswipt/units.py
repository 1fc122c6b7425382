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
