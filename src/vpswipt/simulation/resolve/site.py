"""A scenario's site: its places, how it is run, and the likely slips in that."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.channels.models import Rician, spacing_of
from vpswipt.link.devices import Devices
from vpswipt.simulation.describe.rules import model_of
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import Listed
from vpswipt.site.charging import charger_of
from vpswipt.site.episode import Operation
from vpswipt.site.places import Array, Places
from vpswipt.site.serving import Server
from vpswipt.site.storage import Storage

_FEW_STORES = 3


def resolve_places(s: Scenario, antennas: int, listed: Listed) -> Places | None:
    """Refuses a device inside the array."""
    if s.frequency_hz is None or (s.positions_m is None and s.placement is None):
        return None
    model = model_of(dict(s))
    array = Array(antennas, s.frequency_hz, spacing_of(model) if model else 0.5)
    if s.placement is not None:
        array.check_outside("the placement's inner_m", s.placement.inner_m)
    for k, point in enumerate(s.positions_m or ()):
        device = listed.device(k) if listed.places else f"device {k} of positions_m"
        array.check_outside(device, math.hypot(*point))
    where = np.array(s.positions_m) if s.placement is None else s.placement
    return Places(array, where, type(model) is Rician, s.path_loss_exponent)


def coordinates_of(s: Scenario, listed: Listed, taken: Sequence[str]) -> dict[str, Any]:
    """The results' names and positions along `user`, which no metric may have `taken`."""
    found: dict[str, Any] = {"device": np.array(listed.names)} if listed.names else {}
    if s.positions_m is not None:
        found |= dict(zip(("x_m", "y_m", "z_m"), np.array(s.positions_m).T, strict=True))
    for name in found.keys() & set(taken):
        raise InputError(f"the metric {name!r} has the name of a device's coordinate; rename it")
    return {name: ("user", values) for name, values in found.items()}


def resolve_operation(s: Scenario, devices: Devices, antennas: int, notes: Notes) -> Operation:
    """Warns of episodes too short for what they are to show."""
    server = storage = None
    if s.serving is not None and devices.users:
        server = Server.of(s.serving, devices.users, antennas)
    if s.storage_j is not None:
        assert s.block_s is not None and devices.needs is not None
        storage = Storage(np.full(devices.count, s.storage_j), devices.needs * s.block_s, s.block_s)
    charger = None if s.charging is None else charger_of(s.charging, devices)
    operation = Operation(s.blocks, server, charger, storage)
    if storage:
        needy = storage.cost > 0
        lasts = float((storage.capacity[needy] / storage.cost[needy]).max())
        if operation.counted < _FEW_STORES * lasts * (1 - 1e-9):
            notes.warn(
                f"A full store lasts up to {lasts:.4g} blocks, and only {operation.counted} of an "
                "episode's are counted. Stores start empty, so a device that just gets by may not "
                f"have filled its own, and its energy outage is overstated. Give at least "
                f"{math.ceil(1.5 * _FEW_STORES * lasts):,} blocks, or a longer block_s."
            )
    if server and operation.counted * server.most < devices.users:
        notes.warn(
            f"With blocks at {s.blocks}, those that are counted serve at most "
            f"{operation.counted * server.most} of the {devices.users} users. Give at least "
            f"{math.ceil(1.5 * devices.users / server.most)} blocks."
        )
    return operation
