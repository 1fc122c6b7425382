"""Which scheme is ahead, as far as the intervals tell, and which do not compete on equal terms."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vpswipt.metrics.definition import ENDS
from vpswipt.report.selection import RATES
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View

NO_DATA, FEWER_BITS = "no data", "fewer bits"

_ROUNDING = 1e-9
_FEW_ERRORS = 0.02


@dataclass(frozen=True)
class Ranking:
    """Schemes by their rows in the results."""

    values: Values
    order: list[int]
    """The schemes that are ranked, the best first."""
    level: list[int]
    """The others whose intervals meet that of the first."""
    handicaps: dict[int, str]
    """What the schemes carry that carry less than others."""
    aside: dict[int, str]
    """The handicaps of the schemes that have a value, but are not ranked."""

    @property
    def has_winner(self) -> bool:
        return len(self.order) > 1 and not self.level


def rank(
    values: Values, better: str, lacks: dict[int, str], metrics: Iterable[str], among: Any = True
) -> Ranking:
    """Rank the schemes `among` which a value is known, where these `metrics` matter.

    Those that `lacks` gives a handicap count only if no other does, or if a rate matters, since a
    scheme then gains nothing by carrying fewer bits.
    """
    sign = 1 if better == "lower" else -1
    places = sign * np.where(values.high == 0, 0.0, values.position)
    rows = sorted(np.flatnonzero(~np.isnan(places) & among).tolist(), key=places.__getitem__)
    is_fair = any(name.removeprefix("user_") in RATES for name in metrics)
    order = [row for row in rows if is_fair or row not in lacks] or rows
    hopeful, cautious = (sign * end for end in (values.low, values.high)[::sign])
    reach = cautious[order[0]] if order else np.nan
    level = [row for row in order[1:] if not hopeful[row] - reach > _ROUNDING * abs(reach)]
    return Ranking(values, order, level, lacks, {x: lacks[x] for x in rows if x not in order})


def handicaps(point: View) -> dict[int, str]:
    """What the schemes carry that carry less than others, in results along `scheme` alone.

    A rate that is low although the errors are few shows this of a user's own scheme. Of ours it
    does not: `linear-optimum` carries every bit, and only `rate` takes its interference for noise.
    """
    if not point.has_users or "rate" not in point:
        return {}
    rate, found = point.values("rate"), {}
    most = np.fmax.reduce(rate.low)
    for row, ours in enumerate(point.schemes):
        name = getattr(ours, "name", "")
        if name in ("energy-beam", "blind") or (rate.value[row] == 0 and most > 0):
            found[row] = NO_DATA
        elif (name == "time-share" and rate.value[row] < 0.99 * most) or (
            not name and point["ser"].values[row] < _FEW_ERRORS and rate.high[row] < 0.9 * most
        ):
            found[row] = FEWER_BITS
    return found


def with_worst(results: View, metric: str) -> tuple[View, str]:
    """The results with the worst device's values in place of the mean, and that variable's name."""
    pooled = metric.removeprefix("user_")
    name = metric if metric != pooled else f"user_{metric}"
    if name not in results or pooled not in results or results[name].isnull().all():
        return results, pooled
    display, values = results.display(name), results.values(name)
    sign, dims = 1 if display.better == "lower" else -1, results[pooled].dims
    worst = np.nan_to_num(sign * values.position, nan=-np.inf).argmax(axis=-1)[..., None]
    arrays = {pooled: np.take_along_axis(results[name].values, worst, -1)[..., 0]}
    for end in ENDS[1:]:
        arrays[pooled + end] = sign * np.fmax.reduce(sign * getattr(values, end[1:]), axis=-1)
    if flag := results.display(pooled).resolved_by:
        arrays[flag] = np.take_along_axis(results[display.resolved_by].values, worst, -1)[..., 0]
    own = {key: (dims, array, results[key].attrs) for key, array in arrays.items()}
    return View(results.data.assign(own)), pooled
