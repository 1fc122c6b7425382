"""Single numbers read from the evidence, in dB, so that gains and ratios are differences."""

import xarray as xr

from vpswipt import theory
from vpswipt.arrays import RealArray
from vpswipt.paper.experiments import MAX_OFFSET, OUTAGE_RATE, SMALL, Evidence, Setup
from vpswipt.paper.verdicts import Estimate
from vpswipt.simulation.results.view import View

BOUND = f"max_offset {MAX_OFFSET}"
PAPERS_OFFSETS = [-1, 0, 1]
# |c|² ≤ ‖s‖² ≤ 2K(1 + τ·max_offset)². The published outage is highest at this largest value.
LARGEST_C_SQUARED = 4 * (1 + 4 * MAX_OFFSET) ** 2


def harvested(results: xr.Dataset, scheme: str) -> Estimate:
    """Harvested power per user over P, at the first power."""
    power_db = results["power_db"].values[0]
    return level(results, scheme, power_db, "harvested_power") - Estimate.exact(power_db)


def gain(results: xr.Dataset, scheme: str, over: str) -> Estimate:
    return harvested(results, scheme) - harvested(results, over)


def level(results: xr.Dataset, scheme: str, power_db: float, metric: str = "ser") -> Estimate:
    """A metric at one point. Of an unresolved probability only the upper limit counts."""
    found = View(results.sel(scheme=scheme, power_db=power_db)).values(metric)
    low = 0.0 if found.unresolved else float(found.low)
    return Estimate(float(found.value), low, float(found.high)).decibels()


def ratio(
    results: xr.Dataset, scheme: str, over: str, power_db: float, metric: str = "ser"
) -> Estimate:
    return level(results, scheme, power_db, metric) - level(results, over, power_db, metric)


def slope(results: xr.Dataset, scheme: str, start: float, stop: float, metric: str) -> Estimate:
    """Decades of `metric` lost per decade of power: the diversity order."""
    first, last = (level(results, scheme, power, metric) for power in (start, stop))
    return (first - last) * (1 / (stop - start))


def beam_limit(setup: Setup) -> Estimate:
    """ℰ_EH over P, which no transmitter exceeds."""
    limit = theory.energy_beam_harvested_power(setup.size, setup.size, 1)
    return Estimate.exact(float(limit)).decibels()


def vp_approximation(evidence: Evidence, setup: Setup, truncated: bool = True) -> Estimate:
    """ℰ_VP over P, from the offsets −1, 0 and 1 as in the paper, or else from all."""
    batches = evidence.offsets[setup.size, setup.qam]
    values = [
        theory.vp_harvested_power_approximation(
            setup.size, setup.size, setup.qam, 1, offset_table=table
        )
        for table in (batches.sel(offset=PAPERS_OFFSETS) if truncated else batches).values
    ]
    return Estimate.mean(values).decibels()


def table_entry(evidence: Evidence, size: int, symbol: int, offset: int) -> Estimate:
    """Pr[Re u = symbol, Re l = offset] for 4-QAM; not in dB."""
    return Estimate.mean(evidence.offsets[size, 4].sel(symbol=symbol, offset=offset))


def outage_curves(power_db: float | RealArray) -> tuple[RealArray, RealArray]:
    """The published outage expression at its highest, and the true lower bound; not in dB."""
    K, power = SMALL.size, 10 ** (power_db / 10)
    published = theory.outage_as_published(
        K, K, power, outage_rate=OUTAGE_RATE, c_squared=LARGEST_C_SQUARED
    )
    return published, theory.outage_lower_bound(K, K, power, outage_rate=OUTAGE_RATE)
