"""Which point `vp-budget` takes, of several that harvest alike."""

import numpy as np
import pytest
from oracles import box, draw, ellipsoid, gamma, gaussian, squared

import vpswipt as vp
from vpswipt.lattice.search import Limits
from vpswipt.modulation import variance_for_ser
from vpswipt.precoding.budget import ellipsoids
from vpswipt.precoding.budget.branch_and_bound import improve
from vpswipt.precoding.budget.ties import least_multiples
from vpswipt.simd.threads import new_flag

ALPHABETS = {
    "4-QAM": (vp.QAM(4).points, 4.0),
    "4-QAM, wide": (vp.QAM(4).points, 6.0),
    "4-QAM, narrow": (vp.QAM(4).points, 3.3),
    "BPSK": (np.array([1, -1 + 0j]), 4.0),
    "8-PSK": (np.exp(2j * np.pi * np.arange(8) / 8) / np.sin(np.pi / 8), 7.226),
    "on-off": (np.array([0, 2 + 0j]), 6.0),
}


def send(H, u, qam, power):
    return vp.VPBudget(1e-5).transmit(H, u[:, None], vp.Context(qam, power))


def problems(alphabet, count, users, is_real):
    rng, (points, tau) = np.random.default_rng(users), ALPHABETS[alphabet]
    H, u = gaussian(rng, count, users, users), rng.choice(points, (count, users))
    H = np.sqrt(2) * H.real + 0j if is_real else H
    return H[u.any(axis=1)], u[u.any(axis=1)], vp.Constellation(points, tau)


def nudged(H):
    """With other last bits. A real channel stays real."""
    parts = H.view(float)
    return (parts * (1 + 2.0**-52 * np.random.default_rng(0).integers(-3, 4, parts.shape))).view(
        complex
    )


def greatest(offsets):
    return max(offsets, key=lambda l: tuple(l.view(float)))


def assert_the_best_and_the_cheapest(H, u, qam, power):
    """Returns how many vectors had a choice among equal harvests."""
    quick = np.linalg.cond(H) < 50  # For the exhaustive search, which reduces no basis.
    H, u = H[quick], u[quick]
    tx, choices, tau = send(H, u, qam, power), 0, qam.tau
    budget = variance_for_ser(qam, 1e-5) * power
    assert tx.exact.all()
    for h, symbols, l in zip(H, u, tx.offsets[:, 0], strict=True):
        s, form = symbols + tau * l, np.linalg.inv(h @ h.conj().T)
        limit = max(gamma(h, s) * (1 + 1e-9), budget)
        rivals = ellipsoid(form, symbols, tau, limit)
        costs = gamma(h, rivals)
        gains = squared(rivals) / costs / (squared(s) / gamma(h, s))
        assert gamma(h, s) <= max(costs.min() * (1 + 1e-9), budget)
        assert gains.max() <= 10**0.001
        alike = abs(gains - 1) < 1e-11
        assert gamma(h, s) <= costs[alike].min() * (1 + 1e-9)
        choices += alike.sum() > 1
    return choices


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("alphabet", ALPHABETS)
def test_the_harvest_is_the_best_and_its_gamma_the_least(alphabet, is_real):
    choices = assert_the_best_and_the_cheapest(*problems(alphabet, 300, 2, is_real), 500.0)
    choices += assert_the_best_and_the_cheapest(*problems(alphabet, 100, 3, is_real), 150.0)
    assert choices > 0


@pytest.mark.parametrize("alphabet", ["4-QAM", "BPSK", "on-off"])
def test_so_it_is_where_branch_and_bound_takes_over(alphabet, monkeypatch):
    """Every vector with budget to spend is sent there, and comes back as a long multiple."""
    listing, searched = ellipsoids._maximise_harvest, []

    def giving_up(job, limits, tie, ladder, unfinished):
        listing(job, np.zeros_like(limits), tie, ladder, unfinished)
        unfinished[:] = job.gamma < limits * job.tau**2

    def lengthened(*arguments):
        best, complete = improve(*arguments)
        searched.append(len(best))
        return (1 + 12j) * best, complete

    monkeypatch.setattr(ellipsoids, "_maximise_harvest", giving_up)
    monkeypatch.setattr(ellipsoids, "improve", lengthened)
    assert assert_the_best_and_the_cheapest(*problems(alphabet, 200, 2, False), 500.0) > 0
    assert sum(searched) > 100


@pytest.mark.parametrize("users", [1, 2, 3])
@pytest.mark.parametrize("alphabet", ALPHABETS)
def test_the_least_multiple_against_a_list_of_all(alphabet, users):
    """Half of the points lie on a line with others, as multiples of a short point."""
    rng, (_, u, qam) = np.random.default_rng(0), problems(alphabet, 60, users, False)
    tau = qam.tau
    a, steps = u / tau, box(users, 3)
    offsets = rng.choice(box(users, 1), len(a))
    times = 1 + {3.3: 33, 7.226: 3613}.get(tau, tau) * rng.choice(box(1, 3), len(a))
    times[::2] = 1
    far = times * (a + offsets) - a
    on_the_grid = abs(far - far.round()).max(axis=1) < 1e-9
    given = np.where(on_the_grid[:, None], far.round(), offsets)
    for own, short, found in zip(a, a + offsets, least_multiples(a, given), strict=True):
        points = own + steps
        along = abs(points @ short.conj()) ** 2 / squared(short)
        on_the_line = squared(points) - along < 1e-10
        shortest = on_the_line & (along < along[on_the_line].min() + 1e-10)
        assert np.array_equal(found, greatest(steps[shortest]))


def test_equally_short_multiples_go_by_their_offsets():
    """With BPSK, (1 ± 2j)/4 times this line both carry the symbols (1, −1)."""
    line, a = np.array([1 + 2j, 3 + 2j]), np.array([0.25, -0.25 + 0j])
    points = (0.25 + 0.5j + box(1, 4)) * line
    assert np.array_equal(points - a, (points - a).round())
    least = least_multiples(np.tile(a, (len(points), 1)), points - a)
    assert (a + least == (0.25 - 0.5j) * line).all()  # Its first entry is 5/4, and not −3/4 + j.


@pytest.mark.parametrize("alphabet", ALPHABETS)
def test_the_last_bits_of_the_channel_change_no_offset(alphabet):
    for users, power in (2, 500.0), (2, 1e4), (3, 300.0):
        H, u, qam = problems(alphabet, 3000, users, False)
        assert np.array_equal(*(send(h, u, qam, power).offsets for h in (H, nudged(H))))


@pytest.mark.parametrize("alphabet", ALPHABETS)
def test_on_a_real_channel_they_change_no_users_harvest_and_no_gamma(alphabet):
    """There a point ties with its mirror image too, which the search need not meet."""
    for users, power in (2, 500.0), (2, 1e4), (3, 300.0):
        H, u, qam = problems(alphabet, 3000, users, True)
        first, second = (send(h, u, qam, power) for h in (H, nudged(H)))
        assert np.allclose(first.gamma, second.gamma)
        assert np.allclose(*(abs(u + qam.tau * tx.offsets[:, 0]) for tx in (first, second)))


@pytest.mark.parametrize("nudge", [1 - 1e-15, 1, 1 + 1e-15])
def test_mirror_images_that_the_search_meets_go_by_their_offsets(nudge):
    H, u = np.array([[[1, 0], [2, 0.5 * nudge]]], complex), np.array([[1, -1 + 0j]])
    seen = [send(H, u, vp.PSK(2), power).offsets[0, 0] for power in np.geomspace(100, 1000, 30)]
    assert any(l.imag.any() for l in seen)
    assert all(np.array_equal(l, greatest([l, l.conj()])) for l in seen)


@pytest.mark.parametrize("weaker", [1, 0.1])
def test_nor_do_they_in_branch_and_bound(weaker):
    H, u = draw(0, 500, 2, 2, vp.QAM(4))
    H[:, 1] *= weaker
    plain, limits = vp.precode(H, u, "vp", 4), Limits(1e9, new_flag(), None)
    start, limit = u / 4 + plain.offsets, 30 * plain.gamma / 16
    first, second = (improve(h, start, limit, 1.002, limits)[0] for h in (H, nudged(H)))
    assert np.array_equal(first, second)


def test_symbols_that_are_all_0_arrive_too():
    H = gaussian(np.random.default_rng(0), 20, 2, 3)
    u = np.zeros((20, 2), complex)
    u[::2, 0] = 2
    tx = send(H, u, vp.Constellation([0, 2], 6), 100.0)
    y = tx.x @ H.mT
    assert np.allclose(y * tx.receiver_gain, u[:, None] + 6 * tx.offsets) and tx.exact.all()
    assert np.allclose(squared(tx.x), 100)
    plain = vp.precode(H, u, "vp", vp.Constellation([0, 2], 6), 100.0).x[:, None] @ H.mT
    assert (squared(y) >= (1 - 1e-9) * squared(plain)).all()
