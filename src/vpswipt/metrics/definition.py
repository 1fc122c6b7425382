"""What defines a metric. Sums, results, tables, figures and exports all follow from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from vpswipt.errors import InputError, check_number
from vpswipt.link.devices import Devices
from vpswipt.metrics.block import Block, Samples
from vpswipt.metrics.intervals import Interval, Moments
from vpswipt.modulation import Constellation

AXES = ("linear", "log", "db")
DIRECTIONS = ("lower", "higher")
ENDS = ("", "_low", "_high")
"""A metric's variables are its name with each of these: the estimate, and its interval."""


def per_user_name(name: str) -> str:
    """The variable that holds `name` for each user."""
    return f"user_{name}"


@dataclass(frozen=True)
class Display:
    """How a metric is shown. It travels with the results, as the attributes of its variable."""

    label: str
    """For an axis, without the unit."""
    heading: str
    """For a narrow column."""
    unit: str = ""
    axis: str = "linear"
    better: str = ""
    """One of `DIRECTIONS`, if either is."""
    resolved_by: str = ""
    """For a probability, the variable that says where it rests on enough events."""
    axis_unit: str = ""
    """Where an axis should say more than `unit` does."""

    @property
    def is_time_off(self) -> bool:
        """Whether it is the energy outage or the site outage, which a reader gets in per cent."""
        flag = self.resolved_by.removeprefix("user_")
        return flag in ("energy_outage_resolved", "site_outage_resolved")

    def attributes(self) -> dict[str, str]:
        """As a netCDF variable holds it."""
        return {name: text for name, key in _ATTRIBUTES.items() if (text := getattr(self, key))}

    @classmethod
    def from_attributes(cls, name: str, attributes: Mapping[Any, Any]) -> "Display":
        """The display of the variable `name`, as far as its attributes give it."""
        found = {key: str(attributes[x]) for x, key in _ATTRIBUTES.items() if x in attributes}
        return cls(**{"label": name, "heading": name} | found)

    def check_limit(self, name: str, limit: object) -> float:
        """A limit on the metric, which must be one that it could meet and could fail."""
        if not self.better:
            raise InputError(
                f"{name} does not say which way is better; give its metric `better`, as 'lower' "
                "or 'higher'"
            )
        if self.resolved_by:
            return check_number(f"the limit on {name}", limit, 0, 1, "()")
        if self.axis == "db":
            return check_number(f"the limit on {name}, which is not in dB,", limit, 0, ends="(]")
        return check_number(f"the limit on {name}", limit)

    def for_one_user(self) -> "Display":
        """The display of the variable along `user`."""
        flag = self.resolved_by and per_user_name(self.resolved_by)
        return replace(self, label=self.label.removesuffix(" per user"), resolved_by=flag)


_ATTRIBUTES = {
    "long_name": "label",
    "heading": "heading",
    "units": "unit",
    "axis_scale": "axis",
    "better": "better",
    "resolved_by": "resolved_by",
    "axis_units": "axis_unit",
}


class OfEpisode(NamedTuple):
    """A metric's samples as a function of another's means over each episode."""

    source: str
    samples: Callable[[Samples, Devices], Samples]


@dataclass(frozen=True)
class Metric:
    """The mean over trials of a sample. Samples for each user give their mean too."""

    name: str
    samples: Callable[[Block], Samples] | None
    """Those of one block. None if only whole episodes have any."""
    interval: Callable[[Moments], Interval]
    display: Display | None
    """None for a gauge, which feeds a warning and is not among the results."""
    per_user: bool = False
    """Whether it is known beforehand to have samples for each user."""
    ceiling: Callable[[Devices, Constellation], ArrayLike] | None = None
    """The largest sample of each user, if `interval` takes shares of that."""
    applies: Callable[[Devices], bool] | None = None
    """Which runs have it, if not all."""
    needs_field: str = ""
    """The scenario's field without which a run does not have it."""
    implied_by: tuple[str, ...] = ()
    """The fields of which any, if it is given, brings one that otherwise comes on request."""
    of_data: bool = False
    """Whether only users have it."""
    of_episode: OfEpisode | None = None
    """How whole episodes give its samples, if there are stores or single blocks give none."""
    at_end: bool = False
    """Whether an episode's sample is that of its last block, and not the mean over its blocks."""
    cut_short_by: str = ""
    """The gauge for the share of samples that are only lower limits, if any may be."""
    signed: bool = False
    """Whether a sample may be negative."""
    needs_x: bool = False
    is_probability: bool = False
    """Whether rare events may dominate it, so that importance sampling applies."""
    follows_channel: bool = False
    """Whether those events come from bad channels of the users, which that sampling seeks out."""
    set_by_scheme: bool = False
    """Whether a scheme says when they occur, so that this is unknown of a user's own."""
