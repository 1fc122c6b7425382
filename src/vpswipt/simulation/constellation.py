"""What a user's slicer sees, for drawing."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray
from vpswipt.errors import InputError, check_integer
from vpswipt.link.channels.normals import complex_normal
from vpswipt.modulation import Constellation
from vpswipt.simd.threads import new_flag
from vpswipt.simulation.describe.scenario import Scenario, as_scenario
from vpswipt.simulation.randomness import Purpose, Streams
from vpswipt.simulation.resolve.plan import resolve
from vpswipt.simulation.trials.block import run_block


class Received(NamedTuple):
    """One user's symbols after its gain, with noise."""

    points: ComplexArray
    qam: Constellation
    modulo: bool


def received_points(scenario: Scenario, user: int, count: int) -> Received:
    """The first `count` symbols that one scheme at one power gives a user, if they carry data."""
    s, count = as_scenario(scenario), check_integer("count", count, 1, 10**6)
    if len(s.schemes) > 1 or len(s.power_db or s.power_dbm or ()) > 1:
        raise InputError(
            "a constellation is of one scheme at one power; choose them, as in "
            "scenario.replace(schemes='vp', power_db=25)"
        )
    unused = dict.fromkeys(["estimator", "code", "require", "tolerated_outage"])
    experiment = resolve(s.replace(**unused)).experiment
    sampler, link, parts = experiment.sampler, experiment.sampler.link, []
    if (
        s.blocks > 1
        or not link.serves_all_at_once
        or link.operation.storage
        or not link.operation.devices.users
    ):
        raise InputError(
            "a constellation is of single blocks in which a user gets data; leave out blocks, "
            "serving, storage_j and coherent, and give at least one user"
        )
    user = check_integer("user", user, 0, link.operation.devices.users - 1)
    (case,) = replace(experiment, metrics=(), distributions=()).cases(0, np.ones(1, bool))
    trials = math.ceil(count / (s.block_length - s.pilots))
    for chunk in range(math.ceil(trials / sampler.chunk_size)):
        (draws,), _ = sampler.draw(chunk, trials - chunk * sampler.chunk_size)
        ledger = link.operation.start(len(draws.weights))
        ((_, measured),) = run_block(link, case, draws, ledger, new_flag())
        assert measured and measured.block.reception
        reception, (ratio,) = measured.block.reception, measured.block.power_ratios
        noise = complex_normal(Streams(s.seed, chunk)(Purpose.NOISE), reception.symbols.shape)
        seen = reception.at_slicer(noise, ratio)[..., user]
        parts.append(
            seen.ravel() if reception.carries is None else seen[reception.carries[..., user]]
        )
    return Received(np.concatenate(parts)[:count], link.qam, reception.modulo)
