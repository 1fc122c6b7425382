"""Importance sampling of Rayleigh channels: a mixture of four laws, with exact weights.

H = DW, where D holds the users' path amplitudes and W is i.i.d. CN(0, 1).

- The *plain* law bounds every weight, and alone serves the metrics that have no tail.
- The *fade* tilt weakens all of H. That is how schemes fail that send a large s along the
  strongest eigenmode.
- The *distance* tilt puts one user close to the span of the others. That makes H nearly
  singular, which is how linear schemes, and those with bounded offsets, fail.
- The *short-vector* tilt makes one Gaussian-integer combination of H's rows short. That leaves
  a wide gap in the lattice of offsets, which is how vector perturbation fails.

Each tilt swaps the gamma law of one squared length for a log-uniform one and keeps all else. A
trial's weight is the plain density of its channel over the mixture's, found from the channel alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.lattice import short_combination
from vpswipt.link.channels.normals import complex_normal
from vpswipt.simulation.estimators import discrete_gaussian

PLAIN, FADE, DISTANCE, SHORT = range(4)
_SHARES = (0.2, 0.1, 0.25, 0.45)
_SHARES_WITH_SPARE_ANTENNAS = (0.2, 0.4, 0.15, 0.25)  # near singularity is rarer, so fades matter
_SHARES_FOR_ONE_USER = (0.2, 0.0, 0.8, 0.0)  # the three tilts coincide
_LOWEST_FLOOR = 1e-22  # a squared length; float64 cannot place a row closer to a subspace


class Tilted(NamedTuple):
    """Draws of W, their weights (0 for a draw that does not count), and which of them are plain."""

    W: ComplexArray
    weights: RealArray
    unweighted: BoolArray


class TiltedRayleigh:
    """The mixture for these path gains, reaching deep enough for P/σ² up to `snr`."""

    def __init__(self, path_gains: RealArray, antennas: int, snr: float):
        self.users, self.antennas = K, M = len(path_gains), antennas
        self._gains = path_gains / path_gains.min()
        several = _SHARES if K == M else _SHARES_WITH_SPARE_ANTENNAS
        self._shares = several if K > 1 else _SHARES_FOR_ONE_USER
        self._freedom = M - K + 1
        # Errors need a squared length near 4σ²/P, and even full diversity leaves about its M-th
        # power as their probability. Each floor has a thousandth of that beneath it.
        critical = min(0.1, 4 / (snr * path_gains.min()))
        self._short_floor = max(critical * 1e-3 ** (1 / M), _LOWEST_FLOOR)
        self._distance_floor = max(self._short_floor ** (M / self._freedom), _LOWEST_FLOOR)
        self._fade_floor = float(gammaincinv(K * M, max(self._short_floor**M, 1e-300)))
        self.unvisited_mass = K * float(gammainc(self._freedom, self._distance_floor))

        # A ladder of scales for the combination, from single rows up to where the distance tilt
        # takes over. Long combinations matter less the more antennas there are to spare.
        top = max(self._short_floor, _LOWEST_FLOOR ** (self._freedom / M))
        reach = math.log(top / self._distance_floor)
        rungs = np.exp(np.arange(0, reach + 1, max(1.5 / math.sqrt(K), reach / 40)))
        self._ladder = rungs / math.log(4 * K)
        odds = np.maximum(rungs ** -((M - K) / 2), 1e-9)
        odds[0] += odds.sum() / 2  # where VP's own errors are
        self._rung_shares = odds / odds.sum()
        self._widths = np.sqrt(self._ladder[:, None] / (2 * self._gains))
        log_totals = 2 * discrete_gaussian.log_normaliser(self._widths).sum(axis=1)
        self._log_rung_factors = np.log(self._rung_shares) - log_totals

    def draw(self, count: int, rng: np.random.Generator) -> Tilted:
        """`count` independent draws from the mixture."""
        W = complex_normal(rng, (count, self.users, self.antennas))
        law = rng.choice(len(self._shares), count, p=self._shares)
        faded, near, short = (np.flatnonzero(law == tilt) for tilt in (FADE, DISTANCE, SHORT))
        W[faded] = self._tilt_fade(W[faded], rng)
        W[near], user = self._tilt_distance(W[near], rng)
        # Each law's density over the plain one. A draw counts only if the density of its own law,
        # read from W alone, accounts for it; rounding at a floor then cannot inflate a weight.
        ratios = np.zeros((len(self._shares), count))
        counts = np.ones(count, bool)
        if self.users > 1:
            W[short], drawn = self._tilt_short(W[short], rng)
            found = short_combination(W * np.sqrt(self._gains)[:, None])
            counts[short] = _same_up_to_units(drawn, found[short])
            ratios[SHORT, counts] = self._short_ratio(W[counts], found[counts])
        by_user = np.zeros((count, self.users))
        by_user[counts] = self._distance_ratios(W[counts])
        ratios[PLAIN], ratios[FADE], ratios[DISTANCE] = 1, self._fade_ratio(W), by_user.mean(axis=1)
        counts &= ratios[law, np.arange(count)] > 0
        counts[near] &= by_user[near, user] > 0
        density = (ratios * np.array(self._shares)[:, None]).sum(axis=0)
        return Tilted(W, counts / density, law == PLAIN)

    def _tilt_fade(self, W: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        """Rescale the whole matrix."""
        entries = self.users * self.antennas
        length = _log_uniform(rng, self._fade_floor, np.full(len(W), float(entries)))
        return np.asarray(W * np.sqrt(length / _norm2(W.reshape(-1, entries)))[:, None, None])

    def _fade_ratio(self, W: ComplexArray) -> RealArray:
        """The fade tilt's density over the plain one."""
        entries = self.users * self.antennas
        return _ratio(_norm2(W.reshape(-1, entries)), 1.0, entries, self._fade_floor, entries)

    def _tilt_distance(
        self, W: ComplexArray, rng: np.random.Generator
    ) -> tuple[ComplexArray, np.ndarray]:
        """Rescale the part of the last row that the others do not span, then swap it with any."""
        Q, R = np.linalg.qr(W.transpose(0, 2, 1))
        residual = Q[..., -1] * R[:, -1:, -1]
        length = _log_uniform(rng, self._distance_floor, np.full(len(W), float(self._freedom)))
        last = W[:, -1] + (np.sqrt(length / _norm2(residual)) - 1)[:, None] * residual
        trial, user = np.arange(len(W)), rng.integers(self.users, size=len(W))
        W[:, -1] = W[trial, user]
        W[trial, user] = last
        return W, user

    def _distance_ratios(self, W: ComplexArray) -> RealArray:
        """The distance tilt's density over the plain one, for each choice of user."""
        R = np.asarray(np.linalg.qr(W.transpose(0, 2, 1), mode="r"))
        distances = 1 / _norm2(_triangular_inverse(R))
        return _ratio(distances, 1.0, self._freedom, self._distance_floor, self._freedom)

    def _tilt_short(
        self, W: ComplexArray, rng: np.random.Generator
    ) -> tuple[ComplexArray, ComplexArray]:
        """Draw a combination a, and rescale the part of W that aᵀDW sees."""
        rung = rng.choice(len(self._ladder), len(W), p=self._rung_shares)
        parts = discrete_gaussian.draw(np.repeat(self._widths[rung, :, None], 2, axis=2), rng)
        a = parts[..., 0] + 1j * parts[..., 1]
        v = a * np.sqrt(self._gains)
        v[~a.any(axis=1)] = 1  # any direction will do: the zero combination never counts
        row, size = np.einsum("nk,nkm->nm", v, W), _norm2(v)
        length = _log_uniform(rng, self._short_floor, self._short_ceiling(size))
        change = (np.sqrt(length / _norm2(row)) - 1) / size
        return W + (change[:, None] * v.conj())[:, :, None] * row[:, None, :], a

    def _short_ratio(self, W: ComplexArray, a: ComplexArray) -> RealArray:
        """The short-vector tilt's density over the plain one; a and its 3 rotations lead to W."""
        v = a * np.sqrt(self._gains)
        length, size = _norm2(np.einsum("nk,nkm->nm", v, W)), _norm2(v)
        by_rung = self._log_rung_factors[:, None] - size / self._ladder[:, None]
        top = by_rung.max(axis=0)  # by hand, as SciPy's logsumexp is several times slower
        log_chance = top + np.log(np.exp(np.maximum(by_rung - top, -100)).sum(axis=0))
        ceiling = self._short_ceiling(size)
        return _ratio(
            length, size, self.antennas, self._short_floor, ceiling, math.log(4) + log_chance
        )

    def _short_ceiling(self, size: RealArray) -> RealArray:
        """About the length above which a combination with ‖Da‖² = `size` is not the shortest."""
        others = np.exp((np.log(self._gains).sum() - np.log(size)) / (self.users - 1))
        typical: RealArray = self.antennas * np.minimum(size, others)
        return np.maximum(typical, 10 * self._short_floor)


def _log_uniform(rng: np.random.Generator, floor: float, ceiling: RealArray) -> RealArray:
    return np.asarray(floor * (ceiling / floor) ** rng.random(len(ceiling)))


def _ratio(
    x: RealArray,
    scale: RealArray | float,
    shape: int,
    floor: float,
    ceiling: RealArray | float,
    log_factor: RealArray | float = 0.0,
) -> RealArray:
    """The log-uniform density at x over the density of `scale`·Gamma(`shape`), times a factor."""
    with np.errstate(all="ignore"):
        log_gamma = shape * np.log(x / scale) - x / scale - math.lgamma(shape)
        ratio = np.exp(np.minimum(log_factor - log_gamma, 700)) / np.log(ceiling / floor)
    return np.where((floor <= x) & (x <= ceiling), ratio, 0.0)


def _triangular_inverse(R: ComplexArray) -> ComplexArray:
    """Back substitution along the batch, which for small matrices is quicker than LAPACK."""
    X = np.zeros_like(R)
    with np.errstate(all="ignore"):
        for k in reversed(range(R.shape[1])):
            X[:, k, k] = 1
            X[:, k] -= np.einsum("nj,njm->nm", R[:, k, k + 1 :], X[:, k + 1 :])
            X[:, k] /= R[:, k, k, None]
    return X


def _same_up_to_units(a: ComplexArray, b: ComplexArray) -> BoolArray:
    return np.asarray(np.any([(a * unit == b).all(axis=1) for unit in (1, 1j, -1, -1j)], axis=0))


def _norm2(z: ComplexArray) -> RealArray:
    return np.asarray((z.real**2 + z.imag**2).sum(axis=-1))
