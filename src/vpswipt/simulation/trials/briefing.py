"""What the simulator tells a scheme about one block."""

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import read_only
from vpswipt.link.channels.spectrum import folded
from vpswipt.link.harvest.response import harvesters_of
from vpswipt.link.knowledge.records import Knowledge
from vpswipt.precoding.briefing import Band, Briefing, are_many
from vpswipt.simulation.trials.link import Cell, Link
from vpswipt.site.episode import Schedule


def brief(
    link: Link,
    cell: Cell,
    knowledge: Knowledge,
    schedule: Schedule,
    power: float,
    is_shaped: bool,
    stop: NDArray[np.uint8],
) -> Briefing:
    """Under a serving policy, a scheme sees the served users first, and all others as tags.

    The `knowledge` and the `power` are the cell's own, and the `schedule` has a row for each
    subcarrier.
    """
    devices, estimate = cell.operation.devices, folded(knowledge.estimate)
    (served, weights), largest = schedule, knowledge.largest_variance
    F, radiator, order = link.subcarriers, cell.radiator, None
    ceilings = radiator.limits.at(power) if radiator.limits else None
    saturation, power = radiator.saturation_power(power), power / F
    detectors = devices.detectors(served, knowledge.folded_variance)
    if served is None:
        tag_channels, needs, noise_bound = estimate[:, devices.users :], devices.weights[None], None
        bound = None if largest is None else largest[: devices.users] * power
    else:
        order = schedule.order(devices.count)
        places = order + devices.count * np.arange(len(order))[:, None]
        tag_channels = folded(estimate).take(places[:, served.shape[1] :], axis=0)
        needs = devices.weights[order]
        weights = None if weights is None else weights.take(places)
        largest = knowledge.error_variance[0] if largest is None else largest
        noise_bound = read_only(np.full(served.shape[1], devices.noise.max() / F))
        bound = read_only(np.full(served.shape[1], largest[: devices.users].max() * power))
    has_policy = served is not None or weights is not None
    harvesters = harvesters_of(devices) if is_shaped else None
    if harvesters and order is not None:
        harvesters = harvesters.taken(order[::F])
    return Briefing(
        band=Band(F, ceilings, saturation, harvesters),
        qam=link.qam,
        power=power,
        max_nodes=link.max_nodes,
        stop=stop,
        scaling=link.scaling,
        transmit_evm=link.receivers.transmit_evm,
        receive_evm=link.receivers.receive_evm,
        pilots=link.receivers.pilots,
        saturation_power=saturation if F == 1 else None,
        ceilings=ceilings if F == 1 else None,
        noise=read_only(detectors.noise),
        interference=detectors.error_variance * power,
        tag_channels=read_only(tag_channels),
        needs=read_only(needs),
        weights=None if weights is None else read_only(weights),
        many_devices=has_policy or are_many(devices.users, tag_channels.shape[1]),
        noise_bound=noise_bound,
        interference_bound=bound,
        least_gamma=link.least_gamma,
    )
