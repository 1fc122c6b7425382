"""Runs whose files are kept as a release wrote them.

Those of commit 2277a7b are in simulation/format1, and those of 8ef6221 in simulation/format2. To
write them again, run this file with that commit's `src` first on PYTHONPATH, and the format's
number as its argument.
"""

import contextlib
import shutil
import signal
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

import vpswipt as vp

FOLDER = Path(__file__).with_name("simulation") / "format1"
_ALL = ["zf", "vp", "vp-eh", "vp-swipt", "energy-beam", "vp-pareto", "vp-budget"]
_ALL += ["rzf", "thp", "lr-vp", "mmse-vp"]
_POOL = np.exp(1j * np.arange(360.0) ** 2).reshape(20, 6, 3) * np.linspace(0.5, 1.5, 3)
_BASE = {"schemes": ["zf", "vp", "rzf"], "power_db": [10, 25], "trials": 9000, "seed": 7}

RUNS = {
    "everything": _BASE
    | {
        "users": 3,
        "antennas": 4,
        "qam": 64,
        "schemes": _ALL,
        "power_db": None,
        "power_dbm": [20, 40],
        "noise_dbm": -45,
        "path_loss_db": [35, 38, 41],
        "channel": "rician:k_factor=2,correlation=0.4",
        "csi_error": 0.001,
        "block_length": 3,
        "receiver": "power-split:harvest_fraction=0.7,conversion_noise_dbm=-42",
        "harvester": "logistic",
        "trials": 3000,
    },
    "counting": _BASE | {"estimator": "counting", "receiver": "time-switch:harvest_fraction=0.3"},
    "importance": _BASE | {"estimator": "importance", "path_loss_db": [0, 5], "precision": 0.05},
    "pool": _BASE | {"channel": _POOL, "users": 2, "csi_error": 0.01, "normalize": True},
}
# A new run leaves this pool's blocked users out. A resumed one draws them, as it began to.
BLOCKED = _BASE | {"users": 2, "normalize": True, "skip_singular": True, "csi_error": 0.01}
BLOCKED["channel"] = _POOL * np.array([1, 0, 1, 1, 1, 1])[:, None]
_WRITTEN = RUNS | {"blocked": BLOCKED, "blocked-longer": BLOCKED | {"trials": 27_000}}

FOLDER_2 = FOLDER.with_name("format2")

# It is called with each H that `Tapered` is given. It stands here so as to be no setting of a part.
WATCHERS = []


@dataclass(frozen=True)
class Tapered:
    """ZF that gives each user its own amplitude. Its setting is a tuple."""

    amplitudes: tuple = (1.0, 0.7)
    name = "tapered"
    depends_on_power = False

    def transmit(self, H, u, context):
        for watcher in WATCHERS:
            watcher(H)
        x = (u * self.amplitudes) @ np.linalg.pinv(H).mT
        gain = np.ones(u.shape) / self.amplitudes
        return vp.Transmission.scaled(x, context.power, receiver_gain=gain)


class Loaded:
    """A scheme that is a plain class, and reads the noise and the interference from its context."""

    name = "loaded"

    def __init__(self, factor):
        self.factor = factor

    def transmit(self, H, u, context):
        load = self.factor * (context.user_noise_power + context.user_interference_power)
        F = H.conj().mT @ np.linalg.inv(H @ H.conj().mT + np.diag(load / context.power))
        gain = 1 / np.einsum("nkm,nmk->nk", H, F)[:, None]
        return vp.Transmission.scaled(u @ F.mT, context.power, receiver_gain=gain)


class Saturating:
    """A harvester that keeps one setting in a dict, and wraps another harvester."""

    name = "saturating"

    def __init__(self, ceiling):
        self.settings, self.inner = {"ceiling": ceiling}, vp.LinearHarvester(0.6)

    def __call__(self, power):
        return np.minimum(self.inner(power), self.settings["ceiling"])


@dataclass(frozen=True)
class Nakagami:
    m: float = 2.0
    name = "nakagami"

    def draw(self, rng, count, users, antennas):
        shape = (count, users, antennas)
        return np.sqrt(rng.gamma(self.m, 1 / self.m, shape)) * np.exp(
            2j * np.pi * rng.random(shape)
        )


class FirstAntenna:
    """A metric under a name that a later release has for one of its own."""

    name, unit = "radiated_power", "W"

    def __call__(self, arrival):
        return np.mean(abs(arrival.x[..., 0]) ** 2, axis=1)


class Faded:
    name, unit, probability = "faded", "", True

    def __call__(self, arrival):
        return np.mean(abs(arrival.received) ** 2 < 10 * arrival.noise_power, axis=1)


@dataclass(frozen=True)
class Repetition:
    k: int
    n: int

    def encode(self, bits):
        return np.tile(bits, self.n // self.k)

    def decode(self, llrs):
        return llrs.reshape(*llrs.shape[:-1], -1, self.k).sum(axis=-2) < 0


_BLOCKS = _BASE | {"block_length": 16, "antennas": 3, "trials": 2500}
_CODED = _BLOCKS | {"code": "nr-ldpc:rate=0.5", "qam": 16}
_SWEPT = _BASE | {"schemes": ["vp", Tapered()], "receiver": "time-switch", "energy_need_dbm": 36}

# Each has more trials than one chunk, so that its checkpoint holds some.
RUNS_2 = {
    "devices": _BLOCKS
    | {
        "schemes": ["vp-beam", "zf-beam:aim=mean", "linear-optimum", "energy-beam:aim=weakest"],
        "users": 2,
        "energy_users": 2,
        "power_db": None,
        "power_dbm": [15, 30],
        "noise_dbm": -50,
        "distance_m": [2, 4, 3, 5],
        "frequency_hz": 915e6,
        "energy_need_dbm": [-23, -25, -26, -28],
        "channel": "rician:k_factor_db=3,correlation=0.3",
        "csi_error": 0.002,
        "receiver": "power-split:harvest_fraction=[0.9,0.6],conversion_noise_dbm=-50",
        "harvester": "logistic:saturation=0.3e-3,steepness=7000,midpoint=0.3e-3",
        "require": {"ser": 1e-2, "energy_outage": 0.2},
    },
    "coded": _CODED
    | {
        "schemes": ["rzf", "vp", "slp", "zf-beam:ser_target=0.1"],
        "csi_error": 0.01,
        "path_loss_db": [0, 4],
        "receiver": "time-switch:harvest_fraction=[0.2,0.5]",
        "estimator": "counting",
    },
    "cdf": _BLOCKS
    | {
        "schemes": ["rzf", "mrt"],
        "qam": 16,
        "scaling": "mean",
        "cdf": True,
        "harvester": "diode",
        "path_loss_db": [55, 60],
        "noise_db": -60,
    },
    "importance": _BASE
    | {
        "schemes": ["zf", "vp", "vp-budget"],
        "power_db": [10, 40],
        "estimator": "importance",
        "path_loss_db": [0, 5],
        "precision": 0.1,
    },
    "own": _BLOCKS
    | {
        "schemes": [Tapered(), Loaded(1.5), "vp"],
        "channel": Nakagami(),
        "csi_error": 0.01,
        "harvester": Saturating(100.0),
        "metrics": [FirstAntenna(), Faded()],
        "code": Repetition(8, 32),
    },
    "tradeoff": _BASE | {"schemes": ["thp"], "power_db": 20},
    "sweep": _SWEPT,
    "file": {"trials": 2500},
}
_GRIDS = {"etas": [0.5], "thetas": [0.3, 0.9], "budgets": [1e-3], "max_offsets": [2]}
SWEPT = {"antennas": [2, 3], "receiver.harvest_fraction": [0.2, 0.6]}

# Commit 8ef6221 gave every user of this pool the CSI error of its strongest. A new run gives each
# its own, and a resumed one goes on as it began.
UNEQUAL = _CODED | {"schemes": ["vp", "vp-beam:ser_target=0.05"], "users": 2, "csi_error": 0.01}
UNEQUAL["channel"] = _POOL * np.array([1, 0.7, 6, 1, 0.5, 1.4])[:, None]
_WRITTEN_2 = RUNS_2 | {"unequal": UNEQUAL, "unequal-longer": UNEQUAL | {"trials": 7500}}


def run(name, trials=None, **options):
    """The run of format 2 with that name, perhaps with another number of trials."""
    fields = _WRITTEN_2[name] | ({"trials": trials} if trials else {})
    if name == "file":
        with contextlib.chdir(FOLDER_2):  # So the results name no folder.
            return vp.simulate(vp.Scenario.from_file("scenario.toml", **fields), **options)
    if name == "tradeoff":
        return vp.tradeoff(vp.Scenario(**fields), **_GRIDS, **options)
    if name == "sweep":
        return vp.sweep(vp.Scenario(**fields), SWEPT, **options)
    return vp.simulate(vp.Scenario(**fields), **options)


def ties_left_to_rounding():
    """Within this, a new run of `vp-budget` chooses among equal harvests as the releases did."""
    return mock.patch("vpswipt.precoding.budget.ellipsoids.TIE", 0.0)


def run_as_released(name, *trials, **options):
    with ties_left_to_rounding():
        return run(name, *trials, **options)


def _write_format_1():
    for name, fields in _WRITTEN.items():
        with tempfile.TemporaryDirectory() as folder:
            assert vp.simulate(vp.Scenario(**fields), out=folder).format_version == 1
            shutil.copy(Path(folder, "results.nc"), FOLDER / f"{name}.nc")


def _write_format_2():
    for name in _WRITTEN_2:
        with tempfile.TemporaryDirectory() as folder:
            assert run(name, out=folder).format_version == 2
            shutil.copy(Path(folder, "results.nc"), FOLDER_2 / f"{name}.nc")

    calls = []

    def interrupt_the_third_point(H):
        calls.append(H.shape[-1])
        if calls.count(3) == 3:
            signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    WATCHERS.append(interrupt_the_third_point)
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.suppress(vp.RunInterrupted):
            run("sweep", workers=1, out=folder)
        shutil.copy(Path(folder, "results.nc"), FOLDER_2 / "sweep-interrupted.nc")


if __name__ == "__main__":
    {"1": _write_format_1, "2": _write_format_2}[sys.argv[1]]()
