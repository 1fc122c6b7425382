"""What `precode` promises for every scheme."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import FOR_ANY_BLOCK, draw, gaussian, received, squared

from vpswipt import QAM, InputError, Transmission, precode
from vpswipt.precoding import SCHEMES, as_precoder
from vpswipt.precoding.batches import arrays_of

NAMES = [*FOR_ANY_BLOCK, "rzf:robust=true", "mmse-vp:robust=true"]
QAM16 = QAM(16)

pytestmark = pytest.mark.filterwarnings("ignore:.*could not meet its target")


def same(a, b, index=...):
    mine, theirs = arrays_of(a), arrays_of(b)
    return mine.keys() == theirs.keys() and all(
        np.array_equal(mine[name][index], theirs[name], equal_nan=True) for name in mine
    )


@pytest.mark.parametrize("scheme", NAMES)
@pytest.mark.parametrize(
    ("users", "antennas", "order"), [(1, 1, 4), (2, 2, 4), (3, 8, 1024), (6, 6, 16), (2, 4096, 64)]
)
def test_power_is_p_and_bits_come_back_without_noise(scheme, users, antennas, order):
    qam, rng = QAM(order), np.random.default_rng(0)
    bits = rng.integers(2, size=(21, users * qam.bits_per_symbol))
    H = gaussian(rng, 21, users, antennas)
    tx = precode(H, qam.modulate(bits), scheme, qam, power=5.0, noise_power=0.0)
    assert np.allclose(squared(tx.x), 5, rtol=1e-13) and tx.exact.all()
    if scheme not in ("energy-beam", "blind") and (scheme != "mrt" or users == 1):
        signal = received(H, tx) - (0 if tx.known is None else tx.known)
        assert np.array_equal(qam.demodulate(signal * tx.receiver_gain, tx.modulo), bits)


@pytest.mark.parametrize("scheme", NAMES)
@pytest.mark.parametrize("power", [1e-30, 1e30])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_extreme_powers_and_scales(scheme, power, scale):
    H, u = draw(0, 20, 3, 3, QAM16)
    tx = precode(H * scale, u, scheme, QAM16, power)
    plain = precode(H, u, scheme, QAM16, 1.0, float(np.clip(1 / (power * scale**2), 0, 1e40)))
    assert np.allclose(tx.x / np.sqrt(power), plain.x, atol=1e-9)
    assert np.isfinite(tx.receiver_gain).all()


SURE = [name for name in NAMES if name != "blind"]  # Its phases go by a channel's place.


@pytest.mark.parametrize("scheme", SURE)
@pytest.mark.parametrize(("users", "count"), [(4, 30_000), (11, 20)])
def test_a_result_does_not_depend_on_its_neighbours_or_on_threads(scheme, users, count):
    H, u = draw(0, count, users, users, QAM16)
    whole = precode(H, u, scheme, QAM16, 300.0, threads=3)
    assert same(whole, precode(H[3:], u[3:], scheme, QAM16, 300.0, threads=1), slice(3, None))
    assert same(whole, precode(H[5], u[5], scheme, QAM16, 300.0), 5)


@pytest.mark.parametrize("scheme", SURE)
@pytest.mark.parametrize(
    ("channels", "vectors"), [((70, 1), (70, 3)), ((), (131,)), ((2,), (5, 1))]
)
def test_broadcasting_equals_repeating(scheme, channels, vectors):
    rng = np.random.default_rng(0)
    H, u = gaussian(rng, *channels, 3, 4), QAM16.random_symbols((*vectors, 3), rng)
    shape = np.broadcast_shapes(channels, vectors)
    blocks = as_precoder(scheme).whole_blocks and channels[-1:] in ((), (1,))
    full = (
        np.broadcast_to(H, (*shape[:-1], 1 if blocks else shape[-1], 3, 4)),
        np.broadcast_to(u, (*shape, 3)),
    )
    assert same(precode(H, u, scheme, QAM16, 300.0), precode(*full, scheme, QAM16, 300.0))


def test_any_layout_type_or_empty_batch_and_the_input_is_left_alone():
    H, u = draw(0, 9, 2, 3, QAM16)
    H = H.astype(np.complex64)
    wanted = precode(H.astype(complex), u, "vp", QAM16)
    assert same(wanted, precode(np.asfortranarray(H), u.tolist(), "vp", 16))
    assert u.flags.writeable
    assert precode(H[:0], u[:0], "vp", 16).x.shape == (0, 3)
    assert precode(H[:, None], u[:0], "vp", 16).x.shape == (9, 0, 3)


GOOD = {"H": np.eye(2), "u": [1 + 1j, 3 - 1j], "scheme": "vp", "qam": 16}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H": [[1, np.nan], [0, 1]]}, r"H\[0, 1\] is NaN"),
        ({"H": [[1, 0], [np.inf, 1]], "scheme": "rzf"}, r"H\[1, 0\] is infinite"),
        ({"H": [np.eye(2), np.ones((2, 2)), np.zeros((2, 2))]}, r"H\[1\] is singular.*1 more"),
        ({"H": np.diag([1, 1e-13])}, r"H is singular \(condition number 1.0e\+13"),
        ({"H": np.eye(2) * 1e200}, "rescale"),
        ({"H": np.eye(2) * 1e-200}, "rescale"),
        ({"H": np.ones((2, 1))}, "2 users and only 1 antennas"),
        ({"H": np.eye(65)}, "at most 64"),
        ({"H": np.ones((2, 4097))}, "at most 4096"),
        ({"H": [1, 2]}, r"shape \(2,\)"),
        ({"H": [[1, 2], [3]]}, "ragged"),
        ({"H": np.ones((3, 1, 1)) * np.eye(2), "u": np.ones((2, 2))}, "do not broadcast"),
        ({"u": [1 + 1j]}, "has 2 users"),
        ({"u": [1 + 1j, np.nan]}, r"u\[1\] is NaN"),
        ({"u": np.array([1 + 1j, 3 - 1j]) / np.sqrt(10)}, "unit-energy"),
        ({"u": [1 + 1j, 3 - 1j + 1e-12]}, "rounding"),
        ({"u": [1 + 1j, 5 + 1j]}, r"u\[1\] is 5\+1j.*16-QAM"),
        ({"u": [1, -1]}, "not on the grid"),
        ({"qam": 32}, "square"),
        ({"scheme": "vp-swift"}, "did you mean 'vp-swipt'"),
        ({"scheme": "vp-swipt:etta=1"}, "did you mean 'eta'"),
        ({"scheme": "vp-swipt:eta=1.5"}, r"eta is 1.5.*\[0, 1\]"),
        ({"scheme": "vp-eh:max_offset=2.5"}, "whole number"),
        ({"scheme": "vp-pareto:theta=1"}, r"\[0, 1\)"),
        ({"scheme": "vp-budget:ser_budget=0"}, "ser_budget is 0"),
        ({"scheme": "zf:eta=1"}, "takes none"),
        ({"scheme": SCHEMES[0]}, r"give ZF\(\)"),
        ({"scheme": None}, "give a name"),
        ({"power": 0}, "power is 0"),
        ({"power": [1, 2]}, "real number"),
        ({"noise_power": -1}, "noise_power is -1"),
        ({"threads": 0}, "threads is 0"),
        ({"max_nodes": 0}, "max_nodes is 0"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        precode(**GOOD | change)


class Inverse:
    name = "mine"

    def __init__(self, spoil=lambda tx: tx):
        self.spoil = spoil

    def transmit(self, H, u, context):
        x = u @ np.linalg.pinv(H).mT
        return self.spoil(Transmission.scaled(x, context.power, receiver_gain=np.ones(u.shape)))


def test_a_users_zero_forcing_equals_ours():
    H, u = draw(0, 5, 2, 3, QAM16)
    mine, ours = (precode(H[:, None], u, scheme, 16, 9.0) for scheme in (Inverse(), "zf"))
    for name, array in arrays_of(ours).items():
        assert np.allclose(getattr(mine, name), array)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda tx: tx.x, "return a Transmission"),
        (lambda tx: replace(tx, x=2 * tx.x), "power 4, more than 1"),
        (lambda tx: replace(tx, x=np.nan * tx.x), "NaN or inf in x"),
        (lambda tx: Transmission.scaled(tx.x, 1, receiver_gain=1), "receiver_gain of shape"),
        (lambda tx: replace(tx, gamma=1.0), "gamma of shape"),
        (lambda tx: replace(tx, offsets=tx.offsets + 1), "no receiver removes"),
    ],
)
def test_a_users_mistakes_are_named(spoil, message):
    with pytest.raises(InputError, match=f"'mine'.*{message}"):
        precode(**GOOD | {"scheme": Inverse(spoil)})


def test_block_scaling_has_one_gain_and_mean_power_p():
    H, u = draw(0, 6, 2, 2, QAM16)
    tx = precode(H[:, None], u, "vp", 16, 4.0).with_block_scaling()
    assert np.allclose(squared(tx.x).mean(axis=1), 4)
    assert np.allclose(tx.receiver_gain, np.sqrt(tx.gamma.mean(axis=1) / 4)[:, None, None])
    assert np.allclose(received(H[:, None], tx) * tx.receiver_gain, u + 8 * tx.offsets)


def test_a_call_in_a_loop_takes_nothing_over_from_the_one_before():
    H, u = (array[0].copy() for array in draw(0, 1, 3, 3, QAM16))
    noise = np.ones(3)
    for power, level in [(1, 1.0), (4, 1.0), (4, 9.0), (1, 1.0)]:
        noise[:] = level
        x = np.linalg.solve(H.conj().T @ H + 3 * level / power * np.eye(3), H.conj().T @ u)
        for given in (level, noise):
            tx = precode(H, u, "rzf", 16, power, given)
            assert tx.x == pytest.approx(x * np.sqrt(power / squared(x)))
    with pytest.raises(InputError, match="power is True"):
        precode(H, u, "rzf", 16, True, 1.0)
    assert H.flags.writeable and u.flags.writeable and noise.flags.writeable
