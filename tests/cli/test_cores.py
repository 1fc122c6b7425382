"""A command shares its chunks among processes. Each test starts its own, with no stray thread."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import vpswipt as vp

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

SHOP = Path(__file__).parents[2] / "examples" / "shop.toml"

# Even the shortest run forks, and a copy gives its process number at each task.
PROGRAM = """
import os, signal, warnings, vpswipt as vp, vpswipt.cli
from vpswipt.simulation.execute import processes

def task(*args, run=processes.run_task, **keys):
    os.write(1, f"copy {{os.getpid()}}\\n".encode())
    {mishap}
    return run(*args, **keys)

processes._WORTH_A_COPY, processes.run_task = 1e-9, task
{call}
"""
LINK = ["--scheme", "zf", "--scheme", "vp", "--power-db", "10,20", "--no-figures"]


def command(*flags, mishap="pass", call="vpswipt.cli.main()"):
    return [sys.executable, "-c", PROGRAM.format(mishap=mishap, call=call), *map(str, flags)]


def results(out, workers, *flags, mishap="pass"):
    """The results, and whether any task went to a copy."""
    line = command(*flags, "--out", out, "--workers", workers, mishap=mishap)
    done = subprocess.run(line, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "mishap" not in done.stderr, done.stderr
    return vp.load_results(out), "copy " in done.stdout


@pytest.mark.parametrize(
    "flags",
    [
        ["run", *LINK, "--trials", 50_000, "--sweep", "csi_error=0,0.01"],
        ["run", *LINK, "--trials", 10**7, "--precision", 0.02],
        ["size", *LINK, "--trials", 50_000, "--ser", 0.01],
        ["run", SHOP, "--no-figures", "--trials", 640, "--blocks", 4, "--power-dbm", 30],
        ["size", *LINK, "--trials", 200, "--blocks", 20, "--ser", 0.05],
    ],
    ids=["sweep", "precision", "size", "site", "rounds"],
)
def test_processes_give_the_bits_of_one_thread(tmp_path, flags):
    (alone, forked_alone), (shared, forked) = (results(tmp_path / n, n, *flags) for n in "13")
    assert (forked_alone, forked) == (False, True)
    xr.testing.assert_equal(alone, shared)


@pytest.mark.parametrize(
    "mishap",
    ["raise ValueError('mishap')", "warnings.warn('mishap')", "os.kill(os.getpid(), 9)"],
)
def test_what_a_copy_fails_to_do_is_done_by_the_command(tmp_path, mishap):
    shared, forked = results(tmp_path, 3, "run", *LINK, "--trials", 50_000, mishap=mishap)
    link = vp.Scenario(schemes=["zf", "vp"], power_db=[10, 20], trials=50_000)
    assert forked
    xr.testing.assert_equal(shared, vp.simulate(link, workers=1))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_copy_outlives_the_command(tmp_path, number):
    flags = ["run", *LINK, "--trials", 10**10, "--out", tmp_path, "--workers", 3]
    line = command(
        *flags, mishap="args[1].start > 20 and (print('stuck', flush=True), signal.pause())"
    )
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        assert any("stuck" in text for text in run.stdout)
        run.send_signal(number)
        # The copies hold the output open, so one that lived on would make this time out.
        _, errors = run.communicate(timeout=60)
    assert "Traceback" not in errors
    if number != signal.SIGKILL:
        assert vp.load_results(tmp_path).trials.min() > 0


def test_the_progress_bar_does_not_prevent_it(tmp_path):
    reader, terminal = os.openpty()
    line = command("run", *LINK, "--trials", 50_000, "--out", tmp_path, "--workers", 2)
    with os.fdopen(reader, "rb", buffering=0) as screen, os.fdopen(terminal, "wb") as bar:
        options = {"stderr": bar, "env": os.environ | {"TERM": "xterm"}, "timeout": 600}
        assert b"copy " in subprocess.check_output(line, **options)
        assert b"of 50,000 trials" in screen.read(4096)


def test_a_call_from_python_keeps_to_threads():
    link = "vp.Scenario(schemes='zf', trials=50_000)"
    call = f"del os.fork; print(vp.simulate({link}, 3).trials.max().item())"
    assert subprocess.check_output(command(call=call), text=True).split() == ["50000"]
