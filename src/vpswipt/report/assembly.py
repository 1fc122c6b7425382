"""A run's report put together: which figures it has, and the page with them in it."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from vpswipt.report import floor
from vpswipt.report.charts import Panels
from vpswipt.report.conclusion import Conclusion
from vpswipt.report.figures import chart_figure
from vpswipt.report.folder import FLOOR_MAP, FORMATS, OPENING, PAGE, write_figures, write_file
from vpswipt.report.opening import Opening
from vpswipt.report.rendering import Files, render_all
from vpswipt.report.summary import Pictures, report_charts, report_html
from vpswipt.simulation.results import reading


class Report(NamedTuple):
    """What a report holds, before anything is drawn."""

    found: Conclusion
    opening: Opening
    charts: dict[str, Panels]
    has_map: bool

    @classmethod
    def of(cls, found: Conclusion) -> "Report":
        has_map = reading.has_places(found.results) and bool(found.standings)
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
        first = (png[self._opening_stem], self.opening.caption()) if self.opening.panels else None
        charts = [(png[stem], panels) for stem, panels in self.charts.items()]
        floor_map = png[FLOOR_MAP] if self.has_map else None
        return report_html(self.found, Pictures(first, floor_map, charts))
