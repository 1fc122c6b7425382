"""Users' broadcast leading axes, as the N matrices with T vectors each that kernels take."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError

_ENOUGH_MATRICES = 64  # To fill the lanes of several threads.
_ENOUGH_PIECES = 1024


class Broadcast:
    """The layout of one call. Axes along which the matrix stays the same make up T.

    The lanes run along N, so a few matrices with many vectors each are repeated, and each copy
    takes a share of the vectors. With `blocks`, T is the last axis alone, or 1 if the matrix
    changes along it, and is never cut.
    """

    def __init__(
        self,
        matrices: Mapping[str, tuple[int, ...]],
        vectors: Mapping[str, tuple[int, ...]],
        blocks: bool = False,
    ) -> None:
        try:
            self.shape = np.broadcast_shapes(*matrices.values(), *vectors.values())
        except ValueError:
            listed = ", and ".join(f"of {name}, {x}" for name, x in {**matrices, **vectors}.items())
            raise InputError(
                f"the leading axes {listed}, do not broadcast; for T vectors on each of N "
                "matrices, give (N, 1) and (N, T)"
            ) from None
        own = np.broadcast_shapes(*matrices.values(), (1,) * len(self.shape))
        if blocks:
            own = self.shape[:-1] + own[-1:]
        self._own = own
        self._order = sorted(range(len(own)), key=lambda axis: own[axis] == 1)
        self._count = math.prod(own)
        self._repeats = math.prod(n for n, m in zip(self.shape, own, strict=True) if m == 1)
        self._copies = 1
        if 0 < self._count < _ENOUGH_MATRICES and self._repeats > 1 and not blocks:
            wanted = max(_ENOUGH_MATRICES, min(_ENOUGH_PIECES, self._repeats // 64))
            self._copies = min(self._repeats, -(-wanted // self._count))
        self._share = -(-self._repeats // self._copies)
        self._in_order = self._copies == 1 and self._order == sorted(self._order)

    def matrices(self, array: NDArray[Any]) -> NDArray[Any]:
        """(..., K, M) as (N, K, M)."""
        if not self.shape:
            return array[None]
        size = array.shape[-2:]
        if math.prod(array.shape[:-2]) != self._count:
            array = np.broadcast_to(array, self._own + size)
        flat = array.reshape(self._count, *size)
        return flat if self._copies == 1 else np.repeat(flat, self._copies, axis=0)

    def vectors(self, array: NDArray[Any]) -> NDArray[Any]:
        """(..., K) as (N, T, K)."""
        if not self.shape:
            return array[None, None]
        size = array.shape[-1]
        if self._in_order and array.shape[:-1] == self.shape:
            return array.reshape(self._count, self._repeats, size)
        full = np.broadcast_to(array, (*self.shape, size)).transpose(*self._order, -1)
        flat = full.reshape(self._count, self._repeats, size)
        if padding := self._copies * self._share - self._repeats:
            flat = np.pad(flat, [(0, 0), (0, padding), (0, 0)], mode="edge")
        return flat.reshape(self._count * self._copies, self._share, size)

    def restore(self, array: NDArray[Any]) -> NDArray[Any]:
        """(N, T, ...) with the user's leading axes."""
        if not self.shape:
            return array[0, 0, ...]
        tail = array.shape[2:]
        if self._in_order:
            return array.reshape(self.shape + tail)
        flat = array.reshape(self._count, self._copies * self._share, *tail)[:, : self._repeats]
        full = flat.reshape((*(self.shape[axis] for axis in self._order), *tail))
        back = sorted(range(len(self._order)), key=self._order.__getitem__)
        return full.transpose((*back, *range(len(back), full.ndim)))


def quick_count(size: int, columns: int, repeats: int) -> int:
    """How many matrices, with their vectors, a search surely gets through in a few milliseconds."""
    if size > 10:
        return 0
    cost = (size**3 + size * columns + 20) * max(repeats, 1) << max(size - 7, 0)
    return 2_000_000 // cost
