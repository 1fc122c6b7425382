"""Regularised inversion, x ∝ Hᴴ(HHᴴ + ξI)⁻¹s with ξ = Kσ²/P, with and without offsets.

The rows of [H, √ξ·I] have the Gram matrix HHᴴ + ξI. So these schemes invert that wider channel,
and send the first M entries of the result. A `robust` one first makes all users' noises equal, by
scaling their rows. `regularization` multiplies ξ, with all that it counts as noise.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from vpswipt.arrays import RealArray, power_of
from vpswipt.lattice.basis import new_basis, with_list
from vpswipt.lattice.conditioning import ILL_CONDITIONED, conditioning
from vpswipt.lattice.factor import Factor, factorise, new_factor, solve
from vpswipt.lattice.tree import new_tree
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme, Searching, channels_of, for_power_sent
from vpswipt.precoding.kernel_steps import Job, Vectors, find_basis, new_vectors, send_closest
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import LANES, gather, kernel, pair, rows, splat, sqrt, step, where
from vpswipt.specs import check_key, check_switch

# On a singular channel, rounding puts a share of about 2⁻⁵²·‖H‖²/ξ of x where no user hears it.
_SMALLEST_REGULARISER = 1e-12

# No user's noise counts as less than this share of the noisiest's, so that each gets some signal.
_LEAST_NOISE = 1e-12

# γ falls with the square of ξ, and without a bound it would underflow.
_MOST_REGULARIZATION = 1e6


@dataclass(frozen=True)
class _Regularised(CompiledScheme):
    depends_on_power: ClassVar[bool] = True
    accepts_singular: ClassVar[bool] = True
    robust: bool = field(default=False, kw_only=True, metadata={"quiet": True})
    regularization: float = field(default=1.0, kw_only=True, metadata={"quiet": True, "late": True})

    def __post_init__(self) -> None:
        check_switch(self, "robust")
        check_key(self, "regularization", 0, _MOST_REGULARIZATION)
        super().__post_init__()

    @property
    def _by_worst_user(self) -> bool:
        return not self.robust

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        for_power_sent(job, briefing, out, self._send)

    def _send(self, job: Job, briefing: Briefing, shares: RealArray, out: Transmission) -> None:
        # The least mean square error, where each antenna distorts its share of P.
        channels = channels_of(job)
        if self.robust:
            noise, weights = _equalised(job, briefing, shares, self.modulo)
            job = job._replace(H=rows(channels * weights[..., None]))
        parts = job.H.view(np.float64)
        gains = np.einsum("ni,ni->n", parts, parts)
        if self.robust:
            wanted = job.users * noise / briefing.power
        else:
            wanted = job.users * briefing.noise.max(axis=1) / (briefing.power * shares)
            wanted += briefing.transmit_evm**2 / job.antennas * gains
        wanted = self.regularization * wanted / (1 + briefing.receive_evm**2)
        least = _SMALLEST_REGULARISER * gains
        raised = wanted < least
        if raised.any():
            raised[raised] = conditioning(channels[raised]) > ILL_CONDITIONED
        regulariser = np.where(raised, least, np.where(least > 0, wanted, 1.0))
        _invert_regularised(job, regulariser[:, None], self.modulo)
        job.exact[raised] = False
        if self.robust:
            out.receiver_gain[:] *= weights[:, None]


def _equalised(
    job: Job, briefing: Briefing, shares: RealArray, modulo: bool
) -> tuple[RealArray, RealArray]:
    """The noisiest user's noise (N,), and the factors (N, K) on the rows that give it to all.

    Noises are referred to P, of which these shares (N,) will be sent. Going by the noisiest, and
    not by 1, changes only the scale of the unscaled x, and leaves room for no noise at all.
    """
    # A linear receiver distorts only its own symbol, which no weight mends. Offsets make a user
    # receive far more than that: about what it would if each antenna sent P/M on its own.
    evm = briefing.transmit_evm**2 + (briefing.receive_evm**2 if modulo else 0.0)
    distortion = evm * briefing.power * power_of(channels_of(job)).mean(axis=2)
    noises = briefing.noise / shares[:, None] + briefing.interference + distortion
    most = noises.max(axis=1, keepdims=True)
    relative = np.divide(noises, most, out=np.ones(noises.shape), where=most > 0)
    return most[:, 0], 1 / np.sqrt(np.maximum(relative, _LEAST_NOISE))


@dataclass(frozen=True)
class RZF(_Regularised):
    r"""Regularised zero forcing, with unbiased receivers and no modulo: `rzf`.

    Parameters
    ----------
    robust : bool
        Whether to count each user's own noise, with its CSI error and the distortion, in place of
        the noisiest user's σ². Each row of H is divided by the root of that, and σ² is then 1.
    regularization : float
        α, a factor on ξ, from 0 to 1e6. 0 is ZF, and a large one tends to MRT.

    Notes
    -----
    .. math::

        F = H^H (HH^H + \xi I)^{-1}, \qquad \xi = \alpha K\sigma^2/P

        x = \sqrt{P/\gamma}\; Fu, \qquad a_k = \frac{\sqrt{\gamma/P}}{(HF)_{kk}}

    So each receiver divides by its own gain in HF. Singular channels are accepted.

    References
    ----------
    [Peel 2005].

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> round(float(vp.precode(H, u, vp.RZF(), 4, power=10.0).gamma), 3)  # ZF has 42
    1.919
    """

    name: ClassVar[str] = "rzf"
    linear: ClassVar[bool] = True
    modulo: ClassVar[bool] = False


@dataclass(frozen=True)
class MMSEVP(_Regularised, Searching):
    r"""VP on the regularised inverse, with the least mean square error, exactly: `mmse-vp`.

    Parameters
    ----------
    width : int, optional
        Search with a fixed effort: so many partial points, 1 to 16384, go on from each level.
        None is the exact search.
    robust : bool
        Whether to count each user's own noise, with its CSI error and the distortion, in place of
        the noisiest user's σ². Each row of H is divided by the root of that, and σ² is then 1.
    regularization : float
        α, a factor on ξ, from 0 to 1e6. 0 is VP, and 1 gives the least mean square error.

    Notes
    -----
    With s = u + τl and ξ = αKσ²/P,

    .. math::

        l = \arg\min_{l \in \mathbb{Z}[j]^K} s^H (HH^H + \xi I)^{-1} s

        x \propto H^H (HH^H + \xi I)^{-1} s

    Receivers multiply by √(γ/P). Singular channels are accepted.

    References
    ----------
    [Hochwald 2005] perturbs the regularised inverse for the least power. Choosing l for the least
    mean square error is a [Standard] refinement.

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> vp.precode(H, u, vp.MMSEVP(), 4, power=100.0).offsets
    array([0.+0.j, 1.+0.j])
    """

    name: ClassVar[str] = "mmse-vp"


@kernel
def _invert_regularised(job: Job, regulariser: RealArray, perturb: bool) -> None:
    users, antennas = job.users, job.antennas
    factor = new_factor(job.memory, users, antennas + users)
    basis = with_list(new_basis(job.memory, users), job.memory)
    tree, vectors = new_tree(job.memory, users, False), new_vectors(job, antennas + users)
    for first in range(0, len(job.H), LANES):
        root = sqrt(gather(regulariser, first, 0))
        for k in range(users):
            for m in range(antennas):
                factor.star[k, m] = gather(job.H, first, k * antennas + m)
            for j in range(users):
                factor.star[k, antennas + j] = pair(root if j == k else splat(0.0), 0.0)
        factorise(factor)
        if perturb:
            find_basis(job, first, factor, basis, vectors)
        else:
            _unbias(job, first, factor, vectors)
        if not send_closest(job, first, factor, basis, tree, vectors, perturb):
            return


@step
def _unbias(job: Job, first: int, factor: Factor, vectors: Vectors) -> None:
    """Set each user's gain to one over what it receives of its own symbol, or 0 if nothing."""
    for k in range(job.users):
        for j in range(job.users):
            vectors.s[j] = splat(1 + 0j if j == k else 0j)
        solve(factor, vectors.s, vectors.x)
        own = splat(0.0)
        for m in range(job.antennas):
            own += (gather(job.H, first, k * job.antennas + m) * vectors.x[m]).real
        vectors.gain[k] = where(own > 0.0, 1.0 / own, 0.0)
