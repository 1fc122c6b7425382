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
    """A sheet, with a line of tabbed cells for each row. Rows and columns count from 1.

    The `hidden` rows are among the lines. The `unsaved` cells, each a row and a column, hold a
    formula with no saved value, and are blank.
    """

    name: str
    lines: list[str]
    hidden: list[int]
    unsaved: list[tuple[int, int]]

    def table(self, max_bytes: int) -> Table:
        """Open the sheet as a table of numbers."""
        return table_of(lambda: enumerate(self.lines, 1), max_bytes, sheet=self.name)

    def doubts(self) -> list[str]:
        """Return the warnings for a table of numbers, which passes over blank rows and columns."""
        doubts = self.hidden_among(n for n, x in enumerate(self.lines, 1) if x.strip())
        if self.unsaved:
            blank = "such cells are read as empty"
            doubts.append(f"{no_value(*self.unsaved[0])}, and {blank}; {SAVE_VALUES}")
        return doubts

    def explain(self, error: InputError) -> str:
        """Return an error's message, with any formula that may have caused it."""
        cause = f" ({no_value(*self.unsaved[0])}; {SAVE_VALUES})" if self.unsaved else ""
        return f"{error}{cause}"

    def hidden_among(self, rows: Iterable[int]) -> list[str]:
        """Return a warning, if any of these rows is hidden."""
        if not (found := sorted(set(rows).intersection(self.hidden))):
            return []
        shown = ", ".join(map(str, found[:_LISTED])) + ", …" * (len(found) > _LISTED)
        which = f"rows {shown} are" if len(found) > 1 else f"row {shown} is"
        return [f"{which} hidden, but read like the others; to leave a row out, delete it"]


def no_value(row: int, column: int) -> str:
    """Say that a cell lacks its value, and name it as a spreadsheet does.

    >>> no_value(4, 28)
    'the cell AB4 is a formula with no saved value'
    """
    letters = ""
    while column:
        column, place = divmod(column - 1, 26)
        letters = chr(ord("A") + place) + letters
    return f"the cell {letters}{row} is a formula with no saved value"


def is_workbook(path: Path) -> bool:
    """Say whether the content is that of .xlsx, .xlsm, .xlsb, .xls or .ods."""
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


def read_sheets(path: Path, max_bytes: int, verbatim: bool = False) -> list[Sheet]:
    """Read the sheets that hold any number. There is at least one.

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
    found = [Sheet(name, *parts) for name, parts in printed.items()]
    if sum(len(line) for sheet in found for line in sheet.lines) > max_bytes:
        raise InputError(f"the text of its cells is longer than the limit of {max_bytes} bytes")
    if verbatim:
        return found
    if sheets := [sheet for sheet in found if has_numbers(sheet.lines, "\t")]:
        return sheets
    raise InputError(f"no sheet holds a number; if its cells are formulas, {SAVE_VALUES}")


def listed(sheets: list[Sheet]) -> str:
    return text.listed([repr(sheet.name) for sheet in sheets], _LISTED)


def pick(sheets: list[Sheet], name: str | float | None) -> Sheet:
    """Return the sheet that the key `sheet` names, in any case, or else the only one."""
    if name is None:
        fitting, problem = sheets, "several sheets hold numbers:"
    else:
        fitting = [x for x in sheets if x.name.strip().casefold() == str(name).strip().casefold()]
        problem = f"sheet is {name!r}, and the sheets that hold numbers are"
    if len(fitting) != 1:
        raise InputError(f"{problem} {listed(sheets)}; pick one, such as sheet={sheets[0].name!r}")
    return fitting[0]
