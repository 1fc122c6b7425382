"""The energy signal across the subcarriers. Time is reckoned here by a plain matrix, not an FFT."""

from dataclasses import replace

import numpy as np
import pytest
from plain_taps import tgn_e
from programs import OverSubcarriers
from scipy.optimize import minimize

import vpswipt as vp
from vpswipt.link.devices import Devices
from vpswipt.link.harvest.rectifier import Rectifier
from vpswipt.link.harvest.response import bare_harvesters, harvesters_of
from vpswipt.precoding.waveforms import WAVEFORMS, Aim, design
from vpswipt.precoding.waveforms.samples import to_samples, to_subcarriers
from vpswipt.simd.threads import new_flag

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
POLYNOMIAL = vp.DiodeHarvester(order=4)
LOGISTIC = vp.LogisticHarvester(1e-4, 3e4, 1e-4)


class Threshold:
    """A user's curve, with a dead zone and a jump."""

    name = "threshold"

    def __call__(self, power):
        return np.where(power > 1e-5, 0.3 * power, 0.0)


class Trough:
    """A user's harvester that lives on the weakest sample of a block, and so dislikes peaks."""

    name = "trough"

    def block(self, power):
        return power.min(axis=1) ** 2


class Columns:
    """A user's harvester that tells the devices apart by their columns."""

    name = "columns"

    def __call__(self, power):
        return power**2 * [1.0, 30.0, 900.0]


@pytest.fixture
def measured(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("input_uw,output_uw\n10,0.5\n20,3\n50,15\n100,40\n300,150\n1000,400\n")
    return vp.MeasuredHarvester(path)


def in_time(values):
    """(..., F, X) as (..., 4F, X)."""
    count = values.shape[-2]
    return np.exp(0.5j * np.pi * np.outer(range(4 * count), range(count)) / count) @ values


def inputs(rows, modes):
    """(N, samples, D), over a block in which each mode has a tone of its own."""
    rank = modes.any(axis=(0, 1, 3)).sum()
    length = 4 * rank if rank > 1 else 1
    tones = np.exp(2j * np.pi * np.outer(range(length), range(rank)) / length)
    arriving = np.einsum("nfdm,nfrm,tr->ntfd", rows, modes[:, :, :rank], tones)
    return abs(in_time(arriving)).reshape(len(rows), -1, rows.shape[2]) ** 2


def harvests(harvester, rows, modes):
    """(N, D), one channel at a time."""
    own = harvester if isinstance(harvester, tuple) else None

    def of(part, power):
        return part.block(power) if hasattr(part, "block") else part(power).mean(axis=1)

    powers = [inputs(rows[[n]], modes[[n]]) for n in range(len(rows))]
    if own is None:
        return np.concatenate([of(harvester, p) for p in powers])
    return np.block([[of(part, p[..., [d]]) for d, part in enumerate(own)] for p in powers])


def made(waveform, rows, harvester=POLYNOMIAL, pooled=True, saturation=None, weights=None):
    devices = rows.shape[2]
    aim = Aim(rows, np.ones((1, devices)), weights, pooled)
    harvesters = bare_harvesters(Rectifier.of(harvester), devices)
    modes, certified = design(waveform, aim, 1.0, harvesters, saturation, new_flag())
    assert certified.shape == (len(rows),) and certified.all()
    return modes


def power_of(modes):
    return (abs(modes) ** 2).sum(axis=(1, 2, 3))


def peak_of(modes):
    """The most watts that any antenna can reach in time."""
    return (abs(in_time(modes.swapaxes(1, 2))).sum(axis=1) ** 2).max(axis=(1, 2))


def within(modes, saturation):
    load = np.maximum(power_of(modes), peak_of(modes) / (saturation or np.inf))
    return modes / np.sqrt(load)[:, None, None, None]


def by_slsqp(harvester, rows, pooled, saturation, needs=1.0, shares=1.0):
    """The best aim that SciPy finds for rows (F, D, M), from the filter matched to each device."""
    rows, best = rows * np.sqrt(shares).reshape(-1, 1), 0.0

    def modes_of(z):
        return z[:-1].copy().view(complex).reshape(1, len(rows), 1, -1)

    def aims(modes):
        each = harvests(harvester, rows[None], modes)[0] / needs
        return each.sum(keepdims=True) if pooled else each

    def slack(z, unit):
        peaks = abs(in_time(modes_of(z)[0, :, 0])).ravel() ** 2
        rules = [aims(modes_of(z)) / unit - z[-1], [1 - z[:-1] @ z[:-1]]]
        return np.concatenate(rules + ([saturation - peaks] if saturation else []))

    for own in rows.swapaxes(0, 1):
        start = within(own.conj()[None, :, None], saturation)
        z = np.append(start.ravel().view(float), 0.0)
        rule = {"type": "ineq", "fun": slack, "args": [aims(start).max()]}
        z = minimize(lambda z: -z[-1], z, method="SLSQP", constraints=rule).x
        best = max(best, aims(within(modes_of(z), saturation)).min())
    return best


@pytest.mark.parametrize("subcarriers", [2, 5, 16])
def test_samples_follow_their_definition_and_lead_back(subcarriers):
    y = tgn_e(2, subcarriers, 3, 1)[..., 0]
    samples = to_samples(y, 1)
    np.testing.assert_allclose(samples, in_time(y), atol=1e-12)
    np.testing.assert_allclose((abs(samples) ** 2).mean(axis=1), (abs(y) ** 2).sum(axis=1))
    beyond = np.exp(0.5j * np.pi * np.arange(4 * subcarriers))[:, None]  # At f = F.
    np.testing.assert_allclose(to_subcarriers(samples + beyond, -2), y, atol=1e-12)


def test_one_subcarrier_is_its_own_sample():
    y = tgn_e(2, 1, 3, 2)
    np.testing.assert_array_equal(to_samples(y, 1), y)
    np.testing.assert_array_equal(to_subcarriers(y, 1), y)


@pytest.mark.parametrize("shape", [(8, 3, 2), (8, 2, 5), (1, 3, 3)])
@pytest.mark.parametrize("policy", [False, True])
def test_tone_and_uniform_for_a_sum_against_the_svd(shape, policy):
    rows, needs = tgn_e(10, *shape), np.arange(shape[1])[None] * 1.0
    weights = np.random.default_rng(0).random((10, shape[1])) if policy else None
    factors = weights if policy else np.divide(1, needs, out=0 * needs, where=needs > 0)
    weighted = rows * np.sqrt(factors)[:, None, :, None]
    strongest = np.linalg.svd(weighted, compute_uv=False)[..., 0] ** 2
    aim = Aim(rows, needs, weights, not policy)
    tone, uniform = (design(x, aim, 1.0, None, None, new_flag())[0] for x in WAVEFORMS[:2])
    np.testing.assert_allclose([power_of(tone), power_of(uniform)], 1)
    np.testing.assert_allclose(inputs(weighted, tone).mean(axis=1).sum(axis=1), strongest.max(1))
    arriving = np.einsum("nfdm,nfm->nfd", weighted, uniform[:, :, 0])
    np.testing.assert_allclose((abs(arriving) ** 2).sum(axis=2), strongest / shape[0])
    favoured = arriving[np.arange(10), :, (abs(arriving) ** 2).sum(axis=1).argmax(axis=1)]
    np.testing.assert_allclose(favoured, abs(favoured), atol=1e-12)


def test_tone_for_the_weakest_reaches_the_bound():
    rows, program = tgn_e(3, 6, 4, 3), OverSubcarriers(6, 4, 3)
    least = harvests(vp.LinearHarvester(), rows, made("tone", rows, pooled=False)).min(axis=1)
    np.testing.assert_allclose(least, [program.solve(x, np.ones(4)) for x in rows], rtol=0.0023)


def test_uniform_for_the_weakest_ignores_a_device_that_has_plenty():
    rows = tgn_e(5, 8, 1, 3)
    both = np.concatenate([rows + 0.1 * tgn_e(5, 8, 1, 3, seed=1), 0.01 * rows], axis=2)
    arriving = np.einsum("nfm,nfm->nf", rows[:, :, 0], made("uniform", both, pooled=False)[:, :, 0])
    np.testing.assert_allclose(arriving, np.linalg.norm(rows, axis=(2, 3)) / 8**0.5, rtol=1e-3)


@pytest.mark.parametrize(
    ("antennas", "subcarriers", "trials", "millivolts"),
    [
        (4, 1, 20_000, [28.12] * 3),
        (4, 4, 8000, [44.6, 35.8, 46.9]),
        (4, 16, 4000, [52.7, 74.5, 91.0]),
        (4, 64, 1500, [54.3, 229, 276]),
        (20, 1, 8000, [27.17] * 3),
        (20, 4, 3000, [34.1, 35.3, 37.9]),
        (20, 16, 1500, [37.1, 73.2, 77.4]),
        (20, 64, 500, [37.7, 227, 241]),
    ],
)
def test_the_reference_voltages(antennas, subcarriers, trials, millivolts):
    """The allowance joins the table's own tolerance with three standard errors of these trials.

    With one subcarrier, the cells are β₂g + 1.5·β₄g²(1 + 1/M), for the mean input g = 22.93 µW.
    """
    diode = vp.DiodeHarvester(order=4, ideality=1, thermal_voltage=0.02585)
    rows = tgn_e(trials, subcarriers, 1, antennas, 10e6) * (3.981 / antennas / 10**5.2396) ** 0.5
    for waveform, expected in zip(WAVEFORMS, millivolts, strict=True):
        p = inputs(rows, made(waveform, rows, diode))
        v = 1e3 * (50 / (2 * 0.02585) * p + 1.5 * 50**2 / (24 * 0.02585**3) * p**2).mean(axis=1)
        own = expected * (0.015 if antennas == 4 else 0.007)
        assert abs(v.mean() - expected) < np.hypot(own, 3 * v.std() / trials**0.5)


@pytest.mark.parametrize(
    ("harvester", "devices", "pooled", "saturation"),
    [
        (POLYNOMIAL, 1, True, None),
        (POLYNOMIAL, 3, True, None),
        (POLYNOMIAL, 2, False, None),
        (POLYNOMIAL, 1, True, 1.5),
        (vp.DiodeHarvester(), 2, True, None),
        (LOGISTIC, 2, True, None),
        (LOGISTIC, 2, False, 2.0),
        ((POLYNOMIAL, vp.DiodeHarvester(load_resistance=3e4)), 2, False, None),
        ((POLYNOMIAL, vp.LogisticHarvester(3e-6, 3e4, 1e-4)), 2, True, None),
    ],
)
def test_shaped_against_a_general_optimiser(harvester, devices, pooled, saturation):
    """Both find local optima, so it is their mean that must be within 0.05 dB."""
    rows = tgn_e(3, 4, devices, 2) * 3e-5**0.5
    modes = made("shaped", rows, harvester, pooled, saturation)
    ours = (np.sum if pooled else np.min)(harvests(harvester, rows, modes), axis=1)
    theirs = [by_slsqp(harvester, own, pooled, saturation) for own in rows]
    assert np.mean(10 * np.log10(ours / theirs)) > -0.05


def test_shaped_heeds_the_shares_and_the_needs_of_a_links_devices():
    rows, needs = tgn_e(3, 4, 3, 2) * 3e-5**0.5, np.array([1e-8, 4e-8, 0.0])
    devices = Devices.of(2, 1, 1e-9, vp.IdealReceiver(), Rectifier.of(POLYNOMIAL))
    shares, time = np.array([0.3, 1.0, 1.0]), np.array([1.0, 0.5, 1.0])
    devices = replace(devices, harvest_power=shares, harvest_time=time).needing(needs)
    aim = Aim(rows / 2, devices.weights[None], None, False)
    modes, _ = design("shaped", aim, np.full(3, 4.0), harvesters_of(devices), None, new_flag())
    ours = (harvests(POLYNOMIAL, rows * shares[:, None] ** 0.5, modes) * time)[:, :2] / needs[:2]
    theirs = [
        by_slsqp(POLYNOMIAL, x[:, :2], False, None, (needs / time)[:2], shares[:2]) for x in rows
    ]
    assert np.mean(10 * np.log10(ours.min(axis=1) / theirs)) > -0.05


@pytest.mark.parametrize("subcarriers", [1, 8])
@pytest.mark.parametrize("saturation", [None, 0.3])
@pytest.mark.parametrize("pooled", [True, False])
def test_shaped_is_never_worse_and_keeps_its_limits(measured, subcarriers, saturation, pooled):
    rows = tgn_e(8, subcarriers, 4, 3) * np.geomspace(1e-3, 3e-2, 8)[:, None, None, None]
    rows[0, :, 1], rows[1] = 0, 0
    mixed = (measured, POLYNOMIAL, Threshold(), Trough())
    for harvester in *mixed, LOGISTIC, vp.DiodeHarvester(), vp.LinearHarvester(), mixed:
        modes = made("shaped", rows, harvester, pooled, saturation)
        np.testing.assert_allclose(modes, within(modes, saturation), rtol=1e-9)
        others = [within(made(x, rows, pooled=pooled), saturation) for x in WAVEFORMS[:2]]
        shaped, *plain = (harvests(harvester, rows, x) for x in (modes, *others))
        pool = np.sum if pooled else np.min
        assert (pool(shaped, axis=1) >= (1 - 1e-9) * pool(plain, axis=2)).all()


def test_with_a_linear_harvester_the_best_sum_is_one_tone():
    rows = tgn_e(10, 8, 3, 2)
    np.testing.assert_allclose(made("shaped", rows, vp.LinearHarvester()), made("tone", rows))


def test_several_modes_stay_where_no_single_beam_serves_all():
    """Some one of these six rows gets at most 0.22 of any one beam, but all get 0.5 of two."""
    half = 0.5**0.5
    rows = np.array([[1, 0], [0, 1], *([half, half * 1j**k] for k in range(4))])[None, None]
    modes = made("shaped", rows, vp.LinearHarvester(), False)
    np.testing.assert_allclose(harvests(vp.LinearHarvester(), rows, modes), 0.5, rtol=0.0023)


@pytest.mark.parametrize("devices", [1, 2])
def test_shaped_finds_its_way_out_of_a_dead_zone(measured, devices):
    """The filter matched to a device has the highest peak, which here is just out of the zone."""
    rows = tgn_e(10, 16, 1, 1)
    rows *= np.sqrt(1.02e-5 / power_of(rows))[:, None, None, None]
    rows = np.concatenate([rows, 1.5 * rows][:devices], axis=2)
    for harvester in measured, Threshold():
        for waveform in WAVEFORMS:
            least = harvests(harvester, rows, made(waveform, rows, harvester, False)).min(axis=1)
            assert ((least > 0) == (waveform == "shaped")).all()


def test_a_policys_weights_weigh_the_harvests():
    rows, weights = tgn_e(4, 8, 3, 2) * 3e-5**0.5, np.tile([0.0, 5.0, 0.0], (4, 1))
    modes = made("shaped", rows, pooled=False, weights=weights)
    alone = made("shaped", rows[:, :, 1:2])
    yields = [harvests(POLYNOMIAL, rows, x)[:, 1] for x in (modes, alone)]
    np.testing.assert_allclose(*yields, rtol=1e-3)  # Several devices have a third start.
    nobody = made("shaped", rows, weights=0 * weights)
    np.testing.assert_array_equal(nobody, made("shaped", rows))


@pytest.mark.parametrize("harvester", [Columns(), (POLYNOMIAL, LOGISTIC, vp.DiodeHarvester())])
@pytest.mark.parametrize("kept", [3, 2])
def test_devices_may_come_in_another_order_in_each_trial(harvester, kept):
    rows, rng = tgn_e(6, 4, 3, 2) * 3e-5**0.5, np.random.default_rng(0)
    order = rng.permuted(np.tile(np.arange(3), (6, 1)), axis=1)
    weights = rng.random((6, 3))
    np.put_along_axis(weights, order[:, kept:], 0.0, axis=1)
    expected = made("shaped", rows, harvester, weights=weights)
    own = bare_harvesters(Rectifier.of(harvester), 3).taken(order).taken(np.arange(kept)[None])
    order = order[:, :kept]
    theirs = np.take_along_axis(rows, order[:, None, :, None], axis=2)
    aim = Aim(theirs, np.ones((1, kept)), np.take_along_axis(weights, order, axis=1), True)
    modes, _ = design("shaped", aim, 1.0, own, None, new_flag())
    sums = [(harvests(harvester, rows, x) * weights).sum(axis=1) for x in (modes, expected)]
    np.testing.assert_allclose(*sums, rtol=1e-3)
    part = Aim(theirs[4:], aim.needs, aim.weights[4:], True)
    later, _ = design("shaped", part, 1.0, own.of_trials(slice(4, 6)), None, new_flag())
    np.testing.assert_array_equal(later, modes[4:])


@pytest.mark.parametrize("harvester", [POLYNOMIAL, vp.DiodeHarvester(), LOGISTIC])
@pytest.mark.parametrize(("devices", "pooled", "saturation"), [(1, True, None), (4, False, 1.0)])
def test_a_channel_keeps_its_bits_in_any_batch(harvester, devices, pooled, saturation):
    rows = tgn_e(5, 8, devices, 3) * 3e-5**0.5
    together = made("shaped", rows, harvester, pooled, saturation)
    alone = [made("shaped", own[None], harvester, pooled, saturation)[0] for own in rows]
    np.testing.assert_array_equal(together, alone)


def test_the_flag_ends_the_climb():
    class Counted:
        name, calls = "counted", 0

        def __call__(self, power):
            self.calls += 1
            return power**2

    calls, aim = [], Aim(tgn_e(1, 16, 3, 2), np.ones((1, 3)), None, True)
    for is_set in 0, 1:
        harvester, stop = Counted(), np.full(1, is_set, np.uint8)
        own = bare_harvesters(Rectifier.of(harvester), 3)
        np.testing.assert_allclose(power_of(design("shaped", aim, 1.0, own, None, stop)[0]), 1)
        calls.append(harvester.calls)
    assert calls[1] < calls[0]


def test_errors():
    aim = Aim(tgn_e(1, 4, 1, 2), np.ones((1, 1)), None, True)
    with pytest.raises(vp.InputError, match="waveform is 'shape'"):
        design("shape", aim, 1.0, None, None, new_flag())
    with pytest.raises(vp.InputError, match="needs the devices' harvesters"):
        design("shaped", aim, 1.0, None, None, new_flag())
