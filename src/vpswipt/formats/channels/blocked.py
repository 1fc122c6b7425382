"""Users with no channel: a ray tracer gives a blocked user a row of zeros, or of NaN."""

from collections.abc import Callable

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray
from vpswipt.errors import InputError
from vpswipt.formats.containers.tree import blocks


def rows_where(channels: ComplexArray, test: Callable[[ComplexArray], BoolArray]) -> BoolArray:
    """Mark, as (N, K), each row whose entries all pass a test. It runs a block at a time."""
    found = np.ones(channels.shape[:2], bool)
    for index in blocks(channels.shape):
        found[index[:2]] &= test(channels[index]).all(axis=2)
    return found


def blocked_rows(channels: ComplexArray) -> BoolArray:
    """Mark, as (N, K), each row of (N, K, M) channels that is all zeros."""
    return rows_where(channels, np.logical_not)


def clear_nan_rows(channels: ComplexArray) -> bool:
    """Set to zero, in place, each row that is all NaN, and say whether there were any."""
    found = rows_where(channels, np.isnan)
    if found.all():
        raise InputError("every entry of the channels is NaN; check that this is the right array")
    channels[found] = 0
    return bool(found.any())


def count_blocked(blocked: BoolArray) -> str:
    """Say in words how many users have no channel, or return "".

    >>> count_blocked(np.array([[False, True, True], [False, True, True]]))
    '2 of the 3 users have no channel (first 1, 2, counting from 0)'
    """
    if not (users := np.flatnonzero(blocked.any(axis=0))).size:
        return ""
    touched = f"{blocked.any(axis=1).sum()} of {len(blocked)} realisations"
    when = "" if blocked[:, users].all() else f" at times, which touches {touched}"
    return (
        f"{len(users)} of the {blocked.shape[1]} users {'have' if len(users) > 1 else 'has'} no "
        f"channel{when} (first {', '.join(map(str, users[:5]))}, counting from 0)"
    )
