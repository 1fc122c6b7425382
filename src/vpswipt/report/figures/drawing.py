"""Charts as Matplotlib figures, one column wide, that also read in greyscale.

Figures are made without pyplot, so they need no display and touch no global state.
"""

import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWNBASE, CARETLEFTBASE, MarkerStyle
from matplotlib.ticker import NullFormatter, NullLocator
from matplotlib.transforms import offset_copy

from vpswipt.errors import InputError
from vpswipt.report.figures.charts import (
    BOUND,
    LIMIT_LABEL,
    Chart,
    Curve,
    Panels,
    joined,
    panel_columns,
)
from vpswipt.report.figures.labels import relabelled
from vpswipt.report.figures.lettering import (
    LITERAL,
    axis_label,
    in_font,
    keep_as_text,
    legend_label,
)
from vpswipt.report.figures.panels import sweep_panels, tradeoff_chart
from vpswipt.report.figures.rendering import render
from vpswipt.simulation.results.view import View
from vpswipt.units import per_cent

COLUMN_WIDTH = 3.5  # inches, as in a two-column journal
_HEIGHT = 2.6
# The dashes' number has no factor in common with that of the colours, so no two curves look alike.
_MARKERS = ("s", "o", "D", "^", "X", "v", "*", "P", "p", "<", ">", "s", "o", "D", "^", "X", "h")
_OWN_MARKERS: tuple[Any, ...] = ((6, 2, 0), "1", "x", "2")
_DASHES = ((), (), (5, 1.5), (5, 1.2, 1, 1.2), (1, 1.2))


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure although pyplot does not know of it."""
        return render(self, "png", dpi=150)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Saves for print: journals refuse Matplotlib's default Type 3 fonts, and 100 dpi."""
        if matplotlib.rcParams["savefig.dpi"] == "figure":
            kwargs.setdefault("dpi", 300)
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **kwargs)

    def show(self, warn: bool = True) -> None:
        raise InputError(
            "this figure has no window; for one, pass ax=plt.gca() and then call plt.show()"
        )


def plot(
    results: xr.Dataset,
    metric: str = "ser",
    ax: Axes | None = None,
    *,
    x: str | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draw a metric for each scheme, with 95 % intervals.

    An unresolved point is a hollow marker with an arrow, at the upper end of its interval. A
    scheme that carries no data is left out of the error rates. If the results have `sum_capacity`,
    a plot of a rate has that too, over the number of users, as the bound.

    Parameters
    ----------
    results : xarray.Dataset
        From `simulate`, `sweep` or `load_results`. A second dimension that varies gives panels.
    metric : str
        Any in the results, such as "ser" or "harvested_power". One such as "user_ser" gets a panel
        for each user, as do "harvested_power_cdf" and "sinr_cdf".
    ax : matplotlib.axes.Axes, optional
        Axes of your own, for a window or a panel. Without them pyplot is left alone.
    x : str, optional
        A dimension such as "antennas", "ebn0_db", or another metric. By default, the one
        dimension that varies.
    labels : dict, optional
        Your own text for any scheme, such as ``{"vp-beam": "Proposed"}``, and under the keys
        "xlabel" and "ylabel" for the axes. Between two dollar signs stands a formula. No colour
        changes.

    Returns
    -------
    matplotlib.figure.Figure
        Keep it with ``.savefig("ser.pdf")``.

    Examples
    --------
    >>> import vpswipt as vp
    >>> results = vp.simulate(vp.Scenario(schemes="zf", trials=100))
    >>> vp.plot(results, "rate", x="ebn0_db").axes[0].get_xlabel()
    'Eb/N0 at the transmitter (dB)'
    """
    view = View.of(results)
    return chart_figure(relabelled(sweep_panels(view, metric, x), labels, view), ax)


def plot_tradeoff(
    results: xr.Dataset,
    metric: str = "ser",
    ax: Axes | None = None,
    *,
    power: str = "harvested_power",
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draw harvested power against another metric, at one transmit power.

    Parameters
    ----------
    results : xarray.Dataset
        From `tradeoff`, or one power of `simulate`.
    metric : str
        Such as "ser" or "rate".
    ax : matplotlib.axes.Axes, optional
        As for `plot`.
    power : str, a metric in watts
        "harvested_power", or "weakest_harvested_power".
    labels : dict, optional
        As for `plot`. A family's curve goes by its bare name.

    Returns
    -------
    matplotlib.figure.Figure
        With a curve for each scheme that has a grid, and a point for each other.

    Examples
    --------
    >>> import vpswipt as vp
    >>> results = vp.simulate(vp.Scenario(schemes="zf", power_db=10, trials=100))
    >>> vp.plot_tradeoff(results).axes[0].get_xlabel()
    'Symbol error rate at 10 dB'
    """
    view = View.of(results)
    return chart_figure(relabelled([tradeoff_chart(view, metric, power)], labels, view), ax)


def chart_figure(panels: Panels, ax: Axes | None = None) -> Figure:
    """The panels and their legend, on `ax` or else on a new figure."""
    if ax is None:
        return _panel_figure(panels)
    check_axes(ax, len(panels), "user")
    draw(panels[0], ax)
    keep_as_text(ax.legend(fontsize="small"))
    return ax.figure.figure  # the whole figure, also where `ax` lies in a subfigure


def check_axes(ax: object, panels: int, along: str) -> None:
    """Refuse a user's `ax` unless it can hold the figure, whose panels lie `along` a dimension."""
    if not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}; give one Axes, such as plt.gca()")
    if panels > 1:
        raise InputError(
            f"this figure has {panels} panels, and ax holds one; leave ax out, or choose "
            f"one, as with results.sel({along}=...)"
        )


def _panel_figure(panels: Panels) -> Figure:
    """Panels in rows, with the same axes."""
    columns = panel_columns(panels)
    rows = -(-len(panels) // columns)
    figure = new_figure(rows, _HEIGHT if rows == 1 else 0.5 + 1.45 * rows, columns)
    for index, ax in enumerate(list(figure.axes)):
        if index >= len(panels):
            ax.remove()
            continue
        draw(panels[index], ax)
        title = textwrap.fill(in_font(panels[index].title), 54 // columns, max_lines=3)
        ax.set_title(title, fontsize=8 if columns < 3 else 7, pad=3, **LITERAL)
        ax.tick_params(labelbottom=index + columns >= len(panels))
    if len(panels) > 1:
        _label_once(figure, columns)
    if joined(panels).has_limits and not panels[0].has_limits:
        _explain_limits(figure.axes[0])
    add_legend(figure)
    return figure


def _label_once(figure: Figure, columns: int) -> None:
    """Keep one label for each axis: under the last row, and beside the first column."""
    axes = figure.axes
    for ax in axes if columns == 2 and not axes[0].xaxis.label.get_parse_math() else ():
        ax.xaxis.label.set_text(textwrap.fill(ax.get_xlabel(), 26, max_lines=3))
    for ax in axes:
        ax.xaxis.label.set_visible((columns < 3 and ax in axes[-columns:]) or ax is axes[-2])
        ax.yaxis.label.set_visible(len(axes) == columns and ax is axes[0])
    if len(axes) > columns:
        label = axes[0].yaxis.label
        figure.supylabel(
            label.get_text(), fontsize=8, parse_math=label.get_parse_math(), usetex=False
        )


def new_figure(
    panels: int = 1, height: float = _HEIGHT, columns: int = 1, share: bool = True
) -> Figure:
    """An empty figure with so many rows of panels, which share x. Columns share y too."""
    figure = _Figure((COLUMN_WIDTH, height), layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    for ax in figure.subplots(
        panels, columns, sharex=share, sharey=share and columns > 1, squeeze=False
    ).flat:
        ax.tick_params(which="both", labelsize=8, direction="in", top=True, right=True)
        ax.xaxis.label.set_fontsize(8)
        ax.yaxis.label.set_fontsize(8)
    return figure


def draw(chart: Chart, ax: Axes) -> None:
    """Draw the curves, each labelled for a legend."""
    literal = {} if chart.math else LITERAL
    for write, text, width in (ax.set_xlabel, chart.xlabel, 56), (ax.set_ylabel, chart.ylabel, 44):
        label, options = axis_label(text, width, literal)
        write(label, **options)
    ax.set_axisbelow(True)
    ax.set(**{f"{name}scale": "log" for name in chart.log})
    if chart.linear_below:
        ax.set_xscale("symlog", linthresh=chart.linear_below, linscale=0.9)
        ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(visible=True, color="0.88", linewidth=0.5)
    for curve in chart.curves:
        _draw_curve(curve, ax, chart.limit)
    if chart.has_limits:
        _explain_limits(ax)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if extent := chart.extent(name):
            ax.update_datalim(np.transpose([extent] * 2), name == "x", name == "y")
        if name in chart.log:
            axis.set_minor_formatter(NullFormatter())
        if name in chart.per_cent:
            axis.set_major_formatter(lambda share, _: per_cent(share))
    if chart.ticks:
        places, texts = zip(*chart.ticks, strict=True)
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if max(map(len, texts)) > 5 else {}
        ax.set_xticks(
            places, [textwrap.fill(x, 24, max_lines=2) for x in texts], **literal, **slant
        )
    ax.autoscale_view()


def _explain_limits(ax: Axes) -> None:
    ax.add_line(Line2D([], [], ls="", marker="o", ms=4, c="0.3", mfc="w", label=LIMIT_LABEL))


def add_legend(figure: Figure) -> None:
    """Put the first panel's legend below the panels, and make the figure taller to hold it."""
    entries = len(figure.axes[0].get_legend_handles_labels()[1])
    for columns in (4 if entries == 4 else 3, 2, 1):
        legend = figure.axes[0].legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=figure.transFigure,
            ncols=columns,
            fontsize=7,
            frameon=False,
            columnspacing=1.0,
            handlelength=2.6,
            handletextpad=0.5,
            labelspacing=0.35,
            borderaxespad=0.1,
        )
        keep_as_text(legend)
        box = legend.get_window_extent()
        if box.width < 0.99 * figure.bbox.width:
            break
    legend.set_in_layout(False)
    height, extra = figure.get_figheight(), box.height / figure.dpi
    figure.set_figheight(height + extra)
    share = extra / (height + extra)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))


def _draw_curve(curve: Curve, ax: Axes, limit: str) -> None:
    colour, label = f"#{curve.colour}", legend_label(curve.legend)
    is_bound = curve.style == BOUND
    width, dashes = (1.6, (5, 1.5)) if is_bound else (1, curve.of(_DASHES, _DASHES[1:4]))
    if curve.level and curve.resolved.any():
        line = (0, dashes) if is_bound else ":"
        ax.axhline(curve.y.value[0], color=colour, linewidth=width, linestyle=line, label=label)
        return
    marker = curve.of(_MARKERS, _OWN_MARKERS) if curve.marked else ""
    size, stroke = curve.of([({"s": 3.0, "D": 2.8, "*": 5.0}.get(marker, 3.6), 0.6)], [(4.6, 1.0)])
    size *= 1.5 if curve.x.value.size == 1 else 1
    look: dict[str, Any] = {"color": colour, "marker": marker, "ms": size, "mew": stroke}
    x, y, shown = curve.x, curve.y, curve.resolved
    ax.plot(
        np.where(shown, x.value, np.nan),
        np.where(shown, y.value, np.nan),
        linewidth=width,
        linestyle="" if shown.size == 1 else (0, dashes) if dashes else "-",
        zorder=3 if shown.size == 1 else 2,
        label=label,
        **look,
    )
    # An interval may reach 0 or −inf: its bar runs off the axes instead of stretching them.
    floor = np.maximum(y.low, y.value - 1000) if np.isneginf(y.low).any() else y.low
    bars = np.array([[x.low, y.value, x.high, y.value], [x.value, floor, x.value, y.high]])
    segments = bars[..., shown].transpose(0, 2, 1).reshape(-1, 2, 2)
    ax.add_collection(LineCollection(list(segments), colors=colour, linewidths=0.7), autolim=False)
    if curve.limits.any():
        at = x.position[curve.limits], y.position[curve.limits]
        ax.plot(*at, linestyle="", mfc="white", **look)
        dx, dy = (-3, 0) if limit == "x" else (0, -3)
        tip = MarkerStyle(CARETLEFTBASE if limit == "x" else CARETDOWNBASE)
        beside = offset_copy(ax.transData, ax.figure.figure, dx, dy, units="points")
        ax.add_artist(Line2D(*at, ls="", marker=tip, ms=2.5, mew=0, color=colour, transform=beside))
