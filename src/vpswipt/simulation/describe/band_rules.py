"""The rules that tie the fields of a wideband link to one another."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.precoding import as_precoder

MAX_SUBCARRIERS = 4096

MAX_CHANNEL_ENTRIES = 2**24
"""Of one trial's channel, on all its subcarriers or in all its taps."""

Values = Mapping[str, Any]


def check(values: Values, is_recorded: bool) -> None:
    """All that does not depend on the number of devices."""
    if (profile := values["delay_profile"]) is not None:
        if is_recorded:
            raise InputError(
                f"delay_profile is {str(profile)!r}, but a recording has its own subcarriers; "
                "leave it out"
            )
        if values["bandwidth_hz"] is None:
            raise InputError(
                f"delay_profile is {str(profile)!r}, but there is no bandwidth_hz, which sets how "
                "far apart the subcarriers are; give one, such as 20e6"
            )
    if isinstance(H := values["channel"], np.ndarray):
        has = H.shape[1] if H.ndim == 4 else 1
        if has != values["subcarriers"]:
            what = f"{has} along its second axis" if H.ndim == 4 else "no axis for them"
            raise InputError(
                f"subcarriers is {values['subcarriers']}, but channel has shape {H.shape}, with "
                f"{what}; give users × antennas, realisations × users × antennas, or with "
                "subcarriers realisations × subcarriers × users × antennas"
            )
    for precoder in map(as_precoder, values["schemes"]):
        precoder.burst_length(values["block_length"])


def check_entries(field: str, matrices: int, devices: int, antennas: int) -> None:
    """Refuse a channel that is too large, for the `field` that gives it so many matrices."""
    if matrices > 1 and matrices * devices * antennas > MAX_CHANNEL_ENTRIES:
        raise InputError(
            f"{field} gives each trial {matrices} matrices of {devices} devices × {antennas} "
            f"antennas; give at most {MAX_CHANNEL_ENTRIES // (devices * antennas)}"
        )
