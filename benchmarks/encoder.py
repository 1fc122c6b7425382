"""`precode` in a loop against fpylll, and the schemes against each other."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from fpylll import GSO, LLL, Enumeration, IntegerMatrix
from numpy.typing import NDArray

import vpswipt as vp
from benchmarks.measure import QAM, Row, problems, short, side_by_side
from benchmarks.native import SCALE, integer_bases
from benchmarks.release import both_versions, in_turns

_BEFORE = "1ed80ef"
_COUNT = {4: 200_000, 8: 40_000, 12: 8000, 16: 1000}

_precode = partial(vp.precode, qam=QAM, threads=1)


def fpylll_points(H: NDArray[np.complex128], u: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """−Fτl for each channel: LLL and enumeration, on machine integers and a double GSO."""
    F, size, points = np.linalg.inv(H), 2 * H.shape[1], []
    target = (F @ u[..., None])[..., 0] * SCALE
    basis = IntegerMatrix(size, size, int_type="long")
    targets = np.hstack([target.real, target.imag]).tolist()
    for rows, goal in zip(integer_bases(F).tolist(), targets, strict=True):
        basis.set_matrix(rows)
        gso = GSO.Mat(basis, float_type="d")
        LLL.Reduction(gso)()
        radius = sum(gso.r()) / 4  # Holds the nearest-plane point; the search shrinks it.
        ((_, z),) = Enumeration(gso).enumerate(0, size, radius, 0, gso.from_canonical(goal))
        points.append(basis.multiply_left([round(x) for x in z]))
    parts = np.array(points) / SCALE
    return parts[:, : size // 2] + 1j * parts[:, size // 2 :]


def one_by_one() -> Iterator[Row]:
    H, u = problems(1000, 4)

    def loop() -> None:
        for channel, symbols in zip(H, u, strict=True):
            vp.precode(channel, symbols, "vp", QAM)

    ours, peer = np.array(side_by_side(loop, partial(fpylll_points, H, u), rounds=15)) * 1e3
    detail = f"{short(ours)} µs against {short(peer)} µs"
    yield Row("One vector per call over fpylll's solve, K = 4", detail, ours / peer, at_most=1)


def against_earlier_search() -> Iterator[Row]:
    for users in (4, 8, 12):
        count = _COUNT[users]
        draw = (
            f"rng = np.random.default_rng({users}); "
            f"H = rng.standard_normal(({count}, {users}, {users}, 2)).view(complex)[..., 0]; "
            f"u = vp.QAM(16).random_symbols(({count}, {users}), rng)"
        )
        with both_versions(_BEFORE) as processes:
            in_turns(processes, draw, 1)
            now, then = in_turns(processes, "vp.precode(H, u, 'vp', 16, threads=1)", 31)
        detail = f"{short(now * 1e6 / count)} µs against {short(then * 1e6 / count)} µs"
        yield Row(f"VP against commit {_BEFORE}, K = {users}", detail, then / now, at_least=1.3)


def against_inversion() -> Iterator[Row]:
    for users in (4, 8):
        H, u = problems(_COUNT[users], users)
        ours, peer = side_by_side(partial(_precode, H, u, "vp"), partial(np.linalg.inv, H))
        yield Row(f"VP over `numpy.linalg.inv`, K = {users}", _each(ours, H), ours / peer)


def against_vp() -> Iterator[Row]:
    for users, target in {4: 5, 8: 5, 16: 1}.items():
        H, u = problems(_COUNT[users], users)
        own, base = side_by_side(*(partial(_precode, H, u, s) for s in ("vp-eh", "vp")))
        yield Row(f"VP-EH over VP, K = {users}", _each(own, H), own / base, at_most=target)
    H, u = problems(50_000, 4)
    ratios = {}
    for power_db in range(0, 121, 5):
        power = 10 ** (power_db / 10)
        jobs = (partial(_precode, H, u, scheme, power=power) for scheme in ("vp-budget", "vp"))
        own, base = side_by_side(*jobs, rounds=3)
        ratios[own / base] = f"{_each(own, H)} at {power_db} dB"
    worst = max(ratios)
    yield Row("`vp-budget` over VP, K = 4, worst of 0 to 120 dB", ratios[worst], worst, at_most=30)


def constellations() -> Iterator[Row]:
    for users, order in (4, 2), (4, 8), (4, 64), (8, 8), (12, 8):
        (H, u), psk = problems(_COUNT[users], users), vp.PSK(order)
        ours = partial(_precode, H, psk.random_symbols(u.shape, 0), "vp", qam=psk)
        own, base = side_by_side(ours, partial(_precode, H, u, "vp"), rounds=21)
        what = f"VP with {order}-PSK over 16-QAM, K = {users}"
        yield Row(what, _each(own, H), own / base, at_most=1.1)


def batches() -> Iterator[Row]:
    H, u = problems(_COUNT[4], 4)
    blocks = H[::100, None].copy(), u.reshape(-1, 100, 4)
    shared, fresh = side_by_side(partial(_precode, *blocks, "vp"), partial(_precode, H, u, "vp"))
    yield Row("100 vectors per channel, K = 4", _each(shared, H), fresh / shared, at_least=3)
    for users in (4, 12):
        H, u = problems(5 * _COUNT[users], users)
        two, one = side_by_side(*(partial(_precode, H, u, "vp", threads=n) for n in (2, 1)))
        yield Row(f"Two threads, K = {users}", _each(two, H), one / two, at_least=1.8)


def _each(seconds: float, H: NDArray[np.complex128]) -> str:
    return f"{short(seconds * 1e6 / len(H))} µs"
