"""The designs for a surface against CVXPY and SciPy, and their growth with the elements."""

import time
import warnings
from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

import vpswipt as vp
from benchmarks.measure import Row, short, side_by_side
from tests.programs import Relaxation
from tests.surface_oracles import by_lbfgs, channel, goal_db, rayleigh_hops
from vpswipt.link.surface.designs.data import DataSearch
from vpswipt.link.surface.designs.energy import EnergySearch
from vpswipt.link.surface.designs.hops import Hops
from vpswipt.simd.threads import new_flag

_phases = partial(vp.surface_phases, threads=1)


class Alternation:
    """The covariance and the phases in turn, each by its semidefinite program, compiled once.

    The phases' program is a relaxation, from which the best of many Gaussian draws is taken. SCS,
    started from its last answer, is the quickest of CVXPY's free solvers for it.
    """

    def __init__(self, devices, antennas, elements, solver=cp.SCS, **options):
        self.covariance, self.options = Relaxation(devices, antennas), {"solver": solver, **options}
        self.forms = cp.Parameter((devices, 2 * (elements + 1) ** 2))
        self.lifted, level = cp.Variable((elements + 1,) * 2, hermitian=True), cp.Variable()
        flat = cp.hstack([cp.vec(part(self.lifted), "C") for part in (cp.real, cp.imag)])
        rules = [self.lifted >> 0, cp.real(cp.diag(self.lifted)) == 1, self.forms @ flat >= level]
        self.problem = cp.Problem(cp.Maximize(level), rules)

    def solve(self, direct, incoming, outgoing, rng, draws=1000, rounds=30, settled=1e-3):
        """One channel's phases, once a round gains less than the share `settled`."""
        paths = np.concatenate([outgoing[:, :, None] * incoming, direct[:, None]], axis=1)
        phases, earlier = rng.uniform(0, 2 * np.pi, len(incoming)), 0.0
        for _ in range(rounds):
            H = channel(direct, incoming, outgoing, phases)
            value = self.covariance.solve(H, np.ones(len(H)))
            if value < (1 + settled) * earlier:
                break
            (X,) = (x.value for x in self.covariance.problem.variables() if x.ndim == 2)
            forms = (paths @ X @ paths.conj().mT).conj()
            flat = forms.reshape(len(H), -1)
            self.forms.value = np.hstack([flat.real, flat.imag])
            self.problem.solve(**self.options)
            values, vectors = np.linalg.eigh(self.lifted.value)
            noise = rng.standard_normal((len(values), draws, 2)).view(complex)[..., 0]
            z = np.exp(1j * np.angle((vectors * np.sqrt(values.clip(0))) @ noise))
            least = (z.conj() * (forms @ z)).sum(axis=1).real.min(axis=0)
            if least.max() <= value:
                break
            phases, earlier = np.angle(z[:-1] / z[-1])[:, least.argmax()], value
        return phases


def surface_against_cvxpy() -> Iterator[Row]:
    rng = np.random.default_rng(32)
    hops, rival = rayleigh_hops(rng, 2000, elements=32), Alternation(4, 4, 32, eps=1e-3)
    few = [part[:20] for part in hops]
    with warnings.catch_warnings(action="ignore"):
        rival.solve(*(part[-1] for part in hops), rng, rounds=1)
        start = time.perf_counter()
        found = np.array([rival.solve(*one, rng) for one in zip(*few, strict=True)])
        theirs = (time.perf_counter() - start) / len(found)
    own = side_by_side(partial(_phases, *hops, "weakest"), rounds=5)[0] / len(hops[0])
    lead = goal_db("weakest", few, _phases(*few, "weakest")) - goal_db("weakest", few, found)
    what = "`weakest` against alternating relaxations in CVXPY, K = M = 4, 32 elements"
    yield Row(what, f"{short(own * 1e6)} µs against {short(theirs * 1e3)} ms", theirs / own, 1000)
    detail = f"from {lead.min():.2f} to {lead.max():.2f} dB on {len(lead)} channels"
    yield Row("the same: our mean lead in the bound", detail, lead.mean(), 0, unit=" dB")


def surface_against_lbfgs() -> Iterator[Row]:
    rng = np.random.default_rng(64)
    hops = rayleigh_hops(rng, 4000)
    few, starts = [part[:200] for part in hops], rng.uniform(0, 2 * np.pi, (200, 64))

    def peer():  # It stops before SciPy's own tolerance is met, at about our quality.
        return [by_lbfgs("determinant", *x, ftol=1e-6) for x in zip(*few, starts, strict=True)]

    found = _phases(*few, "determinant"), np.array(peer())
    lead = np.mean(goal_db("determinant", few, found[0]) - goal_db("determinant", few, found[1]))
    if lead < -0.02:
        raise SystemExit(f"determinant: L-BFGS is better by {-lead:.3f} dB")
    times = side_by_side(partial(_phases, *hops, "determinant"), peer, rounds=5)
    own, theirs = np.array(times) * 1e6 / [len(hops[0]), len(starts)]
    detail = f"{short(own)} µs against {short(theirs)} µs, with a mean lead of {lead:.3f} dB"
    what = "`determinant` against SciPy's L-BFGS, K = M = 4, 64 elements"
    yield Row(what, detail, theirs / own, at_least=30)


def surface_growth() -> Iterator[Row]:
    rng, sizes = np.random.default_rng(4096), (256, 4096)
    hops = [Hops(*rayleigh_hops(rng, 64, elements=size)) for size in sizes]
    starts = [rng.uniform(0, 2 * np.pi, (64, size)) for size in sizes]
    for design, search in [
        ("determinant", lambda x: DataSearch(x, False, new_flag())),
        ("inverse", lambda x: DataSearch(x, True, new_flag())),
        ("weakest", lambda x: EnergySearch(x, np.ones((1, 4)), True, new_flag())),
    ]:
        # So few passes that no search ends before them.
        jobs = (partial(search(x).climb, y, None, 5) for x, y in zip(hops, starts, strict=True))
        few, many = np.array(side_by_side(*jobs)) * 1e9 / 64 / sizes
        what = f"five passes of `{design}`, for each element: 4,096 elements over 256"
        yield Row(what, f"{short(many)} ns against {short(few)} ns", many / few, at_most=1.5)
