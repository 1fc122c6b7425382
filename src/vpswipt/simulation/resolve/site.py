"""A scenario's site: its places, how it is run, and the likely slips in that."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.channels.models import Rician, spacing_of
from vpswipt.link.devices import Devices
from vpswipt.metrics.selection import OURS
from vpswipt.simulation.describe.rules import metrics_of, model_of
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.describe.values import by_metric
from vpswipt.simulation.resolve.channels import Opened
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import Listed
from vpswipt.simulation.results.findings import mean_over_sites
from vpswipt.site.charging import charger_of
from vpswipt.site.episode import Operation
from vpswipt.site.places import Array, Places
from vpswipt.site.serving import Server
from vpswipt.site.storage import Storage

_FEW_STORES = 3
_STILL = 0.5  # The correlation between an episode's ends, above which a fade outlasts it.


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


def different_sites(s: Scenario, opened: Opened) -> str:
    """Why each trial stands for another site, and not for another moment of one; or else ""."""
    if s.placement is not None:
        return "the placement moves the devices"
    model, population = model_of(dict(s)), opened.source.population()
    if population and population.channels <= 1 and not opened.is_pool:
        return ""
    if s.channel_memory**s.blocks > _STILL and (s.blocks > 1 or s.channel_memory == 1):
        return "the room is still" if s.channel_memory == 1 else "the room is nearly still"
    if s.blocks > 1 and opened.is_pool:
        return "the devices are drawn from a pool"
    has_angles = isinstance(model, Rician) and model.angles is None and s.positions_m is None
    return "the devices' angles are drawn" if s.blocks > 1 and has_angles else ""


def check_outages(s: Scenario, opened: Opened, notes: Notes) -> None:
    """Warn where the outage that is limited or described is not the one that was meant."""
    limits = by_metric("require", s.require or {})
    if doubt := mean_over_sites(different_sites(s, opened), limits):
        notes.warn(doubt)
    is_default = s.tolerated_outage == Scenario.model_fields["tolerated_outage"].default
    if not is_default and OURS["site_outage"] not in metrics_of(dict(s)):
        notes.warn(
            "tolerated_outage has no effect, since the run lacks the metric site_outage. Name "
            "that in require or in metrics."
        )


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
