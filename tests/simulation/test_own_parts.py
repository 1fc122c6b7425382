"""A user's own channel model, harvester and metric."""

import csv
import types

import numpy as np
import pytest
from nakagami_channel import Nakagami
from peak_to_average import PeakToAverage
from scipy import integrate, special, stats
from scipy.io import loadmat
from threshold_harvester import ThresholdHarvester

import vpswipt as vp
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.pages import terminal

ONE = vp.Scenario(users=1, antennas=1, schemes="zf", power_db=[3, 13], trials=40_000)
TWO = vp.Scenario(schemes=["zf", "thp"], power_db=[10, 20], block_length=3, trials=3000)


def part(call, name="mine", **attributes):
    return type("Part", (), {"name": name, "__call__": staticmethod(call), **attributes})()


def metric(call, name="mine", unit="", **attributes):
    return part(call, name, unit=unit, **attributes)


def assert_mean(found, sample, density, trials):
    """Within four standard errors of the integral, which gives those too."""
    first, second = (
        integrate.quad(lambda g, n=n: sample(g) ** n * density(g), 0, 40, points=[0.1, 1])[0]
        for n in (1, 2)
    )
    assert abs(found - first) < 4 * np.sqrt((second - first**2) / trials)


def test_nakagami_fading_and_a_threshold_against_their_integrals():
    harvester = ThresholdHarvester(threshold=1.5, efficiency=0.4)
    results = vp.simulate(ONE.replace(channel=Nakagami(3), harvester=harvester))
    density = stats.gamma(3, scale=1 / 3).pdf
    for point in results.isel(scheme=0).groupby("power_db"):
        P, found = 10 ** (point[0] / 10), point[1].squeeze()
        assert_mean(found.ber, lambda g, P=P: special.erfc((P * g / 2) ** 0.5) / 2, density, 4e4)
        assert_mean(found.harvested_power, lambda g, P=P: 0.4 * max(P * g - 1.5, 0), density, 4e4)
    assert '"channel": "nakagami"' in results.scenario


def test_csi_error_on_a_users_channel_is_that_of_a_recording():
    class Gaussian:
        name = "gaussian"
        draw = vp.Rayleigh().draw

    # Ex is CN(0, εP) whatever x is: more noise, on a channel of variance 1 − ε.
    results = vp.simulate(
        vp.Scenario(channel=Gaussian(), schemes="zf", power_db=60, csi_error=0.05)
    )
    truth = vp.theory.zf_ser(2, 2, 4, 0.95e6 / (1 + 0.05e6))
    assert abs(results.ser.item() - truth) < 4 * np.sqrt(truth / 1e5)


def test_a_block_harvester_sees_whole_blocks():
    peaks = types.SimpleNamespace(name="peaks", block=lambda power: power.max(axis=1) / 3)
    mine = metric(lambda arrival: np.max(abs(arrival.received) ** 2, axis=1) / 3, unit="W")
    results = vp.simulate(TWO.replace(harvester=peaks, metrics=mine))
    for end in ("", "_low", "_high"):
        for name in ("harvested_power", "user_harvested_power"):
            wanted = results[name.replace("harvested_power", "mine") + end].values
            assert results[name + end].values == pytest.approx(wanted, rel=1e-9)


def test_a_harvester_that_makes_energy_is_reported():
    with pytest.warns(vp.ResultWarning, match="At 4 of 4 points .* more than it takes in"):
        vp.simulate(TWO.replace(harvester=part(lambda power: 1.01 * power)))


def test_the_arrival_is_the_link_at_that_power():
    seen = []
    scenario = TWO.replace(csi_error=0.1, path_loss_db=[0, 7], trials=20, noise_db=-3)
    spy = metric(lambda arrival: seen.append(arrival) or np.ones(len(arrival.x)))
    results = vp.simulate(scenario.replace(metrics=[spy]))
    assert [arrival.power for arrival in seen] == pytest.approx([10, 100, 10, 100])
    for a in seen:
        assert a.symbols.shape == (20, 3, 2) and a.noise_power == pytest.approx(10**-0.3)
        assert np.allclose(a.received, a.x @ a.channel.mT)
        assert np.allclose(np.sum(abs(a.x) ** 2, axis=2).mean(axis=1), a.power)
        assert not any(x.flags.writeable for x in (a.x, a.received, a.symbols, a.channel))
    plain = vp.simulate(scenario)
    assert results[list(plain)].equals(plain)


def test_a_metric_of_either_sign_gets_students_interval():
    samples = []
    real = metric(lambda arrival: samples.append(arrival.channel[:, 0, 0].real) or samples[-1])
    results = vp.simulate(ONE.replace(power_db=0, trials=300, metrics=real))
    wanted = stats.ttest_1samp(samples[0], 0).confidence_interval()
    assert [results.mine_low.item(), results.mine_high.item()] == pytest.approx(wanted)


def test_a_probability_of_ones_own_is_weighted_but_not_vouched_for():
    faded = metric(lambda a: abs(a.channel[:, :, 0]) ** 2 < 1e-6, "faded", probability=True)
    scenario = ONE.replace(power_db=70, metrics=[faded])
    assert not vp.simulate(scenario).faded_resolved.any()
    results = vp.simulate(scenario.replace(estimator="importance"))
    assert results.faded.item() == pytest.approx(1e-6, rel=0.1)
    assert not results.user_faded_resolved.any() and results.faded_high > 3 / ONE.trials
    undeclared = metric(lambda a: abs(a.channel[:, 0, 0]) ** 2 < 1e-9)
    assert "probability = True" in vp.simulate(ONE.replace(metrics=undeclared)).notes


def test_every_table_plot_and_export_takes_it_and_its_text_stays_text(tmp_path):
    label = r"<b>$\frac{$ 50% [/bold]"
    each = metric(lambda a: abs(a.received).mean(axis=1), "size", "√W", label=label)
    scenario = TWO.replace(metrics=[PeakToAverage(), each], path_loss_db=[0, 9])
    stored = vp.simulate(scenario, out=tmp_path)
    results = vp.load_results(tmp_path)
    assert results.identical(stored)
    assert {"papr", "size", "user_size"} <= {p.stem for p in vp.write_report(results, tmp_path)}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Peak-to-average power ratio (dB)" in page and "<b>" not in page
    axes = vp.plot(results, "size").axes[0]
    assert axes.get_ylabel() == f"{label} (√W)"
    assert axes.lines[1].get_ydata() == pytest.approx(results["size"].values[1])
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last["user_size_high_1"]) == results.user_size_high[-1, -1, 1]
    vp.export(results, "mat", tmp_path / "r.mat")
    assert (loadmat(tmp_path / "r.mat")["papr_low"] == results.papr_low).all()
    vp.export(results, "pgfplots", tmp_path / "r.tex", metric="user_size")
    assert r"50\%" in (tmp_path / "r.tex").read_text("ascii")
    out = "\n".join(terminal.in_full(conclude(results), []))
    assert label in out and f"{results.papr[0, 0]:.3f}" in out


def test_resuming_with_ones_own_parts(tmp_path):
    scenario = TWO.replace(channel=Nakagami(), harvester=ThresholdHarvester(1.0))
    vp.simulate(scenario, out=tmp_path)
    for change in {"channel": Nakagami(2.5)}, {"harvester": ThresholdHarvester(2.0)}:
        with pytest.raises(vp.InputError, match=f"{next(iter(change))} was .* is now"):
            vp.simulate(scenario.replace(**change), out=tmp_path, resume=True)
    longer = scenario.replace(trials=6000, metrics=PeakToAverage())
    with pytest.warns(vp.ResultWarning, match="without the sums for papr, so"):
        resumed = vp.simulate(longer, out=tmp_path, resume=True)
    assert resumed.papr.isnull().all() and resumed.user_ser.equals(vp.simulate(longer).user_ser)
    with pytest.raises(vp.InputError, match="metrics was"):
        vp.simulate(longer.replace(metrics=[]), out=tmp_path, resume=True)


def model(draw):
    return types.SimpleNamespace(name="mine", draw=lambda rng, *shape: draw(shape))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channel": model(lambda s: np.ones(s[1:]))}, r"channel 'mine' .* shape \(2, 2\)"),
        ({"channel": model(lambda s: np.full(s, np.nan))}, "channel 'mine' returned NaN"),
        ({"channel": model(lambda s: None)}, "channel 'mine' returned NoneType"),
        ({"channel": Nakagami}, r"give Nakagami\(\)"),
        ({"channel": Nakagami(), "estimator": "importance"}, "not cover the channel nakagami"),
        ({"harvester": part(lambda p: p.mean(axis=1))}, "harvester 'mine' .* of shape"),
        ({"harvester": part(lambda p: p * np.inf)}, "harvester 'mine' returned NaN or inf"),
        ({"harvester": part(lambda p: -p)}, "harvester 'mine' .* none below 0"),
        ({"harvester": lambda p: p}, "has no name"),
        ({"harvester": 3}, r"__call__\(power\) or block\(power\)"),
        ({"metrics": metric(lambda a: a.x[:, :, 0].real)}, "metric 'mine' .* of shape"),
        ({"metrics": metric(lambda a: a.x[:, 0, 0])}, "metric 'mine' returned complex"),
        ({"metrics": metric(lambda a: np.nan * a.x[:, 0, 0].real)}, "metric 'mine' returned NaN"),
        ({"metrics": metric(lambda a: 1e200 * a.x[:, 0, 0].real)}, "'mine' has samples too large"),
        ({"metrics": metric(lambda a: a.x[:, 0, 0].real, probability=True)}, r"in \[0, 1\]"),
        ({"metrics": metric(len, "ser")}, "'ser' is taken"),
        ({"metrics": metric(len, "x_low")}, "'x_low' is taken"),
        ({"metrics": [metric(len), metric(len, "Mine")]}, "is taken"),
        ({"metrics": metric(len, "../up")}, "put any other text in its `label`"),
        ({"metrics": part(len)}, "as its `unit`"),
        ({"metrics": metric(len, axis="logs")}, "did you mean 'log'"),
        ({"metrics": PeakToAverage(), "precision": "user_papr=0.1"}, "not one per user"),
        ({"metrics": PeakToAverage(), "antennas": 4096, "block_length": 4096}, "at most 2048"),
    ],
)
def test_a_faulty_part_is_refused_by_name(change, message):
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(TWO.replace(**change))
