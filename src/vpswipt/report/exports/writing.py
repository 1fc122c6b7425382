"""Writing results to files: one export, or a folder with the whole report."""

import os
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from vpswipt.errors import InputError
from vpswipt.formats.atomic import check_target
from vpswipt.report.exports.datafiles import csv_text, mat_bytes
from vpswipt.report.exports.folder import (
    check_folder,
    figure_names,
    table_names,
    write_file,
    write_tables,
)
from vpswipt.report.exports.pgfplots import pgfplots_source
from vpswipt.report.figures.labels import relabelled
from vpswipt.report.figures.panels import sweep_panels, tradeoff_chart
from vpswipt.report.findings.conclusion import conclude
from vpswipt.simulation.results.view import View, check_choice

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
    check_choice("to", to, tuple(SUFFIXES))
    for name, value in ("metric", metric), ("x", x):
        if value is not None and to != "pgfplots":
            raise InputError(f"{name} is {value!r}, but {to} holds every metric; leave {name} out")
    if labels is not None and to != "pgfplots":
        raise InputError(
            f"labels are for a figure, and {to} keeps the schemes' names; leave them out"
        )
    view = View.of(results)
    check_target(path, overwrite)
    if Path(path).suffix.lower() in {*SUFFIXES.values(), *_FOREIGN} - {SUFFIXES[to]}:
        raise InputError(f"{path} would hold {to}; give a name that ends in {SUFFIXES[to]}")
    content: str | bytes
    if to == "mat":
        content = mat_bytes(view)
    elif to == "csv":
        content = csv_text(view)
    elif to == "pgfplots":
        name = metric or "ser"
        is_tradeoff = view.is_tradeoff and x is None
        panels = [tradeoff_chart(view, name)] if is_tradeoff else sweep_panels(view, name, x)
        content = pgfplots_source(relabelled(panels, labels, view))
    else:
        from vpswipt.report.exports.assembly import Report  # The other forms do without Matplotlib.

        content = Report.of(conclude(results)).page_alone()
    write_file(path, content, overwrite)


def write_report(
    results: xr.Dataset, out: str | os.PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write results.csv, each figure as .png and .pdf, and report.html to a folder.

    The page opens with a sentence of conclusion, and with the figure `answer`, which shows it.
    The others are named after their metrics, and users get figures where they differ. Those of a
    trade-off are `tradeoff`, `rate_energy` and, for schemes with that aim, `weakest_tradeoff`.
    Devices with fixed places also get `floor_map`. They, or many devices, get by_device.csv.
    A choice of mounts gets chosen_mounts.csv, a table of the access points that it recommends.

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
    from vpswipt.report.exports.assembly import Report

    found = conclude(results)
    report = Report.of(found)
    paths = check_folder(out, [*table_names(found), *figure_names(report.makers())], overwrite)
    write_tables(found, out, overwrite)
    report.write(out, overwrite)
    return paths
