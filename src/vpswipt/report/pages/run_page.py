"""The HTML report of one run: its conclusion first, and then all that stands behind it."""

import json
import re
from dataclasses import replace

from vpswipt.report.figures import floor
from vpswipt.report.figures.charts import Panels, joined
from vpswipt.report.findings import phrases
from vpswipt.report.findings.assumptions import assumptions
from vpswipt.report.findings.conclusion import Conclusion
from vpswipt.report.pages import budget_table, device_tables, markup, metric_tables
from vpswipt.report.pages.markup import Html, tag
from vpswipt.report.selection import worth_showing
from vpswipt.report.text_table import TextTable
from vpswipt.simulation.describe.symbols import constellation_of
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View

_MOST_ROWS = 12
_MOST_DEVICES = 8
_MOST_REMARKS = 4
_MOST_WARNINGS = 6
_LONGEST_LIST = 12
_KEPT_WHOLE = ("schemes", "power_db", "power_dbm", "metrics")
_LIST_IN_A_NOTE = re.compile(
    rf"((?:, [^,]{{1,80}}){{4}})(?:, [^,]{{1,80}}(?=,)){{{_LONGEST_LIST},}}"
)


def report_html(
    found: Conclusion, opening: Html, floor_map: bytes | None, charts: list[tuple[bytes, Panels]]
) -> str:
    """The page: the conclusion, its figure, the warnings and the worst devices; the rest folded."""
    results = found.results
    warnings, notes = _notes(found)
    first = replace(found.table, rows=found.table.rows[:_MOST_ROWS])
    remarks = found.unsaid[:_MOST_REMARKS]
    details = found.details or [found.table]
    is_all_shown = details == [first] and remarks == found.unsaid
    more = [] if is_all_shown else ["There is more under “The answer in full”."]
    beside = [warnings, *_html([first]), *_small(remarks + more), *_html([found.asked])]
    return markup.document(
        _title(results),
        markup.paragraph(found.sentence, class_="conclusion"),
        *_first_page(found, opening, beside, floor_map),
        tag("h2", "More"),
        markup.folded(
            "The answer in full",
            *([] if is_all_shown else _html(details) + _small(found.remarks + found.footnotes)),
        ),
        markup.folded(f"Notes ({len(notes)})", markup.note_list(notes, "plain")),
        markup.folded("All devices", *_devices(found)),
        markup.folded("Figures", *_figures(charts)),
        markup.folded("Numbers", *_numbers(results)),
        markup.folded("Scenario", markup.table(("field", "value"), _settings(results), "fields")),
    )


def _title(results: View) -> str:
    """The scenario's own, or else what kind of run it is, and of what."""
    fields = results.fields
    if title := one_line(fields.get("title") or "").strip():
        return title
    title = "Harvest against errors" if results.is_tradeoff else "A simulation"
    title = "The least transmit power" if results.is_sized else title
    title = "Where to mount the access points" if results.has_mounts else title
    nouns = {"antennas": "antenna", "users": "user", "energy_users": "tag"}
    parts = [
        f"{count} {noun}{'' if count == 1 else 's'}"
        for key, noun in nouns.items()
        if (count := fields.get(key))
    ]
    if results.has_users and (fields.get("qam") or fields.get("constellation")):
        parts.append(constellation_of(fields)._title)
    if swept := [name for name in results.swept if name != "mounts"]:
        parts.append(f"sweeping {phrases.listed(swept)}")
    return f"{title}: {', '.join(parts)}" if parts else title


def _notes(found: Conclusion) -> tuple[Html, list[str]]:
    """The box of warnings, and the other notes. Any note of older results may be a warning."""
    results, heading = found.results, "Warnings"
    notes, warnings = results.notes, results.warnings
    if warnings is None:
        warnings, heading = notes, "Warnings and notes" if notes else heading
    notes = [note for note in notes if note not in warnings]
    warnings = list(dict.fromkeys(warnings + found.doubts))
    if results.devices.are_many:
        notes, warnings = ([_short_note(line) for line in x] for x in (notes, warnings))
    if not warnings:
        return Html(), notes
    first, rest = (
        markup.note_list(x, "plain") for x in (warnings[:_MOST_WARNINGS], warnings[_MOST_WARNINGS:])
    )
    more = markup.folded(f"{len(warnings) - _MOST_WARNINGS} more", rest)
    return tag("section", tag("h2", heading), first, more, class_="warnings"), notes


def _first_page(
    found: Conclusion, opening: Html, answer: list[Html], floor_map: bytes | None
) -> list[Html]:
    """The answer and what was assumed, beside a figure; then the map, budget and devices."""
    assumed = markup.definitions("What was assumed", assumptions(found.results))
    plan, budget, worst = Html(), Html(), []
    if floor_map:
        plan = markup.figure(floor_map, floor.caption(found.devices), len(found.devices) > 1)
    if (table := budget_table.budget_table(found.devices)).rows:
        budget = markup.ledger(table, *_small([budget_table.NOTE]))
    if floor_map or found.devices_matter:
        worst = _html([device_tables.worst_table(found.devices[0], _MOST_DEVICES)])
        worst += _small([device_tables.NOTE] if found.devices[0].needs.any() else [])
    is_narrow = bool(plan) and len(found.devices) == 1
    if is_narrow and opening:
        return [_row(opening, [*answer, assumed]), _row(plan, [budget]), _row(Html(), worst)]
    first, wide = (plan, Html()) if is_narrow else (opening, plan)
    return [_row(first, [*answer, assumed]), _row(wide, []), _row(budget, worst)]


def _row(left: Html, right: list[Html]) -> Html:
    return tag("div", left, tag("div", *right), class_="lead") if left or any(right) else Html()


def _devices(found: Conclusion) -> list[Html]:
    whole, notes = device_tables.full_tables(found.devices if found.devices_matter else [])
    return _html(whole) + _small(notes)


def _figures(charts: list[tuple[bytes, Panels]]) -> list[Html]:
    """A figure in which nothing is resolved becomes a sentence."""
    shown, sentences = [], []
    for png, panels in charts:
        whole = joined(panels)
        if whole.is_resolved:
            shown.append((png, _caption(panels)))
        elif whole.has_limits:
            highest = max(
                getattr(x, whole.limit).high[x.limits].max(initial=0) for x in whole.curves
            )
            sentences.append(f"{_caption(panels)} Nothing is resolved: {_only_limits(highest)}")
        else:
            sentences.append(f"{_caption(panels)} Every value is zero, or was not measured.")
    bars = ["Bars are 95 % intervals; some are smaller than their marker."] if shown else []
    return (
        [*map(markup.paragraph, sentences), *_small(bars), markup.figures(shown)] if charts else []
    )


def _numbers(results: View) -> list[Html]:
    """Every table; one in which nothing is resolved becomes a sentence."""
    sentences = []
    for name in worth_showing(results):
        if metric_tables.never_resolved(results, name):
            label = one_line(results.display(name).label)
            each = " of each user" if results.is_per_user(name) else ""
            values = results.values(name)
            highest = values.high[values.unresolved].max()
            sentences.append(f"{label}{each} is resolved at no point: {_only_limits(highest)}")
    tables = _html(metric_tables.text_tables(results, wide=True))
    footnotes = _small([" ".join(metric_tables.footnotes(results))])
    return [*map(markup.paragraph, sentences), *tables, *footnotes]


def _only_limits(highest: float) -> str:
    return f"there were too few events, and every value is below {highest:.1e}."


def _settings(results: View) -> list[tuple[str, str]]:
    many = results.devices.are_many
    settings = [
        (key, _short_setting(value) if many and key not in _KEPT_WHOLE else _setting(value))
        for key, value in results.fields.items()
        if value not in (None, [])
    ]
    settings += [(f"sweep: {x}", ", ".join(results.texts(x))) for x in results.swept]
    return [*settings, ("vpswipt version", str(results.data.attrs.get("version", "unknown")))]


def _html(found: list[TextTable]) -> list[Html]:
    return [markup.text_table(table) for table in found if table.rows]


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
    return one_line(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
