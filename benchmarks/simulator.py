"""The simulator: against Sionna, as trials grow, in deep tails, and on Dask."""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import vpswipt as vp
from benchmarks.measure import Row, short, side_by_side

SWEEP = {"users": 4, "antennas": 4, "qam": 16, "schemes": ["vp"], "power_db": "0:2:40"}
BAND = {"subcarriers": 64, "bandwidth_hz": 20e6, "delay_profile": "tdl-a:rms_ns=30"}
_MEASURE_ONE_RUN = """
import time, vpswipt as vp
scenario = vp.Scenario(**{sweep}, trials={trials})
vp.simulate(scenario.replace(trials=1000), 1)
start = time.perf_counter()
vp.simulate(scenario, 1)
print(time.perf_counter() - start)
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def _numbers(*command: object) -> list[float]:
    output = subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True)
    return [float(word) for word in output.stdout.split()]


def against_sionna() -> Iterator[Row]:
    python = os.environ.get("SIONNA_PYTHON")
    if not python:
        print("skipped Sionna: SIONNA_PYTHON names no interpreter that has it", file=sys.stderr)
        return
    links = {"": ({}, "sionna_link.py", 200_000), ", F = 64": (BAND, "sionna_ofdm.py", 3000)}
    for what, (fields, script, trials) in links.items():
        ours, peers = [], []
        for _ in range(3):
            ours += side_by_side(
                partial(vp.simulate, vp.Scenario(**SWEEP, **fields, trials=trials), 1)
            )
            seconds, ser = _numbers(python, Path(__file__).with_name(script), trials)
            if not 0 < ser < 0.01:
                raise SystemExit(f"Sionna's link has SER {ser} at 40 dB, so it is not working")
            peers.append(seconds)
        own, peer = (sorted(times)[1] * 1e6 / trials / 21 for times in (ours, peers))
        detail = f"{short(own)} µs against {short(peer)} µs per trial and point"
        yield Row(
            f"21-point sweep against Sionna, K = 4{what}",
            detail,
            peer / own,
            at_least=30 if fields else 60,
        )


def subcarriers() -> Iterator[Row]:
    """Every run has the same number of vectors. A diode makes the run take samples in time."""
    total = 2**18

    def run(count: int, **fields: object) -> Callable[[], object]:
        band = BAND | {"subcarriers": count} if count > 1 else {}
        return partial(vp.simulate, vp.Scenario(**SWEEP | band | fields, trials=total // count), 1)

    flat, wide = side_by_side(run(1), run(64))
    detail = f"{short(wide * 1e6 / total)} µs against {short(flat * 1e6 / total)} µs"
    yield Row("A subcarrier of `vp` over a flat trial, F = 64", detail, wide / flat, at_most=1)
    radio = {"power_db": 20, "harvester": "diode:order=4", "amplifier": "clip"}
    with warnings.catch_warnings(action="ignore"):
        few, many = side_by_side(run(64, **radio), run(4096, **radio), rounds=3)
    yield Row("A run's time over F·log F, F = 4096 over 64", "", many / few / 2, at_most=1)
    small, large = (
        _numbers(sys.executable, "-c", _MEASURE_ONE_RUN.format(sweep=SWEEP | BAND, trials=trials))[
            1
        ]
        for trials in (10**4, 10**5)
    )
    yield Row("Peak memory at 10⁵ trials over 10⁴, F = 64", "", large / small, at_most=1.05)


def growth() -> Iterator[Row]:
    if sys.platform != "linux":
        print("skipped growth: it reads peak memory from Linux's /proc", file=sys.stderr)
        return
    (few, small), (many, large) = (
        _numbers(sys.executable, "-c", _MEASURE_ONE_RUN.format(sweep=SWEEP, trials=trials))
        for trials in (10**6, 10**7)
    )
    yield Row("Time of 10⁷ trials over 10⁶", f"{short(many)} s", many / few)
    detail = f"{short(small / 1e3)} MB at 10⁶"
    yield Row("Peak memory at 10⁷ trials", detail, large / 1e3, at_most=500, unit=" MB")


def tails() -> Iterator[Row]:
    for users, qam, power_db, precision, limit in [(2, 4, 50, 0.1, 10), (4, 16, 41, 0.2, 60)]:
        link = vp.Scenario(users=users, antennas=users, qam=qam, schemes=["vp"], power_db=power_db)
        deep = link.replace(estimator="importance", precision=precision, trials=10**9)
        counting = link.replace(estimator="counting", trials=10**6)
        seconds, million = side_by_side(*(partial(vp.simulate, s) for s in (deep, counting)))
        point = vp.simulate(deep).squeeze()
        ser = float(point.ser)
        if point.stop_reason != "precision":
            raise SystemExit(f"the tail at {users}×{users} did not reach its precision")
        # At best errors come singly, and then (1.96/precision)² of them give this precision.
        counted = (1.96 / precision) ** 2 / (ser * users) * million / 1e6
        what = f"VP to ±{precision:.0%} by `importance`, K = {users}, {power_db} dB"
        detail = f"SER {ser:.1e}; {short(counted / seconds)} times as fast as `counting`"
        yield Row(what, detail, seconds, at_most=limit, unit=" s")


def cluster() -> Iterator[Row]:
    from distributed import Client, LocalCluster

    trial = vp.Scenario(**SWEEP | {"schemes": None}, trials=500_000)
    (seconds,) = side_by_side(partial(vp.simulate, trial, 2), rounds=3)
    scenario = trial.replace(trials=int(60 / seconds * trial.trials))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    times, results = [0.0, 0.0], [None, None]
    # Dask sets MALLOC_TRIM_THRESHOLD_ here too, which would slow every process of later benchmarks.
    with (
        patch.dict(os.environ),
        LocalCluster(n_workers=2, **options) as local,
        Client(local) as client,
    ):
        vp.simulate(trial, scheduler=client)
        for index in (0, 1, 1, 0):  # In this order, a drift in the machine's speed cancels.
            start = time.perf_counter()
            results[index] = vp.simulate(scenario, **[{"workers": 2}, {"scheduler": client}][index])
            times[index] += (time.perf_counter() - start) / 2
    if not results[0].equals(results[1]):
        raise SystemExit("Dask and threads gave different numbers")
    detail = f"{short(times[1])} s against {short(times[0])} s"
    overhead = 100 * (times[1] / times[0] - 1)
    yield Row("Overhead of two Dask workers over two threads", detail, overhead, None, 15, " %")
