"""What the results of earlier releases say only in words. Nothing else reads a note or a reason."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from vpswipt import specs
from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.scene.antennas import LinearArray

_RATE_OUTAGE = re.compile(r"(^|[;,:] |\b(?:but|since|where) )outage(?= (?:of|is|fails|takes|was))")


def upgraded(data: xr.Dataset) -> xr.Dataset:
    """Results with the attribute `finished`, and with the metric `outage` named in full."""
    if "finished" in data.attrs:
        return data
    notes = str(data.attrs.get("notes", "")).splitlines()
    remains = any("unfinished" in note and "--resume" in note for note in notes)
    if "stop_reason" in data:
        remains |= bool(data["stop_reason"].isin(["interrupted", "waiting"]).any())
    if "limits" in data.attrs and "reason" in data:
        data = data.assign(reason=data["reason"].str.replace(_RATE_OUTAGE, r"\1rate outage"))
    return data.assign_attrs(finished=int(not remains))


def reuses_recording(data: xr.Dataset) -> bool:
    """Whether results without `independent_channels` have more trials than recorded channels."""
    return "recorded channels, so the intervals" in data.attrs.get("notes", "")


def antennas_m(fields: Mapping[str, Any]) -> RealArray:
    """The (M, 3) positions of the scenario's linear array, for results that do not hold them."""
    count, hertz, keys = fields.get("antennas"), fields.get("frequency_hz"), dict[str, Any]()
    if not (count and hertz):
        return np.zeros((1, 3))
    with contextlib.suppress(InputError):  # The label of a user's own model may be any text.
        keys = specs.parse(str(fields.get("channel")))[1]
    return LinearArray(count, keys.get("spacing", 0.5)).positions_m(hertz)
