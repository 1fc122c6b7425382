"""The tables of an answer: the power that each scheme needs, and the settings that were chosen."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from vpswipt.report.findings import phrases
from vpswipt.report.findings.standings import Standing
from vpswipt.report.quantities import cell
from vpswipt.report.text_table import TextTable
from vpswipt.search.answer import Answer
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View


def binding(results: View, metric: str, user: float, between: str = ", ") -> str:
    """The limit that sets an answer, and its device."""
    if not metric:
        return ""
    device = between + results.devices.name(user) if user >= 0 else ""
    return phrases.noun(results, metric) + device


def _rows(answer: xr.Dataset) -> Iterator[tuple[list[str], dict[Any, Any]]]:
    """Each scheme and point's labels, and its values."""
    labels = [View(answer).texts(str(name)) for name in answer["reason"].dims]
    arrays = {name: x.values for name, x in answer.items()}
    for row, keys in enumerate(itertools.product(*labels)):
        yield list(keys), {name: x.item(row) for name, x in arrays.items()}


def reasons(answer: xr.Dataset) -> list[str]:
    """Why a scheme has no answer, or a wide interval."""
    named = ["", *(f"{name}=" for name in answer["reason"].dims[1:])]
    return [
        f"{', '.join(map(''.join, zip(named, keys, strict=True)))}: {one_line(row['reason'])}."
        for keys, row in _rows(answer)
        if row["reason"]
    ]


def choices(results: View) -> tuple[TextTable, list[str]]:
    """What `best` chose at each point, and why nothing would do for a scheme that has no choice."""
    names, dims = list(results.tuned), ["scheme", *results.dimensions]
    chosen = results.data[[*names, "reason"]].broadcast_like(results["ser"]).transpose(*dims)
    rows: list[list[str]] = []
    whys: dict[str, str] = {}
    for keys, row in _rows(chosen.assign_attrs(results.data.attrs)):
        if not row["reason"]:
            rows.append([*keys, *(phrases.setting(row[name], name) for name in names)])
        whys[keys[0]] = row["reason"] if whys.get(keys[0], True) else ""
    header = [results.unit if name == "power_db" else name for name in dims]
    title = f"Settings with the best {phrases.noun(results, results.data.attrs['maximize'])}"
    if limits := results.limits:
        title += f", where any meets {phrases.limits(results, limits)}"
    notes = [f"{name}: no setting will do; {one_line(why)}." for name, why in whys.items() if why]
    return TextTable(title, [*header, *names], rows, len(header)), notes


def asked_table(results: View, found: Sequence[Standing], shown: Sequence[str]) -> TextTable:
    """Each scheme at its answer, or else at its highest power. Headings `shown` are left out."""
    unit, displays = results.unit, results.displays
    names = [x for x in results.asked_for if displays[x].heading not in shown]
    rows = []
    for standing in found if names else ():
        own = standing.results.data.isel(scheme=0)
        point = View(own.sel(power_db=standing.power_db - 1e-6, method="backfill"))
        values = [(point.values(name), displays[name]) for name in names]
        cells = [cell(*each, unit, interval=True, short=True) for each in values]
        rows.append([standing.scheme, *point.texts("power_db"), *cells])
    swept = found[0].results.place(results.swept) if found else ""
    title = "The metrics asked for" + (f", at {swept}" if swept else "")
    headings = [one_line(displays[name].heading) for name in names]
    return TextTable(title, ["scheme", unit, *headings], rows)


def power_table(
    results: View, answer: xr.Dataset, limits: Mapping[str, Any], first: Sequence[int] = ()
) -> TextTable:
    """The power to use is the cautious end of the interval. Some schemes may come `first`."""
    answer = answer.isel(scheme=list(dict.fromkeys([*first, *range(answer.sizes["scheme"])])))
    tuned = [name for name in results.tuned if name in answer]
    is_capped, rows = bool(answer["greatest_power_db"].notnull().any()), []
    for keys, row in _rows(answer):
        power, low, high, metric, user, _, greatest = (row[name] for name in Answer._fields)
        estimate, *ends = ("?" if math.isnan(x) else f"{x + 30:z.1f}" for x in (power, low, high))
        found = ["-"] * 3
        if not math.isnan(power):
            use = "?" if math.isnan(high) else phrases.watts(high)
            found = [use, ends[1], f"{estimate} ({' to '.join(ends)})"]
        found += [phrases.watts(greatest)] if is_capped else []
        settings = (phrases.setting(row[name], name) for name in tuned)
        rows.append([*keys, *found, binding(results, metric, user), *settings])
    header = [*map(str, answer["reason"].dims), "use", "dBm", "dBm estimate (95 %)"]
    header += ["at most", "set by"] if is_capped else ["set by"]
    title = f"Transmit power for {phrases.limits(results, limits)}"
    return TextTable(title, [*header, *tuned], rows, answer["reason"].ndim)
