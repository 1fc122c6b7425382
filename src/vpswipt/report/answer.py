"""The tables with which a report opens if its scenario has needs or limits."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.report.device_tables import worst_tables
from vpswipt.report.standings import standings
from vpswipt.report.text import TextTable
from vpswipt.search.answer import Answer
from vpswipt.search.interpolation import interpolate
from vpswipt.search.limits import limits_of
from vpswipt.simulation.results import reading, slicing, variables


def answer_tables(
    results: xr.Dataset, limits: Mapping[str, Any] | None = None, always: bool = False
) -> tuple[list[TextTable], list[str]]:
    """The power that each scheme needs, each device's harvest there, and notes on these.

    Unless `always`, a run at one power, which brackets nothing, gets no table of powers. Of many
    devices only the worst are shown.
    """
    limits = limits or limits_of(results)
    powers = np.full(results.sizes["scheme"], math.nan)
    answer = None
    tables: list[TextTable] = []
    notes: list[str] = []
    is_sized = reading.is_sized(results)
    if slicing.tuned_keys(results) and not is_sized:
        table, notes = _choices(results)
        tables.append(table)
    if limits and (always or is_sized or results.sizes["power_db"] > 1):
        answer, doubts = interpolate(results, limits)
        powers = answer["required_power_db"].values
        tables.append(_power_table(results, answer, limits))
        named = ["", *(f"{name}=" for name in answer["reason"].dims[1:])]
        reasons = [
            (", ".join(map("".join, zip(named, keys, strict=True))), row["reason"])
            for keys, row in _rows(answer)
        ]
        notes = [f"{name}: {why}." for name, why in reasons if why] + doubts + notes
    swept = slicing.dimensions(results) != ["power_db"]
    if variables.has_many_devices(results):
        worst, where = worst_tables(standings(results, limits, answer))
        return tables + worst, notes + where
    if not swept and variables.needs(results) is not None and "user_harvested_power" in results:
        tables.append(_harvest_table(results, powers))
        if np.isnan(powers).any() and results.sizes["power_db"] > 1 and limits:
            last = "shown" if is_sized else "run"
            notes.append(
                f"Where no power is found, the harvest is that at the highest power {last}."
            )
    return tables, notes


def _rows(answer: xr.Dataset) -> Iterator[tuple[list[str], dict[Any, Any]]]:
    """Each scheme and point's labels, and its values."""
    dims = list(map(str, answer["reason"].dims))
    for row, keys in enumerate(itertools.product(*(slicing.texts(answer, name) for name in dims))):
        yield list(keys), {name: x.values.item(row) for name, x in answer.items()}


def _setting(value: object) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.10g}"
    return reading.one_line(value) or "-"


def _choices(results: xr.Dataset) -> tuple[TextTable, list[str]]:
    """What `best` chose at each point, and why nothing would do for a scheme that has no choice."""
    names, dims = list(slicing.tuned_keys(results)), ["scheme", *slicing.dimensions(results)]
    chosen = results[[*names, "reason"]].broadcast_like(results["ser"]).transpose(*dims)
    rows: list[list[str]] = []
    reasons: dict[str, str] = {}
    for keys, row in _rows(chosen.assign_attrs(results.attrs)):
        if not row["reason"]:
            rows.append([*keys, *(_setting(row[name]) for name in names)])
        reasons[keys[0]] = row["reason"] if reasons.get(keys[0], True) else ""
    header = [reading.power_unit(results) if name == "power_db" else name for name in dims]
    title = f"Settings with the best {results.attrs.get('maximize', 'result')}"
    if limits := limits_of(results):
        title += f", where any meets {_wanted(results, limits)}"
    notes = [f"{scheme}: no setting will do; {why}." for scheme, why in reasons.items() if why]
    return TextTable(reading.one_line(title), [*header, *names], rows), notes


def _wanted(results: xr.Dataset, limits: Mapping[str, Any]) -> str:
    signs = {"lower": "≤", "higher": "≥"}
    return " and ".join(
        f"{name} {signs[variables.display_of(results, name).better]} {limit:g}"
        for name, limit in limits.items()
    )


def _power_table(results: xr.Dataset, answer: xr.Dataset, limits: Mapping[str, Any]) -> TextTable:
    unit, rows, tuned = reading.power_unit(results), [], list(slicing.tuned_keys(results))
    offset, tuned = 30 * (unit == "dBm"), [name for name in tuned if name in answer]
    is_capped = bool(answer["greatest_power_db"].notnull().any())
    for keys, row in _rows(answer):
        power, low, high, metric, user, _, greatest = (row[name] for name in Answer._fields)
        binding = metric + (f", {variables.device_name(results, user)}" if user >= 0 else "")
        ends = " to ".join("?" if math.isnan(x) else f"{x + offset:.2f}" for x in (low, high))
        found = [reading.watts(10 ** (power / 10), 3), "-" if math.isnan(power) else ends]
        found += [reading.watts(10 ** (greatest / 10), 3)] if is_capped else []
        rows.append([*keys, *found, binding, *(_setting(row[name]) for name in tuned)])
    header = [*map(str, answer["reason"].dims), "power", f"95 %, {unit}"]
    header += ["at most", "set by"] if is_capped else ["set by"]
    title = f"Transmit power for {_wanted(results, limits)}"
    return TextTable(title, [*header, *tuned], rows, answer["reason"].ndim if tuned else 0)


def _harvest_table(results: xr.Dataset, powers: Any) -> TextTable:
    """Between swept powers, the harvest's logarithm is interpolated against dB."""
    results, needs = results.sortby("power_db"), variables.needs(results)
    assert needs is not None
    swept, harvest = results["power_db"].values, results["user_harvested_power"].values
    rows = [["need", "", *(reading.watts(need, 3) if need else "none" for need in needs)]]
    for name, power, curves in zip(results["scheme"].values, powers, harvest, strict=True):
        if not (known := ~np.isnan(curves).all(axis=1)).any():
            continue
        at, logarithms = swept[known][-1], np.log(np.maximum(curves[known].T, 1e-300))
        at = at if math.isnan(power) else power
        levels = [np.interp(at, swept[known], curve) for curve in logarithms]
        cells = [reading.watts(math.exp(level) * (level > -690), 3) for level in levels]
        rows.append([reading.one_line(name), reading.watts(10 ** (at / 10), 3), *cells])
    names = variables.device_names(results)
    return TextTable("Mean harvest of each device", ["scheme", "at", *names], rows, 2)
