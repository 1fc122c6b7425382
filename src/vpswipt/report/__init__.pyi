from .constellation import plot_constellation as plot_constellation
from .exports import export as export
from .exports import write_report as write_report
from .figures import plot as plot
from .figures import plot_tradeoff as plot_tradeoff
from .floor import plot_floor as plot_floor
from .tables import results_table as results_table
