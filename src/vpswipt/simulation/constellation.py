"""What a user's slicer sees, for drawing."""

import math
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray
from vpswipt.errors import InputError, check_integer
from vpswipt.link.channels.models import complex_normal
from vpswipt.modulation import QAM
from vpswipt.simd.threads import new_flag
from vpswipt.simulation.describe.scenario import Scenario, as_scenario
from vpswipt.simulation.randomness import Purpose, Streams
from vpswipt.simulation.resolve.plan import resolve
from vpswipt.site.episode import Operation, Turn


class Received(NamedTuple):
    """One user's symbols after its gain, with noise."""

    points: ComplexArray
    qam: QAM
    modulo: bool


def received_points(scenario: Scenario, user: int, count: int) -> Received:
    """The first `count` symbols that one scheme at one power gives a user, if they carry data."""
    s, count = as_scenario(scenario), check_integer("count", count, 1, 10**6)
    if len(s.schemes) > 1 or len(s.power_db or s.power_dbm or ()) > 1:
        raise InputError(
            "a constellation is of one scheme at one power; choose them, as in "
            "scenario.replace(schemes='vp', power_db=25)"
        )
    experiment = resolve(s.replace(estimator="conditional", code=None, require=None)).experiment
    sampler, (power,), parts = experiment.sampler, experiment.powers.tolist(), []
    if sampler.operation != Operation() or not sampler.devices.users:
        raise InputError(
            "a constellation is of single blocks in which a user gets data; leave out blocks, "
            "serving and storage_j, and give at least one user"
        )
    user = check_integer("user", user, 0, sampler.devices.users - 1)
    trials = math.ceil(count / (s.block_length - s.pilots))
    for chunk in range(math.ceil(trials / sampler.chunk_size)):
        (draws,), _ = sampler.draw(chunk, trials - chunk * sampler.chunk_size)
        _, (arrivals,) = experiment.link.arrivals(
            experiment.precoders[0], draws, Turn(), power, experiment.powers, new_flag()
        )
        noise = complex_normal(Streams(s.seed, chunk)(Purpose.NOISE), draws.labels.shape)
        seen = arrivals.reception.at_slicer(noise, 1.0)[..., user]
        carries = arrivals.reception.carries
        parts.append(seen.ravel() if carries is None else seen[carries[..., user]])
    return Received(np.concatenate(parts)[:count], sampler.qam, arrivals.sent.modulo)
