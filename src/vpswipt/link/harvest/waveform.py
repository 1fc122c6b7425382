"""The waveform `shaped` as a call, for users who want it without a simulation."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import BoolArray, ComplexArray, power_of
from vpswipt.errors import InputError, warn
from vpswipt.lattice.conditioning import check_scale
from vpswipt.link.harvest.contract import Harvester
from vpswipt.link.harvest.harvesters import as_harvester
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.link.harvest.response import bare_harvesters
from vpswipt.precoding.arguments import (
    MAX_ANTENNAS,
    MAX_DEVICES,
    check_power,
    contiguous,
    weights_of,
)
from vpswipt.precoding.waveforms import Aim, design
from vpswipt.precoding.waveforms.samples import to_samples
from vpswipt.simd.threads import new_flag

_MAX_SUBCARRIERS = 4096
_MOST_ENTRIES = 2**24  # Of one channel, of which the climb holds a few copies.
_ENTRIES_AT_ONCE = 2**18


def energy_waveform(
    H: ArrayLike,
    power: float,
    harvester: Harvester | str | list[Harvester | str] | tuple[Harvester | str, ...],
    weights: ArrayLike | None = None,
) -> ComplexArray:
    r"""A multisine that raises the weighted sum of the devices' harvests: the waveform `shaped`.

    It climbs from the best single tone, and from equal tones that arrive in step. The answer is
    never worse than either, but it is not proved to be the best of all.

    Parameters
    ----------
    H : (..., F, K, M) complex
        A row for each of up to 1024 devices, on each of up to 4096 evenly spaced subcarriers, with
        up to 4096 antennas. F·K·M is at most 2²⁴.
    power : float, watts
        P, the total over the subcarriers and antennas.
    harvester : harvester, str, or a list of K of them
        Such as "diode:order=4": one for all devices, or one for each. If your own has a `block`
        method, the climb follows the slopes of its steady curve, and is judged by `block`.
    weights : (K,) float, optional
        wₖ, on any scale. By default all are 1.

    Returns
    -------
    (..., F, M) complex, √W
        The vector x_f to send on each subcarrier. A `ResultWarning` tells of channels on which a
        harvester then gives out more than it takes in, as the polynomial diode can, and of those
        on which nothing is harvested.

    Notes
    -----
    Device k's harvester :math:`g_k` sees 4F samples of each period, and

    .. math::

        \sum_k w_k\, g_k(p_{k,0}, \dots, p_{k,4F-1}), \qquad
        p_{k,n} = \Bigl|\sum_f h_{f,k}\, x_f\, e^{2\pi j f n/(4F)}\Bigr|^2

    is raised under :math:`\sum_f \|x_f\|^2 = P`.

    References
    ----------
    The problem is that of [Clerckx 2016], for any harvester. The climb is from [This project].

    Examples
    --------
    On a flat channel, a diode is best served by all the tones, with the most in the middle:

    >>> import numpy as np
    >>> import vpswipt as vp
    >>> x = vp.energy_waveform(np.full((4, 1, 1), 3e-3), 1.0, "diode:order=4")
    >>> (abs(x[:, 0]) ** 2).round(1)
    array([0.2, 0.3, 0.3, 0.2])
    """
    H = _channels(H)
    *batch, subcarriers, devices, antennas = H.shape
    power, rectifier = check_power(power), _rectifier(harvester, devices)
    factors, harvesters = (
        weights_of("weights", weights, devices),
        bare_harvesters(rectifier, devices),
    )
    rows, stop = H.reshape(-1, subcarriers, devices, antennas), new_flag()
    x = np.empty((len(rows), subcarriers, antennas), np.complex128)
    above_unity, barren = np.empty((2, len(rows)), np.bool_)
    step = max(1, _ENTRIES_AT_ONCE // (subcarriers * devices * antennas))
    for first in range(0, len(rows), step):
        own = rows[part := slice(first, first + step)]
        aim = Aim(own, harvesters.needs[None], np.tile(factors, (len(own), 1)), True)
        x[part] = (
            math.sqrt(power) * design("shaped", aim, power, harvesters, None, stop)[0][:, :, 0]
        )
        inputs = power_of(to_samples(np.einsum("nfdm,nfm->nfd", own, x[part]), 1))
        outputs = rectifier(inputs)
        above_unity[part] = (outputs > (1 + 1e-6) * inputs.mean(axis=1)).any(axis=1)
        barren[part] = ~outputs[:, factors > 0].any(axis=1)
    _warn(above_unity, barren)
    return x.reshape(*batch, subcarriers, antennas)


def _channels(values: ArrayLike) -> ComplexArray:
    H, limits = contiguous("H", values), (_MAX_SUBCARRIERS, MAX_DEVICES, MAX_ANTENNAS)
    if H.ndim < 3 or not all(0 < n <= most for n, most in zip(H.shape[-3:], limits, strict=True)):
        raise InputError(
            f"H has shape {H.shape}; give (..., F, K, M), with 1 to {_MAX_SUBCARRIERS} "
            f"subcarriers, 1 to {MAX_DEVICES} devices and 1 to {MAX_ANTENNAS} antennas"
        )
    if (entries := math.prod(H.shape[-3:])) > _MOST_ENTRIES:
        raise InputError(
            f"H has shape {H.shape}, so that F·K·M is {entries}; give at most {_MOST_ENTRIES}"
        )
    check_scale("H", H)
    return H


def _rectifier(given: object, devices: int) -> Rectifier:
    if not isinstance(given, list | tuple):
        return Rectifier.of(as_harvester(given))
    if len(given) != devices:
        raise InputError(
            f"harvester has {len(given)} entries for {devices} devices; give one harvester, or one "
            "per device"
        )
    read = {text: as_harvester(text) for text in given if isinstance(text, str)}
    return Rectifier.of(tuple(read[x] if isinstance(x, str) else as_harvester(x) for x in given))


def _warn(above_unity: BoolArray, barren: BoolArray) -> None:
    if above_unity.any():
        warn(
            f"on {above_unity.sum()} of {above_unity.size} channels a harvester gives out more "
            "than it takes in, so its model does not hold for this waveform; give less power or "
            "fewer subcarriers, or another harvester"
        )
    if barren.any():
        warn(
            f"on {barren.sum()} of {barren.size} channels no waveform was found that harvests "
            "anything, so the answer there is the strongest tone; check the units of H and power"
        )
