"""A site's reports: names, rows of devices and the floor map."""

import csv
import html
import io
import itertools
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.io import loadmat

import vpswipt as vp
from vpswipt.report.exports import assembly
from vpswipt.report.exports.datafiles import csv_text
from vpswipt.report.exports.folder import possible_files
from vpswipt.report.figures.axes import select
from vpswipt.report.figures.rendering import render
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.findings.standings import standings
from vpswipt.report.pages import terminal
from vpswipt.report.pages.device_tables import worst_table
from vpswipt.report.pages.metric_tables import text_tables
from vpswipt.simulation.results.view import View

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.errors.ResultWarning")
close = np.testing.assert_allclose
ODD = ["=A1+1", "<b>[/bold] & $x^$ 50%", "007"]
LINK = {"antennas": 4, "frequency_hz": 915e6, "noise_dbm": -90, "trials": 200, "schemes": "zf"}


def site(folder, rows, **fields):
    with (folder / "site.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["name", "x_m", "y_m", "data", "need_uw"], *rows])
    return vp.Scenario(devices_file=folder / "site.csv", **(LINK | fields))


def printed(results):
    return "\n".join(terminal.in_full(conclude(results), []))


def read_csv(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8"))))


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    """A user with no need, one with a need, and a far tag."""
    rows = [[ODD[0], 2, 1, "yes", 0], [ODD[1], 3, -1, "yes", 1], [ODD[2], 8, 2, "no", 10]]
    fields = {"power_dbm": "20:5:50", "require": "energy_outage=0.3"}
    return vp.simulate(site(tmp_path_factory.mktemp("few"), rows, **fields))


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """Forty tags and no user. Those of the last column stand close together, and need the most."""
    rows = [
        [
            f"Chilled goods, a long way down, shelf {k}",
            2 + k // 5,
            k % 5 / 10,
            "no",
            1 + k // 35 * 9,
        ]
        for k in range(40)
    ]
    fields = {"power_dbm": [20, 30], "schemes": "energy-beam", "block_length": 4, "title": "A & B"}
    return vp.simulate(site(tmp_path_factory.mktemp("many"), rows, **fields))


def margins(results, **at):
    harvest = results["user_harvested_power"].sel(**at).values.ravel()
    return 10 * np.log10(harvest / np.where(np.arange(40) < 35, 1e-6, 1e-5))


def test_names_stay_text_in_tables_and_figures(few, tmp_path):
    text = printed(few)
    assert all(name in text for name in ODD) and "energy outage, 007" in text
    figure = vp.plot(few, "user_harvested_power")
    assert [ax.get_title().replace("\n", " ") for ax in figure.axes] == ODD
    assert render(figure, "png", dpi=50).startswith(b"\x89PNG")
    vp.export(few, "pgfplots", tmp_path / "a.tex", metric="user_harvested_power")
    assert r"$<$b$>$[/bold] \& \$x\texttt{\char94}\$ 50\%" in (tmp_path / "a.tex").read_text()


def test_one_device_keeps_its_name(few):
    assert vp.plot(few.sel(user=2), "user_harvested_power").axes[0].get_title() == "007"
    assert select(few, "device=007")["user"].values.tolist() == [2]
    with pytest.raises(vp.InputError, match="did you mean '007'"):
        select(few, "device=07")


def test_names_and_places_come_after_the_released_columns(few, tmp_path):
    before = csv_text(View.of(few.drop_vars(["device", "x_m", "y_m", "z_m"]))).splitlines()
    after = csv_text(View.of(few)).splitlines()
    assert all(new.startswith(old + ",") for old, new in zip(before, after, strict=True))
    row = next(csv.DictReader(after))
    assert [row[f"device_{k}"] for k in range(3)] == ["'=A1+1", *ODD[1:]]
    assert (row["x_m_2"], row["y_m_1"]) == ("8.0", "-1.0")
    vp.export(few, "mat", tmp_path / "a.mat")
    content = loadmat(tmp_path / "a.mat", squeeze_me=True)
    assert (content["device"].tolist(), content["x_m"].tolist()) == (ODD, [2, 3, 8])


def test_a_run_is_mapped_at_its_answer(few):
    answer = vp.required_power(few)["required_power_db"].item()
    ax = vp.plot_floor(few).axes[0]
    assert f"at {round(answer + 30, 2):g} dBm (its answer" in ax.get_title()
    # The harvester is linear, so the harvest at any power follows from that at one.
    harvest = few["user_harvested_power"].sel(power_db=0).values[0] * 10 ** (answer / 10)
    close(
        standings(View.of(few))[0].margin_db,
        10 * np.log10(harvest / [np.nan, 1e-6, 1e-5]),
        atol=1e-6,
    )
    close(ax.collections[0].get_offsets(), [[3, -1], [8, 2]])
    (cross,) = (line for line in ax.lines if line.get_label() == "user, no need")
    close(cross.get_xydata(), [[2, 1]])
    close(ax.lines[0].get_xydata(), [[0, -0.2457], [0, 0.2457]], atol=1e-4)
    assert ax.get_aspect() == 1
    assert vp.plot_floor(few.sel(power_db=-5)).axes[0].get_title() == "zf at 25 dBm"


def test_a_sizing_is_mapped_at_the_power_that_it_certified(tmp_path):
    rows = [["near", 2, 1, "yes", 1], ["far", 6, 0, "no", 1]]
    sized = vp.size(site(tmp_path, rows, schemes=["zf", "rzf"]), energy_outage=0.3)
    for standing, power in zip(
        standings(View.of(sized)), sized["required_power_db_high"].values, strict=True
    ):
        own = sized["user_harvested_power"].sel(scheme=standing.scheme, power_db=power)
        assert (standing.power_db, standing.why) == (power, "its answer")
        close(standing.harvest, own)
    assert [[x.get_text() for x in ax.texts] for ax in vp.plot_floor(sized).axes[:2]] == [
        ["far"]
    ] * 2
    with pytest.raises(vp.InputError, match=r"2 panels.*scheme="):
        vp.plot_floor(sized, Figure().subplots())


def test_colours_diverge_about_zero_and_keep_their_order_in_grey(many):
    ax = vp.plot_floor(many).axes[0]
    dots, expected = ax.collections[0], np.sort(margins(many, power_db=0))[::-1]
    assert "at 30 dBm (the highest power run)" in ax.get_title()
    assert dots.norm(0.0) == 0.5
    close(dots.get_array(), np.clip(expected, *dots.get_clim()))
    colours = dots.cmap(np.arange(dots.cmap.N))[:, :3]
    assert (np.diff(colours @ [0.299, 0.587, 0.114]) > 0).all()
    assert ((colours[:, 0] > colours[:, 2]) == (np.arange(256) < 128)).all()


@pytest.mark.parametrize("own_axes", [False, True])
def test_the_worst_are_named_and_no_names_collide(many, own_axes):
    figure = vp.plot_floor(many, Figure((4, 3)).subplots() if own_axes else None)
    figure.draw_without_rendering()
    ax, worst = figure.axes[0], np.argsort(margins(many, power_db=0))[:5]
    assert [int(label.get_text().split()[-1]) for label in ax.texts] == worst.tolist()
    assert all(label.get_visible() for label in ax.texts)
    boxes = [Text.get_window_extent(label) for label in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)


@pytest.mark.filterwarnings("error:Glyph")
def test_a_name_that_the_font_lacks_is_no_empty_box(few):
    renamed = few.assign_coords(device=("user", ["a", "b", "冷蔵"]))
    figure = vp.plot_floor(renamed)
    figure.draw_without_rendering()
    assert figure.axes[0].texts[0].get_text() == "tag 2"
    assert vp.plot(renamed, "user_harvested_power").axes[2].get_title() == "[U+51B7][U+8535]"


@pytest.mark.parametrize(("level", "text"), [(-0.02, "0.0"), (0.02, "0.0"), (-0.06, "-0.1")])
def test_a_margin_that_rounds_to_nothing_has_no_sign(few, level, text):
    point = few.isel(power_db=[-1]).copy(deep=True)
    point["user_harvested_power"][..., 2] = 10e-6 * 10 ** (level / 10)
    (row,) = (x for x in worst_table(standings(View.of(point))[0], 3).rows if x[0] == ODD[2])
    assert f"{text} dB" in row


def test_without_needs_the_colour_is_the_harvest():
    results = vp.simulate(vp.Scenario(positions_m=[[2, 0], [4, 1]], power_dbm=30, **LINK))
    ax, bar = vp.plot_floor(results).axes
    assert bar.get_xlabel() == "Harvested power (dBm)"
    close(ax.collections[0].get_array(), 10 * np.log10(results["user_harvested_power"][0, 0]) + 30)


def test_what_cannot_be_mapped_is_refused(results):
    with pytest.raises(vp.InputError, match="no fixed places"):
        vp.plot_floor(results)
    scenario = vp.Scenario(positions_m=[[2, 0], [4, 1]], power_dbm=30, **LINK)
    swept = vp.sweep(scenario, {"antennas": [2, 3]})
    with pytest.raises(vp.InputError, match=r"results.sel\(antennas=3\)"):
        vp.plot_floor(swept)
    assert vp.plot_floor(swept.sel(antennas=2)).axes[0].get_title() == "zf at 30 dBm, antennas = 2"
    assert standings(View.of(swept))[0].where == "at 30 dBm, antennas = 3"


def test_the_terminal_shows_the_few_worst_and_nothing_of_data(many):
    text = "\n".join(terminal.in_brief(conclude(many), 47))
    shown = [int(number) for number in re.findall(r"shelf\s+(\d+)", text)]
    assert shown == standings(View.of(many))[0].worst_first[:5].tolist()
    assert sorted(shown) == [35, 36, 37, 38, 39]
    assert "The 5 worst of 40 devices" in text
    assert not re.search("SER|error|[Rr]ate|not measured", text) and text.count("\n") < 50
    with pytest.raises(vp.InputError, match="no users, and so no ser"):
        vp.plot(many)


def test_the_report_has_every_device_in_rows(many, tmp_path, monkeypatch):
    stems = set(assembly.report_charts(View.of(many)))
    assert "harvested_power" in stems and not stems & {"ser", "ber", "outage", "rate"}
    monkeypatch.setattr(assembly, "report_charts", lambda results: {})  # They are slow to draw.
    names = many["device"].values.tolist()
    names[39] = "<b>=x"
    note = f"These get nothing: {', '.join(f'shelf {k}' for k in range(40))}."
    many = many.assign_coords(device=("user", names)).assign_attrs(notes=note)
    files = [path.name for path in vp.write_report(many, tmp_path)]
    assert files[1:4] == ["by_device.csv", "floor_map.png", "floor_map.pdf"]
    assert set(files) <= set(possible_files())
    rows = read_csv(tmp_path / "by_device.csv")
    order = [int(row["user"]) for row in rows]
    assert [row["device"] for row in rows] == [names[k] for k in order]
    close([float(row["margin_db"]) for row in rows], margins(many, power_db=0)[order])
    outages = [float(row["user_energy_outage"]) for row in rows]
    assert sorted(order) == list(range(40)) and (np.diff(np.nan_to_num(outages)) <= 0).all()
    page = (tmp_path / "report.html").read_text("utf-8")
    listed = re.findall(r"<tr><td[^>]*>([^<]*)</td><td[^>]*>tag \d+</td>", page)
    assert list(map(html.unescape, listed)) == [row["device"] for row in rows]
    assert "<b>" not in page and "(40 values; results.nc has all)" in page
    assert "<h1>A &amp; B</h1>" in page
    assert "shelf 4, …, shelf 39." in page
    assert max(row.count("<th ") for row in page.split("<tr>")) < 10


def test_served_is_shown_as_other_metrics_are():
    scenario = vp.Scenario(
        users=3, antennas=2, serving="round-robin:users=1", blocks=3, schemes="zf", trials=20
    )
    tables = text_tables(View.of(vp.simulate(scenario.replace(power_db=10))), wide=True)
    (pooled,) = (table for table in tables if table.title == "Share of blocks with data")
    assert pooled.rows[0][1].startswith("0.3333")
