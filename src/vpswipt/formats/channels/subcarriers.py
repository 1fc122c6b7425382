"""The realisations of a file that are the subcarriers of one trial."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError
from vpswipt.formats.axes.layout import OPTION
from vpswipt.formats.channels.reading import ChannelFile
from vpswipt.formats.tables.text import counted


def with_subcarriers(file: ChannelFile, count: int, name: str) -> ChannelFile:
    """The file with its channels as (N, F, K, M), along its axis f of that length.

    Of several such axes it is the last, since generators put time steps first. A table has no such
    axis, but its drops have a row for each frequency. A drop that lost some to gaps is left out.
    """
    letters, places = [x for x in file.axes if x in "nf"], np.arange(len(file.channels))
    axes = [] if file.skipped else list(zip(letters, file.batch, strict=True))
    if fitting := [k for k, axis in enumerate(axes) if axis == ("f", count)]:
        groups = np.moveaxis(places.reshape(file.batch), fitting[-1], -1).reshape(-1, count)
        skipped = 0
    else:
        drops = places if file.drops is None else file.drops
        sizes = np.bincount(drops)
        if sizes.max() != count or (sizes.min() < count and not file.skipped):
            raise InputError(f"subcarriers is {count}, but {name} {_lack(axes, sizes)}")
        order = np.argsort(drops, kind="stable")
        groups, skipped = order[sizes[drops[order]] == count].reshape(-1, count), sum(sizes < count)
    assert file.drops is not None
    own = np.unique(file.drops[groups[:, 0]], return_inverse=True)[1]
    taken = f"taken as {counted(len(own), 'trial')} of {count} subcarriers"
    return replace(
        file,
        channels=file.channels[groups],
        description=f"{file.description}; {taken}",
        drops=own if own.max() + 1 < len(own) else None,
        skipped=int(skipped),
    )


def _lack(axes: list[tuple[str, int]], sizes: NDArray[np.intp]) -> str:
    if lengths := [str(length) for letter, length in axes if letter == "f"]:
        return f"has {' and '.join(lengths)} along f; give that as subcarriers"
    if sizes.max() > 1:
        each = " to ".join(map(str, dict.fromkeys([sizes.min(), sizes.max()])))
        return f"has {each} frequencies in a drop; give drops that all have as many as subcarriers"
    return f"has no axis f; mark the subcarriers' axis with f in {OPTION}, or leave out subcarriers"
