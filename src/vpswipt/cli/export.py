"""`vpswipt export`: stored results in another form."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import xarray as xr


def export(
    results: Annotated[Path, typer.Argument(help="A results.nc, or the folder that holds it.")],
    to: Annotated[
        str, typer.Option(help="mat, csv, pgfplots, html, or figures: all, with report.html.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            help="The file to write, or the folder for figures.", show_default="beside the results"
        ),
    ] = None,
    metric: Annotated[
        str | None,
        typer.Option(
            help="The figure for pgfplots: any metric, such as harvested_power or user_ser.",
            show_default="ser",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
    x: Annotated[
        str | None,
        typer.Option(
            "--x",
            help="For pgfplots: a swept field, ebn0_db, or another metric.",
            show_default="the one dimension that varies",
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=VALUE", help="Keep one value, such as power_db=20. Repeats."),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SCHEME=TEXT",
            help="For pgfplots: your text for a scheme, xlabel or ylabel; $...$ is a formula. "
            "Repeats.",
        ),
    ] = None,
) -> None:
    """Write stored results as a MATLAB file, CSV, a pgfplots figure, a report, or figures."""
    from vpswipt import report
    from vpswipt.errors import InputError
    from vpswipt.formats.atomic import expand
    from vpswipt.report.exports.writing import SUFFIXES
    from vpswipt.report.figures.axes import select
    from vpswipt.report.figures.labels import read_flags
    from vpswipt.simulation import load_results
    from vpswipt.simulation.results.view import View, check_choice

    check_choice("to", to, (*SUFFIXES, "figures"))
    results, out = expand(results), out and expand(out)
    source = results / "results.nc" if results.is_dir() else results
    if not source.exists() and (runs := sorted((results / "data").glob("*.nc"))):
        names = ", ".join(run.name for run in runs)
        raise InputError(f"{results} holds several runs; give one from {runs[0].parent}: {names}")
    loaded = load_results(source)
    for choice in at or ():
        loaded = select(loaded, choice)
    if to == "figures":
        for flag, value in {"metric": metric, "x": x, "label": label}.items():
            if value:
                raise InputError(f"--{flag} is for pgfplots, and figures draws all; leave it out")
        return _draw(loaded, out or source.parent, overwrite)
    if out is None:
        out = source.parent / (
            source.stem + (f"-{metric}" if metric else "") + SUFFIXES.get(to, "")
        )
    if out.exists() and out.samefile(source):
        raise InputError(f"--out is {out}, the results themselves; give another name")
    labels = read_flags(label, View(loaded)) if label else None
    report.export(loaded, to, out, metric=metric, overwrite=overwrite, x=x, labels=labels)
    print(f"wrote {out}")


def _draw(results: "xr.Dataset", folder: Path, overwrite: bool) -> None:
    """What a run with --no-figures leaves out."""
    from vpswipt.report.exports.assembly import Report
    from vpswipt.report.exports.folder import check_folder, figure_names
    from vpswipt.report.findings.conclusion import conclude
    from vpswipt.simd.threads import count_threads

    report = Report.of(conclude(results))
    *_, page = check_folder(folder, figure_names(report.makers()), overwrite)
    report.write(folder, overwrite, count_threads(None))
    print(f"wrote the figures and {page}")
