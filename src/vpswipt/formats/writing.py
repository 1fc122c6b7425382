"""Write named values to a MAT-file of version 5, or named arrays to .npz.

SciPy's `savemat` stores text as UTF-8, which Octave cuts short when it holds a character such as η
or ×. This writer stores UTF-16, as MATLAB does. SciPy in turn cannot read a character that takes
two units of UTF-16, such as an emoji, so that is spelt out.
"""

import os
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError, warn
from vpswipt.formats.atomic import atomic_path, check_target, naming_failures

_MAT_LIMIT = 2**31  # bytes in one variable that MATLAB loads from a file of version 5
# The codes of the types of data, and of the classes of arrays with their flags.
_INT8, _UINT8, _INT32, _UINT32, _DOUBLE, _UINT64, _MATRIX, _UTF16 = 1, 2, 5, 6, 9, 13, 14, 17
_CELL, _STRUCT, _CHAR, _REAL, _COMPLEX, _LOGICAL, _INTEGER = 1, 2, 4, 6, 0x806, 0x209, 15
_FIELD_BYTES = 64
_NOT_ONE_UNIT = re.compile(r"[\ud800-\udfff\U00010000-\U0010ffff]")


def check_output(path: str | os.PathLike[str], overwrite: bool) -> bool:
    """Refuse a path that cannot be written, and say whether it is a MAT-file."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".mat", ".npz"):
        raise InputError(f"the output file is {path}; give a name that ends in .mat or .npz")
    check_target(path, overwrite)
    return suffix == ".mat"


def write_arrays(
    path: str | os.PathLike[str], arrays: dict[str, NDArray[Any]], overwrite: bool = False
) -> None:
    """Write `arrays` atomically, in the format of the path's suffix. MATLAB gets columns."""
    is_mat = check_output(path, overwrite)
    for name, array in arrays.items():
        if is_mat and array.nbytes >= _MAT_LIMIT:
            raise InputError(f"{name} is beyond the 2 GiB of a MAT variable; write .npz instead")
    with naming_failures(path), atomic_path(path, overwrite) as new, new.open("wb") as file:
        if is_mat:
            columns = {name: x[:, None] if x.ndim == 1 else x for name, x in arrays.items()}
            file.writelines(_mat_pieces(columns))
        else:
            np.savez(file, **arrays)  # type: ignore[arg-type]


def mat_file(variables: dict[str, Any]) -> bytes:
    """Return the content of a MAT-file that holds these variables.

    A dict becomes a struct, None [], a bool a logical and any other number a double. An array or
    list of anything but numbers becomes a cell. One axis becomes a row.
    """
    return b"".join(_mat_pieces(variables))


def _mat_pieces(variables: dict[str, Any]) -> Iterator[bytes]:
    """Yield the file in pieces, since joining them would copy a large array several times."""
    yield b"MATLAB 5.0 MAT-file, written by vpswipt".ljust(116) + bytes(8) + b"\x00\x01IM"
    for name, value in variables.items():
        yield from _matrix(value, name)


def _matrix(value: Any, name: str = "") -> list[bytes]:
    kind, shape, data = _content(value)
    flags = _element(_UINT32, struct.pack("<II", kind, 0))
    dimensions = _element(_INT32, struct.pack(f"<{len(shape)}i", *shape))
    return _element(_MATRIX, *flags, *dimensions, *_element(_INT8, name.encode()), *data)


def _members(values: Iterable[Any]) -> list[bytes]:
    return [piece for value in values for piece in _matrix(value)]


def _content(value: Any) -> tuple[int, tuple[int, ...], list[bytes]]:
    """Return the MATLAB class of `value`, its shape and its data elements."""
    if isinstance(value, str):
        text = _NOT_ONE_UNIT.sub(_spell_out, value).encode("utf-16-le")
        return _CHAR, (1 if text else 0, len(text) // 2), _element(_UTF16, text)
    if isinstance(value, dict):
        names = b"".join(key.encode()[:63].ljust(_FIELD_BYTES, b"\0") for key in value)
        width = struct.pack("<HHi", _INT32, 4, _FIELD_BYTES)  # always in the short form
        return _STRUCT, (1, 1), [width, *_element(_INT8, names), *_members(value.values())]
    if isinstance(value, int) and 2**53 < value < 2**64:  # a seed that a double would round
        return _INTEGER, (1, 1), _element(_UINT64, struct.pack("<Q", value))
    if isinstance(value, list) and not all(isinstance(item, int | float) for item in value):
        return _CELL, (1, len(value)), _members(value)
    array = np.empty((0, 0)) if value is None else np.atleast_2d(value)
    if array.dtype.kind == "b":
        return _LOGICAL, array.shape, _element(_UINT8, array.tobytes("F"))
    if array.dtype.kind in "iuf":
        return _REAL, array.shape, _doubles(array)
    if array.dtype.kind == "c":
        return _COMPLEX, array.shape, _doubles(array.real) + _doubles(array.imag)
    return _CELL, array.shape, _members(map(str, array.ravel("F")))


def _doubles(array: NDArray[Any]) -> list[bytes]:
    return _element(_DOUBLE, array.astype("<f8", copy=False).tobytes("F"))


def _spell_out(character: re.Match[str]) -> str:
    code = character[0].encode("unicode_escape").decode()
    warn(
        f"not every reader of MAT files takes the character U+{ord(character[0]):04X}, so it is "
        f"written as {code}; to avoid that, leave it out of names and labels"
    )
    return code


def _element(data_type: int, *data: bytes) -> list[bytes]:
    size = sum(map(len, data))
    return [struct.pack("<II", data_type, size), *data, bytes(-size % 8)]
