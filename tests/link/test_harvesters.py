import numpy as np
import pytest
from scipy.special import expit

from vpswipt.errors import InputError
from vpswipt.link import LinearHarvester, LogisticHarvester, MeasuredHarvester


def test_the_logistic_model_is_the_published_formula():
    M, a, b = 0.024, 150, 0.014
    p = np.linspace(0, 0.1, 21)
    omega = 1 / (1 + np.exp(a * b))
    published = (M / (1 + np.exp(-a * (p - b))) - M * omega) / (1 - omega)
    assert LogisticHarvester()(p) == pytest.approx(published, abs=1e-16)
    # The published form cancels to nothing here; the slope at zero is M·a·Ω.
    assert LogisticHarvester()([1e-30, 1e30]) == pytest.approx(
        [M * a * omega * 1e-30, M], rel=1e-12, abs=0
    )


@pytest.mark.parametrize("a, b", [(150, 0.014), (7000, 0), (1e5, 0.02), (1e-30, 1e30)])
def test_the_logistic_model_keeps_its_digits_at_any_input(a, b):
    p = np.concatenate([np.geomspace(1e-40, 1e40, 4001), np.linspace(0, 2, 1000) * b, [np.inf]])
    wanted = 0.5 * -np.expm1(-a * p) * expit(a * (p - b))
    assert LogisticHarvester(0.5, a, b)(p) == pytest.approx(wanted, rel=1e-12, abs=1e-300)


def test_the_logistic_model_takes_any_array_and_leaves_it_alone():
    harvester, p = LogisticHarvester(), np.linspace(0, 0.1, 30).reshape(2, 3, 5)
    for view in p.T, p.transpose(1, 0, 2), p[::-1, :, ::2], np.broadcast_to(p[0], p.shape), p[:0]:
        each = [float(harvester(x)) for x in view.flat]
        assert np.array_equal(harvester(view), np.reshape(each, view.shape))
    assert p[-1, -1, -1] == 0.1 and np.isnan(harvester(np.nan))


def test_a_measured_curve_is_zero_below_and_held_above(tmp_path):
    file = tmp_path / "curve.csv"
    file.write_text("input_dbm,efficiency_percent\n-10,20\n0,50\n10,40\n")
    outputs = MeasuredHarvester(file)([0.99e-4, 1.0001e-4, 0.55e-3, 1e-3, 1e-2, 5.0])
    assert outputs == pytest.approx([0, 2e-5, 2.6e-4, 5e-4, 4e-3, 4e-3], rel=1e-3, abs=0)
    assert MeasuredHarvester(file).peak_efficiency == pytest.approx((0.5, 1e-3))


def test_peak_efficiency_tells_passive_constants_from_active_ones():
    assert LogisticHarvester().peak_efficiency[0] < 1
    # Half of 24 mW at an input of 2.2 mW.
    assert LogisticHarvester(steepness=1500, midpoint=0.0022).peak_efficiency[0] > 5


def test_an_efficiency_in_per_cent_is_refused():
    with pytest.raises(InputError, match=r"efficiency is 50; .* \[0, 1\]"):
        LinearHarvester(50)
