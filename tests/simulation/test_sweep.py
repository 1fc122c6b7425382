import json
import signal

import numpy as np
import pytest
import xarray as xr

import vpswipt as vp
from vpswipt.simulation.resolve import recordings

BASE = vp.Scenario(schemes=["zf", "vp"], power_db=[10, 20], trials=5000)
pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")


def assert_same(point, alone):
    point = point.isel(user=slice(alone.sizes["user"]))
    for name in alone.data_vars:
        np.testing.assert_array_equal(
            point[name].values, alone[name].values, name, strict=name != "stop_reason"
        )


class Counted:
    """ZF that counts its calls, and may raise Ctrl-C at one. Neither is a setting."""

    name, depends_on_power = "counted", False

    def __getstate__(self):
        return {}

    def __init__(self, at=None):
        self.antennas, self.at = [], at

    def transmit(self, H, u, context):
        self.antennas.append(H.shape[2])
        if len(self.antennas) == self.at:
            signal.raise_signal(signal.SIGINT)
        return vp.ZF().transmit(H, u, context)


def test_each_point_is_that_scenario_to_the_bit(tmp_path):
    scenario = BASE.replace(receiver="power-split:conversion_noise_db=0", precision=0.2, cdf=True)
    grid = {
        "users": [1, 2],
        "receiver.harvest_fraction": np.array([0.5, 0.9]),
        "channel.correlation": "0:0.5:0.5",
    }
    results = vp.sweep(scenario, grid, out=tmp_path)
    assert results.user_ser.dims == (
        "scheme",
        "power_db",
        "users",
        "receiver_harvest_fraction",
        "channel_correlation",
        "user",
    )
    for users, share, rho in (1, 0.9, 0), (2, 0.5, 0.5):
        receiver = vp.PowerSplit(share, conversion_noise_db=0)
        alone = vp.simulate(
            scenario.replace(users=users, receiver=receiver, channel=vp.Rayleigh(rho)), 1
        )
        assert_same(
            results.sel(users=users, receiver_harvest_fraction=share, channel_correlation=rho),
            alone,
        )
    assert results.user_harvested_power.sel(users=1, user=1).isnull().all()
    xr.testing.assert_identical(vp.load_results(tmp_path), results)


def test_a_schemes_key_is_set_wherever_it_belongs():
    scenario = BASE.replace(schemes=["zf", "vp-eh:max_offset=3", vp.VPSWIPT(0.5)], trials=500)
    results = vp.sweep(scenario, {"scheme.max_offset": [1, 2], "power_db": [5, 15, 25]})
    assert results.scheme.values.tolist() == ["zf", "vp-eh", "vp-swipt:eta=0.5"]
    schemes = ["zf", "vp-eh:max_offset=2", "vp-swipt:eta=0.5,max_offset=2"]
    assert_same(
        results.sel(scheme_max_offset=2),
        vp.simulate(scenario.replace(schemes=schemes, power_db="5:10:25")),
    )


def test_values_of_every_kind_have_labels():
    grid = {"path_loss_db": "[0,6],3", "channel": "rayleigh,rician:k_factor=2,correlation=0.1"}
    results = vp.sweep(BASE.replace(trials=50), grid)
    assert results.path_loss_db.values.tolist() == ["[0,6]", "3"]
    point = {"path_loss_db": "[0,6]", "channel": "rician:k_factor=2,correlation=0.1"}
    assert_same(results.sel(point), vp.simulate(BASE.replace(trials=50, **point)))


def test_a_swept_field_may_be_left_out():
    fields = {"users": 3, "schemes": "zf", "power_db": 60, "trials": 9, "frequency_hz": 1e9}
    results = vp.sweep(fields, {"antennas": [3, 4], "distance_m": [1, 10]})
    near, far = results.harvested_power.values.reshape(2, 2).T
    assert near / far == pytest.approx([100, 100])


def test_an_impossible_point_is_named_before_any_runs_or_skipped():
    scheme = Counted()
    with pytest.raises(vp.InputError, match=r"1 of the sweep's 3 points .* at users=3, users is 3"):
        vp.sweep(BASE.replace(schemes=scheme), {"users": [1, 2, 3]})
    assert scheme.antennas == []
    with pytest.warns(vp.ResultWarning, match="at users=3"):
        results = vp.sweep(BASE, {"users": [3, 1]}, skip_impossible=True)
    skipped = results.sel(users=3)
    assert skipped.ser.isnull().all() and (skipped.stop_reason == "skipped").all()
    assert not skipped.trials.any() and "Skipped users=3" in results.notes


def test_added_values_are_all_that_is_computed_and_none_may_go(tmp_path):
    scheme = Counted()
    scenario = BASE.replace(schemes=scheme)
    vp.sweep(scenario, {"antennas": [2, 4], "qam": [4]}, out=tmp_path)
    scheme.antennas.clear()
    more = {"qam": [4], "antennas": [4.0, 3, 2]}
    results = vp.sweep(scenario, more, out=tmp_path, resume=True)
    assert set(scheme.antennas) == {3}
    xr.testing.assert_identical(results, vp.sweep(scenario, more))
    longer = scenario.replace(trials=9000)
    xr.testing.assert_identical(
        vp.sweep(longer, more, out=tmp_path, resume=True), vp.sweep(longer, more)
    )
    for changed, grid, message in [
        (longer, {"qam": [4], "antennas": [2, 3]}, "holds the point antennas=4"),
        (longer.replace(seed=1), more, "seed was 0"),
        (scenario, more, "already holds"),
    ]:
        with pytest.raises(vp.InputError, match=message):
            vp.sweep(changed, grid, out=tmp_path, resume=True)
    with pytest.raises(vp.InputError, match="it is a sweep"):
        vp.simulate(longer, out=tmp_path, resume=True)


def test_an_interrupted_sweep_resumes_to_the_same_bits(tmp_path):
    scenario, grid = BASE.replace(trials=200_000), {"antennas": [2, 3, 4]}
    with pytest.raises(vp.RunInterrupted) as stopped:
        vp.sweep(scenario.replace(schemes=Counted(70)), grid, 1, out=tmp_path)
    reasons = stopped.value.results.stop_reason.values[0, 0].tolist()
    assert reasons == ["trials", "interrupted", "waiting"]
    scenario = scenario.replace(schemes=Counted())
    xr.testing.assert_identical(
        vp.sweep(scenario, grid, out=tmp_path, resume=True), vp.sweep(scenario, grid)
    )


@pytest.mark.parametrize("grid", [{"antennas": [2, 3, 4]}, None], ids=["sweep", "one run"])
def test_extending_a_finished_run_and_stopping_it_loses_nothing(tmp_path, grid):

    def run(scheme, trials, **options):
        scenario = BASE.replace(schemes=scheme, trials=trials)
        if grid:
            return vp.sweep(scenario, grid, 1, **options)
        return vp.simulate(scenario, 1, **options)

    first = run(Counted(), 4000, out=tmp_path)  # Less than one chunk.
    for at in (1, 3):
        with pytest.raises(vp.RunInterrupted) as stopped:
            run(Counted(at), 1e9, out=tmp_path, resume=True)
        for results in stopped.value.results, vp.load_results(tmp_path):
            assert (results.trials >= 4000).all() and results.ser.notnull().all()
            waiting = results.trials == 4000
            assert results.ser.where(waiting).equals(first.ser.where(waiting))
            assert not grid or waiting.sel(antennas=[3, 4]).all()
    longer = run(Counted(), 20_000, out=tmp_path, resume=True)
    xr.testing.assert_identical(longer, run(Counted(), 20_000))


@pytest.mark.parametrize(
    ("swept", "room", "reads"), [("qam", 0, 1), ("file", 2**30, 3), ("file", 0, 7)]
)
def test_a_file_is_read_once_unless_there_is_no_room(tmp_path, monkeypatch, swept, room, reads):
    files, opened = [tmp_path / f"{n}.npy" for n in range(3)], []
    for n, file in enumerate(files):
        np.save(file, vp.Rayleigh().draw(np.random.default_rng(n), 50, 2, 3))
    read = recordings.read_channels
    monkeypatch.setattr(
        recordings, "read_channels", lambda *a, **k: opened.append(a) or read(*a, **k)
    )
    monkeypatch.setattr("vpswipt.simulation.sweeps.run.MAX_HELD_BYTES", room)
    scenario = BASE.replace(channel_file=files[2], qam=64, trials=100)
    grid = {"qam": [4, 16, 64]} if swept == "qam" else {"channel_file": files}
    results = vp.sweep(scenario, grid, out=tmp_path / "out")
    assert len(opened) == reads
    assert_same(results.isel(dict.fromkeys(grid, 2)), vp.simulate(scenario))


def test_a_warning_comes_once_and_names_its_points():
    with pytest.warns(vp.ResultWarning) as caught:
        vp.sweep(BASE.replace(trials=9), {"path_loss_db": [0, -3], "qam": [4, 16]})
    assert [str(x.message)[:70] for x in caught] == [
        "At path_loss_db=-3, qam=4; path_loss_db=-3, qam=16: A path_loss_db of -"[:70]
    ]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"trials": [1, 2]}, "trials cannot be swept"),
        ({"antenas": [2]}, "did you mean 'antennas'"),
        ({"path_loss_db": [[0, [1]], 3]}, "path_loss_db is"),
        ({"antennas": []}, "0 values"),
        ({"antennas": 4}, "give a list"),
        ({"antennas": [4, 4.0]}, "twice"),
        ({"antennas": "[4,5"}, "write values as"),
        ({"scheme.theta": [0.5]}, "none of the schemes"),
        ({"receiver.harvest_fraction": [0.5]}, "choose the receiver power-split"),
        ({"seed": range(10**12)}, "at most 2000"),
        ({"seed": range(100), "antennas": range(2, 100)}, "9800 points"),
        ({"seed": range(2000), "power_db": "0:0.1:50"}, "cells"),
    ],
)
def test_bad_grids(grid, message):
    with pytest.raises(vp.InputError, match=message):
        vp.sweep(BASE, grid)


def test_the_command_joins_a_files_table_and_its_flags(cli, tmp_path):
    file = tmp_path / "s.toml"
    file.write_text(
        'users = 3\nschemes = ["zf"]\npower_db = 10\ntrials = 50\nreceiver = "time-switch"\n'
        "[sweep]\nantennas = [9]\nreceiver.harvest_fraction = [0.2, 0.6]\n"
    )
    code, out, _ = cli("run", file, "--sweep", "antennas=3,4", "--out", tmp_path / "out")
    assert code == 0 and "receiver_harvest_fraction" in out
    xr.testing.assert_identical(
        vp.load_results(tmp_path / "out"), vp.sweep(file, {"antennas": [3, 4]})
    )
    export = ("export", tmp_path / "out", "--to", "pgfplots", "--overwrite")
    assert "say which goes on the x axis" in cli(*export)[2]
    assert cli(*export, "--x", "antennas")[0] == cli(*export, "--at", "antennas=4")[0] == 0
    assert "has only 3, 4" in cli(*export, "--at", "antennas=5")[2]
    with pytest.raises(vp.InputError, match="give it to sweep"):
        vp.Scenario.from_file(file)


def test_a_field_that_the_sweep_displaces_is_warned_of():
    fields = {"schemes": "zf", "trials": 5, "path_loss_db": 20, "noise_db": -90}
    with pytest.warns(
        vp.ResultWarning, match="distance_m takes the place of the scenario's path_loss_db"
    ):
        vp.sweep(fields, {"distance_m": [1], "frequency_hz": [1e9]})


def test_the_stored_scenario_keeps_the_keys_that_are_not_swept():
    fields = {"schemes": "zf", "trials": 5, "channel": "rician:correlation=0.7"}
    results = vp.sweep(fields, {"channel.k_factor_db": [0, 10]})
    assert json.loads(results.scenario)["channel"] == "rician:spacing=0.5,correlation=0.7"


def test_swept_files_keep_their_names_wherever_the_scenario_is_named_from(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    np.save(tmp_path / "sub/a.npy", np.array([[1j, 1, 0]]))
    file = tmp_path / "sub/s.toml"
    file.write_text('schemes = "zf"\ntrials = 5\naxes = "km"\n[sweep]\nchannel_file = ["a.npy"]\n')
    monkeypatch.chdir(tmp_path)
    first = vp.sweep("sub/s.toml", out="out")
    assert first.channel_file.item() == "a.npy"
    assert vp.sweep(file, out="out", resume=True).ser.equals(first.ser)


def test_code_objects_are_told_apart():
    codes = [vp.NRLDPC(32, 64), vp.NRLDPC(16, 64)]
    results = vp.sweep(
        BASE.replace(schemes="zf", power_db=80, block_length=32, trials=5), {"code": codes}
    )
    assert results.goodput.values.ravel().tolist() == [1, 0.5]


def test_sel_finds_a_value_as_it_is_written_and_as_it_was_given(tmp_path):
    shares, powers = np.arange(0, 1, 0.1), np.arange(-0.3, 0.4, 0.1)
    assert shares[3] != 0.3 and powers[3] != 0
    scenario = BASE.replace(receiver="time-switch", trials=10, power_db=powers)
    swept = vp.sweep(scenario, {"receiver.harvest_fraction": shares}, out=tmp_path)
    name = "receiver_harvest_fraction"
    for results in swept, vp.load_results(tmp_path), swept.isel({name: slice(2, 9)}).copy(True):
        rate = results.rate.sel(scheme="zf")
        wanted = swept.rate.isel({"scheme": 0, "power_db": 3, name: 3}).item()
        for share in 0.3, shares[3], [0.3], slice(0.3, 0.3):
            assert rate.sel({"power_db": 0, name: share}).item() == wanted
        with pytest.raises(KeyError):
            rate.sel({name: 0.3001})
    own = xr.DataArray(1 - shares, {name: shares})
    assert (swept.rate / own).sizes == swept.rate.sizes
    assert vp.simulate(scenario).ser.sel(power_db=0).size == 2
    vp.export(swept, "csv", tmp_path / "all.csv")
