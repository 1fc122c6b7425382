"""The tables of devices and of access points, as the fields of the scenario that they stand for."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.devices import DeviceTable, read_access_points, read_devices
from vpswipt.link.harvest.harvesters import as_harvester
from vpswipt.scene.losses import NoLoss
from vpswipt.simulation.describe import places as readers
from vpswipt.simulation.describe.files import anchor
from vpswipt.simulation.describe.rules import model_of
from vpswipt.simulation.describe.scenario import DECLARATIONS, Scenario
from vpswipt.simulation.resolve.notes import Notes


class DeviceNames(NamedTuple):
    """What a table calls its devices, and the line on which each stands."""

    names: tuple[str, ...] | None = None
    places: tuple[str, ...] | None = None

    def device(self, k: int) -> str:
        """The words for one device in a message."""
        if self.places is None:
            return f"device {k}"
        return (
            f"{self.names[k]!r} ({self.places[k]})"
            if self.names
            else f"the device of {self.places[k]}"
        )


def read_mounts(path: Path, notes: Notes) -> tuple[dict[str, Any], ...]:
    """The `access_points` that a file holds."""
    table = read_access_points(path)
    notes.facts += [f"Access points from {table.description}", *table.remarks]
    return readers.access_points("access_points", table.rows, table.places)


def with_mounts(s: Scenario, notes: Notes) -> Scenario:
    """The scenario with a list in place of its `access_points_file`."""
    if s.access_points_file is None:
        return s
    return s.replace(access_points=read_mounts(s.access_points_file, notes))


def with_table(s: Scenario, notes: Notes) -> tuple[Scenario, DeviceNames]:
    """The scenario with lists in place of its `devices_file`. A blank cell takes the field."""
    if s.devices_file is None:
        return s, DeviceNames()
    table = read_devices(s.devices_file)
    count, users = len(table.positions), _users(s, table)
    if table.is_reordered and isinstance(s.path_loss_model, NoLoss) and model_of(dict(s)) is None:
        raise InputError(
            f"{s.devices_file} has a tag above a user, but a recording's rows are the users and "
            "then the tags; put the users first in both, so that no name goes to another's channel"
        )
    notes.facts += [f"Devices from {table.description}", *table.remarks]
    for doubt in table.doubts:
        notes.warn(doubt)
    fields: dict[str, Any] = {"devices_file": None, "positions_m": table.positions}
    fields |= {"users": users, "energy_users": count - users}
    columns = {
        "energy_need_dbm": (table.need_dbm, -math.inf),
        "antenna_gain_db": (table.gain_db, 0.0),
        "storage_j": (table.storage_j, math.nan),
        "wake_j": (table.wake_j, 0.0),
        "startup_j": (table.startup_j, 0.0),
    }
    for key, (cells, otherwise) in columns.items():
        if cells is not None:
            given = _each(s, key, count, otherwise)
            fields[key] = np.where(np.isnan(cells), given, cells)
            _check_used(s, key, bool(np.isnan(cells).any()), notes)
    if "storage_j" in fields:
        needs = fields.get("energy_need_dbm", _each(s, "energy_need_dbm", count, -math.inf))
        fields["storage_j"] = _stores(fields["storage_j"], np.array(needs), table.places)
    if table.harvesters is not None:
        fields["harvester"] = _harvesters(s, table, table.harvesters)
        _check_used(s, "harvester", not all(table.harvesters), notes)
    names = table.names and _names(table.names, users)
    return s.replace(**fields), DeviceNames(names, table.places)


def _names(cells: Sequence[str], users: int) -> tuple[str, ...]:
    """A device with a blank goes by its index, under a name that no other has."""
    names, taken = list(cells), set(cells)
    for k in (k for k, cell in enumerate(cells) if not cell):
        names[k] = f"{'user' if k < users else 'tag'} {k}"
        while names[k] in taken:
            names[k] += "′"
    return tuple(names)


def _users(s: Scenario, table: DeviceTable) -> int:
    """Without a column `data`, the scenario's `users` are the first rows, and its tags the last."""
    count, has_tags = len(table.positions), s.energy_users > 0
    users = table.users
    if users is None:
        users = max(count - s.energy_users, 0) if s.users is None else min(s.users, count)
    if s.users not in (None, users) or (has_tags and s.energy_users != count - users):
        said = [f"users is {s.users}"] if s.users is not None else []
        said += [f"energy_users is {s.energy_users}"] if has_tags else []
        rows = f"{count} rows" if table.users is None else f"{users} users and {count - users} tags"
        raise InputError(
            f"{' and '.join(said)}, but {s.devices_file} has {rows}; leave those fields out, and "
            "say in a column data which devices get any"
        )
    return users


def _each(s: Scenario, key: str, count: int, otherwise: object) -> Sequence[Any]:
    given = getattr(s, key)
    if type(given) is not tuple:
        return [otherwise if given is None else given] * count
    if len(given) != count:
        raise InputError(f"{key} has {len(given)} values, but {s.devices_file} has {count} devices")
    return given


def _check_used(s: Scenario, key: str, has_blanks: bool, notes: Notes) -> None:
    if key in s.model_fields_set and not has_blanks:
        notes.warn(f"{key} is not used, since {s.devices_file} has a value for every device.")


def _stores(joules: RealArray, needs: RealArray, places: Sequence[str]) -> RealArray | None:
    if np.isnan(joules).all():
        return None
    for k in np.flatnonzero(np.isnan(joules) & np.isfinite(needs)).tolist():
        raise InputError(
            f"{places[k]}: storage_j is blank for a device with a need; fill it in, or give the "
            "scenario a storage_j for such cells"
        )
    return np.nan_to_num(joules)


def _harvesters(s: Scenario, table: DeviceTable, cells: Sequence[str]) -> list[Any]:
    """A file that a cell names is found from the table's folder."""
    assert s.devices_file is not None
    read: dict[str, Any] = {}
    for cell, place in zip(cells, table.places, strict=True):
        try:
            if cell and cell not in read:
                text = anchor("harvester", cell, s.devices_file.parent, DECLARATIONS["harvester"])
                read[cell] = as_harvester(text)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    given = _each(s, "harvester", len(cells), None)
    return [read.get(cell, otherwise) for cell, otherwise in zip(cells, given, strict=True)]
