"""The stage from what arrives at each device to the watts that it harvests."""

from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray, power_of, read_only
from vpswipt.link.channels.spectrum import unfolded
from vpswipt.link.devices import Devices
from vpswipt.precoding.waveforms.samples import in_time
from vpswipt.simd import kernel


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
    rectify, inputs = devices.rectifier, _inputs(devices, received)
    ratios = np.ones(1) if rectify.proportional else power_ratios
    outputs = np.stack([rectify(inputs * ratio).T for ratio in ratios])
    watts = np.multiply(outputs, devices.harvest_time[:, None], order="C")
    return Harvest(
        watts=watts, factor=power_ratios if rectify.proportional else None, inputs=inputs
    )


def _inputs(devices: Devices, received: ComplexArray) -> RealArray:
    """Each harvester's share of each sample's power. For a linear one, an OFDM symbol's will do.

    Trials lie side by side in memory, as they do in the samples of a metric.
    """
    shares, rectifier = devices.harvest_power, devices.rectifier
    if devices.subcarriers > 1:
        each = unfolded(received, devices.subcarriers)
        if rectifier.proportional and not (rectifier.takes_blocks or rectifier.has_voltage.any()):
            means = power_of(each).sum(axis=1)
            return np.asarray(np.multiply(means.T, shares[:, None, None], order="C").T)
        received = in_time(each)
    inputs = np.empty(received.shape[::-1])
    _share_out(read_only(np.ascontiguousarray(received)), read_only(shares.astype(float)), inputs)
    return inputs.T


@kernel
def _share_out(received: ComplexArray, shares: RealArray, inputs: RealArray) -> None:
    count, length, devices = received.shape
    for t in range(length):
        for k in range(devices):
            for n in range(count):
                z = received[n, t, k]
                inputs[k, t, n] = (z.real * z.real + z.imag * z.imag) * shares[k]
