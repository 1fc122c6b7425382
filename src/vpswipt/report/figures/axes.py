"""Which dimension of the results goes on the x axis, and where its values stand."""

import difflib
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.errors import InputError, suggest
from vpswipt.simulation.results.view import View, check_choice, check_variables
from vpswipt.specs import distinguished, read_value

MOST_PANELS = 12

_LABELS = {
    "users": "Users",
    "antennas": "Antennas",
    "mounts": "Access points",
    "qam": "QAM order",
    "constellation": "Constellation",
    "constellation_order": "Points in the constellation",
    "tau": "Modulo base τ",
    "distance_m": "Distance (m)",
    "frequency_hz": "Frequency (Hz)",
    "path_loss_db": "Path loss (dB)",
    "csi_error": "CSI error",
    "transmit_evm": "Transmit EVM",
    "receive_evm": "Receive EVM",
    "pilots": "Pilots",
    "antenna_limit": "Limit on each antenna (P/M)",
    "eirp_limit_dbm": "EIRP limit (dBm)",
    "amplifier_backoff_db": "Back-off (dB)",
    "block_length": "Block length",
    "subcarriers": "Subcarriers",
    "surface_elements": "Elements of the surface",
    "surface": "Surface",
    "surface_design": "Design of the surface",
    "bandwidth_hz": "Bandwidth (Hz)",
    "scheme_duty": "Duty",
    "storage_j": "Storage (J)",
    "wake_j": "Energy to wake (J)",
    "startup_j": "Start-up energy (J)",
    "phase_error_deg": "Phase error (degrees)",
    "knowledge_every": "Blocks between soundings",
    "knowledge_cost_j": "Cost of a sounding (J)",
    "channel_memory": "Channel memory",
    "serving_users": "Users in a block",
    "scheme_ser_target": "Target SER",
    "receiver_harvest_fraction": "Harvest fraction",
}


class Axis(NamedTuple):
    """Where each value of a dimension goes. Texts stand at 0, 1, 2, … with `ticks`."""

    label: str
    positions: Any
    log: bool = False
    ticks: tuple[tuple[float, str], ...] = ()
    linear_below: float = 0.0


def choose(results: View, x: str | None) -> str:
    """The dimension that `x` names, or else the one that varies."""
    if x is None:
        if len(several := results.varying) > 1:
            raise InputError(
                f"results varies along {' and '.join(several)}; say which goes on the x axis, as "
                f"x={several[-1]!r} (--x {several[-1]})"
            )
        return several[0] if several else "power_db"
    name = "power_db" if x in ("power_dbm", "ebn0_db") else str(x).replace(".", "_")
    if name not in (known := ["power_db", *results.swept]):
        raise InputError(
            f"x is {x!r}, which is no dimension or metric; {suggest(name, [*known, 'ebn0_db'])}"
        )
    return name


def axis_of(results: View, name: str) -> Axis:
    """The axis of results that have this one dimension left."""
    if name == "power_db":
        return Axis(f"Transmit power ({results.unit})", results.powers)
    if name == "ebn0_db":
        check_variables(results.data, [name])
        return Axis("Eb/N0 at the transmitter (dB)", results[name].values)
    values, label = results[name].values, _LABELS.get(name, name)
    if values.dtype.kind not in "iuf":
        places, texts = np.arange(len(values), dtype=float), distinguished(results.texts(name))
        return Axis(label, places, ticks=tuple(zip(places, texts, strict=True)))
    places = values.astype(float)
    even = np.allclose(np.diff(places), np.diff(places)[:1])
    if places.min() == 0 and not even and _is_logarithmic(positive := places[places > 0]):
        return Axis(label, places, linear_below=10.0 ** np.floor(np.log10(positive.min()) + 1e-9))
    log = bool(places.min() > 0 and places.max() >= 50 * places.min() and not even)
    few = (places == places.round()).all() and len(places) <= 9 and places.max() < 1e4
    few = few and (log or even or np.diff(places).min() > 0.06 * np.ptp(places))
    ticks = tuple(zip(places, results.texts(name), strict=True)) if few else ()
    return Axis(label, places, log, ticks)


def _is_logarithmic(places: Any) -> bool:
    """Whether rising values span decades, or grow by a like factor through at least one."""
    steps = np.diff(np.log10(places))
    return bool(
        steps.sum() >= np.log10(50) or (steps.sum() > 0.99 and steps.max() < 1.4 * steps.min())
    )


def select(data: xr.Dataset, choice: str) -> xr.Dataset:
    """The results at a value that is given as a text, such as "power_db=20"."""
    key, _, text = choice.partition("=")
    name, text = key.strip().replace(".", "_").replace("-", "_"), text.strip().strip("'")
    results = View(data)
    known = ["scheme", "power_db", "power_dbm", *results.swept, "user"]
    known += ["device"] if results.devices.have_names else []
    check_choice("--at", name, tuple(known))
    values = np.atleast_1d(results[name].values).tolist()
    for place, value in enumerate(values):
        if text and (str(value) == text or (name != "device" and value == read_value(text))):
            return data.isel({results[name].dims[0]: [place]})
    if name == "device":
        near = difflib.get_close_matches(text, values, n=1)
        remedy = f"did you mean {near[0]!r}?" if near else "its report lists them"
        raise InputError(f"--at is {choice!r}, but no device has that name; {remedy}")
    raise InputError(f"--at is {choice!r}, but {name} has only {', '.join(map(str, values))}")
