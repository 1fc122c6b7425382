"""Users side by side, wherever they differ."""

import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

import vpswipt as vp
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.pages import terminal
from vpswipt.report.selection import worth_showing
from vpswipt.simulation.results.view import View

BASE = vp.Scenario(users=3, antennas=3, schemes=["vp", "thp"], power_db=[10, 20], trials=5000)


@pytest.fixture(scope="module")
def unequal():
    return vp.simulate(BASE.replace(path_loss_db=[0, 5, 10]))


def printed(results):
    lines = terminal.in_full(conclude(results), [])
    assert all(len(line) <= 80 and "…" not in line for line in lines)
    return [line.split() for line in lines]


@pytest.mark.parametrize("estimator", ["conditional", "counting", "importance"])
def test_equal_users_are_not_shown_apart(estimator):
    results = vp.simulate(BASE.replace(power_db="0:2:30", estimator=estimator))
    assert not [
        name for name in worth_showing(View.of(results)) if name.startswith(("user_", "missed"))
    ]


def test_the_terminal_and_the_page_show_unequal_users(unequal, tmp_path):
    lines = printed(unequal)
    assert ["scheme", "dB", "user", "0", "user", "1", "user", "2"] in lines
    assert ["thp", "10", *(f"{ser:.2e}" for ser in unequal.user_ser.values[1, 0])] in lines
    assert {"user_ser", "user_rate"} <= {p.stem for p in vp.write_report(unequal, tmp_path)}
    assert "Harvested power, by user" in (tmp_path / "report.html").read_text("utf-8")


def test_a_figure_has_a_panel_for_each_user(unequal):
    panels = vp.plot(unequal, "user_ser").axes
    assert [ax.get_title() for ax in panels] == ["user 0", "user 1", "user 2"]
    assert len({ax.get_ylim() for ax in panels}) == 1
    assert panels[2].lines[1].get_ydata() == pytest.approx(unequal.user_ser.values[1, :, 2])
    ax = Figure().subplots()
    with pytest.raises(vp.InputError, match=r"3 panels.*sel\(user"):
        vp.plot(unequal, "user_ser", ax)
    vp.plot(unequal.sel(user=2), "user_ser", ax)
    assert ax.lines[1].get_ydata() == pytest.approx(unequal.user_ser.values[1, :, 2])


def test_of_many_users_the_lowest_and_the_highest_are_shown():
    many = BASE.replace(users=12, antennas=12, schemes="thp", path_loss_db="0:11", trials=300)
    results = vp.simulate(many)
    low, high = vp.plot(results, "user_harvested_power").axes
    levels = 10 * np.log10(results.user_harvested_power.values[0])
    assert low.lines[0].get_ydata() == pytest.approx(levels.min(axis=1))
    assert high.lines[0].get_ydata() == pytest.approx(levels.max(axis=1))
    assert any(line[:3] == ["scheme", "dB", "lowest"] for line in printed(results))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_panels_compile(unequal, tmp_path):
    vp.export(unequal, "pgfplots", tmp_path / "users.tex", metric="user_ser")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "users"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    assert (tmp_path / "users.tex").read_text().count(r"\begin{axis}") == 3
