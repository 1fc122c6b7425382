"""The block schemes against VP, and the convex solvers against CVXPY and SciPy."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import vpswipt as vp
from benchmarks.measure import QAM, Row, problems, short, side_by_side
from tests.programs import PowerSplitting, Relaxation, SumCapacity, pushed_symbols
from vpswipt.modulation import variance_for_ser

_precode = partial(vp.precode, qam=QAM, threads=1)


def beam_against_vp() -> Iterator[Row]:
    H, u = problems(2000 * 64, 4)
    blocks, ratios = (H[::64, None].copy(), u.reshape(-1, 64, 4)), {}
    with warnings.catch_warnings(action="ignore"):
        for power_db in (20, 25, 30, 35, 40, 60, 120):
            jobs = (
                partial(_precode, *blocks, s, power=10 ** (power_db / 10))
                for s in ("vp-beam", "vp")
            )
            own, base = side_by_side(*jobs, rounds=5)
            ratios[own / base] = f"{short(own * 1e6 / len(u))} µs at {power_db} dB"
    worst = max(ratios)
    yield Row(
        "`vp-beam` over VP, K = 4, T = 64, worst of 20 to 120 dB", ratios[worst], worst, None, 10
    )


def against_cvxpy() -> Iterator[Row]:
    H, u = problems(8000, 4)
    few, ones, power = H[:60], np.ones(4), 10**3.5
    bound, linear = Relaxation(4, 4), Relaxation(4, 4, 4)
    sinr = 10 / variance_for_ser(16, 1e-4, modulo=False) * ones
    with warnings.catch_warnings(action="ignore"):
        for what, ours, peer, values, target in [
            (
                "`energy_covariance`",
                partial(vp.energy_covariance, H, threads=1),
                lambda: [bound.solve(rows, ones) for rows in few],
                vp.energy_covariance(few)[1],
                300,
            ),
            (
                "`linear-optimum`",
                partial(_precode, H, u, "linear-optimum", power=power),
                lambda: [linear.solve(rows, ones, sinr, 1 / power, False) for rows in few],
                vp.linear_beams(few, 10 * np.log10(sinr), power).value / power,
                100,
            ),
        ]:
            if not np.allclose(values, peer(), rtol=0.0024, atol=0, equal_nan=True):
                raise SystemExit(f"{what}: the two optima differ")
            own, theirs = np.array(side_by_side(ours, peer, rounds=5)) * 1e6 / [len(H), len(few)]
            detail = f"{short(own)} µs against {short(theirs)} µs"
            yield Row(f"{what} against CVXPY, K = 4", detail, theirs / own, at_least=target)


def least_power() -> Iterator[Row]:
    H, _ = problems(8000, 4)
    few, ones, program = H[:60], np.ones(4), PowerSplitting(4, 4, 4)
    sinr_db, noise, need, conversion = 10.35, 1e-5, 1.0, 1e-3
    given = [value * ones for value in (10 ** (sinr_db / 10), noise, need, conversion)]

    def ours():
        return vp.least_power(H, sinr_db, noise, need, conversion, threads=1)

    def peer():
        return [program.solve(rows, *given) for rows in few]

    design = ours()
    with warnings.catch_warnings(action="ignore"):
        same = np.allclose(design.power[: len(few)], peer(), rtol=0.0024, atol=0)
        if not (same and design.certified.all()):
            raise SystemExit("least_power: the two optima differ, or one of ours has no proof")
        own, theirs = np.array(side_by_side(ours, peer, rounds=5)) * 1e6 / [len(H), len(few)]
    detail = f"{short(own)} µs against {short(theirs)} µs"
    yield Row("`least_power` against CVXPY, K = M = 4", detail, theirs / own, at_least=300)


def under_ceilings() -> Iterator[Row]:
    H, _ = problems(4000, 4, 8)
    few, ones, B, c = H[:30], np.ones(4), np.eye(8, dtype=complex), np.full(8, 1 / 8)
    bound = Relaxation(4, 8, ceilings=8)
    ours = partial(vp.energy_covariance, threads=1, ceiling_channels=B, ceilings=c)

    def peer():
        return [bound.solve(rows, ones, ceilings=(B, c)) for rows in few]

    with warnings.catch_warnings(action="ignore"):
        if not np.allclose(ours(few)[1], peer(), rtol=0.0024, atol=0):
            raise SystemExit("under ceilings: the two optima differ")
        times = side_by_side(partial(ours, H), peer, rounds=5)
    own, theirs = np.array(times) * 1e6 / [len(H), len(few)]
    detail = f"{short(own)} µs against {short(theirs)} µs"
    what = "`energy_covariance` with a limit on each antenna against CVXPY, K = 4, M = 8"
    yield Row(what, detail, theirs / own, at_least=200)


def sum_capacity() -> Iterator[Row]:
    H, _ = problems(20_000, 4)
    few, power, program = H[:60], 10.0, SumCapacity(4, 4)
    ours = partial(vp.sum_capacity, power=power, threads=1)

    def peer():
        return [program.solve(np.sqrt(power) * rows) for rows in few]

    with warnings.catch_warnings(action="ignore"):
        if not np.allclose(ours(few), peer(), rtol=0, atol=1e-3):
            raise SystemExit("sum_capacity: the two optima differ")
        times = side_by_side(partial(ours, H), peer, rounds=5)
    own, theirs = np.array(times) * 1e6 / [len(H), len(few)]
    detail = f"{short(own)} µs against {short(theirs)} µs"
    yield Row("`sum_capacity` against CVXPY, K = M = 4, 10 dB", detail, theirs / own, at_least=300)


def against_nnls() -> Iterator[Row]:
    H, u = problems(20_000, 8)
    peer = partial(pushed_symbols, H[:2000], u[:2000], QAM.order)
    if not np.allclose(peer(), (u + _precode(H, u, "slp").harmless)[:2000], rtol=1e-9):
        raise SystemExit("slp and NNLS differ")
    own, theirs = (
        np.array(side_by_side(partial(_precode, H, u, "slp"), peer)) * 1e6 / [len(H), 2000]
    )
    detail = f"{short(own)} µs against {short(theirs)} µs"
    yield Row("`slp` against SciPy's NNLS, K = 8", detail, theirs / own, at_least=20)
