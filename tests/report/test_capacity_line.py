"""The sum capacity in figures and tables: once for all schemes, and above their rates."""

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.report.figures.opening import Opening
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.pages.metric_tables import text_tables
from vpswipt.simulation.results.view import View

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

BOUND = "sum capacity / users"
LINK = vp.Scenario(
    schemes=["zf", "vp"],
    users=3,
    antennas=4,
    energy_users=1,
    power_db=[0, 10, 20],
    block_length=32,
    trials=50,
    metrics=["shannon_rate", "sum_capacity"],
)


@pytest.fixture(scope="module")
def run():
    return vp.simulate(LINK.replace(code="nr-ldpc"))


def lines(results, metric, **options):
    handles, labels = vp.plot(results, metric, **options).axes[0].get_legend_handles_labels()
    return {label: line.get_xydata().T for label, line in zip(labels, handles, strict=True)}


@pytest.mark.parametrize("metric", ["rate", "shannon_rate", "goodput"])
def test_a_rate_has_the_capacity_over_the_users_above_it(run, metric):
    drawn = lines(run, metric)
    assert list(drawn) == ["zf", "vp", BOUND]
    np.testing.assert_allclose(drawn[BOUND], [[0, 10, 20], run.sum_capacity[0] / 3])
    assert (drawn[BOUND][1] > run[metric].max("scheme")).all()


def test_at_one_power_it_is_a_level(run):
    drawn = lines(run.sel(power_db=10, user=0), "rate")
    assert drawn[BOUND][1] == pytest.approx([run.sum_capacity.values[0, 1] / 3] * 2)


@pytest.mark.parametrize(("metric", "x"), [("ser", None), ("user_rate", None), ("rate", "ser")])
def test_other_figures_have_no_bound(run, metric, x):
    assert BOUND not in lines(run, metric, x=x)


def test_each_point_of_a_sweep_has_its_own_count_of_users():
    link = LINK.replace(power_db=10)
    swept = vp.sweep(link, {"users": [1, 2, 4]})
    assert lines(swept, "rate")[BOUND][1] == pytest.approx(swept.sum_capacity[0, 0] / [1, 2, 4])
    rows = np.exp(1j * np.arange(16.0) ** 2).reshape(4, 4)
    fields = {"schemes": "zf", "power_db": 10, "trials": 9, "metrics": "sum_capacity"}
    swept = vp.sweep(vp.Scenario(channel=rows, **fields), {"energy_users": [1, 2]})
    assert lines(swept, "rate")[BOUND][1] == pytest.approx(swept.sum_capacity[0, 0] / [3, 2])


def test_its_own_figure_and_table_have_it_once_from_the_most_trials(run):
    uneven = run.copy(deep=True)
    uneven.trials[1, 2], uneven.sum_capacity[1, 2] = 60, 17.0
    wanted = [*run.sum_capacity.values[0, :2], 17]
    ((label, (_, y)),) = lines(uneven, "sum_capacity").items()
    assert label == "any scheme" and y == pytest.approx(wanted)
    (table,) = [x for x in text_tables(View.of(uneven), False) if "capacity" in x.title]
    assert table.rows == [[x, f"{y:.3f}"] for x, y in zip(["0", "10", "20"], wanted, strict=True)]


def test_tuning_may_give_each_scheme_a_capacity_of_its_own():
    link = LINK.replace(power_db=[18, 19], trials=400)
    tuned = vp.best(vp.sweep(link, {"users": [2, 3]}), "users", maximize="sum_capacity")
    assert list(lines(tuned, "sum_capacity")) == ["zf", "vp"]
    assert lines(tuned, "rate")[BOUND][1] == pytest.approx(tuned.sum_capacity[0] / 3)


def test_pgfplots_has_the_line(run, tmp_path):
    vp.export(run, "pgfplots", tmp_path / "rate.tex", metric="rate")
    _, bound = (tmp_path / "rate.tex").read_text().split(BOUND)
    assert "mark=none" in bound and f"20 {run.sum_capacity.values[0, 2] / 3:.9g} 0 0 0 0" in bound


@pytest.mark.parametrize("powers", [[0, 10, 20], [10]])
def test_a_limit_on_it_has_no_winner_and_one_curve(run, powers):
    found = conclude(run.sel(power_db=powers), {"sum_capacity": 8})
    assert "level with" in found.sentence or "zf and vp meet" in found.sentence
    opening = Opening.of(found.finding)
    assert [x.label for x in opening.panels[0][1].curves] == ["any scheme"]
    opening.figure()


def test_the_opening_figure_of_a_rate_has_the_bound(run):
    ((_, chart),) = Opening.of(conclude(run, {"shannon_rate": 2}).finding).panels
    assert chart.curves[-1].label == BOUND
