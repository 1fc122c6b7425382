"""The terms in which a scenario's fields are declared, and the words for what Pydantic refuses."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AllowInfNan, BeforeValidator, Field, PlainValidator, Strict, ValidationError
from pydantic.fields import FieldInfo

from vpswipt.errors import InputError, number_in, suggest, whole_number_in
from vpswipt.simulation.describe import values
from vpswipt.specs import Named, keys
from vpswipt.units import MAX_DB

Whole = Annotated[int, Strict(), BeforeValidator(values.whole)]
Real = Annotated[float, Strict(), AllowInfNan(False), BeforeValidator(values.real)]
Switch = Annotated[bool, Strict(), BeforeValidator(values.scalar)]
Text = Annotated[str, Strict()]
LEVEL = Field(ge=-MAX_DB, le=MAX_DB)

ANY = ""
"""Declares that every estimator bears a field, even one that tilts the law of the channels."""

_OTHER_NAMES = {"k": "users", "m": "antennas", "snr": "power_db", "snr_db": "power_db"}


@dataclass(frozen=True)
class About:
    """What a field needs beside its type, its limits and its default."""

    untilted: str
    """Why importance sampling cannot bear the field, as in "pilots: it …"; or else `ANY`."""
    panel: str
    """The title under which `--help` lists its flag. This and the next three are only shown."""
    placeholder: str
    help: str
    shown_default: str = ""
    """Where the default itself would not say enough."""
    takes: Literal["one", "numbers", "points", "tables", "names", "path", "part with a file"] = (
        "one"
    )
    """The form of its value. A flag for names is in the singular, and is repeated."""
    displaces: tuple[str, ...] = ()
    """The fields that cannot stand beside it, and that it overrides in `replace`."""
    per: str = ""
    """Whether a list has one value for each "user", or for each "device"."""
    may_change: bool = False
    """Whether a run may be resumed with another value."""
    kinds: tuple[type[Named], ...] = ()
    """Our own parts of this kind, if it takes a part."""
    sweeps: bool = True
    """Whether a sweep may vary it."""
    whole_blocks: bool = False
    """Whether, once it is given, each block's x must be held in memory at once."""

    @property
    def is_part(self) -> bool:
        """Whether its values may be objects, which a checkpoint knows by all their settings."""
        return bool(self.kinds) or self.takes == "names"

    @property
    def full_help(self) -> str:
        """The help, with those parts and their keys."""
        listed = ((kind.name, ", ".join(key.name for key in keys(kind))) for kind in self.kinds)
        choices = "; ".join(f"{name} ({own})" if own else name for name, own in listed)
        return f"{self.help} Choices, with their keys: {choices}." if choices else self.help

    @property
    def is_list(self) -> bool:
        """Whether the value may be several numbers."""
        return self.takes == "numbers" or (self.takes == "one" and bool(self.per))


class FieldError(InputError):
    """A bad value of one field."""

    field: str = ""


def refuse_unknown(given: Mapping[str, object], declared: Mapping[str, About]) -> None:
    """Refuse a key that is no field."""
    for key, value in given.items():
        if key in declared:
            continue
        if isinstance(value, dict):
            raise InputError(
                f"[{key}] starts a table; a scenario has only plain key = value lines, and then "
                "[[access_points]], [[walls]], [sweep] and [tune]"
            )
        near = _OTHER_NAMES.get(key.lower(), key)
        raise InputError(f"unknown scenario field {key!r}; {suggest(near, declared)}")


def override(
    given: Mapping[str, Any], changes: Mapping[str, Any], declared: Mapping[str, About]
) -> dict[str, Any]:
    """The fields with the changes, and without those that the changes displace."""
    new = [key for key, value in changes.items() if value is not None and key in declared]
    displaced = {rival for key in new for rival in declared[key].displaces}
    return {key: value for key, value in given.items() if key not in displaced} | dict(changes)


def read_with(reader: Callable[[str, Any], object]) -> PlainValidator:
    """For a value that Pydantic cannot read: a function of the field's name and the value."""
    return PlainValidator(lambda value, info: reader(info.field_name, value))


def explain(error: ValidationError, fields: Mapping[str, FieldInfo]) -> FieldError:
    """The first of Pydantic's complaints, as one line that names the field, value and remedy."""
    first = error.errors()[0]
    name, value = str(first["loc"][0]), first["input"]
    if cause := first.get("ctx", {}).get("error"):
        explained = FieldError(str(cause))
    else:
        number = values.scalar(value)
        if isinstance(number, float) or (isinstance(number, int) and abs(number) > 1e300):
            value = f"{values.real(number):g}"
        else:
            value = repr(number if isinstance(number, int) else value)
        explained = FieldError(f"{name} is {value}; give {_wanted(fields[name])}")
    explained.field = name
    return explained


def _wanted(field: FieldInfo) -> str:
    kind = field.annotation
    while getattr(kind, "__args__", None):  # Through `| None` and `Annotated`.
        kind = kind.__args__[0]  # type: ignore[union-attr]
    if kind in (bool, str):
        return "true or false, without quotes" if kind is bool else "a text, in quotes"
    ends = ("ge", "gt", "le", "lt")
    limits = {end: getattr(x, end) for x in field.metadata for end in ends if hasattr(x, end)}
    if kind is int:
        return whole_number_in(limits["ge"], limits.get("le", 2**62))
    low = limits.get("ge", limits.get("gt", -math.inf))
    high = limits.get("le", limits.get("lt", math.inf))
    return number_in(low, high, "[("["gt" in limits] + "])"["lt" in limits])
