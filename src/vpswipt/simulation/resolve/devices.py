"""A scenario's devices, with its levels in watts, and the likely slips among them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.link.devices import Devices
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.link.units import DBM, MAX_DB, from_db, path_loss_db
from vpswipt.simulation.describe.rules import GEOMETRY
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.channels import Opened
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import Listed
from vpswipt.site.places import Places

_MOST_LISTED = 8
_OWN_SCALE_DB = 10.0  # A recording whose mean gain is further from 0 dB was not normalised.
_WHOLE_LOSS_DB = 30.0  # About that of the first metre, and more than a margin or a wall.
_FAR_FREQUENCY = 0.1  # As a share. 868 and 915 MHz are 5 % apart.


def resolve_devices(
    scenario: Scenario, opened: Opened, places: Places | None, listed: Listed, notes: Notes
) -> Devices:
    """The devices at the far end of the channels. Those of a placement are at its inner radius."""
    s, source, users = scenario, opened.source, opened.users
    is_too_weak = bool(opened.recording and opened.recording.scale_doubt and not s.normalize)
    losses = _path_losses(s, source.devices, is_too_weak, notes)
    if opened.recording:
        _check_recorded_scale(s, source.mean_gain, losses, notes)
    gains, rectifier = np.array([from_db(-loss) for loss in losses]), Rectifier.of(s.harvester)
    for kind, _ in rectifier.kinds(len(gains)):
        _check_rectifier(kind, s.frequency_hz, notes)
    usual = 1.0
    if places and s.placement is not None:
        usual = float(places.falling(s.placement.radius(np.linspace(0, 1, 1001))).mean())
    # Beside powers in dB, or a loss of 0, path losses only say how the devices differ.
    is_physical = s.frequency_hz is not None or (s.power_dbm is not None and losses.min() > 0)
    if (
        is_physical
        and losses.min() >= 0
        and (most := source.antennas * source.mean_gain * usual * gains.sum()) > 1
    ):
        notes.warn(
            f"With these path losses and {source.antennas} antennas, the devices together could "
            f"receive {most:.3g} times the power that is sent, which no real link allows. They are "
            "too near for the formula, or the gain is too high, so their harvest is overstated."
        )
    noise_db = s.noise_db if s.noise_dbm is None else s.noise_dbm - DBM
    devices = Devices.of(
        users,
        gains,
        s.csi_error * source.scattered_gain,
        from_db(noise_db or 0.0),
        s.receiver,
        rectifier,
    )
    devices = replace(devices, tolerated_outage=s.tolerated_outage)
    return devices if s.energy_need_dbm is None else _with_needs(devices, s.energy_need_dbm, listed)


def _check_recorded_scale(s: Scenario, gain: float, losses: RealArray, notes: Notes) -> None:
    """Distances stand for the whole loss, and so does a large path_loss_db beside a weak file."""
    level, has_distances = 10 * math.log10(gain), s.frequency_hz is not None
    if level < -_OWN_SCALE_DB and (has_distances or losses.min() >= _WHOLE_LOSS_DB):
        harm = "If the recording has its physical scale, the loss is counted twice."
    elif level > _OWN_SCALE_DB and has_distances:
        harm = "The devices then get that much more than their distances allow."
    else:
        return
    given = "the distances" if has_distances else "path_loss_db"
    notes.warn(
        f"The recorded channels have a mean gain of {level:.1f} dB, and the path losses of {given} "
        f"come on top of it. {harm} Give normalize (--normalize) to keep only those path losses, "
        f"or leave out {given} to keep only the recording's."
    )


def _check_rectifier(rectifier: Rectifier, frequency: float | None, notes: Notes) -> None:
    if rectifier.description:
        notes.facts.append(f"Rectifier from {rectifier.description}")
    efficiency, at = rectifier.peak_efficiency or (0.0, 0.0)
    if efficiency > 1 + 1e-9:
        notes.warn(
            f"The harvester {rectifier.label} gives out more than it takes in: {efficiency:.3g} "
            f"times an input of {at:.3g} W. Check its constants and their units (watts)."
        )
    taken = rectifier.frequency_hz
    if frequency and taken and abs(frequency / taken - 1) > _FAR_FREQUENCY:
        notes.warn(
            f"The rectifier's curve was taken at {taken / 1e6:g} MHz, but frequency_hz is "
            f"{frequency / 1e6:g} MHz. A rectifier is matched to its band, so give a curve for it."
        )


def _path_losses(s: Scenario, count: int, may_gain: bool, notes: Notes) -> RealArray:
    metres: Any = s.distance_m if s.placement is None else s.placement.inner_m
    if s.positions_m is not None:
        metres = [math.hypot(*point) for point in s.positions_m]
    if metres is None or s.frequency_hz is None:
        for key in GEOMETRY:  # Not a rule of the scenario, whose distances a sweep may give.
            if getattr(s, key) != Scenario.model_fields[key].default:
                raise InputError(f"{key} is given without distance_m; give both, or path_loss_db")
        losses = np.full(count, s.path_loss_db)
        if losses.min() < 0 and not may_gain:
            notes.warn(
                f"A path_loss_db of {losses.min():g} is a gain. For a loss, give a positive number."
            )
        return losses
    distances = np.full(count, metres)
    losses = np.array([path_loss_db(d, s.frequency_hz, s.path_loss_exponent) for d in distances])
    losses -= np.add(s.antenna_gain_db, s.transmit_gain_db)
    listed = ", ".join(f"{loss:.1f}" for loss in losses[: count if np.ptp(losses) else 1])
    if count > _MOST_LISTED and np.ptp(losses):
        listed = f"{losses.min():.1f} to {losses.max():.1f}"
    if abs(losses).max() > MAX_DB:
        raise InputError(f"distance_m gives path losses of {listed} dB; the limit is {MAX_DB:g}")
    start = "The distances give" if s.placement is None else "The placement's inner radius gives"
    notes.facts.append(f"{start} path losses of {listed} dB.")
    if losses.min() < 0:
        notes.warn(
            f"A path loss of {losses.min():.1f} dB is a gain, so that device is too near for the "
            "formula. distance_m is in metres, and frequency_hz in hertz, such as 915e6."
        )
    return losses


def _with_needs(devices: Devices, dbm: float | tuple[float, ...], listed: Listed) -> Devices:
    levels = np.full(devices.count, dbm)
    devices = devices.needing(10 ** ((levels - DBM) / 10))
    for k in np.flatnonzero(np.isinf(devices.weights)).tolist():
        cause = f"no input gives it that much from the harvester {devices.rectifier.label}"
        if not devices.harvest_power[k] * devices.harvest_time[k]:
            cause = "its harvest_fraction is 0"
        raise InputError(
            f"energy_need_dbm is {levels[k]:g} for {listed.device(k)}, but {cause}; ask for less, "
            "or change the harvester or the receiver"
        )
    return devices
