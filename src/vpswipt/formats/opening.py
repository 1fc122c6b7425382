"""Tell a file's format by its content, and open it as a tree."""

import contextlib
import re
import struct
import tokenize
import zipfile
from collections.abc import Iterator
from pathlib import Path

from vpswipt.errors import InputError
from vpswipt.formats.containers import mat, netcdf, npy, octave, touchstone, tree
from vpswipt.formats.tables import matrix, sheets, text
from vpswipt.formats.tables.rows import read_table

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NETCDF_3 = b"CDF\x01", b"CDF\x02"
# What NumPy, SciPy, h5py and zipfile raise when the bytes make no sense.
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    RuntimeError,
    OverflowError,
    SyntaxError,
    struct.error,
    tokenize.TokenError,
    zipfile.BadZipFile,
)


@contextlib.contextmanager
def open_contents(path: Path, variable: str | None, max_bytes: int) -> Iterator[tree.Contents]:
    """Open a file as a tree. Its arrays can be read until the block ends.

    `variable` matters only to Touchstone, whose arrays are whichever ports it names.
    """
    try:
        with contextlib.ExitStack() as stack:
            yield _open(path, variable, max_bytes, stack)
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read it; save a part of it") from None
    except _DAMAGE as error:
        raise text.damaged(error) from error


def _open(
    path: Path, variable: str | None, max_bytes: int, stack: contextlib.ExitStack
) -> tree.Contents:
    packed = text.is_packed(path)
    file = stack.enter_context(text.open_bytes(path))
    head = file.read(2**16)
    is_hdf5 = any(head.startswith(_HDF5, at) for at in (0, *(2**n for n in range(9, 16))))
    if head.startswith(npy.MAGIC):
        return npy.scan_npy(path)
    if mat.is_version_5(head):
        while packed and file.read(2**20):  # Octave's save -zip; this verifies the checksum
            tree.check_size("unpacking it", file.tell(), max_bytes)
        return mat.scan_version_5(file)
    if packed and (is_hdf5 or head.startswith((b"PK", *_NETCDF_3)) or mat.is_version_4(head)):
        raise InputError("the file is compressed with gzip; unpack it first")
    if is_hdf5:
        from vpswipt.formats.containers.hdf5 import open_hdf5

        return stack.enter_context(open_hdf5(path, head.startswith(b"MATLAB"), max_bytes))
    if sheets.is_workbook(path):
        return _workbook(path, max_bytes)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return stack.enter_context(npy.open_npz(path))
    if mat.is_version_4(head):
        return mat.scan_version_4(path)
    if re.match(rb"MATLAB \d\.\d MAT-file", head):
        raise text.damaged("it has the title of a MAT-file and no valid header")
    if head.startswith(_NETCDF_3):
        return stack.enter_context(netcdf.open_version_3(path, max_bytes))
    if head.startswith(b"CDF\x05"):
        raise InputError("the file is netCDF-3 with 64-bit data (CDF-5); save it as netCDF-4")
    if re.match(rb'\s*(\[\s*)?\{\s*"', head):
        raise InputError("the file is JSON; save the channels as .npy, .mat or CSV")
    start = head.decode(text.encoding(head), "replace")
    if re.search(r"[#%] name: .*[\r\n]+[#%] type: ", start):
        return octave.scan(path, max_bytes)
    if touchstone.is_touchstone(path, start):
        return touchstone.scan(path, variable, max_bytes)
    return matrix.scan(read_table(path, max_bytes))


def _workbook(path: Path, max_bytes: int) -> tree.Contents:
    """Give each sheet a variable. None of several is taken unasked: the one meant may be faulty."""
    found = sheets.read_sheets(path, max_bytes)
    members: dict[str, tree.Node] = {}
    kind, question = "spreadsheet", ""
    for sheet in found:
        try:
            contents = matrix.scan(sheet.table(max_bytes), tuple(sheet.doubts()))
        except InputError as error:
            if len(found) == 1:
                raise InputError(f"in the sheet {sheet.name!r}, {sheet.explain(error)}") from None
            members[sheet.name.strip()] = tree.Other(f"not read ({sheet.explain(error)})")
        else:
            members[sheet.name.strip()] = contents.root
    if len(found) == 1:
        kind += f", {contents.format}"
    else:
        question = f"several sheets hold numbers: {sheets.listed(found)}; pick one with {{option}}"
    return tree.Contents(kind, tree.Group(members, "/"), question=question)
