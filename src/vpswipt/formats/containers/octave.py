"""Octave's text format, which its `save` writes by default."""

import itertools
import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError
from vpswipt.formats.containers import tree
from vpswipt.formats.tables import text

_KEYWORD = re.compile(r"[#%]\s*(\w+):\s*(.*)")
_DENSE = re.compile(r"(u?int\d+ |float )?(complex )?(matrix|scalar)")
_PUNCTUATION = str.maketrans("(),", "   ")


class _Cursor:
    """A place in the file's lines. Going back starts again from the top."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self._open = partial(text.lines, path, max_bytes)
        self._lines = self._open()
        self.number, self.line = 0, ""
        self.ended = False

    def step(self) -> str:
        """Leave the current line, and return it."""
        if self.ended:
            raise EOFError(f"it ends at line {self.number}, inside a variable")
        line, following = self.line, next(self._lines, None)
        self.ended = following is None
        self.number, self.line = following or (self.number, "")
        return line

    def seek(self, number: int) -> None:
        if number < self.number or self.ended:
            self._lines, self.number, self.ended = self._open(), 0, False
        while self.number < number:
            self.step()

    def peek(self) -> tuple[str, str]:
        """Return the keyword and value of the next line that is not blank, if it has them."""
        while not self.line.strip() and not self.ended:
            self.step()
        match = _KEYWORD.match(self.line.strip())
        return (match[1], match[2]) if match else ("", "")

    def value(self, keyword: str) -> str:
        found, value = self.peek()
        line = self.step()
        if found != keyword:
            raise ValueError(f"line {self.number - 1} is {text.shown(line)}, not '# {keyword}:'")
        return value

    def shape(self) -> tree.Shape:
        if self.peek()[0] == "ndims":
            self.step()
            self.peek()
            shape = tuple(map(int, self.step().split()))
        else:
            shape = int(self.value("rows")), int(self.value("columns"))
        if min(shape) < 0:
            raise ValueError(f"line {self.number} gives an axis a negative length")
        return shape

    def data(self) -> Iterator[str]:
        """Yield the lines up to the next variable."""
        while not self.ended and (self.line.startswith(" (") or self.peek()[0] != "name"):
            line = self.step() if not self.ended else ""
            if not line.startswith(("#", "%")):
                yield line


def scan(path: Path, max_bytes: int) -> tree.Contents:
    cursor, budget = _Cursor(path, max_bytes), tree.Budget()
    members = {}
    for _ in cursor.data():
        pass
    while not cursor.ended:
        name, members[name] = _variable(cursor, 0, budget)
    return tree.Contents("Octave text", tree.Group(members), matlab=True)


def _variable(cursor: _Cursor, depth: int, budget: tree.Budget) -> tuple[str, tree.Node]:
    if depth > tree.MAX_DEPTH:
        raise InputError(f"line {cursor.number} is {tree.TOO_DEEP.kind}; save one numeric array")
    budget.spend()
    name, kind = cursor.value("name"), cursor.value("type").removeprefix("global ")

    def children(count: int) -> list[tuple[str, tree.Node]]:
        budget.check(count)
        return [_variable(cursor, depth + 1, budget) for _ in range(count)]

    node: tree.Node
    if kind == "cell":
        shape = cursor.shape()
        node = tree.Cells(shape, [child for _, child in children(math.prod(shape))])
    elif kind in ("struct", "scalar struct"):
        shape = cursor.shape()
        fields = dict(children(int(cursor.value("length"))))
        node = tree.structs(shape, fields) if kind == "struct" else tree.Group(fields)
        node = node.items[0] if isinstance(node, tree.Cells) and len(node.items) == 1 else node
    elif _DENSE.fullmatch(kind) or re.search("(diagonal|sparse( complex)?) matrix$", kind):
        node = _array(cursor, kind)
    elif kind.endswith("string"):
        _skip_text(cursor)
        node = tree.Other("text")
    else:
        node = tree.Other("empty" if kind == "null_matrix" else f"of Octave's type {kind!r}")
        while not cursor.ended and (keyword := cursor.peek())[0] != "name":
            if not cursor.ended:
                cursor.step()
            if keyword[0] == "length":  # an object's fields, or what a function has captured
                children(int(keyword[1]))
    for _ in cursor.data():
        pass
    return name, node


def _skip_text(cursor: _Cursor) -> None:
    """Step over strings by their lengths, since they may hold lines that look like keywords."""
    if cursor.peek()[0] == "elements":
        for _ in range(int(cursor.value("elements"))):
            left = int(cursor.value("length"))
            while left > 0:
                left -= len(cursor.step().encode()) + 1


def _array(cursor: _Cursor, kind: str) -> tree.Array:
    is_complex = "complex" in kind
    entries = int(cursor.value("nnz")) if "sparse" in kind else 0
    by_columns = cursor.peek()[0] == "ndims"
    shape = (1, 1) if kind.endswith("scalar") else cursor.shape()
    cursor.peek()
    start = cursor.number

    def fill(out: NDArray[Any]) -> None:
        cursor.seek(start)
        numbers = _Numbers(cursor)
        dtype = np.dtype(complex if is_complex else float)
        if "sparse" in kind:
            out[...] = 0
            for _ in range(entries):
                row, column = (int(index) - 1 for index in np.frombuffer(numbers.read(16)))
                out[row, column] = np.frombuffer(numbers.read(dtype.itemsize), dtype)[0]
        elif "diagonal" in kind:
            out[...] = 0
            diagonal = np.diag_indices(min(shape))
            out[diagonal] = np.frombuffer(numbers.read(min(shape) * dtype.itemsize), dtype)
        else:
            tree.fill_from(numbers.read, dtype, out.T if by_columns else out)
        numbers.finish()

    return tree.Array(shape, is_complex, fill)


class _Numbers:
    """The numbers of one variable, as a stream of float64 bytes."""

    def __init__(self, cursor: _Cursor) -> None:
        self.cursor, self.start = cursor, cursor.number
        self.words = itertools.chain.from_iterable(map(self._split, cursor.data()))

    def _split(self, line: str) -> list[str]:
        if line.count("(") != line.count(")"):
            raise ValueError(f"a number near line {self.cursor.number - 1} is cut short")
        return line.replace("NA", "NaN").replace("−", "-").translate(_PUNCTUATION).split()

    def read(self, size: int) -> bytes:
        words = itertools.islice(self.words, size // 8)
        try:
            return np.fromiter(map(float, words), float).tobytes()
        except InputError:
            raise
        except ValueError as error:
            raise ValueError(f"near line {self.cursor.number - 1}: {error}") from None

    def finish(self) -> None:
        if next(self.words, None) is not None:
            raise ValueError(f"the array at line {self.start} has more numbers than it declares")
