"""A surface's goals in plain NumPy, and slow ways to seek them. The benchmarks use them too."""

import itertools

import numpy as np
from scipy.optimize import minimize

import vpswipt as vp


def rayleigh_hops(rng, count, devices=4, antennas=4, elements=64, loss_db=22.0):
    """The direct, incoming and outgoing parts. The loss is that of the last."""
    shapes = (devices, antennas), (elements, antennas), (devices, elements)
    parts = [rng.standard_normal((count, *s, 2)).view(complex)[..., 0] / np.sqrt(2) for s in shapes]
    return parts[0], parts[1], parts[2] * 10 ** (-loss_db / 20)


def channel(direct, incoming, outgoing, phases):
    return direct + (outgoing * np.exp(1j * phases)[..., None, :]) @ incoming


def goal(design, H):
    """A design's goal as a power, so that more is better: the determinant by its K-th root."""
    if design == "weakest":
        return vp.energy_covariance(H, threads=1)[1]
    squares = np.linalg.svd(H, compute_uv=False) ** 2
    if design == "mean":
        return squares[..., 0] / H.shape[-2]
    if design == "inverse":
        return 1 / np.sum(1 / squares, axis=-1)
    return np.exp(np.log(squares).mean(axis=-1))


def goal_db(design, hops, phases):
    return 10 * np.log10(goal(design, channel(*hops, phases)))


def brute_force_db(design, hops, bits=1):
    """The best goal of each channel over all the allowed phases."""
    levels = 2 * np.pi * np.arange(2**bits) / 2**bits
    every = np.array(list(itertools.product(levels, repeat=hops[1].shape[1])))
    return np.array([goal_db(design, one, every).max() for one in zip(*hops, strict=True)])


def _log_goal(design, H):
    """The goal's logarithm, but for constants, and the W for which it changes by 2·Re tr(WᴴdH)."""
    if design == "mean":
        left, values, right = np.linalg.svd(H)
        return 2 * np.log(values[0]), np.outer(left[:, 0], right[0]) / values[0]
    gram = H @ H.conj().T
    if design == "determinant":
        return np.linalg.slogdet(gram)[1], np.linalg.solve(gram, H)
    inverse = np.linalg.inv(gram)
    trace = inverse.trace().real
    return -np.log(trace), inverse @ inverse @ H / trace


def by_lbfgs(design, direct, incoming, outgoing, start, **options):
    """One channel's phases from SciPy's L-BFGS with exact gradients, for a smooth goal."""

    def cost(phases):
        turned = outgoing * np.exp(1j * phases)
        value, W = _log_goal(design, direct + turned @ incoming)
        return -value, 2 * (turned * (W.conj() @ incoming.T)).sum(axis=0).imag

    return minimize(cost, start, jac=True, method="L-BFGS-B", options=options).x


def by_slsqp(direct, incoming, outgoing, start, rng, rank=2):
    """One channel's phases for the weakest device, by SLSQP on phases, beams and level."""
    elements, antennas = incoming.shape

    def margins(x):
        beams = x[elements:-1].copy().view(complex).reshape(antennas, rank)
        heard = channel(direct, incoming, outgoing, x[:elements]) @ beams
        return np.sum(abs(heard) ** 2, axis=1) / np.sum(abs(beams) ** 2) - x[-1]

    first = np.concatenate([start, rng.standard_normal(2 * antennas * rank) / 4, [0.0]])
    slope, rules = -np.eye(len(first))[-1], {"type": "ineq", "fun": margins}
    found = minimize(
        lambda x: (-x[-1], slope), first, jac=True, method="SLSQP", constraints=rules, tol=1e-5
    )
    return found.x[:elements]
