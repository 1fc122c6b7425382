"""Our schemes by name, and the one form in which any scheme is called."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.status import Status, StatusArray
from vpswipt.modulation import QAM
from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.precoding.beams.linear import LinearOptimum, ZFBeam
from vpswipt.precoding.beams.perturbed import VPBeam
from vpswipt.precoding.beams.shared import TimeShare
from vpswipt.precoding.beams.targeted import Targeted
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.budget.ellipsoids import VPBudget
from vpswipt.precoding.checked import send_checked
from vpswipt.precoding.compiled import CompiledScheme, send_compiled
from vpswipt.precoding.constructive import SLP
from vpswipt.precoding.contract import Scheme
from vpswipt.precoding.inversion import LRVP, VP, ZF
from vpswipt.precoding.matched import MRT
from vpswipt.precoding.pareto import VPPareto
from vpswipt.precoding.regularised import MMSEVP, RZF
from vpswipt.precoding.steering.schemes import VPEH, VPSWIPT
from vpswipt.precoding.thp import THP
from vpswipt.precoding.transmission import Transmission
from vpswipt.specs import as_part, build, label

# They take their colour and marker from their place here, so new ones go last.
SCHEMES: tuple[type[CompiledScheme], ...] = (
    *(ZF, VP, VPSWIPT, VPEH, EnergyBeam),
    *(VPPareto, VPBudget),
    *(RZF, THP, LRVP, MMSEVP),
    *(VPBeam, LinearOptimum, ZFBeam, SLP, MRT),
    TimeShare,
)


@dataclass(frozen=True)
class Precoder:
    """A scheme with its optional attributes filled in; `Scheme` explains them."""

    scheme: Scheme
    label: str
    """What results call it: its string as given, or else the label of its object."""
    depends_on_power: bool
    accepts_singular: bool
    whole_blocks: bool
    linear: bool
    approximate: bool
    inexact_reason: str | None
    short_block: Callable[[int, int], str | None] | None
    aim: str | None
    """That of our schemes which design within ceilings."""
    ser_target: float | None
    """None too if its target is an SINR; `promised_ser` covers both."""
    ours: bool
    """Whether it is one of ours. On an ideal radio, those send all of P."""
    send: Callable[[ComplexArray, ComplexArray, Briefing, int | None], Transmission]
    """`transmit`, on so many threads, or with None on the caller's."""

    @property
    def rides_on_tones(self) -> bool:
        """Whether its receivers fit their gains to a signal whose tones may cancel for a while."""
        return self.aim == "weakest" and isinstance(self.scheme, VPBeam | ZFBeam)

    def data_length(self, length: int, pilots: int) -> int | None:
        """How many vectors of such a block carry data, if it is ours; it may refuse the block."""
        return cast(CompiledScheme, self.scheme)._data_length(length, pilots) if self.ours else None

    def promised_ser(self, qam: QAM) -> RealArray | None:
        """(1,) or (K,): the SER that its target stands for, if it has one."""
        if isinstance(self.scheme, Targeted):
            return self.scheme._promised_ser(qam)
        return np.full(1, self.ser_target) if self.ser_target else None

    def status(self, tx: Transmission, ill: BoolArray) -> StatusArray:
        """Each vector's `Status`, given which channels are ill-conditioned."""
        status = np.zeros(tx.exact.shape, np.uint8)
        if self.approximate:
            status[...] = Status.APPROXIMATE
        if np.count_nonzero(tx.exact) < status.size:
            own = tx.status is None and self.inexact_reason
            status[~tx.exact] = Status.UNCERTIFIED if own else Status.CUT_SHORT
            status = status if tx.status is None else np.asarray(np.maximum(status, tx.status))
        if np.count_nonzero(ill):
            doubtful = status == Status.CUT_SHORT if self.accepts_singular else True
            status[np.broadcast_to(ill & doubtful, status.shape)] = Status.ILL_CONDITIONED
        return status


def as_scheme(scheme: object) -> Scheme:
    """A scheme, from itself or from its string."""
    return cast(Scheme, as_part(scheme, SCHEMES, "scheme", ["transmit(H, u, context)"]))


def scheme_of(label: str) -> CompiledScheme | None:
    """Our scheme that a label in stored results stands for, however it is spelt; else None."""
    try:
        return build(label, SCHEMES, "scheme")
    except InputError:
        return None


def as_precoder(given: object) -> Precoder:
    """A scheme, or its string, made ready to call. Only our own are trusted unchecked."""
    scheme = as_scheme(given)
    ours, whole_blocks = type(scheme) in SCHEMES, bool(getattr(scheme, "whole_blocks", False))
    target = getattr(scheme, "ser_target", None)
    return Precoder(
        scheme,
        given if isinstance(given, str) else label(scheme),
        bool(getattr(scheme, "depends_on_power", True)),
        bool(getattr(scheme, "accepts_singular", False)),
        whole_blocks,
        bool(getattr(scheme, "linear", False)),
        bool(getattr(scheme, "approximate", False)),
        getattr(scheme, "inexact_reason", None),
        getattr(scheme, "short_block", None),
        scheme.aim if isinstance(scheme, EnergyBeam | Targeted) else None,
        float(target) if isinstance(target, numbers.Real) else None,
        ours,
        partial(send_compiled, cast(CompiledScheme, scheme))
        if ours
        else partial(send_checked, scheme, whole_blocks),
    )
