"""The rules that tie the fields of a site to one another: serving, stores and episodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.channels.models import ChannelModel
from vpswipt.link.knowledge.kinds import Positions, Sounding
from vpswipt.precoding import MAX_DEVICES, MAX_USERS, as_precoder
from vpswipt.site.serving import users_at_once
from vpswipt.specs import label, lists_of

Values = Mapping[str, Any]


def check(values: Values, model: ChannelModel | None) -> None:
    """All that does not depend on the number of devices. `model` is None for a recording."""
    if 0 < values["channel_memory"] < 1 and not hasattr(model, "draw_parts"):
        what = f"the channel {label(model)}" if model else "a recording"
        raise InputError(
            f"channel_memory is {values['channel_memory']:g}, but {what} has no scattered part "
            "that we could let fade; give 1 to keep a realisation, or 0 to draw afresh"
        )
    has_sight = hasattr(model, "draw_parts") and getattr(model, "scattered_gain", 1.0) < 1
    if isinstance(values["knowledge"], Positions) and not has_sight:
        what = f"the channel {label(model)}" if model else "a recording"
        raise InputError(
            f"knowledge is 'positions', which is the line of sight alone, but {what} has none that "
            "we know of; give a channel such as rician:k_factor_db=6, or use the scheme blind"
        )
    if values["devices_file"] is None:  # Its table may have the needs and the stores.
        _check_storage(values)


def _check_storage(values: Values) -> None:
    if values["storage_j"] is None:
        if values["charging"] is not None:
            raise InputError(
                f"charging is {label(values['charging'])!r}, but without storage_j no device can "
                "keep anything until its next turn; give storage_j and block_s"
            )
        if isinstance(values["knowledge"], Sounding):
            raise InputError(
                f"knowledge is {label(values['knowledge'])!r}, but without storage_j no device has "
                "a store to pay from; give storage_j and block_s"
            )
        for key in (key for key in ("wake_j", "startup_j") if np.any(values[key])):
            raise InputError(f"{key} is given without stores; give storage_j and block_s too")
        return
    if values["block_s"] is None:
        raise InputError("storage_j is given without block_s; give the seconds that a block takes")
    if values["energy_need_dbm"] is None:
        raise InputError("storage_j is given without needs; give energy_need_dbm too")


def check_counts(values: Values, users: int, antennas: int) -> None:
    """Refuse more users in a block than it can serve, more devices than a run takes, or none."""
    tags, serving = values["energy_users"], values["serving"]
    if not 0 < users + tags <= MAX_DEVICES:
        raise InputError(
            f"users is {users} and energy_users is {tags}; give 1 to {MAX_DEVICES} devices in all"
        )
    policy = "orthogonal:users=2" if antennas > 1 else "round-robin:users=1"
    in_turn = f"or serve them in turn, with serving such as {policy!r}"
    if serving is None and users > MAX_USERS:
        raise InputError(f"users is {users}; give at most {MAX_USERS}, {in_turn}")
    if serving is None and users > antennas:
        raise InputError(
            f"users is {users} but antennas is {antennas}; give at least as many antennas as "
            f"users, {in_turn}"
        )
    if min(users_at_once(serving) or 0, users) > antennas:
        raise InputError(
            f"serving is {label(serving)!r}, but antennas is {antennas}; serve no more at once"
        )
    for precoder in map(as_precoder, values["schemes"]):
        for key, _, _ in lists_of(precoder.scheme) if serving is not None else ():
            raise InputError(
                f"{key} of {precoder.label} is a list, but with serving a scheme does not know "
                "which users it has; give one value"
            )
        if not users and precoder.sends_only_data:
            raise InputError(
                f"users is 0, and the scheme {precoder.label} sends nothing but data; give schemes "
                "with an aim, such as energy-beam"
            )
    for key, unset in ("code", None), ("scaling", "block"):
        if not users and values[key] != unset:
            raise InputError(f"{key} is given, but users is 0, so there is no data; leave it out")
