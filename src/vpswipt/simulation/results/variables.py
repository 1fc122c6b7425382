"""The metrics in a results Dataset: how each is shown, its values, and which are worth showing."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.metrics import RESERVED, Display, per_user_name
from vpswipt.metrics.catalogue import ON_REQUEST
from vpswipt.metrics.definition import ENDS
from vpswipt.simulation.results import reading

MAIN = ("ser", "ber", "outage", "rate", "harvested_power")
"""Every report shows these, and its tables lead with them."""

MOST_USERS = 8
"""Of more users than this, figures and the terminal show only the lowest and the highest."""

_MOST_UNNAMED = 16

OURS = {metric.name: metric.display for metric in RESERVED if metric.display}
OURS |= {per_user_name(m.name): OURS[m.name].for_one_user() for m in RESERVED if m.per_user}
"""The variables that are known by their names. Any other says in its attributes what it is."""

_ERRORS = ("ser", "ber", "outage", "bler", "coded_ber")
_OF_DATA = {metric.name for metric in (*RESERVED, *ON_REQUEST) if metric.of_data}

# Equal users' intervals, stretched so far, miss each other about once in 100,000 comparisons.
_STRETCH = 1.6


@dataclass(frozen=True)
class Values:
    """Estimates with their intervals. NaN in `value` is a point that is not drawn.

    Where `unresolved` is true, `value` is NaN and `high` is all that is known.
    """

    value: RealArray
    low: RealArray
    high: RealArray
    unresolved: BoolArray

    @classmethod
    def exact(cls, value: RealArray) -> "Values":
        return cls(value, value, value, np.zeros(value.shape, dtype=bool))

    @property
    def position(self) -> RealArray:
        """Where each marker goes."""
        return np.where(self.unresolved, self.high, self.value)

    def __getitem__(self, index: object) -> "Values":
        return Values(*(array[index] for array in vars(self).values()))


def displays(results: xr.Dataset) -> dict[str, Display]:
    """Each variable that is a metric: ours, and then any other that has an interval."""
    found = {name: display for name, display in OURS.items() if name in results}
    answer = ["required_power_db"] if reading.is_sized(results) else []
    for name in map(str, results.data_vars):
        if name not in [*found, *answer] and all(name + end in results for end in ENDS):
            found[name] = Display.from_attributes(name, results[name].attrs)
    return found


def display_of(results: xr.Dataset, metric: str) -> Display:
    """The display of a metric that a user asks for by name."""
    found = displays(results)
    reading.check_choice("metric", metric, tuple(found))
    return found[metric]


def asked_for(results: xr.Dataset) -> list[str]:
    """The metrics that the scenario's `metrics` names, and that the results have."""
    known = displays(results)
    return [name for name in reading.scenario_fields(results).get("metrics") or () if name in known]


def is_per_user(results: xr.Dataset, name: str) -> bool:
    return "user" in results[name].dims


def applies(results: xr.Dataset, name: str) -> bool:
    """False for an error rate or a rate, in a run that has only tags."""
    return name.removeprefix("user_") not in _OF_DATA or reading.has_users(results)


def has_many_devices(results: xr.Dataset) -> bool:
    """Whether a table needs a row for each device, since a column each would not be read."""
    is_site = reading.has_names(results) or reading.has_places(results)
    return results.sizes.get("user", 0) > (MOST_USERS if is_site else _MOST_UNNAMED)


def metric_values(points: xr.Dataset, metric: str) -> Values:
    """`metric` over the axes that it has in `points`. A probability of zero is at most a limit."""
    flag = displays(points)[metric].resolved_by
    needed = [metric + end for end in ENDS] + ([flag] if flag else [])
    if metric == "user_harvested_power" and needed[1] not in points:  # as format 1 has it
        unknown = np.full(points[metric].shape, np.nan)
        return replace(Values.exact(points[metric].values), low=unknown, high=unknown)
    for name in needed:
        if name not in points:
            raise InputError(f"results has no variable {name!r}; keep all of its variables")
    value, low, high = (np.asarray(points[metric + end], dtype=np.float64) for end in ENDS)
    if not flag:
        return Values(value, low, high, np.zeros(value.shape, dtype=bool))
    trusted = points[flag].values.astype(bool) & (value > 0)
    unresolved = ~trusted & (high > 0)
    return Values(np.where(trusted, value, np.nan), low, high, unresolved)


def worth_showing(results: xr.Dataset) -> list[str]:
    """The main metrics, our others unless they are 0, a user's own, and users where they differ."""
    names = [name for name in displays(results) if applies(results, name)]
    shown = [*MAIN, *asked_for(results)]
    pooled = [
        name
        for name in names
        if not is_per_user(results, name)
        and (name in shown or name not in OURS or (results[name] > 0).any())
    ]
    each = [name for name in names if is_per_user(results, name) and users_differ(results, name)]
    return pooled + each


def users_differ(results: xr.Dataset, name: str) -> bool:
    """Whether, at any point, two users lie further apart than chance explains."""
    values = metric_values(results, name)
    centre = results[name].values
    low = centre - _STRETCH * (centre - values.low)
    high = centre + _STRETCH * (values.high - centre)
    return bool((np.fmax.reduce(low, axis=-1) > np.fmin.reduce(high, axis=-1)).any())


def with_data(results: xr.Dataset, name: str) -> xr.Dataset:
    """For an error rate, the results without the schemes that carry no data, if others do."""
    if name.removeprefix("user_") not in _ERRORS or "rate" not in results:
        return results
    carries = (results["rate"].values > 0).reshape(results.sizes["scheme"], -1).any(axis=1)
    return results.isel(scheme=carries) if carries.any() else results


def by_user(results: xr.Dataset, name: str, most: int = MOST_USERS) -> dict[str, Values]:
    """A variable for each user that has it, by a title; of many, the lowest and the highest."""
    values = metric_values(results, name)
    measured = np.flatnonzero(
        np.isfinite(np.fmax(results[name].values, values.high))
        .reshape(-1, results.sizes["user"])
        .any(axis=0)
    )
    if len(measured) <= most:
        names = device_names(results)
        return {names[k]: values[..., k] for k in (measured if len(measured) else [0])}
    with_tags = has_many_devices(results) and not are_users(results)[measured].all()
    noun = "devices" if with_tags else "users"
    centre = np.nan_to_num(results[name].values[..., measured])
    points = tuple(np.indices(centre.shape[:-1]))
    return {
        f"{title} of {len(measured)} {noun}": values[*points, measured[pick(centre, axis=-1)]]
        for title, pick in (("lowest", np.argmin), ("highest", np.argmax))
    }


def device_name(results: xr.Dataset, number: float) -> str:
    """The name that its table gave the device with this number, or else its `numbered` one."""
    if reading.has_names(results):
        for k in np.flatnonzero(results["user"].values == number):
            return reading.one_line(results["device"].values[k])
    return numbered(results, number)


def device_names(results: xr.Dataset) -> list[str]:
    """The name of each device in `results`. Any that would read alike get their numbers too."""
    numbers = [numbered(results, number) for number in results["user"].values]
    if not reading.has_names(results):
        return numbers
    names = [reading.one_line(name) for name in results["device"].values]
    counts = Counter(names)
    return [x if counts[x] == 1 else f"{x} ({own})" for x, own in zip(names, numbers, strict=True)]


def are_users(results: xr.Dataset) -> BoolArray:
    """Which devices in `results` get data; all of them, where the scenario does not say."""
    users = reading.scenario_fields(results).get("users")
    return np.asarray(results["user"].values < (np.inf if users is None else users))


def numbered(results: xr.Dataset, number: float) -> str:
    """A device that only harvests is a tag. Along a sweep of `users`, it may be either."""
    fields = reading.scenario_fields(results)
    if (users := fields.get("users")) is None:
        return f"{'user' if fields.get('energy_users', 0) == 0 else 'device'} {number:g}"
    return f"{'tag' if number >= users else 'user'} {number:g}"


def needs(results: xr.Dataset) -> RealArray | None:
    """The watts that each device in `results` needs, if the scenario says. No need is 0."""
    dbm = reading.scenario_fields(results).get("energy_need_dbm")
    if dbm is None or "user" not in results.coords:
        return None
    levels = np.take(np.array(dbm, float), results["user"].values, mode="clip")
    return np.asarray(np.nan_to_num(10 ** (levels / 10 - 3)))
