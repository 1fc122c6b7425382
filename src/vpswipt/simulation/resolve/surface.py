"""A scenario's surface: the mean gains of its hops, and the likely slips in them."""

import math
from dataclasses import replace

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.link.channels.sources import ModelSource
from vpswipt.link.surface.reflector import Reflector
from vpswipt.scene.layout import Layout
from vpswipt.scene.panel import Panel
from vpswipt.scene.walls import TOUCHING_M
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.channels import OpenedSource
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import DeviceNames
from vpswipt.site.serving import users_at_once
from vpswipt.units import from_db

MAX_HOP_ENTRIES = 2**21
"""Of one trial's two hops. A design takes about 128 bytes for each."""


def resolve_surface(
    s: Scenario, opened: OpenedSource, layout: Layout, names: DeviceNames, notes: Notes
) -> tuple[Reflector | None, Layout]:
    """The surface if there is one, and the layout with the most that it can add to each gain."""
    if (surface := s.surface) is None:
        return None, layout
    source, elements = opened.source, surface.elements
    assert isinstance(source, ModelSource)
    devices, antennas = source.devices, source.antennas
    _check_size(s, opened.users, devices, antennas)
    own = surface.amplitude**2 * 10 ** ((layout.device_db - surface.outgoing_loss_db) / 10)
    panel, incoming, sight = None, np.full((1, 1), from_db(-surface.incoming_loss_db)), None
    outgoing = np.ones((1, elements))
    if surface.position_m is not None:
        panel = Panel.of(vars(surface), layout.place)
        incoming, sight, metres = panel.incoming()
        _check_apart(panel, metres, "an antenna")
        if not incoming.any():
            raise InputError(
                f"azimuth_deg of the surface is {surface.azimuth_deg:g}, so it faces away from "
                "every access point; turn it: 0 faces +x, and 90 faces +y"
            )
        outgoing = _outgoing(s, panel, layout, names, notes)
    reflector = Reflector(
        surface=surface,
        panel=panel,
        incoming=source.of_shape((elements, antennas)),
        outgoing=source.of_shape((devices, elements)),
        incoming_gains=incoming,
        incoming_sight=sight[None] if sight is not None and layout.has_sight else None,
        device_gains=own,
        shadowing_db=layout.place.shadowing_db,
    )
    in_step = np.sqrt(own) * np.sqrt(outgoing * incoming.mean(axis=1)).sum(axis=1)
    if not (surface.direct or in_step.all()):
        raise InputError(
            f"direct of the surface is false, and {names.device(int(in_step.argmin()))} is behind "
            "it, so nothing reaches that device; turn the surface, or leave direct true"
        )
    is_physical = panel or (s.power_dbm and layout.gains.max() < 1)  # Or else losses are relative.
    if is_physical and (most := antennas * in_step.max() ** 2) > 1:
        notes.warn(
            f"With all its elements in step, the surface could bring a device {most:.3g} times the "
            "power that is sent, which no real one can. Its hops lose too little, or are too short."
        )
    if not surface.direct and not panel and (layout.gains != 1).any():
        notes.warn(
            "direct of the surface is false, so the path losses play no part. Give each device's "
            "loss as the surface's outgoing_loss_db."
        )
    return reflector, replace(layout, reflected=in_step, is_direct=surface.direct)


def _check_size(s: Scenario, users: int, devices: int, antennas: int) -> None:
    elements, most = s.surface.elements, MAX_HOP_ENTRIES // (devices + antennas)
    if elements > most:
        raise InputError(
            f"elements of the surface is {elements}; with {devices} devices and {antennas} "
            f"antennas give at most {most}"
        )
    at_once = users if s.serving is None else min(users, users_at_once(s.serving) or 1)
    if elements < at_once and not s.surface.direct:
        raise InputError(
            f"elements of the surface is {elements}, which without a direct channel cannot "
            f"separate {at_once} users; give at least as many elements"
        )


def _outgoing(
    s: Scenario, panel: Panel, layout: Layout, names: DeviceNames, notes: Notes
) -> RealArray:
    """The gains (devices or 1, L) of that hop. Under a placement, about the most that it gives."""
    if layout.positions_m is None:
        elements = panel.elements_m
        metres = np.linalg.norm(s.placement.nearest(elements) - elements, axis=1)
        _check_apart(panel, metres, "where the placement may put a device")
        assert layout.place.path_loss
        return np.asarray(math.pi * 10 ** (-layout.place.path_loss.db(metres) / 10))[None]
    gains, _, metres = panel.outgoing(layout.positions_m)
    _check_apart(panel, metres, names.device(int(metres.min(axis=1).argmin())))
    if (behind := np.count_nonzero(~gains.any(axis=1))) == len(gains):
        notes.warn("Every device is behind the surface, so it brings them nothing. Turn it.")
    elif behind:
        notes.facts.append(f"{behind} of the {len(gains)} devices are behind the surface.")
    return gains


def _check_apart(panel: Panel, metres: RealArray, what: str) -> None:
    if metres.min() <= (least := panel.place.near_field_m) + TOUCHING_M:
        raise InputError(
            f"position_m of the surface puts an element {metres.min():.3g} m from {what}, and no "
            f"formula holds within {least:.3g} m; move it, or give it more rows to make it narrower"
        )
