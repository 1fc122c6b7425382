"""Transmissions and contexts of a batch, taken apart and put together."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray
from vpswipt.precoding.contract import Context
from vpswipt.precoding.transmission import ARRAYS, Transmission

_DEFAULTS = {field.name: field.default for field in fields(Transmission)}
_PER_CHANNEL = (
    "energy_channels",
    "trial_interference_power",
    "trial_noise_power",
    "trial_energy_needs",
    "energy_weights",
)


def arrays_of(tx: Transmission) -> dict[str, NDArray[Any]]:
    """The arrays that a transmission has, by name."""
    return {name: array for name, array in vars(tx).items() if name in ARRAYS and array is not None}


def assemble(given: dict[str, Any]) -> Transmission:
    """`Transmission(**given)`, several times as quickly as a frozen class's own __init__."""
    tx = object.__new__(Transmission)
    object.__setattr__(tx, "__dict__", _DEFAULTS | given)
    return tx


def map_arrays(change: Callable[[NDArray[Any]], NDArray[Any]], tx: Transmission) -> Transmission:
    """The transmission with `change` applied to each of its arrays."""
    own = vars(tx).copy()
    for name, x in own.items():
        if isinstance(x, np.ndarray):
            own[name] = change(x)
    return assemble(own)


def concatenate(parts: Sequence[Transmission], axis: int) -> Transmission:
    """Transmissions joined along a leading axis. Only some of them need have an optional array."""
    if len(parts) == 1:
        return parts[0]
    each = [arrays_of(part) for part in parts]
    joined: dict[str, Any] = {}
    for name, like in {name: array for arrays in each for name, array in arrays.items()}.items():
        filled = [
            arrays[name]
            if name in arrays
            else np.full(arrays["gamma"].shape + like.shape[2:], ARRAYS[name].absent, like.dtype)
            for arrays in each
        ]
        joined[name] = np.concatenate(filled, axis)
    return replace(parts[0], **joined)


def for_channels(context: Context, part: slice | NDArray[np.intp]) -> Context:
    """The context of some of the channels."""
    changes: dict[str, Any] = {
        name: array[part] for name in _PER_CHANNEL if (array := vars(context)[name]) is not None
    }
    return replace(context, **changes)


def noises_of(context: Context, count: int) -> tuple[RealArray, RealArray]:
    """Each user's own noise, and what CSI error adds to it at P. Both broadcast to (N, K)."""
    own, each = context.user_noise_power, context.user_interference_power
    each = interference_of(context, count, context.interference_power if each is None else each)
    otherwise = context.noise_power if own is None else own
    return _for_these(context.trial_noise_power, count, otherwise), each


def worst_noise_of(context: Context, count: int) -> RealArray:
    """(N,) or (1,): the noise of each channel's noisiest user."""
    return np.asarray(_for_these(context.trial_noise_power, count, context.noise_power).max(axis=1))


def interference_of(context: Context, count: int, otherwise: RealArray | float) -> RealArray:
    """What CSI error adds to each user's noise, (N, K), if it is known for these channels."""
    return _for_these(context.trial_interference_power, count, otherwise)


def _for_these(each: RealArray | None, count: int, otherwise: RealArray | float) -> RealArray:
    """A user's scheme may pass on some of its channels with the context of all."""
    return each if each is not None and len(each) == count else np.atleast_2d(otherwise)
