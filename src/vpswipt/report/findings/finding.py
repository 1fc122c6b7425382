"""What one kind of results comes to: a sentence, a table, and what its figure must show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from vpswipt.report.findings.ranking import with_worst
from vpswipt.report.text_table import TextTable
from vpswipt.simulation.results.view import View


class Mark(NamedTuple):
    """A scheme to point out in a figure: at its point with this number, or at this power."""

    row: int
    text: str
    is_winner: bool
    point: int = 0
    power_db: float | None = None


class Panel(NamedTuple):
    """A metric of `results` along their one dimension that varies, or with a row for each scheme.

    For a trade-off, `along` is another metric, and the limit is on that.
    """

    results: View
    metric: str
    along: str | None
    marks: Sequence[Mark] = ()
    limit: float | None = None
    label: str = ""
    """What is added to the label of the metric's axis."""
    cap_db: float = np.nan

    @classmethod
    def of_limit(cls, results: View, metric: str, limit: float, along: str | None) -> "Panel":
        """A limit, and the worst device's values of its metric."""
        worst, name = with_worst(results, metric)
        return cls(worst, name, along, (), limit, "" if worst is results else ", worst device")

    @property
    def is_tradeoff(self) -> bool:
        return self.along is not None and self.along not in self.results.sizes


class Finding(NamedTuple):
    """The sentence lacks its full stop. `order` has the rows of the schemes that matter most."""

    sentence: str
    table: TextTable = TextTable("", [""], [])
    panels: Sequence[Panel] = ()
    order: Sequence[int] = ()


def longest_swept(results: View) -> str | None:
    """The swept dimension with the most values, along which a conclusion looks."""
    swept = [name for name in results.varying if name != "power_db"]
    return max(reversed(swept), key=results.sizes.__getitem__, default=None)


def last_best(scores: xr.DataArray, dimensions: Sequence[str]) -> dict[str, int]:
    """Along each dimension in turn, the last place with the highest total score."""
    places = {}
    for name in dimensions:
        totals = scores.sum([x for x in scores.dims if x != name]).values
        places[name] = len(totals) - 1 - int(totals[::-1].argmax())
        scores = scores.isel({name: places[name]})
    return places
