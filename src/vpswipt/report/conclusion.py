"""What a run comes to. A report and the terminal both open with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.report import answer as answers
from vpswipt.report import comparison
from vpswipt.report.finding import Finding, in_order
from vpswipt.report.least_power import least_power as sizing
from vpswipt.report.ranking import verdicts
from vpswipt.report.standings import Standing, standings
from vpswipt.report.text import TextTable
from vpswipt.search.doubts import doubts_about
from vpswipt.search.interpolation import interpolate
from vpswipt.search.limits import limits_of
from vpswipt.simulation.results import reading, slicing, variables


@dataclass(frozen=True, eq=False)
class Conclusion:
    """The `finding`, and what stands behind it."""

    results: xr.Dataset
    limits: Mapping[str, Any]
    answer: xr.Dataset | None
    """The least powers, if the results tell them."""
    finding: Finding
    details: list[TextTable]
    """The settings chosen and the powers needed, at every point."""
    remarks: list[str]
    """Why a scheme has no answer, or only a rough one."""
    footnotes: list[str]
    """The same for those `details` that the sentence is not about."""
    doubts: list[str]
    """Warnings on the answer, which the results do not hold."""

    @property
    def sentence(self) -> str:
        text = self.finding.sentence
        if is_unfinished(self.results):
            text = f"The run is unfinished; so far, {text[0].lower()}{text[1:]}"
        return f"{text}."

    @property
    def table(self) -> TextTable:
        return self.finding.table

    @cached_property
    def standings(self) -> list[Standing]:
        """How the devices stand under each scheme, in the order of the results."""
        return standings(self.results, self.limits, self.answer)

    @cached_property
    def devices(self) -> list[Standing]:
        """The same, with the scheme that the sentence is about first."""
        leader = self.results["scheme"].values[list(self.finding.order[:1])].tolist()
        return sorted(self.standings, key=lambda x: x.results["scheme"].item() not in leader)

    @property
    def asked(self) -> TextTable:
        """The metrics that the scenario names, as far as `table` lacks them."""
        return answers.asked_table(self.results, self.devices, self.table.header)

    @property
    def devices_matter(self) -> bool:
        """Whether the devices have needs, limits or names, or are many."""
        results = self.results
        is_site = reading.has_names(results) or variables.has_many_devices(results)
        has_aims = bool(self.limits) or variables.needs(results) is not None
        return (is_site or has_aims) and "user" in results.dims and bool(self.standings)


def conclude(
    results: xr.Dataset, limits: Mapping[str, Any] | None = None, least_power: bool = False
) -> Conclusion:
    """The conclusion for the results' own limits, or others. `least_power` insists on a sizing."""
    results = reading.as_grid(results)
    limits, is_sized = limits or limits_of(results), reading.is_sized(results)
    is_tuned = bool(slicing.tuned_keys(results)) and not is_sized
    ordered, answer = in_order(results), None
    details: list[TextTable] = []
    remarks: list[str] = []
    footnotes: list[str] = []
    doubts: list[str] = []
    if is_tuned:
        table, remarks = answers.choices(results)
        details.append(table)
    if limits and (least_power or is_sized or results.sizes["power_db"] > 1):
        answer, doubts = interpolate(results, limits)
        # Selecting one power of a sizing gives its answers that dimension too.
        answer = answer.isel(power_db=0, drop=True, missing_dims="ignore")
        footnotes = answers.reasons(answer)
    if answer is not None and (least_power or not is_tuned):
        swept = {name: ordered[name].values for name in map(str, answer["reason"].dims[1:])}
        finding = sizing(ordered, answer.sel(swept), limits)
        details.append(finding.table)
        remarks, footnotes = footnotes + remarks, []
    else:
        finding = _comparison(ordered, limits, is_tuned)
        if limits and answer is None and not is_tuned:
            meets = np.all([verdicts(results, *limit)[0] for limit in limits.items()], axis=0)
            doubts = doubts_about(results, limits, results["ser"].copy(data=meets))
        details += [] if answer is None else [answers.power_table(results, answer, limits)]
    return Conclusion(results, limits, answer, finding, details, remarks, footnotes, doubts)


def _comparison(results: xr.Dataset, limits: Mapping[str, Any], is_tuned: bool) -> Finding:
    if not results["trials"].any():
        return Finding("No trial has run", TextTable("", [""], []))
    if is_tuned:
        return comparison.tuned(results, limits)
    if reading.is_tradeoff(results) and reading.has_users(results):
        return comparison.traded_off(results, limits)
    return comparison.against_limits(results, limits) if limits else comparison.plain(results)


def is_unfinished(results: xr.Dataset) -> bool:
    """Whether trials, points or searches remain. A search or a choice says so only in a note."""
    if "stop_reason" in results and results["stop_reason"].isin(["interrupted", "waiting"]).any():
        return True
    return any("unfinished" in note and "--resume" in note for note in reading.notes(results))
