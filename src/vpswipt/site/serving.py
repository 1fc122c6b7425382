"""Who gets data in a block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from vpswipt.arrays import power_of
from vpswipt.errors import InputError, check_integer
from vpswipt.precoding import MAX_USERS
from vpswipt.site.state import Indices, State
from vpswipt.specs import Spec, as_part

_BITS = 16  # For a user's index.


@dataclass(frozen=True)
class RoundRobin(Spec):
    """The users that have waited longest."""

    name: ClassVar[str] = "round-robin"
    users: int = 2

    def __post_init__(self) -> None:
        users = check_integer(f"users of serving {self.name}", self.users, 1, MAX_USERS)
        object.__setattr__(self, "users", users)

    @property
    def _users_at_once(self) -> int:
        return self.users

    def choose(self, state: State) -> Indices:
        """The indices (N, S) of the users that get data."""
        return _queue(state)[:, : self.users]


@dataclass(frozen=True)
class Orthogonal(RoundRobin):
    """The user that has waited longest, and those behind it whose channels are least like it."""

    name: ClassVar[str] = "orthogonal"

    def choose(self, state: State) -> Indices:
        """Each next one is furthest from the span of those chosen, for its length."""
        queue = _queue(state)[:, : 3 * self.users]
        trials = np.arange(len(queue))
        rest = state.channel[trials[:, None], queue]
        lengths = np.maximum(power_of(rest).sum(axis=2), 1e-300)
        places = [np.zeros(len(queue), np.intp)]
        for _ in range(min(self.users, queue.shape[1]) - 1):
            last = rest[trials, places[-1]][:, None]
            size = np.maximum(power_of(last).sum(axis=2, keepdims=True), 1e-300)
            rest = rest - (rest * last.conj()).sum(axis=2, keepdims=True) / size * last
            apart = power_of(rest).sum(axis=2) / lengths
            apart[trials, np.array(places)] = -1.0
            places.append(apart.argmax(axis=1))
        return np.asarray(queue[trials, np.array(places)].T)


def _queue(state: State) -> Indices:
    """Of users that have waited as long, those with fewer turns go first, so none is favoured."""
    users = state.waited.shape[1]
    ranks = (state.turns - state.waited * (state.turns.max(initial=0) + 1)) << _BITS
    return np.asarray(np.sort(ranks + np.arange(users)) & (2**_BITS - 1))  # Quicker than lexsort.


SERVINGS = (RoundRobin, Orthogonal)


def as_serving(given: object) -> Any:
    """A serving policy, from itself or from its string."""
    return as_part(given, SERVINGS, "serving", ["choose(state)"])


def users_at_once(policy: object) -> int | None:
    """How many it serves in a block, if it says so beforehand."""
    return getattr(policy, "_users_at_once", None)


class Server(NamedTuple):
    """The one form in which any serving policy is called."""

    choose: Callable[[State], Indices]
    most: int
    """The users that a block may have."""
    commutes: bool
    """Whether its choice is known not to depend on the power."""

    @classmethod
    def of(cls, given: Any, users: int, antennas: int) -> "Server":
        """From what `as_serving` returns."""
        most = min(users, users_at_once(given) or min(antennas, MAX_USERS))
        if type(given) in SERVINGS:  # Only our own code is trusted unchecked.
            return cls(given.choose, most, True)
        return cls(partial(_checked, given, most), most, False)


def _checked(own: Any, most: int, state: State) -> Indices:
    who, (count, users) = f"serving {own.name!r}", state.waited.shape
    returned = own.choose(state)
    try:
        chosen = np.asarray(returned)
    except ValueError:
        raise InputError(f"{who} returned a ragged list; serve as many in each episode") from None
    if chosen.ndim != 2 or len(chosen) != count or not 0 < chosen.shape[1] <= most:
        raise InputError(
            f"{who} returned shape {chosen.shape}; return ({count}, S), with the indices of 1 to "
            f"{most} users for each episode"
        )
    if chosen.dtype.kind not in "iu":
        raise InputError(f"{who} returned values of type {chosen.dtype}; return integer indices")
    if (stray := chosen[(chosen < 0) | (chosen >= users)]).size:
        raise InputError(f"{who} returned the index {stray[0]}; the users are 0 to {users - 1}")
    if (np.diff(np.sort(chosen), axis=1) == 0).any():
        raise InputError(f"{who} returned a user twice for one block; return each once")
    return chosen.astype(np.intp)
