"""What a run assumed, in plain words. A further one is a function, listed in `_TOPICS`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.formats.tables.text import counted
from vpswipt.link.channels.models import Rician, as_channel_model
from vpswipt.link.knowledge.kinds import Perfect, Positions, Sounding, as_knowledge
from vpswipt.link.receive.receivers import PowerSplit, TimeSwitch, as_receiver
from vpswipt.report.findings.phrases import listed
from vpswipt.report.findings.settings import Settings, VariesError
from vpswipt.report.quantities import in_watts
from vpswipt.scene.losses import LogDistance, NoLoss, as_loss_model
from vpswipt.scene.place import shadowing_of
from vpswipt.simulation.results.fields import varied_keys
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View
from vpswipt.specs import parse
from vpswipt.units import per_cent


def assumptions(results: View) -> list[tuple[str, str]]:
    """Each topic, with its sentences. Where a field is swept or tuned, a sentence says so."""
    if not results.fields:
        return []
    settings, found = Settings(results), []
    for topic, parts in _TOPICS.items():
        sentences = dict.fromkeys(_sentence(part, settings) for part in parts)
        found.append((topic, one_line(" ".join(filter(None, sentences)))))
    return [(topic, text) for topic, text in found if text]


def is_recorded(s: Settings) -> bool:
    """Whether the channels come from a file or an array, and not from a model."""
    is_array = [kind.startswith("array ") for kind in s.kinds("channel")]
    return s["channel_file"] is not None or (any(is_array) and bool(s["channel"]))


def has_distances(s: Settings) -> bool:
    """Whether distances or places set the path loss."""
    may_not = NoLoss.name in s.kinds("path_loss_model")
    return _has_places(s) and not (may_not and s["path_loss_model"] == NoLoss.name)


def _has_places(s: Settings) -> bool:
    try:
        return any(s[x] is not None for x in ("positions_m", "placement", "distance_m"))
    except VariesError:
        return True


def _sentence(part: Callable[[Settings], str], settings: Settings) -> str:
    try:
        return part(settings)
    except VariesError as error:
        return str(error)


def _span(values: Any, unit: str) -> str:
    """Such as "2 dB", or "2 to 6 dB"."""
    ends = dict.fromkeys(f"{x:z.4g}" for x in (np.min(values), np.max(values)))
    return f"{' to '.join(ends)} {unit}"


def _frequency(s: Settings) -> str:
    if (hertz := s["frequency_hz"]) is None:
        return "None was given."
    return f"{hertz / 1e9:g} GHz." if hertz >= 1e9 else f"{hertz / 1e6:g} MHz."


def _band(s: Settings) -> str:
    if (count := s["subcarriers"]) == 1:
        return ""
    width = f" over {s['bandwidth_hz'] / 1e6:g} MHz" if s["bandwidth_hz"] else ""
    taps = f"the delay profile {s['delay_profile']}" if s["delay_profile"] else "one flat channel"
    return (
        f"The signal has {count:,} subcarriers{width}{'' if is_recorded(s) else f', with {taps}'}. "
        "The cyclic prefix is taken to be long enough, and is not counted."
    )


def _transmitter(s: Settings) -> str:
    (rows, count), gain = _in_use(s), s["transmit_gain_db"]
    if not rows:
        each = f" of {gain:g} dBi, alike in all directions" if _has_places(s) or gain else ""
        return f"One transmitter with {counted(s['antennas'], 'antenna')}{each}."
    sizes = [row["columns"] * row["rows"] for row in rows]
    antennas = _span(sizes, "antenna" + "s" * (max(sizes) > 1)) + " each" * (len(rows) > 1)
    start = f"{count}, with {antennas}."
    if not has_distances(s):
        return f"{start} Their patterns play no part, and each antenna adds {gain:g} dB."
    if not (facing := [row["gain_dbi"] for row in rows if row["gain_dbi"] is not None]):
        return f"{start} Each antenna has {gain:g} dBi in all directions."
    ahead = f"{_span(facing, 'dBi')} straight ahead, and less to the sides and behind"
    if len(facing) == len(rows):
        return f"{start} Each antenna has {ahead}."
    return f"{start} Those of {len(facing)} have {ahead}; the rest {gain:g} dBi in all directions."


def _in_use(s: Settings) -> tuple[list[Any], str]:
    """The access points, and the words for them. Of candidate mounts, those that were chosen."""
    results = s.results
    candidates = results.scenario["access_points"] if results.has_mounts else []
    is_keyed = any(key.startswith("access_points.") for key in varied_keys(results.data).values())
    if candidates and "access_points" in results.here.varying and not is_keyed:
        return candidates, f"Access points at some of {len(candidates)} candidate mounts"
    rows = s["access_points"] or []
    among = f", of {len(candidates)} candidate mounts" * bool(candidates)
    return rows, counted(len(rows), "access point") + among


def _are_several(s: Settings) -> bool:
    try:
        return len(_in_use(s)[0]) > 1
    except VariesError:
        return True


def _coherence(s: Settings) -> str:
    if not _are_several(s):
        return ""
    how = "each work on their own, with an equal share of the power, for their own devices"
    how = "are coherent: they share one phase, and form beams together" if s["coherent"] else how
    return f"The access points {how}. The transmit power is their total."


def _device_antennas(s: Settings) -> str:
    if not _has_places(s):
        return ""
    return f"Each device has one antenna, of {_span(s['antenna_gain_db'], 'dBi')}."


def _path_loss(s: Settings) -> str:
    if not _has_places(s):
        given = s["path_loss_db"]
        return f"A path loss of {_span(given, 'dB')}, as given." if np.any(given) else _no_loss(s)
    if s["path_loss_model"] is None:
        if (exponent := s["path_loss_exponent"]) == 2:
            return "The path loss is that of free space."
        return f"The path loss is that of free space up to 1 m, then of the exponent {exponent:g}."
    model = as_loss_model(s["path_loss_model"])
    if isinstance(model, LogDistance):
        return (
            f"The path loss is {model.at_1m_db:g} dB at 1 m, with the exponent {model.exponent:g}."
        )
    if isinstance(model, NoLoss):
        return _no_loss(s) + " Distances and walls add nothing."
    where = "offices" if model.name.startswith("inh") else "factories"
    return f"The path loss is that of 3GPP's model {model.name}, for {where}."


def _no_loss(s: Settings) -> str:
    if is_recorded(s) and not s["normalize"]:
        return "No path loss beyond what the given channels hold."
    return "No path loss is added."


def _distances(s: Settings) -> str:
    if not has_distances(s):
        return ""
    if (placement := s["placement"]) is not None:
        return f"The devices stand somewhere else in each trial ({placement})."
    return "" if s["distance_m"] is None else f"The devices are {_span(s['distance_m'], 'm')} away."


def _walls(s: Settings) -> str:
    if not has_distances(s):
        return ""
    if not (losses := [row["loss_db"] for row in s["walls"] or ()]):
        return "No walls."
    return f"{counted(len(losses), 'wall')}, of {_span(losses, 'dB')}{' each' * (len(losses) > 1)}."


def _shadowing(s: Settings) -> str:
    if not (spread := shadowing_of(s)):
        return "No shadowing is added."
    return f"Shadowing with a standard deviation of {spread:g} dB, new in each trial."


def _extra_loss(s: Settings) -> str:
    if np.any(extra := s["extra_loss_db"]):
        return f"An extra loss of {_span(extra, 'dB')}."
    return "No extra loss for polarisation or mounting." if has_distances(s) else ""


def _surface(s: Settings) -> str:
    if s["surface"] is None:
        return ""
    keys: dict[str, Any] = parse(s["surface"])[1]
    if "position_m" in keys:
        where = f"at ({', '.join(f'{x:g}' for x in keys['position_m'])}) m"
    else:
        hops = (_span(keys.get(f"{x}_loss_db", 0), "dB") for x in ("incoming", "outgoing"))
        where = "that each lose {} on the way in and {} on the way out".format(*hops)
    phases = f"one of {2 ** keys['bits']} phases" if "bits" in keys else "any phase"
    return (
        f"{counted(keys['elements'], 'reflecting element')} {where}. Each takes {phases}, set anew "
        "in every block at no cost in time or energy."
        + " There is no direct path."
        * (keys.get("direct") is False)
    )


def _fading(s: Settings) -> str:
    if is_recorded(s):
        source = s["channel_file"] or f"an {s['channel']}"
        scaled = ", scaled to a mean gain of 0 dB" if s["normalize"] else ""
        return f"The channels are given, in {source}{scaled}."
    try:
        model = as_channel_model(s["channel"] or "rayleigh")
    except InputError:
        return f"By a model of your own, “{s['channel']}”."
    alike = getattr(model, "correlation", 0)
    more = f" Neighbouring antennas have a correlation of {alike:g}." if alike else ""
    if not isinstance(model, Rician):
        return f"Scattering alone, with no line of sight (Rayleigh).{more}"
    sight = per_cent(1 - model.scattered_gain, 3 if model.scattered_gain < 0.1 else 2)
    return f"{sight} of the power comes by line of sight, and the rest is scattered (Rician).{more}"


def _stillness(s: Settings) -> str:
    if (blocks := s["blocks"]) == 1:
        return "" if is_recorded(s) else "Each trial is one block, with its own fading."
    trial = f"A trial has {blocks:,} blocks" + (f" of {s['block_s']:g} s" if s["block_s"] else "")
    if (memory := s["channel_memory"]) == 1:
        return f"{trial}, and the room is still: a device in a bad spot stays in it."
    if memory:
        return f"{trial}, and the scattering has a correlation of {memory:g} from each to the next."
    if is_recorded(s):
        return f"{trial}, each of which draws from those channels anew."
    return f"{trial}, and the fading is new in each."


def _channels_known(s: Settings) -> str:
    try:
        kind = as_knowledge(s["knowledge"] or Perfect.name)
    except InputError:
        return f"What a part of your own, “{s['knowledge']}”, makes of each true channel."
    if isinstance(kind, Positions):
        return "Only the line of sight and the mean gains, which follow from where the devices are."
    how = "exactly"
    if error := s["csi_error"]:
        whole = "its power" if is_recorded(s) else "the power of its fading part"
        how = f"but for an error of {per_cent(error)} of {whole}"
    if not isinstance(kind, Sounding):
        return f"Every device's channel in every block, {how}. Learning it costs no time or energy."
    when = "in every block" if kind.every == 1 else f"once in {kind.every:,} blocks"
    cost = f"for {in_watts(kind.cost_j, 3).replace('W', 'J')}" if kind.cost_j else "at no cost"
    return (
        "The mean gains and any line of sight, from the start. A device that is on sounds "
        f"{when}, {cost}. Its channel is then known, {how}, and goes stale as the room changes. "
        "A sounding takes no time."
    )


def _phases_known(s: Settings) -> str:
    if not (degrees := s["phase_error_deg"]):
        return ""
    return f"It does not know an error of {degrees:g}° r.m.s. in each antenna's phase."


def _harvesters(s: Settings) -> list[str]:
    given = s["harvester"]
    return list(dict.fromkeys(given if isinstance(given, list) else [given]))


def _rectifiers(s: Settings) -> str:
    parts = _harvesters(s)
    if len(parts) == 1:
        return f"Each device's rectifier {_rectifier(parts[0])}."
    return f"The devices have {len(parts)} different rectifiers: {listed(parts)}."


def _rectifier(part: str) -> str:
    """From its string alone, since a measured curve's file may be gone."""
    try:
        name, keys = parse(part)
    except InputError:
        name, keys = "", {}
    if name == "linear":
        share: Any = keys.get("efficiency", 1.0)
        return f"turns {per_cent(share)} of its input into DC, however weak that is"
    if name == "measured" and "file" in keys:
        return f"follows the curve in {keys['file']}, with no output below its first point"
    return f"is {'the model' if name in ('logistic', 'diode') else 'your own,'} “{part}”"


def _waveforms(s: Settings) -> str:
    kinds = {x.partition(":")[0] for x in _harvesters(s)}
    if not kinds & {"measured", "logistic"} or s["subcarriers"] == 1:
        return ""
    return (
        "A curve for one tone is applied to each sample of the signal, which can overstate what a "
        "multisine gains, most of all at weak inputs."
    )


def _splitting(s: Settings) -> str:
    if not s.results.has_users:
        return ""
    try:
        receiver = as_receiver(s["receiver"])
    except InputError:
        return f"Users have a receiver of your own, “{s['receiver']}”."
    if not isinstance(receiver, PowerSplit | TimeSwitch):
        return "A user's rectifier and its detector each get the whole signal, which is ideal."
    share = _span(np.multiply(receiver.harvest_fraction, 100), "%").replace(" %", "%")
    whole = "signal" if isinstance(receiver, PowerSplit) else "time"
    return f"A user gives {share} of its {whole} to the rectifier."


def _waking(s: Settings) -> str:
    if s["storage_j"] is None:
        return ""
    wake, startup = (np.multiply(s[key] or 0.0, 1e6) for key in ("wake_j", "startup_j"))
    first = f", and takes {_span(startup, 'µJ')} before it holds any" if np.any(startup) else ""
    held = _span(wake, "µJ") if np.any(wake) else "one block's need"
    return f"Each store starts empty{first}. A device that is off comes on once it holds {held}."


def _stores_known(s: Settings) -> str:
    if s["charging"] is None:
        return ""
    return (
        f"The charging policy, {s['charging']}, may also read how full each device's store is, "
        "in every block and at no cost."
    )


_TOPICS: dict[str, Sequence[Callable[[Settings], str]]] = {
    "Frequency": [_frequency, _band],
    "Antennas": [_transmitter, _coherence, _device_antennas],
    "Losses": [_path_loss, _distances, _walls, _shadowing, _extra_loss],
    "Surface": [_surface],
    "Fading": [_fading, _stillness],
    "The transmitter knows": [_channels_known, _phases_known, _stores_known],
    "Harvesting": [_rectifiers, _waveforms, _splitting],
    "Waking": [_waking],
}
