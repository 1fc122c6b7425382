"""Which scheme is ahead, as far as the intervals tell, and which do not compete on equal terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from vpswipt.arrays import BoolArray
from vpswipt.metrics.definition import ENDS
from vpswipt.precoding import scheme_of
from vpswipt.search.limits import Limit, limit_in
from vpswipt.simulation.results import reading, variables
from vpswipt.simulation.results.variables import Values

RATES = ("rate", "goodput", "shannon_rate")
"""Where one of these is compared or limited, a scheme gains nothing by carrying fewer bits."""

NO_DATA, FEWER_BITS = "no data", "fewer bits"

_ROUNDING = 1e-9
_FEW_ERRORS = 0.02


@dataclass(frozen=True)
class Ranking:
    """Schemes by their rows in the results."""

    values: Values
    order: list[int]
    """Those that are ranked, the best first."""
    level: list[int]
    """The others whose intervals meet that of the first."""
    aside: list[int]
    """Those that have a value, but are not ranked since they carry less."""

    @property
    def has_winner(self) -> bool:
        return len(self.order) > 1 and not self.level


def rank(
    values: Values, better: str, handicaps: Mapping[int, str], among: BoolArray | None = None
) -> Ranking:
    """The schemes that have a value. Those with `handicaps` count only if no other does."""
    sign = 1 if better == "lower" else -1
    places = sign * np.where(values.high == 0, 0.0, values.position)
    known = ~np.isnan(places) if among is None else ~np.isnan(places) & among
    rows = sorted(np.flatnonzero(known).tolist(), key=places.__getitem__)
    order = [row for row in rows if row not in handicaps] or rows
    hopeful, cautious = (sign * end for end in (values.low, values.high)[::sign])
    level = [
        row
        for row in order[1:]
        if not hopeful[row] - cautious[order[0]] > _ROUNDING * abs(cautious[order[0]])
    ]
    return Ranking(values, order, level, [row for row in rows if row not in order])


def handicaps(point: xr.Dataset) -> dict[int, str]:
    """What the schemes carry that carry less than others, in results along `scheme` alone.

    A rate that is low although the errors are few shows this of a user's own scheme. Of ours it
    does not: `linear-optimum` carries every bit, and only `rate` takes its interference for noise.
    """
    if not reading.has_users(point) or "rate" not in point:
        return {}
    rate, found = variables.metric_values(point, "rate"), {}
    most = np.fmax.reduce(rate.low)
    for row, label in enumerate(point["scheme"].values):
        name = getattr(scheme_of(str(label)), "name", "")
        if name == "energy-beam" or (rate.value[row] == 0 and most > 0):
            found[row] = NO_DATA
        elif (name == "time-share" and rate.value[row] < 0.99 * most) or (
            not name and point["ser"].values[row] < _FEW_ERRORS and rate.high[row] < 0.9 * most
        ):
            found[row] = FEWER_BITS
    return found


def with_worst(results: xr.Dataset, metric: str) -> tuple[xr.Dataset, str]:
    """The results with the worst device's values in place of the mean, and that variable's name."""
    pooled = metric.removeprefix("user_")
    name = metric if metric != pooled else f"user_{metric}"
    if name not in results or pooled not in results or results[name].isnull().all():
        return results, pooled
    display, values = variables.display_of(results, name), variables.metric_values(results, name)
    sign, dims = 1 if display.better == "lower" else -1, results[pooled].dims
    worst = np.nan_to_num(sign * values.position, nan=-np.inf).argmax(axis=-1)[..., None]
    arrays = {pooled: np.take_along_axis(results[name].values, worst, -1)[..., 0]}
    for end in ENDS[1:]:
        arrays[pooled + end] = sign * np.fmax.reduce(sign * getattr(values, end[1:]), axis=-1)
    if flag := variables.display_of(results, pooled).resolved_by:
        arrays[flag] = np.take_along_axis(results[display.resolved_by].values, worst, -1)[..., 0]
    own = {key: (dims, array, results[key].attrs) for key, array in arrays.items()}
    return results.assign(own), pooled


def verdicts(results: xr.Dataset, metric: str, value: float) -> tuple[BoolArray, BoolArray]:
    """Where every device surely meets a limit, and where one surely fails it."""
    limit: Limit = limit_in(results, metric, value, [])[0]
    values = variables.metric_values(*with_worst(results, metric))
    hopeful, cautious = limit.ends(values.low, values.high)
    return limit.excess(cautious) <= 0, limit.excess(hopeful) > 0
