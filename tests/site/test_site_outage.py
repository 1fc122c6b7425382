"""One room and not the mean of rooms: the metric, and the warnings on limits that miss it."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import vpswipt as vp

# Each of three tags hears one antenna, so its power is exponential whatever is sent.
TAGS = vp.Scenario(
    users=0,
    energy_users=3,
    antennas=1,
    schemes="energy-beam",
    energy_need_dbm=30,
    power_db=[10, 20],
    metrics="site_outage",
    trials=20_000,
)
MISSES = -np.expm1(-np.array([0.1, 0.01]))
STILL = TAGS.replace(blocks=3, channel_memory=1, trials=2000)
MEAN = "limit on energy_outage is on a mean"

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")


def assert_near(results, truth):
    error = np.sqrt(truth * (1 - truth) / results.trials.values[0])
    assert (abs(results.site_outage.values[0] - truth) < 4 * error).all()


def test_with_one_block_it_is_the_chance_that_any_device_misses_its_need():
    assert_near(vp.simulate(TAGS), 1 - (1 - MISSES) ** 3)


def test_importance_sampling_weighs_it():
    link = TAGS.replace(users=1, energy_users=2, schemes="zf", estimator="importance")
    results, truth = vp.simulate(link), 1 - (1 - MISSES) ** 3
    assert results.site_outage.values[0] == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize(("tolerated", "blocks"), [(0, 0), (0.1, 1), (0.29, 2), (0.3, 3)])
def test_a_device_may_miss_just_the_tolerated_share_of_the_counted_blocks(tolerated, blocks):
    site = TAGS.replace(blocks=15, tolerated_outage=tolerated, power_db=7, trials=4000)
    miss = -np.expm1(-(10**-0.7))
    assert_near(vp.simulate(site), 1 - stats.binom(10, miss).cdf(blocks) ** 3)


def test_it_can_be_swept_resumed_and_sized_for(tmp_path):
    site, values = STILL.replace(channel_memory=0, trials=256), {"tolerated_outage": [0.1, 0.5]}
    vp.sweep(site.replace(trials=128), values, out=tmp_path)
    resumed = vp.sweep(site, values, out=tmp_path, resume=True)
    assert resumed.site_outage.equals(vp.sweep(site, values, workers=1).site_outage)
    assert (resumed.site_outage.diff("tolerated_outage") < 0).all()

    answer, truth = vp.size(STILL, site_outage=0.05), 10 * np.log10(-3 / np.log(0.95))
    assert answer.required_power_db_low.item() < truth < answer.required_power_db_high.item()
    assert answer.required_power_db_high.item() < truth + 2
    assert answer.binding.item() == "site_outage"


def test_a_resume_under_another_tolerance_is_refused(tmp_path):
    vp.simulate(STILL, out=tmp_path)
    with pytest.raises(vp.InputError, match=r"tolerated_outage was 0\.1"):
        vp.simulate(STILL.replace(tolerated_outage=0.2), out=tmp_path, resume=True)


def test_it_takes_needs_and_a_tolerance_takes_it():
    with pytest.raises(vp.InputError, match="site_outage, which takes energy_need_dbm"):
        vp.Scenario(metrics="site_outage")
    with pytest.warns(vp.ResultWarning, match="tolerated_outage has no effect"):
        vp.simulate(STILL.replace(metrics=[], tolerated_outage=0.2))


def test_results_that_lack_it_say_how_to_get_it():
    results = vp.simulate(TAGS.replace(metrics=[], trials=10))
    for call in partial(vp.required_power, site_outage=0.1), partial(vp.plot, metric="site_outage"):
        with pytest.raises(vp.InputError, match=r"run with site_outage among the metrics"):
            call(results)


def test_the_answer_says_what_is_tolerated(cli):
    site = "--users=0 --energy-users=1 --antennas=1 --scheme=energy-beam --energy-need-dbm=0"
    out = cli("size", *site.split(), "--require=site_outage=0.1", "--tolerated-outage=0.2")[1]
    assert "site outage ≤ 10% (any device off over 20% of the time)" in " ".join(out.split())


def test_a_constellation_takes_no_notice_of_it():
    link = {"schemes": "zf", "power_db": 9, "energy_need_dbm": 0, "tolerated_outage": 0.2}
    assert vp.plot_constellation(vp.Scenario(**link, require="site_outage=0.1")).axes


POOL = np.exp(1j * np.arange(40)).reshape(4, 10, 1)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "the room is still"),
        ({"blocks": 1}, "the room is still"),
        ({"channel_memory": 0.99}, "nearly still"),
        ({"channel_memory": 0, "placement": "disc", "frequency_hz": 915e6}, "placement"),
        ({"channel_memory": 0, "channel": POOL}, "pool"),
        ({"channel_memory": 0, "channel": POOL, "blocks": 1}, "pool"),
        ({"channel_memory": 0, "channel": "rician:k_factor=9"}, "angles"),
    ],
)
def test_a_limit_on_the_mean_over_sites_gets_a_warning(fields, cause):
    site = STILL.replace(trials=64, **fields)
    with pytest.warns(vp.ResultWarning, match=f"{cause}.*{MEAN}") as caught:
        assert MEAN in vp.size(site, energy_outage=0.3).warnings
    assert len(caught) == 1
    with pytest.warns(vp.ResultWarning, match=MEAN):
        vp.required_power(vp.simulate(site), energy_outage=0.3)
    with pytest.warns(vp.ResultWarning, match=MEAN):
        vp.best(vp.sweep(site, {"qam": [4]}), energy_outage=0.3)
    assert not vp.size(site, energy_outage=0.3, site_outage=0.3).warnings


@pytest.mark.parametrize(
    "fields", [{"channel_memory": 0}, {"channel_memory": 0.5}, {"channel": POOL[0, :3]}]
)
def test_one_site_gets_none(fields):
    assert not vp.size(STILL.replace(trials=64, **fields), energy_outage=0.3).warnings


STARVED = vp.Scenario(
    channel=[[1]],
    schemes="zf",
    energy_need_dbm=50,
    storage_j=100,
    block_s=1,
    blocks=60,
    block_length=8,
    power_db="4:2:22",
    trials=256,
)


def test_an_answer_that_leaves_devices_mostly_off_says_so(tmp_path):
    """An SER of 0.1 takes under 8 W, of which a need of 100 W is on for 8 % of the time."""
    off = r"most of the time, under zf \(9\d%\)"
    with pytest.warns(vp.ResultWarning, match=off):
        assert "most of the time" in vp.size(STARVED, ser=0.1).warnings
    with pytest.warns(vp.ResultWarning, match=off):
        vp.required_power(vp.simulate(STARVED), ser=0.1)
    with pytest.warns(vp.ResultWarning, match=off):
        vp.best(vp.sweep(STARVED, {"qam": [4]}), ser=0.1)
    vp.write_report(vp.simulate(STARVED.replace(power_db=8, require="ser=0.1")), tmp_path / "r")
    assert "most of the time" in (tmp_path / "r/report.html").read_text(encoding="utf-8")
    assert not vp.size(STARVED, ser=0.1, energy_outage=0.1).warnings
    assert not vp.size(STARVED.replace(energy_need_dbm=30, storage_j=1), ser=0.1).warnings
