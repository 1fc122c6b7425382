"""Readers of the values that Pydantic cannot read, as Python, flags and TOML give them."""

import datetime
import math
import os
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from vpswipt.arrays import as_numbers, check_finite
from vpswipt.errors import InputError, check_number, suggest, warn
from vpswipt.formats.atomic import expand
from vpswipt.formats.channels import clear_nan_rows
from vpswipt.link.channels.models import as_channel_model
from vpswipt.link.harvest.harvesters import HARVESTERS, as_harvester
from vpswipt.metrics import as_metrics
from vpswipt.precoding import MAX_DEVICES, as_precoder
from vpswipt.precoding.distortion import check_evm
from vpswipt.scene.placements import FARTHEST_M
from vpswipt.units import MAX_DB

Reader = Callable[[str, Any], tuple[float, ...]]

MAX_LIST = MAX_DEVICES


def number(name: str, value: object, low: float, high: float, ends: str = "[]") -> float:
    """A real number within limits, from itself or its text."""
    return check_number(name, scalar(value), low, high, ends)


def whole(value: object) -> object:
    """`scalar`, as an int if it is a whole number such as 1e6."""
    value = scalar(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def real(value: object) -> object:
    """`scalar`, as a float if it is a number."""
    value = scalar(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    try:
        return float(value)
    except OverflowError:
        return math.inf


def numbers(name: str, value: object, nothing: bool = False) -> tuple[float, ...]:
    """Numbers, from one, a sequence, a text such as "10, 20" or a range "start:step:stop".

    They are finite, but for −inf where that may stand for `nothing`.

    >>> numbers("power_db", "0:2.5:10")
    (0.0, 2.5, 5.0, 7.5, 10.0)
    """
    if isinstance(value, datetime.time):  # what TOML makes of a bare 10:20:30
        raise InputError(f'{name} is the time of day {value}; put a range in quotes, as "{value}"')
    if isinstance(value, str):
        if (pair := re.fullmatch(r"(\d+),(\d)", value.strip())) and int(pair[1]) > int(pair[2]):
            warn(f"{name} is read as {pair[1]} and {pair[2]}; for one number, use a decimal point")
        text = value.strip().strip("[]").strip()
        if ":" in text:
            return _range(name, text)
        value = [item for item in re.split(r"[,;\s]+", text) if item]
    if hasattr(value, "__array__"):
        value = np.squeeze(np.asarray(value)).tolist()
    items = list(value) if isinstance(value, list | tuple | range) else [value]
    if not 0 < len(items) <= MAX_LIST:
        raise InputError(f"{name} has {len(items)} values; give from 1 to {MAX_LIST}")
    return tuple(
        -math.inf
        if nothing and _is_minus_infinity(item)
        else number(name, item, -math.inf, math.inf)
        for item in items
    )


def _is_minus_infinity(item: object) -> bool:
    return isinstance(found := scalar(item), float) and found == -math.inf


def needs(name: str, value: object) -> float | tuple[float, ...] | None:
    """Levels for all devices or for each, where −inf is no need. None if no device has one."""
    given = numbers(name, value, nothing=True)
    if not (finite := [level for level in given if level > -math.inf]):
        return None
    levels(name, finite)
    return given[0] if len(given) == 1 else given


def levels(name: str, value: object) -> tuple[float, ...]:
    """`numbers` that are levels in dB."""
    return tuple(number(name, level, -MAX_DB, MAX_DB) for level in numbers(name, value))


def losses(name: str, value: object) -> tuple[float, ...]:
    """`numbers` that are losses in dB, and so no gains."""
    return tuple(number(name, level, 0, MAX_DB) for level in numbers(name, value))


def distinct_levels(name: str, value: object) -> tuple[float, ...]:
    """`levels` that all differ."""
    values = levels(name, value)
    _refuse_duplicates(name, values)
    return values


def distances(name: str, value: object) -> tuple[float, ...]:
    """`numbers` that are metres."""
    return tuple(number(name, metres, 0, 1e15, "(]") for metres in numbers(name, value))


def joules(name: str, value: object) -> tuple[float, ...]:
    """`numbers` that are energies."""
    return tuple(number(name, energy, 0, 1e30) for energy in numbers(name, value))


def positions(name: str, value: Any) -> tuple[tuple[float, ...], ...]:
    """Points (x, y, z), from rows of two or three numbers, or from "[2,0],[3,1]" or "2,0; 3,1"."""
    rows = re.findall(r"[^\[\];]*\d[^\[\];]*", value) if isinstance(value, str) else value
    rows = _as_list(rows)
    form = "give a row of x and y, and perhaps z, for each device, as [[2, 0], [3, -1]]"
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= MAX_DEVICES:
        raise InputError(f"{name} is {reprlib.repr(value)}; {form}, for at most {MAX_DEVICES}")
    found: dict[tuple[float, ...], int] = {}
    for k, row in enumerate(rows):
        items = row.replace(",", " ").split() if isinstance(row, str) else _as_list(row)
        if not isinstance(items, list | tuple) or len(items) not in (2, 3):
            raise InputError(f"{name} has {reprlib.repr(row)} for device {k}; {form}")
        point = (*(number(name, x, -FARTHEST_M, FARTHEST_M) for x in items), 0.0)[:3]
        if found.setdefault(point, k) != k:
            raise InputError(
                f"{name} puts devices {found[point]} and {k} in one place, {list(point)}; give "
                "each its own"
            )
    return tuple(found)


def _as_list(value: Any) -> Any:
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def harvesters(name: str, value: Any) -> Any:
    """One for all devices, or a tuple with one for each, in which equal ones are one object."""
    if type(value) not in (list, tuple):
        return as_harvester(value)
    if not 0 < len(value) <= MAX_DEVICES:
        raise InputError(f"{name} has {len(value)} entries; give one, or one for each device")
    keys = [
        str(item) if isinstance(item, str) or type(item) in HARVESTERS else id(item)
        for item in value
    ]
    distinct = {
        key: as_harvester(item) for key, item in dict(zip(keys, value, strict=True)).items()
    }
    return distinct[keys[0]] if len(keys) == 1 else tuple(distinct[key] for key in keys)


def one_or_each(reader: Reader) -> Callable[[str, Any], float | tuple[float, ...]]:
    """A reader of lists that gives a single value as itself."""

    def read(name: str, value: object) -> float | tuple[float, ...]:
        found = reader(name, value)
        return found[0] if len(found) == 1 else found

    return read


def evm(name: str, value: object) -> float:
    """An r.m.s. distortion, as a fraction."""
    if isinstance(value := scalar(value), str):
        raise InputError(f"{name} is {value!r}; give a fraction with no unit, as 0.03 for 3 %")
    return check_evm(name, value)


def one_of(*choices: str) -> Callable[[str, Any], str]:
    """A reader of one of these words, in any case."""

    def read(name: str, value: object) -> str:
        word = str(value).strip().lower()
        if word not in choices:
            raise InputError(f"{name} is {value!r}; {suggest(word, choices)}")
        return word

    return read


def precision(name: str, value: object) -> float | str:
    """A share for the SER, or a text such as "ber=0.1,rate=0.01", which a dict gives too.

    >>> precision("precision", {"ber": 0.1}), precision("precision", "ser=0.05")
    ('ber=0.1', 0.05)
    """
    goals = {key: number(name, share, 0, 1, "()") for key, share in precision_goals(value).items()}
    if not goals:
        raise InputError(f"{name} is empty; give a share such as 0.05, or {{'ber': 0.05}}")
    return goals["ser"] if [*goals] == ["ser"] else ",".join(f"{k}={x}" for k, x in goals.items())


def precision_goals(value: Any) -> dict[str, Any]:
    """The share for each variable that a `precision` names."""
    if isinstance(value, Mapping) or (isinstance(value, str) and re.search("[=:]", value)):
        return by_metric("precision", value, "share")
    return {} if value is None else {"ser": value}


def requirements(name: str, value: object) -> str:
    """Limits on metrics, as a text such as "ser=0.001,rate=1.9", which a dict gives too."""
    limits = {
        key: number(f"{name}'s limit on {key}", x, -math.inf, math.inf)
        for key, x in by_metric(name, value).items()
    }
    if not limits:
        raise InputError(f"{name} is empty; give limits such as ser=1e-3,energy_outage=0.1")
    return ",".join(f"{key}={limit}" for key, limit in limits.items())


def by_metric(name: str, value: object, what: str = "limit") -> dict[str, Any]:
    """A value for each metric, from a dict or a text "metric=value,metric=value"."""
    if isinstance(value, Mapping):
        return {str(key): item for key, item in value.items()}
    pairs = [re.split("[=:]", item, maxsplit=1) for item in str(value).split(",")]
    if any(len(pair) < 2 for pair in pairs):
        raise InputError(f"{name} is {value!r}; write metric={what}, with a decimal point")
    _refuse_duplicates(name, [key.strip() for key, _ in pairs])
    return {key.strip(): scalar(item) for key, item in pairs}


def path(name: str, value: object) -> Path:
    """A path, with ~ for the home folder."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is {value!r}; give a text, in quotes")
    return expand(value)


def schemes(name: str, value: object) -> tuple[Any, ...]:
    """Schemes as they were given, strings or objects, each checked and with its own label."""
    items = _several(name, value)
    if not items:
        raise InputError(f"{name} is empty; give at least one scheme, such as 'vp'")
    for item in items:
        if isinstance(item, str) and "," in item.partition(":")[0]:
            raise InputError(f"scheme is {item!r}; give several as a list, or repeat --scheme")
    _refuse_duplicates(name, [as_precoder(item).label for item in items])
    return tuple(str(item) if isinstance(item, str) else item for item in items)


def metrics(name: str, value: object) -> tuple[Any, ...]:
    """The names of our metrics, and a user's own as they were given."""
    items = tuple(
        word
        for item in _several(name, value)
        for word in (item.lower().replace(",", " ").split() if isinstance(item, str) else [item])
    )
    as_metrics(items)
    return items


def channel(name: str, value: Any) -> object:
    """A model, or a read-only (N, K, M) copy of one K × M channel or of a stack of them.

    A stack (N, F, K, M) keeps its subcarriers.
    """
    if isinstance(value, os.PathLike) or (isinstance(value, str) and "." in value.split("=")[0]):
        raise InputError(f"channel is {str(value)!r}; give a file as channel_file (--channel-file)")
    if not (hasattr(value, "__array__") or isinstance(value, list | tuple)):
        return as_channel_model(value)
    H = as_numbers(name, value).astype(np.complex128, copy=False)
    if H.ndim not in (2, 3, 4) or not H.size:
        raise InputError(
            f"{name} has shape {H.shape}; give users × antennas, or realisations × users × antennas"
        )
    if np.isnan(H).all(axis=-1).any():
        H = H.copy(order="C")
        clear_nan_rows(H.reshape(-1, *H.shape[-2:]))
        warn(f"{name} has rows of NaN, which were taken as users with no channel and set to zero")
    check_finite(name, H)
    if H.flags.writeable or not H.flags.c_contiguous:
        H = H.copy(order="C")
        H.flags.writeable = False
    return H[None] if H.ndim == 2 else H.view()


def scalar(value: object) -> object:
    """The Python number that a text or a NumPy scalar stands for; anything else as it is."""
    if hasattr(value, "__array__") and np.size(array := np.asarray(value)) == 1:
        value = array.item()
    if isinstance(value, str):
        for kind in (int, float):
            try:
                return kind(value.replace("−", "-"))
            except ValueError:
                pass
    return value


def _several(name: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, set | frozenset | dict):
        raise InputError(f"{name} is a {type(value).__name__}; give a list")
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _range(name: str, text: str) -> tuple[float, ...]:
    parts = [scalar(part) for part in text.split(":")]
    ends = [part for part in parts if isinstance(part, int | float) and abs(part) < 1e300]
    if len(parts) > 3 or len(ends) < len(parts):
        raise InputError(
            f"{name} is {text!r}; write a range as start:step:stop, with decimal points and no unit"
        )
    start, step, stop = ends if len(ends) == 3 else (ends[0], 1, ends[1])
    steps = (stop - start) / step + 1e-9 if step else -1
    if not 1 <= steps < MAX_LIST and not (step and start == stop):
        raise InputError(
            f"{name} is {text!r}; a range is start:step:stop, as in MATLAB, and must "
            f"reach from start towards stop in 1 to {MAX_LIST - 1} steps"
        )
    return tuple(float(f"{round(start + i * step, 12):.14g}") for i in range(int(steps) + 1))


def _refuse_duplicates(name: str, values: Iterable[object]) -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(f"{name} has {value!r} twice; give each once")
        seen.add(value)
