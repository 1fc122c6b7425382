"""`tradeoff` follows a user's scheme along its `ser_target`."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.search.tradeoffs import plan_tradeoff

NONE = {"etas": [], "thetas": [], "budgets": [], "max_offsets": []}
TARGETS = [0.1, 0.2]


class Fixed:
    name, whole_blocks, ser_target = "mine", True, 0.05

    def transmit(self, H, u, context):
        return vp.ZFBeam(ser_target=self.ser_target).transmit(H, u, context)


@dataclass(frozen=True)
class Mine(Fixed):
    ser_target: float = 0.05


def link(*schemes):
    return vp.Scenario(schemes=schemes, antennas=3, block_length=16, trials=256)


@pytest.fixture(scope="module")
def results():
    return vp.tradeoff(link(Mine()), ser_targets=TARGETS, **NONE)


def along(results, family):
    return results.isel(scheme=((results.family == family) & results.parameter.notnull()).values)


def test_its_curve_is_that_of_the_scheme_it_wraps(results):
    mine, ours = along(results, "mine"), along(results, "zf-beam")
    assert mine.parameter.values.tolist() == TARGETS
    assert mine.ser[0] < mine.ser[1]
    for name in "ser", "harvested_power":
        np.testing.assert_allclose(mine[name], ours[name], rtol=1e-9)


def test_the_figure_joins_its_points_under_its_name(results):
    lines = {x.get_label(): x for x in vp.plot_tradeoff(results).axes[0].lines}
    mine, ours = (lines[f"{name}, target 0.1 to 0.2"] for name in ("mine", "zf-beam"))
    assert np.isfinite(mine.get_xydata()).all() and mine.get_color() != ours.get_color()
    np.testing.assert_allclose(mine.get_xydata(), ours.get_xydata(), rtol=1e-9)


def test_its_points_survive_pickling():
    (plan,) = plan_tradeoff(link(Mine()), [], [], [], [], TARGETS).plans.values()
    schemes = [pickle.loads(pickle.dumps(x.scheme)) for x in plan().experiment.precoders[-2:]]
    assert [x.ser_target for x in schemes] == TARGETS and schemes[0].whole_blocks
    assert schemes[0].name == "mine:ser_target=0.1"


def test_it_is_stored_and_extended(results, tmp_path):
    options = {"ser_targets": TARGETS, "out": tmp_path, **NONE}
    vp.tradeoff(link(Mine()).replace(trials=100), **options)
    assert vp.tradeoff(link(Mine()), resume=True, **options).identical(results)
    with pytest.raises(vp.InputError, match="cannot resume"):
        vp.tradeoff(link(Mine(0.04)), resume=True, **options)


def test_a_target_that_cannot_be_set_is_warned_of():
    with pytest.warns(vp.ResultWarning, match="declare the scheme with @dataclass"):
        found = vp.tradeoff(link(Fixed()), ser_targets=TARGETS, **NONE)
    assert (found.family == "mine").sum() == 1
