"""Files that the first release wrote: they open whole, they resume, and their numbers stand."""

import shutil

import numpy as np
import pytest
import xarray as xr
from released_runs import BLOCKED, FOLDER, RUNS, ties_left_to_rounding

import vpswipt as vp

FILES = {name: FOLDER / f"{name}.nc" for name in RUNS} | {
    "first": FOLDER.with_name("results-v1.nc")
}
FIELDS = RUNS | {"first": {"schemes": ["zf", "vp"], "power_db": [10, 20], "trials": 1e4, "seed": 1}}


def assert_close(results, wanted, names):
    for name in names:
        if wanted[name].dtype.kind == "f":
            np.testing.assert_allclose(results[name], wanted[name], rtol=1e-9, atol=0, err_msg=name)
        else:
            np.testing.assert_array_equal(results[name], wanted[name], err_msg=name)


@pytest.mark.parametrize("name", FILES)
def test_it_opens_whole_with_the_new_variables_nan(name):
    raw, loaded = xr.load_dataset(FILES[name]), vp.load_results(FILES[name])
    assert loaded[list(raw)].equals(raw)
    assert loaded.attrs == raw.attrs and loaded.format_version == 1
    new = loaded.drop_vars(list(raw))
    assert set(loaded) == set(vp.simulate(vp.Scenario(**FIELDS[name] | {"trials": 10})))
    for array in new.values():
        assert not array.any() if array.dtype == bool else array.isnull().all()


@pytest.mark.parametrize("name", FILES)
def test_the_same_scenario_and_seed_give_the_same_numbers(name):
    released = xr.load_dataset(FILES[name])
    with ties_left_to_rounding():
        assert_close(vp.simulate(vp.Scenario(**FIELDS[name])), released, released.variables)


def test_a_new_run_differs_only_in_vp_budget_and_not_for_the_worse():
    scenario = vp.Scenario(**RUNS["everything"] | {"trials": 9000})
    with ties_left_to_rounding():
        old = vp.simulate(scenario)
    new, others = vp.simulate(scenario), old.drop_sel(scheme="vp-budget")
    assert_close(new.drop_sel(scheme="vp-budget"), others, others.variables)
    assert (new.ser <= old.ser).all() and (new.ser < old.ser).any()


@pytest.mark.parametrize("name", FILES)
def test_it_resumes_and_says_which_metrics_it_cannot_have(name, tmp_path):
    released = xr.load_dataset(shutil.copy(FILES[name], tmp_path / "results.nc"))
    lacking = r"without the sums for user_ser, .*the interval of user_harvested_power, weakest"
    for times in (2, 3):  # The second time, it starts from today's format.
        scenario = vp.Scenario(**FIELDS[name] | {"trials": times * FIELDS[name]["trials"]})
        with pytest.warns(vp.ResultWarning, match=lacking):
            resumed = vp.simulate(scenario, out=tmp_path, resume=True)
    assert ("vp-budget lets rounding" in resumed.notes) == ("vp-budget" in resumed.scheme)
    with ties_left_to_rounding():
        assert_close(resumed, vp.simulate(scenario), released.variables)
    assert resumed.user_ser.isnull().all() and resumed.user_harvested_power_low.isnull().all()
    assert "without the sums for user_ser" in vp.load_results(tmp_path).notes


@pytest.mark.filterwarnings("ignore::vpswipt.errors.ResultWarning")
def test_a_pool_with_blocked_users_resumes_as_it_began(tmp_path):
    shutil.copy(FOLDER / "blocked.nc", tmp_path / "results.nc")
    unbroken = xr.load_dataset(FOLDER / "blocked-longer.nc")
    for trials in (18_000, 27_000):  # The second time, it starts from today's format.
        scenario = vp.Scenario(**BLOCKED | {"trials": trials})
        resumed = vp.simulate(scenario, out=tmp_path, resume=True)
        assert "as they did when this run began" in resumed.notes
    assert_close(resumed, unbroken, unbroken.variables)
    assert resumed.skipped_channels == unbroken.skipped_channels > 8000
    assert vp.simulate(scenario, out=tmp_path, overwrite=True).skipped_channels == 0


@pytest.mark.parametrize("read", [vp.load_results, xr.load_dataset])
def test_its_report_shows_what_it_has(read, tmp_path):
    names = {path.stem for path in vp.write_report(read(FILES["everything"]), tmp_path)}
    assert {"ser", "rate"} <= names and not {"user_ser", "weakest_harvested_power"} & names
