"""The steps from a file to a site's access points."""

import math
import os
import re
from dataclasses import dataclass, replace
from typing import Any

from vpswipt.errors import InputError
from vpswipt.formats.devices import cells, notes
from vpswipt.formats.devices.grid import Grid, Kind, read_grid
from vpswipt.formats.tables import text
from vpswipt.formats.tables.units import of_kind
from vpswipt.formats.tables.vocabulary import POSITION, Quantity, Vocabulary

MAX_ACCESS_POINTS = 128
_SHAPE = re.compile(r"\d\d? ?[xX×] ?\d\d?")
_X, _Y, _Z = POSITION
_COUNTS = {
    name: Quantity(
        name,
        f"((n|no|num|number)( of)? ?|antenna |array )?{stem}( count)?",
        [name],
        related=f"{name} {related} antennas array elements",
        hint="An array takes two columns of whole numbers, headed columns and rows",
    )
    for name, stem, related in (("columns", "col(umn)?s", "cols"), ("rows", "rows", ""))
}
# Each has the scenario's key as its first heading.
_OPTIONAL = [
    Quantity(
        "azimuth",
        "az(imuth)?( angle)?",
        ["azimuth_deg"],
        of_kind("angle"),
        related="azimuth az bearing heading direction facing orientation yaw pan",
        hint="An azimuth turns from the x axis towards the y axis, unlike a compass bearing",
    ),
    Quantity(
        "tilt",
        "(down ?)?tilt( angle)?",
        ["tilt_deg"],
        of_kind("angle"),
        related="tilt downtilt uptilt elevation elev el pitch inclination zenith",
        hint="A tilt is an angle downwards, so an elevation of -10° is a tilt of 10°",
    ),
    Quantity(
        "gain",
        "((antenna|element) ?)?gain",
        ["gain_dbi"],
        ["dBi"],
        related="gain dbi",
        hint="A gain is that of one directional element; any other can only be 'isotropic'",
    ),
    Quantity(
        "spacing",
        "((antenna|element) ?)?spacing",
        ["spacing"],
        ["λ"],
        related="spacing separation pitch",
        implied="λ",
        hint="A spacing is in wavelengths, so divide a length by the wavelength",
    ),
    *_COUNTS.values(),
]
_VOCABULARY = Vocabulary(
    [
        Quantity(
            "name",
            "((access ?point|ap|mount) ?)?names?",
            ["name"],
            related="label id ap",
            stand_in="(access ?point|ap|mount(ing point)?)( id|s)?|id",
        ),
        _X,
        _Y,
        replace(_Z, stem=f"{_Z.stem}|(mount(ing)? ?)?height", related="z h height altitude"),
        *_OPTIONAL,
    ]
)
_ACCESS_POINTS = Kind(_VOCABULARY, "an access point", MAX_ACCESS_POINTS)


@dataclass(frozen=True)
class AccessPointTable:
    """A table of access points, in the file's order.

    Each of the `rows` has a scenario's keys: `position_m` as (x, y, z), and any other only where
    its cell is filled. Ranges are not checked. `places` says where each row stands in the file,
    for messages. `description` and each of the `remarks` is a line for a run's notes.
    """

    rows: tuple[dict[str, Any], ...]
    places: tuple[str, ...]
    description: str
    remarks: tuple[str, ...]


def read_access_points(path: str | os.PathLike[str]) -> AccessPointTable:
    """Read a table with a row for each access point, from text or a spreadsheet.

    Its columns are `x_m` and `y_m`, and perhaps `z_m`, `name`, `columns`, `rows`, `spacing`,
    `azimuth_deg`, `tilt_deg` and `gain_dbi`. Only the headings say what a column holds.
    """
    remarks: list[str] = []
    with text.reading(path) as file:
        grid = read_grid(file, _ACCESS_POINTS, remarks)
        _check_ignored(grid)
        values = cells.numbers(grid, _value, _COUNTS)
        cells.check_names(grid)
    rows: list[dict[str, Any]] = [
        {"position_m": tuple(position)} for position in cells.positions(values).tolist()
    ]
    if "name" in grid.columns:
        for row, (_, name) in zip(rows, grid.cells("name"), strict=True):
            row.update({"name": name} if name else {})
    for quantity in (x for x in _OPTIONAL if x.name in values):
        as_type = int if quantity.name in _COUNTS else float
        for row, value in zip(rows, values[quantity.name], strict=True):
            row.update({} if math.isnan(value) else {quantity.headings[0]: as_type(value)})
    return AccessPointTable(
        rows=tuple(rows),
        places=notes.places(file, grid),
        description=notes.description(file, grid),
        remarks=notes.remarks(file, grid, remarks + _without_height(grid)),
    )


def _value(cell: cells.Cell) -> float:
    """Read a cell in metres, degrees, wavelengths or dBi, or as a count."""
    name = cell.column.quantity.name
    if name == "gain" and cell.text.lower() == "isotropic":
        return math.nan
    value = cell.number("°" if name in ("azimuth", "tilt") else "")
    if name in _COUNTS and not value.is_integer():
        raise cell.refusal(", which is not a whole number")
    return value


def _check_ignored(grid: Grid) -> None:
    """Refuse a column that seems to give what the table lacks, for a default would replace it."""
    uncounted = next((x for name, x in _COUNTS.items() if name not in grid.columns), None)
    for index, heading, filled in grid.ignored():
        shapes = filled and all(map(_SHAPE.fullmatch, filled))
        meant = uncounted if shapes else _VOCABULARY.resembled(heading, grid.columns)
        if filled and meant and meant.name != "name":
            message = (
                f"line {grid.header.line}: column {index + 1}, {text.shown(heading)}, is not "
                f"understood, but may stand for {meant.headings[0]}; give that column, or "
                "rename or delete this one if it holds something else"
            )
            raise InputError(meant.advise(message))


def _without_height(grid: Grid) -> list[str]:
    if "z" not in grid.columns:
        return ["there is no column z_m, so every access point is at z = 0"]
    blank = [str(line) for line, cell in grid.cells("z") if not cell]
    lines = f"line{'s' * (len(blank) > 1)} {text.listed(blank, 8)}"
    return [f"{grid.columns['z']} is blank on {lines}, and is taken as 0"] if blank else []
