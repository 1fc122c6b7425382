"""`time-share` in a run."""

import numpy as np
import pytest
from agreement import assert_counting_agrees

import vpswipt as vp

# With |u|² = 2 on this channel, an SINR of 10 dB takes 10 W for each user.
FIXED = vp.Scenario(
    channel=np.eye(2),
    schemes="time-share:share=0.25,sinr_target_db=10",
    block_length=64,
    power_db=20,
    trials=20,
)


def test_the_reference_value_near_and_far():
    schemes = ["energy-beam:aim=weakest", "time-share:share=0.5,ser_target=1e-3"]
    link = {"users": 3, "antennas": 4, "path_loss_db": [0, 6, 9.5], "block_length": 64}
    results = vp.simulate(vp.Scenario(schemes=schemes, qam=16, power_db=40, trials=20_000, **link))
    bound, shared = 10 * np.log10(results.weakest_harvested_power.values[:, 0])
    assert bound - shared == pytest.approx(0.11, abs=0.01)
    assert results.rate.values[1, 0] == pytest.approx(2, abs=0.01)


def test_rates_are_over_the_block_and_errors_over_the_data():
    results = vp.simulate(FIXED.replace(metrics="shannon_rate", code="nr-ldpc", cdf=True)).squeeze()
    plain = vp.simulate(FIXED.replace(schemes="zf", power_db=10 * np.log10(20))).squeeze()
    assert results.ser.item() == pytest.approx(plain.ser.item())
    assert results.rate.item() == pytest.approx(plain.rate.item() / 4)
    assert results.shannon_rate.item() == pytest.approx(np.log2(11) / 4)
    assert results.goodput.item() == pytest.approx(2 / 2 / 4)
    assert results.ebn0_db.item() == pytest.approx(10 * np.log10(100 / (2 * 2 / 2 / 4)))
    assert results.sinr_cdf.sel(level_db=[9.5, 10.5]).values.tolist() == [[0, 1]] * 2
    assert results.harvested_power.item() == pytest.approx(50)


@pytest.mark.filterwarnings("ignore:A user's SER is several times")
def test_pilots_come_out_of_the_datas_share():
    scheme = "time-share:share=0.25,sinr_target_db=20"
    results = vp.simulate(FIXED.replace(schemes=scheme, pilots=4, code=vp.NRLDPC(12, 24)))
    assert results.rate.item() == pytest.approx(2 * 12 / 64)
    assert results.goodput.item() == pytest.approx(12 / 64)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"block_length": 1}, "0 of a block's 1 vectors, which leaves none;"),
        ({"pilots": 16}, "16 of a block's 64 vectors, which leaves none after 16 pilots"),
        ({"schemes": "time-share:data=vp", "scaling": "mean"}, "for linear schemes"),
        ({"block_length": 16, "code": "nr-ldpc"}, "time-share.* data on 4 symbols .* k is 4"),
        ({"code": vp.NRLDPC(64, 128)}, "time-share.* data on 16 symbols .* has n = 128"),
        ({"code": vp.NRLDPC(16, 32), "schemes": ["time-share:share=0.25", "zf"]}, "has n = 32"),
    ],
)
def test_what_cannot_be_is_refused_before_any_trial(fields, message, monkeypatch):
    monkeypatch.setattr("vpswipt.simulation.trials.draws.Sampler.draw", None)
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(FIXED.replace(**fields), 1)


def test_a_code_need_not_fit_the_whole_block():
    results = vp.simulate(FIXED.replace(block_length=10_000, code="nr-ldpc", trials=1))
    assert results.goodput.item() == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("share", "length", "message"),
    [
        (0.9, 4, "no vector left for the energy signal"),
        (0.5, 3, "on 2 of 3 vectors"),
        (0.75, 4, "has 1 for the energy signal, so it may fall short of the bound"),
    ],
)
def test_a_short_block_is_warned_of(share, length, message):
    scenario = vp.Scenario(antennas=4, energy_users=2, block_length=length, power_db=40, trials=8)
    with pytest.warns(vp.ResultWarning, match=message):
        vp.simulate(scenario.replace(schemes=vp.TimeShare(share)))


def test_a_sweep_over_the_share_resumes(tmp_path):
    scenario = FIXED.replace(schemes=vp.TimeShare(sinr_target_db=15), code="nr-ldpc", trials=200)
    shares = {"scheme.share": [0.25, 0.5, 1]}
    vp.sweep(scenario.replace(trials=100), shares, out=tmp_path)
    resumed = vp.sweep(scenario, shares, out=tmp_path, resume=True)
    assert resumed.goodput.values.ravel() == pytest.approx([0.25, 0.5, 1])
    assert resumed.equals(vp.sweep(scenario, shares))


@pytest.mark.filterwarnings("ignore:A user's SER is several times")
def test_counted_errors_agree():
    schemes = ["time-share:share=1,ser_target=0.01", "time-share:share=1,data=vp,ser_target=0.01"]
    assert_counting_agrees(vp.Scenario(schemes=schemes, power_db=8, block_length=4, trials=5000))


def test_a_decoder_reckons_with_the_power_of_the_data_alone():
    seen = []

    class Listening:
        k = n = 32

        def encode(self, bits):
            return bits

        def decode(self, llrs):
            seen.append(abs(llrs))
            return llrs < 0

    # The data takes so little of P that next to nothing leaks. So the real SINR is the design's
    # 0 dB times 1 + ε·g·P, by which that overestimates the noise, and an LLR is twice the SINR.
    scenario = FIXED.replace(channel="rician:k_factor=1,angles=[0]", users=1, antennas=64)
    scenario = scenario.replace(schemes="time-share:share=0.25,sinr_target_db=0", code=Listening())
    vp.simulate(scenario.replace(csi_error=0.02, power_db=40), 1)
    assert np.concatenate(seen).mean() == pytest.approx(2 * (1 + 0.01 * 1e4), rel=0.05)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::vpswipt.ResultWarning")
@pytest.mark.parametrize(
    "radio", [{}, {"antenna_limit": 1, "amplifier": "clip", "receive_evm": 0.01}]
)
def test_extreme_powers_give_no_nan(radio):
    schemes = ["time-share", "time-share:data=vp,aim=mean"]
    scenario = vp.Scenario(schemes=schemes, block_length=8, power_db=[-300, 300], trials=100)
    results = vp.simulate(scenario.replace(**radio))
    for name, values in results.drop_vars("stop_reason").items():
        assert np.isfinite(values).all(), name
    assert results.missed.values[:, 0].all() and results.ser.values[:, 0] == pytest.approx(0.75)
