"""The weights of the charging policy `greedy`, whose beam raises Σ μₖfₖ most.

fₖ is device k's harvest and μₖ its urgency. The search starts from the best of the beams that are
matched to one device. It then takes each fₖ for a straight line about the device's present power,
for which the best beam is an eigenvector, and keeps that beam if it is really better.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.convex import Ceilings
from vpswipt.errors import InputError
from vpswipt.precoding.weighted import Weighted, new_weighted, set_beam, weighted_workspace
from vpswipt.simd import (
    LANES,
    Complex,
    LaneArray,
    LaneMask,
    Real,
    conj,
    gather,
    inline,
    kernel,
    maximum,
    norm,
    real_array,
    rows,
    scatter,
    some,
    splat,
    sqrt,
    step,
    where,
)
from vpswipt.site.curves import LOWEST_INPUT, Curves, harvest

__all__ = ["Curves", "greedy_weights"]

_REFINEMENTS = 2
_SPAN = 1.2  # A slope is taken over this factor each way, so that it feels a jump close by.
_BETTER = 1 + 1e-9  # A smaller gain may be rounding.
_FAINTEST = 1e-300  # A row with less gain than this counts as zeros.


def greedy_weights(
    channel: ComplexArray,
    power: float,
    urgency: RealArray,
    curves: Curves,
    ceilings: Ceilings | None = None,
) -> RealArray:
    """The weights w (N, D) for which the beam that maximises Σ wₖ|aₖx|² is the one found.

    `channel` (N, D, M) has the rows a, `power` is P in watts, and `urgency` (N, D) is μ. Under
    `ceilings`, with rows (L, M) and limits (L,) as shares of P, each beam is judged at the power
    that is left when it is scaled down to them.

    A trial's largest weight is 1. A device with no urgency, or with a row of zeros, has none, so
    all may be 0. If no matched beam yields anything, the search starts from the device with the
    most urgency times received power, which a better channel than was estimated may yet feed.
    """
    count, devices, antennas = channel.shape
    caps = np.empty((0, antennas), np.complex128)
    if ceilings is not None:
        caps = np.asarray(ceilings.rows / np.sqrt(ceilings.limits)[..., None], np.complex128)
    shapes = (urgency.shape, curves.starts.shape, caps.shape[1:])
    if shapes != ((count, devices), (devices,), (antennas,)):
        raise InputError(
            f"the channel has shape {channel.shape}, but the urgency has {urgency.shape}, the "
            f"curves {curves.starts.shape} and the ceilings {caps.shape}; give (N, D, M), (N, D), "
            "(D,) and (L, M)"
        )
    weights = np.empty((count, devices))
    given = rows(np.asarray(channel, np.complex128)), rows(np.asarray(urgency, float))
    memory = weighted_workspace(devices, antennas, 5)
    _choose(*given, float(power), curves, rows(caps), memory, weights)
    return weights


class _Search(NamedTuple):
    """One trial in each lane. `problem` has its rows, and the weights and beam being tried."""

    problem: Weighted
    power: float
    curves: Curves
    caps: ComplexArray  # The ceilings' rows, scaled to limits of 1.
    urgency: LaneArray  # At most 1, and 0 for a row of zeros.
    gains: LaneArray
    received: LaneArray  # Watts, from the beam that was judged last.
    heard: LaneArray  # The same for each watt.
    best: LaneArray  # The weights of the best beam so far, and before that each match's value.


@kernel
def _choose(
    channel: ComplexArray,
    urgency: RealArray,
    power: float,
    curves: Curves,
    caps: ComplexArray,
    memory: NDArray[Any],
    weights: RealArray,
) -> None:
    devices = weights.shape[1]
    search = _Search(
        new_weighted(memory, devices, channel.shape[1] // devices),
        power,
        curves,
        caps,
        real_array(memory, devices, 1),
        real_array(memory, devices, 1),
        real_array(memory, devices, 1),
        real_array(memory, devices, 1),
        real_array(memory, devices, 1),
    )
    for first in range(0, len(weights), LANES):
        _load(search, channel, urgency, first)
        _start_from(search, _best_match(search))
        _refine(search)
        for k in range(devices):
            scatter(weights, first, k, search.best[k])


@step
def _load(search: _Search, channel: ComplexArray, urgency: RealArray, first: int) -> None:
    a = search.problem.rows
    for k in range(a.rows):
        gain = splat(0.0)
        for m in range(a.columns):
            a[k, m] = gather(channel, first, k * a.columns + m)
            gain += norm(a[k, m])
        search.gains[k] = gain
        search.urgency[k] = where(gain > _FAINTEST, gather(urgency, first, k), 0.0)
    _normalise(search.urgency)


@step
def _normalise(values: LaneArray) -> LaneMask:
    """Make the largest value 1, and return the lanes that have any above 0."""
    largest = splat(0.0)
    for k in range(values.rows):
        largest = maximum(values[k], largest)
    for k in range(values.rows):
        values[k] = where(values[k] > 0.0, values[k] / largest, 0.0)
    return largest > 0.0


@step
def _best_match(search: _Search) -> Real:
    """The number of the device whose matched beam is best, or −1 if none has any urgency."""
    _judge_matches(search)
    best, most = splat(-1.0), splat(0.0)
    likeliest, nearest = splat(-1.0), splat(-1.0)
    for k in range(search.gains.rows):
        is_candidate = search.urgency[k] > 0.0
        better = is_candidate & (search.best[k] > most * _BETTER)
        best, most = where(better, float(k), best), where(better, search.best[k], most)
        own = search.urgency[k] * search.received[k]
        nearer = is_candidate & (own > nearest * _BETTER)
        likeliest, nearest = where(nearer, float(k), likeliest), where(nearer, own, nearest)
    return where(most > 0.0, best, likeliest)


@step
def _judge_matches(search: _Search) -> None:
    """For each device's matched beam, set `best` to Σ μₖfₖ, and `received` to the device's watts.

    What one device receives of another's beam and that one of its own come from one product.
    """
    a, beam, per_gain = search.problem.rows, search.problem.beam, search.problem.weights
    curves, urgency, gains = search.curves, search.urgency, search.gains
    heard, values = search.heard, search.best
    for k in range(a.rows):
        scale = where(gains[k] > _FAINTEST, 1.0 / sqrt(gains[k]), 0.0)
        for m in range(a.columns):
            beam[m] = conj(a[k, m]) * scale
        power, total = _allowed(search), splat(0.0)
        for j in range(k):  # As one loop, these would wait for each other.
            heard[j] = norm(_heard(a, j, beam))
        for j in range(k):
            total += urgency[j] * harvest(curves, j, power * heard[j])
        for j in range(k):
            values[j] += urgency[k] * harvest(curves, k, gains[k] * heard[j] * per_gain[j])
        search.received[k], per_gain[k] = power * gains[k], power * scale * scale
        values[k] = total + urgency[k] * harvest(curves, k, search.received[k])


@step
def _start_from(search: _Search, device: Real) -> None:
    """Set the beam that is matched to each lane's device, and its weights as the best."""
    a, beam = search.problem.rows, search.problem.beam
    for m in range(a.columns):
        beam[m] = splat(0j)
    for k in range(a.rows):
        is_chosen = device == float(k)
        search.best[k] = where(is_chosen, 1.0, 0.0)
        if some(is_chosen):
            scale = 1.0 / sqrt(search.gains[k])
            for m in range(a.columns):
                beam[m] = where(is_chosen, conj(a[k, m]) * scale, beam[m])


@step
def _refine(search: _Search) -> None:
    """Follow the slopes from the present beam. A lane that fails once would only fail again."""
    weights, most = search.problem.weights, _judge(search)
    busy = most >= 0.0
    for _ in range(_REFINEMENTS):
        for k in range(weights.rows):
            weights[k] = search.urgency[k] * _slope(search.curves, k, search.received[k])
        busy &= _normalise(weights)
        if not some(busy):
            return
        set_beam(search.problem)
        value = _judge(search)
        busy &= value > most * _BETTER
        most = where(busy, value, most)
        for k in range(weights.rows):
            search.best[k] = where(busy, weights[k], search.best[k])


@inline
def _slope(curves: Curves, device: int, received: Real) -> Real:
    """Of a device's curve, up to a factor that all share."""
    middle = maximum(received, LOWEST_INPUT)
    rise = harvest(curves, device, middle * _SPAN) - harvest(curves, device, middle * (1 / _SPAN))
    return rise / middle


@step
def _judge(search: _Search) -> Real:
    """Set what each device receives of the beam, and return Σ μₖfₖ."""
    a, power, total = search.problem.rows, _allowed(search), splat(0.0)
    for k in range(a.rows):
        search.received[k] = power * norm(_heard(a, k, search.problem.beam))
    for k in range(a.rows):
        total += search.urgency[k] * harvest(search.curves, k, search.received[k])
    return total


@step
def _allowed(search: _Search) -> Real:
    """The watts that the ceilings leave the beam."""
    beam, caps, load = search.problem.beam, search.caps, splat(1.0)
    for b in range(len(caps)):
        heard = splat(0j)
        for m in range(beam.rows):
            heard += beam[m] * caps[b, m]
        load = maximum(norm(heard), load)
    return search.power / load


@inline
def _heard(a: LaneArray, k: int, beam: LaneArray) -> Complex:
    heard = splat(0j)
    for m in range(a.columns):
        heard += a[k, m] * beam[m]
    return heard
