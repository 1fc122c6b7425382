"""One setting of a scheme, as a search sees it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from vpswipt.link.channels.sources import Population
from vpswipt.search.limits import Limit
from vpswipt.search.power.line import Line, Reading


class Candidate(NamedTuple):
    """Powers are in steps. The search begins at `start`, and stays from `bottom` to `top`."""

    line: Line
    limits: Sequence[Limit]
    start: int
    bottom: int
    top: int
    population: Population | None
    device_name: Callable[[float], str]
    level: Callable[[float], str]
    """A power in words."""

    def name(self, number: int, reading: Reading) -> str:
        """Of a limit's metric, with the device that a reading is for."""
        whose = f" of {self.device_name(reading.device)}" if reading.device >= 0 else ""
        return self.limits[number].metric + whose
