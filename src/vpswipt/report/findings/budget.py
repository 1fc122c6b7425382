"""The worst device's link budget, from the transmit power to its harvest over its need."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.receive.receivers import as_receiver
from vpswipt.report.findings import phrases
from vpswipt.report.findings.assumptions import has_distances, is_recorded
from vpswipt.report.findings.settings import Settings, VariesError
from vpswipt.report.findings.standings import Standing
from vpswipt.report.quantities import decibels
from vpswipt.scene.access_points import AccessPoints, spans, strongest, totals_of
from vpswipt.scene.place import Place, shadowing_of
from vpswipt.search.lack import RECEIVED
from vpswipt.simulation.results.roster import one_line
from vpswipt.units import DBM


class Line(NamedTuple):
    """A gain in dB, or a level in dBm."""

    label: str
    db: float
    is_level: bool = False


class Budget(NamedTuple):
    """Down to the harvest, each level is the sum of the level before it and the gains between."""

    device: str
    lines: list[Line]


def link_budget(standing: Standing) -> Budget | None:
    """That of the worst device with a need, unless the results do not tell it."""
    needy = [k for k in standing.worst_first.tolist() if standing.needs[k] > 0]
    if not needy or RECEIVED not in standing.values:
        return None
    k, s = needy[0], Settings(standing.results)
    number = int(standing.results.devices.numbers[k])
    watts = standing.values[RECEIVED].value[k], standing.harvest[k], standing.needs[k]
    received, harvest, need = decibels(watts, "dBm").tolist()
    if not np.isfinite(received):
        return None
    try:
        if s["placement"] is not None or "direct=false" in (s["surface"] or ""):
            return None
        lines = [Line("Transmit power", standing.power_db + DBM, True), *_path(s, number)]
        lines.append(Line(_the_rest(s), received - sum(line.db for line in lines)))
    except VariesError:
        return None
    lines += [Line("Received", received, True), *_intake(s, number, harvest - received)]
    lines += [Line("Harvest", harvest, True), Line("Need", need, True)]
    return Budget(standing.names[k], [*lines, Line("Harvest over need", harvest - need)])


def _own(s: Settings, field: str, number: int) -> float:
    """A device's value of a field that has one for all, or one for each."""
    return float(np.take(s[field], number, mode="clip"))


def _path(s: Settings, number: int) -> Iterator[Line]:
    """The mean gain to a device, were the power shared among the antennas without any beam."""
    if has_distances(s):
        if (place := s.results.site) is None:
            raise VariesError
        if isinstance(place.antennas, AccessPoints):
            yield from _from_access_points(s, place, place.antennas, number)
        else:
            points = s["positions_m"]
            point = points[number] if points else [_own(s, "distance_m", number), 0, 0]
            metres, element, distance, walls = (x.item() for x in place.paths(np.array(point)))
            yield from _from_one(metres, element, -distance, -walls)
    elif s["path_loss_model"] is None:
        yield Line("Path loss, as given", -_own(s, "path_loss_db", number))
    else:
        yield Line("Transmit antenna's gain", s["transmit_gain_db"])
    if has_distances(s) or s["path_loss_model"] is not None:
        yield Line("Device's antenna", _own(s, "antenna_gain_db", number))
    yield Line("Extra loss", -_own(s, "extra_loss_db", number))


def _from_one(metres: float, element_db: float, distance_db: float, walls_db: float) -> list[Line]:
    return [
        Line("Transmit antenna's gain towards it", element_db),
        Line(f"Distance, {metres:.3g} m", distance_db),
        Line("Walls", walls_db),
    ]


def _from_access_points(
    s: Settings, place: Place, points: AccessPoints, number: int
) -> Iterator[Line]:
    """The path from the access point that gives the device most, and then what the others add."""
    paths, each = place.paths(np.array(s["positions_m"])), spans(points.sizes)
    totals = totals_of(paths.gains, points.sizes)
    best = strongest(totals)
    sizes, own = np.array(points.sizes), best[number]
    shares = sizes / sizes.sum()
    if len(each) > 1 and not s["coherent"]:
        if is_recorded(s):
            raise VariesError  # The recording has a say in which access points are silent.
        (scheme,) = s.results.schemes
        if scheme is None and set(best) != set(best[: s["users"]]):
            raise VariesError  # A user's own scheme may or may not send where there are only tags.
        sending = best if getattr(scheme, "_sends_energy", True) else best[: s["users"]]
        shares = np.isin(np.arange(len(each)), sending) / len(each)
        own = own if shares[own] else int((shares * totals[number]).argmax())
    if len(each) > 1:
        name = one_line(points.each[own].name)
        yield Line(f"Share of access point “{name}”", float(decibels(shares[own])))
    element, distance = (x[number, each[own]] for x in (paths.element_db, paths.distance_db))
    isotropic, ahead = (
        float(decibels(np.mean(10 ** (x / 10)))) for x in (-distance, element - distance)
    )
    metres = float(np.linalg.norm(s["positions_m"][number] - points.centres_m[own]))
    walls = float(paths.walls_db[number, each[own].start])
    yield from _from_one(metres, ahead - isotropic, isotropic, -walls)
    if len(each) > 1:
        gains = shares * totals[number] / sizes
        yield Line("The other access points", float(decibels(gains.sum() / gains[own])))


def _the_rest(s: Settings) -> str:
    """The name for all that the simulation makes of the mean gain."""
    is_limited = any(s[x] is not None for x in ("amplifier", "antenna_limit", "eirp_limit_dbm"))
    causes = {
        "beams": s.results.fields.get("antennas") != 1,
        "the surface": s["surface"] is not None,
        "turns": s["charging"] is not None or s["serving"] is not None,
        "the given channels" if is_recorded(s) else "fading": True,
        "shadowing": shadowing_of(s) > 0,
        "the radio's limits": is_limited,
    }
    named = phrases.listed([cause for cause, applies in causes.items() if applies], len(causes))
    return f"The rest, as simulated: {named}"


def _intake(s: Settings, number: int, total_db: float) -> list[Line]:
    """From the received power to the harvest. A receiver of a user's own does not say its share."""
    try:
        if s["users"] is None:
            raise VariesError
        if number >= s["users"]:
            return [Line("Rectifier", total_db)]
        shares = as_receiver(s["receiver"]).shares(1.0)
    except (VariesError, InputError):
        return [Line("Splitter and rectifier", total_db)]
    share = np.take(np.multiply(shares.harvest_power, shares.harvest_time), number, mode="clip")
    level = float(decibels(share))
    name = "Splitter" if np.all(np.equal(shares.harvest_time, 1)) else "Time spent harvesting"
    return [Line(name, level)] * bool(level) + [Line("Rectifier", total_db - level)]
