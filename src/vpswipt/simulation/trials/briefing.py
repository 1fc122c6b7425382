"""What the simulator tells a scheme about one block."""

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import read_only
from vpswipt.link.devices import Devices
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.reception import Receivers
from vpswipt.precoding.briefing import Briefing, are_many
from vpswipt.simulation.randomness import Draws
from vpswipt.site.episode import Turn


def brief(
    draws: Draws,
    turn: Turn,
    power: float,
    *,
    devices: Devices,
    radiator: Radiator,
    receivers: Receivers,
    scaling: str,
    max_nodes: int,
    stop: NDArray[np.uint8],
) -> Briefing:
    """The briefing at this power. `devices` are the run's, whose noises bound those of any trial.

    Under a serving policy, a scheme sees the served users first, and every other device as a tag.
    """
    served, weights, own = turn.served, turn.weights, draws.devices
    if served is None:
        tag_channels, needs = draws.estimate[:, devices.users :], devices.weights[None]
        noise_bound = None
        bound = devices.error_variance * power if own.error_variance.ndim == 2 else None
    else:
        trials, is_tag = np.arange(len(served))[:, None], np.ones(draws.estimate.shape[:2], bool)
        is_tag[trials, served] = False
        tags = np.nonzero(is_tag)[1].reshape(len(served), -1)
        order, own = np.concatenate([served, tags], axis=1), own.served(served)
        tag_channels, needs = draws.estimate[trials, tags], devices.weights[order]
        weights = None if weights is None else weights[trials, order]
        noise_bound = read_only(np.full(served.shape[1], devices.noise.max()))
        bound = read_only(np.full(served.shape[1], devices.error_variance.max() * power))
    has_policy = served is not None or weights is not None
    return Briefing(
        qam=receivers.qam,
        power=power,
        max_nodes=max_nodes,
        stop=stop,
        scaling=scaling,
        transmit_evm=receivers.transmit_evm,
        receive_evm=receivers.receive_evm,
        pilots=receivers.pilots,
        saturation_power=radiator.saturation_power(power),
        ceilings=radiator.limits.at(power) if radiator.limits else None,
        noise=read_only(np.atleast_2d(own.noise)),
        interference=np.atleast_2d(own.error_variance * power),
        tag_channels=read_only(tag_channels),
        needs=read_only(needs),
        weights=None if weights is None else read_only(weights),
        many_devices=has_policy or are_many(devices.users, tag_channels.shape[1]),
        noise_bound=noise_bound,
        interference_bound=bound,
    )
