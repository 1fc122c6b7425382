"""A receiver's own estimate of its gain, by least squares on the first vectors of a block."""

from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.powers import column_powers
from vpswipt.precoding import Transmission

_SAME_DIRECTION = 1e-12  # Below this share of its power, `known` says nothing that s does not.


class Fit(NamedTuple):
    """The best fit of y = g·s + c·known to a block's pilots. Arrays are (N, 1, K)."""

    g: ComplexArray
    c: ComplexArray | float
    noise: RealArray
    """The variance that the residuals show."""
    penalty: float
    """About the factor by which the fit's own error raises that variance for the data."""


def check_pilots(pilots: int, scheme: str, subtracts: bool) -> None:
    """The fit must leave at least one pilot to spare."""
    if 0 < pilots < 2 + subtracts:
        fitted = f"a gain, and for {scheme} what it subtracts," if subtracts else "a gain,"
        raise InputError(
            f"pilots is {pilots}, but a receiver fits {fitted} and needs one pilot to spare; "
            f"give at least {2 + subtracts}, or 0"
        )


def check_sent_pilots(pilots: int, scheme: str, sent: Transmission) -> None:
    """A user that gets data in a block must have been sent all its pilots."""
    check_pilots(pilots, scheme, sent.known is not None)
    carries = sent.carries
    if carries is not None and (carries.any(axis=1) & ~carries[:, :pilots].all(axis=1)).any():
        raise InputError(
            f"pilots is {pilots}, but scheme {scheme!r} leaves some of a block's first {pilots} "
            "symbols idle for a user that it serves; send those as data, with `carries` true"
        )


def fit(y: ComplexArray, s: ComplexArray, known: ComplexArray | None) -> Fit:
    """Fit the gains to the pilots (N, n, K), as they were received and as they were meant."""

    def along(direction: ComplexArray, z: ComplexArray) -> ComplexArray:
        size = column_powers(direction)[:, None]
        overlap = np.einsum("ntk,ntk->nk", direction.conj(), z)[:, None]
        return np.asarray(overlap / np.where(size > 0, size, np.inf))

    c: ComplexArray | float = 1.0
    if known is not None:
        new = known - along(s, known) * s
        share = column_powers(new) > _SAME_DIRECTION * column_powers(known)
        c = np.where(share[:, None], along(new, y), 1.0)
        y = y - c * known
    g, count, unknowns = along(s, y), y.shape[1], 1 if known is None else 2
    noise = column_powers(y - g * s)[:, None] / (count - unknowns)
    return Fit(g, c, noise, 1 + unknowns / count)
