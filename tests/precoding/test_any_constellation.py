"""Every scheme under PSK, a user's points and any τ, against brute force."""

import itertools

import cvxpy as cp
import numpy as np
import oracles
import pytest

import vpswipt as vp
from vpswipt.precoding import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

SETS = {
    "bpsk": vp.PSK(2),
    "8-psk": vp.PSK(8),
    "4-qam, tight": vp.QAM(4, tau=2.3),
    "16-qam, wide": vp.QAM(16, tau=11.3),
    "with zero": vp.Constellation([0, 0.013, 0.004 + 0.011j, -0.009 + 0.002j]),
    "on and off": vp.Constellation([0, 500]),
}
each_set = pytest.mark.parametrize("qam", SETS.values(), ids=SETS)


def draw(qam, count, users, antennas):
    rng = np.random.default_rng(users)
    H = rng.standard_normal((count, users, antennas, 2)) @ [1, 1j] / np.sqrt(2)
    return H, qam.random_symbols((count, users), rng)


def candidates(qam, u, bound):
    """(N, L, K): every u + τl in a box."""
    steps = [complex(*x) for x in itertools.product(range(-bound, bound + 1), repeat=2)]
    return u[:, None] + qam.tau * np.array(list(itertools.product(steps, repeat=u.shape[1])))


def gammas(H, s):
    return np.sum(abs(s @ np.linalg.pinv(H).mT) ** 2, axis=-1)


@each_set
@pytest.mark.parametrize("users", [1, 2, 4, 12])
def test_vp_finds_the_closest_point(qam, users):
    H, u = draw(qam, 12, users, users)
    tx = vp.precode(H, u, "vp", qam)
    assert tx.exact.all()
    for F, own, gamma in zip(np.linalg.inv(H), u, tx.gamma, strict=True):
        basis = qam.tau * np.block([[F.real, -F.imag], [F.imag, F.real]])
        target = -np.r_[(F @ own).real, (F @ own).imag]
        best = np.sum((basis @ oracles.fplll_closest(basis, target) - target) ** 2)
        assert gamma == pytest.approx(best, rel=1e-9, abs=1e-30)


@each_set
@pytest.mark.parametrize("condition", [1e3, 1e7])
def test_what_arrives_is_the_symbol_even_on_a_bad_channel(qam, condition):
    rng = np.random.default_rng(0)
    H = np.array([oracles.with_singular_values(rng, [1, 0.5, 1 / condition], 3) for _ in range(20)])
    u = qam.random_symbols((20, 3), rng)
    for scheme in "vp", "lr-vp", "vp-pareto", "vp-swipt":
        tx = vp.precode(H, u, scheme, qam)
        s, arrived = u + qam.tau * tx.offsets, tx.receiver_gain * (H @ tx.x[..., None])[..., 0]
        room = 1e-15 * condition * (qam.tau + abs(s).max(axis=1, keepdims=True))
        assert (abs(arrived - s) < 30 * room).all()


@each_set
def test_vp_eh_finds_the_best_point_in_its_box(qam):
    H, u = draw(qam, 60, 3, 4)
    v = np.linalg.eigh(H @ H.conj().mT)[1][..., -1]

    def misfit(s):
        return np.sum(abs(s) ** 2, axis=-1) - abs(np.sum(v.conj()[:, None] * s, axis=-1)) ** 2

    found = u + qam.tau * vp.precode(H, u, "vp-eh:max_offset=1", qam).offsets
    best = misfit(candidates(qam, u, 1)).min(axis=1)
    assert misfit(found[:, None])[:, 0] == pytest.approx(best, abs=1e-9 * qam.tau**2)


@each_set
def test_vp_pareto_and_mmse_vp_minimise_their_own_costs(qam):
    H, u = draw(qam, 40, 2, 3)
    gram, s = H @ H.conj().mT, candidates(qam, u, 4)
    forms = {
        "vp-pareto:theta=0.6": np.linalg.inv(gram)
        - 0.6 * np.eye(2) / np.linalg.eigvalsh(gram)[:, -1, None, None],
        "mmse-vp": np.linalg.inv(gram + 2 / 10 * np.eye(2)),
    }
    for scheme, form in forms.items():
        found = u + qam.tau * vp.precode(H, u, scheme, qam, 10.0).offsets
        own, others = (
            np.einsum("nli,nij,nlj->nl", x.conj(), form, x).real for x in (found[:, None], s)
        )
        assert (own[:, 0] <= others.min(axis=1) + 1e-9 * qam.tau**2).all()


@each_set
@pytest.mark.parametrize("kind", SCHEMES, ids=lambda kind: kind.name)
def test_every_scheme_sends_its_power_and_its_symbols(qam, kind):
    H, _ = draw(qam, 9, 2, 8)
    u, power = qam.random_symbols((9, 32, 2), 1), 1e8
    if kind is vp.SLP and type(qam) is vp.Constellation:
        with pytest.raises(vp.InputError, match="slp does not know where the points of a const"):
            vp.precode(H[:, None], u, kind(), qam, power)
        return
    tx = vp.precode(H[:, None], u, kind(), qam, power)
    assert np.sum(abs(tx.x) ** 2, axis=-1).mean(axis=1) == pytest.approx(power, rel=1e-6)
    if kind.name not in ("mrt", "energy-beam", "blind"):
        arrived = tx.x @ H.mT - (0 if tx.known is None else tx.known)
        is_right = qam.detect(tx.receiver_gain * arrived, tx.modulo) == u
        carries = np.ones(u.shape, bool) if tx.carries is None else tx.carries
        assert carries.any() and is_right[carries].all() and tx.receiver_gain[carries].all()


@pytest.mark.parametrize("order", [2, 4, 8, 64])
def test_slp_under_psk_is_the_optimum_within_the_sectors(order):
    qam = vp.PSK(order)
    H, u = draw(qam, 10, 4, 4)
    tx = vp.precode(H, u, "slp", qam)
    assert tx.exact.all() and (tx.gamma < 0.99 * gammas(H, u[:, None])[:, 0]).any()
    arrived = tx.receiver_gain * (H @ tx.x[..., None])[..., 0]
    assert arrived == pytest.approx(u + tx.harmless, abs=1e-9)
    for channel, own, gamma in zip(H, u, tx.gamma, strict=True):
        x = cp.Variable(4, complex=True)
        moved, angle = cp.multiply(channel @ x, 1 / own) - 1, np.pi / order
        within = cp.abs(cp.imag(moved)) * np.cos(angle) <= cp.real(moved) * np.sin(angle)
        best = cp.Problem(cp.Minimize(cp.sum_squares(x)), [within]).solve(cp.CLARABEL)
        assert gamma == pytest.approx(best, rel=1e-5)


def test_tau_changes_nothing_for_a_scheme_without_the_modulo():
    H, u = draw(vp.QAM(16), 50, 4, 4)
    for scheme in "zf", "rzf", "mrt", "slp":
        own, other = (vp.precode(H, u, scheme, qam).x for qam in (16, vp.QAM(16, 6.3)))
        assert other == pytest.approx(own, abs=1e-9)


def test_symbols_may_be_off_by_single_precision_and_no_more():
    H, u = draw(qam := vp.PSK(8), 100, 2, 2)
    exact = vp.precode(H, u, "vp", "psk:order=8")
    assert vp.precode(H, u.astype(np.complex64), "vp", qam).x == pytest.approx(exact.x, abs=1e-5)
    cases = {
        r"u\[0, 0\] .* not in 8-PSK .* unit-energy symbols": u / np.sqrt(qam.energy),
        "off it by rounding only": u.round(3),
        "check the constellation": u * np.exp(1j * np.pi / 8),
        r"u\[99, 1\] is NaN": np.append(u.ravel()[:-1], np.nan).reshape(u.shape),
    }
    for message, symbols in cases.items():
        with pytest.raises(vp.InputError, match=message):
            vp.precode(H, symbols, "vp", qam)
