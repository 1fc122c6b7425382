"""From a scenario to the parts that each later stage uses."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.link.devices import Devices
from vpswipt.link.receive.codes import coder_for
from vpswipt.link.receive.reception import Receivers
from vpswipt.link.units import DBM, from_db
from vpswipt.metrics import RESERVED, Metric
from vpswipt.metrics.catalogue import ON_REQUEST, OVER_EIRP, SHARE_SENT
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.modulation import QAM
from vpswipt.precoding import Precoder, as_precoder
from vpswipt.precoding.arguments import lopsided
from vpswipt.simulation.describe.rules import metrics_of
from vpswipt.simulation.describe.scenario import Scenario, as_scenario, describe
from vpswipt.simulation.describe.values import precision_goals
from vpswipt.simulation.estimators import ESTIMATORS
from vpswipt.simulation.resolve.channels import Opened, open_channels
from vpswipt.simulation.resolve.devices import resolve_devices
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.radio import check_gains, power_bounds, resolve_radiator
from vpswipt.simulation.resolve.recordings import Recordings
from vpswipt.simulation.resolve.site import (
    check_outages,
    coordinates_of,
    different_sites,
    resolve_operation,
    resolve_places,
)
from vpswipt.simulation.resolve.table import Listed, with_table
from vpswipt.simulation.results.dataset import Header
from vpswipt.simulation.results.estimates import Estimation
from vpswipt.simulation.results.extremes import Extremes, Nearest
from vpswipt.simulation.results.findings import Findings
from vpswipt.simulation.results.targets import remedies
from vpswipt.simulation.store.fingerprint import BLOCKED, ERROR_VARIES, Fingerprint
from vpswipt.simulation.trials.block import Link
from vpswipt.simulation.trials.chain import MAX_WHOLE_BLOCK
from vpswipt.simulation.trials.draws import Sampler, chunk_size
from vpswipt.simulation.trials.experiment import Experiment
from vpswipt.site.episode import Operation
from vpswipt.site.places import Places

_MOST_CURVES = 2000
_NEED_WHOLE_BLOCKS = ("transmit_evm", "receive_evm", "amplifier", "antenna_limit", "eirp_limit_dbm")


@dataclass(frozen=True)
class Plan:
    """A run's parts. Each goes to the stage that uses it."""

    experiment: Experiment
    estimation: Estimation
    findings: Findings
    header: Header
    notes: Notes
    fingerprint: Callable[[], Fingerprint]
    """A call, since it hashes the recording, which only a run that is stored needs."""
    memory: Mapping[int, int]
    """The bytes of each large object that it holds, by its id."""
    at: Callable[..., "Plan"]
    """The plan for other powers, given as a field. It reads no file."""

    @property
    def cells(self) -> int:
        """A measure of the results' size: schemes × powers × devices, and more with the CDFs."""
        cells = math.prod(self.experiment.shape) * self.estimation.devices.count
        return cells * (40 if self.experiment.distributions else 1)


def resolve(
    scenario: Scenario,
    coordinates: Mapping[str, Any] | None = None,
    begun: Mapping[str, Any] | None = None,
    files: Recordings | None = None,
    inverts: bool = False,
    is_probed: bool = False,
) -> Plan:
    """Read the scenario's files and check what they hold. `coordinates` go into the results.

    A run that was `begun` under a stored fingerprint keeps the way in which it drew its channels.
    With `inverts`, singular channels are refused or skipped whatever the schemes are. The powers of
    a plan that `is_probed` are yet to be chosen, so they call for no warning.
    """
    notes = Notes()
    s = as_scenario(scenario)
    check_gains(s, notes)
    s, listed = with_table(s, notes)
    inverts = inverts or not all(as_precoder(scheme).accepts_singular for scheme in s.schemes)
    opened = open_channels(s, inverts, notes, begun or {}, files or Recordings())
    places = resolve_places(s, opened.source.antennas, listed)
    devices = resolve_devices(s, opened, places, listed, notes)
    operation = resolve_operation(s, devices, opened.source.antennas, notes)
    check_outages(s, opened, notes)
    site = _Site(opened, places, listed, devices, operation, notes, inverts, is_probed)
    return _plan(s, site, coordinates or {})


class _Site(NamedTuple):
    """What a plan has whatever its powers are."""

    opened: Opened
    places: Places | None
    listed: Listed
    devices: Devices
    operation: Operation
    notes: Notes
    inverts: bool
    is_probed: bool


def _plan(s: Scenario, site: _Site, coordinates: Mapping[str, Any]) -> Plan:
    opened, places, listed, devices, operation, notes, inverts, is_probed = site
    notes = copy.deepcopy(notes)
    qam, precoders = QAM(s.qam), tuple(map(as_precoder, s.schemes))
    source, users = opened.source, opened.users
    coder = None if s.code is None else coder_for(s.code, qam, s.block_length, s.pilots, precoders)
    if coder:
        devices = replace(devices, code_rate=coder.k / coder.n)
    power_db = np.array(s.power_db or np.round(np.subtract(s.power_dbm or (), DBM), 12))
    powers = np.array([from_db(level) for level in power_db])
    best_snr = _best_snr(powers, opened, devices, s.normalize, None if is_probed else notes)

    ours = [m for m in RESERVED if not m.needs_field or getattr(s, m.needs_field) is not None]
    ours = [metric for metric in ours if metric.applies is None or metric.applies(devices)]
    further = metrics_of(dict(s))
    radiator = resolve_radiator(s, source.antennas, precoders, further)
    receivers = Receivers(qam, s.transmit_evm, s.receive_evm, s.pilots)
    is_ours = np.array([precoder.ours for precoder in precoders])
    gauges = [] if is_ours.all() and radiator.is_ideal else [SHARE_SENT]
    if s.amplifier is not None and s.eirp_limit_dbm is not None:
        gauges.append(OVER_EIRP)
    metrics = (*ours, *further, *gauges)
    keeps_x = _check_block(s, source.antennas, precoders, metrics)
    for precoder in precoders:
        # No signal takes more beams than there are antennas, and a weighted sum takes one.
        aimed_at = 1 if operation.charger else min(devices.count, source.antennas**2)
        aimed_at = aimed_at if precoder.ours else devices.count
        if cost := precoder.short_block and precoder.short_block(s.block_length, aimed_at):
            notes.warn(f"block_length is {s.block_length}, and {precoder.label} {cost}.")
        if operation.charger and precoder.ours and not precoder.aim:
            notes.facts.append(f"{precoder.label} has no energy signal, so it ignores charging.")
        if (
            not operation.charger
            and precoder.aim == "mean"
            and (doubt := lopsided(devices.weights, precoder.label))
        ):
            notes.warn(doubt)
    if s.cdf and (curves := len(precoders) * len(powers) * devices.count) > _MOST_CURVES:
        raise InputError(
            f"cdf is set, with {curves} curves (schemes × powers × devices); give at most "
            f"{_MOST_CURVES}"
        )
    estimator = ESTIMATORS[s.estimator](source, devices, float(powers.max()))
    served = operation.server.most if operation.server else users
    size = chunk_size(served, source.antennas, s.block_length, devices.count - served, s.blocks)
    sampler = Sampler(
        estimator,
        devices,
        qam,
        s.block_length,
        s.seed,
        size,
        inverts,
        s.skip_singular,
        coder,
        s.pilots > 0,
        operation,
        places,
        s.channel_memory,
    )
    by_name = {metric.name: metric for metric in metrics}
    goals = precision_goals(s.precision)
    power_varies, has_stores = s.scaling == "mean", operation.storage is not None
    nearest = None
    if places and s.placement is not None:
        nearest = Nearest(places, devices, np.outer(powers, devices.path_gains * source.mean_gain))
    extremes = Extremes(power_bounds(s, radiator, powers, metrics), nearest)
    estimation = Estimation(
        estimator, by_name, devices, qam, goals, power_varies, is_ours, has_stores, extremes
    )
    described = describe(s) | {"users": users, "antennas": source.antennas}
    axes = {
        "scheme": [precoder.label for precoder in precoders],
        "power_db": power_db,
        "power_dbm": ("power_db", np.array(s.power_dbm or np.round(power_db + DBM, 12))),
        "user": np.arange(devices.count),
        **coordinates_of(s, listed, list(by_name)),
    }
    unit = "dB" if s.power_dbm is None else "dBm"
    requested = [m.name for m in further if m in ON_REQUEST and m.name not in s.metrics]
    rules = {
        BLOCKED: opened.blocked_left_out,
        ERROR_VARIES: opened.error_varies,
        "chunk_size": size,
    }
    recording = opened.recording
    link = Link(sampler, s.outage_rate or 0.0, s.max_nodes, s.scaling, radiator, receivers, keeps_x)
    kept = tuple(name for name in DISTRIBUTIONS if users or name != "sinr_cdf")
    return Plan(
        Experiment(link, precoders, powers, metrics, s.trials, kept if s.cdf else ()),
        estimation,
        Findings(
            estimation,
            precoders,
            s.trials,
            np.log2(1 + best_snr),
            powers,
            remedies(s, radiator, devices),
        ),
        Header(
            axes | dict(coordinates),
            described,
            unit,
            opened.skipped_realisations + (opened.recording.skipped if opened.recording else 0),
            different_sites(s, opened),
        ),
        notes,
        lambda: Fingerprint(
            s, described, requested, recording.digest if recording else None, rules
        ),
        opened.memory,
        lambda **fields: _plan(s.replace(**fields), site, coordinates),
    )


def _best_snr(
    powers: RealArray, opened: Opened, devices: Devices, normalized: bool, notes: Notes | None
) -> RealArray:
    """What the best placed user gets of all the antennas at each power. Warns if always < 1."""
    if not devices.users:
        return np.zeros(len(powers))
    gains = opened.source.mean_gain * devices.path_gains[: devices.users]
    snr: RealArray = powers * opened.source.antennas * (gains / devices.noise).max()
    if notes and snr.max() < 1:
        remedy = "Raise the power, or give the real noise level (--noise-dbm)"
        if opened.recording is not None and not normalized:
            remedy += ", or set the mean gain to 1 with normalize (--normalize)"
        notes.warn(
            f"No usable SNR: with a mean channel gain of {10 * math.log10(gains.max()):.1f} dB, "
            f"the highest power gives an SNR of about {10 * math.log10(snr.max()):.1f} dB at best. "
            f"{remedy}."
        )
    return snr


def _check_block(
    s: Scenario, antennas: int, precoders: tuple[Precoder, ...], metrics: tuple[Metric, ...]
) -> bool:
    """Refuse a block too long for what needs it whole. True if more than a scheme does."""
    needing = [
        key for key in _NEED_WHOLE_BLOCKS if getattr(s, key) != Scenario.model_fields[key].default
    ]
    needing += [f"metric {metric.name!r}" for metric in metrics if metric.needs_x]
    everyone = [f"scheme {x.label!r}" for x in precoders if x.whole_blocks] + needing
    if everyone and s.block_length * antennas > MAX_WHOLE_BLOCK:
        raise InputError(
            f"block_length is {s.block_length}, and {everyone[0]} takes whole blocks; "
            f"with {antennas} antennas give at most {MAX_WHOLE_BLOCK // antennas}"
        )
    return bool(needing)
