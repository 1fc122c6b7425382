"""`vp-pareto` and `vp-budget`."""

import numpy as np
import pytest
from oracles import (
    draw,
    ellipsoid,
    fplll_closest,
    gamma,
    gaussian,
    received,
    squared,
    strongest_mode,
)
from scipy.optimize import brentq
from scipy.special import erfc

from vpswipt import QAM, Context, InputError, ResultWarning, VPBudget, VPPareto, precode
from vpswipt.lattice.search import Limits
from vpswipt.precoding.budget.branch_and_bound import improve
from vpswipt.simd.threads import new_flag

WITHIN = 10**0.001  # 0.01 dB


def gamma_star(budget, snr):
    """For budgets so small that only the nearest boundaries count."""
    return snr * brentq(lambda v: 1 - (1 - erfc(v**-0.5)) ** 2 - budget, 1e-3, 1, xtol=1e-15)


@pytest.mark.parametrize("theta", [0, 0.3, 0.9, 0.9999])
@pytest.mark.parametrize("users", [1, 2, 5])
def test_pareto_equals_fplll(users, theta):
    H, u = draw(users, 10, users, users + 1, QAM(16))
    tx = precode(H, u, VPPareto(theta), 16)
    for n, G in enumerate(H @ H.conj().mT):
        form = np.linalg.inv(G) - theta / strongest_mode(H[n])[0] * np.eye(users)
        R = np.linalg.cholesky(form).conj().T
        assert np.array_equal(tx.offsets[n], fplll_closest(-8 * R, R @ u[n]))


def test_a_theta_too_near_one_is_marked():
    with pytest.warns(ResultWarning, match="theta is within 1e-8 of 1"):
        tx = precode(*draw(0, 9, 3, 3, QAM(4)), VPPareto(1 - 1e-15), 4)
    assert not tx.exact.any() and np.isfinite(tx.x).all()


def test_neither_gamma_nor_power_falls_as_theta_grows():
    H, u = draw(0, 3000, 3, 3, QAM(4))
    sent = [precode(H, u, VPPareto(theta), 4) for theta in (0, 0.5, 0.9, 0.99, 1 - 1e-7)]
    assert np.array_equal(sent[0].offsets, precode(H, u, "vp", 4).offsets)
    assert (np.diff([tx.gamma for tx in sent], axis=0) >= 0).all()
    assert (np.diff([squared(received(H, tx)) for tx in sent], axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("users", "order", "power_db", "fade"),
    [(2, 4, 15, 1), (2, 4, 25, 1), (2, 4, 36, 1), (2, 16, 42, 0.1), (3, 4, 26, 1), (4, 16, 28, 1)],
)
def test_budget_against_exhaustive_search(users, order, power_db, fade):
    qam, power = QAM(order), 10 ** (power_db / 10)
    H, u = draw(power_db, 60, users, users, qam)
    H[0] = np.diag(np.linspace(1, 0.7, users))
    H *= fade ** np.arange(users)[:, None]
    tx, vp = precode(H, u, VPBudget(1e-5), qam, 2 * power, 2.0), precode(H, u, "vp", qam)
    assert tx.exact.all() and (tx.offsets != vp.offsets).any()
    for n, s in enumerate(u + qam.tau * tx.offsets):
        limit = max(vp.gamma[n], gamma_star(1e-5, power)) * (1 + 1e-11)
        rivals = ellipsoid(np.linalg.inv(H[n] @ H[n].conj().T), u[n], qam.tau, limit)
        assert tx.gamma[n] <= limit
        assert squared(s) / tx.gamma[n] * WITHIN >= (squared(rivals) / gamma(H[n], rivals)).max()


@pytest.mark.parametrize(
    ("gains", "factor"),
    [((1, 1), 30), ((1, 0.01), 2), ((1, 1, 0.1), 1.5), ((1, 0.1, 0.1), 2), ((1, 0.7, 0.5, 0.3), 3)],
)
def test_crowded_search_against_exhaustive_search(gains, factor):
    H, u = draw(0, 12, len(gains), len(gains) + 2, QAM(4))
    H[0] = np.eye(*H[0].shape)
    H *= np.array(gains)[:, None]
    vp = precode(H, u, "vp", 4)
    for h, start, limit in zip(H, u / 4 + vp.offsets, factor * vp.gamma / 16, strict=True):
        (best,), complete = improve(
            h[None], start[None], limit, 1.0001, Limits(1e9, new_flag(), None)
        )
        assert complete.all() and gamma(h, best) <= limit
        assert np.array_equal(best - start, np.round(best - start))
        rivals = ellipsoid(np.linalg.inv(h @ h.conj().T), start, 1, limit)
        most = (squared(rivals) / gamma(h, rivals)).max()
        assert squared(best) / gamma(h, best) * 1.00011 >= most


def test_budget_is_exact_for_users_sixty_decibels_apart():
    H, u = draw(1, 24, 4, 4, QAM(16))
    H *= 0.1 ** np.arange(4)[:, None]
    tx, vp = precode(H[:, None], u[:, None], "vp-budget", 16, 1e8), precode(H, u, "vp", 16)
    y = received(H[:, None], tx)
    assert tx.exact.all() and np.allclose(y * tx.receiver_gain, u[:, None] + 8 * tx.offsets)
    assert (tx.gamma[:, 0] <= np.maximum(vp.gamma, gamma_star(1e-5, 1e8))).all()
    for theta in 1 - np.logspace(-3, 0, 30):
        rival = precode(H, u, VPPareto(theta), 16, 1e8)
        beaten = squared(received(H, rival)) > WITHIN * squared(y[:, 0])
        assert (rival.gamma[beaten] > gamma_star(1e-5, 1e8)).all()


def test_a_budget_search_cut_short_keeps_its_guarantees():
    H, u = draw(0, 200, 4, 4, QAM(16))
    with pytest.warns(ResultWarning, match="max_nodes=60"):
        tx = precode(H, u, "vp-budget", 16, 1e3, max_nodes=60)
    vp = precode(H, u, "vp", 16, 1e3)
    assert not tx.exact.all()
    assert (tx.gamma <= np.maximum(vp.gamma, gamma_star(1e-5, 1e3))).all()
    assert (squared(received(H, tx)) >= squared(received(H, vp)) * (1 - 1e-12)).all()


@pytest.mark.parametrize(
    ("users", "order", "power_db", "budget", "gain"),
    [(2, 4, 25, 1e-5, 2.38), (4, 16, 30, 1e-6, 3.01)],
)
def test_budget_reaches_the_gain_of_the_exact_optimum(users, order, power_db, budget, gain):
    H, u = draw(0, 300_000, users, users, QAM(order))
    ours, vp = (
        squared(received(H, precode(H, u, scheme, order, 10 ** (power_db / 10))))
        for scheme in (VPBudget(budget), "vp")
    )
    assert (ours >= vp * (1 - 1e-12)).all()
    assert 10 * np.log10(ours.mean() / vp.mean()) == pytest.approx(gain, abs=0.03)


@pytest.mark.parametrize("noise", [0.0, 1e-12])
def test_budget_without_noise_reaches_the_energy_beam(noise):
    H, u = draw(0, 300, 4, 4, QAM(16))
    H[0], H[1], H[2] = np.eye(4), np.diag([1, 0.01, 0.9, 0.5]), np.eye(4) + 1
    tx = precode(H, u, "vp-budget", 16, noise_power=noise)
    assert tx.exact.all() and np.isfinite(tx.gamma).all()
    assert (squared(received(H, tx)) * WITHIN >= np.linalg.norm(H, 2, axis=(1, 2)) ** 2).all()


def test_budget_counts_interference_as_noise_and_is_vp_for_one_user():
    H, u = draw(0, 50, 2, 2, QAM(4))
    split = VPBudget().transmit(H, u[:, None], Context(QAM(4), 1000.0, 1.0, 2.0))
    assert np.array_equal(split.offsets[:, 0], precode(H, u, "vp-budget", 4, 1000.0, 3.0).offsets)
    assert not precode(H[:, :1], u[:, :1], "vp-budget", 4, 1e6).offsets.any()


def test_a_budget_that_guessing_meets_is_refused():
    with pytest.raises(InputError, match=r"ser_budget is 0\.8.*below 0\.75"):
        precode(np.eye(2), [1 + 1j] * 2, "vp-budget:ser_budget=0.8", 4)


@pytest.mark.parametrize("length", [32, 34, 37, 64])
def test_a_long_block_gets_what_its_vectors_get_alone(length):
    rng = np.random.default_rng(length)
    H, u = gaussian(rng, 5, 1, 3, 4), QAM(4).random_symbols((5, length, 3), rng)
    block, alone = (precode(x, u, "vp-budget", 4, 300.0) for x in (H, H.repeat(length, axis=1)))
    assert (block.offsets != precode(H, u, "vp", 4).offsets).any()
    assert np.array_equal(block.offsets, alone.offsets) and np.array_equal(block.x, alone.x)
    assert np.array_equal(block.receiver_gain, alone.receiver_gain) and block.exact.all()
