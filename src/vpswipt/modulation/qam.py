"""Square QAM on the odd-integer grid, with Gray labels."""

import math
import numbers
from dataclasses import dataclass
from typing import ClassVar

from vpswipt.arrays import ComplexArray
from vpswipt.errors import InputError
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.points import square_grid

ORDERS = (4, 16, 64, 256, 1024)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QAM(Constellation):
    r"""Square QAM with real and imaginary parts in ±1, ±3, …: `qam`.

    Parameters
    ----------
    order : int
        N: 4, 16, 64, 256 or 1024.
    tau : float, optional
        The modulo base: 2√N by default, or any number above 2√N − 2.

    Notes
    -----
    .. math::

        \mathrm{Re}\,u,\ \mathrm{Im}\,u \in \{\pm 1, \pm 3, \dots, \pm(\sqrt{N} - 1)\}

        \tau = 2\sqrt{N}, \qquad \mathrm{E}|u|^2 = \frac{2(N - 1)}{3}

    The points are not scaled to unit energy: the precoder sets the power. The first half of a
    label's bits is the Gray code of the real part, from left to right, and the second half that of
    the imaginary part, from top to bottom, as in MATLAB's `qammod`.

    References
    ----------
    [Hochwald 2005], for the modulo and its base.

    Examples
    --------
    >>> import vpswipt as vp
    >>> qam = vp.QAM(16)
    >>> qam.bits_per_symbol, qam.tau
    (4, 8.0)
    """

    name: ClassVar[str] = "qam"
    order: int

    def __init__(self, order: int, tau: float | None = None) -> None:
        self.__dict__["order"] = order
        self.__post_init__()
        self._set_tau(tau)

    def __post_init__(self) -> None:
        if not isinstance(self.order, numbers.Real) or self.order not in ORDERS:
            shown = self.order if isinstance(self.order, numbers.Real) else repr(self.order)
            raise InputError(f"qam is {shown}; give a square order: 4, 16, 64, 256 or 1024")
        self.__dict__["order"] = int(self.order)

    def _make_points(self) -> ComplexArray:
        return square_grid(math.isqrt(self.order))

    @property
    def _argument(self) -> str:
        return f"order={self.order}"

    @property
    def _title(self) -> str:
        return f"{self.order}-QAM"
