"""The stage that sets a surface's phases for a block, and so makes its channel."""

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray, power_of
from vpswipt.link.knowledge.records import Knowledge
from vpswipt.precoding import Precoder
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.trials.link import Link
from vpswipt.site.episode import Ledger, Schedule


def as_last_set(link: Link, draws: Draws, ledger: Ledger) -> Draws:
    """The block as its policies see it: through the last block's phases, which start at 0."""
    operation = link.cells[0].operation
    if not (draws.incoming and (operation.server or operation.charger)):
        return draws
    phases = np.zeros(draws.incoming.start.shape) if ledger.phases is None else ledger.phases
    return draws._replace(knowledge=_known(draws, phases))


def reflect(
    link: Link, precoder: Precoder, schedule: Schedule, draws: Draws, stop: NDArray[np.uint8]
) -> tuple[Draws, RealArray]:
    """The block with the channel that the design's phases make, and those phases (N, L)."""
    assert link.reflector and draws.incoming
    devices, rows = link.operation.devices, draws.knowledge.estimate[:, 0]
    weights = 1 / np.where(devices.weights > 0, devices.weights, np.inf)[None]
    design, served = link.reflector.design_for(precoder), devices.users
    if schedule.weights is not None:
        weights = np.where(schedule.weights.any(axis=1, keepdims=True), schedule.weights, weights)
        design = "mean" if design == "weakest" else design
    if schedule.served is not None:
        trials, order = np.arange(len(rows))[:, None], schedule.order(devices.count)
        rows, served = rows[trials, order], schedule.served.shape[1]
        weights = np.take_along_axis(weights, order, axis=1)
    weights = weights / weights.max(axis=1, keepdims=True)
    phases = link.reflector.phases(design, rows, served, weights, draws.incoming, stop)
    known, truth = _known(draws, phases), draws.truth
    is_known = np.array_equal(truth.channel, draws.knowledge.estimate)
    channel = known.estimate if is_known else draws.incoming.composed(truth.channel, phases)
    return draws._replace(truth=truth._replace(channel=channel).turned(), knowledge=known), phases


def _known(draws: Draws, phases: RealArray) -> Knowledge:
    """An error in the antennas' phases acts on all of the gain that the surface gives."""
    assert draws.incoming and draws.prior
    estimate = draws.incoming.composed(draws.knowledge.estimate, phases)
    variance = draws.knowledge.error_variance
    if draws.prior.drift:
        variance = variance + draws.prior.drift * power_of(estimate[:, 0]).mean(axis=2)
    if (guesses := draws.knowledge.guesses) is not None:
        variance = variance + power_of(draws.incoming.composed(guesses, phases)[:, 0]).mean(axis=2)
    return Knowledge.of(estimate, variance)
