"""Links whose least power has a closed form. The benchmarks use them too."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfc, gammainc

import vpswipt as vp

ONE = {"users": 1, "antennas": 1, "schemes": "zf", "trials": 16_384}
SPLIT = ONE | {"receiver": "power-split:conversion_noise_db=0"}
RATIO = "receiver.harvest_fraction"


class Link(NamedTuple):
    fields: dict
    limits: dict
    truth: Callable
    """The metrics that have limits, from the power in watts and a tuned splitting ratio."""
    ratios: tuple = ()


def awgn_ser(snr):
    """Of 4-QAM."""
    axis = erfc(np.sqrt(snr / 2)) / 2
    return axis * (2 - axis)


def fading_ser(snr):
    """Of 4-QAM on one Rayleigh path."""
    mu = np.sqrt(snr / (2 + snr))
    return 1 - mu - (1 - 4 / np.pi * mu * np.arctan(1 / mu)) / 4


def split_ser(power, ratio):
    return fading_ser(power / (1 + 1 / (1 - ratio)))


LINKS = {
    "SER on a fixed channel, counted": Link(
        ONE | {"channel": [[1]], "estimator": "counting"}, {"ser": 1e-2}, lambda P, _: [awgn_ser(P)]
    ),
    "energy outage, 32 antennas": Link(
        ONE | {"antennas": 32, "energy_need_dbm": 60, "trials": 4096},
        {"energy_outage": 0.1},
        lambda P, _: [gammainc(32, 1000 / P)],
    ),
    "SER of ZF, 2×2 Rayleigh": Link(
        ONE | {"users": 2, "antennas": 2},
        {"ser": 1e-2},
        lambda P, _: [vp.theory.zf_ser(2, 2, 4, P)],
    ),
    "energy outage, one antenna": Link(
        ONE | {"energy_need_dbm": 40}, {"energy_outage": 0.02}, lambda P, _: [-np.expm1(-10 / P)]
    ),
    "SER and energy outage, 4 splitting ratios": Link(
        SPLIT | {"energy_need_dbm": 40, "trials": 4096},
        {"ser": 2e-2, "energy_outage": 0.1},
        lambda P, ratio: [split_ser(P, ratio), -np.expm1(-10 / (ratio * P))],
        (0.5, 0.55, 0.6, 0.65),
    ),
}


def excess(link, power_db, ratio):
    return max(np.divide(link.truth(10 ** (power_db / 10), ratio), [*link.limits.values()])) - 1


def least_db(link):
    return min(brentq(lambda p, x=x: excess(link, p, x), -20, 60) for x in link.ratios or [None])


def sized(link, seed):
    tune = {RATIO: link.ratios} if link.ratios else None
    return vp.size(link.fields | {"seed": seed}, 1, tune=tune, progress=False, **link.limits)


def sizings(link, seeds):
    """For each seed: whether the power to use truly meets the limits, and the interval."""
    for seed in seeds:
        answer = sized(link, seed)
        low, high = answer.required_power_db_low.item(), answer.required_power_db_high.item()
        ratio = answer.receiver_harvest_fraction.item() if link.ratios else None
        yield bool(np.isfinite(high) and excess(link, high, ratio) <= 0), low, high


def choices(estimator, seeds, count=21):
    """Whether the ratio that harvests most within a limit on the SER truly meets it.

    A seed at which `best` finds that no ratio will surely do gives nothing.
    """
    fields = SPLIT | {"power_db": 20, "trials": 4096, "estimator": estimator}
    for seed in seeds:
        ratios = {RATIO: np.linspace(0.5, 0.8, count)}
        results = vp.sweep(fields | {"seed": seed}, ratios, 1, progress=False)
        ratio = vp.best(results, ser=0.035).receiver_harvest_fraction.item()
        if not np.isnan(ratio):
            yield bool(split_ser(100, ratio) <= 0.035)
