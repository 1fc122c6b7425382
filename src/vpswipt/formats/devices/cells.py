"""The numbers, positions and names in the columns of a table."""

import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.devices.grid import Grid
from vpswipt.formats.tables.numerals import Numerals, is_complex, is_number
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.units import UNITS, unit_spelt
from vpswipt.formats.tables.vocabulary import Column

_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_]+|[°˚])")


@dataclass(frozen=True)
class Cell:
    """A filled cell in a column of numbers."""

    column: Column
    line: int
    text: str
    numerals: Numerals

    def number(self, unit: str = "") -> float:
        """Return the finite number, in `unit` or else in SI units."""
        is_real = is_number(self.text) and not is_complex(self.text)
        value = self.numerals.parse_real(self.text, self.line) if is_real else math.nan
        if own := self.column.unit:
            value *= UNITS[own].scale / (UNITS[unit].scale if unit else 1)
        if not math.isfinite(value):
            blank = "" if self.column.quantity.name in ("x", "y") else ", or leave the cell blank"
            remedy = f"give one in {own}" if own else "give a whole one"
            raise self.refusal(f", which is not a finite number; {remedy}{blank}")
        return value

    def refusal(self, cause: str) -> InputError:
        """Return the error that quotes this cell, and goes on with `cause`."""
        message = f"line {self.line}: {self.column} is {shown(self.text)}{cause}"
        return InputError(self.column.quantity.advise(message))


def numbers(
    grid: Grid, read: Callable[[Cell], float], counts: Collection[str] = ()
) -> dict[str, RealArray]:
    """Read the columns that have a unit, and those of `counts`. A blank cell is NaN."""
    written = {
        name: [(line, _without_unit(column, cell)) for line, cell in grid.cells(name)]
        for name, column in grid.columns.items()
        if column.unit or name in counts
    }
    # Names have no say in the decimal mark, however much they look like numbers.
    numerals = Numerals.detect(sorted(itertools.chain(*written.values())), grid.header.delimiter)

    def value(column: Column, line: int, text: str) -> float:
        if not text and column.quantity.name in ("x", "y"):
            raise InputError(
                f"line {line}: {column} is blank; give every {grid.kind.noun} a position"
            )
        return read(Cell(column, line, text, numerals)) if text else math.nan

    return {
        name: np.array([value(grid.columns[name], *cell) for cell in cells])
        for name, cells in written.items()
    }


def _without_unit(column: Column, cell: str) -> str:
    """Take off a unit that repeats the heading's. With any other, the cell is no number."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 100 else None
    return match[1] if match and unit_spelt(match[2], [column.unit]) else cell


def positions(values: dict[str, RealArray]) -> RealArray:
    """Return each row's x, y and z. A z that is not given is 0."""
    height = np.nan_to_num(values.get("z", np.zeros_like(values["x"])))
    return np.column_stack([values["x"], values["y"], height])


def check_names(grid: Grid) -> None:
    """Refuse two rows of one name."""
    names = grid.cells("name") if "name" in grid.columns else []
    if pair := repeated(unicodedata.normalize("NFC", name) for _, name in names):
        (first, name), (second, _) = (names[row] for row in pair)
        raise InputError(
            f"lines {first} and {second} both name {grid.kind.one} {shown(name)}; "
            "give each its own name"
        )


def repeated(keys: Iterable[Hashable]) -> tuple[int, int] | None:
    """Find the first two rows that have the same key, other than ""."""
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if key != "" and seen.setdefault(key, row) != row:
            return seen[key], row
    return None
