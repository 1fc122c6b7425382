"""`best`: each scheme at its best settings, among those that are measured to meet the limits."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError, suggest, warn
from vpswipt.search.answer import NOT_RUN
from vpswipt.search.doubts import doubts_about, with_warnings
from vpswipt.search.judgement import Judgement, judge_results
from vpswipt.search.limits import FAR, check_free, written
from vpswipt.simulation.results.lookup import forgiving
from vpswipt.simulation.results.view import View, check_choice
from vpswipt.simulation.sweeps.keys import keys_of

# No grid can go on past these values.
_LAST_VALUES: dict[str, tuple[float, ...]] = {
    "qam": (4, 1024),
    "receiver_harvest_fraction": (0, 1),
    "scheme_share": (1,),
    "scheme_eta": (0, 1),
    "scheme_theta": (0,),
    "scheme_max_offset": (0,),
    "scheme_regularization": (0, 1e6),
    "pilots": (0,),
    "constellation_order": (2, 64),
    "access_points_tilt_deg": (-90, 90),
    **dict.fromkeys(["access_points_columns", "access_points_rows"], (1,)),
}


def best(
    results: xr.Dataset,
    over: str | Iterable[str] | None = None,
    maximize: str | None = None,
    **limits: float,
) -> xr.Dataset:
    r"""For each scheme and power, the best point of a sweep that meets every limit.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    over : str or list of str, optional
        The swept dimensions to choose along, such as ``"scheme_ser_target"``. By default, all.
    maximize : str, optional
        The metric to choose by: by default `energy_margin`, or without needs
        `weakest_harvested_power`. Of one such as `ser` the lowest wins, and of one such as
        `user_rate` the worst device counts.
    **limits : float
        As for `required_power`. Every device must meet them, at the cautious end of its interval.
        With none, the limits are the scenario's `require`.

    Returns
    -------
    xarray.Dataset
        The results at the points chosen. Each dimension of `over` is now a variable, which is NaN
        for a scheme that has no such key. Where no point will do, all are NaN, and `reason` says
        why. A `ResultWarning` tells of choices on the edge of the grid.

    Notes
    -----
    For the metric f, and limits L on metrics whose 95 % intervals have the cautious ends m̄:

    .. math::

        \arg\max_p\; f(p) \quad \text{with} \quad \bar m_k(p) \le L \text{ for each device } k

    References
    ----------
    [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> link = vp.Scenario(channel=[[1]], schemes="zf", power_db=20, trials=10_000)
    >>> results = vp.sweep(link, {"qam": [4, 16, 64, 256]})
    >>> vp.best(results, "qam", maximize="rate", ser=1e-2).qam.item()
    16.0
    """
    chosen, reservations = choose(View.of(results), over, maximize, limits)
    for reservation in reservations:
        warn(reservation)
    return chosen


class _Table(NamedTuple):
    """Results whose axes are the dimensions that remain, those to choose `over`, and any others."""

    results: View
    rest: list[str]
    over: list[str]

    def shape(self, dims: Sequence[str]) -> list[int]:
        return [self.results.sizes[name] for name in dims]

    def fold(self, array: NDArray[Any]) -> NDArray[Any]:
        """The array as (a point that remains, a choice, any further axes)."""
        further = array.shape[len(self.rest) + len(self.over) :]
        return array.reshape(math.prod(self.shape(self.rest)), -1, *further)

    def __call__(self, name: str) -> NDArray[Any]:
        return self.fold(self.results[name].values)


def choose(
    results: View, over: object, maximize: str | None, limits: Mapping[str, Any]
) -> tuple[xr.Dataset, list[str]]:
    """`best`, and what it warns of."""
    if results.is_sized:
        raise InputError(
            "results is from size, so its points share no powers to compare at; to take the least "
            "power over some values, give them to size as tune"
        )
    names = _dimensions(results, over)
    rest = ["scheme", *(name for name in results.dimensions if name not in names)]
    table = _Table(View(results.data.transpose(*rest, *names, ...)), rest, names)
    limits = limits or results.limits
    check_free(["reason"], results.displays)
    notes: list[str] = []
    judged = [judge_results(table.results, name, x, notes) for name, x in limits.items()]
    if not maximize:
        maximize = "energy_margin" if "energy_margin" in results else "weakest_harvested_power"
    merit = _merit(table, maximize)
    doubts = [table.fold(x.doubt) for x in judged]
    excess = np.max([np.where(np.isnan(merit), FAR, -FAR), *doubts], axis=0)
    meets = excess <= 0
    found = meets.any(axis=1)
    winner = np.where(meets, np.nan_to_num(merit), -np.inf).argmax(axis=1)
    choice = np.where(found, winner, np.where(table("trials") > 0, excess, np.inf).argmin(axis=1))

    chosen = _at(table, choice, found)
    schemes = np.repeat(results["scheme"].values, math.prod(table.shape(rest[1:])))
    settings: list[list[str]] = [[] for _ in choice]
    for name, place in zip(names, np.unravel_index(choice, table.shape(names)), strict=True):
        values, texts, has = results[name].values, results.texts(name), _has(table, name)
        chosen[name] = rest, value_or_blank(values[place], has & found).reshape(table.shape(rest))
        moves = has & found & ~_is_flat(table, name, merit)
        notes += on_the_edge(name, values, zip(schemes[moves], values[place][moves], strict=True))
        for point in np.flatnonzero(has).tolist():
            settings[point].append(f"{name} = {texts[place[point]]}")
    reasons = np.where(found, "", NOT_RUN).astype(object)
    for point in np.flatnonzero(~found & table("trials").any(axis=1)).tolist():
        reasons[point] = _why_not(table, judged, point, choice[point], ", ".join(settings[point]))
    chosen["reason"] = rest, reasons.astype(str).reshape(table.shape(rest))
    notes += doubts_about(View(chosen), limits, chosen["reason"] == "")
    chosen.attrs |= {
        "sweep": json.dumps({x: key for x, key in results.swept.items() if x not in names}),
        "tuned": json.dumps(results.tuned | {name: results.swept[name] for name in names}),
        "maximize": maximize,
        "limits": written(limits),
    }
    return forgiving(with_warnings(chosen, notes)), notes


def value_or_blank(values: NDArray[Any], has: BoolArray) -> NDArray[Any]:
    """A dimension's values where one was chosen; elsewhere NaN, or an empty text."""
    if values.dtype.kind in "biuf":
        return np.where(has, values, np.nan)
    return np.where(has, values.astype(str), "")


def on_the_edge(name: str, values: NDArray[Any], choices: Iterable[tuple[Any, Any]]) -> list[str]:
    """The warnings for schemes whose choice is the lowest or the highest of some numbers."""
    if values.dtype.kind not in "iuf" or len(values) < 2:
        return []
    choices, messages = list(choices), []
    for word, end in ("lowest", values.min()), ("highest", values.max()):
        schemes = dict.fromkeys(str(scheme) for scheme, value in choices if value == end)
        if schemes and end not in _LAST_VALUES.get(name, ()):
            messages.append(
                f"The best {name} for {', '.join(schemes)} lies on the edge of the grid: {end:g} "
                f"is the {word} tried. One beyond it may be better, so add values there."
            )
    return messages


def _dimensions(results: View, over: Any) -> list[str]:
    if not (swept := results.swept_dimensions):
        raise InputError("results has no swept dimension to choose along; give those of a sweep")
    is_several = isinstance(over, Iterable) and not isinstance(over, str)
    given = swept if over is None else over if is_several else [over]
    names = list(dict.fromkeys(str(name).replace(".", "_") for name in given))
    for name in names or [""]:
        if name in ("power_db", "power_dbm"):
            raise InputError(f"over has {name}; for the least power, use required_power or size")
        if name not in swept:
            raise InputError(f"over has {name!r}, which was not swept; {suggest(name, swept)}")
    return names


def _merit(table: _Table, metric: str) -> RealArray:
    """The worst device's value at each point and choice, with the sign that makes more better."""
    table.results.check_kept(metric)
    check_choice("maximize", metric, tuple(table.results.displays))
    sign = -1 if table.results.display(metric).better == "lower" else 1
    return np.asarray(np.fmin.reduce(sign * np.atleast_3d(table(metric)), axis=2))


def _at(table: _Table, choice: NDArray[np.intp], found: BoolArray) -> xr.Dataset:
    """Where nothing is `found`, only the counts of the nearest miss are kept."""
    results, arrays = table.results.data, {}
    for name, variable in results.data_vars.items():
        if set(table.over) <= set(variable.dims):
            values = table(str(name))[np.arange(len(choice)), choice]
            if values.dtype.kind in "fb":
                values[~found] = np.nan if values.dtype.kind == "f" else False
            dims = [*table.rest, *(x for x in variable.dims if x not in table.rest + table.over)]
            shape = [results.sizes[dim] for dim in dims]
            arrays[name] = dims, values.reshape(shape), variable.attrs
    return results.drop_dims(table.over).assign(arrays)


def _is_flat(table: _Table, name: str, values: RealArray) -> BoolArray:
    """For each point that remains, whether the values are the same all along one dimension."""
    values = values.reshape(len(values), *table.shape(table.over))
    axis = 1 + table.over.index(name)
    spread = np.fmax.reduce(values, axis=axis) - np.fmin.reduce(values, axis=axis)
    return np.asarray(~(spread > 0).reshape(len(values), -1).any(axis=1))


def _has(table: _Table, name: str) -> BoolArray:
    """For each point that remains, whether its scheme has the key.

    Of a user's own scheme the results hold only the name. It lacks the key if several values were
    run, and no bit follows them.
    """
    results, count = table.results, math.prod(table.shape(table.rest))
    if (key := name.removeprefix("scheme_")) == name:
        return np.ones(count, bool)
    same = _is_flat(table, name, table("harvested_power")) & _is_flat(table, name, table("ser"))
    has = np.asarray(~same.reshape(results.sizes["scheme"], -1).all(axis=1))
    ran = results["trials"] > 0
    tried = ran.any([x for x in ran.dims if x not in ("scheme", name)]).sum(name).values
    for row, ours in enumerate(results.schemes):
        has[row] |= tried[row] < 2 if ours is None else key in keys_of("scheme", ours)
    return np.repeat(has, count // len(has))


def _why_not(table: _Table, judged: list[Judgement], point: int, nearest: int, where: str) -> str:
    """Why no choice will do at a point, from the `nearest` miss, whose setting is `where`."""
    # The results may be from `best` already, which found nothing at any of these choices.
    if table.results.tuned and (earlier := table("reason")[point]).all():
        return f"at {where}, for one, {earlier[nearest]}" if where else str(earlier[nearest])
    index = np.unravel_index(point, table.shape(table.rest))
    index += np.unravel_index(nearest, table.shape(table.over))
    worst = max((x.at(index) for x in judged), key=lambda x: float(x.doubt), default=None)
    if worst is None or worst.doubt <= 0:
        return "the metric to maximize was not measured"
    found, text = worst.reading(), worst.limit.text
    limit = text(worst.limit.value)
    what = worst.limit.subject(found.device, table.results.devices.name)
    start = f"{what} is {text(found.value, 3)} at best" + (f" ({where})" if where else "")
    reach = f"its interval reaches {text(found.cautious, 3)}, past {limit}"
    return {
        "unknown": f"{what} was not measured",
        "estimate": f"{start}, against a limit of {limit}",
        "interval": f"{start}, but {reach}; run more trials",
    }[found.obstacle]
