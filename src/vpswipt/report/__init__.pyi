from .exports.writing import export as export
from .exports.writing import write_report as write_report
from .figures.constellation import plot_constellation as plot_constellation
from .figures.drawing import plot as plot
from .figures.drawing import plot_tradeoff as plot_tradeoff
from .figures.floor import plot_floor as plot_floor
