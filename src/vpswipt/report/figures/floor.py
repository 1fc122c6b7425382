"""A site from above: its place, and each device coloured by its harvest over its need."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.report.figures.axes import MOST_PANELS
from vpswipt.report.figures.callouts import Callouts
from vpswipt.report.figures.coverage import Coverage
from vpswipt.report.figures.crowd import Crowd
from vpswipt.report.figures.drawing import COLUMN_WIDTH, check_axes, new_figure
from vpswipt.report.figures.fittings import Fittings, frame_of
from vpswipt.report.figures.lettering import in_font
from vpswipt.report.findings.standings import Standing, standings
from vpswipt.report.quantities import decibels
from vpswipt.report.text_table import shortened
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
_KINDS = {"user": ("^", "+", 1.2), "tag": ("o", "x", 1.0)}


def plot_floor(results: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Draw a site from above, with each device coloured by its mean harvest over its need.

    Each scheme is drawn at its answer, if the results were sized or the scenario has `require`, and
    otherwise at the highest power. The devices with the least harvest over need are named. If none
    has a need, the colour is the harvest itself. The map also has the walls, the access points
    and, in grey, the power that a beam could put at each spot.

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
    ax.legend(handles=_draw_all(found, [ax], "right"), fontsize=6, labelspacing=0.6)
    return ax.figure.figure


def report_figure(found: Sequence[Standing]) -> Figure:
    """The map of a report, which has the first few schemes."""
    return _figure(found[:_MOST_IN_A_REPORT])


def caption(found: Sequence[Standing]) -> str:
    """What `report_figure` shows, with the names in full."""
    shown = "mean harvest over need" if found[0].needs.any() else "mean harvest"
    parts = [f"Floor map, with each device's {shown}."]
    parts += Coverage([Fittings.of(x) for x in found[:_MOST_IN_A_REPORT]]).sentences()
    parts += ["The greys leave out the surface."] * bool(Fittings.of(found[0]).panel)
    for standing in found[:_MOST_IN_A_REPORT]:
        names = "; ".join(standing.names[k] for k in _named(standing))
        parts.append(f"{standing.scheme} is {standing.where}. Named, from the worst: {names}.")
    if len(found) > _MOST_IN_A_REPORT:
        parts.append(f"These are the first {_MOST_IN_A_REPORT} of {len(found)} schemes.")
    return " ".join(parts)


def _figure(found: Sequence[Standing]) -> Figure:
    columns = min(len(found), 2)
    rows = -(-len(found) // columns)
    width, depth = np.ptp(frame_of([Fittings.of(x) for x in found]), axis=0)
    figure = new_figure(rows, 3 * rows, columns, share=False)
    figure.set_figwidth(columns * COLUMN_WIDTH)
    for spare in figure.axes[len(found) :]:
        spare.remove()
    for ax in figure.axes:
        ax.xaxis.labelpad = ax.yaxis.labelpad = 1
    panels = list(figure.axes)
    is_wide = depth < 0.9 * width
    handles = _draw_all(found, panels, "bottom" if is_wide else "right")
    for ax in panels:
        ax.title.set_fontsize(8)
    look: dict[str, Any] = {"columnspacing": 0.9, "handletextpad": 0.5, "labelspacing": 0.6}
    for across in range(4 * columns, 0, -1):
        legend = figure.legend(
            handles=handles, loc="outside lower center", ncols=across, fontsize=6, **look
        )
        legend.set_frame_on(False)
        box = legend.get_window_extent()
        if box.width < figure.bbox.width or across == 1:
            break
        legend.remove()
    # In inches: each row's map with its title and axis, and then the colour bar and the legend.
    lines = max(ax.get_title().count("\n") for ax in panels) + 1
    each = (3.1 if is_wide else 2.9 - 0.6 / columns) * depth / width + 0.45 + 0.14 * lines
    figure.set_figheight(rows * each + 0.5 * is_wide + box.height / figure.dpi + 0.1)
    return figure


def _draw_all(found: Sequence[Standing], panels: list[Axes], bar_side: str) -> list[Artist]:
    """Draw the panels to the same scales, and give the entries of their legend."""
    fittings = [Fittings.of(x) for x in found]
    colours, coverage = _colours(found), Coverage(fittings)
    heaviest = max(x.walls.losses_db.max(initial=0) for x in fittings)
    handles: list[Artist] = []
    for k, (standing, own, ax) in enumerate(zip(found, fittings, panels, strict=True)):
        crowd = Crowd(ax, own.devices_m[:, :2], own.walls)
        access_points = own.draw_access_points(ax)
        handles += _draw_devices(standing, ax, colours, crowd)
        callouts = Callouts(ax, crowd)
        handles += [*coverage.draw(k, ax, callouts), *access_points, *own.draw_walls(ax, heaviest)]
        handles += own.draw_panel(ax)
        for device in _named(standing):
            callouts.name(device, _label(standing, device))
        own.call_out(callouts)
        _draw_frame(standing, ax, coverage.frame)
    _colour_bar(found, colours, panels, bar_side)
    return list({x.get_label(): x for x in handles}.values())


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
    """One scale for all panels. Where there are needs, it may not reach the few best devices."""
    levels = np.concatenate([_levels(standing) for standing in found])
    levels = levels[np.isfinite(levels)] if np.isfinite(levels).any() else np.zeros(1)
    if not found[0].needs.any():
        high = math.floor(levels.max()) + 1
        return ScalarMappable(Normalize(max(math.floor(levels.min()), high - 60), high), "viridis")
    reach = math.ceil(np.clip(max(-levels.min(), np.quantile(levels, 0.8)), 3, _WIDEST_DB))
    return ScalarMappable(Normalize(-reach, reach), _MARGINS)


def _colour_bar(
    found: Sequence[Standing], colours: ScalarMappable, panels: list[Axes], side: str
) -> None:
    levels, (low, high) = np.concatenate([_levels(x) for x in found]), colours.get_clim()
    ends = ("neither", "min", "max", "both")[(levels < low).any() + 2 * (levels > high).any()]
    bar = panels[0].figure.colorbar(
        colours,
        ax=panels,
        location=side,
        extend=ends,
        aspect=36,
        pad=0.02,
        shrink=0.5 if side == "bottom" and len(panels) > 1 else 1.0,
    )
    unit = found[0].results.unit
    label = "Harvest over need (dB)" if found[0].needs.any() else f"Harvested power ({unit})"
    size = panels[0].xaxis.label.get_fontsize()
    bar.set_label(label, fontsize=size, labelpad=2)
    bar.ax.tick_params(labelsize=size)


def _draw_frame(standing: Standing, ax: Axes, frame: RealArray) -> None:
    scheme = in_font(shortened(standing.scheme, 88))
    title = f"{scheme} {in_font(standing.where)}"
    if len(title) > _TITLE_WIDTH:
        parts = scheme, in_font(standing.where)
        title = "\n".join(textwrap.fill(x, _TITLE_WIDTH, break_on_hyphens=False) for x in parts)
    ax.set_title(title, pad=3, parse_math=False, usetex=False)
    ax.set(xlabel="x (m)", ylabel="y (m)", xlim=frame[:, 0], ylim=frame[:, 1], aspect="equal")
    ax.tick_params(top=False, right=False, direction="out", length=2, pad=2)


def _draw_devices(
    standing: Standing, ax: Axes, colours: ScalarMappable, crowd: Crowd
) -> list[Line2D]:
    """The worst keep their places in a crowd, and lie on top where there is no room."""
    places, levels = crowd.places, _levels(standing)
    is_user, is_plain = standing.results.devices.are_users, np.isnan(levels)
    size = float(np.clip(38 / math.sqrt(len(levels)), 2.8, 6.5))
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
        linewidths=np.where(is_named[order], 1.0, size / 12).tolist(),
        zorder=4,
    )
    dots.set_paths([x.get_path().transformed(x.get_transform()) for x in markers])
    crowd.sizes, crowd.weights = sizes, np.where(standing.margin_db < 0, 5.0, 1.0)
    crowd.add(dots, order)
    handles = []
    for (kind, (filled, plain, larger)), own in zip(
        _KINDS.items(), (is_user, ~is_user), strict=True
    ):
        if (own & ~is_plain).any():
            look: dict[str, Any] = {"ls": "", "mfc": "0.8", "mec": "black", "mew": 0.5}
            handles.append(Line2D([], [], marker=filled, ms=5 * larger, label=kind, **look))
        if (own & is_plain).any():
            look = {"ls": "", "marker": plain, "color": "0.25", "label": f"{kind}, no need"}
            (marks,) = ax.plot(*places[own & is_plain].T, ms=0.8 * size * larger, zorder=4, **look)
            marks.set_markeredgewidth(size / 6)
            crowd.add(marks, np.flatnonzero(own & is_plain).tolist())
            handles.append(Line2D([], [], ms=4 * larger, **look))
    return handles


def _label(standing: Standing, k: int) -> str:
    """A name that the font cannot draw gives way to the device's number."""
    name = shortened(standing.names[k], _LONGEST_NAME)
    if in_font(name) == name:
        return name
    return standing.results.devices.numbered(standing.results["user"].values[k])
