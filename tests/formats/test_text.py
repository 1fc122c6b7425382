"""Bytes to lines."""

import numpy as np
import pytest

from vpswipt.formats.channels import load_channels
from vpswipt.formats.devices import read_devices
from vpswipt.formats.tables import text

BODIES = ["1,2\n3,4", "a = 1", "\n".join(f"{n},0.{n}e-3,-{n}.5" for n in range(300))]
WESTERN = ["x", "Büro", "Pout (µW)", "ÄÖÜ", "“Crème” – 3 €", "MZ 3", "BM"]
OTHERS = ["−20 dBm – 25 °C", "η (%),Ω", "冷蔵庫,1,2", "Тисе"]


def lines(path):
    return [line for _, line in text.lines(path, 2**20)]


@pytest.mark.parametrize("body", BODIES, ids=["short", "toml", "long"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_every_character_comes_back(write, encoding, body):
    for title in WESTERN + OTHERS * (encoding != "cp1252"):
        assert lines(write(f"{title}\n{body}", encoding)) == [title, *body.split("\n")]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("title", WESTERN + OTHERS)
def test_utf_16_needs_no_mark(write, encoding, title):
    assert lines(write(f"{title}\n{BODIES[2]}", encoding)) == [title, *BODIES[2].split("\n")]


@pytest.mark.parametrize("encoding", ["cp437", "cp1250", "mac_roman"])
def test_a_title_in_another_code_page_does_no_harm(write, encoding):
    assert load_channels(write("Büro\n1+2i,3i\n", encoding)).tolist() == [[[1 + 2j, 3j]]]


@pytest.mark.parametrize("shift", range(3))
def test_a_character_may_straddle_the_part_that_is_looked_at(write, shift):
    line = "x" * shift + "−" * 30_000
    assert lines(write(line)) == [line]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content", ["Büro \x1b[0m\n1+2i,3i\n", "\x021+2i,3i\x03\n", "1+2i,3i\n\0", "1+2i,3i\n\x1a"]
)
def test_a_stray_control_character_does_no_harm(write, content, encoding):
    assert load_channels(write(content, encoding)).tolist() == [[[1 + 2j, 3j]]]


def test_padding_and_colours_are_no_part_of_a_name(write):
    path = write("name,x_m,y_m\nTill\0\0,1,2\n\x1b[32mDoor\x1b[0m,3,4\n")
    assert read_devices(path).names == ("Till", "Door")


def test_one_inside_a_number_is_named(write, refusal):
    assert "line 2: '1\\x012' is not" in refusal(load_channels, write("1i,2i\n1\x012,3i\n"))


@pytest.mark.parametrize("dtype", ["f4", "f8", "c16"])
def test_raw_numbers_are_binary(write, refusal, dtype):
    values = np.random.default_rng(0).normal(size=500).astype(dtype)
    assert "is binary" in refusal(load_channels, write(values.tobytes()))
