"""The finding of a run that compares schemes at given powers: plain, swept, tuned or traded off."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.arrays import BoolArray
from vpswipt.report import words
from vpswipt.report.cells import cell
from vpswipt.report.finding import Finding, Mark, Panel, last_best, longest_swept
from vpswipt.report.ranking import RATES, Ranking, handicaps, rank, verdicts, with_worst
from vpswipt.report.text import TextTable
from vpswipt.simulation.results import reading, slicing, variables

_WORST = ", worst device"


class _Contest(NamedTuple):
    """One metric at one point, in results along `scheme` alone."""

    point: xr.Dataset
    metric: str
    ranking: Ranking
    handicaps: dict[int, str]

    @classmethod
    def of(
        cls,
        point: xr.Dataset,
        metric: str,
        limits: Mapping[str, Any],
        among: BoolArray | None = None,
    ) -> "_Contest":
        lacks, values = handicaps(point), variables.metric_values(point, metric)
        is_fair = any(name.removeprefix("user_") in RATES for name in (metric, *limits))
        better = variables.display_of(point, metric).better
        return cls(point, metric, rank(values, better, {} if is_fair else lacks, among), lacks)

    @property
    def best(self) -> str:
        """Such as "the lowest SER"."""
        is_lower = variables.display_of(self.point, self.metric).better == "lower"
        return f"the {'lowest' if is_lower else 'highest'} {words.noun(self.point, self.metric)}"

    @property
    def aside(self) -> dict[int, str]:
        return {row: self.handicaps[row] for row in self.ranking.aside}

    def name(self, row: int) -> str:
        return words.competitor(self.point, row, self.handicaps)

    def value(self, row: int) -> str:
        return words.value(self.point, self.metric, self.ranking.values[row])

    def clause(self) -> str:
        """Who is ahead, or level."""
        order, values, noun = (
            self.ranking.order,
            self.ranking.values,
            words.noun(self.point, self.metric),
        )
        if not order:
            return f"no {noun} was measured"
        name, value = self.name(order[0]), self.value(order[0])
        if len(order) == 1:
            return f"the {noun} of {name} is {value}"
        if self.ranking.has_winner:
            rival = f"{self.value(order[1])} for {words.scheme(self.point, order[1])}"
            return f"{name} has {self.best} ({value}, against {rival})"
        if values.unresolved[order].all():
            return f"no scheme's {noun} is resolved (each is {self.value(order[-1])})"
        others = words.schemes(self.point, self.ranking.level)
        return f"{name} is level with {others} for {self.best} ({value})"

    def marks(self, point: int = 0, named: bool = True) -> list[Mark]:
        """The first of the ranking, which is starred only if it has won."""
        return [
            Mark(
                row,
                f"{words.scheme(self.point, row)}: {self.value(row)}" if named else "",
                self.ranking.has_winner,
                point,
            )
            for row in self.ranking.order[:1]
        ]


def plain(results: xr.Dataset) -> Finding:
    """Errors and harvest, at the highest power at which the errors tell the schemes apart."""
    harvest = "energy_margin" if "energy_margin" in results else "harvested_power"
    if not reading.has_users(results):
        return _compared(results, [harvest], {}, _has_run(results))
    errors = "bler" if "bler" in results else "ser"
    values = variables.metric_values(results, errors)
    resolved, unresolved = np.isfinite(values.value).sum(axis=0), values.unresolved.sum(axis=0)
    scores = _has_run(results) + (resolved > 0) + ((resolved > 0) & (unresolved <= 1))
    return _compared(results, [errors, harvest], {}, scores)


def tuned(results: xr.Dataset, limits: Mapping[str, Any]) -> Finding:
    """The metric that was maximised, at the highest power at which any setting will do."""
    results, metric = _worst_if_named(results, str(results.attrs["maximize"]))
    is_chosen = results["reason"] == ""
    wanted = words.limits(results, limits)
    if not is_chosen.any():
        why = reading.one_line(results["reason"].values[0].ravel()[-1])
        sentence = f"No setting of any scheme meets {wanted or 'the aim'}"
        return Finding(
            f"{sentence}; for {words.scheme(results, 0)}, {why}", TextTable("", [""], [])
        )
    scores = is_chosen.any("scheme").astype(int)
    found = _compared(
        results, [metric], limits, scores, f"tuned for {wanted}" if limits else "tuned"
    )
    part, along = found.panels[0].results, found.panels[0].along
    return found._replace(panels=[*found.panels, *_limit_panels(part, limits, along)[:1]])


def _worst_if_named(results: xr.Dataset, metric: str) -> tuple[xr.Dataset, str]:
    return with_worst(results, metric) if metric.startswith("user_") else (results, metric)


def _has_run(results: xr.Dataset) -> xr.DataArray:
    return (results["trials"] > 0).any("scheme").astype(int)


def _where(results: xr.Dataset, places: Mapping[str, int]) -> str:
    point = results.isel(places)
    named = ["power_db", *(name for name in slicing.swept(results) if point[name].size == 1)]
    return "At " + ", ".join(slicing.place(point, name) for name in named)


def _compared(
    results: xr.Dataset,
    metrics: list[str],
    limits: Mapping[str, Any],
    scores: xr.DataArray,
    how: str = "",
) -> Finding:
    """At the point with the best of the `scores`, or along a sweep through it."""
    along = longest_swept(results)
    places = last_best(scores, [x for x in slicing.dimensions(results)[::-1] if x != along])
    where = ", ".join(filter(None, [_where(results, places), how]))
    if along:
        part = results.isel(places)
        if (ran := _has_run(part).values > 0).sum() > 1:
            return _swept(part.isel({along: ran}), along, metrics, limits, where)
        places[along] = int(ran.argmax())
        where = ", ".join(filter(None, [_where(results, places), how]))
    point = results.isel(places)
    contests = [_Contest.of(point, metric, limits) for metric in metrics]
    clauses = [_together(contests)]
    clauses += words.not_ranked(point, contests[-1].aside | contests[0].aside)
    if how and (lacking := np.flatnonzero(point["reason"].values != "").tolist()):
        clauses.append(f"no setting will do for {words.schemes(point, lacking)}")
    power, along = places.pop("power_db"), "power_db" if results.sizes["power_db"] > 1 else None
    panels = [Panel(results.isel(places), x.metric, along, x.marks(power)) for x in contests]
    leaders = [row for x in contests for row in x.ranking.order[:1]]
    order = list(dict.fromkeys([*leaders, *(row for x in contests for row in x.ranking.order)]))
    table = _table(point, where, [*metrics, *limits], order)
    return Finding(f"{where}, {'; '.join(clauses)}", table, panels, order)


def _together(contests: list[_Contest]) -> str:
    """The clauses on errors and on harvest, in which a scheme that wins both is named once."""
    first, *others = (x.clause() for x in contests)
    if contests[0].ranking.has_winner:
        again = f"{contests[0].name(contests[0].ranking.order[0])} has "
        others = [f"also {x.removeprefix(again)}" if x.startswith(again) else x for x in others]
    return ", and ".join([first, *others]) + _price(contests)


def _price(contests: list[_Contest]) -> str:
    """The errors of the scheme that harvests most, if they are surely more than the fewest."""
    if len(contests) < 2 or not contests[1].ranking.has_winner:
        return ""
    errors, row = contests[0], contests[1].ranking.order[0]
    if row not in errors.ranking.order[1:] or row in errors.ranking.level:
        return ""
    return f", though its {words.noun(errors.point, errors.metric)} is {errors.value(row)}"


def _table(point: xr.Dataset, title: str, metrics: list[str], order: list[int]) -> TextTable:
    """Each scheme at one point, the leaders first."""
    names = [name.removeprefix("user_") for name in metrics]
    names += [x for x in ("rate", "harvested_power") if x in point and variables.applies(point, x)]
    names += variables.asked_for(point)
    columns, unit = (
        {"scheme": list(map(reading.one_line, point["scheme"].values))},
        reading.power_unit(point),
    )
    rows = list(dict.fromkeys([*order, *range(point.sizes["scheme"])]))
    for name in dict.fromkeys(names):
        display, values = variables.display_of(point, name), variables.metric_values(point, name)
        columns[reading.one_line(display.heading)] = [
            cell(values[row], display, unit, name in metrics, short=True)
            for row in range(len(rows))
        ]
    for name in slicing.tuned_keys(point):
        columns[name] = list(map(words.setting, point[name].values.tolist()))
    return TextTable(title, list(columns), [[x[row] for x in columns.values()] for row in rows])


def _swept(
    part: xr.Dataset, along: str, metrics: list[str], limits: Mapping[str, Any], where: str
) -> Finding:
    """Who wins at how many values of one dimension, and how the leader's values move along it."""
    texts = slicing.texts(part, along)
    points = [part.isel({along: j}) for j in range(len(texts))]
    clauses, panels, order = [], [], []
    aside: dict[int, str] = {}
    header, rows = [along], [[text] for text in texts]
    for metric in metrics:
        contests = [_Contest.of(point, metric, limits) for point in points]
        clause, leader = _course(contests, along, texts)
        clauses.append(clause)
        order += leader
        marks = [
            mark
            for j, x in enumerate(contests)
            if x.ranking.has_winner
            for mark in x.marks(j, named=False)
        ]
        panels.append(Panel(part, metric, along, marks))
        header += [contests[0].best.removeprefix("the "), "by"]
        for row, contest in zip(rows, contests, strict=True):
            aside |= contest.aside
            row += _leader_cells(contest)
    span = f"as {along} goes from {texts[0]} to {texts[-1]}"
    sentence = "; ".join(
        [f"{where}, {span}, {', and '.join(clauses)}", *words.not_ranked(part, aside)]
    )
    return Finding(sentence, TextTable(where, header, rows), panels, order)


def _leader_cells(contest: _Contest) -> list[str]:
    if not (order := contest.ranking.order):
        return ["-", "-"]
    name = (
        words.schemes(contest.point, [order[0], *contest.ranking.level]) + " (level)"
        if contest.ranking.level
        else contest.name(order[0])
    )
    return [contest.value(order[0]).replace("below ", "<"), name]


def _course(contests: list[_Contest], along: str, texts: list[str]) -> tuple[str, list[int]]:
    """The clause on one metric of a sweep, and the scheme that it is about, if any."""
    first, noun = contests[0], words.noun(contests[0].point, contests[0].metric)
    leads = Counter(row for x in contests for row in x.ranking.order[:1])
    wins = Counter(x.ranking.order[0] for x in contests if x.ranking.has_winner)
    if not leads:
        return f"no {noun} was measured", []
    row = (wins or leads).most_common(1)[0][0]
    lacks = [x.handicaps[row] for x in contests if row in x.handicaps]
    name = words.scheme(first.point, row) + (f" (which carries {lacks[0]})" if lacks else "")
    start, end = first.value(row), contests[-1].value(row)
    trend = f"is {start} at both ends" if start == end else f"goes from {start} to {end}"
    own = variables.Values(*np.array([[*vars(x.ranking.values[row]).values()] for x in contests]).T)
    peak = rank(own, variables.display_of(first.point, first.metric).better, {})
    if peak.order and not {0, len(contests) - 1} & {peak.order[0], *peak.level}:
        trend += f", best {contests[peak.order[0]].value(row)} at {along} = {texts[peak.order[0]]}"
    if all(len(x.ranking.order) < 2 for x in contests):
        return f"the {noun} of {name} {trend}", [row]
    if not wins:
        return f"no scheme is clearly ahead in {noun} (that of {name} {trend})", [row]
    share = "every point" if wins[row] == len(texts) else f"{wins[row]} of {len(texts)} points"
    rivals = [f"{words.scheme(first.point, x)} at {n}" for x, n in wins.most_common() if x != row]
    rest = f" and {words.listed(rivals, 2)}" if rivals else ""
    if undecided := len(texts) - wins.total():
        rest += f", with no clear winner at {undecided}"
    whose = f"that of {words.scheme(first.point, row)}" if rest else "it"
    return f"{name} has {first.best} at {share}{rest} ({whose} {trend})", [row]


def against_limits(results: xr.Dataset, limits: Mapping[str, Any]) -> Finding:
    """Which schemes meet the limits, where one power leaves no least power to find."""
    along = longest_swept(results)
    places = last_best(_has_run(results), [x for x in slicing.dimensions(results) if x != along])
    part, where, wanted = (
        results.isel(places),
        _where(results, places),
        words.limits(results, limits),
    )
    each = {metric: verdicts(part, metric, value) for metric, value in limits.items()}
    meets = np.all([x for x, _ in each.values()], axis=0).reshape(part.sizes["scheme"], -1)
    fails = np.any([x for _, x in each.values()], axis=0).reshape(meets.shape)
    order = np.lexsort((fails.sum(axis=1), -meets.sum(axis=1))).tolist()
    lacks = handicaps(part.isel({along: -1}) if along else part)
    names = [words.competitor(part, row, lacks) for row in range(len(order))]
    passing = [row for row in order if meets[row].any()]
    if not passing:
        clauses = [f"no scheme {'meets' if fails.all() else 'is shown to meet'} {wanted}"]
    elif along:
        counts = [f"{names[row]} at {meets[row].sum()}" for row in passing[:3]]
        values = f"the {meets.shape[1]} values of {along}"
        clauses = [f"the limits ({wanted}) are met by {words.listed(counts)} of {values}"]
        if passing[3:]:
            clauses.append(f"{len(passing) - 3} more schemes meet them at no more values")
    else:
        verb = "meets" if len(passing) == 1 else "meet"
        clauses = [f"{words.listed([names[row] for row in passing])} {verb} {wanted}"]
    if not along and passing and (failing := [row for row in order if fails[row, 0]]):
        clauses.append(
            f"{words.schemes(part, failing)} {'does' if len(failing) == 1 else 'do'} not"
        )
    if not along and (unsure := [row for row in order if not (meets | fails)[row, 0]]):
        clauses.append(f"the trials do not decide for {words.schemes(part, unsure)}")
    texts = np.where(meets, "met", np.where(fails, "failed", "undecided"))
    if along:
        rows = [[x, *texts[order, j].tolist()] for j, x in enumerate(slicing.texts(part, along))]
        table = TextTable(
            f"{where}, the limits", [along, *(words.scheme(part, x) for x in order)], rows
        )
    else:
        worst = part
        for metric in limits:
            worst = with_worst(worst, metric)[0]
        table = _table(worst, f"{where}, with each limit's worst device", [*limits], order)
        rows = [[*cells, texts[row, 0]] for row, cells in zip(order, table.rows, strict=True)]
        table = TextTable(table.title, [*table.header, "limits"], rows)
    hardest = dict(sorted(limits.items(), key=lambda item: each[item[0]][0].sum()))
    return Finding(
        f"{where}, {'; '.join(clauses)}", table, _limit_panels(part, hardest, along)[:2], order
    )


def _limit_panels(part: xr.Dataset, limits: Mapping[str, Any], along: str | None) -> list[Panel]:
    panels = []
    for metric, value in limits.items():
        worst, name = with_worst(part, metric)
        panels.append(Panel(worst, name, along, (), value, "" if worst is part else _WORST))
    return panels


def traded_off(results: xr.Dataset, limits: Mapping[str, Any]) -> Finding:
    """Who harvests most within an SER: the scenario's, or a round one that some scheme meets."""
    point = results.isel(power_db=0)
    is_aimed = any("aim=weakest" in str(name) for name in results["scheme"].values)
    metric = "weakest_harvested_power" if is_aimed else "harvested_power"
    ser = variables.metric_values(point, "ser")
    lowest = max(float(np.fmin.reduce(ser.high, initial=1.0)), 1e-12)
    limit = limits.get("ser", min(10.0 ** math.ceil(math.log10(1.5 * lowest)), 0.5))
    contest = _Contest.of(point, metric, {}, ser.high <= limit)
    where, wanted = _where(results, {"power_db": 0}), f"a mean SER surely within {limit:g}"
    order = contest.ranking.order
    sentence = f"{where}, no scheme has {wanted}"
    if order:
        clauses = [f"{where}, of the schemes with {wanted}, {contest.clause()}"]
        labels = results["scheme"].values.tolist()
        if "vp" in labels and labels.index("vp") not in order[:2]:
            clauses.append(f"plain vp gets {contest.value(labels.index('vp'))}")
        sentence = "; ".join([*clauses, *words.not_ranked(point, contest.aside)])
    table = _table(point, f"{where}, those within that SER first", ["ser", metric], order)
    return Finding(sentence, table, [Panel(results, metric, "ser", contest.marks(), limit)], order)
