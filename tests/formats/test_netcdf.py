"""netCDF's conventions in both its versions, and realisations with gaps."""

import gzip

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.io import netcdf_file

from vpswipt.errors import ResultWarning
from vpswipt.formats.channels import load_channels, read_channels
from vpswipt.formats.containers import tree

pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")
same, close = np.testing.assert_array_equal, np.testing.assert_allclose
AXES = ("time", "user", "antenna")
UNWRITTEN = 9.969209968386869e36


@pytest.fixture(params=["h5netcdf", "scipy"])
def save(request, tmp_path):
    """Write a real and an imaginary part as they are, with these attributes and no others."""

    def run(real, imag, axes=AXES, **attributes):
        parts = xr.Dataset({"re": (axes, real, attributes), "im": (axes, imag, attributes)})
        bare = {} if "_FillValue" in attributes else {x: {"_FillValue": None} for x in parts}
        parts.to_netcdf(tmp_path / "file", engine=request.param, encoding=bare)
        return tmp_path / "file"

    return run


def test_the_dimensions_settle_the_axes(save, H):
    same(load_channels(save(H.real[:2].T, H.imag[:2].T, AXES[::-1])), H[:2])


def test_unsigned_integers_are_unpacked_in_double_precision(save):
    codes = np.array([[[1, 40_000, 65_000]]], np.uint16)
    scale, offset = np.float32(1e-3), np.float32(-0.1)
    stored = codes.view(np.int16)
    path = save(stored, stored, _Unsigned="true", scale_factor=scale, add_offset=offset)
    close(load_channels(path), (codes * float(scale) + float(offset)) * (1 + 1j), rtol=1e-15)


@pytest.mark.parametrize("mark", ["_FillValue", "missing_value"])
def test_a_marked_row_is_a_user_with_no_channel(save, H, mark):
    H[3, 1] = -99 - 99j
    with pytest.warns(ResultWarning, match="1 of the 3 users has no channel at times"):
        found = load_channels(save(H.real, H.imag, **{mark: -99.0}))
    H[3, 1] = 0
    same(found, H)


@pytest.mark.parametrize(("dtype", "fill"), [("f8", UNWRITTEN), ("f4", UNWRITTEN), ("i2", -32767)])
def test_what_was_never_written_is_no_data(save, H, refusal, dtype, fill):
    real, imag = (16 * H.real).astype(dtype), (16 * H.imag).astype(dtype)
    real[-1] = imag[-1] = fill
    path = save(real, imag, scale_factor=1 / 16)
    assert "never written (the first, counting from 0: 39)" in refusal(load_channels, path)
    with pytest.warns(ResultWarning, match="1 of 40 realisations .* left out"):
        same(read_channels(path, skip_gaps=True).channels, H[:-1])


def test_packed_integers_may_reach_the_default_fill(save):
    codes = np.array([[[-32767, 5, 32767], [1, 2, 3]]], np.int16)
    same(load_channels(save(codes, codes, scale_factor=0.5)), codes * (0.5 + 0.5j))


def test_both_parts_of_a_record_are_scaled(tmp_path, H):
    with h5py.File(path := tmp_path / "file", "w") as file:
        parts = [(16 * x).astype(np.int16) for x in (H.real, H.imag)]
        file["records"], file["complex"] = np.rec.fromarrays(parts, names="i,q"), 16 * H
        file["records"].attrs["scale_factor"] = file["complex"].attrs["scale_factor"] = 1 / 16
    same(load_channels(path, "records"), H)
    same(load_channels(path, "complex"), H)


def test_records_of_version_3_beside_text_and_times(tmp_path, H, write, refusal):
    with netcdf_file(path := tmp_path / "a", "w") as file:
        for name, length in zip(AXES, (None, 3, 5), strict=True):
            file.createDimension(name, length)
        file.createVariable("time", "d", AXES[:1]).units = "days since the start"
        file.variables["time"][:] = np.arange(40)
        file.createVariable("label", "c", AXES[1:])[:] = b"x"
        file.createVariable("I", "f", AXES)[:] = H.real
        file.createVariable("Q", "f", AXES)[:] = H.imag
    same(load_channels(path), H)
    content = path.read_bytes()
    for size in (5, 40, 200, len(content) // 2, len(content) - 1):
        assert "truncated" in refusal(load_channels, write(content[:size]))
    assert "unpack it" in refusal(load_channels, write(gzip.compress(content)))


@pytest.mark.parametrize("block", [4, 2**19])
def test_gaps_are_left_out_with_their_drops(tmp_path, H, refusal, cli, monkeypatch, block):
    monkeypatch.setattr(tree, "_BLOCK", block)
    gaps = [2, 3, 7]  # The second drop of two subcarriers goes altogether.
    H[gaps, 1, 2] = np.nan
    np.save(path := tmp_path / "a.npy", H.reshape(20, 2, 3, 5))
    assert "skip_singular" in refusal(load_channels, path, axes="nfkm")
    assert "check --axes" in refusal(read_channels, path, axes="kkkm", skip_gaps=True)
    with pytest.warns(ResultWarning, match="3 of 40 realisations .* 2, 3, 7"):
        found = read_channels(path, axes="nfkm", skip_gaps=True)
    same(found.channels, np.delete(H, gaps, axis=0))
    same(found.drops, [0, 0, 1, 1, 2, *np.repeat(range(3, 19), 2)])
    assert found.skipped == 3
    code, out, _ = cli("inspect", path, "--axes", "nfkm")
    assert code == 0 and "less 3 with gaps" in out and "--skip-singular" in out


def test_the_unsigned_sample(data):
    found = load_channels(data / "faults/unsigned.nc")
    assert found.shape == (8, 2, 2) and found[0, 0, 0] == pytest.approx(0.03 + 0.01j)


def test_the_unwritten_sample(data, refusal):
    path = data / "faults/unwritten.nc"
    assert "counting from 0: 7" in refusal(load_channels, path)
    with pytest.warns(ResultWarning, match="1 of 8"):
        found = read_channels(path, skip_gaps=True).channels
    assert found.shape == (7, 2, 2) and abs(found).max() < 1


@pytest.mark.parametrize("name", ["classic.nc", "one-gap.nc"])
def test_the_samples_with_a_gap(data, refusal, name):
    with h5py.File(data / "faults/one-gap.nc", locking=False) as file:
        expected = (file["csi_real"][0, :39] + 1j * file["csi_imag"][0, :39])[:, None]
    assert "skip_singular" in refusal(load_channels, data / "faults" / name, axes="knm")
    with pytest.warns(ResultWarning, match="1 of 40"):
        same(read_channels(data / "faults" / name, axes="knm", skip_gaps=True).channels, expected)
