"""A script that prints a workbook's sheets as JSON: by name, a line of tabbed cells for each row.

It runs in a process of its own. Calamine allocates the whole rectangle between a sheet's furthest
cells, and aborts if it cannot, so a file of two far cells could otherwise end the caller's process.
"""

import contextlib
import json
import sys
from pathlib import Path
from typing import Any


def _limit_memory(most: int) -> None:
    """Where the system enforces no such limit, a failure still ends only this process."""
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _text(value: object, verbatim: bool = False) -> str:
    """
    >>> [_text(value) for value in (915.0, 0.1, 'Pin\\n"swept"')]
    ['915', '0.1', 'Pin swept']
    """
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if verbatim:
        return " ".join(str(value).replace("\t", " ").splitlines()).strip()
    return " ".join(str(value).replace('"', " ").split())


def _lines(sheet: Any, verbatim: bool) -> list[str]:
    """Cells that are merged down a column, as pandas writes an index, each have its value."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if left == right else ():
            row[left : left + 1] = rows[top][left : left + 1]
    return ["\t".join(_text(value, verbatim) for value in row) for row in rows]


def _sheets(path: str, most_cells: int, verbatim: bool) -> dict[str, list[str]] | str:
    """The sheets, or the reason why they are not read."""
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
            found[about.name] = _lines(sheet, verbatim)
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
