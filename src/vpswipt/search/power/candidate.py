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

    def name(self, reading: Reading) -> str:
        """The metric and the device that a reading is for, in words."""
        return reading.limit.subject(reading.device, self.device_name)
