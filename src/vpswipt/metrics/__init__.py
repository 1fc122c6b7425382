"""Each metric once: its samples, its interval, its unit, its label and its axis."""

from vpswipt.metrics.block import Block, Samples
from vpswipt.metrics.catalogue import RESERVED
from vpswipt.metrics.definition import Display, Metric, per_user_name
from vpswipt.metrics.selection import as_metrics

__all__ = [
    "RESERVED",
    "Block",
    "Display",
    "Metric",
    "Samples",
    "as_metrics",
    "per_user_name",
]
