"""Each lane operation against NumPy, on this processor and on plainer ones."""

import itertools
import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest

from vpswipt import simd
from vpswipt.simd import LANES, gather, lists, scatter
from vpswipt.simd.memory import index_array, single_array
from vpswipt.simd.numbers import SINGLE_LANES

rng = np.random.default_rng(0)
ODD = [0.0, -0.0, 0.5, 1.5, 2.5, -0.5, 1e300, -1e-300, np.inf, -np.inf, np.nan]
A = np.concatenate([4 * rng.normal(size=18), ODD])  # 29 entries leave the last lanes unfilled.
B = np.concatenate([A[:3], 4 * rng.normal(size=15), ODD[::-1]])
Z, W = 4 * rng.normal(size=(2, len(A), 2)).view(complex)[..., 0]
WHOLE = np.linspace(-1022, 1023, len(A)).round()


def rough_log2(x):
    share, exponent = np.frexp(x)
    return exponent + 2 * share - 2


def parts(function, z):
    return function(z.real) + 1j * function(z.imag)


# The expression in lanes, the same in NumPy if that differs, and the values of a and b.
CASES = [
    *((f"a {sign} b", None, A, B) for sign in ("+", "-", "*", "/", "<", "<=", ">", ">=", "==")),
    *((f"a {sign} b", None, Z, W) for sign in "+-*"),
    ("(a + b) * (b - a) * 3 - 2j", None, Z, W.real),
    ("(1 - a) / b * b + 0.5", None, Z, W.real),
    ("-a", None, Z, W),
    ("abs(-a)", None, A, B),
    ("a.real - 2 * a.imag", None, Z, W),
    ("(a > 0) & (b > 0) | ~(a > b)", None, A, B),
    ("splat(2.5) + a", "2.5 + a", A, B),
    ("splat(1 - 2j) * a", "(1 - 2j) * a", Z, W),
    ("pair(a.imag, b.real)", "a.imag + 1j * b.real", Z, W),
    ("conj(a)", "a.conj()", Z, W),
    ("conj(a) + real_part(b)", "a + b.real", A, W),
    ("norm(a)", "abs(a) ** 2", Z, W),
    ("nearest(a)", "np.rint(a)", A, B),
    ("nearest(a)", "parts(np.rint, a)", Z, W),
    ("floor(a)", "np.floor(a)", A, B),
    ("sqrt(a)", "np.sqrt(a)", A, B),
    ("copysign(3, a)", "np.copysign(3, a)", A, B),
    ("minimum(a, b)", "np.where(a < b, a, b)", A, B),
    ("maximum(a, b)", "np.where(a > b, a, b)", A, B),
    ("clip(a, -1.0, 2.0)", "np.clip(np.nan_to_num(a, nan=-1), -1, 2)", A, B),
    ("clip(a, -1.0, 2.0)", "parts(lambda x: np.clip(x, -1, 2), a)", Z, W),
    ("where(b > 0, a, b)", "np.where(b > 0, a, b)", Z, B),
    ("power_of_two(a)", "2.0**a", WHOLE, B),
    ("rough_log2(a)", "rough_log2(a)", abs(Z), B),
]


@pytest.mark.parametrize(("code", "plain", "a", "b"), CASES, ids=[case[0] for case in CASES])
def test_an_operation_equals_numpys(code, plain, a, b):
    with np.errstate(all="ignore"):
        wanted = eval(plain or code)
    operation = simd.inline(eval(f"lambda a, b: {code}", vars(simd).copy()))

    @numba.njit
    def run(a, b, out):
        for first in range(0, len(a), LANES):
            scatter(out, first, 0, operation(gather(a, first, 0), gather(b, first, 0)))

    found = np.empty((len(a), 1), wanted.dtype)
    run(a[:, None].copy(), b[:, None].copy(), found)
    np.testing.assert_allclose(found[:, 0], wanted, rtol=1e-13, atol=0)


def test_lanes_are_numbered_read_and_tested():
    @numba.njit
    def run(index):
        numbers = simd.lane_numbers()
        both = simd.lane(simd.pair(numbers, -numbers), index)
        return both, simd.lane(numbers > 2, index), simd.some(numbers == index)

    assert [run(n) for n in (0, LANES - 1)] == [
        (0, False, True),
        ((LANES - 1) * (1 - 1j), True, True),
    ]
    assert not numba.njit(lambda: simd.some(simd.lane_numbers() >= LANES))()


def test_moves_touch_only_their_own_entries():
    @numba.njit
    def run(table, rows, picked, wide):
        scatter(picked, 0, 1, simd.lookup(table, gather(rows, 0, 0), 2))
        simd.store(wide, 1, 3, gather(rows, 0, 0))

    table, rows = np.arange(15).reshape(5, 3) * (1 + 2j), np.array([[4.0], [0], [2], [9]])
    room, wide = np.zeros((6, 2), complex), np.zeros((3, 12))
    run(table, rows, room[:4], wide)
    assert room[:, 1].tolist() == [*table[[4, 0, 2, 4], 2], 0, 0] and not room[:, 0].any()
    assert (
        wide[1].tolist() == [0, 0, 0, 4, 0, 2, *[9] * (LANES - 3), *[0] * (9 - LANES)]
        and not wide[::2].any()
    )


def test_arrays_in_a_workspace_do_not_overlap():
    @numba.njit
    def run(memory, out):
        real, whole = simd.real_array(memory, 2, 3), simd.integer_array(memory, 3, 1)
        both = simd.complex_array(memory, 3, 2)
        for index in range(6):
            real[index], whole[index // 2] = simd.lane_numbers() + index, 10 * index
            both[index] = simd.pair(index, simd.lane_numbers())
        scatter(out, 0, 0, real[1, 0] + whole[2] + both[2, 1] + 100 * both.rows + real.columns)

    out = np.empty((LANES, 1), complex)
    run(simd.workspace(3), out)
    assert out[:, 0].tolist() == [(lane + 3) + 50 + (5 + 1j * lane) + 303 for lane in range(LANES)]


def test_scalars_are_seen_as_lanes():
    @numba.njit
    def run(memory):
        simd.scalar_array(memory, 1, 3)  # The next array must be aligned all the same.
        first, second = simd.scalar_array(memory, 2, LANES), simd.scalar_array(memory, 2, LANES)
        for index in range(2 * LANES):
            first[index], second[index] = 0.0, float(index)
        return simd.lane(simd.as_lanes(simd.following(first))[1, 0], 2)

    assert run(simd.workspace(1)) == LANES + 2


def test_a_list_takes_the_lanes_of_any_mask_in_order():
    @numba.njit
    def run(memory, flags, out):
        table = simd.scalar_array(memory, 2, 2 * LANES)
        mask = gather(flags, 0, 0) > 0.0
        lists.pack(table, 1, 3, simd.lane_numbers() + 0.1, mask)
        scatter(out, 0, 0, lists.load(table, 1, 3))
        return lists.count_lanes(mask)

    out = np.empty((LANES, 1))
    for flags in itertools.product([0.0, 1.0], repeat=LANES):
        count = run(simd.workspace(1), np.array(flags)[:, None], out)
        assert out[:count, 0].tolist() == (np.flatnonzero(flags) + 0.1).tolist()


def test_pairs_are_read_down_a_section():
    @numba.njit
    def run(memory, out):
        table = simd.scalar_array(memory, 10, 10)
        for index in range(100):
            table[index] = float(index)
        scatter(out, 0, 0, lists.load_pairs(simd.section(table, 2, 5), 1, 3))

    out = np.empty((LANES, 1), complex)
    run(simd.workspace(1), out)
    assert (
        out[:, 0].tolist() == (np.arange(20, 100).reshape(-1, 5)[1:, 3:] @ [1, 1j])[:LANES].tolist()
    )


def test_singles_are_computed_packed_and_looked_up():
    @numba.njit
    def run(memory, given, limit, count, out):
        table, own = single_array(memory, 10, 4), single_array(memory, 3, 2 * SINGLE_LANES)
        places = index_array(memory, 1, 2 * SINGLE_LANES)
        for index in range(40):
            table[index] = given[index]
        lists.put(places, 0, 0, lists.indices_from(2))
        x, y = lists.look_up_pairs(table, places, 0, 1)
        value = simd.copysign(3, y) * abs(x - simd.nearest(x)) + 0.1
        lanes = lists.bits_of((y < limit) & lists.first_lanes(count))
        lists.pack(own, 1, 3, value, lanes)
        lists.pack(places, 0, 0, lists.load(places, 0, 0), lanes)
        lists.put(own, 2, 0, lists.load(own, 1, 3))
        for index in range(SINGLE_LANES):
            out[index, 0], out[index, 1] = own[2, index], places[index]
        return lists.count_lanes(lanes)

    given, out = (4 * rng.normal(size=(10, 4))).astype(np.float32), np.empty((SINGLE_LANES, 2))
    x, y = given[2:, 1], given[2:, 2]
    wanted = np.copysign(3, y) * abs(x - np.rint(x)) + np.float32(0.1)
    for limit, count in itertools.product([*y, np.inf], [-1, 0, 5, 8, 100]):
        kept = np.flatnonzero((y < limit) & (np.arange(SINGLE_LANES) < count))
        assert run(simd.workspace(1), given.ravel(), float(limit), count, out) == len(kept)
        assert out[: len(kept), 1].tolist() == (kept + 2).tolist()
        np.testing.assert_allclose(out[: len(kept), 0], wanted[kept], atol=3e-7)


def test_doubles_are_read_as_singles():
    @numba.njit
    def run(memory, given, out):
        table, own = simd.scalar_array(memory, 2, 11), single_array(memory, 1, SINGLE_LANES)
        for index in range(22):
            table[index] = given[index]
        lists.put(own, 0, 0, lists.load_singles(table, 1, 3))
        for index in range(SINGLE_LANES):
            out[index] = own[index]

    given, out = np.pi ** np.arange(22), np.empty(SINGLE_LANES, np.float32)
    run(simd.workspace(1), given, out)
    assert np.array_equal(out, given[14:].astype(np.float32))


def test_a_flag_is_read_anew():
    read, flag = numba.njit(lambda flag: simd.is_set(flag)), np.zeros(1, np.uint8)
    assert not read(flag)
    flag[0] = 2
    assert read(flag)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names an x86 processor")
@pytest.mark.skipif("NUMBA_CPU_NAME" in os.environ, reason="this is that run")
def test_on_a_processor_with_neither_avx_nor_fused_multiplication():
    plain = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    done = subprocess.run(command, env=plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
