"""What a site tells a scheme: noises, needs and weights for each channel, and perhaps no users."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import gaussian
from programs import Relaxation

import vpswipt as vp
from vpswipt.precoding import as_precoder
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.weighted import weighted_beam

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QAM = vp.QAM(4)
TARGETED = ["vp-beam", "zf-beam", "linear-optimum", "time-share"]
WITH_AIM = ["energy-beam", *TARGETED]
CEILINGS = {"ceiling_channels": np.eye(4, dtype=complex), "ceilings": np.linspace(0.1, 0.4, 4)}
RADIOS = {"ideal": {}, "ceilings": CEILINGS, "clipping": {"saturation_power": 0.3}}


def draw(users, tags=9, count=5, length=16):
    """All devices' rows, the users' rows and symbols, and a context."""
    rng = np.random.default_rng(users)
    rows = gaussian(rng, count, users + tags, 4)
    u = QAM.random_symbols((count, length, 2), seed=0)[..., :users]
    return rows, rows[:, :users], u, vp.Context(QAM, 1.0, 1e-5, energy_channels=rows[:, users:])


def send(scheme, H, u, context, threads=None):
    briefing = Briefing.of(context, H, has_aim=True, by_worst=False)
    return as_precoder(scheme).send(H, u, briefing, threads)


def received(rows, tx):
    return (abs(tx.x @ rows.mT) ** 2).mean(axis=1)


def largest_sum(rows, weights):
    return np.linalg.eigvalsh(rows.conj().mT @ (weights[..., None] * rows))[:, -1]


@pytest.mark.parametrize(("devices", "antennas"), [(1, 1), (1, 5), (3, 40), (7, 1), (1024, 8)])
def test_the_weighted_beam_against_lapack(devices, antennas):
    rng = np.random.default_rng(0)
    rows, weights = gaussian(rng, 11, devices, antennas), rng.random((11, devices))
    weights[1], weights[2], weights[3] = 0, np.eye(devices)[-1], np.geomspace(1, 1e-300, devices)
    rows[4], rows[5], rows[6] = 0, 1e-50 * rows[5], 1e50 * rows[6]
    beams = weighted_beam(rows, weights)
    assert np.linalg.norm(beams, axis=1) == pytest.approx(1)
    found = (weights * abs(rows @ beams[..., None])[..., 0] ** 2).sum(axis=1)
    assert found == pytest.approx(largest_sum(rows, weights), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", WITH_AIM)
@pytest.mark.parametrize("radio", RADIOS)
def test_weights_take_the_place_of_the_aim(name, radio):
    """Each channel is served as under the aim "mean", with needs that are the weights' inverses."""
    rows, H, u, context = draw(2)
    weights = 1e3 ** np.random.default_rng(0).random((5, 11))
    weights[1], weights[2] = 1e-250 * np.eye(11)[7], np.geomspace(1e-20, 1e20, 11)
    context = replace(context, **RADIOS[radio])
    tx = send(f"{name}:aim=weakest", H, u, replace(context, energy_weights=weights))
    assert tx.exact.all() and (tx.missed is None or not tx.missed.any())
    for n, own in enumerate(weights / weights.max(axis=1, keepdims=True)):
        needs = 1 / np.where(own > 0, own, np.inf)
        alone = replace(context, energy_channels=rows[[n], 2:], energy_needs=needs)
        wanted = received(rows[[n]], send(f"{name}:aim=mean", H[[n]], u[[n]], alone))[0] @ own
        # The two signals differ in phase, and so in how they add to the data over a short block.
        assert received(rows, tx)[n] @ own == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize("name", WITH_AIM)
def test_without_any_weight_a_channel_gets_the_aim_mean(name):
    rows, H, u, context = draw(0)
    needs, weights = np.random.default_rng(0).random((2, 5, 9))
    needs[:, 0], weights[::2] = 0, 0
    context = replace(context, trial_energy_needs=needs, energy_weights=weights)
    tx = send(f"{name}:aim=weakest", H, u, context)
    meant = np.where(weights.any(axis=1)[:, None], weights, 1 / np.where(needs, needs, np.inf))
    assert (meant * received(rows, tx)).sum(axis=1) == pytest.approx(largest_sum(rows, meant))


@pytest.mark.parametrize("users", [0, 2])
def test_weights_under_ceilings_against_cvxpy(users):
    rows, H, u, context = draw(users, tags=200, count=3)
    weights = 100 ** np.random.default_rng(0).random((3, users + 200))
    context = replace(context, energy_weights=weights, scaling="mean", **CEILINGS)
    scheme = "linear-optimum:sinr_target_db=10" if users else "energy-beam"
    if users:  # Over these symbols, the cross terms of beams and tones vanish as in the mean.
        u = np.broadcast_to((1 + 1j) * 1j ** np.outer(np.arange(4096), [1, 2]), (3, 4096, 2))
    found = (weights * received(rows, send(scheme, H, u, context))).mean(axis=1)
    oracle, ceilings = Relaxation(users + 200, 4, users, "mean", 4), tuple(CEILINGS.values())
    for a, own, value in zip(rows, weights, found, strict=True):
        optimum = oracle.solve(a, 1 / own, 10.0, 1e-5, ceilings=ceilings)
        assert -1e-4 < 10 * np.log10(optimum / value) <= 0.01


@pytest.mark.parametrize("aim", ["mean", "weakest"])
@pytest.mark.parametrize("name", WITH_AIM)
def test_each_channel_has_its_own_needs(name, aim):
    rows, H, u, context = draw(2)
    needs = 100 ** np.random.default_rng(0).random((5, 11))
    needs[range(5), range(5)] = 0
    context, scheme = replace(context, energy_needs=needs[0], **CEILINGS), f"{name}:aim={aim}"
    tx = send(scheme, H, u, replace(context, trial_energy_needs=needs))
    pool = np.min if aim == "weakest" else np.sum
    for n, own in enumerate(needs):
        alone = replace(context, energy_channels=rows[[n], 2:], energy_needs=own)
        wanted = received(rows[[n]], send(scheme, H[[n]], u[[n]], alone))[0]
        found, wanted = (pool(x[own > 0] / own[own > 0]) for x in (received(rows, tx)[n], wanted))
        assert found == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(
    "scheme", [*TARGETED, "rzf", "rzf:robust=true", "mmse-vp", "mmse-vp:robust=true", "vp-budget"]
)
def test_each_channel_has_its_own_noises(scheme):
    _, H, u, context = draw(2, tags=0)
    noises = 1e-5 * 300 ** np.random.default_rng(0).random((5, 2))
    tx = send(scheme, H, u, replace(context, noise_power=noises.max(), trial_noise_power=noises))
    for n, own in enumerate(noises):
        alone = send(scheme, H[[n]], u[[n]], vp.Context(QAM, 1.0, own.max(), user_noise_power=own))
        assert tx.x[n] == pytest.approx(alone.x[0])
        assert tx.receiver_gain[n] == pytest.approx(alone.receiver_gain[0])


@pytest.mark.parametrize("name", WITH_AIM)
@pytest.mark.parametrize("has_weights", [False, True])
def test_threads_change_nothing(name, has_weights):
    _, H, u, context = draw(2, tags=70, count=19)
    needs, weights, noises = 0.1 + np.random.default_rng(0).random((3, 19, 72))
    given = {"trial_energy_needs": needs, "trial_noise_power": 1e-4 * noises[:, :2]}
    context = replace(context, **given, **CEILINGS, energy_weights=weights if has_weights else None)
    one, two = (send(f"{name}:aim=weakest", H, u, context, threads) for threads in (None, 2))
    assert (one.x == two.x).all()


@pytest.mark.parametrize("aim", ["mean", "weakest"])
@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("length", [1, 16])
def test_with_no_users_every_scheme_with_an_aim_sends_the_energy_signal(aim, radio, length):
    rows, H, u, context = draw(0, length=length)
    context = replace(context, **RADIOS[radio])
    as_user = replace(context, energy_channels=rows[:, 1:])
    wanted = send(f"energy-beam:aim={aim}", rows[:, :1], np.ones((5, length, 1), complex), as_user)
    for name in WITH_AIM:
        tx = send(f"{name}:aim={aim}", H, u, context)
        assert received(rows, tx).sum(axis=1) == pytest.approx(
            received(rows, wanted).sum(axis=1), rel=10**0.001 - 1
        )
        assert tx.offsets.shape == tx.receiver_gain.shape == u.shape and tx.exact.all()
        assert tx.missed is None or not tx.missed.any()


@pytest.mark.parametrize("threads", [None, 2])
def test_a_scheme_of_ones_own_may_have_no_users(threads):
    class Matched:
        name = "matched"

        def transmit(self, H, u, context):
            x = np.repeat(context.energy_channels[:, :1].conj(), u.shape[1], axis=1)
            return vp.Transmission.scaled(x, context.power, receiver_gain=np.ones(u.shape))

    rows, H, u, context = draw(0)
    found = received(rows, send(Matched(), H, u, context, threads))
    assert found[:, 0] == pytest.approx(np.linalg.norm(rows[:, 0], axis=1) ** 2)


def test_precode_takes_1024_devices():
    rows, H, u, _ = draw(2, tags=1022, count=1)
    tx = vp.precode(H[0], u[0], "energy-beam:aim=weakest", QAM, energy_channels=rows[0, 2:])
    assert received(rows, replace(tx, x=tx.x[None])).min() == pytest.approx(
        vp.energy_covariance(rows[0])[1]
    )


@pytest.mark.parametrize(
    ("scheme", "given", "message"),
    [
        ("zf", {}, "zf sends only data, and there are no users"),
        ("energy-beam", {"energy_channels": None}, "at least one device"),
        ("energy-beam", {"energy_weights": np.ones((4, 9))}, r"energy_weights has shape \(4, 9\)"),
        ("vp-beam", {"trial_energy_needs": np.ones((5, 8))}, r"give \(5, 9\)"),
        ("energy-beam", {"energy_weights": -np.ones((5, 9))}, "at least 0"),
        ("energy-beam", {"energy_weights": np.full((5, 9), np.nan)}, "finite"),
    ],
)
def test_what_cannot_be_served_is_refused(scheme, given, message):
    _, H, u, context = draw(0)
    with pytest.raises(vp.InputError, match=message):
        send(scheme, H, u, replace(context, **given))
