"""What to simulate: the fields, checked together, and their written form."""

import math
import os
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, ValidationError, field_serializer

from vpswipt import specs
from vpswipt.errors import InputError
from vpswipt.simulation.describe import rules, symbols
from vpswipt.simulation.describe.declaration import (
    About,
    FieldError,
    explain,
    override,
    refuse_unknown,
)
from vpswipt.simulation.describe.fields import Fields
from vpswipt.simulation.describe.files import read_fields


class Scenario(Fields):
    """One experiment. The defaults are the paper's: 2×2, 4-QAM, Rayleigh, σ² = 1, an ideal link.

    Every field is also a key of a scenario file and a flag of `vpswipt run`. A field given as
    `None` takes its default. `vpswipt run --help` lists them all.

    Examples
    --------
    >>> import vpswipt as vp
    >>> vp.Scenario(users=4, antennas=4, schemes=["zf", "vp"], power_db="10:10:30").power_db
    (10.0, 20.0, 30.0)
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, /, **given: Any) -> None:
        refuse_unknown(given, DECLARATIONS)
        try:
            super().__init__(**symbols.unpacked(given))
        except ValidationError as error:
            raise explain(error, Scenario.model_fields) from None
        if self.constellation is not None:
            self.__dict__["qam"] = None
        self.__dict__.update(rules.dependent_defaults(self.__dict__))
        rules.check(self.__dict__, DECLARATIONS, _DEFAULTS)

    @field_serializer("*", mode="plain")
    def _write(self, value: object) -> Any:
        if isinstance(value, tuple):
            return [str(item) if isinstance(item, specs.Spec) else item for item in value]
        return str(value) if isinstance(value, specs.Spec | Path) else value

    def __setattr__(self, name: str, value: object) -> None:
        raise InputError(f"a Scenario is frozen; use scenario.replace({name}=...) for a new one")

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(
            state | {"__dict__": _DEFAULTS | state["__dict__"]}
        )  # For an older one.
        if isinstance(self.channel, np.ndarray):  # Pickle forgets that it was read-only.
            self.channel.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and all(
            np.array_equal(mine, theirs) if key == "channel" else mine == theirs
            for (key, mine), (_, theirs) in zip(self, other, strict=True)
            if key != "title"
        )

    def __hash__(self) -> int:
        return hash(tuple(value for _, value in self if isinstance(value, int | float)))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed.

        Parameters
        ----------
        **changes : any
            Fields. A new `power_dbm` displaces `power_db`, and so on.

        Returns
        -------
        Scenario
            Checked as a new one is.

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.Scenario().replace(trials=1e6).trials
        1000000
        """
        given = {key: getattr(self, key) for key in self.model_fields_set}
        changes |= symbols.unpacked(changes)
        return type(self)(**override(given, changes, DECLARATIONS))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **overrides: Any) -> Self:
        """The scenario in a TOML file.

        Parameters
        ----------
        path : path
            The file. Paths in it are relative to it. One with a table is for `sweep` or `size`.
        **overrides : any
            Fields in place of the file's. Paths among them are relative to the working folder.

        Returns
        -------
        Scenario
            An error in a field names the file.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import vpswipt as vp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "link.toml").write_text("qam = 16")
        ...     vp.Scenario.from_file(f"{folder}/link.toml", trials=500).qam
        16
        """
        fields, tables = read_fields(path, overrides, DECLARATIONS)
        for name in filter(tables.get, tables):
            raise InputError(
                f"{path} has a [{name}], which is no one scenario; give it to sweep, or to size"
            )
        try:
            return cls(**fields)
        except FieldError as error:
            raise InputError(
                str(error) if error.field in overrides else f"{path}: {error}"
            ) from None


DECLARATIONS: dict[str, About] = {
    name: next(item for item in field.metadata if isinstance(item, About))
    for name, field in Scenario.model_fields.items()
}
_DEFAULTS = {name: field.default for name, field in Scenario.model_fields.items()}


def as_scenario(scenario: object) -> Scenario:
    """A checked `Scenario`. Checking again catches what Pydantic's `model_copy` lets through."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario is a {type(scenario).__name__}; "
            "give Scenario(...) or Scenario.from_file(path)"
        )
    return scenario.replace()


def describe(scenario: Scenario) -> dict[str, Any]:
    """Every field as JSON can hold it. A user's own part stands there by its name."""
    return {key: _written(key, value) for key, value in scenario}


def written_defaults() -> dict[str, Any]:
    """What `describe` gives for each field that is left alone."""
    return {key: _written(key, default) for key, default in _DEFAULTS.items()}


def _written(key: str, value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return f"array of {' × '.join(map(str, value.shape))}"
    if isinstance(value, tuple):
        return [_written(key, item) for item in value]
    if isinstance(value, dict):
        return {name: _written(key, item) for name, item in value.items()}
    if isinstance(value, float) and value == -math.inf:  # JSON has no such number.
        return "-inf"
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Path):
        return str(value)
    if not DECLARATIONS[key].is_part:  # A checkpoint would know it by its label alone.
        raise TypeError(f"the field {key} holds an object, but is not declared to take a part")
    return specs.label(value)


def is_default(scenario: Scenario, key: str) -> bool:
    """Whether a field has the value that it is declared with."""
    return bool(getattr(scenario, key) == _DEFAULTS[key])
