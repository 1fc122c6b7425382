"""The worst device's link budget as a table, for the terminal and for a page."""

import math
from collections.abc import Sequence

from vpswipt.report.findings.budget import Line, link_budget
from vpswipt.report.findings.standings import Standing
from vpswipt.report.quantities import in_watts
from vpswipt.report.text_table import TextTable

NOTE = (
    "Received power and harvest are means over all trials. “The rest” is the received power less "
    "the lines above it. A harvest above the need does not rule out time off."
)


def budget_table(found: Sequence[Standing]) -> TextTable:
    """That under the first scheme. It has no rows if the results do not tell it."""
    if not found or not (budget := link_budget(found[0])):
        return TextTable("", [""], [])
    title = f"Link budget of {budget.device}: {found[0].scheme} {found[0].where}"
    return TextTable(title, ["step", "dB", "dBm", "power"], list(map(_row, _rounded(budget.lines))))


def _rounded(lines: list[Line]) -> list[Line]:
    """The gain before each level is a remainder, so it takes up the rounding too."""
    shown, total = [line._replace(db=round(line.db, 1)) for line in lines], 0.0
    for k, line in enumerate(shown):
        if line.is_level and k and not shown[k - 1].is_level and math.isfinite(line.db):
            shown[k - 1] = shown[k - 1]._replace(db=shown[k - 1].db + line.db - total)
        total = line.db if line.is_level else total + line.db
    return [own if own.is_level else line for own, line in zip(lines, shown, strict=True)]


def _row(line: Line) -> list[str]:
    if line.is_level:
        is_zero = math.isinf(line.db)
        watts = "0 W" if is_zero else in_watts(10 ** (line.db / 10 - 3), 3)
        return [line.label, "", "-" if is_zero else f"{line.db:z.1f}", watts]
    gain = f"{line.db:+.1f}" if round(line.db, 1) else "0.0"
    if math.isinf(line.db):
        return [f"{line.label} (there is no harvest)", "-", "", ""]
    return [line.label, gain, "", ""]
