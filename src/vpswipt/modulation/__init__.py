"""Constellations, the modulo, detection, LLRs, and error rates given the noiseless point."""

from vpswipt.modulation.budget import variance_for_ser
from vpswipt.modulation.conditional import Detection, conditional_metrics
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.families import FAMILIES, as_constellation
from vpswipt.modulation.psk import PSK
from vpswipt.modulation.qam import QAM
from vpswipt.modulation.symbols import check_symbols

__all__ = [
    "FAMILIES",
    "PSK",
    "QAM",
    "Constellation",
    "Detection",
    "as_constellation",
    "check_symbols",
    "conditional_metrics",
    "variance_for_ser",
]
