"""How parts were identified up to commit 8ef6221, whose checkpoints are compared in that way."""

import contextlib
import dataclasses
import numbers
import warnings
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.formats.rectifier.quantities import EXPONENTIATE
from vpswipt.link import MeasuredHarvester
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.store.identity import digest
from vpswipt.specs import Spec, label


def identities(
    s: Scenario, labels: list[str], recorded: bool, stored: dict[str, Any]
) -> dict[str, Any]:
    """The fingerprint's entries for the parts, of which the schemes have these labels."""
    harvester = _identity(s.harvester)
    if isinstance(s.harvester, MeasuredHarvester) and harvester != stored["harvester"]:
        harvester = _identity(_read_as_then(s.harvester))
    return ({} if recorded else {"channel": _identity(s.channel)}) | {
        "schemes": list(map(_scheme_identity, labels, s.schemes)),
        "receiver": _identity(s.receiver),
        "harvester": harvester,
        "code": s.code and _identity(s.code),
        "metrics": list(map(_identity, s.metrics)),
    }


def _read_as_then(harvester: MeasuredHarvester) -> MeasuredHarvester:
    """With the last bits that those versions gave its curve on this processor."""
    token = EXPONENTIATE.set(np.power)
    try:
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            again = dataclasses.replace(harvester)
            then, now = (np.stack([x.input_power, x.output_power]) for x in (again, harvester))
            if then.shape == now.shape and np.allclose(then, now, rtol=1e-12, atol=0):
                return again  # Its file has not changed since it was read.
    finally:
        EXPONENTIATE.reset(token)
    return harvester


def _identity(part: Any) -> str:
    """One of our parts counts by its string, or by the arrays that it read from a file.

    A user's own counts by its name, and by the numbers, texts and arrays among its attributes.
    """
    if isinstance(part, Spec):
        read = [value for value in vars(part).values() if isinstance(value, np.ndarray)]
        return digest(np.stack(read)) if read else str(part)
    settings = {
        name: _setting(getattr(part, name, None))
        for name in dir(part)
        if not name.startswith("_") and name not in ("name", "label", "axis", "better")
    }
    listed = ", ".join(f"{name}={text}" for name, text in settings.items() if text is not None)
    return f"{label(part)}({listed})"


def _setting(value: object) -> str | None:
    if isinstance(value, numbers.Number | str):
        return str(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size:
        return digest(np.atleast_1d(value))
    if isinstance(value, list | tuple):
        items = [text for text in map(_setting, value) if text is not None]
        return f"[{', '.join(items)}]" if items else None
    return None


def _scheme_identity(label: str, scheme: object) -> str:
    """A user's scheme counts by its label and, if it is a dataclass, by its simple fields."""
    if isinstance(scheme, Spec) or not dataclasses.is_dataclass(scheme):
        return label
    values = {field.name: getattr(scheme, field.name, None) for field in dataclasses.fields(scheme)}
    simple = [f"{key}={x}" for key, x in values.items() if isinstance(x, numbers.Number | str)]
    return f"{label}({', '.join(simple)})"
