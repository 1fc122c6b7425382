"""The noise that a radio's distortion adds, which grows with the signal."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray, RealArray, power_of
from vpswipt.errors import InputError, check_number
from vpswipt.simd import (
    LANES,
    complex_array,
    gather,
    kernel,
    norm,
    real_array,
    rows,
    scatter,
    splat,
    workspace,
)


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


def distortion_by(
    H: ComplexArray, vectors: ComplexArray, transmit: float, receive: float
) -> tuple[RealArray, RealArray]:
    """That noise from the sum of the powers of vectors (N, R, M), and that sum (N, 1)."""
    count, users, antennas = H.shape
    noise, sent = np.empty((count, users)), np.empty((count, 1))
    memory = workspace(0, (users + 2) * (antennas + 1))
    _distort(rows(H), rows(vectors), transmit**2.0, receive**2.0, memory, noise, sent)
    return noise, sent


@kernel
def _distort(
    channels: ComplexArray,
    vectors: ComplexArray,
    transmit: float,
    receive: float,
    memory: NDArray[Any],
    noise: RealArray,
    sent: RealArray,
) -> None:
    users, antennas = noise.shape[1], channels.shape[1] // noise.shape[1]
    H, x = complex_array(memory, users, antennas), complex_array(memory, antennas, 1)
    driven, received = real_array(memory, antennas, 1), real_array(memory, users, 1)
    for first in range(0, len(noise), LANES):
        for index in range(users * antennas):
            H[index] = gather(channels, first, index)
            driven[index % antennas] = received[index // antennas] = splat(0.0)
        total = splat(0.0)
        for start in range(0, vectors.shape[1], antennas):
            for m in range(antennas):
                x[m] = gather(vectors, first, start + m)
                driven[m] += norm(x[m])
                total += norm(x[m])
            for k in range(users):
                heard = splat(0j)
                for m in range(antennas):
                    heard += H[k, m] * x[m]
                received[k] += norm(heard)
        for k in range(users):
            from_antennas = splat(0.0)
            for m in range(antennas):
                from_antennas += norm(H[k, m]) * driven[m]
            scatter(noise, first, k, transmit * from_antennas + receive * received[k])
        scatter(sent, first, 0, total)
