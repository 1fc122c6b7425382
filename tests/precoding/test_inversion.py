from functools import partial

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import draw, fplll_closest, precise_inverse, received, squared, with_singular_values

from vpswipt import QAM, InputError, ResultWarning, precode

QAM16 = QAM(16)


@given(st.integers(0, 2**32), st.integers(1, 7), st.integers(0, 3), st.sampled_from([4, 16, 1024]))
def test_vp_equals_fplll(seed, users, extra, order):
    qam = QAM(order)
    H, u = draw(seed, 3, users, users + extra, qam)
    tx = precode(H, u, "vp", qam, power=7.0)
    for n, F in enumerate(np.linalg.pinv(H)):
        l = fplll_closest(-qam.tau * F, F @ u[n])
        x = F @ (u[n] + qam.tau * l)
        assert np.array_equal(tx.offsets[n], l)
        assert tx.gamma[n] == pytest.approx(squared(x), rel=1e-10)
        assert np.allclose(tx.x[n], x * np.sqrt(7 / squared(x)), rtol=0, atol=1e-10)


@pytest.mark.parametrize("users", [10, 13, 16])
def test_large_vp_equals_fplll(users):
    H, u = draw(users, 9, users, users, QAM16)
    tx = precode(H, u, "vp", QAM16)
    assert tx.exact.all()
    for n in (0, 4, 8):
        F = np.linalg.inv(H[n])
        assert np.array_equal(tx.offsets[n], fplll_closest(-8 * F, F @ u[n]))


@given(
    st.integers(0, 2**32),
    st.lists(st.sampled_from([0, 0.5, 1]), max_size=3),
    st.sampled_from([1e3, 1e6, 0.99e8]),
    st.sampled_from([1e-12, 1, 1e12]),
)
def test_exact_when_ill_conditioned_or_oddly_scaled(seed, middle, condition, scale):
    rng = np.random.default_rng(seed)
    values = scale / condition ** np.array([0, *middle, 1])
    H, u = (
        with_singular_values(rng, values, len(values) + 1),
        QAM16.random_symbols(len(values), rng),
    )
    tx = precode(H, u, "vp", QAM16)
    with mpmath.workdps(60):
        F = precise_inverse(H)
        ours, best = (
            float(squared(F @ (u + 8 * l))) for l in (tx.offsets, fplll_closest(-8 * F, F @ u))
        )
    tolerance = max(1e-9, 10 * condition * 2.0**-52)
    assert tx.exact
    assert ours == pytest.approx(best, rel=tolerance, abs=0)
    assert tx.gamma == pytest.approx(best, rel=tolerance, abs=0)
    assert np.array_equal(QAM16.detect(received(H, tx) * tx.receiver_gain, True), u)


def test_above_1e8_the_result_is_marked():
    rng = np.random.default_rng(0)
    H = np.array([with_singular_values(rng, [1, 1 / c], 2) for c in (10, 1e10)])
    with pytest.warns(ResultWarning, match="1 of 2 matrices have a condition number above 1e8"):
        assert list(precode(H, [1 + 1j, 1 - 1j], "vp", 4).exact) == [True, False]


@pytest.mark.parametrize("scheme", ["zf", "vp", "lr-vp"])
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("place", [0, 9_999, 20_002])
def test_one_bad_channel_anywhere_in_a_batch_is_found(scheme, threads, place):
    H, u = draw(0, 20_003, 4, 4, QAM16)
    send = partial(precode, H, u, scheme, QAM16, threads=threads)
    plain, others = send(), np.arange(len(H)) != place
    H[place] = np.diag([1, 1, 1.1e-8, 1.1e-8])  # Only the cheap bound is above 1e8.
    assert send().exact.all()
    H[place, 3, 3] = 1e-10
    with pytest.warns(ResultWarning, match="1 of 20,?003 matrices have a condition number above"):
        tx = send()
    assert np.array_equal(tx.exact, others) and np.array_equal(tx.x[others], plain.x[others])
    for entry, message in [(0, " is singular"), (np.nan, " is NaN"), (1e200, ".*rescale")]:
        H[place, 3, 3] = entry
        with pytest.raises(InputError, match=rf"H\[{place}(, 3, 3)?\]{message}"):
            send()


def test_zf_is_the_pseudoinverse():
    H, u = draw(0, 100, 3, 5, QAM16)
    tx, x = precode(H, u, "zf", QAM16, 2.0), (np.linalg.pinv(H) @ u[..., None])[..., 0]
    assert np.allclose(tx.gamma, squared(x))
    assert np.allclose(tx.x, x * np.sqrt(2 / squared(x))[:, None])
    assert not tx.modulo and not tx.offsets.any()


@pytest.mark.parametrize(("users", "order"), [(2, 4), (4, 16), (6, 64)])
def test_proposition_1_holds_for_every_vector(users, order):
    H, u = draw(1, 20_000, users, users, QAM(order))
    zf, vp = (precode(H, u, scheme, order) for scheme in ("zf", "vp"))
    assert (vp.gamma <= zf.gamma).all()
    assert (squared(received(H, vp)) >= squared(received(H, zf))).all()


def nearest_plane_after_lll(H, u, tau):
    """Complex LLL on the rows in sweeps, with a fresh QR at each step, then successive rounding."""
    U, swapped = np.eye(len(H), dtype=complex), True

    def factor():
        L = np.linalg.qr((U @ H).conj().T, mode="r").conj().T
        return L / np.diag(L), np.abs(np.diag(L)) ** 2

    while swapped:
        swapped = False
        for k in range(1, len(H)):
            mu, d = factor()
            times = np.round(mu[k, k - 1])
            if d[k] < (0.99 - abs(mu[k, k - 1] - times) ** 2) * d[k - 1]:
                U[[k - 1, k]] = U[k] - times * U[k - 1], U[k - 1]
                swapped = True
    mu, s, e = factor()[0], U @ u, np.zeros(len(H), complex)
    for k in range(len(H)):
        rest = s[k] - mu[k, :k] @ e[:k]
        s[k] -= tau * np.round(rest / tau)
        e[k] = rest - tau * np.round(rest / tau)
    return np.round((np.linalg.solve(U, s) - u) / tau)


@pytest.mark.parametrize("users", [2, 5, 10])
def test_lr_vp_is_the_nearest_plane_and_never_beats_vp(users):
    H, u = draw(2, 300, users, users, QAM16)
    quick, best = precode(H, u, "lr-vp", QAM16), precode(H, u, "vp", QAM16)
    for n in range(20):
        assert np.array_equal(quick.offsets[n], nearest_plane_after_lll(H[n], u[n], 8))
    assert (quick.gamma >= best.gamma).all() and (quick.gamma > best.gamma).any()


def test_lr_vp_takes_64_users_where_vp_stops_at_its_limit():
    H, u = draw(3, 8, 64, 64, QAM16)
    quick = precode(H, u, "lr-vp", QAM16)
    assert quick.exact.all() and quick.gamma.sum() < precode(H, u, "zf", QAM16).gamma.sum() / 2
    with pytest.warns(ResultWarning, match="8 of 8 searches stopped at max_nodes=1000"):
        short = precode(H, u, "vp", QAM16, max_nodes=1000)
    assert not short.exact.any()
    for tx in (quick, short):
        assert np.allclose(received(H, tx) * tx.receiver_gain, u + 8 * tx.offsets)
