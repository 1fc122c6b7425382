"""Schemes that send less than P, and that leave symbols without data."""

import types

import numpy as np
import pytest
from scipy import integrate
from scipy.special import erfc

import vpswipt as vp

AWGN = vp.Scenario(channel=[[1]], power_db=[3, 8], block_length=8, trials=2000)
FADING = vp.Scenario(users=1, antennas=1, power_db=10, block_length=4)
POWERS = 10 ** np.array([0.3, 0.8])


def ser(snr):
    return 1 - (1 - erfc(np.sqrt(snr / 2)) / 2) ** 2


def inverting(carries=None, share=1.0, silent=False, **attributes):
    """ZF with a share of P. Idle symbols go out upside down, or if `silent` not at all."""

    def transmit(H, u, context):
        mask = None if carries is None else np.broadcast_to(carries(H, u), u.shape)
        x = (u if mask is None else np.where(mask, u, 0 if silent else -u)) @ np.linalg.pinv(H).mT
        return vp.Transmission.scaled(
            x,
            share * context.power,
            receiver_gain=np.ones(u.shape),
            per_block=attributes.get("whole_blocks", False),
            carries=mask,
        )

    return types.SimpleNamespace(name="mine", transmit=transmit, **attributes)


def first(count):
    return lambda H, u: np.arange(u.shape[1])[:, None] < count


def by_gain(H, u):
    """None of the block in a deep fade, and more of it the better the channel."""
    return np.arange(u.shape[1])[:, None] < np.floor(4 * abs(H) ** 2)


@pytest.mark.parametrize("whole_blocks", [False, True])
def test_less_power_is_a_weaker_link_and_is_noted(whole_blocks):
    mine = inverting(share=0.25, whole_blocks=whole_blocks)
    results = vp.simulate(AWGN.replace(schemes=["zf", mine], metrics="radiated_power"))
    assert results.ser.values[1] == pytest.approx(ser(POWERS / 4))
    for name in "radiated_power", "harvested_power":
        assert results[name].values == pytest.approx(np.array([POWERS, POWERS / 4]))
    assert results.ebn0_db.values == pytest.approx(10 * np.log10([POWERS / 2, POWERS / 8]))
    assert "On average mine sent less than the power P, down to 25%" in results.notes


@pytest.mark.parametrize("scaling", ["block", "mean"])
def test_all_of_the_power_gets_no_note(scaling):
    scenario = AWGN.replace(schemes=inverting(linear=True), qam=16, scaling=scaling)
    assert "less than" not in vp.simulate(scenario).notes


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_nothing_may_be_sent_but_no_more_than_p():
    results = vp.simulate(AWGN.replace(schemes=inverting(share=0.0), metrics="shannon_rate"))
    assert (results.ser == 0.75).all()
    assert not results.harvested_power.any() and not results.shannon_rate.any()
    with pytest.raises(vp.InputError, match=r"'mine' sent a vector of power 1\.01, more than 1"):
        vp.precode([[1]], [1 + 1j], inverting(share=1.01), 4)


@pytest.mark.parametrize("silent", [False, True])
def test_errors_are_over_the_data_and_rates_over_all_the_time(silent):
    mine, snr = inverting(first(2), silent=silent), POWERS * (4 if silent else 1)
    results = vp.simulate(AWGN.replace(schemes=mine, metrics="shannon_rate", cdf=True))
    full = vp.simulate(AWGN.replace(schemes="zf", power_db=10 * np.log10(snr), cdf=True))
    assert results.ser.values[0] == pytest.approx(ser(snr))
    assert results.shannon_rate.values[0] == pytest.approx(np.log2(1 + snr) / 4)
    assert results.rate.values == pytest.approx(full.rate.values / 4)
    for name in "ber", "outage", "user_ser", "ser_high", "ser_low":
        assert results[name].values == pytest.approx(full[name].values, rel=1e-6)
    if silent:  # Otherwise the SINR lies on a level, and rounding decides.
        assert results.sinr_cdf.values == pytest.approx(full.sinr_cdf.values)
    assert results.ebn0_db.values[0] == pytest.approx(10 * np.log10(POWERS / 2 * 4))


def test_a_block_in_slices_may_mark_only_some_of_them(monkeypatch):
    def transmit(H, u, context):
        high = u.real > 0
        tx = inverting(lambda H, u: high).transmit(H, u, context)
        return inverting().transmit(H, u, context) if high.all() else tx

    scenario = AWGN.replace(schemes=types.SimpleNamespace(name="mine", transmit=transmit), trials=1)
    whole = vp.simulate(scenario)
    monkeypatch.setattr("vpswipt.simulation.trials.transmit._ENTRIES_AT_ONCE", 1)
    sliced = vp.simulate(scenario)
    assert sliced.ser.values[0] == pytest.approx(ser(POWERS))
    assert sliced.rate.values == pytest.approx(whole.rate.values)


@pytest.mark.parametrize("estimator", ["conditional", "counting", "importance"])
def test_the_interval_of_a_ratio_covers(estimator):
    def mean(value):
        parts = [(n / 4, (n + 1) / 4 if n < 4 else 50, n / 4) for n in range(1, 5)]
        return sum(
            c * integrate.quad(lambda g: value(g) * np.exp(-g), a, b)[0] for a, b, c in parts
        )

    truth = mean(lambda g: ser(10 * g)) / mean(lambda g: 1)
    scenario = FADING.replace(schemes=inverting(by_gain), estimator=estimator, trials=4000)
    runs = vp.sweep(scenario, {"seed": range(100)})
    # An interval that holds 95 % of the time has fewer than 87 hits once in 2,000 such tests.
    assert ((runs.ser_low <= truth) & (truth <= runs.ser_high)).sum() >= 87
    assert (runs.ser_high - runs.ser_low).mean() < 2 * 3.92 * runs.ser.std()  # Nor is it vacuous.
    assert abs(runs.ser.mean() - truth) < 4 * runs.ser.std() / 10


@pytest.mark.parametrize("estimator", ["conditional", "importance"])
def test_a_user_without_data_has_no_error_rate_and_meets_no_limit(estimator, tmp_path):
    mine = inverting(lambda H, u: np.array([True, False]))
    link = {"antennas": 4, "power_db": "0:2:30", "trials": 20_000, "estimator": estimator}
    results = vp.simulate(vp.Scenario(schemes=mine, **link))
    idle = results.sel(user=1)
    assert idle.user_ser.isnull().all() and not idle.user_resolved.any()
    assert (idle.user_ser_low == 0).all() and (idle.user_ser_high == 1).all()
    assert results.ser.values == pytest.approx(results.user_ser.values[..., 0])
    assert "Some users got no data from mine" in results.notes
    answer = vp.required_power(results, ser=0.1)
    assert np.isnan(answer.required_power_db.item()) and answer.binding_user.item() == 1
    vp.export(results, "csv", tmp_path / "results.csv")


def test_a_resume_and_an_early_stop_keep_the_ratio(tmp_path):
    scenario = FADING.replace(schemes=inverting(by_gain), trials=50_000, precision=0.04)
    vp.simulate(scenario.replace(trials=1500), out=tmp_path)
    resumed = vp.simulate(scenario, out=tmp_path, resume=True)
    assert resumed.identical(vp.simulate(scenario, 1)) and resumed.stop_reason == "precision"


def test_a_code_fills_the_symbols_that_carry_data():
    coded = AWGN.replace(code="nr-ldpc:rate=0.5", power_db=[1.5, 20], trials=3000)
    results = vp.simulate(coded.replace(schemes=inverting(first(48)), block_length=64))
    short = vp.simulate(coded.replace(schemes="zf", block_length=48, seed=1))
    p = short.bler.values[0, 0]
    assert p > 0.1 and abs(results.bler.values[0, 0] - p) < 4 * np.sqrt(2 * p * (1 - p) / 3000)
    assert results.goodput.values[0] == pytest.approx(0.75 * (1 - results.bler.values[0]))
    assert results.goodput.values[0, 1] == pytest.approx(0.75)


def test_each_user_and_block_may_have_a_length_of_its_own():
    def carries(H, u):
        return np.arange(64)[:, None] < np.where(H[:, None, 0, :1].real > 0, [64, 32], [0, 16])

    link = {"antennas": 4, "power_db": 40, "block_length": 64, "code": "nr-ldpc", "trials": 2000}
    results = vp.simulate(vp.Scenario(schemes=inverting(carries), **link)).squeeze()
    assert not results.user_bler.any() and not results.user_coded_ber.any()
    half = results.user_goodput.values[0]
    assert abs(half - 0.5) < 4 * np.sqrt(0.25 / 2000)
    assert results.user_goodput.values[1] == pytest.approx(0.5 * half + 0.25 * (1 - half))
    assert results.user_bler_high.values == pytest.approx(3.689 / 2000 / np.array([half, 1]), 1e-3)


@pytest.mark.parametrize(
    ("code", "carries", "message"),
    [
        ("nr-ldpc", first(3), "'mine' sends a user data on 3 symbols of a block, .* but k is 3"),
        (vp.NRLDPC(32, 64), first(48), "on 48 symbols .* has n = 64"),
        (vp.NRLDPC(32, 64), None, "on 64 symbols .* has n = 64"),
    ],
)
def test_a_code_that_does_not_fit_them_is_refused(code, carries, message):
    scenario = AWGN.replace(code=code, block_length=64, trials=8, power_db=20)
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(scenario.replace(schemes=inverting(carries)))
    fitting = vp.simulate(scenario.replace(schemes=inverting(first(32))))
    assert fitting.goodput.item() == pytest.approx(0.5)
