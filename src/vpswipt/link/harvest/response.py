"""What the waveform `shaped` is told of the devices' harvesters."""

import numpy as np

from vpswipt.link.devices import Devices
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.precoding.waveforms import Harvesters


def harvesters_of(devices: Devices) -> Harvesters:
    """Those of a link's devices. If none has a need, all weigh alike."""
    own = bare_harvesters(devices.rectifier, devices.count)
    needs = own.needs if devices.needs is None or not devices.needs.any() else devices.needs
    return own._replace(
        power_shares=devices.harvest_power, time_shares=devices.harvest_time, needs=needs
    )


def bare_harvesters(rectifier: Rectifier, count: int) -> Harvesters:
    """Those of so many devices that harvest all that they receive, and have equal needs."""
    ones = np.ones(count)
    return Harvesters(rectifier, rectifier.slopes, rectifier.smooth, ones, ones, ones)
