"""Sites and searches that commit 1ed80ef stored: they open whole, resume, and keep their numbers.

Run as a script with that commit's package first on PYTHONPATH, this file writes them.
"""

import contextlib
import shutil
import signal
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

FOLDER = Path(__file__).parent / "1ed80ef"

# It is called in each block. It stands here so as to be no setting of the metric.
WATCHERS = []


class Heard:
    name, unit = "heard", "W"

    def __call__(self, arrival):
        for watcher in WATCHERS:
            watcher()
        return np.mean(abs(arrival.received) ** 2, axis=1)


class Mine(vp.Rician):
    pass


POOL = np.exp(1j * np.arange(840.0) ** 2).reshape(30, 7, 4) * np.linspace(0.5, 1.5, 7)[:, None]
PLACES = {"positions_m": [[2, 0], [1.5, 1], [2, -1, 0.5], [1, -1.5]], "frequency_hz": 915e6}
BASE = {"users": 3, "energy_users": 1, "antennas": 4, "block_length": 8, "blocks": 6, "trials": 80}
BASE |= {"power_dbm": [8, 14], "noise_dbm": -45, "csi_error": 0.02, "energy_need_dbm": -27}
BASE |= {"serving": "orthogonal:users=2", "storage_j": 3e-6, "block_s": 1, "metrics": [Heard()]}
RUNS = {
    "shop": BASE
    | PLACES
    | {
        "schemes": ["vp-beam:ser_target=0.01", "time-share", "rzf"],
        "channel": "rician:k_factor_db=6,correlation=0.2",
        "channel_memory": 0.9,
        "charging": "greedy",
        "transmit_evm": 0.03,
        "pilots": 2,
        "amplifier": "clip",
        "transmit_gain_db": 2,
    },
    "placement": BASE
    | {
        "schemes": ["mmse-vp:robust=true", "zf-beam"],
        "channel": "rician:k_factor=2",
        "placement": "disc:inner_m=0.8,outer_m=3",
        "frequency_hz": 915e6,
        "path_loss_exponent": 2.6,
        "channel_memory": 1,
        "charging": "neediest",
    },
    "pool": BASE | {"schemes": ["vp-beam", "vp"], "channel": POOL, "path_loss_db": 34},
    "subclass": BASE | PLACES | {"schemes": "zf", "channel": Mine(k_factor=9)},
}
SEARCH = RUNS["shop"] | {"schemes": ["zf-beam", "zf"], "pilots": 0, "trials": 128}
LIMITS, TUNED = {"energy_outage": 0.2, "ser": 0.2}, {"scheme.ser_target": [0.003, 0.03]}
FILES = [*RUNS, "subclass-longer", "search", "search-interrupted"]

# These intervals were corrected: they end at what P allows, and allow for the inner radius.
BOUNDED = ("radiated_power", "eirp", "peak_antenna_power")
NEAR = ("harvested_power", "user_harvested_power", "weakest_harvested_power", "energy_margin")


def run(name, trials=80, **options):
    return vp.simulate(vp.Scenario(**RUNS[name] | {"trials": trials}), **options)


def search(**options):
    return vp.size(SEARCH, tune=TUNED, **LIMITS, **options)


def released(name):
    return xr.load_dataset(FOLDER / f"{name}.nc")


def place(name, folder):
    shutil.copy(FOLDER / f"{name}.nc", folder / "results.nc")


def assert_close(results, wanted, corrected=BOUNDED):
    for name in set(wanted.variables) - {f"{x}_high" for x in corrected}:
        if wanted[name].dtype.kind == "f":
            np.testing.assert_allclose(results[name], wanted[name], rtol=1e-9, atol=0, err_msg=name)
        else:
            np.testing.assert_array_equal(results[name], wanted[name], err_msg=name)


@pytest.fixture
def blocks(monkeypatch):
    """It gets an entry for each block that is simulated."""
    seen = []
    monkeypatch.setitem(globals(), "WATCHERS", [lambda: seen.append(1)])
    return seen


@pytest.mark.parametrize("name", FILES)
def test_it_opens_whole(name):
    raw, loaded = released(name), vp.load_results(FOLDER / f"{name}.nc")
    assert loaded[list(raw)].equals(raw)
    assert raw.attrs.items() <= loaded.attrs.items()


@pytest.mark.parametrize("name", ["shop", "placement", "pool"])
def test_it_keeps_its_numbers_and_resumes_to_those_of_an_unbroken_run(name, tmp_path):
    assert_close(run(name), released(name), BOUNDED + NEAR * (name == "placement"))
    place(name, tmp_path)
    unbroken = run(name, 150)  # Only a new run has the received power unasked.
    unbroken = unbroken.drop_vars([x for x in unbroken if "received_power" in x])
    assert_close(run(name, 150, out=tmp_path, resume=True), unbroken, ())

    place(name, tmp_path)  # A run that began afresh would not see this change.
    with h5py.File(tmp_path / "results.nc", "r+") as file:
        file["checkpoint/harvested_power.sum"][...] *= 2
    resumed = run(name, 81, out=tmp_path, resume=True)
    assert (resumed.harvested_power > 1.2 * released(name).harvested_power).all()


def test_a_subclass_of_rician_resumes_as_it_began(tmp_path):
    """That commit gave it no line of sight from the positions."""
    place("subclass", tmp_path)
    for trials in 130, 200:
        with pytest.warns(vp.ResultWarning, match="as it was when this run began"):
            resumed = run("subclass", trials, out=tmp_path, resume=True)
    assert_close(resumed, released("subclass-longer"))
    assert (abs(run("subclass", 200).heard / resumed.heard - 1) > 0.01).all()


def test_a_search_keeps_its_numbers_and_goes_on_from_its_trials(tmp_path, blocks):
    """It may choose other powers, so its answer may move within the interval."""
    fresh, old = search(workers=1), released("search")
    afresh, costs = len(blocks), []
    for name in "required_power_db", "required_power_db_high":
        assert (old.required_power_db_low <= fresh[name]).all()
        assert (fresh[name] <= old.required_power_db_high + 1e-9).all()
    curves = [name for name in old.data_vars if "power_db" in old[name].dims]
    for scheme in old.scheme.values:
        now, then = xr.align(*(x[curves].sel(scheme=scheme) for x in (fresh, old)))
        alike = ((now.trials == then.trials) & (now.trials > 0)).values
        assert alike.sum() >= 3
        assert_close(now.isel(power_db=alike), then.isel(power_db=alike))
    for name in "search", "search-interrupted":
        place(name, tmp_path)
        blocks.clear()
        resumed = search(workers=1, out=tmp_path, resume=True)
        assert_close(resumed, fresh[[*old.data_vars]])
        costs.append(len(blocks))
    assert costs[0] < costs[1] < afresh


@pytest.mark.parametrize(
    ("name", "words"), [("search", "needs"), ("search-interrupted", "The run is unfinished")]
)
def test_its_report_is_written(name, words, tmp_path):
    vp.write_report(vp.load_results(FOLDER / f"{name}.nc"), tmp_path)
    assert words in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "floor_map.png").exists()


def _write(name, call):
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.suppress(vp.RunInterrupted):
            call(out=folder, workers=1)
        shutil.copy(Path(folder, "results.nc"), FOLDER / f"{name}.nc")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in RUNS:
        _write(name, lambda name=name, **options: run(name, **options))
    _write("subclass-longer", lambda **options: run("subclass", 200, **options))
    calls = []
    WATCHERS.append(lambda: calls.append(1))
    _write("search", search)
    late = 2 * len(calls) - 20  # In the search for the second scheme.
    WATCHERS.append(lambda: len(calls) == late and signal.raise_signal(signal.SIGINT))
    _write("search-interrupted", search)
