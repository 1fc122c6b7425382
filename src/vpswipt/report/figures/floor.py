"""A site from above: the access point, and each device coloured by its harvest over its need."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import offset_copy

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.report.figures.axes import MOST_PANELS
from vpswipt.report.figures.callouts import Callouts
from vpswipt.report.figures.drawing import COLUMN_WIDTH, check_axes, new_figure
from vpswipt.report.figures.lettering import in_font
from vpswipt.report.findings.standings import Standing, standings
from vpswipt.report.quantities import decibels
from vpswipt.report.text_table import shortened
from vpswipt.simulation.results.roster import PLACE
from vpswipt.simulation.results.view import View

_MOST_IN_A_REPORT = 4
_MOST_NAMED = 5
_LONGEST_NAME = 26
_TITLE_WIDTH = 44
_WIDEST_DB = 20
# The hue changes at 0 dB, while the lightness rises all the way, so the order also shows in grey.
_MARGINS = LinearSegmentedColormap.from_list(
    "margin", [(0, "#3d0a00"), (0.5, "#d95f02"), (0.5, "#62abe6"), (1, "#e6f3ff")]
)
# For users and for tags: the marker with a need, the one without, and how much larger they are.
_KINDS = {"user": ("^", "+", 1.35), "tag": ("o", "x", 1.0)}


def plot_floor(results: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Draw a site from above, with each device coloured by its mean harvest over its need.

    Each scheme is drawn at its answer, if the results were sized or the scenario has `require`, and
    otherwise at the highest power. The devices with the least margin are named. If none has a need,
    the colour is the harvest itself.

    Parameters
    ----------
    results : xarray.Dataset
        From `simulate`, `size` or `load_results`, for a scenario with `positions_m` or
        `devices_file`. Each scheme gets a panel. ``results.sel(power_db=...)`` sets the power.
    ax : matplotlib.axes.Axes, optional
        As for `plot`, for one scheme.

    Returns
    -------
    matplotlib.figure.Figure
        Keep it with ``.savefig("floor.pdf")``.

    Examples
    --------
    >>> import vpswipt as vp
    >>> shop = vp.Scenario(
    ...     positions_m=[[2, 1], [4, -2]], frequency_hz=915e6, energy_need_dbm=-20,
    ...     schemes="zf", power_dbm=30, noise_dbm=-90, trials=100,
    ... )
    >>> vp.plot_floor(vp.simulate(shop)).axes[0].get_title()
    'zf at 30 dBm'
    """
    view = View.of(results)
    if not view.devices.have_places:
        raise InputError(
            "results has no fixed places to draw; run with positions_m or devices_file, the same "
            "at every point of a sweep"
        )
    if swept := [name for name in view.varying if name != "power_db"]:
        example = f"{swept[0]}={view[swept[0]].values.tolist()[-1]!r}"
        raise InputError(
            f"a floor map is drawn at one point, but results varies along {' and '.join(swept)}; "
            f"choose, as with results.sel({example})"
        )
    found = standings(view)
    if not found:
        raise InputError(
            "results has no user_harvested_power to draw; run some trials, and keep it"
        )
    if len(found) > MOST_PANELS:
        raise InputError(
            f"a figure has at most {MOST_PANELS} panels, but results has {len(found)} schemes; "
            "choose, as with results.sel(scheme=[...])"
        )
    if ax is None:
        return _figure(found)
    check_axes(ax, len(found), "scheme")
    colours = _colours(found)
    ax.legend(handles=_draw(found[0], ax, colours), fontsize="small")
    _colour_bar(found, colours, [ax])
    return ax.figure.figure


def report_figure(found: Sequence[Standing]) -> Figure:
    """The map of a report, which has the first few schemes."""
    return _figure(found[:_MOST_IN_A_REPORT])


def caption(found: Sequence[Standing]) -> str:
    """What `report_figure` shows, with the names in full."""
    has_needs = found[0].needs.any()
    shown = "mean harvest over its need" if has_needs else "mean harvest"
    parts = [f"Floor map, with each device's {shown}."]
    for standing in found[:_MOST_IN_A_REPORT]:
        names = "; ".join(standing.names[k] for k in _named(standing))
        parts.append(f"{standing.scheme} is {standing.where}. Named, from the worst: {names}.")
    if len(found) > _MOST_IN_A_REPORT:
        parts.append(f"These are the first {_MOST_IN_A_REPORT} of {len(found)} schemes.")
    return " ".join(parts)


def _figure(found: Sequence[Standing]) -> Figure:
    columns = min(len(found), 2)
    rows = -(-len(found) // columns)
    width, depth = (
        np.ptp(np.vstack([_places(found[0]), found[0].results.antennas_m[:, :2]]), axis=0) + 0.5
    )
    height = 0.8 + 2.4 * float(np.clip(depth / width, 0.6, 1.35))
    figure = new_figure(rows, rows * height + 0.35, columns, share=False)
    figure.set_figwidth(columns * COLUMN_WIDTH)
    for spare in figure.axes[len(found) :]:
        spare.remove()
    panels, colours = list(figure.axes), _colours(found)
    for standing, ax in zip(found, panels, strict=True):
        handles = _draw(standing, ax, colours)
        ax.title.set_fontsize(8)
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=3 if columns == 1 else 5,
        fontsize=7,
        frameon=False,
        columnspacing=1.2,
        handletextpad=0.3,
    )
    _colour_bar(found, colours, panels)
    return figure


def _places(standing: Standing) -> RealArray:
    return np.column_stack([standing.results[name].values for name in PLACE[:2]])


def _levels(standing: Standing) -> RealArray:
    """What the colours show. It is NaN for a device without a need, among some that have one."""
    if standing.needs.any():
        return standing.margin_db
    return decibels(standing.harvest, standing.results.unit)


def _named(standing: Standing) -> list[int]:
    """The device that sets the power, and then the lowest: at most half of those with a colour."""
    levels = _levels(standing)
    coloured = int((~np.isnan(levels)).sum())
    most = min(_MOST_NAMED, max(coloured // 2, int((levels < 0).sum()), 1))
    binding = np.flatnonzero(standing.results["user"].values == standing.binding)
    lowest = np.argsort(levels, kind="stable")[:most]
    return list(dict.fromkeys([*binding.tolist(), *lowest.tolist()]))[:_MOST_NAMED]


def _colours(found: Sequence[Standing]) -> ScalarMappable:
    """One scale for all panels. That of margins need not reach the few best devices."""
    levels = np.concatenate([_levels(standing) for standing in found])
    levels = levels[np.isfinite(levels)] if np.isfinite(levels).any() else np.zeros(1)
    if not found[0].needs.any():
        high = math.floor(levels.max()) + 1
        return ScalarMappable(Normalize(max(math.floor(levels.min()), high - 60), high), "viridis")
    reach = math.ceil(np.clip(max(-levels.min(), np.quantile(levels, 0.8)), 3, _WIDEST_DB))
    return ScalarMappable(Normalize(-reach, reach), _MARGINS)


def _colour_bar(found: Sequence[Standing], colours: ScalarMappable, panels: list[Axes]) -> None:
    levels, (low, high) = np.concatenate([_levels(x) for x in found]), colours.get_clim()
    ends = ("neither", "min", "max", "both")[(levels < low).any() + 2 * (levels > high).any()]
    bar = panels[0].figure.colorbar(
        colours, ax=panels, extend=ends, aspect=28 * -(-len(panels) // 2), pad=0.02
    )
    unit = found[0].results.unit
    label = "Harvest over need (dB)" if found[0].needs.any() else f"Harvested power ({unit})"
    size = panels[0].xaxis.label.get_fontsize()
    bar.set_label(label, fontsize=size)
    bar.ax.tick_params(labelsize=size)


def _draw(standing: Standing, ax: Axes, colours: ScalarMappable) -> list[Line2D]:
    """Draw one panel, and give the entries of its legend."""
    places, array = _places(standing), standing.results.antennas_m[:, :2]
    handles = [_draw_access_point(array, ax), *_draw_devices(standing, ax, colours)]
    # Where a name must cover something, let it not be the array or a device that falls short.
    points = np.vstack([places, np.linspace(array[0], array[-1], 5)])
    weights = np.append(np.where(standing.margin_db < 0, 5.0, 1.0), np.full(5, 20.0))
    Callouts(ax, points, weights, {k: _label(standing, k) for k in _named(standing)})
    scheme = in_font(shortened(standing.scheme, 88))
    title = f"{scheme} {in_font(standing.where)}"
    if len(title) > _TITLE_WIDTH:
        parts = scheme, in_font(standing.where)
        title = "\n".join(textwrap.fill(x, _TITLE_WIDTH, break_on_hyphens=False) for x in parts)
    ax.set_title(title, pad=3, parse_math=False, usetex=False)
    ax.set(xlabel="x (m)", ylabel="y (m)", axisbelow=True)
    ax.grid(visible=True, color="0.92", linewidth=0.5)
    ax.tick_params(top=False, right=False)
    # Equal scales may eat into Matplotlib's own margins, but never into the data's limits.
    room = 0.06 * np.ptp(points, axis=0).max()
    ax.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    ax.margins(0)
    ax.set_aspect("equal", adjustable="datalim")
    return handles


def _draw_access_point(array: RealArray, ax: Axes) -> Line2D:
    """A bar as long as the array, with a tip on the side that it faces."""
    ax.plot(*array[[0, -1]].T, color="black", linewidth=2.5, solid_capstyle="projecting", zorder=5)
    look: dict[str, Any] = {"ls": "", "marker": ">", "color": "black", "ms": 6, "mew": 0}
    beside = offset_copy(ax.transData, ax.figure.figure, 3, 0, units="points")
    ax.add_artist(Line2D(*array.mean(axis=0)[:, None], transform=beside, zorder=5, **look))
    return Line2D([], [], label="access point", **look)


def _draw_devices(standing: Standing, ax: Axes, colours: ScalarMappable) -> list[Line2D]:
    """The worst lie on top, so that none is hidden by a neighbour or by the shelf above it."""
    places, levels = _places(standing), _levels(standing)
    is_user, is_plain = standing.results.devices.are_users, np.isnan(levels)
    size = float(np.clip(90 / math.sqrt(len(levels)), 3.0, 6.5))
    is_named = np.isin(np.arange(len(levels)), _named(standing))
    sizes = np.where(is_named, max(size, 5.0), size) * np.where(is_user, _KINDS["user"][2], 1)
    order = [k for k in np.argsort(-levels, kind="stable") if not is_plain[k]]
    markers = [MarkerStyle(_KINDS["user" if is_user[k] else "tag"][0]) for k in order]
    dots = ax.scatter(
        places[order, 0],
        places[order, 1],
        s=sizes[order] ** 2,
        c=np.clip(levels[order], *colours.get_clim()),
        cmap=colours.cmap,
        norm=Normalize(*colours.get_clim()),
        edgecolors="black",
        linewidths=np.where(is_named[order], 1.0, size / 14).tolist(),
        zorder=4,
    )
    dots.set_paths([x.get_path().transformed(x.get_transform()) for x in markers])
    handles = []
    for (kind, (filled, plain, larger)), own in zip(
        _KINDS.items(), (is_user, ~is_user), strict=True
    ):
        if (own & ~is_plain).any():
            look: dict[str, Any] = {"ls": "", "mfc": "0.8", "mec": "black", "mew": 0.5}
            handles.append(Line2D([], [], marker=filled, ms=5 * larger, label=kind, **look))
        if (own & is_plain).any():
            look = {"ls": "", "marker": plain, "color": "0.25", "label": f"{kind}, no need"}
            ax.plot(*places[own & is_plain].T, ms=0.8 * size * larger, mew=size / 6, **look)
            handles.append(Line2D([], [], ms=4 * larger, **look))
    return handles


def _label(standing: Standing, k: int) -> str:
    """A name that the font cannot draw gives way to the device's number."""
    name = shortened(standing.names[k], _LONGEST_NAME)
    if in_font(name) == name:
        return name
    return standing.results.devices.numbered(standing.results["user"].values[k])
