"""Find the header of a table, and join any row of units to it.

A table of numbers is found by where its numbers are, and its header is the last line above them
that fits. A table that is mostly names, which can look like numbers or comments, has its header
wherever the most headings of its vocabulary stand.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vpswipt.formats.tables.splitting import (
    COMMENT,
    DELIMITERS,
    Line,
    declared_delimiter,
    split,
    split_verbatim,
)
from vpswipt.formats.tables.units import LIKE_CIRCUIT_UNIT, LIKE_LONE_UNIT, unit_spelt
from vpswipt.formats.tables.vocabulary import Vocabulary
from vpswipt.formats.tables.words import words

_LONGEST = 2**14
_COMMENT_MARK = r"^\s*(#|%|!|//)+ *+"  # numpy.savetxt writes its header as a comment.


@dataclass(frozen=True)
class Header:
    """The `cells` of the line that names the columns, and the `units` on `units_line`, if any."""

    line: int
    cells: list[str]
    delimiter: str
    units: Sequence[str] = ()
    units_line: int = 0
    is_sheet: bool = False

    @property
    def headings(self) -> list[str]:
        """Each cell, followed by the unit that stands under it."""
        pairs = itertools.zip_longest(self.cells, self.units, fillvalue="")
        return [f"{name} {unit}" if unit else name for name, unit in pairs]

    def split(self, line: str) -> list[str]:
        """Split a line under this header, and keep each cell's text as it was written."""
        return line.split("\t") if self.is_sheet else split_verbatim(line, self.delimiter)


def above_numbers(lines: list[Line], delimiter: str, width: int) -> Header:
    """Find the header among the `lines` above rows of `width` cells. It may have no cells."""
    units: list[str] = []
    units_line, by_number = 0, dict(lines)
    for number, line in reversed(lines):
        commented = COMMENT.match(line)
        cells = _cells(re.sub(_COMMENT_MARK, "", line) if commented else line, delimiter, width)
        if all(re.fullmatch(r"([-=:+_ ]{3,})?", cell.strip()) for cell in cells):
            continue
        # A heading that is merged down over the row of units stands in both rows.
        over = split(by_number.get(number - 1, ""), delimiter) + [""] * len(cells)
        own = ["" if cell == heading else cell for cell, heading in zip(cells, over, strict=False)]
        marks = [x for cell in own if (x := cell.strip())]
        if marks and not units and all(map(_looks_like_unit, marks)):
            units, units_line = own, number
        elif len(cells) == width or (not commented and len(cells) > 1 and delimiter != " "):
            return Header(number, cells, delimiter, units, units_line)
        elif not commented:
            break
    return Header(units_line, units, delimiter)


def _cells(line: str, delimiter: str, width: int) -> list[str]:
    """Split a header, in whichever way gives `width` cells. It may differ from the rows in that."""
    ways = [split(line, mark) for mark in (delimiter, ",", ";", "\t")]
    plain = ways[0]
    if delimiter == " ":
        named = re.findall(r"[^()\[\]]+[(\[][^()\[\]]*[)\]]", line)  # Input (mW) Output (mW)
        ways = [re.split(r"\s{2,}", line.strip()), *ways]
        ways += [named] if "".join(named) == line.rstrip() else []
    return next((cells for cells in ways if len(cells) == width), plain)


def _looks_like_unit(cell: str) -> bool:
    return bool(LIKE_LONE_UNIT.fullmatch(cell) or LIKE_CIRCUIT_UNIT.fullmatch(cell))


def by_vocabulary(lines: list[Line], vocabulary: Vocabulary, is_sheet: bool) -> Header:
    """Find the line, and the delimiter, that give the most known headings. No line is blank."""
    declared = "\t" if is_sheet else declared_delimiter(lines[0][1])
    candidates: list[tuple[Header, bool]] = []
    for number, whole in lines:
        line = whole[:_LONGEST]
        if candidates and not re.search(r"(?i)(?<![a-z])[xy]|pos|coord|name|need", line):
            continue
        bare = re.sub(_COMMENT_MARK + r"(?=[^,;|\t])", "", line)  # A lone # heads row numbers.
        for mark in declared or DELIMITERS:
            cut = split if mark == " " else split_verbatim
            cells = line.split("\t") if is_sheet else cut(bare, mark)
            candidates.append((Header(number, cells, mark, is_sheet=is_sheet), bare == line))
    header, _ = max(candidates, key=lambda x: (merit(x[0], vocabulary), x[1]))
    below = next((x for x in lines if x[0] > header.line), None)
    if below and (units := _units_among(header.split(below[1]), header, vocabulary)):
        return replace(header, units=units, units_line=below[0])
    return header


def merit(header: Header, vocabulary: Vocabulary) -> tuple[bool, int]:
    """Say whether a header names x and y, and score its known headings.

    A title or a comment may mention columns too, but seldom all of them with their units.
    """
    known = [(x, unit) for x, unit in map(vocabulary.meaning, header.cells) if x]
    named, sound = {x.name for x, _ in known}, {x.name for x, unit in known if unit or not x.units}
    return named >= {"x", "y"}, len(named) + len(sound)


def _units_among(cells: list[str], header: Header, vocabulary: Vocabulary) -> list[str]:
    """Return what a row adds to each heading, or nothing if it is no row of units."""
    added, spelt, others, is_filled = [], set(), set(), False
    for heading, cell in itertools.zip_longest(header.cells, cells, fillvalue=""):
        quantity, _ = vocabulary.meaning(heading)
        # A dash is no unit, nor is a heading that is merged down, and a column of text has none.
        is_unit = quantity and unit_spelt(cell, quantity.units)
        says = bool(heading and (is_unit or words(cell)) and cell != heading)
        added.append(cell if says and (not quantity or quantity.units) else "")
        if quantity and is_unit:
            spelt.add(quantity.name)
        elif quantity and says:
            others.add(quantity.name)
        is_filled |= bool(quantity and cell)
    are_units = not (others - spelt) & {"x", "y"} if spelt else is_filled and not others
    return added if are_units else []
