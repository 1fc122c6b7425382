"""What a message advises must be near the mark, and must work."""

import re
import warnings

import numpy as np
import pytest

import vpswipt as vp


@pytest.mark.parametrize(
    ("given", "guess"),
    [
        ("ceiling_fans", None),
        ("doppler", None),
        ("cyclic_prefix", None),
        ("uplink", None),
        ("frequency", "frequency_hz"),
        ("need_dbm", "energy_need_dbm"),
        ("antenas", "antennas"),
        ("sede", "seed"),
    ],
)
def test_a_field_is_guessed_only_where_it_is_close(given, guess):
    with pytest.raises(vp.InputError, match=f"did you mean '{guess}'" if guess else "choose from"):
        vp.Scenario(**{given: 1})


@pytest.mark.parametrize(("users", "antennas"), [(2, 1), (100, 1), (3, 2), (100, 128)])
def test_the_serving_that_is_advised_is_taken(users, antennas):
    with pytest.raises(vp.InputError) as refusal:
        vp.Scenario(users=users, antennas=antennas)
    serving = re.search("such as '(.*)'", str(refusal.value))[1]
    assert vp.Scenario(users=users, antennas=antennas, serving=serving).users == users


def test_positions_may_be_a_list_of_arrays():
    rows = list(np.array([[2, 0], [3, 1.5]]))
    assert vp.Scenario(positions_m=rows, frequency_hz=1e9).positions_m == ((2, 0, 0), (3, 1.5, 0))


@pytest.mark.parametrize(
    "devices",
    [{"users": 1, "energy_users": 1023}, {"users": 1024, "serving": "round-robin:users=1"}],
)
def test_every_device_counts_in_the_size_of_a_block(devices):
    with pytest.raises(vp.InputError, match="with 1024 devices give at most 65536"):
        vp.Scenario(antennas=1, block_length=500_000, **devices)
    assert vp.Scenario(antennas=1, block_length=65_536, **devices).block_length == 65_536


@pytest.mark.parametrize(
    "command",
    [
        ["run"],
        ["run", "--power-db", "20", "--require", "ser=0.2"],
        ["run", "--sweep", "antennas=2,3"],
        ["run", "--power-db", "20", "--tune", "antennas=2,3", "--require", "ser=0.2"],
        ["size", "--ser", "0.1"],
    ],
)
def test_a_metric_that_is_asked_for_is_printed(cli, command, tmp_path):
    asked = ["--metric", "shannon_rate", "--metric", "eirp", "--out", tmp_path, "--no-figures"]
    code, out, _ = cli(*command, "--scheme", "zf", "--trials", "500", *asked)
    assert code == 0 and "Shannon" in out and "EIRP" in out


def test_pilots_in_a_fade_of_the_tones_get_advice_that_helps():
    link = vp.Scenario(
        **{"users": 2, "energy_users": 20, "antennas": 8, "block_length": 64, "pilots": 4},
        **{"schemes": "vp-beam:ser_target=1e-3", "power_db": 50, "trials": 3000},
    )
    with pytest.warns(vp.ResultWarning, match="tones cancel.*aim=mean") as caught:
        twice_the_pilots = vp.simulate(link.replace(pilots=8)).ser.item()
    assert "so give more pilots" not in str(caught[0].message)
    with warnings.catch_warnings(action="ignore"):
        one_tone = vp.simulate(link.replace(schemes="vp-beam:ser_target=1e-3,aim=mean"))
    assert one_tone.ser_high.item() < twice_the_pilots
    assert "tones" not in one_tone.notes
