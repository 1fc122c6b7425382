"""The keys `waveform` and `duty`, which several schemes with an energy signal share."""

from dataclasses import dataclass, field

from vpswipt.errors import InputError
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.compiled import CompiledScheme
from vpswipt.precoding.waveforms import WAVEFORMS
from vpswipt.specs import check_key, check_word

_LATE = {"quiet": True, "late": True}


@dataclass(frozen=True)
class Shaping(CompiledScheme):
    """A scheme whose energy signal has a `waveform`."""

    waveform: str = field(default="tone", kw_only=True, metadata=_LATE)

    def __post_init__(self) -> None:
        check_word(self, "waveform", WAVEFORMS)
        super().__post_init__()

    @property
    def _is_steady(self) -> bool:
        """Whether its keys leave the energy signal of one subcarrier as it is by default."""
        return self.waveform == "tone"

    def _spans_band(self, briefing: Briefing) -> bool:
        return briefing.subcarriers > 1 or not self._is_steady


@dataclass(frozen=True)
class Bursting(Shaping):
    """One that may send it in the first part of each block alone."""

    duty: float = field(default=1.0, kw_only=True, metadata=_LATE)

    def __post_init__(self) -> None:
        check_key(self, "duty", 0, 1, "(]")
        super().__post_init__()

    @property
    def _is_steady(self) -> bool:
        return self.waveform == "tone" and self.duty == 1

    def _burst_length(self, length: int) -> int:
        if count := round(self.duty * length):
            return count
        raise InputError(
            f"duty is {self.duty:g}, which leaves {self.name} no symbol for its energy signal in a "
            f"block of {length}; give a larger duty, or longer blocks (block_length, or in precode "
            "T vectors for each channel)"
        )

    def _burst(self, length: int) -> slice:
        return slice(0, self._burst_length(length))
