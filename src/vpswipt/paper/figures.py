"""The paper's four figures, and those that go beyond it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from vpswipt import theory
from vpswipt.paper import readings
from vpswipt.paper.experiments import (
    BEAM,
    EH,
    ETAS,
    LARGE,
    MAX_OFFSETS,
    NAMES,
    SCHEMES,
    SETUPS,
    SMALL,
    SWIPT,
    TOP_DB,
    VP,
    ZF,
    Evidence,
    Setup,
    vp_eh,
    vp_swipt,
)
from vpswipt.report import plot_tradeoff
from vpswipt.report.figures.charts import Chart, Curve, in_decibels
from vpswipt.report.figures.drawing import add_legend, draw, new_figure
from vpswipt.report.figures.panels import sweep_panels
from vpswipt.simulation.results.values import Values
from vpswipt.simulation.results.view import View

# Theory lies under the simulation.
_BAND: dict[str, Any] = {"linewidth": 4, "zorder": 1, "solid_capstyle": "butt"}


def _chart(results: xr.Dataset, metric: str, schemes: tuple[str, ...] = SCHEMES) -> Chart:
    """A sweep under the paper's names."""
    (chart,) = sweep_panels(View(results.sel(scheme=list(schemes))), metric)
    return replace(chart, curves=tuple(replace(c, label=NAMES[c.label]) for c in chart.curves))


def ser(evidence: Evidence, top_db: float = 40) -> Figure:
    results = evidence.errors.sel(power_db=slice(0, top_db))
    if top_db > 40:
        results = results.sel(power_db=results["power_db"] % 5 == 0)
    figure = new_figure()
    ax = figure.axes[0]
    draw(_chart(results, "ser"), ax)
    power_db = np.linspace(0, top_db, 81)
    exact = theory.zf_ser(SMALL.size, SMALL.size, SMALL.qam, 10 ** (power_db / 10))
    ax.plot(power_db, exact, color="0.8", label="ZF, exact", **_BAND)
    add_legend(figure)
    return figure


def harvested_power(evidence: Evidence, setup: Setup) -> Figure:
    """The paper's plot, and below it the same over P, where the curves can be told apart."""
    chart = _chart(evidence.harvest[setup], "harvested_power")
    power_db = evidence.harvest[setup]["power_db"].values
    zf = 10 * np.log10(theory.zf_harvested_power(setup.size, setup.size, 1))
    eh, vp = readings.beam_limit(setup).value, readings.vp_approximation(evidence, setup).value
    figure = new_figure(2, height=3.9)
    labels = ("Harvested power per user (dB)", "Relative to $P$ (dB)")
    for ax, ylabel, shift in zip(figure.axes, labels, (0 * power_db, power_db), strict=True):
        curves = tuple(
            replace(curve, y=curve.y.map(partial(np.add, -shift))) for curve in chart.curves
        )
        draw(replace(chart, ylabel=ylabel, curves=curves, math=True), ax)
        base = power_db - shift
        ax.plot(power_db, base + zf, color="0.8", label="ZF, exact", **_BAND)
        ax.plot(power_db, base + vp, ":", c="#0072B2", lw=1.4, label=r"$\mathcal{E}_\mathrm{VP}$")
        ax.plot(power_db, base + eh, color="#F8DCC0", label=r"$\mathcal{E}_\mathrm{EH}$", **_BAND)
        ax.label_outer()
    add_legend(figure)
    return figure


def _over_rows(results: xr.Dataset, metric: str, rows: list[str], x: ArrayLike, name: str) -> Curve:
    """Schemes at one power as a single curve over `x`, with the label and style of `name`."""
    y = View(results.sel(scheme=rows)).values(metric)
    y = in_decibels(y, "dB") if metric == "harvested_power" else y
    return Curve(NAMES[name], SCHEMES.index(name), Values.exact(np.asarray(x, dtype=float)), y)


def eta(evidence: Evidence) -> Figure:
    results = evidence.tradeoff.isel(power_db=0)
    fixed = (ZF, VP, EH, BEAM)
    rows = [f"vp-swipt:eta={value}" for value in ETAS]
    figure = new_figure(2, height=3.9)
    panels = (
        ("ser", "(a) Symbol error rate", "y"),
        ("harvested_power", "(b) Harvested power (dB)", ""),
    )
    for ax, (metric, ylabel, log) in zip(figure.axes, panels, strict=True):
        curves = [_over_rows(results, metric, [name] * 2, [0, 1], name) for name in fixed]
        curves.insert(2, _over_rows(results, metric, rows, ETAS, SWIPT))
        draw(Chart(r"$\eta$", ylabel, log, tuple(curves), math=True), ax)
        ax.label_outer()
    add_legend(figure)
    return figure


def max_offset(evidence: Evidence) -> Figure:
    figure = new_figure(2, height=3.9)
    ends = [MAX_OFFSETS[0], MAX_OFFSETS[-1]]
    for ax, setup in zip(figure.axes, SETUPS, strict=True):
        results, metric = evidence.harvest[setup].sel(power_db=0), "harvested_power"
        curves = (
            _over_rows(results, metric, [VP] * 2, ends, VP),
            _over_rows(results, metric, list(map(vp_swipt, MAX_OFFSETS)), MAX_OFFSETS, SWIPT),
            _over_rows(results, metric, list(map(vp_eh, MAX_OFFSETS)), MAX_OFFSETS, EH),
            replace(_over_rows(results, metric, [BEAM], [1], BEAM), level=True),
        )
        draw(Chart("max_offset", f"{setup}: harvested over $P$ (dB)", "x", curves, math=True), ax)
        ax.set_xticks(MAX_OFFSETS, list(map(str, MAX_OFFSETS)))
        ax.set_xticks([], minor=True)
        ax.set_xlim(ends[0] / 1.15, ends[1] * 1.15)
        ax.label_outer()
    add_legend(figure)
    return figure


def outage(evidence: Evidence) -> Figure:
    results = evidence.errors.sel(power_db=evidence.errors["power_db"] % 5 == 0)
    figure = new_figure()
    ax = figure.axes[0]
    draw(_chart(results, "outage", (ZF, VP, SWIPT, EH)), ax)
    power_db = np.arange(0, TOP_DB + 0.5, 0.5)
    curves = np.array(readings.outage_curves(power_db))
    published, floor = np.where(curves > 1e-60, curves, np.nan)
    ax.plot(power_db, published, color="#B5529B", lw=1.4, dashes=(1, 1), label="As published")
    ax.plot(power_db, floor, color="0.7", label="True lower bound", **_BAND)
    ax.set_ylim(1e-24, 10)
    add_legend(figure)
    return figure


# By the stems of `captions.CAPTIONS`, and with the slowest first.
FIGURES: dict[str, Callable[[Evidence], Figure]] = {
    "outage": outage,
    "fig2": lambda evidence: harvested_power(evidence, SMALL),
    "fig3": eta,
    "fig4": lambda evidence: harvested_power(evidence, LARGE),
    "max_offset": max_offset,
    "tradeoff": lambda evidence: plot_tradeoff(evidence.tradeoff),
    "fig1": ser,
    "slopes": lambda evidence: ser(evidence, TOP_DB),
}
