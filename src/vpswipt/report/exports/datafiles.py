"""The numbers of a run, at full precision, as CSV and as a MATLAB file."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from vpswipt.formats.writing import mat_file
from vpswipt.metrics.definition import ENDS
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.report.findings.standings import Standing
from vpswipt.report.selection import MAIN
from vpswipt.scene.access_points import AccessPoints
from vpswipt.search.answer import Answer
from vpswipt.simulation.describe.places import TABLE_KEYS
from vpswipt.simulation.results.roster import PLACE, one_line
from vpswipt.simulation.results.view import View
from vpswipt.simulation.sums import REASONS

_COORDINATES = ("scheme", "family", "parameter", "power_db", "power_dbm")
# Programs may read these by their place in the file, so every other column comes after them.
_LEADING = (
    *(metric + end for metric in MAIN for end in ENDS),
    *("trials", "inexact", "resolved", "outage_resolved", "stop_reason", "user_harvested_power"),
)
_README = (
    "Rows are schemes and columns are powers. Swept fields come next, in the order of dimensions, "
    "and then the user in each user_ variable. "
    "Harvested power is in watts. _low and _high are 95 % intervals. Where resolved is false, "
    "trust only ser_high. To plot: ser(~resolved) = NaN; semilogy(power_db, ser.'); legend(scheme)"
)
_README_OF_DEVICES = (
    ". Where they are present, device has the names along that last axis, and x_m, y_m and z_m "
    "the places."
)
_README_OF_MOUNTS = (
    " chosen has the schemes, the counts in mounts, any swept fields, and then the candidates that "
    "access_point names."
)


def _names(results: View) -> list[str]:
    """The coordinates, the leading variables, and then all the others that a metric has."""
    names = [*_COORDINATES, *results.swept, *_LEADING]
    for name, display in results.displays.items():
        names += [*(name + end for end in ENDS), display.resolved_by]
    names += [*REASONS.values(), "ebn0_db", *results.tuned]
    if "limits" in results.data.attrs:  # They come from `best` or from `size`.
        names += [*Answer._fields, "total_trials"]
    names += results.devices.coordinates
    names += ["subsets_sized", "chosen", "access_point"] if results.has_mounts else []
    return [name for name in dict.fromkeys(names) if name in results]


def csv_text(results: View) -> str:
    """A row for each scheme and point. `user_ser_0` is the first user's `user_ser`, and so on.

    Last come the devices' names and places, if they have any: `device_0`, `x_m_0`. After a
    choice of mounts, `chosen_0` says whether the candidate named in `access_point_0` is used.
    """
    columns: dict[str, list[Any]] = {}
    like, kept = results["ser"], results.simulated.ravel()
    for name in _names(results):
        each = results["user"].values if "user" in results[name].dims else None
        if "access_point" in results[name].dims:
            each = np.arange(results.sizes["access_point"])
        array = results[name].broadcast_like(like).transpose(*like.dims, ...).values
        headings = [name] if each is None else [f"{name}_{k}" for k in each]
        columns |= dict(zip(headings, array.reshape(like.size, -1)[kept].T.tolist(), strict=True))
    return as_csv(list(columns), zip(*columns.values(), strict=True))


def as_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Numbers at full precision, and text that a spreadsheet will not obey."""
    file = io.StringIO()
    file.write(",".join(header) + "\n")
    # All text is quoted, so that a spreadsheet that splits at semicolons keeps a name whole too.
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return file.getvalue()


def _inert(cell: object) -> object:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    text = one_line(cell)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def mat_bytes(results: View) -> bytes:
    """A MAT v5 file of doubles, logicals and cells of text, under the Dataset's names."""
    content: dict[str, Any] = {"readme": _README}
    if results.devices.coordinates:
        content["readme"] += _README_OF_DEVICES
    if results.has_mounts:
        content["readme"] += _README_OF_MOUNTS
    for name in [*_names(results), *filter(results.__contains__, [*DISTRIBUTIONS, "level_db"])]:
        values = np.atleast_1d(results[name].values)
        content[name] = values[:, None] if results[name].dims == ("scheme",) else values
    content["dimensions"] = [*map(str, results["ser"].dims), "user"]
    content["scenario"] = results.fields
    content["notes"] = np.array(results.notes, dtype=object).reshape(-1, 1)
    # `version` would hide MATLAB's function of that name.
    content["vpswipt_version"] = str(results.data.attrs.get("version", ""))
    return mat_file(content)


def devices_csv(found: Sequence[Standing]) -> str:
    """A row for each scheme and device. `user` is the number in the columns of results.csv."""
    rows: list[Any] = []
    for standing in found:
        results, count = standing.results, len(standing.names)
        columns: dict[str, Any] = {
            "scheme": standing.scheme,
            "power_db": standing.power_db,
            "power_dbm": standing.power_db + 30,
            **{name: results[name].item() for name in results.swept},
            "user": results["user"].values,
            "device": np.array(standing.names, object),
            **{name: results[name].values for name in PLACE if name in results},
            "need_w": standing.needs,
            "margin_db": standing.margin_db,
        }
        for name, values in standing.values.items():
            ends = (values.value, values.low, values.high)
            columns |= {name + end: array for end, array in zip(ENDS, ends, strict=True)}
        cells = (np.broadcast_to(x, count)[standing.worst_first].tolist() for x in columns.values())
        rows += zip(*cells, strict=True)
    return as_csv(list(columns), rows)


def mounts_csv(point: View) -> str:
    """The mounts of one scheme at one point, as a table of access points. Without a power, none."""
    keys = [key for key in TABLE_KEYS["access_points"] if key not in ("name", "position_m")]
    site = point.site if point["required_power_db_high"].notnull().all() else None
    used = site.antennas.each if site and isinstance(site.antennas, AccessPoints) else ()
    cells = ([x.name, *x.position_m, *(getattr(x, key) for key in keys)] for x in used)
    return as_csv(["name", *PLACE, *keys], cells)
