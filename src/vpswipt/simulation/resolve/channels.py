"""A scenario's source of channels: a model, or a recording that is read and checked."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, power_of
from vpswipt.errors import InputError
from vpswipt.formats.channels import blocked_rows, count_blocked
from vpswipt.link.channels.models import CHANNELS, followed_law, offered_law, parts_bypass_draw
from vpswipt.link.channels.recorded import RecordedSource
from vpswipt.link.channels.sources import ModelSource, Source
from vpswipt.link.channels.spectrum import Spectrum
from vpswipt.link.knowledge.kinds import Positions, Sounding
from vpswipt.simulation.describe import rules
from vpswipt.simulation.describe.band_rules import check_entries
from vpswipt.simulation.describe.scenario import DECLARATIONS, Scenario
from vpswipt.simulation.randomness import Purpose, Streams
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.recordings import Recording, Recordings
from vpswipt.simulation.store.fingerprint import BLOCKED, ERROR_VARIES, INHERITS_LAW
from vpswipt.simulation.trials.draws import first_singular
from vpswipt.site.episode import counted_blocks
from vpswipt.specs import label

_PROBED_DRAWS, _PROBED_ENTRIES = 2048, 2**20
_FEW_DRAWS = 256  # With fewer, the devices are taken together.
_OFF_SCALE = 0.1  # As a share, beyond what chance explains.


class OpenedSource(NamedTuple):
    """A source of channels, and what was found on opening it."""

    source: Source
    users: int
    rules: Mapping[str, bool]
    """How it draws, where a run that began under an earlier release may draw otherwise."""
    spectrum: Spectrum
    recording: Recording | None = None
    skipped_realisations: int = 0
    memory: Mapping[int, int] = MappingProxyType({})
    """The bytes of each large object that it holds, by its id."""


def open_channels(
    scenario: Scenario, inverts: bool, notes: Notes, begun: Mapping[str, Any], files: Recordings
) -> OpenedSource:
    """`inverts` says whether any scheme needs the users' channel to have an inverse.

    `begun` is the stored fingerprint, if the run is being resumed.
    """
    s = scenario
    if (model := rules.model_of(dict(s))) is not None:
        return _open_model(s, model, notes, begun)
    recording = files.open(s, notes)
    name, channels = recording.name, recording.channels
    shape = *channels.shape[:2], channels.shape[2] // s.subcarriers
    users = rules.check_recording(dict(s), DECLARATIONS, name, shape)
    shuffle = Streams(s.seed)(Purpose.SHUFFLE)
    left_out = _left_out(s, name, blocked_rows(channels), users, begun, notes)
    devices = users + s.energy_users
    source = RecordedSource(
        channels,
        devices,
        s.normalize,
        shuffle,
        left_out,
        recording.drops,
        s.channel_memory,
        s.subcarriers,
    )
    error_varies = bool(s.csi_error) and source.is_pool
    if error_varies and begun and not begun.get(ERROR_VARIES):
        error_varies = False
        notes.warn(
            "Decoders, vp-budget and the schemes with a ser_target take each user's CSI error for "
            "that of the pool's strongest, as they did when this run began. That can make their "
            "results far too bad. A new run counts each user's own."
        )
    if s.blocks > 1 and not s.channel_memory:
        if left_out is not None and len(channels) > 1:
            raise InputError(
                f"in {name} some users have no channel in some realisations, but with a "
                "channel_memory of 0 an episode keeps its users through many; give a "
                "channel_memory of 1, or leave out skip_singular"
            )
        source.realisations_each = counted_blocks(s.blocks)
    if inverts and users and s.serving is None and s.coherent:
        _drop_singular(source, users, name, s.skip_singular, notes)
    if s.normalize:
        level = 10 * math.log10(source.recorded_gain)
        notes.facts.append(f"The channels' mean gain of {level:.1f} dB was normalised to 0 dB.")
    if source.is_pool:
        pool = source.pool if left_out is None else np.count_nonzero(~left_out.all(axis=0))
        which = "recorded users" if left_out is None else "users that have a channel"
        notes.facts.append(f"Each trial draws {devices} of the {pool} {which}.")
    if (population := source.population()).independent == 1:
        what = "channel matrix" if population.channels == 1 else "drop"
        notes.facts.append(
            f"There is one {what}: the results and their intervals hold for it alone."
        )
    return OpenedSource(
        source=source,
        users=users,
        rules={BLOCKED: left_out is not None, ERROR_VARIES: error_varies, INHERITS_LAW: False},
        spectrum=Spectrum(s.subcarriers, is_recorded=True),
        recording=recording,
        skipped_realisations=source.skipped + recording.skipped,
        memory={id(recording): channels.nbytes, id(source): source.nbytes},
    )


def _open_model(s: Scenario, model: Any, notes: Notes, begun: Mapping[str, Any]) -> OpenedSource:
    assert s.users is not None and s.antennas
    shape, name = (s.users + s.energy_users, s.antennas), label(model)
    law, has_places = followed_law(model), bool(s.positions_m or s.placement)
    inherits = bool(law) and type(model) not in CHANNELS and (has_places or s.blocks > 1)
    if inherits and begun and not begun.get(INHERITS_LAW):
        law, inherits = None, False
        notes.warn(
            f"The channel {name!r} is drawn as a model of your own, as it was when this run began: "
            "with no line of sight from any positions, and wholly afresh if channel_memory is 0. "
            "A new run draws it as it does ours."
        )
    elif not law and has_places and (offered := offered_law(model)) and offered.sight_gain:
        notes.warn(
            f"The channel {name!r} overrides how rician draws, so positions give it only their "
            "path loss, and not their line of sight."
        )
    estimates = "knowledge" if isinstance(s.knowledge, Positions | Sounding) else ""
    estimates = "csi_error" if s.csi_error else estimates
    needs_parts = estimates or s.delay_profile or 0 < s.channel_memory < 1
    in_parts, spectrum = hasattr(model, "draw_parts") and bool(needs_parts), Spectrum(s.subcarriers)
    if s.delay_profile is not None and s.bandwidth_hz:
        delays, powers = s.delay_profile.taps(s.bandwidth_hz)
        check_entries("delay_profile", len(delays), *shape)
        spectrum = Spectrum.of_profile(s.subcarriers, s.bandwidth_hz, delays, powers)
    if in_parts and parts_bypass_draw(model):
        notes.warn(
            f"The channel {name!r} has a draw of its own, which is not used: csi_error, "
            "knowledge, delay_profile and channel_memory take draw_parts, which it inherits. "
            "Override that too."
        )
    source = ModelSource(model, law, shape, s.channel_memory, in_parts, spectrum.taps)
    if estimates and not law:
        _check_scale(source, name, estimates, notes)
    kept = {BLOCKED: False, ERROR_VARIES: False, INHERITS_LAW: inherits}
    return OpenedSource(source=source, users=s.users, rules=kept, spectrum=spectrum)


def _check_scale(source: ModelSource, name: str, field: str, notes: Notes) -> None:
    """Warn if the draws lack the mean power from which the estimate's error takes its variance."""
    count = int(np.clip(_PROBED_ENTRIES // (source.devices * source.antennas), 1, _PROBED_DRAWS))
    count = math.ceil(count / source.taps)
    powers = power_of(source.draw(Streams(0)(Purpose.CHANNEL), count).scattered).mean(axis=2)
    powers = powers if len(powers) >= _FEW_DRAWS else powers.reshape(-1, 1)
    mean, stated = powers.mean(axis=0), source.scattered_gain
    excess = abs(mean - stated) - 5 * powers.std(axis=0) / math.sqrt(len(powers))
    if excess.max() <= _OFF_SCALE * stated:
        return
    k = int(excess.argmax())
    whose = "" if np.ptp(mean) <= abs(mean[k] - stated) / 2 else f" for device {k}"
    if source.in_parts:
        what, remedy = "scattered part", "Give that part's mean power as its scattered_gain"
    elif stated != 1:
        what, remedy = "entries", "Give it draw_parts, or leave out its scattered_gain"
    else:
        what, remedy = "entries", "Scale the draws to a mean power of 1"
    notes.warn(
        f"The {what} of channel {name!r} had a mean power of about {mean[k]:.2g}{whose}, but "
        f"{field} takes it for {stated:g}, so the estimate's error is wrong by that factor. "
        f"{remedy}, and give any loss as path_loss_db."
    )


def _left_out(
    s: Scenario, name: str, blocked: BoolArray, users: int, begun: Mapping[str, Any], notes: Notes
) -> BoolArray | None:
    """The rows that a pool goes without, if any. Says what becomes of users with no channel."""
    if not blocked.any() or blocked.all():  # The source refuses a mean gain of 0.
        return None
    fact = f"In {name}, {count_blocked(blocked)}: their rows are zeros or NaN."
    kept = f"{fact} They stay in as zeros, and count in the mean gain"
    devices, counts = users + s.energy_users, (~blocked).sum(axis=1)
    if blocked.shape[1] == devices:
        notes.warn(
            f"{kept}. To draw from the others, give fewer users (--users) and skip_singular "
            "(--skip-singular)."
        )
    elif not s.skip_singular:
        notes.warn(f"{kept}. Leave them out with skip_singular (--skip-singular).")
    elif begun and begun["skip_singular"] and not begun.get(BLOCKED):
        notes.warn(f"{kept}, as they did when this run began. A new run leaves them out.")
    elif counts.max() < devices:
        raise InputError(
            f"in {name}, {count_blocked(blocked)}, which leaves at most {counts.max()} for the "
            f"{devices} that each trial draws; give fewer users"
            + (" or energy_users" if s.energy_users else "")
        )
    else:
        short = np.count_nonzero(counts < devices)
        also = f", as were {short} realisations that have too few others" if short else ""
        notes.warn(f"{fact} They were left out of the pool{also}.")
        return blocked
    return None


def _drop_singular(source: RecordedSource, users: int, name: str, skip: bool, notes: Notes) -> None:
    singular, total = source.singular(users), len(source.channels)
    if not singular.size:
        return
    fact = (
        f"{singular.size} of the {total} realisations in {name} are singular "
        f"({first_singular(singular)})"
    )
    if singular.size == total:
        raise InputError(
            f"{fact}, so its {users} users cannot be separated; draw fewer users in "
            "each trial (--users), or use only rzf and mmse-vp"
        )
    if not skip:
        raise InputError(
            f"{fact}, so their users cannot be separated; "
            "leave them out with skip_singular (--skip-singular)"
        )
    source.skip(singular)
    notes.warn(f"{fact} and were skipped.")
