"""Tables of plain text, and how a terminal shows them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

_WIDTH = 80


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    keys: int = 0
    """If the table may be cut into narrower ones, how many columns each of those repeats."""

    def cut_to(self, width: int) -> Iterator["TextTable"]:
        """Tables that each fit this many characters."""
        sizes = [min(max(map(len, x)), 30) + 2 for x in zip(self.header, *self.rows, strict=True)]
        keys, start = list(range(self.keys)), self.keys
        while start < len(sizes):
            used = np.cumsum(sizes[start:]) + sum(sizes[: self.keys])
            count = max(1, int((used <= width).sum())) if self.keys else len(sizes)
            header, *rows = (
                [row[i] for i in (*keys, *range(start, start + count))]
                for row in (self.header, *self.rows)
            )
            yield TextTable(self.title, header, rows, self.keys)
            start += count


def for_terminal(tables: Iterable[TextTable], notes: Iterable[str]) -> RenderableType:
    """Tables cut to 80 columns, each under its title, and then the notes."""
    parts: list[RenderableType] = []
    for whole in tables:
        for table in whole.cut_to(_WIDTH):
            parts += [Text(table.title, "bold", overflow="fold"), terminal_grid(table), Text()]
    return Group(*parts, *map(Text, notes))


def terminal_grid(table: TextTable) -> Table:
    """A table without its title. Its cells are `Text`, so that a name is never read as markup."""
    columns = [
        Column(Text(head), justify="left", overflow="fold")
        if head in ("scheme", "stopped", "set by", "device") or len(head) > 30
        else Column(Text(head), justify="right", no_wrap=True)
        for head in table.header
    ]
    gap = 0 if "stopped" in table.header else 1  # the fullest rows have no room to spare
    grid = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, gap))
    for row in table.rows:
        grid.add_row(*map(Text, row))
    return grid
