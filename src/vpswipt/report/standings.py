"""How every device stands under each scheme, at the one power that matters most for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vpswipt.arrays import RealArray
from vpswipt.metrics import per_user_name
from vpswipt.search.interpolation import interpolate
from vpswipt.search.limits import Limit, limits_of
from vpswipt.simulation.results import reading, slicing, variables
from vpswipt.simulation.results.variables import Values

HARVEST = "user_harvested_power"
_SAME_DB = 1e-6


@dataclass(frozen=True, eq=False)
class Standing:
    """One scheme at one power. Every array is along the devices of `results`.

    `results` has this scheme alone, and of a sweep one point. `why` says how the power was chosen,
    `binding` is the number of the device that sets or prevents the answer, or NaN, and `values`
    has each metric.
    """

    results: xr.Dataset
    power_db: float
    why: str
    binding: float
    limits: Mapping[str, Any]
    values: Mapping[str, Values]

    @property
    def scheme(self) -> str:
        return reading.one_line(self.results["scheme"].item())

    @property
    def where(self) -> str:
        """Such as "at 22.65 dBm (its answer), antennas = 8"."""
        unit = reading.power_unit(self.results)
        power = f"at {round(self.power_db + 30 * (unit == 'dBm'), 2) + 0.0:g} {unit}"
        swept = [slicing.place(self.results, name) for name in slicing.swept(self.results)]
        return ", ".join([f"{power} ({self.why})" if self.why else power, *swept])

    @cached_property
    def names(self) -> list[str]:
        return variables.device_names(self.results)

    @property
    def harvest(self) -> RealArray:
        """The mean, in watts."""
        return self.values[HARVEST].value

    @cached_property
    def needs(self) -> RealArray:
        """In watts; 0 for a device that has none."""
        needs = variables.needs(self.results)
        return np.zeros(len(self.harvest)) if needs is None else needs

    @cached_property
    def margin_db(self) -> RealArray:
        """The harvest over the need: NaN without a need, and −inf without a harvest."""
        return reading.decibels(self.harvest / np.where(self.needs > 0, self.needs, np.nan))

    @cached_property
    def worst_first(self) -> NDArray[np.intp]:
        """The device that sets the power, those furthest past a limit, and then by their energy."""
        nothing = np.zeros(len(self.harvest))

        def estimate(name: str) -> RealArray:
            return np.nan_to_num(self.values[name].value) if name in self.values else nothing

        past = nothing
        for metric, value in self.limits.items():
            name = metric if metric in self.values else per_user_name(metric)
            if name in self.values:
                limit = Limit(metric, value, variables.display_of(self.results, name))
                past = np.fmax(past, limit.excess(self.values[name].value))
        keys = (
            self.results["user"].values != self.binding,
            -past,
            -estimate("user_energy_outage"),
            np.where(self.needs > 0, self.margin_db, np.inf),
            -estimate("user_ser"),
            self.harvest,
        )
        return np.lexsort(keys[::-1])


def standings(
    results: xr.Dataset, limits: Mapping[str, Any] | None = None, answer: xr.Dataset | None = None
) -> list[Standing]:
    """One for each scheme that has run: at its answer, or else at its highest power.

    A sweep is taken at the last value of each field. The `answer` for these `limits` is slow to
    find among many devices, so a caller that has it passes it on.
    """
    if HARVEST not in results:
        return []
    swept = [name for name in slicing.dimensions(results) if name != "power_db"]
    results = results.isel(dict.fromkeys(swept, -1)).sortby("power_db")
    limits, is_sized = limits or limits_of(results), reading.is_sized(results)
    answers = np.full((2, results.sizes["scheme"]), np.nan)
    if limits and (is_sized or results.sizes["power_db"] > 1):
        answer = interpolate(results, limits)[0] if answer is None else answer
        answer = answer.isel(dict.fromkeys(swept, -1), missing_dims="ignore")
        power = "required_power_db_high" if is_sized else "required_power_db"
        answers = np.array([answer[power].values, answer["binding_user"].values])
    found = []
    for row, (power_db, binding) in enumerate(answers.T):
        own = results.isel(scheme=[row])
        # A sweep of the number of devices leaves NaN for those that a point does not have.
        known = own[HARVEST].notnull().values[0] & reading.simulated(own)[0][:, None]
        if known.any():
            own = own.isel(power_db=known.any(axis=1), user=known.any(axis=0))
            found.append(_standing(own, power_db, binding, limits))
    return found


def _standing(
    results: xr.Dataset, power_db: float, binding: float, limits: Mapping[str, Any]
) -> Standing:
    powers = results["power_db"].values
    above = int(np.searchsorted(powers, power_db - _SAME_DB))
    was_run = above < len(powers) and powers[above] < power_db + _SAME_DB
    is_between = not was_run and 0 < above < len(powers) and not reading.is_sized(results)
    why = "its answer, interpolated" if is_between else "its answer"
    if not (was_run or is_between):
        above, power_db = -1, powers[-1]
        why = "the highest power run" if len(powers) > 1 else ""
    values = {}
    for name in variables.displays(results):
        if variables.is_per_user(results, name) and variables.applies(results, name):
            curves = variables.metric_values(results, name)[0]
            values[name] = curves[above]
            if is_between:
                share = (power_db - powers[above - 1]) / (powers[above] - powers[above - 1])
                values[name] = _between(curves[above - 1], curves[above], share)
    return Standing(results, float(power_db), why, float(binding), limits, values)


def _between(below: Values, above: Values, share: float) -> Values:
    """As the answer itself is found: in the logarithm, with unresolved points at their limits."""

    def mixed(first: RealArray, second: RealArray) -> RealArray:
        geometric = np.abs(first) ** (1 - share) * np.abs(second) ** share
        return np.where((first > 0) & (second > 0), geometric, first + share * (second - first))

    unresolved = below.unresolved | above.unresolved
    value = np.where(unresolved, np.nan, mixed(below.value, above.value))
    return Values(value, mixed(below.low, above.low), mixed(below.high, above.high), unresolved)
