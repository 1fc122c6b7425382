"""Gains that are counted twice or not at all, and powers that cannot pass P."""

import numpy as np
import pytest
from oracles import gaussian

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")

ROOM = vp.Scenario(
    schemes="zf", distance_m=4, frequency_hz=915e6, power_dbm=20, noise_dbm=-150, trials=64
)


@pytest.mark.parametrize(
    "eirp", [{"metrics": "eirp"}, {"eirp_limit_dbm": 36}, {"require": "eirp=4"}]
)
def test_an_eirp_beside_a_gain_of_both_ends_gets_a_warning(eirp):
    with pytest.warns(vp.ResultWarning, match="not the 8 dB of antenna_gain_db"):
        joined = vp.simulate(ROOM.replace(antenna_gain_db=8, **eirp))
    split = vp.simulate(ROOM.replace(antenna_gain_db=2, transmit_gain_db=6, **eirp))
    assert split.eirp.item() == pytest.approx(10**0.6 * joined.eirp.item())
    assert split.harvested_power.item() == pytest.approx(joined.harvested_power.item())
    vp.simulate(ROOM.replace(antenna_gain_db=8, transmit_gain_db=0, **eirp))
    vp.simulate(ROOM.replace(antenna_gain_db=8))


def test_the_gains_in_a_table_are_the_devices_own(tmp_path):
    (tmp_path / "d.csv").write_text("x_m,y_m,gain_db\n3,0,2\n4,1,2\n")
    assert not vp.simulate(ROOM.replace(devices_file=tmp_path / "d.csv", metrics="eirp")).warnings


H = gaussian(np.random.default_rng(0), 50, 2, 2)


@pytest.mark.parametrize(
    "place", [{}, {"positions_m": [[3, 0], [4, 1]]}, {"placement": "disc"}, {"path_loss_db": 45}]
)
def test_a_loss_on_top_of_a_recording_that_has_its_own_gets_a_warning(place):
    link = ROOM.replace(channel=H / np.sqrt(np.mean(abs(H) ** 2)) / 100, **place)
    with pytest.warns(vp.ResultWarning, match=r"gain of -40\.0 dB.*counted twice"):
        twice = vp.simulate(link)
    once = vp.simulate(link.replace(normalize=True))
    assert once.harvested_power.item() == pytest.approx(1e4 * twice.harvested_power.item())
    vp.simulate(link.replace(channel=H))
    vp.simulate(link.replace(path_loss_db=6))


def test_distances_on_a_recording_in_raw_units_get_a_warning():
    with pytest.warns(vp.ResultWarning, match="that much more than their distances allow"):
        vp.simulate(ROOM.replace(channel=10 * H))


class Scaled:
    name = "scaled"

    def __init__(self, gains):
        self.gains = gains

    def draw(self, rng, count, users, antennas):
        return np.sqrt(np.c_[self.gains]) * gaussian(rng, count, users, antennas)


class InParts(Scaled):
    scattered_gain = 0.25

    def draw_parts(self, rng, count, users, antennas):
        return np.ones((count, users, antennas)), self.draw(rng, count, users, antennas)


class Shadowed:
    """Of mean power 1, but with a heavy tail."""

    name = "shadowed"

    def draw(self, rng, count, users, antennas):
        gains = rng.lognormal(-(1.4**2) / 2, 1.4, (count, users, 1))
        return np.sqrt(gains) * gaussian(rng, count, users, antennas)


ERRING = vp.Scenario(schemes="zf", power_db=60, csi_error=0.01, trials=64)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (
            Scaled([1e-4, 1e-4]),
            r"entries of channel 'scaled' had a mean power of about (0\.0001|9\.\de-05), ",
        ),
        (Scaled([0.5, 1.0]), r"about 0\.(5|49|51) for device 0"),
        (InParts([1.0, 1.0]), r"scattered part .* takes it for 0\.25"),
    ],
)
def test_csi_error_on_draws_of_another_power_gets_a_warning(model, message):
    with pytest.warns(vp.ResultWarning, match=message):
        assert "csi_error" in vp.simulate(ERRING.replace(channel=model)).warnings


@pytest.mark.parametrize("model", [Scaled([1.0, 1.0]), InParts([0.25, 0.25]), Shadowed()])
def test_draws_of_the_stated_power_get_none(model):
    assert not vp.simulate(ERRING.replace(channel=model)).warnings


@pytest.mark.parametrize("trials", [16, 64])
@pytest.mark.parametrize("radio", [{}, {"amplifier": "clip:backoff_db=20"}])
def test_a_cap_on_the_radiated_power_holds_up_to_its_value(trials, radio):
    answer = vp.size(ROOM.replace(trials=trials, **radio), ser=0.5, radiated_power=0.25)
    assert answer.greatest_power_db.item() + 30 == pytest.approx(23.9)  # 250 mW is 23.98 dBm.


def test_no_interval_passes_a_ceiling():
    limited = ROOM.replace(antenna_limit=0.5, eirp_limit_dbm=17, power_dbm=[10, 30])
    results, watts = vp.simulate(limited).isel(scheme=0), np.array([0.01, 1])
    assert results.peak_antenna_power_high[0] == pytest.approx(watts[0] / 4)
    assert results.eirp_high[1] == pytest.approx(10**-1.3)
    assert (results.radiated_power_high <= watts / 2).all()


class Boosting:
    name = "boosting"

    def __call__(self, x):
        return 2 * x


def test_what_may_pass_the_power_keeps_its_allowance():
    boosted = vp.simulate(ROOM.replace(amplifier=Boosting()))
    assert boosted.radiated_power_high.item() > boosted.radiated_power.item() == pytest.approx(0.4)
    varying = vp.simulate(ROOM.replace(scaling="mean", qam=16, metrics="radiated_power"))
    assert varying.radiated_power_high.item() > 0.1
