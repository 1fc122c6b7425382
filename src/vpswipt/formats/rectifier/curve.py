"""The steps from a table to a rectifier's curve."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError, warn
from vpswipt.formats.rectifier import frequency, headings, points, roles, sweeps
from vpswipt.formats.rectifier.keys import Keys
from vpswipt.formats.rectifier.quantities import Column, efficiency, electrical, watts
from vpswipt.formats.tables import sheets, text
from vpswipt.formats.tables.rows import Table, read_table
from vpswipt.formats.tables.splitting import Row

_MAX_BYTES = 2**26


@dataclass(frozen=True, eq=False)
class RectifierCurve:
    """A curve's powers in watts, by rising input, and one line that says how they were read.

    `frequency_hz` is that at which the curve was taken, if the file says so.
    """

    input_power: RealArray
    output_power: RealArray
    description: str
    frequency_hz: float | None = None


def read_rectifier(
    path: str | os.PathLike[str],
    sweep: sweeps.Sweep = None,
    keys: Keys | None = None,
    sheet: str | float | None = None,
) -> RectifierCurve:
    """Read input power against efficiency, output power or the voltage across a load.

    Roles and units come from `keys`, or else from the header; without one they are dBm and per
    cent. Where a file holds several sweeps, in rows or side by side, `sweep` picks one by its
    frequency, load or name: 915, "915 MHz" or (915, 2200). `sheet` names one of a spreadsheet's.
    """
    doubts: list[str] = []
    with text.reading(path) as file:
        curve = _read(_table(file, sheet), file.name, sweep, keys or Keys(), doubts)
    for doubt in doubts:
        warn(f"{path}: {doubt}")
    return curve


def _table(file: Path, sheet: str | float | None) -> Table:
    if sheets.is_workbook(file):
        found = sheets.pick(sheets.read_sheets(file, _MAX_BYTES), sheet)
        for doubt in found.doubts():  # At once, since they may explain an error.
            warn(f"{file}: {doubt}")
        return found.table(_MAX_BYTES)
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but the file is no spreadsheet; omit it")
    return read_table(file, _MAX_BYTES)


def _read(
    table: Table, name: str, sweep: sweeps.Sweep, keys: Keys, doubts: list[str]
) -> RectifierCurve:
    every = points.without_summaries(list(table.rows()), doubts)
    columns = headings.columns_of(table, every, keys, doubts)
    results, columns = roles.results_of(columns, every, keys, doubts)
    result, swept, chosen = sweeps.pick(columns, results, every, sweep)
    rows = [row for row in swept if result.cell(row)]
    output, unit = None, ""
    if result.role == "voltage":
        load = roles.load_of(columns, result, keys)
        output, unit = _across(result, load, rows, doubts)
    source, result = roles.input_for(columns, result, rows, output, doubts)
    points.report_gaps(swept, source, result, doubts)
    power, input_unit = watts(source, rows, doubts)
    if result.role == "efficiency":
        share, unit = efficiency(result, rows, doubts)
        output = power * share
    elif output is None:
        output, unit = watts(result, rows, doubts)
    lines = [line for line, _ in rows]
    if not chosen and (restart := points.second_sweep(lines, power)):
        doubts.append(
            f"the input starts again at line {restart}, and all rows were taken as one curve; "
            "if they are several, keep one, or add a column that names each sweep"
        )
    reading = f"input ({source}) in {input_unit} and {result.role} ({result}) in {unit}{chosen}"
    if hertz := frequency.of_curve(columns, source, result, rows, sweep):
        reading += f", taken at {hertz / 1e6:g} MHz"
    if table.sheet:
        name += f", sheet {table.sheet!r}"
    power, output = points.points(lines, power, output, doubts)
    return RectifierCurve(power, output, f"{name}: {len(power)} points of {reading}", hertz)


def _across(
    voltage: Column, load: Column | float, rows: list[Row], doubts: list[str]
) -> tuple[RealArray, str]:
    """Return V²/R, and words for its units. It is negative where V has the wrong polarity."""
    volts, unit = electrical(voltage, rows, doubts)
    if isinstance(load, Column):
        ohms, _ = electrical(load, rows, doubts)
        if (wrong := ohms <= 0).any():
            raise InputError(f"line {rows[wrong.argmax()][0]}: {load} must be above zero")
        unit += f" across {load}"
    else:
        ohms, unit = np.full(len(rows), load), f"{unit} across {load:g} Ω"
    polarity = -1 if volts.sum() < 0 else 1
    return polarity * volts * np.abs(volts) / ohms, unit
