"""The received constellation of a scheme, before and after the modulo."""

import numpy as np
from matplotlib.figure import Figure

from vpswipt.report.figures.charts import COLOURS
from vpswipt.report.figures.drawing import new_figure
from vpswipt.simulation.constellation import received_points
from vpswipt.simulation.describe.scenario import Scenario


def plot_constellation(scenario: Scenario, user: int = 0, count: int = 2000) -> Figure:
    """Draw what one user's slicer gets, with noise, before and after the modulo.

    Parameters
    ----------
    scenario : Scenario
        With one scheme and one power.
    user : int
        Counting from 0.
    count : int
        Symbols to draw, at most a million. They are the first that a run would give.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels, or one for a scheme without the modulo. Crosses are the constellation, and the
        square is what the modulo folds everything into.

    Examples
    --------
    >>> import vpswipt as vp
    >>> len(vp.plot_constellation(vp.Scenario(schemes="vp", power_db=25), count=100).axes)
    2
    """
    points, qam, modulo = received_points(scenario, user, count)
    panels = {"before the modulo": points, "after it": qam.wrap(points)} if modulo else {"": points}
    figure = new_figure(1, 2.1 if modulo else 3.3, len(panels), share=False)
    square = qam.tau / 2 * np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 1 + 1j])
    for ax, (title, z) in zip(figure.axes, panels.items(), strict=True):
        reach = 1.05 * max(np.abs([z.real, z.imag]).max(), qam.tau / 2)
        ax.plot(z.real, z.imag, ".", ms=1.5, mew=0, alpha=0.6, c=f"#{COLOURS[1]}", rasterized=True)
        if reach < 4 * qam.tau:
            ax.plot(qam.points.real, qam.points.imag, "k+", ms=3, mew=0.5)
        if modulo:
            ax.plot(square.real, square.imag, c="0.4", lw=0.6)
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="In phase")
        ax.set_title(title, fontsize=8, pad=3)
    figure.axes[0].set_ylabel("Quadrature")
    return figure
