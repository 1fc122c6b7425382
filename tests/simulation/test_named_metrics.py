"""Our metrics that a run has only on request, and users' own of the same names."""

import numpy as np
import pytest
from scipy.special import exp1

import vpswipt as vp

LINK = vp.Scenario(users=1, antennas=1, schemes="zf", power_db="0:2:20", trials=20_000)
POWERS = 10 ** (np.arange(0, 21, 2) / 10)


class Mine:
    name, unit, label, better = "shannon_rate", "", "My own SINR", "higher"

    def __call__(self, arrival):
        return arrival.sinr.mean(axis=1)


@pytest.mark.parametrize("estimator", ["conditional", "importance"])
def test_the_shannon_rate_of_rayleigh_fading(estimator):
    receiver = "time-switch:harvest_fraction=0.25"
    found = vp.simulate(
        LINK.replace(metrics="shannon_rate", estimator=estimator, receiver=receiver)
    )
    truth = 0.75 * np.exp(1 / POWERS) * exp1(1 / POWERS) / np.log(2)
    # log₂(1 + Pg) varies less than log₂g, and a fifth of the trials at least are unweighted.
    assert abs(found.shannon_rate - truth).max() < 4 * 0.75 * 1.85 / np.sqrt(20_000 / 5)
    assert found.user_shannon_rate.values[..., 0] == pytest.approx(found.shannon_rate.values)


def test_they_come_only_when_named_and_change_nothing_else():
    plain = vp.simulate(LINK)
    assert not {"shannon_rate", "radiated_power"} & set(plain)
    both = vp.simulate(LINK.replace(metrics=["ser", "shannon_rate, radiated_power"]))
    assert both[list(plain)].equals(plain)
    assert both.radiated_power.values[0] == pytest.approx(POWERS)
    assert "shannon_rate" in vp.simulate(LINK.replace(precision="user_shannon_rate=0.1"))
    sized = vp.required_power(vp.simulate(LINK.replace(require="shannon_rate=3", channel=[[1]])))
    assert sized.required_power_db.item() == pytest.approx(10 * np.log10(7), abs=0.1)
    with pytest.raises(vp.InputError, match="--metric shannon_rate"):
        vp.required_power(plain, shannon_rate=3)


def test_in_a_file_and_as_a_flag(cli, tmp_path):
    file = tmp_path / "s.toml"
    file.write_text('schemes = "zf"\npower_db = 10\ntrials = 50\nmetrics = ["shannon_rate"]\n')
    assert "shannon_rate" in vp.simulate(vp.Scenario.from_file(file))
    code, out, _ = cli(
        "run", file, "--metric", "radiated_power", "--tables", "--out", tmp_path / "out"
    )
    assert code == 0 and "Radiated power" in out and (tmp_path / "out/radiated_power.png").exists()


def test_a_users_metric_keeps_its_name_and_its_look(tmp_path):
    scenario = LINK.replace(channel=[[1]], metrics=Mine(), require="shannon_rate=3", trials=10)
    vp.simulate(scenario, out=tmp_path)
    results = vp.load_results(tmp_path)
    assert results.shannon_rate.values[0] == pytest.approx(POWERS)
    assert vp.plot(results, "shannon_rate").axes[0].get_ylabel() == "My own SINR"
    with pytest.raises(vp.InputError, match="metrics was"):
        vp.simulate(scenario.replace(metrics=[]), out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        ("shanon_rate", "did you mean 'shannon_rate'"),
        ("bler", "metrics names bler, which takes code"),
        (["shannon_rate", Mine()], "'shannon_rate' is taken"),
    ],
)
def test_bad_names(metrics, message):
    with pytest.raises(vp.InputError, match=message):
        LINK.replace(metrics=metrics)
