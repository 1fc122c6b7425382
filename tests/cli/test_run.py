import csv
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import typer.main

from vpswipt.cli import app
from vpswipt.link import complex_normal
from vpswipt.simulation import Scenario, load_results, simulate
from vpswipt.simulation.execute import run

EXAMPLE = Path(__file__).parents[2] / "examples/indoor-sensors.toml"


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("vpswipt.report.exports.assembly.Report.write", lambda *_: None)


def test_every_scenario_field_is_a_flag():
    flags = {p.name for p in typer.main.get_command(app).commands["run"].params}
    assert set(Scenario.model_fields) <= flags


def test_a_run_writes_everything_and_only_once(cli, tmp_path):
    args = ["run", "--scheme", "zf", "--scheme", "vp", "--power-db", "-5:15:25", "--out", tmp_path]
    code, out, _ = cli(*args, "--trials", "1e4", "--precision", 0.1, "--workers", 2, "--tables")
    assert code == 0
    assert "precision" in out
    scenario = Scenario(schemes=["zf", "vp"], power_db=[-5, 10, 25], trials=10_000, precision=0.1)
    expected = simulate(scenario)
    assert load_results(tmp_path).identical(expected)
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        column = [float(row["ser"]) for row in csv.DictReader(file)]
    assert column == pytest.approx(expected.ser.values.ravel())
    assert {"ser.png", "ser.pdf", "report.html"} <= {path.name for path in tmp_path.iterdir()}
    code, _, err = cli(*args)
    assert (code, err.count("\n")) == (2, 1)
    assert "--overwrite" in err


def test_a_report_in_the_way_stops_the_run_before_it_starts(cli, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    code, _, err = cli("run", "--resume", "--out", tmp_path)
    assert code == 2
    assert "report.html exists" in err
    assert not (tmp_path / "results.nc").exists()


def test_flags_override_the_example_file(cli, tmp_path, no_figures):
    changes = ["--trials", 200, "--power-db", 0, "--power-db", 3, "--csi-error", 0]
    code, _, err = cli("run", EXAMPLE, *changes, "--out", tmp_path)
    assert (code, err) == (0, "")
    stored = json.loads(load_results(tmp_path).scenario)
    assert (stored["trials"], stored["power_db"], stored["csi_error"]) == (200, [0, 3], 0)
    assert stored["receiver"].startswith("power-split")


def test_it_prints_how_the_channel_file_was_read(cli, tmp_path, no_figures):
    np.save(tmp_path / "h.npy", 1e-6 * complex_normal(np.random.default_rng(0), (30, 2, 3)))
    args = ["run", "--channel-file", tmp_path / "h.npy", "--trials", 100, "--out", tmp_path]
    code, out, err = cli(*args)
    assert code == 0
    assert "h.npy" in out.splitlines()[0]
    assert err.startswith("warning: No usable SNR")
    assert cli(*args, "--normalize", "--overwrite")[::2] == (0, "")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["run", "--users", 3], "users is 3 but antennas is 2"),
        (["run", "--trials", "many"], "trials is 'many'"),
        (["run", "--power-db", 1, "--power-dbm", 1], "both power_db and power_dbm"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", "--channel-file", "missing.mat"], "missing.mat"),
        (["tradeoff", "--power-db", "0:10:20"], "at one power"),
        (["tradeoff", "--etas", "0,2"], "eta is 2"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(cli, tmp_path, args, message):
    code, _, err = cli(*args, "--out", tmp_path / "out")
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert not (tmp_path / "out").exists()


def test_a_tradeoff_writes_both_of_its_figures(cli, tmp_path):
    grids = ["--etas", "0:0.5:1", "--thetas", "0.5,0.9", "--budgets", "", "--max-offsets", 8]
    assert cli("tradeoff", *grids, "--trials", 2000, "--scheme", "thp", "--out", tmp_path)[0] == 0
    families = load_results(tmp_path).family.values.tolist()
    assert families[3:] == ["vp-swipt"] * 3 + ["vp-pareto"] * 2 + ["vp-eh", "thp"]
    assert {"tradeoff.pdf", "rate_energy.pdf"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("stopped", [True, False])
def test_ctrl_c_skips_the_drawing_of_a_saved_run(cli, tmp_path, monkeypatch, capsys, stopped):
    execute, said_before = run.execute, []

    def stop(*args, **keys):
        raise run.RunInterrupted(execute(*args, **keys), signal.SIGINT)

    def draw(*_, **__):
        said_before.extend(capsys.readouterr())
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "execute", stop if stopped else execute)
    monkeypatch.setattr("vpswipt.report.exports.assembly.Report.write", draw)
    code, out, err = cli("run", "--scheme", "zf", "--trials", 10, "--out", tmp_path)
    assert ("saved to" in said_before[1] and "Ctrl-C skips" in said_before[1]) == stopped
    assert code == 130 and "Skipped the drawing. The run is saved" in err
    assert "zf" in said_before[0] and "Wrote" not in said_before[0] + out
    assert load_results(tmp_path).trials.min() == 10


def test_the_answer_is_out_and_saved_before_matplotlib_is_imported(tmp_path):
    """The import ends the process on the spot, so whatever has not been flushed is lost."""
    program = (
        "import os, sys, vpswipt.cli;"
        "sys.addaudithook(lambda event, args: event == 'import' and args[0] == 'matplotlib'"
        " and os._exit(7));"
        "vpswipt.cli.main()"
    )
    small = ["--scheme", "zf", "--trials", "100"]
    for command, answer, saved in [
        (["run", *small], "the SER of zf", "results.nc"),
        (["size", *small, "--require", "rate=1"], "zf needs", "results.nc"),
        (["reproduce", "--scale", "0.001"], "a bound that is ours", "data/errors_2x2.nc"),
    ]:
        done = subprocess.run(
            [sys.executable, "-c", program, *command, "--out", tmp_path / command[0]],
            capture_output=True,
            encoding="utf-8",
            env=os.environ | {"PYTHONUNBUFFERED": "", "PYTHONIOENCODING": "utf-8"},
        )
        assert done.returncode == 7, done.stderr
        assert answer in " ".join(done.stdout.split())
        assert load_results(tmp_path / command[0] / saved).trials.any()


@pytest.mark.parametrize(
    "command", [["run", "--scheme", "zf", "--trials", "100"], ["reproduce", "--scale", "0.001"]]
)
def test_a_reader_that_has_gone_costs_no_file(tmp_path, command):
    reader, writer = os.pipe()
    os.close(reader)
    program = [sys.executable, "-m", "vpswipt", *command, "--out", tmp_path]
    done = subprocess.run(program, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 0 and b"pipe" not in done.stderr
    assert (tmp_path / "report.html").exists() and any(tmp_path.glob("*.csv"))


def test_figures_that_are_left_out_leave_none_stale_and_can_come_later(cli, tmp_path):
    def files():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    args = ["run", "--scheme", "zf", "--power-db", "0,9", "--trials", 300, "--out", tmp_path]
    (tmp_path / "mine.png").write_text("mine")
    assert cli(*args, "--workers", 1)[0] == 0
    drawn = files()
    assert cli(*args, "--no-figures")[0] == 2 and files() == drawn
    (tmp_path / "by_device.csv").write_text("of a site")
    code, out, err = cli(*args, "--no-figures", "--overwrite")
    assert err.startswith("Removed answer.pdf, answer.png, ber.pdf and ")
    assert code == 0 and set(files()) == {".lock", "mine.png", "results.nc", "results.csv"}
    later = shlex.split(out.splitlines()[-1])[1:]
    assert cli(*later)[0] == 0 and files() == drawn and "ser.pdf" in drawn
    assert "--overwrite" in cli(*later)[2]
    assert "--metric is for pgfplots" in cli(*later, "--metric", "ser", "--overwrite")[2]


def start(folder, *args, figures=False):
    """The command in a process of its own, once it has saved for the first time."""
    program = (
        "import signal, vpswipt.cli, vpswipt.simulation.execute.run as run;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "run.SAVE_SECONDS = 0.2;"
        "vpswipt.cli.main()"
    )
    command = [sys.executable, "-c", program, "run", "--out", folder, "--workers", "1", *args]
    command += [] if figures else ["--no-figures"]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    while not (folder / "results.nc").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)
    return process


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_stopped_run_resumes_to_the_numbers_of_an_unbroken_one(cli, tmp_path, no_figures, name):
    args = ["--scheme", "vp", "--power-db", "10,20"]
    with start(tmp_path, *args, "--trials", "1e12") as process:
        try:
            assert "another run" in cli("run", *args, "--resume", "--out", tmp_path)[2]
            while not load_results(tmp_path).trials.any():
                time.sleep(0.05)
            process.send_signal(getattr(signal, name))
            assert process.wait(60) == {"SIGTERM": 143, "SIGKILL": -9}[name], process.stderr.read()
        finally:
            process.kill()
    trials = load_results(tmp_path).trials.max().item() + 10_000
    assert cli("run", *args, "--trials", trials, "--resume", "--out", tmp_path)[0] == 0
    unbroken = simulate(Scenario(schemes="vp", power_db=[10, 20], trials=trials))
    assert load_results(tmp_path).identical(unbroken)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_ctrl_c_reaches_into_an_endless_search(tmp_path):
    size = ["--users", "64", "--antennas", "64", "--max-nodes", "1e18"]
    simulate(Scenario(users=11, antennas=11, schemes="vp", trials=1))  # It is compiled beforehand.
    with start(tmp_path, *size, "--scheme", "vp", "--power-db", "20", figures=True) as process:
        try:
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
    assert (tmp_path / "report.html").exists()
    results = load_results(tmp_path)
    assert (results.trials.item(), results.stop_reason.item()) == (0, "interrupted")
    assert np.isnan([results.ser, results.ser_high, results.harvested_power_low]).all()
