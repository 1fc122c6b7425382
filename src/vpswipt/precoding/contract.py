"""What a scheme is, what it is told, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of
from vpswipt.lattice import MAX_NODES
from vpswipt.modulation import QAM

T = TypeVar("T", bound="Transmission")


class Scheme(Protocol):
    """A precoder. Any object with a `name` and `transmit` gets every metric and plot.

    The attributes below are optional.

    Attributes
    ----------
    depends_on_power : bool
        False promises that x grows with √P and nothing else changes, so that a sweep calls the
        scheme once.
    accepts_singular : bool
        True lets singular channels through.
    whole_blocks : bool
        True asks for all T vectors of a block in one call. The block's mean power must then be P,
        not each vector's, and x goes out as it is.
    linear : bool
        True promises that x, before it is scaled, is linear in u, which allows `scaling="mean"`.
        With `whole_blocks`, the scheme must then heed `Context.scaling`.
    approximate : bool
        True says that it does not seek an optimum, which shows in `status`.
    inexact_reason : str
        A phrase for warnings that says why `exact` may be false.
    short_block : method
        `short_block(length, devices)` gives a phrase for a warning if a run's blocks are too short.

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> class Inverse:
    ...     name = "inverse"
    ...     def transmit(self, H, u, context):
    ...         x = u @ np.linalg.pinv(H).mT
    ...         return vp.Transmission.scaled(x, context.power, receiver_gain=np.ones(u.shape))
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> round(float(vp.precode(H, u, Inverse(), 4).gamma), 6)
    42.0
    """

    @property
    def name(self) -> str:
        """The label in results and figures."""

    def transmit(self, H: ComplexArray, u: ComplexArray, context: "Context") -> "Transmission":
        """Send T vectors over each of N channels. This is called from several threads at once.

        Parameters
        ----------
        H : (N, K, M) complex
            The channels, as the transmitter knows them.
        u : (N, T, K) complex
            The symbols.
        context : Context
            The power, the noise and the rest.

        Returns
        -------
        Transmission
            With the leading axes (N, T).

        Examples
        --------
        >>> import numpy as np
        >>> import vpswipt as vp
        >>> H, u = np.eye(2, 3, dtype=complex)[None], np.full((1, 5, 2), 1 + 1j)
        >>> vp.VP().transmit(H, u, vp.Context(vp.QAM(4))).x.shape
        (1, 5, 3)
        """


@dataclass(frozen=True)
class Context:
    """What the transmitter knows beside the channel and the symbols.

    `precode` and `simulate` fill in every array. In a context of your own, None stands for equal
    users and no energy-only devices.

    Attributes
    ----------
    qam : QAM
        The constellation.
    power : float, watts
        P: the squared norm of each x, or with `whole_blocks` its mean over the block.
    noise_power : float, watts
        The noise that a detector sees, referred to its antenna, for the noisiest user.
    interference_power : float, watts
        What errors in the channel estimate add to that noise, for the worst user.
    max_nodes : int
        The limit on each vector's search.
    stop : (1,) uint8 or None
        Once `stop[0]` is set the run is ending, and a slow scheme may return any valid result.
    user_noise_power : (K,) float or None, watts
        `noise_power` for each user.
    user_interference_power : (K,) float or None, watts
        `interference_power` for each user.
    energy_channels : (N, J, M) complex or None
        The estimated channels of the devices that only harvest. J may be 0.
    energy_needs : (K + J,) float or None
        Each device's weight, in proportion to the received power that it needs.
    scaling : str
        "block", or "mean" where P is the mean power over all symbols and not that of each block.

    Examples
    --------
    >>> import vpswipt as vp
    >>> context = vp.Context(vp.QAM(16), power=100.0)
    >>> context.qam.tau, context.noise_power
    (8.0, 1.0)
    """

    qam: QAM
    power: float = 1.0
    noise_power: float = 1.0
    interference_power: float = 0.0
    max_nodes: int = MAX_NODES
    stop: NDArray[np.uint8] | None = None
    user_noise_power: RealArray | None = None
    user_interference_power: RealArray | None = None
    energy_channels: ComplexArray | None = None
    energy_needs: RealArray | None = None
    scaling: str = "block"


@dataclass(frozen=True)
class Transmission:
    """Transmit vectors, and what the receivers need in order to detect them.

    User k subtracts its `known` from yₖ, multiplies by `receiver_gain`, reduces modulo τ if
    `modulo`, and slices. The point meant for it is sₖ = uₖ + τlₖ, moved by its `harmless`; whatever
    else reaches it is interference.

    Attributes
    ----------
    x : (..., M) complex
        In √W, with ‖x‖² = P; if `block_scaled`, on average along the last leading axis.
    offsets : (..., K) complex
        l, Gaussian integers.
    gamma : (...) float
        ‖x‖² before it was scaled to P. NaN where x carries no data.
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

    @classmethod
    def scaled(
        cls,
        x: ArrayLike,
        power: float,
        *,
        receiver_gain: ArrayLike,
        offsets: ArrayLike | None = None,
        per_block: bool = False,
        missed: ArrayLike | None = None,
        known: ArrayLike | None = None,
        harmless: ArrayLike | None = None,
    ) -> Self:
        r"""The transmission that sends x, scaled to `power`.

        Parameters
        ----------
        x : (..., M) complex
            The vectors, at any scale.
        power : float, watts
            The transmit power P.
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
        shrink = np.sqrt(level / power)[..., None]
        gain = np.asarray(receiver_gain) * shrink
        return cls(
            x / shrink,
            np.zeros(gain.shape, np.complex128)
            if offsets is None
            else np.asarray(offsets, complex),
            gamma,
            np.ones(gamma.shape, np.bool_),
            gain,
            offsets is not None,
            per_block,
            None if missed is None else np.asarray(missed, np.bool_),
            None if known is None else np.asarray(known, complex) / shrink,
            None if harmless is None else np.asarray(harmless, complex),
        )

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
    """With the one scale factor for each block that would bring a γ of `mean` to the power."""
    share = np.divide(tx.gamma, mean, out=np.ones_like(tx.gamma), where=mean > 0)
    size = np.sqrt(share)[..., None]
    return replace(
        tx,
        x=tx.x * size,
        receiver_gain=tx.receiver_gain / np.where(size > 0, size, 1.0),
        known=None if tx.known is None else tx.known * size,
        block_scaled=True,
    )


def mean_gamma(
    send: Callable[[ComplexArray], Transmission], shape: tuple[int, ...], qam: QAM
) -> RealArray:
    """(N, 1): the mean γ over all symbols of a linear scheme, for H of this shape.

    Over K vectors whose entries are a DFT's, the cross terms cancel as they do in the mean.
    """
    count, users, _ = shape
    probes = np.fft.fft(np.eye(users)) * np.sqrt(2 * (qam.order - 1) / 3)
    return np.asarray(send(np.tile(probes, (count, 1, 1))).gamma.mean(axis=1, keepdims=True))


_DEFAULTS = {field.name: field.default for field in fields(Transmission)}


def arrays_of(tx: Transmission) -> dict[str, NDArray[Any]]:
    """The arrays that a transmission has, by name."""
    return {name: array for name in _DEFAULTS if isinstance(array := getattr(tx, name), np.ndarray)}


def assemble(given: dict[str, Any]) -> Transmission:
    """`Transmission(**given)`, several times as quickly as a frozen class's own __init__."""
    tx = object.__new__(Transmission)
    object.__setattr__(tx, "__dict__", _DEFAULTS | given)
    return tx


def map_arrays(change: Callable[[NDArray[Any]], NDArray[Any]], tx: Transmission) -> Transmission:
    """The transmission with `change` applied to each of its arrays."""
    own = vars(tx).copy()
    for name, x in own.items():
        if isinstance(x, np.ndarray):
            own[name] = change(x)
    return assemble(own)


def concatenate(parts: Sequence[Transmission], axis: int) -> Transmission:
    """Transmissions joined along a leading axis. An array that some parts lack is 0 in those."""
    if len(parts) == 1:
        return parts[0]
    each = [arrays_of(part) for part in parts]
    joined: dict[str, Any] = {}
    for name, like in {name: array for arrays in each for name, array in arrays.items()}.items():
        joined[name] = np.concatenate(
            [
                arrays[name]
                if name in arrays
                else np.zeros(arrays["gamma"].shape + like.shape[2:], like.dtype)
                for arrays in each
            ],
            axis,
        )
    return replace(parts[0], **joined)


def for_channels(context: Context, part: slice) -> Context:
    """The context of some of the channels."""
    G = context.energy_channels
    if G is None or part.indices(len(G)) == (0, len(G), 1):
        return context
    return replace(context, energy_channels=G[part])
