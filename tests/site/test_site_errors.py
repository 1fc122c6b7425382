"""What a user is told of a site that cannot be run, or whose results need care."""

from types import SimpleNamespace

import numpy as np
import pytest

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

RADIO = {"antennas": 4, "schemes": ["zf-beam"], "power_dbm": 20, "noise_dbm": -80, "trials": 4}
RADIO |= {"blocks": 9, "block_length": 16, "block_s": 1}
SITE = RADIO | {"users": 3, "energy_users": 2, "serving": "round-robin", "path_loss_db": 40}
SITE |= {"energy_need_dbm": -25, "storage_j": 3e-6}
PLACED = {"path_loss_db": None, "frequency_hz": 915e6, "users": None, "energy_users": 1}
TWO = [[2, 0], [3, 1]]
RECORDING = vp.Rayleigh().draw(np.random.default_rng(0), 5, 5, 4)


def run(**fields):
    return vp.simulate(vp.Scenario(**SITE | fields), workers=1)


def run_table(folder, text, **fields):
    (folder / "t.csv").write_text(text)
    fields = RADIO | {"frequency_hz": 915e6, "devices_file": folder / "t.csv"} | fields
    return vp.simulate(vp.Scenario(**fields), workers=1)


FIELDS = {
    "storage_j is given without block_s": {"block_s": None},
    "storage_j is given without needs": {"energy_need_dbm": None},
    "without needs; give energy_need_dbm": {"energy_need_dbm": -np.inf},
    "charging is 'greedy', but without storage_j": {"storage_j": None, "charging": "greedy"},
    "storage_j is -1": {"storage_j": -1},
    r"storage_j is \[1.0, 2.0\] for 3 users and 2 energy_users": {"storage_j": [1, 2]},
    "harvester has 2 values for 3 users": {"harvester": ["linear", "logistic"]},
    "blocks is 0": {"blocks": 0},
    "channel_memory is 1.5": {"channel_memory": 1.5},
    "channel_memory is 0.5, but a recording": {"channel": RECORDING, "channel_memory": 0.5},
    "users of serving round-robin is 0": {"serving": "round-robin:users=0"},
    "serving is 'orthogonal:users=5', but antennas": {"serving": "orthogonal:users=5", "users": 9},
    "users is 5 but antennas is 4.*serving": {"serving": None, "users": 5},
    "unknown serving 'roundrobin'; did you mean 'round-robin'": {"serving": "roundrobin"},
    r"charging is .*weights\(state\)": {"charging": len},
    "sinr_target_db of .* is a list": {"schemes": ["zf-beam:sinr_target_db=[3,4,5]"]},
    "1 to 1024 devices": {"users": 1000, "energy_users": 25},
    "users is 0 and energy_users is 0": {"users": 0, "energy_users": 0},
    "users is 0, and the scheme zf": {"users": 0, "schemes": ["zf"]},
    "precision names ser, but users is 0": {"users": 0, "precision": 0.1},
    "code is given, but users is 0": {"users": 0, "code": "nr-ldpc"},
    "'importance' does not cover several blocks": {"estimator": "importance"},
    "singular.*none can be skipped": {"channel": np.ones((5, 4)), "skip_singular": True},
    "positions_m puts devices 0 and 2 in one place": PLACED | {"positions_m": [*TWO, [2, 0, 0]]},
    "device 2 of positions_m is 0.1 m.*inside the array": PLACED
    | {"positions_m": [*TWO, [0, 0.1]]},
    "positions_m has 2 for device 0": PLACED | {"positions_m": [2, 0]},
    "positions_m is nan": PLACED | {"positions_m": [[2, 0], [np.nan, 1]]},
    "positions_m has 2 values for 3 users": PLACED | {"positions_m": TWO, "users": 3},
    "positions_m is given without frequency_hz": PLACED
    | {"positions_m": TWO, "frequency_hz": None},
    "both positions_m and placement": PLACED | {"positions_m": TWO, "placement": "disc"},
    "both positions_m and the channel's angles": PLACED
    | {"positions_m": TWO, "channel": "rician:k_factor=1,angles=[0,9]"},
    "inner_m is 0.1 m.*inside the array": PLACED | {"placement": "disc:inner_m=0.1"},
    "outer_m is 8": PLACED | {"placement": "disc:inner_m=9"},
}


@pytest.mark.parametrize("message", FIELDS)
def test_an_error_names_the_field(message):
    with pytest.raises(vp.InputError, match=message):
        run(**FIELDS[message])


TABLES = {
    "line 1 names no column y_m": ("name,x_m\na,2\n", {}),
    "lines 2 and 3 both name a device 'a'": ("name,x_m,y_m\na,2,0\na,3,0\n", {}),
    "lines 2 and 3 both put a device at": ("x_m,y_m\n2,0\n2,0\n", {}),
    r"'b' \(.*line 3\) is 0 m from the origin, inside": ("name,x_m,y_m\na,2,0\nb,0,0\n", {}),
    "line 1026 is device 1025": ("x_m,y_m\n" + "".join(f"2,{y}\n" for y in range(1025)), {}),
    "line 2: unknown harvester 'lin'": ("x_m,y_m,harvester\n2,0,lin\n3,0,\n", {}),
    "line 3: storage_j is blank": ("x_m,y_m,need_uw,storage_j\n2,0,1,1\n3,0,1,\n", {}),
    r"30 for 'a' \(.*line 2\)": ("name,x_m,y_m,need_dbm\na,2,0,30\n", {"harvester": "logistic"}),
    "storage_j is given without needs": ("x_m,y_m,storage_j\n2,0,1\n", {}),
    "without block_s": ("x_m,y_m,need_uw,storage_j\n2,0,1,1\n", {"block_s": None}),
    "but without storage_j": ("x_m,y_m,need_uw\n2,0,1\n", {"charging": "neediest"}),
    "users is 2, but .* has 1 users and 1 tags": ("x_m,y_m,data\n2,0,no\n3,0,yes\n", {"users": 2}),
    "storage_j has 3 values": ("x_m,y_m,storage_j\n2,0,\n3,0,1\n", {"storage_j": [1, 2, 3]}),
    "without the noise": ("x_m,y_m\n2,0\n", {"noise_dbm": None}),
}


@pytest.mark.parametrize("message", TABLES)
def test_an_error_in_a_table_names_the_line_or_the_field(message, tmp_path):
    text, fields = TABLES[message]
    with pytest.raises(vp.InputError, match=message):
        run_table(tmp_path, text, **fields)


RETURNS = {
    r"serving 'own' returned shape \(\)": None,
    r"serving 'own' returned shape \(2,\)": [0, 1],
    r"serving 'own' returned shape \(4, 0\)": np.zeros((4, 0), int),
    "serving 'own' returned a ragged list": [[0], [0, 1], [0], [0]],
    "serving 'own' returned values of type float64": np.zeros((4, 1)),
    "serving 'own' returned values of type bool": np.ones((4, 3), bool),
    "serving 'own' returned a user twice": np.zeros((4, 2), int),
    "serving 'own' returned the index 3": np.full((4, 1), 3),
    "serving 'own' returned the index -1": np.full((4, 1), -1),
    "charging 'own' returned NoneType": None,
    r"charging 'own' returned weights of shape \(5,\)": np.ones(5),
    "charging 'own' returned a weight of -1": np.full((4, 5), -1),
    "charging 'own' returned NaN": np.full((4, 5), np.nan),
    "charging 'own' returned complex": np.full((4, 5), 1j),
}


@pytest.mark.parametrize("message", RETURNS)
def test_a_bad_return_names_the_policy(message):
    def method(state):
        return RETURNS[message]

    with pytest.raises(vp.InputError, match=message):
        run(**{message.split()[0]: SimpleNamespace(name="own", choose=method, weights=method)})


@pytest.mark.parametrize("fields", [{}, {"users": 0}, {"users": 0, "metrics": ["shannon_rate"]}])
def test_a_sound_site_has_no_notes(fields):
    assert run(**fields).notes == ""


@pytest.mark.parametrize(
    ("fields", "warning", "enough"),
    [
        ({"storage_j": 10 * 10**-5.5}, "A full store lasts up to 10 blocks", 45),
        ({"users": 14}, "serve at most 12 of the 14 users", 11),
    ],
)
def test_too_short_an_episode_is_warned_of_with_a_length_that_will_do(fields, warning, enough):
    with pytest.warns(vp.ResultWarning, match=f"{warning}.* Give at least {enough} blocks"):
        run(**fields)
    assert warning not in run(**fields, blocks=enough).notes


def test_a_user_that_is_never_on_has_no_error_rate_and_meets_no_limit():
    results = run(energy_need_dbm=[-25, -25, 20, -25, -25], power_dbm=[20, 21], trials=64)
    assert results.user_ser[0, 0].notnull().values.tolist() == [True, True, False, False, False]
    assert (results.user_ser_high[..., 2] == 1).all()
    assert not results.user_resolved[..., 2].any()
    assert "no data from zf-beam while they were on" in results.notes
    assert np.isnan(vp.required_power(results, user_ser=0.5).required_power_db).all()


def test_a_column_that_is_not_understood_is_noted_and_names_stay_distinct(tmp_path):
    results = run_table(tmp_path, "name,x_m,y_m,colour\nuser 1,2,0,red\n,3,0,\n,4,0,\n")
    assert "'colour' is not understood" in results.notes
    assert results.device.values.tolist() == ["user 1", "user 1′", "user 2"]


def test_a_column_that_may_hold_the_needs_is_not_ignored_quietly(tmp_path):
    with pytest.warns(vp.ResultWarning, match="'Consumption uW' is not understood"):
        results = run_table(tmp_path, "x_m,y_m,Consumption uW,Aisle\n2,1,5,B\n")
    assert "need_uw" in results.warnings and "Aisle" not in results.warnings
    assert "Aisle" in results.notes
