"""What a file holds, as a tree whose arrays are described but not yet read.

Every format is turned into these nodes, so that choosing an array and laying out its axes is
written once. Shapes are in the order that the file's author sees.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError

MAX_BYTES = 4 * 2**30
MAX_DEPTH = 32
MAX_NODES = 2_000_000
_BLOCK = 2**19  # numbers that are read at a time
PARTS = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q")]

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Array:
    """An array of numbers. `fill(out)` reads it, block by block, into any view of its shape.

    `axes` has a letter per axis where the file names them. The first `stacked` axes count cells
    or structs, each of which holds an array of the remaining axes. `drops` numbers the drop of
    each entry of the first axis, where the file says that some share one. `doubts` say what had
    to be guessed to find the array.
    """

    shape: Shape
    is_complex: bool
    fill: Callable[[NDArray[Any]], None]
    axes: str = ""
    stacked: int = 0
    drops: NDArray[np.int64] | None = None
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Group:
    """A struct, an HDF5 group or a whole file. `separator` joins it to its members' names."""

    members: dict[str, "Node"]
    separator: str = "."


@dataclass(frozen=True, eq=False)
class Cells:
    """A cell array, or a struct array if `brackets` are round. `items` are in MATLAB's order."""

    shape: Shape
    items: list["Node"]
    brackets: str = "{}"


@dataclass(frozen=True)
class Other:
    """Something that is not read, and what it is."""

    kind: str


Node = Array | Group | Cells | Other
TOO_DEEP = Other(f"nested more than {MAX_DEPTH} levels deep")


@dataclass(frozen=True)
class Contents:
    """An open file: its format's name, its tree, and whether MATLAB's conventions hold.

    `question` is asked of a user who names no variable, where none may be taken unasked. In it,
    `{option}` stands for the option that names one.
    """

    format: str
    root: Node
    matlab: bool = False
    question: str = ""


class UnclearError(InputError):
    """A sound file that can be read in several ways. The message lists them."""


class Budget:
    """Counts the nodes of a tree, so that a small file cannot unfold into a huge one."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, nodes: int = 1) -> None:
        self.check(nodes)
        self.spent += nodes

    def check(self, nodes: int) -> None:
        if self.spent + nodes > MAX_NODES:
            raise InputError(
                f"it declares more than {MAX_NODES} cells and fields; save one numeric array"
            )


def structs(shape: Shape, fields: Mapping[str, Node]) -> Cells:
    """Make a struct array of fields that each have a cell for every struct."""
    rows = zip(*(field.items for field in fields.values() if isinstance(field, Cells)), strict=True)
    return Cells(shape, [Group(dict(zip(fields, row, strict=True))) for row in rows], "()")


def sizes(shape: Shape) -> str:
    return " × ".join(map(str, shape)) or "1"


def check_size(what: str, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(
            f"{what} needs {_amount(size)} of memory, and the limit is {_amount(max_bytes)}; "
            "save a part of it, or raise --max-bytes (max_bytes=)"
        )


def _amount(size: int) -> str:
    units = ["bytes", "KiB", "MiB", "GiB", "TiB"]
    power = min(max(size.bit_length() - 1, 0) // 10, 4)
    return f"{min(size, 10**300) / 1024**power:.4g} {units[power]}"


def complex_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """Name the real and the imaginary field, if `dtype` is a record of just those."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    pair = next((pair for pair in PARTS if set(pair) == set(names)), None)
    return (names[pair[0]], names[pair[1]]) if pair and len(dtype.names or ()) == 2 else None


def store(out: NDArray[Any], block: NDArray[Any]) -> None:
    """Copy numbers, or records of a real and an imaginary part, into `out`."""
    if fields := complex_fields(block.dtype):
        out.real, out.imag = block[fields[0]], block[fields[1]]
    else:
        out[...] = block


def blocks(shape: Shape, unit: Shape | None = None) -> Iterator[tuple[Any, ...]]:
    """Yield indices that cover `shape` in C order, a few megabytes and whole `unit`s each."""
    steps = list(unit or [1] * len(shape))
    for axis in reversed(range(len(shape))):
        room = max(_BLOCK // math.prod(steps), 1)
        steps[axis] = max(min(steps[axis] * room, shape[axis]), 1)
        if steps[axis] < shape[axis]:
            break
    starts = (range(0, length, step) for length, step in zip(shape, steps, strict=True))
    for corner in itertools.product(*starts):
        yield (*(slice(at, at + step) for at, step in zip(corner, steps, strict=True)), ...)


def fill_from(read: Callable[[int], bytes], dtype: np.dtype[Any], out: NDArray[Any]) -> None:
    """Fill `out`, in C order, with the next numbers of a stream of bytes."""
    for index in blocks(out.shape) if out.size > _BLOCK else [(...,)]:
        part = out[index]
        data = read(part.size * dtype.itemsize)
        if len(data) < part.size * dtype.itemsize:
            raise EOFError("it ends inside an array")
        store(part, np.frombuffer(data, dtype).reshape(part.shape))


def fill_sparse(
    out: NDArray[Any], rows: NDArray[Any], starts: NDArray[Any], values: NDArray[Any]
) -> None:
    """Fill a matrix from MATLAB's compressed columns."""
    counts = np.diff(starts).astype(np.int64)
    used = int(starts[-1])
    if (counts < 0).any() or counts.sum() != used or used > len(values) or (rows[:used] < 0).any():
        raise ValueError("a sparse matrix has bad indices")
    out[...] = 0
    out[rows[:used], np.repeat(np.arange(len(counts)), counts)] = values[:used]
