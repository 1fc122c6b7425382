"""Running a user's own scheme: on threads, and with all that it returns checked."""

from dataclasses import replace
from typing import Any

import numpy as np

from vpswipt.arrays import ComplexArray, power_of, read_only, returned_array
from vpswipt.errors import InputError
from vpswipt.precoding.batches import concatenate
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.contract import Scheme
from vpswipt.precoding.transmission import ARRAYS, Transmission
from vpswipt.simd.threads import new_flag, spread

POWER_TOLERANCE = 1e-6  # Leaves room for a scheme that works in single precision.
_QUICK_ENTRIES = 2**13  # Of H and u. NumPy gets through so many in about a millisecond.


def send_checked(
    scheme: Scheme,
    whole_blocks: bool,
    H: ComplexArray,
    u: ComplexArray,
    briefing: Briefing,
    threads: int | None,
) -> Transmission:
    """Run any scheme on so many threads, or with None on the caller's."""
    H, u = read_only(H), read_only(np.ascontiguousarray(u))  # Other schemes see the same draws.
    briefing = briefing._replace(stop=new_flag()) if briefing.stop is None else briefing
    who = f"scheme {scheme.name!r}"

    def send(part: slice) -> Transmission:
        tx = scheme.transmit(H[part], u[part], briefing.of_some(part).as_context())
        checked = _checked(who, tx, u[part].shape, H.shape[2], whole_blocks)
        if not (whole_blocks and briefing.scaling == "mean"):
            _check_power(who, checked, briefing.power)
        return checked

    if threads in (None, 1) or not len(u):
        return send(slice(0, len(u)))
    quick = _QUICK_ENTRIES // (max(H.shape[1], 1) * (H.shape[2] + u.shape[1]))
    return concatenate(spread(send, len(u), quick, threads, briefing.stop), 0)


def _checked(
    who: str, tx: object, shape: tuple[int, ...], antennas: int, per_block: bool
) -> Transmission:
    if not isinstance(tx, Transmission):
        raise InputError(f"{who} returned {type(tx).__name__}; return a Transmission")
    if tx.missed is not None and np.shape(tx.missed) in (shape[:1], (shape[0], 1)):
        tx = replace(tx, missed=np.broadcast_to(np.reshape(tx.missed, (-1, 1)), shape[:2]))
    sizes = {"": shape[:2], "users": shape, "antennas": (*shape[:2], antennas)}
    arrays: dict[str, Any] = {}
    for name, (kind, last_axis, _, absent) in ARRAYS.items():
        given = vars(tx)[name]
        if name != "status" and (given is not None or absent is None):
            kind = complex if name == "receiver_gain" and np.iscomplexobj(given) else kind
            finite = name != "gamma"
            arrays[name] = returned_array(who, name, given, kind, [sizes[last_axis]], finite)
    checked = Transmission(**arrays, modulo=bool(tx.modulo), block_scaled=per_block)
    offsets = checked.offsets
    if (offsets != np.round(offsets)).any() or (offsets.any() and not checked.modulo):
        raise InputError(
            f"{who} returned offsets that no receiver removes; give whole numbers, not multiplied "
            "by tau, with modulo true"
        )
    return checked


def _check_power(who: str, tx: Transmission, power: float) -> None:
    sent = power_of(tx.x).sum(axis=-1)
    what = "a vector of power"
    remedy = "scale each one with Transmission.scaled, or set whole_blocks to spend power unevenly"
    if tx.block_scaled and sent.size:
        sent, what = sent.mean(axis=-1), "a block of mean power"
        remedy = "scale each one with Transmission.scaled(..., per_block=True)"
    wrong = sent > (1 + POWER_TOLERANCE) * power
    if wrong.any():
        raise InputError(f"{who} sent {what} {sent[wrong][0]:g}, more than {power:g}; {remedy}")
