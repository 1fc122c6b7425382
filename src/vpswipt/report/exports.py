"""Writing results to files: one export, or a folder with the whole report."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import xarray as xr
from matplotlib import rc_context
from matplotlib.figure import Figure

from vpswipt.errors import InputError
from vpswipt.formats.atomic import atomic_path, check_target, expand
from vpswipt.metrics import per_user_name
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.metrics.selection import OURS
from vpswipt.report import floor, opening
from vpswipt.report.charts import Panels
from vpswipt.report.conclusion import Conclusion, conclude
from vpswipt.report.datafiles import csv_text, mat_bytes
from vpswipt.report.device_tables import CSV_NAME, devices_csv
from vpswipt.report.figures import chart_figure, render
from vpswipt.report.labels import relabelled
from vpswipt.report.opening import Opening
from vpswipt.report.pgfplots import pgfplots_source
from vpswipt.report.summary import TRADEOFFS, Pictures, report_charts, report_html
from vpswipt.report.views import sweep_panels, tradeoff_chart
from vpswipt.simulation.results import reading, variables

SUFFIXES = {"mat": ".mat", "csv": ".csv", "pgfplots": ".tex", "html": ".html"}
_FOREIGN = (".pdf", ".png", ".svg", ".xlsx", ".nc", ".npz")


def export(
    results: xr.Dataset,
    to: str,
    path: str | os.PathLike[str],
    *,
    metric: str | None = None,
    overwrite: bool = False,
    x: str | None = None,
    labels: Mapping[str, str] | None = None,
) -> None:
    """Write results as a MATLAB file, CSV, a pgfplots figure or an HTML report.

    Parameters
    ----------
    results : xarray.Dataset
        From `simulate`, `sweep`, `tradeoff` or `load_results`.
    to : str
        "mat", "csv", "pgfplots" or "html". All but pgfplots hold every metric.
    path : path
        The file, which appears whole or not at all.
    metric, x : str, optional
        For pgfplots, as for `plot`; the metric is "ser" unless given. The file compiles alone, and
        can be included in a document that loads pgfplots.
    overwrite : bool
        Whether a file may be replaced.
    labels : dict, optional
        For pgfplots, as for `plot`. Formulas go to LaTeX as they are.

    Examples
    --------
    >>> import os, tempfile
    >>> import vpswipt as vp
    >>> results = vp.simulate(vp.Scenario(schemes="zf", trials=100))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     vp.export(results, "pgfplots", f"{folder}/rate.tex", metric="rate")
    ...     os.listdir(folder)
    ['rate.tex']
    """
    reading.check_choice("to", to, tuple(SUFFIXES))
    for name, value in ("metric", metric), ("x", x):
        if value is not None and to != "pgfplots":
            raise InputError(f"{name} is {value!r}, but {to} holds every metric; leave {name} out")
    if labels is not None and to != "pgfplots":
        raise InputError(
            f"labels are for a figure, and {to} keeps the schemes' names; leave them out"
        )
    results = reading.as_grid(results)
    check_target(path, overwrite)
    if Path(path).suffix.lower() in {*SUFFIXES.values(), *_FOREIGN} - {SUFFIXES[to]}:
        raise InputError(f"{path} would hold {to}; give a name that ends in {SUFFIXES[to]}")
    content: str | bytes
    if to == "mat":
        content = mat_bytes(results)
    elif to == "csv":
        content = csv_text(results)
    elif to == "pgfplots":
        name = metric or "ser"
        is_tradeoff = reading.is_tradeoff(results) and x is None
        panels = [tradeoff_chart(results, name)] if is_tradeoff else sweep_panels(results, name, x)
        content = pgfplots_source(relabelled(panels, labels, results))
    else:
        content = _Report.of(results).html(lambda _, figure: render(figure, "png"))
    write_file(path, content, overwrite)


class _Report(NamedTuple):
    """What a report holds, before anything is drawn."""

    found: Conclusion
    opening: Opening
    charts: dict[str, Panels]
    has_map: bool

    @classmethod
    def of(cls, results: xr.Dataset) -> "_Report":
        found = conclude(results)
        has_map = reading.has_places(results) and bool(found.standings)
        return cls(found, Opening.of(found.finding), report_charts(results), has_map)

    def stems(self) -> list[str]:
        """Of its figures' files."""
        maps = [floor.STEM] if self.has_map else []
        return [*self.charts, *maps, *([self._opening_stem] if self.opening.panels else [])]

    @property
    def _opening_stem(self) -> str:
        """A user's metric may have the usual name, but none has a hyphen."""
        return f"{opening.STEM}-figure" if opening.STEM in self.charts else opening.STEM

    def html(self, png: Callable[[str, Figure], bytes]) -> str:
        """The page. `png` renders each figure, and is given the stem of its files."""
        first, floor_map = None, None
        if self.opening.panels:
            first = png(self._opening_stem, self.opening.figure()), self.opening.caption()
        if self.has_map:
            floor_map = png(floor.STEM, floor.report_figure(self.found.devices))
        charts = [(png(stem, chart_figure(x)), x) for stem, x in self.charts.items()]
        return report_html(self.found, Pictures(first, floor_map, charts))


def write_report(
    results: xr.Dataset, out: str | os.PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write results.csv, each figure as .png and .pdf, and report.html to a folder.

    The page opens with a sentence of conclusion, and with the figure `answer`, which shows it.
    The others are named after their metrics, and users get figures where they differ. Those of a
    trade-off are `tradeoff`, `rate_energy` and, for schemes with that aim, `weakest_tradeoff`.
    Devices with fixed places also get `floor_map`. They, or many devices, get by_device.csv.

    Parameters
    ----------
    results : xarray.Dataset
        From `simulate`, `sweep`, `tradeoff` or `load_results`.
    out : path
        The folder.
    overwrite : bool
        Without it, nothing is written if any of the files exists.

    Returns
    -------
    list of pathlib.Path
        The files.

    Examples
    --------
    >>> import os, tempfile
    >>> import vpswipt as vp
    >>> results = vp.simulate(vp.Scenario(schemes="zf", power_db=10, trials=100))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     os.path.basename(vp.write_report(results, folder)[-1])
    'report.html'
    """
    results = reading.as_grid(results)
    report = _Report.of(results)
    is_site = reading.has_places(results) or variables.has_many_devices(results)
    devices = report.found.standings if is_site else []
    paths = check_folder(out, _file_names(report.stems(), bool(devices)), overwrite)
    write_file(paths[0], csv_text(results), overwrite)
    if devices:
        write_file(paths[1], devices_csv(devices), overwrite)
    html = report.html(lambda stem, figure: write_figure(figure, Path(out, stem), overwrite))
    write_file(paths[-1], html, overwrite)
    return paths


def possible_files() -> list[str]:
    """Every file that a report of our own metrics may have, so that a run can check beforehand."""
    each = [per_user_name(name) for name, metric in OURS.items() if metric.per_user]
    return _file_names([*OURS, *each, *TRADEOFFS, *DISTRIBUTIONS, floor.STEM, opening.STEM], True)


def _file_names(stems: Iterable[str], by_device: bool) -> list[str]:
    images = [f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")]
    return ["results.csv", *([CSV_NAME] if by_device else []), *images, "report.html"]


def check_folder(
    folder: str | os.PathLike[str], names: Iterable[str], overwrite: bool
) -> list[Path]:
    """The paths of `names` in `folder`, once it is clear that all of them may be written."""
    if expand(folder).exists() and not expand(folder).is_dir():
        raise InputError(f"{folder} is a file; give the name of a folder")
    paths = [expand(folder) / name for name in names]
    for path in paths:
        check_target(path, overwrite)
    return paths


def write_figure(figure: Figure, stem: Path, overwrite: bool) -> bytes:
    """Write `figure` as .png and .pdf, and return the PNG."""
    png = render(figure, "png")
    # The layout just found serves the PDF too. With any engine, even "none", it is drawn twice.
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    write_file(stem.with_suffix(".png"), png, overwrite)
    write_file(stem.with_suffix(".pdf"), render(figure, "pdf"), overwrite)
    return png


def write_file(path: str | os.PathLike[str], content: str | bytes, overwrite: bool) -> None:
    with atomic_path(path, overwrite) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
