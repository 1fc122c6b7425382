"""What was assumed, the link budget against Friis's formula, and the power that a design lacks."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.report.findings.assumptions import assumptions
from vpswipt.report.findings.budget import link_budget
from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.pages import markup, terminal
from vpswipt.report.pages.budget_table import budget_table
from vpswipt.report.pages.run_page import report_html
from vpswipt.simulation.results.view import View

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

SIGHT = {"channel": "rician:k_factor_db=200", "frequency_hz": 915e6, "noise_dbm": -100}
TAG = SIGHT | {"users": 0, "energy_users": 1, "schemes": "energy-beam", "trials": 64}
TAG |= {"energy_need_dbm": -20, "harvester": "linear:efficiency=0.5"}
WALL = [{"from_m": [4, -9], "to_m": [4, 9], "loss_db": 5}]
MOUNTS = [
    {"name": "<b>near</b>", "position_m": [0, 0, 3], "tilt_deg": 90, "gain_dbi": 6},
    {"name": "far", "position_m": [8, 0, 1]},
]
HALL = TAG | {"access_points": MOUNTS, "walls": WALL, "positions_m": [[2, 0, 1]]}


def db(ratio):
    return 10 * math.log10(ratio)


def friis(metres):
    return (299_792_458 / 915e6 / (4 * math.pi * metres)) ** 2


def run(fields, **more):
    return vp.simulate(vp.Scenario(**{"power_dbm": 30} | fields | more))


def lines(results):
    budget = link_budget(conclude(results).devices[0])
    return budget and {re.split("[,:]| “", x.label)[0]: x.db for x in budget.lines}


def assumed(results):
    return " ".join(text for _, text in assumptions(View.of(results)))


class Square:
    """It gives 10 µW for 100 µW, and falls twice as fast as its input."""

    name = "square"

    def __call__(self, power):
        return 1e3 * np.asarray(power) ** 2


def test_the_budget_of_one_array_is_that_of_friis():
    user = {"users": 1, "energy_users": 0, "schemes": "zf", "antennas": 4, "distance_m": 5}
    gains = {"transmit_gain_db": 2, "antenna_gain_db": 1, "extra_loss_db": 3}
    found = lines(run(TAG | user | gains, receiver="power-split:harvest_fraction=0.8"))
    received = 30 + 2 + db(friis(5)) + 1 - 3 + db(4)
    expected = [30, 2, db(friis(5)), 0, 1, -3, db(4), received, db(0.8), db(0.5)]
    expected += [received + db(0.4), -20, received + db(0.4) + 20]
    assert list(found.values()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("coherent", [True, False])
def test_the_budget_of_two_access_points_is_that_of_friis(coherent):
    """A beam from two antennas gives the sum of their gains. On its own, the far one is silent."""
    results = run(HALL, coherent=coherent)
    element = 10**0.6 * math.cos(math.pi / 4) ** (10**0.6 / 2 - 1)
    near, far = element * friis(math.sqrt(8)), friis(6) / 10**0.5
    others, rest = (db(1 + far / near), db(2)) if coherent else (0, 0)
    received = 30 + db(near + far if coherent else near / 2)
    expected = [30, db(0.5), db(element), db(friis(math.sqrt(8))), 0, others, 0, 0, rest, received]
    assert list(lines(results).values())[:10] == pytest.approx(expected, abs=1e-6)
    assert ("on their own" in assumed(results)) != coherent
    page = report_html(conclude(results), markup.Html(), None, [])
    assert "&lt;b&gt;near" in page and "<b>" not in page


def test_the_budget_passes_over_an_access_point_on_which_the_scheme_is_silent():
    """The tag belongs to the far access point, where ZF has no user."""
    places = {"positions_m": [[2, 0, 1], [7, 0, 1]], "users": 1, "schemes": "zf"}
    found = lines(run(HALL, **places, coherent=False, energy_need_dbm=[-np.inf, -20]))
    assert found["Distance"] == pytest.approx(db(friis(math.hypot(7, 2))))
    assert (found["Walls"], found["The rest"]) == pytest.approx((-5, 0), abs=1e-6)


def test_a_tuned_switch_reads_as_one():
    answer = vp.size(HALL, tune={"coherent": [True, False]}, energy_outage=0.2)
    assert "coherent = true" in " ".join(terminal.in_brief(conclude(answer), 47)).replace("\n", " ")


def test_the_printed_lines_add_up():
    for metres in np.arange(5.0, 6.0, 0.13):
        results = run(HALL, positions_m=[[metres, 1, 1]], extra_loss_db=0.14, antenna_gain_db=-0.14)
        first, *rows = budget_table(conclude(results).devices).rows[:-2]
        total = float(first[2])
        for _, gain, level, _ in rows:
            total += float(gain or 0)
            assert not level or float(level) == pytest.approx(total)


def test_a_budget_follows_a_swept_key_and_a_tuned_one():
    link = vp.Scenario(**HALL | {"access_points": MOUNTS[1:]}, power_dbm=30)
    swept = vp.sweep(link, {"walls.loss_db": [3, 7]})
    assert [lines(x)["Walls"] for x in (swept, swept.isel(walls_loss_db=0))] == [-7, -3]
    assert "walls.loss_db is swept: 3 and 7" in assumed(swept) and "1 wall" not in assumed(swept)
    assert "1 wall, of 3 dB" in assumed(swept.isel(walls_loss_db=0))
    user = TAG | {"users": 1, "energy_users": 0, "distance_m": 5, "receiver": "time-switch"}
    tune = {"receiver.harvest_fraction": [0.25, 0.5]}
    found = lines(vp.size(user, tune=tune, energy_outage=0.2))
    assert [found["Time spent harvesting"], found["Rectifier"]] == pytest.approx([db(0.5)] * 2)


def test_a_budget_and_the_assumptions_follow_a_swept_table():
    link = vp.Scenario(**HALL | {"access_points": MOUNTS[1:]}, power_dbm=30)
    tables = vp.sweep(link, {"walls": [WALL, [WALL[0] | {"loss_db": 9}]]})
    assert lines(tables)["Walls"] == -9 and "walls is swept" in assumed(tables)
    assert "1 wall, of 9 dB" in assumed(tables.isel(walls=1))
    del tables.attrs["point_fields"]
    assert lines(tables) is None and "No walls" not in assumed(tables)


def test_a_budget_follows_a_swept_file_of_devices(tmp_path):
    files = [tmp_path / "near.csv", tmp_path / "far.csv"]
    for file, x, need in zip(files, (3, 8), (-20, -30), strict=True):
        file.write_text(f"name,x_m,y_m,z_m,role,need_dbm\nA,{x},1,1,tag,{need}\n")
    link = {"frequency_hz": 915e6, "schemes": "energy-beam", "power_dbm": 30, "trials": 16}
    link |= {"antennas": 2, "noise_dbm": -90}
    swept = vp.sweep(link, {"devices_file": files})
    for k, file in enumerate(files):
        alone = vp.simulate(vp.Scenario(**link, devices_file=file))
        assert lines(swept.isel(devices_file=k)) == pytest.approx(lines(alone))
        assert assumed(swept.isel(devices_file=k)) == assumed(alone)


def test_there_is_no_budget_where_it_cannot_be_known():
    placed = run(TAG, placement="disc", metrics=["received_power"])
    assert lines(placed) is None and "somewhere else in each trial" in assumed(placed)
    released = sorted(Path(__file__).parents[1].glob("site/1ed80ef/**/*.nc"))
    assert released
    for path in released:
        found = conclude(vp.load_results(path))
        text = "\n".join(terminal.in_full(found, []))
        assert "What was assumed" in text and "Link budget" not in text


def test_given_channels_and_losses_are_called_that():
    given = {"users": 1, "schemes": "zf", "energy_need_dbm": -20, "metrics": ["received_power"]}
    results = run(given, channel=[[0.1]], path_loss_db=20, noise_dbm=-100, trials=10)
    assert list(lines(results).values())[:5] == pytest.approx([30, -20, 0, -20, -10])
    text = assumed(results)
    assert "20 dB, as given" in text and "channels are given" in text
    assert not re.search("free space|Rayleigh|dBi|wall", text)


def test_the_assumptions_are_the_scenarios():
    site = {"storage_j": 1e-4, "block_s": 2, "blocks": 3, "charging": "neediest", "csi_error": 0.02}
    lossy = {"path_loss_model": "inh-los", "extra_loss_db": 3, "channel_memory": 1}
    text = assumed(run(HALL | site | lossy, channel="rician:k_factor=3"))
    facts = ["915 MHz", "2 access points", "6 dBi", "coherent", "inh-los", "1 wall, of 5 dB"]
    facts += ["deviation of 3 dB", "extra loss of 3 dB", "75% of the power", "room is still"]
    assert [x for x in [*facts, "error of 2%", "neediest"] if x not in text] == []


@pytest.mark.parametrize(
    ("fields", "facts"),
    [
        ({}, ["turns 100% of its input", "each get the whole signal"]),
        ({"harvester": "linear:efficiency=0.35"}, ["turns 35% of"]),
        ({"harvester": Square()}, ["your own, “square”"]),
        ({"harvester": ["diode", "logistic"]}, ["2 different rectifiers: diode"]),
        ({"receiver": "power-split:harvest_fraction=[0.9,0.5]"}, ["50 to 90% of its signal"]),
        ({"receiver": "time-switch:harvest_fraction=0.25"}, ["25% of its time"]),
    ],
)
def test_the_rectifier_and_the_receiver_are_among_the_assumptions(fields, facts):
    text = assumed(run({"schemes": "zf", "noise_dbm": 0, "trials": 8}, **fields))
    assert [x for x in facts if x not in text] == [] and "multisine" not in text


def test_a_multisine_on_a_measured_curve_says_how_that_was_applied(tmp_path):
    (curve := tmp_path / "bench.csv").write_text("input_dbm,efficiency_percent\n-30,2\n0,50\n")
    link = TAG | {"distance_m": 3, "harvester": vp.MeasuredHarvester(curve), "trials": 4}
    tone, band = run(link), run(link, subcarriers=4)
    curve.unlink()
    assert "bench.csv" in assumed(tone) and "each sample" not in assumed(tone)
    assert "each sample" in assumed(band) and "detector" not in assumed(band)


def test_a_failing_design_lacks_transmit_power_and_not_harvest():
    """The need takes 100 µW. At 10 dB less, the harvest is 20 dB short."""
    link = TAG | {"antennas": 1, "distance_m": 3, "harvester": Square()}
    needed = -10 - db(friis(3))
    low = run(link, power_dbm=[needed - 15, needed - 10], require="energy_outage=0.1")
    assert low.user_needed_received_power.values == pytest.approx(1e-4, rel=1e-3)
    for results in low, low.isel(power_db=[1]):
        found = conclude(results)
        assert "lacks an estimated 10 dB of transmit power" in found.sentence
        assert lines(results)["Harvest over need"] == pytest.approx(-20)
    assert "lacks" not in conclude(low.drop_vars("user_needed_received_power")).sentence
    cap = 10 ** ((needed - 10) / 10 - 3)
    sized = vp.size(link, energy_outage=0.1, radiated_power=cap, eirp=3 * cap)
    lack = re.match(r"it lacks (\S+) dB of transmit power", sized.reason.item())
    assert float(lack[1]) == pytest.approx(10.1, abs=0.01)  # Each end is rounded outwards.
    assert "radiated power fails" in sized.reason.item()
    assert lines(sized)["Transmit power"] == pytest.approx(math.floor(10 * needed - 100) / 10)
    powers = needed + np.arange(-12.05, 2, 0.1)
    crossed = vp.required_power(
        run(link, power_dbm=powers, metrics=["radiated_power"]),
        energy_outage=0.1,
        radiated_power=cap,
    )
    lack = re.match(r"it lacks about (\S+) dB", crossed.reason.item())
    assert float(lack[1]) == pytest.approx(10, abs=0.11)


def test_no_power_is_lacking_where_none_would_do():
    link = {"channel": [[1]], "schemes": "zf", "transmit_evm": 0.5, "trials": 2000}
    assert "lacks" not in vp.size(link, ser=1e-3, radiated_power=10).reason.item()


def test_time_off_is_in_per_cent():
    """Under Rayleigh fading, a mean that equals the need misses it in 1 − 1/e of the blocks."""
    link = TAG | {"antennas": 1, "distance_m": 3, "channel": "rayleigh", "trials": 40_000}
    results = run(link, power_dbm=-20 - db(0.5 * friis(3)), require="energy_outage=0.125")
    text = "\n".join(terminal.in_brief(conclude(results), 40))
    assert "energy outage ≤ 12.5%" in text and "margin" not in text
    shown = [float(x) for x in re.findall(r" (6\d\.?\d?)%", text)]
    assert shown == pytest.approx([100 * (1 - 1 / math.e)] * 2, abs=1)
    label = vp.plot(results, "energy_outage").axes[0].yaxis.get_major_formatter()
    assert label(0.1) == "10%"
