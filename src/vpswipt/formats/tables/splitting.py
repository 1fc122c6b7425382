"""Split text into the records of a table, and those into cells."""

import csv
import re
from collections.abc import Iterator

from vpswipt.formats.tables import text
from vpswipt.formats.tables.numerals import is_number
from vpswipt.formats.tables.units import LIKE_CIRCUIT_UNIT, LIKE_LONE_UNIT

# A line that starts with a spreadsheet's error, such as #N/A or #DIV/0!, is no comment.
COMMENT = re.compile(r'[ \t"]*(%|!|//|```|#(?![A-Z/0]+[!?]|N/A|NV\b|##+[,;\t]\S))')
# A spreadsheet's user labels a last row so if it sums up the others.
SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|mean|average|avg|median|min|max)\W*")
DELIMITERS = (";", "\t", "|", ",", " ")
BREAK = "\v"  # A line break inside a cell. The csv module would take a line feed for a row's end.
FLOAT = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"\(\s*({FLOAT})\s*,\s*({FLOAT})\s*\)")  # as C++ and Fortran print
_SPACED = re.compile(r"(?<=[\d.])\s+([-+])\s+(?=[\d.,eE+-]*\*?[ijIJ])")
_WORD = re.compile(r'"[^"]*"|\([^()]*\)|\S+')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"\s*[^"\s](?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*"(?:[,;\t| ]|$)')
_STARTS_AS_DATA = re.compile(r"\s*[-+−]?[\d.]+[,;\t|]")
_MOST_LINES_IN_A_CELL = 20

Line = tuple[int, str]
"""The number of a line, counting from 1, and its text."""
Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


def split(line: str, delimiter: str) -> list[str]:
    """Split a line of numbers into cells, and drop the empty ones at its end."""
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
    """Split a line that may hold names. Only quotes around a whole cell are taken off.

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
    """Return the delimiter that a first line such as `sep=;` declares, or ""."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', line.strip(" "), re.IGNORECASE)
    return declared[1] if declared else ""


def _split_at_spaces(line: str) -> list[str]:
    cells: list[str] = []
    for word in _WORD.findall(_SPACED.sub(r"\1", line)):
        lone = not word[-1].isdigit() and LIKE_LONE_UNIT.fullmatch(word) and not is_number(word)
        of_number = cells and LIKE_CIRCUIT_UNIT.fullmatch(word) and is_number(cells[-1])
        if cells and (lone or of_number) and not LIKE_LONE_UNIT.fullmatch(cells[-1]):
            cells[-1] += " " + word
        else:
            cells.append(word.strip('"'))
    real, imaginary = cells[::2], cells[1::2]
    signed = all(re.fullmatch(r"[-+][\d.,]+([eE][-+]?\d+)?[ij]", cell) for cell in imaginary)
    if signed and len(real) == len(imaginary) and not any(x.endswith(("i", "j")) for x in real):
        return [a + b for a, b in zip(real, imaginary, strict=True)]  # from "%f %+fi"
    return cells


def records(lines: Iterator[Line], joint: str = " ") -> Iterator[Line]:
    """Join the lines of each quoted cell. A quote that is never closed joins none."""
    held: list[Line] = []
    for number, line in lines:
        odd = line.count('"') % 2
        if 0 < len(held) < _MOST_LINES_IN_A_CELL and not _STARTS_AS_DATA.match(line):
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
