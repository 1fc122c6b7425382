"""A scenario's layout: its array, its places and its path losses, and the likely slips in them."""

import math
from typing import Any

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.link.channels.models import spacing_of
from vpswipt.scene.antennas import LinearArray
from vpswipt.scene.layout import Layout
from vpswipt.scene.losses import PathLoss
from vpswipt.simulation.describe.rules import GEOMETRY, model_of
from vpswipt.simulation.describe.scenario import Scenario, is_default
from vpswipt.simulation.resolve.channels import OpenedSource
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.radio import has_eirp
from vpswipt.simulation.resolve.table import DeviceNames
from vpswipt.units import MAX_DB, from_db

_MOST_LISTED = 8
_OWN_SCALE_DB = 10.0  # A recording whose mean gain is further from 0 dB was not normalised.
_WHOLE_LOSS_DB = 30.0  # About that of the first metre, and more than a margin or a wall.


def resolve_layout(s: Scenario, opened: OpenedSource, names: DeviceNames, notes: Notes) -> Layout:
    """Refuses a device inside the array."""
    source, model = opened.source, model_of(dict(s))
    # A model of a user's own may mean something else by `spacing`, unless the run needs an array.
    needs_array = model and (s.positions_m or s.placement or has_eirp(s))
    array = LinearArray(source.antennas, spacing_of(model) if model and needs_array else 0.5)
    metres, path_loss = _distances(s, array, names), None
    if metres is None or s.frequency_hz is None:
        is_too_weak = opened.recording and opened.recording.scale_doubt and not s.normalize
        losses = _given_losses(s, source.devices, bool(is_too_weak), notes)
    else:
        path_loss = PathLoss(s.frequency_hz, s.path_loss_exponent)
        gain_db = np.add(s.antenna_gain_db, s.transmit_gain_db)
        losses = path_loss.db(np.full(source.devices, metres)) - gain_db
        _note_losses(s, losses, notes)
    if opened.recording:
        _check_recorded_scale(s, source.mean_gain, losses, notes)
    layout = Layout(
        array=array,
        gains=np.array([[from_db(-loss)] for loss in losses]),
        path_loss=path_loss,
        positions_m=None if s.positions_m is None else np.array(s.positions_m),
        placement=s.placement,
        has_sight=bool(source.law and source.law.sight_gain is not None),
    )
    # Beside powers in dB, or a loss of 0, path losses only say how the devices differ.
    if (s.frequency_hz is not None and losses.min() >= 0) or (s.power_dbm and losses.min() > 0):
        _check_total_gain(layout, source.mean_gain, notes)
    return layout


def _distances(s: Scenario, array: LinearArray, names: DeviceNames) -> Any:
    """From the array's centre to each device, or to a placement's inner radius; or None."""
    if s.frequency_hz is None or (s.positions_m is None and s.placement is None):
        return s.distance_m
    metres = [math.hypot(*point) for point in s.positions_m or ()] or [s.placement.inner_m]
    reach = array.reach_m(s.frequency_hz)
    for k in np.flatnonzero(np.less_equal(metres, reach)).tolist():
        what = names.device(k) if names.places else f"device {k} of positions_m"
        what = "the placement's inner_m" if s.placement else what
        raise InputError(
            f"{what} is {metres[k]:.3g} m from the origin, inside the array, whose "
            f"{array.count} antennas reach {reach:.3g} m at {s.frequency_hz:g} Hz; "
            "positions are in metres from the array's centre"
        )
    return metres


def _given_losses(s: Scenario, count: int, may_gain: bool, notes: Notes) -> RealArray:
    for key in GEOMETRY:  # Not a rule of the scenario, whose distances a sweep may give.
        if not is_default(s, key):
            raise InputError(f"{key} is given without distance_m; give both, or path_loss_db")
    losses = np.full(count, s.path_loss_db)
    if losses.min() < 0 and not may_gain:
        notes.warn(
            f"A path_loss_db of {losses.min():g} is a gain. For a loss, give a positive number."
        )
    return losses


def _note_losses(s: Scenario, losses: RealArray, notes: Notes) -> None:
    """Say what the distances come to, and refuse or warn of what no real path has."""
    count = len(losses)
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


def _check_total_gain(layout: Layout, mean_gain: float, notes: Notes) -> None:
    gains, antennas = layout.largest_gains, layout.array.count
    if layout.placement:
        gains = layout.gains_within(np.linspace(0, 1, 1001)).mean(axis=0)
    if (most := antennas * mean_gain * gains.sum()) > 1:
        notes.warn(
            f"With these path losses and {antennas} antennas, the devices together could "
            f"receive {most:.3g} times the power that is sent, which no real link allows. They are "
            "too near for the formula, or the gain is too high, so their harvest is overstated."
        )


def _check_recorded_scale(s: Scenario, gain: float, losses: RealArray, notes: Notes) -> None:
    """Distances stand for the whole loss, and so does a large path_loss_db beside a weak file."""
    level, has_distances = 10 * math.log10(gain), s.frequency_hz is not None
    if level < -_OWN_SCALE_DB and (has_distances or losses.min() >= _WHOLE_LOSS_DB):
        harm = "If the recording has its physical scale, the loss is counted twice."
    elif level > _OWN_SCALE_DB and has_distances:
        harm = "The devices then get that much more than their distances allow."
    else:
        return
    given = source = "path_loss_db"
    if has_distances:
        given, source = "the distances", "the distances, the places or the whole devices_file"
    notes.warn(
        f"The recorded channels have a mean gain of {level:.1f} dB, and the path losses of {given} "
        f"come on top of it. {harm} Give normalize (--normalize) to keep only those path losses, "
        f"or leave out {source} to keep only the recording's."
    )
