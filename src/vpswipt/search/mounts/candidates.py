"""The candidate mounts of a scenario, and the numbers of them that are asked for."""

from typing import Any, NamedTuple

from vpswipt.errors import InputError, check_integer
from vpswipt.simulation.describe import places, values
from vpswipt.simulation.describe.place_rules import MOUNTS
from vpswipt.simulation.resolve.notes import Notes
from vpswipt.simulation.resolve.table import read_mounts
from vpswipt.simulation.sweeps.grid import Grid

MAX_COUNT = 32
_USUAL_COUNTS = 4
_NOT_SWEPT = (*MOUNTS, "antennas", "access_points.name", "access_points.position_m")


class Candidates(NamedTuple):
    """Their rows, each with all its keys, and what was said on reading them."""

    rows: tuple[dict[str, Any], ...]
    facts: list[str]

    @classmethod
    def of(cls, grid: Grid) -> "Candidates":
        """The access points of the grid's fields. Refuses what would leave nothing to choose."""
        fields, notes = grid.fields, Notes()
        rows, file = (fields.get(key) for key in MOUNTS)
        for d in grid.dimensions:
            if d.key in _NOT_SWEPT:
                raise InputError(
                    f"{d.key} cannot be swept or tuned while mounts are chosen; list every "
                    "candidate in access_points, and for their size vary access_points.columns"
                )
        if rows is None and file is None:
            raise InputError(
                "there are no mounts to choose from; give the candidates as access_points, or as "
                "access_points_file (--access-points-file)"
            )
        if rows is not None and file is not None:
            raise InputError("both access_points and access_points_file are given; give one")
        if fields.get("antennas") is not None:
            raise InputError(
                f"antennas is {fields['antennas']}, but each choice of mounts has its own number; "
                "leave antennas out, and give each candidate its columns and rows"
            )
        if file is not None:
            return cls(read_mounts(values.path("access_points_file", file), notes), notes.facts)
        return cls(places.access_points("access_points", rows), [])

    @property
    def names(self) -> list[str]:
        """The name of each."""
        return [row["name"] for row in self.rows]

    def counts(self, given: Any) -> tuple[int, ...]:
        """In rising order, from a number, a list or a range such as "1:1:3"."""
        if given is None:
            return tuple(range(1, min(len(self.rows), _USUAL_COUNTS) + 1))
        name = "counts (--count)"
        listed = values.numbers(name, given)
        if (most := max(listed)) > len(self.rows):
            raise InputError(
                f"{name} has {most:g}, which is more than the number of candidates, "
                f"{len(self.rows)}; ask for fewer, or add some to access_points"
            )
        counts = sorted(
            check_integer(f"a value of {name}", values.whole(x), 1, MAX_COUNT) for x in listed
        )
        if twice := [x for x in counts if counts.count(x) > 1]:
            raise InputError(f"{name} has {twice[0]} twice; give each once")
        return tuple(counts)
