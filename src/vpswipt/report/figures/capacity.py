"""The sum capacity as one curve: on its own, or as the bound above the schemes' rates."""

from dataclasses import replace

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.report.figures.charts import BOUND, Curve
from vpswipt.report.selection import CAPACITY, RATES, for_all_schemes, is_common, is_ours
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View


def capacity_curve(results: View, across: Values) -> Curve:
    """The one curve that stands for every scheme's. `across` is each scheme's x."""
    return _curve("any scheme", results, across, for_all_schemes(results, results.values(CAPACITY)))


def bounds(results: View, metric: str, across: Values) -> list[Curve]:
    """The bound on a rate, if the results have one. Rates are means over the users, so it is C/K.

    Where tuning gave each scheme a link of its own, it is that of the best link.
    """
    if not (metric in RATES and is_ours(results, metric) and is_ours(results, CAPACITY)):
        return []
    users = _users(results)
    each = results.values(CAPACITY).map(lambda bits: bits / np.where(users > 0, users, np.nan))
    y = Values.exact(np.fmax.reduce(each.value))
    if is_common(results, CAPACITY):
        y = Values.exact(for_all_schemes(results, each).value)
    curve = _curve("sum capacity / users", results, across, y)
    return [replace(curve, level=len(curve.y.value) == 1)] if curve.resolved.any() else []


def _curve(label: str, results: View, across: Values, y: Values) -> Curve:
    """Schemes may differ in Eb/N0 at one power. At the least, the curve is above them all."""
    shown = results.simulated.any(axis=0)
    x = Values.exact(np.fmin.reduce(across.value, axis=0))
    return Curve(label, BOUND, x[shown], y[shown], marked=shown.sum() == 1)


def _users(results: View) -> RealArray:
    """K, for each scheme and point. A sweep of other fields may change it too."""
    if "users" in results.swept or "users" in results.tuned:
        return np.asarray(results["users"].broadcast_like(results[CAPACITY]), float)
    if users := results.fields.get("users"):
        return np.full(results[CAPACITY].shape, float(users))
    return np.asarray(results["user_rate"].notnull().sum("user"), float)
