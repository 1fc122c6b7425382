"""One setting of a scheme, as a search sees it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from vpswipt.link.channels.sources import Population
from vpswipt.search.judgement import Reading
from vpswipt.search.limits import Limit
from vpswipt.search.power.curve import Curve


class Candidate(NamedTuple):
    """Powers are in steps. The search begins at `start`, and stays from `bottom` to `top`."""

    curve: Curve
    limits: Sequence[Limit]
    start: int
    bottom: int
    top: int
    population: Population | None
    device_name: Callable[[float], str]
    level: Callable[[float], str]
    """Puts a power into words."""
    allowed: Sequence[float]
    """For each limit, the highest power at which P alone makes sure of it, or else −∞."""

    def of_limits(self, kept: Sequence[int]) -> "Candidate":
        """The same with only some of the limits, on the same trials."""
        limits, allowed = [self.limits[k] for k in kept], [self.allowed[k] for k in kept]
        return self._replace(curve=self.curve.of_limits(kept), limits=limits, allowed=allowed)

    @property
    def past_cap(self) -> int | None:
        """The first power past those at which P alone makes sure of every cap that it bounds."""
        known = [int(x) + 1 for x in self.allowed if self.bottom <= x < self.top]
        return min(known, default=None)

    def name(self, reading: Reading) -> str:
        """The metric and the device that a reading is for, in words."""
        return reading.limit.subject(reading.device, self.device_name)
