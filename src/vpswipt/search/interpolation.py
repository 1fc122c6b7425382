"""`required_power`: the least power that meets limits, between those that a run has."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.arrays import BoolArray
from vpswipt.errors import InputError, warn
from vpswipt.search.answer import NOT_RUN, Answer, as_variables
from vpswipt.search.crossing import WIDEST_DB, Crossing, crossing
from vpswipt.search.doubts import doubts_about_power
from vpswipt.search.judgement import NEVER_ON, judge
from vpswipt.search.lack import estimated_lack
from vpswipt.search.limits import Limit, limit_in, written
from vpswipt.simulation.results import earlier
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View


class _Condition(NamedTuple):
    """A limit on one curve of each scheme: a metric's, or one device's."""

    limit: Limit
    user: float
    values: Values

    def name(self, results: View) -> str:
        return self.limit.subject(self.user, results.devices.name)


class _Range(NamedTuple):
    """Where a curve enters its limit: its estimate, and each end of its interval."""

    estimate: Crossing
    hopeful: Crossing
    cautious: Crossing
    greatest: float
    """Where the estimate leaves it again, or infinity."""
    surely_up_to: float
    """Where the cautious end leaves it again."""


def required_power(results: xr.Dataset, **limits: float) -> xr.Dataset:
    r"""For each scheme, the least power within a sweep at which every limit is met.

    Parameters
    ----------
    results : xarray.Dataset
        From `simulate`, `sweep` or `load_results`, over several powers.
    **limits : float
        Metrics with their limits, such as ``ser=1e-3`` or ``harvested_power=1e-5`` (watts). Where a
        metric has results for each user, every user must meet it. With none, the limits are the
        scenario's `require`.

    Returns
    -------
    xarray.Dataset
        Along `scheme` and any swept fields: `required_power_db`, over 1 W, with `_low` and `_high`
        from the metrics' intervals and the error of interpolating. `binding` and `binding_user`
        name the condition that sets it. `reason` says why it is NaN, or where the steps are too
        wide. If a limit fails again at a higher power, as a cap does, `greatest_power_db` is where.

    Notes
    -----
    Between the last power that fails a limit L and the next, in dB, with the metric's values m:

    .. math::

        P = P_0 + (P_1 - P_0) \frac{\ln L - \ln m_0}{\ln m_1 - \ln m_0}

    A metric in dB takes the place of its logarithm. It never extrapolates. An unresolved point
    counts at its upper limit. Where a curve jumps, the answer is P₁.

    References
    ----------
    [This project].

    Examples
    --------
    >>> import vpswipt as vp
    >>> link = vp.Scenario(channel=[[1]], schemes="zf", power_db="0:1:20", trials=10_000)
    >>> round(vp.required_power(vp.simulate(link), ser=1e-2).required_power_db.item(), 1)
    8.2
    """
    answer, reservations = interpolate(View.of(results), limits)
    for reservation in reservations:
        warn(reservation)
    return answer


def interpolate(results: View, limits: Mapping[str, Any]) -> tuple[xr.Dataset, list[str]]:
    """`required_power`, and what it warns of."""
    results = results.rising(["power_db"])
    if not (limits := limits or results.limits):
        raise InputError("no limit is given; give some, such as ser=1e-3 (--ser 1e-3)")
    if results.is_sized:
        return _stored_answer(results, limits), []
    notes: list[str] = []
    rows, dims = [], results.swept_dimensions
    for _, part in results.slices("power_db"):
        conditions = [c for name in limits for c in _conditions(part, name, limits[name], notes)]
        rows += [_size_one(part, conditions, row) for row in range(results.sizes["scheme"])]
    answer = xr.Dataset(
        as_variables(rows, {name: results.sizes[name] for name in (*dims, "scheme")}),
        {name: results[name].values for name in (*dims, "scheme")},
        {"limits": written(limits)},
    ).transpose("scheme", ...)
    doubts = doubts_about_power(results, limits, answer["required_power_db"])
    return answer, [*dict.fromkeys(notes), *doubts]


def _stored_answer(results: View, limits: Mapping[str, Any]) -> xr.Dataset:
    if limits != results.limits:
        raise InputError(
            f"these results were sized for {results.data.attrs['limits']}, and have their trials "
            "only where those limits needed them; size the scenario again, with --resume "
            "(resume=True) to reuse them"
        )
    answer = results.data[[*Answer._fields, *results.tuned]]
    return answer.drop_attrs(deep=False).assign_attrs(limits=results.data.attrs["limits"])


def _conditions(
    results: View, metric: str, value: object, notes: list[str]
) -> Iterator[_Condition]:
    limit, name = limit_in(results, metric, value, notes)
    values = results.values(name)
    if not results.is_per_user(name):
        yield _Condition(limit, math.nan, values)
        return
    measured = (results[name].notnull().values | values.unresolved).any(axis=(0, 1))
    for k, user in enumerate(results["user"].values):
        if measured[k] or not measured.any():
            yield _Condition(limit, float(user), values[..., k])


def _size_one(results: View, conditions: list[_Condition], row: int) -> Answer:
    if not results["trials"].values[row].any():
        return Answer(reason=NOT_RUN)
    limits = {x.limit.metric: x.limit.value for x in conditions}
    found = [_range(results, condition, row) for condition in conditions]
    ranks = [_rank(results, c, row, own.estimate) for c, own in zip(conditions, found, strict=True)]
    place, capping = ranks.index(max(ranks)), int(np.argmin([x.greatest for x in found]))
    worst, power, greatest = conditions[place], found[place].estimate.power, found[capping].greatest
    low = max(min(x.estimate.earliest, x.hopeful.earliest) for x in found)
    high = max(max(x.estimate.latest, x.cautious.latest) for x in found)
    unit, shown = results.unit, results.powers
    lowest, highest = (f"{level:g} {unit}" for level in shown[[0, -1]])
    cap = f"{conditions[capping].name(results)} fails above {_level(results, greatest)}"
    answer = Answer(binding=worst.limit.metric, binding_user=worst.user)
    if power == math.inf:
        lack = estimated_lack(results.isel(scheme=[row]), limits)
        return answer._replace(
            reason="; ".join(filter(None, [lack, _why_not(results, worst, row)]))
        )
    if power > greatest:
        reason = f"{worst.name(results)} takes {_level(results, power)}, but {cap}"
        if conditions[capping].limit.is_cap:
            reason = f"it lacks about {power - greatest:.1f} dB of transmit power; {reason}"
        return answer._replace(reason=reason)
    greatest = greatest if math.isfinite(greatest) else math.nan
    if power == -math.inf:
        reason = f"every limit is met from the lowest power on, {lowest}; sweep lower"
        return Answer(reason=reason, greatest_power_db=greatest)
    reasons = []
    widening = [x for x, *_ in found if x.latest >= power and x.latest - low > WIDEST_DB]
    if coarse := [x.last_failing for x in widening if x.is_coarse]:
        ends = f"{shown[max(coarse)]:g} and {shown[max(coarse) + 1]:g} {unit}"
        reasons.append(f"the step between {ends} is too wide to interpolate in; sweep finer there")
    if high > min(x.surely_up_to for x in found):
        high, highest = math.inf, f"the cap, where {cap}"
    if open_ends := [end for end, x in ((lowest, low), (highest, high)) if math.isinf(x)]:
        reasons.append(f"the interval reaches past {' and '.join(open_ends)}")
    low, high = (x if math.isfinite(x) else math.nan for x in (low, high))
    return Answer(power, low, high, worst.limit.metric, worst.user, "; ".join(reasons), greatest)


def _level(results: View, power_db: float) -> str:
    return f"{power_db + results.offset_db:z.1f} {results.unit}"


def _range(results: View, condition: _Condition, row: int) -> _Range:
    """A curve that is met, and then fails up to the highest power, is a cap."""
    own, limit, powers = condition.values[row], condition.limit, results["power_db"].values
    ends = [np.where(np.isnan(end), own.position, end) for end in (own.low, own.high)]
    position = own.position if limit.sign > 0 else np.where(own.unresolved, own.low, own.value)
    if (is_cut := np.isinf(own.high)).any():  # A lower limit can only show that a limit fails.
        ends[1] = np.where(is_cut, np.nan, ends[1])
        position = np.where(is_cut & (position <= limit.value), np.nan, position)
    saturated = (own.value >= 0.5) & bool(limit.display.resolved_by)
    excesses = []
    for curve in position, *limit.ends(*ends):
        value = limit.value
        if not limit.is_in_db and value > 0 and not (curve < 0).any():
            curve, value = np.log(np.maximum(curve, 1e-300)), math.log(value)
        excesses.append(limit.sign * (curve - value))
    # Results that were tuned are NaN where no setting will do.
    fails = ~own.unresolved[-1] & (excesses[0][-1] > 0) | (excesses[1][-1] > 0)
    is_cap = fails or (np.isnan(excesses[0][-1]) and bool(results.tuned))
    entries, exits = [], []
    for excess in excesses:
        met = np.flatnonzero(excess <= 0)
        end = met[-1] + 1 if is_cap and met.size else len(powers)
        entries.append(crossing(powers[:end], excess[:end], own.unresolved[:end], saturated[:end]))
        start = end - 1
        while start and excess[start - 1] <= 0:
            start -= 1
        down = np.arange(start, len(powers))[::-1]
        leaving = crossing(-powers[down], excess[down], own.unresolved[down], saturated[down])
        exits.append(-leaving.power if end < len(powers) else math.inf)
    return _Range(entries[0], entries[1], entries[2], exits[0], min(exits[0], exits[2]))


def _rank(results: View, condition: _Condition, row: int, found: Crossing) -> tuple[Any, ...]:
    """The worst condition is met last. Of equals, it surely fails, and by the most."""
    own, limit = condition.values[row, found.last_failing], condition.limit
    excess = limit.sign * (own.position - limit.value) / (abs(limit.value) or 1.0)
    starving, devices = 0.0, results.devices
    if limit.metric.endswith("energy_outage") and condition.user >= 0 and devices.have_needs:
        k = devices.numbers.tolist().index(condition.user)  # Outages are often all 1.
        harvest = results["user_harvested_power"].values[row, found.last_failing, k]
        starving = devices.needs[k] / max(harvest, 1e-300)
    return found.power, bool(judge(limit, own).failure > 0), float(np.nan_to_num(excess)), starving


def _why_not(results: View, condition: _Condition, row: int) -> str:
    first, last = condition.values[row, 0], condition.values[row, -1]
    what, limit, unit = condition.name(results), condition.limit, results.unit
    lowest, highest = (f"{level:g} {unit}" for level in results.powers[[0, -1]])
    if np.isinf(last.high):
        return f"{what} is over {limit.text(float(last.value), 3)} at {highest}, {NEVER_ON}"
    if last.unresolved and last.low == 0 and last.high == 1:
        return f"{what} is unknown at {highest}, from too few trials or no data"
    if last.unresolved and last.low <= limit.value:
        remedy = _more_trials(results, int(results["trials"].values[row, -1]), last, limit)
        upper = limit.text(float(last.high), 2)
        return f"{what} is unresolved at {highest}, with an upper limit of {upper}; {remedy}"
    if not last.unresolved and judge(limit, last).reading().obstacle == "unknown":
        if results.tuned:
            return f"no setting will do at {highest}: {results['reason'].values[row, -1]}"
        return f"{what} was not measured at {highest}"
    if limit.excess(last.position) > limit.excess(first.value) + math.log(2):
        value = limit.text(float(first.value), 3)
        return f"{what} is already {value} at the lowest power, {lowest}, and gets worse"
    value = limit.text(float(last.low if last.unresolved else last.value), 3)
    return (
        f"{what} is still {'over ' * bool(last.unresolved)}{value} at the highest power, {highest}"
    )


def _more_trials(results: View, trials: int, last: Values, limit: Limit) -> str:
    """Trials beyond a recording's independent channels narrow no interval."""
    if most := results.data.attrs.get("independent_channels"):
        if min(trials, most) * last.high > most * limit.value:
            return f"the recording's {most} independent channels are too few, so record more"
    elif earlier.reuses_recording(results.data):
        return "the recording is too small, so record more"
    return "run more trials"


def unbounded(results: View, answer: xr.Dataset) -> BoolArray:
    """At one swept point, the schemes that ran, and in which no limit calls for any power tried."""
    trials = results["total_trials" if results.is_sized else "trials"].values
    has_run = trials.reshape(len(trials), -1).any(axis=1)
    return np.asarray(has_run & (answer["binding"].values == ""))
