"""A quick version of benchmarks/coverage_site.py."""

import numpy as np
import pytest
from scipy import stats
from site_coverage import CASES, OF_TAGS, OF_USERS, SHORT, Case, coverage, is_too_few, long_run

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

SEEDS = 40
QUICK = {
    "a tag in a still room": {"blocks": 12},
    "ZF in turn, still": {"blocks": 6, "trials": 256},
    "ZF in turn, ρ = 0.9": {"blocks": 6},
    "ZF in turn, 200 recorded": {"blocks": 12},
}


@pytest.mark.parametrize("name", QUICK)
def test_intervals_hold_the_closed_form(name):
    case = CASES[name]._replace(scenario=CASES[name].scenario.replace(**QUICK[name]))
    for variable, found in coverage(case, SEEDS).items():
        assert not is_too_few(found.held, SEEDS, 1e-4), (variable, found)
        assert found.width < 5 * found.truth, (variable, found)


def test_intervals_hold_a_long_run_with_a_placement_and_devices_that_go_off():
    case = CASES["shop, a placement"]
    truth = long_run(*OF_TAGS, *OF_USERS, times=40)
    found = coverage(Case(case.scenario.replace(trials=64, blocks=9), truth), SEEDS)
    assert 0.05 < found["energy_outage"].truth < 0.5
    assert not [name for name, each in found.items() if is_too_few(each.held, SEEDS, 1e-4)], found


def test_the_interval_of_a_harvest_allows_for_a_device_at_the_inner_radius():
    for variable, found in coverage(CASES["a tag anywhere from 1 to 20 m"], 100).items():
        assert not is_too_few(found.held, 100, 1e-3), (variable, found)
        assert found.width < 8 * found.truth, (variable, found)


def test_the_interval_of_a_harvest_allows_for_the_long_tail_of_shadowing():
    for variable, found in coverage(CASES["a tag under 8 dB of shadowing"], 100).items():
        assert not is_too_few(found.held, 100, 1e-3), (variable, found)
        assert found.width < 8 * found.truth, (variable, found)


def test_a_recording_that_is_a_little_too_good_certifies_no_small_outage():
    """Of the recordings of a fading that gives 0.92 of the need, one in 12 is as good as this."""
    gains = stats.expon.ppf((np.arange(64) + 0.5) / 64)
    gains *= stats.gamma(64, scale=1 / 64).isf(1 / 12) / gains.mean()
    results = vp.simulate(SHORT.replace(channel=np.sqrt(gains)[:, None, None]), workers=1)
    assert results.energy_outage.item() < 0.001
    # No interval's lower end leaves less than 1e-4 in its tail.
    least_harvest = 0.92 * gains.mean() * stats.gamma(64, scale=1 / 64).ppf(1e-4)
    assert 0.08 < results.energy_outage_high.item() < 1 - least_harvest
    assert results.user_energy_outage_high.item() == results.energy_outage_high.item()
