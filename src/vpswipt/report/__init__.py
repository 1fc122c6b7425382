"""From results to figures, tables, exports and HTML."""

from vpswipt.report.constellation import plot_constellation
from vpswipt.report.exports import export, write_report
from vpswipt.report.figures import plot, plot_tradeoff
from vpswipt.report.floor import plot_floor
from vpswipt.report.tables import results_table

__all__ = [
    "export",
    "plot",
    "plot_constellation",
    "plot_floor",
    "plot_tradeoff",
    "results_table",
    "write_report",
]
