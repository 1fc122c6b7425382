"""What a wideband run is to be told, and the likely slips in it."""

from collections.abc import Sequence

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.devices import Devices
from vpswipt.metrics import Metric
from vpswipt.metrics.selection import OURS
from vpswipt.precoding import Precoder
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import DeviceNames


def check_band(s: Scenario, precoders: Sequence[Precoder], is_recorded: bool, notes: Notes) -> None:
    """Note what holds across the subcarriers, and warn of a band that is not what was meant."""
    bursts = [x.label for x in precoders if x.burst_length(s.block_length) < s.block_length]
    if bursts and s.eirp_limit_dbm is not None:
        notes.warn(
            f"eirp_limit_dbm holds for a block's mean, so the bursts of {', '.join(bursts)} may "
            "pass it by up to 1/duty. For a rule that limits a burst, lower it by as much."
        )
    if s.subcarriers == 1:
        return
    flat = "" if is_recorded or s.delay_profile else " The channel is the same on all of them."
    notes.facts.append(
        f"P and the noise are totals over {s.subcarriers} subcarriers, and rates are for each. The "
        f"cyclic prefix is taken to be long enough, and is not counted.{flat}"
    )
    if s.antenna_limit is not None or s.eirp_limit_dbm is not None:
        notes.facts.append(
            "A ceiling holds for the sum over the subcarriers. No beam is designed within it: a "
            "block that passes it is scaled down."
        )
    if s.allocation == "common" and (own := [x.label for x in precoders if x.allocates]):
        notes.facts.append(f"allocation does not apply to {', '.join(own)}.")
    if s.delay_profile is not None and s.bandwidth_hz:
        delays, powers = s.delay_profile.taps(s.bandwidth_hz)
        symbol_ns = 1e9 * s.subcarriers / s.bandwidth_hz
        if (mean := np.average(delays, weights=powers)) > 1e3 * symbol_ns:
            notes.warn(
                f"The taps of delay_profile come after {mean:.3g} ns on average, and a symbol "
                f"lasts {symbol_ns:.3g} ns. Check the units of both."
            )
        elif 0 < delays.max() < 1e-4 * symbol_ns / s.subcarriers:
            notes.warn(
                f"Over a bandwidth_hz of {s.bandwidth_hz:g}, taps of up to {delays.max():.3g} ns "
                "leave the channel flat. Check that one is in hertz, and the other in ns."
            )


def check_voltage(metrics: Sequence[Metric], devices: Devices, names: DeviceNames) -> None:
    """Only a diode has an output voltage."""
    lacking = np.flatnonzero(~np.broadcast_to(devices.rectifier.has_voltage, devices.count))
    if OURS["output_voltage"] in metrics and lacking.size:
        raise InputError(
            f"the metric output_voltage is a diode's, and {names.device(lacking[0])} has another "
            "harvester; give the harvester diode or diode:order=4, or leave the metric out"
        )
