"""The points of a choice of mounts: for each count and each place of the grid, a few subsets."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vpswipt.errors import InputError, collected_warnings, warn
from vpswipt.search.mounts.candidates import Candidates
from vpswipt.search.mounts.coverage import Coverage, blind_spot
from vpswipt.search.mounts.subsets import Ranked, Ranker, Subset
from vpswipt.simulation.describe.declaration import override
from vpswipt.simulation.describe.scenario import DECLARATIONS
from vpswipt.simulation.store.file import stored_fingerprints
from vpswipt.simulation.sweeps.dimensions import MAX_POINTS, Dimension
from vpswipt.simulation.sweeps.grid import Grid, Index
from vpswipt.simulation.sweeps.run import Checked, Checker, report_skipped

_USUAL, _UNFORESEEN = 8, 64  # The shortlist, where the cheap figures suit a scheme and where not.
_RESERVES = 4  # So many times the shortlist are kept, to stand in for subsets that cannot run.


class Shortlist(NamedTuple):
    """The grid of `checked` has the count first, as if swept, and the subset last, as if tuned."""

    checked: Checked
    subsets: list[Subset]
    """Those along that last dimension."""
    notes: list[str]
    unfit: dict[Index, str]
    """Why no subset can run, for each count and place at which none does."""
    warned: dict[str, list[str]]
    """The keys of the points that call for each warning, of those that not all call for."""
    unforeseen: dict[str, str]
    """By the key of each point that takes part, any reason why the cheap figures do not suit it."""


def shortlisted(
    grid: Grid,
    candidates: Candidates,
    counts: Sequence[int],
    most: int | None,
    limits: Collection[str],
    skip: bool,
    resumed: object,
) -> Shortlist:
    """At most so many subsets that can run, for each count at each place of the grid."""
    places = list(grid.indices())
    if (points := len(places) * len(counts) * (most or _USUAL)) > MAX_POINTS:
        raise InputError(
            f"there are {points} points to size (counts × shortlist × swept and tuned values); "
            f"give at most {MAX_POINTS}"
        )
    grid = grid._replace(
        fields=override(grid.fields, {"access_points": candidates.rows}, DECLARATIONS)
    )
    longest = most or min(_UNFORESEEN, MAX_POINTS // (len(places) * len(counts)))
    lengths = {True: most or _USUAL, False: longest}
    rankings, whys, notes = _rankings(grid, candidates, counts, longest * _RESERVES, limits)
    begun = stored_fingerprints(resumed)
    earlier = _stored_subsets(begun, candidates.names)
    subsets = sorted({*earlier, *(x for own in rankings.values() for x in own.best)})
    numbers = {subset: number for number, subset in enumerate(subsets)}
    grid = _with_mounts(grid, candidates, counts, subsets)
    checker = Checker(grid, len(places) * len(counts), resumed, search=True)
    unfit: dict[Index, str] = {}
    refused: dict[Index, str] = {}
    active: dict[str, str] = {}  # The keys that take part, each with any blind spot.
    for index, ranked in rankings.items():
        own = [(*index, numbers[subset]) for subset in ranked.best]
        taken, failed = _take(checker, own, lengths, limits)
        active |= taken
        if taken:
            refused |= failed
        else:
            why = "too few candidates are clear of the devices"
            unfit[index] = next(iter(failed.values()), why)
    for place in places:
        if place not in whys and all((j, *place) in unfit for j in range(len(counts))):
            whys[place] = unfit[len(counts) - 1, *place]
    checker.found.skipped.update({(None, *place, None): why for place, why in whys.items()})
    report_skipped(grid, checker.found.skipped, len(places) - len(whys), skip)
    checked = checker.checked()
    kept = {key: checked.points[key] for key in active}
    checked = checked._replace(points=kept, facts=candidates.facts + checked.facts)
    warned = {x: [key for key in keys if key in kept] for x, keys in checker.warned.items()}
    for message in [x for x, keys in warned.items() if len(set(keys)) == len(checked.points)]:
        warn(message)
        del warned[message]
    # Other limits may rank other subsets first. The trials of the earlier ones stay in the
    # checkpoint, for which they need a plan, but they take no part.
    for j, count in enumerate(counts):
        for index in ((j, *x, numbers[y]) for x in places for y in earlier if len(y) == count):
            if checker.points_at(index).keys() & begun.keys():
                checker.add(index)
    if refused:
        index, why = next(iter(refused.items()))
        more = f", nor can {len(refused) - 1} more" if len(refused) > 1 else ""
        notes.append(f"The subset at {grid.describe(index)} cannot run{more}: {why}.")
    notes += [_how_many(j, counts[j], len(candidates.rows), rankings) for j in range(len(counts))]
    return Shortlist(checked, subsets, list(filter(None, notes)), unfit, warned, active)


def _take(
    checker: Checker, places: Sequence[Index], lengths: Mapping[bool, int], limits: Collection[str]
) -> tuple[dict[str, str], dict[Index, str]]:
    """Each scheme's first points that can run, with their `blind_spot`; and why others cannot."""
    taken: dict[str, str] = {}
    failed, count = {}, 0
    for index in places:
        if (why := checker.add(index)) is not None:
            failed[index] = why
            continue
        count, plans = count + 1, checker.found.plans
        spots = {key: blind_spot(plans[key](), limits) for key in checker.points_at(index)}
        taken |= {key: x for key, x in spots.items() if count <= lengths[not x]}
        if count >= max(lengths[not x] for x in spots.values()):
            break
    return taken, failed


def _rankings(
    grid: Grid, candidates: Candidates, counts: Sequence[int], most: int, limits: Collection[str]
) -> tuple[dict[Index, Ranked], dict[Index, str], list[str]]:
    """The ranking for each count and place, why some places have none, and any notes."""
    rankings: dict[Index, Ranked] = {}
    whys, too_near = {}, np.zeros(len(candidates.rows), bool)
    known: dict[tuple[bytes, ...], list[Ranked]] = {}  # Most swept fields change no gain.
    for place in grid.indices():
        try:
            with collected_warnings():  # Each subset gives its own.
                coverage = Coverage.of(grid.scenario(grid.points(place)[0]), limits)
        except InputError as error:
            whys[place] = str(error)
            continue
        too_near |= coverage.too_near
        key = tuple(b"" if x is None else np.asarray(x).tobytes() for x in vars(coverage).values())
        if key not in known:
            usable = np.flatnonzero(~coverage.too_near).tolist()
            ranker = Ranker(coverage.figures, usable, coverage.gains.shape[1])
            known[key] = [ranker.rank(count, most) for count in counts]
        rankings |= {(j, *place): ranked for j, ranked in enumerate(known[key])}
    names = ", ".join(repr(candidates.names[k]) for k in np.flatnonzero(too_near))
    note = f"Candidates with a device at an antenna, where no formula holds, are left out: {names}."
    return dict(sorted(rankings.items())), whys, [note] if names else []


def _stored_subsets(begun: Mapping[str, Mapping[str, object]], names: list[str]) -> set[Subset]:
    """Those of which a checkpoint has trials, as far as their mounts are still candidates."""
    numbers, found = {name: k for k, name in enumerate(names)}, set()
    for fields in begun.values():
        rows = fields.get("access_points")
        if isinstance(rows, list) and all(row["name"] in numbers for row in rows):
            found.add(tuple(sorted(numbers[row["name"]] for row in rows)))
    return found


def _with_mounts(
    grid: Grid, candidates: Candidates, counts: Sequence[int], subsets: Sequence[Subset]
) -> Grid:
    rows = tuple([candidates.rows[k] for k in subset] for subset in subsets)
    labels = tuple(" + ".join(repr(row["name"]) for row in own) for own in rows)
    first = Dimension("mounts", tuple(counts), tuple(counts), is_tuned=False)
    last = Dimension("access_points", rows, labels, is_tuned=True)
    return grid._replace(dimensions=(first, *grid.dimensions, last))


def _how_many(j: int, count: int, candidates: int, rankings: Mapping[Index, Ranked]) -> str:
    """The note for a count whose subsets were too many to rank, or else nothing."""
    own = [x for index, x in rankings.items() if index[0] == j and not x.is_complete]
    if not own:
        return ""
    return (
        f"The {math.comb(candidates, count):,} subsets of {count} mounts are too many to rank. "
        f"Adding and swapping one mount at a time met {min(x.looked_at for x in own):,} of them."
    )
