"""Every public exception and value can go to another process, and come back the same."""

import copyreg
import enum
import pickle

import nakagami_channel
import numpy as np
import pytest
import xarray as xr

import vpswipt as vp
from vpswipt.arrays import read_only
from vpswipt.specs import Spec

H, U = np.array([[1, 0.3j], [0.2, 1]]), np.array([1 + 1j, 1 - 1j])
CLASSES = {name: x for name in vp.__all__ if isinstance(x := getattr(vp, name), type)}
PROTOCOLS = [4, 5]  # Only the second keeps an array read-only by itself.


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """Some instances of each public class. A part that needs no keys needs no entry."""
    curve = tmp_path_factory.mktemp("curve") / "curve.csv"
    curve.write_text("input_dbm,efficiency_percent\n-10,20\n0,50\n")
    results, qam = vp.simulate(vp.Scenario(schemes="zf", trials=10)), vp.QAM(16)
    assert not qam.points.flags.writeable  # and now cached
    with pytest.raises(vp.InputError) as bad_field:
        vp.Scenario(trials=-1)
    found = {
        "InputError": [vp.InputError("bad"), bad_field.value],
        "ResultWarning": [vp.ResultWarning("doubt")],
        "RunInterrupted": [vp.RunInterrupted(results, 15)],
        "Status": list(vp.Status),
        "QAM": [qam, vp.QAM(4, tau=5)],
        "PSK": [vp.PSK(8)],
        "Constellation": [vp.Constellation([0, 1j], tau=3)],
        "NRLDPC": [vp.NRLDPC(100, 200, 4, 7)],
        "Scheme": [],  # a protocol
        "Context": [vp.Context(qam, 2.0, energy_needs=np.ones(2))],
        "Transmission": [vp.precode(H, U, "vp", 4)],
        "ClosestPoint": [vp.ClosestPoint(U, np.ones(1), np.ones(1, bool), np.zeros(1, np.uint8))],
        "LeastPower": [vp.LeastPower(np.ones(1), H, H, *np.ones((3, 2)), *np.ones((2, 1), bool))],
        "LinearBeams": [vp.LinearBeams(H, H, *np.ones((3, 2)), *np.ones((2, 1), bool))],
        "Arrival": [vp.Arrival(*[read_only(H)] * 4, 1.0, read_only(np.ones(2)))],
        "MeasuredHarvester": [vp.MeasuredHarvester(curve)],
        "Rician": [vp.Rician(k_factor=3, angles=(0, 30))],
        "PassiveSurface": [vp.PassiveSurface(4, position_m=(0, 1), bits=2)],
    }
    curve.unlink()  # Another process may not see the file.
    for name in CLASSES.keys() - found.keys() - {"Scenario"}:
        found[name] = [CLASSES[name]()]
    parts = [x for some in found.values() for x in some if isinstance(x, Spec)]
    found["Scenario"] = [
        vp.Scenario(channel=H, precision={"rate": 0.1}),
        vp.Scenario(channel=nakagami_channel.Nakagami(), power_dbm=0, noise_dbm=-80),
        vp.Scenario(channel_file="h.mat", axes="kmn"),
        vp.Scenario(distance_m=3, frequency_hz=1e9, path_loss_model="inf-dh"),
        vp.Scenario(
            schemes=[part for part in parts if hasattr(part, "transmit")],
            block_length=2,
            channel=found["Rician"][0],
            receiver=found["PowerSplit"][0],
            harvester=found["MeasuredHarvester"][0],
        ),
    ]
    return found | {"results": [results]}


def assert_same(copy, value):
    assert type(copy) is type(value)
    if isinstance(value, np.ndarray):
        np.testing.assert_array_equal(copy, value, strict=True)
        assert copy.flags.writeable == value.flags.writeable
    elif isinstance(value, xr.Dataset):
        assert copy.identical(value)
    elif isinstance(value, BaseException):
        assert copy.args == value.args and vars(copy).keys() == vars(value).keys()
        for name in vars(value):
            assert_same(getattr(copy, name), getattr(value, name))
    elif hasattr(value, "__dict__") and not isinstance(value, enum.Enum):
        for name in vars(value):
            assert_same(getattr(copy, name), getattr(value, name))
        if isinstance(value, Spec | vp.QAM | vp.NRLDPC):
            assert copy == value and hash(copy) == hash(value)
    else:
        assert copy == value


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("name", [*CLASSES, "results"])
def test_it_survives_pickling(examples, name, protocol, monkeypatch):
    for value in examples[name]:
        # Importing Dask gives exceptions another way to pickle, which would hide a fault in ours.
        monkeypatch.delitem(copyreg.dispatch_table, type(value), raising=False)
        assert isinstance(value, CLASSES.get(name, xr.Dataset))
        assert_same(pickle.loads(pickle.dumps(value, protocol)), value)


def test_a_scenario_stays_equal_and_knows_which_fields_were_given(examples):
    for scenario in examples["Scenario"]:
        copy = pickle.loads(pickle.dumps(scenario))
        assert copy.model_fields_set == scenario.model_fields_set
        if not isinstance(scenario.channel, nakagami_channel.Nakagami):
            assert copy == scenario and hash(copy) == hash(scenario)
