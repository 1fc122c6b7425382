"""Readers of the fields that are lists of tables: `access_points` and `walls`."""

import dataclasses
import math
import reprlib
import tomllib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from vpswipt.errors import InputError, check_integer, suggest
from vpswipt.formats.devices import MAX_ACCESS_POINTS
from vpswipt.precoding import MAX_ANTENNAS
from vpswipt.scene.access_points import AccessPoint
from vpswipt.scene.placements import FARTHEST_M
from vpswipt.scene.walls import MAX_WALLS, TOUCHING_M
from vpswipt.simulation.describe.values import number, numbers, whole
from vpswipt.units import MAX_DB

Row = dict[str, Any]

TABLE_KEYS = {
    "access_points": tuple(field.name for field in dataclasses.fields(AccessPoint)),
    "walls": ("from_m", "to_m", "loss_db"),
}
_EXAMPLES = {
    "access_points": "[{position_m = [3, 4, 3], columns = 2, rows = 2}]",
    "walls": "[{from_m = [6, 0], to_m = [6, 8], loss_db = 5}]",
}
_LEAST_GAIN, _MOST_GAIN = 2.0, 16.0


def access_points(name: str, value: object, places: Sequence[str] = ()) -> tuple[Row, ...]:
    """Each with all its keys. Errors name a row by its place in a file, or else by its index."""
    rows = _rows(name, value, MAX_ACCESS_POINTS, _access_point, places)
    if not rows:
        raise InputError(f"{name} is empty; give at least one, as {_EXAMPLES[name]}")
    seen: dict[str, int] = {}
    for k, row in enumerate(rows):
        if (first := seen.setdefault(row["name"], k)) != k:
            raise InputError(
                f"{name} has the name {row['name']!r} twice, at {first} and {k} (counting from 0); "
                "give each its own, where one without a name goes by that number"
            )
    if (antennas := antennas_of(rows)) > MAX_ANTENNAS:
        raise InputError(f"{name} has {antennas} antennas in all; give at most {MAX_ANTENNAS}")
    return rows


def antennas_of(rows: Sequence[Row]) -> int:
    """Of all the access points."""
    return sum(row["columns"] * row["rows"] for row in rows)


def walls(name: str, value: object) -> tuple[Row, ...] | None:
    """None if there are none."""
    return _rows(name, value, MAX_WALLS, _wall) or None


def as_rows(name: str, value: Any) -> list[Any]:
    """A list of dicts, from itself, from one dict, or from the text that a file would hold."""
    if isinstance(value, str):
        try:
            value = tomllib.loads(f"rows = {value}")["rows"]
        except (tomllib.TOMLDecodeError, RecursionError):
            advice = ", or give a file as access_points_file" * (name == "access_points")
            raise InputError(
                f"{name} is {reprlib.repr(value)}; write it as {_EXAMPLES[name]}{advice}"
            ) from None
    rows = [value] if isinstance(value, Mapping) else value
    if not isinstance(rows, list | tuple) or not all(isinstance(x, Mapping) for x in rows):
        raise InputError(
            f"{name} is {reprlib.repr(value)}; give a list of tables or dicts, as {_EXAMPLES[name]}"
        )
    return list(rows)


def _rows(
    name: str, value: object, most: int, read: Callable[[int, Row], Row], places: Sequence[str] = ()
) -> tuple[Row, ...]:
    rows, found = as_rows(name, value), []
    if len(rows) > most:
        raise InputError(f"{name} has {len(rows)} entries; give at most {most}")
    for k, row in enumerate(rows):
        try:
            for key in row:
                if key not in TABLE_KEYS[name] and _is_a_field(key):
                    raise InputError(
                        f"{key} is a field of the scenario; in a file, move it above the first "
                        "[[table]], since all that follows one belongs to it"
                    )
                if key not in TABLE_KEYS[name]:
                    raise InputError(
                        f"there is no key {key!r}; {suggest(str(key), TABLE_KEYS[name])}"
                    )
            found.append(read(k, {key: x for key, x in row.items() if x is not None}))
        except InputError as error:
            raise InputError(f"{places[k] if places else f'{name}[{k}]'}: {error}") from None
    return tuple(found)


def _is_a_field(key: str) -> bool:
    from vpswipt.simulation.describe.fields import Fields  # Its declarations import this module.

    return key in Fields.model_fields


def _access_point(index: int, row: Row) -> Row:
    checked: Row = {"name": str(row.get("name", "")).strip() or str(index)}
    checked["position_m"] = (*_point(row, "position_m", (2, 3)), 0.0)[:3]
    for key in "columns", "rows":
        count: Any = whole(row.get(key, 1))
        checked[key] = check_integer(key, count, 1, MAX_ANTENNAS)
    checked["spacing"] = number("spacing, in wavelengths,", row.get("spacing", 0.5), 1e-3, 20)
    checked["azimuth_deg"] = number("azimuth_deg", row.get("azimuth_deg", 0), -720, 720)
    checked["tilt_deg"] = number("tilt_deg", row.get("tilt_deg", 0), -90, 90)
    checked["gain_dbi"] = None
    if "gain_dbi" in row:
        checked["gain_dbi"] = level = number("gain_dbi", row["gain_dbi"], -MAX_DB, MAX_DB)
        if not _LEAST_GAIN < 10 ** (level / 10) <= _MOST_GAIN * (1 + 1e-12):
            raise InputError(
                f"gain_dbi is {level:g}; give that of one element, above 3.01 and up to 12.04 dBi, "
                "or leave it out or blank for an isotropic one, to which transmit_gain_db adds"
            )
    return checked


def _wall(_: int, row: Row) -> Row:
    start, end = (_point(row, key, (2,)) for key in ("from_m", "to_m"))
    if math.dist(start, end) <= 2 * TOUCHING_M:
        raise InputError(f"from_m and to_m are both {list(start)}, so the wall has no length")
    if "loss_db" not in row:
        raise InputError("loss_db is missing; give what a crossing costs, such as 5")
    return {"from_m": start, "to_m": end, "loss_db": number("loss_db", row["loss_db"], 0, 200)}


def _point(row: Row, key: str, lengths: tuple[int, ...]) -> tuple[float, ...]:
    form = "give x and y in metres" + (", and perhaps z" if 3 in lengths else "")
    if key not in row:
        raise InputError(f"{key} is missing; {form}")
    if len(point := numbers(key, row[key])) not in lengths:
        raise InputError(f"{key} is {reprlib.repr(row[key])}; {form}")
    return tuple(number(key, x, -FARTHEST_M, FARTHEST_M) for x in point)
