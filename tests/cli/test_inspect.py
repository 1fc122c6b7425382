import numpy as np
import pytest
from scipy.io import savemat

from vpswipt.cli.inspect import DEFAULT_MAX_BYTES
from vpswipt.formats.containers.tree import MAX_BYTES


def diagonal(seconds):
    """2 × 3 channels with the singular values 1 and each of `seconds`."""
    H = np.zeros((len(seconds), 2, 3), complex)
    H[:, 0, 0], H[:, 1, 1] = 1j, seconds
    return H


def test_shows_the_reading_the_gain_and_the_conditioning(cli, tmp_path):
    savemat(tmp_path / "a.mat", {"fc": 1e9, "H": diagonal([0.5] * 7 + [1, 1e-9, 0])})
    code, out, _ = cli("inspect", tmp_path / "a.mat", "--axes", "nkm")
    assert code == 0
    assert "* H   10 × 2 × 3 complex" in out and "  fc  1 × 1 real" in out
    assert "10 realisations of 2 users × 3 antennas" in out
    assert f"Mean gain: {(10 + 7 / 4 + 1) / 57:.4g} (-6.5 dB)" in out  # without the row of 0
    assert "least 1, median 2, most inf" in out
    assert "1 of 10, first 9" in out and "inexact): 1 of 10" in out


def test_an_ambiguous_file_shows_every_candidate(cli, tmp_path):
    arrays = {"A": diagonal([0.25] * 20), "B": diagonal([1] * 3), "C": diagonal([np.nan] * 20)}
    np.savez(tmp_path / "a.npz", **arrays)
    code, out, _ = cli("inspect", tmp_path / "a.npz")
    assert code == 0
    _, a, b, c = out.split("With --variable")
    assert "median 4" in a and "--axes" in b and "NaN" in c


def test_a_pool_has_no_condition_number(cli, tmp_path):
    np.save(tmp_path / "a.npy", np.ones((100, 4), complex))
    _, out, _ = cli("inspect", tmp_path / "a.npy", "--axes", "km")
    assert "--users" in out and "Condition" not in out


def test_bad_input_exits_2_with_one_line(cli, tmp_path):
    np.save(tmp_path / "a.npy", diagonal([1] * 20))
    for flags in (["--max-bytes", 100], ["--axes", "km"], ["--variable", "H"]):
        code, _, err = cli("inspect", tmp_path / "a.npy", *flags)
        assert code == 2 and flags[0] in err and err.count("\n") == 1


def test_the_flag_has_the_librarys_default():
    assert DEFAULT_MAX_BYTES == MAX_BYTES == 4 * 2**30


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        ("Pin (dBm);PCE (%)\n-20;25\n-10;51\n0;34", "harvester: a.csv: 3 points of input"),
        ("name,x_m,y_m,data\na,1,2,yes\nb,3,4,no", "devices_file: a.csv: 1 user and 1 tag"),
        ("x_m,y_m,tilt_deg\n1,2,90", "access_points_file: a.csv: 1 access point"),
    ],
)
def test_a_curve_or_a_table_of_a_site_is_not_taken_for_channels(cli, tmp_path, content, reading):
    (tmp_path / "a.csv").write_text(content)
    code, out, _ = cli("inspect", tmp_path / "a.csv")
    assert code == 0 and reading in out and "antennas" not in out


def test_a_faulty_table_of_devices_gets_its_own_error(cli, tmp_path):
    (tmp_path / "a.csv").write_text("name,x_m,y_m\na,1,2\nb,1,2")
    code, _, errors = cli("inspect", tmp_path / "a.csv")
    assert code == 2 and "lines 2 and 3 both put a device" in errors


def test_channels_with_positions_beside_them_are_still_channels(cli, tmp_path):
    (tmp_path / "a.csv").write_text("user,antenna,real,imag,x_m,y_m\n1,1,1,0,5,6\n1,2,0,1,5,6")
    code, out, _ = cli("inspect", tmp_path / "a.csv")
    assert code == 0 and "1 user × 2 antennas" in out and "devices_file" not in out
