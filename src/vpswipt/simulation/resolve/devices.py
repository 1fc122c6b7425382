"""A scenario's devices, with its levels in watts, and the likely slips among them."""

from dataclasses import replace

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.devices import Devices
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import DeviceNames
from vpswipt.units import DBM, from_db

_FAR_FREQUENCY = 0.1  # As a share. 868 and 915 MHz are 5 % apart.


def resolve_devices(s: Scenario, users: int, names: DeviceNames, notes: Notes) -> Devices:
    """The devices at the far end of the channels."""
    rectifier = Rectifier.of(s.harvester)
    for kind, _ in rectifier.kinds(users + s.energy_users):
        _check_rectifier(kind, s.frequency_hz, notes)
    noise_db = s.noise_db if s.noise_dbm is None else s.noise_dbm - DBM
    devices = Devices.of(users, s.energy_users, from_db(noise_db or 0.0), s.receiver, rectifier)
    devices = replace(devices, tolerated_outage=s.tolerated_outage, subcarriers=s.subcarriers)
    return devices if s.energy_need_dbm is None else _with_needs(devices, s.energy_need_dbm, names)


def _check_rectifier(rectifier: Rectifier, frequency: float | None, notes: Notes) -> None:
    if rectifier.description:
        notes.facts.append(f"Rectifier from {rectifier.description}")
    efficiency, at = rectifier.peak_efficiency or (0.0, 0.0)
    if efficiency > 1 + 1e-9:
        notes.warn(
            f"The harvester {rectifier.label} gives out more than it takes in: {efficiency:.3g} "
            f"times an input of {at:.3g} W. Check its constants and their units (watts)."
        )
    taken = rectifier.frequency_hz
    if frequency and taken and abs(frequency / taken - 1) > _FAR_FREQUENCY:
        notes.warn(
            f"The rectifier's curve was taken at {taken / 1e6:g} MHz, but frequency_hz is "
            f"{frequency / 1e6:g} MHz. A rectifier is matched to its band, so give a curve for it."
        )


def _with_needs(devices: Devices, dbm: float | tuple[float, ...], names: DeviceNames) -> Devices:
    levels = np.full(devices.count, dbm)
    devices = devices.needing(10 ** ((levels - DBM) / 10))
    for k in np.flatnonzero(np.isinf(devices.weights)).tolist():
        cause = f"no input gives it that much from the harvester {devices.rectifier.label}"
        if not devices.harvest_power[k] * devices.harvest_time[k]:
            cause = "its harvest_fraction is 0"
        raise InputError(
            f"energy_need_dbm is {levels[k]:g} for {names.device(k)}, but {cause}; ask for less, "
            "or change the harvester or the receiver"
        )
    return devices
