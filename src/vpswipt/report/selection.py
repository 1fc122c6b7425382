"""Which metrics, schemes and devices of the results are worth showing."""

import numpy as np

from vpswipt.metrics import selection
from vpswipt.simulation.results.roster import MOST_USERS
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import OURS, View

MAIN = ("ser", "ber", "outage", "rate", "harvested_power")
"""Every report shows these, and its tables lead with them."""

LEADING = ("ser", "harvested_power")
"""The metrics whose tables and figures come first."""

MINOR = ("user_ber", "user_outage", "user_rate")
"""The terminal leaves these out."""

RATES = ("rate", "goodput", "shannon_rate")
"""These are bits per symbol and user, and their sum over the users has a bound."""

CAPACITY = "sum_capacity"

_ERRORS = ("ser", "ber", "outage", "bler", "coded_ber")

# Equal users' intervals, stretched so far, miss each other about once in 100,000 comparisons.
_STRETCH = 1.6


def worth_showing(results: View) -> list[str]:
    """The main metrics, our others unless they are 0, a user's own, and users where they differ."""
    names, shown = list(filter(results.applies, results.displays)), [*MAIN, *results.asked_for]
    each = list(filter(results.is_per_user, names))
    pooled = [name for name in names if name not in each]
    pooled = [x for x in pooled if x in shown or x not in OURS or (results[x] > 0).any()]
    return pooled + [name for name in each if _users_differ(results.estimates(name))]


def _users_differ(found: Values) -> bool:
    """Whether, at any point, two users lie further apart than chance explains."""
    wide = found.map(lambda end: found.value + _STRETCH * (end - found.value))
    return bool((np.fmax.reduce(wide.low, axis=-1) > np.fmin.reduce(wide.high, axis=-1)).any())


def is_ours(results: View, name: str) -> bool:
    """Whether the results have our metric of this name, and not a user's own."""
    return results.displays.get(name) == selection.OURS[name].display


def is_common(results: View, name: str) -> bool:
    """Whether a metric is the same for all schemes. Tuning or a surface gives each its link."""
    shares_link = all(key.startswith("scheme.") for key in results.tuned.values())
    shares_link &= not (results.fields.get("surface") or "surface" in results.here.varying)
    return name == CAPACITY and is_ours(results, name) and shares_link


def for_all_schemes(results: View, values: Values) -> Values:
    """Of common values (scheme, point), those that rest on the most trials at each point."""
    rows = np.where(np.isnan(values.value), -1, results["trials"].values).argmax(axis=0)
    return values[rows, np.arange(len(rows))]


def with_data(results: View, name: str) -> View:
    """For an error rate, the results without the schemes that carry no data, if others do."""
    if name.removeprefix("user_") not in _ERRORS or "rate" not in results:
        return results
    carries = (results["rate"].values > 0).reshape(results.sizes["scheme"], -1).any(axis=1)
    return results.isel(scheme=carries) if carries.any() else results


def by_user(results: View, name: str, most: int = MOST_USERS) -> dict[str, Values]:
    """A variable for each user that has it, by a title; of many, the lowest and the highest."""
    values, devices = results.values(name), results.devices
    is_known = np.isfinite(np.fmax(results[name].values, values.high))
    measured = np.flatnonzero(is_known.reshape(-1, results.sizes["user"]).any(axis=0))
    if len(measured) <= most:
        names = devices.names()
        return {names[k]: values[..., k] for k in (measured if len(measured) else [0])}
    noun = "devices" if devices.are_many and not devices.are_users[measured].all() else "users"
    centre = np.nan_to_num(results[name].values[..., measured])
    points = tuple(np.indices(centre.shape[:-1]))
    return {
        f"{title} of {len(measured)} {noun}": values[*points, measured[pick(centre, axis=-1)]]
        for title, pick in (("lowest", np.argmin), ("highest", np.argmax))
    }
