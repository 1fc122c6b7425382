"""The finding of a sizing: the least power, who needs it, and what sets it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.metrics import Display
from vpswipt.metrics.definition import ENDS
from vpswipt.report.findings import phrases
from vpswipt.report.findings.answer_tables import binding, power_table
from vpswipt.report.findings.finding import Finding, Mark, Panel, last_best, longest_swept
from vpswipt.report.findings.ranking import Ranking, handicaps, rank
from vpswipt.report.quantities import decibels
from vpswipt.search.interpolation import unbounded
from vpswipt.search.lack import highest_within_caps
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View

_POWER = Display("Least transmit power", "power", "W", "db", "lower")
_DRAWN = "least power"  # No metric's name has a space.


class _Sized(NamedTuple):
    """The answers at one swept point."""

    results: View
    answer: xr.Dataset
    ranking: Ranking
    """The schemes by the power that is quoted: that to use, or of a run the estimate."""
    unbounded: list[int]
    """The schemes that meet the limits at the lowest power, and so may need less than any."""

    @classmethod
    def of(cls, results: View, answer: xr.Dataset, limits: Mapping[str, Any]) -> "_Sized":
        estimate, low, high = (answer[f"required_power_db{end}"].values for end in ENDS)
        quoted = high if results.is_sized else estimate
        distance = np.abs(results["power_db"].values - np.nan_to_num(quoted)[:, None])
        nearest = np.where(results.simulated, distance, np.inf).argmin(axis=1)
        known = results.data[[x for x in ("ser", "rate", "rate_low", "rate_high") if x in results]]
        lacks = handicaps(View(known.isel(power_db=xr.Variable("scheme", nearest))))
        watts = Values.of(*10 ** (np.array([quoted, low, high]) / 10))
        ranking = rank(watts, "lower", lacks, limits)
        return cls(results, answer, ranking, np.flatnonzero(unbounded(results, answer)).tolist())

    def power_db(self, row: int) -> float:
        return float(decibels(self.ranking.values.value[row]))

    def name(self, row: int) -> str:
        """A scheme, with its settings if a search chose them. Those of `best` vary with power."""
        named = self.results if self.results.is_sized else View(self.answer)
        return phrases.competitor(named, row, self.ranking.handicaps)

    def amount(self, row: int) -> str:
        power = phrases.power(self.results, self.power_db(row))
        # A cap on each access point would otherwise read as one that this power passes.
        power += " in all" * (len(self.results.fields.get("access_points") or ()) > 1)
        if self.results.is_sized:
            return power
        high = float(self.answer["required_power_db_high"].values[row])
        is_same = np.isnan(high) or phrases.watts(high) == phrases.watts(self.power_db(row))
        return f"about {power}" + ("" if is_same else f", or {phrases.watts(high)} to be sure")

    def clauses(self) -> list[str]:
        """What follows "For these limits,"."""
        results, order, count = self.results, self.ranking.order, self.answer.sizes["scheme"]
        if free := self.unbounded:
            lowest = phrases.power(results, float(results["power_db"].min()))
            lowest = "the lowest power tried" + ("" if results.is_sized else f", {lowest},")
            names = phrases.listed([self.name(row) for row in free])
            return [f"{lowest} is already enough for {names}, so the least power was not found"]
        if not order:
            why = one_line(self.answer["reason"].values[0])
            first = phrases.scheme(results, 0)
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
            first += f", {less} dB less than {phrases.scheme(results, order[1])}"
        else:
            first = f"{self.name(row)} needs {self.amount(row)}"
            if self.ranking.level:
                first += f", level with {phrases.schemes(results, self.ranking.level)}"
        own = self.answer.isel(scheme=row)
        cause = binding(results, own["binding"].item(), own["binding_user"].item(), " of ")
        clauses = [first, f"the {cause} sets it"]
        if np.isfinite(cap := own["greatest_power_db"].item()):
            clauses[-1] += f", and the limits hold up to {phrases.watts(cap)}"
        if lacking:
            clauses.append(f"no power was found for {phrases.schemes(results, lacking)}")
        return clauses + phrases.not_ranked(results, self.ranking.aside)


def sized(results: View, answer: xr.Dataset, limits: Mapping[str, Any]) -> Finding:
    """The finding at the last swept point that has an answer, and how it changes on the way."""
    along, has_answer = longest_swept(results), answer["required_power_db"].notnull().any("scheme")
    swept = sorted(results.swept_dimensions, key=lambda name: name == along)
    places = last_best(has_answer.astype(int), swept)
    here = _Sized.of(results.isel(places), answer.isel(places), limits)
    where = here.results.place(results.swept)
    start = f"For {phrases.limits(results, limits)}" + (f", at {where}" if where else "")
    clauses, order = here.clauses(), here.unbounded + here.ranking.order
    panels = _curves(here, limits)
    if along and has_answer.any():
        place = places.pop(along)
        each = [places | {along: j} for j in range(results.sizes[along])]
        points = [_Sized.of(results.isel(x), answer.isel(x), limits) for x in each]
        clauses += _along_the_sweep(points, place, along)
        panels = [_along(results.isel(places), along, points, place)]
    table = power_table(results, answer, limits, order)
    if not has_answer.any():  # The reasons say all that such a table would.
        table = replace(table, rows=[])
    return Finding(f"{start}, {'; '.join(clauses)}", table, panels, order)


def _along_the_sweep(points: list[_Sized], place: int, along: str) -> list[str]:
    """What the leader at one `place` needs at the far end of the sweep, and who wins elsewhere."""
    if points[place].unbounded or not points[place].ranking.order:
        return []
    row, far = points[place].ranking.order[0], points[0 if place else -1]
    name, power = phrases.scheme(far.results, row), far.power_db(row)
    needs = "has no answer" if np.isnan(power) else f"needs {phrases.watts(power)}"
    needs = "meets the limits at the lowest power tried" if row in far.unbounded else needs
    clauses = [f"at {far.results.place([along])}, {name} {needs}"]
    wins = Counter(x.ranking.order[0] for x in points if x.ranking.has_winner and not x.unbounded)
    if rivals := [x for x in wins if x != row]:
        count = sum(wins[x] for x in rivals)
        others = phrases.scheme(far.results, rivals[0]) if len(rivals) == 1 else "another"
        clauses.append(f"{others} needs the least at {count} of the {len(points)} points")
    return clauses


def _curves(here: _Sized, limits: Mapping[str, Any]) -> list[Panel]:
    """The worst device against the power, for the limits that set the answers."""
    order, sets = here.ranking.order, here.answer["binding"].values
    metrics = [sets[row] for row in (*order, *range(len(sets))) if sets[row]] or list(limits)
    cap = here.answer["greatest_power_db"].values[order[0]] if order else np.nan
    if not order and len(sets) == 1:
        cap = _first_above_caps(here.results, limits)
    panels = []
    for metric in list(dict.fromkeys(metrics))[:2]:
        marks = [
            Mark(
                row,
                _label(here, row) if row == order[0] else "",
                row == order[0] and here.ranking.has_winner and not here.unbounded,
                power_db=here.power_db(row),
            )
            for row in order
            if sets[row] == metric
        ]
        panel = Panel.of_limit(here.results, metric, limits[metric], "power_db")
        panels.append(panel._replace(marks=marks, cap_db=cap))
    return panels


def _first_above_caps(results: View, limits: Mapping[str, Any]) -> float:
    """The lowest power at which the one scheme was run, and sent more than a cap allows."""
    if (within := highest_within_caps(results, limits)) is None:
        return np.nan
    beyond = results.isel(power_db=slice(within + 1, None))
    return float(min(beyond["power_db"].values[beyond["trials"].values[0] > 0], default=np.nan))


def _label(point: _Sized, row: int) -> str:
    power = point.power_db(row)
    return f"{phrases.scheme(point.results, row)}: {phrases.watts(power)}, {power + 30:z.1f} dBm"


def _along(part: View, along: str, points: list[_Sized], place: int) -> Panel:
    """The answers against the swept field, as if they were a metric."""
    arrays = {}
    for end in ENDS:
        watts = [getattr(x.ranking.values, end[1:] or "value") for x in points]
        arrays[_DRAWN + end] = ("scheme", along), np.transpose(watts), _POWER.attributes()
    drawn = part.data.isel(power_db=0).drop_vars("total_trials", errors="ignore").assign(arrays)
    marks = [
        Mark(row, _label(x, row) if j == place else "", x.ranking.has_winner, j)
        for j, x in enumerate(points)
        for row in x.ranking.order[:1]
        if (j == place or x.ranking.has_winner) and not x.unbounded
    ]
    return Panel(View(drawn), _DRAWN, along, marks)
