"""The rules that tie a scenario's fields to one another."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vpswipt.errors import InputError, suggest
from vpswipt.link.channels.models import ChannelModel, Rayleigh, offered_law
from vpswipt.link.receive.pilots import check_pilots
from vpswipt.metrics import Metric, as_metrics, per_user_name
from vpswipt.metrics.catalogue import ON_REQUEST
from vpswipt.metrics.selection import OURS
from vpswipt.precoding import MAX_ANTENNAS, MAX_USERS, as_precoder, as_scheme
from vpswipt.precoding.waveforms.samples import samples_per_symbol
from vpswipt.scene.place import shadowing_of
from vpswipt.simulation.describe import band_rules, place_rules, site_rules
from vpswipt.simulation.describe.declaration import About
from vpswipt.simulation.describe.places import antennas_of
from vpswipt.simulation.describe.symbols import constellation_of
from vpswipt.simulation.describe.values import by_metric, precision_goals
from vpswipt.simulation.estimators import ESTIMATORS
from vpswipt.specs import lists_of

MAX_BLOCK_SYMBOLS = 2**19
"""A block's symbols, over all users, are held in memory at once."""

MAX_BLOCK_ARRIVALS = 2**26
"""So is what each of its vectors brings to each device, whether or not that gets data."""

GEOMETRY = (
    "distance_m",
    "frequency_hz",
    "path_loss_exponent",
    "antenna_gain_db",
    "path_loss_model",
)

Values = Mapping[str, Any]


def dependent_defaults(values: Values) -> dict[str, Any]:
    """The defaults that hang on other fields, for the fields that are unset."""
    defaults: dict[str, Any] = {"outage_rate": float(constellation_of(values).bits_per_symbol)}
    if values["power_dbm"] is None:
        defaults["power_db"] = tuple(float(level) for level in range(0, 41, 2))
    if isinstance(values["channel"], np.ndarray):
        rows, defaults["antennas"] = values["channel"].shape[-2:]
        defaults["users"] = max(rows - values["energy_users"], 1)
    elif values["channel_file"] is None:
        defaults |= {"users": 2, "antennas": 2, "channel": Rayleigh()}
        if values["access_points_file"] is not None:
            del defaults["antennas"]
    if values["access_points"] and not isinstance(values["channel"], np.ndarray):
        defaults["antennas"] = antennas_of(values["access_points"])
    if values["positions_m"] is not None:
        defaults["users"] = max(len(values["positions_m"]) - values["energy_users"], 0)
    if values["devices_file"] is not None:
        defaults.pop("users", None)
    users = defaults.get("users") if values["users"] is None else values["users"]
    if values["noise_dbm"] is None and (values["power_dbm"] is None or users == 0):
        defaults["noise_db"] = 0.0
    return {key: value for key, value in defaults.items() if values[key] is None}


def model_of(values: Values) -> ChannelModel | None:
    """The channel model, unless the channels are recorded."""
    return None if isinstance(values["channel"], np.ndarray) else values["channel"]


def check(values: Values, declared: Mapping[str, About], defaults: Values) -> None:
    """Refuse fields that contradict one another."""
    for key in ("variable", "axes"):
        if values[key] is not None and values["channel_file"] is None:
            raise InputError(f"{key} is {values[key]!r}, but there is no channel_file; give one")

    def given(key: str) -> bool:
        return values[key] is not None and (defaults[key] is None or values[key] != defaults[key])

    for key, about in declared.items():
        for rival in about.displaces:
            if given(key) and given(rival):
                raise InputError(f"both {key} and {rival} are given; give one of them")
    place_rules.check(values, offered_law(model_of(values)), model_of(values) is None)
    place_rules.check_surface(values, model_of(values))
    qam = constellation_of(values)
    for precoder in map(as_precoder, values["schemes"]):
        if values["scaling"] == "mean" and not precoder.linear:
            raise InputError(
                f"scaling is 'mean', which is for linear schemes, and {precoder.label} is not one; "
                "leave it out, or use scaling 'block', which with a long block, such as "
                "block_length=100, comes close to it"
            )
        if precoder.base and precoder.trusted and values["users"] != 0:
            precoder.base._check_constellation(qam, values["scaling"])
    has_table = values["devices_file"] is not None  # What it may settle is checked once it is read.
    if values["noise_db"] is None and values["noise_dbm"] is None and not has_table:
        raise InputError(
            "power_dbm is given without the noise, whose default of 1 W would not suit it; "
            "give noise_dbm too (--noise-dbm)"
        )
    estimator = ESTIMATORS[values["estimator"]]
    is_set = {key: given(key) for key in declared if estimator.tilts}
    is_set["shadowing_db"] = estimator.tilts and shadowing_of(values) > 0
    refusals = [declared[key].untilted for key in reversed(is_set) if is_set[key]]
    if estimator.tilts and not qam._levels:
        refusals.append(f"constellation: {qam._title} has no closed form for its error rates")
    for refusal in filter(None, [*refusals, estimator.refusal(model_of(values), values["users"])]):
        raise InputError(
            f"estimator {values['estimator']!r} does not cover {refusal}; use 'conditional'"
        )
    _check_radio(values)
    site_rules.check(values, model_of(values))
    band_rules.check(values, model_of(values) is None)
    if has_table:
        return
    _check_named_metrics(values)
    if isinstance(values["channel"], np.ndarray):
        check_recording(values, declared, "channel", values["channel"].shape)
    elif values["users"] is not None:
        _check_size(values, declared, values["users"], values["antennas"] or MAX_ANTENNAS)


def check_recording(
    values: Values, declared: Mapping[str, About], name: str, shape: tuple[int, ...]
) -> int:
    """K for recorded channels of shape (N, ..., K′, M), if they fit the scenario."""
    pool, antennas = shape[-2:]
    others = values["energy_users"]
    users = max(pool - others, 1) if values["users"] is None else values["users"]
    held = f"{name} holds channels of {pool} users × {antennas} antennas"
    layout = "if the axes are the other way round, say so with axes (--axes)"
    if name == "channel":
        layout = "the array's axes are (realisation, user, antenna)"
    if values["antennas"] not in (None, antennas):
        if values["access_points"]:
            raise InputError(
                f"access_points has {values['antennas']} antennas, but {held}; {layout}"
            )
        raise InputError(f"antennas is {values['antennas']}, but {held}; leave it unset; {layout}")
    if antennas > MAX_ANTENNAS:
        raise InputError(f"{held}, and the limit is {MAX_ANTENNAS} antennas; {layout}")
    if others and users + others > pool:
        raise InputError(
            f"energy_users is {others}, which with {users} users takes {users + others} rows, but "
            f"{held}; give fewer; {layout}"
        )
    if users > pool:
        raise InputError(f"users is {users}, but {held}; give at most {pool}; {layout}")
    if users > (most := min(antennas, MAX_USERS)) and values["serving"] is None:
        raise InputError(
            f"{held}, and at most {most} users can be served at once; give users (--users) "
            f"to draw that many in each trial, or serving to take them in turn; {layout}"
        )
    _check_size(values, declared, users, antennas)
    return users


def _check_size(values: Values, declared: Mapping[str, About], users: int, antennas: int) -> None:
    site_rules.check_counts(values, users, antennas)
    lists = [(key, about.per, values[key]) for key, about in declared.items() if about.per]
    parts = [*values.values(), *map(as_scheme, values["schemes"])]
    lists += [found for part in parts for found in lists_of(part)]
    for name, per, each in lists:
        others = values["energy_users"] if per == "device" else 0
        if type(each) is tuple and len(each) != users + others:
            also = f" and {others} energy_users" if others else ""
            is_short = len(each) <= 12 and all(isinstance(x, float) for x in each)
            what = f"is {list(each)}" if is_short else f"has {len(each)} values"
            raise InputError(
                f"{name} {what} for {users} users{also}; give one value per "
                + ("device, theirs last" if others else "user")
            )
    devices, F = users + values["energy_users"], values["subcarriers"]
    if values["antennas"]:
        band_rules.check_entries("subcarriers", F, devices, antennas)
    counts = [
        (min(users, antennas, MAX_USERS), "users", MAX_BLOCK_SYMBOLS // F),
        (devices, "devices", MAX_BLOCK_ARRIVALS // samples_per_symbol(F)),
    ]
    count, noun, most = max(counts, key=lambda each: each[0] / each[2])
    if values["block_length"] * count > most:
        raise InputError(
            f"block_length is {values['block_length']}; with {count} {noun}"
            f"{f' and {F} subcarriers' * (F > 1)} give at most {most // count}"
        )


def metrics_of(values: Values, implied: Iterable[str] = ()) -> tuple[Metric, ...]:
    """Those beyond the reserved ones: of `metrics`, and ours that other fields name or imply."""
    named = [*precision_goals(values["precision"]), *by_metric("require", values["require"] or {})]
    named += [m.name for m in ON_REQUEST if any(values[key] is not None for key in m.implied_by)]
    if values["transmit_gain_db"] and model_of(values) is not None:
        named.append("eirp")
    if np.any(values["wake_j"]) or np.any(values["startup_j"]):
        named.append("start_time")
    return as_metrics(values["metrics"], [*named, *implied])


def _check_radio(values: Values) -> None:
    if (pilots := values["pilots"]) >= values["block_length"]:
        raise InputError(
            f"pilots is {pilots}, which leaves no data in a block_length of "
            f"{values['block_length']}; give fewer pilots, or longer blocks"
        )
    for precoder in map(as_precoder, values["schemes"] if values["users"] != 0 else ()):
        check_pilots(pilots, precoder.label, precoder.subtracts)
        precoder.data_length(values["block_length"], pilots)
    has_limit = values["eirp_limit_dbm"] is not None
    if model_of(values) is None and (has_limit or OURS["eirp"] in metrics_of(values)):
        raise InputError(
            f"{'eirp_limit_dbm' if has_limit else 'the metric eirp'} needs the array's geometry, "
            "which recorded channels do not give; use a channel model, or keep P below the limit "
            "less the array's largest gain"
        )


def _check_named_metrics(values: Values) -> None:
    """Those that `metrics`, `precision` and `require` name must be in the results."""
    known = OURS | {metric.name: metric for metric in metrics_of(values)}
    known |= {
        per_user_name(name): metric
        for name, metric in known.items()
        if metric.per_user or metric is not OURS.get(name)
    }
    limits = by_metric("require", values["require"] or {})
    named = {
        "metrics": [item for item in values["metrics"] if isinstance(item, str)],
        "precision": precision_goals(values["precision"]),
        "require": limits,
    }
    for field, names in named.items():
        for name in names:
            if name not in known:
                raise InputError(
                    f"{field} names {name!r}, which is no metric; {suggest(name, known)}"
                )
            if (needed := known[name].needs_field) and values[needed] is None:
                raise InputError(f"{field} names {name}, which takes {needed}; give that too")
            if values["users"] == 0 and field != "metrics" and known[name].of_data:
                raise InputError(f"{field} names {name}, but users is 0, so there is no data")
    for name, limit in limits.items():
        display = known[name].display
        assert display is not None
        display.check_limit(name, limit)
        if known[name].cut_short_by and limit >= (length := values["blocks"] * values["block_s"]):
            raise InputError(
                f"the limit on {name} is {limit:g} s, but an episode ends after {length:g} s, so "
                f"no longer time could be seen; give more than {limit / values['block_s']:g} blocks"
            )
