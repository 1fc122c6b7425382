"""The one form in which any harvester is called."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray, returned_array
from vpswipt.errors import InputError
from vpswipt.specs import label

_INPUTS = np.geomspace(1e-45, 1e15, 3001)  # Watts.


@dataclass(frozen=True)
class Rectifier:
    """A harvester with its optional attributes filled in; `Harvester` explains them."""

    name: str
    label: str
    method: Callable[[RealArray], object]
    takes_blocks: bool
    proportional: bool
    """Whether its output is in proportion to its input."""
    input_power: RealArray
    """The inputs at which it was measured; empty if it was not."""
    peak_efficiency: tuple[float, float] | None
    description: str | None
    frequency_hz: float | None
    parts: tuple[tuple["Rectifier", NDArray[np.intp]], ...] = ()
    """If the devices have harvesters of their own: each of those, with its devices."""

    @classmethod
    def of(cls, harvester: Any) -> "Rectifier":
        """The only place that looks at what a harvester has. A tuple has one for each device."""
        if type(harvester) is tuple:
            return cls._mixed(harvester)
        frequency = getattr(harvester, "frequency_hz", None)
        return cls(
            harvester.name,
            label(harvester),
            getattr(harvester, "block", harvester),
            hasattr(harvester, "block"),
            bool(getattr(harvester, "proportional", False)),
            np.ravel(getattr(harvester, "input_power", [])),
            getattr(harvester, "peak_efficiency", None),
            getattr(harvester, "description", None),
            float(frequency) if isinstance(frequency, numbers.Real) else None,
        )

    @classmethod
    def _mixed(cls, harvesters: tuple[Any, ...]) -> "Rectifier":
        identities = np.array([id(harvester) for harvester in harvesters])
        parts = tuple(
            (cls.of(harvester), np.flatnonzero(identities == identity))
            for identity, harvester in {id(x): x for x in harvesters}.items()
        )
        if len(parts) == 1:
            return parts[0][0]
        peaks = [part.peak_efficiency for part, _ in parts]
        return cls(
            "of each device",
            "of that device",
            partial(_each, parts),
            True,
            all(part.proportional for part, _ in parts),
            np.concatenate([part.input_power for part, _ in parts]),
            None if None in peaks else max(filter(None, peaks)),
            None,
            None,
            parts,
        )

    def of_some(self, members: NDArray[np.intp], count: int) -> "Rectifier":
        """For some of so many devices. A user's harvester still gets a column for every one."""
        method = partial(_of_some, self, members, count)
        return replace(self, method=method, takes_blocks=True, parts=())

    def kinds(self, count: int) -> tuple[tuple["Rectifier", NDArray[np.intp]], ...]:
        """Each harvester, with those of so many devices that have it."""
        return self.parts or ((self, np.arange(count)),)

    def measured_range(self, count: int) -> tuple[RealArray, RealArray]:
        """For each device, the least and the most input that was measured, or 0 and infinity."""
        least, most = np.zeros(count), np.full(count, np.inf)
        for part, devices in self.kinds(count):
            if part.input_power.size:
                least[devices], most[devices] = part.input_power.min(), part.input_power.max()
        return least, most

    def __call__(self, power: RealArray) -> RealArray:
        """The mean outputs (N, devices) of blocks of inputs (N, T, devices)."""
        who = f"harvester {self.name!r}"
        shape = power.shape[::2] if self.takes_blocks else power.shape
        output = returned_array(who, "its output", self.method(power), float, [shape])
        if output.min(initial=0.0) < 0:
            raise InputError(f"{who} returned a power of {output.min():g} W; return none below 0")
        if self.takes_blocks:
            return output
        return output[:, 0] if shape[1] == 1 else output.mean(axis=1)

    def input_for(self, needs: RealArray, time: RealArray) -> RealArray:
        """The least steady inputs that meet the needs in these shares of the time, or infinity.

        A harvester's curve may fall again, so a grid finds the first input that is enough.
        """
        grid = np.union1d(_INPUTS, self.input_power)

        def suffices(inputs: RealArray) -> BoolArray:
            steady = np.broadcast_to(inputs, (len(inputs), len(needs)))[:, None]
            return self(steady.copy()) * time >= needs

        with np.errstate(over="ignore"):
            enough = suffices(grid[:, None])
        first = enough.argmax(axis=0)
        low, high = grid[np.maximum(first - 1, 0)], grid[first]
        for _ in range(50):
            middle = (low + high) / 2
            reached = suffices(middle[None])[0]
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.where(enough.any(axis=0), high, np.inf)


def _of_some(
    whole: Rectifier, members: NDArray[np.intp], count: int, power: RealArray
) -> RealArray:
    inputs = np.zeros((*power.shape[:2], count))
    inputs[..., members] = power
    return whole(inputs)[:, members]


def _each(parts: tuple[tuple[Rectifier, NDArray[np.intp]], ...], power: RealArray) -> RealArray:
    outputs = np.empty(power.shape[::2])
    for part, devices in parts:
        outputs[:, devices] = part(power[..., devices])
    return outputs
