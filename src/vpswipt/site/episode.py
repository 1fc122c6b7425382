"""How a site is run from block to block, and where N episodes of it stand."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, ComplexArray, RealArray, read_only
from vpswipt.convex import Ceilings
from vpswipt.link.devices import Devices
from vpswipt.site.charging import Charger
from vpswipt.site.serving import Server
from vpswipt.site.state import Indices, State
from vpswipt.site.storage import Storage


@dataclass(frozen=True)
class Operation:
    """The defaults are one block, in which every user gets data."""

    blocks: int = 1
    server: Server | None = None
    charger: Charger | None = None
    storage: Storage | None = None

    @property
    def first_counted(self) -> int:
        """The blocks before it fill the stores, which start empty."""
        return self.blocks // 3

    @property
    def counted(self) -> int:
        """How many blocks of an episode count."""
        return self.blocks - self.first_counted

    @property
    def commutes(self) -> bool:
        """With √P."""
        return self.storage is None and (self.server is None or self.server.commutes)


class Turn(NamedTuple):
    """The plan for one block of N episodes. None leaves that to the scheme, or serves all."""

    served: Indices | None = None
    """(N, S)."""
    weights: RealArray | None = None
    """(N, K + J)."""


class Episodes:
    """The stores and the queue of N episodes, for one scheme at one power."""

    def __init__(self, operation: Operation, devices: Devices, count: int, power: float) -> None:
        self._operation, self._devices, self._power = operation, devices, power
        nothing = np.zeros(devices.count)
        self._capacity = read_only(operation.storage.capacity if operation.storage else nothing)
        self._needs = read_only(nothing if devices.needs is None else devices.needs)
        self._stored = np.zeros((count, devices.count))
        self._waited, self._turns = np.zeros((2, count, devices.users), np.intp)

    def plan(
        self, block: int, estimate: ComplexArray, charges: bool, ceilings: Ceilings | None
    ) -> Turn:
        """Who gets data, and, for a scheme that `charges`, where the energy should go."""
        server, charger = self._operation.server, self._operation.charger if charges else None
        if not (server or charger):
            return Turn()
        state = State(
            read_only(estimate),
            read_only(self._stored),
            self._capacity,
            self._needs,
            read_only(self._waited),
            read_only(self._turns),
            block,
            self._power,
            self._devices.steady_harvest,
        )
        weights = charger(state, ceilings) if charger else None
        if not server:
            self._turns = self._turns + 1
            return Turn(None, weights)
        served = server.choose(state)
        is_served = np.zeros(self._waited.shape, bool)
        np.put_along_axis(is_served, served, True, axis=1)
        # New arrays, since a policy may have kept the old ones.
        self._waited, self._turns = (self._waited + 1) * ~is_served, self._turns + is_served
        return Turn(served, weights)

    def store(self, harvest: RealArray) -> BoolArray:
        """Add a block's watts (N, K + J), and say which devices are on in it."""
        assert self._operation.storage is not None
        self._stored, is_on = self._operation.storage.after_block(self._stored, harvest)
        return is_on
