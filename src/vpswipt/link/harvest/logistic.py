"""The curve of `LogisticHarvester`, on the lanes. NumPy takes its exponentials one at a time."""

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import RealArray
from vpswipt.modulation.elementary import exponential, exponential_less_one
from vpswipt.simd import LANES, clip, gather, kernel, scatter, where

_FAR = 700.0  # The exponentials reach so far.


def logistic(power: ArrayLike, saturation: float, steepness: float, midpoint: float) -> RealArray:
    """The output for each input, to fourteen digits."""
    values = np.array(power, np.float64)
    _replace(values.ravel("K")[:, None], float(saturation), float(steepness), float(midpoint))
    return values


@kernel
def _replace(values: RealArray, saturation: float, steepness: float, midpoint: float) -> None:
    for first in range(0, len(values), LANES):
        drive = gather(values, first, 0) * steepness
        below = steepness * midpoint - drive
        onset = 0.0 - exponential_less_one(clip(-drive, -_FAR, _FAR))
        output = saturation * onset / (1.0 + exponential(clip(below, -_FAR, _FAR)))
        scatter(values, first, 0, where(below < _FAR, output, 0.0 * drive))
