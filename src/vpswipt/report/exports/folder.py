"""The files of a report's folder: their names, and writing them. None of this needs Matplotlib."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from vpswipt.errors import InputError
from vpswipt.formats.atomic import atomic_path, check_target, expand, naming_failures
from vpswipt.metrics import per_user_name
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.metrics.selection import OURS
from vpswipt.report.exports.datafiles import csv_text, devices_csv, mounts_csv
from vpswipt.report.figures.panels import TRADEOFFS
from vpswipt.report.findings.conclusion import Conclusion
from vpswipt.report.findings.mounts import CHOSEN_CSV

FORMATS = ("png", "pdf")
PAGE = "report.html"
OPENING, FLOOR_MAP = "answer", "floor_map"
_RESULTS_CSV, _DEVICES_CSV = "results.csv", "by_device.csv"


def table_names(found: Conclusion) -> list[str]:
    """The CSV files of these results."""
    is_site = found.results.devices.have_places or found.results.devices.are_many
    names = [_RESULTS_CSV, *([_DEVICES_CSV] if is_site and found.standings else [])]
    return names + [CHOSEN_CSV] * found.results.has_mounts


def figure_names(stems: Iterable[str]) -> list[str]:
    """The files of these figures, and the page that shows them."""
    return [*(f"{stem}.{kind}" for stem in stems for kind in FORMATS), PAGE]


def possible_files() -> list[str]:
    """Every file that a report of our own metrics may have, so that a run can check beforehand."""
    each = [per_user_name(name) for name, metric in OURS.items() if metric.per_user]
    stems = [*OURS, *each, *TRADEOFFS, *DISTRIBUTIONS, FLOOR_MAP, OPENING]
    return [_RESULTS_CSV, _DEVICES_CSV, *figure_names(stems)]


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


def write_tables(found: Conclusion, folder: str | os.PathLike[str], overwrite: bool) -> None:
    """Write the files of `table_names`."""
    write_file(Path(folder, _RESULTS_CSV), csv_text(found.whole), overwrite)
    if _DEVICES_CSV in table_names(found):
        write_file(Path(folder, _DEVICES_CSV), devices_csv(found.standings), overwrite)
    if found.results.has_mounts:
        point = found.results.isel(scheme=[*found.finding.order, 0][0])
        write_file(Path(folder, CHOSEN_CSV), mounts_csv(point), overwrite)


def write_figures(
    figures: Mapping[str, Mapping[str, bytes]], folder: str | os.PathLike[str], overwrite: bool
) -> None:
    """Write figures that are given by their stems, and then by their formats."""
    for stem, files in figures.items():
        for kind, content in files.items():
            write_file(Path(folder, f"{stem}.{kind}"), content, overwrite)


def remove_files(folder: str | os.PathLike[str], names: Iterable[str]) -> list[str]:
    """Remove those of these files that are there, and say which those were."""
    there = [name for name in dict.fromkeys(names) if (expand(folder) / name).is_file()]
    for name in there:
        (expand(folder) / name).unlink()
    return there


def write_file(path: str | os.PathLike[str], content: str | bytes, overwrite: bool) -> None:
    """Write it whole or not at all."""
    with naming_failures(path), atomic_path(path, overwrite) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
