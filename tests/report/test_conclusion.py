"""The sentence, its figure and the warnings, against results whose truth is known."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import vpswipt as vp
from vpswipt.report.figures.opening import Opening
from vpswipt.report.findings.conclusion import conclude

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

# With this channel ZF gives each user half of the power, so all of it can be worked out by hand.
FIXED = {"channel": np.eye(2), "schemes": ["zf"], "trials": 5000}


def sentence(results):
    return conclude(results).sentence


def drawn(results):
    """The opening figure's axes, and the places of the stars in each."""
    axes = Opening.of(conclude(results).finding).figure().axes
    stars = [[x.get_xydata()[0] for x in ax.lines if x.get_mfc() == "#FFD23F"] for ax in axes]
    return axes, stars


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "vpswipt.report.figures.rendering.render", lambda *_: b""
    )  # Rendering is slow.

    def written(results):
        vp.export(results, "html", tmp_path / "page.html", overwrite=True)
        return (tmp_path / "page.html").read_text("utf-8")

    return written


def scaled(results, metric, row, factor):
    for end in ("", "_low", "_high"):
        results[metric + end][row] = results[metric + end][0] * factor
    return results


def test_a_winner_is_named_and_starred(make_results):
    results = make_results(["zf", "vp"], [0.0, 10.0])
    assert sentence(results) == (
        "At 10 dB, vp has the lowest SER (1.67e-02, against 3.33e-02 for zf), and also the "
        "highest mean harvest (-55.44 dB, against -58.45 dB for zf)."
    )
    _, ((errors,), (harvest,)) = drawn(results)
    assert [*errors, *harvest] == pytest.approx([10, 1 / 60, 10, 10 * np.log10(2e-5 / 7)])


@pytest.mark.parametrize(("factor", "wins"), [(0.81, True), (0.83, False), (1.0, False)])
def test_a_winner_needs_intervals_that_separate(make_results, factor, wins):
    """Intervals of ±10 % touch at a ratio of 0.9/1.1 = 0.818."""
    results = scaled(make_results(["zf", "vp"], [10.0]), "ser", 1, factor)
    assert ("vp has the lowest SER" in sentence(results)) == wins
    assert bool(re.search(r"is level with \w+ for the lowest SER", sentence(results))) != wins
    assert bool(drawn(results)[1][0]) == wins


def test_a_low_rate_does_not_keep_a_scheme_with_all_the_bits_from_winning(make_results):
    results = scaled(make_results(["zf", "linear-optimum"], [20.0]), "rate", 1, 0.5)
    assert "fewer bits" not in sentence(results) and "linear-optimum has" in sentence(results)


def test_a_scheme_that_carries_less_is_not_crowned(make_results):
    results = make_results(["zf", "vp", "time-share", "mine", "energy-beam"], [20.0])
    for row, factor in (2, 0.5), (3, 0.5), (4, 0):
        scaled(results, "rate", row, factor)
    text = sentence(results)
    assert text.startswith("At 20 dB, vp has the lowest SER") and "also the highest" in text
    assert "time-share (fewer bits), mine (fewer bits) and energy-beam (no data) are not" in text
    assert "energy-beam (which carries no data)" in sentence(results.isel(scheme=[4]))


def test_what_is_never_resolved_becomes_a_sentence(make_results, page):
    results = make_results(["zf", "vp"], [10.0, 20.0])
    results["resolved"][:], results["ser_low"][:] = False, 0
    assert "no scheme's SER is resolved (each is below 3.7e-03)" in sentence(results)
    assert len(drawn(results)[0]) == 1
    html = page(results)
    assert "Symbol error rate is resolved at no point" in html and ">3.7e-02<" in html
    assert "<h3>Symbol error rate" not in html and 'alt="Symbol error rate' not in html
    assert "<h3>Rate outage" not in html and 'alt="Rate outage' in html


def test_an_unfinished_run_says_so(make_results):
    results = make_results(["zf"], [10.0])
    assert sentence(results).startswith("At 10 dB, the SER of zf is 3.33e-02")
    results["stop_reason"][:] = "interrupted"
    assert sentence(results).startswith("The run is unfinished; so far, at 10 dB")
    results["trials"][:] = 0
    assert sentence(results).endswith("no trial has run.")


def test_a_run_with_limits_gives_the_least_power(make_results):
    """Scheme i reaches an SER of 0.01 at P = 100/(3·(i + 1))."""
    results = make_results(["zf", "vp"], [0.0, 10.0, 20.0], require={"ser": 0.01})
    assert "vp needs the least power: about 16.7 W (42.2 dBm, or 12.2 dB)" in sentence(results)
    assert "3.0 dB less than zf" in sentence(results)
    (ax,), ((star,),) = drawn(results)
    assert star == pytest.approx([10 * np.log10(100 / 6), 0.01])
    assert [x.get_ydata()[0] for x in ax.lines if x.get_label() == "limit"] == [0.01]
    assert "level with zf" in sentence(scaled(results.copy(deep=True), "ser", 1, 0.95))
    # A scheme that is within the limit from the start has no answer, and yet beats the other.
    text = sentence(scaled(results.copy(deep=True), "ser", 1, 0.01))
    assert "already enough for vp" in text and "needs" not in text
    text = sentence(scaled(results, "ser", 1, 10))
    assert "zf needs about 33.3 W" in text and "no power was found for vp" in text


def test_at_one_power_the_limits_are_met_failed_or_undecided(make_results):
    results = make_results(["zf", "vp", "rzf"], [10.0], require={"ser": 0.017})
    assert sentence(results) == (
        "At 10 dB, rzf meets SER ≤ 0.017; zf does not; the trials do not decide for vp."
    )


def test_a_tradeoff_is_won_within_an_ser(tradeoff):
    results = scaled(tradeoff, "ser", 4, 100)  # It harvests most, with too many errors.
    assert "within 0.01, vp-pareto:theta=0 has the highest mean harvest" in sentence(results)
    _, ((star,),) = drawn(results)
    assert star == pytest.approx([1 / 1200, 10 * np.log10(4e-4 / 7)])


def test_a_sweep_counts_who_wins_where(make_results):
    points = [scaled(make_results(["zf", "vp"], [10.0]), "ser", 1, x) for x in (2, 1, 0.5, 0.1)]
    results = xr.concat(points, xr.DataArray([2, 3, 4, 5], dims="antennas"))
    results.attrs["sweep"] = json.dumps({"antennas": "antennas"})
    assert sentence(results).startswith(
        "At 10 dB, as antennas goes from 2 to 5, vp has the lowest SER at 2 of 4 points and zf at "
        "1, with no clear winner at 1 (that of vp goes from 6.67e-02 to 3.33e-03)"
    )
    assert [x for x, _ in drawn(results)[1][0]] == [2, 4, 5]


def test_a_sweep_over_parts_names_the_best_and_the_worst_by_what_differs(make_results):
    """VP's SER is a factor times that of ZF, which is 1/30."""
    points = [
        scaled(make_results(["zf", "vp"], [10.0]), "ser", 1, x) for x in (0.3, 0.6, 0.03, 0.1)
    ]
    panel = "passive:elements=32,outgoing_loss_db=20.0,design="
    labels = ["none", *(panel + design for design in ("random", "inverse", "mine"))]
    results = xr.concat(points, xr.DataArray(labels, dims="surface"))
    results.attrs["sweep"] = json.dumps({"surface": "surface"})
    assert sentence(results).startswith(
        "At 10 dB, over the 4 values of surface, vp has the lowest SER at every point (it ranges "
        "from 1.00e-03 with design=inverse to 2.00e-02 with design=random)"
    )
    ticks = [x.get_text() for x in drawn(results)[0][-1].get_xticklabels()]
    assert ticks == ["none", "design=random", "design=inverse", "design=mine"]
    titles = [ax.get_title() for ax in vp.plot(results, "ser", x="power_db").axes]
    assert titles == ["surface = none", *ticks[1:]]


def test_a_tie_at_one_power_does_not_hide_a_lead_at_another(make_results):
    """ZF's SER is 1/(3·P)."""
    results = scaled(make_results(["zf", "vp"], [0.0, 10.0, 20.0]), "ser", 1, [0.5, 0.1, 0.95])
    assert "vp is level with zf for the lowest SER" in sentence(results)
    assert "; but at 10 dB the SER of vp is 3.33e-03, against 3.33e-02 for zf." in sentence(results)
    assert "but at" not in sentence(scaled(results, "ser", 1, 0.95))


def test_a_sizing_gives_the_power_to_use_its_device_and_its_cap(page):
    """User 1 needs 0.99 W, and so P = 1.98 W, which the search rounds up to 3.0 dB."""
    link = vp.Scenario(**FIXED, energy_need_dbm=[20, 10 * np.log10(990)], title="<Mine>")
    results = vp.size(link, energy_outage=0.1, radiated_power=10.1)
    assert sentence(results) == (
        "For energy outage ≤ 10% and radiated power ≤ 10.1 W, zf needs 2.00 W (33.0 dBm, or "
        "3.0 dB); the energy outage of user 1 sets it, and the limits hold up to 10.0 W."
    )
    html = page(results)
    parts = ["<h1>&lt;Mine&gt;</h1>", "zf needs 2.00 W", "<img", ">user 1<", ">user 0<", "<details"]
    assert sorted(parts, key=html.index) == parts
    assert "no power was found for zf: " in sentence(
        vp.size(link, energy_outage=0.1, radiated_power=1)
    )


def test_a_sizing_names_its_tuned_values_and_follows_a_sweep():
    link = vp.Scenario(**FIXED, receiver="power-split")
    results = vp.size(
        link,
        tune={"receiver.harvest_fraction": [0.25, 0.5]},
        sweep={"path_loss_db": [10, 0]},
        harvested_power=0.249,
    )
    text = sentence(results)
    assert "at path_loss_db = 10, zf (receiver.harvest_fraction = 0.5) needs 10.0 W" in text
    assert "at path_loss_db = 0, zf needs 1.00 W" in text
    assert drawn(results)[0][0].lines[0].get_ydata() == pytest.approx([0, 10])
    assert "edge of the grid" in results.attrs["warnings"]


def test_a_tuned_run_names_its_choice():
    link = vp.Scenario(**FIXED, receiver="power-split", power_db=20)
    results = vp.sweep(link, {"receiver.harvest_fraction": [0.2, 0.4]})
    text = sentence(vp.best(results, ser=0.1))
    assert "tuned for SER ≤ 0.1" in text and "(receiver.harvest_fraction = 0.4) is 13.01 dB" in text
    assert sentence(vp.best(results, harvested_power=1e3)).startswith("No setting of any scheme")


def test_warnings_are_told_from_notes_through_a_sweep_a_choice_and_a_file(tmp_path, page):
    link = vp.Scenario(schemes="zf", distance_m=900, frequency_hz=1e9, power_db=0, trials=20)
    vp.sweep(link, {"antennas": [2, 3]}, out=tmp_path)
    results = vp.best(vp.load_results(tmp_path), maximize="harvested_power")
    notes, warnings = (results.attrs[name].splitlines() for name in ("notes", "warnings"))
    assert any("No usable SNR" in x for x in warnings) and "edge of the grid" in warnings[-1]
    (fact,) = set(notes) - set(warnings)
    assert "path losses" in fact and set(warnings) < set(notes)
    shown, folded = page(results).split("<details", 1)
    assert "No usable SNR" in shown and "No usable SNR" not in folded
    assert fact in folded and fact not in shown
    del results.attrs["warnings"]  # Any note of older results may be a warning.
    assert fact in page(results).split("<details")[0]
