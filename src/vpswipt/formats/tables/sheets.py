"""The sheets of a spreadsheet, each as the lines of a text table."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from vpswipt.errors import InputError
from vpswipt.formats.tables import sheet_reader, text
from vpswipt.formats.tables.rows import Table, has_numbers, table_of

MAX_CELLS = 5_000_000
MAX_MEMORY = 2 * 2**30
_OLE = b"\xd0\xcf\x11\xe0"  # Excel before 2007, and any workbook with a password
_LISTED = 12

Sheets = dict[str, list[str]]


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
    found = json.loads(done.stdout)
    if isinstance(found, str):
        raise InputError(found)
    if sum(len(line) for lines in found.values() for line in lines) > max_bytes:
        raise InputError(f"the text of its cells is longer than the limit of {max_bytes} bytes")
    if verbatim:
        return dict(found)
    if sheets := {name: lines for name, lines in found.items() if has_numbers(lines, "\t")}:
        return sheets
    raise InputError(
        "no sheet holds a number; if its cells are formulas, save it from a spreadsheet program, "
        "which stores their values"
    )


def table(sheets: Sheets, name: str, max_bytes: int) -> Table:
    """The table on one sheet. Its lines are the sheet's rows."""
    return table_of(lambda: enumerate(sheets[name], 1), max_bytes, sheet=name)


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
