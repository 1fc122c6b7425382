"""The parts of the link that every scheme goes through."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.conditioning import ILL_CONDITIONED, SINGULAR, conditioning
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.codes import Coder
from vpswipt.link.receive.reception import Receivers
from vpswipt.link.surface.reflector import Reflector
from vpswipt.modulation import Constellation
from vpswipt.precoding import Precoder
from vpswipt.precoding.beams.modes import AIMS
from vpswipt.simulation.estimators.conditional import Conditional
from vpswipt.site.episode import Operation

_NEARLY_SINGULAR = 1e-6  # The least singular value over the largest.


@dataclass(frozen=True, kw_only=True)
class Cell:
    """Antennas that share a phase, and the devices for which they plan and precode."""

    operation: Operation
    """That of those devices alone, with the policies."""
    radiator: Radiator
    share: float = 1.0
    """Its share of P."""
    antennas: slice = field(default_factory=lambda: slice(None))
    members: NDArray[np.intp] | None = None
    """The devices' indices, in rising order. None stands for the one cell that has them all."""

    def is_silent(self, precoder: Precoder) -> bool:
        """Whether a scheme has nothing to send, since it has only data and there are only tags."""
        return not self.operation.devices.users and precoder.sends_only_data


@dataclass(frozen=True, kw_only=True)
class Link:
    """The stages from the plan to the receivers, and the scenario's settings for them."""

    qam: Constellation
    operation: Operation
    """The devices and their stores. The policies are the cells'."""
    radiator: Radiator
    """All the antennas, as the metrics see them."""
    cells: tuple[Cell, ...]
    reflector: Reflector | None
    receivers: Receivers
    coder: Coder | None
    estimator: Conditional
    outage_rate: float
    max_nodes: int
    scaling: str
    common_scale: bool
    """Whether one scale factor serves all the subcarriers, for schemes that do not allocate."""
    inverts: bool
    """Whether any scheme needs the users' channel to have an inverse."""
    knows_channels: bool
    """Whether the estimate is `perfect` and as drawn, and so is singular only by their fault."""
    has_random_schemes: bool
    """Whether any scheme may read the `random_phases`."""
    keeps_x: bool
    """Whether a stage or a metric needs the x of whole blocks."""
    least_gamma: bool
    """False in a run that began when rounding chose among `vp-budget`'s equal harvests."""
    rate_under_modulo: bool
    """False in a run that began when `shannon_rate` ignored the modulo."""

    @property
    def subcarriers(self) -> int:
        """F. From the plan to the receivers, each is a row of the batch."""
        return self.radiator.subcarriers

    @property
    def is_coherent(self) -> bool:
        """Whether one cell has all the antennas and all the devices."""
        return self.cells[0].members is None

    @property
    def serves_all_at_once(self) -> bool:
        """Whether every block is precoded on the one channel of all the users."""
        return self.is_coherent and not self.cells[0].operation.server

    @property
    def served_at_once(self) -> int:
        """The most users that get data in one block."""
        return sum(cell.operation.served_at_once for cell in self.cells)

    @property
    def charges(self) -> bool:
        """Whether a policy says where the energy goes."""
        return any(cell.operation.charger for cell in self.cells)

    def is_charged(self, precoder: Precoder) -> bool:
        """Whether a charging policy's weights may matter to a scheme, or to its surface."""
        design = self.reflector.design_for(precoder) if self.reflector else ""
        return bool(precoder.aim) or not precoder.trusted or design in AIMS

    def uses_channels(self, precoder: Precoder) -> bool:
        """Whether a scheme, or its surface, may look at the estimate."""
        design = self.reflector.design_for(precoder) if self.reflector else "random"
        return not precoder.is_blind or design != "random"

    def scales_with_power(self, precoder: Precoder) -> bool:
        """Whether a scheme can be solved once, and scaled by √P to every power."""
        stages: list[Any] = [self.receivers]
        stages += [stage for cell in self.cells for stage in (cell.operation, cell.radiator)]
        return not precoder.depends_on_power and all(stage.commutes for stage in stages)

    def conditioning(self, estimate: ComplexArray) -> RealArray:
        """The condition number of each of the users' channels, or 1 if it does not matter."""
        return conditioning(estimate) if self.inverts and estimate.size else np.ones(len(estimate))

    def check_served(
        self, estimate: ComplexArray, precoder: Precoder
    ) -> tuple[ComplexArray, BoolArray]:
        """The channels of a block's users as the scheme gets them, and which are ill-conditioned.

        A singular channel is refused. But a coarse estimate may be singular where the channel is
        not, as when two users feed back one codeword. It is then moved just far enough to be
        inverted, so the block is sent, and its users get the errors that this costs.
        """
        condition = self.conditioning(estimate)
        singular = ~(condition <= SINGULAR)
        if singular.any() and self.knows_channels:
            raise InputError(
                "the channel of a block's users is singular (condition number above 1e12), so they "
                "cannot be separated, and with serving or several blocks none can be skipped; use "
                "serving 'orthogonal' or fewer users in a block, or only rzf and mmse-vp"
            )
        if singular.any() and not precoder.accepts_singular:
            U, sizes, V = np.linalg.svd(estimate[singular], full_matrices=False)
            sizes = np.maximum(sizes, _NEARLY_SINGULAR * np.maximum(sizes[:, :1], 1e-30))
            estimate = estimate.copy()
            estimate[singular] = U * sizes[:, None] @ V
        return estimate, condition > ILL_CONDITIONED
