"""A user's own metric, as a definition like ours."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from vpswipt.arrays import read_only, returned_array
from vpswipt.errors import InputError, suggest
from vpswipt.metrics.arrival import Arrival
from vpswipt.metrics.block import Block, Samples
from vpswipt.metrics.definition import AXES, DIRECTIONS, Display, Metric
from vpswipt.metrics.intervals import any_sign, fraction
from vpswipt.specs import as_part

# It must serve as the name of a MATLAB variable, with a prefix and a suffix, and of a file.
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,47}")


def define(given: object) -> Metric:
    """From an object that has a `name`, a `unit` and `__call__(arrival)`.

    Optional attributes are `label`, `axis`, `better`, and `probability = True` for samples in
    [0, 1] whose mean may be small.
    """
    own: Any = as_part(given, (), "metric", ["__call__(arrival)"])
    name, who = own.name, f"metric {own.name!r}"
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{who} cannot name a variable; give up to 48 letters, digits and underscores, "
            "starting with a letter, and put any other text in its `label`"
        )
    probability = bool(getattr(own, "probability", False))
    defaults = {
        "label": name,
        "unit": None,
        "axis": "log" if probability else "linear",
        "better": "lower" if probability else "",
    }
    texts: dict[str, Any] = {key: getattr(own, key, default) for key, default in defaults.items()}
    for key, text in texts.items():
        if not isinstance(text, str) or "\0" in text:
            raise InputError(f"{who} has {text!r} as its `{key}`; give a text, which may be empty")
    for key, choices in ("axis", AXES), ("better", DIRECTIONS):
        if texts[key] not in (*choices, defaults[key]):
            raise InputError(f"{who} has the {key} {texts[key]!r}; {suggest(texts[key], choices)}")
    return Metric(
        name,
        partial(_samples, own, probability),
        fraction if probability else any_sign,
        Display(heading=name, resolved_by=f"{name}_resolved" if probability else "", **texts),
        signed=not probability,
        needs_x=True,
        is_probability=probability,
    )


def _arrivals(block: Block) -> Iterator[Arrival]:
    """The block at each of its powers. Each subcarrier is a trial, with its share of P and σ²."""
    noise, reception = block.devices.noise / block.subcarriers, block.reception
    symbols = (
        block.served.spread_symbols(reception.symbols) if reception else block.received[..., :0]
    )
    for power, ratio in zip(block.powers, block.power_ratios, strict=True):
        yield Arrival(
            x=read_only(math.sqrt(ratio) * block.sent.x),
            received=read_only(math.sqrt(ratio) * block.received),
            symbols=read_only(symbols),
            channel=read_only(block.channel),
            power=float(power / block.subcarriers),
            noise_power=float(noise[0]) if reception and not np.ptp(noise) else read_only(noise),
            sinr=read_only(block.sinr(ratio)),
        )


def _samples(own: Any, probability: bool, block: Block) -> Samples:
    who, count, devices = f"metric {own.name!r}", len(block.channel), block.devices
    shapes: list[tuple[int, ...]] = [(count,), (count, devices.users), (count, devices.count)]
    shapes, found = [shape for shape in shapes if all(shape)], []
    for arrival in _arrivals(block):
        found.append(returned_array(who, "its samples", own(arrival), float, shapes).T.copy())
        shapes = [found[0].T.shape]
    values = np.array(found)
    if probability and not 0 <= values.min() <= values.max() <= 1:
        raise InputError(
            f"{who} is a probability, but returned samples from {values.min():g} to "
            f"{values.max():g}; return samples in [0, 1]"
        )
    return Samples(values[:, None]) if values.ndim == 2 else Samples(values, values.shape[1])
