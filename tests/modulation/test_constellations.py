"""PSK, a user's points and any τ, against sums and integrals over the plane or the torus."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc, logsumexp, ndtr

import vpswipt as vp
from vpswipt.modulation import conditional_metrics, variance_for_ser
from vpswipt.modulation.budget import ser_at_variance

LOPSIDED = [0, 1.3, 0.4 + 1.1j, -0.9 + 0.2j, 2 - 1j, -1.5 - 1.2j, 0.1 - 0.8j, -0.3 + 2j]
SETS = {
    "bpsk": vp.PSK(2),
    "bpsk, tight": vp.PSK(2, tau=2.4),
    "8-psk": vp.PSK(8),
    "32-psk, wide": vp.PSK(32, tau=40),
    "16-qam, tight": vp.QAM(16, tau=6.7),
    "16-qam, wide": vp.QAM(16, tau=11.3),
    "lopsided": vp.Constellation(LOPSIDED),
    "on a line, tiny": vp.Constellation(1e-3 * np.array([0, 1, 3, 4.5]) * (2 + 1j)),
}
each_set = pytest.mark.parametrize("qam", SETS.values(), ids=SETS)
either_way = pytest.mark.parametrize("modulo", [False, True])


def images(qam, modulo, reach=8):
    """(order, images)."""
    steps = np.arange(-reach, reach + 1) if modulo else np.zeros(1)
    return qam.points[:, None] + qam.tau * (steps[:, None] + 1j * steps).ravel()


def nearest(qam, z, modulo):
    away = z[..., None] - qam.points
    away = away - qam.tau * np.round(away / qam.tau) * modulo
    return abs(away).argmin(axis=-1)


def noise(seed, size):
    return np.random.default_rng(seed).standard_normal((size, 2)) @ [1, 1j] / np.sqrt(2)


@pytest.mark.parametrize("order", [2, 4, 8, 16, 32, 64])
def test_psk_lies_two_apart_on_a_circle_and_neighbours_differ_in_one_bit(order):
    psk, n = vp.PSK(order), np.arange(order)
    circle = np.exp(2j * np.pi * n / order) / np.sin(np.pi / order)
    labels = psk.labels(circle)
    assert psk.points[labels] == pytest.approx(circle, abs=1e-13)
    assert labels[0] == 0 and set(np.bitwise_count(labels ^ np.roll(labels, 1))) == {1}
    assert psk.energy == pytest.approx(np.sin(np.pi / order) ** -2)
    assert psk.tau == pytest.approx(2 / np.sin(np.pi / order) + 2)


def test_own_points_are_taken_as_they_are_from_either_form():
    own = vp.Constellation(LOPSIDED)
    assert own.points.tolist() == LOPSIDED
    assert own == vp.Constellation([(z.real, z.imag) for z in np.array(LOPSIDED)])
    assert own == vp.Constellation(np.array(LOPSIDED)[:, None])
    assert own.tau == pytest.approx(4 + abs(0.1 - 0.8j))
    assert own.modulate([1, 0, 1]).tolist() == [LOPSIDED[5]]


@each_set
def test_a_constellation_is_a_frozen_value(qam):
    copy = pickle.loads(pickle.dumps(qam))
    assert copy == qam and hash(copy) == hash(qam) and copy.tau == qam.tau
    assert sum(qam == other for other in SETS.values()) == 1
    assert not copy.points.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        qam.tau = 100


def test_qam_at_its_own_tau_is_the_released_value():
    assert vp.QAM(16, tau=8) == vp.QAM(16) and repr(vp.QAM(16, 8)) == "QAM(order=16)"
    assert dataclasses.replace(vp.QAM(16), order=64).tau == 16
    assert vp.QAM(16).__getstate__() == {"order": 16}


@each_set
@either_way
def test_the_detector_takes_the_nearest_point(qam, modulo):
    z = 2 * qam.tau * noise(0, 3001)
    assert (qam.labels(z, modulo) == nearest(qam, z, modulo)).all()
    assert qam.detect(z[0], modulo) == qam.points[nearest(qam, z[:1], modulo)[0]]


@each_set
@either_way
@pytest.mark.parametrize("max_log", [False, True])
def test_llrs_are_bayes_rule_over_the_wraps(qam, modulo, max_log):
    z, variance = qam.tau * noise(1, 60), qam.energy * np.geomspace(1e-4, 8, 60)
    exponents = -(abs(z[:, None, None] - images(qam, modulo, 14)) ** 2) / variance[:, None, None]
    total = np.max if max_log else logsumexp
    each = total(exponents, axis=2)
    bits = (np.arange(qam.order) >> np.arange(qam.bits_per_symbol)[::-1, None]) & 1
    expected = [total(each[:, b == 0], axis=1) - total(each[:, b == 1], axis=1) for b in bits]
    found = qam.llrs(z, variance, modulo, max_log=max_log)
    assert found == pytest.approx(np.transpose(expected).ravel(), rel=1e-9, abs=1e-9)


@each_set
@either_way
def test_llrs_stay_finite_at_the_extremes(qam, modulo):
    z = np.array([1e200, qam.points[1], qam.points[1], 0.3j])
    found = qam.llrs(z, [1, 0, np.inf, 1e-300], modulo).reshape(4, -1)
    assert np.isfinite(found).all() and not found[2].any()
    assert ((found[1] < 0) == qam.demodulate(qam.points[1])).all()


def metrics(qam, modulo, symbols, bias, variance):
    """(4, symbols): SER, BER, outage and rate."""
    u = np.reshape(symbols, (-1, 1, 1))
    found = conditional_metrics(qam, modulo, u, bias + 0 * u, variance + 0 * u.real, [1.0], 1.0)
    return np.array(found)[:, 0, 0]


def by_regions(qam, modulo, symbol, bias, variance):
    """SER and BER of a grid, from the chance of each interval between midpoints."""

    def axis(levels, mean):
        line = (levels + qam.tau * np.arange(-999, 1000)[:, None]).ravel() if modulo else levels
        edges = (np.r_[-np.inf, (line[1:] + line[:-1]) / 2, np.inf] - mean) / np.sqrt(variance / 2)
        low, high = edges[:-1], edges[1:]
        chances = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
        return chances.reshape(-1, len(levels)).sum(axis=0)

    across, along = np.unique(qam.points.real), np.unique(qam.points.imag)
    chance = np.outer(axis(across, (symbol + bias).real), axis(along, (symbol + bias).imag))
    labels = nearest(qam, across[:, None] + 1j * along, False)
    wrong = np.bitwise_count(labels ^ nearest(qam, np.array(symbol), False))
    return chance[wrong > 0].sum(), (chance * wrong).sum() / qam.bits_per_symbol


GRIDS = [vp.PSK(2), vp.PSK(2, 2.01), vp.QAM(4, 3.5), vp.QAM(16, 6.1), vp.QAM(64, 99)]


@either_way
@pytest.mark.parametrize("qam", GRIDS, ids=repr)
def test_bpsk_and_qam_at_any_tau_have_closed_forms(qam, modulo):
    rng = np.random.default_rng(2)
    for variance in np.geomspace(3e-3, 3e4, 40):
        symbol, bias = (
            rng.choice(qam.points),
            rng.choice([0, 0.3, 20]) * rng.normal(size=2) @ [1, 1j],
        )
        expected = by_regions(qam, modulo, symbol, bias, variance)
        found = metrics(qam, modulo, symbol, bias, variance)[:2, 0]
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-290)


def test_a_receiver_without_a_signal_guesses_and_other_sets_have_no_closed_form():
    assert metrics(vp.PSK(2), True, 1, 0, np.inf)[:, 0].tolist() == [0.5, 0.5, 1, 0]
    assert np.isnan(metrics(vp.PSK(8), True, vp.PSK(8).points, 0, 1.0)[:2]).all()


@each_set
@either_way
@pytest.mark.parametrize("snr", [0.01, 1, 8, 100])
def test_the_rate_is_the_mutual_information(qam, modulo, snr):
    variance, (x, weights) = qam.energy / snr, np.polynomial.hermite.hermgauss(60)
    away = qam.points[:, None] - qam.points
    shifts = qam.tau * np.arange(-40, 41) if modulo else np.zeros(1)

    def likelihood(part):
        """[sent, other, node]"""
        distances = (part[..., None] + np.sqrt(variance) * x)[..., None] + shifts
        return np.exp(-(distances**2) / variance).sum(axis=-1)

    across, along = likelihood(away.real), likelihood(away.imag)
    total = np.einsum("ija,ijb->iab", across, along) / qam.order
    own = np.einsum("iia,iib->iab", across, along)
    expected = np.mean(np.log2(own / total) @ weights @ weights) / np.pi
    found = metrics(qam, modulo, qam.points[0], 0, variance)[3, 0]
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("order", [2, 8, 64])
@pytest.mark.parametrize("ser", [1e-80, 1e-9, 0.01, 0.45])
def test_a_target_for_psk_is_that_of_craigs_integral(order, ser):
    variance = variance_for_ser(vp.PSK(order), ser, modulo=False)
    parts = (0, np.pi / 2), (np.pi / 2, np.pi - np.pi / order)
    area = sum(
        quad(lambda t: np.exp(-1 / variance / np.sin(t) ** 2), *x, epsabs=0)[0] for x in parts
    )
    assert area / np.pi == pytest.approx(ser, rel=1e-6, abs=0)


@pytest.mark.parametrize("qam", [vp.QAM(16), *GRIDS], ids=repr)
@pytest.mark.parametrize("ser", [1e-60, 1e-7, 0.02, 0.49])
def test_a_target_on_the_torus_is_met_by_the_sum_over_regions(qam, ser):
    turned = vp.Constellation(1j * qam.points[::-1], qam.tau)  # No grid that has a closed form.
    for each in qam, turned:
        variance = variance_for_ser(each, ser)
        found = np.mean([by_regions(qam, True, u, 0, variance)[0] for u in qam.points])
        assert found == pytest.approx(ser, rel=1e-6, abs=0)


@each_set
@either_way
@pytest.mark.parametrize("ser", [0.02, 0.45])
def test_a_target_is_met_by_counted_errors(qam, modulo, ser):
    count, variance = 100_000, variance_for_ser(qam, ser, modulo=modulo)
    sent = np.arange(count) % qam.order
    wrong = nearest(qam, qam.points[sent] + np.sqrt(variance) * noise(3, count), modulo) != sent
    assert wrong.mean() == pytest.approx(ser, abs=4.5 * np.sqrt(ser * (1 - ser) / count))


def test_the_ser_of_bpsk_without_the_modulo_is_a_gaussian_tail():
    for variance in 0.01, 1, 1e4:
        expected = erfc(variance**-0.5) / 2
        assert ser_at_variance(vp.PSK(2), variance, False) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vp.QAM(16, tau=6), r"tau is 6, but the constellation reaches to ±3"),
        (lambda: vp.PSK(8, tau=-9), "tau is -9"),
        (lambda: vp.PSK(8, tau=1e9), "tau is 1e.09; give at most"),
        (lambda: vp.PSK(8, tau=float("nan")), "tau is nan"),
        (lambda: vp.PSK(6), "the order of psk is 6"),
        (lambda: vp.PSK(128), "the order of psk is 128"),
        (lambda: vp.Constellation([1, -1, 1j]), "constellation has 3 points; give a power of two"),
        (lambda: vp.Constellation([1]), "constellation has 1 point;"),
        (lambda: vp.Constellation([]), "constellation has 0 points"),
        (lambda: vp.Constellation(np.arange(2048)), "from 2 to 1024"),
        (lambda: vp.Constellation([1, -1, 1j, -1]), r"points 1 and 3 .* are both -1"),
        (lambda: vp.Constellation([0, 0]), "points 0 and 1 .* are both 0"),
        (lambda: vp.Constellation([1, 1 + 1e-9]), "only 1e-09 apart"),
        (lambda: vp.Constellation([1, np.nan]), r"constellation\[1\] is NaN"),
        (lambda: vp.Constellation([1e-9, -1e-9]), "scale it to between"),
        (lambda: vp.Constellation(np.ones((2, 4))), r"constellation has shape \(2, 4\)"),
        (lambda: vp.Constellation(["a", "b"]), "constellation holds values of type"),
        (lambda: variance_for_ser(vp.PSK(2), 0.6, "ser_target"), "guessing at BPSK"),
        (lambda: vp.theory.zf_ser(2, 2, vp.PSK(8), 1.0), "qam is 8-PSK, but this formula"),
    ],
)
def test_what_cannot_be_right_is_refused(make, message):
    with pytest.raises(vp.InputError, match=message):
        make()
