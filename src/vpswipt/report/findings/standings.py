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
from vpswipt.report.quantities import decibels
from vpswipt.search.interpolation import interpolate
from vpswipt.search.lack import RECEIVED, highest_within_caps
from vpswipt.search.limits import Limit
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View

HARVEST = "user_harvested_power"
_SAME_DB = 1e-6


@dataclass(frozen=True, eq=False)
class Standing:
    """One scheme at one power. Every array is along the devices of `results`.

    `results` has this scheme alone, and of a sweep one point. `why` says how the power was chosen,
    `binding` is the number of the device that sets or prevents the answer, or NaN, and `values`
    has each metric.
    """

    results: View
    power_db: float
    why: str
    binding: float
    limits: Mapping[str, Any]
    values: Mapping[str, Values]

    @property
    def scheme(self) -> str:
        return one_line(self.results.labels[0])

    @property
    def where(self) -> str:
        """Such as "at 22.65 dBm (its answer), antennas = 8"."""
        results = self.results
        power = f"at {round(self.power_db + results.offset_db, 2) + 0.0:g} {results.unit}"
        power += f" ({self.why})" if self.why else ""
        return ", ".join(filter(None, [power, results.place(results.swept)]))

    @cached_property
    def names(self) -> list[str]:
        return self.results.devices.names()

    @property
    def harvest(self) -> RealArray:
        """Each device's mean harvest, in watts."""
        return self.values[HARVEST].value

    @property
    def needs(self) -> RealArray:
        """The watts that each device needs, or 0."""
        return self.results.devices.needs

    @cached_property
    def margin_db(self) -> RealArray:
        """The harvest over the need: NaN without a need, and −inf without a harvest."""
        return decibels(self.harvest / np.where(self.needs > 0, self.needs, np.nan))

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
                limit = Limit(metric, value, self.results.display(name))
                past = np.fmax(past, limit.excess(self.values[name].value))
        keys = (
            self.results["user"].values != self.binding,
            -past,
            -estimate("user_energy_outage"),
            np.where(self.needs > 0, self.margin_db, np.inf),
            np.where(self.harvest > 0, 0.0, estimate(RECEIVED)),
            -estimate("user_ser"),
            self.harvest,
        )
        return np.lexsort(keys[::-1])


def standings(
    results: View, limits: Mapping[str, Any] | None = None, answer: xr.Dataset | None = None
) -> list[Standing]:
    """One for each scheme that has run: at its answer, or else at its highest allowed power.

    A sweep is taken at the last value of each field. The `answer` for these `limits` is slow to
    find among many devices, so a caller that has it passes it on.
    """
    if HARVEST not in results:
        return []
    swept = results.swept_dimensions
    results = results.at_last(swept).rising(["power_db"])
    limits, is_sized = limits or results.limits, results.is_sized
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
        known = own[HARVEST].notnull().values[0] & own.simulated[0][:, None]
        if known.any():
            own = own.isel(power_db=known.any(axis=1), user=known.any(axis=0))
            found.append(_standing(own, power_db, binding, limits))
    return found


def _standing(
    results: View, power_db: float, binding: float, limits: Mapping[str, Any]
) -> Standing:
    powers = results["power_db"].values
    above = int(np.searchsorted(powers, power_db - _SAME_DB))
    was_run = above < len(powers) and powers[above] < power_db + _SAME_DB
    is_between = not was_run and 0 < above < len(powers) and not results.is_sized
    why = "its answer, interpolated" if is_between else "its answer"
    if not (was_run or is_between):
        within = highest_within_caps(results, limits)
        above = len(powers) - 1 if within is None else within
        power_db, why = powers[above], "the highest power run" if len(powers) > 1 else ""
        why += " within the cap" if above < len(powers) - 1 else ""
    values = {}
    for name in results.displays:
        if results.is_per_user(name) and results.applies(name):
            curves = results.values(name)[0]
            values[name] = curves[above]
            if is_between:
                share = (power_db - powers[above - 1]) / (powers[above] - powers[above - 1])
                values[name] = _between(curves[above - 1], curves[above], share)
    return Standing(results, float(power_db), why, float(binding), limits, values)


def _between(below: Values, above: Values, share: float) -> Values:
    """Interpolate as for the answer: in the logarithm, with unresolved points at their limits."""

    def mixed(first: RealArray, second: RealArray) -> RealArray:
        geometric = np.abs(first) ** (1 - share) * np.abs(second) ** share
        return np.where((first > 0) & (second > 0), geometric, first + share * (second - first))

    unresolved = below.unresolved | above.unresolved
    value = np.where(unresolved, np.nan, mixed(below.value, above.value))
    return Values(value, mixed(below.low, above.low), mixed(below.high, above.high), unresolved)
