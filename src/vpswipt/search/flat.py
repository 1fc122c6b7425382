"""The warning for a limit on the SER that is about a scheme's own target."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.modulation import QAM
from vpswipt.precoding import as_precoder, scheme_of
from vpswipt.simulation.results import reading, slicing
from vpswipt.specs import read_value

_NEAR_TARGET = 1.25


def flat_curves(results: xr.Dataset, limits: Mapping[str, Any]) -> Iterator[str]:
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
