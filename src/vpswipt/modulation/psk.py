"""Phase-shift keying, with Gray labels."""

import math
import numbers
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vpswipt.arrays import ComplexArray
from vpswipt.errors import InputError
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.points import gray

ORDERS = (2, 4, 8, 16, 32, 64)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PSK(Constellation):
    r"""Points on a circle, which lie 2 apart as those of QAM do: `psk`.

    Parameters
    ----------
    order : int
        N: 2, 4, 8, 16, 32 or 64.
    tau : float, optional
        The modulo base: the circle's diameter plus 2 by default, or any number above the diameter.

    Notes
    -----
    The point whose label is the Gray code of n is

    .. math::

        u_n = \frac{e^{2\pi j n/N}}{\sin(\pi/N)}

    So 4-PSK has its points on the axes. For those on the diagonals, take `QAM(4)`.

    References
    ----------
    [Standard].

    Examples
    --------
    >>> import vpswipt as vp
    >>> vp.PSK(2).points, round(vp.PSK(8).tau, 3)
    (array([ 1.+0.j, -1.+0.j]), 7.226)
    """

    name: ClassVar[str] = "psk"
    order: int

    def __init__(self, order: int, tau: float | None = None) -> None:
        if not isinstance(order, numbers.Real) or order not in ORDERS:
            shown = order if isinstance(order, numbers.Real) else repr(order)
            raise InputError(f"the order of psk is {shown}; give 2, 4, 8, 16, 32 or 64")
        self.__dict__["order"] = int(order)
        self._set_tau(tau)

    def _make_points(self) -> ComplexArray:
        places = np.argsort(gray(np.arange(self.order)))
        parts = np.exp(2j * np.pi * places / self.order).view(np.float64)
        parts[abs(parts) < 1e-9] = 0.0
        return np.asarray(parts / math.sin(self._half_angle)).view(np.complex128)

    @property
    def _spacing(self) -> float:
        return 2.0

    @property
    def _half_angle(self) -> float:
        return math.pi / self.order

    @property
    def _argument(self) -> str:
        return f"order={self.order}"

    @property
    def _title(self) -> str:
        return "BPSK" if self.order == 2 else f"{self.order}-PSK"
