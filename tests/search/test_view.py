"""State that results hold apart from their wording, and the one judgement of a limit."""

import json

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.metrics.selection import OURS
from vpswipt.report.findings.conclusion import conclude
from vpswipt.search.judgement import judge, judge_results
from vpswipt.search.limits import Limit
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

LINK = {"schemes": "zf", "trials": 500}
PLACES = {"positions_m": [[2, 1], [4, -2]], "frequency_hz": 299_792_458, "power_db": 30}


def as_released(results, **attributes):
    earlier = results.assign_attrs(attributes)
    del earlier.attrs["finished"]
    return earlier


def test_only_earlier_results_are_unfinished_by_a_note():
    results, note = vp.simulate(vp.Scenario(**LINK)), "It is unfinished; continue with --resume."
    assert View.of(results.assign_attrs(notes=note)).is_finished
    assert not View.of(results.assign_attrs(finished=0)).is_finished
    assert View.of(as_released(results)).is_finished
    assert not View.of(as_released(results, notes=note)).is_finished


def test_a_reason_names_the_rate_outage_as_does_the_report_of_earlier_results():
    results = vp.size(LINK, outage=1e-3, radiated_power=2)
    assert "; rate outage of " in results.reason.item()
    earlier = as_released(
        results.assign(reason=results.reason.str.replace("rate outage", "outage"))
    )
    assert conclude(earlier).sentence == conclude(results).sentence


def test_limits_that_call_for_no_power_are_known_without_the_reason():
    results = vp.size(LINK, radiated_power=2)
    reworded = results.assign(reason=results.reason.copy(data=["anything"]))
    assert "is already enough for zf" in conclude(reworded).sentence
    assert "already enough" not in conclude(reworded.assign(total_trials=("scheme", [0]))).sentence


def test_the_floor_map_draws_the_antennas_that_the_results_hold():
    channel = "rician:k_factor=1,spacing=2"
    results = vp.simulate(vp.Scenario(**LINK, **PLACES, antennas=3, channel=channel))
    del results.attrs["antennas_m"]
    np.testing.assert_allclose(View.of(results).antennas_m, [[0, -2, 0], [0, 0, 0], [0, 2, 0]])
    moved = results.assign_attrs(antennas_m=json.dumps([[1, 5, 3], [2, 5, 3], [3, 5, 3]]))
    assert vp.plot_floor(moved).axes[0].lines[0].get_xydata().tolist() == [[1, 5], [3, 5]]


def test_a_sweep_holds_the_antennas_only_if_its_points_agree():
    assert "antennas_m" in vp.sweep(LINK | PLACES, {"qam": [4, 16]}).attrs
    swept = vp.sweep(LINK | PLACES, {"antennas": [2, 3]})
    assert "antennas_m" not in swept.attrs
    assert View.of(swept.sel(antennas=3)).antennas_m[:, 1].tolist() == [-0.5, 0, 0.5]


@pytest.mark.parametrize(
    ("interval", "is_met", "fails", "obstacle"),
    [
        ((0.05, 0.04, 0.06), True, False, None),
        ((0.09, 0.07, 0.11), False, False, "interval"),
        ((0.11, 0.09, 0.13), False, False, "estimate"),
        ((0.2, 0.15, 0.25), False, True, "estimate"),
        ((np.nan, np.nan, np.nan), False, False, "unknown"),
    ],
)
def test_the_worst_device_decides_a_limit(interval, is_met, fails, obstacle):
    values = Values.of(*np.transpose([(0.01, 0.005, 0.02), interval]))
    found = judge(Limit("ser", 0.1, OURS["ser"].display), values, np.array([3, 7]))
    assert (found.doubt <= 0, found.failure > 0, found.reading().device) == (is_met, fails, 7)
    assert is_met or found.reading().obstacle == obstacle


def test_a_tag_is_exempt_from_a_limit_on_errors():
    results = vp.simulate(vp.Scenario(**LINK, energy_users=1, power_db=[0, 40]))
    assert (judge_results(View.of(results), "ser", 0.05, []).doubt <= 0).tolist() == [[False, True]]
