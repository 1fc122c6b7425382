"""The reference site's least powers. benchmarks/site_values.py measures them more closely."""

import numpy as np
import pytest
import reference_site as site

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

EPISODES = 8


def worst_outages(scenario, *power_dbm):
    return site.worst_outage(vp.simulate(scenario.replace(power_dbm=power_dbm), workers=1))


@pytest.mark.parametrize(
    ("charging", "kind"), [row for row in site.LEAST_DBM if row != ("greedy", "linear")]
)
def test_the_outage_passes_its_limit_within_a_fifth_of_a_decibel(charging, kind, request):
    harvester = site.harvester_of(kind, kind == "measured" and request.getfixturevalue("data"))
    scenario = site.scenario_of(charging, harvester, trials=EPISODES if charging else 2048)
    known = site.LEAST_DBM[charging, kind]
    below, above = worst_outages(scenario, known - 0.2, known + 0.2)
    assert below > site.outage_limit(charging) > above


def test_greedy_reaches_the_bound_for_a_linear_harvester_and_data_costs_little_more():
    known, bound = site.LEAST_DBM["greedy", "linear"], site.bound_dbm(np.random.default_rng(0))
    assert bound == pytest.approx(known, abs=0.1)
    too_little, enough = max(known - 0.1, bound - 0.15), min(known + 0.2, bound + 0.15)
    tags = site.scenario_of("greedy", site.harvester_of("linear"), trials=EPISODES)
    below, above = worst_outages(tags, too_little, enough)
    assert below > 0.01 > above

    # So `energy-beam` needs more than the lower power, and `vp-beam` at most 0.3 dB above that.
    results = vp.simulate(site.with_users(tags).replace(power_dbm=too_little + 0.3), workers=1)
    assert site.worst_outage(results) < 0.01
    assert results.served.item() == pytest.approx(2 / 10)
    assert results.user_ser.max() < 1.1e-4
