"""Realisations that lack an entry, as a campaign leaves them where a radio did not answer."""

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray
from vpswipt.errors import InputError
from vpswipt.formats.axes.layout import OPTION, meaning
from vpswipt.formats.channels.blocked import clear_nan_rows, rows_where
from vpswipt.formats.containers.tree import blocks


def find(channels: ComplexArray, allowed: bool) -> BoolArray:
    """Mark the realisations with a gap, or refuse them unless `allowed`. Rows of NaN become 0."""
    if (found := _not_finite(channels)).any():
        clear_nan_rows(channels)
        found = _not_finite(channels)
    if found.all():
        remedy = f"check {OPTION}, by which this is {meaning(channels.shape, 'nkm')}"
    elif found.any() and not allowed:
        remedy = "let a run leave them out with skip_singular (--skip-singular)"
    else:
        return found
    raise InputError(
        f"{count(found)}; remove or mend them, or {remedy}. "
        "Only a user's whole row may be NaN, for no channel"
    )


def count(found: BoolArray) -> str:
    first = ", ".join(map(str, np.flatnonzero(found)[:5]))
    return (
        f"{found.sum()} of {len(found)} realisations hold NaN, inf or entries that were never "
        f"written (the first, counting from 0: {first})"
    )


def without(channels: ComplexArray, found: BoolArray) -> ComplexArray:
    """Return the realisations with no gap, moved to the front of the same memory."""
    kept = np.flatnonzero(~found)
    for index in blocks((len(kept), *channels.shape[1:])):
        channels[: len(kept)][index] = channels[(kept[index[0]], *index[1:])]
    return channels[: len(kept)]


def _not_finite(channels: ComplexArray) -> BoolArray:
    return ~np.asarray(rows_where(channels, np.isfinite).all(axis=1))
