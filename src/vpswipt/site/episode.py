"""How a site is run from block to block, and what it carries from one to the next."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray, read_only
from vpswipt.convex import Ceilings
from vpswipt.link.devices import Devices
from vpswipt.site.charging import Charger
from vpswipt.site.serving import Server
from vpswipt.site.state import Indices, State
from vpswipt.site.storage import Storage


class Ledger(NamedTuple):
    """Where N episodes stand before a block. `State` explains the fields."""

    stored: RealArray
    waited: Indices
    turns: Indices

    @classmethod
    def empty(cls, devices: Devices, count: int) -> "Ledger":
        """That of so many episodes before their first block."""
        none = np.zeros((count, devices.users), np.intp)
        return cls(stored=np.zeros((count, devices.count)), waited=none, turns=none)


class Schedule(NamedTuple):
    """The plan for one block of N episodes."""

    served: Indices | None = None
    """The users (N, S) that get data, unless all do."""
    weights: RealArray | None = None
    """Where the energy should go, as (N, K + J), unless that is left to the scheme."""


@dataclass(frozen=True, kw_only=True)
class Operation:
    """The policies and stores of a site. The defaults are one block, with data for every user."""

    devices: Devices
    blocks: int = 1
    server: Server | None = None
    charger: Charger | None = None
    storage: Storage | None = None

    @property
    def first_counted(self) -> int:
        """The index of the first block that counts."""
        return self.blocks - counted_blocks(self.blocks)

    @property
    def served_at_once(self) -> int:
        """The most users that get data in one block."""
        return self.server.most if self.server else self.devices.users

    @property
    def commutes(self) -> bool:
        """Whether nothing in it depends on the power."""
        return self.storage is None and (self.server is None or self.server.commutes)

    def plan(
        self,
        ledger: Ledger,
        *,
        block: int,
        estimate: ComplexArray,
        power: float,
        charges: bool,
        ceilings: Ceilings | None,
    ) -> tuple[Schedule, Ledger]:
        """Who gets data, and, for a scheme that `charges`, where the energy should go."""
        charger, devices = self.charger if charges else None, self.devices
        if not (self.server or charger):
            return Schedule(), ledger
        nothing = np.zeros(devices.count)
        state = State(
            channel=read_only(estimate),
            stored=read_only(ledger.stored),
            capacity=read_only(self.storage.capacity if self.storage else nothing),
            needs=read_only(nothing if devices.needs is None else devices.needs),
            waited=read_only(ledger.waited),
            turns=read_only(ledger.turns),
            block=block,
            power=power,
            harvest=devices.steady_harvest,
        )
        weights = charger(state, ceilings) if charger else None
        if not self.server:
            return Schedule(weights=weights), ledger._replace(turns=ledger.turns + 1)
        served, is_served = self.server.choose(state), np.zeros(ledger.waited.shape, bool)
        np.put_along_axis(is_served, served, True, axis=1)
        waited, turns = (ledger.waited + 1) * ~is_served, ledger.turns + is_served
        return Schedule(served=served, weights=weights), ledger._replace(waited=waited, turns=turns)


def counted_blocks(blocks: int) -> int:
    """The first third of an episode does not count. It fills the stores, which start empty."""
    return blocks - blocks // 3
