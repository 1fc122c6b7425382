"""A run that fails raises its first error, and saves what it can."""

import itertools

import pytest

import vpswipt as vp
from vpswipt.simulation.execute import progress

LINK = vp.Scenario(schemes="zf", power_db=10, trials=50)
JOBS = {
    "run": lambda **options: vp.simulate(LINK, **options),
    "sweep": lambda **options: vp.sweep(LINK, {"antennas": [2, 3]}, **options),
}


def fail_to_build(monkeypatch, times):
    build, calls = progress.build, itertools.count()

    def failing(*args):
        if (call := next(calls)) < times:
            raise ImportError(f"failure {call}")
        return build(*args)

    monkeypatch.setattr(progress, "build", failing)


@pytest.mark.parametrize("job", JOBS)
def test_a_save_that_fails_too_does_not_hide_the_first_error(tmp_path, monkeypatch, job):
    fail_to_build(monkeypatch, times=2)
    with (
        pytest.warns(vp.ResultWarning, match=r"could not be saved \(ImportError: failure 1"),
        pytest.raises(ImportError, match="failure 0"),
    ):
        JOBS[job](out=tmp_path)


@pytest.mark.parametrize("job", JOBS)
def test_a_point_whose_results_failed_once_is_still_saved(tmp_path, monkeypatch, job):
    fail_to_build(monkeypatch, times=1)
    with pytest.raises(ImportError, match="failure 0"):
        JOBS[job](out=tmp_path)
    assert vp.load_results(tmp_path).trials.max() == 50
    assert JOBS[job](out=tmp_path, resume=True).identical(JOBS[job]())
