"""Small convex programs, solved in batches. Nothing here knows of radio."""

from vpswipt.convex.maxmin import TOLERANCE_DB, Ceilings, Optimum, Ratios
from vpswipt.convex.mintrace import Demands, minimise
from vpswipt.convex.reduction import maximise

__all__ = ["TOLERANCE_DB", "Ceilings", "Demands", "Optimum", "Ratios", "maximise", "minimise"]
