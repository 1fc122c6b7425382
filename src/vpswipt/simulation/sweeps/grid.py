"""From the values to sweep to the scenario of each point."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from vpswipt import specs
from vpswipt.errors import InputError, warn
from vpswipt.precoding import as_precoder
from vpswipt.simulation.describe import values
from vpswipt.simulation.describe.declaration import FieldError, override, refuse_unknown
from vpswipt.simulation.describe.files import anchor, read_fields
from vpswipt.simulation.describe.places import TABLE_KEYS
from vpswipt.simulation.describe.scenario import DECLARATIONS, Scenario, as_scenario
from vpswipt.simulation.sweeps.dimensions import MAX_POINTS, Dimension, flatten, read_dimension
from vpswipt.simulation.sweeps.keys import KINDS, keys_of, part_with, with_column, with_keys

POWERS = ("power_db", "power_dbm")

Index = tuple[int | None, ...]
"""A place along each dimension. None stands for all of them."""


class Point(NamedTuple):
    """What one simulation covers: some schemes, at every value of the keys that they lack."""

    rows: tuple[int, ...]
    place: Index


class Grid(NamedTuple):
    """Fields, which need not make a scenario by themselves, and the dimensions that vary them."""

    fields: dict[str, Any]
    dimensions: tuple[Dimension, ...]
    origins: Mapping[str, str] = MappingProxyType({})
    """The file that gave a field, for those that a file gave."""

    @property
    def schemes(self) -> tuple[Any, ...]:
        """As they were given."""
        given = self.fields.get("schemes")
        default = Scenario.model_fields["schemes"].default
        return values.schemes("schemes", default if given is None else given)

    @property
    def tuned(self) -> list[Dimension]:
        """The dimensions of which the results keep only the best value."""
        return [d for d in self.dimensions if d.is_tuned]

    def indices(self, within: Index | None = None) -> Iterator[Index]:
        """Every place in the grid, or all those that one index stands for."""
        pairs = zip(self.dimensions, within or [None] * len(self.dimensions), strict=True)
        return itertools.product(*(range(len(d.values)) if i is None else [i] for d, i in pairs))

    def points(self, index: Index, apart: bool = False) -> list[Point]:
        """Those at a place: one for the schemes that have the same of the keys, or for each."""
        if not (apart or any(d.scheme_key for d in self.dimensions)):
            return [Point(tuple(range(len(self.schemes))), index)]
        groups: dict[tuple[Index, int], list[int]] = {}
        for row, scheme in enumerate(self.schemes):
            own = ["", *keys_of("scheme", scheme)]
            pairs = zip(self.dimensions, index, strict=True)
            place = tuple(i if d.scheme_key in own else None for d, i in pairs)
            groups.setdefault((place, row if apart else 0), []).append(row)
        return [Point(tuple(rows), place) for (place, _), rows in groups.items()]

    def at(self, index: Index) -> list[tuple[Dimension, int]]:
        """The dimensions that an index fixes, each with its place."""
        return [(d, i) for d, i in zip(self.dimensions, index, strict=True) if i is not None]

    def describe(self, index: Index) -> str:
        """A point, for messages."""
        return ", ".join(f"{d.key}={d.labels[i]}" for d, i in self.at(index))

    def key(self, index: Index) -> str:
        """What a checkpoint knows a point by, in whatever order the dimensions come."""
        labels = {d.key: d.labels[i] for d, i in self.at(index)}
        return ", ".join(
            f"{key}={int(x) if isinstance(x, float) and x.is_integer() else x}"
            for key, x in sorted(labels.items())
        )

    def scenario(self, point: Point | None = None) -> Scenario:
        """That of a point, or of the fields alone. Whole fields are set before any part's keys."""
        if point is None:
            return self._checked(self.fields)
        chosen = {d.key: d.values[i] for d, i in self.at(point.place)}
        whole = {key: x for key, x in chosen.items() if key in DECLARATIONS}
        fields, schemes = override(self.fields, whole, DECLARATIONS), self.schemes
        for part in *KINDS, *TABLE_KEYS:
            keys = {k.partition(".")[2]: x for k, x in chosen.items() if k.startswith(f"{part}.")}
            if part == "scheme":
                fields["schemes"] = [with_keys(part, schemes[row], keys) for row in point.rows]
            elif keys and part in TABLE_KEYS:
                fields = with_column(fields, part, keys)
            elif keys:
                fields[part] = with_keys(part, part_with(fields, part, keys), keys)
        return self._checked(fields)

    def _checked(self, fields: Mapping[str, Any]) -> Scenario:
        try:
            return Scenario(**fields)
        except FieldError as error:
            if error.field in self.origins:
                raise InputError(f"{self.origins[error.field]}: {error}") from None
            raise

    def scheme_labels(self) -> list[str]:
        """The schemes as they were given, without the keys that are swept."""
        swept, labels = {d.scheme_key for d in self.dimensions}, []
        if "sinr_target_db" in swept:  # It replaces the default that an object's label shows.
            swept.add("ser_target")
        for scheme in self.schemes:
            text = as_precoder(scheme).label
            name, keys = specs.parse(text) if isinstance(scheme, str | specs.Spec) else ("", {})
            if keys.keys() & swept:
                text = specs.write(name, {k: x for k, x in keys.items() if k not in swept})
            if text in labels:
                raise InputError(f"without the keys that are swept, schemes has {text!r} twice")
            labels.append(text)
        return labels


def make_grid(
    scenario: object, swept: object, overrides: Mapping[str, Any] | None = None, tune: object = None
) -> Grid:
    """From a scenario, its fields or its file, and values that go with or replace the file's."""
    tables: dict[str, dict[str, Any]] = {}
    if isinstance(scenario, str | os.PathLike):
        fields, tables = read_fields(scenario, overrides or {}, DECLARATIONS)
    elif isinstance(scenario, Mapping):
        refuse_unknown(fields := dict(scenario), DECLARATIONS)
    else:
        checked = as_scenario(scenario)
        fields = {key: getattr(checked, key) for key in checked.model_fields_set}
    from_file = {k: x for k, x in _entries(tables).items() if k not in (overrides or {})}
    replacing = _entries({"sweep": swept, "tune": tune})
    given = from_file | replacing
    fields = override(fields, {k: given.pop(k)[0] for k in POWERS if k in given}, DECLARATIONS)
    dimensions = [read_dimension(key, *entry) for key, entry in given.items()]
    for place, d in enumerate(dimensions):
        if isinstance(scenario, str | os.PathLike) and d.key in DECLARATIONS.keys() - replacing:
            folder, about = Path(scenario).parent, DECLARATIONS[d.key]
            located = tuple(anchor(d.key, x, folder, about) for x in d.values)
            dimensions[place] = d._replace(values=located)  # The labels stay as they were written.
    others = [*(overrides or {}), *replacing, *(key.partition(".")[0] for key in given)]
    origins = {key: str(scenario) for key in fields if tables and key not in others}
    grid = Grid(fields, tuple(dimensions), origins)
    _check(grid)
    return grid


def _entries(tables: Mapping[str, object]) -> dict[str, tuple[Any, bool]]:
    """Each key's values, and whether it is tuned."""
    entries: dict[str, tuple[Any, bool]] = {}
    for name, table in tables.items():
        if not isinstance(table, Mapping | None):
            raise InputError(f"the {name} is {table!r}; give a dict such as {{'qam': [4, 16]}}")
        for key, given in flatten(table or {}):
            if key in entries:
                raise InputError(f"{key} is both swept and tuned, or is given twice; give it once")
            if key in POWERS and name == "tune":
                raise InputError(f"{key} cannot be tuned; size finds the least power that will do")
            entries[key] = given, name == "tune"
    return entries


def _check(grid: Grid) -> None:
    if (count := math.prod(len(d.values) for d in grid.dimensions)) > MAX_POINTS:
        raise InputError(f"the sweep has {count} points; give at most {MAX_POINTS}")
    for d in grid.dimensions:
        for rival in DECLARATIONS[d.key].displaces if d.key in DECLARATIONS else ():
            if grid.fields.get(rival) is not None:
                warn(
                    f"the sweep's {d.key} takes the place of the scenario's {rival}; leave that out"
                )
        if key := d.scheme_key:
            lacking = [scheme for scheme in grid.schemes if key not in keys_of("scheme", scheme)]
            fixed = [specs.label(x) for x in lacking if not isinstance(x, str) and hasattr(x, key)]
            why = (
                f"{key} of {', '.join(fixed)} cannot be set, since it is no field of a dataclass; "
                "declare the scheme with @dataclass"
            )
            if len(lacking) == len(grid.schemes):
                raise InputError(
                    f"the sweep has {d.key}, but none of the schemes has the key {key}"
                    + (f": {why}" if fixed else "")
                )
            if fixed:
                warn(f"the sweep has {d.key}, but {why}")
