"""Tables with a row for each device, the worst first, for the terminal and for a page."""

import math
from collections.abc import Sequence

import numpy as np

from vpswipt.report.findings.standings import HARVEST, Standing
from vpswipt.report.quantities import cell, in_watts
from vpswipt.report.selection import MINOR
from vpswipt.report.text_table import TextTable
from vpswipt.search.lack import RECEIVED
from vpswipt.simulation.results.roster import PLACE, one_line

_FEW = 5
_MOST_SCHEMES = 6
_ALL = "Devices, the worst first"
NOTE = (
    "Harvest over need compares a device's mean harvest with its need; it is not transmit power to "
    "spare. Energy outage is the share of the time in which a device is off, or short of its need."
)


def worst_table(standing: Standing, most: int) -> TextTable:
    """The few worst devices under one scheme. The one that sets its answer is the first."""
    worst, count = standing.worst_first[:most].tolist(), len(standing.names)
    title = f"The {most} worst of {count} devices" if most < count else _ALL
    return _table(standing, title, worst, wide=False)


def full_tables(found: Sequence[Standing]) -> tuple[list[TextTable], list[str]]:
    """Every device under each of a few schemes, and a note if there are more."""
    if found and len(found[0].names) <= _FEW:
        return [_table(x, _ALL, x.worst_first.tolist(), wide=True) for x in found], []
    tables = [
        _table(x, f"All {len(x.names)} devices, the worst first", x.worst_first.tolist(), wide=True)
        for x in found[:_MOST_SCHEMES]
    ]
    more = f"These are the first {len(tables)} of {len(found)} schemes; results.csv has all."
    return tables, [more] if len(tables) < len(found) else []


def _table(standing: Standing, title: str, devices: list[int], wide: bool) -> TextTable:
    results, unit = standing.results, standing.results.unit
    names = [standing.names[k] for k in devices]
    columns = [("device", names)]
    if wide and results.devices.have_names:
        numbers = results["user"].values[devices]
        columns.append(("number", [results.devices.numbered(number) for number in numbers]))
    for name in PLACE if wide and results.devices.have_places else ():
        if name in results and (name != "z_m" or results[name].any()):
            columns.append((f"{name[0]} (m)", [f"{x:.2f}" for x in results[name].values[devices]]))
    if standing.needs.any():
        needs = [in_watts(x, 3) if x else "none" for x in standing.needs[devices]]
        columns += [("need", needs)] if wide else []
        columns.append(("harvest over need", [_ratio(x) for x in standing.margin_db[devices]]))
    left_out = [*MINOR, *([] if "received_power" in results.asked_for else [RECEIVED])]
    for name in sorted(standing.values, key=lambda x: (x != HARVEST, x != "user_energy_outage")):
        display, values = results.display(name), standing.values[name]
        is_blank = not (np.nan_to_num(values.position[devices]) != 0).any()
        if name != HARVEST and (is_blank or (name in left_out and not wide)):
            continue
        # Beside a need in watts, a harvest is in watts too.
        own_unit = "dBm" if name == HARVEST and standing.needs.any() else unit
        texts = [cell(values[k], display, own_unit, interval=wide, short=True) for k in devices]
        columns.append((one_line(display.heading), texts))
    header, cells = zip(*columns, strict=True)
    rows = [list(row) for row in zip(*cells, strict=True)]
    return TextTable(f"{title}: {standing.scheme} {standing.where}", list(header), rows, keys=1)


def _ratio(level: float) -> str:
    if math.isnan(level):
        return "-"
    if math.isinf(level):
        return "none"
    return f"{level:+.1f} dB" if round(level, 1) else "0.0 dB"
