import gzip
import pickle
import sys

import numpy as np
import pytest

from vpswipt.errors import ResultWarning
from vpswipt.formats.channels import load_channels, read_channels

pytest.importorskip("skrf")
pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")
same = np.testing.assert_array_equal
TWO_PORTS = "! S11 S21 S12 S22\n# MHz S RI R 50\n900 1 1 2 2 3 3 4 4\n901 5 5 6 6 7 7 8 8\n"


def entry(frequency, to, source):
    return complex(10 * to + source, frequency)


def network(ports):
    """Three frequencies, with each row of S on lines of at most four entries."""
    lines = ["# GHz S RI R 50"]
    for frequency in (1, 2, 3):
        for to in range(1, ports + 1):
            row = [f"{10 * to + source} {frequency}" for source in range(1, ports + 1)]
            for at in range(0, ports, 4):
                start = frequency if (to, at) == (1, 0) else ""
                lines.append(f"{start} {' '.join(row[at : at + 4])}")
    return "\n".join(lines)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_two_ports_give_s21_whatever_the_files_name(write, encoding):
    found = read_channels(path := write(TWO_PORTS, encoding))
    same(found.channels, [[[2 + 2j]], [[6 + 6j]]])
    same(found.drops, [0, 0])
    same(load_channels(path, "S12"), [[[3 + 3j]], [[7 + 7j]]])
    same(load_channels(write(gzip.compress(TWO_PORTS.encode()))), found.channels)


@pytest.mark.parametrize(
    ("options", "pair"),
    [
        ("# hz s ma r 50", "0.1 90"),
        ("#GHz S DB R 50.0", "-20 90"),
        ("# R 75 RI S", "0 .1"),
        ("#", "0.1 90"),
    ],
)
def test_each_form_of_a_number(tmp_path, options, pair):
    (path := tmp_path / "a.S2P").write_text(f"{options}\n1 1 0 {pair} 1 0 1 0 ! note\n")
    np.testing.assert_allclose(load_channels(path), [[[0.1j]]], rtol=1e-15)


@pytest.mark.parametrize(
    ("ports", "variable", "users", "antennas"),
    [
        (3, "s31", [3], [1]),
        (4, "S(3:4,1:2)", [3, 4], [1, 2]),
        (6, "S([6, 2], 3:5)", [6, 2], [3, 4, 5]),
        (12, "S(11:end, 1:2:9)", [11, 12], [1, 3, 5, 7, 9]),
    ],
)
def test_a_variable_chooses_the_ports(write, refusal, cli, ports, variable, users, antennas):
    path = write(network(ports))
    expected = [[[entry(f, k, m) for m in antennas] for k in users] for f in (1, 2, 3)]
    same(load_channels(path, variable), expected)
    assert "say with --variable (variable=) which" in refusal(load_channels, path)
    code, out, _ = cli("inspect", path)
    assert code == 0 and f"{ports} ports" in out and "'S(3:4,1:2)'" in out


def test_a_reflection_gets_a_warning(write):
    with pytest.warns(ResultWarning, match="port 2 both sends and receives"):
        load_channels(write(network(4)), "S(2:3,1:2)")


def version_2(keywords, numbers):
    head = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n"
    return f"{head}{keywords}\n[Network Data]\n{numbers}\n[End]\n"


@pytest.mark.parametrize(
    "content",
    [
        version_2("[Two-Port Data Order] 21_12", "1 1 1 2 5 3 3 4 4"),
        version_2("[Two-Port Data Order] 12_21", "1 1 1 3 3 2 5 4 4"),
        version_2("[Two-Port Data Order] 21_12\n[Matrix Format] Lower", "1 1 1 2 5 4 4"),
        "# GHz S RI R 50\n2 1 1 2 5 3 3 4 4\n! noise parameters\n1 0.7 0.6 69 0.4\n",
    ],
)
def test_the_second_version_and_noise_parameters(write, content):
    same(load_channels(write(content)), [[[2 + 5j]]])


@pytest.mark.parametrize(
    ("content", "variable", "cause"),
    [
        (TWO_PORTS[:-5], None, "truncated"),
        ("# MHz S RI R 50\n", None, "truncated"),
        (TWO_PORTS.replace("901", "899"), None, "sort them"),
        (TWO_PORTS.replace(" S RI", " Y RI"), None, "save S-parameters"),
        (TWO_PORTS.replace("R 50", "R fifty"), None, "its option line is"),
        (TWO_PORTS, "S31", "3 is not in its 2 ports"),
        (TWO_PORTS, "H", "such as 'S21'"),
        (TWO_PORTS, "S([2 2],1)", "twice"),
        (version_2("[Number of Frequencies] 2", "1 1 1 2 5 3 3 4 4"), None, "1 of 2 frequencies"),
        (version_2("[Mixed-Mode Order] D1,2 C1,2", "1 1 1 2 5 3 3 4 4"), None, "mixed-mode"),
        (version_2("[Reference] 50", "").partition("[Network")[0], None, "truncated"),
        (version_2("", "1 1 1").replace("Ports] 2", "Ports] 999999999"), None, "declares"),
    ],
)
def test_bad_files_and_ports(write, refusal, content, variable, cause):
    assert cause in refusal(load_channels, write(content), variable)


@pytest.mark.parametrize("version", ["2.0", "2.1"])
def test_a_block_of_information_is_passed_over(write, version):
    block = "[Begin Information]\nbench 3, 1 2\n# 4\n[Number of Ports] 9\n[End Information]"
    content = version_2(f"[Two-Port Data Order] 21_12\n{block}", "1 1 1 2 5 3 3 4 4")
    same(load_channels(write(content.replace("2.0", version))), [[[2 + 5j]]])


def test_decimal_commas_are_read_and_other_commas_named(write, refusal):
    path = write("# MHz S RI R 50,0\n900,5 1 0 -0,25 1,5E-1 0 0 1 0\n")
    same(load_channels(path), [[[-0.25 + 0.15j]]])
    assert "commas" in refusal(load_channels, write("# MHz S RI R 50\n900,1,0,2,2,3,3,1,0\n"))


def test_comments_may_say_that_ports_are_mixed_mode(write, refusal):
    def commented(comment):
        return write(f"! {comment}\n{TWO_PORTS}")

    assert "mixed-mode" in refusal(load_channels, commented("re:Sdd11 Scd11 Sdc11 Scc11"))
    with pytest.warns(ResultWarning, match="mixed modes"):
        assert load_channels(commented("single-ended; Scd21 is in b.s4p")).shape == (2, 1, 1)
    assert load_channels(commented("Sdd11 Sdd21 Sdd12 Sdd22")).shape == (2, 1, 1)  # Two dipoles


@pytest.mark.parametrize("name", ["information.ts", "commas.s2p"])
def test_the_samples_that_scikit_rf_cannot_read(data, name):
    same(load_channels(data / "faults" / name), [[[0.01 + 0.02j]], [[0.011 + 0.021j]]])


def test_the_mixed_mode_sample(data, refusal):
    assert "mixed-mode" in refusal(load_channels, data / "faults/mixed-mode.s4p", "S(3:4,1:2)")


def test_a_suffix_that_disagrees_is_refused(tmp_path, refusal):
    (path := tmp_path / "a.s2p").write_text(network(4))
    assert "name says 2 ports" in refusal(load_channels, path)


def test_a_comment_that_names_units_is_no_option_line(write):
    same(load_channels(write("# Hz dB\n1+2j 3+4j\n")), [[[1 + 2j, 3 + 4j]]])


def test_nothing_is_unpickled(tmp_path, refusal, monkeypatch):
    (path := tmp_path / "a.s2p").write_text(TWO_PORTS)
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("it was unpickled"))
    assert load_channels(path).shape == (2, 1, 1)
    path.write_bytes(pickle.dumps([1j]))
    assert "pickle" in refusal(load_channels, path)
    path.write_bytes(pickle.dumps([1j], protocol=0))
    assert "without a table" in refusal(load_channels, path)


def test_without_scikit_rf_the_error_names_the_extra(write, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    assert "vpswipt[touchstone]" in refusal(load_channels, write(TWO_PORTS))


def test_the_sample(data):
    path = data / "faults/link.s2p"
    columns = np.loadtxt(path, comments=("!", "#")).T
    found = load_channels(path)
    expected = columns[3] * np.exp(1j * np.radians(columns[4]))
    np.testing.assert_allclose(found, expected.reshape(31, 1, 1), rtol=1e-14)
    assert round(10 * np.log10(np.mean(abs(found) ** 2)), 1) == -39.6
