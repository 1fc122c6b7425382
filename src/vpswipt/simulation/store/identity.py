"""The identity of any part, which changes whenever one of its settings does."""

import contextlib
import dataclasses
import functools
import hashlib
import inspect
import numbers
import random
import types
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.modulation import Constellation
from vpswipt.specs import Spec, keys, label

CONTENT = "content with SHA-256 "

_ONLY_SHOWN = {"name", "label", "axis", "better"}
_LONGEST = 120  # Characters. A longer text stands by its hash.
_MOST_VALUES, _DEEPEST = 1_000_000, 40
_CONTAINERS = (
    list,
    tuple,
    set,
    frozenset,
    Mapping,
    np.ndarray,
    types.FunctionType,
    functools.partial,
)
# A library's object may hold the global generator, whose state is no setting of the part.
_RANDOM = (random.Random, np.random.RandomState, np.random.Generator)


class Identity(NamedTuple):
    """What a part is known by."""

    name: str
    settings: dict[str, str]
    """A text for each attribute."""
    closed: list[str]
    """The types of the values in it that could not be looked into."""


def identify(part: Any) -> Identity:
    """One of our parts counts by its string, or by the arrays that it read from a file.

    Any other counts by its name, and by its attributes and properties at any depth.
    """
    walk = _Walk()
    if isinstance(part, str) or is_ours(part):
        return Identity(part if isinstance(part, str) else walk.text(part), {}, [])
    values = walk.attributes(part)
    for name, member in _members(part).items():
        if isinstance(member, property | functools.cached_property) and not name.startswith("_"):
            with contextlib.suppress(Exception):  # It may fail in any way, and then sets nothing.
                values[name] = getattr(part, name)
    walk.inside.append(id(part))
    settings = {name: walk.text(values[name]) for name in sorted(values.keys() - _ONLY_SHOWN)}
    if isinstance(part, _CONTAINERS):
        settings["content"] = walk.of_object(part)
    return Identity(label(part), settings, sorted(walk.closed))


def digest(array: NDArray[Any]) -> str:
    """Of an array with an axis and with entries, which is never copied whole."""
    found = hashlib.sha256(str(array.shape).encode())
    step = max(1, 2**20 // array[0].size)
    for start in range(0, len(array), step):
        found.update(array[start : start + step].tobytes())
    return CONTENT + found.hexdigest()


def is_ours(value: object) -> bool:
    """Whether it is one of our parts, and not of a user's subclass."""
    return dataclasses.is_dataclass(value) and type(value).__module__.startswith("vpswipt.")


class _Walk:
    """Through the values that one part holds."""

    def __init__(self) -> None:
        self.inside: list[int] = []
        self.closed: set[str] = set()
        self._left = _MOST_VALUES

    def text(self, value: Any) -> str:
        if value is None or isinstance(value, numbers.Number | np.generic):
            return str(value).removesuffix(".0")
        if id(value) in self.inside:
            return "..."
        self._left -= 1
        self.inside.append(id(value))
        try:
            if self._left < 0 or len(self.inside) > _DEEPEST or isinstance(value, _RANDOM):
                raise TypeError
            text = self.of_object(value)
        except Exception:  # An object can refuse to be taken apart in any way.
            self.closed.add(text := type(value).__name__)
        self.inside.pop()
        if len(text) > _LONGEST:
            return CONTENT + hashlib.sha256(text.encode(errors="replace")).hexdigest()
        return text

    def named(self, values: Mapping[str, Any]) -> str:
        return ", ".join(f"{name}={self.text(values[name])}" for name in sorted(values))

    def attributes(self, value: Any) -> dict[str, Any]:
        """Those of its classes, and what pickle would keep of itself."""
        found: dict[str, Any] = {}
        for name, member in _members(value).items():
            member = member.__func__ if isinstance(member, staticmethod | classmethod) else member
            if isinstance(member, types.FunctionType):
                found |= {name: captured} if (captured := _captured(member)) else {}
            elif not (
                name.startswith(("__", "_abc_", "_is_protocol")) or hasattr(type(member), "__get__")
            ):
                found[name] = member
        try:
            state = value.__getstate__()
        except Exception:  # An object can refuse to be pickled in any way.
            state = vars(value)
        if isinstance(state, list) and dataclasses.is_dataclass(value):  # One with slots.
            state = dict(zip((x.name for x in dataclasses.fields(value)), state, strict=False))
        for each in state if isinstance(state, tuple) and len(state) == 2 else [state]:
            if isinstance(each, dict) and all(isinstance(name, str) for name in each):
                found |= each
            elif each is not None:
                found["state"] = state
        for key in keys(value) if isinstance(value, Spec) else ():
            if key.metadata.get("late") and getattr(value, key.name) == key.default:
                found.pop(key.name, None)
        cached = functools.cached_property
        return {
            k: x for k, x in found.items() if not isinstance(getattr(type(value), k, 0), cached)
        }

    def _listed(self, items: Iterable[Any], ordered: bool = True) -> str:
        texts = list(map(self.text, items))
        return f"[{', '.join(texts if ordered else sorted(texts))}]"

    def of_object(self, value: Any) -> str:
        if isinstance(value, str | bytes):
            return repr(value)
        if isinstance(value, type | types.ModuleType):
            return value.__name__
        if isinstance(value, Spec) and is_ours(value):
            read = [x for x in vars(value).values() if isinstance(x, np.ndarray)]
            return digest(np.stack(read)) if read else str(value)
        if is_ours(value):
            own = {field.name: getattr(value, field.name) for field in keys(value)}
            own = value.__getstate__() if isinstance(value, Constellation) else own
            return f"{type(value).__name__}({self.named(own)})"
        if isinstance(value, list | tuple | set | frozenset):
            return self._listed(value, isinstance(value, list | tuple))
        if isinstance(value, Mapping):
            return self._listed(list(value.items()), ordered=False)
        if hasattr(value, "__array__"):
            array = np.atleast_1d(np.asarray(value))
            is_numeric = array.size and array.dtype.kind in "biufc"
            text = digest(array) if is_numeric else self._listed(array.tolist())
            indexes = getattr(value, "indexes", None) or getattr(value, "axes", None)
            return text if indexes is None else text + self.text(indexes)  # Of xarray and pandas.
        if callable(value) and not inspect.ismethod(value):
            value = inspect.unwrap(value)  # Numba's wrapper, for one, differs in each process.
        if isinstance(value, types.FunctionType):
            return f"{value.__name__}({self.named(_captured(value))})"
        recipe = value.__reduce_ex__(4) if not isinstance(value, np.ufunc) else value.__name__
        if isinstance(recipe, str):
            return recipe
        arguments = [*recipe[1], *(list(items) for items in recipe[3:5] if items)]
        own = self.attributes(value)
        if isinstance(value, functools.partial):
            own = {"arguments": value.args, **value.keywords}
        return f"{self._listed(arguments)}({self.named(own)})"


def _members(value: object) -> dict[str, Any]:
    """Those of its classes, but for ours and Python's, which an upgrade may change."""
    skipped = ("vpswipt", "builtins", "typing", "abc")
    kinds = [x for x in type(value).__mro__ if x.__module__.partition(".")[0] not in skipped]
    return {name: member for kind in reversed(kinds) for name, member in vars(kind).items()}


def _captured(function: types.FunctionType) -> dict[str, Any]:
    """The settings that a function carries. A lambda has no name, so its code stands for it."""
    if function.__name__.startswith("__") and function.__name__ != "__call__":
        return {}  # Such methods are often generated, in ways that differ between Pythons.
    code, found = function.__code__, {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The cell is empty.
            found[name] = cell.cell_contents
    if function.__defaults__ or function.__kwdefaults__:
        found["defaults"] = function.__defaults__, function.__kwdefaults__
    if function.__name__ == "<lambda>":
        found["constants"] = [x for x in code.co_consts if not isinstance(x, types.CodeType)]
        found |= {name: function.__globals__.get(name) for name in code.co_names}
    return found
