import pickle

import numpy as np
import pytest

from vpswipt import VPSWIPT
from vpswipt.errors import InputError
from vpswipt.link import PowerSplit, Rayleigh
from vpswipt.modulation import QAM
from vpswipt.simulation import Scenario, simulate


def test_the_defaults_are_the_papers():
    s = Scenario()
    assert (s.users, s.antennas, s.qam, s.noise_db, s.outage_rate) == (2, 2, 4, 0, 2)
    assert s.schemes == ("zf", "vp", "vp-eh", "vp-swipt", "energy-beam")
    assert s.power_db == tuple(range(0, 41, 2))
    assert (s.channel, s.trials, s.seed) == (Rayleigh(), 100_000, 0)


@pytest.mark.parametrize(
    ("given", "levels"),
    [
        ("0:0.1:0.3", (0, 0.1, 0.2, 0.3)),
        ("10:-5:-1", (10, 5, 0)),
        ("3:5", (3, 4, 5)),
        ("[10, −20 30]", (10, -20, 30)),
        ("25", (25,)),
        (np.float32(25), (25,)),
        (np.array([[0, 10]]), (0, 10)),
        (range(0, 11, 10), (0, 10)),
    ],
)
def test_powers_in_every_form(given, levels):
    assert Scenario(power_db=given).power_db == levels


def test_objects_and_numpy_values_are_accepted():
    s = Scenario(
        users=np.int64(3),
        antennas=4.0,
        qam=QAM(16),
        trials=1e6,
        schemes=VPSWIPT(eta=0.5),
        receiver=PowerSplit(0.9),
        path_loss_db=np.array([1, 2, 3]),
    )
    assert (s.users, s.antennas, s.qam, s.trials, s.outage_rate) == (3, 4, 16, 10**6, 4)
    assert s.path_loss_db == (1, 2, 3)
    assert pickle.loads(pickle.dumps(s)) == s
    assert Scenario(**s.model_dump()).receiver == s.receiver
    assert hash(s.replace()) == hash(s)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"trails": 10}, "'trails'; did you mean 'trials'"),
        ({"snr_db": 10}, "did you mean 'power_db'"),
        ({"users": 3}, "users is 3 but antennas is 2"),
        ({"users": 65, "antennas": 100}, "users is 65"),
        ({"antennas": 4097}, "antennas is 4097"),
        ({"users": True}, "users is True"),
        ({"qam": 8}, "square"),
        ({"schemes": "zf,vp"}, "repeat --scheme"),
        ({"noise_db": 10**400}, "noise_db is inf"),
        ({"schemes": []}, "schemes is empty"),
        ({"schemes": ["vp", "vp"]}, "'vp' twice"),
        ({"schemes": ["vp-swift"]}, "did you mean 'vp-swipt'"),
        ({"power_db": [1], "power_dbm": [1], "noise_db": 0}, "both power_db and power_dbm"),
        ({"noise_db": 0, "noise_dbm": 0}, "both noise_db and noise_dbm"),
        ({"power_dbm": 30}, "give noise_dbm"),
        ({"power_db": "0:40:2"}, "start:step:stop"),
        ({"power_db": "0:0:5"}, "start:step:stop"),
        ({"power_db": "0:1e-9:5"}, "start:step:stop"),
        ({"power_db": "0:2,5:10"}, "decimal points"),
        ({"power_db": [10, np.nan]}, "power_db is nan"),
        ({"power_db": [10, 10]}, "twice"),
        ({"power_db": []}, "0 values"),
        ({"trials": 2.5}, "trials is 2.5"),
        ({"seed": -1}, "seed is -1"),
        ({"precision": 5}, "precision is 5"),
        ({"precision": "berr=0.1"}, "did you mean 'ber'"),
        ({"precision": {"ber": 2}}, "precision is 2"),
        ({"precision": "ber=0,1"}, "decimal point"),
        ({"precision": {"user_missed": 0.1}}, "no metric"),
        ({"variable": 3, "channel_file": "a.mat"}, "variable is 3; give a text"),
        ({"csi_error": "a lot"}, r"csi_error is 'a lot'; give a finite number in \[0, 1\)"),
        ({"receiver": "time-switch:harvest_fraction=[0.1,0.2,0.3]"}, "one value per user"),
        ({"metrics": ["crest"]}, "one of your own is an object"),
        ({"estimator": "count"}, "did you mean 'counting'"),
        ({"csi_error": 1}, "csi_error is 1"),
        ({"block_length": 10**7}, "block_length is 10000000"),
        ({"path_loss_db": [1, 2, 3]}, "one value per user"),
        ({"channel": "rician:k_factor=1,angles=[0]"}, "one value per user"),
        ({"channel": "drive.mat"}, "channel_file"),
        ({"channel": "rayleigh", "channel_file": "a.mat"}, "both channel and channel_file"),
        ({"channel": np.ones(3)}, "shape"),
        ({"channel": np.full((2, 2), np.nan)}, "NaN"),
        ({"channel": np.eye(2), "users": 3}, "give at most 2"),
        ({"channel": np.eye(2), "antennas": 3}, "antennas is 3"),
        ({"channel": np.ones((5, 2))}, "give users"),
        ({"axes": "nkm"}, "no channel_file"),
        ({"normalize": "no"}, "true or false"),
        ({"receiver": "power-split:harvest_fraction=1.1"}, "harvest_fraction is 1.1"),
        ({"receiver": "power-split:conversion_noise_db=0,conversion_noise_dbm=0"}, "both"),
        ({"harvester": "measured"}, "needs file"),
        ({"estimator": "importance", "csi_error": 0.01}, "does not cover a csi_error"),
        ({"estimator": "importance", "channel": "rician:k_factor=1"}, "does not cover"),
        ({"estimator": "importance", "channel": "rayleigh:correlation=0.5"}, "does not cover"),
        ({"estimator": "importance", "channel_file": "a.mat"}, "does not cover recorded"),
    ],
)
def test_bad_fields_get_one_clear_line(fields, message):
    with pytest.raises(InputError, match=message) as error:
        Scenario(**fields)
    assert "\n" not in str(error.value)


def test_a_scenario_does_not_change():
    H = np.eye(2, dtype=complex)
    s = Scenario(channel=H)
    H[0, 0] = 5
    assert s == Scenario(channel=np.eye(2)) != Scenario(channel=H)
    with pytest.raises(InputError, match="replace"):
        s.seed = 3


def test_replace_recomputes_defaults_and_displaces_the_other_unit():
    s = Scenario(power_db=10).replace(qam=16, power_dbm=20, noise_dbm=-90)
    assert (s.outage_rate, s.power_db, s.power_dbm, s.noise_db) == (4, None, (20,), None)


def test_simulate_checks_what_it_is_given():
    with pytest.raises(InputError, match="scenario is a dict"):
        simulate({"users": 2})
    with pytest.raises(InputError, match="trials is -1"):
        simulate(Scenario().model_copy(update={"trials": -1}))
    with pytest.raises(InputError, match="workers is 0"):
        simulate(Scenario(), 0)


def test_paths_in_a_file_are_relative_to_it_and_overrides_win(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/curve.csv").write_text("input_dbm,efficiency_percent\n-10,20\n0,50\n")
    file = tmp_path / "s.toml"
    file.write_text(
        'channel_file = "data/h.npy"\naxes = "nkm"\nharvester = "measured:file=data/curve.csv"\n'
        "power_db = [0, 10]\nnoise_db = -3\ntrials = 1e4\nseed = 4\n",
        encoding="utf-16",
    )
    s = Scenario.from_file(file, seed=5, power_dbm=30)
    assert s.channel_file == tmp_path / "data/h.npy"
    assert s.harvester(1e-3) == pytest.approx(5e-4)
    assert (s.trials, s.seed, s.power_db, s.power_dbm) == (10_000, 5, None, (30,))
    assert str(Scenario.from_file(file, channel_file="b.npy").channel_file) == "b.npy"
    assert Scenario.from_file(file, channel="rayleigh").channel_file is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("user = 2", "s.toml: unknown scenario field 'user'; did you mean 'users'"),
        ("[scenario]\nusers = 2", "starts a table"),
        ("qam = 5", "s.toml: qam is 5"),
        ("power_db = 10:20:30", "quotes"),
    ],
)
def test_errors_in_a_file_name_it(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Scenario.from_file(tmp_path / "s.toml")
