"""One vector comes through a list of moves as it does through U and V, however long the list."""

import mpmath
import numba
import numpy as np
import pytest
from oracles import (
    ellipsoid,
    fplll_closest,
    gamma,
    gaussian,
    precise_inverse,
    with_singular_values,
)

import vpswipt as vp
from vpswipt.lattice import basis as bases
from vpswipt.lattice.factor import factorise, load_rows, new_factor
from vpswipt.lattice.reduction import reduce
from vpswipt.lattice.transforms import reduce_rows
from vpswipt.simd import LANES, complex_array, gather, rows, scatter, workspace

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")

ON_AND_OFF_THE_GRID = [vp.QAM(1024), vp.PSK(8)]


def graded(rng, users, condition):
    return with_singular_values(rng, np.geomspace(1, 1 / condition, users), users)


@numba.njit
def there_and_back(H, vectors, memory, there, back):
    """Returns whether the list is full."""
    size = vectors.shape[1]
    factor = new_factor(memory, size, size)
    basis = bases.with_list(bases.new_basis(memory, size), memory)
    vector, product = complex_array(memory, size, 1), complex_array(memory, size, 1)
    load_rows(factor, H, 0)
    factorise(factor)
    for k in range(size):
        vector[k] = gather(vectors, 0, k)
    bases.start_for_vector(basis, factor, vector)
    reduce(basis)
    bases.to_basis(basis, vector, product)
    for k in range(size):
        scatter(there, 0, k, product[k])
    bases.from_basis(basis, vector, product)
    for k in range(size):
        scatter(back, 0, k, product[k])
    return bases.is_full(basis)


def through_the_list(H, vectors):
    there, back = np.empty((2, *vectors.shape), complex)
    size = H.shape[1]
    return there_and_back(rows(H), rows(vectors), workspace(size, size), there, back), there, back


@pytest.mark.parametrize("users", [3, 4, 12, 33])
@pytest.mark.parametrize("step", [1 / 64, 1 / 128])
def test_the_moves_multiply_by_u_and_undone_by_its_inverse(users, step):
    rng = np.random.default_rng(users)
    H, vectors = gaussian(rng, LANES, users, users), np.round(9 * gaussian(rng, LANES, users))
    U, vectors = reduce_rows(H)[0], step * vectors
    full, there, back = through_the_list(H, vectors)
    assert not full and (np.eye(users) != U).any()
    assert np.array_equal(there, np.einsum("nkj,nj->nk", U, vectors))
    assert np.array_equal(np.einsum("nkj,nj->nk", U, back), vectors)


@pytest.mark.parametrize("users", [10, 12, 15])
@pytest.mark.parametrize("qam", ON_AND_OFF_THE_GRID, ids=repr)
def test_channels_that_fill_the_list_are_solved_and_so_are_their_neighbours(users, qam):
    rng, count = np.random.default_rng(users), 2 * LANES + 1
    H, u = gaussian(rng, count, users, users), qam.random_symbols((count, users), rng)
    H[1:LANES] = [graded(rng, users, 9e7) for _ in range(1, LANES)]
    assert through_the_list(H[:LANES], u[:LANES] / qam.tau)[0]
    tx = vp.precode(H, u, "vp", qam, threads=1)
    assert tx.exact.all()
    for n in 0, 1, LANES - 1, LANES, count - 1:
        with mpmath.workdps(50):
            F = precise_inverse(H[n])
            assert np.array_equal(tx.offsets[n], fplll_closest(qam.tau * F, -F @ u[n]))


@pytest.mark.parametrize("users", [3, 8, 12])
@pytest.mark.parametrize("qam", [vp.QAM(4), vp.PSK(4), vp.QAM(4, tau=6)], ids=repr)
@pytest.mark.parametrize("scheme", ["vp", "lr-vp"])
def test_a_tie_falls_alike_alone_in_a_block_and_beside_any_channel(users, qam, scheme):
    rng = np.random.default_rng(users)
    H = (np.eye(users) + np.tril(rng.integers(-1, 2, (48, users, users, 2)) @ [1, 1j], -1))[:, ::-1]
    H, u = H * rng.integers(1, 3, (48, users, 1)), qam.random_symbols((48, users), rng)
    alone = np.array([vp.precode(*each, scheme, qam).offsets for each in zip(H, u, strict=True)])
    twice = np.arange(96) % 48  # With fewer channels, each vector would get a copy of its own.
    in_blocks = vp.precode(H[twice, None], u[twice, None].repeat(2, axis=1), scheme, qam)
    assert np.array_equal(in_blocks.offsets[:48, 1], alone)
    H[1::2] = [graded(rng, users, 9e7) for _ in range(24)]
    assert np.array_equal(vp.precode(H, u, scheme, qam).offsets[::2], alone[::2])


def test_on_channels_of_integers_one_of_the_points_that_tie_is_found():
    rng, qam, ties = np.random.default_rng(0), vp.QAM(4), 0
    H = rng.integers(-1, 2, (200, 3, 3, 2)) @ [1, 1j]
    H = H[np.linalg.cond(H) < 100]
    u = qam.random_symbols((len(H), 3), rng)
    tx = vp.precode(H, u, "vp", qam)
    for channel, symbols, found in zip(H, u, tx.gamma, strict=True):
        form = np.linalg.inv(channel @ channel.conj().T)
        points = ellipsoid(form, symbols, qam.tau, found * (1 + 1e-9))
        np.testing.assert_allclose(gamma(channel, points).min(), found, rtol=1e-12)
        ties += len(points) > 1
    assert ties > 20
