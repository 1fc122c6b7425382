"""Devices that only harvest, needs and distances."""

import numpy as np
import pytest
from agreement import assert_binomial, assert_near, over_seeds
from scipy import stats
from scipy.optimize import brentq

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings(
    "error::vpswipt.ResultWarning", "ignore:A user's SER is several times"
)


@pytest.mark.parametrize("link", [{}, {"csi_error": 0.1}, {"estimator": "importance"}])
def test_a_tag_that_zf_ignores_gets_an_exponential_power(link):
    scenario = vp.Scenario(
        energy_users=1,
        schemes="zf",
        power_db=20,
        path_loss_db=[0, 0, 10],
        energy_need_dbm=35,
        receiver="power-split",
        trials=40_000,
        **link,
    )
    tag = vp.simulate(scenario).squeeze().sel(user=2)
    plain = scenario.trials // 6 if "estimator" in link else scenario.trials
    assert_near(tag.user_harvested_power, 10, 10 / np.sqrt(plain))
    assert_binomial(tag.user_energy_outage, stats.expon.cdf(10**0.5 / 10), plain)
    assert np.isnan(tag.user_ser) and np.isnan(tag.user_rate) and not tag.user_resolved


class Received:
    name, unit = "received", "W"

    def __call__(self, arrival):
        return np.mean(abs(arrival.received) ** 2, axis=1)


def test_needs_become_the_received_power_that_the_harvester_takes():
    curve, needs = vp.LogisticHarvester(), np.array([1e-3, 4e-3, 1e-2])
    inputs = [brentq(lambda p, need=need: curve(p) - need, 0, 1, xtol=1e-15) for need in needs]
    weights = np.divide(inputs, [0.5, 0.8, 1])
    scenario = vp.Scenario(
        channel=np.eye(3),
        energy_users=1,
        schemes="energy-beam:aim=weakest",
        noise_db=-40,
        power_db=10 * np.log10(weights.sum() * np.array([0.99, 1.01])),
        receiver="power-split:harvest_fraction=[0.5,0.8]",
        harvester=curve,
        metrics=[Received()],
        energy_need_dbm=10 * np.log10(needs) + 30,
        trials=10,
    )
    results = vp.simulate(scenario).isel(scheme=0)
    assert results.user_received.values == pytest.approx(np.outer([0.99, 1.01], weights), rel=0.003)
    assert results.energy_outage.values.tolist() == [1, 0]
    margin = (results.user_harvested_power / needs).min("user")
    assert results.energy_margin.values == pytest.approx(margin.values)


def test_the_first_input_that_meets_a_need_counts_on_a_curve_that_falls_again(tmp_path):
    (tmp_path / "curve.csv").write_text("input (W),output (W)\n1,0.1\n2,1\n3,0.2\n9,2\n")
    seen = []

    class Spy:
        name = "spy"

        def transmit(self, H, u, context):
            seen.append(context.energy_needs)
            return vp.ZF().transmit(H, u, context)

    link = {"channel": [[1]], "power_db": 3, "trials": 1, "receiver": "time-switch"}
    curve = vp.MeasuredHarvester(tmp_path / "curve.csv")
    vp.simulate(
        vp.Scenario(schemes=Spy(), harvester=curve, energy_need_dbm=10 * np.log10(275), **link)
    )
    assert seen[0] == pytest.approx([1.5])


def test_a_recording_gives_its_last_rows_to_the_tags_and_a_pool_gives_all():
    H = np.array([[1, 0], [0, 1], [2, 0]])
    results = vp.simulate(
        vp.Scenario(channel=H, energy_users=1, schemes="zf", power_db=10, trials=9)
    )
    assert results.user_harvested_power.values.ravel() == pytest.approx([5, 5, 20])
    assert results.harvested_power.item() == pytest.approx(10)
    pool = vp.Scenario(channel=[[1], [2], [3]], users=1, energy_users=1, schemes="zf", power_db=0)
    each = vp.simulate(pool).user_harvested_power.values.ravel()
    assert_near(each, np.mean([1, 4, 9]), np.std([1, 4, 9]) / np.sqrt(pool.trials))


def test_distances_follow_friis_and_then_the_exponent():
    scenario = vp.Scenario(
        channel=np.ones((3, 1)),
        energy_users=2,
        distance_m=[0.5, 1, 10],
        frequency_hz=2.4e9,
        path_loss_exponent=3,
        antenna_gain_db=6,
        schemes="zf",
        power_db=0,
        noise_db=-90,
        trials=1,
    )
    friis = (299_792_458 / 2.4e9 / (4 * np.pi)) ** 2 * 10**0.6
    harvest = vp.simulate(scenario).user_harvested_power.values.ravel()
    assert harvest == pytest.approx(friis * np.array([4, 1, 1e-3]))
    assert scenario.replace(path_loss_db=3).distance_m is None
    with pytest.warns(vp.ResultWarning, match="frequency_hz in hertz"):
        vp.simulate(scenario.replace(frequency_hz=915))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"harvester": "logistic", "energy_need_dbm": 14}, "energy_need_dbm is 14 for device 0"),
        (
            {"receiver": "power-split:harvest_fraction=[1,0]", "energy_need_dbm": 0},
            "device 1.* is 0",
        ),
        ({"energy_users": 1, "path_loss_db": [1, 2]}, "path_loss_db is .* and 1 energy_users"),
        ({"energy_users": 1, "energy_need_dbm": [1, 2]}, "energy_need_dbm is .* per device"),
        ({"energy_users": 1, "channel": "rician:k_factor=1,angles=[0,9]"}, "angles is"),
        ({"energy_users": 1, "receiver": "time-switch:harvest_fraction=[1,1,1]"}, "per user"),
        ({"distance_m": [1, 2, 3], "frequency_hz": 1e9}, "distance_m is"),
        (
            {"distance_m": 2, "frequency_hz": 1e9, "path_loss_db": 3},
            "both path_loss_db and distance_m",
        ),
        ({"distance_m": 2, "path_loss_db": 3}, "both path_loss_db and distance_m"),
        ({"distance_m": 2}, "distance_m is given without frequency_hz"),
        ({"antenna_gain_db": 2}, "antenna_gain_db is given without distance_m"),
        ({"distance_m": 0, "frequency_hz": 1e9}, "distance_m is 0"),
        ({"energy_users": 1025}, "energy_users is 1025"),
        ({"energy_users": 2, "channel": np.eye(2)}, "energy_users is 2"),
        ({"require": "energy_outage=0.1"}, "takes energy_need_dbm"),
        ({"precision": "energy_margin=0.1"}, "takes energy_need_dbm"),
        ({"require": "ser=2"}, "limit on ser is 2"),
        ({"require": "snr=2"}, "require names 'snr'"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(vp.Scenario(**fields, trials=1))


def test_short_blocks_are_warned_of():
    scenario = vp.Scenario(schemes="vp-beam", power_db=30, trials=8, block_length=15)
    with pytest.warns(vp.ResultWarning, match="block_length is 15, and vp-beam loses"):
        assert "block_length is 15" in vp.simulate(scenario).notes
    with pytest.warns(vp.ResultWarning, match="may fall short of the bound"):
        vp.simulate(
            scenario.replace(schemes="energy-beam:aim=weakest", energy_users=2, block_length=1)
        )


def test_a_tradeoff_traces_the_targets_only_where_asked():
    scenario = vp.Scenario(block_length=16, trials=16)
    none = {"etas": [], "thetas": [], "budgets": [], "max_offsets": []}

    def families(scenario, **grids):
        return vp.tradeoff(scenario, **none, **grids).family.values.tolist()[3:]

    assert families(scenario) == []
    assert families(scenario, ser_targets=[0.01]) == [
        "energy-beam",
        "vp-beam",
        "linear-optimum",
        "zf-beam",
    ]
    assert families(scenario.replace(schemes="vp-beam:aim=mean")) == ["vp-beam"] * 7
    assert families(scenario.replace(energy_users=1)).count("zf-beam") == 7


# From the project's specification: a slow implementation with CVXPY, on 2,000 channels. Each row
# has a scheme's weakest harvest over P in dB, and then its SER, for each of the four links.
LINKS = [
    {"users": 4, "qam": 16, "power_db": 35},
    {"users": 3, "power_db": 40, "path_loss_db": [0, 6, 9.5]},
    {"users": 3, "power_db": 40, "path_loss_db": [0, 6, 9.5], "csi_error": 0.01},
    {"users": 2, "energy_users": 2, "qam": 16, "power_db": 40, "path_loss_db": [6, 6, 0, 3]},
]
TARGETS = [1e-4, 1e-3, 1e-3, 1e-4]
NAN = np.nan
REFERENCE = {
    "energy-beam:aim=weakest": ([2.01, -4.45, NAN, -2.59], [NAN] * 4),
    "vp-beam:ser_target={}": ([1.77, -4.48, -5.19, -2.67], [9.6e-5, 9.8e-4, 2.4e-3, 9.6e-5]),
    "zf-beam:ser_target={}": ([0.51, -4.51, -5.80, -2.71], [1e-2, 1.0e-3, 2.3e-3, 1.0e-4]),
    "linear-optimum:ser_target={}": ([-6.81, -7.56, -7.99, -4.75], [1e-2, NAN, 8e-4, NAN]),
    "vp": ([-2.18, -7.36, -7.48, -5.50], [NAN, NAN, 1.0e-3, NAN]),
    "slp": ([-7.14, -8.73, -8.86, -6.27], [7e-3, NAN, 3e-3, NAN]),
    "zf": ([-7.75, -9.09, -9.41, -6.29], [1e-2, NAN, 6e-3, NAN]),
}
MISSED = [0.10, 0, 0.025, 0]
MEAN_AIM = [3.74, 1.76, 1.14, 1.31]


@pytest.mark.parametrize("link", range(4))
def test_the_reference_values(link):
    """Within three standard errors of the difference. Those of one trial come from our runs."""
    names = [*REFERENCE, "vp-beam:ser_target={},aim=mean"]
    schemes, runs, trials = [name.format(TARGETS[link]) for name in names], 40, 250
    scenario = vp.Scenario(
        antennas=4, block_length=64, schemes=schemes, trials=trials, **LINKS[link]
    )
    metrics = ["weakest_harvested_power", "ser", "missed", "harvested_power"]
    mean, error = (x.squeeze() for x in over_seeds(scenario, range(runs), metrics))
    error, P = error * np.sqrt(1 + runs * trials / 2000), 10 ** (scenario.power_db[0] / 10)
    levels, sers = np.array(list(REFERENCE.values()))[..., link].T
    for name, rows, truth, rounding in [
        ("weakest_harvested_power", slice(-1), P * 10 ** (levels / 10), 0),
        ("harvested_power", -1, P * 10 ** (MEAN_AIM[link] / 10), 0),
        ("ser", slice(-1), sers, 0.05 * sers),
        ("missed", 3, MISSED[link], 1 / 2000),
    ]:
        found = mean[name].values[rows]
        assert not (abs(found - truth) > 3 * error[name].values[rows] + rounding).any(), (
            name,
            found,
        )
        assert np.isfinite(found).all()
