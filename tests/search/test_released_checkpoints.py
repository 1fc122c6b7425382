"""Checkpoints of commit 8ef6221, which ran every scheme at every point, and no user's along a grid.

Run as a script with that commit's package, this file writes them.
"""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

FOLDER = Path(__file__).parent / "8ef6221"


@dataclass(frozen=True)
class Scaled:
    """ZF that weakens the second user's symbols by its `ser_target`, which stands for any key."""

    name = "scaled"
    ser_target: float = 0.5

    def transmit(self, H, u, context):
        amplitudes = np.broadcast_to([1, 1 - self.ser_target], u.shape)
        x = (amplitudes * u) @ np.linalg.pinv(H).mT
        return vp.Transmission.scaled(x, context.power, receiver_gain=1 / amplitudes)


def sweep(trials, values=(0.2, 0.7), **options):
    scenario = vp.Scenario(schemes=["zf", Scaled()], power_db=20, trials=trials)
    return vp.sweep(scenario, {"scheme.ser_target": values}, **options)


def tradeoff(trials, **options):
    none = {"etas": [], "thetas": [], "budgets": [], "max_offsets": []}
    return vp.tradeoff(vp.Scenario(schemes=[Scaled()], trials=trials), **none, **options)


@pytest.mark.parametrize(("call", "more"), [(sweep, {"values": [0.2, 0.4, 0.7]}), (tradeoff, {})])
def test_they_go_on_to_the_numbers_of_a_fresh_run(call, more, tmp_path):
    shutil.copy(FOLDER / f"{call.__name__}.nc", tmp_path / "results.nc")
    schemes = vp.load_results(tmp_path).scheme.values
    for trials in 9000, 13_000:  # The second goes on from a file of this release.
        resumed = call(trials, out=tmp_path, resume=True, **more)
        fresh = call(trials, **more).sel(scheme=schemes)
        assert (resumed.trials == trials).all()
        for name in "user_ser", "ser_high", "harvested_power":
            np.testing.assert_allclose(resumed[name], fresh[name], rtol=1e-9)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for call in sweep, tradeoff:
        with tempfile.TemporaryDirectory() as folder:
            call(5000, out=folder)
            shutil.copy(Path(folder, "results.nc"), FOLDER / f"{call.__name__}.nc")
