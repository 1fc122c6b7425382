import csv
import re
import subprocess
import sys

import pytest

import vpswipt as vp
from vpswipt.paper import experiments


def test_a_quick_run_writes_everything_and_judges_what_it_can(cli, tmp_path):
    code, out, _ = cli("reproduce", "--out", tmp_path, "--scale", 0.02, "--seed", 3, "--workers", 1)
    assert code == 0
    assert re.search(r"^differs +At 2×2, VP-EH gains 7 dB over ZF", out, re.M)
    assert re.search(r"^agrees +VP delivers more power than ZF", out, re.M)
    assert "max_offset 8" in out
    for number in (1, 2, 3, 4):
        assert (tmp_path / f"fig{number}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"fig{number}.pdf").read_bytes().startswith(b"%PDF")

    with (tmp_path / "table1.csv").open() as file:
        table = {(r["users"], r["symbol"], r["offset"]): r for r in csv.DictReader(file)}
    assert len(table) == 12
    assert float(table["2", "1", "-1"]["probability"]) == pytest.approx(0.0634, abs=0.006)
    assert float(table["4", "1", "-1"]["probability"]) == pytest.approx(0.0918, abs=0.006)

    stored = vp.load_results(tmp_path / "data" / "harvest_2x2.nc")
    assert (stored.trials == 4000).all()
    assert '"seed": 3' in stored.attrs["scenario"]
    assert (
        len((tmp_path / "data" / "harvest_2x2.csv").read_text().splitlines()) == stored.ser.size + 1
    )

    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [s[:15] for s in re.findall(r'(?:src|href)="([^"]*)', html)] == ["data:image/png;"] * 8
    text = re.sub(r'src="[^"]*', "", html)
    papers, ours = text.split('<section class="apart">')
    assert "vp-budget" in ours and "vp-budget" not in papers
    assert not re.search(r"\bnan\b", text)


def test_without_figures_the_report_keeps_its_claims(cli, tmp_path):
    (tmp_path / "fig2.pdf").write_text("of an earlier run")
    code, out, _ = cli(
        "reproduce", "--out", tmp_path, "--scale", 0.001, "--no-figures", "--overwrite"
    )
    assert code == 0
    assert {path.name for path in tmp_path.iterdir()} == {"data", "table1.csv", "report.html"}
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<img" not in html and re.search(r"^Of \d+ claims.*", out, re.M)[0] in html


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_several_processes_give_what_one_does(tmp_path):
    program = (
        "import os, vpswipt.cli;"
        "os.register_at_fork(before=lambda: print('a fork', flush=True));"
        "vpswipt.cli.main()"
    )

    def run(workers):
        out = tmp_path / workers
        flags = ["--out", out, "--scale", "0.02", "--no-figures", "--workers", workers]
        text = subprocess.check_output([sys.executable, "-c", program, "reproduce", *flags])
        files = {path.name: path.read_bytes() for path in out.rglob("*.*")}
        return text.count(b"a fork"), files

    (no_forks, alone), (forks, shared) = run("1"), run("3")
    assert (no_forks, forks) == (0, 4)  # Two copies for compiling, and two for the long runs.
    assert "tradeoff_2x2.nc" in alone and shared == alone


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--scale", 0], "scale is 0"),
        (["--seed", -1], "seed is -1"),
        (["--workers", 0], "workers is 0"),
        ([], "fig2.pdf exists"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, monkeypatch, flags, message):
    monkeypatch.delattr(experiments, "simulate")
    (tmp_path / "fig2.pdf").write_text("mine")
    code, _, errors = cli(
        "reproduce", "--out", tmp_path, *flags, *(["--overwrite"] if flags else [])
    )
    assert code == 2
    assert message in errors
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
