"""A search on any workers, with checkpoints, as a command, and in reports."""

import csv
import html
import itertools
import shutil
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from counted_scheme import CALLS, Counted
from scipy.io import loadmat

import vpswipt as vp
from vpswipt.report.exports import assembly
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.pages import terminal
from vpswipt.simulation.execute import run

pytestmark = pytest.mark.filterwarnings("ignore:The best .* edge of the grid")

RATIO = "receiver.harvest_fraction"
SCENARIO = """
schemes = ["zf", "vp"]
antennas = 3
receiver = "power-split:conversion_noise_db=0"
energy_need_dbm = 45
require = { ser = 1e-2, energy_outage = 0.1 }
trials = 9000

[tune]
receiver.harvest_fraction = [0.2, 0.7, 0.99]
"""


LINK = {"schemes": ["vp", Counted()], "antennas": 3, "trials": 20_000}


@pytest.fixture(autouse=True)
def no_calls_yet():
    CALLS.update(trials=0, stop=np.inf)


@pytest.fixture
def one_figure(monkeypatch):
    """Drawing is the slowest part of a report."""
    every = assembly.report_charts
    monkeypatch.setattr(assembly, "report_charts", lambda x: dict([*every(x).items()][:1]))


def counting(*args, **options):
    CALLS["trials"] = 0
    return vp.size(*args, **options), CALLS["trials"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sized")
    (folder / "link.toml").write_text(SCENARIO)
    return folder, vp.size(folder / "link.toml", 1, out=folder)


def test_any_number_of_threads_gives_the_same_bits(stored):
    folder, answer = stored
    assert vp.size(folder / "link.toml", 2).identical(answer)


def test_a_cluster_gives_the_bits_of_threads(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options |= {"protocol": "tcp://", "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    link = {"schemes": "zf", "antennas": 3, "trials": 9000}
    with (
        distributed.LocalCluster(
            n_workers=2, processes=False, local_directory=tmp_path, **options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert vp.size(link, scheduler=client, ser=1e-2).identical(vp.size(link, 1, ser=1e-2))


def test_stored_results_are_identical(stored):
    folder, answer = stored
    assert vp.load_results(folder).identical(answer)


@pytest.mark.parametrize("stop", [1, 30_000])
def test_an_interrupted_search_goes_on_as_an_unbroken_one(tmp_path, stop):
    whole, trials = counting(LINK, 1, ser=1e-2)
    assert trials == whole.total_trials[1] > stop
    CALLS.update(trials=0, stop=stop)
    with pytest.raises(vp.RunInterrupted) as caught:
        vp.size(LINK, 1, out=tmp_path, ser=1e-2)
    partial = caught.value.results
    assert partial.required_power_db[0] == whole.required_power_db[0]
    assert "unfinished" in partial.reason.values[1] and partial.required_power_db[1].isnull()
    assert vp.load_results(tmp_path).identical(partial)
    resumed, rest = counting(LINK, 1, out=tmp_path, resume=True, ser=1e-2)
    assert resumed.identical(whole) and rest <= trials - stop + 3 * 4096
    again, none = counting(LINK, 1, out=tmp_path, resume=True, ser=1e-2)
    assert again.identical(whole) and none == 0


def test_an_interrupt_before_any_answer_still_gives_a_report(tmp_path, one_figure):
    CALLS["stop"] = 1
    with pytest.raises(vp.RunInterrupted) as caught:
        vp.size(LINK | {"schemes": Counted()}, 1, out=tmp_path, ser=1e-2)
    vp.export(caught.value.results, "html", tmp_path / "report.html")
    assert "the search is unfinished" in (tmp_path / "report.html").read_text("utf-8")


def test_a_checkpoint_taken_on_the_way_resumes(tmp_path, monkeypatch):
    """As after a crash, which leaves no chance to save."""
    link, ticks = LINK | {"schemes": Counted()}, itertools.count()

    def keep_one(store, results, state):
        if next(ticks) == 6:
            store.save(results, state)
            shutil.copytree(tmp_path / "whole", tmp_path / "crashed")
            monkeypatch.setattr(run, "SAVE_SECONDS", 1e6)

    monkeypatch.setattr(run, "SAVE_SECONDS", -1)
    monkeypatch.setattr(run.Store, "checkpoint", keep_one)
    whole, trials = counting(link, 1, out=tmp_path / "whole", ser=1e-2)
    resumed, rest = counting(link, 1, out=tmp_path / "crashed", resume=True, ser=1e-2)
    assert resumed.identical(whole) and 0 < rest < trials


@pytest.mark.parametrize(
    ("fields", "limits"),
    [
        ({"trials": 50_000}, {"ser": 1e-2}),
        ({"trials": 18_000}, {"ser": 1e-2}),
        ({}, {"ser": 1.1e-2, "rate": 1.5}),
    ],
)
def test_resuming_with_changes_equals_a_fresh_search_and_reuses_trials(tmp_path, fields, limits):
    link = LINK | {"schemes": Counted()}
    vp.size(link, 1, out=tmp_path, ser=1e-2)
    fresh, trials = counting(link | fields, 1, **limits)
    resumed, fewer = counting(link | fields, 1, out=tmp_path, resume=True, **limits)
    assert resumed.identical(fresh) and fewer < trials


def test_a_cap_a_scheme_or_a_value_may_be_added_and_a_cap_taken_away(tmp_path):
    link = {"schemes": "zf", "trials": 500}
    vp.size(link, 1, out=tmp_path, tune={"antennas": [2]}, ser=0.1)
    for cap in {"eirp": 500}, {}, {"eirp": 400}:
        link["schemes"] = ["vp", "zf"]
        options = {"tune": {"antennas": [3, 2]}, "ser": 0.1, **cap}
        resumed = vp.size(link, 1, out=tmp_path, resume=True, **options)
        assert resumed.identical(vp.size(link, 1, **options))


def test_a_folder_of_another_kind_or_link_is_refused(tmp_path):
    link = vp.Scenario(schemes="zf", trials=500)
    vp.simulate(link, out=tmp_path / "run")
    vp.size(link, out=tmp_path / "size", ser=0.1)
    with pytest.raises(vp.InputError, match="a run, which size cannot continue"):
        vp.size(link, out=tmp_path / "run", resume=True, ser=0.1)
    for call in vp.simulate, lambda *args, **more: vp.sweep(*args, {"qam": [4]}, **more):
        with pytest.raises(vp.InputError, match="made by size"):
            call(link, out=tmp_path / "size", resume=True)
    with pytest.raises(vp.InputError, match="seed was 0 and is now 1"):
        vp.size(link.replace(seed=1), out=tmp_path / "size", resume=True, ser=0.1)
    with pytest.raises(vp.InputError, match="it holds zf, which this search lacks"):
        vp.size(link.replace(schemes="vp"), out=tmp_path / "size", resume=True, ser=0.1)
    with pytest.raises(vp.InputError, match="exists; continue"):
        vp.size(link, out=tmp_path / "size", ser=0.1)


def test_the_bar_counts_searches_and_trials(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    answer = vp.size(LINK | {"trials": 4096}, 1, progress=True, ser=0.1)
    assert f"search 2 of 2, {answer.total_trials.sum().item():,} trials" in capsys.readouterr().err


def test_the_command_searches_reports_and_reads_its_own_results(stored, cli, tmp_path, one_figure):
    folder, answer = stored
    code, out, _ = cli("size", folder / "link.toml", "--out", tmp_path, "--workers", 1)
    assert code == 0 and vp.load_results(tmp_path).identical(answer)
    page = (tmp_path / "report.html").read_text("utf-8")
    again = cli("size", tmp_path / "results.nc")[1]
    for low, high in zip(answer.required_power_db_low, answer.required_power_db_high, strict=True):
        assert all(f"{low + 30:.1f} to {high + 30:.1f}" in text for text in (out, page, again))
    assert (tmp_path / "ser.png").exists()
    code, _, err = cli("size", tmp_path, "--ser", 0.1)
    assert code == 2 and "size the scenario again" in err
    code, _, err = cli("size", tmp_path, "--trials", 10)
    assert code == 2 and "--trials is for a search" in err


def test_the_command_takes_flags_alone(cli):
    flags = ["--scheme", "zf", "--trials", 4096, "--require", "rate=3", "--tune", "qam=4,16,64"]
    code, out, _ = cli("size", *flags, "--ser", 0.05)
    link = {"schemes": "zf", "trials": 4096, "qam": 16}
    power_db = vp.size(link, ser=0.05, rate=3).required_power_db_high.item()
    assert code == 0 and f"({power_db + 30:.1f} dBm" in out
    assert "no limit is given" in cli("size", "--scheme", "zf")[2]
    assert "no such file" in cli("size", "lost.toml", "--ser", 0.1)[2]


def test_the_command_finds_a_cap_in_a_stored_run(cli, tmp_path):
    link = {"channel": [[1]], "schemes": "zf", "power_db": "0:1:20", "metrics": "radiated_power"}
    vp.simulate(vp.Scenario(**link, trials=4096), out=tmp_path)
    out = cli("size", tmp_path, "--ser", 1e-2, "--require", "radiated_power=30")[1]
    assert "at most" in out and "30.0 W" in out


def test_exports_hold_the_answer_and_only_the_powers_of_each_scheme(stored, tmp_path):
    _, answer = stored
    for to, suffix in ("csv", "csv"), ("mat", "mat"), ("pgfplots", "tex"):
        vp.export(answer, to, tmp_path / f"sized.{suffix}")
    with (tmp_path / "sized.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == (answer.trials > 0).sum()
    for row in rows:
        own = answer.sel(scheme=row["scheme"], power_db=float(row["power_db"]))
        for name in "ser", "required_power_db_high", "receiver_harvest_fraction", "total_trials":
            assert float(row[name]) == own[name]
    content = loadmat(tmp_path / "sized.mat")
    assert np.array_equal(content["required_power_db"][:, 0], answer.required_power_db)
    source = (tmp_path / "sized.tex").read_text("utf-8")
    assert "addlegendentry{{zf}}" in source and "addlegendentry{{vp}}" in source


def test_each_schemes_curve_is_unbroken(stored):
    _, answer = stored
    drawn = [line.get_xydata() for line in vp.plot(answer, "rate").axes[0].lines]
    for scheme in answer.scheme:
        curve = answer.rate.sel(scheme=scheme).dropna("power_db")
        assert any(np.array_equal(x, np.c_[curve.power_db, curve]) for x in drawn)


def test_required_power_gives_the_stored_answer_of_a_selection_too(stored):
    _, answer = stored
    found = vp.required_power(answer.sel(scheme="vp"))
    assert found.required_power_db_high.item() == answer.required_power_db_high[1]
    assert found.receiver_harvest_fraction.item() == 0.7


def test_best_refuses_results_whose_powers_a_search_chose():
    answer = vp.size({"schemes": "zf", "trials": 500}, sweep={"antennas": [2, 3]}, ser=0.1)
    with pytest.raises(vp.InputError, match="tune"):
        vp.best(answer)


TEXT = '=<b>[/bold] & "$x_"'


@dataclass(frozen=True)
class Named:
    name: ClassVar[str] = "+<i>[/red]$^"
    mood: str = ""

    def transmit(self, H, u, context):
        power = context.power / (1 if self.mood == TEXT else 4)
        return vp.Transmission.scaled(u / H, power, receiver_gain=np.ones(u.shape))


@pytest.mark.parametrize("call", [vp.size, vp.sweep])
def test_a_users_text_stays_text(call, tmp_path, one_figure):
    link = {"schemes": [Named()], "channel": [[1]], "trials": 500, "power_db": [0, 30]}
    link["require"] = {"ser": 0.1}
    results = call(link, tune={"scheme.mood": [TEXT, "b"]}, out=tmp_path)
    assert vp.load_results(tmp_path).identical(results)
    vp.export(results, "html", tmp_path / "report.html")
    vp.export(results, "csv", tmp_path / "results.csv")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert html.escape(TEXT) in page and html.escape(Named.name) in page
    assert "<b>" not in page and "<i>" not in page
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[-1]
    assert (row["scheme"], row["scheme_mood"]) == (f"'{Named.name}", f"'{TEXT}")
    assert TEXT in "\n".join(terminal.in_full(conclude(results), []))
