"""Small convex programs, solved in batches. Nothing here knows of radio."""

from vpswipt.convex.bands import BandOptimum, maximise_over_bands
from vpswipt.convex.maxmin import TOLERANCE_DB, Ceilings, Optimum, Ratios
from vpswipt.convex.mintrace import Demands, minimise
from vpswipt.convex.reduction import maximise

__all__ = [
    "TOLERANCE_DB",
    "BandOptimum",
    "Ceilings",
    "Demands",
    "Optimum",
    "Ratios",
    "maximise",
    "maximise_over_bands",
    "minimise",
]
