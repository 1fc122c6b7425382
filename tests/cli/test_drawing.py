"""A report is the same under any Matplotlib settings, and a failure to write it loses no run."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import vpswipt as vp
from vpswipt.report.figures.drawing import new_figure
from vpswipt.report.figures.lettering import in_font
from vpswipt.report.figures.rendering import render_all

RUN = ["run", "--scheme", "zf", "--power-db", "0,9", "--trials", "300"]
REPRODUCE = ["reproduce", "--scale", "0.001"]
STYLE = {
    "text.usetex": True,
    "font.family": "serif",
    "font.serif": "A Font That Is Not Installed",
    "font.size": 30,
    "text.color": "white",
    "savefig.transparent": True,
    "figure.autolayout": True,
}


def drawn(folder):
    files = {x.name: x.read_bytes() for x in folder.iterdir() if x.suffix in (".png", ".pdf")}
    assert files
    return files


@pytest.mark.parametrize("command", [RUN, REPRODUCE], ids=["run", "reproduce"])
def test_the_command_draws_the_same_under_any_settings(cli, tmp_path, command):
    assert cli(*command, "--out", tmp_path / "plain")[0] == 0
    (tmp_path / "rc").write_text("".join(f"{key}: {value}\n" for key, value in STYLE.items()))
    settings = {"MPLBACKEND": "not_installed_here", "MATPLOTLIBRC": str(tmp_path / "rc")}
    done = subprocess.run(
        [sys.executable, "-m", "vpswipt", *command, "--out", tmp_path / "styled"],
        capture_output=True,
        env=os.environ | settings,
    )
    assert done.returncode == 0 and b"findfont" not in done.stderr, done.stderr.decode()
    assert drawn(tmp_path / "styled") == drawn(tmp_path / "plain")


def test_a_report_from_python_leaves_the_users_style_to_plot(tmp_path):
    results = vp.simulate(vp.Scenario(schemes="zf", power_db=[0, 9], trials=300))
    vp.export(results, "html", tmp_path / "plain.html")
    with matplotlib.rc_context(STYLE | {"axes.linewidth": 3}):
        vp.export(results, "html", tmp_path / "styled.html")
        assert matplotlib.rcParams["text.usetex"]
        matplotlib.rcParams["text.usetex"] = False
        assert vp.plot(results).axes[0].spines["left"].get_linewidth() == 3
    assert (tmp_path / "styled.html").read_bytes() == (tmp_path / "plain.html").read_bytes()


@pytest.mark.filterwarnings("error")
def test_a_users_font_still_draws_what_the_default_lacks():
    name, titles = "\N{SCRIPT SMALL G}", []

    def make():
        figure = new_figure()
        titles.append(figure.axes[0].set_title(in_font(name)).get_text())
        return figure

    render_all({"default": make}, ["png"])
    with matplotlib.rc_context({"font.family": "serif", "font.serif": ["STIXGeneral"]}):
        render_all({"own": make}, ["png", "pdf"])
    assert titles == ["[U+210A]", name]


@pytest.mark.parametrize(
    ("command", "file", "saved", "again"),
    [
        (RUN, "ser.pdf", "results.nc", "--resume"),
        (REPRODUCE, "fig1.png", "data", "--overwrite"),
    ],
    ids=["run", "reproduce"],
)
def test_a_failed_write_names_the_file_and_what_is_saved(
    cli, tmp_path, monkeypatch, command, file, saved, again
):
    write = Path.write_bytes

    def fill(path, content):
        if path.match(f".{Path(file).stem}-*{Path(file).suffix}"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill)
        code, out, err = cli(*command, "--out", tmp_path)
    error = err.splitlines()[-1]
    assert code == 1 and f"cannot write {tmp_path / file} (No space left" in error
    assert f"saved in {tmp_path / saved}" in error and again in error and "report.html" not in out
    assert cli(*command, "--out", tmp_path, again)[0] == 0 and file in drawn(tmp_path)


def test_any_other_failure_to_draw_says_that_the_run_is_saved(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("vpswipt.report.exports.assembly.render_all", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="The run is saved in"):
        cli(*RUN, "--out", tmp_path)
    assert vp.load_results(tmp_path).trials.min() == 300
