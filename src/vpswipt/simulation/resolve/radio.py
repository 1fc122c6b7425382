"""A scenario's transmitter, with its ceilings and its amplifier."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.convex.maxmin import MAX_COLUMNS, Ceilings
from vpswipt.errors import InputError
from vpswipt.link.radiate.amplifiers import Amplifier
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.metrics import Metric
from vpswipt.metrics.selection import OURS
from vpswipt.precoding import Precoder
from vpswipt.precoding.ceilings import check_design, directions, power_limits
from vpswipt.scene.access_points import AccessPoints, spans
from vpswipt.scene.antennas import LinearArray
from vpswipt.simulation.describe.rules import metrics_of
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.units import DBM, from_db

FEW_DIRECTIONS = 256
"""Schemes design within so many. The time grows with the cube of their number."""
_MOST_ENTRIES = 2**22


def has_eirp(s: Scenario) -> bool:
    """Whether the run limits or measures the EIRP."""
    return s.eirp_limit_dbm is not None or OURS["eirp"] in metrics_of(dict(s))


def check_gains(s: Scenario, notes: Notes) -> None:
    """Warn of an EIRP that may lack the transmit antennas' gain, as the user gave the fields."""
    gain = float(np.min(s.antenna_gain_db))
    is_known = "transmit_gain_db" in s.model_fields_set or any(
        row["gain_dbi"] for row in s.access_points or ()
    )
    if gain > 0 and not is_known and has_eirp(s):
        notes.warn(
            f"The EIRP counts only transmit_gain_db, and not the {gain:g} dB of antenna_gain_db. "
            "Move the transmit antennas' part of that to transmit_gain_db, or the EIRP is "
            "understated by as much. If it is all the devices' own, give transmit_gain_db as 0."
        )


def power_bounds(
    s: Scenario,
    radiator: Radiator,
    powers: RealArray,
    metrics: Sequence[Metric],
    precoders: Sequence[Precoder],
) -> dict[str, RealArray]:
    """The most that a block can give, at each power, for those of our metrics that P bounds."""
    if s.scaling == "mean":  # A block's power then varies about P.
        return {}
    # An access point on its own has a share of P, of which its antenna_limit is a multiple.
    whole = 1.0 if s.coherent else 1 / len(radiator.sizes)
    antennas = radiator.antennas if s.coherent else min(radiator.sizes)
    share = whole * min(1.0, (s.antenna_limit or math.inf) / antennas)
    bounds = {"peak_antenna_power": share * powers}
    if radiator.amplifier is None or radiator.amplifier.compresses:
        bounds["radiated_power"] = min(1.0, share * radiator.antennas) * powers
        bounds["access_point_power"] = min(whole, share * max(radiator.sizes)) * powers
        stronger = [[_strongest_burst(s, precoder)] for precoder in precoders]
        bounds["burst_power"] = np.multiply(stronger, bounds["access_point_power"])
        element = max(
            from_db(row["gain_dbi"] or 0.0) for row in s.access_points or [{"gain_dbi": 0}]
        )
        most = radiator.gain * element * max(radiator.sizes)
        bounds["eirp"] = most * bounds["access_point_power"]
    if radiator.amplifier is None:
        bounds["eirp"] = np.minimum(bounds["eirp"], radiator.eirp_limit)
    return {name: bound for name, bound in bounds.items() if OURS[name] in metrics}


def _strongest_burst(s: Scenario, precoder: Precoder) -> float:
    """The most that a part of its blocks may have, over their mean power."""
    if not precoder.trusted:
        return s.block_length
    data = (precoder.data_length(s.block_length, s.pilots) or 0) if s.users != 0 else 0
    parts = data + s.pilots, s.block_length - data - s.pilots, precoder.burst_length(s.block_length)
    return s.block_length / min(filter(None, parts if data else parts[2:]))


def resolve_radiator(
    s: Scenario, array: LinearArray | AccessPoints, precoders: Sequence[Precoder], notes: Notes
) -> Radiator:
    """Refuses more ceilings than a scheme can design within."""
    level, antennas = s.eirp_limit_dbm, array.count
    radiator = Radiator(
        sizes=array.sizes,
        amplifier=None if s.amplifier is None else Amplifier.of(s.amplifier),
        gain=from_db(s.transmit_gain_db),
        eirp_limit=math.inf if level is None else from_db(level - DBM),
        subcarriers=s.subcarriers,
    )
    if isinstance(array, LinearArray):
        limits = power_limits(array, s.antenna_limit, level, s.transmit_gain_db)
        each = (directions("the metric eirp", array),) if has_eirp(s) else ()
        radiator = replace(radiator, limits=limits, directions=each)
    else:
        radiator = _of_access_points(s, array, radiator, notes)
    peaks = 0 if radiator.saturation_power(1.0) is None else antennas
    count = peaks + (len(radiator.limits.rows) if radiator.limits else 0)
    for precoder in precoders:
        if precoder.aim and s.subcarriers == 1:
            check_design(precoder.label, antennas, count)
    return radiator


def _of_access_points(s: Scenario, array: AccessPoints, plain: Radiator, notes: Notes) -> Radiator:
    """The EIRP is each access point's own, so its rows are 0 on the others' antennas."""
    for point in array.each if has_eirp(s) else ():
        if point.direction_count() * point.count > _MOST_ENTRIES:
            raise InputError(
                f"access point {point.name!r} has too fine a pattern for its EIRP to be taken, "
                f"with {point.columns} × {point.rows} antennas {point.spacing:g} wavelengths "
                "apart; give at most 8 × 8 at half a wavelength, or leave out eirp_limit_dbm, "
                "transmit_gain_db and the metric eirp"
            )
    each = tuple(point.directions() for point in array.each) if has_eirp(s) else ()
    count, others = sum(map(len, each)), None
    is_limited = s.eirp_limit_dbm is not None
    are_few = count <= FEW_DIRECTIONS and array.count <= MAX_COLUMNS
    if is_limited and are_few:
        rows = np.zeros((count, array.count), complex)
        for own, lines, span in zip(each, spans(map(len, each)), spans(array.sizes), strict=True):
            rows[lines, span] = own
        others = Ceilings(rows, np.full(count, plain.eirp_limit / plain.gain))
    elif is_limited:
        notes.warn(
            "The EIRP is taken in too many directions for a scheme to design within "
            "eirp_limit_dbm, so a block that passes it is scaled down. A scheme with a target then "
            "misses it, and one that shaped its beam could deliver more."
        )
    limits = power_limits(LinearArray(array.count), s.antenna_limit, None, 0.0, others)
    return replace(plain, limits=limits, directions=each, scales_down=is_limited and not are_few)
