"""What `time-share` sends, block by block."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from oracles import gaussian, squared
from reference.link import modulo_error, plain_error

import vpswipt as vp
from vpswipt.precoding.batches import arrays_of

pytestmark = pytest.mark.filterwarnings("ignore:.*could not meet its target")


def blocks(count, length, users=3, antennas=4, qam=16):
    rng = np.random.default_rng(0)
    H = gaussian(rng, count, 1, users, antennas) * np.geomspace(1, 0.4, users)[:, None]
    return H, vp.QAM(qam).random_symbols((count, length, users), rng)


def ser_of(tx, noise, qam=16):
    """Each block's and user's, over all the constellation."""
    variance, tau = tx.receiver_gain[:, 0] ** 2 * noise, vp.QAM(qam).tau
    if tx.modulo:
        return modulo_error(tau, variance)
    points = np.broadcast_to(vp.QAM(qam).points, (*variance.shape, qam)).copy()
    return plain_error(points, tau, variance[..., None]).mean(axis=-1)


@pytest.mark.parametrize("data", ["zf", "vp"])
def test_the_data_gets_just_its_target_and_the_energy_signal_all_the_rest(data):
    (H, u), noise, power = blocks(300, 20), np.array([1, 2, 0.5]), 150
    tx = vp.precode(H, u, vp.TimeShare(0.3, data, 1e-3), 16, power, noise)
    met, H = ~tx.missed[:, 0], H[:, 0]
    assert 0.1 < met.mean() < 0.99 and tx.modulo == (data == "vp") and tx.exact.all()
    assert tx.carries[:, :6].all() and not tx.carries[:, 6:].any()
    assert squared(tx.x).mean(axis=1) == pytest.approx(power, rel=1e-12)
    assert ser_of(tx, noise)[met] == pytest.approx(1e-3, rel=1e-6)
    assert (ser_of(tx, noise)[~met] > 1e-3).all() and not tx.x[~met, 6:].any()

    rows, s = H * tx.receiver_gain[:, 0, :, None], (u + 8 * tx.offsets)[:, :6]
    assert np.allclose(tx.x[:, :6], s @ np.linalg.pinv(rows).mT)
    steps = np.array([*itertools.product([0, 1, -1, 1j, -1j], repeat=3)])
    others = squared((s[:, :, None] + 8 * steps) @ np.linalg.pinv(rows).mT[:, None]).min(axis=2)
    assert (others >= squared(tx.x[:, :6]) * (1 - 1e-9)).all() == (data == "vp")


def test_the_tones_are_orthogonal_over_their_own_part():
    # These tags need two beams of equal power.
    H, G = np.eye(2), np.array([[1, 1], [1, -1], [1, 1j], [1, -1j]]) / np.sqrt(2)
    u = vp.QAM(4).random_symbols((12, 2), seed=0)
    tx = vp.precode(H, u, "time-share:share=0.4,sinr_target_db=10", 4, 100.0, energy_channels=G)
    e, left = tx.x[5:], (12 * 100 - 5 * 2 * 10) / 7
    assert e.T @ e.conj() / 7 == pytest.approx(np.eye(2) * left / 2, abs=0.01 * left)
    spectrum = squared(np.fft.fft(e * np.exp(-2j * np.pi * 0.618 * np.arange(7))[:, None], axis=0))
    assert spectrum[:2].sum() == pytest.approx(spectrum.sum())


RADIOS = [
    {"antenna_limit": 1},
    {"eirp_limit_dbm": 68},
    {"saturation_power": 3000},
    {"saturation_power": 4000, "antenna_limit": 0.9},
    {"transmit_evm": 0.03, "receive_evm": 0.05},
    {"transmit_evm": 0.02, "receive_evm": 0.02, "saturation_power": 5000, "eirp_limit_dbm": 72},
    {"ceiling_channels": [[1, 1j, 0, -1]], "ceilings": 1.0},
]


@pytest.mark.parametrize("radio", RADIOS, ids=str)
@pytest.mark.parametrize("keys", ["data=zf,aim=mean", "data=vp,aim=weakest"])
def test_behind_a_real_radio_a_block_meets_its_target_or_is_missed(radio, keys):
    H, u = blocks(100, 16)
    tx = vp.precode(H, u, f"time-share:ser_target=1e-3,{keys}", 16, 1e4, **radio)
    x, H = tx.x, H[:, 0]
    assert (abs(x) ** 2).max() <= radio.get("saturation_power", np.inf) * (1 + 1e-9)
    assert squared(x).mean(axis=1).max() <= 1e4 * (1 + 1e-9) and tx.exact.all()
    arrived = x @ H.mT
    assert np.allclose((tx.receiver_gain * arrived)[:, :8], (u + 8 * tx.offsets)[:, :8])
    noise = 1 + radio.get("receive_evm", 0) ** 2 * (abs(arrived) ** 2).mean(axis=1)
    noise += radio.get("transmit_evm", 0) ** 2 * (abs(x) ** 2 @ abs(H.mT) ** 2).mean(axis=1)
    ser, met = ser_of(tx, noise), ~tx.missed[:, 0]
    assert met.mean() > 0.5 and ser[met].max() <= 1e-3 * (1 + 1e-4) and np.median(ser[met]) > 5e-4
    assert (ser[~met].max(axis=1) > 1e-3).all()


@pytest.mark.parametrize("aim", ["weakest", "mean"])
@pytest.mark.parametrize("saturation", [np.inf, 1200])
def test_the_energy_part_is_the_best_within_what_the_data_leaves(aim, saturation):
    H, u = blocks(6, 16, users=2)
    radio = {"antenna_limit": 1.1} | ({"saturation_power": saturation} if saturation < 1e9 else {})
    tx = vp.precode(H, u, f"time-share:share=0.75,ser_target=0.01,aim={aim}", 16, 1500, **radio)
    assert (abs(tx.x) ** 2).mean(axis=1).max() <= 1.1 * 1500 / 4 * (1 + 1e-9)
    attained = 0
    for rows, x in zip(H[:, 0], tx.x / np.sqrt(1500), strict=True):
        spent, X = (abs(x[:12]) ** 2).sum(axis=0), cp.Variable((4, 4), hermitian=True)
        each, heard = cp.real(cp.diag(X)), cp.real(cp.diag(rows @ X @ rows.conj().T))
        limits = [X >> 0, 4 * cp.sum(each) <= 16 - spent.sum(), 4 * each <= 16 * 1.1 / 4 - spent]
        limits.append(each <= min(saturation / 1500, 10))
        goal = cp.min(heard) if aim == "weakest" else cp.sum(heard)
        best = cp.Problem(cp.Maximize(goal), limits).solve(cp.CLARABEL)
        found = (abs(x[12:] @ rows.T) ** 2).mean(axis=0)
        found = found.min() if aim == "weakest" else found.sum()
        # The program limits each antenna's mean, and only a single beam has no peaks above that.
        powers = np.linalg.eigvalsh(X.value)
        is_attainable = saturation == np.inf or powers[-2] < 1e-4 * powers[-1]
        assert (-0.02 if is_attainable else -np.inf) < 10 * np.log10(found / best) < 0.02
        attained += is_attainable
    assert attained >= 4


def test_an_antenna_that_the_data_uses_up_leaves_the_others_to_the_energy_signal():
    u, scheme = vp.QAM(4).random_symbols((8, 1), seed=0), "time-share:sinr_target_db=22"
    tx = vp.precode(
        [[1, 0]],
        u,
        scheme,
        4,
        100.0,
        antenna_limit=1,
        energy_channels=[[0, 1]],
        energy_needs=[0, 1],
    )
    assert tx.missed.all() and (abs(tx.x) ** 2).mean(axis=0) == pytest.approx([50, 50], rel=3e-3)


def test_tones_that_beat_are_flattened_and_not_backed_off():
    H, u = blocks(60, 32, users=1)
    G = gaussian(np.random.default_rng(1), 60, 1, 8, 4)
    rows = np.concatenate([H, G], axis=2)[:, 0]
    tx = vp.precode(H, u, "time-share", 16, 1e6, energy_channels=G, saturation_power=5e5)
    X, bound = vp.energy_covariance(rows, ceiling_channels=np.eye(4), ceilings=0.25)
    powers, modes = np.linalg.eigh(2e6 * X)
    tones = np.exp(2j * np.pi * np.outer(np.arange(16), np.arange(4)[::-1]) / 16)
    e = tones * np.sqrt(abs(powers))[:, None] @ modes.mT
    e *= np.sqrt(5e5) / abs(e).max(axis=(1, 2), keepdims=True)
    ours, backed_off = ((abs(z @ rows.mT) ** 2).mean(axis=1).min(axis=1) for z in (tx.x[:, 16:], e))
    assert (abs(tx.x) ** 2).max() <= 5e5 * (1 + 1e-9) and ours.mean() > 1.2 * backed_off.mean()
    assert 0.9 < ours.mean() / (2e6 * bound.mean()) < 1


@pytest.mark.parametrize("data", ["zf", "vp"])
def test_a_share_of_one_is_the_plain_scheme_with_one_scale(data):
    H, u = blocks(20, 5)
    tx = vp.precode(H, u, f"time-share:share=1,data={data}", 16, 1e4)
    plain = vp.precode(H, u, data, 16, 1e4).with_block_scaling()
    assert tx.carries.all() and np.allclose(tx.x, plain.x)
    assert np.allclose(tx.receiver_gain, plain.receiver_gain)


def test_a_block_does_not_depend_on_its_neighbours_or_on_threads():
    H, u = blocks(400, 6)
    radio = {"antenna_limit": 1.2, "saturation_power": 600, "transmit_evm": 0.03}
    whole = vp.precode(H, u, "time-share:data=vp", 16, 1e3, threads=2, **radio)
    part = vp.precode(H[3:20], u[3:20], "time-share:data=vp", 16, 1e3, threads=1, **radio)
    for name, array in arrays_of(part).items():
        assert np.array_equal(getattr(whole, name)[3:20], array), name


def test_a_search_of_fixed_effort_is_marked_and_a_cut_one_reported():
    H, u = blocks(20, 4, users=8, antennas=8)
    tx = vp.precode(H, u, "time-share:data=vp,width=2", 16, 1e5)
    assert np.array_equal(tx.offsets[:, :2], vp.precode(H, u[:, :2], "vp:width=2", 16).offsets)
    assert (tx.status == vp.Status.APPROXIMATE).all()
    with pytest.warns(vp.ResultWarning, match="max_nodes"):
        tx = vp.precode(H, u, "time-share:data=vp", 16, 1e5, max_nodes=1)
    assert not tx.exact[:, :2].all() and tx.exact[:, 2:].all()


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ("time-share:share=0", r"share is 0.*\(0, 1\]"),
        ("time-share:share=1.5", "share is 1.5"),
        ("time-share:data=rzf", "data is 'rzf'"),
        ("time-share:width=4", "data=zf has no search"),
        ("time-share:share=0.1", "0 of a block's 4 vectors"),
    ],
)
def test_bad_keys(scheme, message):
    with pytest.raises(vp.InputError, match=message):
        vp.precode(*blocks(1, 4), scheme, 16)


def test_its_string_has_the_keys_in_order():
    assert str(vp.TimeShare()) == "time-share:share=0.5,data=zf,ser_target=0.0001,aim=weakest"
