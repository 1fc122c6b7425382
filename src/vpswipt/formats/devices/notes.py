"""What a run's notes and messages say of a table that was read."""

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
    """Return a remark on each column that is left out, and then the `others`."""
    ignored = [
        grid.kind.vocabulary.not_understood(heading, index, grid.columns)
        for index, heading, filled in grid.ignored()
        if heading or filled
    ]
    return tuple(f"{file.name}: {remark}" for remark in (*ignored, *others))
