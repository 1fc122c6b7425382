"""`sweep`: every point of a grid, and then the best along the dimensions that are tuned."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from vpswipt.errors import warn
from vpswipt.search.choice import choose
from vpswipt.search.limits import check_free
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.execute.progress import Job, Progress, Work
from vpswipt.simulation.execute.run import execute
from vpswipt.simulation.results.view import View
from vpswipt.simulation.store.file import Store, open_store
from vpswipt.simulation.sweeps.grid import Grid, make_grid
from vpswipt.simulation.sweeps.run import check_points


def sweep(
    scenario: Scenario | Mapping[str, Any] | str | os.PathLike[str],
    values: Mapping[str, Any] | None = None,
    workers: Any = None,
    *,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
    skip_impossible: bool = False,
    tune: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Simulate a scenario at every combination of some of its values.

    Parameters
    ----------
    scenario : Scenario, dict or path
        A `Scenario`, a dict of its fields, or the path of a scenario file, whose ``[sweep]`` and
        ``[tune]`` count too. Only the points are checked, so those two may leave out a swept field.
    values : dict
        A list for each swept field, or for a part's key such as ``"receiver.harvest_fraction"``.
        ``"scheme.ser_target"`` sets that key in every scheme that has it. At most 2,000 points.
    workers, scheduler, out, overwrite, progress : optional
        As for `simulate`.
    resume : bool
        Continue the sweep in `out`. If values were added, only their points are computed.
    skip_impossible : bool
        Leave a point that is no valid scenario as NaN, with a warning, in place of an error.
    tune : dict
        Further lists, as in `values`, of which the results keep only the `best` value under the
        scenario's `require`.

    Returns
    -------
    xarray.Dataset
        As from `simulate`, which each point equals to the bit, with a dimension for each swept
        field. A dot in its name becomes an underscore.

    Examples
    --------
    >>> import vpswipt as vp
    >>> scenario = vp.Scenario(schemes="zf", power_db=10, trials=20_000)
    >>> vp.sweep(scenario, {"antennas": [2, 4]}).harvested_power.squeeze().values.round()
    array([ 5., 15.])
    """
    grid = make_grid(scenario, values, tune=tune)
    job = plan_sweep(grid, skip_impossible, out if resume else None)
    with open_store(out, job.fingerprints, resume, overwrite) as store:
        return execute(job, store, workers, scheduler, progress)


def plan_sweep(grid: Grid, skip: bool, resumed: object = None) -> Job:
    """A sweep, checked and ready to run."""
    work = check_points(grid, skip, resumed).work()
    if not grid.tuned:
        return work
    check_free(["reason"], next(iter(work.plans.values()))().estimation.metrics)
    if not grid.fields.get("require"):
        warn(
            "the scenario is tuned without limits, so each scheme gets the setting that harvests "
            "most, whatever its errors; give require, such as ser=1e-3"
        )
    return _Tuning(work, [d.name for d in grid.tuned])


class _Tuning:
    """The job of a sweep whose results are those of `best`. Its checkpoint has every point."""

    def __init__(self, work: Work, over: list[str]) -> None:
        self.facts, self.fingerprints = work.facts, work.fingerprints
        self._work, self._over = work, over

    def begin(self, store: Store | None) -> Progress:
        """Begin the sweep, from where the store has it."""
        return _Choosing(self._work, store, self._over)


class _Choosing(Progress):
    def __init__(self, work: Work, store: Store | None, over: list[str]) -> None:
        super().__init__(work, store)
        self._over = over
        self._doubts: list[str] = []

    def results(self) -> xr.Dataset:
        chosen, self._doubts = choose(View.of(super().results()), self._over, None, {})
        return chosen

    def reservations(self) -> Iterator[str]:
        yield from super().reservations()
        yield from self._doubts
