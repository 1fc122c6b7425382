"""Access points, walls and losses, against hand calculations and an independent implementation."""

import json
import os
from pathlib import Path

import numpy as np
import plain_place
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

import vpswipt as vp
from vpswipt.scene.access_points import AccessPoint
from vpswipt.scene.walls import Walls

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

HERTZ = 915e6
WAVELENGTH = plain_place.LIGHT / HERTZ
STEADY = {"channel": "rician:k_factor_db=300", "schemes": "energy-beam", "power_db": 0, "trials": 2}
CEILING = {"tilt_deg": 90, "gain_dbi": 6}
PAIR = [{"position_m": [x, 4, 3], "columns": 2, "rows": 2, **CEILING} for x in (3, 9)]
WALL = {"from_m": [6, 0], "to_m": [6, 8], "loss_db": 5}


def gain_db(position=None, **fields):
    """What one tag receives of a matched beam of 1 W, without fading."""
    fields = {"frequency_hz": HERTZ, "positions_m": position and [position]} | fields
    fields |= {"users": 0, "energy_users": 1, "metrics": "received_power"}
    return 10 * np.log10(vp.simulate(vp.Scenario(**STEADY | fields)).received_power.item())


def friis_db(metres):
    return 20 * np.log10(WAVELENGTH / (4 * np.pi * metres))


@pytest.mark.parametrize(
    ("facing", "position", "pattern_db"),
    [
        ({}, [4, 0, 3], 6),
        ({"azimuth_deg": 90}, [0, 4, 3], 6),
        ({"tilt_deg": 90}, [0, 0, -1], 6),
        ({"tilt_deg": 30}, [0, 0, -1], 6 + (10**0.6 / 2 - 1) * 10 * np.log10(0.5)),
        ({"azimuth_deg": 180}, [4, 0, 3], 6 - 20),
        ({"tilt_deg": 90}, [4, 0, 3], 6 - 20),
    ],
)
def test_one_patch_four_metres_away_follows_friis(facing, position, pattern_db):
    point = {"position_m": [0, 0, 3], "gain_dbi": 6, **facing}
    found = gain_db(position, access_points=[point], antenna_gain_db=2, extra_loss_db=3.5)
    assert found == pytest.approx(friis_db(4) + pattern_db + 2 - 3.5, abs=1e-9)


def test_access_points_add_their_powers_and_on_their_own_one_has_its_share():
    points = [{"position_m": [0, 0, 3]}, {"position_m": [9, 0, 1]}]
    near, far = friis_db(2), friis_db(9) - 5
    walls = [{"from_m": [5, -1], "to_m": [5, 1], "loss_db": 5}]
    both = gain_db([0, 0, 1], access_points=points, walls=walls)
    assert both == pytest.approx(10 * np.log10(10 ** (near / 10) + 10 ** (far / 10)))
    with pytest.warns(vp.ResultWarning, match="1 of the 2 access points are no device's best"):
        alone = gain_db([0, 0, 1], access_points=points, walls=walls, coherent=False)
    assert alone == pytest.approx(near - 10 * np.log10(2))


def test_the_linear_array_takes_walls_and_extra_losses_too():
    plain = gain_db([5, 1, 0], antennas=4)
    assert plain == pytest.approx(friis_db(26**0.5) + 10 * np.log10(4))
    wall = {"from_m": [2, -9], "to_m": [2, 9], "loss_db": 4}
    assert gain_db([5, 1, 0], antennas=4, walls=[wall], extra_loss_db=1) == pytest.approx(plain - 5)
    assert gain_db(
        path_loss_db=40, extra_loss_db=3, frequency_hz=None, antennas=1
    ) == pytest.approx(-43)


def test_a_placement_behind_a_wall_loses_in_the_share_of_the_turns_that_it_hides():
    """The wall hides a quarter of the circle."""
    ring = {"placement": "disc:inner_m=5,outer_m=5", "antennas": 1, "trials": 40_000}
    found = gain_db(walls=[{"from_m": [1, -1], "to_m": [1, 1], "loss_db": 100}], **ring)
    assert 10 ** ((found - friis_db(5)) / 10) == pytest.approx(0.75, abs=4.5 * 0.433 / 200)


@pytest.mark.parametrize(
    ("model", "metres", "loss"),
    [
        ("inh-los", 10, 32.4 + 17.3 + 20),
        ("inh-nlos", 10, 17.3 + 38.3 + 24.9),
        ("inh-nlos", 1, 32.4 + 20),
        ("inf-los", 10, 31.84 + 21.5 + 19),
        ("inf-sl", 10, 33 + 25.5 + 20),
        ("inf-dl", 100, 18.6 + 2 * 35.7 + 20),
        ("inf-dl", 10, 33 + 25.5 + 20),
        ("inf-sh", 10, 32.4 + 23 + 20),
        ("inf-dh", 10, 33.63 + 21.9 + 20),
        ("log-distance:at_1m_db=30,exponent=2.7", 100, 84),
    ],
)
def test_the_loss_models_at_10_ghz(model, metres, loss):
    fields = {"path_loss_model": model, "shadowing_db": 0, "frequency_hz": 1e10, "antennas": 1}
    assert gain_db(distance_m=metres, **fields) == pytest.approx(-loss)
    assert gain_db([0, metres, 0], **fields) == pytest.approx(-loss)
    ring = f"disc:inner_m={metres},outer_m={metres}"
    assert gain_db(placement=ring, **fields) == pytest.approx(-loss)


def test_a_standard_model_brings_its_shadowing_and_warns_outside_its_range():
    link = {"path_loss_model": "inf-dh", "antennas": 1, "trials": 100_000, "frequency_hz": 1e9}
    lifted = 10 * np.log10(np.exp((4 * np.log(10) / 10) ** 2 / 2))  # The mean of a log-normal gain.
    assert gain_db(distance_m=10, **link) == pytest.approx(-33.63 - 21.9 + lifted, abs=0.07)
    with pytest.warns(
        vp.ResultWarning, match="holds from 1 to 600 m .* 700 m long and frequency_hz"
    ):
        gain_db(distance_m=700, **link | {"frequency_hz": 433e6, "trials": 2})


def test_log_distance_needs_no_frequency():
    fields = {"path_loss_model": "log-distance:at_1m_db=30,exponent=2", "frequency_hz": None}
    assert gain_db(distance_m=10, antennas=1, **fields) == pytest.approx(-50)
    tag = {"channel": [[2.0]], "access_points": [{"position_m": [0, 0, 10]}]}
    assert gain_db([0, 0, 0], **tag, **fields) == pytest.approx(-50 + 20 * np.log10(2))


@pytest.mark.parametrize("dbi", [3.02, 6, 9, 12.04])
def test_a_pattern_radiates_what_it_is_fed_but_for_its_floor(dbi):
    point = AccessPoint(name="", position_m=(0, 0, 0), gain_dbi=dbi)
    halves = (quad(lambda c: point.pattern(np.array(c)), *x)[0] for x in ((-1, 0), (0, 1)))
    assert 1 + 10 ** (dbi / 10) / 200 - 1e-6 < sum(halves) / 2 < 1 + 10 ** (dbi / 10) / 100


@pytest.mark.parametrize(
    ("walls", "end", "loss"),
    [
        ([[(2, -1), (2, 1)]], (4, 0), 1),
        ([[(2, -1), (2, 1)]], (2, 0.5), 0),  # It hangs on the wall.
        ([[(0, -1), (0, 1)]], (4, 0), 0),  # The access point does.
        ([[(2, 0), (2, 1)]], (4, 0), 0),  # The line grazes an end,
        ([[(2, 0), (2, -1)]], (4, 0), 0),
        ([[(1, 0), (3, 0)]], (4, 0), 0),  # or runs along the wall,
        ([[(2, 0), (1, 1)], [(2, 0), (3, 1)]], (4, 0), 0),  # or touches a corner.
        ([[(2, -1), (2, 0)], [(2, 0), (2, 1)]], (4, 0), 1),  # It cannot slip through a joint.
        ([[(1, -1), (1, 1)], [(3, 1), (2, -1)], [(5, 1), (5, -1)]], (4, 0), 2),
        ([[(2, -1), (2, 1)]], (0, 0), 0),  # It stands right below.
    ],
)
def test_touching_is_no_crossing_wherever_the_plan_lies(walls, end, loss):
    for turn, shift in (1, 0), (np.exp(0.7j), 1234.5 - 77j):

        def moved(point):
            spot = complex(*point) * turn + shift  # noqa: B023
            return [spot.real, spot.imag, 0]

        rows = [{"from_m": moved(a)[:2], "to_m": moved(b)[:2], "loss_db": 1} for a, b in walls]
        assert Walls.of(rows).loss_db(np.array([moved((0, 0))]), np.array(moved(end))) == [loss]


def far_field(point, x, count=200_000):
    """The greatest EIRP of vectors x (T, M), over directions all around."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    around = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(count))
    towards = np.column_stack([around.real, around.imag, heights])
    places, (boresight, *_) = zip(*plain_place.antennas(point, 1.0), strict=True)
    gains = np.array([plain_place.element_gain(point, c) for c in towards @ boresight])
    heard = np.exp(2j * np.pi * towards @ np.transpose(places)) @ x.T
    return np.max(gains * np.mean(abs(heard) ** 2, axis=1))


class Keeping:
    name, unit = "keeping", ""

    def __init__(self):
        self.x = []

    def __call__(self, arrival):
        self.x.extend(arrival.x)
        return np.zeros(len(arrival.x))


ROOM = {"positions_m": [[2, 1, 1], [7, 6, 1], [10, 3, 0]], "frequency_hz": HERTZ, "noise_dbm": -60}
ARRAYS = [
    [PAIR[0], {"position_m": [9, 0, 2], "columns": 3, "azimuth_deg": 70, "gain_dbi": 12}],
    [{"position_m": [6, 4, 3], "columns": 3, "rows": 2, "spacing": 0.3, "tilt_deg": 20}],
    [{"position_m": [0, 0, 3], "rows": 4, "spacing": 0.9}, {"position_m": [9, 9, 3], **CEILING}],
]


@pytest.mark.parametrize("points", ARRAYS)
def test_the_eirp_is_the_greatest_of_any_access_point_in_any_direction(points):
    owners = plain_place.owners(points)
    for seed in range(3):
        kept = Keeping()
        fields = {"metrics": ["eirp", kept], "block_length": 2, "trials": 1, "seed": seed}
        found = vp.simulate(
            vp.Scenario(**ROOM, **fields, access_points=points, schemes="zf", power_db=0)
        )
        (x,) = kept.x
        most = max(far_field(point, x[:, owners == a], 60_000) for a, point in enumerate(points))
        assert 10 * np.log10(found.eirp.item() / most) == pytest.approx(-0.035, abs=0.05)
        busiest = np.bincount(owners, np.mean(abs(x) ** 2, axis=0)).max()
        assert found.access_point_power.item() == pytest.approx(busiest)


@pytest.mark.parametrize("coherent", [True, False])
def test_a_scheme_designs_within_few_directions_and_is_scaled_down_under_many(coherent):
    rows = [{"position_m": [x, 4, 3], "columns": 3, **CEILING} for x in (3, 9)]
    link = vp.Scenario(**ROOM, access_points=rows, coherent=coherent, block_length=16, trials=8)
    link = link.replace(schemes=["vp-beam", "zf"], power_dbm=20, eirp_limit_dbm=22)
    designed = vp.simulate(link)
    assert "too many directions" not in designed.notes and designed.missed.max() == 0
    with pytest.warns(vp.ResultWarning, match="too many directions"):
        scaled = vp.simulate(link.replace(access_points=[row | {"rows": 3} for row in rows]))
    assert scaled.missed.sel(scheme="vp-beam") == 1
    for found in designed, scaled:
        assert found.eirp.values == pytest.approx(10**-0.8, rel=0.03)
        assert (found.radiated_power < 0.099).all()


@pytest.mark.parametrize("coherent", [True, False])
def test_moving_and_turning_a_whole_site_changes_nothing(coherent):
    def site(degrees, shift):
        def moved(point):
            turned = Rotation.from_euler("z", degrees, degrees=True).apply([*point, 0][:3])
            return (turned + shift)[: len(point)].tolist()

        points = [
            x
            | {
                "position_m": moved(x["position_m"]),
                "azimuth_deg": x.get("azimuth_deg", 0) + degrees,
            }
            for x in ARRAYS[0]
        ]
        return vp.Scenario(
            **ROOM | {"positions_m": [moved(x) for x in [*ROOM["positions_m"], [6, 2, 1]]]},
            access_points=points,
            walls=[WALL | {key: moved(WALL[key]) for key in ("from_m", "to_m")}],
            coherent=coherent,
            **{"channel": "rician:k_factor=4", "shadowing_db": 4, "csi_error": 0.02, "trials": 200},
            **{"schemes": ["vp", "rzf"], "power_dbm": -10, "metrics": ["eirp", "received_power"]},
        )

    here, there = vp.simulate(site(0, 0)), vp.simulate(site(123, [5e5, -4e6, 40]))
    for name in "user_ser", "user_received_power", "eirp", "access_point_power":
        assert there[name].values == pytest.approx(here[name].values, rel=1e-4)


@pytest.fixture
def hall():
    curve = Path(os.environ.get("VPSWIPT_TEST_DATA", ""), "rectifiers/clean.csv")
    if not curve.exists():
        pytest.skip("VPSWIPT_TEST_DATA has no rectifiers/clean.csv")
    return {
        "positions_m": [[x, y, 1] for x in range(1, 12, 2) for y in (1, 3, 5, 7)],
        **{"energy_users": 24, "frequency_hz": HERTZ, "channel": "rician:k_factor_db=6"},
        **{"energy_need_dbm": 10 * np.log10(2e-3), "storage_j": 1e-4, "block_s": 1, "blocks": 900},
        **{"harvester": vp.MeasuredHarvester(curve), "block_length": 16, "trials": 8},
        **{"schemes": "energy-beam", "charging": "neediest"},
    }


ROW = {"position_m": [0, 4, 2.5], "columns": 8}
SINGLES = [{"position_m": [x, y, 3], **CEILING} for x in (2, 4.5, 7.5, 10) for y in (2, 6)]


@pytest.mark.parametrize(
    ("points", "fields", "dbm"),
    [
        ([ROW], {}, 31.55),
        ([ROW], {"walls": [WALL]}, 36.5),
        ([ROW | {"gain_dbi": 6}], {}, 25.85),
        ([{"position_m": [6, 4, 3], "columns": 4, "rows": 2, **CEILING}], {}, 25.15),
        (PAIR, {}, 23.15),
        (PAIR, {"coherent": False}, 24.85),
        (PAIR, {"walls": [WALL]}, 23.55),
        (PAIR, {"shadowing_db": 4, "trials": 128}, 25.75),
        (SINGLES, {}, 21.75),
        (SINGLES, {"coherent": False}, 25.55),
    ],
)
def test_the_hall_of_an_independent_implementation(hall, points, fields, dbm):
    """The least power at which the worst tag's outage is 0.1, within the stated tolerance."""
    room = 0.4 if "shadowing_db" in fields else 0.15
    scenario = vp.Scenario(
        **hall | fields, access_points=points, power_dbm=[dbm - room, dbm + room]
    )
    below, above = vp.simulate(scenario).user_energy_outage.max("user").squeeze()
    assert below > 0.1 > above


SITE = ROOM | {"access_points": PAIR, "schemes": "vp", "power_dbm": 0, "trials": 50}


def test_a_table_and_flags_give_what_the_lists_do(tmp_path, cli):
    table = "name;x (m);y (m);z (m);columns;rows;tilt (°);gain (dBi)\n"
    table += "<b>;3;4;3;2;2;90;6\n=1+1;9,0;4;3;2;2;90;6\n"
    (tmp_path / "mounts.csv").write_text(table, "utf-8")
    keys = "".join(f"{key} = {x!r}\n" for key, x in SITE.items() if key != "access_points")
    walls = "[[walls]]\nfrom_m = [6, 0]\nto_m = [6, 8]\nloss_db = 1\n"
    (tmp_path / "site.toml").write_text(f'{keys}access_points_file = "mounts.csv"\n{walls}')
    flags = "--walls", "[{from_m=[6,0], to_m=[6,8], loss_db=5}]", "--no-coherent", "--no-figures"
    code, _, errors = cli("run", tmp_path / "site.toml", *flags, "--out", tmp_path / "out")
    assert code == 0, errors
    found = vp.load_results(tmp_path / "out")
    expected = vp.simulate(vp.Scenario(**SITE, walls=[WALL], coherent=False))
    assert found.user_ser.equals(expected.user_ser)
    fields = json.loads(found.scenario)
    assert [row["name"] for row in fields["access_points"]] == ["<b>", "=1+1"]
    assert vp.simulate(vp.Scenario(**fields)).user_ser.equals(expected.user_ser)


@pytest.mark.parametrize(
    ("key", "values", "fields"),
    [
        ("access_points", [PAIR[:1], PAIR], {}),
        (
            "access_points.tilt_deg",
            [90, 45],
            {"access_points": [x | {"tilt_deg": 45} for x in PAIR]},
        ),
        ("walls.loss_db", [1, 9], {"walls": [WALL | {"loss_db": 9}]}),
        ("coherent", [True, False], {"coherent": False}),
        ("path_loss_model", "inf-dh,none", {"path_loss_model": "none"}),
        ("shadowing_db", [0, 6], {"shadowing_db": 6}),
    ],
)
def test_a_point_of_a_sweep_is_the_run_by_itself(key, values, fields):
    site = SITE | {"walls": [WALL]}
    swept = vp.sweep(site, {key: values}).isel({key.replace(".", "_"): 1})
    assert (
        swept.user_ser.values == vp.simulate(vp.Scenario(**site | fields)).user_ser.values
    ).all()


@pytest.mark.parametrize("coherent", [True, False])
def test_a_run_resumes_in_the_same_place_on_any_workers_and_in_no_other(tmp_path, coherent):
    site = vp.Scenario(**SITE, walls=[WALL], path_loss_model="inf-sh", coherent=coherent)
    vp.simulate(site.replace(trials=5000), out=tmp_path)
    site = site.replace(trials=12_000)
    for change in {"walls": [WALL | {"loss_db": 6}]}, {"access_points": PAIR[::-1]}:
        with pytest.raises(
            vp.InputError, match=rf"cannot resume .* of {next(iter(change))}\[0\] was"
        ):
            vp.simulate(site.replace(**change), out=tmp_path, resume=True)
    resumed = vp.simulate(site, 2, out=tmp_path, resume=True)
    assert resumed.user_harvested_power.equals(vp.simulate(site, 1).user_harvested_power)
    assert resumed.different_sites == "the shadowing is drawn"


def test_a_recording_keeps_its_scale_and_gains_names_and_places(tmp_path):
    H = 1e-3 * vp.Rayleigh().draw(np.random.default_rng(0), 40, 2, 4)
    H[:, 0, :2] *= 0.1  # The first device is better off with the second access point.
    H[:, 1, 2:] *= 0.1
    (tmp_path / "d.csv").write_text("name,x_m,y_m\nTill,1,0\nDoor,5,0\n")
    link = vp.Scenario(channel=H, schemes="zf", power_dbm=10, noise_dbm=-60, trials=40)
    points = [{"position_m": [x, 0, 3], "columns": 2} for x in (1, 5)]
    site = link.replace(
        devices_file=tmp_path / "d.csv", path_loss_model="none", access_points=points
    )
    mapped = vp.simulate(site.replace(walls=[{"from_m": [3, -1], "to_m": [3, 1], "loss_db": 9}]))
    assert mapped.device.values.tolist() == ["Till", "Door"] and not mapped.warnings
    assert (mapped.user_ser.values == vp.simulate(link).user_ser.values).all()
    alone = vp.simulate(site.replace(coherent=False)).user_ser.values.ravel()
    for k, own in enumerate([H[:, :1, 2:], H[:, 1:, :2]]):
        single = link.replace(channel=own, power_dbm=10 - 10 * np.log10(2))
        assert alone[k] == pytest.approx(vp.simulate(single).ser.item())


def test_names_are_not_given_to_a_recordings_rows_in_another_order(tmp_path):
    (tmp_path / "d.csv").write_text("name,x_m,y_m,data\nDoor,5,0,no\nTill,1,0,yes\n")
    site = vp.Scenario(channel=np.eye(2), devices_file=tmp_path / "d.csv", path_loss_model="none")
    with pytest.raises(vp.InputError, match="has a tag above a user"):
        vp.simulate(site)


def test_data_alone_leaves_an_access_point_of_tags_silent():
    site = vp.Scenario(**SITE | {"schemes": ["zf", "vp-beam"]}, energy_users=2, coherent=False)
    with pytest.warns(
        vp.ResultWarning, match="zf sends nothing but data, so it is silent on the 1"
    ):
        found = vp.simulate(site.replace(metrics="radiated_power", block_length=16))
    assert found.radiated_power.values.ravel() == pytest.approx([0.5e-3, 1e-3])


def point(**keys):
    return {"access_points": [PAIR[0] | keys]}


POOL = np.ones((2, 5, 8)) + np.eye(5, 8)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"antennas": 4}, "antennas is 4, but access_points has 8"),
        ({"channel": np.eye(3, 4)}, "antennas is 4, but access_points has 8"),
        ({"transmit_gain_db": 2}, "both transmit_gain_db and the gain_dbi"),
        ({"access_points": []}, "access_points is empty"),
        ({"access_points": [[3, 4, 3]]}, "access_points is .* give a list of tables"),
        ({"access_points": "mounts.csv"}, "give a file as access_points_file"),
        ({"access_points": [{"columns": 2}]}, r"access_points\[0\]: position_m is missing"),
        ({"access_points": [PAIR[0] | {"name": "A"}] * 2}, "the name 'A' twice"),
        ({"access_points": PAIR * 65}, "access_points has 130 entries; give at most 128"),
        (point(colums=2), "no key 'colums'.*columns"),
        (point(columns=2.5), r"access_points\[0\]: columns is 2.5"),
        (point(columns=100, rows=100), "10000 antennas in all; give at most 4096"),
        (point(gain_dbi=2), "gain_dbi is 2; give that of one element, above 3.01"),
        (point(gain_dbi=13), "gain_dbi is 13"),
        (point(tilt_deg=120), "tilt_deg is 120"),
        (point(spacing=163), "spacing, in wavelengths, is 163"),
        (
            point(position_m=[2.08, 1.08, 1.01]),
            "device 0 of positions_m is 0.0.* of access point '0'",
        ),
        (point(rows=20, columns=20) | {"metrics": "eirp"}, "too fine a pattern for its EIRP"),
        ({"walls": [WALL | {"to_m": [6, 0]}]}, r"walls\[0\]: .* the wall has no length"),
        ({"walls": [{"from_m": [6, 0], "to_m": [6, 8]}]}, r"walls\[0\]: loss_db is missing"),
        ({"walls": [WALL | {"loss_db": -5}]}, "loss_db is -5"),
        ({"walls": [WALL] * 1001}, "walls has 1001 entries; give at most 1000"),
        ({"extra_loss_db": -3}, "extra_loss_db is -3"),
        ({"extra_loss_db": [1, 2]}, "extra_loss_db is .* for 3 users"),
        (
            {"positions_m": None, "distance_m": 3},
            "access_points is given, but the devices have no pl",
        ),
        ({"walls": [WALL | {"seed": 3}]}, "seed is a field of the scenario; in a file, move it"),
        (
            dict.fromkeys(["positions_m", "access_points", "frequency_hz"])
            | {"path_loss_model": "inf-dh"},
            "path_loss_model is inf-dh; give it distances or places",
        ),
        ({"path_loss_model": "inf"}, "unknown path_loss_model 'inf'"),
        (
            {"path_loss_model": "inf-dh", "path_loss_exponent": 3},
            "both path_loss_exponent and path",
        ),
        ({"path_loss_model": "inf-dh", "frequency_hz": None}, "given without frequency_hz"),
        ({"path_loss_model": "none", "channel": POOL}, "each place stands for one row"),
        ({"path_loss_model": "none", "coherent": False}, "nothing says which access point"),
        ({"channel": POOL, "coherent": False}, "every trial draws other rows"),
        ({"channel": "rayleigh:correlation=0.5"}, "correlation is between neighbours in one row"),
        (
            {"channel": "rician:k_factor=1,spacing=1"},
            "both access_points and the channel's spacing",
        ),
        ({"estimator": "importance"}, "'importance' does not cover access_points"),
        (
            {"access_points": None, "antennas": 4, "coherent": False},
            "coherent is false, which is for",
        ),
        (
            {"positions_m": None, "placement": "disc", "coherent": False},
            "the placement moves the dev",
        ),
        (
            {"positions_m": None, "placement": "disc", **point(position_m=[3, 0, 0])},
            "the placement may put a device",
        ),
        (
            {"access_points": [x | {"rows": 1, "columns": 1} for x in PAIR * 2], "coherent": False},
            "access point '1' would serve 2 users at once on 1 antennas",
        ),
    ],
)
def test_what_cannot_be_right_is_refused(fields, message):
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(vp.Scenario(**SITE | fields))


def test_a_bad_cell_of_a_table_is_named_by_its_line(tmp_path):
    (tmp_path / "m.csv").write_text("x_m,y_m,z_m,columns,gain_dbi\n0,0,3,4,6\n9,0,3,4,2\n")
    site = vp.Scenario(**SITE).replace(access_points_file=tmp_path / "m.csv")
    with pytest.raises(vp.InputError, match=r"m\.csv, line 3: gain_dbi is 2"):
        vp.simulate(site)
