"""The simulator against closed forms, and against the independent code in tests/reference."""

import numpy as np
import pytest
from agreement import assert_binomial, assert_counting_agrees, assert_matches, assert_near, stored
from oracles import FOR_ANY_BLOCK
from scipy import stats
from scipy.special import erfc

from vpswipt import theory
from vpswipt.simulation import Scenario, simulate


def test_ser_of_the_papers_schemes():
    schemes, trials = ["zf", "vp", "vp-swipt", "vp-eh"], 800_000
    results = simulate(Scenario(schemes=schemes, power_db=[10, 20, 25, 30], trials=trials))
    assert_matches(results.ser, stored("ser", *schemes), trials)
    assert results.resolved.all()
    assert not results.inexact.any()


@pytest.mark.parametrize(("size", "qam"), [(2, 4), (4, 16)])
def test_harvested_power_over_p(size, qam):
    schemes, trials = ["zf", "vp", "vp-swipt", "vp-eh", "energy-beam"], 50_000
    schemes += [f"vp-eh:max_offset={bound}" for bound in (1, 2, 4)]
    results = simulate(
        Scenario(users=size, antennas=size, qam=qam, schemes=schemes, power_db=20, trials=trials)
    )
    reference = stored(f"harvest {size}x{size}", *schemes)
    assert_matches(results.harvested_power / 100, reference, trials)
    assert results.user_harvested_power.mean("user").values == pytest.approx(
        results.harvested_power.values
    )


@pytest.mark.parametrize(
    ("size", "qam", "power_db", "budget"), [(2, 4, 25, 1e-5), (4, 16, 30, 1e-6)]
)
def test_vp_budget_harvests_what_an_exhaustive_search_does(size, qam, power_db, budget):
    scenario = Scenario(users=size, antennas=size, qam=qam, power_db=power_db, trials=300_000)
    results = simulate(scenario.replace(schemes=f"vp-budget:ser_budget={budget}"))
    reference = stored(f"budget {size}x{size}", "vp-budget")
    assert_matches(results.harvested_power / 10 ** (power_db / 10), reference, scenario.trials)


@pytest.mark.parametrize("estimator", ["conditional", "counting"])
@pytest.mark.parametrize(("users", "antennas", "qam"), [(1, 1, 4), (3, 5, 16), (2, 2, 256)])
def test_zero_forcing_meets_its_closed_form(users, antennas, qam, estimator):
    size, trials = {"users": users, "antennas": antennas, "qam": qam}, 30_000
    results = simulate(
        Scenario(**size, schemes="zf", power_db="0:10:20", trials=trials, estimator=estimator)
    )
    error = stored(f"zf {users}x{antennas}", estimator).deviation / np.sqrt(trials)
    assert_near(results.ser, theory.zf_ser(users, antennas, qam, [1, 10, 100]), error)


@pytest.mark.parametrize("power_db", [5, 15])
def test_ber_and_outage_of_one_antenna(power_db):
    scenario = Scenario(users=1, antennas=1, schemes="zf", power_db=power_db, outage_rate=1.5)
    results, snr = simulate(scenario), 10 ** (power_db / 10)
    ber = (1 - np.sqrt(snr / (2 + snr))) / 2
    variance = stats.expon.expect(lambda gain: (erfc(np.sqrt(gain * snr / 2)) / 2 - ber) ** 2)
    assert_near(results.ber, ber, np.sqrt(variance / scenario.trials))
    assert_binomial(results.outage, -np.expm1(-2 * (2**1.5 - 1) / snr), scenario.trials)


def test_a_fixed_channel_is_plain_awgn():
    results = simulate(Scenario(channel=[[1j]], schemes="zf", power_db=[0, 10], trials=100))
    ber = erfc(np.sqrt(np.array([1, 10]) / 2)) / 2
    assert results.ber.values[0] == pytest.approx(ber, rel=1e-5)
    assert results.ser.values[0] == pytest.approx(1 - (1 - ber) ** 2, rel=1e-5)
    # Twice the capacity of the binary-input channel at a real SNR of 1.
    assert results.rate.values[0, 0] == pytest.approx(2 * 0.485944, abs=1e-3)
    assert "one channel matrix" in results.notes


@pytest.mark.parametrize("estimator", ["conditional", "counting"])
def test_the_energy_beam_leaves_a_guess(estimator):
    scenario = Scenario(qam=16, schemes="energy-beam", power_db=30, trials=20_000)
    results = simulate(scenario.replace(estimator=estimator))
    if estimator == "counting":
        assert_binomial(results.ser, 15 / 16, 2 * scenario.trials)
        assert_binomial(results.ber, 0.5, 8 * scenario.trials)
    else:
        assert (results.ser.item(), results.ber.item()) == pytest.approx((15 / 16, 0.5))
    assert (results.outage.item(), results.rate.item()) == (1, 0)


def test_the_estimators_agree_under_residual_interference():
    schemes = FOR_ANY_BLOCK
    assert_counting_agrees(
        Scenario(users=3, antennas=3, qam=16, schemes=schemes, power_db=[5, 15, 22], trials=30_000)
    )


def test_the_ray_traced_file(data):
    file = data / "public/raytraced-3x16.mat"
    schemes, passes = ["zf", "vp", "vp-swipt", "vp-eh"], 20
    scenario = Scenario(channel_file=file, axes="nkm", qam=16, schemes=schemes, power_db=30)
    results = simulate(scenario.replace(trials=passes * 5000))
    found = np.hstack([results.harvested_power / 1000, results.ser])
    # The reference's trial is one pass over the file's 5000 channels.
    assert_matches(found, stored("ray-traced", *schemes), passes)
