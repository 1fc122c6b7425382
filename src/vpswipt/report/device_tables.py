"""Tables with a row for each device, the worst first: for the terminal, a page and a CSV file."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vpswipt.metrics.definition import ENDS
from vpswipt.report.cells import cell
from vpswipt.report.datafiles import as_csv
from vpswipt.report.standings import HARVEST, Standing
from vpswipt.report.text import TextTable
from vpswipt.simulation.results import reading, slicing, variables

CSV_NAME = "by_device.csv"

_MOST_WORST = 5
_MOST_SCHEMES = 6
_MINOR = ("user_ber", "user_outage", "user_rate")
_ALL = "Devices, the worst first"
MARGIN = "The margin is a device's mean harvest over its need."


def worst_table(standing: Standing, most: int = _MOST_WORST) -> TextTable:
    """The few worst devices under one scheme. The one that sets its answer is the first."""
    worst, count = standing.worst_first[:most].tolist(), len(standing.names)
    title = f"The {most} worst of {count} devices" if most < count else _ALL
    return _table(standing, title, worst, wide=False)


def worst_tables(found: Sequence[Standing]) -> tuple[list[TextTable], list[str]]:
    """The few worst devices under each of a few schemes, and notes that say where the rest is."""
    tables = [worst_table(x, _MOST_WORST if len(found) <= 3 else 3) for x in found[:_MOST_SCHEMES]]
    notes = [MARGIN] if any(standing.needs.any() for standing in found) else []
    if len(tables) < len(found):
        notes.append(f"The devices are shown for the first {len(tables)} of {len(found)} schemes.")
    if found and variables.has_many_devices(found[0].results):
        notes.append(f"A report has all the devices, in {CSV_NAME}.")
    return tables, notes


def full_tables(found: Sequence[Standing]) -> tuple[list[TextTable], list[str]]:
    """Every device under each of a few schemes, and a note if there are more."""
    if found and len(found[0].names) <= _MOST_WORST:
        return [_table(x, _ALL, x.worst_first.tolist(), wide=True) for x in found], []
    tables = [
        _table(x, f"All {len(x.names)} devices, the worst first", x.worst_first.tolist(), wide=True)
        for x in found[:_MOST_SCHEMES]
    ]
    more = f"These are the first {len(tables)} of {len(found)} schemes; results.csv has all."
    return tables, [more] if len(tables) < len(found) else []


def _table(standing: Standing, title: str, devices: list[int], wide: bool) -> TextTable:
    results, unit = standing.results, reading.power_unit(standing.results)
    names = [standing.names[k] for k in devices]
    columns = [("device", names)]
    if wide and reading.has_names(results):
        numbers = results["user"].values[devices]
        columns.append(("number", [variables.numbered(results, number) for number in numbers]))
    for name in reading.PLACE if wide and reading.has_places(results) else ():
        if name in results.coords and (name != "z_m" or results[name].any()):
            columns.append((f"{name[0]} (m)", [f"{x:.2f}" for x in results[name].values[devices]]))
    if standing.needs.any():
        needs = [reading.watts(x, 3) if x else "none" for x in standing.needs[devices]]
        margins = [_margin(x) for x in standing.margin_db[devices]]
        columns += [("need", needs), ("margin", margins)] if wide else [("margin", margins)]
    for name in sorted(standing.values, key=lambda x: (x != HARVEST, x != "user_energy_outage")):
        display, values = variables.display_of(results, name), standing.values[name]
        is_blank = not (np.nan_to_num(values.position[devices]) != 0).any()
        if name != HARVEST and (is_blank or (name in _MINOR and not wide)):
            continue
        # Beside a need in watts, a harvest is in watts too.
        own_unit = "dBm" if name == HARVEST and standing.needs.any() else unit
        texts = [cell(values[k], display, own_unit, interval=wide, short=True) for k in devices]
        columns.append((reading.one_line(display.heading), texts))
    header, cells = zip(*columns, strict=True)
    rows = [list(row) for row in zip(*cells, strict=True)]
    return TextTable(f"{title}: {standing.scheme} {standing.where}", list(header), rows, keys=1)


def _margin(level: float) -> str:
    if math.isnan(level):
        return "-"
    return f"{level:+.1f} dB" if round(level, 1) else "0.0 dB"


def devices_csv(found: Sequence[Standing]) -> str:
    """A row for each scheme and device. `user` is the number in the columns of results.csv."""
    rows: list[Any] = []
    for standing in found:
        results, count = standing.results, len(standing.names)
        columns: dict[str, Any] = {
            "scheme": standing.scheme,
            "power_db": standing.power_db,
            "power_dbm": standing.power_db + 30,
            **{name: results[name].item() for name in slicing.swept(results)},
            "user": results["user"].values,
            "device": np.array(standing.names, object),
            **{name: results[name].values for name in reading.PLACE if name in results.coords},
            "need_w": standing.needs,
            "margin_db": standing.margin_db,
        }
        for name, values in standing.values.items():
            ends = (values.value, values.low, values.high)
            columns |= {name + end: array for end, array in zip(ENDS, ends, strict=True)}
        cells = (np.broadcast_to(x, count)[standing.worst_first].tolist() for x in columns.values())
        rows += zip(*cells, strict=True)
    return as_csv(list(columns), rows)
