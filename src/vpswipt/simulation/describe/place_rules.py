"""The rules that tie the fields of a place to one another: positions, access points and losses."""

from collections.abc import Mapping
from typing import Any

from vpswipt.errors import InputError
from vpswipt.link.channels.models import ChannelModel, Law, followed_law
from vpswipt.precoding import as_precoder
from vpswipt.scene.losses import NoLoss
from vpswipt.simulation.describe.places import antennas_of
from vpswipt.specs import label, lists_of

PLACES = ("positions_m", "devices_file", "placement")
MOUNTS = ("access_points", "access_points_file")

Values = Mapping[str, Any]


def check(values: Values, law: Law | None, is_recorded: bool) -> None:
    """`law` is what the channel model offers, if it is built on one of ours."""
    where = next((key for key in PLACES if values[key] is not None), None)
    mounts = next((key for key in MOUNTS if values[key] is not None), None)
    for key in filter(None, [mounts, values["walls"] and "walls"]):
        if not where:
            raise InputError(
                f"{key} is given, but the devices have no places; give positions_m, devices_file "
                "or a placement"
            )
    if where and law and law.angles is not None:
        raise InputError(f"both {where} and the channel's angles are given; leave the angles out")
    _check_frequency(values, where or (values["distance_m"] is not None and "distance_m"), law)
    if values["access_points"]:
        _check_access_points(values, law)
    if not values["coherent"]:
        _check_on_their_own(values, mounts, is_recorded)


def check_surface(values: Values, model: ChannelModel | None) -> None:
    """`model` is None for a recording."""
    if (surface := values["surface"]) is None:
        return
    others = {
        "a recording, which has no hops to draw": model is None,
        "subcarriers, since one set of phases would have to serve them all": (
            values["subcarriers"] > 1 or values["delay_profile"] is not None
        ),
        "coherent false, since it would have to serve each access point": not values["coherent"],
    }
    for other in filter(others.get, others):
        raise InputError(f"surface cannot stand beside {other}; leave one of them out")
    has_sight = hasattr(model, "draw_parts") and getattr(model, "scattered_gain", 1.0) < 1
    if surface.position_m is None:
        if has_sight:
            raise InputError(
                f"the channel {label(model)} has a line of sight, which takes the surface's true "
                "geometry; give the surface position_m in place of its losses, or use rayleigh"
            )
        return
    if not any(values[key] is not None for key in PLACES):
        raise InputError(
            "the surface has position_m, but the devices have no places; give positions_m, "
            "devices_file or a placement, or give the surface its losses"
        )
    if values["frequency_hz"] is None or isinstance(values["path_loss_model"], NoLoss):
        raise InputError(
            "the surface has position_m, which takes frequency_hz and a path_loss_model other than "
            "none; give those, or give the surface its losses"
        )
    if has_sight and not followed_law(model):
        raise InputError(
            f"the channel {label(model)} draws a line of sight of its own, which knows nothing of "
            "the surface's position_m; use rician"
        )


def _check_frequency(values: Values, key: Any, law: Law | None) -> None:
    """`key` is the field that gives the distances, if any."""
    model = values["path_loss_model"]
    if isinstance(model, NoLoss) and key in ("placement", "distance_m"):
        raise InputError(f"path_loss_model is none, so {key} would have no effect; leave one out")
    if not key and model is not None and model.needs_frequency and not values["frequency_hz"]:
        raise InputError(
            f"path_loss_model is {model}; give it distances or places, and frequency_hz"
        )
    if not key or values["frequency_hz"] is not None or isinstance(model, NoLoss):
        return
    if model is None or model.needs_frequency:
        other = ", or path_loss_db" if key == "distance_m" and model is None else ""
        raise InputError(f"{key} is given without frequency_hz; give both{other}")
    has_arrays = any(x["columns"] * x["rows"] > 1 for x in values["access_points"] or ())
    if key != "distance_m" and (has_arrays or (law and law.sight_gain is not None)):
        what = "the antennas of access_points" if has_arrays else "the line of sight's phases"
        raise InputError(f"{key} is given without frequency_hz, which sets {what}; give both")


def _check_access_points(values: Values, law: Law | None) -> None:
    rows = values["access_points"]
    if values["antennas"] not in (None, antennas_of(rows)):
        raise InputError(
            f"antennas is {values['antennas']}, but access_points has {antennas_of(rows)} in all; "
            "leave antennas out, or give a channel with as many"
        )
    if values["transmit_gain_db"] and any(row["gain_dbi"] is not None for row in rows):
        raise InputError(
            "both transmit_gain_db and the gain_dbi of access_points are given, and each is the "
            "gain of a transmit antenna; give one of them, and any cable's loss as extra_loss_db"
        )
    if law and law.spacing != 0.5:
        raise InputError(
            "both access_points and the channel's spacing are given; give each access point its own"
        )
    if law and law.correlation and (len(rows) > 1 or min(rows[0]["rows"], rows[0]["columns"]) > 1):
        raise InputError(
            "the channel's correlation is between neighbours in one row of antennas, and "
            "access_points has more than one row; leave the correlation out"
        )


def _check_on_their_own(values: Values, mounts: str | None, is_recorded: bool) -> None:
    if not mounts:
        raise InputError(
            "coherent is false, which is for several access_points, and there are none; give some"
        )
    if values["placement"] is not None:
        raise InputError(
            "coherent is false, so each device belongs to one access point, but the placement "
            "moves the devices in every trial; give positions_m or devices_file"
        )
    if isinstance(values["path_loss_model"], NoLoss) and not is_recorded:
        raise InputError(
            "coherent is false and path_loss_model is none, so nothing says which access point a "
            "device belongs to; give another path_loss_model, or recorded channels"
        )
    for precoder in map(as_precoder, values["schemes"]):
        for key, _, _ in lists_of(precoder.scheme):
            raise InputError(
                f"{key} of {precoder.label} is a list, but with coherent false each access point "
                "has users of its own; give one value"
            )
