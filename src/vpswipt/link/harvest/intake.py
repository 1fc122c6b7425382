"""The stage from what arrives at each device to the watts that it harvests."""

from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.link.channels.spectrum import unfolded
from vpswipt.link.devices import Devices
from vpswipt.precoding.waveforms.samples import in_time


class Harvest(NamedTuple):
    """What the devices get from one block of N trials, at P powers."""

    watts: RealArray
    """Each device's mean over the block and over all the time, as (P or 1, devices, N)."""
    factor: RealArray | None
    """If the harvest is in proportion to the power, what `watts` is yet to be multiplied by."""
    inputs: RealArray
    """What goes into each harvester at the power that was precoded, as (N, samples, devices)."""


def harvest(devices: Devices, received: ComplexArray, power_ratios: RealArray) -> Harvest:
    """At these multiples of the power that was precoded, for Hx (N·F, T, devices)."""
    # Trials lie side by side in memory, as they do in the samples of a metric.
    shares, rectify = devices.harvest_power[:, None, None], devices.rectifier
    inputs = np.multiply(_in_time(devices, received).T, shares, order="C").T
    ratios = np.ones(1) if rectify.proportional else power_ratios
    outputs = np.stack([rectify(inputs * ratio).T for ratio in ratios])
    watts = np.multiply(outputs, devices.harvest_time[:, None], order="C")
    return Harvest(
        watts=watts, factor=power_ratios if rectify.proportional else None, inputs=inputs
    )


def _in_time(devices: Devices, received: ComplexArray) -> RealArray:
    """The power of each sample. For a linear harvester, each OFDM symbol's mean will do."""
    if devices.subcarriers == 1:
        return power_of(received)
    each, rectifier = unfolded(received, devices.subcarriers), devices.rectifier
    if rectifier.proportional and not (rectifier.takes_blocks or rectifier.has_voltage.any()):
        return np.asarray(power_of(each).sum(axis=1))
    return power_of(in_time(each))
