"""What the scenario's fields were at each point of a sweep or a search, and at some of them.

The attribute `point_fields` holds that as JSON. `values` has each field's distinct values, or null
if they were not kept. `points` has their numbers, along `axes` and then along the fields, with -1
where nothing ran. A label only finds a point along its axis.
"""

import functools
import itertools
import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.simulation.describe.scenario import DECLARATIONS, written_defaults

ATTRIBUTE = "point_fields"
MOST_CHARACTERS = 2**22
"""Of the distinct values of one field. More are not kept."""

_FILLED = {
    "devices_file": (
        *("positions_m", "energy_need_dbm", "antenna_gain_db", "users"),
        *("storage_j", "wake_j", "startup_j"),
    ),
    "access_points_file": ("access_points",),
}


class Fields(NamedTuple):
    """The fields at the points of some results, with `antennas_m` as one more."""

    known: dict[str, Any]
    """Those that have one value."""
    varying: set[str]
    """Those that have none: the points differ in them, or the results do not say."""
    points: list[dict[str, Any]]
    """The combinations that were run of those that a sweep may change, as far as they are held."""

    def each(self, *names: str) -> list[dict[str, Any]]:
        """These fields at each of the points. It is empty if one of them is not held."""
        if not (asked := self.varying.intersection(names)):
            return [{name: self.known.get(name) for name in names}]
        held = (point for point in self.points if asked <= point.keys())
        return [{name: point.get(name, self.known.get(name)) for name in names} for point in held]


def record(
    axes: Mapping[str, Sequence[Any]],
    runs: Sequence[tuple[Any, Mapping[str, Any]]],
    skipped: Collection[Any],
    always: Collection[str],
) -> str:
    """The attribute, for the fields in which the runs differ and those that it `always` has.

    Each run has an index into the `axes`, of which the first is the scheme, and its fields.
    """
    first = runs[0][1]
    names = [
        name
        for name, value in first.items()
        if name not in ("schemes", "power_db", "power_dbm")
        and (name in always or any(fields[name] != value for _, fields in runs))
    ]
    points = np.full((*map(len, axes.values()), len(names)), -1)
    values: dict[str, list[Any] | None] = {}
    for column, name in zip(np.moveaxis(points, -1, 0), names, strict=True):
        distinct: dict[str, int] = {}
        values[name], room = None, MOST_CHARACTERS
        for index, fields in runs:
            text = json.dumps(fields[name])
            room -= len(text) * (text not in distinct)
            number = distinct.setdefault(text, len(distinct))
            # A search has several runs at a point, which may differ too.
            if room < 0 or ((column[index] >= 0) & (column[index] != number)).any():
                column[:] = -1
                break
            column[index] = number
        else:
            values[name] = list(map(json.loads, distinct))
    for index in skipped:
        points[index] = -1
    if (points == points[0]).all():
        axes, points = dict(list(axes.items())[1:]), points[0]
    content = {"axes": axes, "values": values, "points": points.tolist()}
    return json.dumps(content, ensure_ascii=False, separators=(",", ":"))


def stored_antennas_m(data: xr.Dataset) -> Any:
    """The antennas' positions as lists, or None if the results hold none."""
    return json.loads(data.attrs.get("antennas_m", "null"))


def fields_of(data: xr.Dataset, scenario: Mapping[str, Any]) -> Fields:
    """Those of the points that are left in some results, whose attribute `scenario` is given."""
    known = {**scenario, "antennas_m": stored_antennas_m(data)}
    names, points = _recorded(data) if ATTRIBUTE in data.attrs else _unrecorded(data, scenario)
    for name, value in points[0].items() if points else ():
        if all(point[name] is value or point[name] == value for point in points):
            known[name] = value
            names.discard(name)
    return Fields({name: x for name, x in known.items() if name not in names}, names, points)


def varied_keys(data: xr.Dataset) -> dict[str, str]:
    """The key of each swept or tuned field by its name, even if the results have dropped that."""
    swept, tuned = (json.loads(data.attrs.get(x, "{}")) for x in ("sweep", "tuned"))
    return dict(swept | tuned)


def changed_by(key: str) -> set[str]:
    """The field of a swept or tuned key, and those that it displaces or fills in."""
    displaced = DECLARATIONS[key].displaces if key in DECLARATIONS else ()
    return {key.partition(".")[0], *displaced, *_FILLED.get(key, ())}


@functools.lru_cache(maxsize=4)  # Every slice of the results asks.
def _parsed(text: str) -> tuple[dict[str, dict[Any, int]], dict[str, Any], Any]:
    content = json.loads(text)
    axes = {name: {x: k for k, x in enumerate(own)} for name, own in content["axes"].items()}
    return axes, content["values"], np.array(content["points"], int)


def _recorded(data: xr.Dataset) -> tuple[set[str], list[dict[str, Any]]]:
    """The fields that may differ, and their values. An axis without a label stands for all."""
    axes, values, points = _parsed(data.attrs[ATTRIBUTE])
    labels: dict[str, Any] = {name: data.variables[name] for name in axes if name in data.variables}
    sizes = {dim: size for own in labels.values() for dim, size in own.sizes.items()}
    columns = [own.set_dims(sizes).values.ravel().tolist() for own in labels.values()]
    found: set[tuple[int, ...]] = set()
    for row in set(zip(*columns, strict=True)) if labels else [()]:
        # A tuned value is NaN or an empty text where none was chosen.
        at = {name: x for name, x in zip(labels, row, strict=True) if x == x and x != ""}
        if not values or any(x not in axes[name] for name, x in at.items()):
            return set(values), []
        index = tuple(axes[name][at[name]] if name in at else slice(None) for name in axes)
        found.update(map(tuple, points[index].reshape(-1, len(values)).tolist()))
    return set(values), [
        {name: own[k] for (name, own), k in zip(values.items(), row, strict=True) if own}
        for row in sorted(found)
        if max(row) >= 0
    ]


def _unrecorded(
    data: xr.Dataset, scenario: Mapping[str, Any]
) -> tuple[set[str], list[dict[str, Any]]]:
    """Likewise for a plain run, or an earlier release's sweep, of which only numbers are known."""
    if not (keys := varied_keys(data)):
        return set(), []
    blank = {name for name, x in written_defaults().items() if x is not None} | {"antennas"}
    blank = blank.union(*map(changed_by, keys.values()))
    names = {name for name in blank & scenario.keys() if scenario[name] is None}
    names |= {key.partition(".")[0] for key in keys.values()} & scenario.keys()
    if "chosen" in data:  # The scenario has every candidate mount.
        names.add("access_points")
    numbers = {
        name: data[name].values.ravel().tolist()
        for name in keys.keys() & names
        if name in data.coords and data[name].dtype.kind in "biuf"
    }
    return names, [dict(zip(numbers, x, strict=True)) for x in itertools.product(*numbers.values())]
