import itertools

import numpy as np
import pytest
from agreement import assert_near
from oracles import gaussian
from scipy.special import ndtr

import vpswipt as vp
from vpswipt.precoding import SCHEMES, as_precoder


def test_zf_on_one_antenna_is_the_textbooks_16_qam():
    scenario = vp.Scenario(channel=[[1]], qam=16, schemes="zf", power_db=14, trials=200_000)
    tails = ndtr(-np.sqrt(10**1.4 / 5) * np.array([1, 3, 5]))
    ber = (3 * tails[0] + 2 * tails[1] - tails[2]) / 4
    assert ber == pytest.approx(9.38e-3, rel=1e-3)
    # Each axis has the BER Q or Q/2, by its symbol.
    spread = tails[0] / 4 / np.sqrt(2 * scenario.trials)
    assert_near(vp.simulate(scenario.replace(scaling="mean")).ber, ber, spread)
    assert vp.simulate(scenario).ber.item() == pytest.approx(1.06e-2, rel=0.01)


class Sent:
    """Keeps what a run sends."""

    name, unit = "sent", "W"

    def __call__(self, arrival):
        self.x, self.u = arrival.x, arrival.symbols
        return np.zeros(len(arrival.x))


LINEAR = [kind.name for kind in SCHEMES if as_precoder(kind.name).linear]


@pytest.mark.parametrize("power_db", [5, 35])
@pytest.mark.parametrize("scheme", [x for x in LINEAR if x != "blind"])  # Its vector is random.
def test_one_matrix_serves_all_symbols_and_their_mean_power_is_p(scheme, power_db):
    H, sent = gaussian(np.random.default_rng(0), 3, 4), Sent()
    scenario = vp.Scenario(channel=H, energy_users=1, qam=16, block_length=2, power_db=power_db)
    vp.simulate(scenario.replace(schemes=scheme, scaling="mean", metrics=[sent], trials=200), 1)
    every = np.array([(*u, 1) for u in itertools.product(vp.QAM(16).points, repeat=2)])
    powers = []
    for t in range(2):
        inputs = np.column_stack([sent.u[:, t], np.ones(200)])
        affine = np.linalg.lstsq(inputs, sent.x[:, t])[0]
        assert inputs @ affine == pytest.approx(sent.x[:, t])
        powers.append(np.sum(abs(every @ affine) ** 2, axis=1).mean())
    assert np.mean(powers) == pytest.approx(10 ** (power_db / 10), rel=1e-9)


@pytest.mark.parametrize("scheme", sorted({kind.name for kind in SCHEMES} - set(LINEAR)))
def test_it_is_refused_for_the_others(scheme):
    assert {"zf", "rzf", "mrt"} <= set(LINEAR) and "slp" not in LINEAR
    with pytest.raises(vp.InputError, match=f"scaling is 'mean'.* {scheme} is not"):
        vp.Scenario(schemes=["zf", scheme], scaling="mean")
