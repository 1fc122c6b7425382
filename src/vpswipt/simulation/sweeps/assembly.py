"""The results of a sweep's points, as one Dataset."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from vpswipt import specs
from vpswipt.errors import InputError
from vpswipt.simulation.describe.places import TABLE_KEYS
from vpswipt.simulation.results.dataset import POINT
from vpswipt.simulation.results.fields import ATTRIBUTE, record, stored_antennas_m
from vpswipt.simulation.sweeps.grid import Grid, Index, Point

_BLANKS: dict[str, Any] = {"f": np.nan, "b": False, "i": 0, "U": "waiting"}
_MOST_NAMED = 3

Pieces = Sequence[tuple[Point, xr.Dataset]]


def assemble(
    grid: Grid,
    schemes: Sequence[str],
    pieces: Pieces,
    skipped: Mapping[Index, str],
    unfinished: int,
    recorded: Collection[str] = (),
) -> xr.Dataset:
    """What is skipped or not yet run is NaN, as are the devices and powers that a piece lacks.

    Each point keeps the fields that are swept or differ, and those that are to be `recorded`.
    """
    names, points = [d.name for d in grid.dimensions], [piece for _, piece in pieces]
    first = points[0]
    powers: dict[float, float] = {}
    for point in points:
        powers |= dict(zip(point["power_db"].values, point["power_dbm"].values, strict=True))
    # Names and positions stay only if every point has the same.
    coordinates: dict[Any, Any] = {
        name: own.variable
        for name, own in first.coords.items()
        if own.dims != ("user",) or all(own.variable.equals(x.variables.get(name)) for x in points)
    }
    coordinates |= {
        "scheme": list(schemes),
        "power_db": np.array(list(powers)),
        "power_dbm": ("power_db", np.array(list(powers.values()))),
        "user": np.arange(max(point.sizes["user"] for point in points)),
    }
    coordinates |= {d.name: np.array(d.labels) for d in grid.dimensions}
    arrays, columns = {}, {power: j for j, power in enumerate(powers)}
    for (rows, index), point in pieces:
        place: Any = (*np.ix_(rows, [columns[x] for x in point["power_db"].values]), *_spans(index))
        for name, variable in point.variables.items():
            if name in point.coords:
                continue
            if name not in arrays:
                dims = (*POINT, *names, *variable.dims[2:])
                kind = "U11" if variable.dtype.kind == "U" else variable.dtype
                shape = [len(coordinates[dim]) for dim in dims]
                blank = np.full(shape, _BLANKS[variable.dtype.kind], kind)
                arrays[name] = (dims, blank, variable.attrs)
            values = np.expand_dims(variable.data, tuple(range(2, 2 + len(names))))
            arrays[name][1][*place, *map(slice, variable.shape[2:])] = values
    for index in skipped:
        for name, (_, array, _) in arrays.items():
            nothing = "skipped" if name == "stop_reason" else _BLANKS[array.dtype.kind]
            array[:, :, *_spans(index)] = nothing
    if taken := set(names) & set(arrays):
        raise InputError(f"the metric {taken.pop()!r} has the name of a swept field; rename it")
    gaps = skip_notes(grid, skipped)
    notes, warnings = (_lines(grid, pieces, skipped, name) + gaps for name in ("notes", "warnings"))
    if unfinished:
        notes.append(
            f"{unfinished} points of the sweep are unfinished; continue with --resume "
            "(resume=True)."
        )
    each = [json.loads(point.attrs["scenario"]) for point in points]
    axes = {name: np.asarray(coordinates[name]).tolist() for name in ("scheme", *names)}
    runs = [
        ((list(rows), *_spans(index)), own | {"antennas_m": stored_antennas_m(point)})
        for ((rows, index), point), own in zip(pieces, each, strict=True)
    ]
    always = {*recorded, *(d.key.partition(".")[0] for d in grid.dimensions)}
    attributes = first.attrs | {
        ATTRIBUTE: record(axes, runs, [(slice(None), *_spans(x)) for x in skipped], always),
        "scenario": _common_fields(grid, each, schemes),
        "sweep": json.dumps({d.name: d.key for d in grid.dimensions}),
        "skipped_channels": max(point.attrs["skipped_channels"] for point in points),
        "notes": "\n".join(notes),
        "warnings": "\n".join(warnings),
        "finished": int(not unfinished),
    }
    if len({point.attrs.get("antennas_m") for point in points}) > 1:
        attributes.pop("antennas_m", None)
    namesakes = {
        schemes[row]: None
        for (rows, _), point in pieces
        for row, label in zip(rows, point["scheme"].values, strict=True)
        if label in json.loads(point.attrs.get("own_schemes", "[]"))
    }
    if namesakes:
        attributes["own_schemes"] = json.dumps(list(namesakes))
    if causes := [x for p in points if (x := p.attrs.get("different_sites"))]:
        attributes["different_sites"] = causes[0]
    if counts := [x for p in points if (x := p.attrs.get("independent_channels"))]:
        attributes["independent_channels"] = min(counts)
    return xr.Dataset(arrays, coordinates, attributes)


def skip_notes(grid: Grid, skipped: Mapping[Index, str]) -> list[str]:
    """A note for each point that was left out, with the reason."""
    return [f"Skipped {grid.describe(index)}: {why}." for index, why in skipped.items()]


def _spans(index: Index) -> list[slice]:
    return [slice(None) if i is None else slice(i, i + 1) for i in index]


def covered(grid: Grid, points: Iterable[Point], skipped: Collection[Index]) -> list[Index]:
    """The places in the grid that these points stand for, in its order."""
    found = {index for point in points for index in grid.indices(point.place)}
    return sorted(found.difference(skipped))


def at_points(grid: Grid, message: str, indices: Sequence[Index], total: int) -> str:
    """A message, with the points that it is about unless those are all."""
    if len(indices) == total:
        return message
    more = f"; and {len(indices) - _MOST_NAMED} more" if len(indices) > _MOST_NAMED else ""
    return f"At {'; '.join(map(grid.describe, indices[:_MOST_NAMED]))}{more}: {message}"


def _lines(grid: Grid, pieces: Pieces, skipped: Collection[Index], attribute: str) -> list[str]:
    found: dict[str, list[Point]] = {}
    for point, piece in pieces:
        for line in piece.attrs[attribute].splitlines():
            found.setdefault(line, []).append(point)
    total = len(covered(grid, (point for point, _ in pieces), skipped))
    return [
        at_points(grid, line, covered(grid, own, skipped), total) for line, own in found.items()
    ]


def _common_fields(grid: Grid, each: Sequence[dict[str, Any]], schemes: Sequence[str]) -> str:
    """The scenario, with null for each field in which the points differ.

    A part of which only keys are swept stands there without those keys.
    """
    first, *others = each
    for part, _, key in (d.key.partition(".") for d in grid.dimensions):
        for fields in each if key and part != "scheme" else ():
            if part in TABLE_KEYS:
                fields[part] = [row | {key: None} for row in fields[part]]
            elif ":" in fields[part]:
                name, keys = specs.parse(fields[part])
                fields[part] = specs.write(name, {k: x for k, x in keys.items() if k != key})
    common = {k: x if all(other[k] == x for other in others) else None for k, x in first.items()}
    return json.dumps(common | {"schemes": list(schemes)}, ensure_ascii=False)
