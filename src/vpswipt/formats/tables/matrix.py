"""Arrays in text: a matrix of a+bi, or a long table with a row per entry."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError
from vpswipt.formats.containers import tree
from vpswipt.formats.tables import long_table
from vpswipt.formats.tables.numerals import is_complex, is_number
from vpswipt.formats.tables.rows import Table
from vpswipt.formats.tables.splitting import Row
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.words import axis_letter, has_factor, value_part


def scan(table: Table, doubts: tuple[str, ...] = ()) -> tree.Contents:
    """Read the array of a table, which gets these `doubts` beside its own."""
    if columns := long_table.columns(table):
        if not table.header:
            doubts += (f"there is no header, so the columns are taken as {columns}",)
        array = replace(long_table.read(table, columns), doubts=doubts)
        return tree.Contents(f"long table: {columns}", array)
    return _matrix(table, doubts)


def _matrix(table: Table, doubts: tuple[str, ...]) -> tree.Contents:
    header = [cell.strip() for cell in table.header]
    numbered = not header and _is_numbering(table.sample)
    if numbered:
        header = table.sample[0][1]
    sample = table.sample[numbered:]
    skip = _label_columns(header, [cells for _, cells in sample])
    width = len(sample[0][1])
    if _is_from_analyser(table, skip):
        raise InputError(
            f"line {table.header_line} heads a network analyser's table of S-parameters; "
            "save the measurement as Touchstone, such as .s2p"
        )

    def rows() -> Iterator[Row]:
        return itertools.islice(table.rows(), numbered, None)

    runs: list[int] = []  # the lengths of the runs of adjacent lines
    previous, has_imaginary = -1, False
    for line, cells in rows():
        if len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} cells and line {sample[0][0]} has {width}; "
                "every row of a matrix needs the same number"
            )
        has_imaginary = has_imaginary or _has_imaginary(cells[skip:])
        if line > previous + 1:
            runs.append(0)
        runs[-1] += 1
        previous = line
    if scaled := next(filter(has_factor, header[skip:]), None):
        raise InputError(
            f"line {table.header_line}: {shown(scaled)} holds a factor; multiply it out"
        )
    parts = None if has_imaginary else _part_columns(header[skip:], width - skip, table)
    shape = sum(runs), (width - skip) // (2 if parts else 1)

    def fill(out: NDArray[Any]) -> None:
        for index, (line, cells) in zip(np.ndindex(out.shape[:-1]), rows(), strict=True):
            blocked = all("nan" in cell.lower() for cell in cells[skip:])
            values = table.numerals.parse_all(
                cells[skip:], [line] * width, not has_imaginary, blocked
            )
            out[index] = values[parts[0]] + 1j * values[parts[1]] if parts else values

    doubts += _doubts(header, numbered, skip, sample)
    array = tree.Array(shape, has_imaginary or bool(parts), fill, doubts=doubts)
    kind = ("matrix" if table.sheet else "text matrix") + " with row labels" * bool(skip)
    if len(runs) > 1 and runs[0] > 1 and len(set(runs)) == 1:
        stack = replace(array, shape=(len(runs), runs[0], shape[1]), stacked=1)
        members: dict[str, tree.Node] = {"blocks": stack, "matrix": array}
        kind += f" in blocks of {runs[0]} lines"
        return tree.Contents(kind, tree.Group(members))
    return tree.Contents(kind, array)


def _is_from_analyser(table: Table, skip: int) -> bool:
    """Say whether S-parameters stand against frequency, other than as a matrix of channels."""
    ports = re.findall(r"(?i)(?:(?<![a-z])|re|im)s(\d)[_,]?(\d)(?!\d)", " ".join(table.header))
    if not ports or axis_letter(table.header[0]) != "f":
        return False
    whole = "imag" in map(value_part, table.header) or _has_imaginary(table.sample[0][1])
    framed = any(cells[0].startswith("BEGIN") for cells in table.titles())
    return not (skip and whole) or framed or any(to == source for to, source in ports)


def _doubts(header: list[str], numbered: bool, skip: int, sample: list[Row]) -> tuple[str, ...]:
    """Whole numbers along an edge may be labels or entries; say which they were taken for."""
    doubts = []
    if numbered and is_number(header[0]):
        doubts.append("the first row was taken as column numbers; write entries as 1+0i")
    first = [cells[0].strip() for _, cells in sample]
    if all(map(str.isdigit, first)) and len(set(first)) > 1:
        if skip and not header:
            doubts.append("the first column was taken as row numbers; write entries as 1+0i")
        elif not skip and all(is_complex(cells[-1]) for _, cells in sample):
            doubts.append("the first column was taken as entries; if it is an index, head it so")
    return tuple(doubts)


def _has_imaginary(cells: list[str]) -> bool:
    return bool(re.search("[ijIJ]", "".join(cells))) and any(map(is_complex, cells))


def _counts(cells: list[str]) -> bool:
    """Say whether the cells are 0, 1, 2… or 1, 2, 3…"""
    plain = [cell.strip() for cell in cells]
    return any(plain == [str(n + first) for n in range(len(plain))] for first in (0, 1))


def _is_numbering(sample: list[Row]) -> bool:
    """Say whether the first row only numbers the columns, as pandas writes it."""
    cells = sample[0][1]
    if len(sample) < 2 or len(cells) < 2:
        return False
    corner = not is_number(cells[0])  # above a column of row labels
    if not cells[0].strip() and sample[1][1][0].strip() and _counts(cells[1:]):
        return True
    below = [cell for _, row in sample[1:] for cell in row[corner:]]
    whole = [cell for cell in below if re.fullmatch(r"\s*[-+]?\d+\s*", cell)]
    return _counts(cells[corner:]) and len(whole) < len(below) / 2


def _label_columns(header: list[str], rows: list[list[str]]) -> int:
    """Count the columns at the left with no entries: empty ones, and one that names the rows."""
    skip = min(next(i for i, cell in enumerate(row) if cell.strip()) for row in rows)
    first = [row[skip] for row in rows]
    if len(rows[0]) == skip + 1:
        return skip
    if not any(map(is_number, first)):
        return skip + all(re.match(r"\s*[^\W\d]", cell) for cell in first)
    if header:
        name = header[skip].strip() if len(header) == len(rows[0]) else ""
        unnamed = not name or name.lower() in ("index", "id", "unnamed: 0")
        labels = axis_letter(name) and not any(map(str.isdigit, name))
        if (unnamed or labels) and all(cell.strip().isdigit() for cell in first):
            return skip + 1
    rest_complex = all(is_complex(cell) for row in rows[:20] for cell in row[skip + 1 :])
    return skip + (len(rows) > 1 and _counts(first) and rest_complex)


def _part_columns(header: list[str], width: int, table: Table) -> tuple[list[int], ...] | None:
    """Return the columns of the real and of the imaginary parts, where the header marks them."""
    parts = [value_part(name) for name in header]
    real, imag = ([i for i, x in enumerate(parts) if x == part] for part in ("real", "imag"))
    if not imag and "phase" not in parts:
        return None
    if len(real) == len(imag) == width / 2:
        return real, imag
    raise InputError(
        f"line {table.header_line} does not head a matrix in pairs of real and imaginary columns, "
        "nor a long table; name its columns realization, user, antenna, real, imag"
    )
