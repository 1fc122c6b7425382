"""The powers of one round share their draws, and each keeps the numbers that it has alone."""

import os
import signal

import numpy as np
import pytest
import xarray as xr

import vpswipt as vp
from vpswipt.link import complex_normal
from vpswipt.search.power.probes import Probes

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

LINK = {"schemes": "vp", "antennas": 3, "trials": 9000}
EPISODES = {"schemes": "zf", "antennas": 3, "blocks": 20, "trials": 200}
SITE = EPISODES | {
    "schemes": "vp-beam:ser_target=1e-3",
    "energy_users": 2,
    "block_length": 16,
    "energy_need_dbm": 50,
    "storage_j": 500,
    "block_s": 1,
    "charging": "greedy",
    "channel_memory": 1,
}
OUTAGE = {"energy_outage": 0.2}
CASES = {
    "plain": (LINK | {"antennas": 2}, {"ser": 1e-2}),
    "counting": (LINK | {"estimator": "counting", "csi_error": 1e-3}, {"ser": 1e-2}),
    "importance": (LINK | {"estimator": "importance"}, {"ser": 1e-4}),
    "capacity": (EPISODES | {"users": 3, "metrics": "sum_capacity"}, {"ser": 5e-2}),
    "coded": (LINK | {"code": "nr-ldpc", "block_length": 64, "trials": 600}, {"bler": 0.1}),
    "radios": (SITE | {"pilots": 2, "amplifier": "clip", "transmit_evm": 0.03}, OUTAGE),
    "sounding": (SITE | {"knowledge": "sounding:every=5", "channel": "rician:k_factor=2"}, OUTAGE),
    "surface": (EPISODES | {"surface": "passive:elements=4"}, {"ser": 5e-2}),
    "subcarriers": (EPISODES | {"subcarriers": 4}, {"ser": 5e-2}),
}


@pytest.fixture
def rounds(monkeypatch):
    """The powers of each."""
    found, measure = [], Probes._measure

    def spy(self, powers, trials):
        found.append(list(powers))
        return measure(self, powers, trials)

    monkeypatch.setattr(Probes, "_measure", spy)
    return found


@pytest.mark.parametrize(("fields", "limits"), CASES.values(), ids=CASES)
def test_each_power_has_the_bits_of_a_run_of_its_own(fields, limits, rounds):
    answer = vp.size(fields, 3, **limits)
    together = {power / 10 for powers in rounds if len(powers) > 1 for power in powers}
    shown = sorted(together & set(answer.power_db.values))
    assert answer.required_power_db.notnull() and shown
    for power in shown[0], shown[-1]:
        own = answer.sel(power_db=[power])
        changes = {"power_db": power, "trials": own.trials.item(), "require": limits}
        alone = vp.simulate(vp.Scenario(**fields | changes), 1)
        for name in [name for name in alone.data_vars if alone[name].dtype == float]:
            np.testing.assert_array_equal(own[name], alone[name], name)


class Tallied:
    name, drawn = "tallied", 0

    def draw(self, rng, count, users, antennas):
        Tallied.drawn += count
        return complex_normal(rng, (count, users, antennas))


def test_channels_are_drawn_once_for_the_powers_of_a_round():
    Tallied.drawn = 0
    answer = vp.size(EPISODES | {"channel": Tallied(), "trials": 256}, 1, ser=5e-2)
    assert 0.5 <= Tallied.drawn / (20 * answer.total_trials.item()) < 0.8


@pytest.mark.parametrize("after", [1, 3, 6])
def test_a_search_that_is_stopped_within_a_round_goes_on(tmp_path, monkeypatch, after):
    whole, run, calls = vp.size(SITE, 1, **OUTAGE), Probes._run, iter(range(after + 1))

    def stop(self, *args):
        if next(calls, None) == after:
            os.kill(os.getpid(), signal.SIGINT)
        run(self, *args)

    monkeypatch.setattr(Probes, "_run", stop)
    with pytest.raises(vp.RunInterrupted):
        vp.size(SITE, 2, out=tmp_path, **OUTAGE)
    assert vp.size(SITE, 2, out=tmp_path, resume=True, **OUTAGE).identical(whole)


@pytest.mark.parametrize("trials", [64, 150])
def test_idle_workers_take_some_of_the_last_chunks_points(trials):
    fields = {"schemes": ["zf", "rzf", "time-share"], "block_length": 8, "power_db": [15, 20, 25]}
    link = vp.Scenario(**EPISODES | fields | {"channel": Tallied(), "trials": trials, "cdf": True})
    counts, found = [], []
    for workers in 1, 2:
        Tallied.drawn = 0
        found.append(vp.simulate(link, workers))
        counts.append(Tallied.drawn)
    assert counts[1] - counts[0] == 64 * 20  # Both workers drew the last chunk.
    xr.testing.assert_identical(*found)
