"""Figures for a paper: a user's labels, styles of their own, and axes that include 0."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.precoding import SCHEMES

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")

OURS = ["zf", "vp", "vp-swipt:eta=0.5", "vp-swipt:eta=0.9"]


class Named(vp.VP):
    name = "zf, for $5 or $6"


class Namesake(vp.LRVP):
    pass


@pytest.fixture(scope="module")
def results():
    return vp.simulate(vp.Scenario(schemes=[*OURS, Named()], power_db=[0, 5, 50], trials=300))


def looks(figure):
    lines = figure.axes[0].get_legend_handles_labels()[0]
    return [(x.get_color(), x.get_marker()) for x in lines if len(x.get_xdata())]


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def tex(results, tmp_path, **options):
    vp.export(results, "pgfplots", tmp_path / "a.tex", overwrite=True, **options)
    return (tmp_path / "a.tex").read_text()


def test_labels_change_the_words_alone(results, tmp_path):
    labels = {"vp": r"Ours, $\eta_1$ & \$2", "vp-swipt:eta=0.9": "Paper", "ylabel": "$P_e$"}
    figure = vp.plot(results, labels=labels)
    assert legend(figure)[:4] == ["zf", r"Ours, $\eta_1$ & \$2", OURS[2], "Paper"]
    assert legend(figure)[4] == r"zf, for \$5 or \$6"
    assert looks(figure) == looks(vp.plot(results))
    assert figure.axes[0].yaxis.label.get_parse_math()
    assert not figure.axes[0].xaxis.label.get_parse_math()
    figure.savefig(tmp_path / "a.pdf")
    source, plain = tex(results, tmp_path, labels=labels), tex(results, tmp_path)
    assert r"Ours, $\eta_1$ \& \$2" in source and "{$P_e$}" in source and r"for \$5 or" in source
    assert re.findall("color={.*?}", source) == re.findall("color={.*?}", plain)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"vq": "a"}, "'vq', which is no scheme"),
        ({"vp-swipt": "a"}, "give each in full"),
        ({"vp": 3}, "give a text"),
        ({"vp": "$x}$"}, "braces"),
        ({"vp": r"$\nosuch$"}, "Matplotlib cannot set"),
        (["vp"], "give a dict"),
    ],
)
def test_bad_labels(results, labels, message):
    with pytest.raises(vp.InputError, match=message):
        vp.plot(results, labels=labels)


def test_a_trade_off_and_the_command_take_labels(results, cli, tmp_path):
    none = {"thetas": [], "budgets": [], "max_offsets": []}
    traded = vp.tradeoff(vp.Scenario(trials=300, power_db=10), etas=[0, 1], **none)
    assert "Paper" in legend(vp.plot_tradeoff(traded, labels={"vp-swipt": "Paper"}))
    results.to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    assert cli("export", tmp_path, "--to", "pgfplots", "--label", "vp-swipt:eta=0.5=$a=b$")[0] == 0
    assert "{{$a=b$}}" in (tmp_path / "results.tex").read_text()
    assert cli("export", tmp_path, "--to", "csv", "--label", "vp=a")[0] == 2


def test_a_users_scheme_never_looks_like_one_of_ours():
    link = {"power_db": [0, 5], "trials": 8, "block_length": 16}
    one = vp.simulate(vp.Scenario(**link, schemes="zf"))
    every = one.isel(scheme=[0] * len(SCHEMES)).assign_coords(scheme=[x.name for x in SCHEMES])
    colours, markers = map(set, zip(*looks(vp.plot(every, "harvested_power")), strict=True))
    for results in (
        vp.simulate(vp.Scenario(**link, schemes=[Named(), Namesake()])),
        vp.sweep(link | {"schemes": [Named(), Namesake()]}, {"antennas": [2]}),
    ):
        own = looks(vp.plot(results, "harvested_power"))
        assert len(set(own)) == 2
        assert all(colour not in colours and marker not in markers for colour, marker in own)


@pytest.mark.parametrize(
    ("values", "scale"),
    [([0, 1e-4, 1e-3, 1e-2], "symlog"), ([0, 0.01, 0.1], "symlog"), ([0, 0.1, 0.2, 0.4], "linear")],
)
def test_a_logarithmic_sweep_with_0_is_spread_out(values, scale, tmp_path):
    results = vp.sweep({"schemes": "zf", "power_db": 10, "trials": 300}, {"csi_error": values})
    ax = vp.plot(results).axes[0]
    assert ax.get_xscale() == scale and list(ax.lines[0].get_xdata()) == values
    places = ax.transData.transform([(x, 0.1) for x in values])[:, 0]
    assert np.diff(places).min() > 0.2 * np.ptp(places)
    assert ("xticklabels={{0},{$10^{" in tex(results, tmp_path)) == (scale == "symlog")


def test_pgfplots_has_an_arrow_for_each_upper_limit_and_warns_of_too_many_points(results, tmp_path):
    unresolved = (~results.resolved).any("power_db").sum().item()
    assert tex(results, tmp_path).count("yshift=-4pt") == unresolved > 0
    many = vp.sweep({"schemes": OURS, "power_db": "0:1:40", "trials": 8}, {"seed": range(12)})
    with pytest.warns(vp.ResultWarning, match="1,968 points .* lualatex"):
        assert "% The figure has 1,968" in tex(many, tmp_path, metric="rate", x="power_db")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_formulas_and_own_marks_compile(results, tmp_path):
    tex(results, tmp_path, labels={"vp": r"$\eta_1 = 5% #µ$ & \$", "xlabel": "$P$ {dB"})
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "a.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0
