"""The steps from a file to channels of shape (N, K, M)."""

import math
import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError, check_integer, warn
from vpswipt.formats.axes import layout
from vpswipt.formats.channels import gaps, paths, scale
from vpswipt.formats.channels.arrangement import arrange
from vpswipt.formats.channels.blocked import blocked_rows, count_blocked
from vpswipt.formats.containers import variables
from vpswipt.formats.containers.tree import MAX_BYTES, Array, Contents, UnclearError
from vpswipt.formats.opening import open_contents
from vpswipt.formats.tables import text


@dataclass(frozen=True, eq=False)
class ChannelFile:
    """Channels of shape (N, K, M), and one line that says how they were read.

    `axes` are the letters of the file's axes, and `batch` the lengths of those marked n or f.
    `drops` (N,) numbers each realisation's drop from 0, and is None if each is a drop of its own.
    `scale_doubt` is a sentence for whoever relies on the channels' physical scale, or "".
    `skipped` counts the file's realisations that were left out for their gaps.
    """

    channels: NDArray[np.complex128]
    description: str
    axes: str
    batch: tuple[int, ...]
    drops: NDArray[np.int64] | None = None
    scale_doubt: str = ""
    skipped: int = 0


def load_channels(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | None = None,
    *,
    max_bytes: int = MAX_BYTES,
) -> NDArray[np.complex128]:
    """Read channel matrices as (N realisations, K users, M antennas), at their own scale.

    Parameters
    ----------
    path : str or path
        The file. Its format is told by content: MAT v4 to v7.3, Octave text, .npy, .npz, HDF5,
        Touchstone, or a table in text or in a spreadsheet.
    variable : str, optional
        Picks an array where there are several: "H", "sim.chan.H", "runs{4:9}", "run1/csi", a real
        and an imaginary part as "A+B", a sheet by its name, or ports as "S(3:4,1:2)".
    axes : str, optional
        A letter per axis, in the order that the file's author sees: n realisation, f subcarrier
        or time step of one drop, k user, m antenna, p path, which may all repeat, and c real and
        imaginary part. N counts along both n and f, and paths are summed. "deepmimo" and "sionna"
        stand for the orders of those generators.
    max_bytes : int
        An array that would take more memory than this is refused before it is read.

    Returns
    -------
    (N, K, M) complex
        The channels. A user whose row is all zeros or all NaN has no channel. It is kept as zeros,
        with a warning.

    Notes
    -----
    `variable` and `axes` are inferred where that is clear; otherwise the error lists the choices.
    DeepMIMO's frequency response is weaker than the physical channel; a warning says by how much.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "drive.npy")
    ...     np.save(path, np.ones((2, 4, 100), complex))
    ...     vp.load_channels(path, axes="kmn").shape
    (100, 2, 4)
    """
    found = read_channels(path, variable, axes, max_bytes=max_bytes)
    if found.scale_doubt:
        warn(f"{path}: {found.scale_doubt}")
    return found.channels


def read_channels(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | None = None,
    *,
    users: int | None = None,
    antennas: int | None = None,
    max_bytes: int = MAX_BYTES,
    warn_of_blocked: bool = True,
    skip_gaps: bool = False,
) -> ChannelFile:
    """Load channels with a description. `users` and `antennas` only settle an unclear layout.

    Without `warn_of_blocked`, it is for the caller to tell of users with no channel. It is always
    for the caller to tell of the `scale_doubt`. With `skip_gaps`, a realisation that lacks an entry
    is left out, with a warning, and not refused.
    """
    max_bytes = check_integer("max_bytes", max_bytes, 1)
    for name, value in ("variable", variable), ("axes", axes):
        if not isinstance(value, str | None):
            raise InputError(f"{name} is {value!r}; give a string")
    with text.reading(path) as file, open_contents(file, variable, max_bytes) as contents:
        found, doubts = extract(
            contents, file.name, variable, axes, users, antennas, max_bytes, skip_gaps
        )
    for doubt in doubts:
        warn(f"{path}: {doubt}")
    if warn_of_blocked and (count := count_blocked(blocked_rows(found.channels))):
        warn(
            f"{path}: {count}; rows of zeros or NaN were read as zeros. "
            "A scenario's skip_singular leaves them out of a pool"
        )
    return found


def extract(
    contents: Contents,
    file_name: str,
    variable: str | None,
    axes: str | None,
    users: int | None = None,
    antennas: int | None = None,
    max_bytes: int = MAX_BYTES,
    skip_gaps: bool = False,
) -> tuple[ChannelFile, tuple[str, ...]]:
    """Return the channels of an open file, and the reservations about how they were read."""
    axes = axes if axes is None else axes.strip().lower()
    everything = variables.variables(contents.root)
    chosen, array = variables.choose(contents, everything, variable, axes, "--variable (variable=)")
    delays = paths.delays_beside(chosen, array, everything)
    try:
        found = arrange(array, axes, contents.matlab, users, antennas)
    except UnclearError as error:
        if delays is None:
            raise
        raise UnclearError(paths.question(delays, array, contents.matlab, str(error))) from None
    letters, doubts = found.letters, array.doubts + found.doubts
    if delays:
        doubts += paths.doubts(delays, array, letters, axes)
    shape = [layout.length(array.shape, letters, x) for x in ("nf", "k", "m", "p")]
    values = layout.load(array, letters.replace("f", "n"), "nkmp", max_bytes).reshape(shape)
    channels = paths.summed(values) if shape[3] > 1 else values.reshape(shape[:3])
    drops, lacking = _drops(array, letters), gaps.find(channels, skip_gaps)
    batch = tuple(size for size, x in zip(array.shape, letters, strict=True) if x in "nf")
    if lacking.any():
        doubts += (f"{gaps.count(lacking)}; they were left out, and later counts go without them",)
        channels = gaps.without(channels, lacking)
        batch = (len(channels),)
        drops = None if drops is None else np.unique(drops[~lacking], return_inverse=True)[1]
    description = (
        f"{file_name} ({contents.format}): {chosen.description}, "
        f"axes {found.axes or 'none'} {found.reason}: {layout.meaning(array.shape, letters)}"
    )
    if shape[3] > 1:
        description += f", summed over {shape[3]} paths"
    if lacking.any():
        description += f", less {lacking.sum()} with gaps"
    if drops is not None:
        description += f", in {text.counted(drops.max() + 1, 'drop')}"
    scale_doubt = scale.doubt(chosen, array, letters, axes, everything)
    skipped = int(lacking.sum())
    result = ChannelFile(channels, description, found.axes, batch, drops, scale_doubt, skipped)
    return result, doubts


def _drops(array: Array, letters: str) -> NDArray[np.int64] | None:
    """Number the drop of each realisation, if any two share one."""
    batch = [(size, x) for size, x in zip(array.shape, letters, strict=True) if x in "nf"]
    if layout.length(array.shape, letters, "f") == 1:
        return array.drops if letters.startswith("n") and len(batch) == 1 else None
    apart = [size if x == "n" else 1 for size, x in batch]
    numbers = np.arange(math.prod(apart), dtype=np.int64).reshape(apart)
    return np.broadcast_to(numbers, [size for size, _ in batch]).flatten()
