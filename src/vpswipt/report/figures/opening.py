"""The figure with which a report opens: its conclusion, with the limit and the answer drawn in."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vpswipt.report.figures.charts import BOUND, Chart, Curve
from vpswipt.report.figures.drawing import add_legend, draw, new_figure
from vpswipt.report.figures.lettering import LITERAL, in_font
from vpswipt.report.figures.panels import sweep_panels, tradeoff_chart
from vpswipt.report.findings import phrases
from vpswipt.report.findings.finding import Finding, Mark, Panel
from vpswipt.report.quantities import decibels, watt_unit
from vpswipt.report.selection import is_common
from vpswipt.report.text_table import shortened, wrap
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values

_MOST_SCHEMES = 10
_LIMIT_COLOUR = "#555555"


class Opening(NamedTuple):
    """The panels in which something is resolved, each with its chart."""

    panels: list[tuple[Panel, Chart]]
    left_out: int
    """How many schemes are not drawn."""

    @classmethod
    def of(cls, finding: Finding) -> "Opening":
        pairs = [(panel, _chart(panel)) for panel in finding.panels]
        pairs = [(x, chart) for x, chart in pairs if chart.is_resolved or _has_answer(x, chart)]
        if not pairs or pairs[0][0].is_tradeoff:
            return cls(pairs, 0)
        labels = pairs[0][0].results.labels
        ranked = list(dict.fromkeys([*(labels[row] for row in finding.order), *labels]))
        # A panel of errors lacks the schemes without data, which could shift the others' styles.
        styles = {x.label: x.style for _, chart in pairs for x in chart.curves}
        shown = [label for label in ranked if label in styles]
        charts = []
        for panel, chart in pairs:
            curves = {x.label: replace(x, style=styles[x.label]) for x in chart.curves}
            kept = tuple(curves[x] for x in shown[:_MOST_SCHEMES] if x in curves)
            # In rows there is a place only for points, and a bound across a rate is none.
            kept += tuple(x for x in chart.curves if x.style == BOUND and (panel.along or not kept))
            own = replace(chart, curves=kept)
            charts.append((panel, own if panel.along else _in_rows(own)))
        return cls(charts, max(len(shown) - _MOST_SCHEMES, 0))

    def caption(self) -> str:
        """What the figure's marks mean."""
        marks = [mark for panel, _ in self.panels for mark in panel.marks]
        names = phrases.listed([phrases.noun(x.results, x.metric) for x, _ in self.panels])
        if (first := self.panels[0][0]).is_tradeoff:
            names += f" against its {phrases.noun(first.results, str(first.along))}"
        parts = [f"Each scheme's {names}, with 95 % intervals."]
        if any(panel.limit is not None for panel, _ in self.panels):
            parts.append("The broad grey line is the limit.")
        if any(mark.is_winner for mark in marks):
            parts.append("A star marks a winner, whose interval is clear of every rival's.")
        if not all(mark.is_winner for mark in marks):
            is_power = any(mark.power_db is not None for mark in marks)
            ringed = "the power that a scheme needs" if is_power else "the value quoted"
            parts.append(f"A ring marks {ringed}.")
        if self.left_out:
            parts.append(f"{self.left_out} more schemes are not drawn.")
        return " ".join(parts)

    def figure(self) -> Figure:
        """The panels, one above another."""
        count, is_in_rows = len(self.panels), not self.panels[0][0].along
        rows = sum(len(chart.curves) for _, chart in self.panels)
        height = 0.75 * count + 0.3 * rows if is_in_rows else 1.2 + 1.35 * count
        figure = new_figure(count, height, share=not is_in_rows)
        for ax, (panel, chart) in zip(figure.axes, self.panels, strict=True):
            draw(chart, ax)
            if is_in_rows:
                _name_rows(ax, chart)
            else:
                ax.margins(y=0.14)
                ax.xaxis.label.set_visible(ax is figure.axes[-1])
                ax.set_ylabel(textwrap.fill(chart.ylabel, 44 if count == 1 else 27), **LITERAL)
            _draw_limit(ax, panel)
            if panel.along == "mounts":
                _mark_failing_counts(ax, panel, chart)
        for ax, (panel, chart) in zip(figure.axes, self.panels, strict=True):
            for mark in panel.marks:
                _draw_mark(ax, panel, chart, mark)
        if not is_in_rows:
            _share_legend(figure.axes)
            add_legend(figure)
        return figure


def _has_answer(panel: Panel, chart: Chart) -> bool:
    """Upper limits alone can show that a limit is met."""
    return chart.has_limits and any(mark.power_db is not None for mark in panel.marks)


def _chart(panel: Panel) -> Chart:
    if panel.is_tradeoff:
        return tradeoff_chart(panel.results, str(panel.along), panel.metric)
    (chart,) = sweep_panels(panel.results, panel.metric, panel.along or "power_db")
    label = chart.ylabel.replace(" per user", "") if panel.label else chart.ylabel
    return replace(chart, ylabel=label + panel.label)


def _in_rows(chart: Chart) -> Chart:
    """A chart of one point for each scheme, turned on its side."""
    curves = tuple(
        Curve(x.label, x.style, x.y, Values.exact(np.full(1, float(row))))
        for row, x in enumerate(chart.curves)
    )
    log, shares = ("x" * ("y" in axes) for axes in (chart.log, chart.per_cent))
    return Chart(chart.ylabel, "", log, curves, limit="x", per_cent=shares)


def _name_rows(ax: Axes, chart: Chart) -> None:
    names = [in_font(shortened(one_line(x.label), 60)) for x in chart.curves]
    ax.set_yticks(range(len(names)), ["\n".join(wrap(x, 24)) for x in names], fontsize=7, **LITERAL)
    ax.set_ylim(len(names) - 0.5, -0.9)
    ax.set_xlabel(textwrap.fill(chart.xlabel, 36), **LITERAL)
    ax.margins(x=0.1)


def _on_axis(panel: Panel, metric: str, value: float) -> float:
    display = panel.results.display(metric)
    unit = panel.results.unit if display.unit == "W" else "dB"
    return float(decibels(value, unit)) if display.axis == "db" else value


def _draw_limit(ax: Axes, panel: Panel) -> None:
    """The limit, and the powers above a cap."""
    if panel.limit is None:
        return
    metric = str(panel.along) if panel.is_tradeoff else panel.metric
    line = ax.axvline if panel.is_tradeoff or not panel.along else ax.axhline
    place, label = _on_axis(panel, metric, panel.limit), "limit" if panel.along else "_"
    line(place, color=_LIMIT_COLOUR, lw=3, alpha=0.4, label=label, zorder=1.8)
    ax.autoscale_view()
    left, right = ax.get_xlim()
    if (cap := panel.cap_db + panel.results.offset_db) < right:
        ax.axvspan(cap, right, color=_LIMIT_COLOUR, alpha=0.12, lw=0, label="above the cap")
        ax.set_xlim(left, right)


def _mark_failing_counts(ax: Axes, panel: Panel, chart: Chart) -> None:
    """A count with no answer has no point, so a band says that it was tried."""
    counts = panel.results["mounts"].values
    for count in counts[np.isnan([x.y.position for x in chart.curves]).all(axis=0)]:
        ax.axvspan(count - 0.3, count + 0.3, color=_LIMIT_COLOUR, alpha=0.12, lw=0)
        look: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "center", "fontsize": 7}
        ax.text(count, 0.5, "no power found", transform=ax.get_xaxis_transform(), **look)
    ax.set_xlim(counts.min() - 0.5, counts.max() + 0.5)


def _place(panel: Panel, chart: Chart, mark: Mark) -> tuple[float, float] | None:
    """Where a mark goes, if its scheme is drawn."""
    if panel.is_tradeoff:
        point = panel.results.isel(scheme=mark.row, power_db=0)
        x = float(point.values(str(panel.along)).position)
        watts = float(point[panel.metric])
        if point.unit == "dB":
            return x, float(decibels(watts))
        return x, watts / watt_unit(float(panel.results[panel.metric].max()))[0]
    curve = {x.label: x for x in chart.curves}.get(panel.results.labels[mark.row])
    if not (curve := chart.curves[0] if is_common(panel.results, panel.metric) else curve):
        return None
    if mark.power_db is not None and panel.limit is not None:
        return mark.power_db + panel.results.offset_db, _on_axis(panel, panel.metric, panel.limit)
    return float(curve.x.position[mark.point]), float(curve.y.position[mark.point])


def _draw_mark(ax: Axes, panel: Panel, chart: Chart, mark: Mark) -> None:
    if (place := _place(panel, chart, mark)) is None or not np.isfinite(place).all():
        return
    look: dict[str, Any] = {"marker": "o", "ms": 8, "mfc": "none"}
    if mark.is_winner:
        look = {"marker": "*", "ms": 11, "mfc": "#FFD23F"}
    ax.add_artist(Line2D(*np.transpose([place]), mec="black", mew=0.6, zorder=5, **look))
    if not mark.text:
        return
    if mark.power_db is not None:
        ax.axvline(place[0], color="0.3", lw=0.6, ls="--", zorder=1.8)
    if panel.along:  # Above the axes, the text can hide no curve.
        text = textwrap.fill(in_font(mark.text), 42, max_lines=3)
        ax.set_title(text, fontsize=8, pad=4, **LITERAL)


def _share_legend(axes: Sequence[Axes]) -> None:
    """Give the first panel, whose legend is shown, the entries that only the others have."""
    for ax in axes[1:]:
        known = axes[0].get_legend_handles_labels()[1]
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            if label not in known and isinstance(handle, Line2D):
                entry = Line2D([], [])
                entry.update_from(handle)
                axes[0].add_line(entry)
