"""The sheets of a spreadsheet, each as the lines of a text table."""

import json
import os
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from vpswipt.errors import InputError
from vpswipt.formats.tables import sheet_reader, text
from vpswipt.formats.tables.rows import Table, has_numbers, table_of

MAX_CELLS = 5_000_000
MAX_MEMORY = 2 * 2**30
_OLE = b"\xd0\xcf\x11\xe0"  # Excel before 2007, and any workbook with a password
_LISTED = 12
SAVE_VALUES = "save the workbook from a spreadsheet program, which stores the values of formulas"


@dataclass(frozen=True)
class Sheet:
    """A line of tabbed cells for each row. Rows and columns count from 1.

    The `hidden` rows are among the lines. The `unsaved` cells, each a row and a column, hold a
    formula with no saved value, and are blank.
    """

    lines: list[str]
    hidden: list[int]
    unsaved: list[tuple[int, int]]

    def doubts(self) -> list[str]:
        """For a table of numbers, in which a blank row or column is passed over."""
        doubts = self.hidden_among(n for n, x in enumerate(self.lines, 1) if x.strip())
        if self.unsaved:
            blank = "such cells are read as empty"
            doubts.append(f"{no_value(*self.unsaved[0])}, and {blank}; {SAVE_VALUES}")
        return doubts

    @property
    def likely_cause(self) -> str:
        """Words to end an error with, or ""."""
        return f" ({no_value(*self.unsaved[0])}; {SAVE_VALUES})" if self.unsaved else ""

    def hidden_among(self, rows: Iterable[int]) -> list[str]:
        """A warning, if any of these rows is hidden."""
        if not (found := sorted(set(rows).intersection(self.hidden))):
            return []
        shown = ", ".join(map(str, found[:_LISTED])) + ", …" * (len(found) > _LISTED)
        which = f"rows {shown} are" if len(found) > 1 else f"row {shown} is"
        return [f"{which} hidden, but read like the others; to leave a row out, delete it"]


Sheets = dict[str, Sheet]


def no_value(row: int, column: int) -> str:
    """
    >>> no_value(4, 28)
    'the cell AB4 is a formula with no saved value'
    """
    letters = ""
    while column:
        column, place = divmod(column - 1, 26)
        letters = chr(ord("A") + place) + letters
    return f"the cell {letters}{row} is a formula with no saved value"


def is_workbook(path: Path) -> bool:
    """Whether the content is that of .xlsx, .xlsm, .xlsb, .xls or .ods."""
    with path.open("rb") as file:
        head = file.read(4)
    if head != b"PK\x03\x04":
        return head == _OLE
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise text.damaged(error) from None
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"})


def read_sheets(path: Path, max_bytes: int, verbatim: bool = False) -> Sheets:
    """The sheets that hold any number. There is at least one.

    With `verbatim`, cells keep their quotes and spaces, and every sheet is given.
    """
    limits = map(str, (MAX_CELLS, MAX_MEMORY))
    done = subprocess.run(
        [sys.executable, "-P", sheet_reader.__file__, path, *limits, str(int(verbatim))],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        check=False,
    )
    if b"ModuleNotFoundError" in done.stderr:
        raise InputError("reading a spreadsheet needs python-calamine; install it with pip")
    if done.returncode:
        raise InputError(
            f"the spreadsheet is damaged, or needs more than {MAX_MEMORY / 2**30:g} GiB of memory; "
            "remove any stray cell far from the table, or save the table as CSV"
        )
    printed = json.loads(done.stdout)
    if isinstance(printed, str):
        raise InputError(printed)
    found = {name: Sheet(*parts) for name, parts in printed.items()}
    if sum(len(line) for sheet in found.values() for line in sheet.lines) > max_bytes:
        raise InputError(f"the text of its cells is longer than the limit of {max_bytes} bytes")
    if verbatim:
        return found
    if sheets := {name: x for name, x in found.items() if has_numbers(x.lines, "\t")}:
        return sheets
    raise InputError(f"no sheet holds a number; if its cells are formulas, {SAVE_VALUES}")


def table(sheets: Sheets, name: str, max_bytes: int) -> Table:
    """The table on one sheet. Its lines are the sheet's rows."""
    return table_of(lambda: enumerate(sheets[name].lines, 1), max_bytes, sheet=name)


def listed(sheets: Sheets) -> str:
    names = ", ".join(map(repr, list(sheets)[:_LISTED]))
    return names + (f" and {len(sheets) - _LISTED} more" if len(sheets) > _LISTED else "")


def pick(sheets: Sheets, name: str | float | None) -> str:
    """The sheet that the key `sheet` names, in any case, or else the only one."""
    if name is None:
        fitting, problem = list(sheets), "several sheets hold numbers:"
    else:
        fitting = [x for x in sheets if x.strip().casefold() == str(name).strip().casefold()]
        problem = f"sheet is {name!r}, and the sheets that hold numbers are"
    if len(fitting) != 1:
        example = next(iter(sheets))
        raise InputError(f"{problem} {listed(sheets)}; pick one, such as sheet={example!r}")
    return fitting[0]
