"""What a figure shows, apart from how it is drawn: Matplotlib and pgfplots share these."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from vpswipt.arrays import BoolArray
from vpswipt.report.quantities import decibels
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.values import Values

T = TypeVar("T")

COLOURS = (  # One for each of our schemes, in their order.
    *("000000", "0072B2", "009E73", "D55E00", "777777", "B5529B", "C98600", "3A9BD5"),
    *("8C510A", "6B8E23", "332288", "CC1F3F", "0B6B57", "8856D8", "9A9400", "E377A8"),
    "7A0045",
)
OWN = 10_000
"""The first style for a user's own schemes. These have colours and marks that none of ours has."""
_OWN_COLOURS = ("F0008C", "44B400", "4F5BFF", "00B3B3", "4A5568")
BOUND = -1
"""The style of what no scheme can pass: a bold line of long dashes, without markers."""
LIMIT_LABEL = "unresolved: upper limit"


@dataclass(frozen=True)
class Curve:
    """Points with intervals. A `level` is drawn as a line across the chart, at its one y."""

    label: str
    style: int
    x: Values
    y: Values
    level: bool = False
    marked: bool = True
    name: str = ""
    """The label of its scheme in the results, if it has one."""

    @property
    def resolved(self) -> BoolArray:
        """The points that are drawn as values."""
        return np.isfinite(self.x.value + self.y.value) & ~self.cut_short

    @property
    def cut_short(self) -> BoolArray:
        """The points that are only lower limits. They are not drawn, and the legend says so."""
        return np.isposinf(self.x.high) | np.isposinf(self.y.high)

    @property
    def limits(self) -> BoolArray:
        """The points that are drawn as upper limits."""
        return np.isfinite(self.x.position + self.y.position) & ~(self.resolved | self.cut_short)

    @property
    def colour(self) -> str:
        return "404040" if self.style == BOUND else self.of(COLOURS, _OWN_COLOURS)

    def of(self, ours: Sequence[T], own: Sequence[T]) -> T:
        """The entry for its style, from those for our schemes or for a user's own."""
        entries, place = (ours, self.style) if self.style < OWN else (own, self.style - OWN)
        return entries[place % len(entries)]

    @property
    def legend(self) -> str:
        drawn = self.resolved.any() or self.limits.any()
        aside = " (lower limits left out)" if self.cut_short.any() else ""
        text = one_line(self.label) + (aside or ("" if drawn else " (zero or not measured)"))
        return type(self.label)(text)  # A label stays one.


@dataclass(frozen=True)
class Chart:
    """Curves on one pair of axes. `log` names the logarithmic axes: "x", "y", "xy" or ""."""

    xlabel: str
    ylabel: str
    log: str
    curves: tuple[Curve, ...]
    title: str = ""
    """The title of a panel, in a figure that has several."""
    math: bool = False
    """Whether `$` in the axes' labels starts a formula."""
    ticks: tuple[tuple[float, str], ...] = ()
    """The ticks along x, where the usual ones will not do."""
    limit: str = "y"
    """The axis along which an unresolved point is an upper limit."""
    linear_below: float = 0.0
    """If above 0, x is logarithmic from there on, and 0 lies a decade's width to its left."""
    per_cent: str = ""
    """The axes whose shares are labelled in per cent."""

    def extent(self, axis: str) -> tuple[float, float] | None:
        """What the axis "x" or "y" must show: markers and bars; None if there are none.

        On a log axis, a bar that reaches towards zero runs off the edge instead, and a short axis
        is widened to whole decades so that it has two labels.
        """
        log, ends = axis in self.log, [np.empty(0)]
        for curve in self.curves:
            if axis == "y" or not curve.level:
                v = curve.y if axis == "y" else curve.x
                near = curve.resolved & (v.low > (v.value / 10 if log else -np.inf))
                drawn = curve.resolved | curve.limits
                ends += [v.position[drawn], v.high[curve.resolved], v.low[near]]
        points = np.concatenate(ends)
        points = points[np.isfinite(points)]
        if points.size == 0:
            return (1e-6, 1.0) if log else None
        low, high = float(points.min()), float(points.max())
        if axis == "x" and self.linear_below:
            return low, high
        has_texts = self.ticks and self.ticks[0][1] != f"{self.ticks[0][0]:.10g}"
        if axis == "x" and has_texts and not log:
            return low - 0.4, high + 0.4  # Texts need room at the ends.
        if log and high < 100 * low:
            top = math.ceil(math.log10(high))
            return 10.0 ** min(math.floor(math.log10(low)), top - 1), 10.0**top
        return low, high

    @property
    def has_limits(self) -> bool:
        return any(curve.limits.any() for curve in self.curves)

    @property
    def is_resolved(self) -> bool:
        """Whether any scheme has a value in it, and not just an upper limit."""
        return any(curve.resolved.any() for curve in self.curves if not curve.level)


Panels = list[Chart]
"""The charts of one figure. They have the same axes, and curves for the same schemes."""


def joined(panels: Panels) -> Chart:
    """One chart with the curves of all the panels, from which their common extent comes."""
    return replace(panels[0], curves=tuple(curve for chart in panels for curve in chart.curves))


def panel_columns(panels: Panels) -> int:
    """How many panels stand side by side."""
    return len(panels) if len(panels) <= 3 else 2


def in_decibels(watts: Values, unit: str) -> Values:
    levels = watts.map(lambda x: decibels(x, unit))
    return replace(levels, value=np.where(np.isfinite(levels.value), levels.value, np.nan))
