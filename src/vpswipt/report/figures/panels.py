"""From results to the charts that show them."""

import itertools
import json
from dataclasses import replace

import numpy as np

from vpswipt import specs
from vpswipt.errors import InputError
from vpswipt.metrics import Display
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.precoding import SCHEMES
from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.report.figures import axes, capacity
from vpswipt.report.figures.charts import OWN, Chart, Curve, Panels, in_decibels
from vpswipt.report.quantities import watt_unit
from vpswipt.report.selection import by_user, is_common, with_data
from vpswipt.report.text_table import shortened
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View

TRADEOFFS = {
    "tradeoff": ("ser", "harvested_power"),
    "rate_energy": ("rate", "harvested_power"),
    "weakest_tradeoff": ("ser", "weakest_harvested_power"),
}
"""The figures of a trade-off, by the stem of their file names, and their metrics."""

_PARAMETERS = {"vp-swipt": "η", "vp-pareto": "θ", "vp-budget": "budget", "vp-eh": "max_offset"}
_LONGEST_NAME = 48


def sweep_panels(results: View, metric: str, x: str | None = None) -> Panels:
    """A metric against a dimension or another metric, with a curve for each scheme.

    There is a panel for each user, or for each value of a second dimension.
    """
    results = with_data(View.of(results.data), metric)
    if metric in DISTRIBUTIONS:
        return _distribution_panels(results, metric, x)
    display = results.display(metric)
    _check_applies(results, metric, x)
    if against := x is not None and x in results.displays:
        results = with_data(results, str(x))
        if results.is_per_user(str(x)):
            raise InputError(f"x is {x!r}; give a metric that is not per user")
    if x == "ebn0_db" and x in results and results[x].isnull().all():
        raise InputError("these results are of format 1, which has no ebn0_db; --resume adds it")
    # A curve of one metric against another follows a swept dimension, if there is one.
    along = (results.varying or ["power_db"])[-1] if against else axes.choose(results, x)
    results = results if along in results.sizes else View.of(results.data.expand_dims(along))
    others = [name for name in results.varying if name != along]
    each = results.is_per_user(metric)
    by_user_too = each and others and results.sizes["user"] > 1
    _check_panels(results, [*others, "user"] if by_user_too else others)
    unit, names, styles, charts = results.unit, results.labels, _styles(results), []
    for place, part in results.slices(along):
        if against:
            other = part.display(str(x))
            xlabel, across = _on_its_axis(part.values(str(x)), other, unit)
            axis = axes.Axis(xlabel, None, other.axis == "log")
        else:
            axis = axes.axis_of(part, "ebn0_db" if x == "ebn0_db" else along)
            across = Values.exact(np.full((len(names), part.sizes[along]), axis.positions))
        own = part.simulated
        panels = by_user(part, metric) if each else {"": part.values(metric)}
        for title, values in panels.items():
            ylabel, y = _on_its_axis(values, display, unit)
            curves = [
                Curve(n, s, across[i][own[i]], y[i][own[i]], name=n)
                for i, (n, s) in enumerate(zip(names, styles, strict=True))
            ]
            if not against:
                if is_common(part, metric):
                    curves = [capacity.capacity_curve(part, across)]
                curves += capacity.bounds(part, metric, across)
            curves += _need(part, title, display) if metric == "user_harvested_power" else []
            log = ("x" if axis.log else "") + ("y" if display.axis == "log" else "")
            limit = "y" if "y" in log else "x"
            heading = place or shortened(title, _LONGEST_NAME)
            chart = Chart(axis.label, ylabel, log, tuple(curves), heading, False, axis.ticks, limit)
            shares = "x" * (against and other.is_time_off) + "y" * display.is_time_off
            charts.append(replace(chart, linear_below=axis.linear_below, per_cent=shares))
    return charts


def _check_applies(results: View, *names: str | None) -> None:
    for name in filter(None, names):
        if not results.applies(name):
            raise InputError(
                f"these results have tags and no users, and so no {name}; "
                "give a metric such as harvested_power"
            )


def _check_panels(results: View, names: list[str]) -> None:
    if len(names) > 1 or (names and results.sizes[names[0]] > axes.MOST_PANELS):
        example = f"{names[0]}={results[names[0]].values.tolist()[-1]!r}"
        listed = " and ".join(f"{name} ({results.sizes[name]})" for name in names)
        raise InputError(
            f"a figure has at most {axes.MOST_PANELS} panels, along one dimension, but results "
            f"also varies along {listed}; choose, as with results.sel({example}) or --at {example}"
        )


def _need(results: View, title: str, display: Display) -> list[Curve]:
    """The level that the device with this title needs, if that is known."""
    need = dict(zip(results.devices.names(), results.devices.needs, strict=True)).get(title)
    if not need:
        return []
    _, y = _on_its_axis(Values.exact(np.array([need])), display, results.unit)
    return [Curve("need", 0, Values.exact(np.ones(1)), y, level=True)]


def _distribution_panels(results: View, name: str, x: str | None) -> Panels:
    """At one point, a panel for each device."""
    if name not in results:
        raise InputError(f"results has no {name}; run with cdf=True (--cdf)")
    if x is not None or results.varying:
        many = (results.varying or ["power_db"])[0]
        raise InputError(
            f"{name} is drawn at one point, and takes no x; choose it, as with "
            f"results.sel({many}=...) or --at {many}=..."
        )
    point = results.isel(dict.fromkeys(results.dimensions, 0))
    if name == "sinr_cdf":
        point = with_data(point, "ser")
    (_, label, unit), shares = DISTRIBUTIONS[name], point[name].values
    unit = point.unit if unit else "dB"
    levels = point["level_db"].values + 30 * (unit == "dBm")
    between = (np.roll(shares, -1, axis=-1) > 1e-3) & (shares < 1 - 1e-3)
    rising = np.flatnonzero(between.any(axis=(0, 1)))
    shown = slice(rising[0], rising[-1] + 2) if rising.size else slice(None)
    users = np.flatnonzero(~np.isnan(shares).all(axis=(0, 2)))
    if not 0 < len(users) <= axes.MOST_PANELS:
        raise InputError(
            f"{name} has {len(users)} devices, and a figure 1 to {axes.MOST_PANELS} panels; "
            "choose, as with results.sel(user=0) or --at user=0"
        )
    across, charts = Values.exact(levels[shown]), []
    xlabel, styles = f"{label} ({unit}) at {point.place(['power_db'])}", _styles(point)
    for k in users:
        curves = tuple(
            Curve(own, style, across, Values.exact(row[k, shown]), marked=False, name=own)
            for own, style, row in zip(point.labels, styles, shares, strict=True)
        )
        title = shortened(point.devices.name(point.devices.numbers[k]), _LONGEST_NAME)
        charts.append(Chart(xlabel, "Share at or below", "", curves, title))
    return charts


def _on_its_axis(values: Values, display: Display, power_unit: str) -> tuple[str, Values]:
    """A metric's axis label, and its values as that axis has them."""
    unit = display.axis_unit or display.unit
    if display.axis == "db":
        values = in_decibels(values, power_unit if unit == "W" else "dB")
        unit = power_unit if unit == "W" else f"dB over 1 {unit}" if unit else "dB"
    elif display.axis == "log":
        values = replace(values, value=np.where(values.value > 0, values.value, np.nan))
    return one_line(f"{display.label} ({unit})" if unit else display.label), values


def tradeoff_chart(results: View, metric: str, power: str = "harvested_power") -> Chart:
    """A harvested `power` against another metric, a curve for each family, else a point."""
    display, harvest = results.display(metric), results.display(power)
    _check_applies(results, metric)
    if harvest.unit != "W" or results.is_per_user(power):
        raise InputError(f"power is {power!r}; give harvested_power or weakest_harvested_power")
    if results.is_per_user(metric):
        raise InputError(f"metric is {metric!r}; for a trade-off give one that is not per user")
    if swept := results.swept_dimensions:
        raise InputError(
            f"results is a sweep along {swept[0]}; use plot(results, {power!r}, x={metric!r})"
        )
    if results.sizes["power_db"] != 1:
        raise InputError(
            f"results holds {results.sizes['power_db']} powers, and a trade-off is drawn at one; "
            "choose it with results.sel(power_db=...)"
        )
    unit, sent = results.unit, results.powers[0]
    size, watts = watt_unit(float(results[power].fillna(0).max()))
    other_aim = EnergyBeam("weakest" if power == "harvested_power" else "mean")
    groups = [(x, rows) for x, rows in _families(results) if results.schemes[rows[0]] != other_aim]
    firsts, curves = results.isel(scheme=[rows[0] for _, rows in groups]), []
    for (label, rows), name, style in zip(groups, firsts.labels, _styles(firsts), strict=True):
        points = results.isel(scheme=rows, power_db=0)
        y, level = points.values(power), isinstance(results.schemes[rows[0]], EnergyBeam)
        y = in_decibels(y, unit) if unit == "dB" else y.map(lambda watts: watts / size)
        xlabel, x = _on_its_axis(points.values(metric), display, unit)
        x = Values.exact(np.ones(1)) if level else x
        curves.append(Curve(f"{label} (limit)" if level else label, style, x, y, level, name=name))
    ylabel = f"{harvest.label} ({unit if unit == 'dB' else watts})"
    log = "x" if display.axis == "log" else ""
    return Chart(f"{xlabel} at {sent:g} {unit}", ylabel, log, tuple(curves), limit="x")


def _families(results: View) -> list[tuple[str, list[int]]]:
    """Each curve's label and its rows, in the order of the parameter."""
    names = results.labels
    if not results.is_tradeoff:
        return [(name, [row]) for row, name in enumerate(names)]
    family = np.atleast_1d(results["family"].values)
    parameter = np.atleast_1d(results["parameter"].values)
    members: dict[object, list[int]] = {}
    for row, name in enumerate(names):
        # Schemes of one family that differ in more than their target have a curve each.
        key = family[row]
        if hasattr(results.schemes[row], "ser_target"):
            kind, keys = specs.parse(name)
            key = specs.write(kind, {k: x for k, x in keys.items() if k != "ser_target"})
        members.setdefault(row if np.isnan(parameter[row]) else key, []).append(row)
    groups, owners = [], [family[rows[0]] for rows in members.values() if len(rows) > 1]
    for key, rows in members.items():
        rows.sort(key=lambda row: parameter[row])
        first, last = parameter[rows[0]], parameter[rows[-1]]
        key = key if owners.count(family[rows[0]]) > 1 else family[rows[0]]
        span = f"{key}, {_PARAMETERS.get(str(key), 'target')} {first:g} to {last:g}"
        groups.append((span if len(rows) > 1 else names[rows[0]], rows))
    return groups


def _styles(results: View) -> list[int]:
    """A style of its own for each scheme. Our schemes keep theirs from figure to figure."""
    namesakes = json.loads(results.data.attrs.get("own_schemes", "[]"))
    pairs = zip(results.labels, results.schemes, strict=True)
    kinds = [None if label in namesakes else type(ours) for label, ours in pairs]
    free: dict[object, int] = {scheme: style for style, scheme in enumerate(SCHEMES)}
    first = [free.pop(kind, None) for kind in kinds]
    spare, own = (style for style in itertools.count(2) if style not in first), itertools.count(OWN)
    return [
        next(spare if kind in SCHEMES else own) if style is None else style
        for kind, style in zip(kinds, first, strict=True)
    ]
