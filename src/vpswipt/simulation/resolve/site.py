"""A scenario's site: how it is run, and the likely slips in that."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.devices import Devices
from vpswipt.metrics.selection import OURS
from vpswipt.scene.losses import NoLoss
from vpswipt.scene.place import shadowing_of
from vpswipt.simulation.describe.rules import metrics_of
from vpswipt.simulation.describe.scenario import Scenario, is_default
from vpswipt.simulation.describe.values import by_metric
from vpswipt.simulation.resolve.channels import OpenedSource
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import DeviceNames
from vpswipt.simulation.results.findings import mean_over_sites
from vpswipt.site.charging import charger_of, shaper_of
from vpswipt.site.episode import Operation, counted_blocks
from vpswipt.site.serving import Server
from vpswipt.site.storage import Storage

_FEW_STORES = 3
_STILL = 0.5  # The correlation between an episode's ends, above which a fade outlasts it.


def coordinates_of(s: Scenario, names: DeviceNames, taken: Sequence[str]) -> dict[str, Any]:
    """The results' names and positions along `user`, which no metric may have `taken`."""
    found: dict[str, Any] = {"device": np.array(names.names)} if names.names else {}
    if s.positions_m is not None:
        found |= dict(zip(("x_m", "y_m", "z_m"), np.array(s.positions_m).T, strict=True))
    for name in found.keys() & set(taken):
        raise InputError(f"the metric {name!r} has the name of a device's coordinate; rename it")
    return {name: ("user", values) for name, values in found.items()}


def different_sites(s: Scenario, opened: OpenedSource) -> str:
    """Why each trial stands for another site, and not for another moment of one; or else ""."""
    if s.placement is not None:
        return "the placement moves the devices"
    if shadowing_of(dict(s)):
        return "the shadowing is drawn"
    law, population = opened.source.law, opened.source.population()
    if population and population.channels <= 1 and not opened.source.is_pool:
        return ""
    if s.channel_memory**s.blocks > _STILL and (s.blocks > 1 or s.channel_memory == 1):
        return "the room is still" if s.channel_memory == 1 else "the room is nearly still"
    if opened.source.is_pool:
        return "the devices are drawn from a pool"
    has_sight = s.positions_m is not None and not isinstance(s.path_loss_model, NoLoss)
    has_angles = law and law.sight_gain and law.angles is None and not has_sight
    return "the devices' angles are drawn" if s.blocks > 1 and has_angles else ""


def check_outages(s: Scenario, opened: OpenedSource, notes: Notes) -> None:
    """Warn where the outage that is limited or described is not the one that was meant."""
    limits = by_metric("require", s.require or {})
    if doubt := mean_over_sites(different_sites(s, opened), limits):
        notes.warn(doubt)
    if not is_default(s, "tolerated_outage") and OURS["site_outage"] not in metrics_of(dict(s)):
        notes.warn(
            "tolerated_outage has no effect, since the run lacks the metric site_outage. Name "
            "that in require or in metrics."
        )


def resolve_stores(s: Scenario, devices: Devices, names: DeviceNames, notes: Notes) -> Operation:
    """A site without its policies. Warns of episodes too short for what they are to show."""
    if s.storage_j is None:
        return Operation(devices=devices, blocks=s.blocks)
    assert s.block_s is not None and devices.needs is not None
    capacity, cost = np.full(devices.count, s.storage_j), devices.needs * s.block_s
    counted, needy = counted_blocks(s.blocks), cost > 0
    wake, startup = (np.multiply(joules, needy) for joules in (s.wake_j, s.startup_j))
    for k in np.flatnonzero(wake > capacity).tolist():
        raise InputError(
            f"wake_j is {wake[k]:g} for {names.device(k)}, but its storage_j is {capacity[k]:g}, "
            "so it could never hold that much; give at most its storage_j"
        )
    storage = Storage(capacity, cost, np.maximum(wake, cost), startup, s.block_s)
    lasts = float((storage.capacity[needy] / storage.cost[needy]).max())
    if counted < _FEW_STORES * lasts * (1 - 1e-9):
        notes.warn(
            f"A full store lasts up to {lasts:.4g} blocks, and only {counted} of an "
            "episode's are counted. Stores start empty, so a device that just gets by may not "
            f"have filled its own, and its energy outage is overstated. Give at least "
            f"{math.ceil(1.5 * _FEW_STORES * lasts):,} blocks, or a longer block_s."
        )
    return Operation(devices=devices, blocks=s.blocks, storage=storage)


def resolve_policies(s: Scenario, operation: Operation, antennas: int, notes: Notes) -> Operation:
    """The same, with those of a transmitter that has so many antennas."""
    devices, server, charger, shaper = operation.devices, None, None, None
    if s.serving is not None and devices.users:
        server = Server.of(s.serving, devices.users, antennas)
    if s.charging is not None and np.any(devices.needs):
        charger = charger_of(s.charging, devices)
        shaper = shaper_of(s.charging, charger)
    if server and (most := counted_blocks(s.blocks) * server.most) < devices.users:
        notes.warn(
            f"With blocks at {s.blocks}, those that are counted serve at most "
            f"{most} of the {devices.users} users. Give at least "
            f"{math.ceil(1.5 * devices.users / server.most)} blocks."
        )
    return replace(operation, server=server, charger=charger, shaper=shaper)
