"""Every field is held to its one declaration, which nothing else needs to repeat."""

import dataclasses

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.simulation.describe.declaration import ANY
from vpswipt.simulation.describe.scenario import DECLARATIONS, describe
from vpswipt.simulation.resolve.plan import resolve

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

PLACES = {"frequency_hz": 915e6}
METRES = PLACES | {"distance_m": 3}
STORES = {"storage_j": 1, "block_s": 1, "energy_need_dbm": 0}
FILE = {"channel_file": "H.npy"}
SITE = PLACES | {"positions_m": [[2, 0], [3, 9]]}
MOUNTS = [{"position_m": [0, y, 3], "columns": 2} for y in (0, 9)]

# For each field, another value than its default, and the fields that it cannot do without.
OTHER = {
    **{"users": 1, "antennas": 3, "qam": 16, "schemes": "zf", "power_db": 3, "noise_db": 3},
    **{"constellation": "psk:order=2", "tau": 5},
    **{"access_points": MOUNTS, "coherent": False},
    **{"access_points_file": "mounts.csv", "path_loss_model": "inf-dh", "shadowing_db": 3},
    **{"walls": [{"from_m": [1, -9], "to_m": [1, 9], "loss_db": 3}], "extra_loss_db": 2},
    **{"trials": 7, "seed": 1, "precision": 0.1, "estimator": "counting", "outage_rate": 1},
    **{
        "channel": "rayleigh:correlation=0.1",
        "channel_file": "H.npy",
        "variable": "H",
        "axes": "nkm",
    },
    **{"normalize": True, "skip_singular": True, "path_loss_db": 3, "csi_error": 0.1, "cdf": True},
    **{"block_length": 2, "receiver": "power-split", "harvester": "logistic", "max_nodes": 99},
    **{"max_bytes": 9999, "metrics": "eirp", "energy_users": 1, "energy_need_dbm": 0},
    **{"distance_m": 2, "frequency_hz": 1e9, "path_loss_exponent": 3, "antenna_gain_db": 2},
    **{"require": "ser=0.1", "scaling": "mean", "code": "nr-ldpc", "transmit_evm": 0.1},
    **{"receive_evm": 0.1, "pilots": 2, "amplifier": "clip", "antenna_limit": 1, "title": "A"},
    **{"eirp_limit_dbm": 50, "transmit_gain_db": 2, "positions_m": [[2, 0], [3, 1]], "blocks": 2},
    **{"devices_file": "d.csv", "placement": "disc", "serving": "round-robin", "storage_j": 2},
    **{"charging": "greedy", "block_s": 2, "channel_memory": 1, "tolerated_outage": 0.2},
    **{"power_dbm": 20, "noise_dbm": 3, "surface": "passive:elements=2"},
    **{"subcarriers": 2, "bandwidth_hz": 1e7, "delay_profile": "tgn-e", "allocation": "common"},
    **{"knowledge": "sounding", "phase_error_deg": 5, "wake_j": 0.5, "startup_j": 0.5},
}
BESIDE = {
    **dict.fromkeys(["positions_m", "placement", "devices_file"], PLACES),
    **dict.fromkeys(
        ["distance_m", "frequency_hz", "path_loss_exponent", "antenna_gain_db"], METRES
    ),
    **dict.fromkeys(["charging", "storage_j", "knowledge", "wake_j", "startup_j"], STORES),
    **dict.fromkeys(["access_points", "access_points_file", "walls"], SITE),
    "path_loss_model": SITE | {"shadowing_db": 0},
    "coherent": SITE | {"access_points": MOUNTS},
    "axes": FILE,
    "delay_profile": {"bandwidth_hz": 2e7},
    "variable": {"channel_file": "H.npz"},
    "power_dbm": {"noise_dbm": 0},
    "scaling": {"schemes": "zf"},
    **dict.fromkeys(["code", "pilots"], {"block_length": 64}),  # noqa: RUF024
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    H = vp.Rayleigh().draw(np.random.default_rng(0), 5, 2, 2)
    np.save("H.npy", H)
    np.savez("H.npz", H=H)
    (tmp_path / "d.csv").write_text("x_m,y_m\n2,0\n3,1\n")
    (tmp_path / "mounts.csv").write_text("x_m,y_m,z_m,columns\n0,0,3,2\n")


def changed(key, **more):
    return vp.Scenario(**BESIDE.get(key, {}) | {key: OTHER[key]} | more)


def test_every_field_is_tried_here():
    assert set(OTHER) == set(DECLARATIONS) == set(vp.Scenario.model_fields)


@pytest.mark.parametrize("key", DECLARATIONS)
def test_a_checkpoint_notices_a_field_unless_it_may_change(key):
    beside = BESIDE.get(key, {})
    before, after = (
        resolve(scenario).fingerprint().to_store({})
        for scenario in (
            vp.Scenario(**{} if beside is PLACES else beside),
            changed(key),
        )
    )
    assert (before == after) == DECLARATIONS[key].may_change


@pytest.mark.parametrize("key", DECLARATIONS)
def test_a_field_that_holds_objects_is_declared_to_take_parts(key):
    value = getattr(changed(key), key)
    holds_objects = any(map(dataclasses.is_dataclass, np.ravel(np.array(value, object))))
    by_their_strings = "schemes", "metrics", "constellation"
    assert DECLARATIONS[key].is_part == (holds_objects or key in by_their_strings)


def test_an_object_in_any_other_field_is_refused():
    with pytest.raises(TypeError, match="seed holds an object"):
        describe(vp.Scenario().model_copy(update={"seed": object()}))


@pytest.mark.parametrize("key", [key for key in DECLARATIONS if DECLARATIONS[key].untilted != ANY])
def test_importance_sampling_refuses_a_field_that_does_not_bear_it(key):
    with pytest.raises(vp.InputError) as refusal:
        changed(key, estimator="importance")
    assert DECLARATIONS[key].untilted in str(refusal.value)


def test_a_new_field_must_say_whether_it_does():
    (first, *_) = dataclasses.fields(DECLARATIONS["seed"])
    assert (first.name, first.default) == ("untilted", dataclasses.MISSING)


@pytest.mark.parametrize("key", [key for key in DECLARATIONS if not DECLARATIONS[key].sweeps])
def test_a_sweep_refuses_a_field_that_it_may_not_vary(key):
    with pytest.raises(vp.InputError, match=f"{key} cannot be swept"):
        vp.sweep({}, {key: [OTHER[key]]})


@pytest.mark.parametrize("key", [key for key in DECLARATIONS if DECLARATIONS[key].whole_blocks])
def test_a_field_that_takes_whole_blocks_limits_their_length(key):
    many = {"antennas": 64}
    if key == "coherent":
        many = {"access_points": [row | {"rows": 16} for row in MOUNTS]}
    with pytest.raises(vp.InputError, match=f"{key} takes whole blocks"):
        resolve(
            changed(
                key, **many, block_length=131_000 if key == "subcarriers" else 200_000, schemes="zf"
            )
        )
