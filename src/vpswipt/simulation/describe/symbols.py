"""The fields `qam`, `constellation` and `tau`, which together say what is sent."""

import re
import reprlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from vpswipt import specs
from vpswipt.errors import InputError
from vpswipt.modulation import FAMILIES, QAM, Constellation, as_constellation
from vpswipt.simulation.describe.values import scalar

_FORM = (
    "give a name such as psk:order=8, or each point's real and imaginary part, as "
    "[[1, 0], [-1, 0]], with decimal points"
)


def qam(name: str, value: Any) -> int:
    """The order of a square QAM."""
    if isinstance(value, QAM):
        return value.order
    if isinstance(value, Constellation | list | tuple) or "psk" in str(value).lower():
        raise InputError(
            f"{name} is the order of a square QAM; give other symbols as constellation"
        )
    order: Any = scalar(value)
    return QAM(order).order


def constellation(name: str, value: Any) -> str | tuple[tuple[float, float], ...]:
    """The string of a family, or the points as (real, imaginary), as a file would hold either."""
    if isinstance(value, str) and not re.search("[a-df-hk-z]{2}", value.lower()):
        value = _typed(name, value)
    elif isinstance(value, list | tuple):
        value = [_number(name, x) if isinstance(x, str) else x for x in value]
    elif type(order := scalar(value)) in (int, float):
        raise InputError(f"{name} is {order}; write psk:order={order}, or give qam")
    elif not (isinstance(value, str | Constellation) or hasattr(value, "__array__")):
        raise InputError(f"{name} is {reprlib.repr(value)}; {_FORM}")
    found = as_constellation(value)
    if isinstance(found, FAMILIES):
        return specs.write(found.name, {"order": found.order})
    return tuple((point.real, point.imag) for point in found.points.tolist())


def _typed(name: str, text: str) -> list[Any]:
    """From "[1,0],[-1,0]", "(1,0),(-1,0)", "1 0; -1 0", or complex numbers as "[1+1i, -1-1i]".

    As in MATLAB, a sign with a space after it joins two parts, and one without begins a number.
    """
    joined = re.sub(r"\(([^(),\s]*)\)", r"\1", re.sub(r"[ \t]*([-+−])[ \t]+", r"\1", text))
    rows = [row.replace(",", " ").split() for row in re.split(r"[][();\n]", joined)]
    found = [[_number(name, item) for item in row] for row in rows if row]
    if len(found) == 1 and len(found[0]) == 1:
        raise InputError(f"{name} is {text!r}; {_FORM}")
    if len(set(map(len, found))) != 1:
        raise InputError(f"{name} has rows of unequal lengths, or none; {_FORM}")
    return found


def _number(name: str, text: str) -> float | complex:
    try:
        found = complex(re.sub("i$", "j", text.replace("−", "-").replace(" ", "").strip("()")))
    except ValueError:
        raise InputError(f"{name} has {text!r}, which is no number; {_FORM}") from None
    return found if found.imag else found.real


def unpacked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that are set, where an object's own τ has become the field `tau`."""
    fields = {key: value for key, value in given.items() if value is not None}
    if "qam" in fields and "constellation" in fields:
        raise InputError("both qam and constellation are given; give one of them")
    for key in "qam", "constellation":
        own = fields[key]._given_tau if isinstance(fields.get(key), Constellation) else None
        if own is not None and fields.setdefault("tau", own) != own:
            raise InputError(f"tau is {fields['tau']}, but {key} has tau={own:g}; give it once")
    return fields


def constellation_of(values: Mapping[str, Any]) -> Constellation:
    """That of a scenario's fields, or of those that results hold."""
    given = values.get("constellation") or values["qam"]
    return _made(tuple(map(tuple, given)) if isinstance(given, list) else given, values.get("tau"))


_made = lru_cache(maxsize=64)(as_constellation)
