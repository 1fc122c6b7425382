"""What every output needs to know of a results Dataset: its axes, units and notes."""

import functools
import json
import math
import unicodedata
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from vpswipt.errors import InputError, suggest
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.specs import read_value

AXES = ("scheme", "power_db")
PLACE = ("x_m", "y_m", "z_m")
OF_DEVICES = ("device", *PLACE)
"""The coordinates that a run with places may have along `user`."""

_PREFIXES = ("f", "p", "n", "µ", "m", "", "k", "M")


def as_grid(results: xr.Dataset) -> xr.Dataset:
    """`results` along scheme, power_db, any swept field and user, even if `.sel` dropped one."""
    if not isinstance(results, xr.Dataset) or not set(AXES) <= set(results.coords):
        raise InputError(
            f"results is a {type(results).__name__} without schemes and powers; "
            "give the Dataset from simulate, tradeoff or load_results"
        )
    for name in ("ser", "trials", "inexact"):
        if name not in results:
            raise InputError(f"results has no variable {name!r}; keep all of its variables")
    if results["power_db"].dims == ("power_dbm",):
        results = results.swap_dims(power_dbm="power_db")
    for axis in AXES:
        if axis not in results.dims:
            results = results.expand_dims(axis)
    if empty := [axis for axis, size in results.sizes.items() if size == 0]:
        raise InputError(f"results has an empty axis {empty[0]!r}; select at least one value")
    if "user" in results.coords and "user" not in results.dims:
        each = [
            name
            for name in results.data_vars
            if str(name).startswith("user_") or name in DISTRIBUTIONS
        ]
        own = {x: ("user", results[x].values[None]) for x in OF_DEVICES if x in results.coords}
        results = results.drop_vars([*each, "user"]).merge(
            results[each].expand_dims("user"), compat="override", join="exact"
        )
        results = results.assign_coords(own)
    return results.transpose(*AXES, ..., "user", "level_db", missing_dims="ignore")


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; {suggest(str(value), choices)}")


def is_tradeoff(results: xr.Dataset) -> bool:
    return "family" in results.coords


def is_sized(results: xr.Dataset) -> bool:
    """Whether a search chose the powers, so that each scheme has its own, and its answer."""
    return "limits" in results.attrs and "total_trials" in results


def simulated(results: xr.Dataset) -> NDArray[np.bool_]:
    """The points of each scheme that belong in its curves and tables: all but a search's gaps."""
    return np.asarray((results["trials"].values > 0) | (not is_sized(results)))


def power_unit(results: xr.Dataset) -> str:
    """The unit in which the user gave the power: "dB" or "dBm"."""
    return "dBm" if results.attrs.get("power_unit") == "dBm" else "dB"


def transmit_power(results: xr.Dataset) -> NDArray[np.float64]:
    """The powers, in `power_unit`."""
    offset = 30.0 if power_unit(results) == "dBm" else 0.0
    return np.asarray(results["power_db"], dtype=np.float64) + offset


def decibels(watts: ArrayLike, unit: str = "dB") -> NDArray[np.float64]:
    """Watts in "dB" or "dBm". Zero, and an interval's end below it, become −inf."""
    with np.errstate(divide="ignore"):
        level: NDArray[np.float64] = 10 * np.log10(np.maximum(watts, 0.0))
    return level + (30 if unit == "dBm" else 0)


def watt_unit(watts: float) -> tuple[float, str]:
    """The unit in which `watts` reads between 1 and 1000: its size in watts, and its name.

    >>> watt_unit(2.5e-5)
    (1e-06, 'µW')
    """
    step = math.floor(math.log10(watts) / 3) if 0 < watts < math.inf else 0
    if not 0 <= step + 5 < len(_PREFIXES):
        step = 0
    return 10.0 ** (3 * step), f"{_PREFIXES[step + 5]}W"


def watts(power: float, digits: int) -> str:
    """A power with its prefix, to so many digits.

    >>> watts(2.5e-5, 3), watts(0.25, 3)
    ('25.0 µW', '250 mW')
    """
    if math.isnan(power):
        return "-"
    size, name = watt_unit(float(f"{power:.{digits}g}"))
    return f"{power / size:#.{digits}g}".removesuffix(".") + f" {name}"


@functools.lru_cache(maxsize=4)
def _parsed(scenario: str) -> Any:
    """A site's scenario has long lists, and is asked for once for each of its devices."""
    return json.loads(scenario)


def scenario_fields(results: xr.Dataset) -> dict[str, Any]:
    """The scenario that gave `results`, as plain values. Those that a sweep varies are None."""
    try:
        fields = _parsed(results.attrs.get("scenario", "{}"))
    except (TypeError, ValueError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("the attribute 'scenario' of results is damaged; run the scenario again")
    fields = dict(fields)
    for name in fields.keys() & json.loads(results.attrs.get("sweep", "{}")).keys():
        if name in results.coords and results[name].size == 1:
            value = results[name].item()
            fields[name] = (
                None
                if value == "none"
                else read_value(value)
                if value and isinstance(value, str)
                else value
            )
    return fields


def has_users(results: xr.Dataset) -> bool:
    """Whether any device is there to get data."""
    return scenario_fields(results).get("users") != 0


def has_names(results: xr.Dataset) -> bool:
    return "device" in results.coords and results["device"].dims == ("user",)


def has_places(results: xr.Dataset) -> bool:
    """Whether each device stands in one known place, in every trial and at every point."""
    return all(name in results.coords and results[name].dims == ("user",) for name in PLACE[:2])


def notes(results: xr.Dataset) -> list[str]:
    return [one_line(line) for line in str(results.attrs.get("notes", "")).splitlines() if line]


def warnings(results: xr.Dataset) -> list[str] | None:
    """Those of the notes that are warnings; None for older results, which do not say."""
    if "warnings" not in results.attrs:
        return None
    return [one_line(line) for line in str(results.attrs["warnings"]).splitlines() if line]


def shortened(text: str, most: int) -> str:
    """`text` cut in the middle, since names that start alike often end in their number.

    >>> shortened("Dairy, second shelf from the left, 12", 20)
    'Dairy, secon…eft, 12'
    """
    tail = most * 3 // 8
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def one_line(text: object) -> str:
    """`text` with a space for each line break and control character, which no output can show."""
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(" " if unicodedata.category(c) in hidden else c for c in str(text))
