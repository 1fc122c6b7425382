"""Codewords against py3gpp's, and the limits of a code."""

import numpy as np
import pytest
from py3gpp import nrLDPCEncode, nrRateMatchLDPC
from py3gpp.nrDLSCHInfo import getCBSInfo, getZarray
from py3gpp.nrLDPCEncode import _encode_thangaraj, _load_basegraph

import vpswipt as vp
from vpswipt.coding.graph import choose_base_graph, choose_lifting, lift
from vpswipt.coding.tables import LIFTING_SETS, base_graph

MODULATIONS = {None: "BPSK", 1: "BPSK", 2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
SET_OF = {size: index for index, sizes in enumerate(getZarray()) for size in sizes}


def reference(message, n, base, width=None):
    size = int(getCBSInfo(len(message), base)["Zc"])
    block = np.full({1: 22, 2: 10}[base] * size, -1)
    block[: len(message)] = message
    if base == 2 and size <= 64:  # Here nrLDPCEncode takes the wrong set of shifts.
        word = _encode_thangaraj(_load_basegraph(SET_OF[size], 2), size, block.clip(0))
        word[len(message) : len(block)] = -1
        buffer = word[2 * size :, None]
    else:
        buffer = nrLDPCEncode(block[:, None], base)
    return nrRateMatchLDPC(buffer, n, 0, MODULATIONS[width], 1)


def assert_encodes(k, n, base, width=None):
    messages = np.random.default_rng(k).integers(2, size=(2, k))
    found = vp.NRLDPC(k, n, width).encode(messages)
    assert found.dtype == np.uint8
    np.testing.assert_array_equal(found[1], reference(messages[1], n, base, width))


@pytest.mark.parametrize("base", [1, 2])
def test_the_tables_are_the_standards(base):
    assert list(map(list, LIFTING_SETS)) == getZarray()
    for index in range(8):
        expected = _load_basegraph(index, base)
        found = np.full_like(expected, -1)
        for row, entries in zip(found, base_graph(base), strict=True):
            for column, shifts in entries:
                row[column] = shifts[index]
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("size", sorted(SET_OF))
def test_graph_2_at_every_lifting_size_with_fillers_and_repetition(size):
    k = max(k for k in range(12, 3841) if choose_lifting(k, 2)[0] <= size)
    k = max(k - 1, 12)
    assert getCBSInfo(k, 2)["Zc"] == size
    assert_encodes(k, 55 * size, base=2)


@pytest.mark.parametrize("size", [size for size in sorted(SET_OF) if size >= 14])
def test_graph_1_at_every_lifting_size_that_it_is_chosen_for(size):
    k = 22 * size - 3
    assert_encodes(k, 4 * k - 1 if k > 3824 else int(k / 0.68), base=1)


@pytest.mark.parametrize("size", [256, 384, 320, 224, 288, 352, 208, 240])
def test_each_set_without_fillers(size):
    assert_encodes(22 * size, 66 * size, base=1)
    assert_encodes(10 * size, 50 * size, base=2)


@pytest.mark.parametrize("width", [1, 2, 4, 6, 8])
def test_the_interleaver(width):
    assert_encodes(700, 1440, 2, width)
    assert_encodes(100, 1440, 2, width)


def test_the_interleaver_for_1024_qam():
    message = np.random.default_rng(0).integers(2, size=100)
    plain, mixed = (vp.NRLDPC(100, 200, width).encode(message) for width in (None, 10))
    assert all(mixed[i + 10 * j] == plain[20 * i + j] for i in range(10) for j in range(20))


def test_the_lifting_size_of_every_length():
    for base, longest in [(1, 8448), (2, 3840)]:
        for k in [*range(12, 700), *range(700, longest, 7), longest]:
            assert choose_lifting(k, base)[0] == getCBSInfo(k, base)["Zc"]


@pytest.mark.parametrize(
    ("k", "n", "base"),
    [
        *[(292, 340, 2), (293, 340, 1), (670, 1000, 2), (671, 1000, 1)],
        *[(3824, 7000, 2), (3825, 7000, 1), (3840, 15359, 1), (3840, 15360, 2)],
    ],
)
def test_the_choice_of_graph_at_each_boundary(k, n, base):
    assert choose_base_graph(k, n) == base
    assert_encodes(k, n, base)


def test_the_degrees_that_the_kernels_rely_on():
    for k in [*range(12, 200), 3840]:
        assert min(map(len, lift(k, 2**20).checks)) >= 2
    for base in (1, 2):
        assert np.bincount([column for row in base_graph(base) for column, _ in row]).max() <= 30


def test_any_batch_and_type_of_bits():
    code, bits = vp.NRLDPC(20, 50), np.random.default_rng(0).integers(2, size=(20, 3, 2)).T
    expected = [[code.encode(list(word)) for word in words] for words in bits]
    for kind in (bool, np.uint8, int, np.float32):
        np.testing.assert_array_equal(code.encode(bits.astype(kind)), expected)
    assert code.encode(np.zeros((0, 20), int)).shape == (0, 50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((11, 100), "k is 11; give a whole number from 12 to 8448"),
        ((8449, 10000), "from 12 to 8448"),
        ((100.5, 200), "k is 100.5"),
        ((950, 999), "give n from 1000 to 1048576"),
        ((3841, 15364), "give n from 4044 to 15363, or k of at most 3840"),
        ((100, 2**20 + 1), "to 1048576"),
        ((100, 330, 11), "bits_per_symbol is 11"),
        ((100, 202, 4), "multiple of bits_per_symbol"),
        ((100, 200, None, 0), "iterations is 0"),
    ],
)
def test_a_code_that_one_block_cannot_be_is_refused(arguments, message):
    with pytest.raises(vp.InputError, match=message):
        vp.NRLDPC(*arguments)


@pytest.mark.parametrize(
    ("bits", "message"),
    [
        ([0] * 11 + [256], r"bits\[11\] is 256; give 0 or 1"),
        ([-1] * 12, r"bits\[0\] is -1"),
        ([0.5] * 12, "is 0.5"),
        ([np.nan] * 12, "is nan"),
        ([0] * 24, "last axis of k = 12"),
        (1, "last axis of k = 12"),
        ([[0] * 12, [0]], "ragged"),
        (["1"] * 12, "give numbers"),
    ],
)
def test_bad_bits_are_refused(bits, message):
    with pytest.raises(vp.InputError, match=message):
        vp.NRLDPC(12, 24).encode(bits)
