"""The HTML report of one run: its notes, figures, numbers and scenario."""

import json
import re
from dataclasses import replace

import xarray as xr

from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.precoding import scheme_of
from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.report import axes, device_tables, floor, page, tables
from vpswipt.report.answer import answer_tables
from vpswipt.report.charts import Panels
from vpswipt.report.page import Html, tag
from vpswipt.report.standings import Standing
from vpswipt.report.text import TextTable
from vpswipt.report.views import sweep_panels, tradeoff_chart
from vpswipt.simulation.results import reading, slicing, variables

TRADEOFFS = {
    "tradeoff": ("ser", "harvested_power"),
    "rate_energy": ("rate", "harvested_power"),
    "weakest_tradeoff": ("ser", "weakest_harvested_power"),
}
"""The figures of a trade-off, by the stem of their file names, and their metrics."""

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


def report_html(
    results: xr.Dataset,
    pictures: list[tuple[bytes, Panels]],
    devices: list[Standing],
    floor_map: bytes | None,
) -> str:
    """The page, given each figure of `report_charts` with its PNG, and any floor map's PNG."""
    fields = reading.scenario_fields(results)
    title = "Trade-off" if reading.is_tradeoff(results) else "Simulation"
    title = "Sizing" if reading.is_sized(results) else title
    if all(fields.get(key) for key in ("users", "antennas", "qam")):
        title += ": K = {users}, M = {antennas}, {qam}-QAM".format_map(fields)
    elif not reading.has_users(results):
        title += f": tags only, M = {fields['antennas']}" if fields.get("antennas") else ""
    if fields.get("title"):
        title = f"{reading.one_line(fields['title'])} – {title}"
    many = variables.has_many_devices(results)
    settings = [
        (key, _short_setting(value) if many and key not in _KEPT_WHOLE else _setting(value))
        for key, value in fields.items()
        if value not in (None, [])
    ]
    notes = [_short_note(note) if many else note for note in reading.notes(results)]
    settings += [
        (f"sweep: {x}", ", ".join(slicing.texts(results, x))) for x in slicing.swept(results)
    ]
    numbers = tables.text_tables(results, wide=True)
    first = (
        0 if reading.is_tradeoff(results) or reading.is_sized(results) else len(_leading(results))
    )
    settings.append(("vpswipt version", str(results.attrs.get("version", "unknown"))))
    return page.document(
        title,
        *_answer(results),
        *_floor(devices, floor_map),
        page.note_list(notes),
        *_html(numbers[:first]),
        tag("p", " ".join(tables.footnotes(results)), class_="small"),
        tag("h2", "Figures"),
        tag("p", "Bars are 95 % intervals; some are smaller than their marker.", class_="small"),
        page.figures((png, _caption(panels)) for png, panels in pictures),
        tag("h2", "Numbers"),
        *_html(numbers[first:]),
        *(_devices(devices) if many else []),
        tag("h2", "Scenario"),
        page.table(("field", "value"), settings, "fields"),
    )


def _answer(results: xr.Dataset) -> list[Html]:
    found, notes = answer_tables(results)
    return _html(found) + [tag("p", note, class_="small") for note in notes]


def _floor(devices: list[Standing], png: bytes | None) -> list[Html]:
    if png is None:
        return []
    return [page.figures([(png, floor.caption(devices))], wide=len(devices) > 1)]


def _devices(devices: list[Standing]) -> list[Html]:
    found, notes = device_tables.full_tables(devices)
    parts = [page.folded(t.title, page.table(t.header, t.rows)) for t in found]
    parts += [tag("p", note, class_="small") for note in notes]
    return [tag("h2", "Devices"), *parts] if found else []


def _html(found: list[TextTable]) -> list[Html]:
    return [part for t in found for part in (tag("h3", t.title), page.table(t.header, t.rows))]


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
