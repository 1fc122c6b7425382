"""The place that some results were simulated in, from their fields."""

import contextlib
from typing import Any

import numpy as np

from vpswipt import specs
from vpswipt.errors import InputError
from vpswipt.link.channels.models import CHANNELS
from vpswipt.scene.place import Place
from vpswipt.simulation.results.fields import Fields
from vpswipt.units import LIGHT_SPEED

_OF_PLACE = {
    *("access_points", "walls", "frequency_hz", "transmit_gain_db"),
    *("path_loss_model", "path_loss_exponent", "shadowing_db"),
}


def place_of(fields: Fields) -> Place | None:
    """None where the results' points differ in it, or do not say what it was."""
    if fields.varying & _OF_PLACE:
        return None
    if fields.known.get("access_points"):
        return Place.of(fields.known, 1)
    is_placed = any(
        x in fields.varying or fields.known.get(x) for x in ("positions_m", "placement")
    )
    names = ["antennas_m"] if fields.known.get("antennas_m") else ["antennas_m", "channel"]
    spacings = {_spacing(fields.known | point, is_placed) for point in fields.each(*names)}
    count, spacing = fields.known.get("antennas"), spacings.pop() if len(spacings) == 1 else None
    return Place.of(fields.known, int(count), spacing) if count and spacing else None


def _spacing(fields: dict[str, Any], is_placed: bool) -> float | None:
    """That of the linear array, in wavelengths."""
    held, hertz = fields["antennas_m"] or [], float(fields.get("frequency_hz") or 0)
    if hertz and len(held) > 1:
        return round(float(np.linalg.norm(np.subtract(*held[:2]))) * hertz / LIGHT_SPEED, 12)
    channel = str(fields.get("channel") or "array of")
    if channel.partition(":")[0] in {kind.name for kind in CHANNELS}:
        with contextlib.suppress(InputError, ValueError):
            return float(str(specs.parse(channel)[1].get("spacing", 0.5)))
    # A model of a user's own need not show its spacing in its name.
    return None if is_placed and not held and not channel.startswith("array of") else 0.5
