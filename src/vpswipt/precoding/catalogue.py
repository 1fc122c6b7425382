"""Our schemes by name, and the one form in which any scheme is called."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.status import Status, StatusArray
from vpswipt.modulation import Constellation
from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.precoding.beams.linear import LinearOptimum, ZFBeam
from vpswipt.precoding.beams.perturbed import VPBeam
from vpswipt.precoding.beams.time_share import TimeShare
from vpswipt.precoding.blind import Blind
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
    *(TimeShare, Blind),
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
    ser_target: float | None
    """None too if its target is an SINR; `promised_ser` covers both."""
    base: CompiledScheme | None
    """The scheme of ours that it is, extends or wraps, if any."""
    trusted: bool
    """Whether it sends just what `base` does: unchecked, and on an ideal radio all of P."""
    ours: bool
    """Whether it is one of ours itself, so that its label says all that there is to it."""

    def send(
        self, H: ComplexArray, u: ComplexArray, briefing: Briefing, threads: int | None
    ) -> Transmission:
        """Transmit on so many threads, or with None on the caller's."""
        if self.base and self.trusted:
            return send_compiled(self.base, H, u, briefing, threads)
        return send_checked(self.scheme, self.whole_blocks, H, u, briefing, threads)

    @property
    def aim(self) -> str | None:
        """The aim of its energy signal, if it is built on one of ours that has one."""
        return getattr(self.base, "aim", None) if self.base and self.base._has_aim else None

    @property
    def sends_only_data(self) -> bool:
        """Whether it is known to have nothing to send without users."""
        return self.trusted and self.base is not None and not self.base._sends_energy

    @property
    def is_blind(self) -> bool:
        """Whether it is known to take no notice of the channel."""
        return self.trusted and self.base is not None and self.base._is_blind

    @property
    def may_be_random(self) -> bool:
        """Whether it may read the `random_phases`."""
        return self.is_blind or not self.trusted

    @property
    def subtracts(self) -> bool:
        """Whether it is known, before it sends, to have receivers subtract a part of the signal."""
        return self.base is not None and "known" in self.base._reports

    @property
    def rides_on_tones(self) -> bool:
        """Whether its receivers fit their gains to a signal whose tones may cancel for a while."""
        return self.base is not None and self.base._rides_on_tones

    @property
    def shares_search(self) -> bool:
        """Whether it looks only at H and u, so that `memo.once` may keep its answer."""
        # A question to the memo is pickled, which a user's subclass or wrapper may not bear.
        return self.ours and not (self.depends_on_power or self.aim or self.is_blind)

    def data_length(self, length: int, pilots: int) -> int | None:
        """How many vectors of such a block carry data, if that is known; it may refuse it."""
        return self.base._data_length(length, pilots) if self.base and self.trusted else None

    def burst_length(self, length: int) -> int:
        """How many vectors at the start of such a block are known to hold its energy signal."""
        return self.base._burst_length(length) if self.base else length

    @property
    def shapes_for_harvesters(self) -> bool:
        """Whether its energy signal is the waveform `shaped`."""
        return getattr(self.base, "waveform", "") == "shaped"

    @property
    def allocates(self) -> bool:
        """Whether it has an aim or a target, for which one scale factor cannot serve the band."""
        return bool(self.aim or self.ser_target or isinstance(self.base, VPBudget))

    def promised_ser(self, qam: Constellation) -> RealArray | None:
        """The SER that its target stands for, if it has one: (1,) for all users, or (K,)."""
        if self.ser_target:
            return np.full(1, self.ser_target)
        return self.base._promised_ser(qam) if self.base else None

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
    """A scheme, or its string, made ready to call.

    It is trusted unchecked if its `transmit` is ours, through a subclass or a wrapper too, and if
    it claims no other scaling of its blocks than that gives.
    """
    scheme = as_scheme(given)
    transmit: Any = scheme.transmit
    inherits = getattr(transmit, "__func__", None) is CompiledScheme.transmit
    base: Any = transmit.__self__ if inherits else getattr(scheme, "_underlying_scheme", None)
    whole_blocks = bool(getattr(scheme, "whole_blocks", False))
    target = getattr(scheme, "ser_target", None)
    return Precoder(
        scheme=scheme,
        label=given if isinstance(given, str) else label(scheme),
        depends_on_power=bool(getattr(scheme, "depends_on_power", True)),
        accepts_singular=bool(getattr(scheme, "accepts_singular", False)),
        whole_blocks=whole_blocks,
        linear=bool(getattr(scheme, "linear", False)),
        approximate=bool(getattr(scheme, "approximate", False)),
        inexact_reason=getattr(scheme, "inexact_reason", None),
        short_block=getattr(scheme, "short_block", None),
        ser_target=float(target) if isinstance(target, numbers.Real) else None,
        base=base,
        trusted=inherits and whole_blocks == base._whole_blocks,
        ours=type(scheme) in SCHEMES,
    )
