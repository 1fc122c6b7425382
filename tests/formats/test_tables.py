import numpy as np
import pytest

from vpswipt.errors import ResultWarning
from vpswipt.formats.channels import load_channels

pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")
EXPECTED = [[[1.5 + 2j, -3j, 4 - 1j], [0.5 - 1j, 2, -1 + 0.25j]]]
CLEAN = "1.5+2i,-3i,4-1i\n0.5-1i,2,-1+0.25i\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", ").replace("\n", ";\r\n"),
        CLEAN.replace(",", ";").replace(".", ",").replace("-", "−"),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Halle 2, 3 Antennen\n,,\n\n" + CLEAN.replace("\n", ",,\n\n"),
        "% channel 1\n" + CLEAN + "# end\n",
        "```\n" + CLEAN + "```\n",
        "H =\n\n  1.5 + 2.0i    0 - 3i   4 - 1i\n  0.5 - 1.0i    2 + 0i  -1 + 0.25i\n",
        "1.5 +2i 0 -3i 4 -1i\n0.5 -1i 2 +0i -1 +0.25i\n",
        "(1.5,2) (0,-3) (4,-1)\n(0.5,-1) (2,0) (-1,0.25)\n",
        '"1,5+2i","-3i","4-i"\n"0,5-i","2","-1+0,25i"\n',
        ",0,1,2\n0,(1.5+2j),-3j,(4-1j)\n1,(0.5-1j),(2+0j),(-1+0.25j)\n",
        "user,1,2,3\n1,1.5+2i,-3i,4-1i\n2,0.5-1i,2,-1+0.25i\n",
        "user,ant1,ant2,ant3\nUE a,1.5+2i,-3i,4-1i\nUE b,0.5-1i,2,-1+0.25i\n",
        "H1,H2,H3\n" + CLEAN,
        "re1,im1,re2,im2,re3,im3\n1.5,2,0,-3,4,-1\n0.5,-1,2,0,-1,0.25\n",
    ],
)
def test_forms_of_one_matrix(write, text):
    assert load_channels(write(text)).tolist() == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(write, encoding):
    assert load_channels(write("Büro\n" + CLEAN, encoding)).tolist() == EXPECTED
    assert load_channels(write(CLEAN, encoding)).tolist() == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1+2i,3+4k,5\n" + CLEAN, "line 1: '3+4k' is not a number"),
        ("1+2k,3+4k,5k\n" + CLEAN, "line 1: '1+2k' is not a number"),
        ("#N/A,3+4i,5\n" + CLEAN, "line 1: '#N/A' is not a number"),
        ("1+2i,3+4i\n" + CLEAN, "line 2 has 3 cells and line 1 has 2"),
        (CLEAN + "1,,2\n", "line 3: a cell is empty"),
        (CLEAN + "1,NaN+NaNi,2\n", "line 3: 'NaN+NaNi' is not finite"),
        ("   1.0e-03 *\n\n" + CLEAN, "line 1 is the scale factor"),
    ],
)
def test_a_bad_row_is_never_dropped(write, refusal, text, cause):
    assert cause in refusal(load_channels, write(text))


@pytest.mark.parametrize(
    ("text", "guess", "expected"),
    [
        ("0,1,2\n" + CLEAN, "as column numbers", EXPECTED),
        ("1,1i,2i,3i\n2,4i,5i,6i", "as row numbers", [[[1j, 2j, 3j], [4j, 5j, 6j]]]),
        ("7,1i,2i\n3,4i,5i", "as entries", [[[7, 1j, 2j], [3, 4j, 5j]]]),
    ],
)
def test_whole_numbers_along_an_edge_get_a_warning(write, text, guess, expected):
    with pytest.warns(ResultWarning, match=guess):
        assert load_channels(write(text)).tolist() == expected


def test_equal_blocks_are_one_matrix_or_several(write, refusal):
    path = write("\n".join([CLEAN] * 4))
    assert "blocks (4 cells of 2 × 3 complex), matrix (8 × 3" in refusal(load_channels, path)
    assert load_channels(path, "blocks").tolist() == EXPECTED * 4
    np.testing.assert_array_equal(load_channels(path, "matrix", "km")[0], EXPECTED[0] * 4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("re1 x1e-3,im1 x1e-3\n1.5,2\n3,4.5", "line 1: 're1 x1e-3' holds a factor"),
        ('{"H": [[1, 2], [3, 4]]}', "JSON"),
        (b"CDF\x05" + bytes(40), "netCDF-3"),
    ],
)
def test_what_is_no_plain_matrix_is_named(write, refusal, content, cause):
    assert cause in refusal(load_channels, write(content))


@pytest.mark.parametrize(
    "content",
    [
        "BEGIN CH1_DATA\nFreq(Hz),S21(REAL),S21(IMAG)\n900,0.1,0.2\n910,0.3,0.4\nEND\n",
        "Freq(Hz),S21(DB),S21(DEG)\n900,-40,0\n910,-41,10\n",
        "freq[Hz];re:Trc1_S21;im:Trc1_S21;\n9.0E8;0.1;0.2;\n9.1E8;0.3;0.4;\n",
        "Frequency,ReS11,ImS11,ReS21,ImS21\n900,0.5,0,0.1,0.2\n910,0.5,0,0.3,0.4\n",
    ],
)
def test_a_network_analysers_export_is_sent_to_touchstone(write, refusal, content):
    assert "as Touchstone" in refusal(load_channels, write(content))


def test_a_plain_matrix_may_be_headed_by_ports(write):
    path = write("freq,S31,S32\n900,1+2i,3i\n910,4i,5-1i\n")
    assert load_channels(path, axes="fm").tolist() == [[[1 + 2j, 3j]], [[4j, 5 - 1j]]]


def test_the_analysers_sample(data, refusal):
    assert "as Touchstone" in refusal(load_channels, data / "faults/analyser.csv")
