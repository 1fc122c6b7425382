"""A scenario's layout: its array, its places and its path losses, and the likely slips in them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.link.channels.models import spacing_of
from vpswipt.scene.antennas import LinearArray
from vpswipt.scene.layout import Layout
from vpswipt.scene.place import Place
from vpswipt.scene.walls import TOUCHING_M
from vpswipt.simulation.describe.rules import GEOMETRY, model_of
from vpswipt.simulation.describe.scenario import Scenario, is_default
from vpswipt.simulation.resolve.cells import owners
from vpswipt.simulation.resolve.channels import OpenedSource
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.radio import has_eirp
from vpswipt.simulation.resolve.table import DeviceNames
from vpswipt.units import MAX_DB, from_db

_MOST_LISTED = 8
_OWN_SCALE_DB = 10.0  # A recording whose mean gain is further from 0 dB was not normalised.
_WHOLE_LOSS_DB = 30.0  # About that of the first metre, and more than a margin or a wall.


def resolve_layout(s: Scenario, opened: OpenedSource, names: DeviceNames, notes: Notes) -> Layout:
    """Refuses a device at an antenna."""
    source, model = opened.source, model_of(dict(s))
    has_places = bool(s.positions_m or s.placement)
    # A model of a user's own may mean something else by `spacing`, unless the run needs an array.
    needs_array = model and not s.access_points and (has_places or has_eirp(s))
    place = Place.of(dict(s), source.antennas, spacing_of(model) if model and needs_array else 0.5)
    is_physical = bool(place.path_loss) and (has_places or s.distance_m is not None)
    extra = np.full(source.devices, s.extra_loss_db)
    device_db = np.full(source.devices, s.antenna_gain_db) - extra
    if is_physical:
        metres, losses = _losses(s, place, source.devices, names)
        losses = losses + extra[:, None]
        _note_losses(s, losses, notes)
        _check_range(s, metres, notes)
    elif has_places:
        losses = -(device_db + s.transmit_gain_db)[:, None]
        _check_only_mapped(s, opened, notes)
    else:
        is_too_weak = opened.recording and opened.recording.scale_doubt and not s.normalize
        losses = (_given_losses(s, source.devices, bool(is_too_weak), notes) + extra)[:, None]
    if opened.recording:
        _check_recorded_scale(source.mean_gain, is_physical, losses - extra[:, None], notes)
    if place.shadowing_db and s.shadowing_db is None:
        notes.facts.append(f"{s.path_loss_model} has a shadowing of {place.shadowing_db:g} dB.")
    has_law = bool(source.law and source.law.sight_gain is not None)
    layout = Layout(
        place=place,
        gains=10 ** (-losses / 10)
        if s.access_points
        else np.array([[from_db(-x)] for (x,) in losses]),
        device_db=device_db,
        positions_m=None if s.positions_m is None else np.array(s.positions_m),
        placement=s.placement,
        has_sight=has_law and has_places and is_physical,
    )
    # Beside powers in dB, or a loss of 0, path losses only say how the devices differ.
    if (is_physical and losses.min() >= 0) or (s.power_dbm and losses.min() > 0):
        _check_total_gain(layout, source.mean_gain, notes)
    return layout if s.coherent else replace(layout, owners=owners(layout, opened))


def _losses(s: Scenario, place: Place, count: int, names: DeviceNames) -> tuple[Any, RealArray]:
    """The paths' lengths, and their losses (D, M or 1) with both antennas' gains.

    Under a placement, the losses are the least that it can give.
    """
    assert place.path_loss
    points, own_db = np.array(s.positions_m or np.zeros((0, 3))), np.full(count, s.antenna_gain_db)
    if isinstance(place.antennas, LinearArray):
        metres = _distances(s, place, names)
        losses = place.path_loss.db(np.full(count, metres)) - (own_db + s.transmit_gain_db)
        walls = place.walls.loss_db(place.antennas.centres_m, points) if s.positions_m else 0.0
        return metres, losses[:, None] + walls
    if s.placement is None:
        metres, element_db, distance_db, walls_db = place.paths(points)
    else:
        antennas, each = place.antennas_m, place.antennas.each
        metres = np.linalg.norm(s.placement.nearest(antennas) - antennas, axis=1)[None]
        element_db = place.per_antenna(np.array([x.gain_dbi or s.transmit_gain_db for x in each]))
        distance_db, walls_db = place.path_loss.db(np.maximum(metres, 1e-12)), np.zeros(1)
    for k, m in np.argwhere(metres <= place.near_field_m + TOUCHING_M)[:1].tolist():
        owner = place.antennas.each[np.searchsorted(np.cumsum(place.antennas.sizes), m, "right")]
        what = "the placement may put a device" if s.placement else f"{_device(names, k)} is"
        raise InputError(
            f"{what} {metres[k, m]:.3g} m from an antenna of access point {owner.name!r}, and no "
            f"formula holds within {place.near_field_m:.3g} m; move one of them, or give heights"
        )
    return metres, distance_db + walls_db - element_db - own_db[:, None]


def _distances(s: Scenario, place: Place, names: DeviceNames) -> Any:
    """From the linear array's centre to each device, or to a placement's inner radius."""
    if s.positions_m is None and s.placement is None:
        return s.distance_m
    array = place.antennas
    assert isinstance(array, LinearArray)
    metres = [math.hypot(*point) for point in s.positions_m or ()] or [s.placement.inner_m]
    reach = array.reach_m(s.frequency_hz or math.inf)
    for k in np.flatnonzero(np.less_equal(metres, reach)).tolist():
        what = "the placement's inner_m" if s.placement else _device(names, k)
        size = f", whose {array.count} antennas reach {reach:.3g} m at {s.frequency_hz or 0:g} Hz"
        raise InputError(
            f"{what} is {metres[k]:.3g} m from the origin, inside the array{size * bool(reach)}; "
            "positions are in metres from the array's centre, unless you give access_points"
        )
    return metres


def _device(names: DeviceNames, k: int) -> str:
    return names.device(k) if names.places else f"device {k} of positions_m"


def _check_range(s: Scenario, metres: Any, notes: Notes) -> None:
    """Warn where a standard does not vouch for its model."""
    if s.path_loss_model is None or not (farthest := s.path_loss_model.farthest_m):
        return
    assert s.frequency_hz
    least, most = np.min(metres), max(np.max(metres), s.placement.outer_m if s.placement else 0)
    outside = [f"paths are from {least:.3g} to {most:.3g} m long"] * bool(
        least < 1 or most > farthest
    )
    outside += [f"frequency_hz is {s.frequency_hz:g}"] * (not 0.5e9 <= s.frequency_hz <= 100e9)
    if outside:
        notes.warn(
            f"{s.path_loss_model} holds from 1 to {farthest:g} m and from 0.5 to 100 GHz, but "
            f"{' and '.join(outside)}. Its formula is used there too."
        )


def _check_only_mapped(s: Scenario, opened: OpenedSource, notes: Notes) -> None:
    """For `path_loss_model` none."""
    if opened.source.is_pool:
        raise InputError(
            "path_loss_model is none, so each place stands for one row of the recording, but that "
            f"has more rows than the {opened.source.devices} devices; give a place for each row"
        )
    unused = ["distances", *(["walls"] if s.walls else [])]
    unused += ["the access points' patterns"] * any(x["gain_dbi"] for x in s.access_points or ())
    notes.facts.append(
        "path_loss_model is none, so the places only name and map the devices. These add no loss "
        f"or gain: {', '.join(unused)}."
    )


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
    count, losses = len(losses), losses.min(axis=1)
    listed = ", ".join(f"{loss:.1f}" for loss in losses[: count if np.ptp(losses) else 1])
    if count > _MOST_LISTED and np.ptp(losses):
        listed = f"{losses.min():.1f} to {losses.max():.1f}"
    if abs(losses).max() > MAX_DB:
        raise InputError(f"distance_m gives path losses of {listed} dB; the limit is {MAX_DB:g}")
    start = "The distances give" if s.placement is None else "The placement's inner radius gives"
    if s.access_points:
        start = (
            "From its best antenna, each device has"
            if s.placement is None
            else "The placement gives, at best,"
        )
    notes.facts.append(f"{start} path losses of {listed} dB.")
    if losses.min() < 0:
        notes.warn(
            f"A path loss of {losses.min():.1f} dB is a gain, so that device is too near for the "
            "formula. distance_m is in metres, and frequency_hz in hertz, such as 915e6."
        )


def _check_total_gain(layout: Layout, mean_gain: float, notes: Notes) -> None:
    gains, antennas = layout.largest_gains, layout.place.antennas.count
    if layout.placement:
        gains = layout.gains_within(np.linspace(0, 1, 1001)).mean(axis=0)
    if (most := antennas * mean_gain * gains.sum()) > 1:
        notes.warn(
            f"With these path losses and {antennas} antennas, the devices together could "
            f"receive {most:.3g} times the power that is sent, which no real link allows. They are "
            "too near for the formula, or the gain is too high, so their harvest is overstated."
        )


def _check_recorded_scale(
    gain: float, has_distances: bool, losses: RealArray, notes: Notes
) -> None:
    """Distances stand for the whole loss, and so does a large path_loss_db beside a weak file."""
    level = 10 * math.log10(gain)
    if level < -_OWN_SCALE_DB and (has_distances or losses.min() >= _WHOLE_LOSS_DB):
        harm = "If the recording has its physical scale, the loss is counted twice."
    elif level > _OWN_SCALE_DB and has_distances:
        harm = "The devices then get that much more than their distances allow."
    else:
        return
    given, remedy = "path_loss_db", "leave out path_loss_db"
    if has_distances:
        given, remedy = (
            "the distances",
            'leave out distance_m, or give places path_loss_model="none",',
        )
    notes.warn(
        f"The recorded channels have a mean gain of {level:.1f} dB, and the path losses of {given} "
        f"come on top of it. {harm} Give normalize (--normalize) to keep only those path losses, "
        f"or {remedy} to keep only the recording's."
    )
