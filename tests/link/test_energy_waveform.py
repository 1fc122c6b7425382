"""The public call. tests/precoding/test_waveforms.py has the climb itself."""

import numpy as np
import pytest
from plain_taps import tgn_e

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("error")
POLYNOMIAL = "diode:order=4"


@pytest.mark.parametrize("weaker", [1.0, 0.9, 0.3])
def test_two_tones_against_a_search_over_their_split(weaker):
    """Tones that arrive with powers a and b have a mean of p² of a² + b² + 4ab."""
    gains, unit, power = 5e-5 * np.array([1.0, weaker]), 1.05 * 25.86e-3, 2.0

    def volts(share):
        a, b = power * gains[0] * share, power * gains[1] * (1 - share)
        return 50 / (2 * unit) * (a + b) + 50**2 / (16 * unit**3) * (a * a + b * b + 4 * a * b)

    x = vp.energy_waveform(np.sqrt(gains)[:, None, None] * 1j, power, POLYNOMIAL)[:, 0]
    np.testing.assert_allclose((abs(x) ** 2).sum(), power)
    best = volts(np.linspace(0, 1, 10_001)).max()
    np.testing.assert_allclose(volts(abs(x[0]) ** 2 / power), best, rtol=1e-4)


def test_one_subcarrier_and_one_device_give_the_matched_beam():
    H = tgn_e(5, 1, 1, 4) * 1e-3
    x = vp.energy_waveform(H, 3.0, vp.DiodeHarvester())
    np.testing.assert_allclose(x, 3**0.5 * H[:, :, 0].conj() / np.linalg.norm(H, axis=3))


def test_leading_axes_and_a_harvester_for_each_device():
    H = tgn_e(6, 4, 2, 3).reshape(2, 3, 4, 2, 3) * 3e-3
    x = vp.energy_waveform(H, 1.0, [POLYNOMIAL, vp.DiodeHarvester(order=4)])
    assert x.shape == (2, 3, 4, 3)
    np.testing.assert_allclose(x[1, 2], vp.energy_waveform(H[1, 2], 1.0, POLYNOMIAL), atol=1e-9)
    assert vp.energy_waveform(H[:0], 1.0, POLYNOMIAL).shape == (0, 3, 4, 3)


@pytest.mark.parametrize(
    ("harvester", "weights", "antenna"),
    [
        (POLYNOMIAL, [1, 0], 0),
        (POLYNOMIAL, [1, 3], 1),
        (["linear:efficiency=0.5", "linear:efficiency=0.1"], [1, 3], 0),
    ],
)
def test_the_weights_and_the_harvesters_choose_between_two_devices(harvester, weights, antenna):
    x = vp.energy_waveform(np.tile(3e-3 * np.eye(2), (4, 1, 1)), 1.0, harvester, weights)
    np.testing.assert_allclose((abs(x) ** 2).sum(axis=0), np.eye(2)[antenna], atol=1e-3)


def test_it_warns_of_a_model_that_does_not_hold_and_of_no_harvest():
    H = np.ones((3, 16, 1, 1)) * np.array([1e-3, 1e-1, 1e-3])[:, None, None, None]
    with pytest.warns(vp.ResultWarning, match="on 1 of 3 channels a harvester gives out more"):
        vp.energy_waveform(H, 1.0, POLYNOMIAL)
    with pytest.warns(vp.ResultWarning, match="on 3 of 3 channels no waveform was found"):
        x = vp.energy_waveform(0 * H, 1.0, POLYNOMIAL)
    np.testing.assert_allclose((abs(x) ** 2).sum(axis=(1, 2)), 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H": np.ones((2, 2))}, r"give \(..., F, K, M\)"),
        ({"H": np.ones((0, 2, 2))}, "1 to 4096 subcarriers"),
        ({"H": np.ones((4097, 2, 1))}, "1 to 4096 subcarriers"),
        ({"H": np.ones((1, 1025, 1))}, "1 to 1024 devices"),
        ({"H": np.broadcast_to(1j, (4096, 1024, 5))}, "give at most 16777216"),
        ({"H": np.full((2, 2, 2), np.nan)}, r"H\[0, 0, 0\] is NaN"),
        ({"H": "channel"}, "give numbers"),
        ({"power": 0}, "power is 0"),
        ({"power": [1, 2]}, "power is"),
        ({"harvester": "diod"}, "unknown harvester"),
        ({"harvester": None}, "harvester is None"),
        ({"harvester": ["diode"] * 3}, "3 entries for 2 devices"),
        ({"weights": [1, -1]}, "weights is -1"),
        ({"weights": [1, 1, 1]}, "one per device"),
        ({"weights": [0, 0]}, "weights is 0 for every device"),
    ],
)
def test_errors(change, message):
    with pytest.raises(vp.InputError, match=message):
        vp.energy_waveform(**{"H": np.ones((4, 2, 2)), "power": 1, "harvester": "diode"} | change)
