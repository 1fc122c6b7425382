"""Today's code against the releases, which are taken from the repository's history."""

import contextlib
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, short
from benchmarks.simulator import SWEEP

FIRST, RELEASE = "2277a7b", "8ef6221"
SITES = "1ed80ef"
_BLOCKS = {"schemes": ["vp-beam"], "block_length": 64, "trials": 400}
_ROOT = Path(__file__).parents[1]
_TIME_ON_REQUEST = """
import sys, time, warnings, numpy as np, vpswipt as vp
warnings.simplefilter("ignore")
for line in sys.stdin:
    start = time.perf_counter()
    exec(line)
    print(time.perf_counter() - start, flush=True)
"""


@contextlib.contextmanager
def from_history(commit: str, path: str) -> Iterator[str]:
    """A folder that holds this path as a commit has it."""
    archive = subprocess.check_output(["git", "archive", commit, path], cwd=_ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield folder


@contextlib.contextmanager
def both_versions(
    commit: str = RELEASE, **environment: str
) -> Iterator[list[subprocess.Popen[str]]]:
    """A process with today's code and one with a release's, each of which times lines of code."""
    with from_history(commit, "src") as folder, contextlib.ExitStack() as stack:
        yield [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _TIME_ON_REQUEST],
                    env=os.environ | environment | {"PYTHONPATH": str(Path(root, "src"))},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for root in (_ROOT, folder)
        ]


def _time(process: subprocess.Popen[str], line: str) -> float:
    print(line, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def in_turns(processes: list[subprocess.Popen[str]], line: str, rounds: int = 9) -> list[float]:
    """Each process's median time for a line, after one round to warm up."""
    times = [[_time(process, line) for process in processes] for _ in range(rounds + 1)]
    return [statistics.median(own) for own in zip(*times[1:], strict=True)]


def against_release() -> Iterator[Row]:
    sweeps = {
        "The 21-point sweep": (SWEEP, 1),
        "The same with the paper's five schemes": (SWEEP | {"schemes": None}, 1),
        "The same with 64-QAM": (SWEEP | {"qam": 64}, 1),
        "The same with 1 % CSI error": (SWEEP | {"csi_error": 0.01}, 1),
        "The same with `vp-beam` and T = 64": (SWEEP | _BLOCKS, 1),
    }
    with both_versions() as processes:
        for what, (fields, limit) in sweeps.items():
            now, then = in_turns(processes, f"vp.simulate(vp.Scenario(**{fields}), 1)")
            detail = f"{short(now)} s against {short(then)} s"
            yield Row(f"{what}, over commit {RELEASE}", detail, now / then, at_most=limit)


def examples() -> Iterator[Row]:
    """Each example's file is that of the commit, so both sides run the same scenario."""
    runs = [
        ("The indoor example", RELEASE, "indoor-sensors.toml", {"trials": 2048}, 0.333),
        ("The shop's blocks", SITES, "shop.toml", {"trials": 128, "power_dbm": 21.4}, 0.5),
    ]
    for what, commit, name, fields, limit in runs:
        with from_history(commit, "examples") as folder, both_versions(commit) as processes:
            file = str(Path(folder, "examples", name))
            line = f"vp.simulate(vp.Scenario.from_file({file!r}, **{fields}), 1)"
            now, then = in_turns(processes, line, 5)
        detail = f"{short(now)} s against {short(then)} s"
        yield Row(f"{what}, over commit {commit}", detail, now / then, at_most=limit)


def compiling() -> Iterator[Row]:
    """The schemes and estimators that `reproduce` uses, in turns, as a machine's speed drifts."""
    schemes = ("zf", "vp", "vp-eh", "vp-swipt", "energy-beam", "vp-pareto", "vp-budget")
    fields = [*(f"schemes=['{name}']" for name in schemes), "estimator='importance'"]
    lines = [f"vp.simulate(vp.Scenario(trials=9, {field}))" for field in fields]
    times = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as empty, both_versions(NUMBA_CACHE_DIR=empty) as both:
            times.append([[_time(process, line) for process in both] for line in lines])
    now, then = np.median(times, axis=0).sum(axis=0)
    detail = f"{short(now)} s against {short(then)} s"
    yield Row(f"Compiling for `reproduce`, over commit {RELEASE}", detail, now / then, at_most=1)
