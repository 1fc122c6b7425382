"""How a site is run from block to block, and what it carries from one to the next."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, power_of, read_only
from vpswipt.convex import Ceilings
from vpswipt.link.devices import Devices
from vpswipt.link.knowledge.records import Knowledge, Prior
from vpswipt.link.knowledge.sounding import Heard, Sounder
from vpswipt.site.charging import Charger
from vpswipt.site.serving import Server
from vpswipt.site.state import Indices, State
from vpswipt.site.storage import Storage


class Ledger(NamedTuple):
    """Where N episodes stand before a block. `State` explains the fields."""

    stored: RealArray
    waited: Indices
    turns: Indices
    was_on: BoolArray
    """Which devices (N, K + J) were on in the last block. Only stores keep this and the next."""
    first_on: RealArray
    """The seconds (N, K + J) to the end of the block in which each first was, or infinity."""
    heard: Heard | None = None
    phases: RealArray | None = None
    """Those (N, L) of a surface in the last block."""


class Schedule(NamedTuple):
    """The plan for one block of N episodes."""

    served: Indices | None = None
    """The users (N, S) that get data, unless all do."""
    weights: RealArray | None = None
    """Where the energy should go, as (N, K + J), unless that is left to the scheme."""

    def order(self, devices: int) -> Indices:
        """All the devices (N, K + J): the served users, and then the others in turn."""
        assert self.served is not None
        is_other = np.ones((len(self.served), devices), bool)
        trials = np.arange(len(self.served))[:, None]
        is_other[trials, self.served] = False
        others = np.flatnonzero(is_other).reshape(len(trials), -1) - trials * devices
        return np.concatenate([self.served, others], axis=1)


@dataclass(frozen=True, kw_only=True)
class Operation:
    """The policies and stores of a site. The defaults are one block, with data for every user."""

    devices: Devices
    blocks: int = 1
    server: Server | None = None
    charger: Charger | None = None
    shaper: Charger | None = None
    """It takes the charger's place for the waveform `shaped`."""
    storage: Storage | None = None
    sounder: Sounder | None = None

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

    def start(self, count: int) -> Ledger:
        """The ledger of so many episodes before their first block. Every device is off."""
        shape, none = (count, self.devices.count), np.zeros((count, self.devices.users), np.intp)
        return Ledger(
            stored=np.zeros(shape) - (self.storage.startup if self.storage else 0.0),
            waited=none,
            turns=none,
            was_on=np.zeros(shape, bool),
            first_on=np.full(shape, np.inf),
        )

    def learn(
        self,
        ledger: Ledger,
        fresh: ComplexArray,
        prior: Prior,
        rng: Callable[[], np.random.Generator],
    ) -> tuple[Knowledge, Ledger]:
        """Let the devices sound that are due, were on and can pay. `Sounder` has the rest."""
        assert self.sounder and self.storage
        cost = self.sounder.cost_j * (self.storage.cost > 0)
        is_able = ledger.was_on & (ledger.stored >= cost)
        knowledge, heard, sounds = self.sounder.learn(ledger.heard, is_able, fresh, prior, rng)
        return knowledge, ledger._replace(stored=ledger.stored - cost * sounds, heard=heard)

    def store(self, ledger: Ledger, block: int, harvest: RealArray) -> Ledger:
        """The ledger after a block in which the devices harvested these watts (N, K + J)."""
        assert self.storage
        stored, is_on = self.storage.after_block(ledger.stored, ledger.was_on, harvest)
        now = np.where(is_on, (block + 1) * self.storage.block_s, np.inf)
        first_on = np.minimum(ledger.first_on, now)
        return ledger._replace(stored=stored, was_on=is_on, first_on=first_on)

    def plan(
        self,
        ledger: Ledger,
        *,
        block: int,
        estimate: ComplexArray,
        power: float,
        charger: Charger | None,
        ceilings: Ceilings | None,
    ) -> tuple[Schedule, Ledger]:
        """Who gets data, and with a `charger` where the energy should go.

        Of the `estimate` (N, F, K + J, M), policies see the subcarrier with the most gain in all.
        """
        if not (self.server or charger):
            return Schedule(), ledger
        devices, best = self.devices, estimate[:, 0]
        if estimate.shape[1] > 1:
            gains = power_of(estimate).sum(axis=(2, 3))
            best = estimate[np.arange(len(gains)), gains.argmax(axis=1)]
        nothing = np.zeros(devices.count)
        state = State(
            channel=read_only(best),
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
        is_served[np.arange(len(served))[:, None], served] = True
        waited, turns = (ledger.waited + 1) * ~is_served, ledger.turns + is_served
        return Schedule(served=served, weights=weights), ledger._replace(waited=waited, turns=turns)


def counted_blocks(blocks: int) -> int:
    """The first third of an episode does not count. It fills the stores, which start empty."""
    return blocks - blocks // 3
