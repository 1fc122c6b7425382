"""Complex Gaussian numbers, which are most of what a run draws.

Numba draws the same numbers from a generator as NumPy does, in under half the time. It is slow to
load, so it takes over only in a process that has drawn many.
"""

import itertools
import math
from functools import partial

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.simd import kernel

_LARGE = 2**14  # Fewer numbers do not repay handing a new generator over.
_LEFT_TO_NUMPY = 256

_large_draws = itertools.count()


def complex_normal(
    rng: np.random.Generator, shape: tuple[int, ...], variance: float = 1.0
) -> ComplexArray:
    """Independent CN(0, variance) numbers: half the variance in each part."""
    count, size = 2 * math.prod(shape), math.sqrt(variance / 2)
    is_large = count >= _LARGE and type(rng) is np.random.Generator
    if is_large and next(_large_draws) >= _LEFT_TO_NUMPY:
        parts = np.empty(count)
        with rng.bit_generator.lock:
            _fill(rng, size, parts)
    else:
        parts = rng.standard_normal((*shape, 2))
        parts *= size
    return parts.view(np.complex128).reshape(shape)


@partial(kernel, takes_objects=True)
def _fill(rng: np.random.Generator, size: float, parts: RealArray) -> None:
    for index in range(len(parts)):
        parts[index] = rng.standard_normal() * size
