"""The warnings for an answer that meets its limits, and yet may not be what was meant."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.modulation import QAM
from vpswipt.precoding import as_precoder, scheme_of
from vpswipt.simulation.results import reading, slicing
from vpswipt.simulation.results.findings import mean_over_sites
from vpswipt.specs import read_value

_NEAR_TARGET = 1.25
_MOSTLY = 0.5
_MOST_NAMED = 3


def doubts_about(results: xr.Dataset, limits: Mapping[str, Any], meets: xr.DataArray) -> list[str]:
    """`meets` marks the points of the results that are given as meeting the limits."""
    sites = mean_over_sites(results.attrs.get("different_sites", ""), limits)
    is_new = sites and sites not in results.attrs.get("warnings", "")
    return [*[sites] * bool(is_new), *_mostly_off(results, limits, meets)]


def doubts_about_power(
    results: xr.Dataset, limits: Mapping[str, Any], power_db: xr.DataArray
) -> list[str]:
    """For least powers. Each is judged at the first power at or above it that was simulated."""
    above = results["power_db"].where(
        (results["trials"] > 0) & (results["power_db"] > power_db - 1e-6)
    )
    meets = above == above.fillna(np.inf).min("power_db")
    return [*_flat_curves(results, limits), *doubts_about(results, limits, meets)]


def _mostly_off(
    results: xr.Dataset, limits: Mapping[str, Any], meets: xr.DataArray
) -> Iterator[str]:
    """A device's errors count only while it is on, so a limit on them alone lets it starve."""
    is_limited = {"site_outage", "energy_outage", "user_energy_outage"} & limits.keys()
    if "user_energy_outage" not in results or is_limited or not limits:
        return
    outage = results["user_energy_outage"].where(meets).fillna(0)
    worst = outage.max([name for name in outage.dims if name != "scheme"]).values
    named = [
        f"{reading.one_line(scheme)} ({share:.0%})"
        for scheme, share in zip(results["scheme"].values, worst, strict=True)
        if share > _MOSTLY
    ]
    if named:
        more = f" and {len(named) - _MOST_NAMED} more" if named[_MOST_NAMED:] else ""
        yield (
            "Where the limits are met, a device still goes without its need most of the time, "
            f"under {', '.join(named[:_MOST_NAMED])}{more}. With a store it is then off, and its "
            "errors count only while it is on. Give a limit on site_outage or energy_outage too."
        )


def _flat_curves(results: xr.Dataset, limits: Mapping[str, Any]) -> Iterator[str]:
    """The warnings for schemes whose own target is about the SER that is asked for."""
    asked = limits.get("ser", limits.get("user_ser"))
    for label in map(str, results["scheme"].values if asked else ()):
        key, targets = _targets(results, scheme_of(label))
        if any(asked / _NEAR_TARGET <= target <= asked * _NEAR_TARGET for target in targets):
            is_sinr = key == "sinr_target_db"
            yield (
                f"The SER asked for, {asked:g}, is about {'that at ' * is_sinr}the {key} of "
                f"{label}, where its curve is flat, so chance may set its power. Give it a "
                f"{'higher' if is_sinr else 'lower'} {key}."
            )


def _targets(results: xr.Dataset, scheme: Any) -> tuple[str, list[float]]:
    """The key that sets a scheme's SER, and the SERs that it sets. One that is tuned sets none."""
    keys = [key for key in ("sinr_target_db", "ser_target", "ser_budget") if hasattr(scheme, key)]
    if not keys or any(f"scheme_{key}" in slicing.tuned_keys(results) for key in keys):
        return "", []
    swept = [key for key in keys if f"scheme_{key}" in results.coords]
    key = (swept or [key for key in keys if getattr(scheme, key) is not None])[0]
    values = _values(results, f"scheme_{key}") if swept else [getattr(scheme, key)]
    if key != "sinr_target_db":
        return key, values
    orders = _values(results, "qam") if "qam" in results.variables else []
    targets: list[float] = []
    for value in values:
        precoder = as_precoder(replace(scheme, ser_target=None, sinr_target_db=value))
        for order in orders or filter(None, [reading.scenario_fields(results).get("qam")]):
            targets += np.asarray(precoder.promised_ser(QAM(int(order)))).tolist()
    return key, targets


def _values(results: xr.Dataset, name: str) -> list[Any]:
    """Those that were swept or chosen. A list of one for each user stands there as a text."""
    known = [x for x in np.unique(results[name].values).tolist() if x == x and x != "none"]
    return [read_value(x) if isinstance(x, str) else x for x in known]
