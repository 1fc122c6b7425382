"""The floor map of a real place, and the place that a view of results gives it."""

import itertools
import json

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.contour import ContourSet
from matplotlib.text import Text

import vpswipt as vp
from vpswipt.report.figures import coverage, floor
from vpswipt.report.figures.callouts import Callouts
from vpswipt.report.figures.crowd import spread
from vpswipt.report.figures.opening import Opening
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.findings.standings import standings
from vpswipt.scene.walls import Walls
from vpswipt.simulation.results.view import View

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.errors.ResultWarning")
close = np.testing.assert_allclose
DOWN = {"tilt_deg": 90, "gain_dbi": 6}
MOUNTS = [
    {"name": "$x^$", "position_m": [3, 4, 3], **DOWN},
    {"name": "Back", "position_m": [9, 4, 3], **DOWN},
    {"name": "Door", "position_m": [0, 4, 2], "tilt_deg": 30, "azimuth_deg": 60, "gain_dbi": 6},
]
WALL = {"from_m": [6, -5], "to_m": [6, 13], "loss_db": 5}
ROOM = {
    "positions_m": [[1, 1, 1], [5, 7, 1], [11, 2, 1], [8, 6, 2.5]],
    "energy_users": 4,
    "energy_need_dbm": -25,
    "frequency_hz": 915e6,
    "schemes": "energy-beam",
    "power_dbm": 30,
    "trials": 16,
}
HALL = ROOM | {"access_points": MOUNTS[:2], "walls": [WALL]}


def run(fields, **more):
    return vp.simulate(vp.Scenario(**(fields | more)))


def site(results):
    return View.of(results).site


def plain(place):
    """A place as values that can be compared."""
    return vars(place) | {"walls": [x.tolist() for x in place.walls]}


def drawn(results):
    figure = floor.report_figure(standings(View.of(results)))
    figure.draw_without_rendering()
    return figure


def caption(results):
    return floor.caption(standings(View.of(results)))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def bands(ax):
    return [x for x in ax.collections if isinstance(x, ContourSet)]


def friis(metres):
    return (299_792_458 / 915e6 / (4 * np.pi * metres)) ** 2


def hall_dbm(x, y):
    """At 1 W and a height of 1 m, from two patches on the ceiling with a wall between them."""
    gain, total = 10**0.6, 0
    for own in 3, 9:
        metres = np.sqrt((x - own) ** 2 + (y - 4) ** 2 + 2**2)
        through = np.where((x - 6) * (own - 6) < 0, 10**-0.5, 1)
        total += gain * (2 / metres) ** (gain / 2 - 1) * friis(metres) * through
    return 10 * np.log10(total) + 30


def row_dbm(x, y):
    return 10 * np.log10(4 * 10**0.2 * friis(np.sqrt(x**2 + y**2 + 1))) + 30


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (HALL, hall_dbm),
        (HALL | {"coherent": False}, lambda x, y: hall_dbm(x, y) - 10 * np.log10(2)),
        (ROOM | {"antennas": 4, "transmit_gain_db": 2, "antenna_gain_db": 3}, row_dbm),
    ],
)
def test_the_levels_lie_where_friis_puts_them(fields, expected):
    ax = drawn(run(fields)).axes[0]
    (callouts,) = (x for x in ax.artists if isinstance(x, Callouts))
    labels = [x for x in callouts.get_children() if x.get_visible()]
    assert len(labels) >= 3
    for label in labels:
        level = float(label.get_text().replace("−", "-").removesuffix(" dBm"))
        close(expected(*label.get_position()), level, atol=0.02)
    (filled,) = bands(ax)
    for path, (low, high) in zip(
        filled.get_paths(), itertools.pairwise(filled.levels), strict=True
    ):
        levels = expected(*path.vertices[abs(path.vertices[:, 0] - 6) > 0.1].T)
        assert (levels > low - 0.02).all() and (levels < high + 0.02).all()


def test_the_greys_are_what_a_beam_at_one_device_gives_it():
    one = {"positions_m": [[8, 6, 1]], "energy_users": 1, "channel": "rician:k_factor_db=60"}
    mounts = [x | {"columns": 2} for x in MOUNTS]
    for coherent, used in (True, mounts), (False, mounts[:1]):
        results = run(HALL | one, access_points=used, coherent=coherent)
        gain_db = coverage.beam_gain_db(site(results), coherent, np.array([[8.0, 6, 1]]))
        close(gain_db, 10 * np.log10(results["harvested_power"].item()), atol=0.01)


def test_no_greys_without_a_path_loss_or_with_too_much_to_work_out(monkeypatch):
    mapped = run(HALL, path_loss_model="none")
    assert not bands(drawn(mapped).axes[0]) and "beam could" not in caption(mapped)
    recorded = run(ROOM, channel=np.full((3, 4, 2), 0.01), path_loss_model="none")
    assert legend(drawn(recorded)) == ["tag"]
    results = run(HALL)
    assert "at a height of 1 m" in caption(results) and "coarse" not in caption(results)
    monkeypatch.setattr(coverage, "_WORK", 2e4)
    assert bands(drawn(results).axes[0]) and "coarse grid" in caption(results)
    monkeypatch.setattr(coverage, "_WORK", 1e3)
    assert not bands(drawn(results).axes[0]) and "not drawn" in caption(results)


def test_walls_and_access_points_are_told_apart():
    thin = {"from_m": [1, 3], "to_m": [2, 3], "loss_db": 1}
    figure = drawn(run(HALL, access_points=MOUNTS, walls=[WALL, thin]))
    ax = figure.axes[0]
    (walls,) = (x for x in ax.collections if isinstance(x, LineCollection))
    close(walls.get_segments(), [[[6, -5], [6, 13]], [[1, 3], [2, 3]]])
    assert walls.get_linewidth()[0] > 2 * walls.get_linewidth()[1]
    entries = {"wall, 1 dB", "wall, 5 dB", "access point, facing down", "access point, tilted down"}
    assert entries <= set(legend(figure))
    assert figure.legends[0].get_window_extent().width < figure.bbox.width
    assert {"$x^$", "Back", "Door, 30° down"} <= {x.get_text() for x in ax.texts if x.get_visible()}
    (door,) = (x.get_marker().vertices for x in ax.lines if x.get_xydata().tolist() == [[0, 4]])
    close(np.angle(max(door @ [1, 1j], key=abs), deg=True), 60)


def test_devices_above_one_another_all_show_and_no_name_covers_one():
    stacks = [[x, y, z] for x in (2, 4, 8) for y in (2, 6) for z in (0.5, 1, 1.5, 2)]
    ax = drawn(run(HALL, positions_m=stacks, energy_users=24)).axes[0]
    dots = ax.collections[0]
    centres, size = ax.transData.transform(dots.get_offsets()), 6.5 * ax.figure.dpi / 72
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(centres, 2)) > 0.8 * size
    true = ax.transData.transform(np.array(stacks)[:, :2])
    assert np.linalg.norm(centres[:, None] - true, axis=-1).min(axis=1).max() < 1.5 * size
    assert all(name.get_visible() for name in ax.texts)
    for box in (Text.get_window_extent(name).padded(size / 2) for name in ax.texts):
        assert not box.count_contains(centres)


def test_a_marker_moves_on_its_own_side_of_a_wall_and_within_the_frame():
    wall = Walls.of([{"from_m": [0.2, -9], "to_m": [0.2, 9], "loss_db": 3}])
    moved = spread(np.zeros((5, 2)), np.ones(5), wall, np.array([[-9, -9], [9, 0.6]]))
    assert len(np.unique(moved, axis=0)) == 5 and (moved < [0.2, 0.1]).all()
    assert moved[0].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("fields", "key", "values", "alone"),
    [
        (HALL, "walls.loss_db", [1, 7], {"walls": [WALL | {"loss_db": 7}]}),
        (HALL, "frequency_hz", [915e6, 2.4e9], None),
        (HALL, "shadowing_db", [3, None], None),
        (HALL, "path_loss_model", ["inh-los", "inf-dh"], None),
        (HALL, "walls", [[WALL], None], None),
        (HALL, "walls", [None, [WALL]], None),
        (HALL, "access_points", [MOUNTS[:1], MOUNTS[1:]], None),
        (HALL, "path_loss_model", ["inf-dh", "none"], None),
        (HALL, "path_loss_model", ["inf-dh", None], None),
        (HALL, "qam", [4, 16], None),
        *(
            (HALL | {"access_points": MOUNTS[:1]}, f"access_points.{key}", values,
             {"access_points": [MOUNTS[0] | {key: values[-1]}]})
            for key, values in {
                "gain_dbi": [5, None], "columns": [1, 2], "position_m": [[1, 2, 3], [2.5, 3]],
                "name": ["a", "007"],
            }.items()
        ),
        (HALL | {"path_loss_model": "log-distance:at_1m_db=30,exponent=2"},
         "path_loss_model.exponent", [2, 3],
         {"path_loss_model": "log-distance:at_1m_db=30,exponent=3"}),
        (ROOM | {"channel": "rician:k_factor=1,spacing=0.7"}, "antennas", [2, 3], None),
        (ROOM | {"antennas": 2, "channel": "rician:k_factor=1"}, "channel.spacing", [0.5, 2],
         {"channel": "rician:k_factor=1,spacing=2"}),
    ],
)  # fmt: skip
def test_a_point_of_a_sweep_has_the_place_of_that_run_alone(fields, key, values, alone):
    swept, name = vp.sweep(fields, {key: values}), key.replace(".", "_")
    expected = plain(site(run(fields, **(alone or {key: values[-1]}))))
    assert plain(site(swept.isel({name: -1}))) == expected
    for unknown in swept, swept.isel({name: -1}, drop=True):
        assert plain(site(unknown)) == expected if key == "qam" else site(unknown) is None


def test_swept_files_keep_their_places_when_saved_and_deleted(tmp_path):
    files = [tmp_path / "west.csv", tmp_path / "east.csv"]
    for file, x in zip(files, (2, 9), strict=True):
        file.write_text(f"name,x_m,y_m,z_m\nA,{x},4,3\n")
    vp.sweep(ROOM, {"access_points_file": files}, out=tmp_path / "run")
    expected = [plain(site(run(ROOM, access_points_file=file))) for file in files]
    for file in files:
        file.unlink()
    loaded = vp.load_results(tmp_path / "run").isel(access_points_file=[1, 0])
    assert [plain(site(loaded.isel(access_points_file=k))) for k in (1, 0)] == expected


def test_a_place_that_was_not_kept_is_left_out(monkeypatch):
    swept = vp.sweep(HALL, {"walls": [None, [WALL]], "frequency_hz": [915e6, 2.4e9]})
    point, numbers = (
        swept.isel(walls=1, frequency_hz=1),
        vp.sweep(HALL, {"frequency_hz": [1e9, 2e9]}),
    )
    relabelled = point.assign_coords(frequency_hz=5e9)
    for earlier in point, numbers:
        earlier.attrs = {k: x for k, x in earlier.attrs.items() if k != "point_fields"}
    assert site(numbers) is None and site(numbers.isel(frequency_hz=1)).frequency_hz == 2e9
    monkeypatch.setattr("vpswipt.simulation.results.fields.MOST_CHARACTERS", 40)
    too_long = vp.sweep(HALL, {"walls": [None, [WALL]]}).isel(walls=1)
    for unknown in point, relabelled, too_long:
        assert site(unknown) is None and "do not say" in caption(unknown)
        assert legend(drawn(unknown)) == ["tag"]


def test_each_distinct_value_is_stored_once():
    swept = vp.sweep(HALL, {"walls.loss_db": [1, 7], "seed": [1, 2, 3]})
    values = json.loads(swept.attrs["point_fields"])["values"]
    assert {name: len(own) for name, own in values.items()} == {"walls": 2, "seed": 3}


def test_a_swept_coherence_halves_the_greys():
    swept = vp.sweep(HALL, {"coherent": [True, False]})
    assert ["equal shares" in caption(swept.isel(coherent=k)) for k in (0, 1)] == [False, True]


def test_tuning_gives_the_place_that_won():
    expected = plain(site(run(HALL, walls=[WALL | {"loss_db": 1}])))
    tune = {"walls.loss_db": [9, 1]}
    tuned = vp.sweep(HALL, tune=tune)
    assert plain(site(tuned)) == expected
    sized = vp.size(HALL, tune=tune, energy_outage=0.5)
    assert plain(site(sized)) == expected
    assert site(vp.sweep(HALL | {"require": "energy_outage=1e-9"}, tune=tune)) is None


def test_searches_that_end_at_different_tables_each_keep_their_own():
    ends = [[MOUNTS[0]], [MOUNTS[1]]]
    tag = ROOM | {"energy_users": 1, "positions_m": [[3, 4, 1]]}
    spots = {"positions_m": [[[3, 4, 1]], [[9, 4, 1]]]}
    sized = vp.size(tag, tune={"access_points": ends}, sweep=spots, energy_outage=0.5)
    best = vp.sweep(tag, spots, tune={"access_points": ends})
    for results in sized, best:
        names = [site(results.isel(positions_m=k)).antennas.each[0].name for k in (0, 1)]
        assert names == ["$x^$", "Back"] and site(results) is None


def test_a_point_that_was_skipped_has_no_place():
    swept = vp.sweep(ROOM, {"antennas": [2, 64]}, skip_impossible=True)
    assert site(swept.sel(antennas=64)) is None and site(swept.sel(antennas=2)).antennas.count == 2


def test_mounts_that_were_not_chosen_are_faint_and_give_no_power():
    results, far = run(HALL), MOUNTS[2] | {"position_m": [0, 40, 2]}
    hall = HALL | {"access_points": [*MOUNTS[:2], far]}
    mounts = vp.choose_mounts(hall, counts=[1, 2], shortlist=1, energy_outage=0.5)
    assert site(mounts) is None
    assert "least transmit power" in Opening.of(conclude(mounts).finding).caption()
    for two in mounts.sel(mounts=2), mounts.sel(mounts=2).isel(access_point=[2, 0, 1]):
        assert plain(site(two)) == plain(site(results))
    figure = drawn(mounts.sel(mounts=2))
    colours = {x.get_xydata()[0, 0]: x.get_color() for x in figure.axes[0].lines}
    assert colours[3] == colours[9] == "black" != colours[0]
    assert "mount not chosen" in legend(figure)
