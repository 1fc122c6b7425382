"""The finding of a run that compares schemes at given powers: plain, swept, tuned or traded off."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.precoding.beams.energy import EnergyBeam
from vpswipt.report.findings import phrases
from vpswipt.report.findings.finding import Finding, Mark, Panel, last_best, longest_swept
from vpswipt.report.findings.ranking import Ranking, handicaps, rank, with_worst
from vpswipt.report.quantities import cells
from vpswipt.report.text_table import TextTable
from vpswipt.search.judgement import judge_results
from vpswipt.search.lack import estimated_lack
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View
from vpswipt.specs import distinguished


class _Contest(NamedTuple):
    """One metric at one point, in results along `scheme` alone."""

    point: View
    metric: str
    ranking: Ranking

    @classmethod
    def of(cls, point: View, metric: str, limits: Iterable[str], among: Any = True) -> "_Contest":
        values, better = point.values(metric), point.display(metric).better
        return cls(point, metric, rank(values, better, handicaps(point), [metric, *limits], among))

    @property
    def noun(self) -> str:
        return phrases.noun(self.point, self.metric)

    @property
    def best(self) -> str:
        """Such as "lowest SER"."""
        is_lower = self.point.display(self.metric).better == "lower"
        return f"{'lowest' if is_lower else 'highest'} {self.noun}"

    def name(self, row: int) -> str:
        return phrases.competitor(self.point, row, self.ranking.handicaps)

    def value(self, row: int) -> str:
        return phrases.value(self.point, self.metric, self.ranking.values[row])

    def clause(self, earlier_winner: str = "") -> str:
        """Who is ahead, or level. The winner of an earlier clause is not named again."""
        order, values, noun = self.ranking.order, self.ranking.values, self.noun
        if not order:
            return f"no {noun} was measured"
        name, value = self.name(order[0]), self.value(order[0])
        if len(order) == 1:
            return f"the {noun} of {name} is {value}"
        if self.ranking.has_winner:
            rival = f"{self.value(order[1])} for {phrases.scheme(self.point, order[1])}"
            subject = "also" if name == earlier_winner else f"{name} has"
            return f"{subject} the {self.best} ({value}, against {rival})"
        if values.unresolved[order].all():
            return f"no scheme's {noun} is resolved (each is {self.value(order[-1])})"
        others = phrases.schemes(self.point, self.ranking.level)
        return f"{name} is level with {others} for the {self.best} ({value})"

    def marks(self, point: int = 0, named: bool = True) -> list[Mark]:
        """The first of the ranking, which is starred only if it has won."""
        if not self.ranking.order:
            return []
        row = self.ranking.order[0]
        text = f"{phrases.scheme(self.point, row)}: {self.value(row)}" if named else ""
        return [Mark(row, text, self.ranking.has_winner, point)]


def plain(results: View) -> Finding:
    """Errors and harvest, at the highest power at which the errors tell the schemes apart."""
    harvest = "energy_margin" if "energy_margin" in results else "harvested_power"
    if not results.has_users:
        return _compared(results, [harvest], {}, _has_run(results))
    errors = "bler" if "bler" in results else "ser"
    values = results.values(errors)
    resolved, unresolved = np.isfinite(values.value).sum(axis=0), values.unresolved.sum(axis=0)
    scores = _has_run(results) + (resolved > 0) + ((resolved > 0) & (unresolved <= 1))
    return _compared(results, [errors, harvest], {}, scores)


def tuned(results: View, limits: Mapping[str, Any]) -> Finding:
    """The metric that was maximised, at the highest power at which any setting will do."""
    if (metric := str(results.data.attrs["maximize"])).startswith("user_"):
        results, metric = with_worst(results, metric)
    is_chosen, wanted = results["reason"] == "", phrases.limits(results, limits)
    if not is_chosen.any():
        why = one_line(results["reason"].values[0].ravel()[-1])
        sentence = f"No setting of any scheme meets {wanted or 'the aim'}"
        return Finding(f"{sentence}; for {phrases.scheme(results, 0)}, {why}")
    how = f"tuned for {wanted}" if limits else "tuned"
    found = _compared(results, [metric], limits, is_chosen.any("scheme").astype(int), how)
    part, along = found.panels[0].results, found.panels[0].along
    first = [Panel.of_limit(part, *limit, along) for limit in list(limits.items())[:1]]
    return found._replace(panels=[*found.panels, *first])


def _has_run(results: View) -> xr.DataArray:
    return (results["trials"] > 0).any("scheme").astype(int)


def _where(results: View, places: Mapping[str, int], how: str = "") -> str:
    point = results.isel(places)
    named = ["power_db", *(name for name in results.swept if point[name].size == 1)]
    return f"At {point.place(named)}" + (f", {how}" if how else "")


def _compared(
    results: View, metrics: list[str], limits: Iterable[str], scores: xr.DataArray, how: str = ""
) -> Finding:
    """Compare at the point with the best of the `scores`, or along a sweep through it."""
    along = longest_swept(results)
    places = last_best(scores, [x for x in results.dimensions[::-1] if x != along])
    if along:
        part, where = results.isel(places), _where(results, places, how)
        if (ran := _has_run(part).values > 0).sum() > 1:
            return _swept(part.isel({along: ran}), along, metrics, limits, where)
        places[along] = int(ran.argmax())
    point, where = results.isel(places), _where(results, places, how)
    contests = [_Contest.of(point, metric, limits) for metric in metrics]
    clauses = [_together(contests), *_apart(results, places, contests[0], limits)]
    clauses += phrases.not_ranked(point, contests[-1].ranking.aside | contests[0].ranking.aside)
    if how and (lacking := np.flatnonzero(point["reason"].values != "").tolist()):
        clauses.append(f"no setting will do for {phrases.schemes(point, lacking)}")
    power, along = places.pop("power_db"), "power_db" if results.sizes["power_db"] > 1 else None
    panels = [Panel(results.isel(places), x.metric, along, x.marks(power)) for x in contests]
    leaders = [row for x in contests for row in x.ranking.order[:1]]
    order = list(dict.fromkeys([*leaders, *(row for x in contests for row in x.ranking.order)]))
    table = _table(point, where, [*metrics, *limits], order)
    return Finding(f"{where}, {'; '.join(clauses)}", table, panels, order)


def _apart(
    results: View, places: Mapping[str, int], contest: _Contest, limits: Iterable[str]
) -> list[str]:
    """For two schemes that are level, a clause on the power at which they are furthest apart.

    Without it, a tie at one power reads as if the choice never mattered.
    """
    if not contest.ranking.level:
        return []
    pair = [contest.ranking.order[0], contest.ranking.level[0]]
    among, gaps = np.isin(np.arange(results.sizes["scheme"]), pair), []
    for j in range(results.sizes["power_db"]):
        other = _Contest.of(results.isel({**places, "power_db": j}), contest.metric, limits, among)
        if other.ranking.has_winner:
            low, high = np.sort(other.ranking.values.position[pair])
            gaps.append((low / high if low > 0 else 0.0, other))
    if not gaps:
        return []
    _, other = min(gaps, key=lambda gap: gap[0])
    first, second = other.ranking.order
    return [
        f"but at {other.point.place(['power_db'])} the {other.noun} of "
        f"{phrases.scheme(other.point, first)} is {other.value(first)}, against "
        f"{other.value(second)} for {phrases.scheme(other.point, second)}"
    ]


def _together(contests: list[_Contest]) -> str:
    """The clauses on errors and on harvest, and the errors that the best harvest surely costs."""
    errors, ranking, text = contests[0], contests[0].ranking, contests[0].clause()
    winner = errors.name(ranking.order[0]) if ranking.has_winner else ""
    for harvest in contests[1:]:
        text += f", and {harvest.clause(winner)}"
        row = harvest.ranking.order[0] if harvest.ranking.has_winner else -1
        if row in ranking.order[1:] and row not in ranking.level:
            text += f", though its {errors.noun} is {errors.value(row)}"
    return text


def _table(point: View, title: str, metrics: list[str], order: list[int]) -> TextTable:
    """Each scheme at one point, the leaders first."""
    names = [name.removeprefix("user_") for name in metrics]
    names += [x for x in ("rate", "harvested_power") if x in point and point.applies(x)]
    names += point.asked_for
    columns = {"scheme": point.texts("scheme")}
    rows = list(dict.fromkeys([*order, *range(point.sizes["scheme"])]))
    for name in dict.fromkeys(names):
        display, values = point.display(name), point.values(name)
        texts = cells(values[None], display, point.unit, name in metrics, short=True)[0]
        columns[one_line(display.heading)] = texts
    for name in point.tuned:
        columns[name] = [phrases.setting(x, name) for x in point[name].values.tolist()]
    return TextTable(title, list(columns), [[x[row] for x in columns.values()] for row in rows])


def _swept(
    part: View, along: str, metrics: list[str], limits: Iterable[str], where: str
) -> Finding:
    """Who wins at how many values of one dimension, and how the leader's values move along it."""
    texts, is_ordered = distinguished(part.texts(along)), part[along].dtype.kind in "iuf"
    points = [part.isel({along: j}) for j in range(len(texts))]
    clauses, panels, order = [], [], []
    aside: dict[int, str] = {}
    header, rows = [along], [[text] for text in texts]
    for metric in metrics:
        contests = [_Contest.of(point, metric, limits) for point in points]
        clause, leader = _trend(contests, along, texts, is_ordered)
        clauses.append(clause)
        order += leader
        won = [(j, x) for j, x in enumerate(contests) if x.ranking.has_winner]
        marks = [mark for j, x in won for mark in x.marks(j, named=False)]
        panels.append(Panel(part, metric, along, marks))
        header += [contests[0].best, "by"]
        for row, contest in zip(rows, contests, strict=True):
            aside |= contest.ranking.aside
            row += _leader_cells(contest)
    span = f"as {along} goes from {texts[0]} to {texts[-1]}"
    span = span if is_ordered else f"over the {len(texts)} values of {along}"
    start = f"{where}, {span}, {', and '.join(clauses)}"
    sentence = "; ".join([start, *phrases.not_ranked(part, aside)])
    return Finding(sentence, TextTable(where, header, rows), panels, order)


def _leader_cells(contest: _Contest) -> list[str]:
    point, ranking = contest.point, contest.ranking
    if not ranking.order:
        return ["-", "-"]
    row = ranking.order[0]
    level = f"{phrases.schemes(point, [row, *ranking.level])} (level)" if ranking.level else ""
    value = phrases.value(point, contest.metric, ranking.values[row], below="<")
    return [value, level or contest.name(row)]


def _course(
    contests: list[_Contest], row: int, along: str, texts: list[str], is_ordered: bool
) -> str:
    """How one scheme's value moves along a sweep. Values in no order have no ends to quote."""
    first = contests[0]
    own = Values(*np.array([[*vars(x.ranking.values[row]).values()] for x in contests]).T)
    peak = rank(own, first.point.display(first.metric).better, {}, ())
    if peak.order and not is_ordered:
        best, worst = (contests[peak.order[j]].value(row) for j in (0, -1))
        if best == worst:
            return f"is {best} with {phrases.listed([texts[j] for j in sorted(peak.order)])}"
        at_best, at_worst = texts[peak.order[0]], texts[peak.order[-1]]
        return f"ranges from {best} with {at_best} to {worst} with {at_worst}"
    start, end = first.value(row), contests[-1].value(row)
    trend = f"is {start} at both ends" if start == end else f"goes from {start} to {end}"
    if peak.order and not {0, len(contests) - 1} & {peak.order[0], *peak.level}:
        trend += f", best {contests[peak.order[0]].value(row)} at {along} = {texts[peak.order[0]]}"
    return trend


def _trend(
    contests: list[_Contest], along: str, texts: list[str], is_ordered: bool
) -> tuple[str, list[int]]:
    """The clause on one metric of a sweep, and the scheme that it is about, if any."""
    first, noun = contests[0], contests[0].noun
    leads = Counter(row for x in contests for row in x.ranking.order[:1])
    wins = Counter(x.ranking.order[0] for x in contests if x.ranking.has_winner)
    if not leads:
        return f"no {noun} was measured", []
    row = (wins or leads).most_common(1)[0][0]
    lacks = [x.ranking.handicaps[row] for x in contests if row in x.ranking.handicaps]
    name = phrases.scheme(first.point, row) + (f" (which carries {lacks[0]})" if lacks else "")
    trend = _course(contests, row, along, texts, is_ordered)
    if all(len(x.ranking.order) < 2 for x in contests):
        return f"the {noun} of {name} {trend}", [row]
    if not wins:
        return f"no scheme is clearly ahead in {noun} (that of {name} {trend})", [row]
    share = "every point" if wins[row] == len(texts) else f"{wins[row]} of {len(texts)} points"
    rivals = [f"{phrases.scheme(first.point, x)} at {n}" for x, n in wins.most_common() if x != row]
    rest = f" and {phrases.listed(rivals, 2)}" if rivals else ""
    if undecided := len(texts) - wins.total():
        rest += f", with no clear winner at {undecided}"
    whose = f"that of {phrases.scheme(first.point, row)}" if rest else "it"
    return f"{name} has the {first.best} at {share}{rest} ({whose} {trend})", [row]


def against_limits(results: View, limits: Mapping[str, Any]) -> Finding:
    """Which schemes meet the limits, where one power leaves no least power to find."""
    along = longest_swept(results)
    places = last_best(_has_run(results), [x for x in results.dimensions if x != along])
    part, where = results.isel(places), _where(results, places)
    each = {metric: judge_results(part, metric, value, []) for metric, value in limits.items()}
    shape, wanted = (part.sizes["scheme"], -1), phrases.limits(results, limits)
    meets = np.all([x.doubt <= 0 for x in each.values()], axis=0).reshape(shape)
    fails = np.any([x.failure > 0 for x in each.values()], axis=0).reshape(shape)
    order = np.lexsort((fails.sum(axis=1), -meets.sum(axis=1))).tolist()
    lacks = handicaps(part.isel({along: -1}) if along else part)
    names = [phrases.competitor(part, row, lacks) for row in range(len(order))]
    passing = [row for row in order if meets[row].any()]
    if not passing:
        clauses = [f"no scheme {'meets' if fails.all() else 'is shown to meet'} {wanted}"]
    elif along:
        counts = [f"{names[row]} at {meets[row].sum()}" for row in passing[:3]]
        values = f"the {meets.shape[1]} values of {along}"
        clauses = [f"the limits ({wanted}) are met by {phrases.listed(counts)} of {values}"]
        if passing[3:]:
            clauses.append(f"{len(passing) - 3} more schemes meet them at no more values")
    else:
        verb = "meets" if len(passing) == 1 else "meet"
        clauses = [f"{phrases.listed([names[row] for row in passing])} {verb} {wanted}"]
    if not along and passing and (failing := [row for row in order if fails[row, 0]]):
        verb = "does" if len(failing) == 1 else "do"
        clauses.append(f"{phrases.schemes(part, failing)} {verb} not")
    if not along and (unsure := [row for row in order if not (meets | fails)[row, 0]]):
        clauses.append(f"the trials do not decide for {phrases.schemes(part, unsure)}")
    if not (along or passing):
        first = part.isel(scheme=order[:1]).data.expand_dims("power_db", 1)
        if lack := estimated_lack(View(first), limits):
            clauses.append(f"for {names[order[0]]}, {lack}")
    texts = np.where(meets, "met", np.where(fails, "failed", "undecided"))
    if along:
        rows = [[x, *texts[order, j].tolist()] for j, x in enumerate(part.texts(along))]
        header = [along, *(phrases.scheme(part, row) for row in order)]
        table = TextTable(f"{where}, the limits", header, rows)
    else:
        worst = part
        for metric in limits:
            worst = with_worst(worst, metric)[0]
        table = _table(worst, f"{where}, with each limit's worst device", [*limits], order)
        rows = [[*own, texts[row, 0]] for row, own in zip(order, table.rows, strict=True)]
        table = TextTable(table.title, [*table.header, "limits"], rows)
    hardest = sorted(limits, key=lambda metric: (each[metric].doubt <= 0).sum())[:2]
    panels = [Panel.of_limit(part, metric, limits[metric], along) for metric in hardest]
    return Finding(f"{where}, {'; '.join(clauses)}", table, panels, order)


def traded_off(results: View, limits: Mapping[str, Any]) -> Finding:
    """Who harvests most within an SER: the scenario's, or a round one that some scheme meets."""
    point = results.isel(power_db=0)
    # A grid of schemes that aim at the weakest device comes with the bound for that aim.
    on_grid = itertools.compress(results.schemes, results["parameter"].notnull().values.ravel())
    aims = [getattr(scheme, "aim", "") for scheme in on_grid]
    is_aimed = "weakest" in aims or EnergyBeam("weakest") in results.schemes
    metric = "weakest_harvested_power" if is_aimed else "harvested_power"
    ser = point.values("ser")
    lowest = max(float(np.fmin.reduce(ser.high, initial=1.0)), 1e-12)
    limit = limits.get("ser", min(10.0 ** math.ceil(math.log10(1.5 * lowest)), 0.5))
    contest = _Contest.of(point, metric, {}, ser.high <= limit)
    where, wanted = _where(results, {"power_db": 0}), f"a mean SER surely within {limit:g}"
    order = contest.ranking.order
    sentence = f"{where}, no scheme has {wanted}"
    if order:
        clauses = [f"{where}, of the schemes with {wanted}, {contest.clause()}"]
        labels = results.labels
        if "vp" in labels and labels.index("vp") not in order[:2]:
            clauses.append(f"plain vp gets {contest.value(labels.index('vp'))}")
        sentence = "; ".join([*clauses, *phrases.not_ranked(point, contest.ranking.aside)])
    table = _table(point, f"{where}, those within that SER first", ["ser", metric], order)
    return Finding(sentence, table, [Panel(results, metric, "ser", contest.marks(), limit)], order)
