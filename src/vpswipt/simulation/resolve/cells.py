"""Access points that share no phase: which devices each one serves, and with what."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import power_of
from vpswipt.errors import InputError
from vpswipt.precoding import MAX_USERS, Precoder
from vpswipt.scene.access_points import AccessPoints, spans, strongest, totals_of
from vpswipt.scene.layout import Layout
from vpswipt.simulation.describe.rules import MAX_BLOCK_SYMBOLS
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.channels import OpenedSource
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.radio import resolve_radiator
from vpswipt.simulation.resolve.site import resolve_policies
from vpswipt.simulation.trials.link import Cell
from vpswipt.site.episode import Operation
from vpswipt.site.serving import users_at_once

_MOST_LISTED = 8


def owners(layout: Layout, opened: OpenedSource) -> NDArray[np.intp] | None:
    """The access point to which each device has the greatest total mean gain, if there are two."""
    sizes, gains = layout.place.antennas.sizes, layout.gains
    if len(sizes) == 1:
        return None
    if opened.source.is_pool:
        raise InputError(
            "coherent is false, so each device belongs to one access point, but every trial draws "
            "other rows from the recording; give a device for each of its rows"
        )
    if opened.recording:
        total = np.asarray(sum(map(power_of, opened.recording.channels)))
        gains = gains * total.reshape(len(total), opened.spectrum.subcarriers, -1).sum(axis=1)
    return strongest(totals_of(gains, sizes))


def resolve_cells(
    s: Scenario, layout: Layout, whole: Operation, precoders: Sequence[Precoder], notes: Notes
) -> tuple[Cell, ...]:
    """One for each access point that has devices."""
    antennas, cells = layout.place.antennas, []
    assert isinstance(antennas, AccessPoints) and layout.owners is not None
    counts, storage = np.bincount(layout.owners, minlength=len(antennas.each)), whole.storage
    for number, (point, span) in enumerate(zip(antennas.each, spans(antennas.sizes), strict=True)):
        if not counts[number]:
            continue
        members = np.flatnonzero(layout.owners == number)
        devices = whole.devices.some(members)
        at_once = devices.users
        if s.serving is not None:
            at_once = min(users_at_once(s.serving) or 0, devices.users)
        if at_once > min(point.count, MAX_USERS):
            raise InputError(
                f"coherent is false, and access point {point.name!r} would serve {at_once} users "
                f"at once on {point.count} antennas; give serving such as 'round-robin:users=1', "
                "or give it more antennas"
            )
        operation = Operation(devices=devices, blocks=s.blocks)
        if storage:
            operation = replace(operation, storage=storage.some(members))
        alone = replace(layout.place, antennas=AccessPoints((point,)))
        cells.append(
            Cell(
                operation=resolve_policies(s, operation, point.count, notes),
                radiator=resolve_radiator(s, alone.antennas, precoders, notes),
                share=1 / len(antennas.each),
                antennas=span,
                members=members,
            )
        )
    served, most = (
        sum(x.operation.served_at_once for x in cells),
        MAX_BLOCK_SYMBOLS // s.subcarriers,
    )
    if s.block_length * served > most:
        raise InputError(
            f"block_length is {s.block_length}; with {served} users at once give at most "
            f"{most // served}"
        )
    _note(antennas, counts, cells, precoders, notes)
    return tuple(cells)


def _note(
    antennas: AccessPoints,
    counts: NDArray[np.intp],
    cells: Sequence[Cell],
    precoders: Sequence[Precoder],
    notes: Notes,
) -> None:
    each = [f"{point.name!r} {count}" for point, count in zip(antennas.each, counts, strict=True)]
    listed = ", ".join(each) if len(each) <= _MOST_LISTED else f"{counts.min()} to {counts.max()}"
    notes.facts.append(
        f"Each access point has 1/{len(each)} of P, and so many devices of its own: {listed}."
    )
    if silent := np.count_nonzero(counts == 0):
        notes.warn(
            f"{silent} of the {len(each)} access points are no device's best, so they are silent, "
            "and their shares of P are not sent."
        )
    for precoder in precoders:
        if idle := sum(cell.is_silent(precoder) for cell in cells):
            notes.warn(
                f"{precoder.label} sends nothing but data, so it is silent on the {idle} access "
                "points that have only tags."
            )
