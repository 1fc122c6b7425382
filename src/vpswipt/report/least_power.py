"""The finding of a sizing: the least power, who needs it, and what sets it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.metrics import Display
from vpswipt.metrics.definition import ENDS
from vpswipt.report import words
from vpswipt.report.answer import binding, power_table, reason
from vpswipt.report.finding import Finding, Mark, Panel, last_best, longest_swept
from vpswipt.report.ranking import RATES, Ranking, handicaps, rank, with_worst
from vpswipt.simulation.results import reading, slicing
from vpswipt.simulation.results.variables import Values

_POWER = Display("Least transmit power", "power", "W", "db", "lower")
_DRAWN = "least power"  # No metric's name has a space.


class _Sized(NamedTuple):
    """The answers at one swept point."""

    results: xr.Dataset
    answer: xr.Dataset
    ranking: Ranking
    """By the power that is quoted: that to use, or of a run the estimate."""
    handicaps: dict[int, str]

    @classmethod
    def of(cls, results: xr.Dataset, answer: xr.Dataset, limits: Mapping[str, Any]) -> "_Sized":
        estimate, low, high = (answer[f"required_power_db{end}"].values for end in ENDS)
        quoted = high if reading.is_sized(results) else estimate
        distance = np.abs(results["power_db"].values - np.nan_to_num(quoted)[:, None])
        nearest = np.where(reading.simulated(results), distance, np.inf).argmin(axis=1)
        known = results[[x for x in ("ser", "rate", "rate_low", "rate_high") if x in results]]
        lacks = handicaps(known.isel(power_db=xr.Variable("scheme", nearest)))
        is_fair = any(name.removeprefix("user_") in RATES for name in limits)
        watts, least, most = 10 ** (np.array([quoted, low, high]) / 10)
        values = Values(watts, least, most, np.zeros(len(quoted), bool))
        return cls(results, answer, rank(values, "lower", {} if is_fair else lacks), lacks)

    def power_db(self, row: int) -> float:
        return float(reading.decibels(self.ranking.values.value[row]))

    def name(self, row: int) -> str:
        named = self.answer.assign_attrs(tuned=self.results.attrs.get("tuned", "{}"))
        return words.competitor(named, row, self.handicaps)

    def unbounded(self) -> list[int]:
        """The schemes that meet the limits at the lowest power, and so may need less than any."""
        reasons = self.answer["reason"].values
        return [row for row, why in enumerate(reasons) if why.startswith("every limit is met")]

    def amount(self, row: int) -> str:
        power = words.power(self.results, self.power_db(row))
        if reading.is_sized(self.results):
            return power
        high = float(self.answer["required_power_db_high"].values[row])
        is_same = np.isnan(high) or words.watts(high) == words.watts(self.power_db(row))
        return f"about {power}" + ("" if is_same else f", or {words.watts(high)} to be sure")

    def clauses(self) -> list[str]:
        """What follows "For these limits,"."""
        results, order, count = self.results, self.ranking.order, self.answer.sizes["scheme"]
        if free := self.unbounded():
            lowest = words.power(results, float(results["power_db"].min()))
            lowest = "the lowest power tried" + (
                "" if reading.is_sized(results) else f", {lowest},"
            )
            names = words.listed([self.name(row) for row in free])
            return [f"{lowest} is already enough for {names}, so the least power was not found"]
        if not order:
            why = reason(self.answer["reason"].values[0])
            first = words.scheme(results, 0)
            if count == 1:
                return [f"no power was found for {first}: {why}"]
            return ["no power was found for any scheme", f"for {first}, {why}"]
        row = order[0]
        lacking = [x for x in range(count) if x not in order and x not in self.ranking.aside]
        least = "the least power" + (" of those with an answer" if lacking else "")
        if self.ranking.has_winner:
            lead = self.power_db(order[1]) - self.power_db(row)
            first = f"{self.name(row)} needs {least}: {self.amount(row)}"
            less = f"{lead:.1f}" if lead > 0.09 else f"{lead:.1g}"
            first += f", {less} dB less than {words.scheme(results, order[1])}"
        else:
            first = f"{self.name(row)} needs {self.amount(row)}"
            if self.ranking.level:
                first += f", level with {words.schemes(results, self.ranking.level)}"
        own = self.answer.isel(scheme=row)
        cause = binding(results, own["binding"].item(), own["binding_user"].item(), " of ")
        clauses = [first, f"the {cause} sets it"]
        if np.isfinite(cap := own["greatest_power_db"].item()):
            clauses[-1] += f", and the limits hold up to {words.watts(cap)}"
        if lacking:
            clauses.append(f"no power was found for {words.schemes(results, lacking)}")
        return clauses + words.not_ranked(
            results, {x: self.handicaps[x] for x in self.ranking.aside}
        )


def least_power(results: xr.Dataset, answer: xr.Dataset, limits: Mapping[str, Any]) -> Finding:
    """At the last swept point that has an answer, and how that changes along the sweep."""
    swept = [name for name in slicing.dimensions(results) if name != "power_db"]
    along, has_answer = longest_swept(results), answer["required_power_db"].notnull().any("scheme")
    places = last_best(has_answer.astype(int), sorted(swept, key=lambda name: name == along))
    here = _Sized.of(results.isel(places), answer.isel(places), limits)
    where = [slicing.place(here.results, name) for name in slicing.swept(results)]
    start = f"For {words.limits(results, limits)}" + (f", at {', '.join(where)}" if where else "")
    clauses, order = here.clauses(), here.unbounded() + here.ranking.order
    panels = _curves(here, limits)
    if along and has_answer.any():
        place = places.pop(along)
        part, own = results.isel(places), answer.isel(places)
        points = [
            _Sized.of(part.isel({along: j}), own.isel({along: j}), limits)
            for j in range(part.sizes[along])
        ]
        clauses += _course(points, place, along)
        panels = [_along(part, along, points, place)]
    table = power_table(results, answer, limits, order)
    if not has_answer.any():  # The reasons say all that such a table would.
        table = replace(table, rows=[])
    return Finding(f"{start}, {'; '.join(clauses)}", table, panels, order)


def _course(points: list[_Sized], place: int, along: str) -> list[str]:
    """What the leader at one `place` needs at the far end of the sweep, and who wins elsewhere."""
    if points[place].unbounded() or not points[place].ranking.order:
        return []
    row, far = points[place].ranking.order[0], points[0 if place else -1]
    name, power = words.scheme(far.results, row), far.power_db(row)
    needs = "has no answer" if np.isnan(power) else f"needs {words.watts(power)}"
    needs = "meets the limits at the lowest power tried" if row in far.unbounded() else needs
    clauses = [f"at {slicing.place(far.results, along)}, {name} {needs}"]
    wins = Counter(x.ranking.order[0] for x in points if x.ranking.has_winner and not x.unbounded())
    if rivals := [x for x in wins if x != row]:
        count = sum(wins[x] for x in rivals)
        others = words.scheme(far.results, rivals[0]) if len(rivals) == 1 else "another"
        clauses.append(f"{others} needs the least at {count} of the {len(points)} points")
    return clauses


def _curves(here: _Sized, limits: Mapping[str, Any]) -> list[Panel]:
    """The worst device against the power, for the limits that set the answers."""
    order, sets = here.ranking.order, here.answer["binding"].values
    metrics = [sets[row] for row in (*order, *range(len(sets))) if sets[row]] or list(limits)
    cap = here.answer["greatest_power_db"].values[order[0]] if order else np.nan
    panels = []
    for metric in list(dict.fromkeys(metrics))[:2]:
        marks = [
            Mark(
                row,
                _label(here, row) if row == order[0] else "",
                row == order[0] and here.ranking.has_winner and not here.unbounded(),
                power_db=here.power_db(row),
            )
            for row in order
            if sets[row] == metric
        ]
        worst, name = with_worst(here.results, metric)
        label = "" if worst is here.results else ", worst device"
        panels.append(Panel(worst, name, "power_db", marks, limits[metric], label, cap))
    return panels


def _label(point: _Sized, row: int) -> str:
    power = point.power_db(row)
    return f"{words.scheme(point.results, row)}: {words.watts(power)}, {power + 30:z.1f} dBm"


def _along(part: xr.Dataset, along: str, points: list[_Sized], place: int) -> Panel:
    """The answers against the swept field, as if they were a metric."""
    arrays = {}
    for end in ENDS:
        watts = [getattr(x.ranking.values, end[1:] or "value") for x in points]
        arrays[_DRAWN + end] = ("scheme", along), np.transpose(watts), _POWER.attributes()
    drawn = part.isel(power_db=0).drop_vars("total_trials", errors="ignore").assign(arrays)
    marks = [
        Mark(row, _label(x, row) if j == place else "", x.ranking.has_winner, j)
        for j, x in enumerate(points)
        for row in x.ranking.order[:1]
        if (j == place or x.ranking.has_winner) and not x.unbounded()
    ]
    return Panel(drawn, _DRAWN, along, marks)
