"""A scenario's transmitter, with its ceilings and its amplifier."""

import math
from collections.abc import Sequence

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.link.radiate.amplifiers import Amplifier
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.metrics import Metric
from vpswipt.metrics.selection import OURS
from vpswipt.precoding import Precoder
from vpswipt.precoding.ceilings import check_design, directions, power_limits
from vpswipt.scene.antennas import LinearArray
from vpswipt.simulation.describe.rules import metrics_of
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.units import DBM, from_db


def has_eirp(s: Scenario) -> bool:
    """Whether the run limits or measures the EIRP."""
    return s.eirp_limit_dbm is not None or OURS["eirp"] in metrics_of(dict(s))


def check_gains(s: Scenario, notes: Notes) -> None:
    """Warn of an EIRP that may lack the transmit antennas' gain, as the user gave the fields."""
    gain = float(np.min(s.antenna_gain_db))
    if gain > 0 and "transmit_gain_db" not in s.model_fields_set and has_eirp(s):
        notes.warn(
            f"The EIRP counts only transmit_gain_db, and not the {gain:g} dB of antenna_gain_db. "
            "Move the transmit antennas' part of that to transmit_gain_db, or the EIRP is "
            "understated by as much. If it is all the devices' own, give transmit_gain_db as 0."
        )


def power_bounds(
    s: Scenario, radiator: Radiator, powers: RealArray, metrics: Sequence[Metric]
) -> dict[str, RealArray]:
    """The most that a block can give, at each power, for those of our metrics that P bounds."""
    if s.scaling == "mean":  # A block's power then varies about P.
        return {}
    share = min(1.0, (s.antenna_limit or math.inf) / radiator.antennas)
    bounds = {"peak_antenna_power": share * powers}
    if radiator.amplifier is None or radiator.amplifier.compresses:
        bounds["radiated_power"] = min(1.0, share * radiator.antennas) * powers
        bounds["eirp"] = radiator.gain * radiator.antennas * bounds["radiated_power"]
    if radiator.amplifier is None:
        bounds["eirp"] = np.minimum(bounds["eirp"], radiator.eirp_limit)
    return {name: bound for name, bound in bounds.items() if OURS[name] in metrics}


def resolve_radiator(s: Scenario, array: LinearArray, precoders: Sequence[Precoder]) -> Radiator:
    """Refuses more ceilings than a scheme can design within."""
    limit, antennas = s.eirp_limit_dbm, array.count
    limits = power_limits(array, s.antenna_limit, limit, s.transmit_gain_db)
    radiator = Radiator(
        antennas=antennas,
        limits=limits,
        amplifier=None if s.amplifier is None else Amplifier.of(s.amplifier),
        directions=directions("the metric eirp", array) if has_eirp(s) else None,
        gain=from_db(s.transmit_gain_db),
        eirp_limit=math.inf if limit is None else from_db(limit - DBM),
    )
    peaks = 0 if radiator.saturation_power(1.0) is None else antennas
    for precoder in precoders:
        if precoder.aim:
            check_design(precoder.label, antennas, peaks + (len(limits.rows) if limits else 0))
    return radiator
