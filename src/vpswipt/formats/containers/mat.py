"""MAT-files up to version 7. Version 7.3 is HDF5.

`scipy.io.loadmat` unpacks a whole variable before anything inside it can be checked, and it
recurses without a limit. So the tags of versions 5 to 7 are walked here: that gives the size
of every nested array first, and then reads just one of them.
"""

import math
import struct
import zlib
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from vpswipt.formats.containers import tree

_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC = range(6, 16)
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_TEXT = tree.Other("text")
_OBJECT = tree.Other("a MATLAB object, such as a table, a string or a function")
_STEP = 2**20


def is_version_5(head: bytes) -> bool:
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def is_version_4(head: bytes) -> bool:
    """Version 4 has no signature, only five plausible integers and then a name."""
    for order, machine in ("<", 0), (">", 1000):
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5i", head.ljust(20))
        plausible = 0 <= kind - machine <= 52 and min(rows, columns) >= 0 and imaginary in (0, 1)
        if plausible and 1 < length <= 64 and head[19 + length : 20 + length] == b"\0":
            return True
    return False


def scan_version_4(path: Path) -> tree.Contents:
    from scipy.io import loadmat, whosmat

    def fill(name: str, out: NDArray[Any]) -> None:
        values = loadmat(path, appendmat=False, variable_names=[name])[name]
        out[...] = values if isinstance(values, np.ndarray) else values.toarray()

    members: dict[str, tree.Node] = {}
    with path.open("rb") as file:
        order = "<" if file.read(4)[2:] == b"\0\0" else ">"
        file.seek(0)
        for name, shape, kind in whosmat(path, appendmat=False):
            # SciPy's list does not say which variables are complex; their headers do.
            code, rows, columns, imaginary, length = struct.unpack(order + "5i", file.read(20))
            width = (8, 4, 4, 2, 2, 1)[code // 10 % 10] * (1 + imaginary)
            if file.seek(length + rows * columns * width, 1) > path.stat().st_size:
                raise EOFError(f"it ends inside {name}")
            is_complex = bool(imaginary) or (kind == "sparse" and columns == 4)
            array = tree.Array(tuple(map(int, shape)), is_complex, partial(fill, name))
            members[name] = _TEXT if kind == "char" else array
    return tree.Contents("MAT v4", tree.Group(members), matlab=True)


def scan_version_5(file: BinaryIO) -> tree.Contents:
    file.seek(126)
    order = "<" if file.read(2) == b"IM" else ">"
    end, position = file.seek(0, 2), 128
    members: dict[str, tree.Node] = {}
    budget = tree.Budget()
    while position < end:
        file.seek(position)
        kind, size = struct.unpack(order + "II", file.read(8))
        if position + 8 + size > end:
            raise EOFError(f"a variable lacks its last {position + 8 + size - end} bytes")
        packed = kind == _COMPRESSED
        start = position + 8 if packed else position
        position += 8 + size
        stream = _Variable(file, start, position, packed, order)
        name, node = _matrix(stream, 0, budget)
        if _was_walked(node):
            position = position if packed else start + stream.position
            stream.verify()
        stream.rewind()
        if name:  # the unnamed variable is the workspace of MATLAB's objects
            members[name] = node
    return tree.Contents("MAT v5", tree.Group(members), matlab=True)


class _Variable:
    """The bytes of one variable, unpacked on the way. Going back starts again from the top."""

    def __init__(self, file: BinaryIO, start: int, end: int, packed: bool, order: str) -> None:
        self.file, self.start, self.end, self.packed, self.order = file, start, end, packed, order
        self.rewind()

    def rewind(self) -> None:
        self.position, self._next = 0, self.start
        self._unpacker = zlib.decompressobj()

    def _some(self, size: int) -> bytes:
        """Read up to `size` bytes, and none only at the end."""
        while self.packed and not self._unpacker.eof:
            source = self._unpacker.unconsumed_tail or self._raw(min(max(size, 4096), _STEP))
            if (data := self._unpacker.decompress(source, size)) or not source:
                return data
        return b"" if self.packed else self._raw(size)

    def _raw(self, size: int) -> bytes:
        self.file.seek(self._next)
        data = self.file.read(max(min(size, self.end - self._next), 0))
        self._next += len(data)
        return data

    def read(self, size: int) -> bytes:
        parts = []
        self.position += size
        while size:
            parts.append(self._some(size))
            if not parts[-1]:
                raise EOFError("it ends inside a variable")
            size -= len(parts[-1])
        return b"".join(parts)

    def seek(self, position: int) -> None:
        if not self.packed:
            self.position, self._next = position, self.start + position
        if position < self.position:
            self.rewind()
        while self.position < position:
            self.read(min(position - self.position, _STEP))

    def verify(self) -> None:
        """Unpack the padding that is left, so that zlib compares its checksum."""
        if self.packed:
            for _ in range(64):
                self._some(_STEP)
            if not self._unpacker.eof:
                raise EOFError("compressed data does not end where it should")
            self.rewind()

    def tag(self) -> tuple[int, int, int]:
        """Read the type and size of the next element, and the position of the one after it."""
        (kind,) = struct.unpack(self.order + "I", self.read(4))
        if kind >> 16:  # up to four bytes of data share eight with their tag
            return kind & 0xFFFF, kind >> 16, self.position + 4
        (size,) = struct.unpack(self.order + "I", self.read(4))
        return kind, size, self.position + size + -size % 8

    def element(self, limit: int = _STEP) -> tuple[int, bytes]:
        kind, size, after = self.tag()
        if size > limit:
            raise ValueError(f"an element of {size} bytes")
        data = self.read(size)
        self.seek(after)
        return kind, data

    def numbers(self, most: int = 64) -> NDArray[Any]:
        kind, data = self.element(8 * most)
        return np.frombuffer(data, self.dtype(kind))

    def dtype(self, kind: int) -> np.dtype[Any]:
        if kind not in _TYPES:
            raise ValueError(f"numbers of unknown type {kind}")
        return np.dtype(self.order + _TYPES[kind])


def _matrix(stream: _Variable, depth: int, budget: tree.Budget) -> tuple[str, tree.Node]:
    """Read the name and node of the matrix element that comes next."""
    budget.spend()
    kind, size, after = stream.tag()
    if kind != _MATRIX:
        raise ValueError(f"an element of type {kind} in place of an array")
    name, node = _content(stream, depth, budget) if size else ("", tree.Other("empty"))
    if depth and stream.position > after:
        raise ValueError("an array is longer than it declares")
    if depth and not _was_walked(node):
        stream.seek(after)
    return name, node


def _was_walked(node: tree.Node) -> bool:
    """Say whether the stream is at the node's end. Octave overstates the size of some texts."""
    return node is _TEXT or isinstance(node, tree.Group | tree.Cells)


def _content(stream: _Variable, depth: int, budget: tree.Budget) -> tuple[str, tree.Node]:
    flags = int(stream.numbers()[0])
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(stream.numbers().tolist())
    name = stream.element()[1].decode(errors="replace")
    if min(shape, default=0) < 0:
        raise ValueError("an axis of negative length")
    if flags & _IS_LOGICAL:
        return name, tree.Other("logical")
    if kind in _NUMERIC or kind == _SPARSE:
        fill = partial(_fill, stream, stream.position, flags, depth == 0)
        return name, tree.Array(shape, bool(flags & _IS_COMPLEX), fill)
    if kind == _CHAR:
        stream.seek(stream.tag()[2])
        return name, _TEXT
    if kind not in (_CELL, _STRUCT):
        return name, _OBJECT
    if depth >= tree.MAX_DEPTH:
        return name, tree.TOO_DEEP
    count = math.prod(shape)
    budget.check(count)
    if kind == _CELL:
        items = [_matrix(stream, depth + 1, budget)[1] for _ in range(count)]
        return name, tree.Cells(shape, items)
    width, names = max(int(stream.numbers()[0]), 1), stream.element()[1]
    fields = [
        names[at : at + width].split(b"\0")[0].decode(errors="replace")
        for at in range(0, len(names), width)
    ]
    budget.spend(count)
    structs: list[tree.Node] = [
        tree.Group({field: _matrix(stream, depth + 1, budget)[1] for field in fields})
        for _ in range(count)
    ]
    return name, structs[0] if count == 1 else tree.Cells(shape, structs, "()")


def _fill(stream: _Variable, start: int, flags: int, alone: bool, out: NDArray[Any]) -> None:
    """Read the array whose data begins at `start`. If it stands `alone`, verify its checksum."""
    stream.seek(start)
    if flags & 0xFF == _SPARSE:
        rows, starts, values = (stream.numbers(out.size + 1) for _ in range(3))
        if flags & _IS_COMPLEX:
            values = values + 1j * stream.numbers(out.size + 1)
        tree.fill_sparse(out, rows, starts, values)
    else:
        for part in (out.real, out.imag) if flags & _IS_COMPLEX else (out,):
            stream.seek(start)
            kind, size, start = stream.tag()
            dtype = stream.dtype(kind)  # MATLAB stores whole numbers in the smallest type that fits
            if size != part.size * dtype.itemsize:
                raise ValueError(f"{size} bytes for an array of {tree.sizes(out.shape)}")
            tree.fill_from(stream.read, dtype, part.T)
    if alone:
        stream.verify()
