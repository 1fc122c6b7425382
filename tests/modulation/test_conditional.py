import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from vpswipt import QAM
from vpswipt.modulation import conditional_metrics, variance_for_ser
from vpswipt.modulation.information import _spline


def metrics(qam, modulo, symbol, bias, noise, outage_rate=2.0):
    arrays = (np.full((1, 1, 1), value) for value in (symbol, bias, noise))
    return np.ravel(conditional_metrics(qam, modulo, *arrays, [1.0], outage_rate))


def by_regions(qam, modulo, symbol, bias, noise):
    """SER and BER, from the probability of each decision region."""
    levels = np.arange(1 - qam.tau / 2, qam.tau / 2, 2)

    def axis(mean):
        shifts = qam.tau * np.arange(-300, 301)[:, None] if modulo else np.zeros((1, 1))
        low, high = ((levels + shifts + side - mean) / np.sqrt(noise / 2) for side in (-1, 1))
        if not modulo:
            low[0, 0], high[0, -1] = -np.inf, np.inf
        return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low)).sum(axis=0)

    chance = np.outer(axis((symbol + bias).real), axis((symbol + bias).imag))
    wrong = np.bitwise_count(qam.labels(levels[:, None] + 1j * levels) ^ qam.labels(symbol))
    return chance[wrong > 0].sum(), (chance * wrong).sum() / qam.bits_per_symbol


@pytest.mark.parametrize("modulo", [False, True])
@pytest.mark.parametrize("order", [4, 16, 1024])
@given(st.integers(0, 1023), st.floats(-2.7, 4), st.sampled_from([0, 0.1, 1, 30]), st.floats(0, 7))
def test_error_rates_equal_the_sum_over_regions(order, modulo, label, log_noise, size, angle):
    qam = QAM(order)
    case = (qam, modulo, qam.points[label % order], size * np.exp(1j * angle), 10**log_noise)
    assert metrics(*case)[:2] == pytest.approx(by_regions(*case), rel=1e-10, abs=1e-290)


@pytest.mark.parametrize("modulo", [False, True])
@pytest.mark.parametrize("order", [4, 16, 64, 256, 1024])
def test_error_rates_with_no_bias_from_the_deepest_tail_to_noise_alone(order, modulo):
    qam, noises = QAM(order), np.geomspace(1.5e-3, 3e4, 150)
    if not modulo:
        noises = np.append(noises, np.geomspace(1e5, 1e40, 30))
    u = np.resize(qam.points[::3], (len(noises), 1, 1))
    found = conditional_metrics(qam, modulo, u, 0 * u, noises[:, None, None], [1.0], 2.0)
    wanted = [by_regions(qam, modulo, x, 0, v) for x, v in zip(u.flat, noises, strict=True)]
    assert np.allclose(np.reshape(found[:2], (2, -1)).T, wanted, rtol=5e-12, atol=0)


def test_a_trial_with_no_bias_gets_the_same_bits_among_any_others():
    qam, noises = QAM(64), np.geomspace(0.01, 100, 200)[:, None, None]
    u, order = np.full(noises.shape, 3 - 5j), np.random.default_rng(0).permutation(200)
    for modulo in (False, True):
        given, mixed = (
            np.array(conditional_metrics(qam, modulo, u, 0 * u, v, [1.0], 2.0))
            for v in (noises, noises[order])
        )
        assert np.array_equal(given[..., order], mixed)


@pytest.mark.parametrize("modulo", [False, True])
@pytest.mark.parametrize("order", [4, 64])
@pytest.mark.parametrize("noise", [0.01, 0.13, 0.7, 3.3, 41.0, 2000.0])
def test_rate_equals_the_integral(order, modulo, noise):
    qam = QAM(order)
    levels = np.arange(1 - qam.tau / 2, qam.tau / 2, 2)
    shifts = qam.tau * np.arange(-80, 81)[:, None] if modulo else np.zeros((1, 1))

    def information(y):
        given = np.exp(-((y - levels + shifts) ** 2) / noise).sum(axis=0) / np.sqrt(np.pi * noise)
        given = given + 1e-300
        return np.mean(given * np.log2(given / given.mean()))

    edge = qam.tau / 2 + (0 if modulo else 7 * np.sqrt(noise))
    bits = 2 * quad(information, -edge, edge, points=levels, limit=400)[0]
    assert metrics(qam, modulo, 1 + 1j, 0, noise)[3] == pytest.approx(bits, abs=1e-5)


def test_the_rate_table_is_interpolated_as_scipy_would():
    values, places = np.random.default_rng(0).normal(size=12), np.linspace(0, 11, 200)
    wanted = CubicSpline(np.arange(12), values)(places)
    assert _spline(values, places) == pytest.approx(wanted, abs=1e-13)


def test_rate_tends_to_the_snr_and_counts_bias_as_noise():
    qam = QAM(16)
    assert metrics(qam, False, 1 + 1j, 0, 1e12)[3] == pytest.approx(1e-11 / np.log(2), rel=1e-4)
    assert metrics(qam, True, 1 + 1j, 1j, 1.0)[3] == metrics(qam, True, 1 + 1j, 0, 2.0)[3]


def test_outage_is_where_the_log_falls_below_the_rate():
    outage = [metrics(QAM(4), True, 1 + 1j, 0.5, noise)[2] for noise in (0.083, 0.084)]
    assert outage == [0, 1]  # 1/(2² − 1) = 0.25 + 0.0833


@pytest.mark.parametrize("modulo", [False, True])
def test_no_noise_and_no_signal(modulo):
    assert list(metrics(QAM(16), modulo, 1 + 3j, 0, 0.0)) == [0, 0, 0, 4]
    assert list(metrics(QAM(16), modulo, 1 + 3j, -2, 0.0)[:2]) == [1, 0.25]
    assert list(metrics(QAM(16), modulo, 1 + 3j, 5, np.inf)) == [15 / 16, 0.5, 1, 0]


@pytest.mark.parametrize("modulo", [False, True])
@pytest.mark.parametrize("order", [16, 64])
@pytest.mark.parametrize("sharing", ["none", "users", "all"])
def test_means_are_for_each_user_and_trial_at_each_scale(sharing, order, modulo):
    qam, rng = QAM(order), np.random.default_rng(0)
    u, noise = qam.random_symbols((11, 2, 3), rng), rng.random((11, 2, 3))
    bias = rng.normal(size=u.shape) * (rng.random(u.shape) < 0.2) + 0j
    if sharing != "none":  # Symbols with the same noise and no bias share one evaluation.
        bias, noise = 0 * bias, noise[..., [0, 0, 0]][:, [0, sharing == "users"]]
    found = conditional_metrics(qam, modulo, u, bias, noise, [0.1, 70.0], 2.0)
    for j, scale in enumerate([0.1, 70.0]):
        cases = zip(u.flat, bias.flat, (noise * scale).flat, strict=True)
        each = np.reshape([by_regions(qam, modulo, *case) for case in cases], (11, 2, 3, 2))
        assert np.allclose([found.ser[j], found.ber[j]], each.mean(axis=1).T, rtol=1e-10, atol=0)


@pytest.mark.parametrize("order", [4, 64])
def test_a_biased_trial_is_right_at_every_scale_and_has_the_bits_that_it_has_alone(order):
    qam, rng, scales = QAM(order), np.random.default_rng(0), np.geomspace(0.01, 300, 29)
    u, noise = qam.random_symbols((9, 1, 1), rng), 10 ** rng.uniform(-0.5, 2, (9, 1, 1))
    bias = rng.normal(size=(9, 1, 2)).view(complex) * (np.arange(9) % 3 == 0)[:, None, None]
    found = np.array(conditional_metrics(qam, True, u, bias, noise, scales, 2.0))
    for j, scale in enumerate(scales):
        cases = zip(u.flat, bias.flat, (noise * scale).flat, strict=True)
        wanted = np.transpose([by_regions(qam, True, *case) for case in cases])
        assert np.allclose(found[:2, j, 0], wanted, rtol=1e-10, atol=0)
        alone = np.array(conditional_metrics(qam, True, u, bias, noise, scale, 2.0))
        assert np.array_equal(alone[:, 0], found[:, j])


def test_a_harmless_bias_counts_in_the_errors_alone():
    qam, one = QAM(16), np.ones((1, 1, 1))
    moved = conditional_metrics(qam, False, (3 + 1j) * one, 2 * one, one, [0.3], 2.0, 2 * one)
    assert np.ravel(moved[:2]) == pytest.approx(by_regions(qam, False, 3 + 1j, 2, 0.3), rel=1e-10)
    assert np.ravel(moved[2:]).tolist() == metrics(qam, False, 3 + 1j, 0, 0.3)[2:].tolist()


@pytest.mark.parametrize("modulo", [False, True])
def test_ser_of_all_symbols_is_the_mean_over_the_constellation(modulo):
    qam = QAM(16)
    wanted = [np.mean([by_regions(qam, modulo, u, 0, v)[0] for u in qam.points]) for v in (0.03, 9)]
    u = qam.points[None, :, None]
    found = conditional_metrics(qam, modulo, u, 0 * u, np.ones(u.shape), [0.03, 9], 2.0)
    assert found.ser.ravel() == pytest.approx(wanted, rel=1e-10, abs=0)


@pytest.mark.parametrize(("order", "ser"), [(4, 1e-5), (4, 0.74), (1024, 1e-200), (64, 0.9)])
def test_variance_for_ser(order, ser):
    found = by_regions(QAM(order), True, 1 + 1j, 0, variance_for_ser(QAM(order), ser))[0]
    assert found == pytest.approx(ser, rel=1e-10, abs=0)
