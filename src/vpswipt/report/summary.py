"""The HTML report of one run: its conclusion first, and then all that stands behind it."""

import json
import re
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.precoding import scheme_of
from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.report import axes, device_tables, floor, page, tables, words
from vpswipt.report.charts import Panels, joined
from vpswipt.report.conclusion import Conclusion
from vpswipt.report.opening import is_resolved
from vpswipt.report.page import Html, tag
from vpswipt.report.text import TextTable
from vpswipt.report.views import TRADEOFFS, sweep_panels, tradeoff_chart
from vpswipt.simulation.results import reading, slicing, variables

_MOST_ROWS = 12
_MOST_DEVICES = 8
_MOST_REMARKS = 4
_MOST_WARNINGS = 6
_LONGEST_LIST = 12
_KEPT_WHOLE = ("schemes", "power_db", "power_dbm", "metrics")
_LIST_IN_A_NOTE = re.compile(
    rf"((?:, [^,]{{1,80}}){{4}})(?:, [^,]{{1,80}}(?=,)){{{_LONGEST_LIST},}}"
)


def report_charts(results: xr.Dataset) -> dict[str, Panels]:
    """The figures of a report, by the stem of their file names."""
    if reading.is_tradeoff(results) and reading.has_users(results):
        aimed = EnergyBeam("weakest") in map(scheme_of, results["scheme"].values)
        stems = list(TRADEOFFS)[: None if aimed else -1]
        return {stem: [tradeoff_chart(results, *TRADEOFFS[stem])] for stem in stems}
    names = dict.fromkeys([*_leading(results), *variables.worth_showing(results)])
    # The dimension with the most values goes along x, and the next gives panels if it can.
    by_size = sorted(slicing.varying(results), key=results.sizes.__getitem__)
    if reading.is_sized(results):  # Each of its points has powers of its own.
        by_size = [*(name for name in by_size if name != "power_db"), "power_db"]
    *others, along = by_size or ["power_db"]
    charts = {}
    for name in names:
        panels = [x for x in others if results.sizes[x] <= axes.MOST_PANELS][-1:]
        fixed = [x for x in others if x not in panels or variables.is_per_user(results, name)]
        charts[name] = _at_last(results, fixed, name, along)
    if along != "power_db" and along.endswith("harvest_fraction") and reading.has_users(results):
        charts["rate_energy"] = _at_last(results, others, "harvested_power", "rate")
    for name in filter(results.__contains__, DISTRIBUTIONS):
        first = results.isel(user=slice(axes.MOST_PANELS))
        if first[name].isel(dict.fromkeys(slicing.varying(results), -1)).notnull().any():
            charts[name] = _at_last(first, slicing.varying(results), name, None)
    return charts


def _leading(results: xr.Dataset) -> list[str]:
    return [name for name in tables.LEADING if variables.applies(results, name)]


def _at_last(results: xr.Dataset, fixed: list[str], metric: str, x: str | None) -> Panels:
    """The panels at the last value of some dimensions, which the x label then names."""
    part = results.isel(dict.fromkeys(fixed, -1))
    named = [name for name in fixed if name != "power_db" or x is not None]
    where = f" at {', '.join(slicing.place(part, name) for name in named)}" if named else ""
    return [replace(chart, xlabel=chart.xlabel + where) for chart in sweep_panels(part, metric, x)]


class Pictures(NamedTuple):
    """The PNG files of a page."""

    opening: tuple[bytes, str] | None
    """With its caption."""
    floor_map: bytes | None
    charts: list[tuple[bytes, Panels]]


def report_html(found: Conclusion, pictures: Pictures) -> str:
    """The page: the conclusion, its figure, the warnings and the worst devices; the rest folded."""
    results = found.results
    warnings, notes = _notes(found)
    first, remarks = (
        replace(found.table, rows=found.table.rows[:_MOST_ROWS]),
        found.remarks[:_MOST_REMARKS],
    )
    details = found.details or [found.table]
    is_all_shown = details == [first] and remarks == found.remarks
    more = [] if is_all_shown else ["There is more under “The answer in full”."]
    beside = [warnings, *_html([first]), *_small(remarks + more), *_html([found.asked])]
    opening = [page.figure(*pictures.opening)] if pictures.opening else []
    return page.document(
        _title(results),
        page.paragraph(found.sentence, class_="conclusion"),
        tag("div", *opening, tag("div", *beside), class_="lead"),
        _site(found, pictures.floor_map),
        tag("h2", "More"),
        page.folded(
            "The answer in full",
            *([] if is_all_shown else _html(details) + _small(found.remarks + found.footnotes)),
        ),
        page.folded(f"Notes ({len(notes)})", page.note_list(notes, "plain")),
        page.folded("All devices", *_devices(found)),
        page.folded("Figures", *_figures(pictures.charts)),
        page.folded("Numbers", *_numbers(results)),
        page.folded("Scenario", page.table(("field", "value"), _settings(results), "fields")),
    )


def _title(results: xr.Dataset) -> str:
    """The scenario's own, or else what kind of run it is, and of what."""
    fields = reading.scenario_fields(results)
    if title := reading.one_line(fields.get("title") or "").strip():
        return title
    title = "Harvest against errors" if reading.is_tradeoff(results) else "A simulation"
    title = "The least transmit power" if reading.is_sized(results) else title
    nouns = {"antennas": "antenna", "users": "user", "energy_users": "tag"}
    parts = [
        f"{count} {noun}{'' if count == 1 else 's'}"
        for key, noun in nouns.items()
        if (count := fields.get(key))
    ]
    parts += [f"{fields['qam']}-QAM"] if fields.get("qam") and reading.has_users(results) else []
    if swept := slicing.swept(results):
        parts.append(f"sweeping {words.listed(swept)}")
    return f"{title}: {', '.join(parts)}" if parts else title


def _notes(found: Conclusion) -> tuple[Html, list[str]]:
    """The box of warnings, and the other notes. Any note of older results may be a warning."""
    results, heading = found.results, "Warnings"
    notes, warnings = reading.notes(results), reading.warnings(results)
    if warnings is None:
        warnings, heading = notes, "Warnings and notes" if notes else heading
    notes = [note for note in notes if note not in warnings]
    warnings = list(dict.fromkeys(warnings + found.doubts))
    if variables.has_many_devices(results):
        notes, warnings = ([_short_note(line) for line in x] for x in (notes, warnings))
    if not warnings:
        return Html(), notes
    first, rest = (
        page.note_list(x, "plain") for x in (warnings[:_MOST_WARNINGS], warnings[_MOST_WARNINGS:])
    )
    more = page.folded(f"{len(warnings) - _MOST_WARNINGS} more", rest)
    return tag("section", tag("h2", heading), first, more, class_="warnings"), notes


def _site(found: Conclusion, floor_map: bytes | None) -> Html:
    """The floor map, and the worst devices under the leading scheme."""
    if not (floor_map or found.devices_matter):
        return Html()
    leader, parts = found.devices[0], []
    if floor_map:
        parts.append(page.figure(floor_map, floor.caption(found.devices), len(found.devices) > 1))
    table = _html([device_tables.worst_table(leader, _MOST_DEVICES)])
    table += _small([device_tables.MARGIN] if leader.needs.any() else [])
    return tag("div", *parts, tag("div", *table), class_="lead")


def _devices(found: Conclusion) -> list[Html]:
    whole, notes = device_tables.full_tables(found.devices if found.devices_matter else [])
    return _html(whole) + _small(notes)


def _figures(charts: list[tuple[bytes, Panels]]) -> list[Html]:
    """A figure in which nothing is resolved becomes a sentence."""
    shown, sentences = [], []
    for png, panels in charts:
        whole = joined(panels)
        if is_resolved(whole):
            shown.append((png, _caption(panels)))
        elif whole.has_limits:
            highest = max(
                getattr(x, whole.limit).high[x.limits].max(initial=0) for x in whole.curves
            )
            sentences.append(f"{_caption(panels)} Nothing is resolved: {_only_limits(highest)}")
        else:
            sentences.append(f"{_caption(panels)} Every value is zero, or was not measured.")
    bars = ["Bars are 95 % intervals; some are smaller than their marker."] if shown else []
    return [*map(page.paragraph, sentences), *_small(bars), page.figures(shown)] if charts else []


def _numbers(results: xr.Dataset) -> list[Html]:
    """Every table; one in which nothing is resolved becomes a sentence."""
    sentences = []
    for name in variables.worth_showing(results):
        if tables.never_resolved(results, name):
            label = reading.one_line(variables.display_of(results, name).label)
            each = " of each user" if variables.is_per_user(results, name) else ""
            values = variables.metric_values(results, name)
            highest = values.high[values.unresolved].max()
            sentences.append(f"{label}{each} is resolved at no point: {_only_limits(highest)}")
    found = _html(tables.text_tables(results, wide=True))
    return [
        *map(page.paragraph, sentences),
        *found,
        *_small([" ".join(tables.footnotes(results))]),
    ]


def _only_limits(highest: float) -> str:
    return f"there were too few events, and every value is below {highest:.1e}."


def _settings(results: xr.Dataset) -> list[tuple[str, str]]:
    many = variables.has_many_devices(results)
    settings = [
        (key, _short_setting(value) if many and key not in _KEPT_WHOLE else _setting(value))
        for key, value in reading.scenario_fields(results).items()
        if value not in (None, [])
    ]
    settings += [
        (f"sweep: {x}", ", ".join(slicing.texts(results, x))) for x in slicing.swept(results)
    ]
    return [*settings, ("vpswipt version", str(results.attrs.get("version", "unknown")))]


def _html(found: list[TextTable]) -> list[Html]:
    return [page.text_table(table) for table in found if table.rows]


def _small(notes: list[str]) -> list[Html]:
    return [tag("p", note, class_="small") for note in notes]


def _caption(panels: Panels) -> str:
    xlabel, each = panels[0].xlabel, ", in panels" if len(panels) > 1 else ""
    if xlabel[1:3].isalpha() and xlabel[1:3].islower():  # Not SINR, or Eb/N0.
        xlabel = xlabel[0].lower() + xlabel[1:]
    return f"{panels[0].ylabel} against {xlabel}{each}."


def _short_note(note: str) -> str:
    short, count = _LIST_IN_A_NOTE.subn(r"\1, …", note)
    return f"{short} (results.nc has the whole list.)" if count else note


def _short_setting(value: object) -> str:
    if not isinstance(value, list) or len(value) <= _LONGEST_LIST:
        return _setting(value)
    if all(item == value[0] for item in value):
        return f"{_setting(value[0])}, for all {len(value)}"
    return f"{_setting(value[:3])[:-1]}, …] ({len(value)} values; results.nc has all)"


def _setting(value: object) -> str:
    return reading.one_line(
        value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    )
