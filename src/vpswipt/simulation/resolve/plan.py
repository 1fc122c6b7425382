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
from vpswipt.link.knowledge.learner import Learner
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.codes import coder_for
from vpswipt.link.receive.reception import Receivers
from vpswipt.metrics import RESERVED, Metric
from vpswipt.metrics.catalogue import NEVER_ON, ON_REQUEST, OVER_EIRP, SHARE_SENT
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.precoding import Precoder, as_precoder
from vpswipt.precoding.arguments import lopsided
from vpswipt.precoding.beams.perturbed import VPBeam
from vpswipt.precoding.waveforms.samples import samples_per_symbol
from vpswipt.scene.layout import Layout
from vpswipt.simulation.describe.rules import metrics_of
from vpswipt.simulation.describe.scenario import (
    DECLARATIONS,
    Scenario,
    as_scenario,
    describe,
    is_default,
)
from vpswipt.simulation.describe.symbols import constellation_of
from vpswipt.simulation.describe.values import precision_goals
from vpswipt.simulation.estimators import ESTIMATORS
from vpswipt.simulation.resolve.band import check_band, check_voltage
from vpswipt.simulation.resolve.cells import resolve_cells
from vpswipt.simulation.resolve.channels import OpenedSource, open_channels
from vpswipt.simulation.resolve.devices import resolve_devices
from vpswipt.simulation.resolve.knowledge import error_gauges, resolve_learner, with_sounder
from vpswipt.simulation.resolve.layout import resolve_layout
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.radio import check_gains, power_bounds, resolve_radiator
from vpswipt.simulation.resolve.rates import capacity_gauges, check_earlier_rules, resolve_detection
from vpswipt.simulation.resolve.recordings import Recordings
from vpswipt.simulation.resolve.site import (
    check_outages,
    coordinates_of,
    different_sites,
    resolve_policies,
    resolve_stores,
)
from vpswipt.simulation.resolve.surface import resolve_surface
from vpswipt.simulation.resolve.table import with_mounts, with_table
from vpswipt.simulation.results.dataset import Header
from vpswipt.simulation.results.estimates import Estimation
from vpswipt.simulation.results.findings import Findings
from vpswipt.simulation.results.nearest import Nearest
from vpswipt.simulation.results.targets import remedies
from vpswipt.simulation.store.fingerprint import LEAST_GAMMA, RATE_UNDER_MODULO, Fingerprint
from vpswipt.simulation.trials.draws import Sampler, chunk_size
from vpswipt.simulation.trials.experiment import Experiment
from vpswipt.simulation.trials.link import Cell, Link
from vpswipt.simulation.trials.transmit import MAX_WHOLE_BLOCK
from vpswipt.units import DBM, from_db

_MOST_CURVES = 2000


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
    beside: Mapping[str, Any] | None = None,
) -> Plan:
    """Read the scenario's files and check what they hold. `coordinates` go into the results.

    A run that was `begun` under a stored fingerprint keeps the rules that it began with.
    With `inverts`, singular channels are refused or skipped whatever the schemes are. The powers of
    a plan that `is_probed` are yet to be chosen, so they call for no warning. A new point of a
    sweep follows the rules for ties and rates of a stored one `beside` it.
    """
    notes = Notes()
    s = as_scenario(scenario)
    s = with_mounts(s, notes)
    check_gains(s, notes)
    s, names = with_table(s, notes)
    precoders = tuple(map(as_precoder, s.schemes))
    inverts = inverts or not all(precoder.accepts_singular for precoder in precoders)
    opened = open_channels(s, inverts, notes, begun or {}, files or Recordings())
    layout = resolve_layout(s, opened, names, notes)
    reflector, layout = resolve_surface(s, opened, layout, names, notes)
    devices, qam = resolve_devices(s, opened.users, names, notes), constellation_of(dict(s))
    coder = None
    if s.code is not None:
        coder = coder_for(s.code, qam, s.block_length, s.pilots, precoders, s.subcarriers)
    devices = replace(devices, code_rate=coder.k / coder.n) if coder else devices
    operation, array = resolve_stores(s, devices, names, notes), layout.place.antennas
    operation = with_sounder(s, operation, opened, precoders, names, notes)
    if layout.owners is None:
        own = resolve_policies(s, operation, array.count, notes)
        radiator = resolve_radiator(s, array, precoders, notes)
        cells: tuple[Cell, ...] = (Cell(operation=own, radiator=radiator),)
    else:
        radiator = resolve_radiator(s, array, (), Notes())
        cells = resolve_cells(s, layout, operation, precoders, notes)
    check_outages(s, opened, notes)
    earlier = begun or beside
    is_older = bool(earlier and not earlier.get(LEAST_GAMMA))
    metrics = _metrics(s, devices, precoders, radiator, is_older)
    estimator = resolve_detection(s, qam, sum(x.operation.served_at_once for x in cells), notes)
    link = Link(
        qam=qam,
        operation=operation,
        radiator=radiator,
        cells=cells,
        reflector=reflector,
        receivers=Receivers(qam, s.transmit_evm, s.receive_evm, s.pilots),
        coder=coder,
        estimator=ESTIMATORS[estimator](opened.source),
        outage_rate=s.outage_rate or 0.0,
        max_nodes=s.max_nodes,
        scaling=s.scaling,
        common_scale=s.allocation == "common" and s.subcarriers > 1,
        inverts=inverts,
        knows_channels=is_default(s, "knowledge") and not reflector,
        has_random_schemes=any(precoder.may_be_random for precoder in precoders),
        keeps_x=_check_block(s, array.count, precoders, metrics),
        least_gamma=not is_older,
        rate_under_modulo=not earlier or earlier.get(RATE_UNDER_MODULO, False),
    )
    _check_schemes(s, link, precoders, notes)
    check_band(s, precoders, opened.recording is not None, notes)
    check_voltage(metrics, devices, names)
    check_earlier_rules(link, metrics, precoders, notes)
    parts = _Parts(
        opened=opened,
        layout=layout,
        link=link,
        precoders=precoders,
        metrics=metrics,
        coordinates=coordinates_of(s, names, [x.name for x in metrics]) | dict(coordinates or {}),
        notes=notes,
        learner=resolve_learner(s, opened, layout, notes),
        is_probed=is_probed,
    )
    return _at_powers(s, parts)


class _Parts(NamedTuple):
    """What a plan has whatever its powers are."""

    opened: OpenedSource
    layout: Layout
    link: Link
    precoders: tuple[Precoder, ...]
    metrics: tuple[Metric, ...]
    coordinates: dict[str, Any]
    notes: Notes
    learner: Learner
    is_probed: bool


def _at_powers(s: Scenario, parts: _Parts) -> Plan:
    opened, layout, link, precoders, metrics = parts[:5]
    source, devices, notes = opened.source, link.operation.devices, copy.deepcopy(parts.notes)
    power_db = np.array(s.power_db or np.round(np.subtract(s.power_dbm or (), DBM), 12))
    powers = np.array([from_db(level) for level in power_db])
    best_snr = _best_snr(s, powers, parts, notes)
    if s.cdf and (curves := len(precoders) * len(powers) * devices.count) > _MOST_CURVES:
        raise InputError(
            f"cdf is set, with {curves} curves (schemes × powers × devices); give at most "
            f"{_MOST_CURVES}"
        )
    estimator = link.estimator.reaching(
        layout.largest_gains[: devices.users], devices.noise, powers
    )
    served = link.served_at_once
    size = chunk_size(
        served,
        source.antennas,
        s.block_length,
        devices.count - served,
        s.blocks,
        max(s.subcarriers, opened.spectrum.taps // 8),
        s.surface.elements if s.surface else 0,
    )
    sampler = Sampler(
        link=replace(link, estimator=estimator),
        layout=layout,
        learner=parts.learner,
        block_length=s.block_length,
        seed=s.seed,
        chunk_size=size,
        skip_singular=s.skip_singular,
    )
    distributions = [x for x in DISTRIBUTIONS if s.cdf and (devices.users or x != "sinr_cdf")]
    estimation = Estimation(
        estimator=estimator,
        metrics={metric.name: metric for metric in metrics},
        devices=devices,
        qam=link.qam,
        goals=precision_goals(s.precision),
        power_varies=s.scaling == "mean",
        ours=np.array([precoder.ours for precoder in precoders]),
        trusted=np.array([precoder.trusted for precoder in precoders]),
        has_stores=link.operation.storage is not None,
        bounds=power_bounds(s, link.radiator, powers, metrics, precoders),
        nearest=Nearest(layout, devices, powers * source.mean_gain)
        if s.placement or layout.place.shadowing_db
        else None,
    )
    described = describe(s) | {"users": devices.users, "antennas": source.antennas}
    axes = {
        "scheme": [precoder.label for precoder in precoders],
        "power_db": power_db,
        "power_dbm": ("power_db", np.array(s.power_dbm or np.round(power_db + DBM, 12))),
        "user": np.arange(devices.count),
    }
    implied = [m.name for m in metrics if m in ON_REQUEST and m.name not in s.metrics]
    corrected = {LEAST_GAMMA: link.least_gamma, RATE_UNDER_MODULO: link.rate_under_modulo}
    rules, recording = {**opened.rules, **corrected, "chunk_size": size}, opened.recording
    return Plan(
        experiment=Experiment(
            sampler=sampler,
            precoders=precoders,
            powers=powers,
            metrics=metrics,
            trials=s.trials,
            distributions=tuple(distributions),
        ),
        estimation=estimation,
        findings=Findings(
            estimation=estimation,
            precoders=precoders,
            trials=s.trials,
            capacity=np.log2(1 + best_snr),
            powers=powers,
            remedies=remedies(s, link.radiator, devices),
        ),
        header=Header(
            coordinates=axes | parts.coordinates,
            scenario=described,
            power_unit="dB" if s.power_dbm is None else "dBm",
            skipped_realisations=opened.skipped_realisations,
            antennas_m=layout.antennas_m,
            different_sites=different_sites(s, opened),
        ),
        notes=notes,
        fingerprint=lambda: Fingerprint(
            s, described, implied, recording.digest if recording else None, rules
        ),
        memory=opened.memory,
        at=lambda **fields: _at_powers(s.replace(**fields), parts),
    )


def _metrics(
    s: Scenario,
    devices: Devices,
    precoders: tuple[Precoder, ...],
    radiator: Radiator,
    is_older: bool,
) -> tuple[Metric, ...]:
    """Those that come unasked, those that are named or implied, and the gauges behind warnings."""
    ours = [m for m in RESERVED if not m.needs_field or getattr(s, m.needs_field) is not None]
    ours = [metric for metric in ours if metric.applies is None or metric.applies(devices)]
    gauges = (
        [] if all(x.ours for x in precoders) and radiator.is_ideal and s.coherent else [SHARE_SENT]
    )
    if (s.amplifier is not None or s.phase_error_deg) and s.eirp_limit_dbm is not None:
        gauges.append(OVER_EIRP)
    # A report's link budget needs the received power. An older run has no sums of it to go on from.
    has_budget = s.energy_need_dbm is not None and bool(s.positions_m or s.distance_m)
    implied = ["received_power"] * (has_budget and not is_older)
    # A sweep of the energy to wake has the time at 0 too.
    wakes = s.storage_j is not None and bool({"wake_j", "startup_j"} & s.model_fields_set)
    asked = metrics_of(dict(s), implied + ["start_time"] * wakes)
    gauges += [NEVER_ON] * any(metric.cut_short_by for metric in asked)
    return (*ours, *asked, *gauges, *error_gauges(s), *capacity_gauges(asked, radiator))


def _check_schemes(s: Scenario, link: Link, precoders: tuple[Precoder, ...], notes: Notes) -> None:
    """Note where a scheme does not suit the blocks, the policy or the needs."""
    devices, antennas = link.operation.devices, link.radiator.antennas
    if link.reflector and s.surface.design == "auto":
        each = ", ".join(f"{link.reflector.design_for(x)} for {x.label}" for x in precoders)
        notes.facts.append(f"The surface's design is {each}.")
    for precoder in precoders:
        # No signal takes more beams than there are antennas, and a weighted sum takes one.
        aimed_at = 1 if s.charging else min(devices.count, antennas**2)
        aimed_at = aimed_at if precoder.trusted else devices.count
        # With subcarriers, vp-beam has a long block however few symbols there are.
        length = s.block_length * (s.subcarriers if isinstance(precoder.base, VPBeam) else 1)
        if cost := precoder.short_block and precoder.short_block(length, aimed_at):
            notes.warn(f"block_length is {s.block_length}, and {precoder.label} {cost}.")
        if s.charging and not link.is_charged(precoder):
            why = "cannot aim" if precoder.is_blind else "has no energy signal"
            notes.facts.append(f"{precoder.label} {why}, so it ignores charging.")
        if (
            not s.charging
            and precoder.aim == "mean"
            and (doubt := lopsided(devices.weights, precoder.label))
        ):
            notes.warn(doubt)


def _best_snr(s: Scenario, powers: RealArray, parts: _Parts, notes: Notes) -> RealArray:
    """What the best placed user gets of all the antennas at each power. Warns if always < 1."""
    opened, devices = parts.opened, parts.link.operation.devices
    if not devices.users:
        return np.zeros(len(powers))
    gains = opened.source.mean_gain * parts.layout.largest_gains[: devices.users]
    snr: RealArray = powers * opened.source.antennas * (gains / devices.noise).max()
    if snr.max() < 1 and not parts.is_probed:
        remedy = "Raise the power, or give the real noise level (--noise-dbm)"
        if opened.recording is not None and not s.normalize:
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
        k for k, about in DECLARATIONS.items() if about.whole_blocks and not is_default(s, k)
    ]
    needing += [f"metric {metric.name!r}" for metric in metrics if metric.needs_x]
    everyone = [f"scheme {x.label!r}" for x in precoders if x.whole_blocks] + needing
    most = MAX_WHOLE_BLOCK // (antennas * samples_per_symbol(s.subcarriers))
    if everyone and s.block_length > most:
        otherwise = ", or fewer subcarriers" if s.subcarriers > 1 else ""
        raise InputError(
            f"block_length is {s.block_length}, and {everyone[0]} takes whole blocks; "
            f"with {antennas} antennas give at most {most}{otherwise}"
        )
    return bool(needing)
