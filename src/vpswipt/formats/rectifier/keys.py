"""The keys with which a user says outright what a table's columns hold."""

from dataclasses import dataclass, fields, replace

from vpswipt.errors import InputError, check_integer, check_number
from vpswipt.formats.rectifier.quantities import SHARES, UNITS_OF, VOLTS, WATTS, Column, Role
from vpswipt.formats.tables.units import unit_in

Heading = str | int | None
"""A column, by its heading or by its number, counting from 1."""

RESULTS: tuple[Role, ...] = ("efficiency", "output", "voltage")
_ROLES: tuple[Role, ...] = ("input", *RESULTS, "load")


@dataclass(frozen=True)
class Keys:
    """The user's word on the columns. A key that is None is left to the headings.

    `result_unit` is that of the efficiency, power or voltage that is read against the input.
    """

    input_column: Heading = None
    efficiency_column: Heading = None
    output_column: Heading = None
    voltage_column: Heading = None
    load_column: Heading = None
    load_ohm: float | None = None
    input_unit: str | None = None
    result_unit: str | None = None

    def __post_init__(self) -> None:
        for role in _ROLES:
            if not isinstance(heading := getattr(self, f"{role}_column"), str | None):
                check_integer(f"{role}_column, if not a heading,", heading, 1)
        if self.load_ohm is not None:
            check_number("load_ohm", self.load_ohm, 0, 1e30, "(]")
            if self.load_column is not None:
                raise InputError("both load_ohm and load_column are given; give one of them")
        for key, known in ("input_unit", WATTS), ("result_unit", SHARES + WATTS + VOLTS):
            if (unit := getattr(self, key)) is not None and unit_in(str(unit)) not in known:
                listed = ", ".join(known).replace("µ", "u").replace("%", "percent")
                raise InputError(f"{key} is {unit!r}; choose from {listed}")
        named = {role for role in RESULTS if getattr(self, f"{role}_column") is not None}
        asked = {*named, self.result_role, "voltage" if self.has_load else None} - {None}
        clash = len(asked) > 1 and asked != {"efficiency", "output"}
        if clash or (named and self.result_role not in (None, *named)):
            given = [f.name for f in fields(self) if getattr(self, f.name) is not None]
            raise InputError(
                f"{' and '.join(key for key in given if not key.startswith('input'))} ask for "
                "different results; give the keys for an efficiency, an output power or a voltage"
            )

    @classmethod
    def of(cls, part: object) -> "Keys":
        """Take the keys from the attributes of `part`."""
        return cls(**{field.name: getattr(part, field.name) for field in fields(cls)})

    @property
    def result_role(self) -> Role | None:
        """The role of the column that `result_unit` is a unit of."""
        unit = unit_in(self.result_unit or "")
        return next((role for role in RESULTS if unit in UNITS_OF[role]), None)

    @property
    def has_load(self) -> bool:
        return self.load_ohm is not None or self.load_column is not None


def with_roles(columns: list[Column], keys: Keys) -> list[Column]:
    """Return the columns, with the roles that the user gave."""
    for role in _ROLES:
        key = f"{role}_column"
        if (heading := getattr(keys, key)) is None:
            continue
        chosen = [column for column in columns if _is_called(column, heading)]
        if not chosen:
            listed = ", ".join(f"{x.index + 1} {x if x.name else ''}".strip() for x in columns[:30])
            raise InputError(
                f"{key} is {heading!r}, and the columns are {listed}; give a heading or a number"
            )
        if taken := next((column for column in chosen if column.named), None):
            raise InputError(f"{key} and {taken.role}_column both name {taken}; change one")
        columns = [replace(x, role=role, named=True) if x in chosen else x for x in columns]
    return columns


def _is_called(column: Column, heading: str | int) -> bool:
    if not isinstance(heading, str):
        return column.index + 1 == heading
    return "".join(heading.casefold().split()) == "".join(column.name.casefold().split())


def with_units(columns: list[Column], keys: Keys) -> list[Column]:
    """Return the columns, with the units that the user gave."""
    stated: list[tuple[str, Role | None]] = [("input_unit", "input")]
    for key, role in [*stated, ("result_unit", keys.result_role)]:
        if (unit := getattr(keys, key)) is None or role is None:
            continue
        chosen = of_role(columns, role)
        neutral = of_role(columns, "power") if role in ("input", "output") else []
        if not chosen and len(neutral) != 1:
            raise InputError(f"{key} is {unit!r}, but for which column? Give {role}_column too")
        columns = [
            replace(x, role=role, unit=unit_in(unit), unit_given=True)
            if x in (chosen or neutral)
            else x
            for x in columns
        ]
    return columns


def of_role(columns: list[Column], role: Role) -> list[Column]:
    """Return the columns that the user gave this role, or else those whose headings do."""
    found = [column for column in columns if column.role == role]
    return [column for column in found if column.named] or found
