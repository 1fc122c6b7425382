"""The transmit power that a design lacks, as far as the powers of a run tell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vpswipt.arrays import BoolArray
from vpswipt.search.judgement import judge_results
from vpswipt.search.limits import limit_in
from vpswipt.simulation.results.dataset import NEEDED
from vpswipt.simulation.results.view import View
from vpswipt.site.charging import InTurn

RECEIVED = "user_received_power"
_OUTAGES = ("energy_outage", "user_energy_outage", "site_outage")
_LEAST_DB = 1.0  # Less says nothing, since fading alone may then be why the limit fails.


def highest_within_caps(results: View, limits: Mapping[str, Any]) -> int | None:
    """Of one scheme's rising powers, the last that was run and that no cap rules out."""
    allowed: BoolArray = results["trials"].values[0] > 0
    for name in limits.keys() & results.displays.keys():
        if (limit := limit_in(results, name, limits[name], [])[0]).is_cap:
            allowed &= ~(results[name].values[0] > limit.value)
    return int(np.flatnonzero(allowed)[-1]) if allowed.any() else None


def estimated_lack(results: View, limits: Mapping[str, Any]) -> str:
    """For one scheme along its rising powers, a clause on what it lacks to meet the needs, or "".

    It compares what arrives with the input that the need takes. The harvest would mislead, since a
    rectifier's output falls faster than its input.
    """
    has_ceiling = results.fields.get("eirp_limit_dbm") is not None or "eirp_limit_dbm" in results
    if has_ceiling or NEEDED not in results or RECEIVED not in results:
        return ""  # Under a ceiling, more power need not bring more.
    if (place := highest_within_caps(results, limits)) is None:
        return ""
    point = results.isel(scheme=0, power_db=place)
    outages = [judge_results(point, x, limits[x], []) for x in _OUTAGES if x in limits]
    if not any(x.failure > 0 for x in outages):
        return ""
    needy = np.flatnonzero(point[NEEDED].values > 0)
    with np.errstate(divide="ignore"):
        short = 10 * np.log10(point[NEEDED].values[needy] / point[RECEIVED].values[needy])
    if not short.size or not np.isfinite(short).all():
        return ""
    who, lack = f"{point.devices.names()[needy[short.argmax()]]} receives", short.max()
    if _shares_out(point):
        who, lack = "a typical device receives", short.mean()
    if lack < _LEAST_DB:
        return ""
    where = point.place(["power_db"])
    return (
        f"it lacks an estimated {lack:.0f} dB of transmit power, since at {where} "
        f"{who} that much less than its need takes (this can be several dB off; “size” finds the "
        "true figure)"
    )


def _shares_out(point: View) -> bool:
    """Whether a policy moves energy to the needy, so that the worst device alone says little."""
    policy = point["charging"].item() if "charging" in point else point.fields.get("charging")
    return policy not in (None, "none", InTurn.name) and hasattr(point.schemes[0], "aim")
