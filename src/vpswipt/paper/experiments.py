"""The runs behind the figures and claims. They use only what any user can call."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from vpswipt import theory
from vpswipt.errors import ResultWarning
from vpswipt.modulation import QAM
from vpswipt.paper.verdicts import Estimate
from vpswipt.precoding import precode
from vpswipt.search.tradeoffs import tradeoff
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


def gather(seed: int, workers: int | None, scale: float) -> Evidence:
    """Run every experiment, with `scale` times the usual number of trials."""

    def trials(usual: int) -> int:
        return max(100, round(usual * scale))

    def scenario(setup: Setup, usual: int, **fields: object) -> Scenario:
        size = {"users": setup.size, "antennas": setup.size, "qam": setup.qam}
        return Scenario(**size, **fields, trials=trials(usual), seed=seed)

    others = [name(m) for name in (vp_swipt, vp_eh) for m in MAX_OFFSETS if m != MAX_OFFSET]
    harvest = {
        setup: simulate(scenario(setup, n, schemes=[*SCHEMES, *others], power_db="0:5:30"), workers)
        for setup, n in ((SMALL, 200_000), (LARGE, 50_000))
    }
    large = scenario(LARGE, 20_000, schemes=[VP, LARGE.budget_scheme], power_db=LARGE.power_db)
    budget = {LARGE: simulate(large, workers)}

    def deep(usual: int, **fields: object) -> Scenario:
        return scenario(SMALL, usual, estimator="importance", outage_rate=OUTAGE_RATE, **fields)

    powers = [*np.arange(0, 40, 2.5), *range(40, TOP_DB + 1, 5)]
    small = deep(60_000, schemes=[VP, SMALL.budget_scheme], power_db=[SMALL.power_db, FLOOR_DB])
    with warnings.catch_warnings():
        # Importance sampling seeks out nearly singular channels. The report shows the note on them.
        warnings.filterwarnings("ignore", "Some vectors may not be the optimum", ResultWarning)
        errors = simulate(deep(300_000, schemes=SCHEMES, power_db=powers), workers)
        trade = tradeoff(deep(150_000, power_db=SMALL.power_db), workers, etas=ETAS)
        budget[SMALL] = simulate(small, workers)
    rng = np.random.default_rng(seed)
    offsets = {
        (size, qam): _offset_batches(size, qam, trials(usual // _BATCHES), rng, workers)
        for size, qam, usual in ((2, 4, 400_000), (4, 4, 400_000), (4, 16, 100_000))
    }
    vectors = {setup: _vectors(setup, trials(50_000), rng, workers) for setup in SETUPS}
    return Evidence(errors, harvest, trade, budget, offsets, vectors)


def _offset_batches(
    size: int, qam: int, trials: int, rng: np.random.Generator, workers: int | None
) -> xr.DataArray:
    tables = [
        theory.vp_offset_table(size, size, qam, trials=trials, seed=seed, threads=workers)
        for seed in rng.integers(2**62, size=_BATCHES)
    ]
    return xr.concat(tables, "batch", join="outer", fill_value=0.0)


def _vectors(setup: Setup, count: int, rng: np.random.Generator, workers: int | None) -> Vectors:
    qam, K = QAM(setup.qam), setup.size
    H = rng.standard_normal((count, K, 2 * K)).view(np.complex128) / math.sqrt(2)
    u = rng.choice(qam.points, (count, K))
    zf, vp, eh = (precode(H, u, scheme, qam, threads=workers) for scheme in (ZF, VP, EH))
    zf_power, vp_power = (np.sum(abs(H @ tx.x[..., None]) ** 2, axis=(1, 2)) for tx in (zf, vp))
    tie = 1 + 1e-9
    worse = (vp.gamma > tie * zf.gamma) | (tie * vp_power < zf_power)
    below = tie * eh.gamma < vp.gamma
    return Vectors(count, Estimate.mean(vp.gamma), int(worse.sum()), int(below.sum()))
