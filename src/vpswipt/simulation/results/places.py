"""The place that some results were simulated in, from the fields that they hold.

Their scenario has null where the points of a sweep differ, and a coordinate or a tuned variable
has the label of each value. A number or a part can be read from its label; a table cannot.
"""

import contextlib
import json
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from vpswipt import specs
from vpswipt.errors import InputError
from vpswipt.link.channels.models import CHANNELS
from vpswipt.scene.place import Place
from vpswipt.simulation.describe import places as readers
from vpswipt.simulation.describe.scenario import DECLARATIONS
from vpswipt.units import LIGHT_SPEED

_OF_PLACE = (
    *("access_points", "access_points_file", "walls", "frequency_hz", "transmit_gain_db"),
    *("path_loss_model", "path_loss_exponent", "shadowing_db"),
)
_READERS: dict[str, Any] = {"access_points": readers.access_points, "walls": readers.walls}

Fields = dict[str, Any]


def place_of(data: xr.Dataset, scenario: Mapping[str, Any]) -> Place | None:
    """None where the results' points differ in it, or do not say what it was.

    Of candidate mounts, it has the chosen ones.
    """
    if (fields := fields_at(data, scenario, _OF_PLACE)) is None:
        return None
    if "chosen" in data:
        used = chosen(data, fields.get("access_points") or ())
        if not any(used):
            return None
        rows = zip(fields["access_points"], used, strict=True)
        fields["access_points"] = [row for row, is_used in rows if is_used]
    if fields.get("access_points"):
        return Place.of(fields, 1)
    count = (fields_at(data, scenario, ["antennas"]) or {}).get("antennas")
    spacing = _spacing(data, scenario, fields.get("frequency_hz"))
    return Place.of(fields, int(count), spacing) if count and spacing else None


def chosen(data: xr.Dataset, rows: Collection[Mapping[str, Any]]) -> list[bool]:
    """Whether each candidate mount was chosen. It is empty unless all the points agree."""
    if data["chosen"].sizes.get("access_point") != len(rows):
        return []
    used, names = data["chosen"].transpose(..., "access_point"), [row["name"] for row in rows]
    if set(used["access_point"].values.tolist()) == set(names):
        used = used.sel(access_point=names)
    first, *others = np.unique(used.values.reshape(-1, len(rows)) == 1, axis=0).tolist()
    return [] if others else first


def fields_at(
    data: xr.Dataset, scenario: Mapping[str, Any], wanted: Collection[str]
) -> Fields | None:
    """The scenario with the `wanted` fields as they were at this point, if that can be known.

    A wanted name such as "channel.spacing" stands for that field with only that of its keys.
    """
    fields, varied = dict(scenario), varied_keys(data)
    if varied and not data["trials"].values.any():
        return None
    parts = {key.partition(".")[0] for key in wanted}
    # A search for the power describes only the settings that it kept, so those need no label.
    kept = json.loads(data.attrs.get("tuned", "{}")) if "total_trials" in data else {}
    for name, key in sorted(varied.items(), key=lambda x: "." in x[1]):
        part, _, own = key.partition(".")
        labels = set(data[name].values.ravel().tolist()) if name in data else set()
        about = DECLARATIONS.get(key)
        # Where a field is left out, those that it displaces elsewhere come back. Besides, "none"
        # may be the name of a part.
        if about and "none" in labels and parts & {*about.displaces}:
            return None
        if not {key, part} & {*wanted} and key not in parts:
            continue
        held = scenario.get("access_points" if key == "access_points_file" else part)
        is_blank = part in _READERS and any(row.get(own) is None for row in held or ())
        if held is not None and (not own or (name in kept and not is_blank)):
            continue
        label = labels.pop() if len(labels) == 1 else ""
        if label == "" or label != label:  # A tuned value is NaN if none would do.
            return None
        is_text = isinstance(label, str) and own != "name"
        value = None if label == "none" else specs.read_value(label) if is_text else label
        try:
            fields[part] = _with(fields.get(part), part, own, value)
        except InputError:
            return None
    try:
        tables = {key.partition(".")[0] for key in varied.values()} & parts & _READERS.keys()
        return fields | {x: _READERS[x](x, fields[x]) for x in tables if fields[x]}
    except InputError:
        return None


def varied_keys(data: xr.Dataset) -> dict[str, str]:
    """The key of each swept or tuned field by its name, even if the results have dropped that."""
    swept, tuned = (json.loads(data.attrs.get(x, "{}")) for x in ("sweep", "tuned"))
    return dict(swept | tuned)


def _with(given: Any, part: str, key: str, value: Any) -> Any:
    """A field with another value, or with another for one of its keys."""
    if key and given is None:
        raise InputError(f"the points differ in more of {part} than its {key}")
    if key and part in _READERS:
        return [row | {key: value} for row in given]
    if key:
        name, keys = specs.parse(given)
        return specs.write(name, {k: x for k, x in (keys | {key: value}).items() if x is not None})
    if value is not None and part in (*_READERS, "access_points_file"):
        raise InputError(f"a label does not say what {part} holds")
    return value


def _spacing(data: xr.Dataset, scenario: Mapping[str, Any], hertz: float | None) -> float | None:
    """That of the linear array, in wavelengths."""
    held = json.loads(data.attrs.get("antennas_m", "[]"))
    if hertz and len(held) > 1:
        return round(float(np.linalg.norm(np.subtract(*held[:2]))) * hertz / LIGHT_SPEED, 12)
    if (fields := fields_at(data, scenario, ["channel.spacing"])) is None:
        return None
    channel = str(fields.get("channel") or "array of")
    if channel.partition(":")[0] in {kind.name for kind in CHANNELS}:
        with contextlib.suppress(InputError, ValueError):
            return float(str(specs.parse(channel)[1].get("spacing", 0.5)))
    # A model of a user's own need not show its spacing in its label.
    is_placed = scenario.get("positions_m") or scenario.get("placement")
    return None if is_placed and not held and not channel.startswith("array of") else 0.5
