"""From the values to sweep to the scenario of each point."""

import dataclasses
import itertools
import math
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vpswipt import specs
from vpswipt.errors import InputError, suggest, warn
from vpswipt.link.channels.models import CHANNELS
from vpswipt.link.harvest.harvesters import HARVESTERS
from vpswipt.link.radiate.amplifiers import AMPLIFIERS
from vpswipt.link.receive.codes import NRLDPCFamily
from vpswipt.link.receive.receivers import RECEIVERS
from vpswipt.precoding import SCHEMES, as_precoder
from vpswipt.simulation.describe import values
from vpswipt.simulation.describe.declaration import override, refuse_unknown
from vpswipt.simulation.describe.files import anchor, read_fields
from vpswipt.simulation.describe.scenario import DECLARATIONS, Scenario, as_scenario

MAX_POINTS = 2000

_KINDS: dict[str, tuple[type[specs.Spec], ...]] = {
    "scheme": SCHEMES,
    "channel": CHANNELS,
    "receiver": RECEIVERS,
    "harvester": HARVESTERS,
    "code": (NRLDPCFamily,),
    "amplifier": AMPLIFIERS,
}
_FIXED = ("trials", "schemes", "metrics", "require", "cdf")
_POWERS = ("power_db", "power_dbm")
_ITEM = re.compile(r"""\s*((?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^,\[\]"'])+)(?:,|$)""")


class Dimension(NamedTuple):
    """A swept field, or a part's key such as `receiver.harvest_fraction`."""

    key: str
    values: tuple[Any, ...]
    labels: tuple[Any, ...]
    """As the results have them: all numbers, or all texts."""

    @property
    def name(self) -> str:
        """In the results."""
        return self.key.replace(".", "_")


class Grid(NamedTuple):
    """Fields, which need not make a scenario by themselves, and the dimensions that vary them."""

    fields: dict[str, Any]
    dimensions: tuple[Dimension, ...]

    def indices(self) -> Iterator[tuple[int, ...]]:
        """Of every point."""
        return itertools.product(*(range(len(d.values)) for d in self.dimensions))

    def describe(self, index: tuple[int, ...]) -> str:
        """A point, for messages."""
        return ", ".join(
            f"{d.key}={d.labels[i]}" for d, i in zip(self.dimensions, index, strict=True)
        )

    def key(self, index: tuple[int, ...]) -> str:
        """What a checkpoint knows a point by, in whatever order the dimensions come."""
        labels = {d.key: d.labels[i] for d, i in zip(self.dimensions, index, strict=True)}
        return ", ".join(
            f"{key}={int(x) if isinstance(x, float) and x.is_integer() else x}"
            for key, x in sorted(labels.items())
        )

    def scenario(self, index: tuple[int, ...]) -> Scenario:
        """That of a point. Whole fields are set first, and then the keys of their parts."""
        chosen = {d.key: d.values[i] for d, i in zip(self.dimensions, index, strict=True)}
        whole = {key: x for key, x in chosen.items() if "." not in key}
        fields = override(self.fields, whole, DECLARATIONS)
        for part in _KINDS:
            keys = {k.partition(".")[2]: x for k, x in chosen.items() if k.startswith(f"{part}.")}
            if keys and part == "scheme":
                fields["schemes"] = [_with_keys(part, x, keys) for x in _schemes(fields)]
            elif keys:
                fields[part] = _with_keys(part, _part(fields, part, keys), keys)
        return Scenario(**fields)

    def scheme_labels(self, scenario: Scenario) -> list[str]:
        """The schemes as they were given, without the keys that are swept."""
        swept = [d.key.partition(".")[2] for d in self.dimensions if d.key.startswith("scheme.")]
        if not swept:
            return [as_precoder(scheme).label for scheme in scenario.schemes]
        if "sinr_target_db" in swept:  # It replaces the default that an object's label shows.
            swept.append("ser_target")
        labels = []
        for scheme in _schemes(self.fields):
            text = scheme if isinstance(scheme, str) else specs.label(scheme)
            if (
                isinstance(scheme, str | specs.Spec)
                and (parsed := specs.parse(text))[1].keys() & swept
            ):
                text = specs.write(
                    parsed[0], {k: x for k, x in parsed[1].items() if k not in swept}
                )
            labels.append(text)
        return labels


def make_grid(scenario: object, swept: object, overrides: Mapping[str, Any] | None = None) -> Grid:
    """From a scenario, its fields or its file, and values that go with or replace the file's."""
    given: dict[str, Any] = {}
    from_file: set[str] = set()
    if isinstance(scenario, str | os.PathLike):
        fields, table = read_fields(scenario, overrides or {}, DECLARATIONS)
        given = {key: x for key, x in _flatten(table) if key not in (overrides or {})}
        from_file = given.keys() & DECLARATIONS.keys()
    elif isinstance(scenario, Mapping):
        refuse_unknown(fields := dict(scenario), DECLARATIONS)
    else:
        checked = as_scenario(scenario)
        fields = {key: getattr(checked, key) for key in checked.model_fields_set}
    if not isinstance(swept, Mapping | None):
        raise InputError(f"the sweep is {swept!r}; give a dict such as {{'antennas': [4, 6, 8]}}")
    replacing = dict(_flatten(swept or {}))
    given |= replacing
    fields = override(
        fields, {key: given.pop(key) for key in _POWERS if key in given}, DECLARATIONS
    )
    dimensions = tuple(_dimension(key, x) for key, x in given.items())
    if isinstance(scenario, str | os.PathLike):  # Labels stay as written, wherever the file lies.
        folder, own = Path(scenario).parent, from_file - replacing.keys()
        dimensions = tuple(
            d._replace(
                values=tuple(anchor(d.key, x, folder, DECLARATIONS[d.key]) for x in d.values)
            )
            if d.key in own
            else d
            for d in dimensions
        )
    for key in given.keys() & DECLARATIONS.keys():
        for rival in DECLARATIONS[key].displaces:
            if fields.get(rival) is not None:
                warn(f"the sweep's {key} takes the place of the scenario's {rival}; leave that out")
    if (count := math.prod(len(d.values) for d in dimensions)) > MAX_POINTS:
        raise InputError(f"the sweep has {count} points; give at most {MAX_POINTS}")
    for key in given:
        if key.startswith("scheme.") and not any(
            key[7:] in _keys_of("scheme", scheme) for scheme in _schemes(fields)
        ):
            raise InputError(f"the sweep has {key}, but none of the schemes has the key {key[7:]}")
    return Grid(fields, dimensions)


def read_flags(flags: Iterable[str]) -> dict[str, str]:
    """Texts such as "antennas=4,6,8", by their key."""
    swept: dict[str, str] = {}
    for flag in flags:
        key, sign, text = flag.partition("=")
        key = key.strip().replace("-", "_")
        if not sign or key in swept:
            raise InputError(f"--sweep is {flag!r}; give each field once, as in antennas=4,6,8")
        swept[key] = text
    return swept


def _flatten(table: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """TOML makes a table of a key with a dot."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", x) for inner, x in value.items())
        else:
            yield str(key), value


def _dimension(key: str, given: object) -> Dimension:
    part, dot, own = key.partition(".")
    if key in _FIXED:
        raise InputError(f"{key} cannot be swept; give it in the scenario")
    if not (part in _KINDS and own.isidentifier() if dot else key in DECLARATIONS):
        known = [f"{p}.{x.name}" for p in _KINDS for kind in _KINDS[p] for x in specs.keys(kind)]
        raise InputError(
            f"the sweep has the unknown field {key!r}; {suggest(key, [*DECLARATIONS, *known])}"
        )
    listed = _listed(key, given)
    if not 0 < len(listed) <= MAX_POINTS:
        raise InputError(f"the sweep has {len(listed)} values of {key}; give 1 to {MAX_POINTS}")
    labels: list[Any] = [x if isinstance(x, list | tuple) else values.scalar(x) for x in listed]
    if all(isinstance(x, numbers.Real) and abs(float(x)) < 2**63 for x in labels):
        listed = labels
    else:
        labels = [_label(x, place) for place, x in enumerate(listed)]
    if len(set(labels)) < len(labels):
        twice = next(x for x in labels if labels.count(x) > 1)
        raise InputError(f"the sweep has {key}={twice} twice; give each once, under its own name")
    return Dimension(key, tuple(listed), tuple(labels))


def _listed(key: str, given: Any) -> list[Any]:
    """Values from a sequence, a range such as "2:2:8", or a text such as "[0,6],[0,12]"."""
    if not isinstance(given, str):
        if isinstance(given, range) and len(given) > MAX_POINTS:
            raise InputError(
                f"the sweep has {len(given)} values of {key}; give at most {MAX_POINTS}"
            )
        if isinstance(given, set | frozenset) or not isinstance(given, Iterable):
            raise InputError(f"the sweep has {given!r} for {key}; give a list of values")
        return list(np.asarray(given) if hasattr(given, "__array__") else given)
    if re.fullmatch(r"[-+\d.eE\s]*(:[-+\d.eE\s]*)+", given):
        return [values.whole(x) for x in values.numbers(key, given)]
    if _ITEM.sub("", given).strip():
        raise InputError(
            f"the sweep has {given!r} for {key}; write values as 4,6,8 or [0,6],[0,9], and "
            "a text with a comma or an apostrophe in double quotes"
        )
    items: list[str] = []
    for item in map(str.strip, _ITEM.findall(given)):
        if items and ":" in items[-1] and re.match(r"[\w-]+\s*=", item):  # A part's next key.
            items[-1] += f",{item}"
        else:
            items.append(item)
    return [None if item == "none" else specs.read_value(item) for item in items]


def _label(value: Any, place: int) -> str:
    if value is None:
        return "none"
    if isinstance(value, str | os.PathLike | numbers.Number):
        return str(value)
    if isinstance(value, list | tuple | np.ndarray):
        if np.asarray(value, object).ndim > 1:
            return f"array {place}"
        return f"[{','.join(str(values.whole(item)) for item in value)}]"
    own = dataclasses.is_dataclass(value) and not isinstance(value, specs.Spec)
    return repr(value) if own else specs.label(value)


def _schemes(fields: Mapping[str, Any]) -> tuple[Any, ...]:
    given = fields.get("schemes")
    return values.schemes(
        "schemes", Scenario.model_fields["schemes"].default if given is None else given
    )


def _part(fields: Mapping[str, Any], part: str, keys: Iterable[str]) -> Any:
    found = fields.get(part)
    if found is None and not (part == "channel" and fields.get("channel_file")):
        found = _KINDS[part][0].name
    for key in keys:
        if key not in _keys_of(part, found):
            owners = [kind.name for kind in _KINDS[part] if key in _keys_of(part, kind.name)]
            remedy = (
                f"choose the {part} {owners[0]}"
                if owners
                else suggest(key, _keys_of(part, found) or ["none"])
            )
            raise InputError(
                f"the sweep has {part}.{key}, but the {part} has no such key; {remedy}"
            )
    return found


def _keys_of(part: str, given: Any) -> list[str]:
    """Of one of our parts, or of a user's own that is a dataclass."""
    kind: Any = type(given)
    if isinstance(given, str):
        kind = {x.name: x for x in _KINDS[part]}.get(specs.parse(given)[0])
    return [x.name for x in specs.keys(kind)] if dataclasses.is_dataclass(kind) else []


def _with_keys(part: str, given: Any, keys: Mapping[str, Any]) -> Any:
    """The part with those of the keys that it has."""
    own = {
        key: tuple(np.asarray(x).tolist()) if isinstance(x, list | np.ndarray) else x
        for key, x in keys.items()
        if key in _keys_of(part, given)
    }
    if not own:
        return given
    if not isinstance(given, str):
        return dataclasses.replace(given, **own)
    name, before = specs.parse(given)
    return specs.write(name, {key: x for key, x in (before | own).items() if x is not None})
