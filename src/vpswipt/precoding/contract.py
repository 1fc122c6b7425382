"""What a scheme is, and what it is told."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.lattice import MAX_NODES
from vpswipt.modulation import Constellation
from vpswipt.precoding.transmission import Transmission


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
        True asks for all T vectors of a block in one call. P then limits the block's mean power,
        not each vector's, and x goes out as it is.
    linear : bool
        True promises that x, before it is scaled, is linear in u, which allows `scaling="mean"`.
        With `whole_blocks`, the scheme must then heed `Context.scaling`.
    approximate : bool
        True says that it does not seek an optimum, which shows in `status`.
    inexact_reason : str
        A phrase for warnings that says why `exact` may be false.
    ser_target : float
        The SER that it aims at. A run warns if it measures several times that.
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

    def transmit(self, H: ComplexArray, u: ComplexArray, context: "Context") -> Transmission:
        """Send T vectors over each of N channels. This is called from several threads at once.

        That of our schemes checks nothing, and takes one thread. `precode` checks, and takes all.

        Parameters
        ----------
        H : (N, K, M) complex
            The channels, as the transmitter knows them. K is 0 on a site that has only tags.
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


class NeedsLongBlocks:
    """A base for our schemes that have the optional method `short_block`."""

    def short_block(self, length: int, devices: int) -> str | None:
        """What a block of this length costs, if anything.

        Parameters
        ----------
        length : int
            T, the vectors in a block.
        devices : int
            K + J, or M² if that is less, since no signal needs more than M beams.

        Returns
        -------
        str or None
            A phrase for a warning.

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.EnergyBeam(aim="weakest").short_block(1, 4)
        'may fall short of the bound, which can take 2 beams, and as many vectors'
        >>> vp.VPBeam().short_block(4, 2)
        'loses harvested power on blocks shorter than 16, about 1 dB at 1'
        >>> vp.TimeShare().short_block(3, 2)
        'sends data on 2 of 3 vectors, which is a share of 0.667'
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Context:
    """What the transmitter knows beside the channel and the symbols.

    `precode` and `simulate` fill in the arrays up to `energy_needs`. In a context of your own, None
    there stands for equal users and no energy-only devices.

    Attributes
    ----------
    qam : Constellation
        The symbols, with their `energy` and `tau`. It need not be QAM.
    power : float, watts
        P: the most for the squared norm of each x, or with `whole_blocks` for its mean.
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
        Each device's weight, in proportion to the received power that it needs; 0 for no need.
    scaling : str
        "block", or "mean" where P is the mean power over all symbols and not that of each block.
    trial_interference_power : (N, K) float or None, watts
        `user_interference_power` for each channel, where that differs, as among the users drawn
        from a pool. The other two are then the most that any channel may have.
    transmit_evm, receive_evm : float
        The r.m.s. distortion of each end, as a fraction of the signal.
    pilots : int
        How many vectors at the start of each block the receivers take for pilots.
    ceiling_channels : (L, M) complex or None
        A row b for each ceiling on a block's mean of ``|bx|²``. A block that passes one is scaled
        down afterwards.
    ceilings : (L,) float or None, watts
        Their limits.
    saturation_power : float or None, watts
        Where the amplifier is known to clip, the most for ``|x|²`` in any sample of any antenna.
    trial_noise_power : (N, K) float or None, watts
        `user_noise_power` for each channel, where users are served in turn.
    trial_energy_needs : (N, K + J) float or None
        `energy_needs` for each channel, where the order of the devices differs between them.
        `energy_needs` is then that of the first channel alone.
    energy_weights : (N, K + J) float or None
        A charging policy's weights, at least 0. They take the place of a scheme's `aim`: its energy
        signal maximises the weighted sum of the received powers. A channel whose weights are all 0
        gets the aim "mean".
    random_phases : (N, M) complex or None
        Numbers of modulus 1 with uniform phases, which are new in each block and follow from the
        run's seed, for a scheme that needs chance.

    Examples
    --------
    >>> import vpswipt as vp
    >>> context = vp.Context(vp.QAM(16), power=100.0)
    >>> context.qam.tau, context.noise_power
    (8.0, 1.0)
    """

    qam: Constellation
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
    trial_interference_power: RealArray | None = None
    transmit_evm: float = 0.0
    receive_evm: float = 0.0
    pilots: int = 0
    ceiling_channels: ComplexArray | None = None
    ceilings: RealArray | None = None
    saturation_power: float | None = None
    trial_noise_power: RealArray | None = None
    trial_energy_needs: RealArray | None = None
    energy_weights: RealArray | None = None
    random_phases: ComplexArray | None = None
