"""The Gaussian tail Q(x) on all lanes at once, to twelve digits down to 1e-299."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from vpswipt.arrays import RealArray
from vpswipt.modulation.elementary import exponential, polynomial
from vpswipt.simd import Real, inline, minimum, where

END = 37.0  # Q is taken as 0 from here, just short of where it leaves float64.
_KNEE = 5.5


def _smooth_part(t: RealArray) -> RealArray:
    """Q(x)·exp(x²/2)·(x + knee) at t = (x − knee)/(x + knee), which a polynomial fits well."""
    x = _KNEE * (1 + t) / (1 - t)
    return np.array([math.erfc(y / 2**0.5) / 2 * math.exp(y * y / 2) * (y + _KNEE) for y in x])


_FIT = Chebyshev.interpolate(_smooth_part, 15, [-1, (END - _KNEE) / (END + _KNEE)])
_SMOOTH = tuple(map(float, _FIT.convert(kind=Polynomial).coef[::-1]))


@inline
def gaussian_tail(x: Real) -> Real:
    """Pr[N(0, 1) > x]."""
    size = minimum(abs(x), END)
    inverse = 1.0 / (size + _KNEE)
    smooth = polynomial(_SMOOTH, (size - _KNEE) * inverse) * inverse
    tail = where(size < END, smooth * exponential(-0.5 * size * size), 0.0)
    return where(x < 0.0, 1.0 - tail, tail)
