"""The energy signal across the subcarriers: where its power goes, and its shape in time."""

from vpswipt.precoding.waveforms.aim import Aim, Harvesters
from vpswipt.precoding.waveforms.choice import WAVEFORMS, design

__all__ = ["WAVEFORMS", "Aim", "Harvesters", "design"]
