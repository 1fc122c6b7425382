"""The `name:key=value,key=value` strings for schemes, channels, receivers and harvesters.

A value is a number, `true`, `false`, a word, a quoted text or a list such as `[0,30]`. Quotes
have no escapes, so that Windows paths go in as they are.
"""

import dataclasses
import math
import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Protocol, TypeVar, cast

import numpy as np

from vpswipt.errors import InputError, check_number, suggest

Value = bool | int | float | str | tuple["Value", ...]

_ITEM = re.compile(r"""\s*("[^"]*"|'[^']*'|\[[^\[\]]*\]|[^,\[\]"']*?)\s*(,|$)""")
_KEY = re.compile(r"\s*([A-Za-z_][\w-]*)\s*=")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|nan)", re.IGNORECASE | re.ASCII)


@dataclasses.dataclass(frozen=True)
class Spec:
    """A small frozen object whose `str` builds it again.

    A field's metadata may hold:

    - `quiet`: leave the key out of the string while it has its default. Labels and checkpoints
      hold these strings, so every key added to a released kind needs this, or a default of None.
    - `late`: leave it out of the identity of a user's subclass too, while it has its default. That
      lists every attribute, so a key needs this if a release identified subclasses without it.
    - `per`: "user" or "device", if a list under this key has one value for each.
    """

    name: ClassVar[str]

    def __str__(self) -> str:
        values = {
            field.name: value
            for field in keys(type(self))
            if (value := getattr(self, field.name)) is not None
            and not (field.metadata.get("quiet") and value == field.default)
        }
        return write(self.name, values)


class Named(Protocol):
    """A dataclass that a string can stand for."""

    name: ClassVar[str]


S = TypeVar("S", bound=Named)


def parse(text: str) -> tuple[str, dict[str, Value]]:
    """The name and the keys of a string.

    >>> parse("rician:k_factor=3.5,angles=[0,30]")
    ('rician', {'k_factor': 3.5, 'angles': (0, 30)})
    """
    name, _, rest = text.partition(":")
    values: dict[str, Value] = {}
    while rest.strip():
        key = _KEY.match(rest)
        item = _ITEM.match(rest, key.end()) if key else None
        if not key or not item or not item[1]:
            raise InputError(
                f"cannot read {rest.strip()!r} in {text!r}; write name:key=value,key=value, with "
                "a decimal point in numbers, brackets around a list, and quotes around a text "
                "that holds a comma"
            )
        word = key[1].lower().replace("-", "_")
        if word in values:
            raise InputError(f"{text!r} gives {word} twice; give it once")
        values[word] = read_value(item[1])
        rest = rest[item.end() :]
    return name.strip().lower(), values


def write(name: str, values: Mapping[str, object]) -> str:
    """The string with this name and these keys."""
    pairs = ",".join(f"{key}={_write(value)}" for key, value in values.items())
    return f"{name}:{pairs}" if pairs else name


def distinguished(texts: Sequence[str]) -> list[str]:
    """Strings of one kind, each cut down to the keys in which they differ. Other texts stay.

    >>> distinguished(["none", "passive:elements=8,bits=1", "passive:elements=8,bits=2"])
    ['none', 'bits=1', 'bits=2']
    """
    try:
        parsed = {text: parse(text) for text in texts if ":" in text}
    except InputError:
        return list(texts)
    if len(parsed) < 2 or len({name for name, _ in parsed.values()}) > 1:
        return list(texts)
    shared = set.intersection(*(set(values.items()) for _, values in parsed.values()))
    short = {
        text: ",".join(f"{k}={_write(x)}" for k, x in values.items() if (k, x) not in shared)
        for text, (_, values) in parsed.items()
    }
    return [short.get(text) or text for text in texts]


def as_part(given: object, kinds: Sequence[type[Spec]], what: str, methods: Sequence[str]) -> Any:
    """One of our `kinds` from its string, or any object with a `name` and one of the `methods`."""
    if isinstance(given, str):
        return build(given, kinds, what)
    if isinstance(given, type):
        raise InputError(f"{what} is the class {given.__name__}; give {given.__name__}()")
    if not any(callable(getattr(given, method.partition("(")[0], None)) for method in methods):
        ours = f"a name such as {kinds[0].name!r}, or " if kinds else ""
        raise InputError(
            f"{what} is {reprlib.repr(given)}; give {ours}an object with a `name` and a method "
            + " or ".join(methods)
        )
    name = getattr(given, "name", None)
    if not isinstance(name, str) or not name:
        raise InputError(f"the {what} {type(given).__name__} has no name; give it a text `name`")
    return given


def label(part: Any) -> str:
    """What results call a part: its string if it has one, or else its name."""
    return str(part) if isinstance(part, Spec) else str(getattr(part, "name", type(part).__name__))


def lists_of(part: object) -> Iterator[tuple[str, str, tuple[Value, ...]]]:
    """The keys of a part that hold a list with one value `per` something: key, per and list."""
    for field in dataclasses.fields(part) if isinstance(part, Spec) else ():
        if "per" in field.metadata and isinstance(values := getattr(part, field.name), tuple):
            yield field.name, field.metadata["per"], values


def build(spec: object, kinds: Sequence[type[S]], what: str) -> S:
    """The object of one of `kinds` that `spec` is, or stands for. Errors call it a `what`."""
    if isinstance(spec, tuple(kinds)):
        return cast(S, spec)
    by_name = {kind.name: kind for kind in kinds}
    if not isinstance(spec, str):
        raise InputError(f"{what} is {spec!r}; give one of {', '.join(by_name)}")
    name, values = parse(spec)
    if name not in by_name:
        raise InputError(f"unknown {what} {name!r}; {suggest(name, by_name)}")
    fields = keys(by_name[name])
    names = [field.name for field in fields]
    for key in values:
        if key not in names:
            remedy = suggest(key, names) if names else "it takes none"
            raise InputError(f"{what} {name} has no key {key!r}; {remedy}")
    for field in fields:
        optional = (field.default, field.default_factory) != (dataclasses.MISSING,) * 2
        if not optional and field.name not in values:
            raise InputError(f"{what} {name} needs {field.name}; write {name}:{field.name}=...")
    return by_name[name](**values)


def check_key(
    spec: object, key: str, low: float = -math.inf, high: float = math.inf, ends: str = "[]"
) -> None:
    """Check the number under `key` of a frozen dataclass, and store it as a float."""
    object.__setattr__(spec, key, check_number(key, getattr(spec, key), low, high, ends))


def check_switch(spec: object, key: str) -> None:
    """Check that `key` of a frozen dataclass is true or false, and store it as a bool."""
    if not isinstance(value := getattr(spec, key), bool | np.bool_):
        raise InputError(f"{key} is {value!r}; give true or false")
    object.__setattr__(spec, key, bool(value))


def check_word(spec: object, key: str, choices: Sequence[str]) -> None:
    """Check that `key` of a frozen dataclass is one of the choices, in any case."""
    word = str(getattr(spec, key)).lower()
    if word not in choices:
        raise InputError(f"{key} is {getattr(spec, key)!r}; {suggest(word, choices)}")
    object.__setattr__(spec, key, word)


def keys(kind: Any) -> list[dataclasses.Field[Any]]:
    """The fields that a dataclass is built from."""
    return sorted((x for x in dataclasses.fields(kind) if x.init), key=lambda x: bool(x.kw_only))


def read_value(text: str) -> Value:
    """One value of a string."""
    if text[0] in "\"'":
        return text[1:-1]
    if text[0] == "[":
        items = re.findall(r""""[^"]*"|'[^']*'|[^,\s]+""", text[1:-1])
        return tuple(read_value(item) for item in items)
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _write(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value)
    if isinstance(value, tuple | list):
        return f"[{','.join(map(_write, value))}]"
    text = label(value) if hasattr(value, "phases") else str(value)  # A user's own design.
    if re.fullmatch(r"[\w./\\:+-]+", text) and read_value(text) == text:
        return text
    return f"'{text}'" if '"' in text else f'"{text}"'
