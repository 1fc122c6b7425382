"""Channels that lack their physical scale.

DeepMIMO gives each path of a frequency response the amplitude √(power / subcarriers). That is the
number of all subcarriers, of which a file may hold a few. Its impulse responses and its 5G NR
version have no such factor.
"""

import math

import numpy as np

from vpswipt.formats.axes import generators
from vpswipt.formats.containers.tree import Array
from vpswipt.formats.containers.variables import Variable

_DEFAULT_SUBCARRIERS = 512


def doubt(
    chosen: Variable, array: Array, letters: str, axes: str | None, everything: list[Variable]
) -> str:
    """Say what gain DeepMIMO's frequency response lacks, or return "" for other arrays."""
    is_nr = len(array.shape) - array.stacked > 3 or generators.symbols_first(array, matlab=True)
    by_name = chosen.name.startswith("DeepMIMO_dataset") and not is_nr and "p" not in letters
    if axes != "deepmimo" and not by_name:
        return ""
    subcarrier_axis = letters.find("f") if axes == "deepmimo" else array.stacked + 2
    held = array.shape[subcarrier_axis] if 0 <= subcarrier_axis < len(array.shape) else 1
    if count := _stated_subcarriers(everything):
        amount = f"{_db(count)} dB for the {count} that the file's num_OFDM gives"
    elif held >= _DEFAULT_SUBCARRIERS:
        count = held
        amount = f"{_db(held)} dB if the {held} in this file are all of them"
    else:
        count = _DEFAULT_SUBCARRIERS
        amount = f"{_db(count)} dB for its default of {count}"
        if held > 1:
            amount += f", or {_db(held)} dB if the {held} in this file are all of them"
    return (
        "DeepMIMO's frequency response has the physical gain divided by the number of all its "
        f"subcarriers, saved or not, which takes away {amount}; to restore it for {count}, give a "
        f"path_loss_db of -{_db(count)} (--path-loss-db), or multiply the array by sqrt({count})."
    )


def _db(count: int) -> str:
    return f"{10 * math.log10(count):.2f}"


def _stated_subcarriers(everything: list[Variable]) -> int | None:
    """Read num_OFDM of DeepMIMO's MATLAB versions, if it was saved with the channels."""
    counts = set()
    for variable in everything:
        node = variable.node
        is_scalar = isinstance(node, Array) and math.prod(node.shape) == 1 and not node.is_complex
        if isinstance(node, Array) and is_scalar and variable.name.endswith("num_OFDM"):
            node.fill(value := np.empty(node.shape))
            counts.add(value.item())
    count = counts.pop() if len(counts) == 1 else 0.0
    return int(count) if count >= 1 and count.is_integer() else None
