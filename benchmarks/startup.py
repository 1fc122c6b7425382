"""How long a new process takes to get going, to answer, and to write its files."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import vpswipt as vp
from benchmarks.measure import Row, short, side_by_side
from benchmarks.release import RELEASE, SITES, both_versions, from_history, in_turns

_FIRST_CALL = "import vpswipt as vp; vp.precode([[1, 0], [2, 1]], [1+1j, 1-1j], 'vp', 4)"
# The least that can draw: `matplotlib` alone has no figures, and `pyplot` is not needed.
_IMPORTS = "import numpy, xarray, matplotlib.figure, numba"
# An installed package has its bytecode, which here the round that warms up writes.
_INSTALLED = {"PYTHONDONTWRITEBYTECODE": ""}


def _python(*arguments: str) -> tuple[float, float]:
    """The seconds until a new process prints its first line, and until it has ended."""
    command, start = [sys.executable, *arguments], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | _INSTALLED) as process:
        process.stdout.readline()
        first = time.perf_counter() - start
        process.communicate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return first, time.perf_counter() - start


def startup() -> Iterator[Row]:
    jobs = partial(_python, "-m", "vpswipt", "--help"), partial(_python, "-c", _FIRST_CALL)
    shown, called = side_by_side(*jobs)
    yield Row("`vpswipt --help`", "", shown, at_most=0.4, unit=" s")
    yield Row("Import and a first `precode`, once compiled", "", called, at_most=1.5, unit=" s")
    with tempfile.TemporaryDirectory() as folder:
        yield from _small_run(folder)
        yield from _saving(folder)


def _small_run(folder: str) -> Iterator[Row]:
    run = "-m", "vpswipt", "run", "--trials", "100", "--out", folder, "--overwrite"
    times = [(_python(*run), _python("-c", _IMPORTS)) for _ in range(10)]
    (answered, ended), (_, imported) = np.median(times[1:], axis=0)
    for what, seconds, most in ("", ended, 3), (" until its answer", answered, 1.5):
        yield Row(
            f"`vpswipt run --trials 100`{what}, over `{_IMPORTS}`",
            f"{short(seconds)} s against {short(imported)} s",
            seconds / imported,
            at_most=most,
        )


def _saving(folder: str) -> Iterator[Row]:
    for trials in 100, 10_000:
        run = partial(vp.simulate, vp.Scenario(trials=trials), 1, progress=False)
        plain, saved = side_by_side(run, partial(run, out=folder, overwrite=True), rounds=21)
        what = f"Saving the default scenario, over running its {trials:,} trials"
        detail = f"{short(saved - plain)} s against {short(plain)} s"
        yield Row(what, detail, saved / plain - 1, at_most=1)


def cores() -> Iterator[Row]:
    """Whole commands, with their start-up, which one core does alone."""
    shop = str(Path(__file__).parents[1] / "examples" / "shop.toml")
    runs = [
        ("the paper's five schemes at 2×2", ["--trials", "3000000"], 1.7),
        ("the shop at one power", [shop, "--power-dbm", "25.5", "--trials", "512"], None),
    ]
    for what, flags, target in runs:
        with tempfile.TemporaryDirectory() as folder:
            run = "-m", "vpswipt", "run", *flags, "--out", folder, "--overwrite", "--no-figures"
            jobs = (partial(_python, *run, "--workers", count) for count in "12")
            one, two = side_by_side(*jobs, rounds=3)
        detail = f"{short(two)} s against {short(one)} s"
        yield Row(f"`vpswipt run` of {what}, two workers over one", detail, one / two, target)


def _command(folder: str, *words: str, is_cold: bool = False) -> str:
    """A line with which each version starts its own command, on every core."""
    command = [sys.executable, "-m", "vpswipt", *words, "--overwrite", "--out"]
    cache = f"NUMBA_CACHE_DIR=tempfile.mkdtemp(dir={folder!r})" if is_cold else ""
    return (
        f"import os, subprocess, tempfile; out = {folder!r} + f'/{{os.getpid()}}'; "
        f"subprocess.run([*{command}, out], env=dict(os.environ, {cache}), check=True, "
        "capture_output=True)"
    )


def reproduction() -> Iterator[Row]:
    runs = [("", RELEASE, False, 0.5), (" with an empty kernel cache", SITES, True, 0.7)]
    for what, commit, is_cold, most in runs:
        with tempfile.TemporaryDirectory() as folder, both_versions(commit, **_INSTALLED) as both:
            now, then = in_turns(both, _command(folder, "reproduce", is_cold=is_cold), rounds=3)
        detail = f"{short(now)} s against {short(then)} s"
        what = f"`vpswipt reproduce`{what}, over commit {commit}"
        yield Row(what, detail, now / then, at_most=most)


def sizing() -> Iterator[Row]:
    """Both versions size that commit's shop. The round that warms up compiles."""
    with (
        tempfile.TemporaryDirectory() as folder,
        from_history(SITES, "examples") as files,
        both_versions(SITES, **_INSTALLED) as both,
    ):
        now, then = in_turns(both, _command(folder, "size", f"{files}/examples/shop.toml"), 3)
        answers = [vp.load_results(Path(folder, str(process.pid))) for process in both]
    detail = f"{short(now)} s against {short(then)} s"
    yield Row(f"`vpswipt size` of the shop, over commit {SITES}", detail, now / then, at_most=0.25)
    ours, theirs = ((x.required_power_db_high - x.required_power_db_low).item() for x in answers)
    detail = f"{ours:.1f} dB against {theirs:.1f} dB"
    yield Row("The width of its interval", detail, round(ours / theirs, 6), at_most=1)
