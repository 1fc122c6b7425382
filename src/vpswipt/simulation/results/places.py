"""The place that some results were simulated in, from the fields that they hold."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from vpswipt.scene.place import Place


def place_of(data: xr.Dataset, fields: Mapping[str, Any]) -> Place | None:
    """None where the results' points differ in it. Of candidate mounts, it has the chosen ones."""
    if "chosen" in data:
        chosen = data["chosen"].values.reshape(-1, data.sizes["access_point"])
        if (chosen != chosen[0]).any() or not chosen.any():
            return None
        rows = [row for row, used in zip(fields["access_points"], chosen[0], strict=True) if used]
        fields = {**fields, "access_points": rows}
    return Place.of(fields, fields.get("antennas") or 1)
