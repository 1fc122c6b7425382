"""The values of a swept field, as Python, flags and TOML give them."""

import contextlib
import dataclasses
import numbers
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from vpswipt import specs
from vpswipt.errors import InputError, suggest
from vpswipt.simulation.describe import values
from vpswipt.simulation.describe.places import TABLE_KEYS
from vpswipt.simulation.describe.scenario import DECLARATIONS
from vpswipt.simulation.sweeps.keys import KINDS

MAX_POINTS = 2000

_ITEM = re.compile(r"""\s*((?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^,\[\]"'])+)(?:,|$)""")


class Dimension(NamedTuple):
    """A swept field, or a part's key such as `receiver.harvest_fraction`."""

    key: str
    values: tuple[Any, ...]
    labels: tuple[Any, ...]
    """As the results have them: all numbers, or all texts."""
    is_tuned: bool
    """Whether the results keep only the best value."""

    @property
    def name(self) -> str:
        """In the results."""
        return self.key.replace(".", "_")

    @property
    def scheme_key(self) -> str:
        """The key that it sets in the schemes, if it does."""
        return self.key.partition(".")[2] if self.key.startswith("scheme.") else ""


def read_flags(name: str, flags: Iterable[str]) -> dict[str, str]:
    """Texts such as "antennas=4,6,8", by their key."""
    swept: dict[str, str] = {}
    for flag in flags:
        key, sign, text = flag.partition("=")
        key = key.strip().replace("-", "_")
        if not sign or key in swept:
            raise InputError(f"--{name} is {flag!r}; give each field once, as in antennas=4,6,8")
        swept[key] = text
    return swept


def flatten(table: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """TOML makes a table of a key with a dot."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", x) for inner, x in value.items())
        else:
            yield str(key), value


def read_dimension(key: str, given: object, is_tuned: bool) -> Dimension:
    """From a list, a range or a text."""
    part, dot, own = key.partition(".")
    if key in DECLARATIONS and not DECLARATIONS[key].sweeps:
        raise InputError(f"{key} cannot be swept; give it in the scenario")
    is_key = (part in KINDS and own.isidentifier()) or own in TABLE_KEYS.get(part, ())
    if not (is_key if dot else key in DECLARATIONS):
        known = [f"{p}.{x.name}" for p in KINDS for kind in KINDS[p] for x in specs.keys(kind)]
        known += [f"{table}.{x}" for table, keys in TABLE_KEYS.items() for x in keys]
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
    return Dimension(key, tuple(listed), tuple(labels), is_tuned)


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
    if re.match(r"\s*\[\s*[\[{]", given):  # Lists of points or of tables, as a file has them.
        with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError):
            return list(tomllib.loads(f"values = [{given}]")["values"])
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
    unset = "none" if all(kind.name != "none" for kind in KINDS.get(key, ())) else None
    return [None if item == unset else specs.read_value(item) for item in items]


def _label(value: Any, place: int) -> str:
    if value is None:
        return "none"
    if isinstance(value, str | os.PathLike | numbers.Number):
        return str(value)
    if isinstance(value, list | tuple | np.ndarray):
        if len(value) and all(isinstance(row, Mapping) for row in value):
            names = [str(row.get("name", "")) for row in value]
            return " + ".join(names) if all(names) else f"list {place}"
        if np.asarray(value, object).ndim > 1:
            return f"array {place}"
        return f"[{','.join(str(values.whole(item)) for item in value)}]"
    own = dataclasses.is_dataclass(value) and not isinstance(value, specs.Spec)
    return repr(value) if own else specs.label(value)
