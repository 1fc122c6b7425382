"""Running a user's own scheme: on threads, and with all that it returns checked."""

from dataclasses import replace
from typing import Any

import numpy as np

from vpswipt.arrays import ComplexArray, power_of, read_only, returned_array
from vpswipt.errors import InputError
from vpswipt.precoding.contract import Context, Scheme, Transmission, concatenate, for_channels
from vpswipt.simd.threads import new_flag, spread

_POWER_TOLERANCE = 1e-6  # Leaves room for a scheme that works in single precision.
_QUICK_ENTRIES = 2**13  # Of H and u. NumPy gets through so many in about a millisecond.


def send_checked(
    scheme: Scheme, H: ComplexArray, u: ComplexArray, context: Context, threads: int | None
) -> Transmission:
    """Run any scheme on so many threads, or with None on the caller's."""
    H, u = read_only(H), read_only(np.ascontiguousarray(u))  # Other schemes see the same draws.
    context = replace(context, stop=new_flag()) if context.stop is None else context

    def send(part: slice) -> Transmission:
        tx = scheme.transmit(H[part], u[part], for_channels(context, part))
        return _checked(scheme, tx, u[part].shape, H.shape[2], context)

    if threads in (None, 1) or not len(u):
        return send(slice(0, len(u)))
    quick = _QUICK_ENTRIES // (H.shape[1] * (H.shape[2] + u.shape[1]))
    return concatenate(spread(send, len(u), quick, threads, context.stop), 0)


def _checked(
    scheme: Scheme, tx: object, shape: tuple[int, ...], antennas: int, context: Context
) -> Transmission:
    who, per_block = f"scheme {scheme.name!r}", bool(getattr(scheme, "whole_blocks", False))
    if not isinstance(tx, Transmission):
        raise InputError(f"{who} returned {type(tx).__name__}; return a Transmission")
    if tx.missed is not None and np.shape(tx.missed) in (shape[:1], (shape[0], 1)):
        tx = replace(tx, missed=np.broadcast_to(np.reshape(tx.missed, (-1, 1)), shape[:2]))
    wanted: dict[str, tuple[Any, tuple[int, ...]]] = {
        "receiver_gain": (complex if np.iscomplexobj(tx.receiver_gain) else float, shape),
        "x": (complex, (*shape[:2], antennas)),
        "offsets": (complex, shape),
        "gamma": (float, shape[:2]),
        "exact": (bool, shape[:2]),
    }
    optional = {
        "missed": (bool, shape[:2]),
        "known": (complex, shape),
        "harmless": (complex, shape),
    }
    wanted |= {name: form for name, form in optional.items() if getattr(tx, name) is not None}
    arrays: dict[str, Any] = {
        name: returned_array(who, name, getattr(tx, name), kind, [size], finite=name != "gamma")
        for name, (kind, size) in wanted.items()
    }
    checked = Transmission(**arrays, modulo=bool(tx.modulo), block_scaled=per_block)
    if not (per_block and context.scaling == "mean"):
        _check_power(who, checked, context.power)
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
    wrong = np.abs(sent - power) > _POWER_TOLERANCE * power
    if wrong.any():
        raise InputError(f"{who} sent {what} {sent[wrong][0]:g}, not {power:g}; {remedy}")
