"""What a scheme may ask for and report, beyond one vector of power P."""

import threading
import types

import numpy as np
import pytest
from oracles import draw, gaussian, squared
from scipy.special import erfc

import vpswipt as vp

QAM = vp.QAM(4)
AWGN = vp.Scenario(channel=[[1]], power_db=[6, 10], block_length=8, trials=50)
POWERS = 10 ** np.array([0.6, 1.0])


def scheme(transmit, **attributes):
    return types.SimpleNamespace(name="mine", transmit=transmit, **attributes)


def ser(variance):
    return 1 - (1 - erfc(1 / np.sqrt(variance)) / 2) ** 2


def test_a_block_scheme_gets_whole_blocks_and_spends_its_power_unevenly(monkeypatch):
    monkeypatch.setattr("vpswipt.simulation.trials.transmit._ENTRIES_AT_ONCE", 100)
    lengths = []

    def transmit(H, u, context):
        lengths.append(u.shape[1])
        size = np.tile([[1.0], [3.0]], (4, 1))
        return vp.Transmission.scaled(
            size * u, context.power, receiver_gain=1 / size, per_block=True
        )

    results = vp.simulate(AWGN.replace(schemes=scheme(transmit, whole_blocks=True)))
    assert set(lengths) == {8}
    assert results.ser.values[0] == pytest.approx((ser(10 / POWERS) + ser(10 / 9 / POWERS)) / 2)
    assert results.harvested_power.values[0] == pytest.approx(POWERS)
    with pytest.raises(vp.InputError, match=r"'mine' sent a vector of power .* whole_blocks"):
        vp.simulate(AWGN.replace(schemes=scheme(transmit), trials=5))


@pytest.mark.parametrize(
    ("channels", "vectors", "seen"),
    [
        ((), (70,), (1, 70)),
        ((3, 1), (3, 70), (3, 70)),
        ((), (5, 7), (5, 7)),
        ((4,), (2, 4), (8, 1)),
    ],
)
def test_in_precode_the_block_is_the_last_axis_if_h_stays(channels, vectors, seen):
    rng, shapes = np.random.default_rng(0), []
    H, u = gaussian(rng, *channels, 2, 3), QAM.random_symbols((*vectors, 2), rng)

    def transmit(H, u, context):
        shapes.append(u.shape[:2])
        return vp.ZF().transmit(H, u, context).with_block_scaling()

    tx = vp.precode(H, u, scheme(transmit, whole_blocks=True), QAM, 5.0, threads=1)
    assert shapes == [seen]
    assert np.allclose(squared(tx.x).reshape(seen).mean(axis=1), 5)
    assert np.allclose(np.einsum("...km,...m->...k", H, tx.x) * tx.receiver_gain, u)
    assert tx.with_block_scaling() is tx


@pytest.mark.parametrize("estimator", ["conditional", "counting"])
@pytest.mark.parametrize("depends_on_power", [False, True])
def test_receivers_subtract_what_they_are_told_to(estimator, depends_on_power):
    def transmit(H, u, context):
        tone = 1j * np.sqrt(3) * u  # at right angles, with three times the data's power
        return vp.Transmission.scaled(u + tone, context.power, receiver_gain=abs(u) > 0, known=tone)

    mine = scheme(transmit, depends_on_power=depends_on_power)
    results = vp.simulate(AWGN.replace(schemes=mine, estimator=estimator))
    quarter = vp.simulate(AWGN.replace(schemes="zf", estimator=estimator, noise_db=6.0206))
    for name in ("ser", "rate", "outage"):
        assert results[name].values == pytest.approx(quarter[name].values, rel=1e-4)
    assert results.harvested_power.values[0] == pytest.approx(POWERS)


def test_a_harmless_departure_helps_the_errors_and_costs_no_rate():
    def transmit(H, u, context):
        return vp.Transmission.scaled(2 * u, context.power, receiver_gain=abs(u) > 0, harmless=u)

    results = vp.simulate(AWGN.replace(schemes=scheme(transmit)))
    assert results.ser.values[0] == pytest.approx(ser(2 / POWERS))
    quarter = vp.simulate(AWGN.replace(schemes="zf", noise_db=6.0206))
    assert results.rate.values == pytest.approx(quarter.rate.values, rel=1e-4)


def test_a_missed_target_is_counted_and_reported():
    def transmit(H, u, context):
        weak = abs(H[:, 0, 0]) ** 2 * context.power < 1
        return vp.Transmission.scaled(u / H, context.power, receiver_gain=abs(u) > 0, missed=weak)

    scenario = vp.Scenario(users=1, antennas=1, schemes=["zf", scheme(transmit)], power_db=[0, 10])
    results = vp.simulate(scenario.replace(block_length=2))
    truth = -np.expm1([-1, -0.1])
    assert (abs(results.missed.values[1] - truth) < 4 * np.sqrt(truth * (1 - truth) / 1e5)).all()
    assert not results.missed.values[0].any() and "mine could not meet" in results.notes
    with pytest.warns(vp.ResultWarning, match="mine could not meet its target for 1 of 2"):
        tx = vp.precode([[[2]], [[0.5]]], [1 + 1j], scheme(transmit), QAM)
    assert tx.missed.tolist() == [False, True]


def test_a_scheme_learns_each_users_noise_and_weight_and_the_energy_channels():
    H, u = draw(0, 30_000, 2, 3, QAM)
    G, seen = H[:, :1] * 2j, []

    def transmit(H, u, context):
        seen.append((context, threading.get_ident()))
        assert np.array_equal(context.energy_channels, H[:, :1] * 2j)
        return vp.ZF().transmit(H, u, context)

    options = {"noise_power": [0.5, 3], "energy_channels": G, "energy_needs": [1, 2, 4]}
    tx = vp.precode(H, u, scheme(transmit), QAM, threads=2, **options)
    assert np.array_equal(tx.x, vp.precode(H, u, "zf", QAM).x)
    context = seen[0][0]
    assert (context.noise_power, *context.user_noise_power) == (3, 0.5, 3)
    assert context.energy_needs.tolist() == [1, 2, 4]


def test_in_a_run_it_learns_them_too():
    seen = []
    spy = scheme(lambda H, u, context: seen.append(context) or vp.ZF().transmit(H, u, context))
    receiver = vp.PowerSplit([0.5, 0.9], conversion_noise_db=0)
    link = {"receiver": receiver, "csi_error": 0.01, "path_loss_db": [0, 10], "power_db": 20}
    vp.simulate(vp.Scenario(schemes=spy, trials=5, **link))
    assert seen[0].user_noise_power == pytest.approx([3, 11])
    assert seen[0].user_interference_power == pytest.approx([1, 0.1])
    assert (seen[0].noise_power, seen[0].interference_power) == pytest.approx((11, 1))


def test_a_scheme_in_numpy_uses_the_threads():
    both, met = threading.Barrier(2), threading.Event()

    def transmit(H, u, context):
        if not met.is_set():
            both.wait(60)  # It passes only if two calls are under way at once.
            met.set()
        x = u @ np.linalg.pinv(H).mT
        return vp.Transmission.scaled(x, context.power, receiver_gain=np.ones(u.shape))

    H, u = draw(0, 20_000, 2, 3, QAM)
    tx = vp.precode(H, u, scheme(transmit), QAM, threads=2)
    assert np.allclose(tx.x, vp.precode(H, u, "zf", QAM).x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_power": [1, 2, 3]}, r"noise_power has shape \(3,\) for 2 users"),
        ({"noise_power": [1, -2]}, "noise_power is -2"),
        ({"energy_channels": np.ones((1, 3))}, r"energy_channels has shape \(1, 3\)"),
        ({"energy_channels": np.ones((1023, 2))}, "at most 1022"),
        ({"energy_channels": [[1, np.nan]]}, r"energy_channels\[0, 1\] is NaN"),
        ({"energy_channels": np.ones((1, 2)), "energy_needs": [1, 1]}, "for 3 devices"),
        ({"energy_needs": [0, 0]}, "energy_needs is 0 for every device"),
    ],
)
def test_bad_lists(options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.precode(np.eye(2), [1 + 1j, 1 - 1j], "zf", QAM, **options)
