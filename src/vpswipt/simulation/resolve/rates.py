"""The gauges that hold a run's rates to the capacity, and the rules that an older run keeps."""

from collections.abc import Sequence

from vpswipt.errors import InputError
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.metrics import Metric
from vpswipt.metrics.catalogue import CAPACITY, UNPROVED_CAPACITY
from vpswipt.metrics.selection import OURS
from vpswipt.precoding import Precoder
from vpswipt.precoding.budget.ellipsoids import VPBudget
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.trials.link import Link


def capacity_gauges(metrics: Sequence[Metric], radiator: Radiator) -> tuple[Metric, ...]:
    """Those by which a run holds its rates to the capacity at P, if no more than P is sent."""
    is_asked = OURS["sum_capacity"] in metrics
    if radiator.amplifier is None or radiator.amplifier.compresses:
        return (CAPACITY, UNPROVED_CAPACITY) if is_asked or OURS["shannon_rate"] in metrics else ()
    if is_asked:
        raise InputError(
            "the metric sum_capacity is that at the power P, and an amplifier of your own may send "
            "more, so it would be no bound; take it from a run without the amplifier"
        )
    return ()


def check_earlier_rules(
    link: Link, metrics: Sequence[Metric], precoders: Sequence[Precoder], notes: Notes
) -> None:
    """Warn if a resumed run goes on with the ties or the `shannon_rate` that it began with."""
    if not link.least_gamma and any(isinstance(x.base, VPBudget) for x in precoders):
        notes.warn(
            "vp-budget lets rounding choose among points that harvest alike, as it did when this "
            "run began. A new run takes the one with the fewest errors."
        )
    if link.rate_under_modulo or OURS["shannon_rate"] not in metrics:
        return
    if link.operation.devices.users and any(map(_may_take_a_modulo, precoders)):
        notes.warn(
            "shannon_rate ignores the modulo, as it did when this run began. That makes it too "
            "high for the schemes that use one, most at low SNR. A new run allows for it."
        )


def _may_take_a_modulo(precoder: Precoder) -> bool:
    return not (precoder.base and precoder.trusted) or precoder.base.modulo
