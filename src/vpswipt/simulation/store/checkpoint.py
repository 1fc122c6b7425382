"""The group of results.nc that holds the running sums.

One scenario has a variable for each sum. A sweep has an index of its points, and all their sums
end to end.
"""

import json
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vpswipt.metrics import per_user_name
from vpswipt.simulation.results.dataset import POINT
from vpswipt.simulation.store import format1
from vpswipt.simulation.sums import COUNTS, Sums, Tally

ALONE = "alone"
"""The key of the one point of a run that is no sweep. Those of a sweep are empty, or hold a =."""

SEARCH = "size: "
"""The start of the keys of a search for the power. It keeps several tallies for each point."""


def search_key(scheme: str, point: str) -> str:
    """That of one scheme's point in a search."""
    return f"{SEARCH}{scheme}; {point}"


def in_words(key: str) -> str:
    """A point, for messages."""
    return key.removeprefix(SEARCH).removesuffix("; ")


def probe_key(point: str, power: int, trials: int) -> str:
    """That of one tally of a search, at a power in tenths of a decibel."""
    return f"{point}\n{power} {trials}"


def point_of(key: str) -> str:
    """The point to which the tally of this key belongs."""
    return key.rpartition("\n")[0] if key.startswith(SEARCH) else key


class SavedPoint(NamedTuple):
    """How far a point has come, towards so many trials."""

    tally: Tally
    trials: int


State = dict[str, SavedPoint]


def without(point: SavedPoint, metrics: Collection[str]) -> SavedPoint:
    """A point, less the sums of these metrics."""
    names = {*metrics, *map(per_user_name, metrics)}
    whole, total = (
        Sums(x.shape, {k: y for k, y in x.arrays.items() if k.partition(".")[0] not in names})
        for x in (point.tally.whole, point.tally.total)
    )
    return point._replace(tally=point.tally._replace(whole=whole, total=total))


def as_dataset(state: State, fields: Mapping[str, Any]) -> xr.Dataset:
    """What the group holds of the points, given the fingerprint of each."""
    if ALONE in state:
        tally = state[ALONE].tally
        variables = {
            name: ((*POINT, *(f"first_{count}_users" for count in values.shape[2:])), values)
            for name, values in tally.whole.arrays.items()
        }
        about = {"chunks": tally.chunks, "fingerprint": json.dumps(fields[ALONE])}
        return xr.Dataset(variables, attrs=about)
    index, arrays, unwritten = {}, [np.empty(0)], dict(fields)
    for key, (tally, trials) in state.items():
        both = [tally.whole.arrays, tally.total.arrays]
        index[key] = {
            "fingerprint": unwritten.pop(point_of(key), None),
            "chunks": tally.chunks,
            "trials": trials,
            "finished": tally.finished,
            "shapes": [{name: x.shape for name, x in sums.items()} for sums in both],
        }
        arrays += [x.ravel() for sums in both for x in sums.values()]
    text = np.frombuffer(json.dumps(index).encode(), np.uint8)
    return xr.Dataset(
        {"points": ("points_length", text), "sums": ("sums_length", np.concatenate(arrays))}
    )


def fingerprints(group: Any) -> dict[str, dict[str, Any]]:
    """Of each point, by its key."""
    if "points" not in group:
        return {ALONE: json.loads(group.attrs["fingerprint"])}
    return {point_of(key): x for key, entry in _index(group).items() if (x := entry["fingerprint"])}


def take(group: Any, format_version: int) -> State:
    """Read the points."""
    if "points" not in group:
        arrays = {name: values[()] for name, values in group.items() if values.ndim > 1}
        if format_version == 1:
            arrays = format1.migrate(arrays, fingerprints(group)[ALONE])
        (shape,) = {arrays[name].shape for name in COUNTS}
        sums, chunks = Sums(shape, arrays), int(np.ravel(group.attrs["chunks"])[0])
        return {ALONE: SavedPoint(Tally(chunks, sums, sums), 0)}
    state, numbers, end = {}, group["sums"][()], 0
    for key, point in _index(group).items():
        both = []
        for shapes in point["shapes"]:
            arrays = {}
            for name, shape in shapes.items():
                start, end = end, end + math.prod(shape)
                arrays[name] = numbers[start:end].reshape(shape)
            both.append(Sums(arrays["trials"].shape, arrays))
        tally = Tally(point["chunks"], both[0], both[1], point["finished"])
        state[key] = SavedPoint(tally, point["trials"])
    return state


def _index(group: Any) -> dict[str, Any]:
    return dict(json.loads(group["points"][()].tobytes()))
