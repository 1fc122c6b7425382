"""The finding of a choice of mounts: the fewest that meet the limits, and what others need."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.formats.tables.text import counted
from vpswipt.report.findings import phrases
from vpswipt.report.findings.answer_tables import binding
from vpswipt.report.findings.finding import Finding, Mark, last_best
from vpswipt.report.findings.least_power import sized
from vpswipt.report.text_table import TextTable, shortened
from vpswipt.search.mounts.coverage import CAPS
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View

POWER = "required_power_db_high"
CHOSEN_CSV = "chosen_mounts.csv"
_MOST_NAMED = 8
_LONGEST_NAME = 60
_HOW = (
    "To size or run these mounts alone, delete the other candidates, or give the "
    f"{CHOSEN_CSV} beside the report as access_points_file."
)


class Recommendation(NamedTuple):
    """The finding, and the point of the results that it is about."""

    finding: Finding
    places: dict[str, int]
    """Along each swept dimension."""
    remarks: list[str]
    table: TextTable
    """That of every point, where the finding's has only the counts."""


def recommend(results: View, answer: xr.Dataset, limits: Mapping[str, Any]) -> Recommendation:
    """The fewest mounts with an answer, or else the most that ran, at the last such swept point.

    The results have their counts in rising order.
    """
    others = [name for name in results.swept_dimensions if name != "mounts"]
    has_answer, ran = answer[POWER].notnull(), results["chosen"].any("access_point")
    places = last_best(
        has_answer.any(["scheme", "mounts"]) + 0.5 * ran.any(["scheme", "mounts"]), others
    )
    part, own = results.isel(places), answer.isel(places)
    works, runs = (x.isel(places).any("scheme").values for x in (has_answer, ran))
    counts = part["mounts"].values
    order = np.lexsort((np.where(works, counts, -counts), ~runs, ~works))
    j = int(order[0])
    here = sized(part.isel(mounts=j), own.isel(mounts=j), limits)
    row = next((x for x in here.order if own[POWER][x, j].notnull()), 0)
    point, panels = part.isel(scheme=row, mounts=j), here.panels
    where = f", at {part.place(others)}" if others else ""
    start = f"For {phrases.limits(results, limits)}{where}"
    if np.isfinite(power := point[POWER].item()):
        clauses = [_advice(part, row, j), *_alternatives(part, row, j)]
        if len(counts) > 1:
            text = f"{counted(counts[j], 'mount')}: {phrases.watts(power)}, {power + 30:z.1f} dBm"
            marks = [Mark(row, text, False, j)]
            panels = [x._replace(marks=marks) for x in sized(part, own, limits).panels]
    else:
        tried = (
            f"{_either(counts.tolist())} of the {results.sizes['access_point']} candidate mounts"
        )
        clauses = [f"no power was found with {tried}"]
        if runs[j]:
            scheme = phrases.scheme(part, row)
            clauses.append(f"With {counted(counts[j], 'mount')} and {scheme}, {_why(point)}")
    ranked, brief = [row, *(x for x in here.order if x != row)], _table(part, limits, row, False)
    finding = Finding(f"{start}, {'. '.join(clauses)}", brief, panels, ranked)
    remarks = [_HOW] if works.any() else []
    for k in np.flatnonzero(counts <= counts[j] if works.any() else counts != counts[j]):
        if why := _why(other := part.isel(scheme=row, mounts=k)):
            whose = f"{phrases.scheme(part, row)}, " if part.sizes["scheme"] > 1 else ""
            remarks.append(f"{counted(counts[k], 'mount')} ({whose}{_tried(other)} tried): {why}.")
    table = _table(results, limits, row, True)
    return Recommendation(finding, places | {"mounts": j}, remarks, table)


def _names(point: View) -> list[str]:
    """Of the mounts that one scheme has at one point."""
    names = point["access_point"].values[point["chosen"].values.ravel()]
    return [shortened(one_line(name), _LONGEST_NAME) for name in names]


def _advice(part: View, row: int, j: int) -> str:
    point = part.isel(scheme=row, mounts=j)
    names, count = [f"“{x}”" for x in _names(point)], point["mounts"].item()
    power = phrases.power(part, point[POWER].item())
    scheme = phrases.competitor(part.isel(mounts=j), row, {})
    return (
        f"use {count} of the {part.sizes['access_point']} candidate mounts, "
        f"{phrases.listed(names, _MOST_NAMED)}, with {scheme} at {power}{' in all' * (count > 1)}"
    )


def _alternatives(part: View, row: int, j: int) -> list[str]:
    """What is known of fewer mounts and of other choices, and what more mounts would save."""
    counts, powers, said = part["mounts"].values, part[POWER].values[row], []
    if fewer := counts[:j].tolist():
        said.append(
            f"That is the fewest found: with {_either(fewer)}, no choice tried was shown to work"
        )
    elif counts[j] > 1:
        said.append("Fewer were not tried")
    if (total := math.comb(part.sizes["access_point"], counts[j])) > 1:
        tried = part["subsets_sized"].values[row, j]
        among = "" if tried == total else f"{tried} tried, out of "
        said.append(f"It is the best of {among}{_many(total)} possible choices of {counts[j]}")
    if (powers < powers[j]).any():
        k = np.nanargmin(powers)
        said.append(f"With {counted(counts[k], 'mount')}, {phrases.watts(powers[k])} would do")
    if not CAPS & part.limits.keys():
        said.append("No limit caps the power, so check that it is legal")
    return said


def _why(point: View) -> str:
    return one_line(point["reason"].item())


def _tried(point: View) -> str:
    total = math.comb(point.sizes["access_point"], point["mounts"].item())
    return f"{point['subsets_sized'].item()} of {_many(total)}"


def _table(results: View, limits: Mapping[str, Any], first: int, in_full: bool) -> TextTable:
    """A row for each scheme and point. The recommended scheme's come first."""
    dims, rows = ["scheme", *results.swept_dimensions], []
    answers = [POWER, "binding", "binding_user", "subsets_sized", "chosen", *results.tuned]
    brief = View(results.data[answers])
    schemes = dict.fromkeys([first, *range(results.sizes["scheme"])])
    for index in itertools.product(schemes, *(range(results.sizes[name]) for name in dims[1:])):
        point = brief.isel(dict(zip(dims, index, strict=True)))
        cause = binding(results, point["binding"].item(), point["binding_user"].item())
        found = ["-", "-", f"held back by {cause}" if cause else "no answer"]
        if not math.isnan(power := point[POWER].item()):
            found = [phrases.watts(power), f"{power + 30:z.1f}", cause]
        if in_full:
            found += [_tried(point), *(phrases.setting(point[x].item(), x) for x in results.tuned)]
        rows.append([*(point.texts(x)[0] for x in dims), ", ".join(_names(point)) or "-", *found])
    header = [*dims, "chosen", "use", "dBm", "set by", *(["tried", *results.tuned] * in_full)]
    skip = int(len(schemes) == 1)  # The sentence names the one scheme.
    title = f"The best mounts found for {phrases.limits(results, limits)}"
    return TextTable(title, header[skip:], [x[skip:] for x in rows], len(dims) - skip)


def _either(counts: list[int]) -> str:
    """Such as "1, 2 or 3"."""
    return " or ".join(filter(None, [", ".join(map(str, counts[:-1])), str(counts[-1])]))


def _many(total: int) -> str:
    return f"{total:,}" if total < 10**9 else f"{total:.1e}"
