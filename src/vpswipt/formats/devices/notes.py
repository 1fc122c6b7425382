"""What a run's notes and messages say of a table that was read."""

from collections.abc import Iterator
from pathlib import Path

from vpswipt.formats.devices.grid import Grid
from vpswipt.formats.tables.text import counted


def places(file: Path, grid: Grid) -> tuple[str, ...]:
    """Say where each row stands in the file."""
    return tuple(f"{file.name}, line {line}" for line, _ in grid.rows)


def description(file: Path, grid: Grid, contents: str = "") -> str:
    """Say in one line what was read. The `contents` stand in for a plain count of the rows."""

    def column(quantity: str) -> str:
        unit, blanks = grid.columns[quantity].unit, sum(not x for _, x in grid.cells(quantity))
        label = f"{quantity} in {unit}" if unit else quantity
        return f"{label} ({blanks} blank)" if blanks else label

    source = f"{file.name}, sheet {grid.sheet!r}" if grid.sheet else file.name
    contents = contents or counted(len(grid.rows), grid.kind.noun)
    return f"{source}: {contents}, with {', '.join(map(column, grid.columns))}"


def remarks(file: Path, grid: Grid, others: list[str]) -> tuple[str, ...]:
    """Return a remark on each column that is left out at no likely cost, and then the `others`."""
    return tuple(f"{file.name}: {remark}" for remark in (*_ignored(grid, False), *others))


def doubts(file: Path, grid: Grid) -> tuple[str, ...]:
    """Return a warning for each column that is left out, but seems meant to bear on the results."""
    return tuple(f"{file.name}: {remark}" for remark in _ignored(grid, True))


def _ignored(grid: Grid, mattering: bool) -> Iterator[str]:
    vocabulary = grid.kind.vocabulary
    for index, heading, filled in grid.ignored():
        meant = vocabulary.resembled(heading, grid.columns)
        if (heading or filled) and bool(filled and meant and meant.name != "name") == mattering:
            yield vocabulary.not_understood(heading, index, grid.columns)
