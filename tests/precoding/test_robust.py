"""`robust` on the regularised schemes."""

import itertools

import numpy as np
import pytest
from agreement import assert_near
from oracles import draw, received, squared

import vpswipt as vp
from vpswipt.precoding import as_scheme

QAM = vp.QAM(16)
BOTH = pytest.mark.parametrize("name", ["rzf", "mmse-vp"])


def assert_is_unit_noise_design(tx, H, u, noises, power, r=0.0):
    """Against the textbook's formulas, on rows that are divided by the root of their noises."""
    roots = np.sqrt(noises) * np.ones(u.shape)
    rows = H / roots[..., None]
    inverse = np.linalg.inv(rows @ rows.conj().mT + 3 / power / (1 + r**2) * np.eye(3))
    F, s = rows.conj().mT @ inverse, u + 8 * tx.offsets
    x = (F @ s[..., None])[..., 0]
    scale = np.sqrt(power / squared(x))[:, None]
    own = 1 if tx.modulo else np.einsum("nkm,nmk->nk", rows, F).real
    assert np.allclose(tx.x, scale * x) and np.allclose(tx.receiver_gain * scale * own * roots, 1)
    if tx.modulo:
        near = s[:, None] + 8 * np.array([*itertools.product([0, 1, -1, 1j, -1j], repeat=3)])
        costs = np.einsum("nik,nkj,nij->ni", near.conj(), inverse, near).real
        assert (costs.min(axis=1) >= costs[:, 0] * (1 - 1e-9)).all()


@BOTH
@pytest.mark.parametrize(("t", "r"), [(0, 0), (0.1, 0.2)])
def test_each_row_is_divided_by_the_root_of_its_noise_and_distortion(name, t, r):
    (H, u), noise = draw(0, 50, 3, 4, QAM), np.array([0.1, 1, 7])
    tx = vp.precode(H, u, f"{name}:robust=true", 16, 50.0, noise, transmit_evm=t, receive_evm=r)
    distortion = (t**2 + r**2 * tx.modulo) * squared(H) * 50 / 4
    assert_is_unit_noise_design(tx, H, u, noise + distortion, 50, r)


@BOTH
def test_it_counts_each_trials_own_interference(name):
    (H, u), each = draw(0, 50, 3, 3, QAM), np.random.default_rng(1).uniform(0, 9, (50, 3))
    context = vp.Context(QAM, 50.0, 2.0, 9.0, trial_interference_power=each)
    tx = as_scheme(f"{name}:robust=true").transmit(H, u[:, None], context)
    first = {
        key: getattr(tx, key)[:, 0] for key in ("x", "offsets", "gamma", "exact", "receiver_gain")
    }
    assert_is_unit_noise_design(vp.Transmission(**first, modulo=tx.modulo), H, u, 2 + each, 50)


@BOTH
def test_under_a_ceiling_it_is_the_plain_scheme_on_the_divided_rows(name):
    (H, u), noise = draw(0, 50, 3, 4, QAM), np.array([0.1, 1, 7])
    tx = vp.precode(H, u, f"{name}:robust=true", 16, 50.0, noise, antenna_limit=0.5)
    plain = vp.precode(H / np.sqrt(noise)[:, None], u, name, 16, 50.0, antenna_limit=0.5)
    assert np.allclose(tx.x, plain.x) and (abs(tx.x) ** 2).max() <= 0.5 * 50 / 4 * (1 + 1e-9)
    assert np.allclose(tx.receiver_gain * np.sqrt(noise), plain.receiver_gain)


@BOTH
@pytest.mark.parametrize("noise", [[0, 0, 0], [0, 1, 5]])
def test_a_user_without_noise_gets_its_symbol(name, noise):
    H, u = draw(0, 200, 3, 3, QAM)
    tx = vp.precode(H, u, f"{name}:robust=true", 16, 50.0, noise)
    error = abs(tx.receiver_gain * received(H, tx) - u - 8 * tx.offsets)
    assert tx.exact.all() and error[:, np.equal(noise, 0)].max() < 1e-3


@BOTH
def test_a_singular_channel_is_served(name):
    (H, u), noise = draw(0, 20, 3, 3, QAM), np.array([0.1, 1, 7])
    H[:, 2] = 2j * H[:, 0]
    assert_is_unit_noise_design(
        vp.precode(H, u, f"{name}:robust=true", 16, 50, noise), H, u, noise, 50
    )
    with pytest.warns(vp.ResultWarning, match="larger regulariser"):
        tx = vp.precode(H, u, f"{name}:robust=true", 16, 50, 0)
    assert np.allclose(squared(tx.x), 50) and np.isfinite(tx.receiver_gain).all()


def test_the_key_is_quiet_and_only_true_or_false():
    assert [str(vp.RZF()), str(vp.MMSEVP(width=4))] == ["rzf", "mmse-vp:width=4"]
    assert as_scheme(str(vp.MMSEVP(robust=np.True_))) == vp.MMSEVP(robust=True) != vp.MMSEVP()
    for text in "rzf:robust=1", "mmse-vp:robust=yes", "mmse-vp:robust=0":
        with pytest.raises(vp.InputError, match="give true or false"):
            as_scheme(text)
    with pytest.raises(vp.InputError, match="width"):
        vp.MMSEVP(width=0, robust=True)


def test_the_reference_values_under_csi_error():
    schemes = ["rzf", "mmse-vp", "rzf:robust=true", "mmse-vp:robust=true"]
    link = {"users": 3, "antennas": 4, "path_loss_db": [0, 6, 9.5], "block_length": 64}
    results = vp.simulate(
        vp.Scenario(schemes=schemes, csi_error=0.2, power_db=40, trials=8000, **link)
    )
    # The reference has two decimals, and a block's SER has a deviation below 0.15.
    error = np.hypot(0.01 / np.sqrt(12), 0.15 / np.sqrt(8000))
    assert_near(results.ser.values[:, 0], [0.23, 0.29, 0.12, 0.10], error)
