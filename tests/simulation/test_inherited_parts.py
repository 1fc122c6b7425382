"""A subclass or a wrapper of one of our parts gives our part's numbers."""

import dataclasses

import numpy as np
import pytest

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")


class Wrapper:
    def __init__(self, inner):
        self.inner = inner

    def __getattr__(self, name):
        if name == "inner" or name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.inner, name)


class CallingWrapper(Wrapper):
    def __call__(self, *arguments):
        return self.inner(*arguments)


def wrapper(part):
    return (CallingWrapper if callable(part) else Wrapper)(part)


def subclass(part):
    given = {x.name: getattr(part, x.name) for x in dataclasses.fields(part) if x.init}
    return type("Mine", (type(part),), {})(**given)


SITE = vp.Scenario(
    **{"users": 5, "energy_users": 1, "antennas": 4, "block_length": 32, "trials": 8},
    **{"placement": "disc:inner_m=1,outer_m=3", "frequency_hz": 915e6, "csi_error": 0.02},
    **{"channel": "rician:k_factor=3,spacing=0.4,correlation=0.3", "channel_memory": 0.8},
    **{"serving": "orthogonal:users=2", "charging": "greedy", "blocks": 6},
    **{"energy_need_dbm": -26, "storage_j": 2e-6, "block_s": 1, "metrics": "eirp"},
    **{"schemes": "zf-beam:ser_target=0.1", "power_dbm": [5, 10, 20], "noise_dbm": -42},
)
PARTS = [
    ("channel", SITE.channel),
    ("channel", "rayleigh:correlation=0.5"),
    ("placement", SITE.placement),
    ("serving", "orthogonal:users=2"),
    ("serving", "round-robin:users=3"),
    ("charging", "greedy"),
    ("charging", "neediest"),
    ("charging", "round-robin"),
    ("receiver", "ideal"),
    ("receiver", "power-split:harvest_fraction=0.8,conversion_noise_dbm=-45"),
    ("receiver", "time-switch:harvest_fraction=[0.2,0.3,0.4,0.5,0.6]"),
    ("harvester", "linear:efficiency=0.5"),
    ("harvester", "logistic:saturation=7e-6,steepness=2e5,midpoint=1e-5"),
    ("harvester", "diode:antenna_resistance=500"),
    ("code", "nr-ldpc:rate=0.5"),
]


def assert_same(mine, ours):
    assert set(mine) == set(ours)
    for name in (name for name in ours if ours[name].dtype.kind == "f"):
        assert mine[name].values == pytest.approx(ours[name].values, rel=1e-9, nan_ok=True), name


@pytest.mark.parametrize("derived", [subclass, wrapper])
@pytest.mark.parametrize(("field", "given"), PARTS, ids=str)
def test_on_a_site(field, given, derived):
    site = SITE.replace(**{field: given})
    ours = vp.simulate(site)
    assert 0 < ours.ser.max() < 0.7
    assert_same(vp.simulate(site.replace(**{field: derived(getattr(site, field))})), ours)


@pytest.mark.parametrize("derived", [subclass, wrapper])
def test_under_importance_sampling(derived):
    link = vp.Scenario(schemes="zf", power_db=50, estimator="importance", trials=2000)
    assert_same(vp.simulate(link.replace(channel=derived(vp.Rayleigh()))), vp.simulate(link))


PLACED = vp.Scenario(
    **{"positions_m": [[5, 0], [5, 0.3]], "antennas": 4, "frequency_hz": 915e6},
    **{"schemes": "zf", "power_dbm": 0, "noise_dbm": -60, "trials": 2000},
)


class Halved(vp.Rician):
    def draw(self, rng, count, users, antennas):
        return super().draw(rng, count, users, antennas) / 2


def test_positions_set_the_line_of_sight_unless_an_override_changes_the_draws():
    ours = vp.simulate(PLACED.replace(channel=vp.Rician(1e6)))
    assert ours.ser.item() == pytest.approx(0.127, abs=0.005)
    assert_same(vp.simulate(PLACED.replace(channel=subclass(vp.Rician(1e6)))), ours)

    with pytest.warns(vp.ResultWarning, match="overrides how rician draws"):
        halved = vp.simulate(PLACED.replace(channel=Halved(1e6)))
    far = PLACED.replace(distance_m=np.hypot(5, [0, 0.3]), users=2, channel=vp.Rician(1e6))
    assert halved.harvested_power.item() == pytest.approx(
        vp.simulate(far).harvested_power.item() / 4
    )


def test_importance_sampling_refuses_an_override_that_changes_the_draws():
    class Weak(vp.Rayleigh):
        def draw(self, *arguments):
            return super().draw(*arguments) / 2

    with pytest.raises(vp.InputError, match="overrides rayleigh's draws"):
        vp.simulate(vp.Scenario(channel=Weak(), estimator="importance"))


class SeldomBlocked(vp.Rayleigh):
    def draw(self, rng, count, users, antennas):
        return super().draw(rng, count, users, antennas) * (rng.random((count, users, 1)) > 0.2)


class Weakly(vp.Rician):
    scattered_gain = 0.1


TAG = vp.Scenario(
    **{"users": 0, "energy_users": 1, "antennas": 1, "schemes": "energy-beam"},
    **{"power_db": 0, "trials": 20_000},
)


@pytest.mark.parametrize("fields", [{}, {"blocks": 3}, {"blocks": 3, "channel_memory": 0.5}])
@pytest.mark.parametrize("error", [0, 0.05])
def test_an_override_that_seldom_matters_is_still_called(error, fields):
    results = vp.simulate(TAG.replace(channel=SeldomBlocked(), csi_error=error, **fields))
    assert results.harvested_power.item() == pytest.approx(0.8, abs=0.04)


def test_an_override_that_draw_parts_would_bypass_gets_a_warning():
    with pytest.warns(vp.ResultWarning, match="a draw of its own, which is not used"):
        vp.simulate(TAG.replace(channel=Halved(3), csi_error=0.05, trials=10))


def test_a_model_with_other_powers_keeps_them_under_positions():
    placed = TAG.replace(channel=Weakly(4), positions_m=[[5, 0]], frequency_hz=915e6)
    with pytest.warns(vp.ResultWarning, match="overrides how rician draws"):
        harvest = vp.simulate(placed).harvested_power.item()
    assert harvest == pytest.approx(0.5 * (299_792_458 / 915e6 / (20 * np.pi)) ** 2, rel=0.03)


def test_an_amplifier_that_overrides_ours_may_radiate_more_than_it_is_given():
    class Doubling(type(vp.Scenario(amplifier="clip").amplifier)):
        def amplify(self, x, antenna_power):
            return 2 * x

    results = vp.simulate(vp.Scenario(schemes="zf", power_db=0, amplifier=Doubling(), trials=50))
    assert results.radiated_power.item() == pytest.approx(4)


def test_a_checkpoint_knows_a_placement_of_your_own_by_its_settings(tmp_path):
    placement = wrapper(SITE.placement)
    placement.note = 1
    vp.simulate(SITE.replace(placement=placement), out=tmp_path)
    placement.note = 2
    with pytest.raises(vp.InputError, match=r"placement was .*note=1"):
        vp.simulate(SITE.replace(placement=placement), out=tmp_path, resume=True)
