import os
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from vpswipt import report
from vpswipt.errors import InputError
from vpswipt.report.figures.rendering import render


def line(figure, label):
    (found,) = (item for item in figure.axes[0].lines if item.get_label() == label)
    return found


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_only_resolved_points_are_values_and_the_rest_are_hollow_limits(results):
    figure = report.plot(results)
    np.testing.assert_allclose(line(figure, "zf").get_ydata(), [1 / 3, np.nan, 1 / 300, 1 / 3000])
    np.testing.assert_allclose(line(figure, "vp").get_ydata(), [1 / 6, 1 / 60, np.nan, np.nan])
    (hollow,) = (item for item in figure.axes[0].lines if item.get_mfc() == "white")
    np.testing.assert_allclose(hollow.get_xydata(), [[20, 4e-3], [30, 3e-3]])
    assert legend(figure) == ["zf", "vp", "unresolved: upper limit"]
    assert figure.axes[0].get_yscale() == "log"


def test_bars_span_the_interval(results):
    bars = report.plot(results).axes[0].collections[1].get_segments()
    np.testing.assert_allclose(bars[-1], [[10, 0.9 / 60], [10, 1.1 / 60]])


def test_the_axes_hold_a_wide_bar_but_do_not_follow_one_to_zero(results):
    results["rate_high"][0, 0], results["ser_low"][0, 3] = 9, 1e-30
    assert report.plot(results, "rate").axes[0].get_ylim()[1] > 9
    assert report.plot(results).axes[0].get_ylim()[0] > 1e-4


def test_outage_has_its_own_flag(results):
    drawn = line(report.plot(results, "outage"), "vp").get_ydata()
    np.testing.assert_allclose(drawn, results.outage[1])


@pytest.mark.parametrize(("unit", "shift"), [("dB", 0), ("dBm", 30)])
def test_axes_are_in_the_unit_given_and_sorted(make_results, unit, shift):
    figure = report.plot(make_results(["zf"], [10.0, 0.0], unit), "harvested_power")
    level = 10 * np.log10(1e-6 / 7)
    expected = np.array([[0, level], [10, level + 10]]) + shift
    np.testing.assert_allclose(line(figure, "zf").get_xydata(), expected)
    assert figure.axes[0].get_xlabel() == f"Transmit power ({unit})"
    assert figure.axes[0].get_ylabel().endswith(f"({unit})")


@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")  # of Matplotlib 3.9
@pytest.mark.parametrize(("metric", "value"), [("ser", np.nan), ("ser", 0), ("harvested_power", 0)])
def test_nothing_to_draw_is_said(make_results, metric, value):
    made = make_results(["zf"], [0.0, 10.0])
    for end in ("", "_low", "_high"):
        made[metric + end][:] = value
    figure = report.plot(made, metric)
    assert np.isnan(line(figure, "zf (zero or not measured)").get_ydata()).all()
    assert render(figure, "png", dpi=50).startswith(b"\x89PNG")


def test_many_schemes_differ_without_colour_and_fit_the_column(make_results, odd_names):
    names = ["zf", "vp", "vp-eh", "vp-eh:max_offset=2", *odd_names, *map(str, range(20))]
    figure = report.plot(make_results(names, [0.0, 10.0]))
    render(figure, "png", dpi=50)  # the first odd name would fail as a formula
    looks = {(item.get_marker(), item._unscaled_dash_pattern) for item in figure.axes[0].lines[:11]}
    assert len(looks) == 11
    assert len(legend(figure)) == len(names)
    assert legend(figure)[4].endswith(r"_mine \$\frac{\$ 50%")
    figure.draw_without_rendering()
    box = figure.axes[0].get_legend().get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width
    assert box.y1 <= figure.axes[0].xaxis.label.get_window_extent().y0


def test_tradeoff_joins_a_family_in_order_and_marks_the_limit(tradeoff):
    figure = report.plot_tradeoff(tradeoff)
    rank = np.array([4, 5, 3])
    expected = np.transpose([1 / (300 * rank), 10 * np.log10(1e-4 * rank / 7)])
    np.testing.assert_allclose(line(figure, "vp-pareto, θ 0 to 0.9").get_xydata(), expected)
    np.testing.assert_allclose(
        line(figure, "energy-beam (limit)").get_ydata(), 10 * np.log10(2e-4 / 7)
    )
    assert figure.axes[0].get_xscale() == "log"


def test_a_short_log_axis_shows_two_powers_of_ten_and_no_crowd(tradeoff):
    figure = report.plot_tradeoff(tradeoff.sel(scheme=["vp"]))
    figure.draw_without_rendering()
    low, high = figure.axes[0].get_xlim()
    assert 1e-4 < low <= 1e-3 < 1e-2 <= high < 1e-1
    assert not any(label.get_text() for label in figure.axes[0].get_xticklabels(minor=True))


def test_rate_energy_region_is_in_microwatts(tradeoff):
    figure = report.plot_tradeoff(tradeoff.assign_attrs(power_unit="dBm"), "rate")
    np.testing.assert_allclose(line(figure, "vp").get_xydata(), [[2 - 1 / 300, 100 / 7]])
    assert figure.axes[0].get_ylabel().endswith("(µW)")
    assert figure.axes[0].get_xlabel().endswith("at 50 dBm")


def test_a_selection_draws_on_the_callers_axes(results):
    mine = Figure()
    left, right = mine.subfigures(1, 2)[0].subplots(1, 2)
    assert report.plot(results.sel(scheme="vp"), "rate", left) is mine
    assert report.plot_tradeoff(results.sel(power_db=0), ax=right) is mine
    assert legend(mine) == ["vp"]
    assert [item.get_label() for item in right.lines] == ["zf", "vp"]


def test_bad_input_is_named(results):
    with pytest.raises(InputError, match="did you mean 'harvested_power'"):
        report.plot(results, "harvested")
    with pytest.raises(InputError, match=r"4 powers.*sel\(power_db"):
        report.plot_tradeoff(results)
    with pytest.raises(InputError, match="results is a DataArray"):
        report.plot(results.ser)
    with pytest.raises(InputError, match="no variable 'ser_low'"):
        report.plot(results.drop_vars("ser_low"))
    with pytest.raises(InputError, match="empty axis 'scheme'"):
        report.plot(results.isel(scheme=[]))
    with pytest.raises(InputError, match="ax is a Figure"):
        report.plot(results, ax=Figure())
    with pytest.raises(InputError, match=r"plt\.show"):
        report.plot(results).show()


def test_results_indexed_by_dbm(results):
    by_dbm = results.assign_coords(power_dbm=results.power_db + 30).swap_dims(power_db="power_dbm")
    found, plain = (line(report.plot(x), "vp").get_xydata() for x in (by_dbm, results))
    np.testing.assert_array_equal(found, plain)


def test_pdf_embeds_truetype_and_leaves_rcparams_alone(results, tmp_path):
    before = matplotlib.rcParams.copy()
    for name in ("ser.pdf", "ser.png"):
        report.plot(results).savefig(tmp_path / name)
    assert imread(tmp_path / "ser.png").shape[1] == 3.5 * 300
    pdf = (tmp_path / "ser.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_it_needs_no_pyplot_display_or_home(results, tmp_path):
    results.to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    (tmp_path / "file").touch()
    code = (
        "import sys, xarray; from vpswipt import report;"
        "report.plot(xarray.load_dataset('results.nc')).savefig('ser.png');"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    env = {k: v for k, v in os.environ.items() if not k.startswith(("XDG", "MPL", "DISPLAY"))}
    env |= {"HOME": str(tmp_path / "file" / "home"), "MPLBACKEND": "tkagg"}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, check=True)
    assert (tmp_path / "ser.png").read_bytes().startswith(b"\x89PNG")
