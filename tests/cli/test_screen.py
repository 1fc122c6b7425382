"""The terminal's bound of 50 lines of 80 columns, and what is never lost to it."""

import re

import pytest
from rich.cells import cell_len

import vpswipt as vp
from vpswipt.cli.screen import Screen
from vpswipt.errors import warn
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.text_table import TextTable
from vpswipt.simd import notice

MANY = [x for k in range(1, 31) for x in ("--scheme", f"vp-swipt:eta={k / 31},max_offset=1")]
FIELDS = ["antennas=2:1:4", "csi_error=0,0.01", "path_loss_db=0,1", "qam=4,16"]
SWEEPS = [x for field in FIELDS for x in ("--sweep", field)]


@pytest.fixture(autouse=True)
def no_figures(tmp_path, monkeypatch):
    monkeypatch.setattr("vpswipt.report.exports.assembly.Report.write", lambda *_: None)
    monkeypatch.chdir(tmp_path)


def fits(*streams):
    lines = "".join(streams).splitlines()
    return len(lines) <= 50 and max(map(cell_len, lines)) <= 80


@pytest.mark.parametrize(
    "args",
    [
        ["run", *MANY, "--power-db", "0:1:40"],
        ["run", *MANY, "--power-db", "0:5:40", "--require", "ser=0.2,outage=0.01"],
        ["run", *MANY, "--power-db", 20, "--require", "ser=0.2"],
        ["run", "--scheme", "zf", "--power-db", "0,20", "--require", "ser=0.3", *SWEEPS],
        ["run", "--scheme", "zf", "--scheme", "vp", "--power-db", 9, "--sweep", "antennas=2:1:21"],
        ["tradeoff"],
    ],
)
def test_any_run_fits_one_screen(cli, args):
    code, out, err = cli(*args, "--trials", 30, "--out", "o")
    assert code == 0 and fits(out, err)
    assert re.search(r"^(At|For) ", out, re.MULTILINE) and "─" in out
    assert not re.search(r"\d…", out)


def test_notices_about_compiling_take_room_from_the_answer(cli, monkeypatch):
    args = ["run", *MANY, "--power-db", "0:5:40", "--require", "ser=0.2,outage=0.01"]
    args += ["--trials", 30, "--out", "o", "--overwrite"]
    notices = "compiling\n" * 20
    assert not fits(notices, *cli(*args)[1:])
    monkeypatch.setattr(notice, "printed", notices.splitlines())
    assert fits(notices, *cli(*args)[1:])


def test_a_sizing_keeps_its_numbers_and_the_device_that_sets_it(cli, tmp_path):
    rows = [f"冷蔵 {'shelf ' * 9}{k},{9 if k == 27 else 2},{k / 30},no" for k in range(30)]
    (tmp_path / "d.csv").write_text("\n".join(["name,x_m,y_m,data", *rows]), "utf-8")
    args = ["size", "--devices-file", "d.csv", "--frequency-hz", 915e6, "--noise-dbm", -90]
    args += ["--scheme", "energy-beam:aim=mean", "--energy-need-dbm", -30, "--trials", 200]
    code, out, err = cli(*args, "--energy-outage", 0.3, "--out", "o")
    power = vp.load_results("o")["required_power_db_high"].item() + 30
    assert code == 0 and fits(out, err) and "…" not in out
    assert f"({power:.1f} dBm)" in " ".join(out.split()) and "shelf 27 sets" in " ".join(
        out.split()
    )
    assert re.search(r"─\n冷蔵[^\n]*dB", out) and out.endswith("report.html\n")
    whole = cli("size", "o", "--tables")[1]
    assert whole.count("冷蔵") > 30 and max(map(cell_len, whole.splitlines())) <= 80


@pytest.mark.parametrize("endless", [False, True])
@pytest.mark.filterwarnings("always::vpswipt.ResultWarning")
def test_each_warning_is_printed_once_or_counted(capsys, endless):
    found = conclude(vp.simulate(vp.Scenario(schemes="zf", power_db=10, trials=10)))
    with Screen(endless) as screen:
        screen.facts([f"fact {k} " * 30 for k in range(20)])
        for k in [0, *range(40), 0]:
            warn(f"number {k} is " + "long " * (200 if k == 1 else 20))
        screen.answer(found, ["the end"])
        screen.close(["the end"])
    out, err = capsys.readouterr()
    shown = list(map(int, re.findall(r"warning: number (\d+)", err)))
    assert shown == list(range(40 if endless else len(shown))) and len(shown) > 3
    assert fits(out, err) != endless and (f"and {40 - len(shown)} more" in err) != endless
    assert "At 10 dB, the SER of zf" in out


def test_a_table_wraps_its_labels_and_never_a_number():
    numbers = [f"{k}.234e-05 ±12%" for k in range(1, 10)]
    header = ["scheme", *(f"vp-beam:ser_target={k}e-3,aim=weakest" for k in range(9))]
    lines = TextTable("Title", header, [["x" * 200, *numbers]]).lines()
    assert max(map(len, lines)) <= 80
    assert re.findall(r"\S+ ±\S+", "\n".join(lines)) == numbers
