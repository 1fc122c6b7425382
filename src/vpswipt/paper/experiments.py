"""The runs behind the figures and claims. Each is one that any user can make."""

import math
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from vpswipt import theory
from vpswipt.errors import ResultWarning
from vpswipt.modulation import QAM
from vpswipt.paper.verdicts import Estimate
from vpswipt.precoding import precode
from vpswipt.search.tradeoffs import tradeoff
from vpswipt.simd.ahead import compiling_ahead
from vpswipt.simd.forks import count_processes, in_forks
from vpswipt.simulation import Scenario, simulate

ETA, MAX_OFFSET = 0.8, 8
MAX_OFFSETS = (1, 2, 4, MAX_OFFSET, 16)
ETAS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, ETA, 0.85, 0.9, 0.95, 1)
OUTAGE_RATE = 2.0
TOP_DB = 80
RUNS = ("errors_2x2", "tradeoff_2x2", "harvest_2x2", "harvest_4x4", "budget_2x2", "budget_4x4")
_BATCHES = 20


def vp_eh(max_offset: int = MAX_OFFSET) -> str:
    return f"vp-eh:max_offset={max_offset}"


def vp_swipt(max_offset: int = MAX_OFFSET) -> str:
    return f"vp-swipt:eta={ETA},max_offset={max_offset}"


ZF, VP, SWIPT, EH, BEAM = SCHEMES = ("zf", "vp", vp_swipt(), vp_eh(), "energy-beam")
NAMES = {ZF: "ZF", VP: "VP", SWIPT: "VP-SWIPT", EH: "VP-EH", BEAM: "Energy signal"}


@dataclass(frozen=True)
class Setup:
    """A square system, with the power and the budget at which `vp-budget` is tried on it."""

    size: int
    qam: int
    power_db: float
    ser_budget: float

    @property
    def budget_scheme(self) -> str:
        return f"vp-budget:ser_budget={self.ser_budget:g}"

    def __str__(self) -> str:
        return f"{self.size}×{self.size}"


SMALL, LARGE = SETUPS = Setup(2, 4, 25, 1e-5), Setup(4, 16, 30, 1e-6)
FLOOR_DB = 50  # where VP's own SER is far below SMALL's budget


@dataclass(frozen=True)
class Vectors:
    """What single vectors show: VP's mean γ, and how many break an inequality."""

    count: int
    mean_gamma: Estimate
    vp_worse_than_zf: int  # in γ or in Q
    eh_gamma_below_vp: int


@dataclass(frozen=True)
class Evidence:
    """Everything that one reproduction measured."""

    errors: xr.Dataset  # the five schemes at 2×2, down to the deep tail
    harvest: dict[Setup, xr.Dataset]  # the five, and the other values of max_offset
    tradeoff: xr.Dataset
    budget: dict[Setup, xr.Dataset]
    offsets: dict[tuple[int, int], xr.DataArray]  # by size and QAM order, in independent batches
    vectors: dict[Setup, Vectors]

    def runs(self) -> dict[str, xr.Dataset]:
        """Each simulation, by the stem of its data files."""
        pairs = (results[setup] for results in (self.harvest, self.budget) for setup in SETUPS)
        return dict(zip(RUNS, (self.errors, self.tradeoff, *pairs), strict=True))


def gather(seed: int, cores: int, scale: float, fork: bool = False) -> Evidence:
    """Run every experiment, with `scale` times the usual number of trials.

    With `fork`, several processes compile the kernels. They also share the long runs, since small
    systems hold the GIL for much of their time.
    """
    schemes = ("vp-pareto", SMALL.budget_scheme, BEAM)  # The first run keeps this process busy.
    links = [Scenario(schemes=[name], power_db=25, trials=1) for name in schemes]
    rehearsals = [partial(simulate, link, 1, progress=False) for link in links]
    with compiling_ahead(rehearsals, cores if fork else 1):
        return _gather(seed, cores, scale, fork)


def _gather(seed: int, cores: int, scale: float, fork: bool) -> Evidence:
    home = os.getpid()

    def trials(usual: int) -> int:
        return max(100, round(usual * scale))

    def run(
        how: Callable[..., xr.Dataset], setup: Setup, usual: int, threads: int, **fields: object
    ) -> xr.Dataset:
        size = {"users": setup.size, "antennas": setup.size, "qam": setup.qam}
        scenario = Scenario(**size, **fields, trials=trials(usual), seed=seed)
        return how(scenario, threads, progress=None if os.getpid() == home else False)

    def harvest(setup: Setup, usual: int, threads: int) -> xr.Dataset:
        others = [name(m) for name in (vp_swipt, vp_eh) for m in MAX_OFFSETS if m != MAX_OFFSET]
        return run(simulate, setup, usual, threads, schemes=[*SCHEMES, *others], power_db="0:5:30")

    def deep(
        how: Callable[..., xr.Dataset], usual: int, threads: int, **fields: object
    ) -> xr.Dataset:
        fields |= {"estimator": "importance", "outage_rate": OUTAGE_RATE}
        with warnings.catch_warnings():
            # Importance sampling seeks out nearly singular channels. The report has a note on them.
            warnings.filterwarnings("ignore", "Some vectors may not be the optimum", ResultWarning)
            return run(how, SMALL, usual, threads, **fields)

    large = harvest(LARGE, 50_000, cores)
    rivals = {setup: [VP, setup.budget_scheme] for setup in SETUPS}
    budget = {
        LARGE: run(simulate, LARGE, 20_000, cores, schemes=rivals[LARGE], power_db=LARGE.power_db),
        SMALL: deep(
            simulate, 60_000, cores, schemes=rivals[SMALL], power_db=[SMALL.power_db, FLOOR_DB]
        ),
    }
    powers = [*np.arange(0, 40, 2.5), *range(40, TOP_DB + 1, 5)]
    long: list[Callable[[int], Any]] = [
        partial(deep, simulate, 300_000, schemes=SCHEMES, power_db=powers),
        partial(deep, partial(tradeoff, etas=ETAS), 150_000, power_db=SMALL.power_db),
        partial(harvest, SMALL, 200_000),
        partial(_single_vectors, seed, trials),
    ]
    processes = count_processes(len(long), cores if fork else 1)
    jobs = [partial(job, cores // processes) for job in long]
    errors, trade, small, (offsets, vectors) = in_forks(jobs, processes)
    return Evidence(errors, {SMALL: small, LARGE: large}, trade, budget, offsets, vectors)


def _single_vectors(
    seed: int, trials: Callable[[int], int], workers: int
) -> tuple[dict[tuple[int, int], xr.DataArray], dict[Setup, Vectors]]:
    rng = np.random.default_rng(seed)
    offsets = {
        (size, qam): _offset_batches(size, qam, trials(usual // _BATCHES), rng, workers)
        for size, qam, usual in ((2, 4, 400_000), (4, 4, 400_000), (4, 16, 100_000))
    }
    return offsets, {setup: _vectors(setup, trials(50_000), rng, workers) for setup in SETUPS}


def _offset_batches(
    size: int, qam: int, trials: int, rng: np.random.Generator, workers: int
) -> xr.DataArray:
    tables = [
        theory.vp_offset_table(size, size, qam, trials=trials, seed=seed, threads=workers)
        for seed in rng.integers(2**62, size=_BATCHES)
    ]
    return xr.concat(tables, "batch", join="outer", fill_value=0.0)


def _vectors(setup: Setup, count: int, rng: np.random.Generator, workers: int) -> Vectors:
    qam, K = QAM(setup.qam), setup.size
    H = rng.standard_normal((count, K, 2 * K)).view(np.complex128) / math.sqrt(2)
    u = rng.choice(qam.points, (count, K))
    zf, vp, eh = (precode(H, u, scheme, qam, threads=workers) for scheme in (ZF, VP, EH))
    zf_power, vp_power = (np.sum(abs(H @ tx.x[..., None]) ** 2, axis=(1, 2)) for tx in (zf, vp))
    tie = 1 + 1e-9
    worse = (vp.gamma > tie * zf.gamma) | (tie * vp_power < zf_power)
    below = tie * eh.gamma < vp.gamma
    return Vectors(count, Estimate.mean(vp.gamma), int(worse.sum()), int(below.sum()))
