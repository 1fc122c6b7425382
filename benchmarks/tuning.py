"""Each scheme at its best settings on a link, by `vp.sweep` and `vp.best`.

Results are kept in out/benchmarks, or in the folder that `VPSWIPT_BENCHMARKS` names, so a second
run only redraws. Delete that folder after a change to the library.
"""

import hashlib
import json
import math
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import vpswipt as vp
from benchmarks.pages import number

CACHE = Path(os.environ.get("VPSWIPT_BENCHMARKS", Path(__file__).parents[1] / "out/benchmarks"))
BOUND = "energy-beam:aim=weakest"
SHARE_ZF, SHARE_VP = "time-share:data=zf", "time-share:data=vp"
KEYS = {
    **dict.fromkeys(["vp-beam", "zf-beam", "linear-optimum", "time-share"], "ser_target"),
    **dict.fromkeys(["rzf", "mmse-vp"], "robust"),
    "vp-budget": "ser_budget",
}
# From 1e-12 to 0.9. The SINR follows -ln(target), so the steps are about 0.2 dB of data power.
TARGETS = sorted({float(f"{math.exp(-z):.2g}") for z in np.geomspace(0.1, 27.6, 123)})
COARSE_TRIALS, COARSE_STEP = 300, 16
ENOUGH_DB = 0.02  # A smaller gain is not worth another simulation.


class Limit(NamedTuple):
    """The most that any user's `ser` or `bler` may be."""

    metric: str
    most: float


class Outcome(NamedTuple):
    """A scheme's best on a link. If it cannot meet the limit, `loss` is NaN."""

    loss: float
    """How far the weakest device's power is below the bound, in dB."""
    errors: float
    """The worst user's error rate: at the choice, or else the least that was found."""
    setting: Any
    """The value of the scheme's key there."""
    scheme: str
    qam: int

    @property
    def meets(self) -> bool:
        return not math.isnan(self.loss)

    def cell(self, limit: Limit) -> str:
        """For a table. It is unsure if the estimate is within the limit, but not its interval."""
        return number(self.loss, missing="unsure" if self.errors <= limit.most else "fails")


def kept(work: Callable[[], Any], *question: object) -> Any:
    """What `work` returns, as JSON has it. It runs once for each question."""
    path = CACHE / f"{hashlib.sha256(repr(question).encode()).hexdigest()[:16]}.json"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(work()))
    return json.loads(path.read_text())


def level(results: xr.Dataset) -> np.ndarray:
    """The weakest device's power over P, in dB."""
    return (10 * np.log10(results.weakest_harvested_power) - results.power_db).values.squeeze()


def bound(link: vp.Scenario) -> float:
    """The level of the energy signal alone. An amplifier is left out: with one it is no bound."""
    alone = link.replace(schemes=BOUND, amplifier=None, code=None, transmit_evm=0, receive_evm=0)
    return kept(lambda: float(level(vp.simulate(alone, workers=1))), alone)


def worst(results: xr.Dataset, name: str) -> np.ndarray:
    return results[f"user_{name}"].max("user").values.squeeze()


def outcome(link: vp.Scenario, results: xr.Dataset, limit: Limit) -> Outcome:
    """What `best` chooses from a sweep along one key."""
    (over,) = json.loads(results.attrs["sweep"])
    chosen = vp.best(results, over, "weakest_harvested_power", **{limit.metric: limit.most})
    if chosen.reason.item():
        errors = np.atleast_1d(worst(results, limit.metric))
        found = math.nan, float(errors.min()), results[over].values[errors.argmin()].item()
    else:
        setting = chosen[over].item()
        if isinstance(setting, float) and math.isnan(setting):  # The key changed nothing.
            setting = results[over].values[0].item()
        found = bound(link) - float(level(chosen)), float(worst(chosen, limit.metric)), setting
    return Outcome(*found, link.schemes[0], link.qam)


def further(results: xr.Dataset, tried: list[int], found: Outcome, limit: Limit) -> int | None:
    """The place in `TARGETS` that is worth trying next, if any."""
    at, reach = tried.index(TARGETS.index(found.setting)), 2 * (tried[-1] - tried[0]) or 2
    if not found.meets:  # Go stricter, for as long as that helps.
        errors = np.atleast_1d(worst(results, limit.metric))
        helps = at == 0 and (len(tried) == 1 or errors[0] < 0.99 * errors[1])
        return tried[0] - 2 * reach if helps else None
    levels = np.atleast_1d(level(results))
    loosest = np.flatnonzero(worst(results, f"{limit.metric}_high") <= limit.most)[-1]
    if results.missed.values.ravel()[loosest] > 0.9:  # Targets that most blocks miss are alike.
        if loosest == len(tried) - 1:
            return tried[-1] + 2 * reach
        if tried[loosest + 1] - tried[loosest] > 1:
            return (tried[loosest] + tried[loosest + 1]) // 2
    for side in (1, -1):
        if 0 <= at + side < len(tried):  # A neighbour that gives more has failed: look between.
            gap = tried[at + side] - tried[at]
            if abs(gap) > 1 and levels[at + side] > levels[at] + ENOUGH_DB:
                return tried[at] + gap // 2
        elif side == 1 if len(tried) == 1 else levels[at] > levels[at - side] + ENOUGH_DB / 10:
            return tried[at] + side * reach  # On the edge of the list, and still gaining.
    return None


def along_targets(link: vp.Scenario, key: str, limit: Limit, start: float | None) -> Outcome:
    """Sweep a list of targets, and add to it around the choice until none is worth adding.

    Without a `start` this is the coarse pass. Its few trials could certify nothing, so it goes by
    the estimates.
    """
    last = max(i for i, target in enumerate(TARGETS) if target < 0.95 * (1 - 1 / link.qam))
    tried = [*range(0, last, COARSE_STEP), last] if start is None else [TARGETS.index(start)]
    new, parts, over = tried, [], f"scheme_{key}"
    while True:
        values = {f"scheme.{key}": [TARGETS[i] for i in new]}
        parts.append(vp.sweep(link, values, workers=1, progress=False))
        results = xr.concat(parts, over, data_vars="minimal").sortby(over)
        if start is None:
            for name in limit.metric, f"user_{limit.metric}":
                results[f"{name}_high"] = results[name]
        found = outcome(link, results, limit)
        place = further(results, tried, found, limit)
        if place is None or (place := min(max(place, 0), last)) in tried:
            return found
        new, tried = [place], sorted([*tried, place])


def coarse(link: vp.Scenario, key: str, limit: Limit) -> Outcome:
    few = link.replace(trials=COARSE_TRIALS)
    # An interval's upper end is about 3.7/trials above a steady estimate.
    aim = limit._replace(most=limit.most - 3.7 / link.trials)
    return Outcome(*kept(lambda: along_targets(few, key, aim, None), few, aim))


def fine(link: vp.Scenario, key: str, limit: Limit, start: float) -> Outcome:
    return Outcome(*kept(lambda: along_targets(link, key, limit, start), link, limit))


def without_target(link: vp.Scenario, key: str | None, limit: Limit) -> Outcome:
    values = {"scheme.robust": [False, True]} if key else {"qam": [link.qam]}

    def work() -> Outcome:
        return outcome(link, vp.sweep(link, values, workers=1, progress=False), limit)

    return Outcome(*kept(work, link, limit))


def shared(link: vp.Scenario, scheme: str, qam: int, vectors: int, **fields: Any) -> vp.Scenario:
    """The link under `time-share`, with data in this many vectors after the pilots."""
    share = (link.pilots + vectors) / link.block_length
    return link.replace(schemes=f"{scheme},share={share:.4g}", qam=qam, **fields)


def larger_constellations(link: vp.Scenario, scheme: str) -> Iterable[vp.Scenario]:
    """Each one, up to 256-QAM, that carries the link's bits in a whole number of vectors."""
    bits = (link.block_length - link.pilots) * int(math.log2(link.qam))
    for size in range(int(math.log2(link.qam)) + 2, 9, 2):
        if bits % size == 0:
            yield shared(link, scheme, 2**size, bits // size)


def check_bits(links: Sequence[vp.Scenario]) -> None:
    """Ask the simulator what each carries for each user, with no noise or distortion."""
    ideal = {"power_db": 120, "csi_error": 0, "transmit_evm": 0, "receive_evm": 0, "trials": 8}

    def bits(link: vp.Scenario) -> float:
        name = link.schemes[0]
        name += ",ser_target=1e-40" if name.startswith("time-share") else ""
        results = vp.simulate(link.replace(**ideal, amplifier=None, schemes=name), workers=1)
        return (results.goodput if link.code else results.rate).item() * link.block_length

    carried = kept(lambda: [bits(link) for link in links], links)
    if np.ptp(carried) > 0.01:
        raise SystemExit(f"the bits in a block differ: {carried}")


def tuned(
    link: vp.Scenario,
    scheme: str,
    limit: Limit,
    sharings: Callable[[vp.Scenario, str], Iterable[vp.Scenario]] = larger_constellations,
) -> Outcome:
    """The scheme's best within the limit. `time-share` also chooses among its `sharings`."""
    key, links = KEYS.get(scheme.partition(":")[0]), [link.replace(schemes=scheme)]
    if key in (None, "robust"):
        return without_target(links[0], key, limit)
    if scheme.startswith("time-share"):
        links = list(sharings(link, scheme))
        check_bits([link.replace(schemes="zf"), *links])

    def rank(found: Outcome) -> tuple[bool, float]:
        return not found.meets, found.loss if found.meets else found.errors

    outcomes: list[Outcome] = []
    trials = sorted(((coarse(x, key, limit), x) for x in links), key=lambda pair: rank(pair[0]))
    for rough, candidate in trials:
        leader = min(outcomes, key=rank, default=None)
        beaten = leader and leader.meets and not rough.loss < leader.loss - ENOUGH_DB
        hopeless = leader and not rough.meets and rough.errors > 3 * limit.most
        if not (beaten or hopeless):
            outcomes.append(fine(candidate, key, limit, rough.setting))
    return min(outcomes, key=rank)


def compare(name: str, link: vp.Scenario, schemes: Iterable[str], limit: Limit, **how: Any) -> dict:
    """Each scheme's outcome, which is also printed with its settings."""
    outcomes = {}
    for scheme in schemes:
        outcomes[scheme] = x = tuned(link, scheme, limit, **how)
        print(
            f"{name}: {x.scheme}, {x.qam}-QAM, at {x.setting}: {x.loss:.2f} dB below the bound, "
            f"{limit.metric} {x.errors:.2g}",
            flush=True,
        )
    return outcomes
