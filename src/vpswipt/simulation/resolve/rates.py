"""How a run finds its errors and rates, and the rules for those that an older run keeps."""

from collections.abc import Sequence

from vpswipt.errors import InputError
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.metrics import Metric
from vpswipt.metrics.catalogue import CAPACITY, UNPROVED_CAPACITY
from vpswipt.metrics.selection import OURS
from vpswipt.modulation import Constellation
from vpswipt.precoding import Precoder
from vpswipt.precoding.budget.ellipsoids import VPBudget
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.trials.link import Link

_RARE_ZEROS = 1e-4


def resolve_detection(s: Scenario, qam: Constellation, users: int, notes: Notes) -> str:
    """The estimator's name, for blocks with so many users."""
    share = (1 / qam.order) ** (users * s.block_length)
    if users and qam._has_zero and s.scaling == "block" and share > _RARE_ZEROS:
        notes.warn(
            f"The constellation has the point 0, and {100 * share:.2g}% of the blocks have no "
            "other symbol. Such a block cannot be scaled to P, and a gain of 0 gives its symbols "
            "away: it counts with no errors, and with a rate of 0. Give a longer block_length."
        )
    if s.estimator != "conditional" or qam._levels or not users:
        return s.estimator
    notes.facts.append(
        f"Errors are counted on drawn noise, since the error rates of {qam._title} have no "
        "closed form. A low rate takes more trials than under QAM."
    )
    return "counting"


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
