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
    has_voltage: BoolArray
    """Which devices have an output voltage, as (devices,), or as (1,) for all of them."""
    volts: Callable[[RealArray], object] | None
    derivative: Callable[[RealArray, RealArray, float], RealArray] | None
    """What `slopes` gives, unless that is to come from the steady curve."""
    smooth: bool
    """Whether `slopes` gives true derivatives for every device."""
    parts: tuple[tuple["Rectifier", NDArray[np.intp]], ...] = ()
    """If the devices have harvesters of their own: each of those, with its devices."""

    @classmethod
    def of(cls, harvester: Any) -> "Rectifier":
        """The only place that looks at what a harvester has. A tuple has one for each device."""
        if type(harvester) is tuple:
            return cls._mixed(harvester)
        frequency = getattr(harvester, "frequency_hz", None)
        volts = getattr(harvester, "output_voltage", None)
        slopes = getattr(harvester, "_block_slopes", None)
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
            np.array([callable(volts)]),
            volts if callable(volts) else None,
            slopes and partial(_without_span, slopes),
            slopes is not None,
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
        has_voltage = np.empty(len(harvesters), np.bool_)
        for part, devices in parts:
            has_voltage[devices] = part.has_voltage
        return cls(
            "of each device",
            "of that device",
            partial(_each, Rectifier.__call__, parts),
            True,
            all(part.proportional for part, _ in parts),
            np.concatenate([part.input_power for part, _ in parts]),
            None if None in peaks else max(filter(None, peaks)),
            None,
            None,
            has_voltage,
            partial(_each, Rectifier.voltage, parts),
            partial(_slopes_of_each, parts),
            all(part.smooth for part, _ in parts),
            parts,
        )

    def of_some(self, members: NDArray[np.intp], count: int) -> "Rectifier":
        """For some of so many devices. A user's harvester still gets a column for every one."""
        return replace(
            self,
            method=partial(_of_some, self, members, count),
            takes_blocks=True,
            has_voltage=np.broadcast_to(self.has_voltage, count)[members],
            volts=partial(_of_some, self.voltage, members, count),
            derivative=partial(_slopes_of_some, self, members, count),
            parts=(),
        )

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

    def voltage(self, power: RealArray) -> RealArray:
        """The volts (N, devices) of blocks of inputs (N, T, devices), or 0 for want of a diode."""
        if self.volts is None:
            return np.zeros(power.shape[::2])
        who, shapes = f"harvester {self.name!r}", [power.shape[::2]]
        return returned_array(who, "its output voltage", self.volts(power), float, shapes)

    def slopes(self, power: RealArray, outputs: RealArray, span: float) -> RealArray:
        """T times the derivative of the `outputs` of blocks by each input (N, T, devices).

        A diode knows its own. For others it is the steady curve's slope from input/span to
        input·span, which feels a jump close by.
        """
        if self.derivative is not None:
            return self.derivative(power, outputs, span)
        ends = np.multiply.outer([1 / span, span], power)
        low, high = self(ends.reshape(-1, 1, power.shape[2])).reshape(ends.shape)
        return np.asarray((high - low) / (ends[1] - ends[0] + 1e-300))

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


_Parts = tuple[tuple[Rectifier, NDArray[np.intp]], ...]


def _widened(values: RealArray, members: NDArray[np.intp], count: int) -> RealArray:
    wide = np.zeros((*values.shape[:-1], count))
    wide[..., members] = values
    return wide


def _of_some(
    whole: Callable[[RealArray], RealArray], members: NDArray[np.intp], count: int, power: RealArray
) -> RealArray:
    return whole(_widened(power, members, count))[:, members]


def _each(
    method: Callable[[Rectifier, RealArray], RealArray], parts: _Parts, power: RealArray
) -> RealArray:
    outputs = np.empty(power.shape[::2])
    for part, devices in parts:
        outputs[:, devices] = method(part, power[..., devices])
    return outputs


def _without_span(
    slopes: Callable[[RealArray, RealArray], RealArray],
    power: RealArray,
    outputs: RealArray,
    span: float,
) -> RealArray:
    return slopes(power, outputs)


def _slopes_of_some(
    whole: Rectifier,
    members: NDArray[np.intp],
    count: int,
    power: RealArray,
    outputs: RealArray,
    span: float,
) -> RealArray:
    wide = _widened(power, members, count), _widened(outputs, members, count)
    return whole.slopes(*wide, span)[..., members]


def _slopes_of_each(parts: _Parts, power: RealArray, outputs: RealArray, span: float) -> RealArray:
    slopes = np.empty(power.shape)
    for part, devices in parts:
        slopes[..., devices] = part.slopes(power[..., devices], outputs[:, devices], span)
    return slopes
