"""`size`: its arguments, and the job that they make."""

import math
import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from vpswipt.errors import InputError
from vpswipt.search.answer import Answer
from vpswipt.search.limits import check_free
from vpswipt.search.power.sizing import Sizing
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.describe.values import by_metric, requirements
from vpswipt.simulation.execute.run import execute
from vpswipt.simulation.store.file import Store, open_store
from vpswipt.simulation.sweeps.grid import POWERS, Grid, make_grid
from vpswipt.simulation.sweeps.run import MAX_CELLS, Checked, check_points

_POWERS_EACH = 12
"""About how many powers a search adds to the results, which so grow with the searches' square."""


def size(
    scenario: Scenario | Mapping[str, Any] | str | os.PathLike[str],
    workers: Any = None,
    *,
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
    r"""For each scheme, the least transmit power that meets every limit, found by search.

    It chooses the powers itself, to 0.1 dB, and adds trials only where they decide something, up to
    the scenario's `trials` at one power. The scenario's powers and `precision` play no part.

    Parameters
    ----------
    scenario : Scenario, dict or path
        As for `sweep`. A file's ``[sweep]`` and ``[tune]`` count too.
    workers, scheduler, out, overwrite, progress : optional
        As for `simulate`. The answer is the same on any number of workers.
    tune : dict
        Lists of values, as for `sweep`, over which the least power is taken.
    sweep : dict
        Lists of values, at each of which there is an answer.
    resume : bool
        Reuse the trials in `out`. The limits and `trials` may have changed. Schemes, and values of
        the lists, may be added but not taken away.
    skip_impossible : bool
        As for `sweep`.
    **limits : float
        Metrics with their limits, such as ``ser=1e-3``, which every device must meet. With none,
        the limits are the scenario's `require`.

    Returns
    -------
    xarray.Dataset
        Along `scheme` and any swept fields: the variables of `required_power`, each tuned field's
        best value, and `total_trials`. It also has the results at the powers near each answer.

    Notes
    -----
    `required_power_db_high` is the least power simulated at which every limit L held at the
    cautious end m̄ of its 95 % interval. At `required_power_db_low`, one surely failed.

    .. math::

        P_{\text{high}} = \min\{P : \bar m_k(P) \le L \text{ for each limit and device } k\}

    References
    ----------
    [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> link = vp.Scenario(channel=[[1]], schemes="zf", trials=50_000)
    >>> round(vp.size(link, ser=1e-2).required_power_db.item(), 1)
    8.2
    """
    grid = make_grid(scenario, sweep, tune=tune)
    job = Search(grid, limits, skip_impossible, out if resume else None)
    with open_store(out, job.fingerprints, resume, overwrite) as store:
        return execute(job, store, workers, scheduler, progress)


class Search:
    """The job of a sizing, checked and ready to run."""

    def __init__(self, grid: Grid, limits: Mapping[str, Any], skip: bool, resumed: object) -> None:
        if not (given := limits or grid.fields.get("require")):
            raise InputError(
                "no limit is given; give some, such as ser=1e-3 (--ser 1e-3), or the scenario's "
                "require"
            )
        if any(d.key == "precision" for d in grid.dimensions):
            raise InputError("precision cannot be swept here, since size sets the trials itself")
        require = requirements("require", given)
        self._limits, fields = by_metric("require", require), grid.fields
        named = [key for key in POWERS if fields.get(key) is not None]
        unit = (named or [POWERS[fields.get("noise_dbm") is not None]])[0]
        own = dict.fromkeys([*POWERS, "precision"]) | {unit: 0, "require": require}
        grid = grid._replace(fields=fields | own)
        self._checked = checked = self._check(grid, skip, resumed)
        self.facts, self.fingerprints = list(checked.facts), checked.fingerprints
        first = next(iter(checked.plans.values()))()
        check_free([*Answer._fields, "total_trials"], first.estimation.metrics)
        swept = math.prod(len(d.values) for d in checked.grid.dimensions if not d.is_tuned)
        most = math.isqrt(MAX_CELLS // (_POWERS_EACH * first.cells))
        if (searches := swept * len(checked.schemes)) > most:
            raise InputError(
                f"there are {searches} searches (schemes × swept points); with these devices give "
                f"at most {most}"
            )
        if dropped := by_metric("require", fields.get("require") or {}).keys() - self._limits:
            self.facts.append(
                "The limits that are given replace the scenario's, so there is none on "
                f"{', '.join(sorted(dropped))}."
            )
        if named:
            self.facts.append(
                f"The search chooses its own powers, so {unit} is not used. To cap the power, "
                "give a limit on radiated_power, in watts."
            )

    def _check(self, grid: Grid, skip: bool, resumed: object) -> Checked:
        return check_points(grid, skip, resumed, search=True)

    def begin(self, store: Store | None) -> Sizing:
        """Begin the search, with the trials that the store holds."""
        return Sizing(self._checked, self._limits, store)
