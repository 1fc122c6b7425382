"""Rayleigh channels with the taps of IEEE 802.11-03/940r4, model E, in plain NumPy."""

import numpy as np

DELAYS_NS = [0, 10, 20, 30, 50, 80, 110, 140, 180, 230, 280, 330, 380, 430, 490, 560, 640, 730]
POWERS_DB = [-2.6, -3.0, -3.5, -3.9, 0.1, -1.2, -2.5, -3.8, -3.4]
POWERS_DB += [-5.5, -7.6, -9.9, -12.0, -14.2, -15.3, -18.3, -20.7, -24.6]


def tgn_e(count, subcarriers, devices, antennas, bandwidth_hz=20e6, seed=0):
    """(N, F, D, M), whose entries have a mean gain of 1."""
    powers = 10 ** (np.array(POWERS_DB) / 10)
    shape = (count, len(powers), devices * antennas, 2)
    taps = np.random.default_rng(seed).standard_normal(shape).view(complex)[..., 0]
    offsets = (np.arange(subcarriers) - (subcarriers - 1) / 2) * bandwidth_hz / subcarriers
    turns = np.exp(-2j * np.pi * np.outer(offsets, DELAYS_NS) * 1e-9)
    H = (turns * np.sqrt(powers / powers.sum() / 2)) @ taps
    return H.reshape(count, subcarriers, devices, antennas)
