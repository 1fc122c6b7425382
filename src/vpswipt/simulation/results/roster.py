"""The devices of some results: what they are called, where they stand and what they need."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.arrays import RealArray

PLACE = ("x_m", "y_m", "z_m")
OF_DEVICES = ("device", *PLACE)
"""The coordinates that a run with places may have along `user`."""

MOST_USERS = 8
"""Of more users than this, figures and the terminal show only the lowest and the highest."""

_MOST_UNNAMED = 16


class Roster:
    """Arrays are along the devices that the results have, which `.sel` may have made fewer."""

    def __init__(self, data: xr.Dataset, fields: Mapping[str, Any]) -> None:
        self._fields = fields
        self.numbers = data["user"].values if "user" in data.dims else np.empty(0, int)
        self.coordinates = {
            x: data[x].values for x in OF_DEVICES if x in data.coords and data[x].dims == ("user",)
        }
        self.have_names = "device" in self.coordinates
        # Each device stands in one known place, in every trial and at every point.
        self.have_places = self.coordinates.keys() >= {"x_m", "y_m"}
        # A table then needs a row for each device, since a column each would not be read.
        is_site = self.have_names or self.have_places
        self.are_many = len(self.numbers) > (MOST_USERS if is_site else _MOST_UNNAMED)
        # Where the scenario does not say which devices get data, all do.
        self.are_users = self.numbers < (np.inf if fields.get("users") is None else fields["users"])
        self.have_needs = fields.get("energy_need_dbm") is not None

    @cached_property
    def needs(self) -> RealArray:
        """The watts that each device needs, or 0."""
        dbm = np.array(self._fields.get("energy_need_dbm"), float)
        return np.asarray(np.nan_to_num(10 ** (np.take(dbm, self.numbers, mode="clip") / 10 - 3)))

    def name(self, number: float) -> str:
        """The name that its table gave the device with this number, or else its `numbered` one."""
        if self.have_names and number in self.numbers:
            return one_line(self.coordinates["device"][self.numbers == number][0])
        return self.numbered(number)

    def names(self) -> list[str]:
        """The name of each device. Any that would read alike get their numbers too."""
        numbers = list(map(self.numbered, self.numbers))
        names = list(map(one_line, self.coordinates.get("device", numbers)))
        counts = Counter(names)
        return [x if counts[x] == 1 else f"{x} ({k})" for x, k in zip(names, numbers, strict=True)]

    def numbered(self, number: float) -> str:
        """A device that only harvests is a tag. Along a sweep of `users`, it may be either."""
        if (users := self._fields.get("users")) is None:
            return f"{'user' if self._fields.get('energy_users', 0) == 0 else 'device'} {number:g}"
        return f"{'tag' if number >= users else 'user'} {number:g}"


def one_line(text: object) -> str:
    """`text` with a space for each line break and control character, which no output can show."""
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(" " if unicodedata.category(c) in hidden else c for c in str(text))
