"""What a run comes to. A report and the terminal both open with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.report.findings import answer_tables, comparison, mounts
from vpswipt.report.findings.finding import Finding
from vpswipt.report.findings.least_power import sized
from vpswipt.report.findings.standings import Standing, standings
from vpswipt.report.text_table import TextTable
from vpswipt.search.answer import Answer
from vpswipt.search.doubts import doubts_about
from vpswipt.search.interpolation import interpolate
from vpswipt.search.judgement import judge_results
from vpswipt.simulation.results.view import View


@dataclass(frozen=True, eq=False)
class Conclusion:
    """The `finding`, and what stands behind it."""

    results: View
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
    whole: View
    """All the results. Of a choice of mounts, `results` has only the recommended point."""

    @property
    def sentence(self) -> str:
        text = self.finding.sentence
        if not self.results.is_finished:
            text = f"The run is unfinished; so far, {text[0].lower()}{text[1:]}"
        return f"{text}."

    @property
    def unsaid(self) -> list[str]:
        """The `remarks` that the sentence does not hold already."""
        return [remark for remark in self.remarks if remark not in self.sentence]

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
        leader = [self.results.labels[row] for row in self.finding.order[:1]]
        return sorted(self.standings, key=lambda x: x.results.labels != leader)

    @property
    def asked(self) -> TextTable:
        """The metrics that the scenario names, as far as `table` lacks them."""
        return answer_tables.asked_table(self.results, self.devices, self.table.header)

    @property
    def devices_matter(self) -> bool:
        """Whether the devices have needs, limits or names, or are many."""
        devices = self.results.devices
        is_special = devices.have_names or devices.are_many or devices.have_needs or self.limits
        return bool(is_special and len(devices.numbers) and self.standings)


def conclude(
    data: xr.Dataset, limits: Mapping[str, Any] | None = None, least_power: bool = False
) -> Conclusion:
    """The conclusion for the results' own limits, or others. `least_power` insists on a sizing."""
    results = View.of(data)
    limits, is_sized = limits or results.limits, results.is_sized
    if results.has_mounts:
        return _of_mounts(results, limits)
    is_tuned = bool(results.tuned) and not is_sized
    ordered, answer = results.rising(results.dimensions), None
    details: list[TextTable] = []
    remarks: list[str] = []
    footnotes: list[str] = []
    doubts: list[str] = []
    if is_tuned:
        table, remarks = answer_tables.choices(results)
        details.append(table)
    if limits and (least_power or is_sized or results.sizes["power_db"] > 1):
        answer, doubts = interpolate(results, limits)
        # Selecting one power of a sizing gives its answers that dimension too.
        answer = answer.isel(power_db=0, drop=True, missing_dims="ignore")
        footnotes = answer_tables.reasons(answer)
    if answer is not None and (least_power or not is_tuned):
        swept = {name: ordered[name].values for name in map(str, answer["reason"].dims[1:])}
        finding = sized(ordered, answer.sel(swept), limits)
        details.append(finding.table)
        remarks, footnotes = footnotes + remarks, []
    else:
        finding = _comparison(ordered, limits, is_tuned)
        if limits and answer is None and not is_tuned:
            judged = [judge_results(results, name, x, []) for name, x in limits.items()]
            meets = np.all([x.doubt <= 0 for x in judged], axis=0)
            doubts = doubts_about(results, limits, results["ser"].copy(data=meets))
        details += [] if answer is None else [answer_tables.power_table(results, answer, limits)]
    return Conclusion(
        results, limits, answer, finding, details, remarks, footnotes, doubts, results
    )


def _of_mounts(whole: View, limits: Mapping[str, Any]) -> Conclusion:
    results = whole.rising(whole.dimensions)
    # Selecting one power gives the answers that dimension too, and selecting a count drops its.
    along = ["chosen", "subsets_sized", *Answer._fields, *results.tuned]
    data = results.data.assign(
        results.data[along].isel(power_db=0, drop=True, missing_dims="ignore")
    )
    results = View.of(data if "mounts" in data.dims else data.expand_dims("mounts"))
    answer, doubts = interpolate(results, limits)
    finding, places, remarks, table = mounts.recommend(results, answer, limits)
    details = [table, answer_tables.power_table(results, answer, limits, finding.order)]
    point, footnotes = {name: [x] for name, x in places.items()}, answer_tables.reasons(answer)
    shown, answer = results.isel(point), answer.isel(point)
    return Conclusion(shown, limits, answer, finding, details, remarks, footnotes, doubts, whole)


def _comparison(results: View, limits: Mapping[str, Any], is_tuned: bool) -> Finding:
    if not results["trials"].any():
        return Finding("No trial has run")
    if is_tuned:
        return comparison.tuned(results, limits)
    if results.is_tradeoff and results.has_users:
        return comparison.traded_off(results, limits)
    return comparison.against_limits(results, limits) if limits else comparison.plain(results)
