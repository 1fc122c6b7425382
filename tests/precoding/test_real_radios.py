"""What every scheme must keep, and what those with an aim promise, behind a real radio."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import FOR_ANY_BLOCK, gaussian
from reference.link import modulo_error, plain_error

import vpswipt as vp
from vpswipt.scene.antennas import LinearArray

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")
AIMED = ["energy-beam", "vp-beam", "zf-beam", "linear-optimum"]
EVERY = FOR_ANY_BLOCK + [f"{name}:aim=mean" for name in AIMED[1:]]
EVERY += ["energy-beam:aim=weakest", "time-share:share=0.6,data=vp", "mmse-vp:robust=true"]


def blocks(seed, users, antennas, length, count=12, qam=4):
    rng = np.random.default_rng(seed)
    H = gaussian(rng, count, 1, users, antennas) * 10 ** -rng.uniform(0, 0.5, (users, 1))
    return H, vp.QAM(qam).random_symbols((count, length, users), rng)


def pattern(x, spacing=0.5):
    """Each block's most in any of 2001 directions."""
    phases = 2 * np.pi * spacing * np.linspace(-1, 1, 2001)
    steering = np.exp(1j * phases[:, None] * np.arange(x.shape[-1]))
    return (abs(x @ steering.T) ** 2).mean(axis=-2).max(axis=-1)


class Spy:
    """An amplifier that keeps what it is given."""

    name = "spy"

    def __init__(self):
        self.seen = []

    def __call__(self, x):
        self.seen.append(x)
        return x


class Loud:
    """A scheme of one's own that heeds no ceiling."""

    name, depends_on_power = "loud", False

    def transmit(self, H, u, context):
        return vp.Transmission.scaled(u @ H.conj(), context.power, receiver_gain=np.ones(u.shape))


@pytest.mark.parametrize("scheme", [*EVERY, pytest.param(Loud(), id="loud")], ids=str)
@settings(max_examples=6)
@given(
    seed=st.integers(0, 999),
    users=st.integers(1, 3),
    spare=st.integers(0, 2),
    length=st.sampled_from([1, 3, 16]),
    each=st.sampled_from([None, 0.01, 1, 1.5]),
    eirp_db=st.sampled_from([-40, -3, 0, 3]),
    spacing=st.sampled_from([0.2, 0.5, 0.8]),
    csi_error=st.sampled_from([0, 0.05]),
)
def test_no_block_passes_a_ceiling_on_its_way_into_the_amplifier(
    scheme, seed, users, spare, length, each, eirp_db, spacing, csi_error
):
    spy, antennas = Spy(), users + spare
    link = {"users": users, "antennas": antennas, "block_length": length, "csi_error": csi_error}
    link |= {"channel": vp.Rician(1, spacing=spacing), "seed": seed, "energy_users": seed % 2}
    limits = {"antenna_limit": each, "eirp_limit_dbm": 66 + eirp_db, "transmit_gain_db": 6}
    vp.simulate(vp.Scenario(schemes=scheme, power_db=30, amplifier=spy, trials=8, **link, **limits))
    (x,) = spy.seen
    powers = (abs(x) ** 2).mean(axis=1)
    assert (powers.sum(axis=1) <= 1000 * (1 + 1e-9)).all() and powers.any(axis=1).all()
    assert (powers <= (each or np.inf) * 1000 / antennas * (1 + 1e-9)).all()
    assert (pattern(x, spacing) <= 1000 * 10 ** ((eirp_db + 0.1) / 10)).all()


@pytest.mark.parametrize("spacing", [0.05, 0.2, 0.45, 0.5, 1.3])
@pytest.mark.parametrize("antennas", [2, 5, 8])
def test_no_beam_that_keeps_the_directions_gains_a_tenth_of_a_db_between_them(antennas, spacing):
    rows = LinearArray(antennas, spacing).directions()
    phases = 2 * np.pi * spacing * np.random.default_rng(0).uniform(-1, 1, (200, 1, 1))
    phases[:40] = 2 * np.pi * spacing * np.linspace(0.96, 1, 40)[:, None, None]
    between = np.exp(1j * phases * np.arange(antennas))
    _, most = vp.energy_covariance(between, ceiling_channels=rows, ceilings=1e-7)
    assert most.min() > 0.997e-7 and most.max() < 10**0.01 * 1e-7


RADIOS = [
    {"antenna_limit": 1},
    {"eirp_limit_dbm": 70},
    {"eirp_limit_dbm": 62, "antenna_limit": 0.15},
    {"saturation_power": 5000},
    {"saturation_power": 1000, "antenna_limit": 1.2},
    {"transmit_evm": 0.03, "receive_evm": 0.05},
    {"transmit_evm": 0.05, "receive_evm": 0.02, "saturation_power": 5000, "eirp_limit_dbm": 72},
    {"ceiling_channels": [[1, 1j, 0, -1]], "ceilings": 1.0},
]


@pytest.mark.parametrize("radio", RADIOS, ids=str)
@pytest.mark.parametrize("aim", ["weakest", "mean"])
@pytest.mark.parametrize("scheme", ["vp-beam", "zf-beam"])
@pytest.mark.parametrize(("users", "length", "qam"), [(3, 32, 4), (2, 5, 16)])
def test_every_block_that_is_not_missed_meets_its_target(radio, aim, scheme, users, length, qam):
    H, u = blocks(users, users, 4, length, 200, qam)
    tx = vp.precode(H, u, f"{scheme}:ser_target=1e-3,aim={aim}", qam, 1e4, **radio)
    x, H = tx.x, H[:, 0]
    assert (abs(x) ** 2).max() <= radio.get("saturation_power", np.inf) * (1 + 1e-9)
    arrived = x @ H.mT
    noise = 1 + radio.get("receive_evm", 0) ** 2 * (abs(arrived) ** 2).mean(axis=1)
    noise += radio.get("transmit_evm", 0) ** 2 * (abs(x) ** 2 @ abs(H.mT) ** 2).mean(axis=1)
    tau = vp.QAM(qam).tau
    seen = tx.receiver_gain * (arrived - (0 if tx.known is None else tx.known))
    assert np.allclose(seen, u + tau * tx.offsets, rtol=0, atol=1e-8)
    variance = tx.receiver_gain[:, 0] ** 2 * noise
    if tx.modulo:
        ser = modulo_error(tau, variance)
    else:
        points = np.broadcast_to(vp.QAM(qam).points, (*variance.shape, qam)).copy()
        ser = plain_error(points, tau, variance[..., None]).mean(axis=-1)
    met = ~tx.missed[:, 0]
    assert met.mean() > 0.5 and ser[met].max() <= 1e-3 * (1 + 1e-4)
    assert (ser[~met].max(axis=1) > 1e-3).all()
    assert length < 16 or np.median(ser[met]) > 2e-4  # Nor is power wasted on a long block's data.


@pytest.mark.parametrize("scheme", AIMED)
@pytest.mark.parametrize("aim", ["weakest", "mean"])
def test_designing_within_a_ceiling_beats_backing_off(scheme, aim):
    H, u = blocks(0, 2, 6, 32, 200)
    free, within = (
        vp.precode(H, u, f"{scheme}:aim={aim}", 4, 1e5, antenna_limit=limit).x
        for limit in (None, 1)
    )
    free = free / np.sqrt(6e-5 * (abs(free) ** 2).mean(axis=1).max(axis=1))[:, None, None]
    value = np.min if aim == "weakest" else np.mean
    before, after = (value((abs(x @ H[:, 0].mT) ** 2).mean(axis=1), axis=1) for x in (free, within))
    assert (abs(within) ** 2).mean(axis=1).max() <= 1e5 / 6 * (1 + 1e-9)
    assert after.mean() > 1.3 * before.mean()


def test_a_spare_antenna_keeps_the_data_from_a_spared_receiver_in_a_mean_scaling_too():
    H, u = blocks(0, 2, 3, 2000, 4)
    spared, context = np.array([[1, 1j, -1]]), {"qam": vp.QAM(4), "power": 1e4, "scaling": "mean"}
    context |= {"ceiling_channels": spared, "ceilings": np.array([1e-2])}
    tx = vp.ZFBeam(1e-3).transmit(H[:, 0], u, vp.Context(**context))
    assert not tx.missed.any() and (abs(tx.x @ spared.T) ** 2).mean(axis=1).max() <= 1e-2 * 1.000001
    assert np.allclose(tx.receiver_gain * (tx.x @ H[:, 0].mT - tx.known), u)


def test_in_precode_any_scheme_is_scaled_down_block_by_block():
    H, u = blocks(0, 2, 4, 8)
    free = vp.precode(H, u, "vp", 4, 10.0).with_block_scaling()
    tx = vp.precode(H, u, "vp", 4, 10.0, eirp_limit_dbm=43, transmit_gain_db=3, antenna_limit=1)
    used = np.maximum(pattern(free.x) / 10, (abs(free.x) ** 2).mean(axis=1).max(axis=1) / 2.5)
    assert tx.x == pytest.approx(free.x / np.sqrt(used)[:, None, None], rel=0.01)
    assert np.allclose(tx.receiver_gain * (tx.x @ H[:, 0].mT), u + 4 * tx.offsets)


def test_many_users_are_designed_again_as_few_are():
    H, u = blocks(0, 12, 16, 4, 9)
    tx = vp.precode(H, u, "vp-beam", 4, 1e6, receive_evm=0.03, antenna_limit=1.5)
    assert not tx.missed.any() and tx.exact.all()
    assert np.allclose(tx.receiver_gain * (tx.x @ H[:, 0].mT), u + 4 * tx.offsets)


def test_the_regulariser_counts_the_distortion():
    H, u = blocks(0, 3, 3, 1)
    t, r = 0.1, 0.2
    xi = (3 / 100 + t**2 * (abs(H) ** 2).sum(axis=(2, 3), keepdims=True) / 3) / (1 + r**2)
    x = (H.conj().mT @ np.linalg.solve(H @ H.conj().mT + xi * np.eye(3), u[..., None]))[..., 0]
    tx = vp.precode(H, u, "rzf", 4, 100.0, transmit_evm=t, receive_evm=r)
    assert np.allclose(tx.x, 10 * x / np.linalg.norm(x, axis=-1, keepdims=True))


def test_vp_budget_keeps_its_budget_under_distortion():
    link = vp.Scenario(schemes=["vp", "vp-budget:ser_budget=1e-3"], power_db=60, trials=20_000)
    results = vp.simulate(link.replace(transmit_evm=0.02, receive_evm=0.02)).squeeze()
    assert results.ser[1] < results.ser[0] + 1e-3
    assert results.harvested_power[1] > 1.1 * results.harvested_power[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transmit_evm": 3}, "transmit_evm is 3; .* 0.03 for 3 %"),
        ({"receive_evm": -30}, "receive_evm is -30; .* 0.032 for -30 dB"),
        ({"antenna_limit": 0}, "antenna_limit is 0"),
        ({"saturation_power": -1}, "saturation_power is -1"),
        ({"ceiling_channels": np.ones((3, 1, 2)), "ceilings": 1}, "hold for the whole batch"),
    ],
)
def test_bad_radios(options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.precode(np.eye(2), [1 + 1j, 1 - 1j], "vp-beam", 4, **options)
