"""Our metrics. A new one is a function for its samples and a line in `ON_REQUEST`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vpswipt.arrays import RealArray, power_of
from vpswipt.link.channels.spectrum import unfolded
from vpswipt.link.devices import Devices
from vpswipt.metrics.block import Block, Samples
from vpswipt.metrics.definition import Display, Metric, OfEpisode
from vpswipt.metrics.intervals import fraction, non_negative
from vpswipt.metrics.shannon import rates_under_modulo
from vpswipt.modulation import Constellation
from vpswipt.powers import column_powers
from vpswipt.precoding.waveforms.samples import in_time


def _ser(block: Block) -> Samples:
    return Samples(block.detection.ser, block.devices.users, idle=block.idle)


def _ber(block: Block) -> Samples:
    return Samples(block.detection.ber, block.devices.users, idle=block.idle)


def _outage(block: Block) -> Samples:
    return Samples(block.detection.outage, block.devices.users, idle=block.idle)


def _rate(block: Block) -> Samples:
    """Bits per symbol, times the share of the time that the user spends decoding."""
    rate, time = block.detection.rate, block.devices.decode_time
    return Samples(rate if (time == 1).all() else rate * time[:, None], len(time))


def _shannon_rate(block: Block) -> Samples:
    time, sinr = block.devices.decode_time, block.sinr
    if block.reception is None:
        return _rate(block)
    if block.reception.modulo and block.rate_under_modulo:
        bits = block.served.spread(rates_under_modulo(block.reception, block.power_ratios))
        return Samples(bits * time[:, None], len(time))
    nats = np.array([np.log1p(sinr(ratio)).mean(axis=1).T for ratio in block.power_ratios])
    return Samples(nats * (time[:, None] / np.log(2)), len(time))


def _sum_capacity(block: Block) -> Samples:
    assert block.capacity
    return Samples(block.capacity.bits[:, None])


def _capacity_unproved(block: Block) -> Samples:
    assert block.capacity
    return Samples((~block.capacity.certified[:, None]).astype(float))


def _served(block: Block) -> Samples:
    """1 for each user to which the block sends data, whether or not it is on."""
    if not block.devices.users:
        return Samples(np.zeros((1, 1, len(block.channel))))
    is_data = block.sent.receiver_gain != 0
    is_data = is_data if block.sent.carries is None else is_data & block.sent.carries
    gets_data = block.served.spread(is_data.any(axis=1).T.astype(float))
    return Samples(gets_data[None], block.devices.users)


def _radiated_power(block: Block) -> Samples:
    return Samples(block.radiated_power[None, None], 0, block.power_ratios)


def _eirp(block: Block) -> Samples:
    assert block.eirp is not None
    return Samples(block.eirp[None, None], 0, block.power_ratios)


def _blocks_over_eirp(block: Block) -> Samples:
    """By more than a hundredth of a decibel."""
    eirp = _eirp(block).multiplied_out()
    return Samples((eirp > 10**0.001 * block.radiator.eirp_limit).astype(float))


def _peak_antenna_power(block: Block) -> Samples:
    busiest = block.mean_powers(block.into_amplifier).max(axis=1)
    return Samples(busiest[None, None], 0, block.power_ratios)


def _access_point_power(block: Block) -> Samples:
    x = block.sent.x
    each = unfolded(column_powers(x), block.subcarriers).sum(axis=1)
    busiest = _of_access_points(block, each).max(axis=1) / x.shape[1]
    return Samples(busiest[None, None], 0, block.power_ratios)


def _of_access_points(block: Block, of_antennas: RealArray) -> RealArray:
    return np.add.reduceat(of_antennas, np.cumsum([0, *block.radiator.sizes[:-1]]), axis=-1)


def _burst_power(block: Block) -> Samples:
    """A block's parts are the symbols with data and those without, or those of a duty."""
    x, carries, F = block.sent.x, block.sent.carries, block.subcarriers
    each = _of_access_points(block, unfolded(power_of(x), F).sum(axis=1))
    part: Any = np.arange(x.shape[1])[None] < block.burst
    if carries is not None:
        part = part & unfolded(carries, F).any(axis=(1, 3))
    means = [
        (each * own[..., None]).sum(axis=1).max(axis=1) / np.maximum(own.sum(axis=1), 1)
        for own in (part, ~part)
    ]
    return Samples(np.maximum(*means)[None, None], 0, block.power_ratios)


def _papr(block: Block) -> Samples:
    """A block in which nothing is sent counts as a steady one."""
    samples = power_of(in_time(unfolded(block.sent.x, block.subcarriers)))
    peak, mean = samples.max(axis=(1, 2)), samples.mean(axis=(1, 2))
    return Samples(np.divide(peak, mean, np.ones(len(mean)), where=mean > 0)[None, None])


def _output_voltage(block: Block) -> Samples:
    inputs, rectifier = block.harvest.inputs, block.devices.rectifier
    volts = np.array(
        [rectifier.voltage(inputs * ratio).T for ratio in block.power_ratios], order="C"
    )
    return Samples(volts, block.devices.count)


def _received_power(block: Block) -> Samples:
    watts = block.mean_powers(block.received).T.copy()
    return Samples(watts[None], block.devices.count, block.power_ratios)


def _share_sent(block: Block) -> Samples:
    return Samples(block.radiated_power[None, None] / block.power)


def _harvest(block: Block) -> Samples:
    return block.harvested


def _weakest(harvest: Samples, devices: Devices) -> Samples:
    return Samples(harvest.values.min(axis=1, keepdims=True), 0, harvest.factor)


def _over_need(harvest: Samples, devices: Devices) -> RealArray:
    """Infinite for a device that needs nothing."""
    assert devices.needs is not None
    watts, needs = harvest.multiplied_out(), devices.needs[:, None]
    ratios = np.full(watts.shape, np.inf)
    np.divide(watts, needs, out=ratios, where=needs > 0)
    return ratios


def _margin(harvest: Samples, devices: Devices) -> Samples:
    return Samples(_over_need(harvest, devices).min(axis=1, keepdims=True))


def _of_block(function: Callable[[Samples, Devices], Samples], block: Block) -> Samples:
    return function(block.harvested, block.devices)


def _energy_outage(block: Block) -> Samples:
    if block.is_on is None:
        is_off = _over_need(block.harvested, block.devices) < 1
    else:
        is_off = ~block.is_on.T[None]
    return Samples(is_off.astype(float, "C"), block.devices.count)


def _site_outage(outages: Samples, devices: Devices) -> Samples:
    is_out = (outages.values > devices.tolerated_outage).any(axis=1, keepdims=True)
    return Samples(is_out.astype(float))


def _start_time(block: Block) -> Samples:
    """Where some device has not come on, the time so far is a lower limit."""
    return Samples(np.minimum(block.first_on.max(axis=1), block.seconds)[None, None])


def _never_on(block: Block) -> Samples:
    return Samples(np.isinf(block.first_on.max(axis=1))[None, None].astype(float))


def _error_had(block: Block) -> Samples:
    errors = block.knowledge.estimate - unfolded(block.channel, block.subcarriers)
    return _over_gain(block, power_of(errors).mean(axis=(1, 3)))


def _error_told(block: Block) -> Samples:
    return _over_gain(block, block.knowledge.error_variance)


def _over_gain(block: Block, variance: RealArray) -> Samples:
    assert block.prior
    shares = variance / np.where(block.prior.gain > 0, block.prior.gain, 1.0)
    return Samples(np.broadcast_to(shares.mean(axis=1), (1, 1, len(block.radiated_power))))


def _coded_ber(block: Block) -> Samples:
    assert block.decoded
    wrong, size = block.decoded
    if size is None:
        return Samples(wrong, block.devices.users)
    return Samples(wrong * size, block.devices.users, idle=1 - size)


def _bler(block: Block) -> Samples:
    assert block.decoded
    wrong, size = block.decoded
    idle = None if size is None else (size == 0).astype(float)
    return Samples((wrong > 0).astype(float), block.devices.users, idle=idle)


def _most_goodput(devices: Devices, qam: Constellation) -> RealArray:
    return devices.code_rate * qam.bits_per_symbol * devices.decode_time


def _goodput(block: Block) -> Samples:
    assert block.decoded and block.reception
    wrong, size = block.decoded
    most = _most_goodput(block.devices, block.reception.qam)[:, None]
    return Samples((wrong == 0) * (most if size is None else most * size), len(most))


def _missed(block: Block) -> Samples:
    missed = block.sent.missed
    blocks = np.zeros((1, 1, len(block.radiated_power)))
    if missed is not None:
        blocks[:] = unfolded(missed, block.subcarriers).any(axis=(1, 2))
    return Samples(blocks)


def _inputs_off_the_curve(block: Block) -> Samples:
    """The share of a harvester's inputs that lie outside those at which it was measured.

    Devices with stores are meant to get little between their turns, so only too much counts then.
    """
    devices = block.devices
    in_use = devices.harvest_power * devices.harvest_time > 0
    least, most = (x[:, None, None] for x in devices.rectifier.measured_range(devices.count))
    inputs, shares = block.harvest.inputs.T, []
    for ratio in block.power_ratios:
        scaled = inputs if ratio == 1 else inputs * ratio
        is_off = (scaled > most) | (scaled < least) if block.is_on is None else scaled > most
        each = is_off[in_use].reshape(-1, inputs.shape[2])
        shares.append(each.mean(axis=0) if each.any() else np.zeros(each.shape[1]))
    return Samples(np.array(shares)[:, None])


def _has_a_curve(devices: Devices) -> bool:
    in_use = (devices.harvest_power * devices.harvest_time).any()
    return bool(in_use) and devices.rectifier.input_power.size > 0


def _blocks_above_unity(block: Block) -> Samples:
    """The blocks in which a harvester gives out more than it takes in."""
    taken = block.harvest.inputs.T.mean(axis=1) * block.devices.harvest_time[:, None]
    excess = (
        block.harvested.multiplied_out() > (1 + 1e-6) * block.power_ratios[:, None, None] * taken
    )
    return Samples(excess.any(axis=1, keepdims=True) * 1.0)


def _has_no_known_peak(devices: Devices) -> bool:
    return devices.rectifier.peak_efficiency is None


def _probability(
    name: str, samples: Callable[[Block], Samples] | None, label: str, heading: str, **more: Any
) -> Metric:
    flag = more.pop("resolved_by", f"{name}_resolved")
    display = Display(label, heading, "", "log", "lower", flag)
    return Metric(name, samples, fraction, display, is_probability=True, **more)


def _watts(label: str, heading: str, better: str = "higher") -> Display:
    return Display(label, heading, "W", "db", better)


def _bits(label: str, heading: str) -> Display:
    return Display(label, heading, "bit", better="higher", axis_unit="bit/symbol")


_ERRORS: dict[str, Any] = {"per_user": True, "of_data": True, "follows_channel": True}
_NEEDS: dict[str, Any] = {"needs_field": "energy_need_dbm"}
_CODED: dict[str, Any] = {"needs_field": "code", "per_user": True, "of_data": True}

RESERVED = (
    _probability("ser", _ser, "Symbol error rate", "SER", resolved_by="resolved", **_ERRORS),
    _probability("ber", _ber, "Bit error rate", "BER", resolved_by="resolved", **_ERRORS),
    _probability("outage", _outage, "Rate outage", "rate outage", **_ERRORS),
    Metric(
        "rate",
        _rate,
        fraction,
        _bits("Rate per user", "rate"),
        per_user=True,
        of_data=True,
        ceiling=lambda devices, qam: qam.bits_per_symbol * devices.decode_time,
    ),
    Metric(
        "harvested_power",
        _harvest,
        non_negative,
        _watts("Harvested power per user", "harvested"),
        per_user=True,
    ),
    Metric(
        "weakest_harvested_power",
        partial(_of_block, _weakest),
        non_negative,
        _watts("Weakest device's harvest", "weakest"),
        of_episode=OfEpisode("harvested_power", _weakest),
    ),
    _probability(
        "energy_outage", _energy_outage, "Energy outage", "energy outage", per_user=True, **_NEEDS
    ),
    Metric(
        "energy_margin",
        partial(_of_block, _margin),
        non_negative,
        Display("Harvest over need, weakest device", "harvest over need", "", "db", "higher"),
        of_episode=OfEpisode("harvested_power", _margin),
        **_NEEDS,
    ),
    _probability(
        "missed",
        _missed,
        "Share of blocks that missed the target",
        "missed",
        follows_channel=True,
        set_by_scheme=True,
    ),
    _probability("bler", _bler, "Block error rate", "BLER", **_CODED),
    _probability("coded_ber", _coded_ber, "Bit error rate after decoding", "coded BER", **_CODED),
    Metric(
        "goodput",
        _goodput,
        fraction,
        _bits("Goodput per user", "goodput"),
        ceiling=_most_goodput,
        **_CODED,
    ),
    Metric("off_the_curve", _inputs_off_the_curve, fraction, None, applies=_has_a_curve),
    Metric("above_unity", _blocks_above_unity, fraction, None, applies=_has_no_known_peak),
)
"""Those that a run has unasked, and whose names no user's metric may have. None may be added."""

ON_REQUEST = (
    Metric(
        "radiated_power",
        _radiated_power,
        non_negative,
        _watts("Radiated power", "sent", "lower"),
        implied_by=("antenna_limit", "eirp_limit_dbm", "amplifier"),
    ),
    Metric(
        "eirp",
        _eirp,
        non_negative,
        _watts("EIRP in the strongest direction", "EIRP", "lower"),
        implied_by=("eirp_limit_dbm",),
        needs_x=True,
    ),
    Metric(
        "peak_antenna_power",
        _peak_antenna_power,
        non_negative,
        _watts("Power of the busiest antenna", "antenna", "lower"),
        implied_by=("antenna_limit", "amplifier"),
        needs_x=True,
    ),
    Metric(
        "shannon_rate",
        _shannon_rate,
        non_negative,
        _bits("Shannon rate per user", "Shannon"),
        per_user=True,
        of_data=True,
    ),
    Metric(
        "sum_capacity",
        _sum_capacity,
        non_negative,
        Display("Sum capacity", "sum capacity", "bit", better="higher", axis_unit="bit/symbol"),
        of_data=True,
    ),
    Metric(
        "served",
        _served,
        fraction,
        Display("Share of blocks with data", "served", better="higher"),
        per_user=True,
        of_data=True,
        implied_by=("serving",),
    ),
    Metric(
        "received_power",
        _received_power,
        non_negative,
        _watts("Received power per user", "received"),
        per_user=True,
    ),
    Metric(
        "access_point_power",
        _access_point_power,
        non_negative,
        _watts("Power of the busiest access point", "access point", "lower"),
        implied_by=("access_points", "access_points_file"),
        needs_x=True,
    ),
    _probability(
        "site_outage",
        None,
        "Site outage",
        "site outage",
        of_episode=OfEpisode("energy_outage", _site_outage),
        **_NEEDS,
    ),
    Metric(
        "start_time",
        _start_time,
        non_negative,
        Display("Time until the last device comes on", "start time (s)", "s", better="lower"),
        needs_field="storage_j",
        at_end=True,
        cut_short_by="never-on",
    ),
    Metric(
        "burst_power",
        _burst_power,
        non_negative,
        _watts("Burst power of the busiest access point", "burst", "lower"),
        needs_x=True,
    ),
    Metric(
        "output_voltage",
        _output_voltage,
        non_negative,
        Display("Output voltage per user", "voltage (V)", "V", better="higher"),
        per_user=True,
    ),
    Metric(
        "papr",
        _papr,
        non_negative,
        Display("Peak-to-average power ratio", "PAPR", "", "db", "lower"),
        needs_x=True,
    ),
)
"""Those that a run has if it names or implies them. A user's own of such a name comes first."""

SHARE_SENT = Metric("share-sent", _share_sent, non_negative, None)
OVER_EIRP = Metric("over-eirp", _blocks_over_eirp, fraction, None, needs_x=True)
CAPACITY = Metric("capacity-of-users", _sum_capacity, non_negative, None)
UNPROVED_CAPACITY = Metric("capacity-unproved", _capacity_unproved, fraction, None)
NEVER_ON = Metric("never-on", _never_on, fraction, None, at_end=True)
ERROR_HAD = Metric("error-had", _error_had, non_negative, None)
ERROR_TOLD = Metric("error-told", _error_told, non_negative, None)
"""Gauges, for the runs in which those can happen. No user's metric has a hyphen."""
