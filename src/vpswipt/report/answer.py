"""The tables of an answer: the power that each scheme needs, and the settings that were chosen."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from vpswipt.report import words
from vpswipt.report.cells import cell
from vpswipt.report.standings import Standing
from vpswipt.report.text import TextTable
from vpswipt.search.answer import Answer
from vpswipt.search.limits import limits_of
from vpswipt.simulation.results import reading, slicing, variables

_RATE_OUTAGE = re.compile(r"(^|[;,:] |\b(?:but|since|where) )outage(?= (?:of|is|fails|takes|was))")


def reason(text: object) -> str:
    """A search's reason, in which the metric `outage` gets its full name."""
    return _RATE_OUTAGE.sub(r"\1rate outage", reading.one_line(text))


def binding(results: xr.Dataset, metric: str, user: float, between: str = ", ") -> str:
    """The limit that sets an answer, and its device."""
    if not metric:
        return ""
    device = between + variables.device_name(results, user) if user >= 0 else ""
    return words.noun(results, metric) + device


def _rows(answer: xr.Dataset) -> Iterator[tuple[list[str], dict[Any, Any]]]:
    """Each scheme and point's labels, and its values."""
    dims, arrays = list(map(str, answer["reason"].dims)), {k: x.values for k, x in answer.items()}
    for row, keys in enumerate(itertools.product(*(slicing.texts(answer, name) for name in dims))):
        yield list(keys), {name: x.item(row) for name, x in arrays.items()}


def reasons(answer: xr.Dataset) -> list[str]:
    """Why a scheme has no answer, or a wide interval."""
    named = ["", *(f"{name}=" for name in answer["reason"].dims[1:])]
    return [
        f"{', '.join(map(''.join, zip(named, keys, strict=True)))}: {reason(row['reason'])}."
        for keys, row in _rows(answer)
        if row["reason"]
    ]


def choices(results: xr.Dataset) -> tuple[TextTable, list[str]]:
    """What `best` chose at each point, and why nothing would do for a scheme that has no choice."""
    names, dims = list(slicing.tuned_keys(results)), ["scheme", *slicing.dimensions(results)]
    chosen = results[[*names, "reason"]].broadcast_like(results["ser"]).transpose(*dims)
    rows: list[list[str]] = []
    whys: dict[str, str] = {}
    for keys, row in _rows(chosen.assign_attrs(results.attrs)):
        if not row["reason"]:
            rows.append([*keys, *(words.setting(row[name]) for name in names)])
        whys[keys[0]] = row["reason"] if whys.get(keys[0], True) else ""
    header = [reading.power_unit(results) if name == "power_db" else name for name in dims]
    title = f"Settings with the best {words.noun(results, results.attrs['maximize'])}"
    if limits := limits_of(results):
        title += f", where any meets {words.limits(results, limits)}"
    notes = [f"{name}: no setting will do; {reason(why)}." for name, why in whys.items() if why]
    return TextTable(title, [*header, *names], rows, len(header)), notes


def asked_table(results: xr.Dataset, found: Sequence[Standing], shown: Sequence[str]) -> TextTable:
    """Each scheme at its answer, or else at its highest power. Headings `shown` are left out."""
    unit, displays = reading.power_unit(results), variables.displays(results)
    names = [x for x in variables.asked_for(results) if displays[x].heading not in shown]
    rows = []
    for standing in found if names else ():
        own = standing.results.isel(scheme=0)
        point = own.sel(power_db=standing.power_db - 1e-6, method="backfill")
        values = [(variables.metric_values(point, name), displays[name]) for name in names]
        cells = [cell(*each, unit, interval=True, short=True) for each in values]
        rows.append([standing.scheme, *slicing.texts(point, "power_db"), *cells])
    swept = [slicing.place(found[0].results, x) for x in slicing.swept(results)] if found else []
    title = "The metrics asked for" + (f", at {', '.join(swept)}" if swept else "")
    headings = [reading.one_line(displays[name].heading) for name in names]
    return TextTable(title, ["scheme", unit, *headings], rows)


def power_table(
    results: xr.Dataset, answer: xr.Dataset, limits: Mapping[str, Any], first: Sequence[int] = ()
) -> TextTable:
    """The power to use is the cautious end of the interval. Some schemes may come `first`."""
    answer = answer.isel(scheme=list(dict.fromkeys([*first, *range(answer.sizes["scheme"])])))
    tuned = [name for name in slicing.tuned_keys(results) if name in answer]
    is_capped, rows = bool(answer["greatest_power_db"].notnull().any()), []
    for keys, row in _rows(answer):
        power, low, high, metric, user, _, greatest = (row[name] for name in Answer._fields)
        estimate, *ends = ("?" if math.isnan(x) else f"{x + 30:z.1f}" for x in (power, low, high))
        found = ["-"] * 3
        if not math.isnan(power):
            use = "?" if math.isnan(high) else words.watts(high)
            found = [use, ends[1], f"{estimate} ({' to '.join(ends)})"]
        found += [words.watts(greatest)] if is_capped else []
        settings = (words.setting(row[name]) for name in tuned)
        rows.append([*keys, *found, binding(results, metric, user), *settings])
    header = [*map(str, answer["reason"].dims), "use", "dBm", "dBm estimate (95 %)"]
    header += ["at most", "set by"] if is_capped else ["set by"]
    title = f"Transmit power for {words.limits(results, limits)}"
    return TextTable(title, [*header, *tuned], rows, answer["reason"].ndim)
