"""Closed pipes, and commands that are printed to be typed."""

import errno
import io
import os
import shlex
import subprocess
import sys
from pathlib import PureWindowsPath

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.cli import main, shell
from vpswipt.simd import notice
from vpswipt.simulation.execute import run

RUN = ["run", "--scheme", "zf", "--trials", "50", "--no-figures"]
PRECODE = ["precode", "h.npy", "--symbols", "u.npy", "--scheme", "zf"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", [[1, 0.2j], [2, 0.5]])
    np.save("u.npy", [1 + 1j, -1 + 1j])
    vp.simulate(vp.Scenario(schemes="zf", trials=50), out="old")


def failing(number):
    """A stream to a file, whose writes fail as a pipe's would until it is led elsewhere."""

    class Pipe(io.FileIO):
        def write(self, content):
            if os.path.samestat(os.fstat(self.fileno()), os.stat(self.name)):  # noqa: PTH116
                raise OSError(number, os.strerror(number))
            return super().write(content)

    return io.TextIOWrapper(Pipe("pipe", "w"), "utf-8")


def exit_code(args):
    with pytest.raises(SystemExit) as stop:
        main(args)
    return stop.value.code


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL], ids=["POSIX", "Windows"])
@pytest.mark.parametrize(
    ("args", "file"),
    [
        ([*RUN, "--resume", "--out", "new"], "new/results.csv"),  # It warns, too.
        ([*PRECODE, "--out", "x.npz"], "x.npz"),
        (["export", "old", "--to", "csv"], "old/results.csv"),
    ],
    ids=["run", "precode", "export"],
)
def test_a_closed_pipe_on_both_streams_costs_no_file(tmp_path, monkeypatch, number, args, file):
    with failing(number) as out, failing(number) as err, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        assert exit_code(args) == 0
    assert (tmp_path / file).exists()


def test_a_notice_about_compiling_does_not_end_a_run_whose_reader_has_gone(tmp_path, monkeypatch):
    execute = run.execute
    monkeypatch.setattr(notice, "printed", [])
    monkeypatch.setattr(
        run, "execute", lambda *x, **keys: notice.announce("", notice.KEPT) or execute(*x, **keys)
    )
    with failing(errno.EPIPE) as err, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", err)
        assert exit_code([*RUN, "--out", "new"]) == 0
    assert notice.printed and (tmp_path / "new/results.csv").exists()


@pytest.mark.parametrize(
    ("args", "code"),
    [(["--help"], 0), (["--version"], 0), (["inspect", "h.npy"], 0), (["inspect", "no.npy"], 2)],
)
def test_a_real_closed_pipe_changes_no_exit_code(args, code):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "vpswipt", *args], stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == code


def test_output_that_a_full_disk_loses_is_an_error(monkeypatch, capsys):
    with failing(errno.ENOSPC) as out, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        assert exit_code(["--version"]) == 1
    assert os.strerror(errno.ENOSPC) in capsys.readouterr().err


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        ("out/première-2", r"out\première-2"),
        ("C:/My runs/Ann's", r'''"C:\My runs\Ann's"'''),
        ("R&D", '"R&D"'),
        ("2,4(old)", '"2,4(old)"'),
    ],
)
def test_windows_gets_its_own_quotes(monkeypatch, path, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        found = shell.quoted(PureWindowsPath(path))
    assert found == typed


@pytest.mark.skipif(sys.platform == "win32", reason="a POSIX shell")
def test_the_printed_command_works_on_any_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    printed = cli(*RUN, "--out", "~/Ann's $runs & more")[1].splitlines()[-1]
    assert cli(*shlex.split(printed)[1:])[0] == 0
    assert (tmp_path / "home/Ann's $runs & more/report.html").exists()


def test_an_input_is_not_overwritten_where_the_shell_leaves_a_tilde(cli, tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    np.savez("h.npz", H=np.load("h.npy"))
    code, _, err = cli("precode", "h.npz", *PRECODE[2:], "--out", "~/h.npz", "--overwrite")
    assert code == 2 and "one of the inputs" in err
