"""An OFDM link that sends real samples, on top of the plain link.

    precode each subcarrier → inverse FFT → amplify → filter → cyclic prefix → convolve → FFT

Only the random numbers are the product's. There are four samples for each subcarrier, and a tap's
delay is a whole number of them. Arrays are (N, F, T, ...) on subcarriers, and (N, T, n, ...) in
time.
"""

import numpy as np
import plain_draws


def taps_of(seed, size, powers, devices, antennas, k_factor, csi_error):
    """A chunk's true and estimated taps (N, L, D, M), for a first tap at the delay 0."""
    rng, errors = (plain_draws.generator(seed, x) for x in (plain_draws.CHANNEL, plain_draws.CSI))
    shape, share = (size, len(powers), devices, antennas), 1 / (1 + k_factor)
    sizes = np.sqrt(share * powers / powers.sum())[:, None, None]
    estimate = np.sqrt(1 - csi_error) * sizes * plain_draws.normal(rng, shape)
    if k_factor:
        angles = np.radians(rng.uniform(-90, 90, (*shape[:3], 1)))[:, 0]
        sight = np.exp(1j * np.pi * np.sin(angles) * np.arange(antennas))
        estimate[:, 0] += np.sqrt(1 - share) * sight
    return estimate + np.sqrt(csi_error) * sizes * plain_draws.normal(errors, shape), estimate


def modulate(x):
    """The samples of each OFDM symbol, whose mean power is the sum of the subcarriers'."""
    count, subcarriers, length, antennas = x.shape
    padded = np.zeros((count, length, 4 * subcarriers, antennas), complex)
    padded[:, :, :subcarriers] = x.swapaxes(1, 2)
    return 4 * subcarriers * np.fft.ifft(padded, axis=2)


def demodulate(samples):
    size = samples.shape[2]
    return np.fft.fft(samples, axis=2)[:, :, : size // 4].swapaxes(1, 2) / size


def cross(samples, taps, delays):
    """What each device receives in each symbol's window, after the prefix is taken off."""
    count, length, size, antennas = samples.shape
    prefix = max(delays)
    stream = np.concatenate([samples[:, :, size - prefix :], samples], axis=2)
    stream = stream.reshape(count, -1, antennas)
    # The band lies about the carrier, so its lowest subcarrier is below that.
    carrier = np.exp(-1j * np.pi * (size // 4 - 1) * np.arange(stream.shape[1]) / size)[:, None]
    stream, heard = stream * carrier, np.zeros((*stream.shape[:2], taps.shape[2]), complex)
    for delay, tap in zip(delays, taps.swapaxes(0, 1), strict=True):
        heard[:, delay:] += stream[:, : stream.shape[1] - delay] @ tap.mT
    return (heard / carrier).reshape(count, length, prefix + size, -1)[:, :, prefix:]


def sound(taps, delays, subcarriers):
    """The channel (N, F, D, M) that a pilot from each antenna in turn shows."""
    count, _, _, antennas = taps.shape
    pilots = np.broadcast_to(np.eye(antennas), (count, subcarriers, antennas, antennas))
    return demodulate(cross(modulate(pilots), taps, delays)).mT
