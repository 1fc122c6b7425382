"""The header and the rows of a table of devices, with each cell's text as it was written.

A table of numbers is found by where its numbers are. This one may be mostly names, which can look
like numbers or comments, so it is found by its headings.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from vpswipt.errors import InputError, warn
from vpswipt.formats.devices.headings import QUANTITIES, Column, columns_of, meaning
from vpswipt.formats.tables import rows, sheets, text
from vpswipt.formats.tables.numerals import is_number
from vpswipt.formats.tables.rows import Row
from vpswipt.formats.tables.words import words

MAX_DEVICES = 1024
_MAX_BYTES = 2**26
_MOST_TITLES = 200
_LONGEST_HEADER = 2**14
_RULE = re.compile(r"[-=:+_| ]{3,}")
_KEY = re.compile(r"[a-z_]+\s*=")
_QUOTE = "put quotes around a name or a harvester that holds one"

Line = tuple[int, str]


@dataclass(frozen=True)
class Grid:
    """Each row has a cell for each heading. `sheet` is the name of a spreadsheet's, or ""."""

    header: list[str]
    columns: dict[str, Column]
    rows: list[Row]
    delimiter: str
    sheet: str


@dataclass(frozen=True)
class _Header:
    line: int
    cells: list[str]
    delimiter: str
    commented: bool

    @property
    def named(self) -> set[str]:
        return {meaning(cell)[0] for cell in self.cells} - {""}

    @property
    def has_positions(self) -> bool:
        return self.named >= {"x", "y"}

    @property
    def merit(self) -> tuple[bool, int, bool]:
        """A title or a comment may mention columns too, but seldom all of them with their units."""
        meanings = map(meaning, self.cells)
        sound = {name for name, unit in meanings if unit or (name and not QUANTITIES[name].units)}
        return self.has_positions, len(sound) + len(self.named), not self.commented


def read_grid(file: Path, remarks: list[str]) -> Grid:
    """The table in a text file, or on the one sheet of a spreadsheet that has positions."""
    if not sheets.is_workbook(file):
        return _grid(rows.records(text.lines(file, _MAX_BYTES)), "", remarks)
    found = sheets.read_sheets(file, _MAX_BYTES, verbatim=True)
    headers = {
        name: _header(top, sheet=True)
        for name, sheet in found.items()
        if (top := list(itertools.islice(_filled(enumerate(sheet.lines, 1)), _MOST_TITLES)))
    }
    if not headers:
        raise InputError("the spreadsheet is empty")
    placed = {name: found[name] for name, header in headers.items() if header.has_positions}
    if len(placed) > 1:
        raise InputError(
            f"several sheets have positions: {sheets.listed(placed)}; keep the devices on one"
        )
    name = max(headers, key=lambda name: headers[name].merit)
    try:
        grid = _grid(enumerate(found[name].lines, 1), name, remarks)
    except InputError as error:
        raise InputError(f"in the sheet {name!r}, {error}{found[name].likely_cause}") from None
    _check_saved(found[name], grid, headers[name].line)
    for doubt in found[name].hidden_among(line for line, _ in grid.rows):
        warn(f"{file}: {doubt}")
    return grid


def _check_saved(sheet: sheets.Sheet, grid: Grid, header_line: int) -> None:
    """A formula with no value is blank, and would take the scenario's value or drop its row."""
    used, devices = {x.index + 1 for x in grid.columns.values()}, dict(grid.rows)
    for row, column in sheet.unsaved:
        is_blank = not "".join(sheet.lines[row - 1 : row]).strip()
        is_place = column - 1 in (grid.columns["x"].index, grid.columns["y"].index)
        if column in used and (row in devices or (row > header_line and is_blank and is_place)):
            cause = sheets.no_value(row, column)
            raise InputError(f"in the sheet {grid.sheet!r}, {cause}; {sheets.SAVE_VALUES}")


def _filled(lines: Iterable[Line]) -> Iterator[Line]:
    return (line for line in lines if line[1].strip() and not _RULE.fullmatch(line[1]))


def _grid(source: Iterable[Line], sheet: str, remarks: list[str]) -> Grid:
    lines = _filled(source)
    top = list(itertools.islice(lines, _MOST_TITLES))
    if not top:
        raise InputError("the file is empty")
    header = _header(top, bool(sheet))
    if not header.named:
        raise InputError(
            f"line {header.line} names no column x_m, and no other line does; "
            "put a header such as name,x_m,y_m above the devices"
        )

    def split(line: str) -> list[str]:
        return line.split("\t") if sheet else rows.split_verbatim(line, header.delimiter)

    below = [line for line in top if line[0] > header.line]
    headings = header.cells
    if below and _are_units(units := split(below[0][1]), headings):
        pairs = itertools.zip_longest(headings, units, fillvalue="")
        headings = [f"{x} {unit}" if _adds_to(x, unit) else x for x, unit in pairs]
        del below[0]
    columns = columns_of(headings, header.line)
    devices = _devices(itertools.chain(below, lines), split, header, columns, remarks)
    found = list(itertools.islice(devices, MAX_DEVICES + 2))
    found = _without_summary(found, columns, remarks)
    if not found:
        raise InputError(f"there is no row below the header on line {header.line}; add a device")
    if len(found) > MAX_DEVICES:
        raise InputError(
            f"line {found[MAX_DEVICES][0]} is device {MAX_DEVICES + 1}; "
            f"give at most {MAX_DEVICES} devices"
        )
    if not sheet:
        _check_widths(found, header, columns)
    width = len(headings)
    found = [(line, (cells + [""] * width)[:width]) for line, cells in found]
    return Grid(headings, columns, found, header.delimiter, sheet)


def _header(top: list[Line], sheet: bool) -> _Header:
    """The line, and the delimiter, that give the most headings that we know."""
    declared = "\t" if sheet else rows.declared_delimiter(top[0][1])
    candidates: list[_Header] = []
    for number, whole in top:
        line = whole[:_LONGEST_HEADER]
        if candidates and not re.search(r"(?i)(?<![a-z])[xy]|pos|coord|name|need", line):
            continue
        # NumPy writes its header as a comment, but a lone # heads a column of row numbers.
        bare = re.sub(r"^\s*(#|%|!|//)+ *+(?=[^,;|\t])", "", line)
        for delimiter in declared or rows.DELIMITERS:
            if sheet:
                cells = line.split("\t")
            elif delimiter == " ":
                cells = rows.split(bare, delimiter)
            else:
                cells = rows.split_verbatim(bare, delimiter)
            candidates.append(_Header(number, cells, delimiter, bare != line))
    return max(candidates, key=lambda header: header.merit)


def _are_units(cells: list[str], headings: list[str]) -> bool:
    """Whether a row holds the units of the headings above it, or of some of them."""
    pairs = zip(headings, cells, strict=False)
    known = [(name, x, cell) for x, cell in pairs if (name := meaning(x)[0])]
    units = {name for name, _, cell in known if QUANTITIES[name].unit(cell)}
    others = {name for name, x, cell in known if words(cell) and cell != x} - units
    if units:
        return not others & {"x", "y"}
    return not others and any(cell for _, _, cell in known)


def _adds_to(heading: str, unit: str) -> bool:
    """A dash is no unit, nor is a heading that is merged down, and a column of text has none."""
    name = meaning(heading)[0]
    is_text = name and not QUANTITIES[name].units
    return bool(heading and words(unit) and unit != heading and not is_text)


def _devices(
    lines: Iterable[Line],
    split: Callable[[str], list[str]],
    header: _Header,
    columns: dict[str, Column],
    remarks: list[str],
) -> Iterator[Row]:
    """The rows that are no comment, are not blank and do not repeat the header."""
    free = [x.index for name, x in columns.items() if name in ("name", "harvester")]
    strict = {x.index for x in columns.values()} - set(free)
    last = len(_trimmed(header.cells)) - 1
    for number, line in lines:
        cells = split(line)
        if not any(cells) or _trimmed(cells) == _trimmed(header.cells):
            continue
        if rows.COMMENT.match(line) and cells[0]:
            place = [cells[i] for i in (columns["x"].index, columns["y"].index) if i < len(cells)]
            numbered = re.match(r"#\d", cells[0])
            if 0 in strict or not (numbered or any(map(is_number, place))):
                continue
            if not numbered and not line.lstrip().startswith('"'):
                remarks.append(
                    f"line {number} starts as a comment does, with {text.shown(cells[0])}, but has "
                    "a position and is read as a device; to leave it out, delete it"
                )
        if last in strict and last < len(cells) and (note := re.search(r"\s#", cells[last])):
            cells[last:] = [cells[last][: note.start()].strip()]
        elif cells[last + 1 : last + 2] == ["#"]:
            del cells[last + 1 :]
        yield number, cells


def _without_summary(found: list[Row], columns: dict[str, Column], remarks: list[str]) -> list[Row]:
    """A last row such as Total is left out if it cannot be a device. One may well be called Max."""
    line, cells = found[-1] if found else (0, [])
    if not rows.SUMMARY.fullmatch(label := next(filter(None, cells), "")):
        return found
    own = {name: "".join(cells[x.index : x.index + 1]) for name, x in columns.items()}
    if is_number(own["x"]) and is_number(own["y"]) and own.get("data") != "":
        remarks.append(
            f"line {line}, {text.shown(label)}, is read as a device; "
            "if it sums up the others, delete it"
        )
        return found
    remarks.append(f"line {line}, {text.shown(label)}, sums up the others, and is left out")
    return found[:-1]


def _trimmed(cells: list[str]) -> list[str]:
    """The cells less the blank ones at the end."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _check_widths(found: list[Row], header: _Header, columns: dict[str, Column]) -> None:
    """A cell too many or too few shifts the others, which may still read as sound values."""
    least, most = len(_trimmed(header.cells)), len(header.cells)
    all_alike = len({len(cells) for _, cells in found}) == 1
    mark = {",": "a comma", ";": "a semicolon", "\t": "a tab", " ": "a space"}.get(
        header.delimiter, repr(header.delimiter)
    )
    after = columns["harvester"].index + 1 if "harvester" in columns else None
    for line, cells in found:
        count = f"line {line} has {len(cells)} cell{'s' * (len(cells) > 1)} for {least} columns"
        if len(cells) < least:
            raise InputError(f"{count}; give each column a cell, even a blank one, with {mark}")
        if len(cells) > most and (any(cells[most:]) or not all_alike):
            decimals = ", and write decimals with a point" if header.delimiter == "," else ""
            raise InputError(f"{count}; {mark} ends a cell, so {_QUOTE}{decimals}")
        if after and ":" in cells[after - 1] and _KEY.match("".join(cells[after : after + 1])):
            raise InputError(
                f"line {line}: {text.shown(cells[after])} seems to belong to the harvester before "
                f"it; {mark} ends a cell, so {_QUOTE}"
            )
