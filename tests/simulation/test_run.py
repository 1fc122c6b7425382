import multiprocessing
import signal
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from vpswipt import ZF, RunInterrupted, Scenario, simulate, tradeoff
from vpswipt.errors import InputError

BASE = Scenario(schemes=["zf", "vp", "rzf"], power_db=[5, 15, 25], trials=20_000)


class Spy:
    """ZF as a user's own scheme, which counts its calls and may act at one of them."""

    name = "spy"

    def __init__(self, at=None, act=None):
        self.calls, self.at, self.act = 0, at, act

    def transmit(self, H, u, context):
        self.calls += 1
        if self.calls == self.at:
            self.act()
        return ZF().transmit(H, u, context)


def test_the_results_have_their_fixed_layout():
    results = simulate(BASE.replace(schemes=["vp-swipt:eta=0.50", "zf"], trials=5000))
    metrics = ["ser", "ber", "outage", "rate", "harvested_power"]
    metrics += [f"user_{metric}" for metric in metrics] + ["weakest_harvested_power", "missed"]
    flags = {"resolved", "outage_resolved", "user_resolved", "user_outage_resolved"}
    ends = {metric + end for metric in metrics for end in ("", "_low", "_high")}
    flags |= {"approximate", "cut_short", "ill_conditioned", "uncertified", "ebn0_db"}
    assert set(results) == ends | flags | {"missed_resolved", "trials", "inexact", "stop_reason"}
    assert results.scheme.values.tolist() == ["vp-swipt:eta=0.50", "zf"]
    assert results.user_harvested_power.dims == ("scheme", "power_db", "user")
    assert (results.trials == 5000).all()
    assert (results.stop_reason == "trials").all()
    for metric in metrics:
        assert (results[f"{metric}_low"] <= results[metric]).all()
        assert (results[metric] <= results[f"{metric}_high"]).all()


@pytest.mark.parametrize("estimator", ["conditional", "counting", "importance"])
@pytest.mark.parametrize("precision", [None, 0.05])
def test_the_number_of_workers_changes_no_bit(estimator, precision):
    scenario = BASE.replace(estimator=estimator, precision=precision, trials=50_000)
    one = simulate(scenario, 1)
    assert one.identical(simulate(scenario, 3))
    assert not one.equals(simulate(scenario.replace(seed=1), 3))


@pytest.mark.parametrize("link", [{}, {"estimator": "counting", "csi_error": 0.01}])
def test_a_point_does_not_depend_on_the_other_schemes_or_powers(link):
    scenario = BASE.replace(**link, power_db="0:1:40", trials=5000)
    alone = simulate(scenario.replace(schemes=["rzf", "vp"], power_db=[35, 15]))
    assert alone.equals(simulate(scenario).sel(scheme=["rzf", "vp"], power_db=[35, 15]))


def test_each_point_stops_at_its_precision_or_at_the_cap():
    scenario = BASE.replace(power_db=[5, 20, 50], precision=0.05, trials=150_000)
    results = simulate(scenario)
    assert (results.stop_reason == np.array(["precision", "precision", "trials"])).all()
    assert (results.trials.diff("power_db") > 0).all()
    stopped = results.sel(power_db=[5, 20])
    assert (stopped.ser_high <= 1.05 * stopped.ser).all()
    assert (stopped.ser_low >= 0.95 * stopped.ser).all()
    point = results.sel(scheme=["vp"], power_db=[20])
    fixed = scenario.replace(schemes="vp", power_db=20, precision=None)
    assert simulate(fixed.replace(trials=point.trials)).ser.item() == point.ser.item()
    earlier = simulate(fixed.replace(trials=point.trials.item() - 4096))
    assert earlier.ser_high > 1.05 * earlier.ser


def test_a_finished_scheme_costs_nothing_more():
    spy = Spy()
    results = simulate(Scenario(schemes=[spy, "vp"], power_db=35, precision=0.2, trials=10**6), 1)
    assert results.trials.sel(scheme="vp") == 10**6
    assert results.trials.sel(scheme="spy") < 200_000
    assert spy.calls < 125  # half of the chunks, which leaves room for those under way


def test_a_users_scheme_gets_every_metric():
    results = simulate(BASE.replace(schemes=["zf", Spy()], trials=3000, block_length=2))
    for metric in ("ser", "ber", "outage", "rate", "harvested_power"):
        assert results[metric].values[1] == pytest.approx(results[metric].values[0])


def test_memory_does_not_grow_with_trials():
    peaks = []
    simulate(BASE.replace(schemes="vp", trials=10))  # Compiling takes far more memory.
    for trials in (20_000, 400_000):
        tracemalloc.start()
        simulate(BASE.replace(schemes="vp", trials=trials), 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_ctrl_c_gives_the_results_so_far_and_leaves_no_handler():
    spy = Spy(30, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(RunInterrupted) as stop:
        simulate(BASE.replace(schemes=spy, power_db=10, trials=1e12), 1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    results = stop.value.results
    assert results.stop_reason.item() == "interrupted"
    assert "unfinished" in results.notes
    assert results.ser.item() == pytest.approx(0.1387, rel=0.05)


def test_it_runs_off_the_main_thread(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(simulate, BASE, out=tmp_path).result().identical(simulate(BASE))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_it_runs_in_a_forked_pool():
    first = simulate(BASE)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(simulate, [BASE]).get(60).identical(first)


def test_the_progress_bar_shows_only_when_asked_or_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    simulate(BASE)
    assert capsys.readouterr() == ("", "")
    simulate(BASE, progress=True)
    assert "of 20,000 trials" in capsys.readouterr().err


def test_a_tradeoff_traces_each_family_and_marks_the_rest():
    results = tradeoff(Scenario(schemes=["vp", "vp-swipt", "thp", Spy()], trials=4000))
    assert results.power_db.values.tolist() == [25]
    fixed = results.scheme[results.parameter.isnull()].values.tolist()
    assert fixed == ["zf", "vp", "energy-beam", "thp", "spy"]
    power = results.harvested_power.isel(power_db=0)
    for family in ("vp-pareto", "vp-budget", "vp-eh"):
        curve = power[power.family == family]
        assert (curve.parameter.diff("scheme") > 0).all()
        assert (curve.diff("scheme") > 0).all()
    for end, scheme in [("vp-swipt:eta=1", "vp"), ("vp-swipt:eta=0", "vp-eh:max_offset=8")]:
        assert power.sel(scheme=end).item() == pytest.approx(power.sel(scheme=scheme).item())
    assert power.idxmax().item() == "energy-beam"


def test_a_tradeoff_refuses_a_sweep_and_bad_grids():
    with pytest.raises(InputError, match="at one power"):
        tradeoff(BASE)
    with pytest.raises(InputError, match="theta is 1"):
        tradeoff(Scenario(), thetas=[0.5, 1])


@pytest.mark.parametrize(
    ("precision", "watched"),
    [
        ({"harvested_power": 0.01}, {"harvested_power": 0.01}),
        ("user_ber=0.1, rate=0.002", {"user_ber": 0.1, "rate": 0.002}),
    ],
)
def test_precision_may_name_the_metrics_that_stop_a_point(precision, watched):
    def reached(results):
        return all(
            (abs(results[name + end] / results[name] - 1) <= share).all()
            for name, share in watched.items()
            for end in ("_low", "_high")
        )

    scenario = Scenario(schemes="thp", power_db=20, path_loss_db=[0, 6], trials=10**7)
    results = simulate(scenario.replace(precision=precision))
    assert results.stop_reason.item() == "precision"
    assert reached(results)
    assert not reached(simulate(scenario.replace(trials=results.trials.item() - 4096)))
