"""A run's answer as the lines of a terminal: in brief, or with every table."""

from collections.abc import Collection
from dataclasses import replace

from vpswipt.report.findings.assumptions import assumptions
from vpswipt.report.findings.conclusion import Conclusion
from vpswipt.report.pages import budget_table, device_tables, metric_tables
from vpswipt.report.text_table import WIDTH, TextTable, as_lines, wrap

_MOST_ROWS = 16
_MOST_FOR_REMARKS = 6
_MOST_FOR_DEVICES = 11
_LEAST_FOR_A_TABLE = 6
_MORE = "For all the tables, add --tables."


def in_brief(found: Conclusion, height: int) -> list[str]:
    """The sentence, and as much of its table, its remarks and the devices as `height` holds."""
    sentence = [*_clipped(wrap(found.sentence), height - 2), ""]
    room = height - len(sentence) - 1
    most = _MOST_FOR_REMARKS if found.table.rows and not found.results.has_mounts else room // 2
    remarks: list[str] = []
    for count, remark in enumerate(found.unsaid):
        if len(remarks + wrap(remark)) >= min(most, room - _LEAST_FOR_A_TABLE):
            remarks.append(f"… and {len(found.unsaid) - count} more remarks.")
            break
        remarks += wrap(remark)
    remarks = _clipped([*remarks, ""], room) if remarks else []
    room -= len(remarks)
    asked = _first_rows(found.asked, min(room // 2, room - _LEAST_FOR_A_TABLE))
    room -= len(asked)
    devices = []
    if found.devices_matter:
        most = min(_MOST_FOR_DEVICES, room // 2)
        devices = _first_devices(found, most) or _first_devices(found, room - _LEAST_FOR_A_TABLE)
    table = _first_rows(found.table, room - len(devices))
    return [*sentence, *table, *remarks, *asked, *devices, _MORE]


def in_full(found: Conclusion, printed: Collection[str]) -> list[str]:
    """Every table, and the notes not yet `printed`. The answer comes last, to stay in view."""
    results, warned = found.results, found.results.warnings or []
    devices, more = device_tables.full_tables(found.devices if found.devices_matter else [])
    notes = [note for note in results.notes if note not in [*warned, *printed]]
    budget = budget_table.budget_table(found.devices)
    assumed = [f"{topic}: {text}" for topic, text in assumptions(results)]
    return [
        *as_lines(
            metric_tables.text_tables(results, wide=False), [*metric_tables.footnotes(results), ""]
        ),
        *as_lines([], ["What was assumed", *assumed, ""] if assumed else []),
        *as_lines([budget], [budget_table.NOTE, ""] if budget.rows else []),
        *as_lines(
            [*devices, *(found.details or [found.table])], [*more, *found.remarks, *found.footnotes]
        ),
        *as_lines([], [*notes, found.sentence, ""]),
    ]


def _clipped(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[: max(most - 1, 0)], "…"][: max(most, 0)]


def _fits(lines: list[str], height: int) -> bool:
    return len(lines) <= height and all(len(line) <= WIDTH for line in lines)


def _first_rows(table: TextTable, height: int) -> list[str]:
    """As many rows as fit, and a line that counts the others."""
    for count in range(min(len(table.rows), height, _MOST_ROWS), 0, -1):
        lines = replace(table, rows=table.rows[:count]).lines()
        if count < len(table.rows):
            lines.insert(-1, f"… and {len(table.rows) - count} more rows.")
        if _fits(lines, height):
            return lines
    return []


def _first_devices(found: Conclusion, height: int) -> list[str]:
    """The worst devices under the leading scheme, with the columns that fit side by side."""
    for count in range(5, 0, -1):
        lines = next(device_tables.worst_table(found.devices[0], count).cut_to(WIDTH)).lines()
        if _fits(lines, height):
            return lines
    return []
