"""A scenario's recording, which is read once for all the points that share it."""

import functools
import weakref
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.errors import collected_warnings, warn
from vpswipt.formats.channels import read_channels
from vpswipt.formats.channels.subcarriers import with_subcarriers
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.store.identity import digest


@dataclass
class Recording:
    """Channels (N, K′, F·M), what messages call them, and what was said on reading them."""

    name: str
    channels: ComplexArray
    description: str = ""
    doubts: tuple[str, ...] = ()
    drops: NDArray[np.int64] | None = None
    scale_doubt: str = ""
    skipped: int = 0

    @functools.cached_property
    def digest(self) -> str:
        """Of its content, which only a run that is stored needs."""
        return digest(self.channels)


class Recordings:
    """Those of one run or sweep. Each is kept for as long as a plan holds it."""

    def __init__(self) -> None:
        self._held: weakref.WeakValueDictionary[object, Recording] = weakref.WeakValueDictionary()

    def open(self, s: Scenario, notes: Notes) -> Recording:
        """That of a scenario which has no channel model."""
        if s.channel_file is None:
            count, (pool, antennas) = len(s.channel), s.channel.shape[-2:]
            if s.channel.ndim == 3 and 1 < count <= pool < antennas / 4:
                notes.warn(
                    f"channel was read as {count} realisations of {pool} users × {antennas} "
                    "antennas. If realisations come last, as in MATLAB, give H.transpose(2, 0, 1)."
                )
            place = s.channel.ctypes.data, s.channel.shape
            if (found := self._held.get(place)) is None:
                found = self._held[place] = Recording("channel", _side_by_side(s.channel))
            return found
        users = None if s.users is None else s.users + s.energy_users
        key = s.channel_file, s.variable, s.axes, users, s.antennas, s.max_bytes, s.skip_singular
        if (found := self._held.get((key, s.subcarriers))) is None:
            with collected_warnings() as doubts:
                file = read_channels(
                    *key[:3],
                    users=users,
                    antennas=s.antennas,
                    max_bytes=s.max_bytes,
                    warn_of_blocked=False,
                    skip_gaps=s.skip_singular,
                )
            if s.subcarriers > 1:
                file = with_subcarriers(file, s.subcarriers, str(s.channel_file))
            found = Recording(
                str(s.channel_file),
                _side_by_side(file.channels),
                file.description,
                tuple(doubts),
                file.drops,
                file.scale_doubt,
                file.skipped,
            )
            self._held[key, s.subcarriers] = found
        for doubt in found.doubts:
            warn(doubt)
        notes.facts.append(f"Channels from {found.description}")
        if found.scale_doubt and not s.normalize:
            notes.warn(found.scale_doubt)
        return found


def _side_by_side(channels: ComplexArray) -> ComplexArray:
    """Channels (N, F, K′, M) with each row's subcarriers in one row. Others stay as they are."""
    if channels.ndim == 3:
        return channels
    return channels.swapaxes(1, 2).reshape(len(channels), channels.shape[2], -1)
