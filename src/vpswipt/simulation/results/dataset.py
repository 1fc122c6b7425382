"""The Dataset that users see."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vpswipt._version import __version__
from vpswipt.arrays import RealArray
from vpswipt.metrics import RESERVED
from vpswipt.metrics.definition import ENDS
from vpswipt.metrics.distributions import DISTRIBUTIONS, LEVELS_DB
from vpswipt.metrics.intervals import Interval
from vpswipt.precoding import scheme_of
from vpswipt.simulation.results.estimates import Estimation, Variable
from vpswipt.simulation.sums import REASONS, Sums, Tally, key
from vpswipt.units import DBM

FORMAT_VERSION = 2
POINT = ("scheme", "power_db")
NEEDED = "user_needed_received_power"
"""The variable with the steady received power at which each device would harvest its need."""


@dataclass(frozen=True)
class Header:
    """What the results say of a run, whatever its trials give."""

    coordinates: Mapping[str, Any]
    scenario: Mapping[str, Any]
    """Every field as JSON can hold it, with K and M as they were found."""
    power_unit: str
    skipped_realisations: int
    antennas_m: RealArray | None
    different_sites: str
    """Why each trial stands for another site, if it does."""


def build(
    header: Header,
    estimation: Estimation,
    tally: Tally,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> xr.Dataset:
    """The results so far. The `warnings` are among the `notes`."""
    sums, devices = tally.total, len(header.coordinates["user"])
    arrays: dict[str, Any] = {}
    for variable in estimation.variables(sums):
        found = estimation.interval(sums, variable)
        if variable.per_user:
            found = Interval._make(_padded(values, devices) for values in found)
        for name, array in _arrays(variable, found, POINT):
            arrays.setdefault(name, array)
    ending = "trials" if tally.finished else "interrupted"
    arrays |= {
        "trials": (POINT, sums["trials"].astype(np.int64)),
        "inexact": (POINT, sums["inexact"].astype(np.int64)),
        "stop_reason": (POINT, np.where(estimation.precise(sums), "precision", ending)),
        **{name: (POINT, sums[name]) for name in REASONS.values()},
    }
    arrays["ebn0_db"] = (POINT, _ebn0(header, estimation, sums))
    if estimation.devices.needs is not None and "user_received_power" in arrays:
        needed = np.tile(estimation.devices.weights, (*sums.shape, 1))
        about = {"long_name": "Steady received power that the need takes", "units": "W"}
        arrays.setdefault(NEEDED, ((*POINT, "user"), needed, about))
    coordinates = dict(header.coordinates)
    for name, (_, label, unit) in DISTRIBUTIONS.items() if header.scenario["cdf"] else ():
        users = devices if unit else estimation.devices.users
        counts = sums.get(name, (users * len(LEVELS_DB),))
        counts = counts.reshape(*sums.shape, users, len(LEVELS_DB))
        idle = 0.0 if unit else sums.get(key("user_ser", "idle"), (users,))
        with np.errstate(invalid="ignore"):
            shares = counts.cumsum(axis=-1) / (sums["plain"][..., None] - idle)[..., None]
        about = {"long_name": f"{label}: share at or below level_db"}
        arrays[name] = ((*POINT, "user", "level_db"), _padded(shares.mT, devices).mT, about)
        coordinates["level_db"] = LEVELS_DB
    attributes = {
        "scenario": json.dumps(header.scenario, ensure_ascii=False),
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "power_unit": header.power_unit,
        "skipped_channels": header.skipped_realisations + int(sums["skipped"].max()),
        "notes": "\n".join(notes),
        "warnings": "\n".join(warnings),
        "finished": int(tally.finished),
    }
    if header.antennas_m is not None:
        attributes["antennas_m"] = json.dumps((header.antennas_m + 0.0).tolist())
    if header.different_sites:
        attributes["different_sites"] = header.different_sites
    schemes = zip(header.coordinates["scheme"], estimation.ours, strict=True)
    if namesakes := [label for label, is_ours in schemes if not is_ours and scheme_of(label)]:
        attributes["own_schemes"] = json.dumps(namesakes)  # Their labels alone would pass for ours.
    if (population := estimation.estimator.population) and population.independent > 1:
        attributes["independent_channels"] = population.independent
    return xr.Dataset(arrays, coordinates, attributes)


def complete(results: xr.Dataset) -> xr.Dataset:
    """Stored results, with NaN in each variable that every run now has and theirs did not."""
    like = results["ser"]
    added: dict[str, Any] = {
        name: (like.dims, np.full(like.shape, np.nan))
        for name in (*REASONS.values(), "ebn0_db")
        if name not in results
    }
    for metric in RESERVED:
        if metric.display is None or metric.needs_field:
            continue
        for per_user in (False, True) if metric.per_user and "user" in results.dims else (False,):
            nothing = np.full(like.shape + (results.sizes.get("user", 0),) * per_user, np.nan)
            interval = Interval._make(nothing.copy() for _ in Interval._fields)
            arrays = _arrays(Variable(metric, per_user), interval, like.dims)
            added |= {name: array for name, array in arrays if name not in results}
    return results.assign(added)


def _ebn0(header: Header, estimation: Estimation, sums: Sums) -> Any:
    """Eb/N0 = P/(K·b·σ²) at the transmitter, in dB: P as sent, and b as carried per symbol."""
    fields, devices = header.scenario, estimation.devices
    if not devices.users:
        return np.full(sums.shape, np.nan)
    noise_db = fields["noise_db"] if fields["noise_dbm"] is None else fields["noise_dbm"] - DBM
    bits = devices.users * devices.code_rate * estimation.qam.bits_per_symbol
    carried = 1 - sums[key("ser", "idle")] / np.maximum(sums["plain"], 1)
    with np.errstate(all="ignore"):
        shares = 10 * np.log10(estimation.share_sent(sums) / carried)
    level = header.coordinates["power_db"] - noise_db - 10 * math.log10(bits)
    return np.where(np.isfinite(shares), level + shares, np.nan)


def _arrays(
    variable: Variable, found: Interval, dims: tuple[Any, ...]
) -> Iterable[tuple[str, Any]]:
    """The estimate, its interval and its flag. A flag that is shared belongs to the first."""
    display, dims = variable.display, dims + ("user",) * variable.per_user
    for end, values in zip(ENDS, (found.mean, found.low, found.high), strict=True):
        units = {"units": display.unit} if display.unit else {}
        yield variable.name + end, (dims, values, units if end else display.attributes())
    if display.resolved_by:
        yield display.resolved_by, (dims, found.resolved())
    if variable.metric.cut_short_by:
        yield f"{variable.name}_resolved", (dims, np.isfinite(found.high))


def _padded(values: NDArray[Any], devices: int) -> NDArray[Any]:
    """NaN for the devices that only harvest, where they have no samples."""
    missing = np.full((*values.shape[:-1], devices - values.shape[-1]), np.nan)
    return np.concatenate([values, missing], axis=-1)
