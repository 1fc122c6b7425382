"""Error rates, outage and rate, given the point that a detector would see without noise."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.modulation import even, uneven
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.noiseless import Points
from vpswipt.simd import rows


class Detection(NamedTuple):
    """Means over each trial's block, as (J, K, N): noise scales, users and trials.

    Where all users fare alike, as under channel inversion with the modulo, K is 1.
    """

    ser: RealArray
    ber: RealArray
    outage: RealArray
    rate: RealArray


def conditional_metrics(
    qam: Constellation,
    modulo: bool,
    symbols: ComplexArray,
    bias: ComplexArray,
    noise: RealArray,
    scales: ArrayLike,
    outage_rate: float,
    harmless: ComplexArray | None = None,
    carries: BoolArray | None = None,
) -> Detection:
    """What a detector makes of symbols + bias, in complex noise of variance noise·scales[j].

    The arrays are (N, T, K). Outage and rate count the bias, less its `harmless` part, as more
    noise. Infinite noise stands for a receiver that gets nothing, and guesses. Symbols that
    `carries` leaves out count as 0 in every mean. Error rates that have no closed form are NaN.
    """
    scales = np.array(scales, np.float64, ndmin=1)
    count, length, users = symbols.shape
    # Rows of an odd number of cache lines do not crowd one set of the cache.
    out = np.empty((users, len(Detection._fields), len(scales), (-(-count // 8) | 1) * 8))
    if count and out.size:
        threshold = 1 / math.expm1(min(outage_rate * math.log(2), 700)) if outage_rate else math.inf
        points = Points(
            rows(np.asarray(symbols, np.complex128)),
            rows(np.asarray(bias, np.complex128)),
            rows(np.asarray(np.empty((count, 0)) if harmless is None else harmless, np.complex128)),
            rows(np.asarray(noise, np.float64)),
            rows(np.asarray(np.empty((count, 0)) if carries is None else carries, np.float64)),
            length,
            users,
        )
        is_even = qam._is_periodic if modulo else qam._is_square
        evaluate = even.evaluate if is_even else uneven.evaluate
        users = evaluate(
            qam, bool(modulo), points, scales, threshold, out.reshape(-1, out.shape[-1])
        )
    return Detection(*out[:users, ..., :count].transpose(1, 2, 0, 3))
