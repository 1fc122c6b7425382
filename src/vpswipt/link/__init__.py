"""What lies between the precoder and the metrics: channels, receivers and harvesters."""

from vpswipt.link.channels.models import CHANNELS, Rayleigh, Rician
from vpswipt.link.channels.normals import complex_normal
from vpswipt.link.harvest.harvesters import LinearHarvester, LogisticHarvester, MeasuredHarvester
from vpswipt.link.receive.receivers import IdealReceiver, PowerSplit, TimeSwitch

__all__ = [
    "CHANNELS",
    "IdealReceiver",
    "LinearHarvester",
    "LogisticHarvester",
    "MeasuredHarvester",
    "PowerSplit",
    "Rayleigh",
    "Rician",
    "TimeSwitch",
    "complex_normal",
]
