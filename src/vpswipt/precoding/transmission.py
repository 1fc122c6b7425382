"""What a scheme gives back, and the one table that declares its arrays."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of

T = TypeVar("T", bound="Transmission")


class Declared(NamedTuple):
    """One array of a `Transmission`. Its leading axes are those of the vectors."""

    kind: type
    last_axis: str = ""
    """Either "antennas" or "users", if it has a further axis."""
    degree: int = 0
    """If x is multiplied by a, this is multiplied by a to this power."""
    absent: int | None = None
    """The entry that None stands for, if it may be None."""


ARRAYS = {
    "receiver_gain": Declared(float, "users", -1),
    "x": Declared(complex, "antennas", 1),
    "offsets": Declared(complex, "users"),
    "gamma": Declared(float),
    "exact": Declared(bool),
    "missed": Declared(bool, absent=0),
    "known": Declared(complex, "users", 1, absent=0),
    "harmless": Declared(complex, "users", absent=0),
    "carries": Declared(bool, "users", absent=1),
    "status": Declared(np.uint8, absent=0),
}


@dataclass(frozen=True)
class Transmission:
    """Transmit vectors, and what the receivers need in order to detect them.

    User k subtracts its `known` from yₖ, multiplies by `receiver_gain`, reduces modulo τ if
    `modulo`, and slices. The point meant for it is sₖ = uₖ + τlₖ, moved by its `harmless`; whatever
    else reaches it is interference.

    Attributes
    ----------
    x : (..., M) complex
        In √W, with ‖x‖² at most P; if `block_scaled`, on average along the last leading axis.
    offsets : (..., K) complex
        l, Gaussian integers.
    gamma : (...) float
        ‖x‖² before it was scaled to P. NaN for `energy-beam`, which carries no data.
    exact : (...) bool
        False where a search or a solver fell short, or the condition number is above 1e8.
    receiver_gain : (..., K) float
        Each user's gain a. A scheme of your own may give complex gains.
    modulo : bool
        Whether receivers reduce modulo τ.
    block_scaled : bool
        Whether each block already has its one scale factor.
    missed : (...) bool or None
        True where the scheme could not meet its own target. None if it has none.
    known : (..., K) complex or None
        A part of Hx that each receiver knows, and subtracts before its gain.
    harmless : (..., K) complex or None
        A departure from s, after the gain, that leads away from every decision boundary. It counts
        in the error rates, but not as noise in the rate and the outage.
    status : (...) uint8 or None
        A `Status`, which says why a vector is not proved optimal. `precode` fills it in.
    carries : (..., K) bool or None
        Which symbols carry data; None if all do. Error rates and the outage are over those alone,
        and rates are over all.

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> tx = vp.precode(H, u, "vp", 4)
    >>> vp.QAM(4).detect(tx.receiver_gain * (H @ tx.x), modulo=tx.modulo)
    array([ 1.+1.j, -1.+1.j])
    """

    x: ComplexArray
    offsets: ComplexArray
    gamma: RealArray
    exact: BoolArray
    receiver_gain: RealArray
    modulo: bool
    block_scaled: bool = False
    missed: BoolArray | None = None
    known: ComplexArray | None = None
    harmless: ComplexArray | None = None
    status: NDArray[np.uint8] | None = None
    carries: BoolArray | None = None

    @classmethod
    def scaled(
        cls,
        x: ArrayLike,
        power: ArrayLike,
        *,
        receiver_gain: ArrayLike,
        offsets: ArrayLike | None = None,
        per_block: bool = False,
        missed: ArrayLike | None = None,
        known: ArrayLike | None = None,
        harmless: ArrayLike | None = None,
        carries: ArrayLike | None = None,
    ) -> Self:
        r"""The transmission that sends x, scaled to `power`.

        Parameters
        ----------
        x : (..., M) complex
            The vectors, at any scale. One of zeros stays so.
        power : float or (...), watts
            The transmit power P, or less, down to 0.
        receiver_gain : (..., K) real or complex
            For the unscaled x. It is 1 under channel inversion.
        offsets : (..., K) complex, optional
            The offsets l. Receivers use the modulo if it is given.
        per_block : bool
            Whether the vectors along the last leading axis share one factor, which makes their mean
            power P.
        missed : (...) bool, optional
            Where the scheme could not meet its own target.
        known : (..., K) complex, optional
            What each receiver subtracts, for the unscaled x.
        harmless : (..., K) complex, optional
            As the attribute.
        carries : (..., K) bool, optional
            Which symbols carry data.

        Returns
        -------
        Transmission
            With γ = ‖x‖² of the unscaled x, and `exact` true.

        Notes
        -----
        .. math::

            x \mapsto \sqrt{P/\gamma}\; x, \qquad a \mapsto \sqrt{\gamma/P}\; a

        With `per_block`, the block's mean γ takes the place of γ.

        Examples
        --------
        >>> import vpswipt as vp
        >>> tx = vp.Transmission.scaled([[3, 4j]], 100.0, receiver_gain=[1, 1])
        >>> tx.x, tx.gamma, tx.receiver_gain
        (array([[6.+0.j, 0.+8.j]]), array([25.]), array([[0.5, 0.5]]))
        """
        x = np.asarray(x, np.complex128)
        gamma = np.asarray(power_of(x).sum(axis=-1))
        level = gamma.mean(axis=-1, keepdims=True) + 0 * gamma if per_block else gamma
        size = np.sqrt(np.asarray(power, float) / np.where(level > 0, level, np.inf))
        gain = np.asarray(receiver_gain) * np.ones((*gamma.shape, 1))
        given = {"missed": missed, "known": known, "harmless": harmless, "carries": carries}
        given["offsets"] = np.zeros(gain.shape) if offsets is None else offsets
        arrays: dict[str, Any] = {
            name: np.asarray(array, ARRAYS[name].kind)
            for name, array in given.items()
            if array is not None
        }
        arrays |= {"x": x, "gamma": gamma, "exact": np.ones(gamma.shape, bool)}
        unscaled = cls(**arrays, receiver_gain=gain, modulo=offsets is not None)
        return amplified(unscaled, size, block_scaled=per_block)

    def with_block_scaling(self) -> Self:
        r"""The same vectors, with one scale factor for each block along the last leading axis.

        Returns
        -------
        Transmission
            Each block's mean ‖x‖² is P. One that is `block_scaled` already stays as it is.

        Notes
        -----
        The factor comes from the block's mean γ:

        .. math::

            x_t \mapsto \sqrt{\gamma_t / \bar\gamma}\; x_t, \qquad
            \bar\gamma = \frac{1}{T} \sum_t \gamma_t

        Examples
        --------
        >>> import vpswipt as vp
        >>> tx = vp.Transmission.scaled([[1], [3]], 5.0, receiver_gain=[1])
        >>> tx.with_block_scaling().x.real.round(6).ravel()
        array([1., 3.])
        """
        return (
            self if self.block_scaled else rescaled(self, self.gamma.mean(axis=-1, keepdims=True))
        )


def rescaled(tx: T, mean: RealArray) -> T:
    """Give each block the one scale factor that would bring a γ of `mean` to the power."""
    share = np.divide(tx.gamma, mean, out=np.ones_like(tx.gamma), where=mean > 0)
    return amplified(tx, np.sqrt(share), block_scaled=True)


def amplified(tx: T, size: RealArray, **changes: Any) -> T:
    """Multiply each x by its `size`, and scale the arrays that follow x to match."""
    size = size[..., None]
    for name, declared in ARRAYS.items():
        if declared.degree and (array := vars(tx)[name]) is not None:
            # A receiver has no gain for a vector that is not sent.
            inverse = declared.degree < 0
            changes[name] = array / np.where(size > 0, size, np.inf) if inverse else array * size
    return replace(tx, **changes)
