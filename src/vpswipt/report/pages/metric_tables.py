"""Tables of every metric at every point, for the terminal and for HTML."""

import itertools
from typing import NamedTuple

import numpy as np
import xarray as xr

from vpswipt.metrics import Display
from vpswipt.report.quantities import cells
from vpswipt.report.selection import (
    LEADING,
    MAIN,
    MINOR,
    by_user,
    for_all_schemes,
    is_common,
    with_data,
    worth_showing,
)
from vpswipt.report.text_table import TextTable
from vpswipt.simulation.results.roster import MOST_USERS, one_line
from vpswipt.simulation.results.view import View

_MOST_ROWS = {False: 100, True: 500}  # Of a sweep, in the terminal and on a page.


def text_tables(results: View, wide: bool) -> list[TextTable]:
    """Each metric with the schemes side by side; then unequal users, and each scheme in full.

    `wide` has every column, every ±, and every user unless there are many. It has no table for a
    metric that is `never_resolved`.
    """
    points = _Points.of(results, wide)
    results, shown = points.results, worth_showing(points.results)
    if wide:
        shown = [name for name in shown if not never_resolved(results, name)]
    whole, own = results.is_tradeoff and len(points.keys) == 1, []
    pooled = [name for name in shown if not results.is_per_user(name)]
    alone = whole or (results.sizes["scheme"] == 1 and not results.swept)
    leading = [] if alone else [name for name in LEADING if name in pooled]
    common = [name for name in pooled if is_common(results, name)]
    others = [name for name in pooled if name not in (*MAIN, *common)]
    if results.is_sized:  # No two schemes need have a power in common.
        tables = [_users_side_by_side(points, name, wide) for name in others]
    else:
        tables = [_schemes_side_by_side(points, name, wide) for name in leading + others]
    tables += [_for_all_schemes(points, name, wide) for name in common]
    if wide or not results.swept:
        own = _main_tables(points, wide, whole)
    each = [name for name in shown if name not in pooled and (wide or name not in MINOR)]
    if results.devices.are_many and not (wide or results.swept):
        each = []  # The table of the worst devices says more, in fewer lines.
    users = [_users_side_by_side(points, name, wide) for name in each]
    return own + tables + users if alone else tables + own + users


def never_resolved(results: View, name: str) -> bool:
    """Whether a metric has only upper limits."""
    values = results.values(name)
    return bool(values.unresolved.any() and np.isnan(values.value).all())


class _Points(NamedTuple):
    """Results with all their points along one axis, and the cells that say where each lies."""

    results: View
    header: list[str]
    keys: list[list[str]]
    left_out: str

    @classmethod
    def of(cls, results: View, wide: bool) -> "_Points":
        unit, dims = results.unit, results.dimensions[::-1]
        named = [name for name in dims if name == "power_db" or results.sizes[name] > 1]
        keys = list(map(list, itertools.product(*(results.texts(name) for name in named))))
        kept = np.flatnonzero(results.simulated.any(axis=0).T)
        keys, most = [keys[j] for j in kept], len(keys) if len(dims) == 1 else _MOST_ROWS[wide]
        places = np.unravel_index(kept[:most], [results.sizes[x] for x in dims])
        flat = results.isel({x: xr.Variable("point", i) for x, i in zip(dims, places, strict=True)})
        left_out = f" (the first {most} of {len(keys)} points; results.csv has all)"
        return cls(
            View(flat.data.transpose("scheme", "point", ...)),
            [unit if name == "power_db" else name for name in named],
            keys[:most],
            left_out if most < len(keys) else "",
        )


def _main_tables(points: _Points, wide: bool, whole: bool) -> list[TextTable]:
    """A table for each scheme, or one for the `whole` of a trade-off."""
    results, unit = points.results, points.results.unit
    stops = results.fields.get("precision") and "stop_reason" in results
    columns = {}
    for name, display in results.displays.items():
        wanted = MAIN if wide or not whole else ("ser", "rate", "harvested_power")
        if name in wanted and results.applies(name):
            values = results.values(name)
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
        rows = [row([name], i, 0) for i, name in enumerate(results.texts("scheme"))]
        return [TextTable(f"At {points.keys[0][0]} {unit}", ["scheme", *columns], rows)]
    header, keys, tables = [*points.header, *columns], len(points.header), []
    for i, (name, own) in enumerate(_with_points(results)):
        rows = [row(points.keys[j], i, j) for j in own]
        tables.append(TextTable(name + points.left_out, header, rows, keys))
    return tables


def _schemes_side_by_side(points: _Points, name: str, wide: bool) -> TextTable:
    results = with_data(points.results, name)
    unit, names, display = results.unit, results.texts("scheme"), results.display(name)
    grid = cells(results.values(name), display, unit, wide, short=True)
    for i, j in np.argwhere(results["inexact"].values > 0):
        grid[i][j] += "*"
    if len(points.keys) == 1:
        rows = [[scheme, *row] for scheme, row in zip(names, grid, strict=True)]
        return TextTable(_title(display), ["scheme", f"{points.keys[0][-1]} {unit}"], rows)
    rows = [[*keys, *row] for keys, row in zip(points.keys, zip(*grid, strict=True), strict=True)]
    return TextTable(
        _title(display) + points.left_out, [*points.header, *names], rows, len(points.header)
    )


def _for_all_schemes(points: _Points, name: str, wide: bool) -> TextTable:
    results, display = points.results, points.results.display(name)
    values = for_all_schemes(results, results.values(name))
    (column,) = cells(values[None], display, results.unit, wide, short=True)
    rows = [[*keys, text] for keys, text in zip(points.keys, column, strict=True)]
    header = [*points.header, "all users together"]
    return TextTable(_title(display) + points.left_out, header, rows, len(points.header))


def _users_side_by_side(points: _Points, name: str, wide: bool) -> TextTable:
    results = with_data(points.results, name)
    unit, display = results.unit, results.display(name)
    users, title = {display.heading: results.values(name)}, _title(display)
    if results.is_per_user(name):
        is_whole = wide and not results.devices.are_many
        most = results.sizes["user"] if is_whole else MOST_USERS
        users, title = by_user(results, name, most), f"{title}, by user"
    grids = [cells(values, display, unit, wide, short=True) for values in users.values()]
    rows = [
        [scheme if j == own[0] else "", *points.keys[j], *(grid[i][j] for grid in grids)]
        for i, (scheme, own) in enumerate(_with_points(results))
        for j in own
    ]
    header = ["scheme", *points.header, *users]
    return TextTable(title + points.left_out, header, rows, 1 + len(points.header))


def _with_points(results: View) -> list[tuple[str, list[int]]]:
    """Each scheme's name, and the points that it has rows for."""
    own = [np.flatnonzero(row).tolist() for row in results.simulated]
    return list(zip(results.texts("scheme"), own, strict=True))


def footnotes(results: View) -> list[str]:
    """What the marks in the tables mean; only those that occur."""
    has_users = results.has_users
    each = "Rate (bit) and power are per user" if has_users else "Power is per tag"
    lines = [f"± reaches the far end of the 95 % interval. {each}."]
    shown = [results.values(name) for name in worth_showing(results)]
    if any(values.unresolved.any() for values in shown):
        lines.append("< unresolved: too few events, so only the upper limit is shown.")
    if "start_time_resolved" in results and np.isinf(results["start_time_high"]).any():
        lines.append("> only a lower limit: in some episodes a device never came on.")
    if has_users and (results["ser"].isnull() & results.simulated).any():
        lines.append("- not measured.")
    if (results["inexact"] > 0).any():
        most = int(results["inexact"].max())
        lines.append(f"* inexact: up to {most:,} vectors at a point may not be the optimum.")
    if "approximate" in results and (rough := results["approximate"] > 0).any():
        names = ", ".join(results.isel(scheme=rough.any(results.dimensions).values).texts("scheme"))
        lines.append(f"Approximate by design: {names}.")
    return lines


def _title(display: Display) -> str:
    unit = "" if display.axis == "db" else display.axis_unit or display.unit
    return one_line(f"{display.label} ({unit})" if unit else display.label)


def _count(trials: int) -> str:
    return f"{int(trials)}" if trials < 1e7 else f"{trials:.1e}"
