"""The steps from a file to a site's devices."""

import math
import os
import re
from dataclasses import dataclass, replace

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.devices import cells, notes
from vpswipt.formats.devices.grid import Grid, Kind, read_grid
from vpswipt.formats.tables import text
from vpswipt.formats.tables.units import of_kind
from vpswipt.formats.tables.vocabulary import POSITION, Quantity, Vocabulary

MAX_DEVICES = 1024
_YES = {"yes", "y", "true", "1", "ja", "wahr", "oui", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "falsch", "non", "faux"}
_NO_NEED = re.compile(r"none|[-−](inf(inity)?|∞)", re.IGNORECASE)
_X, _Y, _Z = POSITION
_VOCABULARY = Vocabulary(
    [
        Quantity(
            "name",
            "(device ?)?names?",
            ["name"],
            related="label device id tag",
            stand_in="(device|sensor|tag)( id|s)?|id",
        ),
        _X,
        _Y,
        replace(_Z, stand_in="(mount(ing)? ?)?height"),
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
        Quantity("wake", "wake( ?up)?( ?energy)?", ["wake_j"], of_kind("energy"), related="waking"),
        Quantity(
            "startup", "start ?up( ?energy)?", ["startup_j"], of_kind("energy"), related="start"
        ),
        Quantity("gain", "gain", ["gain_db"], ["dB"], related="gain loss"),
        Quantity("harvester", "harvesters?", ["harvester"], related="rectifier rectenna"),
    ]
)
_DEVICES = Kind(_VOCABULARY, "a device", MAX_DEVICES, texts=("name", "harvester"))


@dataclass(frozen=True, eq=False)
class DeviceTable:
    """A table of D devices: the users and then the tags, each in the file's order.

    An attribute is None if the file lacks its column, and a blank cell is NaN or "". `positions`
    is (D, 3), in metres. A `need_dbm` of −inf is no need. `places` says where each device stands
    in the file, for messages. `description` and each of the `remarks` is a line for a run's notes,
    and each of the `doubts` a warning.
    """

    positions: RealArray
    names: tuple[str, ...] | None
    users: int | None
    is_reordered: bool
    need_dbm: RealArray | None
    storage_j: RealArray | None
    wake_j: RealArray | None
    startup_j: RealArray | None
    gain_db: RealArray | None
    harvesters: tuple[str, ...] | None
    places: tuple[str, ...]
    description: str
    remarks: tuple[str, ...]
    doubts: tuple[str, ...]


def read_devices(path: str | os.PathLike[str]) -> DeviceTable:
    """Read a table with a row for each device, from text or a spreadsheet.

    Its columns are `x_m` and `y_m`, and perhaps `z_m`, `name`, `data`, `need_dbm` or `need_uw`,
    `storage_j`, `wake_j`, `startup_j`, `gain_db` and `harvester`. Only the headings say what a
    column holds.
    """
    remarks: list[str] = []
    with text.reading(path) as file:
        grid = read_grid(file, _DEVICES, remarks)
        values = cells.numbers(grid, _value)
        is_user = _are_users(grid) if "data" in grid.columns else None
        positions = cells.positions(values)
        cells.check_names(grid)
        _check_apart(grid, positions)
    order = sorted(range(len(grid.rows)), key=lambda row: bool(is_user and not is_user[row]))
    users = None if is_user is None else sum(is_user)
    places, devices = notes.places(file, grid), ""
    if users is not None:
        devices = f"{text.counted(users, 'user')} and {text.counted(len(order) - users, 'tag')}"

    def numbers(name: str) -> RealArray | None:
        return values[name][order] if name in values else None

    def texts(name: str) -> tuple[str, ...] | None:
        column = grid.columns.get(name)
        return tuple(grid.rows[row][1][column.index] for row in order) if column else None

    return DeviceTable(
        positions=positions[order],
        names=texts("name"),
        users=users,
        is_reordered=order != sorted(order),
        need_dbm=numbers("need"),
        storage_j=numbers("storage"),
        wake_j=numbers("wake"),
        startup_j=numbers("startup"),
        gain_db=numbers("gain"),
        harvesters=texts("harvester"),
        places=tuple(places[row] for row in order),
        description=notes.description(file, grid, devices),
        remarks=notes.remarks(file, grid, remarks),
        doubts=notes.doubts(file, grid),
    )


def _value(cell: cells.Cell) -> float:
    """Read a cell in metres, dBm, joules or dB."""
    name = cell.column.quantity.name
    if name == "need" and _NO_NEED.fullmatch(cell.text):
        return -math.inf
    value = cell.number("mW" if name == "need" else "")
    if cell.column.unit.startswith("dB"):
        return value
    if name in ("need", "storage", "wake", "startup") and value < 0:
        in_dbm = ", or head the column need_dbm if it is in dBm" if name == "need" else ""
        raise cell.refusal(f"; give 0 or more{in_dbm}")
    if name == "need":
        return 10 * math.log10(value) if value else -math.inf
    return value


def _are_users(grid: Grid) -> list[bool]:
    """Return whether each row says yes in the column `data`."""
    for line, cell in grid.cells("data"):
        if cell.lower() not in _YES | _NO:
            raise InputError(
                f"line {line}: {grid.columns['data']} is {text.shown(cell) if cell else 'blank'}; "
                "give yes for a user, or no for a tag"
            )
    return [cell.lower() in _YES for _, cell in grid.cells("data")]


def _check_apart(grid: Grid, positions: RealArray) -> None:
    if pair := cells.repeated(map(tuple, positions)):
        first, second = (grid.rows[row][0] for row in pair)
        place = ", ".join(f"{value:g}" for value in positions[pair[0]])
        raise InputError(
            f"lines {first} and {second} both put a device at ({place}) m; "
            "move one, or give their heights in z_m"
        )
