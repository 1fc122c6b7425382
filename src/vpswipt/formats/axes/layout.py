"""Say what each axis of an array is, and read the array in the order (..., K, M).

A layout is a letter per axis: n realisation, f subcarrier or time step of one drop, k user,
m antenna, p path, c real and imaginary part.
An axis of length 1 that is dropped has the letter `-`.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError
from vpswipt.formats.axes import generators
from vpswipt.formats.containers.tree import Array, Shape, check_size, sizes
from vpswipt.formats.tables.text import counted

OPTION = "--axes (axes=)"


@dataclass(frozen=True)
class Layout:
    """`letters` has one per axis. `reason` says how they were found; `doubts` are warnings."""

    letters: str
    reason: str
    doubts: tuple[str, ...] = ()

    @property
    def axes(self) -> str:
        return self.letters.replace("-", "")


def length(shape: Shape, letters: str, among: str) -> int:
    """Return the product of the axes whose letters are in `among`."""
    return math.prod(size for size, name in zip(shape, letters, strict=True) if name in among)


def meaning(shape: Shape, letters: str) -> str:
    """Say in words what the letters make of a shape.

    >>> meaning((3, 5, 1), "kmn")
    '1 realisation of 3 users × 5 antennas'
    """
    nouns = {"nf": "realisation", "k": "user", "m": "antenna"}
    return "{} of {} × {}".format(*(counted(length(shape, letters, x), nouns[x]) for x in nouns))


def load(array: Array, letters: str, order: str, max_bytes: int) -> NDArray[np.complex128]:
    """Read `array` straight into a result whose axes have the letters `order`, in that order.

    A repeated letter keeps an axis for each use, and an absent one gets an axis of length 1.
    """
    shape, source = [], []
    for letter in order:
        axes = [axis for axis, name in enumerate(letters) if name == letter]
        shape += [array.shape[axis] for axis in axes] or [1]
        source += axes
    check_size(f"an array of {sizes(array.shape)}", 16 * math.prod(shape), max_bytes)
    result = np.empty(shape, np.complex128)
    source += [axis for axis, name in enumerate(letters) if name == "-"]
    source += [axis for axis, name in enumerate(letters) if name == "c"]
    numbers = result.view(np.float64) if "c" in letters else result
    view = numbers.reshape([array.shape[axis] for axis in source]).transpose(np.argsort(source))
    with np.errstate(invalid="ignore", over="ignore"):  # callers report NaN and inf
        array.fill(view)
    return result


def given(
    array: Array, axes: str, matlab: bool, known: str, repeating: str, option: str = OPTION
) -> str:
    """Return the letters that `axes` means here. It may use `known`, and repeat `repeating`."""
    single = [letter for letter in known if letter not in repeating]
    if set(axes) - set(known) or any(axes.count(x) > 1 for x in single) or not axes:
        raise InputError(
            f"{option} is {axes!r}; give one of the letters {', '.join(known)} for each axis, "
            f"and repeat none but {', '.join(repeating)}"
            + f"; or give {' or '.join(generators.ORDERS)}"
            * ("m" in known)
        )
    letters = _match(array.shape, axes, matlab and not array.stacked)
    inner = _match(array.shape[array.stacked :], axes, matlab) if array.stacked else None
    if letters is None or (inner and len(axes) < sum(size > 1 for size in array.shape)):
        letters = inner and "n" * array.stacked + inner
    if not letters:
        raise InputError(
            f"{option} is {axes!r}, but the array is {sizes(array.shape)}; "
            f"give a letter for each of its {len(array.shape)} axes"
        )
    if "c" in letters and array.is_complex:
        raise InputError(f"{option} is {axes!r}, but the array is complex already; leave out c")
    if "c" in letters and (size := length(array.shape, letters, "c")) != 2:
        raise InputError(
            f"{option} is {axes!r}, but the array is {sizes(array.shape)}, so c has length {size}; "
            "it stands for an axis of length 2, the real and the imaginary part"
        )
    return letters


def _match(shape: Shape, axes: str, matlab: bool) -> str | None:
    """Fit `axes` to `shape`, allowing for axes of length 1 that either of them leaves out."""
    spare = len(shape) - len(axes)
    if spare < 0:
        if matlab and not set(axes[spare:]) & set("mc"):  # MATLAB drops trailing axes of length 1
            return axes[:spare]
        short = "".join(x for x in axes if x not in "nf")
        return short if len(short) == len(set(short)) == len(shape) else None
    ones = [axis for axis, size in enumerate(shape) if size == 1]
    readings = {}
    for dropped in itertools.islice(itertools.combinations(ones, spare), 1000):
        names = iter(axes)
        letters = "".join("-" if axis in dropped else next(names) for axis in range(len(shape)))
        readings[tuple(x for x, size in zip(letters, shape, strict=True) if size > 1)] = letters
    return readings.popitem()[1] if len(readings) == 1 else None


def alike(shape: Shape, first: str, second: str) -> bool:
    """Say whether two layouts differ only in axes of length 1."""
    return all(a == b or size == 1 for a, b, size in zip(first, second, shape, strict=True))
