"""Exact VP against fplll's own library, called from C++ at its best settings for each size."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import vpswipt as vp
from benchmarks.measure import QAM, Row, problems, short

SCALE = 2.0**30

_TARGETS = {2: None, 4: 40, 8: 30, 12: 20, 16: 15, 20: 18, 24: 15}
# Vectors for us, for the peer, and for choosing its settings. From K = 16 on, a few hard ones
# take most of the time, so both sides get the same.
_COUNTS = {
    2: (400_000, 40_000, 10_000),
    4: (200_000, 20_000, 5000),
    8: (40_000, 4000, 1000),
    12: (8000, 2000, 400),
    16: (800, 800, 200),
    20: (96, 96, 32),
    24: (32, 32, 8),
}
_NO_LIMIT = 10**12  # Nodes. The peer has none either.
_ROUNDS = 5


class Settings(NamedTuple):
    """LLL's δ, BKZ's block size or 0 for none, and its tours or 0 to go on until it stalls."""

    delta: float
    block: int = 0
    tours: int = 0

    def __str__(self) -> str:
        if not self.block:
            return f"LLL with δ = {self.delta}"
        return f"BKZ-{self.block}" + (f" for {self.tours} tour(s)" if self.tours else "")


def integer_bases(F: NDArray[np.complex128]) -> NDArray[np.int64]:
    """The lattices Fτl, with real rows, as fplll takes them."""
    columns = F.mT * (SCALE * QAM.tau)
    real = np.block([[columns.real, columns.imag], [-columns.imag, columns.real]])
    return np.rint(real).astype(np.int64)


def against_fplll() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        if program := _build(Path(folder)):
            for users in _TARGETS:
                yield _compare(program, users)


def _build(folder: Path) -> Path | None:
    """The peer's program, or None where the library or a compiler is absent."""
    program, compiler = folder / "fplll_peer", os.environ.get("CXX", "c++")
    try:
        flags = subprocess.check_output(
            ["pkg-config", "--cflags", "--libs", "fplll"], text=True, stderr=subprocess.DEVNULL
        )
        source = Path(__file__).with_name("fplll_peer.cpp")
        built = subprocess.run(
            [compiler, "-O3", "-march=native", source, "-o", program, *flags.split()]
        )
    except (OSError, subprocess.CalledProcessError):
        print(
            "skipped fplll: it needs a C++ compiler, pkg-config and the library's headers "
            "(libfplll-dev on Debian)",
            file=sys.stderr,
        )
        return None
    built.check_returncode()
    return program


def _candidates(users: int) -> list[Settings]:
    """First the usual ones: fplll's default δ, and from K = 20 on BKZ-20."""
    blocks = [Settings(0.99, *x) for x in itertools.product((20, 10, 15), (0, 1, 2))]
    if users >= 20:
        return blocks
    deltas = [Settings(x) for x in (0.99, 0.9, 0.75, 0.5, 0.3)]
    return deltas if users < 16 else deltas[:3] + blocks


def _solve(
    program: Path, H: NDArray[np.complex128], u: NDArray[np.complex128], settings: Settings
) -> tuple[float, NDArray[np.complex128]]:
    """The peer's seconds for each vector, which leave out inverting H, and its offsets."""
    F, users = np.linalg.inv(H), H.shape[1]
    target = (F @ u[..., None]).mT * SCALE
    target = np.rint(np.concatenate([target.real, target.imag], axis=2)).astype(np.int64)
    given = np.concatenate([integer_bases(F), target], axis=1).tobytes()
    answer = subprocess.check_output([program, *map(str, (2 * users, *settings))], input=given)
    parts = np.frombuffer(answer[:-8], np.int64).reshape(len(H), 2, users) / SCALE
    offsets = -(H @ (parts[:, 0] + 1j * parts[:, 1])[..., None])[..., 0] / QAM.tau
    return float(np.frombuffer(answer[-8:])[0]) / len(H), np.rint(offsets)


def _compare(program: Path, users: int) -> Row:
    count, theirs, trial = _COUNTS[users]
    H, u = problems(count, users)
    precode = partial(vp.precode, H, u, "vp", QAM, threads=1, max_nodes=_NO_LIMIT)
    tx, candidates = precode(), _candidates(users)
    tried = [[_solve(program, H[:trial], u[:trial], x)[0] for x in candidates] for _ in range(3)]
    usual, best = candidates[0], candidates[np.argmin(np.min(tried, axis=0))]
    times: dict[Settings | None, list[float]] = {None: [], usual: [], best: []}
    for _ in range(_ROUNDS):
        start = time.perf_counter()
        precode()
        times[None].append((time.perf_counter() - start) / count)
        for settings in {usual, best}:
            seconds, offsets = _solve(program, H[:theirs], u[:theirs], settings)
            times[settings].append(seconds)
            if not (tx.exact.all() and np.array_equal(tx.offsets[:theirs], offsets)):
                raise SystemExit(f"K = {users}: the two optima differ, with {settings}")
    each = {key: 1e6 * float(np.median(own)) for key, own in times.items()}
    best = min(usual, best, key=each.__getitem__)
    detail = f"{short(each[None])} µs against {short(each[best])} µs, by {best}"
    if best != usual:
        detail += f"; {short(each[usual] / each[None])}× against {usual}"
    return Row(f"VP against fplll, K = {users}", detail, each[best] / each[None], _TARGETS[users])
