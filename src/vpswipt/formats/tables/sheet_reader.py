"""A script that prints a workbook's sheets as JSON: by name, what makes up a `sheets.Sheet`.

It runs in a process of its own. Calamine allocates the whole rectangle between a sheet's furthest
cells, and aborts if it cannot, so a file of two far cells could otherwise end the caller's process.
"""

import contextlib
import json
import sys
import zipfile
from functools import reduce
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

_TRUE = "1", "true"

Cell = tuple[int, int]


def _limit_memory(most: int) -> None:
    """Where the system enforces no such limit, a failure still ends only this process."""
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _text(value: object, verbatim: bool = False) -> str:
    """Turn a cell's value into text with no tab or line feed in it.

    >>> [_text(value) for value in (915.0, 0.1, 'Pin\\n"swept"')]
    ['915', '0.1', 'Pin\\x0bswept']
    """
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if verbatim:
        return " ".join(str(value).replace("\t", " ").splitlines()).strip()
    lines = (" ".join(line.split()) for line in str(value).replace('"', " ").splitlines())
    return "\v".join(filter(None, lines))  # That is `splitting.BREAK`.


def _unseen(path: str, name: str) -> tuple[list[int], list[Cell]]:
    """Find the hidden rows of .xlsx, and its formulas with no saved value, counting from 1.

    Calamine tells of neither. A program that cannot calculate saves no value, or saves 0 and asks
    for a calculation on loading.
    """
    hidden: list[int] = []
    unsaved: list[Cell] = []
    with Path(path).open("rb") as file:
        if file.read(2) != b"PK":
            return hidden, unsaved
    with zipfile.ZipFile(path) as archive:
        parts = {x.lower().replace("\\", "/"): x for x in archive.namelist()}
        if "xl/workbook.xml" not in parts:
            return hidden, unsaved
        book, links = (
            ElementTree.fromstring(archive.read(parts[x]))
            for x in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        stale = any(x.get("fullCalcOnLoad") in _TRUE for x in book.iterfind("{*}calcPr"))
        entry = next(x for x in book.iterfind("{*}sheets/*") if x.get("name") == name)
        key = next(value for attribute, value in entry.items() if attribute.endswith("}id"))
        target = next(x.attrib["Target"] for x in links if x.get("Id") == key)
        part = parts["xl/" + target.lower().lstrip("/").removeprefix("xl/")]
        number = 0
        for _, row in ElementTree.iterparse(archive.open(part)):
            if not row.tag.endswith("}row"):
                continue
            number, column = int(row.get("r", number + 1)), 0
            hidden += [number] * (row.get("hidden") in _TRUE)
            for cell in row if row.find("*/{*}f") is not None else ():
                letters = cell.get("r", "").rstrip("0123456789")
                column = reduce(lambda n, x: 26 * n + int(x, 36) - 9, letters, 0) or column + 1
                value = cell.findtext("{*}v")
                lacking = not value and cell.get("t") not in ("str", "inlineStr")
                if cell.find("{*}f") is not None and (lacking or (stale and value == "0")):
                    unsaved.append((number, column))
            row.clear()
    return hidden, unsaved


def _merged(sheet: Any) -> list[tuple[Cell, Cell]]:
    """Where a format does not tell them, as .ods, calamine gives None or raises, by its release."""
    from python_calamine import CalamineError

    try:
        return list(sheet.merged_cell_ranges or ())
    except CalamineError:
        return []


def _lines(sheet: Any, unsaved: list[Cell], verbatim: bool) -> list[str]:
    """Cells that are merged down a column, as pandas writes an index, each have its value."""
    rows = sheet.to_python(skip_empty_area=False)
    for line, column in unsaved:
        for row in rows[line - 1 : line]:
            row[column - 1 : column] = [""] * (column <= len(row))
    for (top, left), (bottom, right) in _merged(sheet):
        for row in rows[top + 1 : bottom + 1] if left == right else ():
            row[left : left + 1] = rows[top][left : left + 1]
    return ["\t".join(_text(value, verbatim) for value in row) for row in rows]


def _sheets(path: str, most_cells: int, verbatim: bool) -> dict[str, Any] | str:
    """Return the sheets, or the reason why they are not read."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

    found, cells = {}, 0
    too_many = (
        f"its sheets span more than {most_cells} cells; remove any stray cell far from the table, "
        "or save the table as CSV"
    )
    try:
        with Path(path).open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)  # This goes by content, not by name.
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            if sheet.end is None:
                continue
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
            if cells > most_cells:
                return too_many
            hidden, unsaved = _unseen(path, about.name)
            found[about.name] = _lines(sheet, unsaved, verbatim), hidden, unsaved
    except PasswordError:
        return "the workbook has a password; save it without one"
    except CalamineError as error:
        cause = " ".join(str(error).split())[:120]
        if "limit exceeded" in cause:
            return too_many
        return f"the file is no spreadsheet, or a damaged one ({cause}); save the table as CSV"
    return found


if __name__ == "__main__":
    _limit_memory(int(sys.argv[3]))
    json.dump(_sheets(sys.argv[1], int(sys.argv[2]), sys.argv[4] == "1"), sys.stdout)
