"""The header and the rows of a table of things at positions, with each cell's text as written."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from vpswipt.errors import InputError, warn
from vpswipt.formats.devices.kinds import DEVICE, kind_of
from vpswipt.formats.tables import sheets, splitting, text
from vpswipt.formats.tables.header import Header, by_vocabulary, merit
from vpswipt.formats.tables.numerals import is_number
from vpswipt.formats.tables.splitting import Line, Row
from vpswipt.formats.tables.vocabulary import POSITION, Column, Vocabulary

_MAX_BYTES = 2**26
_MOST_TITLES = 200
_MOST_SUMMARIES = 10
_RULE = re.compile(r"[-=:+_| ]{3,}")
_KEY = re.compile(r"[a-z_]+\s*=")
_DELIMITERS = {",": "a comma", ";": "a semicolon", "\t": "a tab", " ": "a space"}


@dataclass(frozen=True)
class Kind:
    """One kind of table, with at `most` so many rows. `one` is what a row is, as in "a device".

    The columns of the quantities in `texts` may hold anything, even a comment's mark.
    """

    vocabulary: Vocabulary
    one: str
    most: int
    texts: tuple[str, ...] = ("name",)

    @property
    def noun(self) -> str:
        """What a row is, without the article."""
        return self.one.partition(" ")[2]


@dataclass(frozen=True)
class Grid:
    """A table whose rows have a cell for each heading. `sheet` is "" for a text file."""

    kind: Kind
    header: Header
    columns: dict[str, Column]
    rows: list[Row]
    sheet: str

    def cells(self, name: str) -> list[Line]:
        """Return the cells of one quantity's column, each with its line."""
        return [(line, cells[self.columns[name].index]) for line, cells in self.rows]

    def ignored(self) -> list[tuple[int, str, list[str]]]:
        """Return the index, the heading and the filled cells of each column that is left out."""
        used = {column.index for column in self.columns.values()}
        return [
            (index, heading, [cells[index] for _, cells in self.rows if cells[index]])
            for index, heading in enumerate(self.header.headings)
            if index not in used
        ]


def read_grid(file: Path, kind: Kind, remarks: list[str]) -> Grid:
    """Read the table in a text file, or on the one sheet of a spreadsheet that is of this kind."""
    if not sheets.is_workbook(file):
        return _grid(splitting.records(text.lines(file, _MAX_BYTES)), "", kind, remarks)
    sheet = _sheet(file, kind)
    try:
        grid = _grid(enumerate(sheet.lines, 1), sheet.name, kind, remarks)
    except InputError as error:
        raise InputError(f"in the sheet {sheet.name!r}, {sheet.explain(error)}") from None
    _check_saved(sheet, grid)
    for doubt in sheet.hidden_among(line for line, _ in grid.rows):
        warn(f"{file}: {doubt}")
    return grid


def kinds_in(file: Path) -> set[str]:
    """Say what the file's tables with positions list. Where nothing tells, it is devices."""
    vocabulary = Vocabulary(POSITION)
    if sheets.is_workbook(file):
        headers = [(sheet.name, header) for sheet, header in _headers(file, vocabulary)]
    else:
        top = _top(splitting.records(text.lines(file, _MAX_BYTES)))
        headers = [("", by_vocabulary(top, vocabulary, is_sheet=False))] if top else []
    return {kind_of(name, x.cells) or DEVICE for name, x in headers if merit(x, vocabulary)[0]}


def _headers(file: Path, vocabulary: Vocabulary) -> list[tuple[sheets.Sheet, Header]]:
    """Return each sheet that is not empty, with its likeliest header."""
    return [
        (sheet, by_vocabulary(top, vocabulary, is_sheet=True))
        for sheet in sheets.read_sheets(file, _MAX_BYTES, verbatim=True)
        if (top := _top(enumerate(sheet.lines, 1)))
    ]


def _sheet(file: Path, kind: Kind) -> sheets.Sheet:
    """Pick the sheet with positions. Of several, those of the other kind are passed over."""
    if not (headers := _headers(file, kind.vocabulary)):
        raise InputError("the spreadsheet is empty")
    placed = [(sheet, x) for sheet, x in headers if merit(x, kind.vocabulary)[0]]
    if len(placed) < 2:
        return max(headers, key=lambda pair: merit(pair[1], kind.vocabulary))[0]
    own = [sheet for sheet, x in placed if kind_of(sheet.name, x.cells) in (kind.noun, "")]
    if len(own) != 1:
        raise InputError(
            f"several sheets have positions: {sheets.listed(own or [x for x, _ in placed])}; keep "
            "the devices on one, named Devices, and the access points on one, named Mounts"
        )
    return own[0]


def _check_saved(sheet: sheets.Sheet, grid: Grid) -> None:
    """Refuse a formula with no value, which would take a default value or drop its row."""
    used, rows = {x.index + 1 for x in grid.columns.values()}, dict(grid.rows)
    for row, column in sheet.unsaved:
        is_blank = not "".join(sheet.lines[row - 1 : row]).strip()
        is_place = column - 1 in (grid.columns["x"].index, grid.columns["y"].index)
        drops_row = row > grid.header.line and is_blank and is_place
        if column in used and (row in rows or drops_row):
            cause = sheets.no_value(row, column)
            raise InputError(f"in the sheet {grid.sheet!r}, {cause}; {sheets.SAVE_VALUES}")


def _filled(lines: Iterable[Line]) -> Iterator[Line]:
    return (line for line in lines if line[1].strip() and not _RULE.fullmatch(line[1]))


def _top(lines: Iterable[Line]) -> list[Line]:
    """Take the lines among which the header is sought."""
    return list(itertools.islice(_filled(lines), _MOST_TITLES))


def _grid(source: Iterable[Line], sheet: str, kind: Kind, remarks: list[str]) -> Grid:
    lines, vocabulary = _filled(source), kind.vocabulary
    if not (top := _top(lines)):
        raise InputError("the file is empty")
    header = by_vocabulary(top, vocabulary, bool(sheet))
    if not any(merit(header, vocabulary)):
        raise InputError(
            f"line {header.line} names no column x_m, and no other line does; "
            f"put a header such as name,x_m,y_m above the {kind.noun}s"
        )
    columns = vocabulary.columns(header.headings, header.line)
    below = (x for x in itertools.chain(top, lines) if x[0] > (header.units_line or header.line))
    found = list(
        itertools.islice(_rows(below, header, columns, kind, remarks), kind.most + _MOST_SUMMARIES)
    )
    found = _without_summary(found, columns, kind, remarks)
    if not found:
        raise InputError(f"there is no row below the header on line {header.line}; add {kind.one}")
    if len(found) > kind.most:
        raise InputError(
            f"line {found[kind.most][0]} is {kind.noun} {kind.most + 1}; "
            f"give at most {kind.most} {kind.noun}s"
        )
    if not sheet:
        _check_widths(found, header, columns, kind)
    width = len(header.headings)
    rows = [(line, (cells + [""] * width)[:width]) for line, cells in found]
    return _with_stand_ins(Grid(kind, header, columns, rows, sheet))


def _with_stand_ins(grid: Grid) -> Grid:
    """Read a column such as Height for a quantity that the table lacks.

    One such as Device may as well hold a type, so it gives names only if no two are alike.
    """
    columns = dict(grid.columns)
    for index, heading, filled in grid.ignored():
        column = grid.kind.vocabulary.stand_in(heading, index)
        if column and filled and (column.unit or len(set(filled)) == len(filled)):
            columns.setdefault(column.quantity.name, column)
    return replace(grid, columns=dict(sorted(columns.items(), key=lambda x: x[1].index)))


def _rows(
    lines: Iterable[Line],
    header: Header,
    columns: dict[str, Column],
    kind: Kind,
    remarks: list[str],
) -> Iterator[Row]:
    """Yield the rows that are no comment, are not blank and do not repeat the header."""
    strict = {x.index for name, x in columns.items() if name not in kind.texts}
    last = len(_trimmed(header.cells)) - 1
    for number, line in lines:
        cells = header.split(line)
        if not any(cells) or _trimmed(cells) == _trimmed(header.cells):
            continue
        if splitting.COMMENT.match(line) and cells[0]:
            place = [cells[i] for i in (columns["x"].index, columns["y"].index) if i < len(cells)]
            numbered = re.match(r"#\d", cells[0])
            if 0 in strict or not (numbered or any(map(is_number, place))):
                continue
            if not numbered and not line.lstrip().startswith('"'):
                remarks.append(
                    f"line {number} starts as a comment does, with {text.shown(cells[0])}, but has "
                    f"a position and is read as {kind.one}; to leave it out, delete it"
                )
        if last in strict and last < len(cells) and (note := re.search(r"\s#", cells[last])):
            cells[last:] = [cells[last][: note.start()].strip()]
        elif cells[last + 1 : last + 2] == ["#"]:
            del cells[last + 1 :]
        yield number, cells


def _without_summary(
    found: list[Row], columns: dict[str, Column], kind: Kind, remarks: list[str]
) -> list[Row]:
    """Drop the last rows, such as Total, that sum up the others.

    A sum is often drawn across every column, the positions too. So such a row stays only if it is
    complete and says yes or no under `data`, or is called Max or Min, as a device may well be.
    """
    line, cells = found[-1] if found else (0, [])
    if not splitting.SUMMARY.fullmatch(label := next(filter(None, cells), "")):
        return found
    own = {name: "".join(cells[x.index : x.index + 1]) for name, x in columns.items()}
    is_complete = is_number(own["x"]) and is_number(own["y"]) and own.get("data") != ""
    if is_complete and (label.lower() in ("max", "min") or own.get("data", "").isalpha()):
        remarks.append(
            f"line {line}, {text.shown(label)}, is read as {kind.one}; "
            "if it sums up the others, delete it"
        )
        return found
    others = _without_summary(found[:-1], columns, kind, remarks)
    remarks.append(f"line {line}, {text.shown(label)}, sums up the others, and is left out")
    return others


def _trimmed(cells: list[str]) -> list[str]:
    """Drop the blank cells at the end of a row."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _check_widths(found: list[Row], header: Header, columns: dict[str, Column], kind: Kind) -> None:
    """Refuse a cell too many or too few, since the others shift and may still look sound."""
    least, most = len(_trimmed(header.cells)), len(header.cells)
    all_alike = len({len(cells) for _, cells in found}) == 1
    mark = _DELIMITERS.get(header.delimiter, repr(header.delimiter))
    quote = f"put quotes around a {' or a '.join(kind.texts)} that holds one"
    after = columns["harvester"].index + 1 if "harvester" in columns else None
    for line, cells in found:
        count = f"line {line} has {text.counted(len(cells), 'cell')} for {least} columns"
        if len(cells) < least:
            raise InputError(f"{count}; give each column a cell, even a blank one, with {mark}")
        if len(cells) > most and (any(cells[most:]) or not all_alike):
            decimals = ", and write decimals with a point" if header.delimiter == "," else ""
            raise InputError(f"{count}; {mark} ends a cell, so {quote}{decimals}")
        if after and ":" in cells[after - 1] and _KEY.match("".join(cells[after : after + 1])):
            raise InputError(
                f"line {line}: {text.shown(cells[after])} seems to belong to the harvester before "
                f"it; {mark} ends a cell, so {quote}"
            )
