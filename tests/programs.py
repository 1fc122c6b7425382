"""The convex programs as papers state them, for CVXPY and SciPy. The benchmarks use them too."""

import cvxpy as cp
import numpy as np
from scipy.optimize import nnls


def _gains(rows):
    return np.sum(abs(rows) ** 2, axis=1)


def _outers(rows):
    outers = (rows[:, :, None].conj() * rows[:, None]).reshape(len(rows), -1)
    return np.hstack([outers.real, outers.imag]) / _gains(rows)[:, None]


class Relaxation:
    """The semidefinite relaxation for one size, compiled once. With no users it is the bound.

    Rows are scaled to length 1 first, without which Clarabel fails on unequal losses.
    """

    def __init__(self, devices, antennas, users=0, aim="weakest", ceilings=0):
        size = 2 * antennas**2  # Real parameters, and few of them, are what CVXPY is quickest with.
        self.outers, self.own = cp.Parameter((devices, size)), cp.Parameter((max(users, 1), size))
        self.demands, self.floors = cp.Parameter(devices), cp.Parameter(max(users, 1))
        self.pooled, self.users, self.aim = cp.Parameter(size), users, aim
        blocks = [cp.Variable((antennas, antennas), hermitian=True) for _ in range(users + 1)]
        flat = [cp.hstack([cp.vec(part(W), "C") for part in (cp.real, cp.imag)]) for W in blocks]
        X, t = sum(flat), cp.Variable()
        rules = [W >> 0 for W in blocks] + [cp.real(cp.trace(sum(blocks))) <= 1]
        for k in range(users):
            rules.append(self.own[k] @ flat[k] >= self.outers[k] @ X + self.floors[k])
        rules.append(
            self.outers @ X >= t * self.demands if aim == "weakest" else self.pooled @ X >= t
        )
        self.capped, self.caps = (cp.Parameter((max(ceilings, 1), *x)) for x in ([size], []))
        rules += [self.capped @ X <= self.caps] if ceilings else []
        self.problem = cp.Problem(cp.Maximize(t), rules)

    def solve(self, rows, needs, sinr=1.0, noise=0.0, persist=True, ceilings=None):
        """The optimum at power 1, or NaN if there is none. `ceilings` are rows and their limits."""
        if ceilings:
            self.capped.value, self.caps.value = (
                _outers(ceilings[0]),
                ceilings[1] / _gains(ceilings[0]),
            )
        gains, first = _gains(rows), slice(max(self.users, 1))
        outers, demands = _outers(rows), needs / gains
        scale = 1 / demands.max() if self.aim == "weakest" else np.mean(1 / demands)
        self.outers.value, self.demands.value = outers, demands * scale
        self.pooled.value = np.mean(outers / demands[:, None], axis=0) / scale
        self.own.value = (1 + 1 / np.reshape(sinr, (-1, 1))) * outers[first]
        self.floors.value = noise / gains[first]
        try:
            self.problem.solve(cp.CLARABEL)
        except cp.SolverError:  # Now and then, on an infeasible problem.
            if not persist:
                return np.nan
            self.problem.solve(cp.SCS, eps=1e-8)
        return np.nan if "infeasible" in self.problem.status else self.problem.value * scale


class OverSubcarriers:
    """The weakest device's bound with a covariance for each subcarrier, compiled once."""

    def __init__(self, subcarriers, devices, antennas):
        shape = (antennas, antennas)
        blocks = [cp.Variable(shape, hermitian=True) for _ in range(subcarriers)]
        flat = cp.hstack([cp.vec(part(X), "C") for X in blocks for part in (cp.real, cp.imag)])
        self.outers, self.demands = cp.Parameter((devices, flat.size)), cp.Parameter(devices)
        t = cp.Variable()
        rules = [X >> 0 for X in blocks] + [cp.real(cp.trace(sum(blocks))) <= 1]
        rules.append(self.outers @ flat >= t * self.demands)
        self.problem = cp.Problem(cp.Maximize(t), rules)

    def solve(self, rows, needs):
        """The optimum at power 1, for rows (F, D, M) of which none is zeros."""
        gains = np.array([_gains(own) for own in rows])
        shares, demands = gains / gains.max(axis=0), needs / gains.max(axis=0)
        outers = [_outers(own) * share[:, None] for own, share in zip(rows, shares, strict=True)]
        self.outers.value, self.demands.value = np.hstack(outers), demands / demands.max()
        self.problem.solve(cp.CLARABEL)
        return self.problem.value / demands.max()


class PowerSplitting:
    """The relaxation of the least power with splitting ratios, for one size, compiled once.

    An energy signal could join any user's block at no cost, so it needs none of its own. The terms
    in 1/ρ and 1/(1 − ρ) are cones, since `inv_pos` loses digits where the best ρ is 0 or 1.
    """

    def __init__(self, devices, antennas, users):
        size = 2 * antennas**2
        self.outers, self.own = cp.Parameter((devices, size)), cp.Parameter((users, size))
        self.noise, self.root_conversion = cp.Parameter(users), cp.Parameter(users)
        self.root_needs = cp.Parameter(devices)
        blocks = [cp.Variable((antennas, antennas), hermitian=True) for _ in range(users)]
        flat = [cp.hstack([cp.vec(part(W), "C") for part in (cp.real, cp.imag)]) for W in blocks]
        heard, rho = self.outers @ sum(flat), cp.Variable(users)
        own = cp.hstack([self.own[k] @ flat[k] for k in range(users)])
        shares = cp.hstack([rho, np.ones(devices - users)]) if devices > users else rho
        rules = [W >> 0 for W in blocks] + [
            _product_above(own - heard[:users] - self.noise, 1 - rho, self.root_conversion),
            _product_above(heard, shares, self.root_needs),
        ]
        self.problem = cp.Problem(cp.Minimize(cp.real(cp.trace(sum(blocks)))), rules)
        # No power is enough if, even without noise, some user's beam must fall short.
        lead = cp.minimum(cp.min(own - heard[:users]), 1)
        self.noiseless = cp.Problem(cp.Maximize(lead), [*rules[:users], heard[:users] >= 1])

    def solve(self, rows, sinr, noise, needs, conversion):
        """The least power, or NaN if none is enough."""
        gains, users = _gains(rows), len(sinr)
        scale = max((needs / gains).max(), (sinr * (noise + conversion) / gains[:users]).max())
        gains = gains * scale
        self.outers.value = _outers(rows)
        self.own.value = (1 + 1 / sinr[:, None]) * self.outers.value[:users]
        self.noise.value = noise / gains[:users]
        self.root_conversion.value = np.sqrt(conversion / gains[:users])
        self.root_needs.value = np.sqrt(needs / gains)
        try:
            self.problem.solve(cp.CLARABEL)
        except cp.SolverError:  # Often, where two users have the same direction.
            if self.noiseless.solve(cp.CLARABEL) < -1e-3:
                return np.nan
            raise
        return np.nan if "infeasible" in self.problem.status else self.problem.value * scale


def _product_above(x, y, root):
    """xy ≥ root² with x, y ≥ 0, for each entry."""
    return cp.SOC(x + y, cp.vstack([2 * root, x - y]))


def least_power(H, sinr, noise):
    """The least power that meets the SINRs, by the fixed point of uplink-downlink duality."""
    rows, uplink = H / np.sqrt(noise)[:, None], np.zeros(len(H))
    for _ in range(10_000):
        before = uplink.copy()
        for k, row in enumerate(rows):
            others = np.where(np.arange(len(H)) == k, 0, uplink)
            covariance = np.eye(H.shape[1]) + rows.conj().T * others @ rows
            uplink[k] = sinr[k] / (row @ np.linalg.solve(covariance, row.conj())).real
        if np.allclose(before, uplink, rtol=1e-8, atol=0):
            return uplink.sum()
    raise AssertionError("no fixed point")


def pushed_symbols(H, u, order):
    """The s of symbol-level precoding for H (N, K, M) and u (N, K). Only NNLS is in the loop."""
    F = np.linalg.inv(H) if H.shape[-1] == H.shape[-2] else np.linalg.pinv(H)
    F, parts = np.block([[F.real, -F.imag], [F.imag, F.real]]), np.hstack([u.real, u.imag])
    signs, moves = np.sign(parts), np.zeros(parts.shape)
    problems = F * signs[:, None], -(F @ parts[..., None])[..., 0], abs(parts) == np.sqrt(order) - 1
    for move, A, b, outer in zip(moves, *problems, strict=True):
        if outer.any():
            move[outer] = nnls(A[:, outer], b)[0]
    real, imaginary = np.hsplit(parts + signs * moves, 2)
    return real + 1j * imaginary


class SumCapacity:
    """The greatest log₂det(I + Hᴴ·diag(p)·H) for one size, compiled once, in real numbers."""

    def __init__(self, users, antennas):
        size = 2 * antennas
        self.outers, self.floor = cp.Parameter((size**2, users)), cp.Parameter(nonneg=True)
        p = cp.Variable(users, nonneg=True)
        S = self.floor * np.eye(size) + cp.reshape(self.outers @ p, (size, size), "C")
        self.problem = cp.Problem(cp.Maximize(cp.log_det(S)), [cp.sum(p) == 1])

    def solve(self, rows):
        """For rows in units of the noise, at power 1. The matrix is scaled to entries near 1."""
        outers, scale = rows[:, :, None].conj() * rows[:, None], 1 + _gains(rows).mean()
        real = np.block([[outers.real, -outers.imag], [outers.imag, outers.real]])
        self.outers.value, self.floor.value = real.reshape(len(rows), -1).T / scale, 1 / scale
        return self.problem.solve("CLARABEL") / (2 * np.log(2)) + rows.shape[1] * np.log2(scale)
