"""Distributions, as the share of samples at or below each of some fixed levels in dB."""

from collections.abc import Callable, Iterator

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.metrics.block import Block

LEVELS_DB = np.arange(-200, 200.5, 0.5)
"""Counting against fixed levels takes the same memory for any number of trials."""


def _harvest(block: Block) -> Iterator[RealArray]:
    """Each device's mean over a block, in watts."""
    return (values.T[:, None] for values in block.harvested.multiplied_out())


def _sinr(block: Block) -> Iterator[RealArray]:
    """Each symbol's. NaN, which lies above every level, stands where there is no data."""
    assert block.reception
    carries = block.reception.carries
    if block.served.indices is not None:
        every = np.ones(block.reception.symbols.shape, bool)
        carries = block.served.spread_symbols(every if carries is None else carries)
    for sinr in map(block.sinr, block.power_ratios):
        yield sinr if carries is None else np.where(carries, sinr, np.nan)


DISTRIBUTIONS: dict[str, tuple[Callable[[Block], Iterator[RealArray]], str, str]] = {
    "harvested_power_cdf": (_harvest, "Harvested power", "W"),
    "sinr_cdf": (_sinr, "SINR", ""),
}
"""For each variable: its samples (N, T or 1, devices) at each power, its label and its unit."""


def count_levels(name: str, block: Block, trials: BoolArray) -> RealArray:
    """How many of these trials lie between each level and the last, as (P, devices·levels)."""
    rows, edges = [], 10 ** (LEVELS_DB / 10)
    for samples in DISTRIBUTIONS[name][0](block):
        own = samples.reshape(len(trials), -1, samples.shape[2])  # With all of its subcarriers.
        _, length, devices = own.shape
        bins = np.searchsorted(edges, own[trials]) + (len(edges) + 1) * np.arange(devices)
        counts = np.bincount(bins.ravel(), minlength=devices * (len(edges) + 1))
        rows.append(counts.reshape(devices, -1)[:, :-1].ravel() / length)
    return np.array(rows)
