"""The fields in a scenario file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vpswipt import specs
from vpswipt.errors import InputError
from vpswipt.formats.toml import read_toml
from vpswipt.simulation.describe import values
from vpswipt.simulation.describe.declaration import About, override, refuse_unknown

TABLES = ("sweep", "tune")


def read_fields(
    path: str | os.PathLike[str], overrides: Mapping[str, Any], declared: Mapping[str, About]
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """A file's fields with the overrides, not yet checked together, and its `TABLES` by name."""
    keys, folder = read_toml(path), values.path("path", path).parent
    try:
        tables = {name: keys.pop(name, {}) for name in TABLES}
        for name, table in tables.items():
            if not isinstance(table, dict):
                raise InputError(f"{name} is no table; write [{name}], and under it qam = [4, 16]")
        refuse_unknown(keys, declared)
        kept = override(keys, overrides, declared).keys() - overrides.keys()
        fields = {
            key: anchor(key, x, folder, declared[key]) for key, x in keys.items() if key in kept
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {"title": values.path("path", path).stem} | fields | dict(overrides), tables


def anchor(key: str, value: object, folder: Path, about: About) -> object:
    """A file's `value`, with any path in it taken from `folder`."""
    if about.is_list and isinstance(value, str) and re.fullmatch(r"\s*-?\d+,\d+\s*", value):
        raise InputError(
            f'{key} is "{value}", which may be one number or two; write '
            f"{value.replace(',', '.')} or [{value.replace(',', ', ')}], without quotes"
        )

    def locate(name: object) -> Path:
        path = folder / values.path(key, name)
        portable = folder / str(name).replace("\\", "/")
        return portable if portable.exists() and not path.exists() else path

    if about.takes == "path":
        return locate(value)
    if about.takes == "part with a file" and isinstance(value, list):
        return [anchor(key, item, folder, about) for item in value]
    if about.takes == "part with a file" and isinstance(value, str):
        name, keys = specs.parse(value)
        if "file" in keys:
            return specs.write(name, keys | {"file": str(locate(keys["file"]))})
    return value
