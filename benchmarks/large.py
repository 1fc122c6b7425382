"""The searches for many users: exact on many antennas, and of a fixed effort on square channels."""

import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from fpylll import GSO, LLL, IntegerMatrix

import vpswipt as vp
from benchmarks.measure import QAM, Row, problems, short, side_by_side
from benchmarks.native import integer_bases
from benchmarks.release import FIRST, both_versions, in_turns

_MANY_ANTENNAS = (
    "rng = np.random.default_rng(0); H = rng.standard_normal((16, 32, 512)).view(complex); "
    "vp.precode(H, vp.QAM(16).random_symbols((16, 32), rng), 'vp', 16, threads=1)"
)


def many_antennas() -> Iterator[Row]:
    for users, antennas in (32, 128), (32, 256), (48, 256), (64, 1024):
        H, u = problems(300, users, antennas)
        with warnings.catch_warnings(action="ignore"):
            proved = 100 * vp.precode(H, u, "vp", QAM).exact.mean()
            (seconds,) = side_by_side(
                partial(vp.precode, H[:48], u[:48], "vp", QAM, threads=1), rounds=1
            )
        detail = f"{short(seconds * 1e3 / 48)} ms"
        yield Row(f"Vectors proved optimal at {users}×{antennas}", detail, proved, 99, unit=" %")
    with both_versions(FIRST) as processes:
        now, then = in_turns(processes, _MANY_ANTENNAS, rounds=2)
    detail = f"{short(now * 1e3 / 16)} ms against {short(then * 1e3 / 16)} ms"
    yield Row(f"VP at 32×256 against commit {FIRST}", detail, then / now, at_least=100)


def _reduce(bases: list[list[list[int]]]) -> None:
    for rows in bases:
        LLL.Reduction(GSO.Mat(IntegerMatrix.from_matrix(rows, int_type="long"), float_type="d"))()


def fixed_effort() -> Iterator[Row]:
    qam = vp.QAM(1024)
    for K, allowed in {32: 0.5, 48: 0.95, 64: 1.2}.items():
        H, u = problems(400, K)[0], qam.random_symbols((400, K), K)
        volume = np.exp((math.lgamma(K + 1) - 2 * np.linalg.slogdet(H)[1]) / K)
        gamma = vp.precode(H, u, "vp:width=256", qam).gamma
        excess = 10 * math.log10(np.mean(gamma / (K / (K + 1) / math.pi * volume * qam.tau**2)))
        yield Row(f"`width=256` over the ball's moment, K = {K}", "", excess, None, allowed, " dB")
        ours = partial(vp.precode, H[:64], u[:64], "vp:width=256", qam, threads=1)
        peer = partial(_reduce, integer_bases(np.linalg.inv(H[:16])).tolist())
        own, theirs = np.array(side_by_side(ours, peer, rounds=3)) * 1e3 / [64, 16]
        detail = f"{short(own)} ms against {short(theirs)} ms"
        yield Row(f"`width=256` against fpylll's LLL, K = {K}", detail, theirs / own, at_least=3)
