"""Figures, tables and exports along any dimension."""

import csv
import shutil
import subprocess

import numpy as np
import pytest
from agreement import assert_binomial
from scipy import stats
from scipy.io import loadmat

import vpswipt as vp
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.pages import terminal

SCHEMES = ["zf", "vp", "energy-beam"]


@pytest.fixture(scope="module")
def swept():
    scenario = vp.Scenario(schemes=SCHEMES, power_db=[8, 12], receiver="time-switch", trials=3000)
    return vp.sweep(scenario, {"antennas": [3, 2], "receiver.harvest_fraction": [0.2, 0.5, 0.9]})


def curves(ax):
    return {
        line.get_label(): line.get_xydata().T for line in ax.lines if line.get_label() in SCHEMES
    }


def test_any_dimension_goes_along_x_with_panels_for_a_second(swept):
    figure = vp.plot(swept.sel(power_db=12), "harvested_power", x="antennas")
    assert [ax.get_title().split()[-1] for ax in figure.axes] == ["0.2", "0.5", "0.9"]
    point = swept.sel(power_db=12, receiver_harvest_fraction=0.9, scheme="vp", antennas=[2, 3])
    expected = np.array([[2, 3], 10 * np.log10(point.harvested_power.values)])
    assert curves(figure.axes[2])["vp"] == pytest.approx(expected)
    alone = vp.plot(swept.sel(power_db=12, receiver_harvest_fraction=0.9), "harvested_power")
    assert curves(alone.axes[0])["vp"] == pytest.approx(expected)


def test_one_metric_against_another_follows_the_swept_field(swept):
    part = swept.sel(power_db=12, antennas=2)
    drawn = curves(vp.plot(part, "harvested_power", x="rate").axes[0])
    zf = part.sel(scheme="zf")
    assert drawn["zf"] == pytest.approx(np.array([zf.rate, 10 * np.log10(zf.harvested_power)]))


def test_a_scheme_without_data_stays_out_of_the_error_rates_alone(swept):
    part = swept.sel(antennas=2, receiver_harvest_fraction=0.5)
    assert list(curves(vp.plot(part, "ser").axes[0])) == ["zf", "vp"]
    assert list(curves(vp.plot(part, "rate").axes[0])) == SCHEMES
    assert list(curves(vp.plot(part.sel(scheme="energy-beam"), "ser").axes[0])) == SCHEMES[2:]


def test_eb_n0_is_the_power_for_each_bit_over_the_noise():
    scenario = vp.Scenario(schemes="zf", power_dbm=[0, 10], noise_dbm=-20, trials=10)
    figure = vp.plot(vp.sweep(scenario, {"qam": [4, 64]}), "rate", x="ebn0_db")
    for ax, bits in zip(figure.axes, (4, 12), strict=True):
        assert curves(ax)["zf"][0] == pytest.approx(np.array([20, 30]) - 10 * np.log10(bits))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "say which"),
        ({"x": "antennas"}, "results.sel"),
        ({"x": "antenna"}, "did you mean"),
        ({"metric": "sinr_cdf"}, "cdf=True"),
    ],
)
def test_a_figure_that_is_not_clear_is_refused(swept, keys, message):
    with pytest.raises(vp.InputError, match=message):
        vp.plot(swept, **keys)


def test_csv_and_mat_hold_every_point(swept, tmp_path):
    vp.export(swept, "csv", tmp_path / "r.csv"), vp.export(swept, "mat", tmp_path / "r.mat")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert len(rows) == 36
    for row in rows:
        at = {name: float(row[name]) for name in swept.ser.dims[1:]}
        assert float(row["user_rate_1"]) == swept.user_rate.sel(
            at | {"scheme": row["scheme"], "user": 1}
        )
    mat = loadmat(tmp_path / "r.mat", squeeze_me=True)
    assert np.array_equal(mat["user_rate"], swept.user_rate)
    assert tuple(mat["dimensions"]) == swept.user_rate.dims and list(mat["antennas"]) == [3, 2]


def test_the_terminal_and_the_page_have_the_schemes_side_by_side(swept, tmp_path):
    for results in swept, swept.sel(antennas=2, receiver_harvest_fraction=0.5):
        title, header, *_ = terminal.in_full(conclude(results), [])
        assert title.strip() == "Symbol error rate" and header.split()[-3:] == ["dB", "zf", "vp"]
    names = {path.name for path in vp.write_report(swept, tmp_path)}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "rate_energy.pdf" in names and page.index("Numbers") < page.index(">vp</th>")


def test_sizing_keeps_the_swept_dimensions():
    scenario = vp.Scenario(channel=[[1]], schemes="zf", power_db="0:5:40", trials=10)
    need = vp.required_power(vp.sweep(scenario, {"path_loss_db": [7, 3]}), harvested_power=100)
    assert need.required_power_db.sel(scheme="zf").values == pytest.approx([27, 23])


@pytest.mark.parametrize("estimator", ["conditional", "importance"])
def test_the_distributions_of_zero_forcing_are_gamma_laws(estimator):
    scenario = vp.Scenario(
        antennas=3, energy_users=1, schemes="zf", power_db=20, noise_db=3, cdf=True
    )
    results = (
        vp.simulate(scenario.replace(estimator=estimator)).squeeze().sel(level_db=[10, 17.5, 23])
    )
    levels, trials = (
        10 ** (results.level_db.values / 10),
        scenario.trials // (6 if estimator == "importance" else 1),
    )
    assert_binomial(results.harvested_power_cdf[0], stats.gamma.cdf(levels / 50, 2), trials)
    assert_binomial(results.harvested_power_cdf[2], stats.expon.cdf(levels / 100), trials)
    assert_binomial(results.sinr_cdf[1], stats.gamma.cdf(levels * 10**0.3 / 50, 2), trials)
    assert results.sinr_cdf[2].isnull().all()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_pgfplots_files_compile(swept, tmp_path):
    scenario = vp.Scenario(schemes="zf", power_db=10, trials=500, cdf=True)
    texts = vp.sweep(
        scenario, {"channel": ["rayleigh", "rician:k_factor=4"], "csi_error": [1e-3, 1e-2, 0.1]}
    )
    for results, metric, x in [
        (swept.sel(power_db=8), "harvested_power", "rate"),
        (texts, "ser", "channel"),
        (texts, "ser", "csi_error"),
        (vp.simulate(scenario), "sinr_cdf", None),
    ]:
        vp.export(results, "pgfplots", tmp_path / "f.tex", metric=metric, x=x, overwrite=True)
        subprocess.run(
            ["pdflatex", "-halt-on-error", "f.tex"], cwd=tmp_path, check=True, capture_output=True
        )


def test_the_constellation_is_the_symbols_with_offsets_and_then_without():
    scenario = vp.Scenario(qam=16, schemes="vp", power_db=200)
    before, after = (
        ax.lines[0].get_xydata() @ [1, 1j] for ax in vp.plot_constellation(scenario, 1, 5000).axes
    )
    assert len(after) == 5000 and set(after.round(5)) == set(vp.QAM(16).points)
    offsets = (before - after) / 8
    assert offsets == pytest.approx(offsets.round(), abs=1e-6) and abs(offsets).max() >= 1
    assert len(vp.plot_constellation(scenario.replace(schemes="zf")).axes) == 1
    with pytest.raises(vp.InputError, match="one scheme at one power"):
        vp.plot_constellation(vp.Scenario())


def test_devices_keep_their_names_and_needs_along_a_sweep():
    fields = {"schemes": "zf", "power_db": [0, 30], "trials": 20, "antennas": 3, "energy_users": 1}
    with pytest.warns(vp.ResultWarning, match="cannot run"):
        results = vp.sweep(
            fields, {"users": [1, 2, 4], "energy_need_dbm": [None, 35]}, skip_impossible=True
        )
    part = results.sel(energy_need_dbm="35")
    along = vp.plot(part.sel(power_db=30), "user_harvested_power")
    assert [ax.get_title() for ax in along.axes] == ["device 0", "device 1", "device 2"]
    tag = vp.plot(part.sel(users=1), "user_harvested_power").axes[1]
    (need,) = (line for line in tag.lines if line.get_label() == "need")
    assert tag.get_title() == "tag 1" and need.get_ydata()[0] == pytest.approx(5)
    assert "skipped" in vp.required_power(part, rate=1).reason.sel(users=4).item()
    with pytest.raises(vp.InputError, match="empty axis 'users'"):
        vp.plot(part.sel(users=[]))
