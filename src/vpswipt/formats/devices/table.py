"""The steps from a file to a site's devices."""

import os
import unicodedata
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.devices import cells
from vpswipt.formats.devices.grid import Grid, read_grid
from vpswipt.formats.tables import text
from vpswipt.formats.tables.units import of_kind
from vpswipt.formats.tables.vocabulary import POSITION, Quantity, Vocabulary

_VOCABULARY = Vocabulary(
    [
        Quantity("name", "(device ?)?names?", ["name"], related="label device id tag"),
        *POSITION,
        Quantity("data", "data( yes no| y n)?", ["data"], related="user type kind role"),
        Quantity(
            "need",
            "(energy ?|power ?)?needs?",
            ["need_uw", "need_dbm"],
            ["dBm", "W", "mW", "µW", "nW"],
            related="power consumption demand",
        ),
        Quantity(
            "storage",
            "(energy ?)?storage",
            ["storage_j"],
            of_kind("energy"),
            related="store capacity capacitor capacitance battery",
        ),
        Quantity("gain", "gain", ["gain_db"], ["dB"], related="gain loss"),
        Quantity("harvester", "harvesters?", ["harvester"], related="rectifier rectenna"),
    ]
)


@dataclass(frozen=True, eq=False)
class DeviceTable:
    """A table of D devices: the users and then the tags, each in the file's order.

    An attribute is None if the file lacks its column, and a blank cell is NaN or "". `positions`
    is (D, 3), in metres. A `need_dbm` of −inf is no need. `places` says where each device stands
    in the file, for messages. `description` and each of the `remarks` is a line for a run's notes.
    """

    positions: RealArray
    names: tuple[str, ...] | None
    users: int | None
    need_dbm: RealArray | None
    storage_j: RealArray | None
    gain_db: RealArray | None
    harvesters: tuple[str, ...] | None
    places: tuple[str, ...]
    description: str
    remarks: tuple[str, ...]


def read_devices(path: str | os.PathLike[str]) -> DeviceTable:
    """Read a table with a row for each device, from text or a spreadsheet.

    Its columns are `x_m` and `y_m`, and perhaps `z_m`, `name`, `data`, `need_dbm` or `need_uw`,
    `storage_j`, `gain_db` and `harvester`. Only the headings say what a column holds.
    """
    remarks: list[str] = []
    with text.reading(path) as file:
        grid = read_grid(file, _VOCABULARY, remarks)
        values = cells.numbers(grid)
        is_user = cells.are_users(grid) if "data" in grid.columns else None
        height = np.nan_to_num(values.get("z", np.zeros(len(grid.rows))))
        positions = np.column_stack([values["x"], values["y"], height])
        _check_distinct(grid, positions)
    order = sorted(range(len(grid.rows)), key=lambda row: bool(is_user and not is_user[row]))
    users = None if is_user is None else sum(is_user)

    def numbers(name: str) -> RealArray | None:
        return values[name][order] if name in values else None

    def texts(name: str) -> tuple[str, ...] | None:
        column = grid.columns.get(name)
        return tuple(grid.rows[row][1][column.index] for row in order) if column else None

    return DeviceTable(
        positions=positions[order],
        names=texts("name"),
        users=users,
        need_dbm=numbers("need"),
        storage_j=numbers("storage"),
        gain_db=numbers("gain"),
        harvesters=texts("harvester"),
        places=tuple(f"{file.name}, line {grid.rows[row][0]}" for row in order),
        description=_description(file.name, grid, users),
        remarks=tuple(f"{file.name}: {remark}" for remark in (*_ignored(grid), *remarks)),
    )


def _check_distinct(grid: Grid, positions: RealArray) -> None:
    lines = [line for line, _ in grid.rows]
    if "name" in grid.columns:
        names = [name for _, name in grid.cells("name")]
        if pair := _repeated(unicodedata.normalize("NFC", name) for name in names):
            raise InputError(
                f"lines {lines[pair[0]]} and {lines[pair[1]]} both name a device "
                f"{text.shown(names[pair[0]])}; give each its own name"
            )
    if pair := _repeated(map(tuple, positions)):
        place = ", ".join(f"{value:g}" for value in positions[pair[0]])
        raise InputError(
            f"lines {lines[pair[0]]} and {lines[pair[1]]} both put a device at ({place}) m; "
            "move one, or give their heights in z_m"
        )


def _repeated(keys: Iterable[Hashable]) -> tuple[int, int] | None:
    """Find the first two rows that have the same key, other than ""."""
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if key != "" and seen.setdefault(key, row) != row:
            return seen[key], row
    return None


def _ignored(grid: Grid) -> list[str]:
    used = {column.index for column in grid.columns.values()}
    return [
        _VOCABULARY.not_understood(heading, index, grid.columns)
        for index, heading in enumerate(grid.header.headings)
        if index not in used and (heading or any(row[index] for _, row in grid.rows))
    ]


def _description(name: str, grid: Grid, users: int | None) -> str:
    def column(quantity: str) -> str:
        unit, blanks = grid.columns[quantity].unit, sum(not x for _, x in grid.cells(quantity))
        label = f"{quantity} in {unit}" if unit else quantity
        return f"{label} ({blanks} blank)" if blanks else label

    total = len(grid.rows)
    devices = text.counted(total, "device")
    if users is not None:
        devices = f"{text.counted(users, 'user')} and {text.counted(total - users, 'tag')}"
    source = f"{name}, sheet {grid.sheet!r}" if grid.sheet else name
    return f"{source}: {devices}, with {', '.join(map(column, grid.columns))}"
