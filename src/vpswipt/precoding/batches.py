"""The transmissions of a batch, taken apart and put together."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.precoding.transmission import ARRAYS, Transmission

_DEFAULTS = {field.name: field.default for field in fields(Transmission)}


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
