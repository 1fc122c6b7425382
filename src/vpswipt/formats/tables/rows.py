"""Split a text table into rows of cells: find its delimiter, its header and its decimal mark."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from vpswipt.errors import InputError
from vpswipt.formats.tables import text
from vpswipt.formats.tables.numerals import Numerals, is_number

# A line that starts with a spreadsheet's error, such as #N/A or #DIV/0!, is no comment.
COMMENT = re.compile(r'[ \t"]*(%|!|//|```|#(?![A-Z/0]+[!?]|N/A|NV\b|##+[,;\t]\S))')
# A spreadsheet's user labels a last row so if it sums up the others.
SUMMARY = re.compile(r"(?i)((grand )?total|sum|mean|average|avg|median|min|max)\W*")
DELIMITERS = (";", "\t", "|", ",", " ")
BREAK = "\v"  # A line break inside a cell. The csv module would take a line feed for a row's end.
_SAMPLE_LINES, _SAMPLE_SIZE = 1000, 2**17
_FLOAT = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"\(\s*({_FLOAT})\s*,\s*({_FLOAT})\s*\)")  # as C++ and Fortran print
_SPACED = re.compile(r"(?<=[\d.])\s+([-+])\s+(?=[\d.,eE+-]*\*?[ijIJ])")
_WORD = re.compile(r'"[^"]*"|\([^()]*\)|\S+')
_POWER_UNIT = r"[^\W\d_]?W|dB[mW]?|%"
_CIRCUIT_UNIT = re.compile(r"[muµμ]?V|[kM]?(?:ohms?|Ω)", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"(.*[\d.])\s*({_POWER_UNIT}|{_CIRCUIT_UNIT.pattern})", re.IGNORECASE)
_UNIT_ALONE = re.compile(rf"[(\[].*[^\dij)].*[)\]]|[(\[]?(?:{_POWER_UNIT}|-)[)\]]?", re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"\s*[^"\s](?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*"(?:[,;\t| ]|$)')
_STARTS_AS_DATA = re.compile(r"\s*[-+−]?[\d.]+[,;\t|]")
_MOST_LINES_IN_A_CELL = 20

Row = tuple[int, list[str]]
Lines = Iterator[tuple[int, str]]


def split_unit(cell: str) -> tuple[str, str]:
    """
    >>> split_unit("-20 dBm"), split_unit("4,5%"), split_unit("7")
    (('-20', 'dBm'), ('4,5', '%'), ('7', ''))
    """
    match = _WITH_UNIT.fullmatch(cell.strip()) if len(cell) < 100 else None
    return (match[1], match[2]) if match else (cell, "")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, less the empty ones at its end."""
    if "(" in line and "," in line and delimiter != ";":
        line = _PAIR.sub(r"(\1+\2j)", line).replace("+-", "-")
    if delimiter == " ":
        return _split_at_spaces(line.rstrip().removesuffix(";"))
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise text.damaged(error) from None
    else:
        cells = line.rstrip().removesuffix(";").split(delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def split_verbatim(line: str, delimiter: str) -> list[str]:
    """Every cell of a line that may hold names. Only quotes around a whole cell are taken off.

    >>> split_verbatim('"a, b" , "Big" shelf,(1,2),', ",")
    ['a, b', '"Big" shelf', '(1', '2)', '']
    """
    if delimiter == " ":
        pattern = r'"((?:[^"]|"")*+)"(?!\S)|(\S+)'
    else:
        mark = re.escape(delimiter)
        pattern = rf'(?:^|(?<={mark}))(?: *+"((?:[^"]|"")*+)" *+(?={mark}|$)|([^{mark}]*))'
    cells, end = [], -1
    for match in re.finditer(pattern, line):
        if match.start() > end:
            cell = match[2] if match[1] is None else match[1].replace('""', '"')
            cells.append(cell.strip().strip(text.MARGINS))
        end = match.end()
    return cells


def declared_delimiter(line: str) -> str:
    """The delimiter that a first line such as `sep=;` declares, or ""."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', line.strip(" "), re.IGNORECASE)
    return declared[1] if declared else ""


def _split_at_spaces(line: str) -> list[str]:
    cells: list[str] = []
    for word in _WORD.findall(_SPACED.sub(r"\1", line)):
        is_unit = not word[-1].isdigit() and _UNIT_ALONE.fullmatch(word) and not is_number(word)
        is_unit = is_unit or bool(cells and _CIRCUIT_UNIT.fullmatch(word) and is_number(cells[-1]))
        if cells and is_unit and not _UNIT_ALONE.fullmatch(cells[-1]):
            cells[-1] += " " + word
        else:
            cells.append(word.strip('"'))
    real, imaginary = cells[::2], cells[1::2]
    signed = all(re.fullmatch(r"[-+][\d.,]+([eE][-+]?\d+)?[ij]", cell) for cell in imaginary)
    if signed and len(real) == len(imaginary) and not any(x.endswith(("i", "j")) for x in real):
        return [a + b for a, b in zip(real, imaginary, strict=True)]  # from "%f %+fi"
    return cells


def _numeric(cells: list[str]) -> float:
    """The share of cells that are numbers. A lone i or j is more likely a column's name."""
    filled = [cell.strip() for cell in cells[:64] if cell.strip()]
    # With volts or ohms, a number is as likely to be part of a title or a heading.
    parts = zip(filled, map(split_unit, filled), strict=True)
    numbers = [cell for cell, (x, unit) in parts if is_number(x) and not _CIRCUIT_UNIT.match(unit)]
    if len(numbers) < len(filled):
        numbers = [cell for cell in numbers if cell.lower() not in ("i", "j")]
    return len(numbers) / max(len(filled), 1)


def has_numbers(lines: Iterable[str], delimiter: str) -> bool:
    return any(_numeric(split(line, delimiter)) for line in lines)


def records(lines: Lines, joint: str = " ") -> Lines:
    """The lines, with those of a quoted cell joined. A quote that is never closed joins none."""
    held: list[tuple[int, str]] = []
    for number, line in lines:
        odd = line.count('"') % 2
        continues = not _STARTS_AS_DATA.match(line) if held else False
        if continues and len(held) < _MOST_LINES_IN_A_CELL:
            held.append((number, line))
            if odd and _CLOSING_QUOTE.match(line):
                yield held[0][0], joint.join(part for _, part in held)
            elif odd:
                yield from held
            held = [] if odd else held
            continue
        yield from held
        held = []
        if odd and _OPEN_QUOTE.search(line[-2000:]) and not COMMENT.match(line):
            held = [(number, line)]
        else:
            yield number, line
    yield from held


@dataclass(frozen=True)
class Table:
    """A table. `header` is empty if it has none, and `sample` holds its first rows.

    `lines()` starts at the top each time. `sheet` is the name of a spreadsheet's sheet, or "".
    `headings` are the cells of `header` with a `BREAK` between their lines.
    """

    lines: Callable[[], Lines]
    max_bytes: int
    delimiter: str
    header: list[str]
    header_line: int
    sample: list[Row]
    numerals: Numerals
    sheet: str
    headings: list[str]

    def titles(self) -> list[list[str]]:
        """The cells of the lines above the header, or above the data if there is none."""
        end = self.header_line or self.sample[0][0]
        above = itertools.takewhile(lambda line: line[0] < end, self.lines())
        return [cells for _, line in above if (cells := split(line, self.delimiter))]

    def rows(self) -> Iterator[Row]:
        """Every row of data with its line, each time from the file."""
        first = self.sample[0][0]
        repeated = self.header[-1:]
        for number, line in self.lines():
            if number < first or COMMENT.match(line):
                continue
            cells = split(line.partition(" #")[0], self.delimiter)
            if cells and not (cells[-1:] == repeated and cells == self.header):
                yield number, cells


def read_table(path: Path, max_bytes: int) -> Table:
    """The table in a text file."""
    return table_of(lambda: records(text.lines(path, max_bytes), BREAK), max_bytes)


def table_of(source: Callable[[], Lines], max_bytes: int, sheet: str = "") -> Table:
    """Work out the form of a table from its first lines. Those of a `sheet` have tabs."""

    def unbroken() -> Lines:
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
    remarks = {number for number, line in lines if COMMENT.match(line)}
    body = [(number, line.partition(" #")[0]) for number, line in lines if number not in remarks]
    declared = declared_delimiter(lines[0][1])
    delimiter = "\t" if sheet else declared or _delimiter([x for _, x in body])
    rows = [(n, cells) for n, line in body[bool(declared) :] if (cells := split(line, delimiter))]
    start = _first_data(rows)
    sample = rows[start:]
    top = itertools.takewhile(lambda line: line[0] < sample[0][0], source())
    above = [(n, line) for n, line in top if line.strip()][bool(declared) :]
    for number, line in above:
        if re.fullmatch(rf"\s*{_FLOAT}\s*\*\s*", line):
            raise InputError(
                f"line {number} is the scale factor of MATLAB's display, which rounds; "
                "write the matrix with writematrix or save"
            )
    width = max(len(cells) for _, cells in sample[:20])
    header_line, headings = _header(above, remarks, delimiter, width)
    header = [heading.replace(BREAK, " ") for heading in headings]
    numbers = ((n, split_unit(cell)[0]) for n, row in sample for cell in row[:64])
    numerals = Numerals.detect(numbers, delimiter)
    if not numerals.mark and delimiter == ",":
        numerals = Numerals()
    return Table(
        unbroken, max_bytes, delimiter, header, header_line, sample, numerals, sheet, headings
    )


def _delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the largest share of numbers, in rows of several cells."""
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
    """Where the data starts: below titles, lines such as `frequency,915`, and the header."""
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


def _is_unit(cell: str) -> bool:
    return bool(_UNIT_ALONE.fullmatch(cell) or _CIRCUIT_UNIT.fullmatch(cell))


def _header(
    above: list[tuple[int, str]], remarks: set[int], delimiter: str, width: int
) -> tuple[int, list[str]]:
    """The last line above the data that names its columns, with any row of units under it."""
    units: list[str] = []
    upper = dict(above)
    for number, line in reversed(above):
        if number in remarks:  # numpy.savetxt writes its header as a comment
            line = re.sub(r"^\s*(#|%|!|//)+ *", "", line)
        options = (split(line, mark) for mark in (delimiter, ",", ";", "\t"))
        cells = next((c for c in options if len(c) == width), split(line, delimiter))
        if delimiter == " " and len(spaced := re.split(r"\s{2,}", line.strip())) == width:
            cells = spaced
        elif delimiter == " " and len(cells) != width:  # Input power (mW) Output power (mW)
            named = re.findall(r"[^()\[\]]+[(\[][^()\[\]]*[)\]]", line)
            cells = named if len(named) == width and "".join(named) == line.rstrip() else cells
        filled = [cell.strip() for cell in cells if cell.strip()]
        if not filled or all(re.fullmatch(r"[-=:+_ ]{3,}", cell) for cell in filled):
            continue
        # A heading that is merged down over the row of units stands in both rows.
        over = itertools.chain(split(upper.get(number - 1, ""), delimiter), itertools.repeat(""))
        own = ["" if cell == heading else cell for cell, heading in zip(cells, over, strict=False)]
        marks = [x for cell in own if (x := cell.strip())]
        if marks and not units and all(map(_is_unit, marks)):
            units, units_line = own, number
        elif len(cells) == width or (number not in remarks and len(cells) > 1 and delimiter != " "):
            pairs = itertools.zip_longest(cells, units, fillvalue="")
            return number, [f"{name} {unit}" if unit else name for name, unit in pairs]
        elif number not in remarks:
            break
    return (units_line, units) if units else (0, [])
