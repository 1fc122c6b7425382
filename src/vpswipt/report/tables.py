"""Results as rows of text, for the terminal and for HTML."""

import itertools
from typing import NamedTuple

import numpy as np
import xarray as xr
from rich.console import RenderableType

from vpswipt.metrics import Display, per_user_name
from vpswipt.report.cells import cells
from vpswipt.report.conclusion import conclude
from vpswipt.report.device_tables import worst_tables
from vpswipt.report.text import TextTable, as_lines, for_rich
from vpswipt.simulation.results import reading, slicing, variables
from vpswipt.simulation.results.variables import MAIN, metric_values

LEADING = ("ser", "harvested_power")
"""The metrics whose tables come first."""

_MOST_ROWS = {False: 100, True: 500}  # Of a sweep, in the terminal and on a page.
_MINOR = [per_user_name(name) for name in ("ber", "outage", "rate")]  # left out of the terminal


def results_table(results: xr.Dataset) -> RenderableType:
    """The results for a terminal of 80 columns: print them with `rich.print`.

    Unresolved points show their upper limit, and points with searches cut short are marked. With
    `precision`, each point also shows its trials and why it stopped.
    """
    found, lines = conclude(results), []
    if not reading.is_sized(found.results):
        lines = as_lines(text_tables(found.results, wide=False), footnotes(found.results))
    # The answer comes last, where a terminal leaves it in view.
    devices, notes = worst_tables(found.devices if found.devices_matter else [])
    answer = as_lines(
        [*found.details, *devices], [*found.remarks, *found.footnotes, *found.doubts, *notes]
    )
    return for_rich([*lines, *([""] if lines and answer else []), *answer])


def text_tables(results: xr.Dataset, wide: bool) -> list[TextTable]:
    """Each metric with the schemes side by side; then unequal users, and each scheme in full.

    `wide` has every column, every ±, and every user unless there are many. It has no table for a
    metric that is `never_resolved`.
    """
    points = _Points.of(reading.as_grid(results), wide)
    results, shown = points.results, variables.worth_showing(points.results)
    if wide:
        shown = [name for name in shown if not never_resolved(results, name)]
    whole, own = reading.is_tradeoff(results) and len(points.keys) == 1, []
    pooled = [name for name in shown if not variables.is_per_user(results, name)]
    alone = whole or (results.sizes["scheme"] == 1 and not slicing.swept(results))
    leading = [] if alone else [name for name in LEADING if name in pooled]
    others = [name for name in pooled if name not in MAIN]
    if reading.is_sized(results):  # No two schemes need have a power in common.
        tables = [_users_side_by_side(points, name, wide) for name in others]
    else:
        tables = [_schemes_side_by_side(points, name, wide) for name in leading + others]
    if wide or not slicing.swept(results):
        own = _main_tables(points, wide, whole)
    each = [name for name in shown if name not in pooled and (wide or name not in _MINOR)]
    if variables.has_many_devices(results) and not (wide or slicing.swept(results)):
        each = []  # The table of the worst devices says more, in fewer lines.
    users = [_users_side_by_side(points, name, wide) for name in each]
    return own + tables + users if alone else tables + own + users


def never_resolved(results: xr.Dataset, name: str) -> bool:
    """Whether a metric has only upper limits."""
    values = metric_values(results, name)
    return bool(values.unresolved.any() and np.isnan(values.value).all())


class _Points(NamedTuple):
    """Results with all their points along one axis, and the cells that say where each lies."""

    results: xr.Dataset
    header: list[str]
    keys: list[list[str]]
    left_out: str

    @classmethod
    def of(cls, results: xr.Dataset, wide: bool) -> "_Points":
        unit, dims = reading.power_unit(results), slicing.dimensions(results)[::-1]
        named = [name for name in dims if name == "power_db" or results.sizes[name] > 1]
        keys = list(map(list, itertools.product(*(slicing.texts(results, name) for name in named))))
        kept = np.flatnonzero(reading.simulated(results).any(axis=0).T)
        keys, most = [keys[j] for j in kept], len(keys) if len(dims) == 1 else _MOST_ROWS[wide]
        places = np.unravel_index(kept[:most], [results.sizes[x] for x in dims])
        flat = results.isel({x: xr.Variable("point", i) for x, i in zip(dims, places, strict=True)})
        left_out = f" (the first {most} of {len(keys)} points; results.csv has all)"
        return cls(
            flat.transpose("scheme", "point", ...),
            [unit if name == "power_db" else name for name in named],
            keys[:most],
            left_out if most < len(keys) else "",
        )


def _main_tables(points: _Points, wide: bool, whole: bool) -> list[TextTable]:
    """A table for each scheme, or one for the `whole` of a trade-off."""
    results, unit = points.results, reading.power_unit(points.results)
    stops = reading.scenario_fields(results).get("precision") and "stop_reason" in results
    columns = {}
    for name, display in variables.displays(results).items():
        wanted = MAIN if wide or not whole else ("ser", "rate", "harvested_power")
        if name in wanted and variables.applies(results, name):
            values = metric_values(results, name)
            columns[display.heading] = cells(values, display, unit, wide or name == "ser")
    if stops or wide:
        columns["trials"] = [[_count(n) for n in row] for row in results["trials"].values]
    if stops:
        columns["stopped"] = results["stop_reason"].values.astype(str).tolist()
    inexact = results["inexact"].values > 0

    def row(keys: list[str], i: int, j: int) -> list[str]:
        mark = "*" if inexact[i, j] else ""
        return [*keys[:-1], keys[-1] + mark, *(column[i][j] for column in columns.values())]

    if whole:
        rows = [row([name], i, 0) for i, name in enumerate(_names(results))]
        return [TextTable(f"At {points.keys[0][0]} {unit}", ["scheme", *columns], rows)]
    header = [*points.header, *columns]
    return [
        TextTable(
            name + points.left_out,
            header,
            [row(points.keys[j], i, j) for j in own],
            len(points.header),
        )
        for i, (name, own) in enumerate(_with_points(results))
    ]


def _schemes_side_by_side(points: _Points, name: str, wide: bool) -> TextTable:
    results = variables.with_data(points.results, name)
    unit, names, display = (
        reading.power_unit(results),
        _names(results),
        variables.display_of(results, name),
    )
    grid = cells(metric_values(results, name), display, unit, wide, short=True)
    for i, j in np.argwhere(results["inexact"].values > 0):
        grid[i][j] += "*"
    if len(points.keys) == 1:
        rows = [[scheme, *row] for scheme, row in zip(names, grid, strict=True)]
        return TextTable(_title(display), ["scheme", f"{points.keys[0][-1]} {unit}"], rows)
    rows = [[*keys, *row] for keys, row in zip(points.keys, zip(*grid, strict=True), strict=True)]
    return TextTable(
        _title(display) + points.left_out, [*points.header, *names], rows, len(points.header)
    )


def _users_side_by_side(points: _Points, name: str, wide: bool) -> TextTable:
    results = variables.with_data(points.results, name)
    unit, display = reading.power_unit(results), variables.display_of(results, name)
    users, title = {display.heading: metric_values(results, name)}, _title(display)
    if variables.is_per_user(results, name):
        is_whole = wide and not variables.has_many_devices(results)
        most = results.sizes["user"] if is_whole else variables.MOST_USERS
        users, title = variables.by_user(results, name, most), f"{title}, by user"
    grids = [cells(values, display, unit, wide, short=True) for values in users.values()]
    rows = [
        [scheme if j == own[0] else "", *points.keys[j], *(grid[i][j] for grid in grids)]
        for i, (scheme, own) in enumerate(_with_points(results))
        for j in own
    ]
    header = ["scheme", *points.header, *users]
    return TextTable(title + points.left_out, header, rows, 1 + len(points.header))


def _with_points(results: xr.Dataset) -> list[tuple[str, list[int]]]:
    """Each scheme's name, and the points that it has rows for."""
    own = [np.flatnonzero(row).tolist() for row in reading.simulated(results)]
    return list(zip(_names(results), own, strict=True))


def footnotes(results: xr.Dataset) -> list[str]:
    """What the marks in the tables mean; only those that occur."""
    has_users = reading.has_users(results)
    each = "Rate (bit) and power are per user" if has_users else "Power is per tag"
    lines = [f"± reaches the far end of the 95 % interval. {each}."]
    shown = [metric_values(results, name) for name in variables.worth_showing(results)]
    if any(values.unresolved.any() for values in shown):
        lines.append("< unresolved: too few events, so only the upper limit is shown.")
    if has_users and (results["ser"].isnull() & reading.simulated(results)).any():
        lines.append("- not measured.")
    if (results["inexact"] > 0).any():
        most = int(results["inexact"].max())
        lines.append(f"* inexact: up to {most:,} vectors at a point may not be the optimum.")
    if (
        "approximate" in results
        and (rough := (results["approximate"] > 0).any(slicing.dimensions(results))).any()
    ):
        names = ", ".join(map(reading.one_line, results["scheme"].values[rough.values]))
        lines.append(f"Approximate by design: {names}.")
    return lines


def _title(display: Display) -> str:
    unit = "" if display.axis == "db" else display.axis_unit or display.unit
    return reading.one_line(f"{display.label} ({unit})" if unit else display.label)


def _names(results: xr.Dataset) -> list[str]:
    return [reading.one_line(name) for name in results["scheme"].values]


def _count(trials: int) -> str:
    return f"{int(trials)}" if trials < 1e7 else f"{trials:.1e}"
