"""Files that commit 8ef6221 wrote: they open whole, they resume, and their numbers stand."""

import json
import math
import multiprocessing
import os
import shutil
from concurrent.futures import ProcessPoolExecutor
from contextvars import ContextVar
from unittest import mock

import h5py
import numpy as np
import pytest
import released_runs
import xarray as xr
from llvmlite.binding import get_host_cpu_features
from released_runs import FOLDER_2, RUNS_2

import vpswipt as vp
from vpswipt.simulation.store.identity import digest

FILES = [*RUNS_2, "sweep-interrupted", "unequal", "unequal-longer"]
WITH_BUDGET = ["importance", "tradeoff", "file"]
AS_IT_BEGAN = "when this run began"

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")


def run(name, *trials, **options):
    """A resumed run is left to find its rules, and a new one is given the release's.

    The stored runs hold the rounding of OpenBLAS without AVX-512. With it, the QR in importance
    sampling ends on other last bits, which under those rules tip exact ties of `vp-budget`. So that
    run gets a process of its own, whose OpenBLAS keeps to AVX2. The other tests must not: so held,
    that of NumPy 2.5 crashes on large matrices.
    """
    go = released_runs.run if options.get("resume") else released_runs.run_as_released
    if name != "importance" or not get_host_cpu_features().get("avx512f"):
        return go(name, *trials, **options)
    held = mock.patch.dict(os.environ, {"OPENBLAS_CORETYPE": "Haswell"} | dict(os.environ))
    with held, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(go, name, *trials, **options).result()


def released(name):
    return xr.load_dataset(FOLDER_2 / f"{name}.nc")


def place(name, folder):
    shutil.copy(FOLDER_2 / f"{name}.nc", folder / "results.nc")


def held(name):
    """The variables whose values stand. The interval of `missed` under importance was wrong."""
    wrong = {"missed_low", "missed_high", "missed_resolved"} if name == "importance" else set()
    return sorted(set(released(name).variables) - wrong)


def assert_close(results, wanted, names):
    for name in names:
        assert results[name].dims == wanted[name].dims, name
        if wanted[name].dtype.kind == "f":
            np.testing.assert_allclose(results[name], wanted[name], rtol=1e-9, atol=0, err_msg=name)
        else:
            np.testing.assert_array_equal(results[name], wanted[name], err_msg=name)


@pytest.fixture
def precoded(monkeypatch):
    """The number of channels in each call of the scheme `tapered`."""
    counts = []
    monkeypatch.setattr(released_runs, "WATCHERS", [lambda H: counts.append(len(H))])
    return counts


@pytest.mark.parametrize("name", FILES)
def test_it_opens_whole(name):
    raw, loaded = released(name), vp.load_results(FOLDER_2 / f"{name}.nc")
    assert loaded[list(raw)].equals(raw)
    assert loaded.attrs == raw.attrs and loaded.format_version == 2
    for array in loaded.drop_vars(list(raw)).values():
        assert not array.any() if array.dtype == bool else array.isnull().all()


@pytest.mark.parametrize("name", RUNS_2)
def test_the_same_scenario_and_seed_give_the_same_numbers(name):
    assert_close(run(name), released(name), held(name))


@pytest.mark.parametrize("name", WITH_BUDGET)
def test_a_new_run_differs_only_in_vp_budget_and_not_for_the_worse(name):
    old, new = released(name), released_runs.run(name)
    ours = old.scheme.str.startswith("vp-budget").values
    assert_close(new.isel(scheme=~ours), old.isel(scheme=~ours), held(name))
    old, new = old.isel(scheme=ours), new.isel(scheme=ours)
    assert (new.ser <= old.ser * (1 + 1e-9)).all() and (new.ser < old.ser * (1 - 1e-6)).any()
    if (
        json.loads(old.scenario)["block_length"] == 1
    ):  # A block's harvest is weighted by its vectors' γ.
        assert_close(new, old, ["harvested_power", "user_harvested_power"])


@pytest.mark.parametrize("name", RUNS_2)
def test_it_resumes_to_the_numbers_of_an_unbroken_run(name, tmp_path):
    place(name, tmp_path)
    for times in (2, 3):  # The second time, it starts from what today's code wrote.
        trials = times * RUNS_2[name]["trials"]
        resumed = run(name, trials, out=tmp_path, resume=True)
        assert resumed.notes.count(AS_IT_BEGAN) == (name in WITH_BUDGET)
    assert resumed.trials.max() == trials
    assert_close(resumed, run(name, trials), held(name))


@pytest.mark.parametrize("name", sorted(set(RUNS_2) - {"sweep"}))
def test_resuming_builds_on_the_stored_sums(name, tmp_path):
    """A run that began afresh would end on the right numbers too, but would not see this change."""
    place(name, tmp_path)
    with h5py.File(tmp_path / "results.nc", "r+") as file:
        assert file["checkpoint"].attrs["chunks"] > 0
        file["checkpoint/harvested_power.sum"][...] *= 2
    resumed = run(name, RUNS_2[name]["trials"] + 1, out=tmp_path, resume=True)
    assert (resumed.harvested_power > 1.2 * released(name).harvested_power).all()


def test_a_finished_sweep_is_not_computed_again(tmp_path, precoded):
    place("sweep", tmp_path)
    assert_close(run("sweep", out=tmp_path, resume=True), released("sweep"), held("sweep"))
    assert precoded == []
    run("sweep", 10_000, out=tmp_path, resume=True)
    assert sum(precoded) == 4 * (10_000 - 2 * 4096)  # Each point had two whole chunks.


def test_an_interrupted_sweep_goes_on_from_where_it_stopped(tmp_path, precoded):
    stopped = released("sweep-interrupted").isel(scheme=0, power_db=0)
    assert stopped.stop_reason.values.tolist() == [["trials", "trials"], ["interrupted", "waiting"]]
    assert 0 < stopped.trials[1, 0] < 9000
    place("sweep-interrupted", tmp_path)
    assert_close(run("sweep", out=tmp_path, resume=True), released("sweep"), held("sweep"))
    assert sum(precoded) == 4 * 9000 - stopped.trials.sum()


def test_the_command_resumes_a_scenario_file_that_has_moved(cli, tmp_path):
    for name in ("scenario.toml", "channels.npy", "rectifier.csv"):
        shutil.copy(FOLDER_2 / name, tmp_path)
    place("file", tmp_path)
    code, _, errors = cli(
        "run", tmp_path / "scenario.toml", "--trials", 5000, "--out", tmp_path, "--resume"
    )
    assert code == 0, errors
    assert_close(vp.load_results(tmp_path), run("file", 5000), held("file"))


def test_a_curve_in_dbm_has_the_same_bits_on_every_processor(tmp_path):
    levels = np.arange(-400, 100) / 10
    (tmp_path / "curve.csv").write_text("in_dbm,out_mw\n" + "".join(f"{x},0\n" for x in levels))
    wanted = [math.pow(10, x / 10) * 1e-3 for x in levels]
    assert vp.MeasuredHarvester(tmp_path / "curve.csv").input_power.tolist() == wanted


def test_a_run_resumes_where_numpy_gave_its_curve_other_last_bits(tmp_path, monkeypatch):
    """As with AVX-512. That commit raised 10 to a power by `np.power`."""

    def rounded_up(base, exponent):
        return np.nextafter(np.float_power(base, exponent), np.inf)

    with monkeypatch.context() as patch:
        patch.setattr(
            "vpswipt.formats.rectifier.quantities.EXPONENTIATE", ContextVar("", default=rounded_up)
        )
        then = vp.MeasuredHarvester(FOLDER_2 / "rectifier.csv")
    place("file", tmp_path)
    with h5py.File(tmp_path / "results.nc", "r+") as file:
        fields = json.loads(file["checkpoint"].attrs["fingerprint"])
        fields["harvester"] = digest(np.stack([then.input_power, then.output_power]))
        file["checkpoint"].attrs["fingerprint"] = json.dumps(fields)
    with pytest.raises(vp.InputError, match="the content of harvester has changed"):
        run("file", 5000, out=tmp_path, resume=True)
    monkeypatch.setattr(np, "power", rounded_up)
    assert run("file", 5000, out=tmp_path, resume=True).trials.max() == 5000


def test_a_pool_of_unequal_users_resumes_as_it_began(tmp_path):
    place("unequal", tmp_path)
    for trials in (5000, 7500):  # The second time, it starts from what today's code wrote.
        with pytest.warns(vp.ResultWarning, match=AS_IT_BEGAN):
            resumed = run("unequal", trials, out=tmp_path, resume=True)
    assert_close(resumed, released("unequal-longer"), held("unequal-longer"))


def test_a_new_run_on_that_pool_counts_each_users_own_error():
    old, new = released("unequal"), run("unequal")
    assert AS_IT_BEGAN not in new.notes
    # VP takes no notice of the error, so only its decoder can tell.
    assert_close(new.isel(scheme=0), old.isel(scheme=0), ["ser", "rate", "user_harvested_power"])
    # Both fall by over four standard errors of a share of the blocks, which are at most 0.5/√N.
    margin = 4 * 0.5 / np.sqrt(released_runs.UNEQUAL["trials"])
    assert new.bler[0, -1] < old.bler[0, -1] - margin
    assert new.missed[1, -1] < old.missed[1, -1] - margin
