"""The parts of the link that every scheme goes through."""

from dataclasses import dataclass

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.conditioning import ILL_CONDITIONED, SINGULAR, conditioning
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.codes import Coder
from vpswipt.link.receive.reception import Receivers
from vpswipt.modulation import Constellation
from vpswipt.precoding import Precoder
from vpswipt.simulation.estimators.conditional import Conditional
from vpswipt.site.episode import Operation


@dataclass(frozen=True, kw_only=True)
class Link:
    """The stages from the plan to the receivers, and the scenario's settings for them."""

    qam: Constellation
    operation: Operation
    radiator: Radiator
    receivers: Receivers
    coder: Coder | None
    estimator: Conditional
    outage_rate: float
    max_nodes: int
    scaling: str
    inverts: bool
    """Whether any scheme needs the users' channel to have an inverse."""
    keeps_x: bool
    """Whether a stage or a metric needs the x of whole blocks."""
    least_gamma: bool
    """False in a run that began when rounding chose among `vp-budget`'s equal harvests."""
    rate_under_modulo: bool
    """False in a run that began when `shannon_rate` ignored the modulo."""

    def scales_with_power(self, precoder: Precoder) -> bool:
        """Whether a scheme can be solved once, and scaled by √P to every power."""
        stages = self.operation, self.radiator, self.receivers
        return not precoder.depends_on_power and all(stage.commutes for stage in stages)

    def conditioning(self, estimate: ComplexArray) -> RealArray:
        """The condition number of each of the users' channels, or 1 if it does not matter."""
        return conditioning(estimate) if self.inverts and estimate.size else np.ones(len(estimate))

    def check_served(self, estimate: ComplexArray) -> BoolArray:
        """Which channels of a block's users are ill-conditioned. A singular one is refused."""
        condition = self.conditioning(estimate)
        if not (condition <= SINGULAR).all():
            raise InputError(
                "the channel of a block's users is singular (condition number above 1e12), so they "
                "cannot be separated, and with serving or several blocks none can be skipped; use "
                "serving 'orthogonal' or fewer users in a block, or only rzf and mmse-vp"
            )
        return condition > ILL_CONDITIONED
