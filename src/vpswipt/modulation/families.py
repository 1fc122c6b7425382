"""Constellations from the forms in which users give them."""

import reprlib
from functools import lru_cache
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.modulation.constellation import Constellation
from vpswipt.modulation.psk import PSK
from vpswipt.modulation.qam import QAM
from vpswipt.specs import build

FAMILIES: tuple[type[PSK | QAM], ...] = (PSK, QAM)


def as_constellation(given: Any, tau: float | None = None) -> Constellation:
    """From itself, a QAM order, a string such as "psk:order=8", or points, with any other τ."""
    if isinstance(given, str):
        given = _named(given)
    elif isinstance(given, list | tuple) or np.ndim(given):
        given = Constellation(given)
    elif not isinstance(given, Constellation):
        given = _square(given) if type(given) is int else QAM(given)
    found: Constellation = given
    return found if tau is None else found._with_tau(tau)


_square = lru_cache(maxsize=16, typed=True)(QAM)  # So that its points are made once.


def _named(text: str) -> Constellation:
    name = text.strip().lower()
    known = {"bpsk": "psk:order=2", "qpsk": "qam:order=4, or psk:order=4 for points on the axes"}
    for kind in FAMILIES:
        if (order := name.replace(kind.name, "").strip("-: ")).isdigit():
            known[name] = f"{kind.name if kind.name in name else 'qam'}:order={order}"
            break
    if name in known:
        raise InputError(f"constellation is {reprlib.repr(text)}; write {known[name]}")
    found: Constellation = build(text, FAMILIES, "constellation")
    return found
