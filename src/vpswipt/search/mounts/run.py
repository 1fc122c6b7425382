"""`choose_mounts`: its arguments, and the job that they make."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from vpswipt.errors import check_integer
from vpswipt.search.limits import check_free
from vpswipt.search.mounts.candidates import Candidates
from vpswipt.search.mounts.choosing import Choosing
from vpswipt.search.mounts.shortlist import shortlisted
from vpswipt.search.power.run import Search
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.execute.run import execute
from vpswipt.simulation.store.file import Store, open_store
from vpswipt.simulation.sweeps.dimensions import MAX_POINTS
from vpswipt.simulation.sweeps.grid import Grid, make_grid
from vpswipt.simulation.sweeps.run import Checked


def choose_mounts(
    scenario: Scenario | Mapping[str, Any] | str | os.PathLike[str],
    workers: Any = None,
    *,
    counts: int | Sequence[int] | str | None = None,
    shortlist: int | None = None,
    tune: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
    skip_impossible: bool = False,
    **limits: float,
) -> xr.Dataset:
    r"""For each scheme and number of access points, where to mount them and the power they need.

    The scenario's access points are the candidates. Their subsets are ranked by their mean gains,
    and the best few are sized as by `size`. So the choice is the best of those that were tried.

    Parameters
    ----------
    scenario : Scenario, dict or path
        As for `size`, with up to 128 candidates in `access_points` or `access_points_file`.
    counts : int, list of int or str, optional
        The numbers of mounts, each at most 32, such as [1, 2, 3] or "1:1:3". By default 1 to 4,
        as far as there are candidates.
    shortlist : int, optional
        The most subsets that are sized for each count. By default 8; but 64 where a limit is on
        energy that the scheme does not aim at each device, since mean gains then rank poorly.
    workers, scheduler, out, overwrite, progress, tune, sweep, skip_impossible : optional
        As for `size`. The answer is the same on any number of workers.
    resume : bool
        As for `size`. Counts may be added too, and `shortlist` may change.
    **limits : float
        As for `size`, such as ``site_outage=0.05``.

    Returns
    -------
    xarray.Dataset
        That of `size`, along `scheme`, `mounts` and any swept fields. The Boolean `chosen` has the
        further dimension `access_point`, with the candidates' names. Where there is no answer, it
        marks the subset that came closest. `subsets_sized` counts those that were tried.

    Notes
    -----
    With P(S) the power that `size` finds for the mounts S, and a shortlist of subsets of n:

    .. math::

        S_n = \arg\min_{S \in \text{shortlist}_n} P(S)

    References
    ----------
    [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> hall = vp.Scenario(
    ...     access_points=[{"name": f"x{x}", "position_m": [x, 0, 3]} for x in (0, 5, 10)],
    ...     positions_m=[[4, 0, 1], [7, 0, 1]], energy_users=2, frequency_hz=915e6,
    ...     energy_need_dbm=-30, schemes="energy-beam", trials=1000,
    ... )
    >>> answer = vp.choose_mounts(hall, counts=1, energy_outage=0.1)
    >>> answer.access_point[answer.chosen.squeeze()].item()
    'x5'
    """
    grid = make_grid(scenario, sweep, tune=tune)
    job = Choice(grid, counts, shortlist, limits, skip_impossible, out if resume else None)
    with open_store(out, job.fingerprints, resume, overwrite) as store:
        return execute(job, store, workers, scheduler, progress)


class Choice(Search):
    """The job of choosing mounts, checked and ready to run."""

    def __init__(
        self,
        grid: Grid,
        counts: object,
        shortlist: object,
        limits: Mapping[str, Any],
        skip: bool,
        resumed: object,
    ) -> None:
        self._candidates = Candidates.of(grid)
        self._counts = self._candidates.counts(counts)
        self._most = (
            None if shortlist is None else check_integer("shortlist", shortlist, 1, MAX_POINTS)
        )
        super().__init__(grid, limits, skip, resumed)

    def _check(self, grid: Grid, skip: bool, resumed: object) -> Checked:
        self._shortlist = shortlisted(
            grid, self._candidates, self._counts, self._most, self._limits, skip, resumed
        )
        checked = self._shortlist.checked
        names = ["mounts", "access_point", "access_points", "chosen", "subsets_sized"]
        check_free(names, next(iter(checked.plans.values()))().estimation.metrics)
        return checked

    def begin(self, store: Store | None) -> Choosing:
        """Begin the search, with the trials that the store holds."""
        return Choosing(self._shortlist, self._candidates, self._limits, store)
