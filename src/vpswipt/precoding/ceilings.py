"""Ceilings on what a block sends: each is a row b, and a limit on the block's mean of |bx|²."""

import math
from typing import NamedTuple

import numpy as np

from vpswipt import convex
from vpswipt.arrays import ComplexArray, RealArray, read_only
from vpswipt.convex.maxmin import MAX_CEILINGS, MAX_COLUMNS, heard_by
from vpswipt.errors import InputError
from vpswipt.powers import peak_powers
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.transmission import Transmission, amplified
from vpswipt.scene.antennas import DIRECTIONS_PER_ANTENNA, LinearArray

MAX_ANTENNAS = 256
"""Under any ceiling, or for the EIRP."""

_MOST_SPARING = 1e-4  # In amplitude. HA is then at most so much worse conditioned than H.


class PowerLimits(NamedTuple):
    """The rows (L, M) of ceilings, whose limits are so many watts plus so many times P."""

    rows: ComplexArray
    watts: RealArray
    shares: RealArray

    def at(self, power: float) -> convex.Ceilings:
        """The ceilings at the transmit power P, with their limits in watts."""
        return convex.Ceilings(read_only(self.rows), read_only(self.watts + self.shares * power))


def power_limits(
    array: LinearArray,
    antenna_limit: float | None,
    eirp_limit_dbm: float | None,
    transmit_gain_db: float,
    others: convex.Ceilings | None = None,
) -> PowerLimits | None:
    """The ceilings that these fields ask for, if any. The limits of the `others` are watts."""
    antennas = array.count
    parts = [] if others is None else [(others.rows, others.limits, 0.0)]
    if antenna_limit is not None:
        _check_antennas("antenna_limit", antennas)
        parts.append((np.eye(antennas, dtype=complex), np.zeros(1), antenna_limit / antennas))
    if eirp_limit_dbm is not None:
        watts = np.full(1, 10 ** ((eirp_limit_dbm - transmit_gain_db) / 10 - 3))
        parts.append((directions("eirp_limit_dbm", array), watts, 0.0))
    if not parts:
        return None
    each = [(b, np.full(len(b), watts), np.full(len(b), share)) for b, watts, share in parts]
    return PowerLimits._make(map(np.concatenate, zip(*each, strict=True)))


def directions(field: str, array: LinearArray) -> ComplexArray:
    """The rows (L, M) in which the EIRP is taken, for the field that an error is to name."""
    _check_antennas(field, array.count)
    return array.directions()


def _check_antennas(field: str, antennas: int) -> None:
    if antennas > MAX_ANTENNAS:
        raise InputError(
            f"{field} is for at most {MAX_ANTENNAS} antennas, and there are {antennas}"
        )


def check_design(who: str, antennas: int, ceilings: int) -> None:
    """Refuse more than the solver takes."""
    if ceilings and (antennas > MAX_COLUMNS or ceilings > MAX_CEILINGS):
        raise InputError(
            f"{who} would design for {antennas} antennas under {ceilings} ceilings; give at most "
            f"{MAX_COLUMNS} antennas and {MAX_CEILINGS} ceilings (antenna_limit and a clipping "
            "amplifier each make one for each antenna, and eirp_limit_dbm makes "
            f"{DIRECTIONS_PER_ANTENNA})"
        )


def design_ceilings(briefing: Briefing, antennas: int) -> convex.Ceilings | None:
    """What a scheme with an aim designs within, as shares of P. A clipped antenna's mean is one."""
    if not briefing.is_limited:
        return None
    peaks, given = 0 if briefing.saturation_power is None else antennas, briefing.ceilings
    check_design("the scheme", antennas, (len(given.rows) if given else 0) + peaks)
    rows = np.eye(peaks, antennas, dtype=complex)
    watts = np.full(peaks, briefing.saturation_power or 0.0)
    if given:
        rows, watts = np.concatenate([given.rows, rows]), np.concatenate([given.limits, watts])
    return convex.Ceilings(rows, watts / briefing.power)


def weighted_rows(ceilings: convex.Ceilings, power: float) -> ComplexArray:
    """The ceilings' rows (L, M), each scaled so that its limit is this power."""
    return np.asarray(ceilings.rows * np.sqrt(power / ceilings.limits)[:, None])


def sparing(briefing: Briefing) -> ComplexArray | None:
    """A lower triangular A, for which the data x = A·(HA)⁺s spares what the ceilings guard.

    That x has the least sum of its shares of P and of the ceilings. None stands for A = I, as for
    ceilings that are alike in all directions.
    """
    if briefing.ceilings is None:
        return None
    rows = weighted_rows(briefing.ceilings, briefing.power)
    count, antennas = rows.shape
    _, sizes, directions = np.linalg.svd(rows / math.sqrt(max(1, count / antennas)))
    weights = np.hypot(1, np.pad(sizes, (0, antennas - len(sizes))))
    if weights.max() < (1 + 1e-6) * weights.min():
        return None
    root = directions * np.maximum(weights.min() / weights, _MOST_SPARING)[:, None]
    return np.asarray(np.linalg.qr(root, mode="r")).conj().T


def load_of(x: ComplexArray, briefing: Briefing, peaks: bool) -> RealArray:
    """(N,): the largest share of a ceiling that each block uses, or with `peaks` of saturation."""
    load = np.zeros(len(x))
    if (ceilings := briefing.ceilings) and x.size:
        load = (heard_by(ceilings.rows, x) / ceilings.limits).max(axis=1) / x.shape[1]
    if peaks and briefing.saturation_power is not None:
        load = np.maximum(load, peak_powers(x) / briefing.saturation_power)
    return load


def within_ceilings(tx: Transmission, briefing: Briefing) -> Transmission:
    """Scale each block that passes a ceiling down to it. The receivers' gains follow."""
    if briefing.ceilings is None:
        return tx
    return amplified(tx, 1 / np.sqrt(np.maximum(load_of(tx.x, briefing, False), 1.0))[:, None])
