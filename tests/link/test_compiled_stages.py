"""The stages that a kernel speeds up, each against NumPy."""

import sys

import numpy as np
import pytest

from vpswipt.link.channels import normals
from vpswipt.link.harvest.piecewise import piecewise
from vpswipt.powers import column_powers, peak_powers
from vpswipt.precoding.distortion import distortion_by


def gaussian(*shape):
    return np.random.default_rng(1).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("kind", [np.random.SFC64, np.random.PCG64, np.random.MT19937])
def test_compiled_draws_are_numpys_and_leave_the_generator_where_it_would(monkeypatch, kind):
    monkeypatch.setattr(normals, "_LEFT_TO_NUMPY", 0)
    ours, theirs = (np.random.Generator(kind(5)) for _ in range(2))
    references = sys.getrefcount(ours)
    found = normals.complex_normal(ours, (500, 1000), 8.0)
    expected = 2 * theirs.standard_normal((500, 1000, 2))
    assert abs(expected).max() > 2 * 4  # The tail has a method of its own.
    assert np.array_equal(found, expected.view(complex)[..., 0])
    assert ours.random() == theirs.random()
    assert normals._fill.signatures
    assert sys.getrefcount(ours) == references


CURVES = {
    "in dB": np.geomspace(1e-5, 1e-2, 13),
    "from 0": np.linspace(0, 1e-3, 9),
    "0 and one more": np.array([0, 1e-3]),
    "crowded": np.sort(np.r_[1e-9, 1e-4 * (1 + 1e-9 * np.arange(3000)), 10.0]),
    "one point": np.array([1e-4]),
}


@pytest.mark.parametrize("inputs", CURVES.values(), ids=CURVES)
def test_a_measured_curve_is_read_as_numpy_reads_it(inputs):
    rng = np.random.default_rng(0)
    outputs = rng.random(len(inputs))
    beside = [np.nextafter(inputs, side) for side in (-np.inf, np.inf)]
    odd = [0.0, -0.0, -1.0, 1e-320, 1e300, np.inf, -np.inf]
    x = np.concatenate([10 ** rng.uniform(-12, 2, 3000), inputs, *beside, odd])
    expected = np.interp(x, inputs, outputs, left=0.0)
    np.testing.assert_allclose(piecewise(x, inputs, outputs), expected, rtol=0, atol=1e-15)
    assert np.isnan(piecewise(np.r_[x, np.nan, -np.nan], inputs, outputs)[-2:]).all()


@pytest.mark.parametrize(
    "view",
    [np.transpose, lambda x: x[::2, :, ::-1], lambda x: np.broadcast_to(x[:, :1], x.shape)],
)
def test_a_measured_curve_takes_any_layout(view):
    inputs = CURVES["in dB"]
    x = view(10 ** np.random.default_rng(0).uniform(-6, -1, (20, 30, 10)))
    expected = np.interp(x, inputs, inputs**0.5, left=0.0)
    np.testing.assert_allclose(piecewise(x, inputs, inputs**0.5), expected, rtol=1e-15)


def test_powers_of_columns_and_peaks():
    z = gaussian(11, 7, 6)[:, 1:, ::2]
    np.testing.assert_allclose(column_powers(z), (abs(z) ** 2).sum(axis=1), rtol=1e-14)
    z[3, 2, 1] = np.nan
    np.testing.assert_allclose(peak_powers(z), (abs(z) ** 2).max(axis=(1, 2)), rtol=1e-14)


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (3, 5), (64, 300)])
def test_the_distortion_of_a_block(users, antennas):
    H, x = gaussian(11, users, antennas), gaussian(11, 6, antennas)[::-1]
    driven, heard = (abs(x) ** 2).sum(axis=1), (abs(x @ H.mT) ** 2).sum(axis=1)
    noise, sent = distortion_by(H, x, 0.1, 0.3)
    expected = 0.01 * (abs(H) ** 2 @ driven[..., None])[..., 0] + 0.09 * heard
    np.testing.assert_allclose(noise, expected, rtol=1e-13)
    np.testing.assert_allclose(sent[:, 0], driven.sum(axis=1), rtol=1e-13)
