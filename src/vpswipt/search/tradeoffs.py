"""The trade between harvested power and errors, as each tunable scheme's parameter varies."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from vpswipt import precoding
from vpswipt.errors import InputError, warn
from vpswipt.precoding.beams.linear import LinearOptimum, ZFBeam
from vpswipt.precoding.beams.perturbed import VPBeam
from vpswipt.precoding.beams.targeted import Targeted
from vpswipt.simulation.describe.scenario import Scenario, as_scenario
from vpswipt.simulation.describe.values import numbers
from vpswipt.simulation.execute.progress import Work, single
from vpswipt.simulation.execute.run import execute
from vpswipt.simulation.store.checkpoint import ALONE
from vpswipt.simulation.store.file import open_store, stored_fingerprints
from vpswipt.simulation.sweeps.keys import keys_of
from vpswipt.specs import label

ETAS = (0.0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
THETAS = (0.0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)
BUDGETS = (1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
MAX_OFFSETS = (1, 2, 4, 8)
SER_TARGETS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 5e-2, 1e-1)
POWER_DB = 25.0

Grid = ArrayLike | None


def tradeoff(
    scenario: Scenario,
    workers: Any = None,
    *,
    etas: Grid = None,
    thetas: Grid = None,
    budgets: Grid = None,
    max_offsets: Grid = None,
    ser_targets: Grid = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    r"""Simulate every tunable scheme along a grid of its parameter, at the scenario's one power.

    For each grid, None is a default grid, and an empty one leaves its scheme out. ZF, VP, the
    energy beam and any schemes that the scenario names come too.

    Parameters
    ----------
    scenario : Scenario
        The link. One that gives no power runs at 25 dB.
    workers : int, optional
        The number of threads; by default, every core.
    etas, thetas, budgets, max_offsets : (n,) float, optional
        The grids for `vp-swipt`, `vp-pareto`, `vp-budget` and `vp-eh`.
    ser_targets : (n,) float, optional
        For the schemes with a `ser_target` that the scenario names, your own dataclasses too. If it
        names none of ours, `vp-beam` and its linear rivals come where it has `energy_users` or
        needs, or where this grid is given.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on.
    out : str or path, optional
        A folder whose results.nc is kept up to date as the run goes.
    resume, overwrite : bool
        Continue the run in `out`, or replace it.
    progress : bool, optional
        Whether to show a bar; by default, on a terminal.

    Returns
    -------
    xarray.Dataset
        The results of `simulate`, with two more coordinates along `scheme`: `family`, the bare
        name, and `parameter`, which is NaN off the grids.

    Notes
    -----
    Each family traces a curve as its parameter p runs along the grid, where Q/K is the harvested
    power per user:

    .. math::

        p \mapsto \left(\mathrm{SER}(p),\ \mathrm{E}[Q(p)]/K\right)

    References
    ----------
    [Krikidis 2022] does this for η, in its Figure 3.

    Examples
    --------
    >>> import vpswipt as vp
    >>> none = {"thetas": [], "budgets": [], "max_offsets": []}
    >>> results = vp.tradeoff(vp.Scenario(trials=2000), etas=[0.8], **none)
    >>> results.scheme.values.tolist()
    ['zf', 'vp', 'energy-beam', 'vp-swipt:eta=0.8']
    """
    work = plan_tradeoff(
        scenario, etas, thetas, budgets, max_offsets, ser_targets, out if resume else None
    )
    with open_store(out, work.fingerprints, resume, overwrite) as store:
        return execute(work, store, workers, scheduler, progress)


def plan_tradeoff(
    scenario: Scenario,
    etas: Grid,
    thetas: Grid,
    budgets: Grid,
    max_offsets: Grid,
    ser_targets: Grid,
    resumed: str | os.PathLike[str] | None = None,
) -> Work:
    """A trade-off, checked and ready to run."""
    scenario = _at_one_power(as_scenario(scenario))
    points: list[tuple[Any, float]] = [(name, math.nan) for name in ("zf", "vp", "energy-beam")]
    for name, stem, grid, default in (
        ("etas", "vp-swipt:eta", etas, ETAS),
        ("thetas", "vp-pareto:theta", thetas, THETAS),
        ("budgets", "vp-budget:ser_budget", budgets, BUDGETS),
        ("max_offsets", "vp-eh:max_offset", max_offsets, MAX_OFFSETS),
    ):
        values = default if grid is None else _grid(name, grid)
        points += [(f"{stem}={repr(value).removesuffix('.0')}", value) for value in values]
    points += _targeted(scenario, ser_targets)
    if "schemes" in scenario.model_fields_set:
        taken = [precoding.as_scheme(scheme) for scheme, _ in points]
        own = [scheme for scheme in scenario.schemes if precoding.as_scheme(scheme) not in taken]
        points += [(scheme, math.nan) for scheme in own]
    families = [precoding.as_scheme(scheme).name for scheme, _ in points]
    # Commit 8ef6221 followed no scheme of a user's own, and its checkpoints go on without.
    begun = stored_fingerprints(resumed).get(ALONE)
    for scheme in () if begun and len(begun["schemes"]) == len(points) else scenario.schemes:
        for point in _along_target(scheme, ser_targets):
            points.append(point)
            families.append(scheme.name)
    schemes, parameters = zip(*points, strict=True)
    coordinates = {
        "family": ("scheme", families),
        "parameter": ("scheme", np.array(parameters, float)),
    }
    return single(scenario.replace(schemes=schemes), resumed, coordinates)


def _targeted(scenario: Scenario, grid: Grid) -> list[tuple[Any, float]]:
    """Our schemes with a target along the grid, after the bound for their aim."""
    schemes = [
        x for x in map(precoding.as_scheme, scenario.schemes) if type(x) in precoding.SCHEMES
    ]
    named = [x for x in schemes if isinstance(x, Targeted)]
    asked = (
        named or grid is not None or scenario.energy_users or scenario.energy_need_dbm is not None
    )
    values = _targets(grid) if asked else []
    # `time-share` carries fewer bits than these at the same QAM, so it comes only if it is named.
    kinds = named or [VPBeam(), LinearOptimum(), ZFBeam()]
    points = {
        str(replace(kind, ser_target=value, sinr_target_db=None)): value
        for kind in kinds
        for value in values
    }
    if points and any(kind.aim == "weakest" for kind in kinds):
        points = {"energy-beam:aim=weakest": math.nan} | points
    return list(points.items())


def _targets(grid: Grid) -> list[float]:
    return _grid("ser_targets", SER_TARGETS if grid is None else grid)


def _along_target(scheme: Any, grid: Grid) -> list[tuple[Any, float]]:
    """A user's own scheme along the grid, if it has a target that can be set."""
    if isinstance(scheme, str) or type(scheme) in precoding.SCHEMES:
        return []
    if "ser_target" not in keys_of("scheme", scheme):
        if hasattr(scheme, "ser_target") and grid is not None and _targets(grid):
            warn(
                f"ser_target of {label(scheme)} cannot be set, since it is no field of a "
                "dataclass; declare the scheme with @dataclass"
            )
        return []
    return [(_AtTarget(scheme, value), value) for value in _targets(grid)]


class _AtTarget:
    """A user's scheme with another target, under a name that says so."""

    def __init__(self, scheme: Any, target: float) -> None:
        self.name = f"{scheme.name}:ser_target={target:.10g}"
        self.scheme = replace(scheme, ser_target=target)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "scheme":  # Pickle asks before there is a scheme.
            raise AttributeError(name)
        return getattr(self.scheme, name)


def _grid(name: str, grid: Any) -> list[float]:
    empty = not grid.strip("[] ") if isinstance(grid, str) else np.size(grid) == 0
    return [] if empty else sorted(set(numbers(name, grid)))


def _at_one_power(scenario: Scenario) -> Scenario:
    for key in ("power_db", "power_dbm"):
        if key in scenario.model_fields_set:
            if len(levels := getattr(scenario, key)) > 1:
                flag = "--" + key.replace("_", "-")
                raise InputError(
                    f"{key} has {len(levels)} values, and a trade-off is at one power; "
                    f"give one, such as {flag} {levels[len(levels) // 2]:g}"
                )
            return scenario
    return scenario.replace(power_db=POWER_DB)
