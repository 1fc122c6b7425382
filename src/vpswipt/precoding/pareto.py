"""Offsets on the Pareto front of γ and harvested power, from one ordinary search."""

from dataclasses import dataclass
from typing import ClassVar

from vpswipt.lattice.basis import Basis, new_basis, reset_transform
from vpswipt.lattice.conditioning import ILL_CONDITIONED
from vpswipt.lattice.factor import Factor, factorise, load_rows, new_factor
from vpswipt.lattice.reduction import reduce_for_search
from vpswipt.lattice.tree import new_tree
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import Searching
from vpswipt.precoding.eigenmode import find_mode, new_mode
from vpswipt.precoding.kernel_steps import Job, new_vectors, send_closest
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import (
    LANES,
    LaneArray,
    Real,
    complex_array,
    conj,
    kernel,
    maximum,
    norm,
    splat,
    step,
)
from vpswipt.specs import check_key

_SMALLEST_PIVOT = 1e-15  # Rounding could take a pivot below zero as θ nears 1.


@dataclass(frozen=True)
class VPPareto(Searching):
    r"""Offsets on the Pareto front of γ and the received power Q, exactly: `vp-pareto`.

    Parameters
    ----------
    theta : float
        θ, the weight of Q; 0 ≤ θ < 1. θ = 0 is VP.
    width : int, optional
        Search with a fixed effort: so many partial points, 1 to 16384, go on from each level.
        None is the exact search.

    Notes
    -----
    With s = u + τl, and λ₁ the largest eigenvalue of HHᴴ, l minimises

    .. math::

        s^H \left((HH^H)^{-1} - \frac{\theta}{\lambda_1} I\right) s
        = \gamma \left(1 - \frac{\theta Q}{P \lambda_1}\right)

    No other l has both a smaller γ and a larger Q = ‖Hx‖².

    References
    ----------
    [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> H, u = [[1, 0], [2, 0.5]], [1 + 1j, -1 + 1j]
    >>> vp.precode(H, u, vp.VPPareto(theta=0.99), 4).offsets  # VP has [0, 1]
    array([2.-2.j, 5.-4.j])
    """

    name: ClassVar[str] = "vp-pareto"
    theta: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        check_key(self, "theta", 0, 1, "[)")

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        _trade(job, self.theta)
        if self.inexact_reason:
            job.exact[:] = False

    @property
    def inexact_reason(self) -> str | None:
        """Set if θ alone takes the form's condition number, 1/(1 − θ) or more, above the limit."""
        if (1 - self.theta) * ILL_CONDITIONED >= 1:
            return None
        return "theta is within 1e-8 of 1, where rounding may hide the optimum"


@kernel
def _trade(job: Job, theta: float) -> None:
    users = job.users
    factor, basis = new_factor(job.memory, users, job.antennas), new_basis(job.memory, users)
    mode, tree = new_mode(job.memory, users), new_tree(job.memory, users, False)
    vectors, room = new_vectors(job, job.antennas), complex_array(job.memory, users, users)
    for first in range(0, len(job.H), LANES):
        load_rows(factor, job.H, first)
        strongest = find_mode(mode, factor.star)
        factorise(factor)
        shifted_basis(basis, factor, theta / strongest, room)
        reduce_for_search(basis, job.limits.wide)
        if not send_closest(job, first, factor, basis, tree, vectors, True):
            return


@step
def shifted_basis(basis: Basis, factor: Factor, shift: Real, W: LaneArray) -> None:
    """The basis for the form sᴴ((HHᴴ)⁻¹ − shift·I)s, where shift < 1/λ₁.

    With s = μe, the form is eᴴWe for W = D⁻¹ − shift·μᴴμ. Eliminating from the last row up gives
    W = CᴴD′⁻¹C with C unit lower triangular, so the new factor is (μC⁻¹, D′). Scaled by D, W has
    its eigenvalues in (0, 1], however ill-conditioned H is.
    """
    mu, d, size = factor.mu, factor.d, factor.d.rows
    for k in range(size):
        column = splat(1.0)
        for i in range(k + 1, size):
            column += norm(mu[i, k])
        W[k, k] = 1.0 / d[k] - shift * column + 0j
        for j in range(k):
            overlap = mu[k, j]
            for i in range(k + 1, size):
                overlap += conj(mu[i, k]) * mu[i, j]
            W[k, j] = -shift * overlap
    for k in range(size - 1, -1, -1):
        basis.d[k] = 1.0 / maximum(W[k, k].real, _SMALLEST_PIVOT / d[k])
        for j in range(k):
            entry = W[k, j]
            W[k, j] = entry * basis.d[k]
            for i in range(j + 1):
                W[j, i] -= conj(entry) * W[k, i]
    for k in range(size):
        for j in range(k - 1, -1, -1):
            entry = mu[k, j] - W[k, j]
            for i in range(j + 1, k):
                entry -= basis.mu[k, i] * W[i, j]
            basis.mu[k, j] = entry
    reset_transform(basis)
