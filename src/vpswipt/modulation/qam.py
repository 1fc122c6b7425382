"""Square QAM on the odd-integer grid, with Gray labels."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import as_complex
from vpswipt.errors import InputError
from vpswipt.modulation.likelihood import log_likelihood_ratios

ORDERS = (4, 16, 64, 256, 1024)


@dataclass(frozen=True)
class QAM:
    r"""Square QAM with real and imaginary parts in ±1, ±3, …, and modulo base τ = 2√order.

    Parameters
    ----------
    order : int
        N: 4, 16, 64, 256 or 1024.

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

    order: int

    def __post_init__(self) -> None:
        if not isinstance(self.order, numbers.Real) or self.order not in ORDERS:
            shown = self.order if isinstance(self.order, numbers.Real) else repr(self.order)
            raise InputError(f"qam is {shown}; give a square order: 4, 16, 64, 256 or 1024")
        object.__setattr__(self, "order", int(self.order))

    def __getstate__(self) -> dict[str, int]:
        return {"order": self.order}  # Not the cached points, which would come back writeable.

    @property
    def bits_per_symbol(self) -> int:
        """log₂(order)."""
        return self.order.bit_length() - 1

    @property
    def tau(self) -> float:
        """The modulo base τ: the side of the square that the constellation fills."""
        return 2.0 * self._levels

    @property
    def energy(self) -> float:
        """The mean of the points' squared magnitudes."""
        return 2 * (self.order - 1) / 3

    @cached_property
    def points(self) -> NDArray[np.complex128]:
        """The constellation, (order,) complex, indexed by label."""
        level = 2.0 * np.argsort(self._gray) - (self._levels - 1)
        points: NDArray[np.complex128] = (level[:, None] - 1j * level).ravel()
        points.flags.writeable = False
        return points

    def random_symbols(
        self, shape: int | tuple[int, ...], seed: int | np.random.Generator
    ) -> NDArray[np.complex128]:
        """Independent, equally likely symbols.

        Parameters
        ----------
        shape : int or tuple of int
            Of the result.
        seed : int or numpy.random.Generator
            The source of the random numbers.

        Returns
        -------
        (...) complex
            Symbols, in that shape.

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.QAM(4).random_symbols((100, 2), seed=0).shape
        (100, 2)
        """
        return self.points[np.random.default_rng(seed).integers(self.order, size=shape)]

    def modulate(self, bits: ArrayLike) -> NDArray[np.complex128]:
        """Symbols from bits.

        Parameters
        ----------
        bits : (..., n·bits_per_symbol) of 0 and 1
            Each symbol's label, most significant bit first.

        Returns
        -------
        (..., n) complex
            The symbols.

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.QAM(16).modulate([0, 0, 0, 0, 1, 1, 1, 0])
        array([-3.+3.j,  1.-3.j])
        """
        bits = np.atleast_1d(bits)
        width = self.bits_per_symbol
        if bits.dtype.kind not in "biuf" or not ((bits == 0) | (bits == 1)).all():
            raise InputError("bits holds values other than 0 and 1; give one bit per element")
        if bits.shape[-1] % width:
            raise InputError(
                f"bits has {bits.shape[-1]} elements on its last axis; "
                f"{self.order}-QAM needs a multiple of {width}"
            )
        groups = bits.reshape(*bits.shape[:-1], bits.shape[-1] // width, width).astype(np.int64)
        return self.points[groups @ (1 << np.arange(width)[::-1])]

    def demodulate(self, y: ArrayLike, modulo: bool = False) -> NDArray[np.uint8]:
        """The bits of the symbols nearest to y.

        Parameters
        ----------
        y : (..., n) complex
            Received values, after the receiver's gain.
        modulo : bool
            Whether to reduce y modulo τ first.

        Returns
        -------
        (..., n·bits_per_symbol) uint8
            The bits, in the order that `modulate` takes.

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.QAM(16).demodulate([5.2 + 2.9j], modulo=True)
        array([0, 0, 0, 0], dtype=uint8)
        """
        labels = np.atleast_1d(self.labels(y, modulo))
        width = self.bits_per_symbol
        bits = (labels[..., None] >> np.arange(width)[::-1]) & 1
        return bits.reshape(*labels.shape[:-1], labels.shape[-1] * width).astype(np.uint8)

    def llrs(
        self,
        z: ArrayLike,
        noise_variance: ArrayLike,
        modulo: bool = False,
        *,
        max_log: bool = False,
    ) -> NDArray[np.float64]:
        r"""The log-likelihood ratio ln P(0)/P(1) of each bit, for symbols in Gaussian noise.

        Parameters
        ----------
        z : array_like, shape (..., n)
            Received values, on the scale of `points`.
        noise_variance : float, or (..., n) that broadcasts to z
            σ², the noise's mean square on that scale, of both parts together, from 0 to inf.
        modulo : bool
            Whether a symbol may have been sent as any of its images, τ apart. z need not be
            wrapped first.
        max_log : bool
            Keep only the largest term of each sum.

        Returns
        -------
        ndarray of float64, shape (..., n·bits_per_symbol)
            In nats, in the order of `demodulate`, and limited to ±1e30. A variance of inf gives 0.

        Notes
        -----
        With S₀ and S₁ the points whose label has that bit 0 and 1, all equally likely,

        .. math::

            L = \ln \sum_{s \in S_0} p(z - s) - \ln \sum_{s \in S_1} p(z - s), \qquad
            p(d) = e^{-|d|^2/\sigma^2}

        Under the modulo, p(d) is summed over the images d − τl, for all Gaussian integers l. The
        error is below 1e-12, or that share of L.

        References
        ----------
        Bayes' rule, for the modulo receiver of [Krikidis 2022].

        Examples
        --------
        The modulo gives the outer points a neighbour across the edge, so they are less sure.

        >>> import vpswipt as vp
        >>> vp.QAM(4).llrs([-1.5 + 0.25j], 0.5)
        array([12.,  2.])
        >>> vp.QAM(4).llrs([-1.5 + 0.25j], 0.5, modulo=True).round(2)
        array([4., 2.])
        """
        return log_likelihood_ratios(
            as_complex("z", z), noise_variance, self.bits_per_symbol, bool(modulo), bool(max_log)
        )

    def detect(self, y: ArrayLike, modulo: bool = False) -> NDArray[np.complex128]:
        """The symbols nearest to y.

        Parameters
        ----------
        y : (...) complex
            Received values, after the receiver's gain.
        modulo : bool
            Whether to reduce y modulo τ first.

        Returns
        -------
        (...) complex
            Points of the constellation.

        Examples
        --------
        >>> import vpswipt as vp
        >>> qam = vp.QAM(16)
        >>> qam.detect([5.2 + 2.9j]), qam.detect([5.2 + 2.9j], modulo=True)
        (array([3.+3.j]), array([-3.+3.j]))
        """
        return self.points[self.labels(y, modulo)]

    def labels(self, y: ArrayLike, modulo: bool = False) -> NDArray[np.int64]:
        """The labels of the symbols nearest to y.

        Parameters
        ----------
        y : (...) complex
            Received values, after the receiver's gain.
        modulo : bool
            Whether to reduce y modulo τ first.

        Returns
        -------
        (...) int64
            Indices into `points`, from 0 to order − 1.

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.QAM(16).labels([-3 + 3j, 1 - 3j])
        array([ 0, 14])
        """
        y = as_complex("y", y)
        column, row = self._slice(y.real, modulo), self._slice(-y.imag, modulo)
        return self._gray[column] * self._levels + self._gray[row]

    def wrap(self, y: ArrayLike) -> NDArray[np.complex128]:
        r"""y modulo τ.

        Parameters
        ----------
        y : (...) complex
            Received values, after the receiver's gain.

        Returns
        -------
        (...) complex
            With each part in [−τ/2, τ/2).

        Notes
        -----
        For the real and for the imaginary part,

        .. math::

            y \mapsto y - \tau \lfloor y/\tau + 1/2 \rfloor

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.QAM(4).wrap([2.5 - 5j])
        array([-1.5-1.j])
        """
        y = as_complex("y", y)
        shifts = np.floor(y.real / self.tau + 0.5) + 1j * np.floor(y.imag / self.tau + 0.5)
        return np.asarray(y - self.tau * shifts)

    @property
    def _levels(self) -> int:
        return math.isqrt(self.order)

    @cached_property
    def _gray(self) -> NDArray[np.int64]:
        index = np.arange(self._levels, dtype=np.int64)
        return index ^ (index >> 1)

    def _slice(self, part: NDArray[np.float64], modulo: bool) -> NDArray[np.int64]:
        index = np.floor(part / 2) + self._levels // 2
        index = index % self._levels if modulo else np.clip(index, 0, self._levels - 1)
        return np.asarray(index, dtype=np.int64)


def as_qam(qam: QAM | int) -> QAM:
    """A constellation, from itself or from its order."""
    return qam if isinstance(qam, QAM) else QAM(qam)
