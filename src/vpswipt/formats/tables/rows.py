"""Work out the form of a table of numbers: its delimiter, its first row and its decimal mark."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from vpswipt.errors import InputError
from vpswipt.formats.tables import splitting, text
from vpswipt.formats.tables.header import above_numbers
from vpswipt.formats.tables.numerals import Numerals, is_number
from vpswipt.formats.tables.splitting import BREAK, COMMENT, DELIMITERS, Line, Row, split
from vpswipt.formats.tables.units import LIKE_CIRCUIT_UNIT, split_unit

_SAMPLE_LINES, _SAMPLE_SIZE = 1000, 2**17


def _numeric(cells: list[str]) -> float:
    """Return the share of cells that are numbers. A lone i or j is likelier a column's name."""
    filled = [cell.strip() for cell in cells[:64] if cell.strip()]
    # With volts or ohms, a number is as likely to be part of a title or a heading.
    parts = ((cell, *split_unit(cell)) for cell in filled)
    numbers = [x for x, n, unit in parts if is_number(n) and not LIKE_CIRCUIT_UNIT.match(unit)]
    if len(numbers) < len(filled):
        numbers = [cell for cell in numbers if cell.lower() not in ("i", "j")]
    return len(numbers) / max(len(filled), 1)


def has_numbers(lines: Iterable[str], delimiter: str) -> bool:
    return any(_numeric(split(line, delimiter)) for line in lines)


@dataclass(frozen=True)
class Table:
    """A table of numbers. `header` is empty if it has none, and `sample` holds its first rows.

    `lines()` starts at the top each time. `sheet` is the name of a spreadsheet's sheet, or "".
    `headings` are the cells of `header` with a `BREAK` between their lines.
    """

    lines: Callable[[], Iterator[Line]]
    max_bytes: int
    delimiter: str
    header: list[str]
    header_line: int
    sample: list[Row]
    numerals: Numerals
    sheet: str
    headings: list[str]

    def titles(self) -> list[list[str]]:
        """Return the cells of the lines above the header, or above the data if there is none."""
        end = self.header_line or self.sample[0][0]
        above = itertools.takewhile(lambda line: line[0] < end, self.lines())
        return [cells for _, line in above if (cells := split(line, self.delimiter))]

    def rows(self) -> Iterator[Row]:
        """Yield every row of data, reading the file again each time."""
        first = self.sample[0][0]
        repeated = self.header[-1:]
        for number, line in self.lines():
            if number < first or COMMENT.match(line):
                continue
            cells = split(line.partition(" #")[0], self.delimiter)
            if cells and not (cells[-1:] == repeated and cells == self.header):
                yield number, cells


def too_wide(line: int, cells: int, columns: int) -> InputError:
    """Return the error for a row that has more cells than the header."""
    return InputError(
        f"line {line} has {cells} cells for {columns} columns; if its numbers have decimal "
        "commas, separate the cells with semicolons"
    )


def read_table(path: Path, max_bytes: int) -> Table:
    """Open the table in a text file."""
    return table_of(lambda: splitting.records(text.lines(path, max_bytes), BREAK), max_bytes)


def table_of(source: Callable[[], Iterator[Line]], max_bytes: int, sheet: str = "") -> Table:
    """Work out the form of a table from its first lines. Those of a `sheet` have tabs."""

    def unbroken() -> Iterator[Line]:
        return ((number, line.replace(BREAK, " ")) for number, line in source())

    lines, size = [], 0
    for number, line in unbroken():
        if line.strip():
            lines.append((number, line))
            size += len(line)
        if len(lines) >= _SAMPLE_LINES or (size > _SAMPLE_SIZE and len(lines) > 8):
            break
    if not lines:
        raise InputError("the file is empty")
    body = [(number, line.partition(" #")[0]) for number, line in lines if not COMMENT.match(line)]
    declared = splitting.declared_delimiter(lines[0][1])
    delimiter = "\t" if sheet else declared or _delimiter([x for _, x in body])
    rows = [(n, cells) for n, line in body[bool(declared) :] if (cells := split(line, delimiter))]
    sample = rows[_first_data(rows) :]
    top = itertools.takewhile(lambda line: line[0] < sample[0][0], source())
    above = [(n, line) for n, line in top if line.strip()][bool(declared) :]
    for number, line in above:
        if re.fullmatch(rf"\s*{splitting.FLOAT}\s*\*\s*", line):
            raise InputError(
                f"line {number} is the scale factor of MATLAB's display, which rounds; "
                "write the matrix with writematrix or save"
            )
    width = max(len(cells) for _, cells in sample[:20])
    header = above_numbers(above, delimiter, width)
    numbers = ((n, split_unit(cell)[0]) for n, row in sample for cell in row[:64])
    return Table(
        lines=unbroken,
        max_bytes=max_bytes,
        delimiter=delimiter,
        header=[heading.replace(BREAK, " ") for heading in header.headings],
        header_line=header.line,
        sample=sample,
        numerals=Numerals.detect(numbers, delimiter),
        sheet=sheet,
        headings=header.headings,
    )


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that leaves the largest share of numbers, in rows of several cells."""
    tried = [line[:2000] for line in lines[:: max(len(lines) // 60, 1)]]

    def score(delimiter: str) -> float:
        rows = [split(line, delimiter) for line in tried]
        shares = [_numeric(cells) if len(cells) > 1 else 0.0 for cells in rows]
        return sorted(shares)[len(shares) * 3 // 4] if shares else 0.0

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS}
    # A tab or a semicolon is no part of a number, so it wins wherever it leaves any.
    strong = [delimiter for delimiter in DELIMITERS[:3] if scores[delimiter] > 0]
    return max(strong or DELIMITERS[3:], key=scores.__getitem__)


def _first_data(rows: list[Row]) -> int:
    """Find where the data starts: below titles, lines such as `frequency,915`, and the header."""
    shares = [_numeric(cells) for _, cells in rows]
    if not any(shares):
        raise InputError("the file is text without a table of numbers")
    numeric = [i for i, share in enumerate(shares) if share]
    typical = sorted(shares[i] for i in numeric)[len(numeric) // 2]
    width = sorted(len(rows[i][1]) for i in numeric)[len(numeric) // 2]

    def is_data(i: int) -> bool:
        cells = rows[i][1]
        starts = [bool(re.match(r"\s*\(?[-+−]?[.,]?\d", cell)) for cell in cells]
        if len(cells) != width:
            return shares[i] == 1 or (shares[i] >= typical and starts[0] and starts[-1])
        return shares[i] >= min(typical, 0.5) or all(starts)

    start = next((i for i in range(len(rows)) if is_data(i)), numeric[0])
    first, second = (cells for _, cells in (rows[start:] + rows[-1:])[:2])
    if "" in first and len(second) > len(first) and not shares[start + 1] and start < numeric[-1]:
        return start + 2  # under labels that span columns, such as 868,,915
    solid = next((i for i in numeric if shares[i] >= typical and len(rows[i][1]) == width), start)
    names = [i for i in range(start, solid) if not shares[i] and not is_data(i)]
    return max((i + 1 for i in names if len(rows[i][1]) >= width), default=start)
