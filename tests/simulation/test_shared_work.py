"""What a block's schemes and powers have in common is worked out once, and changes no result."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.convex import maxmin
from vpswipt.precoding.steering import alignment

LINK = {"users": 2, "antennas": 3, "energy_users": 2, "block_length": 16, "trials": 16}
POWERS = [10, 22, 31]
BEAMS = ["vp-beam", "zf-beam", "time-share", "energy-beam:aim=weakest"]
STORES = {"blocks": 6, "storage_j": 10.0, "block_s": 1, "energy_need_dbm": 35}


def simulate(**fields):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vp.ResultWarning)
        return vp.simulate(vp.Scenario(**LINK | {"power_db": POWERS} | fields), 1)


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or function(*given))
    return calls


@pytest.mark.parametrize("blocks", [1, 3])
def test_a_block_has_one_energy_covariance_for_all_schemes_and_powers(blocks, monkeypatch):
    calls = calls_of(monkeypatch, maxmin, "solve")
    simulate(schemes=BEAMS, blocks=blocks, channel_memory=0.5, csi_error=0.01)
    assert len(calls) == blocks - blocks // 3  # The first third of an episode does not count.


def test_the_steering_schemes_share_one_search_for_each_bound(monkeypatch):
    calls = calls_of(monkeypatch, alignment, "_align_all")
    simulate(schemes=["vp-eh", "vp-swipt", "vp-swipt:eta=0.2", "vp-swipt:max_offset=2"])
    assert len(calls) == 2


def test_vp_searches_once_behind_a_radio_that_does_not_commute(monkeypatch):
    calls = calls_of(monkeypatch, vp.VP, "_run")
    simulate(schemes="vp", pilots=4, amplifier="clip:saturation_dbm=50")
    assert len(calls) == 1


class Backwards:
    """`zf-beam` on the channels in reverse order, and with needs that change with the power."""

    name, whole_blocks = "backwards", True

    def transmit(self, H, u, context):
        needs = np.array([1, 2, 3, context.power])
        own = replace(context, energy_channels=context.energy_channels[::-1], energy_needs=needs)
        tx = vp.ZFBeam().transmit(H[::-1], u[::-1], own)
        return replace(tx, **{k: x[::-1] for k, x in vars(tx).items() if np.ndim(x)})


@pytest.mark.parametrize(
    "link",
    [
        {"csi_error": 0.01, "energy_need_dbm": [20, 30, 25, 20]},
        {"eirp_limit_dbm": 52, "pilots": 3},
        {"amplifier": "clip:backoff_db=3", "transmit_evm": 0.03, "estimator": "counting"},
        {"estimator": "importance", "receive_evm": 0.03},
        {"serving": "orthogonal:users=1", "channel_memory": 0.9, **STORES},
        {"charging": "greedy", "antenna_limit": 1.2, **STORES},
    ],
    ids=lambda link: ",".join(link),
)
def test_a_point_has_the_bits_that_it_has_alone(link):
    schemes = [*BEAMS, Backwards(), "vp", "vp-eh", "vp-swipt"]
    together = simulate(schemes=schemes, **link)
    # The importance estimator tilts its draws for the highest power.
    for index in [2] if link.get("estimator") == "importance" else [1, 2]:
        for row, scheme in enumerate(schemes):
            alone = simulate(schemes=[scheme], power_db=POWERS[index], **link)
            for name in "user_ser", "rate_high", "user_harvested_power":
                wanted, found = alone[name].values[0, 0], together[name].values[row, index]
                assert np.array_equal(wanted, found, equal_nan=True), (scheme, name)
