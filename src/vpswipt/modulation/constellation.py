"""The one type for constellations. The symbols' energy and τ come from here alone."""

import copy
import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import as_complex, power_of, read_only
from vpswipt.errors import InputError
from vpswipt.modulation.likelihood import Alphabet, log_likelihood_ratios
from vpswipt.modulation.nearest import nearest_labels
from vpswipt.modulation.points import (
    checked_points,
    checked_tau,
    gray,
    largest_part,
    least_distance,
    square_grid,
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Constellation:
    r"""Any set of symbols, with the base τ of its modulo. `QAM` and `PSK` are cases of it.

    Parameters
    ----------
    points : (N,) complex, or (N, 2) float
        The symbols, or their real and imaginary parts. N is a power of two from 2 to 1024. They
        are taken as they are, and a point's index is its label.
    tau : float, optional
        The modulo base. Any will do that keeps the points inside the square of that side.

    Notes
    -----
    By default the square leaves half of the least distance around the outermost points:

    .. math::

        \tau = 2 \max_n \max(|\mathrm{Re}\,u_n|, |\mathrm{Im}\,u_n|) + \min_{m \ne n} |u_m - u_n|

    References
    ----------
    [Hochwald 2005], for the modulo and its base.

    Examples
    --------
    >>> import vpswipt as vp
    >>> own = vp.Constellation([-3, -1, 3, 1])
    >>> own.order, own.energy, own.tau
    (4, 5.0, 8.0)
    """

    order: int = field(init=False)
    _given_tau = None  # Set only where it is not the default, so that equal ones look alike.

    def __init__(self, points: ArrayLike, tau: float | None = None) -> None:
        found = checked_points(points)
        self.__dict__.update(order=len(found), _given_points=tuple(found.tolist()))
        self._set_tau(tau)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, whose arrays would come back writeable."""
        kept = "order", "_given_points", "_given_tau"
        return {name: self.__dict__[name] for name in kept if name in self.__dict__}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.__getstate__() == self.__getstate__()

    def __hash__(self) -> int:
        return hash((self.order, self._given_tau))

    def __repr__(self) -> str:
        tau = "" if self._given_tau is None else f", tau={self._given_tau}"
        return f"{type(self).__qualname__}({self._argument}{tau})"

    @property
    def bits_per_symbol(self) -> int:
        """log₂(order)."""
        return self.order.bit_length() - 1

    @cached_property
    def points(self) -> NDArray[np.complex128]:
        """The symbols, (order,) complex, indexed by label."""
        return read_only(self._make_points())

    @cached_property
    def tau(self) -> float:
        """The modulo base τ: the side of the square that the modulo folds everything into."""
        return self._default_tau if self._given_tau is None else self._given_tau

    @cached_property
    def energy(self) -> float:
        """The mean of the points' squared magnitudes."""
        return float(power_of(self.points).mean())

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
                f"{self._title} needs a multiple of {width}"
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
            Whether distances are taken modulo τ, as on a torus.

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
        points = None if self._is_square else self.points
        alphabet = Alphabet(self.bits_per_symbol, self.tau, points)
        return log_likelihood_ratios(
            as_complex("z", z), noise_variance, alphabet, bool(modulo), bool(max_log)
        )

    def detect(self, y: ArrayLike, modulo: bool = False) -> NDArray[np.complex128]:
        """The symbols nearest to y.

        Parameters
        ----------
        y : (...) complex
            Received values, after the receiver's gain.
        modulo : bool
            Whether distances are taken modulo τ, as on a torus.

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
            Whether distances are taken modulo τ, as on a torus.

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
        if not self._is_square:
            return nearest_labels(y, self.points, self.tau if modulo else 0.0)
        side = math.isqrt(self.order)
        if modulo and not self._is_periodic:
            y, modulo = self.wrap(y), False
        places = np.floor(np.array([y.real, -y.imag]) / 2) + side // 2
        places = places % side if modulo else np.clip(places, 0, side - 1)
        column, row = gray(places.astype(np.int64))
        return cast(NDArray[np.int64], column * side + row)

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

    def _make_points(self) -> NDArray[np.complex128]:
        return np.array(self.__dict__["_given_points"], np.complex128)

    def _set_tau(self, tau: float | None) -> None:
        if tau is not None and (tau := checked_tau(tau, self.points)) != self._default_tau:
            self.__dict__["_given_tau"] = tau

    def _with_tau(self, tau: float | None) -> Self:
        """The same points under another τ, or with None under their default."""
        other = copy.copy(self)
        other.__dict__.pop("_given_tau", None)
        other._set_tau(tau)
        return other

    @property
    def _argument(self) -> str:
        """What tells it from others of its class, in a few words."""
        return f"<{self.order} points, {hashlib.sha256(self.points.tobytes()).hexdigest()[:12]}>"

    @property
    def _title(self) -> str:
        """What a sentence calls it."""
        return f"a constellation of {self.order} points"

    @cached_property
    def _default_tau(self) -> float:
        return 2 * largest_part(self.points) + self._spacing

    @cached_property
    def _spacing(self) -> float:
        """The least distance between two points, without the modulo."""
        return 2.0 if self._levels else least_distance(self.points)

    @cached_property
    def _levels(self) -> tuple[int, int] | None:
        """How many odd integers each part takes, if it is Gray-labelled square QAM or BPSK.

        Then the two parts err apart, and error rates have closed forms.
        """
        side = math.isqrt(self.order)
        if np.array_equal(self.points, square_grid(side)):
            return side, side
        return (2, 1) if self.points.tolist() in ([1, -1], [-1, 1]) else None

    @property
    def _is_square(self) -> bool:
        return self._levels is not None and self.order > 2

    @property
    def _one_axis_or_all(self) -> NDArray[np.complex128]:
        """The levels of square QAM's real part, which stand for both parts; or else the points."""
        return np.unique(self.points.real).astype(complex) if self._is_square else self.points

    @property
    def _is_periodic(self) -> bool:
        """Whether it is square QAM whose images under the modulo fill the grid of odd integers."""
        return self._is_square and self._given_tau is None

    @cached_property
    def _mean(self) -> complex:
        """That of the points, which is 0 where only rounding says otherwise."""
        mean = complex(self.points.mean())
        return mean if abs(mean) ** 2 > 1e-24 * self.energy else 0j

    @cached_property
    def _has_zero(self) -> bool:
        return not self.points.all()

    @property
    def _half_angle(self) -> float | None:
        """Half of the sector in which a receiver decides for a point, if it is PSK."""
        return None
