"""Running sums: all that is kept of the trials."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import BoolArray, RealArray, read_only
from vpswipt.lattice.status import Status
from vpswipt.simd import kernel

COUNTS = ("trials", "evaluated", "plain", "inexact", "skipped")
"""Of the trials, some are evaluated: all, but for draws of no weight. Of those, the plain ones come
from the channel's own law. `inexact` counts vectors, and `skipped` singular channels."""

REASONS = {code: code.name.lower() for code in Status if code != Status.OPTIMAL}
"""The counts of vectors that are not proved optimal, by the reason."""

IDLE = (".idle", ".idle_squares", ".idle_products")
"""The sums over the share of each block that carries no data. They are 0 unless they are kept."""


def key(variable: str, statistic: str) -> str:
    """The name of one sum over a variable's samples, such as `user_ser.squares`."""
    return f"{variable}.{statistic}"


def sum_and_squares(samples: RealArray) -> RealArray:
    """(2, P, users), of samples (P, users, N), in one pass and to the same bits on any machine."""
    found = np.empty((2, *samples.shape[:2]))
    _add_up(read_only(np.asarray(samples, float)), found)
    return found


@kernel
def _add_up(samples: RealArray, found: RealArray) -> None:
    points, users, count = samples.shape
    for j in range(points):
        for k in range(users):
            a = b = c = d = aa = bb = cc = dd = 0.0  # Sums that need not wait for each other.
            for quarter in range(count // 4):
                n = 4 * quarter
                w, x = samples[j, k, n], samples[j, k, n + 1]
                y, z = samples[j, k, n + 2], samples[j, k, n + 3]
                a, b, c, d = a + w, b + x, c + y, d + z
                aa, bb, cc, dd = aa + w * w, bb + x * x, cc + y * y, dd + z * z
            for n in range(count - count % 4, count):
                a, aa = a + samples[j, k, n], aa + samples[j, k, n] * samples[j, k, n]
            found[0, j, k], found[1, j, k] = (a + b) + (c + d), (aa + bb) + (cc + dd)


class Sums:
    """Arrays by name, over (scheme, power) or (scheme, power, user).

    A sum that was not kept is NaN wherever trials were evaluated. So a run that is resumed with a
    new metric gives NaN for it, and never a mean over some of the trials.
    """

    def __init__(self, shape: tuple[int, ...], arrays: Mapping[str, RealArray] | None = None):
        self.shape = shape
        self.arrays = {name: np.zeros(shape) for name in COUNTS} | dict(arrays or {})

    def __getitem__(self, name: str) -> RealArray:
        return self.get(name)

    def get(self, name: str, users: tuple[int, ...] = ()) -> RealArray:
        """A sum, or what stands in for it, with these further axes."""
        if name in self.arrays:
            return self.arrays[name]
        lost = (self["evaluated"] > 0) & (not name.endswith(IDLE))
        return np.multiply.outer(np.where(lost, np.nan, 0.0), np.ones(users))

    def put(
        self, name: str, row: int, points: NDArray[np.intp], values: ArrayLike, users: int = 0
    ) -> None:
        """Set a sum of one scheme at some powers."""
        if name not in self.arrays:
            self.arrays[name] = np.zeros((*self.shape, users) if users else self.shape)
        self.arrays[name][row, ... if len(points) == self.shape[1] else points] = values

    def merged(self, other: "Sums", where: BoolArray) -> "Sums":
        """These sums, with `other` added at the points `where`. Of peaks, the larger is kept."""
        arrays, everywhere = {}, where.all()
        for name, like in (self.arrays | other.arrays).items():
            mine, theirs = (sums.get(name, like.shape[2:]) for sums in (self, other))
            arrays[name] = np.maximum(mine, theirs) if name.endswith("_peak") else mine + theirs
            if not everywhere:
                arrays[name][~where] = mine[~where]
        return Sums(self.shape, arrays)

    def column(self, point: int) -> "Sums":
        """Those at one power."""
        arrays = {name: x[:, point : point + 1].copy() for name, x in self.arrays.items()}
        return Sums((self.shape[0], 1), arrays)

    @classmethod
    def side_by_side(cls, parts: Sequence["Sums"]) -> "Sums":
        """Those at several powers, from their `column`s."""
        like = {name: x for part in parts for name, x in part.arrays.items()}
        arrays = {
            name: np.concatenate([part.get(name, x.shape[2:]) for part in parts], axis=1)
            for name, x in like.items()
        }
        return cls((parts[0].shape[0], len(parts)), arrays)

    @classmethod
    def pieced(cls, parts: Sequence[tuple["Sums", BoolArray]]) -> "Sums":
        """Those of one chunk, from runs of it that each had some of the points active."""
        whole = parts[0][0]
        for sums, where in parts[1:]:
            for name, x in sums.arrays.items():
                whole.arrays.setdefault(name, np.zeros(x.shape))[where] = x[where]
        return whole


class Tally(NamedTuple):
    """How far a run has come."""

    chunks: int
    whole: Sums
    """The sums of the first `chunks` chunks: what a resumed run starts from."""
    total: Sums
    """`whole`, plus the last chunk if `trials` ends inside it, or did before a resume."""
    finished: bool = False
