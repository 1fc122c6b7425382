"""A choice of mounts under way: a sizing whose results say which subset gave each answer."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.search.doubts import with_warnings
from vpswipt.search.mounts.candidates import Candidates
from vpswipt.search.mounts.shortlist import Shortlist
from vpswipt.search.power.sizing import Sizing
from vpswipt.simulation.store.file import Store


class Choosing(Sizing):
    """The subsets of a count compete as the values of a tuned field do."""

    _recorded = ("access_points", "antennas")

    def __init__(
        self,
        shortlist: Shortlist,
        candidates: Candidates,
        limits: Mapping[str, Any],
        store: Store | None,
    ) -> None:
        super().__init__(shortlist.checked, limits, store)
        self._shortlist, self._candidates = shortlist, candidates

    def _setting(self, keys: Sequence[str], number: int) -> str:
        return super()._setting(keys, number).replace("access_points=", "mounts ", 1)

    def _answers(self) -> dict[str, Any]:
        variables, shortlist, names = super()._answers(), self._shortlist, self._candidates.names
        dims, reasons = variables["reason"]
        reasons, sized = reasons.astype(object), np.zeros(reasons.shape, int)
        chosen = np.zeros((*reasons.shape, len(names)), bool)
        swept = [k for k, d in enumerate(self._checked.grid.dimensions) if not d.is_tuned]
        for index, why in shortlist.unfit.items():
            reasons[:, *(index[k] for k in swept)] = f"no subset that was tried can run: {why}"
        for search, keys in self._searches.items():
            for index in self._swept.indices(search.place):
                at = search.rows[0], *index
                reasons[at] = variables["reason"][1][at]  # Another tuned value may run.
                if found := self._found.get(search):
                    chosen[at][list(shortlist.subsets[found.setting[-1] or 0])] = True
                    sized[at] = len({self._checked.points[key].place[-1] for key in keys})
        del variables["access_points"]
        return variables | {
            "reason": (dims, reasons.astype(str)),
            "subsets_sized": (dims, sized),
            "access_point": ("access_point", np.array(names)),
            "chosen": ((*dims, "access_point"), chosen),
        }

    def results(self) -> xr.Dataset:
        """Those of a sizing, whose scenario has every candidate."""
        results = super().results()
        fields, tuned = (json.loads(results.attrs[name]) for name in ("scenario", "tuned"))
        del tuned["access_points"]
        keys = (d.key.partition(".") for d in self._checked.grid.dimensions)
        varied = {key: None for table, _, key in keys if key and table == "access_points"}
        rows = [row | varied for row in self._candidates.rows]
        fields |= {"access_points": rows, "antennas": None}
        notes = [
            *self._candidates.facts,
            f"Of the {len(rows)} candidate mounts, the subsets of each count were ranked by their "
            f"mean gains, and up to {results['subsets_sized'].max().item()} were sized. Each "
            "choice is the best of those, and one that was not sized may need less.",
            *self._shortlist.notes,
            *results.attrs["notes"].splitlines(),
        ]
        results = results.assign_attrs(
            scenario=json.dumps(fields, ensure_ascii=False),
            tuned=json.dumps(tuned),
            notes="\n".join(notes),
        )
        return with_warnings(results, self._unforeseen())

    def _unforeseen(self) -> list[str]:
        """The warning for schemes that the ranking does not suit, unless all subsets are sized."""
        checked, schemes = self._checked, dict[str, dict[str, None]]()
        for search, keys in self._searches.items():
            tried = {self._shortlist.subsets[checked.points[key].place[-1] or 0] for key in keys}
            total = math.comb(len(self._candidates.rows), len(min(tried)))
            for why in filter(None, map(self._shortlist.unforeseen.get, keys)):
                if len(tried) < total:
                    schemes.setdefault(why, {})[checked.schemes[search.rows[0]]] = None
        return [
            f"Mean gains rank mounts poorly for {', '.join(names)}, {why}"
            for why, names in schemes.items()
        ]

    def reservations(self) -> Iterator[str]:
        """Also those that waited until it was known which subsets are chosen."""
        points = self._checked.points
        winners = {
            key
            for search, found in self._found.items()
            for key in self._searches[search]
            if points[key].place == found.setting
        }
        for message, keys in self._shortlist.warned.items():
            if own := [key for key in keys if key in winners]:
                yield self._checked.locate(message, own)
        yield from self._unforeseen()
        yield from super().reservations()
