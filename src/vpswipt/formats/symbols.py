"""Symbols from a file, matched to recorded channels, and results in the same axis order.

Their letters are k user, n realisation of the channel, t vector over one channel, and c.
"""

import itertools
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError, warn
from vpswipt.formats.axes import layout
from vpswipt.formats.channels import ChannelFile
from vpswipt.formats.containers import variables
from vpswipt.formats.containers.tree import MAX_BYTES, Array, Shape, sizes
from vpswipt.formats.opening import open_contents
from vpswipt.formats.tables import text

_OPTION = "--symbols-axes"


@dataclass(frozen=True, eq=False)
class SymbolFile:
    """Symbols of shape (N or 1, T, K). `letters` and `batch` lay out what is computed from them."""

    symbols: NDArray[np.complex128]
    description: str
    letters: str
    batch: Shape

    def arrange(self, values: NDArray[Any], keep_users: bool) -> NDArray[Any]:
        """Put (N, T, K or M) or (N, T) in the file's order.

        With `keep_users`, the latter gets an axis of length 1 in place of the users'.
        """
        letters = self.letters if values.ndim == 3 or keep_users else self.letters.replace("k", "")
        lengths = {
            "n": iter(self.batch or [1] * len(letters)),
            "t": iter(values.shape[1:2]),
            "k": iter(values.shape[2:] or [1]),
            "-": itertools.repeat(1),
        }
        order = sorted(range(len(letters)), key=lambda axis: "ntk-".index(letters[axis]))
        shape = [next(lengths[letters[axis]]) for axis in order]
        return values.reshape(shape).transpose(np.argsort(order))


def read_symbols(
    path: str | os.PathLike[str],
    channels: ChannelFile,
    variable: str | None = None,
    axes: str | None = None,
    max_bytes: int = MAX_BYTES,
    are_real: bool = False,
) -> SymbolFile:
    """Read one vector for each channel, or many, or the same ones for all channels.

    Unless the constellation's points `are_real`, a real array has their parts on an axis.
    """
    users = channels.channels.shape[1]
    batch = tuple(size for size in channels.batch if size > 1)
    with text.reading(path) as file, open_contents(file, variable, max_bytes) as contents:
        everything = variables.variables(contents.root)
        chosen, array = variables.choose(contents, everything, variable, axes, "--symbols-variable")
        order = channels.axes.replace("f", "n")
        inner = order.find("m" if "m" in order else "p")
        n_last = order.rfind("n") > inner if batch else contents.matlab
        if axes is None:
            readings = _readings(array, users, batch, n_last, are_real)
        else:
            letters = layout.given(array, axes.lower(), contents.matlab, "ntkc", "n", _OPTION)
            readings = [letters] * _fits(array.shape, letters, users, batch, shared=True)
        if not readings:
            raise InputError(
                f"the symbols ({chosen.description}) do not fit {users} users and "
                f"{sizes(batch)} channels; give a vector for each channel, or name the axes with "
                f"{_OPTION}: k user, n channel, t vector (kt sends every column over each channel)"
            )
        letters = readings[0]
        values = layout.load(array, letters, "ntk", max_bytes)
    for doubt in array.doubts:
        warn(f"{path}: {doubt}")
    shown = [reading.replace("-", "") for reading in readings]
    if len(readings) > 1:
        warn(f"{path}: its axes were taken as {shown[0]}; {_OPTION} gives {' or '.join(shown)}")
    symbols = values.reshape(-1, *values.shape[-2:])
    same = "the same " * (len(symbols) == 1 and bool(batch))
    description = (
        f"{file.name} ({contents.format}): {chosen.description}, axes {shown[0] or 'none'}: "
        f"{same}{text.counted(symbols.shape[1], 'vector')} over each channel"
    )
    result = letters.replace("c", "")
    if "k" not in result:  # a single user, whose axis x needs for its antennas
        result = result.replace("-", "")
        result = "k" + result if n_last else result + "k"
    if batch and layout.length(array.shape, letters, "n") == 1:
        result = result.replace("-", "").replace("n", "")
        result = result + "n" * len(batch) if n_last else "n" * len(batch) + result
    lengths = tuple(size for size, x in zip(array.shape, letters, strict=True) if x == "n")
    return SymbolFile(symbols, description, result, lengths if len(symbols) > 1 else batch)


def _fits(shape: Shape, letters: str, users: int, batch: Shape, shared: bool) -> bool:
    """Say whether the axes match the channels. Vectors without n are `shared` by all of them."""
    own = tuple(size for size, x in zip(shape, letters, strict=True) if x == "n" and size > 1)
    alone = not own and (shared or "t" not in letters)
    return layout.length(shape, letters, "k") == users and (own == batch or alone)


def _readings(array: Array, users: int, batch: Shape, n_last: bool, are_real: bool) -> list[str]:
    """List every way that the symbols fit. The first follows the order of the channel file."""
    free = [axis for axis, size in enumerate(array.shape) if size > 1]
    if len(free) > len(batch) + 3 or len(free) > 7:
        return []
    found = []
    for names in itertools.product("ktn" if array.is_complex else "ktnc", repeat=len(free)):
        chosen = dict(zip(free, names, strict=True))
        letters = "".join(chosen.get(axis, "-") for axis in range(len(array.shape)))
        once = all(letters.count(x) <= 1 for x in "ktc")
        paired = "c" not in letters or array.shape[letters.index("c")] == 2
        if once and paired and _fits(array.shape, letters, users, batch, shared=False):
            found.append(letters)
    found = [letters for letters in found if ("c" in letters) != are_real] or found
    habit = "ktnc" if n_last else "ntkc"
    return sorted(found, key=lambda letters: [habit.find(x) for x in letters])
