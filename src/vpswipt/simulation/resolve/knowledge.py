"""How a scenario's transmitter comes by its channels, and the likely slips in that."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.knowledge.kinds import Perfect, Positions, Sounding, stated_variance
from vpswipt.link.knowledge.learner import Learner
from vpswipt.link.knowledge.sounding import Sounder
from vpswipt.metrics import Metric
from vpswipt.metrics.catalogue import ERROR_HAD, ERROR_TOLD
from vpswipt.precoding import Precoder
from vpswipt.scene.layout import Layout
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.channels import OpenedSource
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import DeviceNames
from vpswipt.simulation.store.fingerprint import ERROR_VARIES
from vpswipt.site.episode import Operation
from vpswipt.specs import label


def resolve_learner(s: Scenario, opened: OpenedSource, layout: Layout, notes: Notes) -> Learner:
    """That of the knowledge which depends on the truth alone."""
    source, follows_rows, error = opened.source, opened.rules[ERROR_VARIES], s.csi_error
    if error and not isinstance(s.knowledge, Perfect | Sounding):
        error, say = 0.0, notes.facts.append if isinstance(s.knowledge, Positions) else notes.warn
        say(f"csi_error is not used, since knowledge {label(s.knowledge)!r} gives the estimate.")
    stated_variance(s.knowledge, source.devices)
    stands_alone = (s.blocks == 1 and not layout.has_sight) or not (source.law or s.channel_memory)
    largest = error * source.scattered_gain * layout.largest_gains
    hops = slice(source.antennas), slice(source.antennas, None)
    return Learner(
        kind=s.knowledge,
        error=error,
        phase_error=math.radians(s.phase_error_deg),
        law=source.law,
        spectrum=opened.spectrum,
        largest_gain=source.scattered_gain,
        largest_variance=largest if follows_rows or layout.placement else None,
        draws_ahead=bool(error) and source.in_parts and stands_alone and not s.surface,
        follows_rows=follows_rows,
        is_shadowed=layout.place.shadowing_db > 0,
        hops=hops[not s.surface.direct :] if s.surface else (),
    )


def error_gauges(s: Scenario) -> tuple[Metric, ...]:
    """Those that hold a user's own part to the error that it states."""
    return (ERROR_HAD, ERROR_TOLD) if hasattr(s.knowledge, "estimate") else ()


def with_sounder(
    s: Scenario,
    operation: Operation,
    opened: OpenedSource,
    precoders: Sequence[Precoder],
    names: DeviceNames,
    notes: Notes,
) -> Operation:
    """The site with its soundings, if it has any."""
    if not isinstance(kind := s.knowledge, Sounding):
        return operation
    if kind.every > 1 and not s.channel_memory:
        if opened.recording and "channel_memory" not in s.model_fields_set:
            raise InputError(
                f"knowledge is {str(kind)!r}, but a recording does not say how fast its channels "
                "age; give channel_memory: 1 to keep a realisation, or 0 to draw afresh"
            )
        notes.warn(
            "channel_memory is 0, so a sounding is worthless after its own block. Give the "
            "scattering's correlation from one block to the next, such as 0.98."
        )
    assert operation.storage
    capacity, cost = operation.storage.capacity, operation.storage.cost
    if (mute := np.flatnonzero((capacity < kind.cost_j) & (cost > 0))).size:
        others = f", and so do {len(mute) - 1} more" if len(mute) > 1 else ""
        notes.warn(
            f"The cost_j of a sounding is {kind.cost_j:g} J, but {names.device(mute[0])} stores "
            f"less{others}. Such a device is never heard."
        )
    notes.facts.append(
        "Under sounding, the mean gains and any line of sight are known from the start, and "
        "policies see the true stores."
    )
    for precoder in (x for x in precoders if x.is_blind and not s.surface):
        notes.facts.append(f"{precoder.label} has no use for soundings, so no device pays for any.")
    sounder = Sounder(kind.every, kind.cost_j, s.csi_error, s.channel_memory)
    return replace(operation, sounder=sounder)
