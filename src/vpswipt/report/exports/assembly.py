"""A run's report put together: which figures it has, and the page with them in it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.report.exports.folder import (
    FLOOR_MAP,
    FORMATS,
    OPENING,
    PAGE,
    write_figures,
    write_file,
)
from vpswipt.report.figures import axes, floor
from vpswipt.report.figures.charts import Panels
from vpswipt.report.figures.drawing import chart_figure
from vpswipt.report.figures.opening import Opening
from vpswipt.report.figures.panels import TRADEOFFS, sweep_panels, tradeoff_chart
from vpswipt.report.figures.rendering import Files, render_all
from vpswipt.report.findings.conclusion import Conclusion
from vpswipt.report.pages import markup
from vpswipt.report.pages.run_page import report_html
from vpswipt.report.selection import LEADING, worth_showing
from vpswipt.simulation.results.view import View


class Report(NamedTuple):
    """What a report holds, before anything is drawn."""

    found: Conclusion
    opening: Opening
    charts: dict[str, Panels]
    has_map: bool

    @classmethod
    def of(cls, found: Conclusion) -> "Report":
        has_map = found.results.devices.have_places and bool(found.standings)
        return cls(found, Opening.of(found.finding), report_charts(found.results), has_map)

    def makers(self) -> dict[str, Callable[[], Figure]]:
        """What makes each figure, by the stem of its files."""
        makers: dict[str, Callable[[], Figure]] = {
            stem: partial(chart_figure, panels) for stem, panels in self.charts.items()
        }
        if self.has_map:
            makers[FLOOR_MAP] = partial(floor.report_figure, self.found.devices)
        if self.opening.panels:
            makers[self._opening_stem] = self.opening.figure
        return makers

    def page_alone(self) -> str:
        """The page, which holds its figures."""
        return self._page(render_all(self.makers(), ["png"]))

    def write(self, folder: str | os.PathLike[str], overwrite: bool, processes: int = 1) -> None:
        """Write the figures and the page."""
        largest_first = dict(reversed(self.makers().items()))
        figures = render_all(largest_first, FORMATS, processes)
        write_figures(figures, folder, overwrite)
        write_file(Path(folder, PAGE), self._page(figures), overwrite)

    @property
    def _opening_stem(self) -> str:
        """A user's metric may have the usual name, but none has a hyphen."""
        return f"{OPENING}-figure" if OPENING in self.charts else OPENING

    def _page(self, figures: Mapping[str, Files]) -> str:
        png = {stem: files["png"] for stem, files in figures.items()}
        first = markup.Html()
        if self.opening.panels:
            first = markup.figure(png[self._opening_stem], self.opening.caption())
        charts = [(png[stem], panels) for stem, panels in self.charts.items()]
        return report_html(self.found, first, png[FLOOR_MAP] if self.has_map else None, charts)


def report_charts(results: View) -> dict[str, Panels]:
    """The figures of a report, by the stem of their file names."""
    if results.is_tradeoff and results.has_users:
        aimed = EnergyBeam("weakest") in results.schemes
        stems = list(TRADEOFFS)[: None if aimed else -1]
        return {stem: [tradeoff_chart(results, *TRADEOFFS[stem])] for stem in stems}
    names = dict.fromkeys([*filter(results.applies, LEADING), *worth_showing(results)])
    # The dimension with the most values goes along x, and the next gives panels if it can.
    by_size = sorted(results.varying, key=results.sizes.__getitem__)
    if results.is_sized:  # Each of its points has powers of its own.
        by_size = [*(name for name in by_size if name != "power_db"), "power_db"]
    *others, along = by_size or ["power_db"]
    charts = {}
    for name in names:
        panels = [x for x in others if results.sizes[x] <= axes.MOST_PANELS][-1:]
        fixed = [x for x in others if x not in panels or results.is_per_user(name)]
        charts[name] = _at_last(results, fixed, name, along)
    if along != "power_db" and along.endswith("harvest_fraction") and results.has_users:
        charts["rate_energy"] = _at_last(results, others, "harvested_power", "rate")
    if along == "tau" and results.has_users:
        charts["tradeoff"] = _at_last(results, others, "harvested_power", "ser")
    for name in filter(results.__contains__, DISTRIBUTIONS):
        first = results.isel(user=slice(axes.MOST_PANELS))
        if first[name].isel(dict.fromkeys(results.varying, -1)).notnull().any():
            charts[name] = _at_last(first, results.varying, name, None)
    return charts


def _at_last(results: View, fixed: list[str], metric: str, x: str | None) -> Panels:
    """The panels at the last value of some dimensions, which the x label then names."""
    part = results.at_last(fixed)
    named = [name for name in fixed if name != "power_db" or x is not None]
    where = f" at {part.place(named)}" if named else ""
    return [replace(chart, xlabel=chart.xlabel + where) for chart in sweep_panels(part, metric, x)]
