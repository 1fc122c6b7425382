"""What the candidate mounts could bring to each device, and cheap figures for a subset of them.

No one figure suits every scheme and limit, so there are several, and the best by each are sized.
All are in dB, less is better, and only their order means anything.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.link.channels.models import offered_law
from vpswipt.metrics.selection import OURS
from vpswipt.scene.access_points import AccessPoints
from vpswipt.scene.place import Place
from vpswipt.scene.walls import TOUCHING_M
from vpswipt.search.limits import Limit
from vpswipt.simulation.describe.rules import model_of
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.devices import resolve_devices
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.plan import Plan
from vpswipt.simulation.resolve.table import with_table
from vpswipt.site.serving import users_at_once
from vpswipt.units import from_db

CAPS = frozenset(
    name
    for name, metric in OURS.items()
    if metric.display and Limit(name, 1.0, metric.display).is_cap
)
"""The metrics on which a limit caps the power that is sent."""

_SPOTS = 200  # Those that stand for a placement.
_DEVIATIONS = 1.8  # How far below its median a gain is taken, where it varies from trial to trial.
_SNR = 100.0  # About what a user needs. It only weighs data against energy.
_ROUNDS = 16
_UNFIT_DB = 1000.0  # For each antenna that a subset lacks, so that it ranks behind all others.
_LEAST_GAIN = 1e-40
_UNTRIED = "a subset that was not tried may need several dB less. Give a longer shortlist"


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """A candidates and D devices. Under a placement, spots of equal area stand for the devices."""

    gains: RealArray
    """The mean gain of all of a candidate's antennas together, as (A, D)."""
    sizes: RealArray
    """The antennas of each, as (A,)."""
    variances: RealArray
    """That of each candidate's gain, over its square, as (A,)."""
    needs: RealArray | None
    """The power that each device must receive, if a limit is on energy."""
    noise: RealArray | None
    """What each device's signal must stand above, or 0 for a tag, if a limit is on data."""
    is_user: BoolArray
    at_once: int
    """The users that get data in one block."""
    coherent: bool
    capped: RealArray | None
    """What a watt from each candidate counts for, if there is a cap on each one."""
    too_near: BoolArray
    """The candidates that have a device within their near field."""

    @classmethod
    def of(cls, scenario: Scenario, limits: Collection[str]) -> "Coverage":
        """From a scenario that has all the candidates, and the metrics that are limited."""
        s, names = with_table(scenario, Notes())
        place = _place(s)
        assert isinstance(place.antennas, AccessPoints) and s.users is not None
        devices = resolve_devices(s, s.users, names, Notes())
        sizes, own = np.array(place.antennas.sizes), np.subtract(s.antenna_gain_db, s.extra_loss_db)
        starts, own = np.cumsum(sizes) - sizes, np.full(devices.count, 10 ** (own / 10))
        needs, is_user = devices.weights / own, np.arange(devices.count) < s.users
        noise = np.append(devices.noise * devices.decodes, np.zeros(s.energy_users)) / own
        paths = place.paths(_points(s))
        nearest = paths.metres.min(axis=0)
        if s.placement:
            antennas = place.antennas_m
            nearest = np.linalg.norm(s.placement.nearest(antennas) - antennas, axis=1)
            needs, noise, is_user = (np.full(_SPOTS, x.max()) for x in (needs, noise, is_user))
        metrics = {name.removeprefix("user_") for name in limits}
        of_data = metrics - CAPS - _of_energy(limits)
        has_data = bool(noise.any() and (of_data or metrics - OURS.keys()))
        capped = np.ones(len(sizes)) if metrics & {"access_point_power", "burst_power"} else None
        if "peak_antenna_power" in metrics:
            capped = 1 / sizes
        if "eirp" in metrics or s.eirp_limit_dbm is not None:
            capped = sizes * [from_db(x.gain_dbi or 0.0) for x in place.antennas.each]
        shadowing = math.exp(min(place.shadowing_db * math.log(10) / 10, 10) ** 2)
        return cls(
            gains=np.maximum(np.add.reduceat(paths.gains, starts, axis=1).T, _LEAST_GAIN),
            sizes=sizes.astype(float),
            variances=(1 + _fading(s) / sizes) * shadowing - 1,
            needs=(needs if needs.any() else np.ones(len(needs)))
            if _of_energy(limits) or not has_data
            else None,
            noise=noise if has_data else None,
            is_user=is_user,
            at_once=s.users if s.serving is None else min(users_at_once(s.serving) or 1, s.users),
            coherent=s.coherent,
            capped=capped,
            too_near=np.minimum.reduceat(nearest, starts) <= place.near_field_m + TOUCHING_M,
        )

    def figures(self, subsets: NDArray[np.intp]) -> RealArray:
        """Those (S, F) of subsets (S, n), each a row of candidates' numbers."""
        gains, sizes = self.gains[subsets], self.sizes[subsets][..., None]
        serves = np.ones(gains.shape, bool)
        if not self.coherent:
            serves = gains.argmax(axis=1)[:, None] == np.arange(subsets.shape[1])[:, None]
        gains = gains * _margin(gains, self.variances[subsets][..., None])
        own, each = gains * serves, gains / sizes
        powers = []  # What each mount would send, as (S, n), by each way of reckoning.
        if self.needs is not None:
            powers += self._for_energy(self.needs, own, each)
        if self.noise is not None:
            data = self._for_data(self.noise, own, sizes)
            powers = (
                [powers[0] + data, data, *powers] if powers else [data, _beams(self.noise, own)]
            )
        if self.coherent:
            found = [x.sum(axis=1) for x in powers]
        else:
            found = [x.max(axis=1) * subsets.shape[1] for x in powers]
        if self.capped is not None:
            weights = self.capped[subsets]
            busiest = (
                (powers[0] * weights).max(axis=1) if self.coherent else found[0] * weights.max(1)
            )
            found[1:1] = [busiest, np.sqrt(busiest * found[0])]
        unfit = _UNFIT_DB * self._lacking(serves, sizes[..., 0])
        return np.asarray(10 * np.log10(np.transpose(found)) + unfit[:, None])

    def _for_energy(self, needs: RealArray, own: RealArray, each: RealArray) -> list[RealArray]:
        """With beams and what they spill; with beams alone; and with no aim at all."""
        total = own.sum(axis=1)
        split = own / total[:, None]
        unaimed = (needs / each.sum(axis=1)).max(axis=1)[:, None] * np.ones(own.shape[:2])
        # A beam gives its own device this much more than it would spill there.
        extra = np.maximum(total - (split * each).sum(axis=1), 0)
        aimed, best = needs / total, np.full(own.shape[:2], np.inf)
        for _ in range(_ROUNDS):  # Power moves to the beams of the devices that get too little.
            sent = np.einsum("snd,sd->sn", split, aimed)
            if self.coherent:
                aimed, sent = (x / sent.sum(axis=1, keepdims=True) for x in (aimed, sent))
            else:
                aimed, sent = (
                    aimed / np.einsum("snd,sn->sd", split, sent + 1e-300),
                    1.0 * (sent > 0),
                )
            short = needs / (aimed * extra + np.einsum("snd,sn->sd", each, sent))
            power = short.max(axis=1, keepdims=True)
            norm = best.sum(axis=1) if self.coherent else best.max(axis=1)
            best = np.where(power < norm[:, None], sent * power, best)
            aimed = aimed * short / power
        return [best, _beams(needs, own), unaimed]

    def _for_data(self, noise: RealArray, own: RealArray, sizes: RealArray) -> RealArray:
        """Under zero forcing, a user loses the share of each mount that the others take up."""
        users = (
            self.is_user.sum() if self.coherent else ((own > 0) & self.is_user).sum(2)[..., None]
        )
        others = np.minimum((self.at_once - 1) / np.maximum(users - 1, 1), 1)
        left = own
        for _ in range(_ROUNDS // 2):
            taken = self.is_user * own / sizes / left.sum(axis=1, keepdims=True)
            left = own / (1 + others * np.maximum(taken.sum(axis=2, keepdims=True) - taken, 0))
        return _beams(_SNR * noise * self.at_once / self.is_user.sum(), left)

    def _lacking(self, serves: BoolArray, sizes: RealArray) -> RealArray:
        """The antennas that each subset lacks for the users that are served at once."""
        if self.coherent:
            return np.asarray(np.maximum(self.at_once - sizes.sum(axis=1), 0))
        users = np.minimum((serves & self.is_user).sum(axis=2), self.at_once)
        return np.asarray(np.maximum(users - sizes, 0).sum(axis=1))


def blind_spot(plan: Plan, limits: Collection[str]) -> str:
    """Why mean gains tell little about what the plan's one scheme needs, or "" if they tell enough.

    It is the rest of a warning that has named the scheme.
    """
    (precoder,), link = plan.experiment.precoders, plan.experiment.sampler.link
    if link.reflector:
        return f"since they leave out the surface, so {_UNTRIED}."
    is_alone = plan.estimation.devices.count == 1
    is_aimed = precoder.aim == "weakest" or bool(precoder.aim and link.charges)
    if is_aimed or is_alone or not _of_energy(limits):
        return ""
    return (
        f"under which a device lives on what beams for others spill, so {_UNTRIED}, or aim the "
        "energy with aim=weakest or charging."
    )


def _of_energy(limits: Collection[str]) -> set[str]:
    """The metrics that are neither caps nor on data. A user's own may be on anything."""
    metrics = {name.removeprefix("user_") for name in limits} - CAPS
    return {name for name in metrics if name not in OURS or not OURS[name].of_data}


def _beams(needs: RealArray, gains: RealArray) -> RealArray:
    """What each mount sends (S, n), if each device has a beam that takes its need over its gain."""
    return np.asarray(np.einsum("snd,sd->sn", gains, needs / gains.sum(axis=1) ** 2))


def _margin(gains: RealArray, variances: RealArray) -> RealArray:
    """A low value of each device's total gain over its mean, taking that total as log-normal.

    It is less low for a device that several mounts reach, since they seldom all fade.
    """
    shares = gains / gains.sum(axis=1, keepdims=True)
    spread = np.log1p((shares**2 * variances).sum(axis=1, keepdims=True))
    return np.asarray(np.exp(-spread / 2 - _DEVIATIONS * np.sqrt(spread)))


def _place(s: Scenario) -> Place:
    if model_of(dict(s)) is None:
        raise InputError(
            "mounts cannot be chosen on recorded channels, since candidates are ranked and left "
            "out by their places; give a channel model, or size a recording of each subset"
        )
    if not (place := Place.of(dict(s), 1)).path_loss:
        raise InputError(
            "path_loss_model is none, so no mount is nearer to a device than another; give a model"
        )
    return place


def _points(s: Scenario) -> RealArray:
    """The devices' places, or spots on a spiral that cover their placement evenly."""
    if s.placement is None:
        return np.array(s.positions_m)
    steps = np.arange(_SPOTS) + 0.5
    spots = s.placement.radius(steps / _SPOTS) * np.exp(1j * np.pi * (3 - math.sqrt(5)) * steps)
    return np.column_stack([spots.real, spots.imag, np.zeros(_SPOTS)])


def _fading(s: Scenario) -> float:
    """The variance of one antenna's gain over its square, unless stores smooth that away."""
    if s.storage_j is not None and s.channel_memory**s.blocks < 0.5:
        return 0.0
    law = offered_law(model_of(dict(s)))
    return 1.0 - ((law and law.sight_gain) or 0.0) ** 2
