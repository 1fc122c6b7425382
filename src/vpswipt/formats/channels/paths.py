"""Impulse responses: notice one by the delays that lie beside it, and sum its paths."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray
from vpswipt.formats.axes import generators
from vpswipt.formats.axes.layout import OPTION, meaning
from vpswipt.formats.containers.tree import Array, UnclearError
from vpswipt.formats.containers.variables import Variable
from vpswipt.formats.tables.words import is_delay


class Delays(NamedTuple):
    """An array of delays, and the axes of the channels that are as long as its paths."""

    name: str
    axes: list[int]


def delays_beside(chosen: Variable, array: Array, everything: list[Variable]) -> Delays | None:
    """Find delays in the same file, group or struct as `array`, whose shape goes with it."""
    home, _ = _home_and_name(chosen.name.partition("+")[0])
    for other in everything:
        place, name = _home_and_name(other.name)
        node = other.node
        if place != home or not is_delay(name) or not isinstance(node, Array) or node.is_complex:
            continue
        is_column = len(node.shape) - node.stacked == 2 and node.shape[-1] == 1
        shape = node.shape[:-1] if is_column else node.shape
        longer = Counter(size for size in shape if size > 1)
        if shape and shape[-1] > 1 and longer <= Counter(array.shape):
            return Delays(other.name, [i for i, x in enumerate(array.shape) if x == shape[-1]])
    return None


def _home_and_name(path: str) -> tuple[str, str]:
    """Split a variable's path into its group, without indices, and its own name.

    >>> _home_and_name("runs{2}.a"), _home_and_name("runs{:}.tau"), _home_and_name("tau")
    (('runs', 'a'), ('runs', 'tau'), ('', 'tau'))
    """
    home, _, name = re.sub(r"[{(][^})]*[})]", "", path).replace("/", ".").rpartition(".")
    return home, name


def doubts(delays: Delays, array: Array, letters: str, axes: str | None) -> tuple[str, ...]:
    """Tell of paths that `letters` take for realisations. With a generator's name, refuse them.

    A user who marks the axis with f has said that it counts no paths.
    """
    named = axes in generators.ORDERS
    if "p" in letters:
        return ()
    if named and letters.find("f") in delays.axes:  # Both generators put their paths there.
        raise UnclearError(_advice(delays, array, letters, letters.find("f")))
    suspect = [axis for axis in delays.axes if letters[axis] in ("nf" if named else "n")]
    return (_advice(delays, array, letters, suspect[-1]),) if suspect else ()


def question(delays: Delays, array: Array, matlab: bool, unclear: str) -> str:
    """Word the question about axes that are `unclear`, given that the array has delays."""
    for letters in generators.fitting(array, matlab).values():
        if letters.find("f") in delays.axes:
            return _advice(delays, array, letters, letters.find("f"))
    return f"{_evidence(delays, array)}, so mark that axis with p; {unclear}"


def _evidence(delays: Delays, array: Array) -> str:
    return (
        f"the entries along the axis of length {array.shape[delays.axes[0]]} look like paths, "
        f"since {delays.name!r} holds as many delays"
    )


def _advice(delays: Delays, array: Array, letters: str, axis: int) -> str:
    summed, kept = (letters[:axis] + x + letters[axis + 1 :] for x in "pf")
    return (
        f"{_evidence(delays, array)}; give {OPTION} as {summed.replace('-', '')} for their sum "
        f"({meaning(array.shape, summed)}), or as {kept.replace('-', '')} if they are "
        "subcarriers or time steps"
    )


def summed(paths: ComplexArray) -> ComplexArray:
    """Sum (N, K, M, P) over its P paths. A path that is NaN at every antenna is padding."""
    np.copyto(paths, 0, where=np.isnan(paths).all(axis=2, keepdims=True))
    with np.errstate(invalid="ignore", over="ignore"):  # The caller reports NaN and inf.
        return np.asarray(paths.sum(axis=3))
