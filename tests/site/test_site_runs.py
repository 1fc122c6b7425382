"""A site's results do not depend on how, where or in what company it is run."""

import json
import pickle
import shutil
import signal
import sys
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

CURVE = "input_dbm,efficiency_percent\n-30,5\n-20,30\n-10,50\n10,40\n"
TABLE = """name,x_m,y_m,data,need_uw,storage_j,harvester
door,2,1,no,1,4e-6,measured:file=curve.csv
007,1.5,0,yes,2,5e-6,
1e3,2,-1,yes,1.5,3e-6,linear:efficiency=0.3
till,1,2,yes,,,
"""
RADIO = {
    "antennas": 3,
    "channel": "rician:k_factor=2",
    "frequency_hz": 915e6,
    "schemes": ["vp-beam:ser_target=0.01", "zf"],
    "power_dbm": [10, 14],
    "noise_dbm": -45,
    "csi_error": 0.01,
    "block_length": 4,
    "serving": "orthogonal:users=2",
    "charging": "greedy",
    "block_s": 1,
    "blocks": 6,
    "channel_memory": 0.5,
    "trials": 150,  # Two chunks and a part of one.
}
SITE = vp.Scenario(
    users=4,
    energy_users=2,
    placement="disc:inner_m=1,outer_m=3",
    energy_need_dbm=-27,
    storage_j=5e-6,
    harvester=["linear", "logistic:saturation=7e-5,steepness=2e4,midpoint=6e-5"] * 3,
    **RADIO,
)


@dataclass
class Emptiest:
    """A serving and a charging policy in one."""

    sharpness: float = 3.0
    name = "emptiest"

    def choose(self, state):
        return np.argsort(-state.waited, kind="stable")[:, : 1 + state.block % 2]

    def weights(self, state):
        return np.exp(-self.sharpness * state.stored / state.capacity)


OWN = SITE.replace(serving=Emptiest(), charging=Emptiest())


class Interrupting:
    """Ctrl-C, at a block of a chunk. It is no setting, so a resumed run may go without."""

    name = "interrupting"

    def __init__(self, at=None):
        self.at, self.calls = at, 0

    def __getstate__(self):
        return {}

    def choose(self, state):
        self.calls += 1
        if self.calls == self.at:
            signal.raise_signal(signal.SIGINT)
        return Emptiest().choose(state)


@pytest.fixture
def shop(tmp_path):
    folder = tmp_path / "shop"
    folder.mkdir()
    (folder / "curve.csv").write_text(CURVE)
    (folder / "devices.csv").write_text(TABLE)
    return vp.Scenario(devices_file=folder / "devices.csv", **RADIO)


def assert_same_bits(found, expected):
    """In each variable of `expected`. A sweep has NaN for the devices that a point lacks."""
    found = found.isel(user=slice(expected.sizes["user"]))
    for name in expected:
        np.testing.assert_array_equal(found[name].values, expected[name].values, name)


@pytest.mark.parametrize("scenario", [SITE, OWN], ids=["ours", "own"])
def test_the_number_of_workers_changes_no_bit(scenario):
    results = vp.simulate(scenario, workers=1)
    assert vp.simulate(scenario, workers=2).identical(results)
    assert 0.05 < results.energy_outage[0, 0] < 0.95


def test_a_cluster_gives_the_bits_of_threads(shop, tmp_path):
    distributed, cloudpickle = map(pytest.importorskip, ("distributed", "cloudpickle"))
    local = [vp.simulate(scenario, workers=1) for scenario in (shop, OWN)]
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    options |= {"local_directory": tmp_path, "n_workers": 1, "threads_per_worker": 2}
    cloudpickle.register_pickle_by_value(sys.modules[__name__])  # As a user's script travels.
    try:
        with (
            distributed.LocalCluster(**options) as cluster,
            distributed.Client(cluster, set_as_default=False) as client,
        ):
            for scenario, expected in zip((shop, OWN), local, strict=True):
                assert vp.simulate(scenario, scheduler=client).identical(expected)
    finally:
        cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


@pytest.mark.parametrize("stores", [True, False])
def test_other_schemes_and_powers_change_no_bit(stores):
    scenario = SITE.replace(trials=70, power_dbm=np.arange(10, 12 if stores else 45))
    if not stores:
        scenario = scenario.replace(storage_j=None, charging=None, schemes=["zf", "vp"])
    together = vp.simulate(scenario, workers=1)
    for row, column in (0, -1), (1, 0):
        fields = {"schemes": [scenario.schemes[row]], "power_dbm": scenario.power_dbm[column]}
        alone = vp.simulate(scenario.replace(**fields), workers=1)
        assert_same_bits(together.isel(scheme=[row], power_db=[column]), alone)


def test_an_episode_is_the_same_however_many_follow_it():
    class Keeping:
        name, unit = "keeping", ""

        def __call__(self, arrival):
            seen.append(arrival.x[:3].copy())
            return np.zeros(len(arrival.x))

    seen = []
    for trials in 3, 50:
        vp.simulate(SITE.replace(trials=trials, metrics=[Keeping()]), workers=1)
    assert len(seen) == 2 * 4 * 4
    assert np.array_equal(seen[:16], seen[16:])


def test_precision_stops_each_point_at_a_whole_chunk_of_its_own():
    scenario = SITE.replace(precision="energy_outage=0.1", trials=10_000, schemes=["zf"])
    results = vp.simulate(scenario, workers=2)
    assert (results.stop_reason == "precision").all()
    assert results.trials[0, 0] < results.trials[0, 1]
    for column, dbm in enumerate(scenario.power_dbm):
        point = results.isel(power_db=[column]).drop_vars("stop_reason")
        fixed = scenario.replace(precision=None, trials=point.trials.item(), power_dbm=dbm)
        assert_same_bits(vp.simulate(fixed, workers=1), point)
        assert point.energy_outage_high <= 1.1 * point.energy_outage


SWEEPS = {
    "serving.users": ([1, 3], lambda x: {"serving": f"orthogonal:users={x}"}),
    "storage_j": ([0, 1e-5], lambda x: {"storage_j": x}),
    "placement.outer_m": ([2, 4], lambda x: {"placement": f"disc:inner_m=1,outer_m={x}"}),
    "charging": (["neediest", "greedy"], lambda x: {"charging": x}),
    "blocks": ([1, 4], lambda x: {"blocks": x}),
    "users": ([0, 5], lambda x: {"users": x}),
}


@pytest.mark.parametrize("key", SWEEPS)
def test_a_point_of_a_sweep_is_a_run_of_its_own(key):
    values, fields_at = SWEEPS[key]
    scenario = SITE.replace(trials=10, harvester="linear", schemes=["vp-beam"])
    swept = vp.sweep(scenario, {key: values}, workers=1)
    for index, value in enumerate(values):
        alone = vp.simulate(scenario.replace(**fields_at(value)), workers=1)
        assert_same_bits(swept.isel({key.replace(".", "_"): index}), alone)


def test_a_sweep_goes_over_tables_of_different_lengths(shop, tmp_path):
    shorter = shop.devices_file.with_name("shorter.csv")
    shorter.write_text(TABLE.replace("007,1.5,0,yes,2,5e-6,\n", ""))
    scenario, files = shop.replace(trials=10), [shop.devices_file, shorter]
    swept = vp.sweep(scenario, {"devices_file": files}, workers=1, out=tmp_path / "out")
    for index, file in enumerate(files):
        alone = vp.simulate(scenario.replace(devices_file=file), workers=1)
        assert_same_bits(swept.isel(devices_file=index), alone)
    assert swept.user_harvested_power.isel(devices_file=1, user=3).isnull().all()
    assert "device" not in swept.coords


def test_ctrl_c_does_not_wait_for_the_end_of_an_episode():
    policy = Interrupting(at=20)
    endless = SITE.replace(serving=policy, blocks=10**6, schemes=["zf"], power_dbm=10, trials=2)
    with pytest.raises(vp.RunInterrupted) as stop:
        vp.simulate(endless, workers=1)
    assert policy.calls < 10**4
    assert stop.value.results.trials.item() == 0


def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path):
    scenario = SITE.replace(serving=Interrupting(), power_dbm=10, trials=64 * 12 + 5, blocks=3)
    with pytest.raises(vp.RunInterrupted) as stop:
        vp.simulate(scenario.replace(serving=Interrupting(at=6 * 5 + 3)), workers=1, out=tmp_path)
    assert 0 < stop.value.results.trials.max() < scenario.trials
    resumed = vp.simulate(scenario, workers=1, out=tmp_path, resume=True)
    assert resumed.identical(vp.simulate(scenario, workers=1))


def test_a_resume_knows_a_table_by_its_content_and_not_by_its_place(shop, tmp_path):
    out, folder = tmp_path / "out", tmp_path / "moved"
    vp.simulate(shop.replace(trials=70), workers=1, out=out)
    expected = vp.simulate(shop, workers=1)
    shutil.move(shop.devices_file.parent, folder)
    moved = shop.replace(devices_file=folder / "devices.csv")
    changes = [
        ("devices.csv", TABLE, "1.5,0,", "1.5,0.1,", "positions_m"),
        ("devices.csv", TABLE, "yes,2,", "yes,3,", "energy_need_dbm"),
        ("devices.csv", TABLE, "5e-6", "6e-6", "storage_j"),
        ("devices.csv", TABLE, "=0.3", "=0.4", "harvester"),
        ("devices.csv", TABLE, "2,yes,,", "2,no,,", "users"),
        ("curve.csv", CURVE, "-20,30", "-20,31", "harvester"),
    ]
    for name, text, old, new, field in changes:
        (folder / name).write_text(text.replace(old, new))
        with pytest.raises(vp.InputError, match=f"cannot resume.*{field}"):
            vp.simulate(moved, workers=1, out=out, resume=True)
        (folder / name).write_text(text)
    resumed = vp.simulate(moved, workers=1, out=out, resume=True)
    xr.testing.assert_equal(resumed, expected)
    assert vp.load_results(out).device.values.tolist() == ["007", "1e3", "till", "door"]


@pytest.mark.parametrize(
    "change",
    [
        {"serving": Emptiest(2.0)},
        {"charging": Emptiest(2.0)},
        {"charging": "greedy"},
        {"placement": "disc:inner_m=1,outer_m=4"},
        {"harvester": list(SITE.harvester[::-1])},
        {"blocks": 7},
        {"block_s": 2},
        {"channel_memory": 0.6},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_resume_is_refused_after_a_change(change, tmp_path):
    vp.simulate(OWN.replace(trials=2), workers=1, out=tmp_path)
    with pytest.raises(vp.InputError, match=f"cannot resume.*{next(iter(change))} was"):
        vp.simulate(OWN.replace(**change), workers=1, out=tmp_path, resume=True)


def test_memory_does_not_grow_with_the_blocks():
    scenario = SITE.replace(schemes=["zf-beam"], charging="neediest", power_dbm=10, trials=64)
    vp.simulate(scenario, workers=1)
    peaks = []
    for blocks in 12, 120:
        tracemalloc.start()
        vp.simulate(scenario.replace(blocks=blocks), workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # To keep the smallest thing, one number for each episode and device, would take twice this.
    assert peaks[1] - peaks[0] < (120 - 12) * 64 * 6 * 8 / 2


@pytest.mark.parametrize("charging", ["greedy", None])
def test_the_most_devices_run(charging):
    scenario = SITE.replace(users=1000, energy_users=24, harvester="linear", charging=charging)
    scenario = scenario.replace(schemes=["vp-beam"], power_dbm=30, blocks=3, trials=2)
    results = vp.simulate(scenario, workers=1).isel(scheme=0, power_db=0)
    assert (results.user_harvested_power > 0).sum() == 1024
    assert results.user_served.sum() == pytest.approx(2)


def test_a_scenario_comes_back_from_every_form(shop):
    placed = SITE.replace(
        positions_m=[[2, k, 0.5] for k in range(6)], storage_j=np.arange(6) * 1e-6
    )
    placed = placed.replace(energy_need_dbm=[-27] * 5 + [-np.inf])
    assert placed.placement is None
    for scenario in SITE, placed, shop:
        copies = [scenario.replace(), pickle.loads(pickle.dumps(scenario))]
        copies += [vp.Scenario(**scenario.model_dump())]
        assert all(copy == scenario and hash(copy) == hash(scenario) for copy in copies)
    assert pickle.loads(pickle.dumps(OWN)) == OWN != OWN.replace(charging=Emptiest(2.0))
    assert SITE != placed != placed.replace(positions_m=[[2, k] for k in range(6)])
    assert SITE.replace(serving="round-robin:users=2") != SITE


def test_the_results_hold_a_scenario_that_gives_them_again(shop):
    """With the table's content, since the file may have changed."""
    results = vp.simulate(shop.replace(trials=5), workers=1)
    shop.devices_file.unlink()
    assert_same_bits(vp.simulate(vp.Scenario(**json.loads(results.scenario)), workers=1), results)


def test_a_table_stands_for_lists_with_the_users_first(shop):
    curve = vp.MeasuredHarvester(shop.devices_file.with_name("curve.csv"))
    lists = vp.Scenario(
        energy_users=1,
        positions_m=[[1.5, 0], [2, -1], [1, 2], [2, 1]],
        energy_need_dbm=10 * np.log10([2e-3, 1.5e-3, 1e-4, 1e-3]),
        storage_j=[5e-6, 3e-6, 1e-6, 4e-6],
        harvester=[
            "linear:efficiency=0.7",
            "linear:efficiency=0.3",
            "linear:efficiency=0.7",
            curve,
        ],
        **RADIO | {"trials": 5},
    )
    blanks = {"energy_need_dbm": -40, "storage_j": 1e-6, "harvester": "linear:efficiency=0.7"}
    found = vp.simulate(shop.replace(trials=5, **blanks), workers=1)
    xr.testing.assert_allclose(found.drop_vars("device"), vp.simulate(lists, workers=1), 1e-9, 0)
    assert found.x_m.values.tolist() == [1.5, 2, 1, 2]


def test_a_file_and_flags_give_the_same_site(shop, tmp_path, cli):
    folder = shop.devices_file.parent
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in RADIO.items())
    listed = 'harvester = ["linear", "linear", "measured:file=curve.csv", "linear"]'
    (folder / "shop.toml").write_text(f'{keys}\ndevices_file = "devices.csv"\n{listed}\n')
    harvesters = ["linear", "linear", vp.MeasuredHarvester(folder / "curve.csv"), "linear"]
    shop = shop.replace(title="shop")
    assert vp.Scenario.from_file(folder / "shop.toml") == shop.replace(harvester=harvesters)

    flags = ["--positions-m", "[2,0],[3,-1,0.5],[2,2]", "--energy-users", 1, "--blocks", 4]
    flags += ["--serving", "round-robin:users=1", "--charging", "neediest", "--block-s", 2]
    flags += ["--storage-j", "1e-6,2e-6,3e-6", "--energy-need-dbm=-30,-inf,-27", "--trials", 3]
    flags += ["--channel-memory", 1, "--harvester", "linear", "--workers", 1]
    code, _, errors = cli("run", folder / "shop.toml", *flags, "--out", tmp_path / "out")
    assert code == 0, errors
    expected = shop.replace(
        **{"positions_m": [[2, 0], [3, -1, 0.5], [2, 2]], "energy_users": 1, "blocks": 4},
        **{"serving": "round-robin:users=1", "charging": "neediest", "block_s": 2, "trials": 3},
        **{"storage_j": [1e-6, 2e-6, 3e-6], "energy_need_dbm": [-30, -np.inf, -27]},
        channel_memory=1,
    )
    assert vp.Scenario(**json.loads(vp.load_results(tmp_path / "out").scenario)) == expected
