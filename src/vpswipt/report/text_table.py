"""Tables of plain text, and their lines in a terminal. A label may wrap, but a number never."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from rich.cells import cell_len, chop_cells

WIDTH = 80

_GAP = 2
_NARROWEST_LABEL = 16
_LONGEST_UNWRAPPED = 20
_WIDEST_NUMBER = 36
_NUMBER = re.compile(r"|none|-|[-+<?]?[\d?].*")
_LABELS = ("scheme", "device", "set by")
_FOLDED = {"harvest over need": 9}  # The width of a heading that takes two lines if it must.
_WORD = re.compile(r"\S+ *| +")


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    keys: int = 1
    """If the table is cut into narrower ones, how many columns each of those repeats."""

    def labels(self) -> list[bool]:
        """Which columns hold words, and not numbers."""
        return [
            head in _LABELS
            or not all(len(x) <= _WIDEST_NUMBER and _NUMBER.fullmatch(x) for x in cells)
            for head, *cells in zip(self.header, *self.rows, strict=True)
        ]

    def widths(self) -> list[int]:
        """The width of each column, if nothing wraps."""
        return [max(map(cell_len, x)) for x in zip(self.header, *self.rows, strict=True)]

    def _least_widths(self) -> list[int]:
        """The width of each column, with its labels and its heading wrapped."""
        columns = zip(self.header, *self.rows, strict=True)
        least = [x if x <= _LONGEST_UNWRAPPED else _NARROWEST_LABEL for x in self.widths()]
        least = [_FOLDED.get(head, size) for head, size in zip(self.header, least, strict=True)]
        return [
            max([size, *(() if is_label else map(cell_len, cells))])
            for (_, *cells), size, is_label in zip(columns, least, self.labels(), strict=True)
        ]

    def cut_to(self, width: int) -> Iterator["TextTable"]:
        """Tables that each fit this many characters."""
        sizes = [size + _GAP for size in self._least_widths()]
        room, start = width + _GAP - sum(sizes[: self.keys]), self.keys
        while True:
            count = max(1, sum(used <= room for used in itertools.accumulate(sizes[start:])))
            header, *rows = (
                row[: self.keys] + row[start : start + count] for row in (self.header, *self.rows)
            )
            yield replace(self, header=header, rows=rows)
            if (start := start + count) >= len(sizes):
                return

    def lines(self) -> list[str]:
        """The title and the table, in several parts if it is too wide, and then a blank line."""
        return [x for part in self.cut_to(WIDTH) for x in (*wrap(self.title), *part._grid(), "")]

    def _grid(self) -> Iterator[str]:
        sizes, whole, labels = self._least_widths(), self.widths(), self.labels()
        folds = [head in _FOLDED for head in self.header]
        for k in sorted(range(len(sizes)), key=lambda k: (folds[k], whole[k] - sizes[k])):
            spare = WIDTH + _GAP - sum(size + _GAP for size in sizes)
            spare = 0 if folds[k] and sizes[k] + spare < whole[k] else spare
            sizes[k] = min(whole[k], sizes[k] + max(spare, 0))
        for row in self.header, ["─" * size for size in sizes], *self.rows:
            for pieces in itertools.zip_longest(*map(wrap, row, sizes), fillvalue=""):
                padded = map(_padded, pieces, sizes, labels)
                yield (" " * _GAP).join(padded).rstrip()


def _padded(text: str, width: int, is_label: bool) -> str:
    blank = " " * (width - cell_len(text))
    return text + blank if is_label else blank + text


def wrap(text: str, width: int = WIDTH) -> list[str]:
    """Lines that break at spaces, or in a word that is too long, between its keys and values.

    >>> wrap("use vp-beam:ser_target=1e-3", 20)
    ['use vp-beam:', 'ser_target=1e-3']
    """
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in _WORD.findall(text):
        is_long = cell_len(word.rstrip()) > width
        for part in re.split(r"(?<=[:/])|(?<=,)(?!\d)", word) if is_long else [word]:
            for piece in _pieces(part, width):
                if lines[-1] and cell_len(lines[-1] + piece.rstrip()) > width:
                    lines.append("")
                lines[-1] += piece
    return [line.rstrip() for line in lines]


def _pieces(part: str, width: int) -> list[str]:
    if cell_len(part.rstrip()) <= width:
        return [part]
    return [x for half in re.split("(?<==)", part) for x in chop_cells(half, width)]


def as_lines(tables: Iterable[TextTable], notes: Iterable[str]) -> list[str]:
    """Tables, each under its title, and then the notes."""
    parts = [*(table.lines() for table in tables if table.rows), *map(wrap, notes)]
    return [line for part in parts for line in part]


def shortened(text: str, most: int) -> str:
    """`text` cut in the middle, since names that start alike often end in their number.

    >>> shortened("Dairy, second shelf from the left, 12", 20)
    'Dairy, secon…eft, 12'
    """
    tail = most * 3 // 8
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"
