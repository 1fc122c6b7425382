"""The keys of a scenario's parts, which a sweep may set as it does a field."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vpswipt import specs
from vpswipt.errors import InputError, suggest
from vpswipt.simulation.describe import values
from vpswipt.simulation.describe.declaration import override
from vpswipt.simulation.describe.places import as_rows
from vpswipt.simulation.describe.scenario import DECLARATIONS
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import read_mounts

KINDS = {name.removesuffix("s"): about.kinds for name, about in DECLARATIONS.items() if about.kinds}
"""Our parts, by the word that comes before a key's dot."""


def with_column(fields: Mapping[str, Any], table: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The fields with these keys set in every row of `access_points` or of `walls`."""
    rows, file = fields.get(table), fields.get(f"{table}_file")
    if file is not None:
        rows = read_mounts(values.path(f"{table}_file", file), Notes())
    if not rows:
        raise InputError(f"the sweep has {table}.{next(iter(keys))}, but there are no {table}")
    changed = [{**row, **keys} for row in as_rows(table, rows)]
    return override(fields, {table: changed}, DECLARATIONS)


def part_with(fields: Mapping[str, Any], part: str, keys: Iterable[str]) -> Any:
    """The part that the fields give or imply, which must have these keys."""
    found = fields.get(part)
    if found is None and not (part == "channel" and fields.get("channel_file")):
        found = KINDS[part][0].name
    for key in keys:
        if key not in keys_of(part, found):
            owners = [kind.name for kind in KINDS[part] if key in keys_of(part, kind.name)]
            remedy = (
                f"choose the {part} {owners[0]}"
                if owners
                else suggest(key, keys_of(part, found) or ["none"])
            )
            raise InputError(
                f"the sweep has {part}.{key}, but the {part} has no such key; {remedy}"
            )
    return found


def keys_of(part: str, given: Any) -> list[str]:
    """Of one of our parts, or of a user's own that is a dataclass."""
    kind: Any = type(given)
    if isinstance(given, str):
        kind = {x.name: x for x in KINDS[part]}.get(specs.parse(given)[0])
    return [x.name for x in specs.keys(kind)] if dataclasses.is_dataclass(kind) else []


def with_keys(part: str, given: Any, keys: Mapping[str, Any]) -> Any:
    """The part with those of the keys that it has."""
    own = {
        key: tuple(np.asarray(x).tolist()) if isinstance(x, list | np.ndarray) else x
        for key, x in keys.items()
        if key in keys_of(part, given)
    }
    if not own:
        return given
    if not isinstance(given, str):
        return dataclasses.replace(given, **own)
    name, before = specs.parse(given)
    return specs.write(name, {key: x for key, x in (before | own).items() if x is not None})
