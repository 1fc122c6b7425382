"""The waveforms by name."""

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError, suggest
from vpswipt.memo import once
from vpswipt.precoding.waveforms.aim import Aim, Harvesters
from vpswipt.precoding.waveforms.plain import plain_waveforms
from vpswipt.precoding.waveforms.shaped import shaped

WAVEFORMS = ("tone", "uniform", "shaped")


def design(
    waveform: str,
    aim: Aim,
    power: RealArray | float,
    harvesters: Harvesters | None,
    saturation: float | None,
    stop: NDArray[np.uint8],
) -> tuple[ComplexArray, BoolArray]:
    """The modes (N, F, R, M), strongest first on each subcarrier, and where they are certified.

    Subcarrier f carries √power·Σᵣ toneᵣ(t)·modes[:, f, r], for orthogonal tones of modulus 1. The
    modes' total power is 1. Only `shaped` reads `power` (N,), `harvesters` and `saturation`, which
    is the watts at which an antenna clips in time, and it sends less if it must to stay within it.
    What is certified is the bound on received power from which each waveform starts.
    """
    if waveform not in WAVEFORMS:
        raise InputError(f"waveform is {waveform!r}; {suggest(waveform, WAVEFORMS)}")
    plain = once(plain_waveforms, aim, stop=stop)
    if waveform != "shaped":
        return plain.tone if waveform == "tone" else plain.uniform, plain.certified
    if harvesters is None:
        raise InputError("waveform=shaped needs the devices' harvesters; give them, or use uniform")
    watts = np.broadcast_to(np.asarray(power, float), len(aim.rows))
    return shaped(
        harvesters.in_turn(aim), plain, watts, harvesters, saturation, stop
    ), plain.certified
