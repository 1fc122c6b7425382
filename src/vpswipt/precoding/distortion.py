"""The noise that a radio's distortion adds, which grows with the signal."""

import numpy as np

from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.errors import InputError, check_number


def check_evm(name: str, value: object) -> float:
    """Check an r.m.s. distortion, which data sheets give in dB or per cent."""
    evm = check_number(name, value)
    if not 0 <= evm < 1:
        meant = (
            f"{10 ** (evm / 20):.2g} for {evm:g} dB" if evm < 0 else f"{evm / 100:g} for {evm:g} %"
        )
        raise InputError(f"{name} is {evm:g}; give a fraction of the signal below 1, as {meant}")
    return evm


def distortion(
    H: ComplexArray, antennas: RealArray, received: RealArray, transmit: float, receive: float
) -> RealArray:
    """The noise (N, K) t²·Σₘ|hₖₘ|²pₘ + r²·qₖ, for the antennas' mean powers p and the users' q."""
    from_antennas = np.einsum("nkm,nm->nk", power_of(H), antennas)
    return np.asarray(transmit**2 * from_antennas + receive**2 * received)
