"""Each departure from the ideal link, against a closed form or a limit."""

import numpy as np
import pytest
from agreement import assert_binomial, assert_near, stored
from oracles import FOR_ANY_BLOCK
from scipy import stats

from vpswipt import theory
from vpswipt.errors import ResultWarning
from vpswipt.link import LogisticHarvester
from vpswipt.simulation import Scenario, simulate
from vpswipt.simulation.trials import transmit

SCHEMES = FOR_ANY_BLOCK
BASE = Scenario(schemes=["zf", "vp", "rzf", "vp-budget"], power_db=[10, 20], trials=4000)


def same(one, other, *metrics, factor=1):
    for metric in metrics:
        assert one[metric].values == pytest.approx(factor * other[metric].values, rel=1e-6, abs=0)


def assert_guesses(ser, scenario):
    """The SER is that of guessing 4-QAM: exactly, unless errors are counted."""
    if scenario.estimator == "counting":
        assert_binomial(ser, 0.75, scenario.trials * scenario.users)
    else:
        assert ser.values == pytest.approx(0.75)


def test_moving_path_loss_and_noise_together_changes_only_the_harvest():
    base = BASE.replace(schemes=SCHEMES, csi_error=0.01)
    near, far = (
        simulate(base),
        simulate(base.replace(power_dbm=[40, 50], noise_dbm=-50, path_loss_db=80)),
    )
    same(far, near, "ser", "ber", "outage", "rate")
    same(far, near, "harvested_power", factor=1e-8)
    assert far.power_db.values.tolist() == [10, 20]
    assert far.power_dbm.values.tolist() == near.power_dbm.values.tolist() == [40, 50]
    assert (far.power_unit, near.power_unit) == ("dBm", "dB")


def test_path_loss_per_user():
    # ZF on H = diag(1, 0.1) with |u|² = 2 gives each user P/(1 + 100).
    fixed = Scenario(channel=np.eye(2), path_loss_db=[0, 20], power_db=30, trials=10)
    power = simulate(fixed.replace(schemes=["zf", "energy-beam"])).user_harvested_power
    assert power.values[:, 0] == pytest.approx(np.array([[1000 / 101] * 2, [1000, 0]]))


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::vpswipt.errors.ResultWarning")
@pytest.mark.parametrize("estimator", ["conditional", "counting", "importance"])
def test_extreme_powers_give_no_nan(estimator):
    scenario = Scenario(
        schemes=SCHEMES, power_db=[-300, 300], trials=500, estimator=estimator, max_nodes=10**4
    )
    results = simulate(scenario)
    for name, values in results.drop_vars("stop_reason").items():
        assert np.isfinite(values).all(), name
    assert_guesses(results.ser.sel(power_db=-300), scenario)
    assert (
        results.ser.sel(power_db=300).drop_sel(scheme=["energy-beam", "blind", "vp-budget", "mrt"])
        < 1e-9
    ).all()


def test_csi_error_sets_the_closed_form_floor():
    # Ex is CN(0, εP) whatever x is: more noise, on a channel of variance 1 − ε.
    scenario = Scenario(schemes="zf", power_db=[15, 60], csi_error=0.05)
    results, P = simulate(scenario), 10 ** (np.array(scenario.power_db) / 10)
    ser_error, harvest_error = (
        stored("zf with csi error", name).deviation / np.sqrt(scenario.trials)
        for name in ("conditional", "harvested_power")
    )
    assert_near(results.ser, theory.zf_ser(2, 2, 4, 0.95 * P / (1 + 0.05 * P)), ser_error)
    assert_near(results.harvested_power / P, 0.95 / 2 + 0.05, harvest_error)


def test_vp_budget_counts_interference_and_conversion_noise():
    results = simulate(
        Scenario(
            schemes=["vp", "vp-budget:ser_budget=1e-3"],
            power_db=[30, 40],
            csi_error=0.01,
            path_loss_db=[0, 3],
            receiver="power-split:harvest_fraction=0.9,conversion_noise_db=0",
            trials=30_000,
        )
    )
    vp, budget = results.ser.values
    assert (budget < vp + 1e-3).all()
    assert (results.harvested_power[1] > results.harvested_power[0]).all()


def test_power_splitting_is_more_noise_and_less_input():
    receiver = "power-split:harvest_fraction=0.75,conversion_noise_dbm=30"
    split = simulate(BASE.replace(receiver=receiver, harvester="linear:efficiency=0.4"))
    ideal = simulate(BASE.replace(noise_db=10 * np.log10(1 + 1 / 0.25)))
    same(split, ideal, "ser", "outage", "rate")
    same(split, ideal, "harvested_power", "user_harvested_power", factor=0.3)


@pytest.mark.parametrize("estimator", ["conditional", "counting"])
def test_splitting_all_or_nothing(estimator):
    base = BASE.replace(estimator=estimator)
    none = simulate(base.replace(receiver="power-split:harvest_fraction=0"))
    everything = simulate(base.replace(receiver="power-split:harvest_fraction=1"))
    same(none, simulate(base), "ser", "rate")
    assert not none.harvested_power_high.any()
    same(everything, simulate(base), "harvested_power")
    assert_guesses(everything.ser, base)
    assert (everything.outage == 1).all()
    assert not everything.rate.any()


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_time_switching_scales_the_harvesters_output(share):
    base = BASE.replace(harvester="logistic", path_loss_db=30, noise_db=-30)
    switched, ideal = (
        simulate(base.replace(receiver=f"time-switch:harvest_fraction={share}")),
        simulate(base),
    )
    same(switched, ideal, "ser")
    same(switched, ideal, "harvested_power", factor=share)
    same(switched, ideal, "rate", "rate_high", factor=1 - share)


def test_a_nonlinear_harvester_acts_before_the_average():
    scenario = Scenario(users=1, antennas=1, schemes="zf", power_dbm=13, noise_dbm=-20)
    results = simulate(scenario.replace(harvester="logistic"))
    curve, received = LogisticHarvester(), 10**1.3 / 1000
    mean = stats.expon.expect(lambda gain: curve(received * gain))
    variance = stats.expon.expect(lambda gain: (curve(received * gain) - mean) ** 2)
    assert_near(results.harvested_power, mean, np.sqrt(variance / scenario.trials))


def test_harvester_warnings(tmp_path):
    with pytest.warns(ResultWarning, match="gives out more than it takes in"):
        simulate(BASE.replace(harvester="logistic:steepness=1500,midpoint=0.0022", trials=10))
    file = tmp_path / "curve.csv"
    file.write_text("input_dbm,efficiency_percent\n-10,20\n0,50\n")
    scenario = Scenario(
        channel=[[1]], schemes="zf", power_dbm=[-20, -5, 9], noise_dbm=-60, trials=9
    )
    with pytest.warns(ResultWarning, match="At 2 of 3 points.* outside its measured curve"):
        results = simulate(scenario.replace(harvester=f"measured:file='{file}'"))
    assert results.harvested_power.values[0, [0, 2]] == pytest.approx([0, 5e-4])


def test_a_long_block_scales_by_the_mean_gamma():
    # 16-QAM has mean energy 10, so the scale factor tends to √(P/10).
    scenario = Scenario(channel=[[1]], qam=16, schemes="zf", power_db=15, block_length=20_000)
    results = simulate(scenario.replace(trials=8))
    axis = 1.5 * stats.norm.sf(np.sqrt(10**1.5 / 5))
    assert results.ser.item() == pytest.approx(1 - (1 - axis) ** 2, rel=0.03)
    assert results.harvested_power.item() == pytest.approx(10**1.5)
    assert results.trials.item() == 8


def test_a_block_sent_in_slices_keeps_one_scale_factor(monkeypatch):
    scenario = BASE.replace(block_length=10, trials=50)
    whole = simulate(scenario)
    monkeypatch.setattr(transmit, "_ENTRIES_AT_ONCE", 300)
    same(simulate(scenario), whole, "ser", "harvested_power")
