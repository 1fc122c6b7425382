"""The warnings for an answer that meets its limits, and yet may not be what was meant."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.precoding import as_precoder
from vpswipt.simulation.describe.symbols import constellation_of
from vpswipt.simulation.describe.values import by_metric
from vpswipt.simulation.results.findings import mean_over_sites
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View
from vpswipt.specs import read_value

_NEAR_TARGET = 1.25
_MOSTLY = 0.5
_MOST_NAMED = 3


def with_warnings(results: xr.Dataset, warnings: Sequence[str]) -> xr.Dataset:
    """The results with more warnings. Older ones do not say which of their notes are such."""
    names = ["notes", "warnings"] if "warnings" in results.attrs else ["notes"]
    lines = {name: [*results.attrs.get(name, "").splitlines(), *warnings] for name in names}
    return results.assign_attrs({name: "\n".join(own) for name, own in lines.items()})


def doubts_about(results: View, limits: Mapping[str, Any], meets: xr.DataArray) -> list[str]:
    """`meets` marks the points of the results that are given as meeting the limits."""
    about_sites = partial(mean_over_sites, results.data.attrs.get("different_sites", ""))
    # The results hold this warning already if the limits that they were made for call for it.
    made_for = results.limits, by_metric("require", results.fields.get("require") or {})
    sites = "" if any(map(about_sites, made_for)) else about_sites(limits)
    return [*filter(None, [sites]), *_mostly_off(results, limits, meets)]


def doubts_about_power(
    results: View, limits: Mapping[str, Any], power_db: xr.DataArray
) -> list[str]:
    """The doubts about least powers, each judged at the first power simulated at or above it."""
    above = results["power_db"].where(
        (results["trials"] > 0) & (results["power_db"] > power_db - 1e-6)
    )
    meets = above == above.fillna(np.inf).min("power_db")
    return [*_flat_curves(results, limits), *doubts_about(results, limits, meets)]


def _mostly_off(results: View, limits: Mapping[str, Any], meets: xr.DataArray) -> Iterator[str]:
    """A device's errors count only while it is on, so a limit on them alone lets it starve."""
    is_limited = {"site_outage", "energy_outage", "user_energy_outage"} & limits.keys()
    if "user_energy_outage" not in results or is_limited or not limits:
        return
    outage = results["user_energy_outage"].where(meets).fillna(0)
    worst = outage.max([name for name in outage.dims if name != "scheme"]).values
    named = [
        f"{one_line(scheme)} ({share:.0%})"
        for scheme, share in zip(results.labels, worst, strict=True)
        if share > _MOSTLY
    ]
    if named:
        more = f" and {len(named) - _MOST_NAMED} more" if named[_MOST_NAMED:] else ""
        yield (
            "Where the limits are met, a device still goes without its need most of the time, "
            f"under {', '.join(named[:_MOST_NAMED])}{more}. With a store it is then off, and its "
            "errors count only while it is on. Give a limit on site_outage or energy_outage too."
        )


def _flat_curves(results: View, limits: Mapping[str, Any]) -> Iterator[str]:
    """The warnings for schemes whose own target is about the SER that is asked for."""
    asked = limits.get("ser", limits.get("user_ser"))
    if not asked:
        return
    for label, scheme in zip(results.labels, results.schemes, strict=True):
        key, targets = _targets(results, scheme)
        if any(asked / _NEAR_TARGET <= target <= asked * _NEAR_TARGET for target in targets):
            is_sinr = key == "sinr_target_db"
            yield (
                f"The SER asked for, {asked:g}, is about {'that at ' * is_sinr}the {key} of "
                f"{label}, where its curve is flat, so chance may set its power. Give it a "
                f"{'higher' if is_sinr else 'lower'} {key}."
            )


def _targets(results: View, scheme: Any) -> tuple[str, list[float]]:
    """The key that sets a scheme's SER, and the SERs that it sets. One that is tuned sets none."""
    keys = [key for key in ("sinr_target_db", "ser_target", "ser_budget") if hasattr(scheme, key)]
    if not keys or any(f"scheme_{key}" in results.tuned for key in keys):
        return "", []
    swept = [key for key in keys if f"scheme_{key}" in results.data.coords]
    key = (swept or [key for key in keys if getattr(scheme, key) is not None])[0]
    values = _values(results, f"scheme_{key}") if swept else [getattr(scheme, key)]
    if key != "sinr_target_db":
        return key, values
    targets: list[float] = []
    qams = {str(x): x for x in results.here.each("qam", "constellation", "tau")}.values()
    for value in values:
        precoder = as_precoder(replace(scheme, ser_target=None, sinr_target_db=value))
        for qam in map(constellation_of, qams):
            targets += np.asarray(precoder.promised_ser(qam)).tolist()
    return key, targets


def _values(results: View, name: str) -> list[Any]:
    """The values that were swept or chosen. A list of one for each user is held as a text."""
    known = [x for x in np.unique(results[name].values).tolist() if x == x and x != "none"]
    return [read_value(x) if isinstance(x, str) else x for x in known]
