"""The waveform `shaped`: climb from `tone` and from `uniform`, and send the best that was seen.

Those two know nothing of the harvesters, and a sum has a summit for each device that it might
favour. So a sum over several is also climbed from the filter that is matched to the most promising.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.precoding.waveforms.aim import Aim, Harvesters
from vpswipt.precoding.waveforms.ascent import Function, climb
from vpswipt.precoding.waveforms.harvest import Yield
from vpswipt.precoding.waveforms.plain import Plain

_SHARPNESSES = (8.0, 32.0, 128.0, 512.0)  # An aim with corners is climbed once for each.
_FIRST_STEP = 5.0  # Over the sharpness.
# One tone has a steady envelope, and so no slope towards any other subcarrier. So much of `uniform`
# is added to it first, which is too little to cancel it.
_NUDGE = 0.8
_BETTER = 1 + 1e-9  # A smaller gain may be rounding.
_ENTRIES_AT_ONCE = 2**13


def shaped(
    aim: Aim,
    plain: Plain,
    power: RealArray,
    harvesters: Harvesters,
    saturation: float | None,
    stop: NDArray[np.uint8],
) -> ComplexArray:
    """The modes (N, F, R, M), of which only `tone` fills more than the first, for devices in turn.

    A device that hears nothing, or never harvests, has no part in the least.
    """
    count, subcarriers, devices, antennas = aim.rows.shape
    harvests = aim.rows.any(axis=(1, 3)) & (harvesters.power_shares > 0)
    factors = aim.factors(harvesters.needs) * harvesters.time_shares * harvests
    scales = np.sqrt(power[:, None] * harvesters.power_shares)[:, None, :, None]
    modes = np.zeros_like(plain.tone)
    step = max(1, _ENTRIES_AT_ONCE // (subcarriers * max(devices, antennas)))
    for first in range(0, count, step):
        part = slice(first, first + step)
        drive = None if saturation is None else power[part] / saturation
        goal = Yield(aim.rows[part] * scales[part], factors[part], aim.is_sum, drive, harvesters)
        modes[part] = _best(goal, plain.tone[part], plain.uniform[part], stop)
    return modes


def _best(
    goal: Yield, tone: ComplexArray, uniform: ComplexArray, stop: NDArray[np.uint8]
) -> ComplexArray:
    """Where waveforms tie, as all do that yield nothing, the earlier one stays."""
    count, modes = len(tone), goal.fitted(tone)
    ranks, most = tone.any(axis=(1, 3)).sum(axis=1), np.empty(count)
    for rank in set(ranks.tolist()):
        some = np.flatnonzero(ranks == rank)
        most[some] = goal.of_some(some).value(modes[some, :, :rank])

    def keep(others: ComplexArray, values: RealArray) -> None:
        better = values > _BETTER * most
        modes[better] = 0.0
        modes[better, :, :1], most[better] = others[better], values[better]

    keep(even := goal.fitted(uniform), goal.value(even))
    starts = [tone.sum(axis=2) + _NUDGE * uniform[:, :, 0], uniform[:, :, 0]]
    if goal.is_sum and goal.rows.shape[2] > 1:
        matched = goal.matched()
        starts.append(np.where(matched.any(axis=(1, 2), keepdims=True), matched, starts[1]))
    x, each = np.concatenate(starts), goal.of_some(np.arange(len(starts) * count) % count)
    is_smooth = goal.harvesters.smooth and goal.drive is None
    is_smooth &= goal.is_sum or goal.rows.shape[2] == 1
    for sharpness in _SHARPNESSES[: 1 if is_smooth else None]:
        x = _climb(each, x, sharpness, stop)
        values = each.value(found := each.fitted(x[:, :, None]))
        for first in range(0, len(x), count):
            keep(found[first : first + count], values[first : first + count])
    return modes


def _climb(goal: Yield, x: ComplexArray, sharpness: float, stop: NDArray[np.uint8]) -> ComplexArray:
    def function_of(some: NDArray[np.intp]) -> Function:
        return partial(goal.of_some(some).smooth, sharpness=sharpness)

    starts = x / np.sqrt(power_of(x).reshape(len(x), -1).sum(axis=1))[:, None, None]
    return climb(function_of, starts, _FIRST_STEP / sharpness, stop)
