"""The diode as a polynomial, and the voltage and the slopes of any rectifier."""

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.link.harvest.harvesters import as_harvester
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.site.curves import Curves

POLYNOMIAL = vp.DiodeHarvester(order=4)
UNIT = 1.05 * 25.86e-3
BETA_2, BETA_4 = 50 / (2 * UNIT), 50**2 / (24 * UNIT**3)
MIXED = (POLYNOMIAL, vp.LogisticHarvester(1e-4, 3e4, 1e-4), vp.DiodeHarvester(), POLYNOMIAL)
POWERS = np.random.default_rng(0).exponential(3e-5, (3, 8, 4))


@pytest.mark.parametrize("order", [2, 4])
def test_it_is_the_series_of_the_diodes_exponential_over_a_real_carrier(order):
    carrier = np.cos(2 * np.pi * np.arange(16) / 16)
    u = np.sqrt(2 * 50 * POWERS)[..., None] * carrier / UNIT
    volts = UNIT * (u**2 / 2 + (order == 4) * u**4 / 24).mean(axis=(1, 3))
    diode = as_harvester(f"diode:order={order}")
    np.testing.assert_allclose(diode.output_voltage(POWERS), volts, rtol=1e-12)
    np.testing.assert_allclose(diode.block(POWERS), volts**2 / 1e4, rtol=1e-12)


def test_a_weak_input_and_a_light_load_make_the_circuit_the_polynomial():
    circuit, weak = vp.DiodeHarvester(load_resistance=1e12), POWERS * 1e-4
    np.testing.assert_allclose(
        circuit.output_voltage(weak), POLYNOMIAL.output_voltage(weak), rtol=1e-3
    )


def test_the_string_has_the_order_only_if_it_is_given():
    assert "order" not in str(vp.DiodeHarvester())
    assert str(as_harvester("diode:order=4.0")) == f"{vp.DiodeHarvester()},order=4"
    assert as_harvester(str(POLYNOMIAL)) == POLYNOMIAL


@pytest.mark.parametrize("order", ["0", "3", "6", "4.5", "true", "four", "[4]", "nan"])
def test_other_orders_are_refused(order):
    with pytest.raises(vp.InputError, match=r"order is .*give 2 or 4"):
        as_harvester(f"diode:order={order}")


def test_the_input_for_a_need_is_the_root_of_a_quadratic():
    needs, time = np.array([1e-12, 1e-6, 1.0]), np.array([1.0, 0.5, 1.0])
    volts = np.sqrt(needs / time * 1e4)
    expected = 2 * volts / (BETA_2 + np.sqrt(BETA_2**2 + 6 * BETA_4 * volts))
    np.testing.assert_allclose(Rectifier.of(POLYNOMIAL).input_for(needs, time), expected)


def test_the_table_of_greedy_holds_it_from_end_to_end():
    table = Curves.of(POLYNOMIAL, 2).table[:, 0]
    inputs = 2.0 ** np.arange(-104, 53)
    np.testing.assert_allclose(
        table[::128], (BETA_2 * inputs + 1.5 * BETA_4 * inputs**2) ** 2 / 1e4
    )


def test_only_diodes_have_a_voltage():
    mixed, some = Rectifier.of(MIXED), np.array([1, 2])
    expected = np.sqrt(mixed(POWERS) * 1e4) * [1, 0, 1, 1]
    assert mixed.has_voltage.tolist() == [True, False, True, True]
    np.testing.assert_allclose(mixed.voltage(POWERS), expected)
    part = mixed.of_some(some, 4)
    assert part.has_voltage.tolist() == [False, True]
    np.testing.assert_allclose(part.voltage(POWERS[..., some]), expected[:, some])
    assert [Rectifier.of(x).has_voltage.all() for x in MIXED[:3]] == [True, False, True]


def test_a_users_harvester_may_offer_a_voltage():
    class Mine:
        name, output_voltage = "mine", 1.8

        def __call__(self, power):
            return power / 2

    mine = Mine()
    assert not Rectifier.of(mine).has_voltage.any()
    mine.output_voltage = lambda power: power.max(axis=1)
    np.testing.assert_array_equal(Rectifier.of(mine).voltage(POWERS), POWERS.max(axis=1))
    mine.output_voltage = lambda power: power
    with pytest.raises(vp.InputError, match="its output voltage of shape"):
        Rectifier.of(mine).voltage(POWERS)


@pytest.mark.parametrize("members", [[0, 1, 2, 3], [1, 2]])
@pytest.mark.parametrize("scale", [1e-3, 1.0, 3.0])
def test_slopes_against_differences(members, scale):
    rectifier, power = Rectifier.of(MIXED), scale * POWERS[..., members]
    rectifier = rectifier.of_some(np.array(members), 4)
    slopes = rectifier.slopes(power, rectifier(power), 1.0001)
    for t in range(8):
        change = 1e-4 * power * (np.arange(8) == t)[:, None]
        rise = rectifier(power + change) - rectifier(power - change)
        np.testing.assert_allclose(slopes[:, t] / 8, rise / (2 * change[:, t]), rtol=1e-4)


def test_a_run_warns_where_it_gives_out_more_than_it_takes_in(recwarn):
    """A steady input does so from about 0.5 mW on."""
    fields = {"schemes": ["energy-beam"], "harvester": "diode:order=4", "users": 1, "antennas": 2}
    vp.simulate(vp.Scenario(**fields, power_db=[-60], trials=50))
    assert not [x for x in recwarn if "more than it takes in" in str(x.message)]
    with pytest.warns(vp.ResultWarning, match="gives out more than it takes in"):
        vp.simulate(vp.Scenario(**fields, power_db=[-20], trials=50))
